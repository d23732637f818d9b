//! The public reader.

use super::header::HeaderParser;
use super::movie::MovieParser;
use crate::formats::replay::{Parser, Payloads, Player};
use crate::formats::text::TextDecoder;
use crate::io::InputBuffer;
use crate::{
    Buf, DamageLog, Demux, Event, Info, Keyframe, Landing, ReadOptions, Result, Seek, Source,
    Stream, Timestamp,
};

/// Reads an AVI file.
///
/// ```no_run
/// use nut::{Demux, ReadOptions, Seekable, formats::avi::AviReader};
///
/// let file = std::fs::File::open("film.avi")?;
/// let mut reader = AviReader::new(Seekable(file), ReadOptions::default());
/// reader.read_headers()?;
/// while let Some(frame) = reader.next_frame()? {
///     println!("stream {} at {}: {} bytes", frame.stream, frame.pts, reader.payload()?.len());
/// }
/// # Ok::<(), std::io::Error>(())
/// ```
pub struct AviReader<S: Source> {
    header: HeaderParser,
    /// While the first frames are examined: a parser at the start of the movie, and the one that reads them.
    preview: Option<(MovieParser, MovieParser)>,
    player: Player<S, MovieParser>,
}

impl<S: Source> AviReader<S> {
    /// A reader of `source`. Nothing is read yet.
    pub fn new(source: S, options: ReadOptions) -> Self {
        Self::from_input(InputBuffer::new(source, options.heap), options)
    }

    pub(crate) fn from_input(input: InputBuffer<S>, options: ReadOptions) -> Self {
        Self {
            header: HeaderParser::new(&options),
            preview: None,
            player: Player::new(input, options),
        }
    }

    /// Has text that is not UTF-8 read by `decoder` and not as Windows-1252. Call it before the headers are read.
    pub fn set_text_decoder(&mut self, decoder: TextDecoder) {
        self.header.tags.decoder = Some(decoder);
    }

    pub(crate) fn input_mut(&mut self) -> &mut InputBuffer<S> {
        &mut self.player.input
    }

    fn open(&mut self) -> Result<()> {
        let Player { input, options, .. } = &mut self.player;
        input.open()?;
        // A file is read again from its start, by the same steps as after a seek. A pipe has to keep its first frames.
        let rereads = input.is_seekable();
        let (mut start, mut ahead) = match self.preview.take() {
            Some(parsers) => parsers,
            None => {
                let start = self.header.run(input, options)?;
                let ahead =
                    start.fork(if rereads { Payloads::Unwanted } else { Payloads::Wanted })?;
                (start, ahead)
            }
        };
        if let Err(error) = ahead.preview(input, &mut self.header.streams) {
            self.preview = Some((start, ahead));
            return Err(error);
        }
        let streams = self.header.streams.take();
        let met_end = ahead.has_met_end();
        start.settle(&streams, met_end);
        ahead.settle(&streams, met_end);
        let current = if rereads { start.fork(Payloads::Wanted)? } else { ahead };
        self.player.frame_counts = self.header.frame_counts()?;
        self.player.open(streams, (), start, current)
    }
}

impl<S: Source> Demux for AviReader<S> {
    fn read_headers(&mut self) -> Result<()> {
        if self.player.parser().is_some() {
            return Ok(());
        }
        self.player.latch.check()?;
        self.open().inspect_err(|error| self.player.latch.note(error))
    }

    fn info(&self) -> &[Info] {
        &self.header.tags.info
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
        self.player.start_time(&self.header.tags.info)
    }

    fn end_time(&mut self) -> Result<Timestamp> {
        self.player.end_time(&self.header.tags.info)
    }

    fn landing(&self) -> Option<Landing> {
        self.player.landing
    }

    fn list_keyframes(&mut self, stream: usize, list: &mut Buf<Keyframe>) -> Result<()> {
        self.player.list_keyframes(stream, list)
    }

    fn seek(&mut self, request: &Seek<'_>) -> Result<()> {
        self.player.seek(request, &self.header.tags.info)
    }
}
