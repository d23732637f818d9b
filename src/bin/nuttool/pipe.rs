//! Reading a pipe, whose writer may pause for any time.

use std::fs::File;
use std::io::{self, Read};
use std::time::Duration;

use crate::signals;

/// A pipe that says `WouldBlock` when it has had nothing for a moment, and that ends after a signal.
pub struct Live<'a>(pub &'a File);

impl Read for Live<'_> {
    fn read(&mut self, to: &mut [u8]) -> io::Result<usize> {
        if signals::is_input_over() {
            return Ok(0);
        }
        wait_a_moment(self.0)?;
        self.0.read(to)
    }
}

#[cfg(unix)]
fn wait_a_moment(pipe: &File) -> io::Result<()> {
    use rustix::event::{PollFd, PollFlags, Timespec, poll};

    const MOMENT: Timespec = Timespec { tv_sec: 0, tv_nsec: 100_000_000 };
    match poll(&mut [PollFd::new(pipe, PollFlags::IN)], Some(&MOMENT)) {
        Ok(0) | Err(rustix::io::Errno::INTR) => Err(io::ErrorKind::WouldBlock.into()),
        // Any other failure is left for the read to meet.
        _ => Ok(()),
    }
}

/// Here a read waits until there are bytes, or the writer has gone.
#[cfg(not(unix))]
fn wait_a_moment(_: &File) -> io::Result<()> {
    Ok(())
}

/// Reads at least one byte unless the input has ended.
pub struct Patient<R>(pub R);

impl<R: Read> Read for Patient<R> {
    fn read(&mut self, to: &mut [u8]) -> io::Result<usize> {
        loop {
            match self.0.read(to) {
                Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
                Err(error) if error.kind() == io::ErrorKind::WouldBlock => {
                    std::thread::sleep(Duration::from_millis(1));
                }
                outcome => return outcome,
            }
        }
    }
}
