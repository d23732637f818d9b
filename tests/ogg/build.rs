//! Ogg files laid out from the specifications, with none of the library's code.

pub const CONTINUED: u8 = 1;
pub const FIRST: u8 = 2;
pub const LAST: u8 = 4;

/// Sets the checksum of the one page in `page`.
pub fn seal(page: &mut [u8]) {
    page[22..26].fill(0);
    let shift = |crc: u32, _| (crc << 1) ^ ((crc >> 31) * 0x04C1_1DB7);
    let crc = page.iter().fold(0, |crc, &byte| (0..8).fold(crc ^ u32::from(byte) << 24, shift));
    page[22..26].copy_from_slice(&crc.to_le_bytes());
}

/// The pages of a sound file.
pub fn pages(mut file: &[u8]) -> Vec<&[u8]> {
    std::iter::from_fn(|| {
        let lacing = &file.get(27..)?[..file[26].into()];
        file.split_off(
            ..27 + lacing.len() + lacing.iter().map(|&len| usize::from(len)).sum::<usize>(),
        )
    })
    .collect()
}

pub fn granule(page: &[u8]) -> i64 {
    i64::from_le_bytes(page[6..14].try_into().unwrap())
}

/// The pages of one logical stream.
#[derive(Clone)]
pub struct LogicalStream {
    serial: u32,
    pub pages: Vec<Vec<u8>>,
}

impl LogicalStream {
    pub fn new(serial: u32, headers: &[Vec<u8>]) -> Self {
        Self { serial, pages: Vec::new() }.page(FIRST, 0, &headers[..1]).page(0, 0, &headers[1..])
    }

    pub fn page(self, flags: u8, granule: i64, packets: &[Vec<u8>]) -> Self {
        let lace = |packet: &Vec<u8>| {
            [vec![255; packet.len() / 255], vec![(packet.len() % 255) as u8]].concat()
        };
        self.raw(
            flags,
            granule,
            &packets.iter().flat_map(lace).collect::<Vec<_>>(),
            &packets.concat(),
        )
    }

    pub fn raw(mut self, flags: u8, granule: i64, lacing: &[u8], body: &[u8]) -> Self {
        let numbers = [self.serial, self.pages.len() as u32, 0].map(u32::to_le_bytes).concat();
        let count = [u8::try_from(lacing.len()).unwrap()];
        let mut page =
            [b"OggS\0", &[flags][..], &granule.to_le_bytes(), &numbers, &count, lacing, body]
                .concat();
        seal(&mut page);
        self.pages.push(page);
        self
    }

    pub fn file(&self) -> Vec<u8> {
        self.pages.concat()
    }
}

/// A page of each logical in turn.
pub fn multiplex(streams: &[LogicalStream]) -> Vec<u8> {
    let most = streams.iter().map(|logical| logical.pages.len()).max().unwrap();
    (0..most)
        .flat_map(|n| streams.iter().filter_map(move |logical| logical.pages.get(n)))
        .flatten()
        .copied()
        .collect()
}

pub fn comments(magic: &[u8], list: &[&[u8]]) -> Vec<u8> {
    let mut header = [magic, b"\x02\0\0\0me", &(list.len() as u32).to_le_bytes()].concat();
    list.iter()
        .for_each(|text| header.extend([&(text.len() as u32).to_le_bytes()[..], text].concat()));
    header
}

/// Opus with a pre-skip of 312.
pub fn opus_headers(channels: u8, tags: &[&[u8]]) -> Vec<Vec<u8>> {
    vec![
        [b"OpusHead\x01", &[channels][..], b"\x38\x01\x80\xBB\0\0\0\0\0"].concat(),
        comments(b"OpusTags", tags),
    ]
}

/// A packet of 960 samples that can be told from others by `mark`.
pub fn opus_packet(mark: usize, len: usize) -> Vec<u8> {
    [0xF8].into_iter().chain((mark as u32).to_le_bytes().into_iter().cycle()).take(len).collect()
}

/// `count` pages of three packets of `len` bytes. The last 100 samples are trimmed.
pub fn opus(serial: u32, channels: u8, count: usize, len: usize) -> LogicalStream {
    let title = format!("TITLE={count} pages");
    (0..count).fold(
        LogicalStream::new(serial, &opus_headers(channels, &[title.as_bytes()])),
        |logical, n| {
            let (flags, trim) = if n + 1 == count { (LAST, 100) } else { (0, 0) };
            logical.page(
                flags,
                (n as i64 + 1) * 2880 - trim,
                &[0, 1, 2].map(|k| opus_packet(3 * n + k, len)),
            )
        },
    )
}

