//! Walking over a part of the file for its syncpoints and frame headers.

use crate::demux::layout::Layout;
use crate::demux::packets;
use crate::demux::walker::{LocatedSyncpoint, RawFrame, Step, Walker};
use crate::io::InputBuffer;
use crate::syntax::packet;
use crate::{Error, ErrorKind, ReadOptions, Result, Source};

pub enum Found {
    /// A frame, and the position of the syncpoint before it.
    Frame(RawFrame, u64),
    Syncpoint(LocatedSyncpoint),
    Damage,
    End,
}

pub struct Scanner {
    walker: Walker,
    options: ReadOptions,
    prepared: bool,
    syncpoint: u64,
    size: u64,
    /// Where a file with other frame codes is known to begin.
    confined_to: u64,
}

impl Scanner {
    pub fn new(options: &ReadOptions) -> Self {
        let walker = Walker::new(options);
        Self {
            walker,
            options: *options,
            prepared: false,
            syncpoint: 0,
            size: 0,
            confined_to: u64::MAX,
        }
    }

    pub fn prepare(&mut self, layout: &Layout, size: u64) -> Result<()> {
        if !self.prepared {
            self.walker.adopt(layout)?;
        }
        (self.prepared, self.size) = (true, size);
        Ok(())
    }

    pub fn resize(&mut self, size: u64) {
        self.size = size;
    }

    pub fn confine(&mut self, position: u64) {
        self.confined_to = self.confined_to.min(position);
    }

    pub fn end(&self) -> u64 {
        self.size.min(self.confined_to)
    }

    /// Starts at the first syncpoint from `position`. What is read is kept for a while, since a seek may land in it.
    pub fn start<S: Source>(&mut self, input: &mut InputBuffer<S>, position: u64) -> Result<()> {
        let position = position.min(self.end());
        input.seek_to(position)?;
        input.keep_from(Some(position));
        self.walker.search_from(position);
        Ok(())
    }

    /// Whether a startcode must come next, so that the payload before it need not be read to learn that.
    pub fn at_region_end(&self) -> bool {
        !self.walker.frames_may_follow()
    }

    /// Turns "again" at the size that the scan knows into the end of the input.
    pub fn without_waiting<S: Source>(&self, input: &InputBuffer<S>, error: Error) -> Error {
        let is_at_end = error.kind() == ErrorKind::Again && input.source_position() >= self.size;
        if is_at_end { Error::EOF } else { error }
    }

    pub fn next<S: Source>(
        &mut self,
        input: &mut InputBuffer<S>,
        layout: &Layout,
    ) -> Result<Found> {
        while self.walker.next_position() < self.end() {
            if let Some(frame) = self.walker.quick_frame(input) {
                return Ok(Found::Frame(frame, self.syncpoint));
            }
            match self
                .walker
                .step(input, layout)
                .map_err(|error| self.without_waiting(input, error))
            {
                Ok(Step::Frame(frame)) => return Ok(Found::Frame(frame, self.syncpoint)),
                Ok(Step::Syncpoint(located)) if located.position >= self.end() => break,
                Ok(Step::Syncpoint(located)) => {
                    self.syncpoint = located.position;
                    return Ok(Found::Syncpoint(located));
                }
                Ok(Step::Damage { .. }) => return Ok(Found::Damage),
                Ok(Step::Packet(header)) => {
                    let comparable = header.startcode == packet::MAIN
                        && header.forward_ptr <= packet::MAX_UNCHECKED;
                    if comparable
                        && packets::body(input, &header, &self.options.limits)?.1 != layout.checksum
                    {
                        self.confine(input.position());
                    }
                    self.walker.pass(input, layout, &header);
                }
                Err(error) if error.kind() == ErrorKind::Eof => break,
                Err(error) if error.is_damage() => {}
                Err(error) => return Err(error),
            }
        }
        Ok(Found::End)
    }
}
