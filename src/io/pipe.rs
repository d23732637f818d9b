//! Enlarging a pipe to fit the frames that go through it.
//!
//! A Linux pipe holds 64 KiB at first. Its writer and reader then take turns a hundred times for one raw picture, and
//! spend more time waking each other than copying.

use std::io::{self, IoSlice, Read, Write};
#[cfg(unix)]
use std::os::fd::AsFd as AsDescriptor;
#[cfg(windows)]
use std::os::windows::io::AsHandle as AsDescriptor;

use super::Source;
#[cfg(unix)]
use super::channel::{Channel, DescriptorKind};
use crate::{Error, Result};

/// Enlarges `pipe` if it holds fewer than `frame_len` bytes: to twice that or more, but at most to 1 MiB. Either end
/// will do. If the system refuses, smaller sizes are tried.
///
/// It returns what the pipe holds now. It does nothing and returns `None` if this is no pipe, or the system is not
/// Linux.
pub fn enlarge_pipe(pipe: impl AsDescriptor, frame_len: usize) -> Option<usize> {
    #[cfg(any(target_os = "linux", target_os = "android"))]
    {
        use rustix::pipe::{fcntl_getpipe_size, fcntl_setpipe_size};

        /// What Linux grants any process by default. All of a user's pipes share a budget of 64 times this.
        const LARGEST: usize = 1 << 20;

        let capacity = fcntl_getpipe_size(&pipe).ok()?;
        if capacity >= frame_len {
            return Some(capacity);
        }
        let best = frame_len.saturating_mul(2).min(LARGEST).next_power_of_two();
        let granted = std::iter::successors(Some(best), |size| Some(size / 2))
            .take_while(|&size| size > capacity)
            .find_map(|size| fcntl_setpipe_size(&pipe, size).ok());
        Some(granted.unwrap_or(capacity))
    }
    #[cfg(not(any(target_os = "linux", target_os = "android")))]
    {
        _ = (pipe, frame_len);
        None
    }
}

/// The longest frame for which [`enlarge_pipe`] has nothing to do, so that such frames cost no system call.
#[derive(Debug, Default)]
pub(crate) struct PipeCapacity(usize);

impl PipeCapacity {
    #[inline]
    pub fn fit(&mut self, pipe: impl AsDescriptor, frame_len: usize) {
        if frame_len > self.0 {
            // A pipe that stays too small has reached a limit, and is not asked again.
            self.0 =
                enlarge_pipe(pipe, frame_len).filter(|&now| now >= frame_len).unwrap_or(usize::MAX);
        }
    }
}

/// Either end of a pipe, which is [enlarged](enlarge_pipe) as frames outgrow it. The reading end is a [`Source`] like
/// [`Pipe`](super::Pipe). The writing end is a sink, best used with [`vectored`](crate::WriteOptions::vectored).
///
/// On Unix it is also the one to use for a FIFO or a socket, since it can ask what its descriptor is. A FIFO does not
/// end before its first writer has come, no part of a message is lost, and signals do not restart a socket's timeout.
///
/// ```no_run
/// use std::process::{Command, Stdio};
/// use nut::{GrowingPipe, Muxer, Stream, TimeBase, WriteOptions};
///
/// let mut encoder = Command::new("ffmpeg").args(["-i", "-", "game.mkv"]).stdin(Stdio::piped()).spawn()?;
/// let streams = [Stream::video(b"RGB\x18", TimeBase::new(1, 60).unwrap(), 1920, 1080)];
/// let options = WriteOptions::default().with_realtime(true).with_vectored(true);
/// let muxer = Muxer::new(GrowingPipe::new(encoder.stdin.take().unwrap()), &streams, &[], &options)?;
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Debug)]
pub struct GrowingPipe<P> {
    pipe: P,
    capacity: PipeCapacity,
    /// Made at the first read or write.
    #[cfg(unix)]
    channel: Option<Channel>,
}

impl<P> GrowingPipe<P> {
    /// Wraps `pipe`. A file or a socket will do too.
    pub fn new(pipe: P) -> Self {
        Self {
            pipe,
            capacity: PipeCapacity::default(),
            #[cfg(unix)]
            channel: None,
        }
    }

    /// The pipe.
    pub fn get_ref(&self) -> &P {
        &self.pipe
    }

    /// Returns the pipe.
    pub fn into_inner(self) -> P {
        self.pipe
    }
}

#[cfg(unix)]
impl<P: AsDescriptor> GrowingPipe<P> {
    fn with_channel<T>(&mut self, call: impl FnOnce(&mut Channel, &mut P) -> T) -> T {
        let channel = self.channel.get_or_insert_with(|| {
            let kind = DescriptorKind::of(self.pipe.as_fd()).unwrap_or(DescriptorKind::Other);
            Channel::new(kind, crate::Heap::GLOBAL)
        });
        call(channel, &mut self.pipe)
    }
}

/// What a [`Source`] returns for a read of a descriptor.
#[cfg_attr(not(any(unix, feature = "capi")), expect(dead_code))]
pub(crate) fn read_outcome(outcome: io::Result<usize>) -> Result<usize> {
    outcome.map_err(|error| match error.kind() {
        io::ErrorKind::WouldBlock => Error::AGAIN,
        io::ErrorKind::OutOfMemory => Error::OUT_OF_MEMORY,
        _ => Error::io(&"cannot read", &error),
    })
}

impl<P: Read + AsDescriptor> Source for GrowingPipe<P> {
    #[cfg(unix)]
    fn read(&mut self, buf: &mut [u8]) -> Result<usize> {
        let count = read_outcome(self.with_channel(|channel, pipe| channel.read(pipe, buf)))?;
        Ok(count.min(buf.len()))
    }

    #[cfg(not(unix))]
    fn read(&mut self, buf: &mut [u8]) -> Result<usize> {
        super::Pipe(&mut self.pipe).read(buf)
    }

    fn will_need(&mut self, len: usize) {
        self.capacity.fit(&self.pipe, len);
    }
}

impl<P: Write + AsDescriptor> Write for GrowingPipe<P> {
    fn write(&mut self, buf: &[u8]) -> io::Result<usize> {
        self.write_vectored(&[IoSlice::new(buf)])
    }

    fn write_vectored(&mut self, bufs: &[IoSlice<'_>]) -> io::Result<usize> {
        self.capacity.fit(&self.pipe, total_len(bufs));
        #[cfg(unix)]
        return self.with_channel(|channel, pipe| channel.write(pipe, bufs));
        #[cfg(not(unix))]
        self.pipe.write_vectored(bufs)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.pipe.flush()
    }
}

/// The bytes in all of `slices`.
pub(crate) fn total_len(slices: &[IoSlice<'_>]) -> usize {
    slices.iter().fold(0, |sum, slice| sum.saturating_add(slice.len()))
}
