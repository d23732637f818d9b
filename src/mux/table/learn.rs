//! Samples from the frames that were held back.

use super::guess::usual_samples;
use super::plan::plan;
use super::{Outlook, Sample};
use crate::mux::coder::{MAX_PREFIX, prefix_word};
use crate::mux::description::Description;
use crate::mux::queue::Accepted;
use crate::mux::timeline::Timeline;
use crate::syntax::codes::{STREAM_LIMIT, VALUE_LIMIT, flag};
use crate::syntax::frame::pts_distance;
use crate::syntax::stream_header::StreamHeader;
use crate::{Buf, Class, Result};

/// More frames than this teach little, and take time.
const MOST_SAMPLES: usize = 4096;
/// Fewer frames than this say little of a stream.
const FEWEST_SAMPLES: usize = 8;
/// A frame of no more bytes is taken for silence or a still picture.
const IDLE_SIZE: u32 = 24;
/// How many samples are made up for a stream that has not shown what is usual for it.
const MADE_UP_SAMPLES: u32 = 48;

/// Fills in the frame codes, the elision headers and the widths of short pts. `whole` means that no frames follow.
pub fn learn(
    description: &mut Description,
    frames: &mut dyn Iterator<Item = Accepted<'_>>,
    elides: bool,
    whole: bool,
) -> Result<()> {
    let (heap, max_distance) = (description.heap(), description.main.max_distance as usize);
    let mut timeline = Timeline::new(heap, &description.streams)?;
    let mut samples = Buf::new(heap);
    // For each stream, how many more of its steps fit in 7 bits than do not.
    let mut short_steps = Buf::filled(heap, description.streams.len(), 0i32)?;
    // Syncpoints change the step of the frames after them, so they are placed here much as the writer will.
    let mut since_syncpoint = None;
    for frame in frames.take(MOST_SAMPLES) {
        let end = since_syncpoint.map(|bytes| bytes + frame.size() + 2);
        let is_due = |end| {
            !description.main.is_pipe()
                && (end > max_distance || timeline.advises_syncpoint(&frame))
        };
        since_syncpoint = end.filter(|&end| !is_due(end)).or_else(|| {
            timeline.synchronise(&frame);
            Some(frame.size() + 20)
        });
        let state = &timeline.streams[frame.stream];
        let distance = pts_distance(frame.pts, state.last_pts);
        let is_plain = frame.flags & !flag::KEY == 0 && frame.size() <= 2 * max_distance;
        if is_plain && distance <= state.coding.max_distance && frame.stream < STREAM_LIMIT as usize
        {
            short_steps[frame.stream] += if distance < 63 { 1 } else { -3 };
            samples.push(Sample {
                stream: frame.stream as u8,
                key: frame.flags & flag::KEY != 0,
                step: (distance < VALUE_LIMIT.into())
                    .then(|| frame.pts.wrapping_sub(state.last_pts) as i16),
                size: frame.size() as u32,
                prefix: prefix_word(frame.data),
                prefix_len: if elides { frame.data.len().min(MAX_PREFIX) as u8 } else { 0 },
            })?;
        }
        timeline.advance(&frame)?;
    }
    for (header, &balance) in description.streams.iter_mut().zip(short_steps.iter()) {
        if balance != 0 {
            header.pts_coding.msb_shift = if balance > 0 { 7 } else { 14 };
        }
    }
    let outlook = if whole && frames.next().is_none() { Outlook::Whole } else { Outlook::Open };
    if outlook == Outlook::Open {
        add_usual_samples(&mut samples, &description.streams)?;
    }
    description.main.codes = plan(&mut samples, outlook, &mut description.main.elision, heap)?;
    Ok(())
}

/// Makes up samples for each stream of audio or video that starts late, or with silence or a still picture.
fn add_usual_samples(samples: &mut Buf<Sample>, streams: &[StreamHeader]) -> Result<()> {
    let (real, mut own) = (samples.len(), Buf::new(samples.heap()));
    for (number, StreamHeader { stream, .. }) in (0..STREAM_LIMIT as u8).zip(streams) {
        own.clear();
        let mut seen = samples[..real].iter().filter(|sample| sample.stream == number);
        seen.try_for_each(|sample| own.push(*sample))?;
        let busy = own.iter().filter(|sample| sample.size > IDLE_SIZE).count();
        if busy >= FEWEST_SAMPLES || !matches!(stream.class, Class::Video(_) | Class::Audio(_)) {
            continue;
        }
        // Idle frames still show the stream's steps.
        let mut steps = own.iter().rev().filter(|_| own.len() >= FEWEST_SAMPLES).cycle();
        for usual in usual_samples(number, stream, MADE_UP_SAMPLES) {
            let Sample { key, step, .. } = *steps.next().unwrap_or(&usual);
            samples.push(Sample { key, step, ..usual })?;
        }
    }
    Ok(())
}
