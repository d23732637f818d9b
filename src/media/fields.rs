//! Named values: tags, chapters and the side data of frames.

use std::fmt;
use std::io::Write;
use std::ops::Range;

use super::names::same_tag_name;
use crate::{Buf, Heap, Result, TimeBase, Timestamp};

/// The name under which FFmpeg states a stream's frame rate, as text.
const FRAME_RATE: &str = "r_frame_rate";

/// The value of a field. Text is as the file has it, which should be UTF-8 but may not be.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Value<'a> {
    /// Text.
    Text(&'a [u8]),
    /// Bytes of a named type.
    Binary {
        /// The name of the type, such as `PNG`.
        kind: &'a [u8],
        /// The bytes.
        data: &'a [u8],
    },
    /// An integer from 0 to 2^63 - 1.
    Unsigned(u64),
    /// An integer of either sign.
    Signed(i64),
    /// A fraction.
    Rational {
        /// The numerator.
        num: i64,
        /// The denominator, at least 1.
        den: u64,
    },
    /// A moment.
    Time(Timestamp),
}

impl Value<'_> {
    /// The numerator and denominator of a number that is not negative. FFmpeg writes numbers as text: `25` or `30/1`.
    pub(crate) fn fraction(self) -> Option<(u64, u64)> {
        match self {
            Self::Unsigned(number) => Some((number, 1)),
            Self::Signed(number) => Some((number.try_into().ok()?, 1)),
            Self::Rational { num, den } => Some((num.try_into().ok()?, den)),
            Self::Text(text) => {
                let text = str::from_utf8(text).ok()?;
                let (num, den) = text.split_once('/').unwrap_or((text, "1"));
                Some((num.parse().ok()?, den.parse().ok()?))
            }
            Self::Binary { .. } | Self::Time(_) => None,
        }
    }
}

/// A name and its value.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Field<'a> {
    /// The name, such as `Title`.
    pub name: &'a [u8],
    /// The value.
    pub value: Value<'a>,
}

#[derive(Clone)]
struct Slot {
    name: Range<usize>,
    kind: Range<usize>,
    data: Range<usize>,
    /// The value with its bytes left out: `kind` and `data` locate them.
    shell: Value<'static>,
}

impl Slot {
    fn field<'a>(&self, bytes: &'a [u8]) -> Field<'a> {
        let data = &bytes[self.data.clone()];
        let value = match self.shell {
            Value::Text(_) => Value::Text(data),
            Value::Binary { .. } => Value::Binary { kind: &bytes[self.kind.clone()], data },
            number => number,
        };
        Field { name: &bytes[self.name.clone()], value }
    }
}

/// A list of fields in two blocks of memory, which are reused after [`clear`](Self::clear).
#[derive(Default)]
pub struct Fields {
    slots: Buf<Slot>,
    bytes: Buf<u8>,
}

impl Fields {
    /// An empty list.
    pub const fn new(heap: Heap) -> Self {
        Self { slots: Buf::new(heap), bytes: Buf::new(heap) }
    }

    /// Appends a copy of a field.
    pub fn push(&mut self, name: impl AsRef<[u8]>, value: Value<'_>) -> Result<()> {
        self.push_field(Field { name: name.as_ref(), value })
    }

    fn push_field(&mut self, Field { name, value }: Field<'_>) -> Result<()> {
        let (shell, kind, data): (_, &[u8], &[u8]) = match value {
            Value::Text(text) => (Value::Text(&[]), &[], text),
            Value::Binary { kind, data } => (Value::Binary { kind: &[], data: &[] }, kind, data),
            Value::Unsigned(number) => (Value::Unsigned(number), &[], &[]),
            Value::Signed(number) => (Value::Signed(number), &[], &[]),
            Value::Rational { num, den } => (Value::Rational { num, den }, &[], &[]),
            Value::Time(time) => (Value::Time(time), &[], &[]),
        };
        self.slots.reserve(1)?;
        self.bytes.reserve(name.len() + kind.len() + data.len())?;
        let mut store = |bytes: &[u8]| {
            let start = self.bytes.len();
            self.bytes.extend(bytes).map(|()| start..self.bytes.len())
        };
        let slot = Slot { name: store(name)?, kind: store(kind)?, data: store(data)?, shell };
        self.slots.push(slot)
    }

