//! One reader for every container, chosen by the first bytes of the input.

use std::fs::File;
use std::path::Path;

use super::text::TextDecoder;
use crate::io::InputBuffer;
use crate::syntax::FILE_ID;
use crate::{
    Buf, DamageLog, Demux, Demuxer, Error, ErrorKind, Event, Info, Keyframe, Landing, ReadOptions,
    Result, Seek, Seekable, SideData, Source, Stream, Timestamp,
};

/// No file that holds a stream is shorter, and the NUT draft can be told from NUT within this many bytes.
const SHORTEST_FILE: usize = 48;

/// Opens the file at `path`, whatever its container, and reads its headers.
///
/// ```no_run
/// use nut::Demux;
///
/// let mut reader = nut::open("movie.nut")?;
/// while let Some(frame) = reader.next_frame()? {
///     println!("stream {} at {}: {} bytes", frame.stream, frame.pts, reader.payload()?.len());
/// }
/// # Ok::<(), nut::Error>(())
/// ```
pub fn open(path: impl AsRef<Path>) -> Result<Reader<Seekable<File>>> {
    let file = File::open(path).map_err(|error| Error::io(&"cannot open the file", &error))?;
    Reader::open(Seekable(file), ReadOptions::default())
}

/// A container that this build of the library reads.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Format {
    /// NUT of version 2, 3 or 4.
    Nut,
    /// The NUT draft of 2004.
    #[cfg(feature = "draft2004")]
    Draft2004,
    /// Ogg.
    #[cfg(feature = "ogg")]
    Ogg,
    /// AVI.
    #[cfg(feature = "avi")]
    Avi,
    /// RealMedia, or bare RealAudio.
    #[cfg(feature = "realmedia")]
    RealMedia,
}

type Probe = fn(&[u8]) -> bool;

impl Format {
    /// [`probe`](Self::probe) needs no more bytes than this to tell a file that starts properly.
    pub const PROBE_LEN: usize = 64;

    /// The container that starts with `bytes`.
    pub fn probe(bytes: &[u8]) -> Option<Self> {
        // NUT is tried last: the draft shares its startcodes, and a file of any other container may happen to hold one.
        let probes: &[(Self, Probe)] = &[
            #[cfg(feature = "draft2004")]
            (Self::Draft2004, super::draft2004::probe),
            #[cfg(feature = "ogg")]
            (Self::Ogg, super::ogg::probe),
            #[cfg(feature = "avi")]
            (Self::Avi, super::avi::probe),
            #[cfg(feature = "realmedia")]
            (Self::RealMedia, super::realmedia::probe),
            (Self::Nut, crate::probe),
        ];
        probes.iter().find(|(_, probe)| probe(bytes)).map(|&(format, _)| format)
    }
}

/// A source whose container is not known yet.
pub struct Undecided<S> {
    pub(crate) input: Option<InputBuffer<S>>,
    pub(crate) options: ReadOptions,
    /// Whether containers other than NUT are looked for.
    pub(crate) any_format: bool,
    damage: DamageLog,
}

impl<S: Source> Undecided<S> {
    /// Fails if the input ends before its container can be told, so that nothing is decided until it has grown.
    fn ensure_enough_bytes(&mut self) -> Result<()> {
        let input = self.input.as_mut().ok_or(Error::UNOPENED)?;
        input.set_growing(self.options.growing);
        input.open()?;
        let bytes = input.peek(SHORTEST_FILE)?;
        if bytes.len() >= SHORTEST_FILE
            || Format::probe(bytes).is_some_and(|format| format != Format::Nut)
        {
            return Ok(());
        }
        let magics: &[&[u8]] = if self.any_format {
            &[FILE_ID, b"OggS", b"RIFF", b".RMF", b".ra\xFD"]
        } else {
            &[FILE_ID]
        };
        Err(match magics.iter().any(|magic| magic.starts_with(bytes) || bytes.starts_with(magic)) {
            true if bytes.is_empty() => Error::new(ErrorKind::Eof, &"the input is empty"),
            true => Error::new(ErrorKind::Eof, &"the input ends inside its headers"),
            false => Error::new(ErrorKind::NoHeaders, &"no NUT headers were found"),
        })
    }
}