/// Vorbis at 44.1 kHz with blocks of 256 and 2048, and the modes short, long, short.
pub fn vorbis_headers() -> Vec<Vec<u8>> {
    let sections: [&[(u64, usize)]; 7] = [
        // A sparse codebook of four entries in two dimensions, with two values to look up.
        &[
            (0, 8),
            (0x56_4342, 24),
            (2, 16),
            (4, 24),
            (0, 1),
            (1, 1),
            (1, 6),
            (0, 2),
            (1, 6),
            (1, 4),
            (0, 64),
            (2, 5),
            (0, 6),
        ],
        // One time transform, and one floor of type 0.
        &[(0, 22), (0, 6), (0, 16), (0, 54), (0, 12)],
        // One residue, whose one classification has two books.
        &[(0, 6), (2, 16), (0, 48), (0, 24), (0, 14), (1, 3), (1, 1), (1, 5), (0, 16)],
        // One mapping.
        &[(0, 6), (0, 16), (0, 4), (0, 24)],
        &[(2, 6)],
        &[(0, 41), (1, 41), (0, 41)],
        &[(1, 1)],
    ];
    let fields = sections.concat();
    let bits: Vec<_> = fields
        .iter()
        .flat_map(|&(value, len)| (0..len).map(move |n| (value >> n & 1) as u8))
        .collect();
    let setup = bits.chunks(8).map(|byte| byte.iter().rev().fold(0, |all, bit| all << 1 | bit));
    vec![
        [b"\x01vorbis\0\0\0\0\x01\x44\xAC\0\0", &[0; 12][..], b"\xB8\x01"].concat(),
        [comments(b"\x03vorbis", &[b"title=Tone"]), vec![1]].concat(),
        b"\x05vorbis".iter().copied().chain(setup).collect(),
    ]
}

/// Vorbis packets in the given modes.
pub fn vorbis(modes: &[u8]) -> Vec<Vec<u8>> {
    modes.iter().map(|mode| vec![mode << 1, 7]).collect()
}

/// Theora 3.2.`revision`: 30 by 20 at 25 a second, pixels of 32:30, and 6 bits since the keyframe.
pub fn theora_headers(revision: u8) -> Vec<Vec<u8>> {
    let rest =
        b"\0\x02\0\x02\0\0\x1E\0\0\x14\0\0\0\0\0\x32\0\0\0\x02\0\0\x20\0\0\x1E\x02\0\0\0\0\xC0";
    vec![
        [b"\x80theora\x03\x02", &[revision][..], rest].concat(),
        comments(b"\x81theora", &[]),
        b"\x82theora.".to_vec(),
    ]
}

/// Theora packets: `K` is a keyframe, `p` another frame and `-` a repeat.
pub fn theora(kinds: &str) -> Vec<Vec<u8>> {
    let packet = |kind| match kind {
        'K' => vec![0, 1],
        'p' => vec![0x40, 2],
        _ => vec![],
    };
    kinds.chars().map(packet).collect()
}

/// Speex at 8 kHz with two frames of 160 to a packet, and one extra header.
pub fn speex_headers() -> Vec<Vec<u8>> {
    let fields = [1, 80, 8000, 0, 4, 1, 0, 160, 0, 2, 1, 0, 0].map(u32::to_le_bytes).concat();
    vec![[b"Speex   ", &[0; 20][..], &fields].concat(), comments(b"", &[]), b"extra".to_vec()]
}

/// Stereo FLAC at 44.1 kHz with a cover. `md5` is every byte of its checksum.
pub fn flac_headers(md5: u8) -> Vec<Vec<u8>> {
    let start =
        b"\x7fFLAC\x01\0\0\x02fLaC\0\0\0\x22\x10\0\x10\0\0\0\0\0\0\0\x0A\xC4\x42\xF0\0\0\x20\0";
    let picture =
        [b"\x86\0\0\x2C\0\0\0\x03\0\0\0\x09image/png", &[0; 20][..], b"\0\0\0\x03png"].concat();
    vec![[&start[..], &[md5; 16]].concat(), comments(b"\x04\0\0\x0A", &[]), picture]
}

/// A FLAC frame of 4096 samples.
pub fn flac_frame() -> Vec<u8> {
    vec![0xFF, 0xF8, 0xC9, 0x18, 0, 0]
}

/// Theora, Vorbis that trims both ends, and Opus.
pub fn mixed() -> Vec<u8> {
    let video = LogicalStream::new(1, &theora_headers(1)).page(0, 64 + 2, &theora("Kp-")).page(
        LAST,
        4 * 64 + 1,
        &theora("Kp"),
    );
    let audio = LogicalStream::new(2, &vorbis_headers()).page(0, 100, &vorbis(&[0, 2])).page(
        LAST,
        1500,
        &vorbis(&[1, 1]),
    );
    multiplex(&[video, audio, opus(3, 2, 3, 300)])
}
