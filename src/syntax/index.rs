//! The index.

use super::{Cursor, Put, Trace, packet};
use crate::{Buf, Error, Heap, Result, TimeBase, Timestamp};

/// A stream's first keyframe between two syncpoints.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Key {
    /// The number of the syncpoint before it.
    pub region: usize,
    pub pts: u64,
    /// The pts of the EOR frame, if the stream is at EOR at the syncpoint after it.
    pub eor_pts: Option<u64>,
}

#[derive(Debug, PartialEq, Eq)]
pub struct Index {
    pub max_pts: Timestamp,
    /// Each syncpoint's distance from the file id, rounded down to a multiple of 16.
    pub syncpoints: Buf<u64>,
    /// Each stream's keyframes. There are none after the last syncpoint.
    pub keys: Buf<Buf<Key>>,
}

const OVERFLOW: Error = Error::malformed(&"a value in the index is too large");

impl Index {
    pub fn new(heap: Heap, stream_count: usize) -> Result<Self> {
        let keys = Buf::collect(heap, (0..stream_count).map(|_| Buf::new(heap)))?;
        Ok(Self { max_pts: Timestamp::ZERO, syncpoints: Buf::new(heap), keys })
    }

    pub fn parse(
        cursor: &mut Cursor<'_, impl Trace>,
        bases: &[TimeBase],
        stream_count: usize,
        heap: Heap,
    ) -> Result<Self> {
        let max_pts = cursor.t("max_pts", bases)?;
        let count = cursor.count("syncpoints")?;
        let mut index = Self { max_pts, ..Self::new(heap, stream_count)? };
        index.syncpoints.reserve_exact(count)?;
        let mut position = 0u64;
        for _ in 0..count {
            let step = cursor.v("syncpoint_pos_div16")?.checked_mul(16);
            position = step
                .and_then(|step| position.checked_add(step))
                .filter(|&sum| sum < 1 << 62)
                .ok_or(OVERFLOW)?;
            index.syncpoints.push(position)?;
        }
        for keys in index.keys.iter_mut() {
            parse_keys(cursor, count, keys)?;
        }
        cursor.reserved(8)?;
        cursor.u("index_ptr", 8)?;
        Ok(index)
    }

    /// Writes the body into the empty `out`, stuffed to `min_len` bytes if it is shorter.
    pub fn write(&self, out: &mut Buf<u8>, bases: &[TimeBase], min_len: usize) -> Result<()> {
        out.put_t(self.max_pts, bases)?;
        out.put_v(self.syncpoints.len() as u64)?;
        let mut before = 0;
        for &position in self.syncpoints.iter() {
            out.put_v((position - before) / 16)?;
            before = position;
        }
        for keys in self.keys.iter() {
            write_keys(out, self.syncpoints.len(), keys)?;
        }
        let (len, stuffing) = (out.len(), min_len.saturating_sub(out.len() + 8));
        out.resize(len + stuffing, 0x80)?;
        out.rotate_left(len);
        out.put(&packet::total_len(out.len() + 8).to_be_bytes())
    }
}

