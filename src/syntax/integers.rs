//! The specification's basic types: `v`, `s`, `vb`, `t` and `u(n)`.

use crate::{Buf, Error, ErrorKind, Result, TimeBase, Timestamp};

/// The longest `v` of a frame header or a forward pointer: 8 bytes of stuffing and 64 bits.
const MAX_BOUNDED_LEN: usize = 18;
const TOO_LONG: Error = Error::new(ErrorKind::IntegerTooLong, &"a coded integer is too long");

/// Why a parser stopped.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Fault {
    /// The slice ended, and must have at least this length for the parser to get further.
    Short(usize),
    /// The bytes are wrong.
    Bad(Error),
}

impl From<Error> for Fault {
    fn from(error: Error) -> Self {
        Self::Bad(error)
    }
}

/// Inside a whole packet, running short is a fault of the packet.
impl From<Fault> for Error {
    fn from(fault: Fault) -> Self {
        match fault {
            Fault::Short(_) => Error::malformed(&"a field runs past the end of its packet"),
            Fault::Bad(error) => error,
        }
    }
}

/// The value of a field as it is coded.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Coded<'a> {
    /// A `v`.
    Unsigned(u64),
    /// An `s`.
    Signed(i64),
    /// A startcode, a frame code, a checksum or `index_ptr`.
    Fixed(u64),
    /// A `vb` without its length, or reserved bytes.
    Bytes(&'a [u8]),
    /// A `t`.
    Time(Timestamp),
}

/// Is told of each field that a parser reads. `()` ignores them at no cost.
pub trait Trace {
    /// The field `name` lies at `offset` in the parser's slice, is stored as `raw`, and means `value`.
    fn field(&mut self, name: &'static str, offset: usize, raw: &[u8], value: Coded<'_>);
}

impl Trace for () {
    #[inline(always)]
    fn field(&mut self, _: &'static str, _: usize, _: &[u8], _: Coded<'_>) {}
}

impl<T: Trace + ?Sized> Trace for &mut T {
    fn field(&mut self, name: &'static str, offset: usize, raw: &[u8], value: Coded<'_>) {
        (**self).field(name, offset, raw, value);
    }
}

/// A position in a slice. Each reading method takes the field's name in the specification, for the trace.
pub struct Cursor<'a, T = ()> {
    bytes: &'a [u8],
    at: usize,
    trace: T,
}

impl<'a> Cursor<'a> {
    #[inline]
    pub fn new(bytes: &'a [u8]) -> Self {
        Self::traced(bytes, ())
    }
}

impl<'a, T: Trace> Cursor<'a, T> {
    #[inline]
    pub fn traced(bytes: &'a [u8], trace: T) -> Self {
        Self { bytes, at: 0, trace }
    }

