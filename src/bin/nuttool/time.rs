//! Times as people write them, and the stretch of time that a stream covers.

use std::fmt::{self, Display};

use nut::{TimeBase, Timestamp};

const NANOSECONDS_IN_SECOND: u64 = 1_000_000_000;

/// Parses seconds, `MM:SS` or `HH:MM:SS`, with up to nine decimals, exactly.
pub fn parse_time(text: &str) -> Result<Timestamp, &'static str> {
    let parse = || {
        let digits = |part: &str| {
            part.bytes().all(|byte| byte.is_ascii_digit()).then(|| part.parse::<u64>().ok())?
        };
        let (whole, fraction) = text.split_once('.').unwrap_or((text, "0"));
        let mut parts = whole.split(':');
        let mut seconds = if whole.is_empty() {
            parts.next().filter(|_| !text.is_empty()).map(|_| 0)
        } else {
            digits(parts.next()?)
        }?;
        for part in parts.by_ref().take(2) {
            seconds = seconds.checked_mul(60)?.checked_add(digits(part).filter(|&n| n < 60)?)?;
        }
        let scale = 10u64.pow(9usize.checked_sub(fraction.len())? as u32);
        let ticks =
            seconds.checked_mul(NANOSECONDS_IN_SECOND)?.checked_add(digits(fraction)? * scale)?;
        parts.next().is_none().then_some(TimeBase::new(1, NANOSECONDS_IN_SECOND)?.at(ticks))
    };
    parse().ok_or("write seconds or [HH:]MM:SS, such as 90, 1:30 or 0:01:30.5")
}

/// A time as `H:MM:SS.mmm`.
pub struct Clock(pub Timestamp);

impl Display for Clock {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let millis = self.0.floor_in(TimeBase::MILLISECONDS);
        let (minutes, millis) = (millis / 60_000, millis % 60_000);
        write!(f, "{}:{:02}:{:02}.{:03}", minutes / 60, minutes % 60, millis / 1000, millis % 1000)
    }
}

/// `time` and `seconds` more.
pub fn later(time: Timestamp, seconds: u64) -> Timestamp {
    time.base.at(time.ticks.saturating_add(TimeBase::SECONDS.at(seconds).ceil_in(time.base)))
}

/// The pts that a stream's frames cover.
#[derive(Clone, Copy, Default)]
pub struct Extent {
    lowest: Option<u64>,
    highest: u64,
    second_highest: Option<u64>,
    ends_with_eor: bool,
}

impl Extent {
    pub fn add(&mut self, pts: u64, eor: bool) {
        if self.lowest.is_none() || pts > self.highest {
            self.second_highest = self.lowest.map(|_| self.highest);
            self.highest = pts;
        } else if pts < self.highest {
            self.second_highest = self.second_highest.max(Some(pts));
        }
        self.lowest = Some(self.lowest.map_or(pts, |lowest| lowest.min(pts)));
        self.ends_with_eor = eor;
    }

    pub fn start(&self) -> Option<u64> {
        self.lowest
    }

    /// When the last frame ends. Frames have no length, so without an EOR it is taken to last as long as the
    /// one before, if that is a second or less.
    pub fn end(&self, base: TimeBase) -> Option<u64> {
        let step = self.second_highest.map(|before| self.highest - before);
        let step =
            step.filter(|&step| !self.ends_with_eor && base.at(step) <= TimeBase::SECONDS.at(1));
        self.lowest.map(|_| self.highest.saturating_add(step.unwrap_or(0)))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn times_are_parsed_exactly() {
        let good = [
            ("90", 90_000),
            ("1:30", 90_000),
            ("1:01:30.5", 3_690_500),
            (".04", 40),
            ("75:00", 4_500_000),
        ];
        for (text, millis) in good {
            assert_eq!(parse_time(text), Ok(TimeBase::MILLISECONDS.at(millis)), "{text}");
        }
        for text in [
            "",
            ".",
            "-1",
            "+1",
            "1,5",
            "1:60",
            "1:2:3:4",
            "1e3",
            "1:",
            "0.1234567890",
            "99999999999",
        ] {
            assert!(parse_time(text).is_err(), "{text}");
        }
    }

    #[test]
    fn the_last_frame_lasts_as_long_as_the_one_before() {
        let (mut extent, base) = (Extent::default(), TimeBase::MILLISECONDS);
        [40, 160, 80, 120].into_iter().for_each(|pts| extent.add(pts, false));
        assert_eq!((extent.start(), extent.end(base)), (Some(40), Some(200)));
        extent.add(170, true);
        assert_eq!(extent.end(base), Some(170));
    }
}
