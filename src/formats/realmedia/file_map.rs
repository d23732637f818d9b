//! What the headers say: the streams, and where their packets are.

use super::chunk::{DATA_HEADER, FieldReader, PacketHeader};
use super::description::{Coding, TypeSpecific};
use super::tags::Tagger;
use crate::syntax::Fault;
use crate::{Buf, Class, Error, Heap, Info, ReadOptions, Result, Stream, Value};

/// The most streams that are read, whatever the limits allow. SureStream files have a few dozen.
const MAX_STREAMS: usize = 1024;
/// The most runs of DATA chunks that are read side by side.
const MAX_RUNS: usize = 64;

/// What the reader knows of a stream beyond its [`Stream`].
#[derive(Clone, Copy)]
pub struct StreamProperties {
    pub coding: Coding,
    /// Whether it is one of the bit rates of a SureStream file.
    pub alternative: bool,
    /// Whether the headers suggest that it has no packets.
    pub seems_empty: bool,
}

/// Where the packets with one stream number go.
struct Route {
    number: u16,
    /// The stream for each rule, or `None` if that is left out. Other rules go as the first does.
    streams: Buf<Option<u16>>,
}

/// The part of the file from one DATA chunk's first packet to the next DATA chunk.
#[derive(Clone, Copy)]
pub struct Extent {
    pub start: u64,
    /// Where the chunk says that it ends.
    pub end: u64,
    /// The position of the next DATA chunk in the file.
    pub limit: u64,
    /// The position of the chunk that it names as its successor.
    pub next: u64,
    pub first: Option<PacketHeader>,
    /// Whether it starts again in time, and is not a continuation of the extent before it.
    pub starts_run: bool,
}

#[derive(Clone, Copy)]
pub struct IndexEntry {
    pub number: u16,
    pub time: u32,
    pub offset: u32,
}

/// The fields of an MDPR chunk that are of use.
pub struct MediaProperties<'a> {
    number: u16,
    bit_rate: u32,
    max_packet_size: u32,
    mime: &'a [u8],
    data: &'a [u8],
}

impl<'a> MediaProperties<'a> {
    /// `start_time` and `preroll` are passed over: in the files in use they are not offsets to the timestamps.
    pub fn parse(bytes: &mut FieldReader<'a>) -> Result<Self, Fault> {
        let (number, _max_bit_rate) = (bytes.number(2)? as u16, bytes.take(4)?);
        let (bit_rate, max_packet_size) = (bytes.number(4)?, bytes.number(4)?);
        let (_times, _name) = (bytes.take(16)?, bytes.counted(1)?);
        let (mime, data) = (bytes.counted(1)?, bytes.counted(4)?);
        Ok(Self { number, bit_rate, max_packet_size, mime, data })
    }
}

pub struct FileMap {
    pub options: ReadOptions,
    pub tagger: Tagger,
    pub streams: Buf<Stream>,
    pub properties: Buf<StreamProperties>,
    /// The description of the file, and then one of each stream.
    pub info: Buf<Info>,
    /// Sorted by number.
    routes: Buf<Route>,
    /// In the order of the file, and after [`arrange`](Self::arrange) in the order of reading.
    pub extents: Buf<Extent>,
    pub index: Buf<IndexEntry>,
    /// Whether the first CONT chunk and the first list of the file's properties have been met. Others are ignored.
    pub has_content: bool,
    has_properties: bool,
    /// Milliseconds, or 0 if unknown.
    pub duration: u32,
    /// For a bare file, which has no packets, how many bytes are taken as one.
    pub bare_packet: Option<usize>,
    /// Room for one decoded text.
    text: Buf<u8>,
}

impl FileMap {
    pub fn new(options: ReadOptions, tagger: Tagger) -> Self {
        let heap = options.heap;
        Self {
            options,
            tagger,
            streams: Buf::new(heap),
            properties: Buf::new(heap),
            info: Buf::new(heap),
            routes: Buf::new(heap),
            extents: Buf::new(heap),
            index: Buf::new(heap),
            has_content: false,
            has_properties: false,
            duration: 0,
            bare_packet: None,
            text: Buf::new(heap),
        }
    }

