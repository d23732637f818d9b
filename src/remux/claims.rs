//! What headers say of all frames together, and a cut, a join or a loss makes untrue.

use super::event::{Event, NoticeKind, OnEvent};
use super::info_set::InfoSet;
use super::seam::PartTags;
use super::stream_timeline::StreamTimeline;
use super::words::{ClockTime, codec_name};
use crate::codec::flac::Flac;
use crate::{Fields, Stream, Value, same_tag_name};

/// The time that cuts have taken from the timestamps. A chapter has it too if a cut has taken its start.
pub const CUT_SHIFT: &str = "X-CutShift";
/// Tags that count the frames, the bytes or the time of a whole file. Matroska's may have a language after a dash.
const TOTALS: [&str; 9] = [
    "DURATION",
    "NUMBER_OF_FRAMES",
    "NUMBER_OF_BYTES",
    "BPS",
    "_STATISTICS_TAGS",
    "_STATISTICS_WRITING_APP",
    "_STATISTICS_WRITING_DATE_UTC",
    "TLEN",
    "iTunSMPB",
];
/// A `DURATION` may be out by so many seconds, since tools start and end a stream differently.
const DURATION_SLACK: f64 = 1.0;

pub fn is_total(name: &[u8]) -> bool {
    let bare = if let [bare @ .., b'-', _, _, _] = name { bare } else { name };
    TOTALS.iter().any(|total| [name, bare].iter().any(|name| same_tag_name(total.as_bytes(), name)))
}

/// What the `info` of a file says of it as a part.
pub fn part_tags(info: &InfoSet) -> PartTags {
    let Some(whole) = info.get(None, 0) else { return PartTags::default() };
    let cut_shift =
        if let Some(Value::Time(time)) = whole.fields.get(CUT_SHIFT) { Some(time) } else { None };
    PartTags { cut_shift, end: (whole.len > 0).then(|| whole.end()) }
}

/// Makes FLAC's sample count and MD5 unknown, unless the output `is_whole` and has that many `samples`.
pub fn correct_flac(stream: &mut Stream, is_whole: bool, samples: Option<u64>) {
    let is_miscounted =
        Flac::sample_count(&stream.codec_data).zip(samples).is_some_and(|(a, b)| a != b);
    if codec_name(stream) == Some("flac") && (!is_whole || is_miscounted) {
        Flac::forget_totals(&mut stream.codec_data);
    }
}

/// Warns if `fields` have a `DURATION` that the frames of `stream` disprove. An earlier tool has then left it stale.
pub fn check_duration(fields: &Fields, stream: &StreamTimeline, report: OnEvent<'_>) -> Option<()> {
    let Value::Text(text) =
        fields.meaning("DURATION").chain(fields.meaning("DURATION-eng")).next()?
    else {
        return None;
    };
    let mut parts = str::from_utf8(text).ok()?.split(':');
    let stated = parts.try_fold(0.0, |sum, part| Some(sum * 60.0 + part.parse::<f64>().ok()?))?;
    let [start, end] = [stream.extent.start?, stream.extent.end()?].map(|pts| stream.base.at(pts));
    // Some tools state the end, and others the length.
    let is_far = |true_value: f64| (stated - true_value).abs() > DURATION_SLACK;
    if stream.is_awaited() && is_far(end.seconds()) && is_far(end.seconds() - start.seconds()) {
        let (number, end) = (stream.number?, ClockTime(end));
        let message = format!(
            "stream {number} of the output ends at {end}, but its tag DURATION says {stated} s"
        );
        report(Event::notice(NoticeKind::Tags, None, message));
    }
    Some(())
}
