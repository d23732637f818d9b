# shellcheck shell=bash
# Sourced by every script of .ci: strict mode, the checkout as the working folder, and what they share.
set -euo pipefail
cd "$(dirname "${BASH_SOURCE[0]}")/.."

# Tools and their builds, kept outside the checkout so that a later run is quick. It may be deleted at any time.
# shellcheck disable=SC2034
cache=${NUT_CI_CACHE:-${XDG_CACHE_HOME:-$HOME/.cache}/libnut-ci}
export CARGO_INCREMENTAL=0

# Debian's Rust, which the ports may need, must not take the place of rustup's.
if rustup=$(command -v rustup); then PATH=${rustup%/*}:$PATH; fi

fail() {
    echo "${0##*/}: $*" >&2
    exit 1
}

# Runs a command, and says what it cost.
step() {
    local TIMEFORMAT="== %0R s elapsed, %0U + %0S s of processor time: ${*//%/%%}"
    echo "== $*"
    time "$@"
}

# Installs those of the Debian packages that are missing.
need_packages() {
    local package missing=() as_root=()
    for package; do
        [[ $(dpkg-query -Wf '${Status}' "$package" 2>/dev/null) == *'ok installed'* ]] || missing+=("$package")
    done
    ((${#missing[@]})) || return 0
    ((EUID == 0)) || as_root=(sudo)
    "${as_root[@]}" apt-get update -qq
    "${as_root[@]}" env DEBIAN_FRONTEND=noninteractive apt-get install -qq --no-install-recommends "${missing[@]}" >/dev/null
}
