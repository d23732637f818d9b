//! Follows the chain of frames and packets through the input, and passes over damage.

mod careful;
mod hidden_syncpoint;
mod quick;
mod recovery;

use super::layout::Layout;
use super::{SyncpointTime, packets};
use crate::io::InputBuffer;
use crate::syntax::frame::FrameHeader;
use crate::syntax::packet::{self, PacketHeader};
use crate::syntax::stream_header::PtsCoding;
use crate::syntax::syncpoint::Syncpoint;
use crate::syntax::{Cursor, FILE_ID};
use crate::{Buf, Error, ErrorKind, Limits, ReadOptions, Result, Source, TimeBase};
use quick::QuickCode;
use recovery::{FramePositions, Search};

/// Frames count as large if they have this many bytes on average.
const LARGE_FRAME: u64 = 1024;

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
pub struct LocatedSyncpoint {
    pub position: u64,
    pub syncpoint: Syncpoint,
    pub time: SyncpointTime,
}

impl LocatedSyncpoint {
    fn parse(body: &[u8], position: u64, layout: &Layout) -> Result<Self> {
        let syncpoint = Syncpoint::parse(&mut Cursor::new(body), &layout.main)?;
        Ok(Self { position, syncpoint, time: SyncpointTime::of(&syncpoint, &layout.main) })
    }
}

pub enum Step {
    Frame(RawFrame),
    Syncpoint(LocatedSyncpoint),
    /// Another packet starts the window. It comes again until [`Walker::pass`] or [`Walker::fail`] is called.
    Packet(PacketHeader),
    /// The span from `start` to the present position was passed over.
    Damage {
        start: u64,
        cause: Error,
    },
}

/// What a stream's next pts is decoded against.
#[derive(Clone, Copy)]
struct PtsState {
    last_pts: u64,
    /// The walker's `epoch` when `last_pts` was set. A syncpoint resets the `last_pts` of every stream, but the work
    /// waits for a stream's next frame, since a file may have thousands of streams.
    epoch: u64,
    base: TimeBase,
    coding: PtsCoding,
}

impl PtsState {
    fn reset(&mut self, sync: Option<&LocatedSyncpoint>, epoch: u64, header: &FrameHeader) {
        self.last_pts = sync.map_or(0, |sync| sync.time.last_pts(header, self.base, self.coding));
        self.epoch = epoch;
    }
}

pub struct Walker {
    limits: Limits,
    scans_payloads: bool,
    /// One for each first byte of a frame.
    quick_codes: Buf<QuickCode>,
    pts_states: Buf<PtsState>,
    /// Counts the syncpoints that have been passed.
    epoch: u64,
    /// The last syncpoint, unless damage has come since.
    sync: Option<LocatedSyncpoint>,
    /// Where the next frame or packet starts.
    next: u64,
    /// The last startcode, and the frames since.
    recent: FramePositions,
    /// The frames that were given out before the walker went back for a syncpoint that they had hidden.
    delivered: FramePositions,
    /// Where `max_distance` runs out.
    distance_end: u64,
    /// The next frame is the first after a syncpoint, and so may run past `max_distance`.
    is_first_frame: bool,

    /// No syncpoint starts between `next` and here.
    clear_to: u64,
    /// A frame that ends at or before this position is in the window, hides no syncpoint and keeps `max_distance`.
    checked_end: u64,
    /// A frame whose payload bypasses the buffer needs no check of its position if it ends at or before this one.
    direct_end: u64,
    search: Option<Search>,
    /// The bytes that recovery has gone back over.
    rewound: u64,
    finder: memchr::memmem::Finder<'static>,
}

impl Walker {
    pub fn new(options: &ReadOptions) -> Self {
        let heap = options.heap;
        Self {
            // No slice can be longer, so a frame's size and its header's always add up without overflow.
            limits: Limits {
                frame_bytes: options.limits.frame_bytes.min(isize::MAX as usize),
                ..options.limits
            },
            scans_payloads: options.scan_payloads,
            quick_codes: Buf::new(heap),
            pts_states: Buf::new(heap),
            epoch: 1,
            sync: None,
            next: 0,
            recent: FramePositions::new(heap),
            delivered: FramePositions::new(heap),
            distance_end: 0,
            is_first_frame: false,
            clear_to: 0,
            checked_end: 0,
            direct_end: 0,
            search: None,
            rewound: 0,
            finder: hidden_syncpoint::syncpoint_finder(),
        }
    }

