//! The types of a stream's details.

use std::ffi::{c_char, c_int};

use crate::MasteringDisplay;

/// The range of a picture's samples. The values are those of FFmpeg's `AVColorRange`.
#[repr(C)]
pub enum nut_color_range_tt {
    /// Neither the file nor the host has stated it.
    NUT_RANGE_UNKNOWN = 0,
    /// That of television: 16 to 235 for 8 bits of luma.
    NUT_RANGE_LIMITED = 1,
    /// Every value.
    NUT_RANGE_FULL = 2,
}

/// What a stream is for. Each bit has the value of FFmpeg's `AV_DISPOSITION_` of the same name.
#[repr(C)]
pub enum nut_disposition_tt {
    /// The stream to play if the user chooses none.
    NUT_DISPOSITION_DEFAULT = 1,
    /// A translation.
    NUT_DISPOSITION_DUB = 2,
    /// The original language.
    NUT_DISPOSITION_ORIGINAL = 4,
    /// A commentary.
    NUT_DISPOSITION_COMMENT = 8,
    /// The words of a song.
    NUT_DISPOSITION_LYRICS = 16,
    /// Music to sing to.
    NUT_DISPOSITION_KARAOKE = 32,
}

/// Where a chroma sample lies among the luma samples that share it. The values are those of FFmpeg's
/// `AVChromaLocation`.
#[repr(C)]
pub enum nut_chroma_location_tt {
    /// Neither the file nor the host has stated it.
    NUT_CHROMA_UNKNOWN = 0,
    /// As in MPEG-2 and H.264.
    NUT_CHROMA_LEFT = 1,
    /// As in JPEG and MPEG-1.
    NUT_CHROMA_CENTER = 2,
    /// As in Rec. 2020.
    NUT_CHROMA_TOP_LEFT = 3,
    /// Between the upper two.
    NUT_CHROMA_TOP = 4,
    /// On the lower left one.
    NUT_CHROMA_BOTTOM_LEFT = 5,
    /// Between the lower two.
    NUT_CHROMA_BOTTOM = 6,
}

/// Whether pictures are interlaced, and which field is shown first.
#[repr(C)]
pub enum nut_field_order_tt {
    /// Neither the file nor the host has stated it.
    NUT_FIELDS_UNKNOWN = 0,
    /// Not interlaced.
    NUT_FIELDS_PROGRESSIVE = 1,
    /// The field with the top row comes first.
    NUT_FIELDS_TOP_FIRST = 2,
    /// The other field comes first.
    NUT_FIELDS_BOTTOM_FIRST = 3,
}

/// How the frames of H.264, HEVC or AAC are packed.
#[repr(C)]
pub enum nut_framing_tt {
    /// The stream has another codec.
    NUT_FRAMING_UNKNOWN = 0,
    /// H.264 or HEVC with a start code before each NAL unit. The global header has start codes too, or is empty.
    NUT_FRAMING_ANNEX_B = 1,
    /// H.264 or HEVC with a length before each NAL unit, as in MP4. The global header is an avcC or hvcC record.
    NUT_FRAMING_LENGTHS = 2,
    /// AAC with an ADTS header before each frame, and no global header.
    NUT_FRAMING_ADTS = 3,
    /// AAC with nothing before a frame, as in MP4. The global header is an AudioSpecificConfig.
    NUT_FRAMING_BARE = 4,
}

/// The display on which HDR video was mastered, as in SMPTE ST 2086. A colour is its x and y in CIE 1931, in units of
/// 1/50000.
#[repr(C)]
#[derive(Clone, Copy, Default)]
pub struct nut_mastering_display_tt {
    /// The red primary.
    pub red: [u16; 2],
    /// The green primary.
    pub green: [u16; 2],
    /// The blue primary.
    pub blue: [u16; 2],
    /// The white point.
    pub white: [u16; 2],
    /// The highest luminance, in units of 1/10000 cd/m2.
    pub max_luminance: u32,
    /// The lowest luminance, in the same units.
    pub min_luminance: u32,
}

// The two types have the same fields, but only the C one has a fixed layout. Keeping them apart means that no change to
// the Rust API can alter the ABI.
impl From<MasteringDisplay> for nut_mastering_display_tt {
    fn from(display: MasteringDisplay) -> Self {
        let MasteringDisplay { red, green, blue, white, max_luminance, min_luminance } = display;
        Self { red, green, blue, white, max_luminance, min_luminance }
    }
}

