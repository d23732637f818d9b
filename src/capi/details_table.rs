//! Every stream's details as the host is lent them. They are worked out together, since one pass over the info packets
//! then serves all streams.

use std::ffi::{c_char, c_int};
use std::ptr;

use super::details_types::nut_color_range_tt::*;
use super::details_types::{COLOR_LEN, nut_stream_details_tt};
use crate::codec::FileDetails;
use crate::codec::tags::Name;
use crate::codec::xiph::{self, Codec, Convention};
use crate::{Buf, ErrorKind, Heap, Info, Result, Stream, StreamDetails};

pub struct DetailsTable {
    /// Empty until the host first asks. The rows point into `owned` and into the reader's streams.
    rows: Buf<nut_stream_details_tt>,
    /// Texts with a NUL after them, and global headers in FFmpeg's form.
    owned: Buf<Buf<u8>>,
}

impl DetailsTable {
    pub fn new(heap: Heap) -> Self {
        Self { rows: Buf::new(heap), owned: Buf::new(heap) }
    }

    /// A row for each of `streams`, which are the same in every call and outlast the table.
    pub fn rows(&mut self, streams: &[Stream], info: &[Info]) -> Result<&[nut_stream_details_tt]> {
        if self.rows.is_empty() {
            *self = Self::of(streams, info, self.rows.heap())?;
        }
        Ok(&self.rows)
    }

    fn of(streams: &[Stream], info: &[Info], heap: Heap) -> Result<Self> {
        let mut table = Self::new(heap);
        table.rows.reserve_exact(streams.len())?;
        // Any number of streams may inherit the file's language, so they share one copy.
        let file_language = FileDetails::of(info).language;
        let shared_language = table.keep_text(file_language)?;
        for (stream, details) in streams.iter().zip(StreamDetails::each(streams, info, heap)?) {
            let language = match details.language.zip(file_language) {
                Some((own, of_file)) if ptr::eq(own, of_file) => shared_language,
                _ => table.keep_text(details.language)?,
            };
            let (title, header) = (table.keep_text(details.title)?, table.extradata(stream)?);
            let row = nut_stream_details_tt {
                language,
                title,
                extradata: if header.is_empty() { ptr::null() } else { header.as_ptr() },
                extradata_len: header.len(),
                ..without_copies(&details)
            };
            table.rows.push(row)?;
        }
        Ok(table)
    }

    fn keep(&mut self, bytes: Buf<u8>) -> Result<&[u8]> {
        self.owned.push(bytes)?;
        Ok(&self.owned[self.owned.len() - 1])
    }

    fn keep_text(&mut self, text: Option<&[u8]>) -> Result<*const c_char> {
        let Some(text) = text else { return Ok(ptr::null()) };
        let mut copy = Buf::filled(self.owned.heap(), text.len() + 1, 0)?;
        copy[..text.len()].copy_from_slice(text);
        Ok(self.keep(copy)?.as_ptr().cast())
    }

    /// The global header of `stream` as FFmpeg's decoders take it.
    fn extradata<'a>(&'a mut self, stream: &'a Stream) -> Result<&'a [u8]> {
        if Codec::from_tag(&stream.tag).is_none() {
            return Ok(&stream.codec_data);
        }
        let mut copy = stream.copy_to(self.owned.heap())?;
        match xiph::convert(&mut copy, Convention::Ffmpeg) {
            Err(error) if error.kind() == ErrorKind::OutOfMemory => Err(error),
            // A header that cannot be parsed is passed on as it is, for the decoder to judge.
            _ if copy.codec_data == stream.codec_data => Ok(&stream.codec_data),
            _ => self.keep(copy.codec_data),
        }
    }
}

/// The details that need no memory of their own.
fn without_copies(details: &StreamDetails<'_>) -> nut_stream_details_tt {
    let name = |name: Option<Name>| name.map_or(ptr::null(), |name| name.as_c_str().as_ptr());
    let int = |number: Option<u32>| number.and_then(|number| number.try_into().ok()).unwrap_or(0);
    nut_stream_details_tt {
        codec: name(details.codec),
        pixel_format: name(details.pixel_format),
        sample_format: name(details.sample_format),
        palette: details.palette.map_or(ptr::null(), <[u8]>::as_ptr),
        bit_rate: details.bit_rate.and_then(|rate| rate.try_into().ok()).unwrap_or(0),
        channel_mask: details.channel_mask.unwrap_or(0),
        palette_colors: details.palette.map_or(0, |palette| (palette.len() / COLOR_LEN) as c_int),
        block_size: int(details.block_size),
        bits_per_sample: int(details.bits_per_sample),
        color_matrix: details.color_matrix.unwrap_or(0).into(),
        color_range: match details.full_range {
            None => NUT_RANGE_UNKNOWN,
            Some(false) => NUT_RANGE_LIMITED,
            Some(true) => NUT_RANGE_FULL,
        } as c_int,
        frame_rate_num: int(details.frame_rate.map(|(pictures, _)| pictures)),
        frame_rate_den: int(details.frame_rate.map(|(_, seconds)| seconds)),
        disposition: details.disposition.bits() as c_int,
        color_primaries: details.color_primaries.unwrap_or(0).into(),
        color_transfer: details.color_transfer.unwrap_or(0).into(),
        chroma_location: details.chroma_location.map_or(0, |location| location as c_int),
        field_order: details.field_order.map_or(0, |order| order as c_int),
        rotation: details.rotation.unwrap_or(0).into(),
        mirrored: details.mirrored.unwrap_or(false).into(),
        max_cll: details.max_cll.unwrap_or(0).into(),
        max_fall: details.max_fall.unwrap_or(0).into(),
        mastering_display: details.mastering_display.unwrap_or_default().into(),
        framing: details.framing.map_or(0, |framing| framing as c_int),
        nal_length_size: details.nal_length_size.unwrap_or(0).into(),
        ..Default::default()
    }
}