    pub fn heap(&self) -> Heap {
        self.options.heap
    }

    /// Adds the description of the file, which comes before everything else.
    pub fn begin(&mut self) -> Result<()> {
        if self.info.is_empty() {
            let mut info = Info::new(self.heap());
            info.fields.push("SourceContainer", Value::Text(b"rm"))?;
            self.info.push(info)?;
        }
        Ok(())
    }

    /// The description of the file with the title, author, copyright and comment in `texts`.
    pub fn with_content(&mut self, texts: [&[u8]; 4]) -> Result<Info> {
        let mut info = self.info[0].copy_to(self.heap())?;
        self.tagger.add_content(texts, &mut info.fields, &mut self.text)?;
        Ok(info)
    }

    pub fn add_content(&mut self, texts: [&[u8]; 4]) -> Result<()> {
        if !self.has_content {
            self.info[0] = self.with_content(texts)?;
            self.has_content = true;
        }
        Ok(())
    }

    pub fn add_stream(
        &mut self,
        description: TypeSpecific,
        properties: StreamProperties,
    ) -> Result<u16> {
        let index = self.streams.len();
        if index >= self.options.limits.streams.min(MAX_STREAMS) {
            return Err(Error::limit(&"the file has more streams than the limit"));
        }
        self.streams.reserve(1)?;
        self.properties.reserve(1)?;
        let mut info = Info::new(self.heap());
        (info.stream, info.fields) = (Some(index), description.fields);
        self.info.push(info)?;
        self.streams.push(description.stream)?;
        self.properties.push(properties)?;
        Ok(index as u16)
    }

    /// Adds what an MDPR chunk declares, or on failure nothing. Gives the reason if a stream is left out.
    pub fn declare(&mut self, media: &MediaProperties<'_>) -> Result<Option<Error>> {
        let Err(at) = self.find_route(media.number) else {
            return Ok(Some(Error::malformed(&"a stream is left out: its number is taken")));
        };
        if self.routes.len() >= 2 * MAX_STREAMS {
            return Err(Error::limit(&"the file has more streams than the limit"));
        }
        self.routes.reserve(1)?;
        let (count, mut left_out) = (self.streams.len(), None);
        let streams = self.add_streams(media, &mut left_out).inspect_err(|_| {
            self.streams.truncate(count);
            self.properties.truncate(count);
            self.info.truncate(count + 1);
        })?;
        self.routes.insert(at, Route { number: media.number, streams })?;
        Ok(left_out)
    }

    /// Gives the stream for each rule.
    fn add_streams(
        &mut self,
        media: &MediaProperties<'_>,
        left_out: &mut Option<Error>,
    ) -> Result<Buf<Option<u16>>> {
        let mut streams = Buf::new(self.heap());
        if media.mime == b"logical-fileinfo" {
            if !self.has_properties {
                let mut info = self.info[0].copy_to(self.heap())?;
                self.tagger.add_properties(
                    media.data,
                    self.field_limit(),
                    &mut info.fields,
                    &mut self.text,
                )?;
                (self.info[0], self.has_properties) = (info, true);
            }
            return Ok(streams);
        }
        if !media.data.starts_with(b"MLTI") {
            streams.push(self.add_described(media, media.data, left_out)?)?;
            return Ok(streams);
        }
        // Several descriptions under one number, and a list that gives each rule to one of them.
        let mut bytes = FieldReader::new(media.data, 4);
        let rules = bytes.number(2).and_then(|count| bytes.take(2 * count as usize));
        for _ in 0..bytes.number(2).unwrap_or(0) {
            let Ok(data) = bytes.counted(4) else { break };
            streams.push(self.add_described(media, data, left_out)?)?;
        }
        let Some(&first) = streams.first() else {
            *left_out = Some(Error::malformed(&"a stream is left out: it has no description"));
            return Ok(streams);
        };
        let rules = rules.unwrap_or_default().as_chunks().0.iter();
        let stream = |&rule| streams.get(usize::from(u16::from_be_bytes(rule))).copied();
        let by_rule = Buf::collect(self.heap(), rules.map(|rule| stream(rule).unwrap_or(first)))?;
        Ok(if by_rule.is_empty() { streams } else { by_rule })
    }

