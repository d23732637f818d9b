//! The stretch of time that a stream's frames cover. This is the one definition of where a part starts and ends.

use super::item::OwnedFrame;
use super::words::codec_name;
use crate::codec::FrameLengths;
use crate::{Class, Fields, Heap, Result, Stream, TimeBase, Timestamp};

/// At this `agreement`, the frames are not what their tag says.
const DISPROVED: i64 = -8;
/// A pts within so many milliseconds of the count of samples has only been rounded, as Matroska does.
const ROUNDING: u64 = 2;

pub struct Extent {
    base: TimeBase,
    lengths: FrameLengths,
    /// For sound: the length of a sample, and `ROUNDING` in ticks.
    sample: Option<(TimeBase, u64)>,
    /// A frame overlaps the one before, so its length depends on that.
    overlaps: bool,
    /// The output stores the side data that trims sound.
    keeps_trimming: bool,
    pub start: Option<u64>,
    /// The highest three pts, the highest first. The last two are of the same part as the first.
    highest: [Option<u64>; 3],
    is_new_part: bool,
    /// The pts have gone on after a trimmed frame as if it were whole, as between the links of a chained Ogg file.
    pub counts_trimmed_samples: bool,
    /// The sizes of the last three frames, the last first.
    sizes: [usize; 3],
    /// Where the frame with the highest pts ends, if its codec tells, and how much of that a decoder drops.
    told_end: Option<u64>,
    trimmed_end: u64,
    /// The last frame is an EOR, or sound with no bytes, as FFmpeg ends FLAC with.
    ends_with_marker: bool,
    /// Sound without a gap: its first pts, and the samples since.
    run: (u64, u64),
    /// The samples of all frames, and the ticks of the longest.
    pub samples: u64,
    pub longest: u64,
    /// How much more often a frame of sound has started where the last one's codec said than elsewhere.
    agreement: i64,
}

impl Extent {
    /// For `stream`, as the output has it.
    pub fn new(stream: &Stream, keeps_trimming: bool) -> Result<Self> {
        let base = stream.time_base;
        let sample = match stream.class {
            Class::Audio(_) if codec_name(stream) == Some("opus") => TimeBase::new(1, 48_000),
            Class::Audio(audio) => TimeBase::new(audio.rate_den.into(), audio.rate_num.into()),
            _ => None,
        };
        Ok(Self {
            base,
            lengths: FrameLengths::new(stream, Heap::GLOBAL)?,
            sample: sample
                .map(|sample| (sample, TimeBase::MILLISECONDS.at(ROUNDING).floor_in(base))),
            overlaps: codec_name(stream) == Some("vorbis"),
            keeps_trimming,
            start: None,
            highest: [None; 3],
            is_new_part: false,
            counts_trimmed_samples: false,
            sizes: [0; 3],
            told_end: None,
            trimmed_end: 0,
            ends_with_marker: false,
            run: (0, 0),
            samples: 0,
            longest: 0,
            agreement: 0,
        })
    }

    /// The next frames are of a file with the header `stream` and the tags `fields`, which tell the rate of pictures.
    /// Sound goes on through the same decoder, and so keeps its state.
    pub fn start_file(&mut self, stream: &Stream, fields: Option<&Fields>) -> Result<()> {
        if self.sample.is_none() {
            let lengths = FrameLengths::new(stream, Heap::GLOBAL)?;
            self.lengths = fields.into_iter().fold(lengths, FrameLengths::with_info);
        }
        Ok(())
    }

    /// The next frame starts a part.
    pub fn start_part(&mut self) {
        self.is_new_part = true;
    }

