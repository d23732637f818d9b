//! The info packets that the reader makes of the links' comments.

use super::catalog::Catalog;
use super::cursor::Cursor;
use super::logical::LogicalStream;
use super::mapping::CodecParser;
use super::{chapters, headers, records};
use crate::codec::xiph::comment_fields::TOO_MANY;
use crate::{Buf, Fields, Heap, Info, Result, Stream, Value};

pub struct ChainInfo {
    pub info: Buf<Info>,
    /// The links that have become chapters, and the fields in `info`.
    links: i64,
    fields: usize,
}

impl ChainInfo {
    pub fn new(heap: Heap) -> Self {
        Self { info: Buf::new(heap), links: 0, fields: 0 }
    }

    /// Adds the info of the cursor's link: of its streams as a whole, or within a chapter if it is one of a chain.
    pub fn add_link(
        &mut self,
        cursor: &mut Cursor,
        catalog: &Catalog,
        chained: bool,
    ) -> Result<()> {
        let (heap, known) = (self.info.heap(), self.info.len());
        let (start, end) = (cursor.timeline.end, cursor.timeline.end_after(&cursor.link));
        let members = &mut cursor.link.members;
        let routed = members.iter().filter(|member| member.route.is_some());
        let units = routed.filter_map(LogicalStream::mapping).map(|mapping| mapping.unit);
        let Some(finest) = units.min_by_key(|unit| unit.at(1)) else { return Ok(()) };
        let (mut scope, mut chapters) = (Info::new(heap), Buf::new(heap));
        if chained {
            self.links += 1;
            scope.chapter = self.links;
            // The start is not rounded, so that all of this link's frames lie in the chapter, and none of the link
            // before.
            scope.start = if start.ticks == 0 { finest.at(0) } else { start };
            scope.len = end.floor_in(scope.start.base) - scope.start.ticks;
            let mut chapter = scope.copy_to(heap)?;
            let mut routed = members.iter_mut().filter(|member| member.route.is_some());
            if let (Some(only), None) = (routed.next(), routed.next()) {
                // The tags go to the chapter, because FFmpeg takes a stream's tags within a chapter for the stream's
                // own, and would show only the last link's.
                std::mem::swap(&mut chapter.fields, &mut only.tags);
            } else if let Some(title) = members.iter().find_map(|member| member.tags.get("Title")) {
                chapter.fields.push("Title", title)?;
            }
            self.info.push(chapter)?;
        }
        for member in members.iter_mut() {
            let Some(route) = member.route else { continue };
            let mut fields = std::mem::replace(&mut member.tags, Fields::new(heap));
            // Chapters must not overlap, so only one list of them is taken, and none within a link's chapter.
            if !chained && chapters.is_empty() {
                chapters = chapters::take(&mut fields, end, heap)?;
            }
            push_records(member, &catalog.streams[route.stream], &mut fields)?;
            self.info.push(Info { stream: Some(route.stream), fields, ..scope })?;
        }
        for chapter in chapters.iter_mut() {
            self.info.push(std::mem::replace(chapter, Info::new(heap)))?;
        }
        self.fields += self.info[known..].iter().map(|info| info.fields.len()).sum::<usize>();
        if self.fields + self.info.len() > catalog.limits.info_fields {
            Err(TOO_MANY)
        } else {
            Ok(())
        }
    }
}

/// Adds what the writer needs to make `member` again out of `stream`.
fn push_records(member: &LogicalStream, stream: &Stream, fields: &mut Fields) -> Result<()> {
    let Some((own, mapping)) = &member.described else { return Ok(()) };
    fields.push(
        records::START,
        Value::Signed(member.clock.start_positions.unwrap_or_default().decoded),
    )?;
    if let Some(end) = mapping.position(member.granule)
        && member.ended
        && !mapping.is_video()
    {
        fields.push(records::END, Value::Signed(end))?;
    }
    let [data, shared] = [own, stream].map(|of| headers::identification(mapping, &of.codec_data));
    if matches!(mapping.parser, CodecParser::Opus(_) | CodecParser::Theora(_)) && data != shared {
        fields.push(records::HEADER, Value::Binary { kind: b"Ogg", data })?;
    }
    Ok(())
}
