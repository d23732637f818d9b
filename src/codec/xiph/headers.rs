//! The three headers of Vorbis and Theora, merged into one global header and split again.

use super::comments::Comments;
use crate::{Buf, Error, Heap, Result};

/// How [`merge`] joins the headers.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Form {
    /// One after the other with nothing added, as the [oggless draft](super) prescribes.
    Plain,
    /// Behind a byte 2 and the laced lengths of the first two, as in Matroska and FFmpeg.
    Laced,
}

/// The length of a header's type byte and the codec's name.
pub(crate) const MAGIC: usize = 7;

/// What tells one codec's headers apart.
struct HeaderShape {
    magic: [[u8; MAGIC]; 3],
    identification_len: usize,
    /// The bytes after the comment list: Vorbis has a framing bit there.
    framing: usize,
}

const SHAPES: [HeaderShape; 2] = [
    HeaderShape {
        magic: [*b"\x01vorbis", *b"\x03vorbis", *b"\x05vorbis"],
        identification_len: 30,
        framing: 1,
    },
    HeaderShape {
        magic: [*b"\x80theora", *b"\x81theora", *b"\x82theora"],
        identification_len: 42,
        framing: 0,
    },
];

const OVERRUN: Error = Error::malformed(&"a length in the Xiph headers runs past their end");
const NO_HEADER: [Error; 3] = [
    Error::malformed(&"there is no Vorbis or Theora identification header"),
    Error::malformed(&"the Xiph comment header is missing"),
    Error::malformed(&"the Xiph setup header is missing"),
];

/// A comment header with no vendor and no comments, for the codec that has the header `identification`.
pub(crate) fn empty_comment_header(identification: &[u8]) -> &'static [u8] {
    match identification.starts_with(&SHAPES[0].magic[0]) {
        true => b"\x03vorbis\0\0\0\0\0\0\0\0\x01",
        false => b"\x81theora\0\0\0\0\0\0\0\0",
    }
}

/// `bytes` from the first `magic` on.
fn from_magic<'a>(bytes: &'a [u8], magic: &[u8; MAGIC]) -> Option<&'a [u8]> {
    bytes.windows(MAGIC).position(|window| window == magic).map(|at| &bytes[at..])
}

impl HeaderShape {
    /// The shape of the codec that `headers` belong to. It fails unless all three are there, in order.
    fn of(headers: [&[u8]; 3]) -> Result<&'static Self> {
        let shape = SHAPES.iter().find(|shape| headers[0].starts_with(&shape.magic[0]));
        let shape = shape.ok_or(NO_HEADER[0])?;
        if headers[0].len() < shape.identification_len {
            return Err(Error::malformed(&"the Xiph identification header is too short"));
        }
        match (1..3).find(|&n| !headers[n].starts_with(&shape.magic[n])) {
            Some(missing) => Err(NO_HEADER[missing]),
            None => Ok(shape),
        }
    }

    /// Steps 3 to 8 of the oggless draft: the comment header that starts `bytes`, and what follows it. Its strings are
    /// skipped by their lengths, so their content cannot pass for a header.
    fn cut_comment<'a>(&self, bytes: &'a [u8]) -> Result<(&'a [u8], &'a [u8])> {
        let after = Comments::new(&bytes[MAGIC..]).and_then(Comments::after).ok_or(OVERRUN)?;
        bytes.split_at_checked(bytes.len() - after.len() + self.framing).ok_or(OVERRUN)
    }
}

/// The identification, comment and setup headers within the global header of a Vorbis or Theora stream.
///
/// It takes both [`Form`]s, and a third in which each header follows its length in 16 bits, high byte first.
///
/// ```
/// use nut::codec::xiph::{Form, merge, split};
/// let identification = [b"\x01vorbis".as_slice(), &[0; 23]].concat();
/// let headers = [&identification[..], b"\x03vorbis\0\0\0\0\0\0\0\0\x01", b"\x05vorbis..."];
/// let global = merge(headers, Form::Plain, nut::Heap::GLOBAL)?;
/// assert_eq!(split(&global)?, headers);
/// # Ok::<(), nut::Error>(())
/// ```
pub fn split(global: &[u8]) -> Result<[&[u8]; 3]> {
    let headers = match global {
        [2, rest @ ..] => split_laced(rest).ok_or(OVERRUN)?,
        [0, 30 | 42, ..] => split_prefixed(global).ok_or(OVERRUN)?,
        _ => split_plain(global)?,
    };
    HeaderShape::of(headers).map(|_| headers)
}

