//! Writing Ogg: streams into tracks and links, and pts into positions.

use std::collections::{BTreeMap, VecDeque};
use std::io::Write;

use super::mapping::{MAX_POSITION, Mapping, Span, UNSUPPORTED, rescale_up};
use super::pager::{Pager, TOO_LATE};
use super::{headers, tags};
use crate::codec::xiph::{self, Codec, Convention};
use crate::syntax::checksum;
use crate::{
    Error, ErrorKind, Fields, Heap, Info, Packet, Result, Stream, TimeBase, Timestamp, Value,
};

/// Audio is counted in samples, and pts within this much of the count are taken for rounding, not for a gap.
const JITTER: Timestamp = TimeBase::MILLISECONDS.at(40);

/// A track to be written.
struct Plan {
    stream: usize,
    mapping: Mapping,
    time_base: TimeBase,
    headers: Vec<Vec<u8>>,
    /// The positions at which it started and ended, if it came from Ogg.
    start: Option<i64>,
    end: Option<i64>,
}

struct Output {
    plan: Plan,
    pager: Pager,
    /// The pts of position 0, in the track's units, from its first frame on.
    zero: Option<i64>,
}

/// Writes Vorbis, Theora, FLAC, Speex and Opus to Ogg, one frame to a packet.
///
/// Streams may be in either [`Convention`]. The text in the info becomes comments. The sink need not seek.
pub struct OggWriter<W: Write> {
    out: W,
    time_bases: Vec<TimeBase>,
    /// The links to come, each with its start.
    links: VecDeque<(Timestamp, Vec<Plan>)>,
    tracks: Vec<Output>,
    next_serial: u32,
    /// The pts at which the present link's time is zero, from its first frame on.
    origin: Option<(i64, TimeBase)>,
    /// Why nothing more can be written: the file is finished, or the sink has failed.
    stopped: Option<Error>,
}

const FINISHED: Error = Error::argument(&"the Ogg file is finished");

/// Whether Ogg can store `stream`: it is one of the five codecs, and has its headers.
pub fn can_store(stream: &Stream) -> bool {
    prepare(stream).is_ok()
}

fn prepare(stream: &Stream) -> Result<(Stream, Mapping)> {
    let codec = Codec::from_tag(&stream.tag).ok_or(UNSUPPORTED)?;
    let mut stream = stream.copy_to(Heap::GLOBAL)?;
    xiph::convert(&mut stream, Convention::Ffmpeg)?;
    let mapping = Mapping::parse(codec, &stream.codec_data)?;
    Ok((stream, mapping))
}

/// The number called `name`. NUT codes a signed value that is not negative either way.
fn number(fields: &Fields, name: &str) -> Option<i64> {
    let mut numbers = fields.iter().filter(|field| field.name == name.as_bytes());
    let number = numbers.find_map(|field| match field.value {
        Value::Signed(number) => Some(number),
        Value::Unsigned(number) => number.try_into().ok(),
        _ => None,
    });
    number.filter(|number| (-MAX_POSITION..MAX_POSITION).contains(number))
}

