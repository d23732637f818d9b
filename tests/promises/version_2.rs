//! The profile for version 2 writes what the old libnut reads, and what that library wrote is read.
//!
//! The old library cannot be part of the project. In its place stands a reader of the text of 2006-11-04 that shares no
//! code with ours and has that library's restrictions.

use nut::*;

use crate::support::build::{
    self, CHECKSUM, CODED, CODED_PTS, EOR, INVALID, KEY, SIZE_MSB, STREAM_ID,
};
use crate::support::{Dice, Row, rows};

struct Cursor<'a>(&'a [u8]);

impl<'a> Cursor<'a> {
    fn take(&mut self, len: u64) -> &'a [u8] {
        self.0.split_off(..len as usize).expect("the input ends early")
    }

    fn v(&mut self) -> u64 {
        let len = self.0.iter().position(|&byte| byte < 0x80).unwrap() as u64 + 1;
        self.take(len).iter().fold(0, |value, &byte| value << 7 | u64::from(byte & 0x7F))
    }

    /// The old library keeps nearly every field in an `int`.
    fn int(&mut self) -> u64 {
        i32::try_from(self.v()).expect("the field fits an int") as u64
    }

    /// The startcode and the body of a packet.
    fn packet(&mut self) -> (u64, Self) {
        let startcode = u64::from_be_bytes(self.take(8).try_into().unwrap());
        let forward_ptr = self.int();
        self.take(if forward_ptr > 4096 { 4 } else { 0 });
        let body = self.take(forward_ptr);
        assert_eq!(build::crc(body), 0);
        (startcode, Self(body))
    }
}

#[derive(Clone, Copy, Default)]
struct FrameCode {
    flags: u64,
    pts_delta: i64,
    mul: u64,
    stream: u64,
    size: u64,
}

/// The 256 frame codes. Fields after `count`, with which later versions name elision headers, must be absent.
fn frame_codes(header: &mut Cursor<'_>) -> Vec<FrameCode> {
    let (mut codes, mut run) = (vec![], FrameCode { mul: 1, ..FrameCode::default() });
    while codes.len() < 255 {
        run.flags = header.int();
        let fields: Vec<u64> = (0..header.int()).map(|_| header.int()).collect();
        assert!(fields.len() <= 6 && fields.get(4).is_none_or(|&reserved| reserved == 0));
        if let Some(&coded) = fields.first() {
            run.pts_delta =
                if coded % 2 == 1 { coded.div_ceil(2) as i64 } else { -(coded as i64 / 2) };
        }
        run.mul = *fields.get(1).unwrap_or(&run.mul);
        run.stream = *fields.get(2).unwrap_or(&run.stream);
        run.size = *fields.get(3).unwrap_or(&0);
        let count = fields.get(5).copied().unwrap_or_else(|| run.mul - run.size);
        codes.extend((run.size..run.size + count).map(|size| FrameCode { size, ..run }));
    }
    codes.insert(b'N'.into(), FrameCode { flags: INVALID, ..run });
    codes
}

struct PtsState {
    time_base: (u64, u64),
    msb_pts_shift: u64,
    max_pts_distance: u64,
    last: u64,
}

impl PtsState {
    fn decode(&self, coded: u64) -> u64 {
        let span = 1 << self.msb_pts_shift;
        let lowest = self.last.wrapping_sub((span - 1) / 2);
        coded.checked_sub(span).unwrap_or(lowest.wrapping_add(coded.wrapping_sub(lowest) % span))
    }
}

