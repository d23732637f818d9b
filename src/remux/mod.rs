//! Copying, cutting, joining and repairing, from any reader to any writer. Nothing is decoded.
//!
//! Every frame that a plain read gives is kept with its pts, unless it is proved false. Whatever is left out or moved
//! is reported as an [`Event`].
//!
//! ```
//! use std::io::Cursor;
//! use nut::remux::{Arrangement, Input, Options, Remux};
//! use nut::{Demux, Demuxer, Memory, Muxer, Packet, Stream, TimeBase};
//!
//! // A tenth of a second of 16-bit PCM.
//! let streams = [Stream::audio(b"PSD\x10", TimeBase::new(1, 8000).unwrap(), 8000, 1)];
//! let mut muxer = Muxer::new(Vec::new(), &streams, &[], &Default::default())?;
//! muxer.write(&Packet::new(0, 0, &[0; 1600]).with_key(true))?;
//! muxer.finish()?;
//! let file = muxer.into_inner();
//!
//! let inputs = [Input::file(Cursor::new(file.clone())), Input::file(Cursor::new(file))];
//! let options = Options::default().with_arrangement(Arrangement::InSequence);
//! let mut output = Cursor::new(Vec::new());
//! Remux::new(&inputs, &options)?.run(&mut output, |_| {})?;
//!
//! let mut demuxer = Demuxer::open(Memory(output.into_inner()), Default::default())?;
//! assert_eq!(demuxer.next_frame()?.map(|frame| frame.pts), Some(0));
//! assert_eq!(demuxer.next_frame()?.map(|frame| frame.pts), Some(800));
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! Unlike the readers and writers, this module takes its memory from the global allocator, and waits for an input that
//! has nothing for now.

// A frame passes these stages. A `feed` runs the first three for one input, or for several in sequence.
//
//   file_reader   the frames of one file, which ends where `second_file` or `joined_files` finds another
//   frame_judge   leaves out what `around_damage` proves false and what repeats, and adds what `salvage` finds
//   timeline      decides each `seam`, and has `timestamp_repair` move the frames that break the rules on order
//   cut           takes a range of time
//   sink          interleaves and writes
//
// The `plan` and the `tags` make the headers, and the `job` runs a `pass` again if it has learnt better ones.
// How long any stage waits is decided in `patience`.

mod advice;
mod around_damage;
mod bytes;
mod changes;
mod claims;
mod cut;
mod delays;
mod error;
mod event;
mod extent;
mod feed;
mod feed_info;
mod file_reader;
mod frame_judge;
mod gaps;
mod info_set;
mod input;
mod item;
mod job;
mod joined_files;
mod likeness;
mod options;
mod output;
mod pass;
mod patience;
mod plan;
mod salvage;
mod seam;
mod second_file;
mod sink;
mod stream_timeline;
mod survey;
mod tags;
mod task;
mod timeline;
mod timestamp_repair;
mod words;

pub use crate::formats::{Container, Mux};
pub use error::Error;
pub use event::{Change, ChangeKind, Event, Join, Loss, Notice, NoticeKind, Summary};
pub use input::Input;
pub use job::Remux;
pub use options::{Arrangement, IndexPlace, Options, Pick, Selector, TagEdit};
pub use output::{Output, Sequential};
pub use survey::{Period, StreamTotals, Survey, survey};
pub use task::Task;
pub use words::{ClockTime, class_name, codec_name, stream_title};