/// One link of all the streams, or the chain that `info` describes if they came from one.
fn plan(streams: &[Stream], info: &[Info]) -> Result<VecDeque<(Timestamp, Vec<Plan>)>> {
    let prepared = streams.iter().map(prepare).collect::<Result<Vec<_>>>()?;
    let scopes: BTreeMap<_, _> =
        info.iter().map(|info| ((info.chapter, info.stream), info)).collect();
    let track = |stream: usize, chapter: i64| {
        let (source, mapping) = &prepared[stream];
        let scopes =
            [(0, None), (0, Some(stream)), (chapter, Some(stream))].map(|scope| scopes.get(&scope));
        let lists: Vec<_> = scopes.into_iter().flatten().map(|info| &info.fields).collect();
        let [start, end] = [tags::START, tags::END]
            .map(|name| scopes[2].and_then(|info| number(&info.fields, name)));
        let headers = headers::packets(mapping, &source.codec_data, &lists)?;
        Ok::<_, Error>(Plan {
            stream,
            mapping: *mapping,
            time_base: source.time_base,
            headers,
            start,
            end,
        })
    };
    let mut links = BTreeMap::new();
    let mut linked = vec![false; streams.len()];
    for (&(chapter, stream), info) in &scopes {
        if let Some(stream) = stream.filter(|&stream| chapter > 0 && stream < streams.len())
            && number(&info.fields, tags::START).is_some()
        {
            links
                .entry(chapter)
                .or_insert((info.start, Vec::new()))
                .1
                .push(track(stream, chapter)?);
            linked[stream] = true;
        }
    }
    if linked.contains(&false) {
        let all = (0..streams.len()).map(|stream| track(stream, 0)).collect::<Result<_>>()?;
        return Ok([(Timestamp::ZERO, all)].into());
    }
    Ok(links.into_values().collect())
}

/// The tick of `to` nearest to `ticks` of `from`.
fn nearest(ticks: i64, from: TimeBase, to: TimeBase) -> i64 {
    rescale_up(ticks.saturating_mul(2), from, to) >> 1
}

impl<W: Write> OggWriter<W> {
    /// Writes the headers. Nothing is written if a stream cannot be stored.
    pub fn new(out: W, streams: &[Stream], info: &[Info]) -> Result<Self> {
        if streams.is_empty() {
            return Err(Error::argument(&"an Ogg file needs a stream"));
        }
        let links = plan(streams, info)?;
        // The same input gives the same file, and different files seldom share a serial number.
        let headers = links.iter().flat_map(|(_, plans)| plans).flat_map(|plan| &plan.headers);
        let next_serial = headers.fold(0, |crc, header| checksum::update(crc, header)) >> 1;
        let time_bases = streams.iter().map(|stream| stream.time_base).collect();
        let mut writer = Self {
            out,
            time_bases,
            links,
            tracks: Vec::new(),
            next_serial,
            origin: None,
            stopped: None,
        };
        writer.next_link()?;
        Ok(writer)
    }

    /// Writes a frame. Frames come in the order of their pts, across all streams.
    pub fn write(&mut self, packet: &Packet<'_>) -> Result<()> {
        self.guarded(|writer| writer.write_frame(packet))
    }

    /// Ends every track and flushes the sink. A second call does nothing.
    pub fn finish(&mut self) -> Result<()> {
        if self.stopped == Some(FINISHED) {
            return Ok(());
        }
        self.guarded(|writer| {
            writer.end_link()?;
            writer.out.flush().map_err(|cause| Error::io(&"cannot write", &cause))
        })?;
        self.stopped = Some(FINISHED);
        Ok(())
    }

    /// The sink.
    pub fn into_inner(self) -> W {
        self.out
    }

    /// Runs `work` unless the writer has stopped. A failed sink stops it, since part of a page may be out.
    fn guarded(&mut self, work: impl FnOnce(&mut Self) -> Result<()>) -> Result<()> {
        let done = self.stopped.map_or_else(|| work(self), Err);
        self.stopped = self.stopped.or(done.err().filter(|error| error.kind() == ErrorKind::Io));
        done
    }

    fn end_link(&mut self) -> Result<()> {
        self.tracks
            .sort_by_key(|track| track.plan.mapping.unit.at(track.pager.position.max(0) as u64));
        self.tracks.drain(..).try_for_each(|mut track| track.pager.finish(&mut self.out))
    }

    fn next_link(&mut self) -> Result<()> {
        self.end_link()?;
        self.origin = None;
        for plan in self.links.pop_front().into_iter().flat_map(|(_, plans)| plans) {
            let mut pager = Pager::new(plan.mapping, self.next_serial);
            pager.end = plan.end;
            self.next_serial = self.next_serial.wrapping_add(1);
            self.tracks.push(Output { plan, pager, zero: None });
        }
        // Theora's first page comes before those of audio (Theora specification, A.3.2).
        self.tracks.sort_by_key(|track| !track.plan.mapping.is_video());
        for Output { plan, pager, .. } in &mut self.tracks {
            pager.headers(&plan.headers[..1], &mut self.out)?;
        }
        for Output { plan, pager, .. } in &mut self.tracks {
            pager.headers(&plan.headers[1..], &mut self.out)?;
        }
        Ok(())
    }