    /// The fields in order.
    pub fn iter(&self) -> impl ExactSizeIterator<Item = Field<'_>> + Clone {
        self.slots.iter().map(|slot| slot.field(&self.bytes))
    }

    /// Removes the fields for which `keep` is false.
    pub fn retain(&mut self, mut keep: impl FnMut(&Field<'_>) -> bool) {
        self.slots.retain(|slot| keep(&slot.field(&self.bytes)));
    }

    /// The value of the first field called `name`, whatever the case of its ASCII letters.
    pub fn get(&self, name: impl AsRef<[u8]>) -> Option<Value<'_>> {
        self.iter()
            .find(|field| field.name.eq_ignore_ascii_case(name.as_ref()))
            .map(|field| field.value)
    }

    /// The time between pictures at the rate that a stream's fields state: FFmpeg's `r_frame_rate`, or `X-FrameRate`.
    pub fn frame_period(&self) -> Option<TimeBase> {
        let (frames, seconds) = self.meaning(FRAME_RATE).last()?.fraction()?;
        TimeBase::new(seconds, frames)
    }

    /// States a frame rate as FFmpeg reads it, in place of any other.
    pub(crate) fn set_frame_period(&mut self, period: TimeBase) -> Result<()> {
        self.retain(|field| !same_tag_name(field.name, FRAME_RATE.as_bytes()));
        self.push_frame_period(period)
    }

    /// Appends a frame rate as FFmpeg reads it.
    pub(crate) fn push_frame_period(&mut self, period: TimeBase) -> Result<()> {
        // Two numbers of ten digits always fit.
        let mut text = std::io::Cursor::new([0; 21]);
        _ = write!(text, "{}/{}", period.den(), period.num());
        self.push(FRAME_RATE, Value::Text(&text.get_ref()[..text.position() as usize]))
    }

    /// The values of the fields whose names mean the same as `name`.
    pub(crate) fn meaning(&self, name: &str) -> impl Iterator<Item = Value<'_>> {
        self.iter()
            .filter(|field| same_tag_name(field.name, name.as_bytes()))
            .map(|field| field.value)
    }

    /// The number of fields.
    pub fn len(&self) -> usize {
        self.slots.len()
    }

    /// Whether there are no fields.
    #[inline]
    pub fn is_empty(&self) -> bool {
        self.slots.is_empty()
    }

    /// Removes every field.
    #[inline]
    pub fn clear(&mut self) {
        self.slots.clear();
        self.bytes.clear();
    }

    /// A copy on `heap`.
    pub fn copy_to(&self, heap: Heap) -> Result<Self> {
        Ok(Self {
            slots: Buf::collect(heap, self.slots.iter().cloned())?,
            bytes: Buf::copy_of(heap, &self.bytes)?,
        })
    }
}

impl PartialEq for Fields {
    fn eq(&self, other: &Self) -> bool {
        self.iter().eq(other.iter())
    }
}

impl Eq for Fields {}

impl fmt::Debug for Fields {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_list().entries(self.iter()).finish()
    }
}

/// Fields that describe the file, a stream, a chapter, or a stream within a chapter.
#[derive(Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Info {
    /// The stream described, or `None` for all.
    pub stream: Option<usize>,
    /// 0 for the whole file, above 0 for a chapter, below 0 for any other span of time.
    pub chapter: i64,
    /// When the chapter starts. With `chapter` 0, this and `len` are the span of the whole file, or zero if it is not stated.
    pub start: Timestamp,
    /// How long it lasts, in the time base of `start`.
    pub len: u64,
    /// The description.
    pub fields: Fields,
}

impl Info {
    /// An empty description of the whole file.
    pub const fn new(heap: Heap) -> Self {
        Self { stream: None, chapter: 0, start: Timestamp::ZERO, len: 0, fields: Fields::new(heap) }
    }

    /// When the chapter ends.
    pub fn end(&self) -> Timestamp {
        self.start.base.at(self.start.ticks.saturating_add(self.len))
    }

    /// A copy on `heap`.
    pub fn copy_to(&self, heap: Heap) -> Result<Self> {
        Ok(Self { fields: self.fields.copy_to(heap)?, ..*self })
    }

    /// For each of `count` streams, where in `info` the packet that describes it is. Of several, only the last counts.
    pub(crate) fn last_of_each_stream(
        info: &[Self],
        count: usize,
        heap: Heap,
    ) -> Result<Buf<Option<usize>>> {
        let mut places = Buf::filled(heap, count, None)?;
        for (at, info) in info.iter().enumerate().filter(|(_, info)| info.chapter == 0) {
            if let Some(last) = info.stream.and_then(|stream| places.get_mut(stream)) {
                *last = Some(at);
            }
        }
        Ok(places)
    }
}

impl Default for Info {
    fn default() -> Self {
        Self::new(Heap::GLOBAL)
    }
}

/// The two lists that NUT version 4 can put in front of a frame.
#[derive(Debug, Default, PartialEq, Eq)]
pub struct SideData {
    /// What the decoder needs, such as `SkipStart`, `SkipEnd` or `Palette`.
    pub side: Fields,
    /// What only describes the frame.
    pub meta: Fields,
}

impl SideData {
    /// Two empty lists.
    pub const fn new(heap: Heap) -> Self {
        Self { side: Fields::new(heap), meta: Fields::new(heap) }
    }

    /// Whether both lists are empty.
    #[inline]
    pub fn is_empty(&self) -> bool {
        self.side.is_empty() && self.meta.is_empty()
    }

    /// Empties both lists.
    #[inline]
    pub fn clear(&mut self) {
        self.side.clear();
        self.meta.clear();
    }
}
