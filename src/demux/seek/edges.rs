//! Reading the first and the last frames of a file, for its start and its end.

use super::scan::{Found, Scanner};
use crate::demux::layout::Layout;
use crate::demux::time_range::{EndSearch, LateFrame};
use crate::demux::walker::RawFrame;
use crate::io::InputBuffer;
use crate::syntax::Cursor;
use crate::syntax::codes::flag;
use crate::{Buf, ErrorKind, ReadOptions, Result, SideData, Source, Timestamp};

/// The first span that is read before the end of the file. Each further one is four times as long.
const FIRST_SPAN: u64 = 64 << 10;

/// Shows `is_enough` the frames from `data_start` on, until it returns true or the file ends.
/// `has_started` is false at first, and kept from one call to the next.
pub fn scan_first_frames<S: Source>(
    scanner: &mut Scanner,
    input: &mut InputBuffer<S>,
    layout: &Layout,
    (data_start, has_started): (u64, &mut bool),
    mut is_enough: impl FnMut(&RawFrame) -> bool,
) -> Result<()> {
    if !*has_started {
        scanner.start(input, data_start)?;
        *has_started = true;
    }
    loop {
        match scanner.next(input, layout)? {
            Found::Frame(frame, _) if is_enough(&frame) => return Ok(()),
            Found::End => return Ok(()),
            _ => {}
        }
    }
}

pub struct EndScan {
    search: EndSearch,
    options: ReadOptions,
    span: u64,
    /// Where the span under way starts.
    from: Option<u64>,
    /// A frame whose payload is awaited.
    frame: Option<RawFrame>,
    side_data: SideData,
    /// An elided frame, put together.
    joined: Buf<u8>,
}

impl EndScan {
    pub fn new(search: EndSearch, options: ReadOptions) -> Self {
        let (side_data, joined) = (SideData::new(options.heap), Buf::new(options.heap));
        Self { search, options, span: FIRST_SPAN, from: None, frame: None, side_data, joined }
    }

    pub fn run<S: Source>(
        &mut self,
        scanner: &mut Scanner,
        input: &mut InputBuffer<S>,
        layout: &Layout,
        data_start: u64,
    ) -> Result<Timestamp> {
        loop {
            let Some(from) = self.from else {
                let from = scanner.end().saturating_sub(self.span).max(data_start);
                scanner.start(input, from)?;
                self.search.begin_span();
                self.from = Some(from);
                continue;
            };
            if let Some(frame) = self.frame {
                match self
                    .note(&frame, input, layout)
                    .map_err(|error| scanner.without_waiting(input, error))
                {
                    // A frame that is cut, or whose side data is broken, is not given by a plain read either.
                    Err(error) if error.kind() != ErrorKind::Eof && !error.is_damage() => {
                        return Err(error);
                    }
                    _ => self.frame = None,
                }
            }
            match scanner.next(input, layout)? {
                Found::Frame(frame, _) => self.frame = Some(frame),
                Found::End if from <= data_start || self.search.is_settled() => {
                    return Ok(self.search.end());
                }
                Found::End => (self.from, self.span) = (None, self.span.saturating_mul(4)),
                Found::Syncpoint(_) | Found::Damage => {}
            }
        }
    }

    /// Shows the search `frame`, whose stored bytes start the window.
    fn note<S: Source>(
        &mut self,
        frame: &RawFrame,
        input: &mut InputBuffer<S>,
        layout: &Layout,
    ) -> Result<()> {
        let (mut len, mut trimmed) = (frame.stored + usize::from(frame.elided), 0);
        let has_side_data = frame.flags & flag::SIDE_DATA != 0;
        self.joined.clear();
        if has_side_data || self.search.needs_payload(frame.stream, len) {
            let stored = &input.fill(frame.stored)?[..frame.stored];
            let mut cursor =
                Cursor::new(&stored[..stored.len().min(self.options.limits.packet_bytes)]);
            if has_side_data {
                self.side_data.clear();
                layout
                    .info_coding(&self.options)
                    .parse_side_data(&mut cursor, &mut self.side_data)?;
                let samples = self.side_data.side.get("SkipEnd").and_then(|value| value.fraction());
                (len, trimmed) = (len - cursor.offset(), samples.map_or(0, |(samples, _)| samples));
            }
            if self.search.needs_payload(frame.stream, len) {
                let elided =
                    layout.main.elision.get(frame.elision.into()).filter(|_| frame.elided > 0);
                self.joined.extend(elided.unwrap_or_default())?;
                self.joined.extend(&stored[cursor.offset()..])?;
            }
        }
        let (stream, pts, key) = (frame.stream, frame.pts, frame.flags & flag::KEY != 0);
        self.search.note(&LateFrame { stream, pts, key, len, payload: &self.joined, trimmed });
        Ok(())
    }
}
