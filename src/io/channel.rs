//! Reading and writing what `read` and `write` alone get wrong: FIFOs that wait for a writer, sockets that keep message
//! bounds, and sockets with a timeout.

use std::io::{self, IoSlice, Read, Write};
use std::os::fd::{AsFd, BorrowedFd};
use std::panic::AssertUnwindSafe;
use std::time::{Duration, Instant};

use rustix::event::{PollFd, PollFlags, Timespec, poll};
use rustix::fs::{FileType, OFlags, fcntl_getfl, fstat};
use rustix::io::Errno;
use rustix::net::sockopt::{Timeout, set_socket_timeout, socket_timeout, socket_type};
use rustix::net::{RecvFlags, SocketType, recv};

use super::pipe::total_len;
use crate::{Buf, Heap};

/// The room that the first message is tried in. It holds any UDP datagram.
const FIRST_MESSAGE_ROOM: usize = 64 << 10;

/// What a descriptor is open on.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum DescriptorKind {
    /// A regular file or a disk.
    File,
    /// A pipe, named or not.
    Fifo,
    /// A socket of this type.
    Socket(SocketType),
    /// Anything else, such as a terminal.
    Other,
}

impl DescriptorKind {
    /// It is `None` if `fd` is not open.
    pub fn of(fd: BorrowedFd<'_>) -> Option<Self> {
        Some(match FileType::from_raw_mode(fstat(fd).ok()?.st_mode) {
            FileType::RegularFile | FileType::BlockDevice => Self::File,
            FileType::Fifo => Self::Fifo,
            FileType::Socket => socket_type(fd).map_or(Self::Other, Self::Socket),
            _ => Self::Other,
        })
    }

    fn keeps_message_bounds(self) -> bool {
        matches!(self, Self::Socket(kind) if kind != SocketType::STREAM)
    }
}

/// What has to be remembered between the reads or writes of one descriptor, to make it a plain stream of bytes.
#[derive(Debug)]
pub struct Channel {
    pub kind: DescriptorKind,
    has_given_bytes: bool,
    /// The last message is in here, and `unread` is what the caller has yet to get of it. A panic cannot leave plain
    /// bytes in a bad state, which the compiler cannot see through the heap.
    message: AssertUnwindSafe<Buf<u8>>,
    unread: std::ops::Range<usize>,
    /// The most bytes in a message that is sent. It falls when the socket refuses one as too long.
    longest_message: usize,
}

impl Channel {
    pub fn new(kind: DescriptorKind, heap: Heap) -> Self {
        let message = AssertUnwindSafe(Buf::new(heap));
        Self { kind, has_given_bytes: false, message, unread: 0..0, longest_message: usize::MAX }
    }

    /// Reads what has arrived. It returns 0 only at the end, and `WouldBlock` if there is nothing for now.
    pub fn read(&mut self, from: &mut (impl Read + AsFd), buf: &mut [u8]) -> io::Result<usize> {
        if self.kind.keeps_message_bounds() {
            return self.read_from_message(from, buf);
        }
        loop {
            let count = self.despite_signals(from, Timeout::Recv, |from| from.read(buf))?;
            self.has_given_bytes |= count > 0;
            if count > 0 || buf.is_empty() || !self.wait_for_first_writer(from.as_fd())? {
                return Ok(count);
            }
        }
    }

    /// A FIFO reads as ended before its first writer too, but reports no hang-up until one has come and gone.
    /// This returns whether it is worth reading again, and waits only if the descriptor blocks.
    fn wait_for_first_writer(&self, fd: BorrowedFd<'_>) -> io::Result<bool> {
        // On macOS `poll` does not report a FIFO's hang-up reliably.
        if self.kind != DescriptorKind::Fifo
            || self.has_given_bytes
            || cfg!(target_vendor = "apple")
        {
            return Ok(false);
        }
        match events(fd, PollFlags::IN, blocks(fd))? {
            events if events.is_empty() => Err(io::ErrorKind::WouldBlock.into()),
            events => Ok(events.contains(PollFlags::IN)),
        }
    }

    /// The socket drops the part of a message that a read has no room for, so each is first taken whole.
    fn read_from_message(
        &mut self,
        from: &mut (impl Read + AsFd),
        buf: &mut [u8],
    ) -> io::Result<usize> {
        while self.unread.is_empty() {
            let mut room = self.message.take();
            let outcome = self.receive(from, &mut room);
            *self.message = room;
            self.unread = 0..outcome?;
            if self.unread.is_empty() && !self.goes_on_after_empty_message(from.as_fd()) {
                return Ok(0);
            }
        }
        let count = (&self.message[self.unread.clone()]).read(buf)?;
        self.unread.start += count;
        Ok(count)
    }

