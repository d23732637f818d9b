//! Finding the page of a logical stream that ends last before a pts.

use crate::formats::ogg::catalog::Member;
use crate::formats::ogg::events::PendingEvents;
use crate::formats::ogg::page::Page;
use crate::formats::ogg::scanner::{PageOrEnd, PageScanner};
use crate::io::InputBuffer;
use crate::{Result, Source};

/// Bisection stops at this distance.
const NEAR: u64 = 16 << 10;

pub struct PageBisection {
    /// The page sought is at or after `low`, and before `high`.
    low: u64,
    high: u64,
    /// Whether a probe has moved the input and has no answer yet.
    is_probing: bool,
    scanner: PageScanner,
}

impl PageBisection {
    pub fn new(low: u64, high: u64) -> Self {
        Self { low, high, is_probing: false, scanner: PageScanner::default() }
    }

    /// Returns the offset of a page of `member` that ends before `pts` and is close to the last such, or else the low
    /// end of the range.
    pub fn run<S: Source>(
        &mut self,
        input: &mut InputBuffer<S>,
        member: &Member,
        pts: u64,
    ) -> Result<u64> {
        while self.high.saturating_sub(self.low) > NEAR {
            let middle = self.low.midpoint(self.high);
            if !self.is_probing {
                input.seek_to(middle)?;
                (self.is_probing, self.scanner) = (true, PageScanner::default());
            }
            match self.next_end(input, member)? {
                Some(end) if (end.max(0) as u64) < pts => self.low = input.position(),
                _ => self.high = middle,
            }
            self.is_probing = false;
        }
        Ok(self.low)
    }

    /// Moves to the next page of `member` that has a granule position, and returns that as a pts.
    fn next_end<S: Source>(
        &mut self,
        input: &mut InputBuffer<S>,
        member: &Member,
    ) -> Result<Option<i64>> {
        // A probe starts in the middle of a page, which looks like damage. True damage is reported when it is played.
        let mut ignored = PendingEvents::new(input.heap());
        while let PageOrEnd::Page(len) =
            self.scanner.next_without_waiting(input, self.high, &mut ignored)?
        {
            let page = Page::parse(input.window()).filter(|page| page.serial == member.serial);
            if let Some(end) = page.and_then(|page| member.mapping.position(page.granule)) {
                return Ok(Some(member.route.zero + end));
            }
            self.scanner.consume(input, len);
        }
        Ok(None)
    }
}
