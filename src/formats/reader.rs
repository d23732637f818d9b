//! One reader for every container, chosen by the first bytes of the input.

use super::text::TextDecoder;
use crate::io::Input;
use crate::{
    Buf, DamageLog, Demux, Demuxer, Error, Event, Info, Keyframe, ReadOptions, Result, Seek,
    SideData, Source, Stream, Timestamp,
};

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
        // The draft shares its startcodes with NUT, and any other file may hold a piece of one.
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
    pub(crate) input: Option<Input<S>>,
    pub(crate) options: ReadOptions,
    /// Whether containers other than NUT are looked for.
    pub(crate) any_format: bool,
    damage: DamageLog,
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
            (Some(Input::new(source, options.heap)), DamageLog::new(options.heap));
        Self::Undecided(Undecided { input, options, any_format: true, damage })
    }

    /// Chooses the container's reader without reading its headers, so that it can be set up first.
    /// [`read_headers`](Demux::read_headers) does this by itself.
    pub fn recognise(&mut self) -> Result<Format> {
        if let Self::Undecided(Undecided { input: slot, options, any_format, .. }) = self {
            let (mut format, options) = (None, *options);
            if let Some(input) = slot.as_mut().filter(|_| *any_format) {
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

    fn list_keyframes(&mut self, stream: usize, list: &mut Buf<Keyframe>) -> Result<()> {
        with_reader!(self, reader => reader.list_keyframes(stream, list), _ => Err(Error::UNOPENED))
    }

    fn seek(&mut self, request: &Seek<'_>) -> Result<()> {
        with_reader!(self, reader => reader.seek(request), _ => Err(Error::UNOPENED))
    }
}
