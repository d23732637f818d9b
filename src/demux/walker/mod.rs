//! The chain of frames and packets.

mod frames;
mod plain;
mod recovery;
mod swallow;

use super::layout::Layout;
use super::{SyncpointTime, packets};
use crate::io::Input;
use crate::syntax::frame::FrameHeader;
use crate::syntax::packet::{self, PacketHeader};
use crate::syntax::stream_header::PtsCoding;
use crate::syntax::syncpoint::Syncpoint;
use crate::syntax::{Cursor, FILE_ID};
use crate::{Buf, Error, ErrorKind, Limits, ReadOptions, Result, Source, TimeBase};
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
    pub time: SyncpointTime,
}

impl Placed {
    fn parse(body: &[u8], position: u64, layout: &Layout) -> Result<Self> {
        let syncpoint = Syncpoint::parse(&mut Cursor::new(body), &layout.main)?;
        Ok(Self { position, syncpoint, time: SyncpointTime::of(&syncpoint, &layout.main) })
    }
}

pub enum Step {
    Frame(RawFrame),
    Syncpoint(Placed),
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
    fn reset(&mut self, sync: Option<&Placed>, epoch: u64, header: &FrameHeader) {
        self.last_pts = sync.map_or(0, |sync| sync.time.last_pts(header, self.base, self.coding));
        self.epoch = epoch;
    }
}

pub struct Walker {
    limits: Limits,
    scans_payloads: bool,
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
    pub fn new(options: &ReadOptions) -> Self {
        let heap = options.heap;
        Self {
            limits: options.limits,
            scans_payloads: options.scan_payloads,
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
            .is_ok_and(|header| layout.elided_len(&header).map(u64::from) == Some(header.size));
        !whole || self.sync.is_none() || input.window().len() > 1 || input.is_seekable()
    }

    fn packet<S: Source>(&mut self, input: &mut Input<S>, layout: &Layout) -> Result<Step> {
        let header = packets::verified_header(input, 0)?;
        if header.startcode != packet::SYNCPOINT {
            return Ok(Step::Packet(header));
        }
        let (body, _) = packets::body(input, &header, &self.limits)?;
        let placed = Placed::parse(body, self.next, layout)?;
        self.pass(input, layout, &header);
        (self.sync, self.exempt) = (Some(placed), true);
        self.epoch += 1;
        Ok(Step::Syncpoint(placed))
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
            self.trail.mean_len(self.next) >= LOW as u64
                && self.next < self.bulk_limit(input, layout),
        );
        self.trail.restart(self.next);
        self.distance_end = self.next + u64::from(layout.main.max_distance);
        if !input.is_seekable() {
            input.keep_from(Some(self.next).filter(|_| !layout.main.is_pipe()));
        }
    }

    /// How far a large payload with no checksum on its size is left to go straight to the caller. If it is false,
    /// recovery goes back for what it hid, which needs an input that seeks and an error before the end of the file.
    fn bulk_limit<S: Source>(&self, input: &Input<S>, layout: &Layout) -> u64 {
        let size = input.size().filter(|_| !self.scans_payloads);
        size.unwrap_or(0).saturating_sub(3 * u64::from(layout.main.max_distance))
    }
}
