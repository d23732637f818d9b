//! What the library's own muxer writes.

use nut::check::CheckOptions;
use nut::{Info, Memory, Muxer, Packet, Profile, Stream, TimeBase, Value, WriteOptions};

use crate::run_on;
use crate::support::Dice;

const PROFILES: [Profile; 6] = [
    Profile::Version3,
    Profile::Syntax2006,
    Profile::Version2,
    Profile::Version4 { pipe: false, broadcast: false },
    Profile::Version4 { pipe: false, broadcast: true },
    Profile::Version4 { pipe: true, broadcast: false },
];

/// Video with B-frames, audio and sparse subtitles with EOR, and the number of frames.
fn recording(dice: &mut Dice, options: &WriteOptions<'_>) -> (Vec<u8>, u64) {
    let base = |num, den| TimeBase::new(num, den).unwrap();
    let mut streams = [
        Stream::video(b"FMP4", base(1001, 30_000), 64, 48),
        Stream::audio(b"\x55\0", base(1, 44_100), 44_100, 2),
        Stream::new(nut::Class::Subtitle, b"UTF8", TimeBase::MILLISECONDS),
    ];
    streams[0].decode_delay = 1;
    let mut info = Info::default();
    info.fields.push("Title", Value::Text(b"Test")).unwrap();
    let mut muxer = Muxer::new(vec![], &streams, &[info], options).unwrap();
    let (data, mut frames) = (dice.bytes(70_000), 0);
    for step in 0..dice.pick(&[0, 1, 30, 150]) {
        let mut payload = || &data[..dice.pick(&[0, 5, 200, 200, 417, 417, 3000, 70_000])];
        let video_pts = [step + 2, step, step + 1][step as usize % 3];
        let mut packets = vec![
            Packet::new(0, video_pts, payload()).with_key(step % 12 == 0),
            Packet::new(1, step * 1471, payload()).with_key(true),
        ];
        match dice.below(12) {
            0 => packets.push(Packet::new(2, step * 33, b"words").with_key(true)),
            1 => packets.push(Packet::eor(2, step * 33)),
            _ => {}
        }
        packets.iter().for_each(|packet| muxer.write_interleaved(packet).unwrap());
        frames += packets.len() as u64;
    }
    muxer.finish().unwrap();
    (muxer.into_inner(), frames)
}

#[test]
fn every_profile_is_valid() {
    for (seed, profile) in (0..60).zip(PROFILES.into_iter().cycle()) {
        let mut dice = Dice(seed);
        let (mut write, mut check) = (WriteOptions::default(), CheckOptions::default());
        (write.profile, write.write_index) = (profile, dice.below(4) > 0);
        (write.realtime, write.max_distance) = (dice.below(4) == 0, dice.pick(&[32, 1000, 32_768]));
        check.realtime = write.realtime;
        let (bytes, frames) = recording(&mut dice, &write);
        let (findings, summary) = run_on(Memory(bytes), &check);
        assert!(summary.is_valid(), "seed {seed}: {findings:#?}");
        assert_eq!(summary.frames, frames);
    }
}
