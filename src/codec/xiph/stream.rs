//! Changes to the description of a Xiph stream.

use super::comment_fields::CommentFields;
use super::headers::{Form, MAGIC, empty_comment_header, merge, split};
use super::identifiers::{Codec, Convention, OGG_FLAC, OGG_FLAC_PREFIX};
use crate::codec::flac::Flac;
use crate::codec::speex::Speex;
use crate::{Buf, Fields, Limits, Result, Stream, Tag};

/// Gives a Xiph stream the tag and the global header of `convention`, whichever it had. Frames need no change.
///
/// A stream of another codec is left alone, and so is any stream when the call fails.
pub fn convert(stream: &mut Stream, convention: Convention) -> Result<()> {
    let Some(codec) = Codec::from_tag(&stream.tag) else { return Ok(()) };
    let (data, heap) = (&stream.codec_data, stream.codec_data.heap());
    match (codec, convention) {
        (Codec::Vorbis | Codec::Theora, Convention::Ffmpeg) => {
            stream.codec_data = merge(split(data)?, Form::Laced, heap)?;
        }
        (Codec::Vorbis | Codec::Theora, Convention::Oggless) => {
            stream.codec_data = merge(split(data)?, Form::Plain, heap)?;
        }
        // A writer that concatenated FLAC's Ogg packets left in a prefix that FFmpeg would take for STREAMINFO.
        (Codec::Flac, _) if data.starts_with(OGG_FLAC) && data.len() > OGG_FLAC_PREFIX => {
            stream.codec_data = Buf::copy_of(heap, &data[OGG_FLAC_PREFIX..])?;
        }
        _ => {}
    }
    stream.tag = Tag::new(codec.tag(convention));
    Ok(())
}

/// Takes the vendor, the comments and the pictures out of the global header of `stream`, and returns them as fields.
///
/// The fields have the names that the Ogg reader gives them, such as `Title`, `X-ALBUM` and `Cover`, and the vendor is
/// `X-Vendor`. The stream decodes as before, and keeps its tag and its [`Convention`].
///
/// A stream of another codec gives no fields. A stream is left alone when the call fails.
pub fn take_comments(stream: &mut Stream) -> Result<Fields> {
    let (global, heap) = (&stream.codec_data[..], stream.codec_data.heap());
    let mut fields = CommentFields::new(heap, &Limits::default());
    let bare = match Codec::from_tag(&stream.tag) {
        Some(Codec::Vorbis | Codec::Theora) => {
            let [identification, comment, setup] = split(global)?;
            fields.add_list(&comment[MAGIC..])?;
            let form = if matches!(global[0], 0 | 2) { Form::Laced } else { Form::Plain };
            merge([identification, empty_comment_header(identification), setup], form, heap)?
        }
        Some(Codec::Flac) => {
            let native = match global.starts_with(OGG_FLAC) {
                true => global.get(OGG_FLAC_PREFIX..).unwrap_or_default(),
                false => global,
            };
            let mut blocks = native.strip_prefix(b"fLaC").unwrap_or_default();
            while let Some((&[_, high, middle, low], body)) = blocks.split_first_chunk() {
                let len = body.len().min(u32::from_be_bytes([0, high, middle, low]) as usize);
                fields.add_flac_block(&blocks[..4 + len])?;
                blocks = &body[len..];
            }
            Buf::copy_of(heap, Flac::stream_info(native)?)?
        }
        // The comments of these two are here only if a writer concatenated their header packets.
        Some(Codec::Speex) if global.len() > Speex::HEADER => {
            fields.add_list(&global[Speex::HEADER..])?;
            Buf::copy_of(heap, &global[..Speex::HEADER])?
        }
        Some(Codec::Opus) if global.starts_with(b"OpusHead") => {
            let end =
                global.windows(8).position(|bytes| bytes == b"OpusTags").unwrap_or(global.len());
            fields.add_list(global.get(end + 8..).unwrap_or_default())?;
            Buf::copy_of(heap, &global[..end])?
        }
        _ => return fields.finish(),
    };
    let fields = fields.finish()?;
    stream.codec_data = bare;
    Ok(fields)
}
