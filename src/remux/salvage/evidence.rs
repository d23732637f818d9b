//! How much a possible frame looks like the file's intact ones.
//!
//! Its odds compare two accounts of its first bytes: that they are drawn like those of intact frames, and that they
//! are any bytes of the damaged region.

use std::collections::HashMap;

use super::chains::Link;
use crate::demux::Layout;
use crate::syntax::codes::flag;

/// How many bytes of a header after its code are looked at, and how many of a payload.
const FIELD_BYTES: usize = 3;
const PAYLOAD_BYTES: usize = 2;

/// A byte's place in a frame, with the frame's stream.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Slot {
    Code,
    Field(u64, usize),
    Payload(u64, usize),
}

fn slots<'a>(bytes: &'a [u8], link: &'a Link) -> impl Iterator<Item = (Slot, u8)> + 'a {
    let stream = link.header.stream;
    let fields = bytes[link.start + 1..link.payload].iter().take(FIELD_BYTES).enumerate();
    let payload = bytes[link.payload..link.end].iter().take(PAYLOAD_BYTES).enumerate();
    let fields = fields.map(move |(at, &byte)| (Slot::Field(stream, at), byte));
    let payload = payload.map(move |(at, &byte)| (Slot::Payload(stream, at), byte));
    [(Slot::Code, bytes[link.start])].into_iter().chain(fields).chain(payload)
}

#[derive(Default)]
struct Histogram {
    counts: HashMap<u8, u32>,
    total: u32,
}

/// What intact frames have in each slot.
#[derive(Default)]
pub struct Evidence {
    histograms: HashMap<Slot, Histogram>,
}

impl Evidence {
    pub fn samples(&self) -> usize {
        self.histograms.get(&Slot::Code).map_or(0, |codes| codes.total as usize)
    }

    pub fn learn(&mut self, bytes: &[u8], link: &Link) {
        for (slot, byte) in slots(bytes, link) {
            let histogram = self.histograms.entry(slot).or_default();
            *histogram.counts.entry(byte).or_default() += 1;
            histogram.total += 1;
        }
    }

    /// The evidence for frames in the damaged region `bytes`.
    pub fn in_region<'a>(&'a self, bytes: &'a [u8], layout: &Layout) -> RegionEvidence<'a> {
        let mut counts = [0u32; 256];
        bytes.iter().for_each(|&byte| counts[usize::from(byte)] += 1);
        // A long run of zeros makes no other byte rarer where it does occur.
        let shares = counts.map(|count| (f64::from(count) / bytes.len() as f64).max(1.0 / 256.0));
        let is_code = |byte: &usize| layout.main.codes[*byte].flags & flag::INVALID == 0;
        let code_share = (0..256).filter(is_code).map(|byte| shares[byte]).sum::<f64>().min(1.0);
        RegionEvidence { evidence: self, bytes, shares, code_share }
    }
}

pub struct RegionEvidence<'a> {
    evidence: &'a Evidence,
    bytes: &'a [u8],
    /// The share of the region that has each byte, and the share that is a valid frame code.
    shares: [f64; 256],
    code_share: f64,
}

impl RegionEvidence<'_> {
    /// The natural logarithm of the odds that `link` is a true frame.
    pub fn log_odds(&self, link: &Link) -> f64 {
        let odds = |(slot, byte): (Slot, u8)| {
            let unseen = if slot == Slot::Code { 1.0 / self.code_share } else { 1.0 };
            let Some(Histogram { counts, total }) = self.evidence.histograms.get(&slot) else {
                return unseen;
            };
            // The more values a slot has shown, the less it says of the next.
            let doubt = 1.0 + (counts.len() as f64).powi(2) / 8.0;
            let count = f64::from(counts.get(&byte).copied().unwrap_or(0));
            (count / self.shares[usize::from(byte)] + doubt * unseen) / (f64::from(*total) + doubt)
        };
        let checksum = if link.header.has(flag::CHECKSUM) { 2f64.powi(32) } else { 1.0 };
        (checksum * slots(self.bytes, link).map(odds).product::<f64>()).ln()
    }
}
