//! Choosing the shortest header for a frame.
//!
//! The table is kept as runs, listed by stream and keyframe flag, cheapest first. A frame's code is nearly always in
//! the first runs of its list, and is found within a run by arithmetic.

use std::cmp::Reverse;

use super::queue::Accepted;
use super::timeline::PtsState;
use crate::syntax::codes::{self, Code, flag};
use crate::syntax::frame::{FrameHeader, code_pts, pts_distance};
use crate::syntax::integers::v_len;
use crate::syntax::main_header::{MAX_ELIDED_FRAME, MainHeader};
use crate::syntax::packet::LEAD;
use crate::{Buf, Result};

/// Flags that say something of the frame, and so must match it exactly.
const MEANING: u32 = flag::KEY | flag::EOR | flag::SIDE_DATA;
/// The runs for any stream are tried only for a frame that costs more than this with its stream's own.
const GENERAL_FLOOR: i32 = 3;
/// The longest elision header that the coder can match.
pub const MAX_PREFIX: usize = 8;

#[derive(Clone, Copy)]
struct Run {
    first: Code,
    /// The place of its first code among the usable bytes, and how many it has.
    place: u32,
    count: u32,
    /// 2^63 / `size_mul`, rounded up.
    reciprocal: u64,
    /// The elision header, as [`prefix_word`] gives it, and its length.
    prefix: u64,
    prefix_len: u8,
    /// No frame costs less with this run.
    floor: i32,
    /// The least that a frame which fits this run could cost with a later run of its list, or with a general one.
    rival_floor: i32,
}

/// A header and what it costs.
#[derive(Clone, Copy)]
pub struct Choice {
    pub header: FrameHeader,
    pub code_flags: u32,
    pub size_msb: u64,
    /// The bytes of payload that are left out.
    pub elided: usize,
    /// The header's length less `elided`.
    pub cost: i32,
}

pub struct Coder {
    runs: Buf<Run>,
    /// Where the list of each stream and keyframe flag starts in `runs`. The runs for any stream come last.
    lists: Buf<u8>,
    /// A larger frame needs a checksum.
    unchecked_size: usize,
}

/// The first eight bytes of `data` as a number, padded with zeros.
#[inline]
pub fn prefix_word(data: &[u8]) -> u64 {
    match data.first_chunk() {
        Some(bytes) => u64::from_le_bytes(*bytes),
        None => data.iter().rev().fold(0, |word, &byte| word << 8 | u64::from(byte)),
    }
}

/// The bytes that `flags` add to a header, if each field takes one.
#[inline]
fn least_len(flags: u32) -> i32 {
    let fields = flag::CODED
        | flag::STREAM_ID
        | flag::CODED_PTS
        | flag::SIZE_MSB
        | flag::HEADER_IDX
        | flag::RESERVED;
    let (checksum, match_time) =
        (i32::from(flags & flag::CHECKSUM != 0), i32::from(flags & flag::MATCH_TIME != 0));
    1 + (flags & fields).count_ones() as i32 + 4 * checksum + 9 * match_time
}

fn list_of(code: &Code) -> usize {
    match code.flags & (flag::CODED | flag::STREAM_ID) {
        0 => 2 * code.stream as usize + (code.flags & flag::KEY) as usize,
        _ => usize::MAX,
    }
}

impl Coder {
    pub fn new(main: &MainHeader) -> Result<Self> {
        let (heap, mut place) = (main.time_bases.heap(), 0);
        let mut runs = Buf::new(heap);
        for (first, count) in codes::runs(&main.codes) {
            if first.is_valid() {
                let prefix = main.elision.get(first.header_idx.into()).unwrap_or_default();
                let least = if first.flags & flag::CODED != 0 { 2 } else { least_len(first.flags) };
                runs.push(Run {
                    first,
                    place,
                    count,
                    reciprocal: (1u64 << 63).div_ceil(first.size_mul.max(1).into()),
                    prefix: prefix_word(prefix),
                    prefix_len: prefix.len() as u8,
                    floor: least - prefix.len() as i32,
                    rival_floor: GENERAL_FLOOR,
                })?;
            }
            place += count;
        }
        runs.sort_unstable_by_key(|run| {
            (list_of(&run.first), run.floor, Reverse(run.count), run.place)
        });
        for at in 0..runs.len() {
            let (list, step) = (list_of(&runs[at].first), runs[at].first.pts_delta);
            let later = runs[at + 1..].iter().take_while(|other| list_of(&other.first) == list);
            let mut rivals = later.filter(|other| {
                other.first.flags & flag::CODED_PTS != 0 || other.first.pts_delta == step
            });
            runs[at].rival_floor =
                rivals.next().map_or(GENERAL_FLOOR, |rival| rival.floor.min(GENERAL_FLOOR));
        }
        let listed = 2 * main.stream_count.min(codes::STREAM_LIMIT.into()) as usize;
        let starts =
            (0..=listed).map(|list| runs.partition_point(|run| list_of(&run.first) < list) as u8);
        Ok(Self {
            lists: Buf::collect(heap, starts)?,
            runs,
            unchecked_size: 2 * main.max_distance as usize,
        })
    }

    /// The flags that any header of `frame` must have.
    #[inline(always)]
    fn needs(&self, frame: &Accepted<'_>, size: usize, state: &PtsState) -> u32 {
        let checked = size > self.unchecked_size
            || pts_distance(frame.pts, state.last_pts) > state.coding.max_distance;
        frame.flags | (u32::from(checked) * flag::CHECKSUM)
    }