fn split_laced(mut rest: &[u8]) -> Option<[&[u8]; 3]> {
    let mut len = || {
        let full = rest.iter().position(|&byte| byte < 255)?;
        let last = usize::from(rest[full]);
        rest = &rest[full + 1..];
        full.checked_mul(255)?.checked_add(last)
    };
    let lens = [len()?, len()?];
    let (identification, rest) = rest.split_at_checked(lens[0])?;
    let (comment, setup) = rest.split_at_checked(lens[1])?;
    Some([identification, comment, setup])
}

fn split_prefixed(mut rest: &[u8]) -> Option<[&[u8]; 3]> {
    let mut next = || {
        let (len, after) = rest.split_first_chunk()?;
        let header;
        (header, rest) = after.split_at_checked(u16::from_be_bytes(*len).into())?;
        Some(header)
    };
    Some([next()?, next()?, next()?])
}

fn split_plain(global: &[u8]) -> Result<[&[u8]; 3]> {
    // The earliest match names the codec: a later one may be the text of a comment.
    let (shape, rest) = SHAPES
        .iter()
        .filter_map(|shape| Some((shape, from_magic(global, &shape.magic[0])?)))
        .max_by_key(|(_, rest)| rest.len())
        .ok_or(NO_HEADER[0])?;
    let (identification, rest) = rest.split_at_checked(shape.identification_len).ok_or(OVERRUN)?;
    let rest = from_magic(rest, &shape.magic[1]).ok_or(NO_HEADER[1])?;
    let (comment, rest) = shape.cut_comment(rest)?;
    Ok([identification, comment, from_magic(rest, &shape.magic[2]).ok_or(NO_HEADER[2])?])
}

/// The length of what [`merge`] makes. It fails on headers that [`split`] could not find again.
pub fn merged_len(headers: [&[u8]; 3], form: Form) -> Result<usize> {
    let shape = HeaderShape::of(headers)?;
    let lacing = match form {
        Form::Laced => 3 + headers[0].len() / 255 + headers[1].len() / 255,
        Form::Plain => {
            let padding =
                [&headers[0][shape.identification_len..], shape.cut_comment(headers[1])?.1];
            if (0..2).any(|n| from_magic(padding[n], &shape.magic[n + 1]).is_some()) {
                return Err(Error::malformed(
                    &"the padding of a Xiph header looks like the next one",
                ));
            }
            0
        }
    };
    let len = headers.iter().try_fold(lacing, |len, header| len.checked_add(header.len()));
    len.ok_or(Error::OUT_OF_MEMORY)
}

/// Like [`merge`], but writes to the start of `to` and returns the length. On failure `to` is untouched.
pub fn merge_into(headers: [&[u8]; 3], form: Form, to: &mut [u8]) -> Result<usize> {
    let len = merged_len(headers, form)?;
    let to =
        to.get_mut(..len).ok_or(Error::argument(&"the merged headers do not fit the buffer"))?;
    let mut at = 0;
    if form == Form::Laced {
        to[0] = 2;
        for header in &headers[..2] {
            let last = at + 1 + header.len() / 255;
            to[at + 1..last].fill(255);
            to[last] = (header.len() % 255) as u8;
            at = last;
        }
        at += 1;
    }
    for header in headers {
        to[at..at + header.len()].copy_from_slice(header);
        at += header.len();
    }
    Ok(len)
}

/// The global header made of the identification, comment and setup headers of Vorbis or Theora.
pub fn merge(headers: [&[u8]; 3], form: Form, heap: Heap) -> Result<Buf<u8>> {
    let mut global = Buf::filled(heap, merged_len(headers, form)?, 0)?;
    merge_into(headers, form, &mut global)?;
    Ok(global)
}
