//! The state of a muxer's context.

use super::file_length::StreamTimeBases;
use super::host_io::HostSink;
use super::report::Report;
use super::report::nut_log_level_tt::NUT_LOG_WARNING;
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

    pub fn finish(&mut self, report: &mut Report) -> Result<()> {
        let outcome = self.muxer.finish();
        self.log_notices(report);
        let late = self.muxer.late_frames();
        if outcome.is_ok() && late > 0 && !std::mem::replace(&mut self.logged_late_frames, true) {
            report.log(NUT_LOG_WARNING, None, format_args!("frames written out of order: {late}"));
        }
        outcome
    }

    /// Without a log callback the muxer's warnings wait, so one that is set after init still hears them all.
    #[inline(always)]
    pub fn log_notices(&mut self, report: &Report) {
        while report.log.is_some()
            && let Some(notice) = self.muxer.take_notice()
        {
            self.log_notice(notice, report);
        }
    }

    #[cold]
    fn log_notice(&self, notice: Error, report: &Report) {
        let log =
            |text: std::fmt::Arguments<'_>| report.log(NUT_LOG_WARNING, notice.offset(), text);
        match self.muxer.notice_stream() {
            Some(stream) => log(format_args!("stream {stream}: {}", notice.message())),
            None => log(format_args!("{}", notice.message())),
        }
    }
}