/// Reads any container. Input that is not recognised is taken for NUT with a damaged start.
#[non_exhaustive]
#[expect(clippy::large_enum_variant, reason = "a box would not come from the host's heap")]
pub enum Reader<S: Source> {
    /// Nothing has been recognised yet.
    Undecided(Undecided<S>),
    /// NUT.
    Nut(Demuxer<S>),
    /// The NUT draft of 2004.
    #[cfg(feature = "draft2004")]
    Draft2004(super::draft2004::DraftReader<S>),
    /// Ogg.
    #[cfg(feature = "ogg")]
    Ogg(super::ogg::OggReader<S>),
    /// AVI.
    #[cfg(feature = "avi")]
    Avi(super::avi::AviReader<S>),
    /// RealMedia, or bare RealAudio.
    #[cfg(feature = "realmedia")]
    RealMedia(super::realmedia::RealMediaReader<S>),
}

/// Evaluates `$call` with `$reader` bound to the container's reader, or `$before` if there is none yet.
macro_rules! with_reader {
    ($self:ident, $reader:ident => $call:expr, $undecided:pat => $before:expr) => {
        match $self {
            Reader::Nut($reader) => $call,
            #[cfg(feature = "draft2004")]
            Reader::Draft2004($reader) => $call,
            #[cfg(feature = "ogg")]
            Reader::Ogg($reader) => $call,
            #[cfg(feature = "avi")]
            Reader::Avi($reader) => $call,
            #[cfg(feature = "realmedia")]
            Reader::RealMedia($reader) => $call,
            Reader::Undecided($undecided) => $before,
        }
    };
}

impl<S: Source> Reader<S> {
    /// A reader that has read nothing yet.
    pub fn new(source: S, options: ReadOptions) -> Self {
        let (input, damage) =
            (Some(InputBuffer::new(source, options.heap)), DamageLog::new(options.heap));
        Self::Undecided(Undecided { input, options, any_format: true, damage })
    }

    /// A reader that has read the headers, for a source that never says "again".
    pub fn open(source: S, options: ReadOptions) -> Result<Self> {
        let mut reader = Self::new(source, options);
        reader.read_headers()?;
        Ok(reader)
    }

    /// The source, such as to [push](crate::Pushed) bytes to it. It must not be read or moved.
    pub fn source_mut(&mut self) -> &mut S {
        self.input_mut().source_mut()
    }

    /// Says that an input that was [`growing`](ReadOptions::growing) is whole, so that its end is the end.
    pub fn stop_growing(&mut self) {
        if let Self::Undecided(undecided) = self {
            undecided.options.growing = false;
        }
        self.input_mut().stop_growing();
    }

    #[cfg(feature = "capi")]
    pub(crate) fn is_growing(&mut self) -> bool {
        match self {
            Self::Undecided(undecided) => undecided.options.growing,
            decided => decided.input_mut().is_growing(),
        }
    }

    /// The bytes from `position` on that have been taken from the source, if they are still held.
    pub(crate) fn buffered_from(&mut self, position: u64) -> Option<&[u8]> {
        self.input_mut().window_from(position)
    }

    fn input_mut(&mut self) -> &mut InputBuffer<S> {
        with_reader!(self, reader => reader.input_mut(), undecided => {
            undecided.input.as_mut().expect("the input is taken only for the reader that replaces this one")
        })
    }

    /// Chooses the container's reader without reading its headers, so that it can be set up first.
    /// [`read_headers`](Demux::read_headers) does this by itself.
    pub fn recognise(&mut self) -> Result<Format> {
        if let Self::Undecided(Undecided { input: slot, options, any_format, .. }) = self {
            let (mut format, options) = (None, *options);
            if let Some(input) = slot.as_mut().filter(|_| *any_format) {
                input.set_growing(options.growing);
                input.open()?;
                format = Format::probe(input.peek(Format::PROBE_LEN)?);
            }
            let input = slot.take().ok_or(Error::UNOPENED)?;
            *self = match format.unwrap_or(Format::Nut) {
                Format::Nut => Self::Nut(Demuxer::from_input(input, options)),
                #[cfg(feature = "draft2004")]
                Format::Draft2004 => {
                    Self::Draft2004(super::draft2004::DraftReader::from_input(input, options))
                }
                #[cfg(feature = "ogg")]
                Format::Ogg => Self::Ogg(super::ogg::OggReader::from_input(input, options)),
                #[cfg(feature = "avi")]
                Format::Avi => Self::Avi(super::avi::AviReader::from_input(input, options)),
                #[cfg(feature = "realmedia")]
                Format::RealMedia => {
                    Self::RealMedia(super::realmedia::RealMediaReader::from_input(input, options))
                }
            };
        }
        self.format().ok_or(Error::UNOPENED)
    }

