//! The reader's public face.

use super::chain::{Chain, Step};
use super::survey::Survey;
use crate::formats::fuse::Fuse;
use crate::io::Input;
use crate::{
    DamageLog, Demux, Error, ErrorKind, Event, Fields, Frame, Info, ReadOptions, Result, SideData,
    Source, Stream, Value,
};

/// Reads Vorbis, Theora, FLAC, Speex and Opus from Ogg, one packet to a frame.
///
/// Streams come in [`Convention::Ffmpeg`](crate::codec::xiph::Convention). Samples that the granule positions trim
/// are named by the side data `SkipStart` and `SkipEnd`.
pub struct OggReader<S: Source> {
    chain: Chain<S>,
    survey: Survey,
    /// The present frame's track, and how much of its payload is unread.
    track: usize,
    unread: usize,
    side_data: SideData,
    latest_info: Option<Info>,
    after_loss: bool,
    fuse: Fuse,
}

impl<S: Source> OggReader<S> {
    /// A reader of `source`. Nothing is read yet.
    pub fn new(source: S, options: ReadOptions) -> Self {
        Self::from_input(Input::new(source, options.heap), options)
    }

    pub(crate) fn from_input(input: Input<S>, options: ReadOptions) -> Self {
        Self {
            survey: Survey::new(input.start(), options.heap),
            chain: Chain::new(input, options.limits),
            track: 0,
            unread: 0,
            side_data: SideData::new(options.heap),
            latest_info: None,
            after_loss: false,
            fuse: Fuse::default(),
        }
    }

    fn open(&mut self) -> Result<()> {
        if self.chain.program.fixed {
            return Ok(());
        }
        self.chain.input.open()?;
        let seekable = self.chain.input.is_seekable();
        if seekable {
            self.survey.all_links(&mut self.chain)?;
        } else {
            self.survey.first_link(&mut self.chain)?;
        }
        if self.chain.program.streams.is_empty() {
            return Err(self.why_empty());
        }
        if seekable {
            self.chain.jump(self.chain.input.start())?;
            self.chain.next_link();
            self.chain.program.rewind();
        }
        self.chain.program.fixed = true;
        Ok(())
    }

    fn next(&mut self) -> Result<Event> {
        self.unread = 0;
        self.side_data.clear();
        loop {
            let event = match self.chain.report.pop() {
                None => self.deliver()?,
                waiting => waiting,
            };
            if let Some(event) = event {
                self.after_loss |= matches!(event, Event::Damage(_));
                return Ok(event);
            }
            match self.chain.step()? {
                _ if self.chain.link.next_track().is_some() => {}
                Step::NextLink => self.chain.next_link(),
                Step::End if self.chain.report.is_empty() => return Err(Error::EOF),
                Step::End | Step::Page => {}
            }
        }
    }

    /// Why the input, read to its end, gave no stream.
    fn why_empty(&self) -> Error {
        match &*self.chain.link.tracks {
            [] => Error::new(ErrorKind::NoHeaders, &"the input holds no whole Ogg page"),
            tracks if tracks.iter().any(|track| track.lacks_headers()) => {
                Error::new(ErrorKind::Eof, &"the Ogg file ends within its headers")
            }
            _ => Error::new(
                ErrorKind::NoHeaders,
                &"the Ogg file has no usable headers of Vorbis, Theora, FLAC, Speex or Opus",
            ),
        }
    }

    /// The next packet that is ready, as an event.
    fn deliver(&mut self) -> Result<Option<Event>> {
        let Chain { link, program, report, input, .. } = &mut self.chain;
        let Some(number) = link.next_track().filter(|_| link.admitted) else { return Ok(None) };
        let track = &mut link.tracks[number];
        let Some((stream, zero)) = track.output else { return Ok(None) };
        // On a pipe the comments of later links are news.
        if !track.tags.is_empty() && !input.is_seekable() {
            let fields = std::mem::replace(&mut track.tags, Fields::new(input.heap()));
            self.latest_info =
                Some(Info { stream: Some(stream), fields, ..Info::new(input.heap()) });
            return Ok(Some(Event::Info));
        }
        let Some(&packet) = track.peek() else { return Ok(None) };
        let skip_start = track.clock.opening.unwrap_or_default().heard - packet.start;
        for (name, samples) in [("SkipStart", skip_start), ("SkipEnd", packet.skip_end)] {
            if samples > 0 && !packet.span.primer {
                self.side_data.side.push(name, Value::Unsigned(samples as u64))?;
            }
        }
        track.pop();
        if packet.oversize {
            let cause = Error::limit(&"an Ogg packet is larger than the limit");
            self.side_data.clear();
            return report.damage(packet.offset, packet.offset, cause).map(|()| report.pop());
        }
        let pts = program.next_pts(stream, zero + packet.start);
        (self.track, self.unread) = (number, packet.len);
        Ok(Some(Event::Frame(Frame {
            stream,
            pts,
            dts: Some(pts),
            len: packet.len,
            position: packet.offset,
            key: packet.span.key,
            eor: false,
            after_loss: std::mem::take(&mut self.after_loss),
        })))
    }

    /// Lends the next `count` unread bytes.
    fn take(&mut self, count: usize) -> &[u8] {
        let unread = self.unread;
        self.unread -= count;
        self.chain.link.tracks.get(self.track).map_or(&[], |track| &track.latest(unread)[..count])
    }
}

impl<S: Source> Demux for OggReader<S> {
    fn read_headers(&mut self) -> Result<()> {
        self.fuse.check()?;
        self.open().inspect_err(|error| self.fuse.note(error))
    }

    fn streams(&self) -> &[Stream] {
        &self.chain.program.streams
    }

    fn info(&self) -> &[Info] {
        &self.survey.info
    }

    fn next_event(&mut self) -> Result<Event> {
        self.read_headers()?;
        self.next().inspect_err(|error| self.fuse.note(error))
    }

    fn read_payload(&mut self, to: &mut [u8]) -> Result<usize> {
        let count = to.len().min(self.unread);
        to[..count].copy_from_slice(self.take(count));
        Ok(count)
    }

    fn payload(&mut self) -> Result<&[u8]> {
        Ok(self.take(self.unread))
    }

    fn damage(&self) -> &DamageLog {
        &self.chain.report.log
    }

    fn side_data(&self) -> Option<&SideData> {
        (!self.side_data.is_empty()).then_some(&self.side_data)
    }

    fn latest_info(&self) -> Option<&Info> {
        self.latest_info.as_ref()
    }
}
