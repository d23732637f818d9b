//! The NUT multimedia container.

#[cfg(feature = "capi")]
pub mod capi;
pub mod check;
pub mod codec;
mod demux;
mod error;
pub mod formats;
mod io;
mod limits;
mod media;
mod mem;
mod mux;
mod syntax;
mod time;

pub use demux::{
    Damage, DamageLog, Demux, Demuxer, Event, Keyframe, ReadOptions, Seek, Target, probe,
};
pub use error::{Error, ErrorKind, Message, Result};
pub use io::{Memory, Pipe, Seekable, Source};
pub use limits::Limits;
pub use media::{
    Audio, Class, Field, Fields, Frame, Info, Packet, SideData, Stream, Tag, Value, Video,
};
pub use mem::{Buf, Heap};
pub use mux::{CodeRun, Muxer, Profile, WriteOptions, guess_frame_codes};
pub use syntax::codes::flag as frame_flags;
pub use time::{DtsQueue, TimeBase, Timestamp};
