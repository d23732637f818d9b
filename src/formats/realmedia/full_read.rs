//! Reading the whole file with a second walker, for what the headers and the index do not tell.

use super::data_cursor::DataCursor;
use super::layout::Layout;
use super::output::Found;
use super::packet_walker::PacketWalker;
use crate::io::Input;
use crate::{Buf, ErrorKind, Keyframe, Result, Source};

/// A reading that can go on after `Again`.
pub struct FullRead {
    walker: PacketWalker,
    /// The stream whose keyframes are collected.
    pub stream: Option<usize>,
    pub keyframes: Buf<Keyframe>,
    /// Of any stream: all have one time base.
    pub highest_pts: u64,
}

impl FullRead {
    pub fn new(layout: &Layout, stream: Option<usize>) -> Result<Self> {
        let mut walker = PacketWalker::new(layout.heap());
        walker.place(layout, &DataCursor::all(layout)?, true)?;
        Ok(Self { walker, stream, keyframes: Buf::new(layout.heap()), highest_pts: 0 })
    }

    pub fn run<S: Source>(&mut self, input: &mut Input<S>, layout: &Layout) -> Result<()> {
        loop {
            match self.walker.next(input, layout) {
                Ok(Found::Frame(frame, _)) => {
                    self.highest_pts = self.highest_pts.max(frame.pts);
                    if frame.key && self.stream == Some(frame.stream) {
                        self.keyframes
                            .push(Keyframe { pts: frame.pts, position: frame.position })?;
                    }
                }
                Ok(_) => {}
                Err(error) if error.kind() == ErrorKind::Eof => return Ok(()),
                Err(error) => return Err(error),
            }
        }
    }
}
