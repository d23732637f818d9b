//! What a remux reports as it runs.

use std::fmt::{self, Display};

use super::words::{ClockTime, counted};
use crate::{Damage, Packet, Timestamp};

/// Where events go.
pub(super) type OnEvent<'a> = &'a mut dyn FnMut(Event<'_>);

/// What a remux reports. Times are those of the input before any cut, with joined files one after the other.
/// Streams have their numbers in the output.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Event<'a> {
    /// The output is written afresh, with better headers. The events so far will come again.
    NewPass,
    /// A frame goes to the writer.
    Frame(Packet<'a>),
    /// Input was passed over.
    Loss(Loss),
    /// Frames were left out, moved or found.
    Change(Change),
    /// Timestamps that started again were shifted to follow on.
    Join(Join),
    /// Something else that the user should know.
    Notice(Notice),
}

/// A stretch of time that damage took.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Loss {
    /// The number of the input.
    pub input: usize,
    /// Where the frames stop. Damage shows some way after it begins, so this is a few frames early.
    pub from: Timestamp,
    /// Where they go on, or `None` if none follows.
    pub to: Option<Timestamp>,
    /// The bytes that gave no frames. There are none if bytes are only proved to be missing.
    pub damage: Damage,
}

impl Display for Loss {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let to = self.to.map_or("the end".to_owned(), |to| ClockTime(to).to_string());
        let Damage { offset, len, cause, .. } = self.damage;
        let place =
            if len > 0 { format!("{} at", counted(len, "byte")) } else { "before".to_owned() };
        write!(
            f,
            "lost {} to {to} ({place} byte {offset}: {})",
            ClockTime(self.from),
            cause.message()
        )
    }
}

/// What was done with frames.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub enum ChangeKind {
    /// Left out: they were read just before damage showed, and their time or their place proves them false.
    ProvedFalse,
    /// Left out: they lie in the range to keep, but refer to pictures before it.
    Undecodable,
    /// Given the lowest pts that is valid, since they were out of order.
    MovedLater,
    /// Given a lower pts, since they were ahead of the frames that follow.
    MovedEarlier,
    /// Found between damage and the next syncpoint.
    Salvaged,
    /// Left out: they lie in a block that the file has twice.
    Repeated,
}

/// Frames of one stream, close to each other, with which the same was done.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Change {
    /// The number of the input.
    pub input: usize,
    /// The stream.
    pub stream: usize,
    /// What was done.
    pub kind: ChangeKind,
    /// How many frames.
    pub frames: u64,
    /// The lowest of their pts, before or after any move.
    pub from: Timestamp,
    /// The highest.
    pub to: Timestamp,
}

impl Display for Change {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let fate = match self.kind {
            ChangeKind::ProvedFalse => "next to damage left out for an impossible time or place",
            ChangeKind::Undecodable => "left out for want of a keyframe",
            ChangeKind::MovedLater => "out of order moved later",
            ChangeKind::MovedEarlier => "ahead of those that follow moved earlier",
            ChangeKind::Salvaged => "salvaged",
            ChangeKind::Repeated => "left out as the file has them twice",
        };
        let (frames, stream) = (counted(self.frames, "frame"), self.stream);
        let (from, to) = (ClockTime(self.from), ClockTime(self.to));
        write!(f, "{frames} {fate}: stream {stream}, {from} to {to}")
    }
}

/// The place at which one recording follows another.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Join {
    /// The number of the input that has the later one.
    pub input: usize,
    /// Whether it starts that input. If not, the timestamps started again within it.
    pub starts_input: bool,
    /// The time of its first frame.
    pub at: Timestamp,
    /// The gap in the sound, if another stream before it goes on for longer.
    pub silence: Option<Timestamp>,
}

impl Display for Join {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.starts_input {
            true => write!(f, "it starts at {}", ClockTime(self.at)),
            false => write!(f, "the timestamps restart, and follow on at {}", ClockTime(self.at)),
        }?;
        let reason = "of silence that keeps the sound in step with what outlasts it";
        self.silence.map_or(Ok(()), |len| write!(f, ", after {} {reason}", ClockTime(len)))
    }
}

/// What a [`Notice`] is about.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum NoticeKind {
    /// A reader's [notice](crate::Event::Notice).
    Reading,
    /// A writer's [notice](super::Mux::take_notice), or frames that came too late to be interleaved.
    Writing,
    /// A stream is left out, stored in another form than was asked for, or does not suit the others.
    Stream,
    /// FFmpeg cannot play a stream from the output.
    Playback,
    /// Tags or chapters are left out or changed.
    Tags,
    /// The side data of frames is dropped, which NUT version 4 would keep.
    SideDataNeedsVersion4,
    /// The side data of frames is dropped, since the container has no place for it.
    SideDataDropped,
    /// A cut does not start as it was asked to.
    Cut,
    /// The headers lack something that was found later, and no second pass is possible.
    HeadersOutdated,
}

/// Something that the user should know.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Notice {
    /// The number of the input that it is about, if it is about one.
    pub input: Option<usize>,
    /// What it is about.
    pub kind: NoticeKind,
    /// One line for the user. The wording may change.
    pub message: String,
}

impl Event<'_> {
    pub(super) fn notice(
        kind: NoticeKind,
        input: impl Into<Option<usize>>,
        message: impl Display,
    ) -> Self {
        Self::Notice(Notice { input: input.into(), kind, message: message.to_string() })
    }
}

/// What a remux came to.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Summary {
    /// The frames written, EOR frames aside.
    pub frames: u64,
    /// The places at which input was passed over.
    pub losses: u64,
    /// The bytes in those places.
    pub lost_bytes: u64,
}

impl Summary {
    pub(super) fn count(&mut self, event: &Event<'_>) {
        match event {
            Event::Frame(packet) => self.frames += u64::from(!packet.eor),
            Event::Loss(loss) => {
                self.losses += 1;
                self.lost_bytes = self.lost_bytes.saturating_add(loss.damage.len);
            }
            _ => {}
        }
    }
}
