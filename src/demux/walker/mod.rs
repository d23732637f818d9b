//! The chain of frames and packets, with each check of the specification that can expose a false frame.

mod plain;
mod recovery;
mod swallow;

use super::layout::Layout;
use super::packets;
use crate::io::Input;
use crate::syntax::codes::flag;
use crate::syntax::frame::{FrameHeader, pts_distance};
use crate::syntax::main_header::MAX_ELIDED_FRAME;
use crate::syntax::packet::{self, PacketHeader};
use crate::syntax::stream_header::PtsCoding;
use crate::syntax::syncpoint::Syncpoint;
use crate::syntax::{Cursor, FILE_ID};
use crate::{Buf, Error, ErrorKind, Heap, Limits, Result, Source, TimeBase};
use plain::PlainCode;
use recovery::{Search, Trail};

/// A window shorter than this may lack the end of a small frame.
const LOW: usize = 1024;

/// A frame whose header has been consumed.
#[derive(Clone, Copy)]
pub struct RawFrame {
    pub position: u64,
    pub stream: usize,
    pub pts: u64,
    pub flags: u32,
    /// The bytes that follow the header in the file.
    pub stored: usize,
    /// The elision header that goes before them, and its length.
    pub elision: u8,
    pub elided: u8,
}

/// A syncpoint with its position.
#[derive(Clone, Copy)]
pub struct Placed {
    pub position: u64,
    pub syncpoint: Syncpoint,
}

pub enum Step {
    Frame(RawFrame),
    /// A syncpoint, and the number of frames since the last startcode.
    Syncpoint(Placed, usize),
    /// Another packet starts the window. It comes again until [`Walker::pass`] or [`Walker::fail`] is called.
    Packet(PacketHeader),
    /// The span from `start` to the present position was passed over.
    Damage {
        start: u64,
        cause: Error,
    },
}

#[derive(Clone, Copy)]
struct Clock {
    last_pts: u64,
    /// `last_pts` holds only if this is the walker's epoch; so a syncpoint costs nothing for each stream.
    epoch: u64,
    base: TimeBase,
    coding: PtsCoding,
}

impl Clock {
    #[cold]
    fn reset(&mut self, sync: Option<&Placed>, epoch: u64) {
        (self.last_pts, self.epoch) =
            (sync.map_or(0, |sync| sync.syncpoint.time.floor_in(self.base)), epoch);
    }
}

pub struct Walker {
    limits: Limits,
    plain_codes: [PlainCode; 256],
    clocks: Buf<Clock>,
    epoch: u64,
    /// The last syncpoint, unless damage has come since.
    sync: Option<Placed>,
    /// Where the next frame or packet starts.
    next: u64,
    /// The last startcode, and the frames since.
    trail: Trail,
    /// The frames that were given out before the walker went back for a syncpoint that they had hidden.
    given: Trail,
    /// Where `max_distance` runs out.
    distance_end: u64,
    /// The next frame is the first after a syncpoint.
    exempt: bool,

    /// No syncpoint starts between `next` and here.
    clear_to: u64,
    /// A frame that ends at or before this position is in the window, and passes every check on its place.
    safe_end: u64,
    /// The same holds up to here for a frame whose payload is large enough to go straight to the caller.
    bulk_end: u64,
    search: Option<Search>,
    /// The bytes that recovery has gone back over.
    rewound: u64,
    finder: memchr::memmem::Finder<'static>,
}

impl Walker {
    pub fn new(heap: Heap, limits: Limits) -> Self {
        Self {
            limits,
            plain_codes: [PlainCode::NONE; 256],
            clocks: Buf::new(heap),
            epoch: 1,
            sync: None,
            next: 0,
            trail: Trail::new(heap),
            given: Trail::new(heap),
            distance_end: 0,
            exempt: false,

            clear_to: 0,
            safe_end: 0,
            bulk_end: 0,
            search: None,
            rewound: 0,
            finder: swallow::syncpoint_finder(),
        }
    }

    /// Takes the streams' timing from `layout`. Frames are accepted again after the next syncpoint.
    /// Only the first call takes memory.
    pub fn adopt(&mut self, layout: &Layout) -> Result<()> {
        self.clocks.clear();
        self.clocks.reserve_exact(layout.timing.len())?;
        for &(base, coding) in layout.timing.iter() {
            self.clocks.push(Clock { last_pts: 0, epoch: 0, base, coding })?;
        }
        for (byte, code) in self.plain_codes.iter_mut().enumerate() {
            *code = PlainCode::of(byte, layout, &self.limits).unwrap_or(PlainCode::NONE);
        }
        self.sync = None;
        self.distrust_window();
        Ok(())
    }

    /// Starts afresh at `position`, where the input stands and a packet should start.
    pub fn start_at(&mut self, position: u64) {
        (self.sync, self.search, self.rewound) = (None, None, 0);
        (self.next, self.clear_to) = (position, position);
        self.distrust_window();
        self.trail.restart(position);
        self.given.restart(0);
    }

    /// Has the next frame checked in full, after another user of the input has changed its window.
    pub fn distrust_window(&mut self) {
        (self.safe_end, self.bulk_end) = (0, 0);
    }