    /// Takes a frame whose pts is in the stream's time base.
    pub fn add(&mut self, frame: &OwnedFrame) {
        let is_marker = frame.eor || (self.sample.is_some() && frame.data.is_empty());
        let (pts, length) = (frame.pts, (!is_marker).then(|| self.lengths.next(&frame.data)));
        self.counts_trimmed_samples |= self.trimmed_end > 0
            && !self.is_new_part
            && !is_marker
            && Some(pts) >= self.told_end
            && frame.trimmed("SkipEnd").is_none();
        let end = length.flatten().map(|length| self.end_of(pts, length));
        if Some(pts) >= self.highest[0] {
            (self.told_end, self.ends_with_marker) = (end, is_marker);
            self.trimmed_end = self.trimmed(frame, "SkipEnd");
        }
        // After a trimmed frame the pts truly differ from the count of samples, so no difference is rounding.
        if let Some((_, rounding)) = &mut self.sample
            && self.keeps_trimming
            && frame.side_data.is_some()
        {
            *rounding = 0;
        }
        if std::mem::take(&mut self.is_new_part) {
            self.highest = [None; 3];
        }
        self.sizes = [frame.data.len(), self.sizes[0], self.sizes[1]];
        let [first, second, third] = self.highest;
        self.highest = match Some(pts) {
            new if new > first => [new, first, second],
            new if new < first && new > second => [first, new, second],
            new if new < second && new > third => [first, second, new],
            _ => self.highest,
        };
        self.start = Some(self.start.map_or(pts, |start| start.min(pts)));
    }

    /// Where a frame at `pts` ends that lasts for `length`. Sound is counted, so that rounded pts do not add up.
    fn end_of(&mut self, pts: u64, length: Timestamp) -> u64 {
        let Some((_, rounding)) = self.sample else {
            return pts.saturating_add(length.nearest_in(self.base));
        };
        let miss = self.told_end.map(|end| end.abs_diff(pts));
        if let Some((miss, (last, end))) = miss.zip(self.highest[0].zip(self.told_end)) {
            // A capture's clock jitters, and a coarse time base rounds.
            self.agreement += if miss <= 1 + end.saturating_sub(last) / 4 { 1 } else { -1 };
        }
        let (start, before) =
            if miss.is_some_and(|miss| miss <= rounding) { self.run } else { (pts, 0) };
        self.run = (start, before.saturating_add(length.ticks));
        self.samples = self.samples.saturating_add(length.ticks);
        let end = start.saturating_add(length.base.at(self.run.1).nearest_in(self.base)).max(pts);
        self.longest = self.longest.max(end - pts);
        end
    }

    /// The ticks that `frame` lasts if it comes next, where that is not what it lasted in its own file.
    pub fn overlap_length(&self, frame: &OwnedFrame) -> Option<u64> {
        let length = self.lengths.peek(&frame.data, frame.data.len());
        let length =
            length.filter(|length| self.overlaps && self.start.is_some() && length.ticks > 0);
        Some(length?.nearest_in(self.base))
    }

    /// The ticks that a decoder of the output drops because of the side data `name` of `frame`.
    pub fn trimmed(&self, frame: &OwnedFrame, name: &str) -> u64 {
        let samples =
            frame.trimmed(name).filter(|&samples| self.keeps_trimming && samples < 1 << 32);
        let time = samples.zip(self.sample).map(|(samples, (sample, _))| sample.at(samples));
        time.map_or(0, |time| time.nearest_in(self.base).min(1 << 62))
    }

    /// The lowest pts that a frame after all these can have.
    pub fn next_free(&self) -> u64 {
        self.highest[0].map_or(0, |highest| highest + u64::from(!self.ends_with_marker))
    }

    /// When the last frame ends, to the nearest tick. If neither an EOR nor the codec tells, it lasts as long as the
    /// one before, provided that is a second or less, or the one before that was as long. Sound whose frames are of one
    /// size, except a smaller last one, has a constant bit rate, so that frame is shorter too.
    pub fn end(&self) -> Option<u64> {
        let [last, second, third] = self.highest;
        let step = |later: Option<u64>, earlier: Option<u64>| Some(later? - earlier?);
        let is_usual = |&len: &u64| {
            self.base.at(len) <= TimeBase::SECONDS.at(1) || step(second, third) == Some(len)
        };
        match self.told_end {
            _ if self.ends_with_marker => last,
            Some(end) if self.agreement > DISPROVED => Some(end),
            _ => {
                let len = step(last, second).filter(is_usual).unwrap_or(0);
                let [own, size, before] = self.sizes.map(|size| size as u128);
                let is_short = self.sample.is_some() && size == before && own < size;
                Some(last?.saturating_add(if is_short {
                    (u128::from(len) * own / size) as u64
                } else {
                    len
                }))
            }
        }
    }

    /// Where what a decoder gives of the next part should start.
    pub fn end_at_seam(&self) -> u64 {
        self.end().unwrap_or(0).max(self.next_free()).saturating_sub(self.trimmed_end)
    }
}
