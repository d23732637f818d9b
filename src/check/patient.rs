//! A source that waits where another would say "again".

use std::io::SeekFrom;
use std::thread::sleep;
use std::time::Duration;

use crate::{ErrorKind, Result, Source};

const PAUSE: Duration = Duration::from_millis(1);

pub(super) struct Patient<S>(pub S);

impl<S: Source> Source for Patient<S> {
    fn read(&mut self, buf: &mut [u8]) -> Result<usize> {
        loop {
            match self.0.read(buf) {
                Err(error) if error.kind() == ErrorKind::Again => sleep(PAUSE),
                result => return result,
            }
        }
    }

    fn after_short_read(&mut self, got: usize) -> Result<()> {
        match self.0.after_short_read(got) {
            Err(error) if error.kind() == ErrorKind::Again => {
                if got == 0 {
                    sleep(PAUSE);
                }
                Ok(())
            }
            result => result,
        }
    }

    fn seek(&mut self, to: SeekFrom) -> Option<u64> {
        self.0.seek(to)
    }

    fn start(&mut self) -> u64 {
        self.0.start()
    }

    fn waits_to_fill(&self) -> bool {
        self.0.waits_to_fill()
    }

    fn has_cheap_reads(&self) -> bool {
        self.0.has_cheap_reads()
    }

    fn will_need(&mut self, len: usize) {
        self.0.will_need(len);
    }

    fn in_memory(&self) -> Option<&[u8]> {
        self.0.in_memory()
    }
}
