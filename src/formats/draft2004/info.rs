//! Info packets. A table abbreviates names and types, and ordinary fields give the stream and the span of time.

use super::headers::put_all;
use crate::syntax::{Cursor, Put};
use crate::{Buf, Error, Heap, Info, Result, TimeBase, Value};

const TEXT: &[u8] = b"UTF8";
const UNSIGNED: &[u8] = b"v";
const SIGNED: &[u8] = b"s";
/// Our own types, for what the draft lacks or leaves unclear. Their bytes hold coded integers.
const OUR_SIGNED: &[u8] = b"X-s";
const OUR_RATIONAL: &[u8] = b"X-r";
const OUR_TIME: &[u8] = b"X-t";

/// The name and type of each id from 1 on; an empty one is coded in the packet. Names are spelt as today.
const TABLE: [(&[u8], &[u8]); 18] = [
    (b"", b""),
    (b"", TEXT),
    (b"", UNSIGNED),
    (b"", SIGNED),
    (b"StreamId", UNSIGNED),
    (b"SegmentId", UNSIGNED),
    (b"StartTimestamp", UNSIGNED),
    (b"EndTimestamp", UNSIGNED),
    (b"Author", TEXT),
    (b"Title", TEXT),
    (b"Language", TEXT),
    (b"Description", TEXT),
    (b"Copyright", TEXT),
    (b"Encoder", TEXT),
    (b"Keywords", TEXT),
    (b"Cover", b"JPEG"),
    (b"Cover", b"PNG"),
    (b"Disposition", TEXT),
];
const STREAM_ID: u64 = 5;
const SEGMENT_ID: u64 = 6;
const START: u64 = 7;
const END: u64 = 8;

/// The id of a name that says what a packet applies to.
fn scope_id(name: &[u8]) -> Option<u64> {
    (STREAM_ID..=END).find(|&id| TABLE[id as usize - 1].0 == name)
}

/// The description in `body`, and the ids of the streams that it applies to. A span without an id has chapter -1.
pub fn parse(body: &[u8], heap: Heap, max_fields: usize) -> Result<(Info, Buf<u64>)> {
    // The table has a type "s", which the syntax would code as a `vb`. The reading that fits the packet wins.
    let as_number = parse_with(body, heap, max_fields, true);
    if let Ok((info, streams, 0)) = as_number {
        return Ok((info, streams));
    }
    let as_bytes = parse_with(body, heap, max_fields, false);
    let fits = matches!(as_bytes, Ok((.., 0)));
    (if fits { as_bytes } else { as_number.or(as_bytes) }).map(|(info, streams, _)| (info, streams))
}

/// Also returns the number of reserved bytes.
fn parse_with(
    body: &[u8],
    heap: Heap,
    max_fields: usize,
    bare_signed: bool,
) -> Result<(Info, Buf<u64>, usize)> {
    let cursor = &mut Cursor::new(body);
    let (mut info, mut streams) = (Info::new(heap), Buf::new(heap));
    let (mut segment, mut start, mut end) = (None, None, None);
    while let Some(id) = cursor.v("id")?.checked_sub(1) {
        let entry = usize::try_from(id).ok().and_then(|id| TABLE.get(id));
        let &(name, kind) = entry.ok_or(Error::malformed(&"an info id is not in the table"))?;
        let kind = if kind.is_empty() { cursor.vb("type")? } else { kind };
        let name = if name.is_empty() { cursor.vb("name")? } else { name };
        let value = match kind {
            UNSIGNED => Value::Unsigned(cursor.v("value")?.min(i64::MAX as u64)),
            SIGNED if bare_signed => Value::Signed(cursor.s("value")?),
            TEXT => Value::Text(cursor.vb("value")?),
            _ => {
                let data = cursor.vb("value")?;
                number(kind, data).unwrap_or(Value::Binary { kind, data })
            }
        };
        match (scope_id(name), value) {
            (Some(STREAM_ID), Value::Unsigned(id)) => streams.push(id)?,
            (Some(SEGMENT_ID), Value::Unsigned(id)) => segment = Some(id as i64),
            (Some(START), Value::Unsigned(time)) => start = Some(time),
            (Some(END), Value::Unsigned(time)) => end = Some(time),
            _ => info.fields.push(name, value)?,
        }
        if info.fields.len() + streams.len() > max_fields {
            return Err(Error::limit(&"there are more info fields than the limit"));
        }
    }
    if start.or(end).is_some() {
        info.chapter = segment.filter(|&id| id > 0).unwrap_or(-1);
        info.start = TimeBase::MILLISECONDS.at(start.unwrap_or(0));
        info.len = end.unwrap_or(0).saturating_sub(info.start.ticks);
    }
    Ok((info, streams, cursor.remaining()))
}