    /// Takes the streams' timing from `layout`. Frames are accepted again after the next syncpoint.
    /// Only the first call takes memory.
    pub fn adopt(&mut self, layout: &Layout) -> Result<()> {
        self.quick_codes.clear();
        self.quick_codes.reserve_exact(256)?;
        for byte in 0..=u8::MAX {
            self.quick_codes.push(QuickCode::of(byte, layout, &self.limits))?;
        }
        self.pts_states.clear();
        self.pts_states.reserve_exact(layout.timing.len())?;
        for &(base, coding) in layout.timing.iter() {
            self.pts_states.push(PtsState { last_pts: 0, epoch: 0, base, coding })?;
        }
        self.sync = None;
        self.disable_quick_path();
        Ok(())
    }

    /// Starts afresh at `position`, where the input stands and a packet should start.
    pub fn start_at(&mut self, position: u64) {
        (self.sync, self.search, self.rewound) = (None, None, 0);
        (self.next, self.clear_to) = (position, position);
        self.disable_quick_path();
        self.recent.restart(position);
        self.delivered.restart(0);
    }

    pub fn syncpoint(&self) -> Option<&LocatedSyncpoint> {
        self.sync.as_ref()
    }

    pub fn next_position(&self) -> u64 {
        self.next
    }

    /// Whether `max_distance` leaves room for another frame before the next startcode.
    pub fn frames_may_follow(&self) -> bool {
        self.is_first_frame || self.next < self.distance_end
    }

    /// The next frame, packet or damaged span. A frame over the size limit is an error once, and then damage.
    #[inline(never)]
    pub fn step<S: Source>(&mut self, input: &mut InputBuffer<S>, layout: &Layout) -> Result<Step> {
        self.disable_quick_path();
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

    fn unit<S: Source>(
        &mut self,
        input: &mut InputBuffer<S>,
        layout: &Layout,
    ) -> Result<Option<Step>> {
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
        Ok((!self.delivered.has(frame.position)).then_some(Step::Frame(frame)))
    }

    /// Whether to look for the id of a second file here. The id's first byte may also be a whole frame, and that
    /// frame must not wait for a pipe's next byte.
    fn may_be_file_id<S: Source>(&self, input: &InputBuffer<S>, layout: &Layout) -> bool {
        let header = FrameHeader::parse(&mut Cursor::new(&FILE_ID[..1]), &layout.main.codes);
        let whole = header
            .is_ok_and(|header| layout.elided_len(&header).map(u64::from) == Some(header.size));
        !whole || self.sync.is_none() || input.window().len() > 1 || input.is_seekable()
    }

    fn packet<S: Source>(&mut self, input: &mut InputBuffer<S>, layout: &Layout) -> Result<Step> {
        let header = packets::verified_header(input, 0)?;
        if header.startcode != packet::SYNCPOINT {
            return Ok(Step::Packet(header));
        }
        let (body, _) = packets::body(input, &header, &self.limits)?;
        let located = LocatedSyncpoint::parse(body, self.next, layout)?;
        self.pass(input, layout, &header);
        (self.sync, self.is_first_frame) = (Some(located), true);
        self.epoch += 1;
        Ok(Step::Syncpoint(located))
    }

    /// Goes past the packet of the last [`Step::Packet`].
    pub fn pass<S: Source>(
        &mut self,
        input: &mut InputBuffer<S>,
        layout: &Layout,
        header: &PacketHeader,
    ) {
        self.restart_distance(input, layout);
        self.next += header.total_len();
    }

    /// Counts `max_distance` from `next`, where a startcode has been verified, and has a pipe keep the bytes from
    /// there.
    fn restart_distance<S: Source>(&mut self, input: &mut InputBuffer<S>, layout: &Layout) {
        input.expect_large_frames(
            self.recent.mean_len(self.next) >= LARGE_FRAME
                && self.next < self.direct_limit(input, layout),
        );
        self.recent.restart(self.next);
        self.distance_end = self.next + u64::from(layout.main.max_distance);
        if !input.is_seekable() {
            input.keep_from(Some(self.next).filter(|_| !layout.main.is_pipe()));
        }
    }

    /// The position up to which a payload may bypass the buffer although no checksum covers its size.
    ///
    /// If the size is false, recovery must go back for the frames that it hid. So the input must seek, and the file
    /// must go on far enough for the fault to show.
    fn direct_limit<S: Source>(&self, input: &InputBuffer<S>, layout: &Layout) -> u64 {
        let size = input.size().filter(|_| !self.scans_payloads);
        size.unwrap_or(0).saturating_sub(3 * u64::from(layout.main.max_distance))
    }
}
