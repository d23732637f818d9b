//! Spending the 255 codes where they save most.
//!
//! Samples are grouped by stream, keyframe flag and step. Each frequent group gets one code, with an elision header
//! if its payloads start alike. The remaining codes go, a few at a time, to the group that saves most for each.
//! Codes that would save nothing stay invalid, which helps a reader to notice damage.

use std::cmp::Reverse;

use super::group::{Group, RUN_COST};
use super::{Outlook, Sample};
use crate::mux::coder::MAX_PREFIX;
use crate::syntax::codes::{self, Code, HeapTable, flag};
use crate::syntax::main_header::{Elision, MAX_ELIDED_FRAME};
use crate::{Buf, Heap, Result};

const ANY_FRAME: u32 = flag::STREAM_ID | flag::CODED_PTS | flag::SIZE_MSB;
/// Code 0, which the specification wants invalid, and the codes that serve any frame.
const FIRST_CODES: [u32; 4] =
    [flag::INVALID, ANY_FRAME | flag::KEY | flag::CODED, ANY_FRAME, ANY_FRAME | flag::KEY];
/// At least this many codes at the end stay invalid, so that a chain of false frames soon breaks.
const SENTINELS: u32 = 12;
const BUDGET: u32 = 255 - FIRST_CODES.len() as u32 - SENTINELS;
const MOST_GROUPS: usize = 160;
/// About what an elision header costs beyond its own bytes, in one copy of the main header.
const ELISION_COST: usize = 14;

/// The runs that every planned table starts with.
pub fn general_runs() -> impl Iterator<Item = (Code, u32)> {
    FIRST_CODES.into_iter().map(|flags| (Code { flags, ..Code::INVALID }, 1))
}

/// The elision header that saves most on `samples`: its bytes as a word, and its length.
fn best_prefix(samples: &[Sample], outlook: Outlook) -> (u64, usize) {
    let small = || samples.iter().filter(|sample| u64::from(sample.size) <= MAX_ELIDED_FRAME);
    let (total, mut word, mut best, mut best_gain) = (small().count(), 0, (0, 0), 0.0);
    for len in 1..=MAX_PREFIX {
        let mut counts = [0usize; 256];
        for sample in small().filter(|sample| {
            usize::from(sample.prefix_len) >= len && starts_with(sample, word, len - 1)
        }) {
            counts[usize::from((sample.prefix >> (8 * (len - 1))) as u8)] += 1;
        }
        let (byte, count) =
            (0u64..).zip(counts).max_by_key(|&(_, count)| count).unwrap_or_default();
        if count < 4 || 2 * count < total {
            break;
        }
        word |= byte << (8 * (len - 1));
        // A frame that starts otherwise falls back on a more general code, which costs it about two bytes.
        let gain = outlook.worth(count * len)
            - outlook.worth(2 * (total - count))
            - 3.0 * (ELISION_COST + len) as f32;
        if gain > best_gain {
            (best, best_gain) = ((word, len), gain);
        }
    }
    best
}

fn starts_with(sample: &Sample, word: u64, len: usize) -> bool {
    len == 0
        || (usize::from(sample.prefix_len) >= len && (sample.prefix ^ word) << (64 - 8 * len) == 0)
}

/// A number that the samples of a group share, with room for a size below it.
fn kind(sample: &Sample) -> u64 {
    let step = sample.step.map_or(0, |step| 1 << 16 | u64::from(step as u16));
    (u64::from(sample.stream) << 18 | u64::from(sample.key) << 17 | step) << 32
}

/// Takes the step from samples whose step is too rare to be worth a code, and sorts the samples into groups.
fn sort_into_groups(samples: &mut [Sample], outlook: Outlook, heap: Heap) -> Result<()> {
    samples.sort_unstable_by_key(kind);
    let mut counts =
        Buf::collect(heap, samples.chunk_by(|a, b| kind(a) == kind(b)).map(<[_]>::len))?;
    counts.sort_unstable_by_key(|&count| Reverse(count));
    let crowded_out = counts.get(MOST_GROUPS / 2).copied().unwrap_or(0);
    for group in samples.chunk_by_mut(|a, b| kind(a) == kind(b)) {
        let (len, luck) = (group.len(), usize::from(outlook == Outlook::Open));
        if len < crowded_out || outlook.worth(2 * (len - luck)) <= RUN_COST {
            group.iter_mut().for_each(|sample| sample.step = None);
        }
    }
    samples.sort_unstable_by_key(|sample| kind(sample) | u64::from(sample.size));
    Ok(())
}