fn number(kind: &[u8], data: &[u8]) -> Option<Value<'static>> {
    let cursor = &mut Cursor::new(data);
    let value = match kind {
        SIGNED | OUR_SIGNED => Value::Signed(cursor.s("value").ok()?),
        OUR_RATIONAL => Value::Rational {
            num: cursor.s("numerator").ok()?,
            den: cursor.v("denominator").ok().filter(|&den| den > 0)?,
        },
        OUR_TIME => {
            let [ticks, num, den] = [(); 3].map(|()| cursor.v("time").ok());
            Value::Time(TimeBase::new(num?, den?)?.at(ticks?))
        }
        _ => return None,
    };
    (cursor.remaining() == 0).then_some(value)
}

/// Writes the body. `stream` is the id in the file of the stream that `info` describes.
pub fn write(out: &mut Buf<u8>, info: &Info, stream: Option<u64>) -> Result<()> {
    if let Some(stream) = stream {
        put_all(out, &[STREAM_ID, stream])?;
    }
    if info.chapter > 0 {
        put_all(out, &[SEGMENT_ID, info.chapter as u64])?;
    }
    if info.chapter != 0 {
        let end = info.start.base.at(info.start.ticks.saturating_add(info.len));
        let [start, end] = [info.start, end].map(|time| time.floor_in(TimeBase::MILLISECONDS));
        put_all(out, &[START, start, END, end])?;
    }
    let mut numbers = Buf::default();
    for field in info.fields.iter() {
        numbers.clear();
        let (kind, data): (_, &[u8]) = match field.value {
            Value::Text(text) => (TEXT, text),
            Value::Binary { kind: UNSIGNED | SIGNED, .. } => {
                return Err(Error::argument(&"the 2004 draft has no binary type called v or s"));
            }
            Value::Binary { kind, data } => (kind, data),
            Value::Unsigned(value) => (numbers.put_v(value).map(|()| UNSIGNED)?, &numbers),
            Value::Signed(value) => (numbers.put_s(value).map(|()| OUR_SIGNED)?, &numbers),
            Value::Rational { num, den } => {
                numbers.put_s(num)?;
                numbers.put_v(den)?;
                (OUR_RATIONAL, &numbers)
            }
            Value::Time(time) => {
                put_all(
                    &mut numbers,
                    &[time.ticks, time.base.num().into(), time.base.den().into()],
                )?;
                (OUR_TIME, &numbers)
            }
        };
        // A tag must not be taken for the packet's scope.
        let collides = kind == UNSIGNED && scope_id(field.name).is_some();
        let name = [if collides { &b"X-"[..] } else { b"" }, field.name].concat();
        let covers = |entry: &[u8], text: &[u8]| entry.is_empty() || entry == text;
        let id = TABLE
            .iter()
            .rposition(|entry| covers(entry.0, &name) && covers(entry.1, kind))
            .unwrap_or(0);
        out.put_v(id as u64 + 1)?;
        for (entry, text) in [(TABLE[id].1, kind), (TABLE[id].0, &name)] {
            if entry.is_empty() {
                out.put_vb(text)?;
            }
        }
        if kind == UNSIGNED { out.put(data) } else { out.put_vb(data) }?;
    }
    out.put_v(0)
}
