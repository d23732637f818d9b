//! Stream details, the names of tags, and what FFmpeg cannot play.

use std::process::Command;

use nut::codec::ffmpeg::{Obstacle, obstacle};
use nut::codec::tags::{Kind, Name};
use nut::codec::{Disposition, StreamDetails};
use nut::{Class, Demux, Fields, Info, Stream, TimeBase, Value, portable_tag_name, same_tag_name};

use crate::support::tools::{have, run, scratch};
use crate::{made_by_ffmpeg, open, write};

pub fn details(reader: &impl Demux, stream: usize) -> StreamDetails<'_> {
    StreamDetails::new(&reader.streams()[stream], stream, reader.info())
}

pub fn with(change: impl FnOnce(&mut StreamDetails<'static>)) -> StreamDetails<'static> {
    let mut details = StreamDetails::default();
    change(&mut details);
    details
}

pub fn video() -> Stream {
    Stream::video(b"????", TimeBase::MILLISECONDS, 2, 2)
}

pub fn audio(channels: u32) -> Stream {
    Stream::audio(b"????", TimeBase::MILLISECONDS, 8000, channels)
}

pub fn info(stream: Option<usize>, texts: &[(&str, &str)]) -> Info {
    let mut info = Info::default();
    info.stream = stream;
    texts
        .iter()
        .for_each(|(name, text)| info.fields.push(name, Value::Text(text.as_bytes())).unwrap());
    info
}

/// What ffmpeg lists for `ours.nut`, without spaces.
fn listing(folder: &std::path::Path) -> String {
    let listing = run(folder, "ffmpeg", "-i ours.nut -map 0 -c copy -f null -").1;
    listing.split("Output #0").next().unwrap().replace(' ', "")
}

#[test]
fn ffmpegs_names_are_read() {
    if !have("ffmpeg") {
        return;
    }
    let file = made_by_ffmpeg(
        &scratch(),
        "-f lavfi -i color=s=2x2:r=30000/1001:d=0.1 -f lavfi -i sine=d=0.1 -map 0 -map 1 -c:v rawvideo \
         -pix_fmt yuv422p10le -c:a pcm_s24le -ac 2 -metadata title=Film -metadata:s:1 language=deu \
         -metadata:s:1 title=Regie -disposition:0 0 -disposition:1 dub+comment",
    );
    let reader = open(&file);
    let pictures = with(|it| {
        (it.codec, it.pixel_format) = (Name::find("rawvideo"), Name::find("yuv422p10le"));
        it.frame_rate = Some((30_000, 1001));
    });
    let sound = with(|it| {
        (it.codec, it.sample_format) = (Name::find("pcm_s24le"), Name::find("s24le"));
        (it.block_size, it.bits_per_sample, it.bit_rate) = (Some(6), Some(24), Some(2_116_800));
        (it.language, it.title) = (Some("deu".as_bytes()), Some("Regie".as_bytes()));
        it.disposition = Disposition::DUB | Disposition::COMMENT;
    });
    assert_eq!([0, 1].map(|stream| details(&reader, stream)), [pictures, sound]);
}

#[test]
fn codecs_tell_the_channel_masks_that_ffmpeg_decodes() {
    if !have("ffmpeg") {
        return;
    }
    let cases = [
        ("flac", "5.1(side)", 0x60F),
        ("flac", "quad", 0x33),
        ("libvorbis", "6.1", 0x70F),
        ("libopus", "5.1", 0x3F),
        ("aac", "4.0", 0x107),
        ("aac", "7.1", 0x63F),
        ("mp2", "mono", 0x4),
    ];
    let folder = scratch();
    for (encoder, layout, mask) in cases {
        let file = made_by_ffmpeg(
            &folder,
            &format!("-f lavfi -i anullsrc=cl={layout}:r=48000:d=0.05 -c {encoder}"),
        );
        assert_eq!(details(&open(&file), 0).channel_mask, Some(mask), "{encoder} {layout}");
        let said = run(&folder, "ffmpeg", "-guess_layout_max 0 -i made.nut -c copy -f null -").1;
        assert!(said.contains(&format!("Hz, {layout},")), "{said}");
    }
}

#[test]
fn the_last_packet_counts_and_the_file_fills_in() {
    let mut chapter = info(Some(0), &[("Title", "chapter")]);
    chapter.chapter = 1;
    let packets = [
        info(None, &[("Language", "fra"), ("Title", "film"), ("Disposition", "original")]),
        info(Some(0), &[("Title", "old")]),
        info(Some(0), &[("X-Language", "deu"), ("Language", "eng"), ("X-ChannelMask", "7")]),
        info(Some(1), &[("X-WAVEFORMATEXTENSIBLE_CHANNEL_MASK", "0x0030"), ("X-BitRate", "0")]),
        chapter,
    ];
    let stream = audio(2);
    let expected = [("eng", None), ("fra", Some(0x30))].map(|(language, mask)| {
        with(|it| {
            (it.language, it.channel_mask, it.disposition) =
                (Some(language.as_bytes()), mask, Disposition::ORIGINAL)
        })
    });
    assert_eq!([0, 1].map(|number| StreamDetails::new(&stream, number, &packets)), expected);
    let streams = [audio(2), audio(2)];
    assert_eq!(*StreamDetails::all(&streams, &packets, Default::default()).unwrap(), expected);
    assert_eq!(
        *StreamDetails::all(&streams[..1], &packets, Default::default()).unwrap(),
        expected[..1]
    );
}

#[test]
fn what_is_written_comes_back_and_ffmpeg_reads_its_part() {
    let wanted = [
        with(|it| {
            (it.codec, it.pixel_format) = (Name::find("rawvideo"), Name::find("yuv444p"));
            (it.color_matrix, it.full_range) = (Some(StreamDetails::BT709), Some(true));
            (it.frame_rate, it.title) = (Some((120_000, 1001)), Some("Front".as_bytes()));
        }),
        with(|it| {
            (it.codec, it.color_matrix, it.full_range) = (Name::find("vp9"), Some(9), Some(false))
        }),
        with(|it| {
            (it.codec, it.bits_per_sample) = (Name::find("msrle"), Some(4));
            it.palette = Some(&[1, 2, 3, 0, 4, 5, 6, 0]);
        }),
        with(|it| {
            (it.codec, it.block_size, it.bit_rate) = (Name::find("cook"), Some(96), Some(20_000));
            (it.channel_mask, it.language) = (Some(0x600), Some("eng".as_bytes()));
            it.disposition = Disposition::DEFAULT | Disposition::KARAOKE;
        }),
    ];
    let mut streams = [video(), video(), video(), audio(2)];
    let mut packets = [0, 1, 2, 3].map(|stream| info(Some(stream), &[]));
    packets[3] = info(Some(3), &[("X-Language", "deu"), ("Disposition", "dub")]);
    for ((details, stream), info) in wanted.iter().zip(&mut streams).zip(&mut packets) {
        // The second time changes nothing.
        (0..2).for_each(|_| details.write_to(stream, &mut info.fields).unwrap());
    }
    assert!(matches!(streams[0].class, Class::Video(video) if video.colorspace == 18));
    assert_eq!([0, 1, 2, 3].map(|at| packets[at].fields.len()), [2, 2, 1, 6]);
    let folder = scratch();
    let file = write(&folder, &streams, &packets, &[vec![0; 12]]);
    let reader = open(&file);
    assert_eq!([0, 1, 2, 3].map(|stream| details(&reader, stream)), wanted);
    if have("ffmpeg") {
        let done = Command::new("ffmpeg").args(["-i", "ours.nut"]).current_dir(folder).output();
        let said = String::from_utf8_lossy(&done.unwrap().stderr).replace(' ', "");
        for part in
            ["yuv444p,2x2", "119.88tbr", ":Front", "Video:vp9", "#0:3(eng)", "(default)(karaoke)"]
        {
            assert!(said.contains(part), "{part}: {said}");
        }
    }
}

#[test]
fn details_that_contradict_the_stream_change_nothing() {
    let mut fixed = video();
    fixed.fixed_fps = true;
    let cases = [
        (audio(2), with(|it| it.channel_mask = Some(7))),
        (audio(2), with(|it| it.codec = Name::find("h264"))),
        (audio(2), with(|it| it.frame_rate = Some((25, 1)))),
        (audio(2), with(|it| (it.sample_format, it.block_size) = (Name::find("s16le"), Some(3)))),
        (video(), with(|it| it.codec = Name::find("rawvideo"))),
        (
            video(),
            with(|it| (it.codec, it.pixel_format) = (Name::find("h264"), Name::find("gray"))),
        ),
        (video(), with(|it| it.frame_rate = Some((25, 0)))),
        (video(), with(|it| it.palette = Some(&[0; 8]))),
        (fixed, with(|it| it.frame_rate = Some((25, 1)))),
    ];
    for (mut stream, mut details) in cases {
        let (before, mut fields) = (stream.copy_to(Default::default()).unwrap(), Fields::default());
        details.title = Some(b"title");
        let error = details.write_to(&mut stream, &mut fields).unwrap_err();
        assert_eq!(error.kind(), nut::ErrorKind::InvalidArgument, "{details:?}");
        assert!(stream == before && fields.is_empty());
    }
}

#[test]
fn ffmpeg_sees_a_tag_under_its_portable_name() {
    // The user's name, what is written, and what FFmpeg calls it.
    let names = [
        ("artist", "Author", "artist"),
        ("X-Language", "Language", "language"),
        ("title", "Title", "title"),
        ("X-Date", "X-CreationTime", "date"),
        ("album", "album", "album"),
    ];
    for (given, written, theirs) in names {
        assert_eq!(portable_tag_name(given.as_bytes()), written.as_bytes());
        assert!(
            [written, theirs].iter().all(|name| same_tag_name(given.as_bytes(), name.as_bytes()))
        );
    }
    for (one, other) in [("comment", "Description"), ("date", "creation_time"), ("X-", "Title")] {
        assert!(!same_tag_name(one.as_bytes(), other.as_bytes()));
    }
    if have("ffmpeg") {
        let (folder, stream) = (scratch(), Stream::video(b"Y800", TimeBase::SECONDS, 1, 1));
        let packet = info(None, &names.map(|(given, written, _)| (written, given)));
        write(&folder, &[stream], &[packet], &[vec![0]]);
        let said = listing(&folder).to_lowercase();
        for (given, _, theirs) in names {
            assert!(said.contains(&format!("\n{theirs}:{}\n", given.to_lowercase())), "{said}");
        }
    }
}

#[test]
fn an_obstacle_is_named_just_where_ffmpeg_cannot_play_its_own_nut() {
    if !have("ffmpeg") {
        return;
    }
    let (sound, pictures) =
        ("-f lavfi -i sine=d=0.2:r=8000 -c", "-f lavfi -i color=s=32x32:d=0.08 -c");
    let name = |name| Name::find(name).unwrap();
    let cases = [
        (sound, "adpcm_ms", None),
        (sound, "adpcm_ima_wav", None),
        (sound, "wmav2", Some(Obstacle::NeedsBlockSize(name("wmav2")))),
        (sound, "g726", Some(Obstacle::NeedsBitsPerSample(name("adpcm_g726")))),
        (sound, "real_144 -tag lpcJ", Some(Obstacle::NoTag(name("ra_144"), Kind::Audio))),
        (
            sound,
            "flac -tag flac",
            Some(Obstacle::OtherTag(name("flac"), nut::Tag::new(b"\xAC\xF1\0\0"))),
        ),
        (pictures, "msvideo1", None),
        (pictures, "huffyuv", None),
        (pictures, "qtrle -tag 0x20656C72", Some(Obstacle::NeedsBitsPerSample(name("qtrle")))),
    ];
    let folder = scratch();
    let plays = |options: &str| {
        let arguments = format!("-v quiet -nostdin -xerror {options}-i made.nut -f null -");
        Command::new("ffmpeg")
            .args(arguments.split(' '))
            .current_dir(&folder)
            .status()
            .unwrap()
            .success()
    };
    for (source, encoder, expected) in cases {
        let file = made_by_ffmpeg(&folder, &format!("{source} {encoder} -strict -2"));
        let reader = open(&file);
        assert_eq!(obstacle(&reader.streams()[0], &details(&reader, 0)), expected);
        assert_eq!(plays(""), expected.is_none(), "{encoder}");
        if let Some(advice @ Obstacle::NoTag(..)) = expected {
            let advice = advice.to_string();
            assert!(plays(&advice[advice.find("-c:").unwrap()..advice.find("before").unwrap()]));
        }
    }
}

#[test]
fn a_law_and_mu_law_that_ffmpeg_copies_from_quicktime_have_their_names() {
    if !have("ffmpeg") {
        return;
    }
    let folder = scratch();
    for format in ["alaw", "mulaw"] {
        run(&folder, "ffmpeg", &format!("-y -f lavfi -i sine=d=0.01 -c pcm_{format} law.mov"));
        let file = made_by_ffmpeg(&folder, "-i law.mov -c copy");
        assert_eq!(details(&open(&file), 0).sample_format, Name::find(format));
    }
}

#[test]
fn every_codec_with_a_name_can_be_written_by_it() {
    for kind in [Kind::Video, Kind::Audio, Kind::Subtitle] {
        for (_, codec) in
            nut::codec::tags::codec_tags(kind).filter(|(_, codec)| codec.as_str() != "rawvideo")
        {
            let mut stream = match kind {
                Kind::Video => video(),
                Kind::Audio => audio(2),
                _ => Stream::new(Class::Subtitle, b"", TimeBase::SECONDS),
            };
            let wanted = with(|it| it.codec = Name::find(codec.as_str()));
            wanted.write_to(&mut stream, &mut Fields::default()).unwrap();
            assert_eq!(StreamDetails::new(&stream, 0, []).codec, Some(codec));
        }
    }
}
