//! What passes from one stage to the next.

use super::event::ChangeKind;
use crate::{Damage, Packet, SideData, TimeBase, Timestamp, Value};

/// A frame with its payload.
pub struct OwnedFrame {
    /// The number of its stream: in its file until the `join`, and in the output after it.
    pub stream: usize,
    pub base: TimeBase,
    pub pts: u64,
    /// No later frame of the stream has a lower pts. It is 0 for the first frames of a stream with a delay.
    pub dts: u64,
    pub key: bool,
    pub eor: bool,
    pub data: Vec<u8>,
    pub side_data: Option<Box<SideData>>,
    /// How many earlier frames of its stream have a higher pts. The `timestamp_repair` sets it.
    pub reorder_depth: u32,
    pub place: Place,
}

/// Where a frame lies in its file.
#[derive(Clone, Copy, Default)]
pub struct Place {
    pub start: u64,
    pub end: u64,
    /// In NUT: the position and the time of the syncpoint before it.
    pub syncpoint: Option<(u64, Timestamp)>,
    /// Damage lies before it, or enough bytes for the headers of a second file.
    pub is_after_break: bool,
}

impl OwnedFrame {
    pub fn time(&self) -> Timestamp {
        self.base.at(self.pts)
    }

    pub fn decode_time(&self) -> Timestamp {
        self.base.at(self.dts)
    }

    /// About how much memory it takes.
    pub fn weight(&self) -> usize {
        size_of::<Item>() + self.data.len() + self.side_data.as_deref().map_or(0, side_data_weight)
    }

    pub fn packet(&self) -> Packet<'_> {
        let mut packet = Packet::new(self.stream, self.pts, &self.data).with_key(self.key);
        (packet.eor, packet.side_data) = (self.eor, self.side_data.as_deref());
        packet
    }

    /// The note that its pts, which was `before`, has been changed as `kind` says.
    pub fn change(&self, kind: ChangeKind, before: u64) -> Item {
        Item::Change { stream: self.stream, kind, times: [self.base.at(before), self.time()] }
    }
}

/// About how much memory `lists` take.
pub fn side_data_weight(lists: &SideData) -> usize {
    let weights = lists.side.iter().chain(lists.meta.iter()).map(|field| match field.value {
        Value::Text(data) | Value::Binary { data, .. } => size_of_val(&field) + data.len(),
        _ => size_of_val(&field),
    });
    size_of::<SideData>() + weights.sum::<usize>()
}

/// Reports travel among the frames, so that their times are shifted along.
pub enum Item {
    Frame(OwnedFrame),
    /// Damage, after the frames up to time `from`.
    Loss {
        from: Timestamp,
        damage: Damage,
    },
    /// A frame's pts before and after what was done with it.
    Change {
        stream: usize,
        kind: ChangeKind,
        times: [Timestamp; 2],
    },
    /// The timestamps start again with the next frame.
    Restart,
}

impl Item {
    pub fn frame(&self) -> Option<&OwnedFrame> {
        if let Self::Frame(frame) = self { Some(frame) } else { None }
    }

    pub fn weight(&self) -> usize {
        self.frame().map_or(size_of::<Self>(), OwnedFrame::weight)
    }
}

/// How long a stage may hold frames back to judge them by those that follow.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Pace {
    /// As long as that is of use.
    Copy,
    /// A moment, since they would die with the process.
    Capture,
    /// Not at all.
    Live,
}

impl Pace {
    /// How long a stage holds a frame of a capture, in milliseconds.
    const MOMENT: u64 = 250;

    /// Whether a frame that is decoded at `time` must go on, now that the input has reached `now`.
    pub fn is_due(self, time: Timestamp, now: Timestamp) -> bool {
        match self {
            Self::Copy => false,
            Self::Capture => now > later(time, Self::MOMENT) || time > later(now, Self::MOMENT),
            Self::Live => true,
        }
    }
}

/// `time` and `millis` milliseconds more, rounded up to a tick.
pub fn later(time: Timestamp, millis: u64) -> Timestamp {
    time.base.at(time.ticks.saturating_add(TimeBase::MILLISECONDS.at(millis).ceil_in(time.base)))
}