/// The specification's `has_keyframe[j]` speaks of the frames before syncpoint `j`, so it is region `j - 1`.
fn parse_keys(
    cursor: &mut Cursor<'_, impl Trace>,
    count: usize,
    keys: &mut Buf<Key>,
) -> Result<()> {
    let mut last_pts = u64::MAX;
    let mut entry = |cursor: &mut Cursor<'_, _>, j: usize| -> Result<()> {
        let (mut step, mut eor_step) = (cursor.v("A")?, None);
        if step == 0 {
            (step, eor_step) = (cursor.v("A")?, Some(cursor.v("B")?));
        }
        let pts = if keys.is_empty() { step.checked_sub(1) } else { last_pts.checked_add(step) }
            .ok_or(OVERFLOW)?;
        last_pts = pts.checked_add(eor_step.unwrap_or(0)).ok_or(OVERFLOW)?;
        let region = j
            .checked_sub(1)
            .ok_or(Error::malformed(&"the index has a keyframe before the first syncpoint"))?;
        keys.push(Key { region, pts, eor_pts: eor_step.map(|_| last_pts) })
    };
    let mut j = 0;
    while j < count {
        let x = cursor.v("has_keyframe")?;
        if x & 1 == 1 {
            // A run of equal flags, and one of the other value.
            let end = usize::try_from(x >> 2).map_or(count, |run| j.saturating_add(run).min(count));
            let marked = if x & 2 != 0 { j..end } else { end..count.min(end + 1) };
            marked.into_iter().try_for_each(|j| entry(cursor, j))?;
            j = end + 1;
        } else {
            // One flag a bit, below a leading 1.
            let bits = (x >> 1)
                .checked_ilog2()
                .ok_or(Error::malformed(&"the index has an endless list of flags"))?;
            let end = count.min(j + bits as usize);
            (j..end)
                .filter(|at| (x >> (1 + at - j)) & 1 == 1)
                .try_for_each(|j| entry(cursor, j))?;
            j = end;
        }
    }
    Ok(())
}

fn write_keys(out: &mut Buf<u8>, count: usize, mut keys: &[Key]) -> Result<()> {
    // One above the last pts, which starts as -1.
    let mut floor = 0;
    let mut j = 0;
    while j < count {
        let adjacent = keys.iter().zip(j..).take_while(|(key, j)| key.region + 1 == *j).count();
        let (run, entries) = match keys.first() {
            _ if adjacent > 0 => (adjacent, adjacent),
            Some(key) => (key.region + 1 - j, 1),
            None => (count - j, 0),
        };
        out.put_v((run as u64) << 2 | u64::from(adjacent > 0) << 1 | 1)?;
        for key in &keys[..entries] {
            // A step of 0 is the escape for EOR, so a repeated pts can only be coded with that escape.
            let step = (key.pts + 1).saturating_sub(floor);
            floor += step;
            if step == 0 || key.eor_pts.is_some() {
                let eor_step = key.eor_pts.map_or(0, |pts| (pts + 1).saturating_sub(floor));
                [0, step, eor_step].into_iter().try_for_each(|value| out.put_v(value))?;
                floor += eor_step;
            } else {
                out.put_v(step)?;
            }
        }
        keys = &keys[entries..];
        j += run + 1;
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;

    const BASES: [TimeBase; 1] = [TimeBase::MILLISECONDS];

    fn parse(bytes: &[u8]) -> Index {
        Index::parse(&mut Cursor::new(bytes), &BASES, 1, Heap::GLOBAL).unwrap()
    }

    #[test]
    fn runs_and_bit_lists_give_the_same_keyframes() {
        // Five syncpoints with flags 0 1 1 0 1; the second keyframe's region ends at EOR.
        let start = [99, 5, 4, 1, 1, 1, 1];
        let runs = [&start[..], &[5, 1, 7, 0, 10, 3, 7, 20], &[0, 0, 0, 0, 0, 0, 0, 36]].concat();
        let bits = [&start[..], &[0b110_1100, 1, 0, 10, 3, 20], &[0; 8]].concat();
        let index = parse(&runs);
        assert_eq!(*index.syncpoints, [64, 80, 96, 112, 128]);
        let keys = [(0, 0, None), (1, 10, Some(13)), (3, 33, None)];
        assert_eq!(*index.keys[0], keys.map(|(region, pts, eor_pts)| Key { region, pts, eor_pts }));
        assert_eq!(parse(&bits), index);

        let mut out = Buf::default();
        index.write(&mut out, &BASES, 0).unwrap();
        assert_eq!(*out, runs);
        out.clear();
        index.write(&mut out, &BASES, 50).unwrap();
        assert_eq!((out.len(), parse(&out)), (50, index));
    }
}