    /// Takes the next message into `room`, which grows until a look at the message leaves some of it free.
    fn receive(&self, from: &mut (impl Read + AsFd), room: &mut Buf<u8>) -> io::Result<usize> {
        let mut wanted = room.len().max(FIRST_MESSAGE_ROOM);
        loop {
            room.resize(wanted, 0).map_err(|_| io::ErrorKind::OutOfMemory)?;
            let peek = |from: &mut _| Ok(recv(&*from, &mut room[..], RecvFlags::PEEK)?.0);
            if self.despite_signals(from, Timeout::Recv, peek)? < room.len() {
                return self.despite_signals(from, Timeout::Recv, |from| from.read(room));
            }
            wanted = room.len().saturating_mul(2);
        }
    }

    /// An empty message reads like the end. For datagrams it is the only way to mark one, but a connection ends only
    /// when its peer has shut it down and nothing is left.
    #[cfg(any(target_os = "linux", target_os = "android"))]
    fn goes_on_after_empty_message(&self, fd: BorrowedFd<'_>) -> bool {
        self.kind == DescriptorKind::Socket(SocketType::SEQPACKET)
            && (events(fd, PollFlags::RDHUP, false).is_ok_and(|events| events.is_empty())
                || rustix::io::ioctl_fionread(fd).is_ok_and(|left| left > 0))
    }

    /// Here `poll` cannot tell an empty message from a peer that has shut down.
    #[cfg(not(any(target_os = "linux", target_os = "android")))]
    fn goes_on_after_empty_message(&self, _: BorrowedFd<'_>) -> bool {
        false
    }

    /// Like `write_vectored`. What is too long for one message is written only in part.
    pub fn write(
        &mut self,
        to: &mut (impl Write + AsFd),
        bufs: &[IoSlice<'_>],
    ) -> io::Result<usize> {
        if !self.kind.keeps_message_bounds() {
            return self.despite_signals(to, Timeout::Send, |to| to.write_vectored(bufs));
        }
        let Some(first) = bufs.iter().find(|buf| !buf.is_empty()) else { return Ok(0) };
        loop {
            let start = [IoSlice::new(&first[..first.len().min(self.longest_message)])];
            let message = if total_len(bufs) <= self.longest_message { bufs } else { &start };
            let len = total_len(message);
            match self.despite_signals(to, Timeout::Send, |to| to.write_vectored(message)) {
                Err(error) if Errno::from_io_error(&error) == Some(Errno::MSGSIZE) && len > 1 => {
                    self.longest_message = len / 2;
                }
                outcome => return outcome,
            }
        }
    }

    /// Repeats `call` while signals interrupt it. A socket's timeout starts again with each call, so a periodic signal
    /// would keep it from ever running out. It is therefore cut to the time that is left, and put back afterwards.
    fn despite_signals<P: AsFd>(
        &self,
        end: &mut P,
        direction: Timeout,
        mut call: impl FnMut(&mut P) -> io::Result<usize>,
    ) -> io::Result<usize> {
        let started = matches!(self.kind, DescriptorKind::Socket(_)).then(Instant::now);
        let (mut whole_timeout, mut is_last_try) = (None, false);
        let outcome = loop {
            match call(end) {
                Err(error) if error.kind() != io::ErrorKind::Interrupted => break Err(error),
                Err(_) if is_last_try => break Err(Errno::AGAIN.into()),
                Err(_) => {}
                Ok(count) => break Ok(count),
            }
            let Some(started) = started else { continue };
            whole_timeout = whole_timeout.or_else(|| socket_timeout(&*end, direction).ok()?);
            if let Some(left) = whole_timeout.map(|whole| whole.saturating_sub(started.elapsed())) {
                is_last_try = left.is_zero();
                // A timeout of zero would mean none.
                _ = set_socket_timeout(&*end, direction, Some(left.max(Duration::from_micros(1))));
            }
        };
        if whole_timeout.is_some() {
            _ = set_socket_timeout(&*end, direction, whole_timeout);
        }
        outcome
    }
}

pub fn blocks(fd: BorrowedFd<'_>) -> bool {
    fcntl_getfl(fd).is_ok_and(|flags| !flags.contains(OFlags::NONBLOCK))
}

/// Which of the `wanted` events, a hang-up or an error `fd` has. If it `waits`, there is at least one.
pub fn events(fd: BorrowedFd<'_>, wanted: PollFlags, waits: bool) -> io::Result<PollFlags> {
    let (mut request, now) = ([PollFd::from_borrowed_fd(fd, wanted)], Timespec::default());
    rustix::io::retry_on_intr(|| poll(&mut request, (!waits).then_some(&now)))?;
    Ok(request[0].revents())
}
