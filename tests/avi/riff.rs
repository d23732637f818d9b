//! Builds AVI files from the structures of Microsoft's and OpenDML's documents.

pub fn words(values: &[u32]) -> Vec<u8> {
    values.iter().flat_map(|value| value.to_le_bytes()).collect()
}

pub fn chunk(id: &[u8], body: &[u8]) -> Vec<u8> {
    [id, &words(&[body.len() as u32]), body, &[0][..body.len() % 2]].concat()
}

pub fn list(id: &[u8], kind: &[u8], body: &[u8]) -> Vec<u8> {
    chunk(id, &[kind, body].concat())
}

pub fn strh(kind: &[u8], scale: u32, rate: u32, start: u32, sample_size: u32) -> Vec<u8> {
    chunk(
        b"strh",
        &[kind, &words(&[0, 0, 0, 0, scale, rate, start, 0, 0, 0, sample_size, 0, 0])].concat(),
    )
}

/// The headers of a video stream of 25 frames a second.
pub fn bitmap(tag: &[u8], width: u32, height: i32, bits: u32, extra: &[u8]) -> Vec<u8> {
    let format =
        [&words(&[40, width, height as u32, 1 | bits << 16]), tag, &[0; 20], extra].concat();
    [strh(b"vids", 1, 25, 0, 0), chunk(b"strf", &format)].concat()
}

pub fn video(tag: &[u8]) -> Vec<u8> {
    bitmap(tag, 16, 16, 24, &[])
}

/// The `strf` of stereo sound with 16 bits.
pub fn wave(number: u32, rate: u32, align: u32, extra: &[u8]) -> Vec<u8> {
    let fixed = words(&[number | 2 << 16, rate, 0, align | 16 << 16]);
    chunk(b"strf", &[&fixed, &(extra.len() as u16).to_le_bytes()[..], extra].concat())
}

/// The headers of PCM with 1000 samples a second.
pub fn pcm() -> Vec<u8> {
    [strh(b"auds", 1, 1000, 0, 4), wave(1, 1000, 4, &[])].concat()
}

/// A chunk's identifier, whether the index calls it a keyframe, and its data.
pub type Piece = (&'static [u8; 4], bool, Vec<u8>);

pub fn pieces(id: &'static [u8; 4], chunks: impl IntoIterator<Item = Vec<u8>>) -> Vec<Piece> {
    chunks.into_iter().map(|data| (id, false, data)).collect()
}

pub fn header(streams: &[Vec<u8>]) -> Vec<u8> {
    let lists = streams.iter().flat_map(|stream| list(b"LIST", b"strl", stream));
    list(b"LIST", b"hdrl", &chunk(b"avih", &[0; 56]).into_iter().chain(lists).collect::<Vec<_>>())
}

/// The `movi` list, and the offset of each chunk from the word `movi`.
pub fn movie(pieces: &[Piece]) -> (Vec<u8>, Vec<u32>) {
    let (mut body, mut offsets) = (Vec::new(), Vec::new());
    for (id, _, data) in pieces {
        offsets.push(4 + body.len() as u32);
        body.extend(chunk(*id, data));
    }
    (list(b"LIST", b"movi", &body), offsets)
}

#[derive(Clone, Copy, PartialEq)]
pub enum Idx1 {
    None,
    Relative,
    Absolute,
}

pub fn file_with(streams: &[Vec<u8>], pieces: &[Piece], idx1: Idx1, trailer: &[u8]) -> Vec<u8> {
    let (header, (movie, offsets)) = (header(streams), movie(pieces));
    let base = if idx1 == Idx1::Absolute { 12 + header.len() as u32 + 8 } else { 0 };
    let entries = pieces.iter().zip(offsets).flat_map(|((id, key, data), offset)| {
        [&id[..], &words(&[u32::from(*key) << 4, base + offset, data.len() as u32])].concat()
    });
    let index =
        if idx1 == Idx1::None { vec![] } else { chunk(b"idx1", &entries.collect::<Vec<_>>()) };
    list(b"RIFF", b"AVI ", &[&header, &movie, &index, trailer].concat())
}

pub fn file(streams: &[Vec<u8>], pieces: &[Piece]) -> Vec<u8> {
    file_with(streams, pieces, Idx1::Relative, &[])
}

/// An OpenDML file of one video stream, with a `RIFF` and an index for each of `parts`.
pub fn open_dml(stream: &[u8], parts: &[&[Piece]]) -> Vec<u8> {
    let header = |tables: &[u32]| {
        let entries: Vec<_> = tables.iter().flat_map(|&at| [at, 0, 0, 0]).collect();
        let body =
            [&words(&[4, tables.len() as u32]), &b"00dc"[..], &[0; 12], &words(&entries)].concat();
        header(&[[stream, &chunk(b"indx", &body)].concat()])
    };
    let mut tables = vec![0; parts.len()];
    let mut file = Vec::new();
    // The second pass knows where the tables are.
    for _ in 0..2 {
        file.clear();
        for (number, part) in parts.iter().enumerate() {
            let (kind, front) =
                if number == 0 { (b"AVI ", header(&tables)) } else { (b"AVIX", vec![]) };
            let (movie, offsets) = movie(part);
            let start = (file.len() + 12 + front.len()) as u32;
            let mut table = [
                &words(&[2 | 1 << 24, part.len() as u32]),
                &b"00dc"[..],
                &words(&[start + 8, 0, 0]),
            ]
            .concat();
            for ((_, key, data), offset) in part.iter().zip(offsets) {
                table.extend(words(&[offset + 8, data.len() as u32 | u32::from(!key) << 31]));
            }
            tables[number] = start + movie.len() as u32;
            let movie = chunk(b"LIST", &[&movie[8..], &chunk(b"ix00", &table)].concat());
            file.extend(list(b"RIFF", kind, &[front, movie].concat()));
        }
    }
    file
}

/// A frame of MP3 at 48 kHz and 32 kbit/s: 96 bytes and 1152 samples.
pub fn mp3(filler: u8) -> Vec<u8> {
    [&[0xFF, 0xFB, 0x14, 0][..], &[filler; 92]].concat()
}

/// An MPEG-4 layer header with 25 ticks a second, and so five bits in a time increment.
pub fn vol(low_delay: bool) -> Vec<u8> {
    // Advanced Simple, square pixels, control parameters for 4:2:0, a rectangle, and the resolution between markers.
    vec![0, 0, 1, 0x20, 0x08, 0x86, 0x84 | u8::from(low_delay) << 6, 0x00, 0x66]
}

/// A picture of type I, P or B, or N for one that is not coded.
pub fn vop(kind: char) -> Vec<u8> {
    let first = "IPB".find(kind).unwrap_or(1) as u8;
    vec![0, 0, 1, 0xB6, first << 6 | 0x10, if kind == 'N' { 0x4F } else { 0x6F }]
}