    pub fn syncpoint(&self) -> Option<&Placed> {
        self.sync.as_ref()
    }

    pub fn next_position(&self) -> u64 {
        self.next
    }

    /// Whether `max_distance` leaves room for another frame before the next startcode.
    pub fn frames_may_follow(&self) -> bool {
        self.exempt || self.next < self.distance_end
    }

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
        self.bulk_end = if is_clear { self.distance_end.min(bulk_limit(input, layout)) } else { 0 };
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
            clock.reset(self.sync.as_ref(), self.epoch);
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
        let Some(elided) = elided_len(header, layout) else {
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

    /// The next frame, packet or damaged span. A frame over the size limit is an error once, and then damage.
    #[inline(never)]
    pub fn step<S: Source>(&mut self, input: &mut Input<S>, layout: &Layout) -> Result<Step> {
        self.distrust_window();
        loop {
            let outcome = if self.search.is_some() {
                self.search_on(input)
            } else {
                self.unit(input, layout)
            };
            match outcome {
                Ok(Some(step)) => return Ok(step),
                Ok(None) => {}
                Err(error) if error.kind() == ErrorKind::Eof && self.fail_if_false(input) => {}
                Err(error) if error.is_damage() => {
                    let error = error.at(self.next);
                    self.fail(input, self.next, packets::long_packet_len(input), error);
                    if error.kind() == ErrorKind::LimitExceeded {
                        return Err(error);
                    }
                }
                Err(error) => return Err(error),
            }
        }
    }

    fn unit<S: Source>(&mut self, input: &mut Input<S>, layout: &Layout) -> Result<Option<Step>> {
        input.skip_to(self.next)?;
        let first = input.fill(1)?[0];
        if first == packet::LEAD {
            return self.packet(input, layout).map(Some);
        }
        if first == FILE_ID[0]
            && self.may_be_file_id(input, layout)
            && packets::is_file_id(input, 0)?
        {
            self.next += FILE_ID.len() as u64;
            return Ok(None);
        }
        if self.sync.is_none() {
            return Err(Error::new(ErrorKind::BadFrame, &"a frame comes before any syncpoint"));
        }
        let frame = self.careful_frame(input, layout)?;
        Ok((!self.given.has(frame.position)).then_some(Step::Frame(frame)))
    }

    /// A second file may follow. Looking at the second byte must not hold back a frame that has only one.
    fn may_be_file_id<S: Source>(&self, input: &Input<S>, layout: &Layout) -> bool {
        let header = FrameHeader::parse(&mut Cursor::new(&FILE_ID[..1]), &layout.main.codes);
        let whole = header
            .is_ok_and(|header| elided_len(&header, layout).map(u64::from) == Some(header.size));
        !whole || self.sync.is_none() || input.window().len() > 1 || input.is_seekable()
    }

    fn careful_frame<S: Source>(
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
            end <= bulk_limit(input, layout)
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

    fn packet<S: Source>(&mut self, input: &mut Input<S>, layout: &Layout) -> Result<Step> {
        let header = packets::verified_header(input, 0)?;
        if header.startcode != packet::SYNCPOINT {
            return Ok(Step::Packet(header));
        }
        let (body, _) = packets::body(input, &header, &self.limits)?;
        let placed = Placed {
            position: self.next,
            syncpoint: Syncpoint::parse(&mut Cursor::new(body), &layout.main)?,
        };
        let frames = self.trail.len();
        self.pass(input, layout, &header);
        (self.sync, self.exempt) = (Some(placed), true);
        self.epoch += 1;
        Ok(Step::Syncpoint(placed, frames))
    }

    /// Goes past the packet of the last [`Step::Packet`].
    pub fn pass<S: Source>(
        &mut self,
        input: &mut Input<S>,
        layout: &Layout,
        header: &PacketHeader,
    ) {
        self.anchor_here(input, layout);
        self.next += header.total_len();
    }

    fn anchor_here<S: Source>(&mut self, input: &mut Input<S>, layout: &Layout) {
        input.expect_large_frames(
            self.trail.mean_len(self.next) >= LOW as u64 && self.next < bulk_limit(input, layout),
        );
        self.trail.restart(self.next);
        self.distance_end = self.next + u64::from(layout.main.max_distance);
        if !input.is_seekable() {
            input.keep_from(Some(self.next).filter(|_| !layout.main.is_pipe()));
        }
    }
}

/// How far a large payload with no checksum on its size is left to go straight to the caller. If it is false, recovery
/// goes back for what it hid, which needs an input that seeks and an error before the end of the file.
fn bulk_limit<S: Source>(input: &Input<S>, layout: &Layout) -> u64 {
    input.size().unwrap_or(0).saturating_sub(3 * u64::from(layout.main.max_distance))
}

/// The length of the elision header that the frame leaves out, if there is such a header and it fits.
#[inline(always)]
fn elided_len(header: &FrameHeader, layout: &Layout) -> Option<u8> {
    if header.header_idx == 0 {
        return Some(0);
    }
    let len = layout.main.elision.get(usize::try_from(header.header_idx).ok()?)?.len();
    if header.size > MAX_ELIDED_FRAME {
        Some(0)
    } else {
        (len as u64 <= header.size).then_some(len as u8)
    }
}
