//! The details themselves, and the names of the info fields that hold those which a stream header has no place for.

use super::{ChromaLocation, Disposition, FieldOrder, Framing, MasteringDisplay};
use crate::codec::tags::Name;

pub const BLOCK_SIZE: &str = "X-BlockSize";
pub const BIT_RATE: &str = "X-BitRate";
pub const BITS_PER_SAMPLE: &str = "X-BitsPerSample";
pub const CHANNEL_MASK: &str = "X-ChannelMask";
pub const COLOR_MATRIX: &str = "X-ColorMatrix";
pub const FULL_RANGE: &str = "X-FullRange";
pub const COLOR_PRIMARIES: &str = "X-ColorPrimaries";
pub const COLOR_TRANSFER: &str = "X-ColorTransfer";
pub const CHROMA_LOCATION: &str = "X-ChromaLocation";
pub const FIELD_ORDER: &str = "X-FieldOrder";
/// It means the same as `rotate`, the tag that FFmpeg had for this until version 4.
pub const ROTATION: &str = "X-Rotate";
pub const MIRRORED: &str = "X-Mirrored";
pub const MASTERING_DISPLAY: &str = "X-MasteringDisplay";
pub const MAX_CLL: &str = "X-MaxCLL";
pub const MAX_FALL: &str = "X-MaxFALL";
pub const FRAMING: &str = "X-Framing";
pub const LANGUAGE: &str = "Language";
pub const TITLE: &str = "Title";
pub const DISPOSITION: &str = "Disposition";

/// The comment in which FLAC files state a channel mask, in hexadecimal.
pub const FLAC_CHANNEL_MASK: &str = "WAVEFORMATEXTENSIBLE_CHANNEL_MASK";

/// Whether the info field `name` holds something that a decoder or a display needs. A language, a title, a disposition
/// and a frame rate are not counted.
pub fn is_detail_field(name: &[u8]) -> bool {
    [
        BLOCK_SIZE,
        BIT_RATE,
        BITS_PER_SAMPLE,
        CHANNEL_MASK,
        FLAC_CHANNEL_MASK,
        COLOR_MATRIX,
        FULL_RANGE,
        COLOR_PRIMARIES,
        COLOR_TRANSFER,
        CHROMA_LOCATION,
        FIELD_ORDER,
        ROTATION,
        MIRRORED,
        MASTERING_DISPLAY,
        MAX_CLL,
        MAX_FALL,
        FRAMING,
    ]
    .iter()
    .any(|known| crate::same_tag_name(known.as_bytes(), name))
}

/// What the header's `colorspace` adds for full range.
pub const FULL_RANGE_COLORSPACE: u32 = 16;

/// What a decoder and a track menu need besides the [`Stream`](crate::Stream). `None` means that nothing tells.
///
/// It borrows from the stream and its info, and allocates nothing.
///
/// ```
/// use nut::codec::{StreamDetails, tags::Name};
/// use nut::{Info, Stream, TimeBase};
///
/// let mut wanted = StreamDetails::default();
/// (wanted.codec, wanted.block_size, wanted.language) = (Name::find("wmav2"), Some(743), Some("deu".as_bytes()));
/// let (mut stream, mut info) = (Stream::audio(b"", TimeBase::MILLISECONDS, 44_100, 2), Info::default());
/// info.stream = Some(0);
/// wanted.write_to(&mut stream, &mut info.fields)?;
///
/// assert_eq!(*stream.tag, *b"\x61\x01\0\0");
/// assert_eq!(StreamDetails::new(&stream, 0, [&info]), wanted);
/// # Ok::<(), nut::Error>(())
/// ```
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct StreamDetails<'a> {
    /// FFmpeg's name for the codec, such as `h264`.
    pub codec: Option<Name>,
    /// The pixel format of raw video, such as `yuv420p`.
    pub pixel_format: Option<Name>,
    /// The sample format of PCM, such as `s16le`.
    pub sample_format: Option<Name>,
    /// The bytes in a block of audio: FFmpeg's `block_align`.
    pub block_size: Option<u32>,
    /// The nominal bits a second.
    pub bit_rate: Option<u64>,
    /// The bits of a sample or a pixel: FFmpeg's `bits_per_coded_sample`.
    pub bits_per_sample: Option<u32>,
    /// A bit for each channel's speaker, as in WAVE and FFmpeg: 3 is stereo.
    pub channel_mask: Option<u64>,
    /// The matrix of YUV video, numbered as in H.273 and FFmpeg's `AVColorSpace`. See [`Self::BT601`].
    pub color_matrix: Option<u8>,
    /// Whether video uses the full range of its samples, and not that of television.
    pub full_range: Option<bool>,
    /// A number of pictures, and the seconds that they take. It is only nominal unless the stream has `fixed_fps`.
    pub frame_rate: Option<(u32, u32)>,
    /// The first palette of compressed video with at most 8 bits a pixel: blue, green, red and an unused byte for each
    /// colour. It is the end of the global header, as in AVI.
    pub palette: Option<&'a [u8]>,
    /// The language, usually as three letters of ISO 639.
    pub language: Option<&'a [u8]>,
    /// The stream's own title.
    pub title: Option<&'a [u8]>,
    /// What the stream is for.
    pub disposition: Disposition,
    /// The colour primaries, numbered as in H.273 and FFmpeg's `AVColorPrimaries`: 1 is Rec. 709, and 9 is Rec. 2020.
    pub color_primaries: Option<u8>,
    /// The transfer function, numbered as in H.273 and FFmpeg's `AVColorTransferCharacteristic`: 1 is Rec. 709, 16 is
    /// PQ, and 18 is HLG.
    pub color_transfer: Option<u8>,
    /// Where subsampled chroma lies.
    pub chroma_location: Option<ChromaLocation>,
    /// Whether and how pictures are interlaced.
    pub field_order: Option<FieldOrder>,
    /// The degrees by which to turn a picture clockwise for display, from 0 to 359.
    pub rotation: Option<u16>,
    /// Whether to swap a picture's left and right, before its rotation.
    pub mirrored: Option<bool>,
    /// The display on which HDR video was mastered.
    pub mastering_display: Option<MasteringDisplay>,
    /// The light level of the brightest pixel, in cd/m².
    pub max_cll: Option<u16>,
    /// The mean light level of the brightest picture, in cd/m².
    pub max_fall: Option<u16>,
    /// How the frames of H.264, HEVC or AAC are packed, going by the global header. See also [`Framing::of_frame`].
    pub framing: Option<Framing>,
    /// With [`Framing::Lengths`], the bytes of each length. It follows from the global header, and is never written.
    pub nal_length_size: Option<u8>,
}

impl StreamDetails<'_> {
    /// The [`color_matrix`](Self::color_matrix) of Rec. 709.
    pub const BT709: u8 = 1;
    /// The [`color_matrix`](Self::color_matrix) of Rec. 601. H.273 also has the same matrix as number 5.
    pub const BT601: u8 = 6;
    /// H.273's number for primaries or a transfer function that are not specified. It is read as `None`.
    pub(crate) const UNSPECIFIED: u8 = 2;
}
