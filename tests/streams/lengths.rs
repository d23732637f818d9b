//! The lengths of frames.

use nut::codec::xiph;
use nut::codec::{FrameLengths, can_reorder, frames_stand_alone};
use nut::{Buf, Demux, Heap, Stream, TimeBase, Timestamp};

use crate::support::tools::{ffmpeg, ffprobe, have, scratch};
use crate::support::{Dice, rows};
use crate::{decoded, made_by_ffmpeg, open};

fn lengths(stream: &Stream) -> FrameLengths {
    FrameLengths::new(stream, Heap::GLOBAL).unwrap()
}

fn samples(count: u64, rate: u64) -> Option<Timestamp> {
    Some(TimeBase::new(1, rate).unwrap().at(count))
}

fn audio(tag: &[u8], header: &[u8]) -> Stream {
    let mut stream = Stream::audio(tag, TimeBase::MILLISECONDS, 48_000, 2);
    stream.codec_data = Buf::copy_of(Heap::GLOBAL, header).unwrap();
    stream
}

/// Clicks, so that Vorbis changes between its block sizes.
const CLICKS: &str = "-f lavfi -i aevalsrc=sin(t*2000)*0.1+lt(mod(t\\,0.13)\\,0.001):d=0.5:s=48000";

#[test]
fn each_frame_is_as_long_as_what_ffmpeg_decodes_from_it() {
    if !have("ffmpeg") {
        return;
    }
    let encoders = [
        "pcm_u8",
        "pcm_s24be -ac 3",
        "pcm_f64le",
        "pcm_s16le_planar -ac 2",
        "pcm_alaw",
        "libopus -frame_duration 2.5",
        "libopus -frame_duration 120",
        "libvorbis",
        "flac -frame_size 1000",
        "aac -ar 22050",
        "libmp3lame -ar 11025",
        "libmp3lame -q:a 5",
        "mp2",
        "ac3 -ar 44100",
        "eac3 -b:a 3000k",
        "g722 -ar 16000",
        "adpcm_yamaha -ac 2",
    ];
    let folder = scratch();
    let outputs = encoders.iter().enumerate().map(|(at, encoder)| {
        let options = encoder.split(' ').map(|word| match word.strip_prefix('-') {
            Some(option) => format!("-{}:{at}", option.trim_end_matches(":a")),
            None => word.to_owned(),
        });
        format!("-map 0 -c:{at} {}", options.collect::<Vec<_>>().join(" "))
    });
    let file =
        made_by_ffmpeg(&folder, &format!("{CLICKS} {}", outputs.collect::<Vec<_>>().join(" ")));
    let (mut reader, blocks) = (open(&file), decoded(&folder, "-flags2 skip_manual -i made.nut"));
    let frames = rows(&mut reader);
    for (at, (stream, encoder)) in reader.streams().iter().zip(encoders).enumerate() {
        let nut::Class::Audio(audio) = stream.class else { panic!() };
        let blocks = blocks.iter().filter(|block| block[0] == at.to_string());
        let theirs: Vec<_> =
            blocks.map(|block| samples(block[3].parse().unwrap(), audio.rate_num.into())).collect();
        let (mut whole, mut in_part, mut ours) = (lengths(stream), lengths(stream), vec![]);
        // The encoder of FLAC ends with an empty packet.
        for frame in frames.iter().filter(|frame| frame.stream == at && !frame.data.is_empty()) {
            ours.push(whole.next(&frame.data));
            let prefix = &frame.data[..frame.data.len().min(in_part.prefix_len())];
            assert_eq!(in_part.next_from_prefix(prefix, frame.data.len()), *ours.last().unwrap());
        }
        // The first packet of Vorbis gives no samples.
        let silent = ours.len() - theirs.len();
        assert!(theirs.len() > 3 && silent <= usize::from(encoder == "libvorbis"), "{encoder}");
        assert_eq!(ours[silent..], theirs, "{encoder}");
    }
}

