//! What a container has to know of codecs: their tags, their headers and the lengths of their frames.

pub(crate) mod aac;
pub(crate) mod ac3;
#[cfg_attr(not(feature = "avi"), allow(dead_code))]
mod bits;
mod dependence;
mod details;
pub mod ffmpeg;
#[cfg_attr(not(feature = "ogg"), allow(dead_code))]
pub(crate) mod flac;
mod lengths;
pub(crate) mod mpeg_audio;
mod nal_lengths;
#[cfg_attr(not(feature = "ogg"), allow(dead_code))]
pub(crate) mod opus;
#[cfg_attr(not(feature = "avi"), allow(dead_code, unused_imports))]
pub(crate) mod picture;
pub mod raw;
#[cfg(feature = "realmedia")]
pub(crate) mod realvideo;
mod setup;
#[cfg_attr(not(feature = "ogg"), allow(dead_code))]
pub(crate) mod speex;
pub(crate) mod sync;
pub mod tags;
#[cfg(feature = "ogg")]
pub(crate) mod theora;
pub(crate) mod vorbis;
mod vorbis_lengths;
pub mod xiph;

pub use dependence::{can_reorder, frames_stand_alone};
#[cfg(feature = "capi")]
pub(crate) use details::FileDetails;
pub use details::{
    ChromaLocation, Detail, Disposition, FieldOrder, Framing, MasteringDisplay, StreamDetails,
    is_detail_field,
};
pub use lengths::FrameLengths;
pub use picture::decode_delay;
pub(crate) use setup::decoder_setup;
