//! NUT bytes worked out from the specification, with no help from the library.
//!
//! Each part starts valid and has public fields, so that a test can break one rule:
//!
//! ```ignore
//! let mut file = File::new(Main::new(1), vec![StreamHeader::video(0)]);
//! file.headers().sync(0, 0).frame(Frame::key(0, 0, b"first")).sync(40, 0);
//! let bytes = file.finish();
//! ```

pub const FILE_ID: &[u8] = b"nut/multimedia container\0";

const fn startcode(letter: u8, rest: u64) -> u64 {
    (u16::from_be_bytes([b'N', letter]) as u64) << 48 | rest
}

pub const MAIN: u64 = startcode(b'M', 0x7A56_1F5F_04AD);
pub const STREAM: u64 = startcode(b'S', 0x1140_5BF2_F9DB);
pub const SYNCPOINT: u64 = startcode(b'K', 0xE4AD_EECA_4569);
pub const INDEX: u64 = startcode(b'X', 0xDD67_2F23_E64E);
pub const INFO: u64 = startcode(b'I', 0xAB68_B596_BA78);
/// A startcode that the specification does not define.
pub const UNKNOWN: u64 = startcode(b'Z', 0x0123_4567_89AB);

pub const KEY: u64 = 1;
pub const EOR: u64 = 2;
pub const CODED_PTS: u64 = 8;
pub const STREAM_ID: u64 = 16;
pub const SIZE_MSB: u64 = 32;
pub const CHECKSUM: u64 = 64;
pub const RESERVED: u64 = 128;
pub const SIDE_DATA: u64 = 256;
pub const HEADER_IDX: u64 = 1024;
pub const MATCH_TIME: u64 = 2048;
pub const CODED: u64 = 4096;
pub const INVALID: u64 = 8192;

/// The `msb_pts_shift` that streams start with, and that [`Frame::new`] assumes.
pub const PTS_SHIFT: u64 = 7;

pub fn v(value: u64) -> Vec<u8> {
    let groups = (1..10).rev().map(|group| value >> (7 * group)).skip_while(|&high| high == 0);
    groups.map(|high| high as u8 | 0x80).chain([value as u8 & 0x7F]).collect()
}

/// The `v` that stands for `value` as an `s`.
pub fn signed(value: i64) -> u64 {
    2 * value.unsigned_abs() - u64::from(value > 0)
}

pub fn s(value: i64) -> Vec<u8> {
    v(signed(value))
}

pub fn vb(bytes: &[u8]) -> Vec<u8> {
    [&v(bytes.len() as u64), bytes].concat()
}

/// Several `v` in a row.
pub fn vs(values: &[u64]) -> Vec<u8> {
    values.iter().flat_map(|&value| v(value)).collect()
}

pub fn crc(bytes: &[u8]) -> u32 {
    bytes.iter().fold(0, |crc, &byte| {
        (0..8).fold(crc ^ u32::from(byte) << 24, |crc, _| (crc << 1) ^ ((crc >> 31) * 0x04C1_1DB7))
    })
}

/// `bytes` and their checksum.
pub fn checked(bytes: &[u8]) -> Vec<u8> {
    [bytes, &crc(bytes).to_be_bytes()].concat()
}

pub fn packet(startcode: u64, body: &[u8]) -> Vec<u8> {
    stuffed_packet(startcode, 0, body)
}

/// A packet with `stuffing` bytes in front of its forward pointer.
pub fn stuffed_packet(startcode: u64, stuffing: usize, body: &[u8]) -> Vec<u8> {
    let forward_ptr = body.len() as u64 + 4;
    let header = [startcode.to_be_bytes().to_vec(), vec![0x80; stuffing], v(forward_ptr)].concat();
    [if forward_ptr > 4096 { checked(&header) } else { header }, checked(body)].concat()
}

/// A syncpoint. `time` is the coded `t`: ticks times the number of time bases, plus the time base's number.
pub fn syncpoint(time: u64, back_ptr_div16: u64) -> Vec<u8> {
    packet(SYNCPOINT, &vs(&[time, back_ptr_div16]))
}

/// A run of the frame-code table.
#[derive(Clone, Debug)]
pub struct Run {
    pub flags: u64,
    pub pts_delta: i64,
    pub mul: u64,
    pub stream: u64,
    pub size: u64,
    pub reserved: u64,
    pub count: u64,
    /// The fields after `count`: `match_time_delta` as [`signed`] gives it, `header_idx`, and reserved ones.
    pub more: Vec<u64>,
}

impl Run {
    pub fn new(flags: u64, count: u64) -> Self {
        Self { flags, pts_delta: 0, mul: 1, stream: 0, size: 0, reserved: 0, count, more: vec![] }
    }

