//! The chunks that hold text, as NUT's info fields.

use super::riff::le16;
use crate::formats::text::{self, TextDecoder};
use crate::{Buf, Error, Info, ReadOptions, Result, Value};

const NAMES: [(&[u8; 4], &str); 15] = [
    (b"INAM", "Title"),
    (b"IART", "Author"),
    (b"ICMT", "Description"),
    (b"ICOP", "Copyright"),
    (b"ISFT", "Encoder"),
    (b"IKEY", "Keywords"),
    (b"ILNG", "Language"),
    (b"ISRF", "Source"),
    (b"ICRD", "X-Date"),
    (b"IGNR", "X-Genre"),
    (b"IPRD", "X-Album"),
    (b"IPRT", "X-Track"),
    (b"ITRK", "X-Track"),
    (b"ISBJ", "X-Subject"),
    (b"ITCH", "X-EncodedBy"),
];
const CREATION_TIME: &[u8] = b"X-CreationTime";

pub struct Tags {
    pub info: Buf<Info>,
    pub decoder: Option<TextDecoder>,
    /// How many more fields the limit allows.
    room: usize,
}

impl Tags {
    pub fn new(options: &ReadOptions) -> Self {
        Self { info: Buf::new(options.heap), decoder: None, room: options.limits.info_fields }
    }

    /// Takes a chunk that describes the whole file.
    pub fn add_chunk(&mut self, id: [u8; 4], body: &[u8]) -> Result<()> {
        match (&id, NAMES.iter().find(|(known, _)| **known == id)) {
            (b"nctg", _) => self.add_nikon(body),
            // The text is that of C's `asctime`, with its newline.
            (b"IDIT", _) => self.add(None, CREATION_TIME, text::until_nul(body).trim_ascii_end()),
            (_, Some((_, name))) => self.add(None, name.as_bytes(), body),
            (_, None) => self.add(None, &[b'X', b'-', id[0], id[1], id[2], id[3]], body),
        }
    }

    /// Nikon's cameras write records that start with a number and a length of 16 bits each.
    fn add_nikon(&mut self, mut records: &[u8]) -> Result<()> {
        while let Some(head) = records.split_off(..4)
            && let Some(value) = records.split_off(..usize::from(le16(head, 2)))
        {
            match le16(head, 0) {
                0x03 => self.add(None, b"X-Maker", value)?,
                0x04 => self.add(None, b"X-Model", value)?,
                0x13 => self.add(None, CREATION_TIME, value)?,
                _ => {}
            }
        }
        Ok(())
    }

    /// Adds a field of the file or of one stream, unless its text is empty.
    pub fn add(&mut self, stream: Option<usize>, name: &[u8], raw: &[u8]) -> Result<()> {
        let too_many = Error::limit(&"there are more info fields than the limit");
        self.room = self.room.checked_sub(1).ok_or(too_many)?;
        let heap = self.info.heap();
        let mut text = Buf::new(heap);
        text::decode(raw, self.decoder, &mut text)?;
        if text.is_empty() {
            return Ok(());
        }
        let known = self.info.iter().position(|info| info.stream == stream);
        let at = known.unwrap_or(self.info.len());
        if known.is_none() {
            self.info.push(Info { stream, ..Info::new(heap) })?;
        }
        self.info[at].fields.push(name, Value::Text(&text))
    }
}