    #[inline(always)]
    fn own_runs(&self, frame: &Accepted<'_>) -> &[Run] {
        let list = 2 * frame.stream + (frame.flags & flag::KEY) as usize;
        match self.lists.get(list..list + 2) {
            Some(&[start, end]) => &self.runs[start.into()..end.into()],
            _ => &[],
        }
    }

    /// The best header for the usual frame, which needs only a code and perhaps the rest of its size.
    #[inline(always)]
    pub fn choose_quickly(
        &self,
        frame: &Accepted<'_>,
        size: usize,
        state: &PtsState,
    ) -> Option<Choice> {
        const PLAIN: u32 = flag::KEY | flag::SIZE_MSB;
        let needs = self.needs(frame, size, state);
        if needs & !PLAIN != 0 {
            return None;
        }
        let mut skipped_floor = i32::MAX;
        for run in self.own_runs(frame) {
            if run.first.flags & !PLAIN != 0 {
                skipped_floor = skipped_floor.min(run.floor);
            } else if let Some(choice) =
                run.fit(run.first.flags & PLAIN, frame, size, needs & PLAIN, state)
            {
                let is_best = choice.cost <= run.rival_floor.min(skipped_floor);
                return if is_best {
                    Some(Choice { code_flags: choice.header.flags, ..choice })
                } else {
                    None
                };
            }
        }
        None
    }

    /// The best header for `frame`, or `None` if the table cannot code it. `size` is its whole size, of which
    /// `frame.data` may hold only the start.
    pub fn choose(&self, frame: &Accepted<'_>, size: usize, state: &PtsState) -> Option<Choice> {
        let needs = self.needs(frame, size, state);
        let mut own: Option<Choice> = None;
        for run in self.own_runs(frame) {
            if own.as_ref().is_some_and(|best| best.cost <= run.floor) {
                break;
            }
            if let Some(choice) = run.fit(run.first.flags, frame, size, needs, state)
                && own.as_ref().is_none_or(|best| choice.cost < best.cost)
            {
                own = Some(choice);
            }
        }
        if own.as_ref().is_some_and(|best| best.cost <= GENERAL_FLOOR) {
            return own;
        }
        let general = &self.runs[self.lists.last().map_or(0, |&start| start.into())..];
        let choices = general
            .iter()
            .take_while(|run| own.is_none_or(|own| run.floor < own.cost))
            .filter_map(|run| {
                let code = &run.first;
                if code.flags & flag::CODED == 0 {
                    return run.fit(code.flags, frame, size, needs, state);
                }
                let differs = [
                    (flag::STREAM_ID, code.stream as usize != frame.stream),
                    (
                        flag::CODED_PTS,
                        state.last_pts.wrapping_add_signed(code.pts_delta.into()) != frame.pts,
                    ),
                    (flag::SIZE_MSB, (size as u32).wrapping_sub(code.size_lsb) >= run.count),
                ];
                let flags = differs
                    .iter()
                    .fold(flag::CODED | needs, |flags, &(bit, set)| flags | (u32::from(set) * bit));
                let choice = run.fit(flags, frame, size, needs, state)?;
                Some(Choice {
                    cost: choice.cost + v_len((flags ^ code.flags).into()) as i32 - 1,
                    ..choice
                })
            });
        own.into_iter().chain(choices).min_by_key(|choice| choice.cost)
    }
}

impl Run {
    /// The header that codes `frame` with a code of this run whose final flags are `flags`.
    #[inline(always)]
    fn fit(
        &self,
        flags: u32,
        frame: &Accepted<'_>,
        size: usize,
        needs: u32,
        state: &PtsState,
    ) -> Option<Choice> {
        let (code, size) = (&self.first, size as u64);
        let has = |bit| flags & bit != 0;
        let on_step = state.last_pts.wrapping_add_signed(code.pts_delta.into()) == frame.pts;
        if !(on_step || has(flag::CODED_PTS))
            || (flags ^ needs) & MEANING != 0
            || needs & !flags & flag::CHECKSUM != 0
        {
            return None;
        }
        let above = size.checked_sub(code.size_lsb.into())?;
        let scaled = has(flag::SIZE_MSB) && code.size_mul != 0;
        let size_msb = if scaled {
            ((u128::from(above) * u128::from(self.reciprocal)) >> 63) as u64
        } else {
            0
        };
        let step = above - size_msb * u64::from(code.size_mul);
        if step >= self.count.into() {
            return None;
        }
        let elided = if size <= MAX_ELIDED_FRAME { usize::from(self.prefix_len) } else { 0 };
        if elided != 0 {
            let differs = (prefix_word(frame.data) ^ self.prefix) << (64 - 8 * elided) != 0;
            if differs || frame.data.len() < elided || !frame.side.is_empty() {
                return None;
            }
        }

        let place = self.place + step as u32;
        let mut header = FrameHeader {
            code: (place + u32::from(place >= LEAD.into())) as u8,
            flags,
            stream: frame.stream as u64,
            pts: 0,
            size,
            header_idx: code.header_idx.into(),
        };
        let mut cost = if flags == code.flags && !has(flag::CODED) {
            self.floor + i32::from(self.prefix_len)
        } else {
            least_len(flags)
        };
        cost -= elided as i32;
        if size_msb >= 0x80 {
            cost += v_len(size_msb) as i32 - 1;
        }
        if has(flag::CODED_PTS) {
            header.pts = code_pts(frame.pts, state.last_pts, state.coding);
            cost += v_len(header.pts) as i32 - 1;
        }
        if has(flag::STREAM_ID) {
            cost += v_len(header.stream) as i32 - 1;
        }
        Some(Choice { header, code_flags: code.flags, size_msb, elided, cost })
    }
}