    fn write_frame(&mut self, packet: &Packet<'_>) -> Result<()> {
        let base = self
            .time_bases
            .get(packet.stream)
            .ok_or(Error::argument(&"the frame's stream does not exist"))?;
        let time = base.at(packet.pts);
        while !packet.eor && self.links.front().is_some_and(|(start, _)| *start <= time) {
            self.next_link()?;
        }
        match self.tracks.iter_mut().find(|track| track.plan.stream == packet.stream) {
            Some(track) => track.write(packet, &mut self.origin, &mut self.out),
            None if packet.eor => Ok(()),
            None => Err(Error::argument(
                &"a frame lies outside the chapters that place its stream in an Ogg chain",
            )),
        }
    }
}

impl Output {
    fn write(
        &mut self,
        packet: &Packet<'_>,
        origin: &mut Option<(i64, TimeBase)>,
        out: &mut impl Write,
    ) -> Result<()> {
        let mapping = self.plan.mapping;
        let time = nearest(
            packet.pts.try_into().map_err(|_| TOO_LATE)?,
            self.plan.time_base,
            mapping.unit,
        );
        if time >= MAX_POSITION / 2 {
            return Err(TOO_LATE);
        }
        if packet.eor {
            self.pager.end = self.pager.end.or(self.zero.map(|zero| time - zero));
            return Ok(());
        }
        let span = match self.plan.mapping.measure(packet.data) {
            Some(span) => span,
            None if packet.data.is_empty() => return Ok(()),
            // What the codec cannot read is kept, and takes no time.
            None => Span { len: 0, primer: false, key: false },
        };
        let time = time + if span.primer { span.len } else { 0 };
        let slack = if mapping.is_video() { 0 } else { JITTER.ceil_in(mapping.unit) as i64 };
        let zero = match self.zero {
            Some(zero) => zero,
            None => {
                let start = self.start(time, span, slack, origin);
                self.pager.start_at(start);
                *self.zero.insert(time - start)
            }
        };
        if time - zero > self.pager.position + slack {
            self.pager.skip_to(time - zero, out)?;
        }
        self.pager.push(packet.data, span, out)?;
        if let Some(skip @ 1..) = packet.side_data.and_then(|data| number(&data.side, "SkipEnd")) {
            // The earliest trimming of a run of packets is the one that counts.
            let (start, end) = (self.pager.position - span.len, self.pager.position - skip);
            let goes_on =
                skip >= span.len && self.pager.end.is_some_and(|earlier| earlier <= start);
            self.pager.end = if goes_on { self.pager.end } else { Some(end) };
        }
        Ok(())
    }

    /// The position of the first frame, whose output starts at `time`. The link's first frame sets its `origin`.
    fn start(
        &self,
        time: i64,
        span: Span,
        slack: i64,
        origin: &mut Option<(i64, TimeBase)>,
    ) -> i64 {
        let Plan { mapping, start: recorded, .. } = self.plan;
        // Without a record the position is the pts, so that a file that starts at 0 starts at 0.
        let unmoved = recorded.unwrap_or(time - if span.primer { span.len } else { 0 });
        let (ticks, base) =
            *origin.get_or_insert((time + mapping.pre_skip() - unmoved, mapping.unit));
        let in_step = time + mapping.pre_skip() - nearest(ticks, base, mapping.unit);
        // A record that disagrees with the pts is out of date.
        match recorded.filter(|recorded| (recorded - in_step).abs() <= slack) {
            Some(recorded) if mapping.trims_start() => recorded,
            recorded => recorded.unwrap_or(in_step).max(0),
        }
    }
}