    /// The bytes read so far.
    #[inline]
    pub fn consumed(&self) -> &'a [u8] {
        &self.bytes[..self.at]
    }

    /// How many bytes have been read.
    #[inline]
    pub fn offset(&self) -> usize {
        self.at
    }

    /// How many bytes are left.
    #[inline]
    pub fn remaining(&self) -> usize {
        self.bytes.len() - self.at
    }

    #[inline(always)]
    fn report(&mut self, name: &'static str, start: usize, value: Coded<'_>) {
        self.trace.field(name, start, self.bytes.get(start..self.at).unwrap_or_default(), value);
    }

    #[inline(always)]
    fn varint(&mut self, max_len: usize) -> Result<u64, Fault> {
        // Nearly every field of a frame header has one byte or two.
        match *self.bytes.get(self.at..).unwrap_or_default() {
            [only @ ..0x80, ..] => {
                self.at += 1;
                return Ok(only.into());
            }
            [high, low @ ..0x80, ..] => {
                self.at += 2;
                return Ok(u64::from(high & 0x7F) << 7 | u64::from(low));
            }
            _ => {}
        }
        let (start, mut value) = (self.at, 0u64);
        loop {
            let &byte = self.bytes.get(self.at).ok_or(Fault::Short(self.at + 1))?;
            self.at += 1;
            value = (value << 7) | u64::from(byte & 0x7F);
            if byte < 0x80 {
                return Ok(value);
            }
            if value >> 57 != 0 || self.at - start >= max_len {
                return Err(TOO_LONG.into());
            }
        }
    }

    #[inline(always)]
    fn slice(&mut self, len: usize) -> Result<&'a [u8], Fault> {
        let end = self.at.saturating_add(len);
        let bytes = self.bytes.get(self.at..end).ok_or(Fault::Short(end))?;
        self.at = end;
        Ok(bytes)
    }

    #[inline(always)]
    fn unsigned(&mut self, name: &'static str, max_len: usize) -> Result<u64, Fault> {
        let (start, value) = (self.at, self.varint(max_len)?);
        self.report(name, start, Coded::Unsigned(value));
        Ok(value)
    }

    fn signed(&mut self, name: &'static str, max_len: usize) -> Result<i64, Fault> {
        let (start, coded) = (self.at, self.varint(max_len)?);
        let half = (coded >> 1) as i64;
        // The one value that does not fit, 2^63, stands for -2^63, which has no code of its own.
        let value = if coded & 1 == 1 { half.wrapping_add(1) } else { -half };
        self.report(name, start, Coded::Signed(value));
        Ok(value)
    }

    /// A `v` with any amount of stuffing.
    pub fn v(&mut self, name: &'static str) -> Result<u64, Fault> {
        self.unsigned(name, usize::MAX)
    }

    /// A `v` outside a packet's body, where stuffing is bounded.
    #[inline(always)]
    pub fn bounded_v(&mut self, name: &'static str) -> Result<u64, Fault> {
        self.unsigned(name, MAX_BOUNDED_LEN)
    }

    /// An `s` with any amount of stuffing.
    pub fn s(&mut self, name: &'static str) -> Result<i64, Fault> {
        self.signed(name, usize::MAX)
    }

    /// An `s` outside a packet's body, where stuffing is bounded.
    pub fn bounded_s(&mut self, name: &'static str) -> Result<i64, Fault> {
        self.signed(name, MAX_BOUNDED_LEN)
    }

    /// A `u(8 * len)`, for `len` up to 8.
    #[inline(always)]
    pub fn u(&mut self, name: &'static str, len: usize) -> Result<u64, Fault> {
        let start = self.at;
        let value = self.slice(len)?.iter().fold(0, |value, &byte| (value << 8) | u64::from(byte));
        self.report(name, start, Coded::Fixed(value));
        Ok(value)
    }

    /// A `vb`.
    pub fn vb(&mut self, name: &'static str) -> Result<&'a [u8], Fault> {
        let (start, len) = (self.at, self.varint(usize::MAX)?);
        let bytes = self.slice(usize::try_from(len).unwrap_or(usize::MAX))?;
        self.report(name, start, Coded::Bytes(bytes));
        Ok(bytes)
    }

    /// A `t`, given the file's time bases.
    pub fn t(&mut self, name: &'static str, bases: &[TimeBase]) -> Result<Timestamp, Fault> {
        let (start, coded) = (self.at, self.varint(usize::MAX)?);
        let count = bases.len() as u64;
        let id = coded.checked_rem(count).ok_or(Error::malformed(&"the file has no time base"))?;
        let time = bases[id as usize].at(coded / count);
        self.report(name, start, Coded::Time(time));
        Ok(time)
    }

    /// A `v` that counts items of a byte or more, so that it cannot exceed what is left.
    pub fn count(&mut self, name: &'static str) -> Result<usize, Fault> {
        let count = usize::try_from(self.v(name)?).unwrap_or(usize::MAX);
        if count > self.remaining() {
            return Err(Fault::Short(self.at.saturating_add(count)));
        }
        Ok(count)
    }

    /// Passes over the `reserved_bytes` that leave `keep` bytes in the slice.
    pub fn reserved(&mut self, keep: usize) -> Result<(), Fault> {
        let start = self.at;
        let bytes =
            self.slice(self.remaining().checked_sub(keep).ok_or(Fault::Short(start + keep))?)?;
        if !bytes.is_empty() {
            self.report("reserved_bytes", start, Coded::Bytes(bytes));
        }
        Ok(())
    }
}

