//! Packets among the frames: new info, spare headers, and the headers of a second file.

use super::header_set::HeaderSet;
use super::layout::Layout;
use super::packets;
use crate::io::InputBuffer;
use crate::syntax::Cursor;
use crate::syntax::index::Index;
use crate::syntax::packet::{self, PacketHeader};
use crate::{Buf, Error, ErrorKind, Heap, Info, ReadOptions, Result, Source, Stream, Timestamp};

const CHANGED: Error =
    Error::new(ErrorKind::StreamsChanged, &"a second file with other streams follows");

#[expect(clippy::large_enum_variant, reason = "a box would not come from the host's heap")]
pub enum PacketEffect {
    Nothing,
    /// An info packet that says something new.
    Info,
    /// The same streams go on with other frame codes.
    Layout(Layout),
}

pub struct MidStream {
    /// The sorted checksums of the info packets that came with the headers.
    known_info: Buf<u32>,
    latest_info: Option<Info>,

    /// No syncpoint has come since the last main header.
    in_headers: bool,
    whole_copy: bool,
    /// The copy of the headers being read, with its position.
    incoming: Option<(HeaderSet, u64)>,
    /// Where a file with other streams starts.
    changed_at: Option<u64>,
    /// Whether an index among the frames is read. It takes memory by the length of the file.
    pub reads_index: bool,
    /// Of an index that has come since the last syncpoint: its last syncpoint, from the file id, and its highest pts.
    pub last_indexed: Option<(u64, Timestamp)>,
}

impl MidStream {
    pub fn new(heap: Heap) -> Self {
        Self {
            known_info: Buf::new(heap),
            latest_info: None,
            in_headers: false,
            whole_copy: false,
            incoming: None,
            changed_at: None,
            reads_index: false,
            last_indexed: None,
        }
    }

    pub fn open(&mut self, known_info: Buf<u32>) {
        self.known_info = known_info;
    }

    /// Whether a whole copy of the headers has come since the last syncpoint.
    pub fn has_read_whole_copy(&self) -> bool {
        self.whole_copy
    }

    pub fn latest_info(&self) -> Option<&Info> {
        self.latest_info.as_ref()
    }

    /// Fails once a file with other streams has begun, until a seek.
    pub fn ensure_same_streams(&self) -> Result<()> {
        self.changed_at.map_or(Ok(()), |position| Err(CHANGED.at(position)))
    }

    pub fn forget_position(&mut self) {
        (self.in_headers, self.incoming, self.changed_at) = (false, None, None);
    }

    /// A syncpoint has come. A copy that damage left incomplete must agree as far as it goes.
    pub fn end_headers(&mut self, layout: &Layout, streams: &[Stream]) {
        (self.in_headers, self.whole_copy, self.last_indexed) = (false, false, None);
        if self.incoming.is_some()
            && let Some((set, position)) = self.incoming.take()
        {
            let known = |id| usize::try_from(id).ok().and_then(|id| streams.get(id));
            let agrees =
                set.partial_streams().iter().all(|header| known(header.id) == Some(&header.stream));
            if !agrees || set.layout.main != layout.main {
                self.changed_at = Some(position);
            }
        }
    }

    /// Takes in the packet that starts the window.
    pub fn read<S: Source>(
        &mut self,
        input: &mut InputBuffer<S>,
        header: &PacketHeader,
        layout: &Layout,
        streams: &[Stream],
        options: &ReadOptions,
    ) -> Result<PacketEffect> {
        if header.startcode == packet::INDEX && self.reads_index {
            let index = packets::body(input, header, &options.limits).and_then(|(body, _)| {
                let bases = &layout.main.time_bases;
                Index::parse(&mut Cursor::new(body), bases, streams.len(), options.heap)
            });
            self.last_indexed = match index {
                // No frame depends on an index, so a bad one is passed over like an unknown packet.
                Err(error) if error.is_damage() => None,
                index => index.map(|index| Some((*index.syncpoints.last()?, index.max_pts)))?,
            };
        }
        if !matches!(header.startcode, packet::MAIN | packet::STREAM | packet::INFO) {
            return Ok(PacketEffect::Nothing);
        }
        let position = input.position();
        let (body, checksum) = packets::body(input, header, &options.limits)?;
        match (header.startcode, &mut self.incoming) {
            (packet::MAIN, _) => {
                self.in_headers = true;
                match HeaderSet::new(body, checksum, options) {
                    Err(error) if error.is_damage() => self.changed_at = Some(position),
                    set => self.incoming = Some((set?, position)),
                }
            }
            (packet::STREAM, Some((set, _))) => set.add_stream(body)?,
            (packet::INFO, _)
                if !self.in_headers || self.known_info.binary_search(&checksum).is_err() =>
            {
                let info =
                    layout.info_coding(options).parse(&mut Cursor::new(body), options.heap)?;
                if info.stream.is_none_or(|stream| stream < streams.len()) {
                    self.latest_info = Some(info);
                    return Ok(PacketEffect::Info);
                }
            }
            _ => {}
        }
        let Some((set, position)) = self.incoming.take_if(|(set, _)| set.is_complete()) else {
            return Ok(PacketEffect::Nothing);
        };
        self.whole_copy = true;
        if *set.streams != *streams {
            self.changed_at = Some(position);
        } else if set.layout != *layout {
            return Ok(PacketEffect::Layout(set.layout));
        }
        Ok(PacketEffect::Nothing)
    }
}