impl From<nut_mastering_display_tt> for MasteringDisplay {
    fn from(given: nut_mastering_display_tt) -> Self {
        let nut_mastering_display_tt { red, green, blue, white, max_luminance, min_luminance } =
            given;
        Self { red, green, blue, white, max_luminance, min_luminance }
    }
}

/// What a decoder and a track menu need besides the `nut_stream_header_tt`. A field that is not known is 0 or NULL.
/// `nut_stream_details` fills it, and `nut_muxer_extras_tt` takes it.
#[repr(C)]
#[derive(Clone, Copy, Default)]
pub struct nut_stream_details_tt {
    /// Set this to `sizeof` the struct.
    pub size: usize,
    /// FFmpeg's name for the codec, such as "h264", as `avcodec_descriptor_get_by_name` takes it.
    pub codec: *const c_char,
    /// The pixel format of raw video, such as "yuv420p".
    pub pixel_format: *const c_char,
    /// The sample format of PCM, such as "s16le".
    pub sample_format: *const c_char,
    /// The language, usually as three letters of ISO 639.
    pub language: *const c_char,
    /// The stream's own title, in UTF-8.
    pub title: *const c_char,
    /// The global header as libavcodec takes it. It is the stream's `codec_specific`, except that Xiph headers stored
    /// as "Oggless Xiph codecs" prescribes are converted to FFmpeg's form. A muxer does not read it.
    pub extradata: *const u8,
    /// The bytes of `extradata`.
    pub extradata_len: usize,
    /// The first palette of compressed video with at most 8 bits a pixel: blue, green, red and an unused byte for each
    /// colour.
    pub palette: *const u8,
    /// The nominal bits a second.
    pub bit_rate: i64,
    /// A bit for each channel's speaker, as in WAVE and FFmpeg: 3 is stereo.
    pub channel_mask: u64,
    /// The number of colours in `palette`, at most 256.
    pub palette_colors: c_int,
    /// The bytes in a block of audio: FFmpeg's `block_align`.
    pub block_size: c_int,
    /// The bits of a sample or a pixel: FFmpeg's `bits_per_coded_sample`.
    pub bits_per_sample: c_int,
    /// The matrix of YUV video, numbered as in H.273 and FFmpeg's `AVColorSpace`: 1 is Rec. 709, and 6 is Rec. 601.
    pub color_matrix: c_int,
    /// A `nut_color_range_tt`.
    pub color_range: c_int,
    /// The frame rate is this many pictures in `frame_rate_den` seconds. It is only nominal unless the stream has
    /// `fixed_fps`.
    pub frame_rate_num: c_int,
    /// The denominator of the frame rate.
    pub frame_rate_den: c_int,
    /// Bits of `nut_disposition_tt`.
    pub disposition: c_int,
    /// The colour primaries, numbered as in H.273 and FFmpeg's `AVColorPrimaries`: 1 is Rec. 709, and 9 is Rec. 2020.
    /// A muxer takes 2, "unspecified", as 0.
    pub color_primaries: c_int,
    /// The transfer function, numbered as in H.273 and FFmpeg's `AVColorTransferCharacteristic`: 1 is Rec. 709, 16 is
    /// PQ, and 18 is HLG. A muxer takes 2 as 0.
    pub color_transfer: c_int,
    /// A `nut_chroma_location_tt`.
    pub chroma_location: c_int,
    /// A `nut_field_order_tt`.
    pub field_order: c_int,
    /// The degrees by which to turn a picture clockwise for display, from 0 to 359.
    pub rotation: c_int,
    /// Whether to swap a picture's left and right, before its rotation.
    pub mirrored: c_int,
    /// The light level of the brightest pixel, in cd/m2, up to 65535.
    pub max_cll: c_int,
    /// The mean light level of the brightest picture, in cd/m2, up to 65535.
    pub max_fall: c_int,
    /// The display on which HDR video was mastered.
    pub mastering_display: nut_mastering_display_tt,
    /// A `nut_framing_tt`, going by the global header; see also `nut_frame_framing`. A muxer stores it only if the
    /// global header implies the codec's other framing.
    pub framing: c_int,
    /// With `NUT_FRAMING_LENGTHS`, the bytes of each length. A muxer does not read it.
    pub nal_length_size: c_int,
}

/// cbindgen:ignore
pub(super) const COLOR_LEN: usize = 4;
