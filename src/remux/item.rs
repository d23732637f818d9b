//! What passes from one stage to the next.

use super::event::ChangeKind;
use super::patience::MAX_WAITING;
use crate::{Damage, Packet, SideData, TimeBase, Timestamp, Value};

/// A frame travels in a box, so that a stage moves only a pointer, and a [`FramePool`] uses the box again.
pub type OwnedFrame = Box<FrameBody>;

/// A frame with its payload.
pub struct FrameBody {
    /// The number of its stream: in its file until it leaves the `timeline`, and in the output after that.
    pub stream: usize,
    pub base: TimeBase,
    pub pts: u64,
    /// Its pts before any repair.
    pub read_pts: u64,
    /// No later frame of the stream has a lower pts. It is 0 for the first frames of a stream with a delay.
    pub dts: u64,
    /// Where the stream's frames so far end. The `timeline` sets this and the next.
    pub until: u64,
    /// How many earlier frames of its stream have a higher pts.
    pub reorder_depth: u32,
    pub key: bool,
    pub eor: bool,
    pub data: Vec<u8>,
    pub side_data: Option<Box<SideData>>,
    pub place: Place,
}

/// Where a frame lies in its file.
#[derive(Clone, Copy, Default)]
pub struct Place {
    pub start: u64,
    pub end: u64,
    /// In NUT: the position and the time of the syncpoint before it.
    pub syncpoint: Option<(u64, Timestamp)>,
    /// Damage lies before it, or time has gone back.
    pub is_irregular: bool,
    /// Damage or headers lie before it, across which time has gone back.
    pub is_after_break: bool,
    /// For how many moments its input had been waited when it came.
    pub moment: u64,
}

impl FrameBody {
    pub fn empty() -> OwnedFrame {
        let (stream, pts, read_pts, dts, until, reorder_depth) = Default::default();
        let ((key, eor, data, side_data, place), base) = (Default::default(), TimeBase::SECONDS);
        Box::new(Self {
            stream,
            base,
            pts,
            read_pts,
            dts,
            until,
            reorder_depth,
            key,
            eor,
            data,
            side_data,
            place,
        })
    }

    pub fn time(&self) -> Timestamp {
        self.base.at(self.pts)
    }

    pub fn decode_time(&self) -> Timestamp {
        self.base.at(self.dts)
    }

    /// About how much memory it takes.
    pub fn weight(&self) -> usize {
        size_of::<Self>() + self.data.len() + self.side_data.as_deref().map_or(0, side_data_weight)
    }

    pub fn packet(&self) -> Packet<'_> {
        let mut packet = Packet::new(self.stream, self.pts, &self.data).with_key(self.key);
        (packet.eor, packet.side_data) = (self.eor, self.side_data.as_deref());
        packet
    }

    /// The samples that its side data has a decoder drop: `name` is `SkipStart` or `SkipEnd`.
    pub fn trimmed(&self, name: &str) -> Option<u64> {
        Some(self.side_data.as_ref()?.side.get(name)?.fraction()?.0)
    }

    /// The note that it has been dealt with as `kind` says.
    pub fn change(&self, kind: ChangeKind) -> Item {
        Item::Note(Box::new(Note::Change { stream: self.stream, kind, time: self.time() }))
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
    Note(Box<Note>),
}

pub enum Note {
    /// Damage after the frames up to time `from`. It lasts until `to`, or else until the next frame.
    Loss { from: Timestamp, to: Option<Timestamp>, damage: Damage },
    /// What was done with the frame at `time`.
    Change { stream: usize, kind: ChangeKind, time: Timestamp },
}

impl Item {
    pub fn frame(&self) -> Option<&OwnedFrame> {
        if let Self::Frame(frame) = self { Some(frame) } else { None }
    }
}

/// Frames that have been written, kept for their memory. There is a list for each power of two of room.
#[derive(Default)]
pub struct FramePool {
    lists: [Vec<OwnedFrame>; 32],
    room: usize,
}

impl FramePool {
    /// A frame with a payload of `len` bytes, at most 2^31. All else about it is stale.
    pub fn take(&mut self, len: usize) -> OwnedFrame {
        let room = len.max(64).next_power_of_two();
        let used = self.lists[room.ilog2() as usize].pop().inspect(|_| self.room -= room);
        let mut frame = used.unwrap_or_else(FrameBody::empty);
        frame.data.reserve_exact(room - frame.data.len());
        frame.data.resize(len, 0);
        frame
    }

    pub fn put(&mut self, frame: OwnedFrame) {
        let room = frame.data.capacity();
        if room.is_power_of_two() && self.room + room <= MAX_WAITING {
            self.room += room;
            self.lists[room.ilog2() as usize].push(frame);
        }
    }
}
