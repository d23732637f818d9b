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

# The same for the remux target, from its first six bytes.
job() {
    printf '%b' "$1"
    head -c 26 /dev/zero
}

# One NUT file without chapters and one with, for the others to be made from.
nut_sources() {
    printf ';FFMETADATA1\n[CHAPTER]\nTIMEBASE=1/10\nSTART=0\nEND=5\ntitle=One\n' >"$work/chapters"
    encode a.nut -c:v mpeg4 -bf 1 -c:a mp2 -ar 16000 -b:a 8k
    ffmpeg -nostdin -v error -i "$work/a.nut" -i "$work/chapters" -map_chapters 1 -c copy "$work/b.nut"
    rm "$work/chapters"
}

draft2004_seeds() {
    nut_sources
    convert a.nut a.draft --format nut-2004
    convert b.nut b.draft --format nut-2004
    rm "$work"/*.nut
}

demux_seeds() {
    nut_sources
    encode c.nut -vn -c:a libopus -b:a 6k -syncpoints timestamped -strict experimental
    encode vorbis.nut -vn -c:a libvorbis -metadata:s:a language=eng -disposition:a default
    encode aac.nut -c:v rawvideo -pix_fmt monob -c:a aac -b:a 8k
    encode flac.nut -vn -c:a flac -t 0.2 -frame_size 512
    encode ac3.nut -vn -c:a ac3 -ar 32000 -b:a 32k -t 0.2
    encode pcm.nut -vn -c:a pcm_u8 -t 0.3
    for profile in v2 v3 v4; do
        convert b.nut $profile.nut --profile $profile
    done
    convert b.nut live.nut --realtime
    convert b.nut plain.nut --no-index
    cat "$work/plain.nut" "$work/a.nut" >"$work/two.nut"
    # A gap among the frames, for recovery and salvage.
    { head -c 1500 "$work/plain.nut" && tail -c +1600 "$work/plain.nut"; } >"$work/gap.nut"
}

ogg_seeds() {
    encode vorbis.ogg -vn -c:a libvorbis -page_duration 200000
    encode opus.ogg -vn -c:a libopus -b:a 6k -page_duration 200000
    encode gap.ogg -vn -c:a libopus -b:a 6k -page_duration 100000 -af 'asetpts=PTS+gt(T\,0.3)*0.2/TB'
    encode flac.ogg -vn -c:a flac -t 0.2 -frame_size 512
    encode theora.ogg -c:v libtheora -c:a libspeex -page_duration 200000
    # A FLAC picture block: a front cover, its MIME type and description, its size, and the start of a PNG.
    cover=$(printf '\0\0\0\3\0\0\0\11image/png\0\0\0\1A\0\0\0\1\0\0\0\1\0\0\0\30\0\0\0\0\0\0\0\12\211PNG\r\n\32\n\0\0' |
        base64 | tr -d '\n')
    for codec in libopus flac; do
        encode "tags-$codec.ogg" -vn -c:a $codec -t 0.2 -metadata "METADATA_BLOCK_PICTURE=$cover" \
            -metadata CHAPTER001=00:00:00.000 -metadata CHAPTER001NAME=One -metadata CHAPTER002=00:00:00.100 \
            -metadata CHAPTER002URL=two.html
    done
    encode coverart.ogg -vn -c:a libopus -b:a 6k -t 0.1 -metadata "COVERART=/9j/$(printf '%01400d' 0)"
    convert tags-flac.ogg picture-block.ogg
    cat "$work/opus.ogg" "$work/opus.ogg" "$work/flac.ogg" >"$work/chain.ogg"
    cat "$work/tags-libopus.ogg" "$work/gap.ogg" "$work/opus.ogg" >"$work/chain-opus.ogg"
    cat "$work/vorbis.ogg" "$work/vorbis.ogg" >"$work/chain-vorbis.ogg"
    cat "$work/flac.ogg" "$work/tags-flac.ogg" >"$work/chain-flac.ogg"
}

avi_seeds() {
    encode mpeg4.avi -c:v mpeg4 -bf 2 -c:a libmp3lame -b:a 8k
    encode mjpeg.avi -c:v mjpeg -c:a pcm_u8 -t 0.3
    encode mpeg2.avi -c:v mpeg2video -bf 1 -c:a ac3 -ar 32000 -b:a 32k -t 0.4 -seekable 0
    encode h264.avi -c:v libx264 -c:a aac -b:a 8k -seekable 0
    encode h264-fields.avi -an -s 32x32 -c:v libx264 -g 8 -seekable 0 -bsf:v filter_units=remove_types=6 \
        -x264-params interlaced=1:b-adapt=0:cqm=jvt:nal-hrd=vbr:vbv-maxrate=99:vbv-bufsize=99
    encode h264.mp4 -an -c:v libx264 -g 8 -x264-params b-adapt=0:open-gop=1:keyint=4
    ffmpeg -nostdin -v error -i "$work/h264.mp4" -c copy -seekable 0 "$work/avcc.avi"
    rm "$work/h264.mp4"
    for header in +global_header -global_header; do
        encode "hevc$header.avi" -an -s 64x64 -c:v libx265 -g 5 -vtag HEVC -flags $header -seekable 0 \
            -x265-params log-level=error:info=0:b-adapt=0:temporal-layers=1
    done
    encode raw.avi -c:v rawvideo -pix_fmt pal8 -c:a adpcm_ms -t 0.3 -seekable 0
    encode vorbis.avi -vn -c:a libvorbis -seekable 0
}

realmedia_seeds() {
    encode rv10.rm -c:v rv10 -c:a ac3 -ar 32000 -b:a 32k -t 0.4
    encode rv20.rm -c:v rv20 -c:a real_144
    convert rv20.rm indexed.rm
}

case $target in
mux) ;;
remux | pushed) draft2004_seeds && demux_seeds && ogg_seeds && avi_seeds && realmedia_seeds ;;
*) "${target}_seeds" ;;
esac

for file in "$@"; do
    head -c 12000 "$file" >"$work/$(basename "$file")"
done
for file in "$work"/*; do
    [ -s "$file" ] || continue
    seed=$corpus/$(basename "$file")
    if [ "$target" = remux ]; then
        { cat "$file" && job '\0\0\0\0\0\0'; } >"$seed.repair"
        { cat "$file" && job '\02\0\0\0\0\0'; } >"$seed.join"
        { cat "$file" && job '\030\0\05\014\0\0'; } >"$seed.cut"
    else
        { cat "$file" && script '\0214\0'; } >"$seed.file"
        { cat "$file" && script '\002\01'; } >"$seed.pipe"
    fi
done
