//! One frame, with each check of the specification that can expose a false one.

use super::{LOW, RawFrame, Walker, swallow};
use crate::demux::layout::Layout;
use crate::demux::packets;
use crate::io::Input;
use crate::syntax::codes::flag;
use crate::syntax::frame::{FrameHeader, pts_distance};
use crate::syntax::{Cursor, FILE_ID};
use crate::{Error, ErrorKind, Result, Source};

impl Walker {
    /// The usual frame, which is suspect in no way. The last frame's payload must have been consumed.
    #[inline(always)]
    pub fn quick_frame<S: Source>(
        &mut self,
        input: &mut Input<S>,
        layout: &Layout,
    ) -> Option<RawFrame> {
        let window = input.window();
        if input.position() != self.next || window.first_chunk() == FILE_ID.first_chunk::<2>() {
            return None;
        }
        let mut cursor = Cursor::new(window);
        let Ok(header) = FrameHeader::parse(&mut cursor, &layout.main.codes) else { return None };
        let (Ok(frame), header_len) = (self.resolve(&header, layout), cursor.offset()) else {
            return None;
        };
        let len = header_len + frame.stored;
        let end = self.next + len as u64;
        let is_safe =
            end <= self.safe_end || (end <= self.bulk_end && input.would_read_directly(len));
        if !is_safe
            || frame.flags & flag::SIDE_DATA != 0
            || self.accept(input, &frame, header_len).is_err()
        {
            return None;
        }
        Some(frame)
    }

    /// Among large frames, reads the next header. An error is left for the careful path to meet again.
    #[inline(always)]
    pub fn fetch_header<S: Source>(&mut self, input: &mut Input<S>) {
        let is_due =
            input.is_sparse() && input.source_position() == self.next && self.next < self.bulk_end;
        if is_due && input.position() == self.next && input.read_header().is_ok() {
            self.safe_end = self.bulk_end.min(input.source_position());
        }
    }

    /// Among small frames, reads ahead if the window has merely run low. An error is left likewise.
    pub fn top_up<S: Source>(&mut self, input: &mut Input<S>, layout: &Layout) {
        let held = input.window().len();
        let is_due = !input.is_sparse()
            && held < LOW
            && input.position() == self.next
            && self.next < self.bulk_end;
        if is_due && input.fill(held + 1).is_ok() {
            self.scan_window(input, 0);
            self.trust_window(input, layout);
        }
    }

    fn trust_window<S: Source>(&mut self, input: &Input<S>, layout: &Layout) {
        self.safe_end = self.distance_end.min(self.clear_to).min(input.source_position());
        let is_clear = self.clear_to + 8 >= input.source_position();
        self.bulk_end =
            if is_clear { self.distance_end.min(self.bulk_limit(input, layout)) } else { 0 };
    }

    /// Works out a frame from its header, and applies the checks that do not depend on its place.
    #[inline(always)]
    fn resolve(&mut self, header: &FrameHeader, layout: &Layout) -> Result<RawFrame> {
        let bad = |kind, message| Err(Error::new(kind, message));
        let stream = usize::try_from(header.stream).unwrap_or(usize::MAX);
        let Some(clock) = self.clocks.get_mut(stream) else {
            return bad(ErrorKind::BadFrame, &"a frame names a stream that does not exist");
        };
        if clock.epoch != self.epoch {
            clock.reset(self.sync.as_ref(), self.epoch, header);
        }
        let pts = header.full_pts(clock.last_pts, clock.coding);
        if !header.has(flag::CHECKSUM) {
            if pts_distance(pts, clock.last_pts) > clock.coding.max_distance {
                return bad(
                    ErrorKind::PtsDistance,
                    &"a pts jumps by more than max_pts_distance without a checksum",
                );
            }
            if (pts & !clock.last_pts) >> 63 != 0 {
                return bad(ErrorKind::BadFrame, &"a frame's pts is negative");
            }
        }
        if header.size > self.limits.frame_bytes.min(isize::MAX as usize) as u64 {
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
        let (elision, stored) =
            (header.header_idx as u8, header.size as usize - usize::from(elided));
        Ok(RawFrame {
            position: self.next,
            stream,
            pts,
            flags: header.flags,
            stored,
            elision,
            elided,
        })
    }

    #[inline(always)]
    fn accept<S: Source>(
        &mut self,
        input: &mut Input<S>,
        frame: &RawFrame,
        header_len: usize,
    ) -> Result<()> {
        self.trail.add(self.next)?;
        self.clocks[frame.stream].last_pts = frame.pts;
        input.consume(header_len);
        self.next += (header_len + frame.stored) as u64;
        self.exempt = false;
        Ok(())
    }

    pub(super) fn careful_frame<S: Source>(
        &mut self,
        input: &mut Input<S>,
        layout: &Layout,
    ) -> Result<RawFrame> {
        let main = &layout.main;
        let (header, header_len) =
            packets::parse_at(input, 0, |cursor| FrameHeader::parse(cursor, &main.codes))?;
        let mut frame = self.resolve(&header, layout)?;
        if main.version < 4 {
            frame.flags &= !flag::SIDE_DATA;
        }
        let len = header_len + frame.stored;
        let end = self.next + len as u64;
        if main.is_pipe() {
            self.anchor_here(input, layout);
        }
        let trusted = main.is_pipe() || header.has(flag::CHECKSUM);
        if !trusted {
            if frame.stored as u64 > 2 * u64::from(main.max_distance) {
                return Err(Error::new(
                    ErrorKind::FrameSize,
                    &"a frame of over twice max_distance has no checksum",
                ));
            }
            // Some writers stretch the rule. Their frame is taken if a packet can be seen to follow it.
            if end > self.distance_end && !self.exempt && !swallow::packet_follows(input, len)? {
                return Err(Error::new(
                    ErrorKind::StartcodeDistance,
                    &"frames run past max_distance",
                ));
            }
        }

        let in_bulk = if trusted {
            input.size().is_none_or(|size| end <= size)
        } else {
            end <= self.bulk_limit(input, layout)
        };
        if !(in_bulk && input.would_read_directly(len)) || frame.flags & flag::SIDE_DATA != 0 {
            input.fill(len)?;
        }
        if trusted {
            self.clear_to = self.clear_to.max(if main.is_pipe() { self.distance_end } else { end });
        } else if in_bulk && input.is_sparse() {
            // Scanning needs a look at every byte, and false frames seldom fall back into step with large ones.
            self.clear_to = self.clear_to.max(self.distance_end);
        } else if self.hides_syncpoint(input, layout, len)? {
            return Err(Error::new(
                ErrorKind::BadFrame,
                &"a frame header reaches over a syncpoint",
            ));
        }
        self.accept(input, &frame, header_len)?;
        if !self.given.reaches(self.next) {
            self.trust_window(input, layout);
        }
        Ok(frame)
    }
}
