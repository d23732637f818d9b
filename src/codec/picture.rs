//! The type of a coded picture, for containers that do not state it.

/// How a picture depends on others.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Picture {
    /// Decoding can start here.
    Key,
    /// It needs earlier pictures.
    Predicted,
    /// It is shown before the reference picture that precedes it.
    Bidirectional,
    Unknown,
}

/// Video codecs, grouped by how their pictures are told apart.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Family {
    Mpeg12,
    Mpeg4,
    H264,
    Hevc,
    Vc1,
    Vp9,
    /// A keyframe has these bits of its first byte clear.
    FirstByte(u8),
    IntraOnly,
    Other,
}

const TAGS: [(Family, &[u8]); 11] = [
    (Family::Mpeg12, b"MPG1MPG2MPEGPIM1PIM2MMESEM2V"),
    (Family::Mpeg4, b"FMP4DIVXDX50XVIDMP4SM4S2MP4V3IV2RMP4BLZ0DXGMSEDGUMP4WV1FXVIXSMP4LMP4"),
    (Family::H264, b"H264X264AVC1DAVCVSSH"),
    (Family::Hevc, b"HEVCH265X265HEV1HVC1"),
    (Family::Vc1, b"WMV3WVC1WMVA"),
    (Family::Vp9, b"VP90"),
    (Family::FirstByte(0xC0), b"DIV2DIV3DIV4DIV5DIV6MP42MP43MPG3AP41COL1WMV1THEO"),
    (Family::FirstByte(0x80), b"WMV2VP30VP31VP50VP60VP61VP62VP6F"),
    (Family::FirstByte(0x01), b"VP80"),
    (
        Family::IntraOnly,
        b"MJPGAVRNLJPGJPGLMJLSMJ2CHFYUFFVHDVSDDV25DV50DVHDCDVCAVDNULRGULRAULY0ULY2ULY4",
    ),
    (
        Family::IntraOnly,
        b"I420IYUVYV12YV16YV24YVU9YUY2YUYVYVYUUYVYHDYCNV12NV21Y800GREYY41BY42B444PV210",
    ),
];

impl Family {
    /// The family of the codec that has the fourcc `tag`, in either case.
    pub fn of(tag: &[u8]) -> Self {
        let lists = |tags: &[u8]| tags.chunks(4).any(|known| known.eq_ignore_ascii_case(tag));
        TAGS.iter().find(|(_, tags)| lists(tags)).map_or(Self::Other, |&(family, _)| family)
    }

    /// The type of the first picture in `frame`.
    pub fn picture(self, frame: &[u8]) -> Picture {
        let mut units = units(frame).map(|(_, unit)| unit);
        let key_if = |key| if key { Picture::Key } else { Picture::Predicted };
        let by_number = |number| match number {
            0 => Picture::Key,
            2 => Picture::Bidirectional,
            _ => Picture::Predicted,
        };
        let found = match self {
            Self::Mpeg12 => units.find_map(|unit| match unit {
                [0, _, bits, ..] => Some(by_number((bits >> 3 & 7).wrapping_sub(1))),
                _ => None,
            }),
            Self::Mpeg4 => units.find_map(|unit| match unit {
                [super::mpeg4::VOP, bits, ..] => Some(by_number(bits >> 6)),
                _ => None,
            }),
            // An IDR slice, or a recovery point. An index may know of further places to start.
            Self::H264 => units.find_map(|unit| match (unit.first()? & 31, unit.get(1)?) {
                (5, _) | (6, 6) => Some(Picture::Key),
                (1, _) => Some(Picture::Unknown),
                _ => None,
            }),
            Self::Hevc => units.find_map(|unit| match unit.first()? >> 1 {
                16..=23 => Some(Picture::Key),
                0..=15 => Some(Picture::Unknown),
                _ => None,
            }),
            // Profile 3 has a reserved bit before `show_existing_frame` and `frame_type`.
            Self::Vp9 => frame
                .first()
                .map(|byte| key_if(byte & if byte & 0x30 == 0x30 { 6 } else { 12 } == 0)),
            Self::FirstByte(mask) => frame.first().map(|byte| key_if(byte & mask == 0)),
            Self::IntraOnly => Some(Picture::Key),
            Self::Vc1 | Self::Other => None,
        };
        found.unwrap_or(Picture::Unknown)
    }
}

/// The offset of each start code prefix `00 00 01` in `bytes`, and all that follows it.
pub fn units(bytes: &[u8]) -> impl Iterator<Item = (usize, &[u8])> {
    memchr::memchr_iter(1, bytes)
        .filter(|&at| bytes[..at].ends_with(&[0, 0]))
        .map(|at| (at - 2, &bytes[at + 1..]))
}