fn read_as_the_old_library(file: &[u8]) -> Vec<Row> {
    let mut input = Cursor(file.strip_prefix(build::FILE_ID).unwrap());
    let (startcode, mut main) = input.packet();
    assert_eq!((startcode, main.int()), (build::MAIN, 2), "any other version is refused");
    let (stream_count, max_distance) = (main.int() as usize, main.int());
    let time_bases: Vec<_> = (0..main.int()).map(|_| (main.int(), main.int())).collect();
    let codes = frame_codes(&mut main);

    let (mut streams, mut frames) = (Vec::<PtsState>::new(), vec![]);
    let (mut syncpoint, mut follows_syncpoint) = (input.0, false);
    while let Some(&code) = input.0.first() {
        let start = input.0;
        if code == b'N' {
            let (startcode, mut body) = input.packet();
            follows_syncpoint = startcode == build::SYNCPOINT;
            if follows_syncpoint {
                let (time, count) = (body.v(), time_bases.len() as u64);
                let (num, den) = time_bases[(time % count) as usize];
                for stream in &mut streams {
                    stream.last =
                        time / count * num * stream.time_base.1 / (den * stream.time_base.0);
                }
                syncpoint = start;
            } else if startcode == build::STREAM && streams.len() < stream_count {
                let [_id, _class, tag_len] = [(); 3].map(|()| body.int());
                body.take(tag_len);
                let [time_base, msb_pts_shift, max_pts_distance] = [(); 3].map(|()| body.int());
                let time_base = time_bases[time_base as usize];
                streams.push(PtsState { time_base, msb_pts_shift, max_pts_distance, last: 0 });
            }
            continue;
        }

        let code = codes[usize::from(input.take(1)[0])];
        let flags = code.flags ^ if code.flags & CODED != 0 { input.int() } else { 0 };
        let has = |flag| flags & flag != 0;
        assert!(
            !has(!(KEY | EOR | CODED_PTS | STREAM_ID | SIZE_MSB | CHECKSUM | CODED)),
            "flags {flags:#x}"
        );
        let stream = if has(STREAM_ID) { input.int() } else { code.stream } as usize;
        let state = &mut streams[stream];
        let pts = if has(CODED_PTS) {
            state.decode(input.v())
        } else {
            state.last.strict_add_signed(code.pts_delta)
        };
        let len = code.size + if has(SIZE_MSB) { input.int() * code.mul } else { 0 };
        if has(CHECKSUM) {
            input.take(4);
            assert_eq!(build::crc(&start[..start.len() - input.0.len()]), 0);
        } else {
            assert!(len <= 2 * max_distance && pts.abs_diff(state.last) <= state.max_pts_distance);
        }
        frames.push(Row {
            stream,
            pts,
            key: has(KEY),
            eor: has(EOR),
            data: input.take(len).to_vec(),
        });
        // The old library measures from the last syncpoint, not from any startcode.
        assert!(follows_syncpoint || (syncpoint.len() - input.0.len()) as u64 <= max_distance);
        (state.last, follows_syncpoint) = (pts, false);
    }
    frames
}

/// Video with large keyframes and a gap, and sound whose frames start alike, which invites elision headers.
fn movie() -> Vec<Row> {
    let (mut dice, mut frames) = (Dice(2), vec![]);
    for tick in (0..300).chain(900..1000) {
        let len = if tick % 100 == 0 { 70_000 } else { 1 + dice.below(900) };
        frames.push(Row {
            stream: 0,
            pts: tick,
            key: tick % 25 == 0,
            eor: false,
            data: dice.bytes(len),
        });
        let data = [&b"\xFF\xFB\x90\x64"[..], &dice.bytes(100)].concat();
        frames.push(Row { stream: 1, pts: tick * 320, key: true, eor: false, data });
    }
    frames.push(Row { stream: 0, pts: 1000, key: true, eor: true, data: vec![] });
    frames
}

fn write(frames: &[Row], options: WriteOptions<'_>) -> Vec<u8> {
    let base = |den| TimeBase::new(1, den).unwrap();
    let streams =
        [Stream::video(b"FMP4", base(25), 64, 48), Stream::audio(b"TEST", base(8000), 8000, 1)];
    let mut muxer = Muxer::new(vec![], &streams, &[], &options).unwrap();
    for row in frames {
        let packet = Packet::new(row.stream, row.pts, &row.data).with_key(row.key);
        muxer.write(&if row.eor { Packet::eor(row.stream, row.pts) } else { packet }).unwrap();
    }
    muxer.finish().unwrap();
    muxer.into_inner()
}

#[test]
fn the_old_library_would_get_every_frame() {
    let (frames, options) = (movie(), WriteOptions::default().with_profile(Profile::Version2));
    for options in [options, options.with_realtime(true), options.with_max_distance(2000)] {
        assert!(read_as_the_old_library(&write(&frames, options)) == frames);
    }
}

#[test]
#[should_panic = "any other version is refused"]
fn it_would_refuse_the_default_profile() {
    read_as_the_old_library(&write(&movie(), WriteOptions::default()));
}

/// Its main header ends after the frame codes, and it stores text as a binary field of the type "UTF-8".
#[test]
fn a_file_in_the_old_librarys_manner_is_read() {
    let main = build::Main { version: 2, elision: None, ..build::Main::new(1) };
    let mut file = build::File::new(main, vec![build::StreamHeader::subtitle(0)]);
    let fields = vec![build::binary_field(b"Title", b"UTF-8", b"old")];
    file.info.push(build::Info { fields, ..build::Info::default() });
    file.headers().sync(0, 0).frame(build::Frame::key(0, 40, b"text"));

    let mut demuxer = Demuxer::new(Memory(file.finish()), ReadOptions::default());
    assert_eq!(
        rows(&mut demuxer),
        [Row { stream: 0, pts: 40, key: true, eor: false, data: b"text".into() }]
    );
    assert_eq!(demuxer.info()[0].fields.get("Title"), Some(Value::Text(b"old")));
}