#[test]
fn vorbis_agrees_with_ffprobe_and_its_first_packet_lasts_until_the_second() {
    if !have("ffmpeg") || !have("ffprobe") {
        return;
    }
    let folder = scratch();
    let file = made_by_ffmpeg(&folder, &format!("{CLICKS} -c libvorbis"));
    let mut reader = open(&file);
    let (frames, mut lengths) = (rows(&mut reader), lengths(&reader.streams()[0]));
    let ours: Vec<_> = frames.iter().map(|frame| lengths.next(&frame.data)).collect();
    assert_eq!(ours[0], samples(frames[1].pts - frames[0].pts, 48_000));
    // ffprobe gives durations in Ogg and not in NUT. It trims the last.
    ffmpeg(&folder, "-i made.nut -c copy made.ogg");
    let probed = ffprobe(&folder, "-show_packets made.ogg");
    let packets = probed["packets"].as_array().unwrap()[..ours.len() - 1].iter();
    let theirs: Vec<_> =
        packets.map(|packet| samples(packet["duration"].as_u64().unwrap(), 48_000)).collect();
    assert_eq!(ours[..ours.len() - 1], theirs);
}

#[test]
fn speex_lasts_until_its_next_packet() {
    let folder = scratch();
    if !have("ffmpeg") {
        return;
    } else if !String::from_utf8_lossy(&ffmpeg(&folder, "-encoders")).contains("libspeex") {
        return crate::support::tools::report_skip("FFmpeg's libspeex");
    }
    let file =
        made_by_ffmpeg(&folder, "-f lavfi -i sine=d=0.3:r=16000 -c libspeex -frames_per_packet 3");
    let mut reader = open(&file);
    let frames = rows(&mut reader);
    let length = lengths(&reader.streams()[0]).next(&frames[1].data);
    assert_eq!(length, samples(960, 16_000));
    assert_eq!(length, samples(frames[2].pts - frames[1].pts, 16_000));
}

#[test]
fn vorbis_is_never_wrong_after_a_reset_or_new_headers() {
    if !have("ffmpeg") {
        return;
    }
    let folder = scratch();
    let [first, second] = ["", "-ar 8000"]
        .map(|rate| made_by_ffmpeg(&folder, &format!("{CLICKS} {rate} -c libvorbis")));
    let (mut first, mut second) = (open(&first), open(&second));
    let (mut in_order, mut after_reset) =
        (lengths(&first.streams()[0]), lengths(&first.streams()[0]));
    let mut known = [0; 2];
    for frame in rows(&mut first) {
        after_reset.reset();
        let (exact, length) = (in_order.next(&frame.data), after_reset.next(&frame.data));
        assert!(exact.is_some() && (length.is_none() || length == exact));
        known[usize::from(length.is_some())] += 1;
    }
    assert!(known[0] > 0 && known[1] > 0);

    let frames = rows(&mut second);
    for header in xiph::split(&second.streams()[0].codec_data).unwrap() {
        assert_eq!(in_order.next(header), Some(Timestamp::ZERO));
    }
    let mut alone = lengths(&second.streams()[0]);
    frames.iter().for_each(|frame| assert_eq!(in_order.next(&frame.data), alone.next(&frame.data)));
    in_order.reset();
    assert!(frames.iter().all(|frame| in_order.next(&frame.data).is_none()));
}

#[test]
fn aac_follows_its_configuration() {
    let length = |config: &[u8]| lengths(&audio(b"\xFF\0", config)).next(&[0x21, 0]);
    // Object type, rate index, channels and frame length flag, from ISO/IEC 14496-3, 1.6.2.1.
    assert_eq!(length(&[0x11, 0x90]), samples(1024, 48_000));
    assert_eq!(length(&[0x11, 0x94]), samples(960, 48_000));
    // SBR, signalled in front and not at all.
    assert_eq!(length(&[0x2B, 0x11, 0x88, 0x00]), samples(2048, 48_000));
    assert_eq!(length(&[0x13, 0x10]), samples(2048, 48_000));
    // Low delay, and enhanced low delay with its escaped type.
    assert_eq!(length(&[0xB9, 0x90]), samples(512, 48_000));
    assert_eq!(length(&[0xB9, 0x94]), samples(480, 48_000));
    assert_eq!(length(&[0xF8, 0xE6, 0x50]), samples(480, 48_000));
    assert_eq!([length(&[]), length(&[0x11]), length(&[0x41, 0x90])], [None; 3]);
}