    /// Has the tags of AVI and RealMedia that are not UTF-8 read by `decoder`, and not as Windows-1252. Call it
    /// between [`recognise`](Self::recognise) and [`read_headers`](Demux::read_headers).
    pub fn set_text_decoder(&mut self, decoder: TextDecoder) {
        match self {
            #[cfg(feature = "realmedia")]
            Self::RealMedia(reader) => reader.set_text_decoder(decoder),
            #[cfg(feature = "avi")]
            Self::Avi(reader) => reader.set_text_decoder(decoder),
            _ => _ = decoder,
        }
    }

    /// The container, once it has been recognised.
    pub fn format(&self) -> Option<Format> {
        match self {
            Self::Undecided(_) => None,
            Self::Nut(_) => Some(Format::Nut),
            #[cfg(feature = "draft2004")]
            Self::Draft2004(_) => Some(Format::Draft2004),
            #[cfg(feature = "ogg")]
            Self::Ogg(_) => Some(Format::Ogg),
            #[cfg(feature = "avi")]
            Self::Avi(_) => Some(Format::Avi),
            #[cfg(feature = "realmedia")]
            Self::RealMedia(_) => Some(Format::RealMedia),
        }
    }
}

impl<S: Source> Demux for Reader<S> {
    fn read_headers(&mut self) -> Result<()> {
        if let Self::Undecided(undecided) = self {
            undecided.ensure_enough_bytes()?;
        }
        self.recognise()?;
        with_reader!(self, reader => reader.read_headers(), _ => Err(Error::UNOPENED))
    }

    fn streams(&self) -> &[Stream] {
        with_reader!(self, reader => reader.streams(), _ => &[])
    }

    fn info(&self) -> &[Info] {
        with_reader!(self, reader => reader.info(), _ => &[])
    }

    fn next_event(&mut self) -> Result<Event> {
        with_reader!(self, reader => reader.next_event(), _ => Err(Error::UNOPENED))
    }

    fn read_payload(&mut self, to: &mut [u8]) -> Result<usize> {
        with_reader!(self, reader => reader.read_payload(to), _ => Err(Error::UNOPENED))
    }

    fn payload(&mut self) -> Result<&[u8]> {
        with_reader!(self, reader => reader.payload(), _ => Err(Error::UNOPENED))
    }

    fn peek_payload(&mut self) -> Result<&[u8]> {
        with_reader!(self, reader => reader.peek_payload(), _ => Err(Error::UNOPENED))
    }

    fn payload_offset(&self) -> Option<u64> {
        with_reader!(self, reader => reader.payload_offset(), _ => None)
    }

    fn damage(&self) -> &DamageLog {
        with_reader!(self, reader => reader.damage(), undecided => &undecided.damage)
    }

    fn side_data(&self) -> Option<&SideData> {
        with_reader!(self, reader => reader.side_data(), _ => None)
    }

    fn latest_info(&self) -> Option<&Info> {
        with_reader!(self, reader => reader.latest_info(), _ => None)
    }

    fn max_pts(&self) -> Option<Timestamp> {
        with_reader!(self, reader => reader.max_pts(), _ => None)
    }

    fn duration(&mut self) -> Result<Timestamp> {
        with_reader!(self, reader => reader.duration(), _ => Err(Error::UNOPENED))
    }

    fn start_time(&mut self) -> Result<Timestamp> {
        with_reader!(self, reader => reader.start_time(), _ => Err(Error::UNOPENED))
    }

    fn end_time(&mut self) -> Result<Timestamp> {
        with_reader!(self, reader => reader.end_time(), _ => Err(Error::UNOPENED))
    }

    fn landing(&self) -> Option<Landing> {
        with_reader!(self, reader => reader.landing(), _ => None)
    }

    fn list_keyframes(&mut self, stream: usize, list: &mut Buf<Keyframe>) -> Result<()> {
        with_reader!(self, reader => reader.list_keyframes(stream, list), _ => Err(Error::UNOPENED))
    }

    fn seek(&mut self, request: &Seek<'_>) -> Result<()> {
        with_reader!(self, reader => reader.seek(request), _ => Err(Error::UNOPENED))
    }
}
