//! Chains of frame headers, each leading to the next.

use crate::demux::Layout;
use crate::syntax::Cursor;
use crate::syntax::codes::flag;
use crate::syntax::frame::FrameHeader;
use crate::syntax::packet::{LEAD, PacketHeader};

/// A frame is certain if the chains that pass through it have this share of the weight of all.
const CERTAIN: f64 = 0.999;

/// What may be a frame: its header, and the offsets of its start, its payload and its end.
pub struct Link {
    pub header: FrameHeader,
    pub start: usize,
    pub payload: usize,
    pub end: usize,
}

impl Link {
    /// The frame at `start`, if a writer may have stored it and all of it is in `bytes`.
    pub fn at(bytes: &[u8], start: usize, layout: &Layout) -> Option<Self> {
        let (main, mut cursor) = (&layout.main, Cursor::new(bytes.get(start..)?));
        let header = FrameHeader::parse(&mut cursor, &main.codes).ok()?;
        let stored = header.size - u64::from(layout.elided_len(&header)?);
        let payload = start + cursor.offset();
        let end = payload.checked_add(stored.try_into().ok()?)?;
        let is_valid = header.stream < main.stream_count
            && !header.has(flag::INVALID)
            && (header.size == 0 || !header.has(flag::EOR))
            && (stored <= 2 * u64::from(main.max_distance) || header.has(flag::CHECKSUM));
        (is_valid && end <= bytes.len()).then_some(Self { header, start, payload, end })
    }
}

/// The frames from the start of `bytes`, where a packet stands, as far as they go.
pub fn follow<'a>(bytes: &'a [u8], layout: &'a Layout) -> impl Iterator<Item = Link> + 'a {
    let mut offset = 0;
    std::iter::from_fn(move || {
        while *bytes.get(offset)? == LEAD {
            let packet = PacketHeader::parse(&mut Cursor::new(&bytes[offset..])).ok()?;
            offset = offset.checked_add(packet.total_len().try_into().ok()?)?;
        }
        Link::at(bytes, offset, layout).inspect(|link| offset = link.end)
    })
}

/// The frames at allowed offsets whose chain lands exactly on the end of `bytes`, the last first.
pub fn landing(bytes: &[u8], layout: &Layout, is_allowed: impl Fn(usize) -> bool) -> Vec<Link> {
    let mut links = Vec::new();
    for start in (0..bytes.len()).rev() {
        let Some(link) = Link::at(bytes, start, layout) else { continue };
        // Only a frame that is alone after its syncpoint may be further from the next startcode.
        let is_near = bytes.len() - start <= layout.main.max_distance as usize;
        let lands = link.end == bytes.len() || (is_near && find(&links, link.end).is_some());
        if lands && is_allowed(start) {
            links.push(link);
        }
    }
    links
}

fn find(links: &[Link], start: usize) -> Option<usize> {
    links.binary_search_by(|link| start.cmp(&link.start)).ok()
}

/// Those of the [`landing`] `links` that are certainly true, in the order of the file.
///
/// Each link is taken in turn for the first true frame. Its chain weighs as much as the odds of its frames, multiplied,
/// and the case that no frame is true weighs 1. The odds of false frames are 1 on average, so those before a merge
/// multiply a chain's weight by a thousand less than once in a thousand times.
pub fn certain(links: &[Link], log_odds: impl Fn(&Link) -> f64) -> impl Iterator<Item = &Link> {
    let nexts: Vec<_> = links.iter().map(|link| find(links, link.end)).collect();
    let mut log_weights = Vec::with_capacity(links.len());
    for (link, next) in links.iter().zip(&nexts) {
        log_weights.push(log_odds(link) + next.map_or(0.0, |next| log_weights[next]));
    }
    let scale = log_weights.iter().copied().fold(0.0, f64::max);
    let mut weights: Vec<_> = log_weights.iter().map(|log| (log - scale).exp()).collect();
    let total = weights.iter().sum::<f64>() + (-scale).exp();
    for (at, next) in nexts.iter().enumerate().rev() {
        if let Some(next) = *next {
            weights[next] += weights[at];
        }
    }
    let weighed = links.iter().zip(weights).rev();
    weighed.filter(move |(_, weight)| *weight >= CERTAIN * total).map(|(link, _)| link)
}
