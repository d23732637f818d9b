//! The public reader.

use super::frames::FrameParser;
use super::header_search::DraftHeaderSearch;
use crate::formats::replay::{Parser, Payloads, Player};
use crate::io::InputBuffer;
use crate::{
    Buf, DamageLog, Demux, Event, Info, Keyframe, Landing, ReadOptions, Result, Seek, Source,
    Stream, Timestamp,
};

/// Reads a file in the syntax of the 2004 draft.
pub struct DraftReader<S: Source> {
    header_search: DraftHeaderSearch,
    player: Player<S, FrameParser>,
}

impl<S: Source> DraftReader<S> {
    /// A reader of `source`. Nothing is read yet.
    pub fn new(source: S, options: ReadOptions) -> Self {
        Self::from_input(InputBuffer::new(source, options.heap), options)
    }

    pub(crate) fn from_input(input: InputBuffer<S>, options: ReadOptions) -> Self {
        Self {
            header_search: DraftHeaderSearch::new(input.start(), options),
            player: Player::new(input, options),
        }
    }

    pub(crate) fn input_mut(&mut self) -> &mut InputBuffer<S> {
        &mut self.player.input
    }

    fn open(&mut self) -> Result<()> {
        self.player.input.open()?;
        let (headers, parser) = self.header_search.run(&mut self.player.input)?;
        let start = parser.fork(Payloads::Unwanted)?;
        self.player.open(self.header_search.streams.take(), headers, start, parser)
    }
}

impl<S: Source> Demux for DraftReader<S> {
    fn read_headers(&mut self) -> Result<()> {
        if self.player.parser().is_some() {
            return Ok(());
        }
        self.player.latch.check()?;
        self.open().inspect_err(|error| self.player.latch.note(error))
    }

    fn info(&self) -> &[Info] {
        &self.header_search.info
    }

    fn latest_info(&self) -> Option<&Info> {
        self.player.parser()?.info.latest()
    }

    fn streams(&self) -> &[Stream] {
        self.player.streams()
    }

    fn next_event(&mut self) -> Result<Event> {
        self.read_headers()?;
        self.player.next_event()
    }

    fn read_payload(&mut self, to: &mut [u8]) -> Result<usize> {
        self.player.read_payload(to)
    }

    fn payload(&mut self) -> Result<&[u8]> {
        self.player.take(usize::MAX)
    }

    fn peek_payload(&mut self) -> Result<&[u8]> {
        self.player.peek_payload()
    }

    fn payload_offset(&self) -> Option<u64> {
        self.player.payload_offset()
    }

    fn damage(&self) -> &DamageLog {
        &self.player.damage
    }

    fn duration(&mut self) -> Result<Timestamp> {
        self.player.duration()
    }

    fn start_time(&mut self) -> Result<Timestamp> {
        self.player.start_time(&self.header_search.info)
    }

    fn end_time(&mut self) -> Result<Timestamp> {
        self.player.end_time(&self.header_search.info)
    }

    fn landing(&self) -> Option<Landing> {
        self.player.landing
    }

    fn list_keyframes(&mut self, stream: usize, list: &mut Buf<Keyframe>) -> Result<()> {
        self.player.list_keyframes(stream, list)
    }

    fn seek(&mut self, request: &Seek<'_>) -> Result<()> {
        self.player.seek(request, &self.header_search.info)
    }
}
