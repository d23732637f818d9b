//! RealMedia bytes, laid out field by field with no help from the library.

use crate::support::{Dice, Row};

pub fn be16(values: &[usize]) -> Vec<u8> {
    values.iter().flat_map(|&value| (value as u16).to_be_bytes()).collect()
}

pub fn be32(values: &[usize]) -> Vec<u8> {
    values.iter().flat_map(|&value| (value as u32).to_be_bytes()).collect()
}

pub fn short_text(text: &[u8]) -> Vec<u8> {
    [&[text.len() as u8], text].concat()
}

pub fn chunk(id: &[u8; 4], body: &[u8]) -> Vec<u8> {
    [id, &be32(&[10 + body.len()])[..], &[0, 0], body].concat()
}

pub fn start() -> Vec<u8> {
    chunk(b".RMF", &be32(&[0, 4]))
}

pub fn prop(index: usize, data: usize) -> Vec<u8> {
    chunk(b"PROP", &[be32(&[0, 0, 0, 0, 0, 9000, 0, index, data]), be16(&[2, 0])].concat())
}

pub fn cont(texts: [&[u8]; 4]) -> Vec<u8> {
    chunk(b"CONT", &texts.map(|text| [&be16(&[text.len()]), text].concat()).concat())
}

pub fn mdpr(number: usize, mime: &str, data: &[u8]) -> Vec<u8> {
    let numbers = [be16(&[number]), be32(&[9000, 8000, 600, 500, 0, 1000, 9000])].concat();
    let names = [short_text(b"name"), short_text(mime.as_bytes())].concat();
    chunk(b"MDPR", &[&numbers, &names, &be32(&[data.len()]), data].concat())
}

pub fn video_header(tag: &[u8; 4], version: usize) -> Vec<u8> {
    let fields = [be16(&[320, 240, 12, 0, 0]), be32(&[25 << 16, 0x20, version])].concat();
    [&be32(&[34])[..], b"VIDO", tag, &fields].concat()
}

/// The fields of a RealAudio header.
#[derive(Clone, Copy)]
pub struct Sound<'a> {
    pub version: usize,
    pub interleaver: &'a [u8; 4],
    pub tag: &'a [u8; 4],
    pub flavour: usize,
    pub rate: usize,
    pub rows: usize,
    pub row_len: usize,
    pub frame_len: usize,
    pub codec_data: &'a [u8],
}

pub const ATRAC: Sound = Sound {
    version: 5,
    interleaver: b"genr",
    tag: b"atrc",
    flavour: 3,
    rate: 8000,
    rows: 5,
    row_len: 48,
    frame_len: 16,
    codec_data: &[0, 0, 0, 4, 4, 0, 8, 0x8E, 0, 2],
};

/// Where each frame of an [`ATRAC`] block is stored: the even rows of a column are played before the odd ones.
const ATRAC_ROWS: [[usize; 3]; 5] = [[0, 5, 10], [3, 8, 13], [1, 6, 11], [4, 9, 14], [2, 7, 12]];

impl Sound<'_> {
    pub fn header(&self) -> Vec<u8> {
        let granularity = if self.version == 4 { self.frame_len } else { self.row_len };
        let mut bytes = [b".ra\xFD", &be16(&[self.version, 0])[..], b".ra4", &be32(&[0])].concat();
        bytes.extend(be16(&[self.version, 0, 57, self.flavour]));
        bytes.extend(be32(&[granularity, 0, 60_000, 60_000]));
        bytes.extend(be16(&[self.rows, self.row_len, self.frame_len, 0]));
        if self.version == 4 {
            bytes.extend(be16(&[self.rate, 0, 16, 1]));
            let names = [short_text(self.interleaver), short_text(self.tag)].concat();
            return [bytes, names, vec![1, 0, 0], vec![0; 4]].concat();
        }
        bytes.extend(be16(&[0, self.rate, 0, self.rate, 0, 16, 1]));
        let len = be32(&[self.codec_data.len()]);
        [&bytes[..], self.interleaver, self.tag, &[1, 7, 0, 0], &len, self.codec_data].concat()
    }
}

#[derive(Clone)]
pub struct Packet {
    pub number: usize,
    pub time: usize,
    pub key: bool,
    pub body: Vec<u8>,
}

impl Packet {
    pub fn new(number: usize, time: usize, key: bool, body: &[u8]) -> Self {
        Self { number, time, key, body: body.to_vec() }
    }

    pub fn bytes(&self, version: usize) -> Vec<u8> {
        // Version 1 has a rule, which is even for keyframes, and flags that are set on other packets too.
        let flags = match version {
            0 => vec![0, 2 * u8::from(self.key)],
            _ => vec![0, u8::from(!self.key), 3],
        };
        let head = be16(&[version, 10 + flags.len() + self.body.len(), self.number]);
        [head, be32(&[self.time]), flags, self.body.clone()].concat()
    }
}

pub fn data(packets: &[Packet], version: usize, next: usize) -> Vec<u8> {
    let bodies = packets.iter().flat_map(|packet| packet.bytes(version));
    chunk(b"DATA", &be32(&[packets.len(), next]).into_iter().chain(bodies).collect::<Vec<_>>())
}

/// The index of stream `number` for a DATA chunk of version 0 packets at `data`.
pub fn indx(packets: &[Packet], number: usize, data: usize) -> Vec<u8> {
    let (mut records, mut at, mut last) = (Vec::new(), data + 18, None);
    for (count, packet) in packets.iter().enumerate() {
        if packet.number == number && packet.key && last.replace(packet.time) != Some(packet.time) {
            records.extend([be16(&[0]), be32(&[packet.time, at, count])].concat());
        }
        at += 12 + packet.body.len();
    }
    chunk(b"INDX", &[be32(&[records.len() / 14]), be16(&[number]), be32(&[0]), records].concat())
}

