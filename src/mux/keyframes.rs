//! Where keyframes lie: for back pointers, in constant memory, and for the index.

use super::queue::Accepted;
use super::timeline::PtsState;
use crate::syntax::codes::flag;
use crate::syntax::index::{Index, Key};
use crate::{Buf, Heap, Result, Timestamp};

struct StreamKeys {
    /// The pts of the first keyframe since the last syncpoint.
    first_pts: Option<u64>,
    /// The pts of the EOR frame, while the stream is at EOR.
    eor_pts: Option<u64>,
    /// Keyframes whose pts no syncpoint has reached yet, with their syncpoints. There are `decode_delay` at most.
    pending: Buf<(u64, u64)>,
    /// The syncpoint before the last keyframe whose pts has been reached.
    reached: Option<u64>,
}

pub struct Keyframes {
    streams: Buf<StreamKeys>,
    last_syncpoint: u64,
    pub index: Option<Index>,
}

impl Keyframes {
    pub fn new(heap: Heap, stream_count: usize, indexed: bool) -> Result<Self> {
        let keys = |_| StreamKeys {
            first_pts: None,
            eor_pts: None,
            pending: Buf::new(heap),
            reached: None,
        };
        let index = indexed.then(|| Index::new(heap, stream_count)).transpose()?;
        Ok(Self {
            streams: Buf::collect(heap, (0..stream_count).map(keys))?,
            last_syncpoint: 0,
            index,
        })
    }

    #[inline(always)]
    pub fn note(&mut self, frame: &Accepted<'_>) {
        let keys = &mut self.streams[frame.stream];
        if frame.flags & flag::KEY != 0 {
            keys.first_pts.get_or_insert(frame.pts);
        }
        keys.eor_pts = (frame.flags & flag::EOR != 0).then_some(frame.pts);
    }

    /// Notes a syncpoint, and returns the position of the one that it points back to.
    ///
    /// A stream with no keyframe yet has no say, like one at EOR: no syncpoint could serve it.
    pub fn add_syncpoint(
        &mut self,
        position: u64,
        time: Timestamp,
        states: &[PtsState],
    ) -> Result<u64> {
        let mut target = position;
        for (stream, (keys, state)) in self.streams.iter_mut().zip(states).enumerate() {
            if let Some(pts) = keys.first_pts.take() {
                keys.pending.push((pts, self.last_syncpoint))?;
                if let Some(index) = &mut self.index {
                    let region = index.syncpoints.len() - 1;
                    index.keys[stream].push(Key { region, pts, eor_pts: keys.eor_pts })?;
                }
            }
            keys.pending.retain(|&(pts, syncpoint)| {
                let reached = state.base.at(pts) <= time;
                keys.reached = keys.reached.max(reached.then_some(syncpoint));
                !reached
            });
            if keys.eor_pts.is_none() {
                target = target.min(keys.reached.unwrap_or(position));
            }
        }
        if let Some(index) = &mut self.index {
            index.syncpoints.push(position & !15)?;
        }
        self.last_syncpoint = position;
        Ok(target)
    }
}
