//! Reading with a second walker, for what the headers and the index do not tell or cannot be trusted with.

use super::file_map::FileMap;
use super::locate::{LEAD, Locator, MAX_SKEW};
use super::packet_walker::PacketWalker;
use super::seek::RealMediaSeeker;
use crate::demux::audio_video::{self, FrameCount};
use crate::demux::time_range::{EndSearch, LateFrame, StartSearch};
use crate::io::InputBuffer;
use crate::{Buf, Frame, Keyframe, Result, Source, Timestamp};

/// A question that "again" has interrupted.
pub enum Question {
    Seek(RealMediaSeeker),
    Start(FirstFrames),
    End(LastFrames),
    Keyframes(KeyframeList),
}

fn audio_video_of(file_map: &FileMap) -> Result<Buf<bool>> {
    audio_video::among(&file_map.streams, &file_map.info, |_| FrameCount::Unknown, file_map.heap())
}

pub struct FirstFrames {
    walker: PacketWalker,
    search: StartSearch,
}

impl FirstFrames {
    pub fn new(file_map: &FileMap) -> Result<Self> {
        let search = StartSearch::new(&file_map.streams, audio_video_of(file_map)?)?;
        Ok(Self { walker: PacketWalker::at_start(file_map)?, search })
    }

    pub fn run<S: Source>(
        &mut self,
        input: &mut InputBuffer<S>,
        file_map: &FileMap,
    ) -> Result<Timestamp> {
        while let Some((frame, _)) = self.walker.next_frame(input, file_map)?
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
    pub fn new(file_map: &FileMap) -> Result<Self> {
        let stated = if file_map.duration == 0 { u32::MAX } else { file_map.duration };
        let locator = Locator::new(file_map, u64::from(stated).saturating_sub(2 * LEAD))?;
        let search = EndSearch::new(&file_map.streams, &file_map.info, &audio_video_of(file_map)?)?;
        Ok(Self { locator, walker: None, first_pts: None, search })
    }

    /// Reads ever longer spans before the end, until the search that it returns has its answers.
    pub fn run<S: Source>(
        &mut self,
        input: &mut InputBuffer<S>,
        file_map: &FileMap,
    ) -> Result<&EndSearch> {
        loop {
            let walker = match &mut self.walker {
                Some(walker) => walker,
                None => self.walker.insert(self.locator.walker(input, file_map)?),
            };
            while let Some((Frame { stream, pts, key, len, .. }, payload)) =
                walker.next_frame(input, file_map)?
            {
                self.first_pts.get_or_insert(pts);
                self.search.note(&LateFrame { stream, pts, key, len, payload, trimmed: 0 });
            }
            let mut streams = file_map.properties.iter().enumerate();
            let has_met_all =
                streams.all(|(stream, known)| known.seems_empty || walker.has_met(stream));
            let is_long = self.search.seconds_seen() * 1000.0
                >= if has_met_all { LEAD } else { MAX_SKEW } as f64;
            if self.locator.time() == 0
                || (is_long && walker.is_timed(file_map) && self.search.is_settled())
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
    pub fn new(file_map: &FileMap, stream: usize) -> Result<Self> {
        Ok(Self {
            walker: PacketWalker::at_start(file_map)?,
            stream,
            keyframes: Buf::new(file_map.heap()),
        })
    }

    pub fn run<S: Source>(
        &mut self,
        input: &mut InputBuffer<S>,
        file_map: &FileMap,
    ) -> Result<&[Keyframe]> {
        while let Some((frame, _)) = self.walker.next_frame(input, file_map)? {
            if frame.key && frame.stream == self.stream {
                self.keyframes.push(Keyframe { pts: frame.pts, position: frame.position })?;
            }
        }
        Ok(&self.keyframes)
    }
}