/// The length of `value` as a `v`.
#[inline]
pub const fn v_len(value: u64) -> usize {
    (70 - (value | 1).leading_zeros() as usize) / 7
}

/// The `v` that codes `value` as an `s`.
pub const fn s_to_v(value: i64) -> u64 {
    if value > 0 || value == i64::MIN {
        (value as u64).wrapping_mul(2).wrapping_sub(1)
    } else {
        value.unsigned_abs() * 2
    }
}

/// Stores `value` as a `v` at the start of `to`, and returns its length.
#[inline(always)]
pub fn store_v(to: &mut [u8], mut value: u64) -> usize {
    if value < 0x80 {
        to[0] = value as u8;
        return 1;
    }
    let (len, mut more) = (v_len(value), 0);
    for byte in to[..len].iter_mut().rev() {
        *byte = (value as u8 & 0x7F) | more;
        (value, more) = (value >> 7, 0x80);
    }
    len
}

/// The writing side of [`Cursor`].
pub trait Put {
    fn put(&mut self, bytes: &[u8]) -> Result<()>;

    fn put_v(&mut self, value: u64) -> Result<()> {
        let mut bytes = [0; 10];
        let len = store_v(&mut bytes, value);
        self.put(&bytes[..len])
    }

    fn put_s(&mut self, value: i64) -> Result<()> {
        self.put_v(s_to_v(value))
    }

    fn put_vb(&mut self, bytes: &[u8]) -> Result<()> {
        self.put_v(bytes.len() as u64)?;
        self.put(bytes)
    }

    /// Writes a `t`. The time base must be one of `bases`.
    fn put_t(&mut self, time: Timestamp, bases: &[TimeBase]) -> Result<()> {
        let id = bases.iter().position(|&base| base == time.base);
        let coded =
            id.and_then(|id| time.ticks.checked_mul(bases.len() as u64)?.checked_add(id as u64));
        self.put_v(coded.ok_or(Error::argument(&"a timestamp is too large to be stored"))?)
    }
}

impl Put for Buf<u8> {
    fn put(&mut self, bytes: &[u8]) -> Result<()> {
        self.extend(bytes)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn v_matches_the_specification() {
        let mut max = vec![0xFF; 10];
        (max[0], max[9]) = (0x81, 0x7F);
        for (value, bytes) in [
            (0, &[0][..]),
            (127, &[0x7F]),
            (128, &[0x81, 0]),
            (16_384, &[0x81, 0x80, 0]),
            (u64::MAX, &max),
        ] {
            let mut out = Buf::default();
            out.put_v(value).unwrap();
            assert_eq!((&*out, v_len(value)), (bytes, bytes.len()));
            assert_eq!(Cursor::new(bytes).v("v"), Ok(value));
        }
        max[0] = 0x82;
        assert_eq!(Cursor::new(&max).v("v"), Err(TOO_LONG.into()));
        assert_eq!(Cursor::new(&[0x81]).v("v"), Err(Fault::Short(2)));
    }

    #[test]
    fn s_alternates_in_sign_and_covers_every_i64() {
        assert_eq!([0, 1, -1, 2, -2].map(s_to_v), [0, 1, 2, 3, 4]);
        for value in [0, 1, -1, i64::MAX, -i64::MAX, i64::MIN] {
            let mut out = Buf::default();
            out.put_s(value).unwrap();
            assert_eq!(Cursor::new(&out).s("s"), Ok(value));
        }
    }

    #[test]
    fn stuffing_is_bounded_only_outside_packets() {
        let stuffed = [vec![0x80; 100], vec![5]].concat();
        assert_eq!(Cursor::new(&stuffed).v("v"), Ok(5));
        assert_eq!(Cursor::new(&stuffed).bounded_v("v"), Err(TOO_LONG.into()));
        assert_eq!(Cursor::new(&stuffed[92..]).bounded_v("v"), Ok(5));
    }
}
