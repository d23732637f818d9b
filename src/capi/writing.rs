//! The state of a muxer's context.

use super::error_reporter::ErrorReporter;
use super::error_reporter::nut_log_level_tt::NUT_LOG_WARNING;
use super::file_length::StreamTimeBases;
use super::host_io::HostSink;
use crate::{Error, Heap, Muxer, Result, SideData};

pub struct Writing {
    pub muxer: Muxer<HostSink>,
    pub heap: Heap,
    pub time_bases: StreamTimeBases,
    /// Reused for each frame that has some.
    pub side_data: SideData,
    logged_late_frames: bool,
}

impl Writing {
    pub fn new(muxer: Muxer<HostSink>, time_bases: StreamTimeBases, heap: Heap) -> Self {
        Self { muxer, heap, time_bases, side_data: SideData::new(heap), logged_late_frames: false }
    }

    pub fn finish(&mut self, reporter: &mut ErrorReporter) -> Result<()> {
        let outcome = self.muxer.finish();
        self.log_notices(reporter);
        let late = self.muxer.late_frames();
        if outcome.is_ok() && late > 0 && !std::mem::replace(&mut self.logged_late_frames, true) {
            reporter.log(
                NUT_LOG_WARNING,
                None,
                format_args!("frames written out of order: {late}"),
            );
        }
        outcome
    }

    /// Without a log callback the muxer's warnings wait, so one that is set after init still hears them all.
    #[inline(always)]
    pub fn log_notices(&mut self, reporter: &ErrorReporter) {
        while reporter.log.is_some()
            && let Some(notice) = self.muxer.take_notice()
        {
            self.log_notice(notice, reporter);
        }
    }

    #[cold]
    fn log_notice(&self, notice: Error, reporter: &ErrorReporter) {
        let log =
            |text: std::fmt::Arguments<'_>| reporter.log(NUT_LOG_WARNING, notice.offset(), text);
        match self.muxer.notice_stream() {
            Some(stream) => log(format_args!("stream {stream}: {}", notice.message())),
            None => log(format_args!("{}", notice.message())),
        }
    }
}