    pub fn bytes(&self) -> Vec<u8> {
        let Self { flags, pts_delta, mul, stream, size, reserved, count, ref more } = *self;
        let fields = 6 + more.len() as u64;
        [vs(&[flags, fields, signed(pts_delta), mul, stream, size, reserved, count]), vs(more)]
            .concat()
    }
}

#[derive(Clone, Debug)]
pub struct Main {
    pub version: u64,
    /// Written from version 4 on.
    pub minor_version: u64,
    pub stream_count: u64,
    pub max_distance: u64,
    pub time_bases: Vec<(u64, u64)>,
    /// They cover 255 codes, since `'N'` is passed over.
    pub runs: Vec<Run>,
    /// `None` ends the header as in 2006. FFmpeg needs the count, even of 0.
    pub elision: Option<Vec<Vec<u8>>>,
    pub flags: Option<u64>,
    pub reserved: Vec<u8>,
}

impl Main {
    /// Version 3, in milliseconds. Code 1 has coded flags, and the others are invalid.
    pub fn new(stream_count: u64) -> Self {
        Self {
            version: 3,
            minor_version: 0,
            stream_count,
            max_distance: 32_768,
            time_bases: vec![(1, 1000)],
            runs: vec![Run::new(INVALID, 1), Run::new(CODED, 1), Run::new(INVALID, 253)],
            elision: Some(vec![]),
            flags: None,
            reserved: vec![],
        }
    }

    pub fn body(&self) -> Vec<u8> {
        let mut out = v(self.version);
        if self.version >= 4 {
            out.extend(v(self.minor_version));
        }
        out.extend(vs(&[self.stream_count, self.max_distance, self.time_bases.len() as u64]));
        out.extend(self.time_bases.iter().flat_map(|&(num, den)| vs(&[num, den])));
        out.extend(self.runs.iter().flat_map(Run::bytes));
        if let Some(headers) = &self.elision {
            out.extend(v(headers.len() as u64));
            out.extend(headers.iter().flat_map(|header| vb(header)));
        }
        [out, vs(self.flags.as_slice()), self.reserved.clone()].concat()
    }

    pub fn packet(&self) -> Vec<u8> {
        packet(MAIN, &self.body())
    }
}

#[derive(Clone, Debug)]
pub struct StreamHeader {
    pub id: u64,
    pub class: u64,
    pub fourcc: Vec<u8>,
    pub time_base_id: u64,
    pub msb_pts_shift: u64,
    pub max_pts_distance: u64,
    pub decode_delay: u64,
    pub flags: u64,
    pub codec_data: Vec<u8>,
    /// Video: width, height, sample width, sample height, colour space. Audio: the rate's two terms, channels.
    pub format: Vec<u64>,
    pub reserved: Vec<u8>,
}

impl StreamHeader {
    pub fn new(id: u64, class: u64, fourcc: &[u8], format: &[u64]) -> Self {
        Self {
            id,
            class,
            fourcc: fourcc.to_vec(),
            time_base_id: 0,
            msb_pts_shift: PTS_SHIFT,
            max_pts_distance: 1000,
            decode_delay: 0,
            flags: 0,
            codec_data: vec![],
            format: format.to_vec(),
            reserved: vec![],
        }
    }

    /// 16 by 16 pixels of 8-bit grey.
    pub fn video(id: u64) -> Self {
        Self::new(id, 0, b"TEST", &[16, 16, 0, 0, 0])
    }

    /// 16-bit mono PCM at 8 kHz.
    pub fn audio(id: u64) -> Self {
        Self::new(id, 1, b"PSD\x10", &[8000, 1, 1])
    }

    pub fn subtitle(id: u64) -> Self {
        Self::new(id, 2, b"UTF8", &[])
    }

    pub fn body(&self) -> Vec<u8> {
        let Self { time_base_id, msb_pts_shift, max_pts_distance, decode_delay, flags, .. } = *self;
        [
            vs(&[self.id, self.class]),
            vb(&self.fourcc),
            vs(&[time_base_id, msb_pts_shift, max_pts_distance, decode_delay, flags]),
            vb(&self.codec_data),
            vs(&self.format),
            self.reserved.clone(),
        ]
        .concat()
    }

    pub fn packet(&self) -> Vec<u8> {
        packet(STREAM, &self.body())
    }
}

