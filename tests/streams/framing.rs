//! Whether H.264, HEVC and AAC are framed or bare.

use nut::codec::tags::Name;
use nut::{Buf, Demux, Fields, Framing, Heap, StreamDetails};

use crate::details::{audio, details, video, with};
use crate::support::tools::{ffmpeg, have, scratch};
use crate::{made_by_ffmpeg, open};

#[test]
fn each_framing_that_ffmpeg_writes_is_told() {
    use Framing::*;
    if !have("ffmpeg") {
        return;
    }
    let folder = scratch();
    ffmpeg(
        &folder,
        "-f lavfi -i color=s=32x32:d=0.08 -f lavfi -i sine=d=0.1 -map 0 -map 0 -map 1 -c:v:0 libx264 \
         -c:v:1 libx265 -x265-params log-level=none -c:a aac all.mp4",
    );
    ffmpeg(&folder, "-i all.mp4 -map 0 -c copy all.ts");
    // How the file is made, and then the framing by the details and by the first frame.
    let cases = [
        ("-i all.mp4 -map 0:0 -c copy", Lengths, Lengths),
        ("-i all.mp4 -map 0:1 -c copy", Lengths, Lengths),
        ("-i all.mp4 -map 0:2 -c copy", Bare, Bare),
        ("-i all.ts -map 0:0 -c copy", AnnexB, AnnexB),
        ("-i all.ts -map 0:1 -c copy", AnnexB, AnnexB),
        ("-i all.ts -map 0:2 -c copy", Adts, Adts),
        ("-i all.mp4 -map 0:0 -c libx264", AnnexB, AnnexB),
        ("-i all.mp4 -map 0:1 -c copy -bsf:v hevc_mp4toannexb", AnnexB, AnnexB),
        ("-i all.ts -map 0:2 -c copy -bsf:a aac_adtstoasc", Adts, Bare),
    ];
    for (arguments, stated, shown) in cases {
        let file = made_by_ffmpeg(&folder, arguments);
        let mut reader = open(&file);
        let found = details(&reader, 0);
        assert_eq!(found.framing, Some(stated), "{arguments}");
        assert_eq!(found.nal_length_size, (stated == Lengths).then_some(4), "{arguments}");
        reader.next_frame().unwrap();
        let payload = reader.payload().unwrap().to_vec();
        assert_eq!(Framing::of_frame(&reader.streams()[0], &payload), Some(shown), "{arguments}");
    }
}

#[test]
fn a_length_that_looks_like_a_start_code_is_a_length() {
    let mut stream = nut::Stream::video(b"H264", nut::TimeBase::SECONDS, 2, 2);
    stream.codec_data = Buf::copy_of(Heap::GLOBAL, &[1, 66, 0, 10, 0xFF, 0xE0, 0]).unwrap();
    let long_unit = [&[0, 0, 1, 4][..], &[0x65; 260]].concat();
    assert_eq!(Framing::of_frame(&stream, &long_unit), Some(Framing::Lengths));
    assert_eq!(Framing::of_frame(&stream, &long_unit[..200]), Some(Framing::AnnexB));
    assert_eq!(Framing::of_frame(&stream, &[]), Some(Framing::Lengths));
    assert_eq!(Framing::of_frame(&video(), &long_unit), None);
    stream.codec_data[4] = 0xFD;
    assert_eq!(StreamDetails::new(&stream, 0, []).nal_length_size, Some(2));
}

#[test]
fn a_framing_gets_a_field_only_where_the_header_implies_the_other() {
    use Framing::*;
    let cases = [
        (audio(2), "aac", Adts, 0, Some(Adts)),
        (audio(2), "aac", Bare, 1, Some(Bare)),
        (video(), "hevc", AnnexB, 0, Some(AnnexB)),
        (video(), "h264", Lengths, 1, Some(Lengths)),
        (video(), "h264", Bare, 0, Some(AnnexB)),
        (video(), "ffv1", Lengths, 0, None),
    ];
    for (mut stream, codec, framing, field_count, read) in cases {
        let mut fields = Fields::default();
        let wanted = with(|it| (it.codec, it.framing) = (Name::find(codec), Some(framing)));
        wanted.write_to(&mut stream, &mut fields).unwrap();
        let found = StreamDetails::from_fields(&stream, &fields);
        assert_eq!((fields.len(), found.framing), (field_count, read), "{codec} {framing}");
    }
}
