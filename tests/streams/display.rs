//! The details that tell how to display pictures: colours, interlacing, rotation and HDR.

use nut::codec::Detail;
use nut::{ChromaLocation, FieldOrder, Fields, Heap, MasteringDisplay, StreamDetails, Value};

use crate::details::{audio, details, info, video, with};
use crate::support::tools::{ffmpeg, ffmpeg_version, have, run, scratch};
use crate::{made_by_ffmpeg, open, write};

const P3: &str = "G(13250,34500)B(7500,3000)R(34000,16000)WP(15635,16450)L(10000000,50)";

fn hdr() -> StreamDetails<'static> {
    with(|it| {
        it.codec = nut::codec::tags::Name::find("rawvideo");
        it.pixel_format = nut::codec::tags::Name::find("yuv420p");
        (it.color_primaries, it.color_transfer) = (Some(9), Some(16));
        it.chroma_location = Some(ChromaLocation::TopLeft);
        it.field_order = Some(FieldOrder::BottomFirst);
        (it.rotation, it.mirrored) = (Some(270), Some(true));
        it.mastering_display = MasteringDisplay::from_text(P3);
        (it.max_cll, it.max_fall) = (Some(1000), Some(400));
    })
}

fn read(texts: &[(&str, &str)]) -> Vec<String> {
    let (stream, packet) = (video(), info(Some(0), texts));
    let details = StreamDetails::new(&stream, 0, [&packet]);
    details.list().filter_map(|(name, value)| Some(format!("{name} {}", value?))).collect()
}

#[test]
fn they_are_stored_in_these_fields_and_come_back() {
    let (mut streams, mut packets) = ([video()], [info(Some(0), &[("rotate", "90")])]);
    (0..2).for_each(|_| hdr().write_to(&mut streams[0], &mut packets[0].fields).unwrap());
    let stored: Vec<_> = packets[0].fields.iter().map(|field| (field.name, field.value)).collect();
    let mdcv =
        b"\x33\xC2\x86\xC4\x1D\x4C\x0B\xB8\x84\xD0\x3E\x80\x3D\x13\x40\x42\0\x98\x96\x80\0\0\0\x32";
    let expected = [
        ("X-ColorPrimaries", Value::Unsigned(9)),
        ("X-ColorTransfer", Value::Unsigned(16)),
        ("X-ChromaLocation", Value::Unsigned(3)),
        ("X-FieldOrder", Value::Unsigned(3)),
        ("X-Rotate", Value::Unsigned(270)),
        ("X-Mirrored", Value::Unsigned(1)),
        ("X-MaxCLL", Value::Unsigned(1000)),
        ("X-MaxFALL", Value::Unsigned(400)),
        ("X-MasteringDisplay", Value::Binary { kind: b"mdcv", data: mdcv }),
    ];
    assert_eq!(stored, expected.map(|(name, value)| (name.as_bytes(), value)));
    let file = write(&scratch(), &streams, &packets, &[vec![0; 6]]);
    assert_eq!(details(&open(&file), 0), hdr());
}

#[test]
fn they_are_read_from_text_too() {
    let texts = [
        ("X-ColorPrimaries", "9"),
        ("X-ChromaLocation", "TopLeft"),
        ("X-FieldOrder", "tff"),
        ("rotate", "-90"),
        ("X-Mirrored", "0"),
        ("X-MasteringDisplay", P3),
        ("Title", "a\x1Bb"),
    ];
    let expected = [
        "title a\\u{1b}b",
        "color_primaries 9",
        "chroma_location topleft",
        "field_order tff",
        "rotation 270",
        "mirrored no",
        &format!("mastering_display {P3}"),
    ];
    assert_eq!(read(&texts), expected);
    assert_eq!(Detail::Text(b"\xFF\xC3\xA9").to_string(), "\\xff\u{E9}");
}

#[test]
fn values_that_mean_nothing_are_unknown() {
    let texts = [
        ("X-ColorPrimaries", "2"),
        ("X-ColorTransfer", "256"),
        ("X-ChromaLocation", "7"),
        ("X-FieldOrder", "sideways"),
        ("X-Rotate", "ninety"),
        ("X-MaxCLL", "65536"),
        ("X-MaxFALL", "0"),
        ("X-MasteringDisplay", &P3[..P3.len() - 1]),
        ("X-Framing", "adts"),
    ];
    assert_eq!(read(&texts), [""; 0]);
    let (stream, mut short) = (video(), Fields::new(Heap::GLOBAL));
    short.push("X-MasteringDisplay", Value::Binary { kind: b"mdcv", data: &[1; 23] }).unwrap();
    assert_eq!(StreamDetails::from_fields(&stream, &short).mastering_display, None);
}

#[test]
fn only_video_takes_them_and_only_within_a_turn() {
    let cases = [
        (audio(2), with(|it| it.color_transfer = Some(1))),
        (audio(2), with(|it| it.max_fall = Some(1))),
        (video(), with(|it| it.rotation = Some(360))),
    ];
    for (mut stream, details) in cases {
        let error = details.write_to(&mut stream, &mut Fields::default()).unwrap_err();
        assert_eq!(error.kind(), nut::ErrorKind::InvalidArgument, "{details:?}");
    }
}

#[test]
fn ffmpeg_plays_the_stream_and_ignores_them_all() {
    if !have("ffmpeg") {
        return;
    }
    let folder = scratch();
    let seen_by_ffmpeg = |details: StreamDetails<'_>| {
        let (mut streams, mut packets) = ([video()], [info(Some(0), &[("Title", "kept")])]);
        details.write_to(&mut streams[0], &mut packets[0].fields).unwrap();
        write(&folder, &streams, &packets, &[vec![1, 2, 3, 4, 5, 6]]);
        let said = run(&folder, "ffmpeg", "-i ours.nut -c copy -f null -").1;
        let listing = &said[said.find("Stream #0:0").unwrap()..said.find("Output #0").unwrap()];
        (listing.to_owned(), ffmpeg(&folder, "-i ours.nut -f rawvideo -"))
    };
    let plain = seen_by_ffmpeg(with(|it| it.pixel_format = hdr().pixel_format));
    assert!(plain.0.contains("kept") && plain.1 == [1, 2, 3, 4, 5, 6], "{plain:?}");
    assert_eq!(seen_by_ffmpeg(hdr()), plain);
    let copy = made_by_ffmpeg(&folder, "-i ours.nut -c copy");
    assert_eq!(details(&open(&copy), 0).list().skip(13).filter_map(|(_, value)| value).count(), 0);
}

#[test]
fn ffmpeg_writes_none_of_them() {
    if !have("ffmpeg") {
        return;
    }
    let folder = scratch();
    ffmpeg(
        &folder,
        "-f lavfi -i color=s=16x16:d=0.04 -c:v ffv1 -chroma_sample_location topleft \
         -vf setparams=bff:pc:bt2020:smpte2084:bt2020nc source.mkv",
    );
    let input = match ffmpeg_version() {
        9.. => format!("-display_rotation 90 -mastering_display {P3} -content_light 1000,400"),
        _ => String::new(),
    };
    let said = run(&folder, "ffmpeg", "-i source.mkv -c copy -f null -").1;
    assert!(said.contains("smpte2084") && said.contains("bottom"), "{said}");
    let file = made_by_ffmpeg(&folder, &format!("{input} -i source.mkv -c copy"));
    let reader = open(&file);
    let known = details(&reader, 0).list().filter_map(|(name, value)| value.map(|_| name));
    assert_eq!(known.collect::<Vec<_>>(), ["frame_rate"]);
}
