//! Reading with a second walker, for what the headers and the index do not tell or cannot be trusted with.

use super::layout::Layout;
use super::locate::{LEAD, Locator, MAX_SKEW};
use super::packet_walker::PacketWalker;
use super::seek::Seeker;
use crate::demux::audio_video::{self, FrameCount};
use crate::demux::time_range::{EndSearch, LateFrame, StartSearch};
use crate::io::Input;
use crate::{Buf, Frame, Keyframe, Result, Source, Timestamp};

/// A question that "again" has interrupted.
pub enum Question {
    Seek(Seeker),
    Start(FirstFrames),
    End(LastFrames),
    Keyframes(KeyframeList),
}

fn audio_video_of(layout: &Layout) -> Result<Buf<bool>> {
    audio_video::among(&layout.streams, &layout.info, |_| FrameCount::Unknown, layout.heap())
}

pub struct FirstFrames {
    walker: PacketWalker,
    search: StartSearch,
}

impl FirstFrames {
    pub fn new(layout: &Layout) -> Result<Self> {
        let search = StartSearch::new(&layout.streams, audio_video_of(layout)?)?;
        Ok(Self { walker: PacketWalker::at_start(layout)?, search })
    }

    pub fn run<S: Source>(&mut self, input: &mut Input<S>, layout: &Layout) -> Result<Timestamp> {
        while let Some((frame, _)) = self.walker.next_frame(input, layout)?
            && !self.search.note(frame.stream, frame.pts)
        {}
        Ok(self.search.start())
    }
}

pub struct LastFrames {
    locator: Locator,
    /// It is `None` while the start of the next span is looked for.
    walker: Option<PacketWalker>,
    first_pts: Option<u64>,
    search: EndSearch,
}

impl LastFrames {
    pub fn new(layout: &Layout) -> Result<Self> {
        let stated = if layout.duration == 0 { u32::MAX } else { layout.duration };
        let locator = Locator::new(layout, u64::from(stated).saturating_sub(2 * LEAD))?;
        let search = EndSearch::new(&layout.streams, &layout.info, &audio_video_of(layout)?)?;
        Ok(Self { locator, walker: None, first_pts: None, search })
    }

    /// Reads ever longer spans before the end, until the search that it returns has its answers.
    pub fn run<S: Source>(&mut self, input: &mut Input<S>, layout: &Layout) -> Result<&EndSearch> {
        loop {
            let walker = match &mut self.walker {
                Some(walker) => walker,
                None => self.walker.insert(self.locator.walker(input, layout)?),
            };
            while let Some((Frame { stream, pts, key, len, .. }, payload)) =
                walker.next_frame(input, layout)?
            {
                self.first_pts.get_or_insert(pts);
                self.search.note(&LateFrame { stream, pts, key, len, payload, trimmed: 0 });
            }
            let mut streams = layout.properties.iter().enumerate();
            let has_met_all =
                streams.all(|(stream, known)| known.seems_empty || walker.has_met(stream));
            let is_long = self.search.seconds_seen() * 1000.0
                >= if has_met_all { LEAD } else { MAX_SKEW } as f64;
            if self.locator.time() == 0
                || (is_long && walker.is_timed(layout) && self.search.is_settled())
            {
                return Ok(&self.search);
            }
            self.locator.back_off(self.first_pts.take());
            self.search.begin_span();
            self.walker = None;
        }
    }
}

pub struct KeyframeList {
    walker: PacketWalker,
    pub stream: usize,
    keyframes: Buf<Keyframe>,
}

impl KeyframeList {
    pub fn new(layout: &Layout, stream: usize) -> Result<Self> {
        Ok(Self {
            walker: PacketWalker::at_start(layout)?,
            stream,
            keyframes: Buf::new(layout.heap()),
        })
    }

    pub fn run<S: Source>(&mut self, input: &mut Input<S>, layout: &Layout) -> Result<&[Keyframe]> {
        while let Some((frame, _)) = self.walker.next_frame(input, layout)? {
            if frame.key && frame.stream == self.stream {
                self.keyframes.push(Keyframe { pts: frame.pts, position: frame.position })?;
            }
        }
        Ok(&self.keyframes)
    }
}
