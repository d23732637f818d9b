//! The input files of the C tests, made from the specification or by ffmpeg. Each function returns their folder.

use std::fs;
use std::path::PathBuf;

use crate::support::build::*;
use crate::support::tools::{ffmpeg, scratch};

pub fn odd_files() -> PathBuf {
    let folder = scratch();
    let streams = vec![StreamHeader::new(0, 9, b"????", &[]), StreamHeader::video(1)];
    let mut file = File::new(Main::new(2), streams);
    let fields = vec![
        text_field(format!("{}é and more", "n".repeat(63)).as_bytes(), b"long"),
        binary_field(b"Cover", b"image/png", b"\x89PNG"),
        binary_field(b"Author", b"UTF-8", b"old"),
    ];
    file.info.push(Info { fields, ..Info::default() });
    file.headers().sync(0, 0).frame(Frame::key(0, 0, b"ignored"));
    fs::write(folder.join("odd.in"), file.frame(Frame::key(1, 40, b"shown")).finish()).unwrap();

    let mut file = File::new(Main { version: 5, ..Main::new(1) }, vec![StreamHeader::video(0)]);
    fs::write(folder.join("version-5.in"), file.headers().finish()).unwrap();
    folder
}

/// A second of 25 pictures with a keyframe every 10, of 10 frames of sound, or of both.
pub fn other_containers() -> PathBuf {
    let folder = scratch();
    let video = "-f lavfi -i testsrc=s=32x32:r=25:d=1";
    let audio = "-f lavfi -i sine=r=8000:d=1:samples_per_frame=800";
    for arguments in [
        format!("{video} {audio} -c:v mpeg4 -c:a pcm_u8 -metadata title=T -f nut ffmpeg.in"),
        format!("{video} {audio} -c:v mpeg4 -c:a pcm_u8 -metadata title=T -f avi avi.in"),
        format!("{video} -c:v rv20 -g 10 -metadata title=T -f rm rm.in"),
        format!("{audio} -c:a flac -frame_size 800 -metadata title=T -f ogg ogg.in"),
        format!("{audio} -c:a vorbis -strict -2 -ac 2 -ar 44100 -f nut vorbis.in"),
    ] {
        ffmpeg(&folder, &arguments);
    }
    #[cfg(feature = "draft2004")]
    fs::write(folder.join("2004.in"), draft()).unwrap();
    folder
}

#[cfg(feature = "draft2004")]
fn draft() -> Vec<u8> {
    use nut::formats::draft2004::DraftWriter;
    let stream = nut::Stream::video(b"XVID", nut::TimeBase::new(1, 25).unwrap(), 32, 32);
    let mut info = nut::Info::default();
    info.fields.push("Title", nut::Value::Text(b"T")).unwrap();
    let mut writer = DraftWriter::new(vec![], &[stream], &[info]).unwrap();
    for pts in 0..25 {
        writer.write(&nut::Packet::new(0, pts, &[pts as u8; 99]).with_key(pts % 10 == 0)).unwrap();
    }
    writer.finish().unwrap();
    writer.into_inner()
}

/// Files of at most 1 KiB with right checksums, in which one count or length is `huge`.
fn claims(huge: u64) -> Vec<Vec<u8>> {
    let whole = |main: Main, streams| {
        let mut file = File::new(main, streams);
        file.headers().sync(0, 0).frame(Frame::key(0, 0, b"frame"));
        file.bytes
    };
    let video = || vec![StreamHeader::video(0)];
    let headers = |version| File::new(Main { version, ..Main::new(1) }, video()).headers().clone();
    let then = |bytes: &[u8]| headers(3).raw(bytes).sync(0, 0).bytes.clone();
    let frame = |version, frame| headers(version).sync(0, 0).frame(frame).bytes.clone();
    let index = |body: &[u64]| {
        let with_ptr =
            |ptr: usize| packet(INDEX, &[vs(body), (ptr as u64).to_be_bytes().into()].concat());
        [whole(Main::new(1), video()), with_ptr(with_ptr(0).len())].concat()
    };
    let long_packet = |startcode: u64| checked(&[&startcode.to_be_bytes()[..], &v(huge)].concat());
    let delayed = |id| StreamHeader { decode_delay: huge.min(999), ..StreamHeader::subtitle(id) };
    let codec_data = [vs(&[0, 2]), vb(b"UTF8"), vs(&[0, 7, 1000, 0, 0, huge])].concat();

    let mut files = vec![
        whole(Main::new(huge), video()),
        whole(Main { max_distance: huge, ..Main::new(1) }, video()),
        whole(Main { runs: vec![Run::new(CODED, huge)], ..Main::new(1) }, video()),
        whole(Main { elision: None, reserved: v(huge), ..Main::new(1) }, video()),
        whole(Main::new(1), vec![StreamHeader { decode_delay: huge, ..StreamHeader::video(0) }]),
        whole(Main::new(30), (0..30).map(delayed).collect()),
        [FILE_ID, &packet(MAIN, &vs(&[3, 1, 32_768, huge, 1, 25]))].concat(),
        [FILE_ID, &Main::new(1).packet(), &packet(STREAM, &codec_data)].concat(),
        [FILE_ID, &long_packet(MAIN)].concat(),
        then(&packet(INFO, &vs(&[0, 0, 0, 0, huge]))),
        then(&packet(INFO, &vs(&[0, 0, 0, 0, 1, huge]))),
        then(&packet(INFO, &vs(&[0, 0, 0, 0, 1, 0, signed(-1), huge]))),
        index(&[0, huge, 1]),
        index(&[0, 1, 1, huge << 2 | 3, 1]),
        frame(3, Frame { size_msb: huge, ..Frame::key(0, 0, b"cut") }),
        frame(4, Frame::key(0, 0, &vs(&[huge, 0, 0])).with(SIDE_DATA)),
        frame(4, Frame { size_msb: huge, ..Frame::key(0, 0, &vs(&[1, huge])).with(SIDE_DATA) }),
    ];
    files.extend([INFO, INDEX, SYNCPOINT, UNKNOWN].map(|startcode| then(&long_packet(startcode))));
    files
}

pub fn huge_claims() -> PathBuf {
    let folder = scratch();
    let sizes = [999, 65_535, 1 << 20, 200 << 20, i32::MAX as u64, 1 << 32, 1 << 61];
    let startcodes = [MAIN, SYNCPOINT].map(|startcode| startcode.to_be_bytes().repeat(128));
    for (number, file) in sizes.into_iter().flat_map(claims).chain(startcodes).enumerate() {
        fs::write(folder.join(format!("claim-{number}.in")), file).unwrap();
    }
    folder
}

#[test]
#[ignore = ".ci/ports runs it to get every input file, in the folder NUT_FIXTURES"]
fn export() {
    let Some(destination) = std::env::var_os("NUT_FIXTURES").map(PathBuf::from) else {
        panic!("NUT_FIXTURES is not set");
    };
    for make in [odd_files, other_containers, huge_claims] {
        for file in fs::read_dir(make()).unwrap().map(Result::unwrap) {
            fs::copy(file.path(), destination.join(file.file_name())).unwrap();
        }
    }
}
