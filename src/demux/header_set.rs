//! One copy of the headers, put together packet by packet.

use super::layout::Layout;
use crate::syntax::Cursor;
use crate::syntax::main_header::MainHeader;
use crate::syntax::stream_header::StreamHeader;
use crate::{Buf, Error, ErrorKind, Info, ReadOptions, Result, Stream};

pub struct HeaderSet {
    pub layout: Layout,
    stream_headers: Buf<StreamHeader>,
    /// In order, once the set is complete.
    pub streams: Buf<Stream>,
    pub info: Buf<Info>,
    /// The checksum of each info packet, replaced ones too. Sorted by `settle_info`.
    pub info_checksums: Buf<u32>,
    /// Info packets and their fields so far.
    info_items: usize,
}

impl HeaderSet {
    pub fn new(main_body: &[u8], checksum: u32, options: &ReadOptions) -> Result<Self> {
        let heap = options.heap;
        let main = MainHeader::parse(&mut Cursor::new(main_body), heap)?;
        if main.stream_count > options.limits.streams as u64 {
            return Err(Error::limit(&"the file has more streams than the limit"));
        }
        Ok(Self {
            layout: Layout { main, checksum, timing: Buf::new(heap) },
            stream_headers: Buf::new(heap),
            streams: Buf::new(heap),
            info: Buf::new(heap),
            info_checksums: Buf::new(heap),
            info_items: 0,
        })
    }

    /// Whether every stream has its header.
    pub fn is_complete(&self) -> bool {
        self.streams.len() as u64 == self.layout.main.stream_count
    }

    /// The stream headers of a set that is not complete.
    pub fn partial_streams(&self) -> &[StreamHeader] {
        &self.stream_headers
    }

    pub fn add_stream(&mut self, body: &[u8]) -> Result<()> {
        if self.is_complete() {
            return Ok(());
        }
        let (heap, main) = (self.streams.heap(), &self.layout.main);
        let header = StreamHeader::parse(&mut Cursor::new(body), &main.time_bases, heap)?;
        let count = self.stream_headers.len() + 1;
        if (count as u64) < main.stream_count {
            return self.stream_headers.push(header);
        }
        // Nothing may fail after the last header is in, or the call could not be repeated.
        self.layout.timing.reserve_exact(count)?;
        self.streams.reserve_exact(count)?;
        self.stream_headers.push(header)?;
        let mut headers = self.stream_headers.take();
        headers.sort_unstable_by_key(|header| header.id);
        if !headers.iter().map(|header| header.id).eq(0..main.stream_count) {
            return Err(Error::new(
                ErrorKind::StreamHeaders,
                &"a stream header is missing or repeated",
            ));
        }
        headers.iter_mut().try_for_each(|StreamHeader { stream, pts_coding, .. }| {
            self.layout.timing.push((stream.time_base, *pts_coding))?;
            self.streams.push(Stream { codec_data: stream.codec_data.take(), ..*stream })
        })
    }

    pub fn add_info(&mut self, body: &[u8], checksum: u32, options: &ReadOptions) -> Result<()> {
        let info = self.layout.info_coding(options).parse(&mut Cursor::new(body), options.heap)?;
        let items = self.info_items + 1 + info.fields.len();
        if items > options.limits.info_fields {
            return Err(Error::limit(&"there are more info packets and fields than the limit"));
        }
        self.info_checksums.push(checksum)?;
        // Info on a stream that does not exist is dropped, since a host would use the number as an index.
        if info.stream.is_none_or(|stream| (stream as u64) < self.layout.main.stream_count) {
            self.info.push(info)?;
        }
        self.info_items = items;
        Ok(())
    }

    /// Keeps only the last info packet of each stream and chapter, as the specification demands.
    pub fn settle_info(&mut self) -> Result<()> {
        let subjects =
            self.info.iter().enumerate().map(|(at, info)| ((info.stream, info.chapter), at));
        let mut order = Buf::collect(self.info.heap(), subjects)?;
        let mut replaced = Buf::filled(self.info.heap(), order.len(), false)?;
        order.sort_unstable();
        for pair in order.windows(2) {
            replaced[pair[0].1] = pair[0].0 == pair[1].0;
        }
        let mut replaced = replaced.iter();
        self.info.retain(|_| replaced.next() == Some(&false));
        self.info_checksums.sort_unstable();
        Ok(())
    }
}