/// A frame for a code that has only [`CODED`], a multiplier of 1 and a size of 0.
#[derive(Clone, Debug)]
pub struct Frame {
    pub code: u8,
    /// They decide which of the other fields are written.
    pub flags: u64,
    pub stream: u64,
    /// The pts that [`File`] puts in the index.
    pub pts: u64,
    pub coded_pts: u64,
    pub size_msb: u64,
    pub match_time_delta: i64,
    pub header_idx: u64,
    pub reserved: Vec<u64>,
    /// Bytes of stuffing in front of the coded flags.
    pub stuffing: usize,
    /// What is stored after the header.
    pub data: Vec<u8>,
}

impl Frame {
    /// A frame with a full pts and a checksum.
    pub fn new(stream: u64, pts: u64, data: &[u8]) -> Self {
        Self {
            code: 1,
            flags: STREAM_ID | CODED_PTS | SIZE_MSB | CHECKSUM,
            stream,
            pts,
            coded_pts: pts + (1 << PTS_SHIFT),
            size_msb: data.len() as u64,
            match_time_delta: 0,
            header_idx: 0,
            reserved: vec![],
            stuffing: 0,
            data: data.to_vec(),
        }
    }

    pub fn key(stream: u64, pts: u64, data: &[u8]) -> Self {
        Self::new(stream, pts, data).with(KEY)
    }

    pub fn eor(stream: u64, pts: u64) -> Self {
        Self::key(stream, pts, &[]).with(EOR)
    }

    pub fn with(self, flags: u64) -> Self {
        Self { flags: self.flags | flags, ..self }
    }

    pub fn without(self, flags: u64) -> Self {
        Self { flags: self.flags & !flags, ..self }
    }

    pub fn bytes(&self) -> Vec<u8> {
        let mut out = [vec![self.code], vec![0x80; self.stuffing], v(self.flags)].concat();
        let fields = [
            (STREAM_ID, v(self.stream)),
            (CODED_PTS, v(self.coded_pts)),
            (SIZE_MSB, v(self.size_msb)),
            (MATCH_TIME, s(self.match_time_delta)),
            (HEADER_IDX, v(self.header_idx)),
            (RESERVED, [v(self.reserved.len() as u64), vs(&self.reserved)].concat()),
        ];
        out.extend(fields.iter().filter(|field| self.flags & field.0 != 0).flat_map(|f| &f.1));
        [if self.flags & CHECKSUM != 0 { checked(&out) } else { out }, self.data.clone()].concat()
    }
}

/// A name and its text.
pub fn text_field(name: &[u8], text: &[u8]) -> Vec<u8> {
    [vb(name), s(-1), vb(text)].concat()
}

/// A name and its bytes of type `kind`.
pub fn binary_field(name: &[u8], kind: &[u8], data: &[u8]) -> Vec<u8> {
    [vb(name), s(-2), vb(kind), vb(data)].concat()
}

pub fn unsigned_field(name: &[u8], value: i64) -> Vec<u8> {
    [vb(name), s(value)].concat()
}

/// A count and its fields, as in an info packet and in side data.
pub fn field_list(fields: &[Vec<u8>]) -> Vec<u8> {
    [v(fields.len() as u64), fields.concat()].concat()
}

#[derive(Clone, Debug, Default)]
pub struct Info {
    pub stream_id_plus1: u64,
    pub chapter_id: i64,
    /// The coded `t`.
    pub chapter_start: u64,
    pub chapter_len: u64,
    pub fields: Vec<Vec<u8>>,
    pub reserved: Vec<u8>,
}

impl Info {
    /// One text for the whole file.
    pub fn text(name: &[u8], text: &[u8]) -> Self {
        Self { fields: vec![text_field(name, text)], ..Self::default() }
    }

    pub fn chapter(chapter_id: i64, chapter_start: u64, chapter_len: u64) -> Self {
        Self { chapter_id, chapter_start, chapter_len, ..Self::default() }
    }

    pub fn body(&self) -> Vec<u8> {
        let Self { stream_id_plus1, chapter_id, chapter_start, chapter_len, .. } = *self;
        let head = vs(&[stream_id_plus1, signed(chapter_id), chapter_start, chapter_len]);
        [head, field_list(&self.fields), self.reserved.clone()].concat()
    }

    pub fn packet(&self) -> Vec<u8> {
        packet(INFO, &self.body())
    }
}

/// The pts of a stream's first keyframe before a syncpoint, and of the EOR that holds at that syncpoint.
pub type Entry = Option<(u64, Option<u64>)>;

#[derive(Clone, Debug, Default)]
pub struct Index {
    /// Bytes of stuffing in front of `max_pts`.
    pub stuffing: usize,
    /// The coded `t`.
    pub max_pts: u64,
    pub syncpoints: Vec<u64>,
    /// For each stream, an entry for each syncpoint.
    pub entries: Vec<Vec<Entry>>,
    pub reserved: Vec<u8>,
    /// `None` gives the right value.
    pub index_ptr: Option<u64>,
}

