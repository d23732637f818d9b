#!/bin/sh
# seed.sh TARGET [FILE...] fills corpus/TARGET with small files from ffmpeg and nuttool, and the start of each FILE.
set -eu

target=$1
shift
nuttool=${NUTTOOL:-nuttool}
corpus=$(dirname "$0")/corpus/$target
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
mkdir -p "$corpus"

# encode NAME OPTION...: under a second of tiny pictures and of sound.
encode() {
    name=$1
    shift
    ffmpeg -nostdin -v error -f lavfi -i testsrc=s=16x16:r=10 -f lavfi -i sine=r=8000 -t 0.8 -g 3 \
        -metadata title=Seed "$@" "$work/$name" || echo "seed.sh: $name is left out" >&2
}

# convert FROM TO OPTION...
convert() {
    from=$1 to=$2
    shift 2
    "$nuttool" convert "$@" "$work/$from" "$work/$to"
}

# The options and calls that end each input: see src/script.rs.
script() {
    printf '%b\0\0' "$1"
    printf '\0\1\1\0\2\3\4\120\0\0\24\110\3\2\6\0\7\0\15\43\1\4\114\100\0\0\47\0'
}

case $target in
demux | draft2004)
    printf ';FFMETADATA1\n[CHAPTER]\nTIMEBASE=1/10\nSTART=0\nEND=5\ntitle=One\n' >"$work/chapters"
    encode a.nut -c:v mpeg4 -bf 1 -c:a mp2 -ar 16000 -b:a 8k
    ffmpeg -nostdin -v error -i "$work/a.nut" -i "$work/chapters" -map_chapters 1 -c copy "$work/b.nut"
    if [ "$target" = demux ]; then
        encode c.nut -vn -c:a libopus -b:a 6k -syncpoints timestamped -strict experimental
        for profile in v2 v3 v4; do
            convert b.nut $profile.nut --profile $profile
        done
        convert b.nut live.nut --realtime
        convert b.nut plain.nut --no-index
    else
        convert a.nut a.draft --format nut-2004
        convert b.nut b.draft --format nut-2004
        rm "$work"/*.nut
    fi
    rm "$work/chapters"
    ;;
ogg)
    encode vorbis.ogg -vn -c:a libvorbis -page_duration 200000
    encode opus.ogg -vn -c:a libopus -b:a 6k -page_duration 200000
    encode flac.ogg -vn -c:a flac -t 0.2 -frame_size 512
    encode theora.ogg -c:v libtheora -c:a libspeex
    cat "$work/opus.ogg" "$work/opus.ogg" "$work/flac.ogg" >"$work/chain.ogg"
    ;;
avi)
    encode mpeg4.avi -c:v mpeg4 -bf 2 -c:a libmp3lame -b:a 8k
    encode mjpeg.avi -c:v mjpeg -c:a pcm_u8 -t 0.3
    encode mpeg2.avi -c:v mpeg2video -bf 1 -c:a ac3 -ar 32000 -b:a 32k -t 0.4 -seekable 0
    encode h264.avi -c:v libx264 -c:a aac -b:a 8k -seekable 0
    encode raw.avi -c:v rawvideo -pix_fmt pal8 -c:a adpcm_ms -t 0.3 -seekable 0
    encode vorbis.avi -vn -c:a libvorbis -seekable 0
    ;;
realmedia)
    encode rv10.rm -c:v rv10 -c:a ac3 -ar 32000 -b:a 32k -t 0.4
    encode rv20.rm -c:v rv20 -c:a real_144
    convert rv20.rm indexed.rm
    ;;
esac

for file in "$@"; do
    head -c 12000 "$file" >"$work/$(basename "$file")"
done
for file in "$work"/*; do
    [ -s "$file" ] || continue
    seed=$corpus/$(basename "$file")
    { cat "$file" && script '\014\0'; } >"$seed.file"
    { cat "$file" && script '\002\01'; } >"$seed.pipe"
done
