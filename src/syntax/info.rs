//! The info packet, and the lists of fields that it shares with the side data of version 4.

use super::{Cursor, Put, Trace};
use crate::{Buf, Error, Fields, Heap, Info, Result, SideData, TimeBase, Value};

const TEXT: i64 = -1;
const BINARY: i64 = -2;
const SIGNED: i64 = -3;
const TIME: i64 = -4;

/// What the coding of fields depends on.
#[derive(Clone, Copy, Debug)]
pub struct InfoCoding<'a> {
    pub time_bases: &'a [TimeBase],
    /// `chapter_id` is a `v`, as in the text of 2006-07-13.
    pub unsigned_chapter_id: bool,
    /// The most fields that one list may have when it is read.
    pub max_fields: usize,
}

impl InfoCoding<'_> {
    pub fn parse(&self, cursor: &mut Cursor<'_, impl Trace>, heap: Heap) -> Result<Info> {
        let mut info = Info::new(heap);
        let stream = cursor.v("stream_id_plus1")?.checked_sub(1);
        info.stream = stream.map(|stream| usize::try_from(stream).unwrap_or(usize::MAX));
        info.chapter = match self.unsigned_chapter_id {
            true => i64::try_from(cursor.v("chapter_id")?).unwrap_or(i64::MAX),
            false => cursor.s("chapter_id")?,
        };
        info.start = cursor.t("chapter_start", self.time_bases)?;
        info.len = cursor.v("chapter_len")?;
        self.parse_fields(cursor, &mut info.fields)?;
        cursor.reserved(0)?;
        Ok(info)
    }

    /// Writes the body. Every time base in `info` is one of the file's.
    pub fn write(&self, out: &mut Buf<u8>, info: &Info) -> Result<()> {
        out.put_v(info.stream.map_or(0, |stream| stream as u64 + 1))?;
        if self.unsigned_chapter_id {
            let refusal = Error::argument(&"the syntax of 2006-07-13 has no negative chapter ids");
            out.put_v(u64::try_from(info.chapter).map_err(|_| refusal)?)?;
        } else {
            out.put_s(info.chapter)?;
        }
        out.put_t(info.start, self.time_bases)?;
        out.put_v(info.len)?;
        self.write_fields(out, &info.fields)
    }

    /// Parses the two lists at the start of a frame's data into `into`, which is empty.
    pub fn parse_side_data(
        &self,
        cursor: &mut Cursor<'_, impl Trace>,
        into: &mut SideData,
    ) -> Result<()> {
        self.parse_fields(cursor, &mut into.side)?;
        self.parse_fields(cursor, &mut into.meta)
    }

    pub fn write_side_data(&self, out: &mut Buf<u8>, lists: &SideData) -> Result<()> {
        self.write_fields(out, &lists.side)?;
        self.write_fields(out, &lists.meta)
    }

    fn parse_fields(&self, cursor: &mut Cursor<'_, impl Trace>, into: &mut Fields) -> Result<()> {
        let count = cursor.count("count")?;
        if count > self.max_fields {
            return Err(Error::limit(&"there are more info fields than the limit"));
        }
        for _ in 0..count {
            let name = cursor.vb("name")?;
            let value = match cursor.s("value")? {
                TEXT => Value::Text(cursor.vb("text")?),
                BINARY => match (cursor.vb("type")?, cursor.vb("data")?) {
                    // The old libnut swapped the two codes when it wrote.
                    (b"UTF-8", text) => Value::Text(text),
                    (kind, data) => Value::Binary { kind, data },
                },
                SIGNED => Value::Signed(cursor.s("signed")?),
                TIME => Value::Time(cursor.t("time", self.time_bases)?),
                code @ ..TIME => {
                    Value::Rational { den: code.abs_diff(TIME), num: cursor.s("numerator")? }
                }
                number => Value::Unsigned(number as u64),
            };
            into.push(name, value)?;
        }
        Ok(())
    }

    fn write_fields(&self, out: &mut Buf<u8>, fields: &Fields) -> Result<()> {
        out.put_v(fields.len() as u64)?;
        for field in fields.iter() {
            out.put_vb(field.name)?;
            out.put_s(match field.value {
                Value::Text(_) => TEXT,
                Value::Binary { .. } => BINARY,
                Value::Signed(_) => SIGNED,
                Value::Time(_) => TIME,
                Value::Rational { den, .. } => (TIME.checked_sub_unsigned(den).filter(|_| den > 0))
                    .ok_or(Error::argument(&"a rational field's denominator is 0 or too large"))?,
                Value::Unsigned(number) => i64::try_from(number)
                    .map_err(|_| Error::argument(&"an unsigned field is 2^63 or more"))?,
            })?;
            match field.value {
                Value::Text(text) => out.put_vb(text)?,
                Value::Binary { kind, data } => out.put_vb(kind).and_then(|()| out.put_vb(data))?,
                Value::Signed(num) | Value::Rational { num, .. } => out.put_s(num)?,
                Value::Time(time) => out.put_t(time, self.time_bases)?,
                Value::Unsigned(_) => {}
            }
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_kind_of_field_has_the_bytes_of_the_specification() {
        let time_bases = [TimeBase::SECONDS, TimeBase::MILLISECONDS];
        let coding =
            InfoCoding { time_bases: &time_bases, unsigned_chapter_id: false, max_fields: 6 };
        let bytes = b"\x02\x04\x0B\x09\x06\
            \x01a\x02\x02hi\x01b\x04\x03PNG\x01\xFF\x01c\x0D\x01d\x06\x0E\x01e\x0E\x03\x01f\x08\x06";
        let info = coding.parse(&mut Cursor::new(bytes), Heap::GLOBAL).unwrap();
        assert_eq!(
            (info.stream, info.chapter, info.start, info.len),
            (Some(1), -2, time_bases[1].at(5), 9)
        );
        let values: Vec<_> = info.fields.iter().map(|field| field.value).collect();
        let expected = [
            Value::Text(b"hi"),
            Value::Binary { kind: b"PNG", data: b"\xFF" },
            Value::Unsigned(7),
            Value::Signed(-7),
            Value::Rational { num: 2, den: 3 },
            Value::Time(time_bases[0].at(3)),
        ];
        assert_eq!(values, expected);
        let mut out = Buf::default();
        coding.write(&mut out, &info).unwrap();
        assert_eq!(&*out, bytes);

        let old = InfoCoding { unsigned_chapter_id: true, ..coding };
        assert_eq!(old.parse(&mut Cursor::new(bytes), Heap::GLOBAL).unwrap().chapter, 4);
    }
}