    fn add_described(
        &mut self,
        media: &MediaProperties<'_>,
        data: &[u8],
        left_out: &mut Option<Error>,
    ) -> Result<Option<u16>> {
        // A logical stream groups the bit rates of a SureStream file. It has properties and no packets.
        let is_logical = media.mime.starts_with(b"logical-");
        let parsed = TypeSpecific::parse(if is_logical { &[] } else { data }, self.heap());
        let mut description = match parsed {
            Err(error) if error.is_damage() => {
                *left_out = Some(error);
                return Ok(None);
            }
            parsed => parsed?,
        };
        let limit = self.field_limit();
        let (fields, text) = (&mut description.fields, &mut self.text);
        if description.stream.class == Class::Data {
            self.tagger.add(b"X-MimeType", media.mime, fields, text)?;
        }
        if is_logical {
            self.tagger.add_properties(data, limit, fields, text)?;
        }
        fields.push("X-BitRate", Value::Unsigned(media.bit_rate.into()))?;
        let properties = StreamProperties {
            coding: description.coding,
            alternative: memchr::memmem::find(media.mime, b"-multirate-").is_some(),
            seems_empty: is_logical || media.max_packet_size == 0,
        };
        self.add_stream(description, properties).map(Some)
    }

    /// How many fields the next description may have.
    fn field_limit(&self) -> usize {
        let used = self.info.iter().map(|info| info.fields.len()).sum();
        self.options.limits.info_fields.saturating_sub(used)
    }

    fn find_route(&self, number: u16) -> Result<usize, usize> {
        self.routes.binary_search_by_key(&number, |route| route.number)
    }

    pub fn is_declared(&self, number: u16) -> bool {
        self.find_route(number).is_ok()
    }

    /// The stream that gets the packets of `number` and `rule`.
    pub fn route(&self, number: u16, rule: u16) -> Option<usize> {
        let streams = &self.routes[self.find_route(number).ok()?].streams;
        streams.get(usize::from(rule)).or(streams.first())?.map(usize::from)
    }

    /// Puts the extents in the order of their chain, which starts at the chunk at `first`, and finds the runs.
    pub fn arrange(&mut self, first: u64) -> Result<()> {
        let stored = &self.extents;
        let find = |chunk: u64| {
            stored.binary_search_by_key(&(chunk + DATA_HEADER as u64), |extent| extent.start).ok()
        };
        let mut placed = Buf::filled(self.heap(), stored.len(), false)?;
        let mut ordered = Buf::new(self.heap());
        ordered.reserve_exact(stored.len())?;
        // The chunk that PROP names is put first only if it has a successor. Without one it may be the last.
        let first = find(first).filter(|&at| find(stored[at].next).is_some());
        for head in first.into_iter().chain(0..stored.len()) {
            let mut link = Some(head);
            while let Some(at) = link.filter(|&at| !placed[at]) {
                let next_start = stored.get(at + 1).map(|next| next.start - DATA_HEADER as u64);
                ordered.push(Extent { limit: next_start.unwrap_or(u64::MAX), ..stored[at] })?;
                (placed[at], link) = (true, find(stored[at].next));
            }
        }

        // Each bit rate of a SureStream file has chunks of its own, which start a run. A stream that has none only
        // duplicates another, and is taken to be empty.
        let (mut has_run, mut runs) = (Buf::filled(self.heap(), self.properties.len(), false)?, 0);
        for extent in ordered.iter_mut() {
            let stream = extent.first.and_then(|first| self.route(first.number, first.rule));
            let is_new = stream.is_some_and(|stream| {
                self.properties[stream].alternative
                    && !std::mem::replace(&mut has_run[stream], true)
            });
            extent.starts_run = runs == 0 || (is_new && runs < MAX_RUNS);
            runs += usize::from(extent.starts_run);
        }
        for (properties, &has_run) in self.properties.iter_mut().zip(has_run.iter()) {
            properties.seems_empty |= properties.alternative && !has_run;
        }
        self.extents = ordered;
        Ok(())
    }
}
