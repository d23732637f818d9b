//! The first frames of a file, which wait until they show a frame rate for its headers.
//!
//! Without a stated rate FFmpeg takes the time base for one whenever it cannot guess, as with large pictures. It then
//! repeats each picture thousands of times, picks the highest level of H.264, and drops the last picture of an MP4.

use nut::codec::raw::PictureLayout;
use nut::{Buf, Heap, Info, Packet, SideData, Stream, StreamDetails, TimeBase};

use crate::frame::copy_side_data;

/// The frames wait for this many pictures, or until they take this many bytes. Prompt ones wait this many seconds at most.
const PICTURES: usize = 12;
const SECONDS: f64 = 1.0;
const BYTES: usize = 64 << 20;

struct HeldFrame {
    header: Packet<'static>,
    data: Buf<u8>,
    side_data: Option<Box<SideData>>,
}

pub struct Prelude {
    pub streams: Vec<Stream>,
    /// A packet for each stream, in their order, and then any others.
    info: Vec<Info>,
    /// For each stream of raw pictures with no rate, its number and the pts so far.
    unrated: Vec<(usize, Vec<u64>)>,
    frames: Vec<HeldFrame>,
    bytes: usize,
    /// Whether a short wait matters more than the rate, which one long first picture then decides alone.
    is_prompt: bool,
}

impl Prelude {
    pub fn new(streams: Vec<Stream>, info: Vec<Info>, is_prompt: bool) -> Self {
        let is_unrated = |&number: &usize| {
            PictureLayout::of(&streams[number]).is_some()
                && StreamDetails::from_fields(&streams[number], &info[number].fields)
                    .frame_rate
                    .is_none()
        };
        let unrated =
            (0..streams.len()).filter(is_unrated).map(|number| (number, Vec::new())).collect();
        Self { streams, info, unrated, frames: Vec::new(), bytes: 0, is_prompt }
    }

    /// Copies of the info packets that say anything.
    pub fn info(&self) -> nut::Result<Vec<Info>> {
        let says_something = |info: &&Info| !info.fields.is_empty() || info.chapter != 0;
        self.info.iter().filter(says_something).map(|info| info.copy_to(Heap::GLOBAL)).collect()
    }

    /// Keeps a frame whose payload is `parts`.
    pub fn hold(&mut self, packet: &Packet<'_>, parts: &[impl AsRef<[u8]>]) -> nut::Result<()> {
        let mut data = Buf::new(Heap::GLOBAL);
        data.reserve_exact(parts.iter().map(|part| part.as_ref().len()).sum())?;
        parts.iter().try_for_each(|part| data.extend(part.as_ref()))?;
        let mut header = Packet::new(packet.stream, packet.pts, &[]).with_key(packet.key);
        header.eor = packet.eor;
        let side_data = packet.side_data.map(copy_side_data).transpose()?;
        self.bytes += data.len() + size_of::<HeldFrame>();
        self.frames.push(HeldFrame { header, data, side_data });
        if let Some((_, times)) =
            self.unrated.iter_mut().find(|(number, _)| *number == packet.stream)
        {
            times.push(packet.pts);
        }
        Ok(())
    }

    pub fn has_enough(&self) -> bool {
        let shows_rate = |(number, times): &(usize, Vec<u64>)| {
            let span =
                times.last().zip(times.first()).map_or(0, |(last, first)| last.abs_diff(*first));
            let seconds = self.streams[*number].time_base.at(span).seconds();
            times.len() >= PICTURES || (self.is_prompt && seconds >= SECONDS)
        };
        self.bytes >= BYTES || self.unrated.iter().all(shows_rate)
    }

    pub fn state_rates(&mut self) -> nut::Result<()> {
        self.unrated.drain(..).try_for_each(|(number, times)| {
            let mut details = StreamDetails::default();
            details.frame_rate = Some(nominal_rate(&times, self.streams[number].time_base));
            details.write_to(&mut self.streams[number], &mut self.info[number].fields)
        })
    }

    pub fn frames(&self) -> impl Iterator<Item = Packet<'_>> {
        self.frames.iter().map(|frame| {
            let mut packet = frame.header;
            (packet.data, packet.side_data) = (&frame.data, frame.side_data.as_deref());
            packet
        })
    }
}

/// Pictures, and the seconds that they take. It is exact for evenly spaced `times`, and otherwise a whole number.
fn nominal_rate(times: &[u64], base: TimeBase) -> (u32, u32) {
    let mut gaps: Vec<_> = times.windows(2).map(|pair| pair[1].abs_diff(pair[0])).collect();
    gaps.sort_unstable();
    // A single picture gets FFmpeg's own default.
    let Some(&median) = gaps.get(gaps.len() / 2).filter(|&&gap| gap > 0) else { return (25, 1) };
    let is_even = gaps.iter().all(|gap| gap.abs_diff(median) <= median / 10_000);
    // A pause says nothing of the rate.
    gaps.retain(|gap| gap.abs_diff(median) <= median / 4);
    let rate = gaps.len() as f64 / gaps.iter().map(|&gap| base.at(gap).seconds()).sum::<f64>();
    let over = |seconds: u32| (rate * f64::from(seconds), seconds);
    let is_whole = |(frames, _): &(f64, u32)| (frames - frames.round()).abs() < frames * 1e-6;
    match [1, 1001, 3000].map(over).into_iter().find(is_whole).filter(|_| is_even && rate < 999.5) {
        Some((frames, seconds)) => (frames.round() as u32, seconds),
        None => (rate.round().clamp(1.0, 240.0) as u32, 1),
    }
}
