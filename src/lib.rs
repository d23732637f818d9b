//! The NUT multimedia container: a [`Muxer`], a [`Demuxer`], a validator in [`check`], readers of Ogg, AVI and
//! RealMedia in [`formats`], and cutting, joining and repair in [`remux`].
//!
//! ```
//! use nut::{Demux, Demuxer, Memory, Muxer, Packet, Seek, Stream, Target, TimeBase};
//!
//! let streams = [Stream::video(b"Y800", TimeBase::new(1, 25).unwrap(), 2, 2)];
//! let mut muxer = Muxer::new(Vec::new(), &streams, &[], &Default::default())?;
//! for pts in 0..100 {
//!     muxer.write(&Packet::new(0, pts, &[pts as u8; 4]).with_key(pts % 10 == 0))?;
//! }
//! muxer.finish()?;
//!
//! let mut demuxer = Demuxer::open(Memory(muxer.into_inner()), Default::default())?;
//! demuxer.seek(&Seek::backward(Target::Seconds(2.3)))?;
//! assert_eq!(demuxer.next_frame()?.map(|frame| frame.pts), Some(50));
//! assert_eq!(demuxer.payload()?, [50; 4]);
//! # Ok::<(), nut::Error>(())
//! ```
//!
//! A muxer writes to any [`std::io::Write`]. [`open`] gives a [`Reader`] of a file in any container, and
//! [`Reader::open`] one of any [`Source`]: [`Seekable`] for a file, [`Pipe`] for a pipe or socket, blocking or not,
//! [`Memory`] for bytes whose payloads are to be borrowed, and [`Pushed`] for bytes that the caller hands in.
//! [`Measured`] adds the length of each frame.
//!
//! # Features
//!
//! All are on by default. A library that depends on this crate wants `default-features = false`.
//!
//! | feature | adds |
//! | --- | --- |
//! | `avi`, `ogg`, `realmedia`, `draft2004` | that container in [`formats`]; `formats` is all four |
//! | `capi` | the functions of `libnut.so.0` |
//! | `tool` | the `nuttool` program and its dependencies |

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
pub mod remux;
mod syntax;
mod time;

pub use codec::{
    ChromaLocation, Disposition, FieldOrder, Framing, MasteringDisplay, StreamDetails,
};
pub use demux::{
    Damage, DamageLog, Demux, Demuxer, Event, FrameLength, Keyframe, Landing, Measured,
    ReadOptions, Seek, Target, probe,
};
pub use error::{Error, ErrorKind, Message, Result};
pub use formats::{Reader, open};
pub use io::{FileByPath, GrowingPipe, Memory, Pipe, Pushed, Seekable, Source, enlarge_pipe};
pub use limits::Limits;
pub use media::{
    Audio, Class, Field, Fields, Frame, Info, Packet, SideData, Stream, Tag, Value, Video,
    portable_tag_name, same_tag_name,
};
pub use mem::{AllocError, Allocator, Buf, Heap};
pub use mux::{CodeRun, Muxer, Profile, StridedPlane, WriteOptions, guess_frame_codes};
pub use remux::Mux;
pub use syntax::codes::flag as frame_flags;
pub use time::{DtsQueue, TimeBase, Timestamp};

/// The library's release, such as `1.2.3`.
pub const VERSION: &str = env!("CARGO_PKG_VERSION");