fn number_of(elision: &mut Elision, header: &[u8]) -> Result<u8> {
    match (0..=elision.count()).find(|&number| elision.get(number) == Some(header)) {
        Some(number) => Ok(number as u8),
        None if elision.count() >= 64 => Ok(0),
        None => elision.push(header),
    }
}

fn make_groups(
    samples: &[Sample],
    outlook: Outlook,
    elision: &mut Elision,
    heap: Heap,
) -> Result<Buf<Group>> {
    let mut alike = Buf::collect(heap, samples.chunk_by(|a, b| kind(a) == kind(b)))?;
    alike.sort_unstable_by_key(|members| (Reverse(members.len()), kind(&members[0])));
    let mut groups = Buf::<Group>::new(heap);
    for members in alike
        .iter()
        .filter(|members| outlook == Outlook::Open || members.len() as f32 > RUN_COST / 2.0)
    {
        if groups.len() + 3 > MOST_GROUPS {
            break;
        }
        let Sample { stream, key, step, .. } = members[0];
        let flags = u32::from(key) * flag::KEY;
        let any_step =
            Code { flags: flags | flag::CODED_PTS, stream: stream.into(), ..Code::INVALID };
        let plain =
            step.map_or(any_step, |step| Code { flags, pts_delta: step.into(), ..any_step });
        let (word, len) = best_prefix(members, outlook);
        let elided = Code { header_idx: number_of(elision, &word.to_le_bytes()[..len])?, ..plain };
        let fits = |s: &&Sample| {
            elided == plain || u64::from(s.size) > MAX_ELIDED_FRAME || starts_with(s, word, len)
        };

        // A stream may change its habits, so its busiest group also has codes without the prefix and the step.
        let is_busiest = !groups.iter().any(|group| {
            (group.code.stream, group.code.flags & flag::KEY) == (plain.stream, flags)
        });
        let guards = is_busiest && outlook == Outlook::Open && groups.len() < MOST_GROUPS / 4;
        let strays = members.iter().filter(|sample| !fits(sample));
        let mut add = |code: Code, members: &mut dyn Iterator<Item = &Sample>| {
            groups.retain(|group| group.code != code);
            groups.push(Group::new(code, members.map(|sample| sample.size), Buf::new(heap))?)
        };
        add(elided, &mut members.iter().filter(fits))?;
        if elided != plain && (guards || outlook.worth(strays.clone().count()) > 2.0 * RUN_COST) {
            add(plain, &mut strays.clone())?;
        }
        if guards && plain != any_step {
            add(any_step, &mut [].iter())?;
        }
    }
    Ok(groups)
}

/// Plans a table for `samples`, and adds the elision headers that it uses to `elision`.
pub fn plan(
    samples: &mut [Sample],
    outlook: Outlook,
    elision: &mut Elision,
    heap: Heap,
) -> Result<HeapTable> {
    sort_into_groups(samples, outlook, heap)?;
    let mut groups = make_groups(samples, outlook, elision, heap)?;
    let mut budget = BUDGET - groups.len() as u32;
    groups.iter_mut().for_each(|group| group.reconsider(budget, outlook));
    let value = |group: &Group| group.offer.as_ref().map_or(0.0, |offer| offer.value);
    while let Some(group) = groups.iter_mut().max_by(|a, b| value(a).total_cmp(&value(b)))
        && let Some(offer) = group.offer.take()
    {
        if offer.codes <= budget {
            budget -= offer.codes;
            group.apply(offer.change)?;
        }
        group.reconsider(budget, outlook);
    }
    if outlook == Outlook::Open {
        for group in groups.iter_mut() {
            budget -= group.add_margins(budget)?;
        }
    }
    // The main header spells out a run's elision header, stream and step only where they change.
    groups.sort_unstable_by_key(|group| {
        (group.code.header_idx, group.code.stream, group.code.pts_delta, group.code.flags)
    });
    codes::from_runs(general_runs().chain(groups.iter().flat_map(Group::runs)), heap)
}
