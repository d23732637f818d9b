//! Times as people write them.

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
}