impl Index {
    pub fn packet(&self) -> Vec<u8> {
        let mut out = vec![0x80; self.stuffing];
        out.extend(vs(&[self.max_pts, self.syncpoints.len() as u64]));
        let mut before = 0;
        for position in &self.syncpoints {
            out.extend(v(position / 16 - std::mem::replace(&mut before, position / 16)));
        }
        for entries in &self.entries {
            let mut last_plus1 = 0;
            for entry in entries {
                // A list of one flag.
                out.push(if entry.is_some() { 0b110 } else { 0b100 });
                let Some((pts, eor_pts)) = *entry else { continue };
                let (a, b) = (pts + 1 - last_plus1, eor_pts.map_or(0, |eor_pts| eor_pts - pts));
                out.extend(if a == 0 || eor_pts.is_some() { vs(&[0, a, b]) } else { v(a) });
                last_plus1 += a + b;
            }
        }
        out.extend(&self.reserved);
        let with_ptr = |ptr: u64| packet(INDEX, &[&out[..], &ptr.to_be_bytes()].concat());
        with_ptr(self.index_ptr.unwrap_or_else(|| with_ptr(0).len() as u64))
    }
}

/// A file in the making. It writes what it is told, and keeps the index of it.
#[derive(Clone, Debug)]
pub struct File {
    pub bytes: Vec<u8>,
    pub main: Main,
    pub streams: Vec<StreamHeader>,
    /// They are written with each set of headers.
    pub info: Vec<Info>,
    pub index: Index,
    /// Each stream's entry for the next syncpoint.
    pending: Vec<Entry>,
}

impl File {
    /// A file that has only its id so far.
    pub fn new(main: Main, streams: Vec<StreamHeader>) -> Self {
        let index = Index { entries: vec![vec![]; streams.len()], ..Index::default() };
        let pending = vec![None; streams.len()];
        Self { bytes: FILE_ID.to_vec(), main, streams, info: vec![], index, pending }
    }

    pub fn position(&self) -> u64 {
        self.bytes.len() as u64
    }

    pub fn raw(&mut self, bytes: &[u8]) -> &mut Self {
        self.bytes.extend_from_slice(bytes);
        self
    }

    /// Writes the main header, the stream headers and the info.
    pub fn headers(&mut self) -> &mut Self {
        self.bytes.extend(self.main.packet());
        self.bytes.extend(self.streams.iter().flat_map(StreamHeader::packet));
        self.bytes.extend(self.info.iter().flat_map(Info::packet));
        self
    }

    /// Writes a syncpoint at the coded `time` that points back to syncpoint number `back`, which may be itself.
    pub fn sync(&mut self, time: u64, back: usize) -> &mut Self {
        self.sync_with(time, back, &[])
    }

    /// Like [`sync`](Self::sync), with `more` bytes after the back pointer.
    pub fn sync_with(&mut self, time: u64, back: usize, more: &[u8]) -> &mut Self {
        self.index.syncpoints.push(self.position());
        for (entries, pending) in self.index.entries.iter_mut().zip(&mut self.pending) {
            entries.push(pending.take());
        }
        let back_ptr_div16 = (self.position() - self.index.syncpoints[back]) / 16;
        self.raw(&packet(SYNCPOINT, &[&vs(&[time, back_ptr_div16]), more].concat()))
    }

    pub fn frame(&mut self, frame: Frame) -> &mut Self {
        if let Some(stream) = self.streams.get(frame.stream as usize) {
            let time = frame.pts * self.main.time_bases.len() as u64 + stream.time_base_id;
            if self.is_later(time, self.index.max_pts) {
                self.index.max_pts = time;
            }
            if frame.flags & KEY != 0 {
                let entry = self.pending[frame.stream as usize].get_or_insert((frame.pts, None));
                entry.1 = (frame.flags & EOR != 0).then_some(frame.pts);
            }
        }
        self.raw(&frame.bytes())
    }

    /// Compares two coded `t`.
    fn is_later(&self, a: u64, b: u64) -> bool {
        let count = self.main.time_bases.len() as u64;
        let base = |time| self.main.time_bases[(time % count) as usize];
        let scaled = |time, other| {
            u128::from(time / count) * u128::from(base(time).0) * u128::from(base(other).1)
        };
        count > 0 && scaled(a, b) > scaled(b, a)
    }

    pub fn write_index(&mut self) -> &mut Self {
        self.raw(&self.index.packet())
    }

    /// Ends the file with the two spare sets of headers and the index.
    pub fn finish(&mut self) -> Vec<u8> {
        self.headers().headers().write_index().bytes.clone()
    }
}
