//! The careful path, which takes any frame and applies each check of the specification that can expose a false one.

use super::{PtsState, RawFrame, Walker, hidden_syncpoint};
use crate::demux::layout::Layout;
use crate::demux::packets;
use crate::io::InputBuffer;
use crate::syntax::codes::flag;
use crate::syntax::frame::{FrameHeader, pts_distance};

use crate::{Error, ErrorKind, Limits, Result, Source};

impl Walker {
    /// Reads as much as the frame at `next` needs, and consumes its header.
    pub(super) fn careful_frame<S: Source>(
        &mut self,
        input: &mut InputBuffer<S>,
        layout: &Layout,
    ) -> Result<RawFrame> {
        let main = &layout.main;
        let (header, header_len) =
            packets::parse_at(input, 0, |cursor| FrameHeader::parse(cursor, &main.codes))?;
        let stream = usize::try_from(header.stream).unwrap_or(usize::MAX);
        let Some(state) = self.pts_states.get_mut(stream) else {
            return Err(Error::new(
                ErrorKind::BadFrame,
                &"a frame names a stream that does not exist",
            ));
        };
        if state.epoch != self.epoch {
            state.reset(self.sync.as_ref(), self.epoch, &header);
        }
        let mut frame = resolve(&header, self.next, state, layout, &self.limits)?;
        if main.version < 4 {
            frame.flags &= !flag::SIDE_DATA;
        }
        let len = header_len + frame.stored;
        let end = self.next + len as u64;
        input.will_need(len);
        if main.is_pipe() {
            self.restart_distance(input, layout);
        }
        let trusted = main.is_pipe() || header.has(flag::CHECKSUM);
        if !trusted {
            if frame.stored as u64 > 2 * u64::from(main.max_distance) {
                return Err(Error::new(
                    ErrorKind::FrameSize,
                    &"a frame of over twice max_distance has no checksum",
                ));
            }
            // Some writers let the last frame before a startcode run past `max_distance`.
            if end > self.distance_end
                && !self.is_first_frame
                && !hidden_syncpoint::packet_follows(input, len)?
            {
                return Err(Error::new(
                    ErrorKind::StartcodeDistance,
                    &"frames run past max_distance",
                ));
            }
        }

        let may_bypass = if trusted {
            input.size().is_none_or(|size| end <= size)
        } else {
            end <= self.direct_limit(input, layout)
        };
        if !(may_bypass && input.would_read_directly(len)) || frame.flags & flag::SIDE_DATA != 0 {
            input.fill(len)?;
        }
        if trusted {
            self.clear_to = self.clear_to.max(if main.is_pipe() { self.distance_end } else { end });
        } else if may_bypass && input.is_sparse() {
            // These payloads bypass the buffer, so they cannot be scanned. A false frame among large ones seldom ends
            // exactly on a true header, so the next header exposes it.
            self.clear_to = self.clear_to.max(self.distance_end);
        } else if self.hides_syncpoint(input, layout, len)? {
            return Err(Error::new(
                ErrorKind::BadFrame,
                &"a frame header reaches over a syncpoint",
            ));
        }
        self.recent.add(self.next)?;
        input.consume(header_len);
        (self.pts_states[stream].last_pts, self.next, self.is_first_frame) =
            (frame.pts, end, false);
        if !self.delivered.reaches(self.next) {
            self.enable_quick_path(input, layout);
        }
        Ok(frame)
    }
}

/// Works out the frame at `position` from its header, and applies the checks that do not depend on that position.
/// `state` is that of the frame's stream.
fn resolve(
    header: &FrameHeader,
    position: u64,
    state: &PtsState,
    layout: &Layout,
    limits: &Limits,
) -> Result<RawFrame> {
    let bad = |kind, message| Err(Error::new(kind, message));
    let pts = header.full_pts(state.last_pts, state.coding);
    if !header.has(flag::CHECKSUM) {
        if pts_distance(pts, state.last_pts) > state.coding.max_distance {
            return bad(
                ErrorKind::PtsDistance,
                &"a pts jumps by more than max_pts_distance without a checksum",
            );
        }
        if (pts & !state.last_pts) >> 63 != 0 {
            return bad(ErrorKind::BadFrame, &"a frame's pts is negative");
        }
    }
    if header.size > limits.frame_bytes as u64 {
        return match header.has(flag::CHECKSUM)
            || header.size <= 2 * u64::from(layout.main.max_distance)
        {
            true => bad(ErrorKind::LimitExceeded, &"a frame is larger than the limit"),
            false => {
                bad(ErrorKind::FrameSize, &"a frame is far too large to go without a checksum")
            }
        };
    }
    let Some(elided) = layout.elided_len(header) else {
        return bad(
            ErrorKind::BadFrame,
            &"a frame's elision header does not exist or does not fit",
        );
    };
    Ok(RawFrame {
        position,
        stream: header.stream as usize,
        pts,
        flags: header.flags,
        stored: header.size as usize - usize::from(elided),
        elision: header.header_idx as u8,
        elided,
    })
}