/// A file of one stream.
pub fn simple(description: &[u8], packets: &[Packet]) -> Vec<u8> {
    [start(), prop(0, 0), mdpr(0, "x/y", description), data(packets, 0, 0)].concat()
}

pub fn row(stream: usize, pts: usize, key: bool, data: &[u8]) -> Row {
    Row { stream, pts: pts as u64, key, eor: false, data: data.to_vec() }
}

/// A frame as FFmpeg's decoders take it.
pub fn with_table(slices: &[&[u8]]) -> Vec<u8> {
    let (mut frame, mut offset) = (vec![slices.len() as u8 - 1], 0u32);
    for slice in slices {
        frame.extend([1u32.to_le_bytes(), offset.to_le_bytes()].concat());
        offset += slice.len() as u32;
    }
    [frame, slices.concat()].concat()
}

/// The bodies of the packets for a frame in `slices`.
pub fn fragments(slices: &[&[u8]], picture: usize) -> Vec<Vec<u8>> {
    let number = |value| if value < 0x4000 { be16(&[0x4000 | value]) } else { be32(&[value]) };
    let (len, mut offset) = (slices.concat().len(), 0);
    let fragment = |(index, slice): (usize, &&[u8])| {
        let (kind, place) = if index + 1 == slices.len() { (2, slice.len()) } else { (0, offset) };
        offset += slice.len();
        let head = be16(&[kind << 14 | slices.len() << 7 | (index + 1)]);
        [head, number(len), number(place), vec![picture as u8], slice.to_vec()].concat()
    };
    slices.iter().enumerate().map(fragment).collect()
}

/// RV40 with B-frames as stream number 7 and ATRAC as number 3, with noise for payloads.
pub struct Movie {
    pub packets: Vec<Packet>,
    /// The frames, in the order in which their last packets come.
    pub rows: Vec<Row>,
}

impl Movie {
    pub fn new(seconds: usize) -> Self {
        let (mut dice, mut timeline) = (Dice(seconds as u64), Vec::new());
        for number in 0..seconds * 10 {
            // Stored as I0 P3 B1 B2 P6 B4 B5, with keyframes at uneven distances of up to 18 seconds.
            let (later, rank) = (number.div_ceil(3) * 300, number.saturating_sub(1) % 3);
            let pts = if rank == 0 { later } else { later - 300 + rank * 100 };
            let key = rank == 0 && [0, 900, 3000, 12_000].contains(&(pts % 30_000));
            let kind = if rank > 0 { 3 } else { 2 * usize::from(!key) };
            let len = 1 + dice.below(300);
            let frame = [be32(&[kind << 29 | (pts % 8192) << 6]), dice.bytes(len)].concat();
            let slices: Vec<_> = frame.chunks(120).collect();
            let bodies = fragments(&slices, number);
            timeline.extend(
                bodies.iter().map(|body| (Packet::new(7, later + rank, key, body), vec![])),
            );
            timeline.last_mut().unwrap().1.push(row(0, pts, key, &with_table(&slices)));
        }
        for time in (0..seconds * 1000).step_by(15 * 128) {
            let frames: Vec<_> = (0..15).map(|_| dice.bytes(16)).collect();
            for (index, places) in ATRAC_ROWS.iter().enumerate() {
                let body = places.map(|place| &frames[place][..]).concat();
                timeline.push((Packet::new(3, time + index * 384, index == 0, &body), vec![]));
            }
            let rows = frames.iter().zip(0..).map(|(data, at)| row(1, time + at * 128, true, data));
            timeline.last_mut().unwrap().1.extend(rows);
        }
        timeline.sort_by_key(|(packet, _)| packet.time);
        let (packets, rows): (_, Vec<_>) = timeline.into_iter().unzip();
        Self { packets, rows: rows.concat() }
    }

    pub fn declarations() -> Vec<u8> {
        let video = mdpr(7, "video/x-pn-realvideo", &video_header(b"RV40", 0x4000_8000));
        [video, mdpr(3, "audio/x-pn-realaudio", &ATRAC.header())].concat()
    }

    /// Everything before the DATA chunk.
    pub fn headers() -> Vec<u8> {
        [start(), prop(0, 0), Self::declarations()].concat()
    }

    pub fn file(&self) -> Vec<u8> {
        [Self::headers(), data(&self.packets, 0, 0)].concat()
    }

    pub fn index(&self, data: usize) -> Vec<u8> {
        [7, 3].map(|number| indx(&self.packets, number, data)).concat()
    }

    pub fn indexed_file(&self) -> Vec<u8> {
        [self.file(), self.index(Self::headers().len())].concat()
    }

    /// The movie as a SureStream file, in which each stream has a DATA chunk of its own.
    pub fn surestream(&self) -> Vec<u8> {
        let video = mdpr(7, "video/x-pn-multirate-realvideo", &video_header(b"RV40", 0));
        let audio = |number| mdpr(number, "audio/x-pn-multirate-realaudio", &ATRAC.header());
        let of = |number| -> Vec<_> {
            self.packets.iter().filter(|packet| packet.number == number).cloned().collect()
        };
        let headers = [start(), prop(0, 0), video, audio(3), audio(4)].concat();
        let second = headers.len() + data(&of(7), 1, 0).len();
        [headers, data(&of(7), 1, second), data(&of(3), 1, 0)].concat()
    }
}