#[test]
fn a_packet_of_several_codec_frames_lasts_for_all() {
    let frame = |header: &[u8], len: usize| [header, &vec![1; len - header.len()]].concat();
    let mp3 = frame(&[0xFF, 0xFB, 0x94, 0], 384);
    let independent = frame(&[0x0B, 0x77, 0x00, 0x3F, 0x34, 0x80], 128);
    let dependent = frame(&[0x0B, 0x77, 0x40, 0x3F, 0x34, 0x80], 128);
    let cases = [
        (b"\x55\0", mp3.repeat(3), 3456),
        (b"\x55\0", [mp3.repeat(2), frame(b"TAG", 128)].concat(), 2304),
        (b"\0\x20", frame(&[0x0B, 0x77, 0, 0, 0, 0x40], 128).repeat(2), 3072),
        (b"\0\x20", [independent, dependent].concat().repeat(2), 3072),
        (b"\xFF\0", frame(&[0xFF, 0xF1, 0x4C, 0x80, 0x04, 0x1F, 0xFD], 32).repeat(2), 4096),
    ];
    for (tag, packet, count) in cases {
        let (lengths, expected) = (lengths(&audio(tag, &[])), samples(count, 48_000));
        assert_eq!(lengths.peek(&packet, packet.len()), expected);
        assert_eq!(lengths.peek(&packet[..lengths.prefix_len()], packet.len()), None);
        assert_eq!(lengths.peek(&packet, packet.len() - 1), None);
    }
}

#[test]
fn video_has_a_length_at_a_fixed_or_a_stated_rate() {
    let mut stream = Stream::video(b"H264", TimeBase::new(1001, 30_000).unwrap(), 2, 2);
    assert_eq!(lengths(&stream).next(&[1]), None);
    stream.fixed_fps = true;
    assert_eq!(lengths(&stream).next(&[1]), samples(1001, 30_000));
    assert!(!lengths(&stream).is_nominal());
    if have("ffmpeg") {
        let file =
            made_by_ffmpeg(&scratch(), "-f lavfi -i color=s=2x2:r=24000/1001:d=0.1 -c rawvideo");
        let reader = open(&file);
        let info = reader.info().iter().find(|info| info.stream == Some(0)).unwrap();
        let mut lengths = lengths(&reader.streams()[0]).with_info(&info.fields);
        assert_eq!((lengths.next(&[]), lengths.is_nominal()), (samples(1001, 24_000), true));
    }
}

#[test]
fn any_prefix_of_any_bytes_gives_the_length_of_the_whole_or_none() {
    let mut dice = Dice(1);
    let starts: [&[u8]; 6] = [b"", b"\xFF\xF8", b"\xFF\xFB", b"\xFF\xF1", b"\x0B\x77", b"\xFF"];
    for tag in
        [&b"PSD\x18"[..], b"Opus", b"flac", b"vrbs", b"spex", b"\xFF\0", b"\x55\0", b"\0\x20"]
    {
        for _ in 0..300 {
            let lengths = lengths(&audio(tag, &dice.bytes(5)));
            let (start, len) = (dice.pick(&starts), dice.below(40));
            let packet = [start, &dice.bytes(len)].concat();
            let whole = lengths.peek(&packet, packet.len());
            for end in 0..packet.len() {
                let length = lengths.peek(&packet[..end], packet.len());
                assert!(length.is_none() || length == whole, "{tag:?} {packet:?}");
            }
        }
    }
}

#[test]
fn codecs_tell_how_their_frames_depend_on_each_other() {
    let traits = |stream: Stream| (frames_stand_alone(&stream), can_reorder(&stream));
    let video = |tag: &[u8; 4]| traits(Stream::video(tag, TimeBase::SECONDS, 2, 2));
    assert_eq!([b"I420", b"mjpg", b"MPNG"].map(video), [(true, false); 3]);
    assert_eq!([b"VP80", b"FFV1", b"PNG1"].map(video), [(false, false); 3]);
    assert_eq!([b"avc1", b"xvid", b"????"].map(video), [(false, true); 3]);
    assert_eq!(traits(audio(b"PSD\x10", &[])), (true, false));
    // xHE-AAC, and an unknown codec.
    assert_eq!(traits(audio(b"\xFF\0", &[0xF9, 0x46, 0x43, 0x22])), (false, false));
    assert_eq!(traits(audio(b"????", &[])), (false, false));
}

#[test]
fn wavpack_frames_add_up_to_the_sound_whatever_the_channels() {
    if !have("ffmpeg") {
        return;
    }
    for channels in [1, 6] {
        let arguments = format!("-f lavfi -i sine=r=48000:d=1.3 -ac {channels} -c wavpack");
        let file = made_by_ffmpeg(&scratch(), &arguments);
        let mut reader = open(&file);
        let (frames, mut lengths) = (rows(&mut reader), lengths(&reader.streams()[0]));
        let ticks = frames.iter().map(|frame| lengths.next(&frame.data).unwrap().ticks);
        assert_eq!(ticks.sum::<u64>(), 62_400);
        assert_eq!(lengths.next(&frames[0].data[..23]), None);
    }
}
