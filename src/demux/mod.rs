//! Reading NUT: headers, frames, recovery and seeking.
//!
//! A [`walker`] turns the input into frames and packets, and passes over damage. The [`Demuxer`] has one for
//! playing, and [`seek`] another for looking around, so that a seek that fails disturbs nothing.

mod api;
pub(crate) mod audio_video;
mod damage;
mod demuxer;
mod header_set;
mod layout;
mod measured;
mod mid_stream;
mod opening;
mod options;
mod packets;
mod seek;
mod syncpoint_time;
mod target;
pub(crate) mod time_range;
mod walker;

pub use api::{Demux, Event};
pub use damage::{Damage, DamageLog};
pub use demuxer::Demuxer;
pub(crate) use layout::Layout;
pub use measured::{FrameLength, Measured};
pub use opening::probe;
pub use options::ReadOptions;
#[cfg(feature = "draft2004")]
pub(crate) use packets::parse_at;
pub(crate) use syncpoint_time::SyncpointTime;
#[cfg(any(feature = "ogg", feature = "realmedia"))]
pub(crate) use target::Boundary;
pub use target::{Keyframe, Landing, Seek, Target};
