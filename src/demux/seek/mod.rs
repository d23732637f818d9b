//! Seeking, and the other queries that read elsewhere in the file: its times and the list of keyframes.
//!
//! Each query is a series of scans. Its state is kept between calls, so that it goes on after "again".

mod bisect;
mod candidates;
mod edges;
mod indexed;
mod scan;
mod syncpoint_cache;

use super::audio_video;
use super::layout::Layout;
use super::target::{Boundary, Keyframe, Landing};
use super::time_range::{EndSearch, StartSearch};
use super::walker::{LocatedSyncpoint, RawFrame};
use crate::io::InputBuffer;
use crate::syntax::index::Index;
use crate::{
    Buf, Class, Error, ErrorKind, Info, ReadOptions, Result, Seek, Source, Stream, Target,
    Timestamp,
};
use bisect::Bisection;
use candidates::{Candidates, FoundKeyframe};
use edges::{EndScan, scan_first_frames};
use indexed::Indexed;
use scan::Scanner;
use syncpoint_cache::SyncpointCache;

/// Where reading goes on after a seek.
pub struct Destination {
    /// The syncpoint to start at, and the first frame to deliver.
    pub start: u64,
    pub frame: u64,
    pub landing: Option<Landing>,
}

#[derive(Clone, Copy, PartialEq)]
enum Query {
    Seek(Boundary),
    Duration,
    Start,
    End,
    Keyframes,
}

/// How far the query under way has got, apart from what it has found in the index.
enum Progress {
    None,
    Bisecting(Bisection),
    /// A seek has found no keyframe, and looks for the file's first frame. The flag is that of [`scan_first_frames`].
    FirstFrame(bool),
    Start(StartSearch, bool),
    End(EndScan),
}

pub struct Seeker {
    scanner: Scanner,
    candidates: Candidates,
    cache: SyncpointCache,
    indexed: Indexed,
    options: ReadOptions,
    progress: Progress,
    query: Option<Query>,
    /// Where the input stood before the query was asked.
    saved_position: Option<u64>,
    data_start: u64,
    max_pts: Option<Timestamp>,
}

impl Seeker {
    pub fn new(options: &ReadOptions) -> Self {
        Self {
            scanner: Scanner::new(options),
            candidates: Candidates::new(options.heap),
            cache: SyncpointCache::new(options),
            indexed: Indexed::new(options.heap),
            options: *options,
            progress: Progress::None,
            query: None,
            saved_position: None,
            data_start: 0,
            max_pts: None,
        }
    }

    /// Takes what opening has found. An input that seeks is then due to go to `data_start`.
    pub fn open<S: Source>(
        &mut self,
        input: &mut InputBuffer<S>,
        layout: &Layout,
        (base, data_start): (u64, u64),
        index: Option<Index>,
        max_pts: Option<Timestamp>,
    ) {
        self.indexed.open(base, data_start, index);
        (self.data_start, self.max_pts) = (data_start, max_pts);
        let Some(size) = input.size() else { return };
        // What fails here is done again by the first call that needs it, and reported there.
        if self.indexed.tail_start().is_some_and(|tail| input.holds(tail))
            && self.scanner.prepare(layout, size).is_ok()
        {
            _ = self.indexed.complete(&mut self.scanner, input, layout);
        }
        self.saved_position = Some(data_start);
        _ = self.restore_position(input);
    }

    /// Whether each of `streams` is active in `request`.
    pub fn active(
        &self,
        request: &Seek<'_>,
        streams: &[Stream],
        info: &[Info],
    ) -> Result<Buf<bool>> {
        let mut active = request.active(
            streams,
            info,
            |stream| self.indexed.frame_count(stream),
            self.options.heap,
        )?;
        for (active, stream) in active.iter_mut().zip(streams) {
            *active &= !matches!(stream.class, Class::Reserved(_));
        }
        Ok(active)
    }

    fn audio_video(&self, streams: &[Stream], info: &[Info]) -> Result<Buf<bool>> {
        audio_video::among(
            streams,
            info,
            |stream| self.indexed.frame_count(stream),
            self.options.heap,
        )
    }

    pub fn has_index(&self) -> bool {
        self.indexed.exists()
    }

    pub fn max_pts(&self) -> Option<Timestamp> {
        self.max_pts
    }

    /// Notes a syncpoint that playing has passed.
    pub fn remember<S: Source>(&mut self, input: &InputBuffer<S>, located: &LocatedSyncpoint) {
        if let Some(size) = input.size().filter(|_| !self.has_index()) {
            self.cache.add(located, size);
        }
    }

    /// Keeps seeks before `position`, where a file with other frame codes has begun.
    pub fn confine(&mut self, position: u64) {
        self.scanner.confine(position);
    }

    /// Whether a query has moved the input and is not yet answered.
    #[inline]
    pub fn has_moved_input(&self) -> bool {
        self.saved_position.is_some()
    }

    /// Drops any query, and puts the input back where it stood.
    #[inline]
    pub fn restore_position<S: Source>(&mut self, input: &mut InputBuffer<S>) -> Result<()> {
        self.saved_position
            .map_or(Ok(()), |saved_position| self.end_query_at(input, saved_position))
    }

    /// Drops any query, and leaves the input at `position`.
    pub fn end_query_at<S: Source>(
        &mut self,
        input: &mut InputBuffer<S>,
        position: u64,
    ) -> Result<()> {
        (self.query, self.progress) = (None, Progress::None);
        input.keep_from(None);
        input.seek_to(position)?;
        self.saved_position = None;
        Ok(())
    }

    /// Goes on with `query` if it is the one under way, and returns whether it is new.
    fn begin_query<S: Source>(
        &mut self,
        input: &mut InputBuffer<S>,
        layout: &Layout,
        query: Query,
        same: bool,
    ) -> Result<bool> {
        if same && self.query == Some(query) {
            return Ok(false);
        }
        if layout.main.is_pipe() {
            return Err(Error::new(
                ErrorKind::NotSeekable,
                &"the file was written in pipe mode, which cannot seek",
            ));
        }
        if !input.is_seekable() {
            input.refresh_size()?;
        }
        self.scanner.prepare(layout, input.size().ok_or(Error::NOT_SEEKABLE)?)?;
        self.saved_position.get_or_insert(input.position());
        (self.query, self.progress) = (Some(query), Progress::None);
        self.indexed.forget_query();
        Ok(true)
    }

    pub fn seek<S: Source>(
        &mut self,
        input: &mut InputBuffer<S>,
        layout: &Layout,
        streams: &[Stream],
        active: &[bool],
        boundary: Boundary,
    ) -> Result<Destination> {
        let same_streams = self.query.is_some() && self.candidates.has_active(active);
        if self.begin_query(input, layout, Query::Seek(boundary), same_streams)? {
            self.candidates.begin(streams, |stream| active[stream], boundary)?;
        }
        if !matches!(self.progress, Progress::FirstFrame(_)) {
            match self.find_keyframe(input, layout)? {
                Some(FoundKeyframe { stream, syncpoint, position, time, .. }) => {
                    let landing = Some(Landing { stream, time });
                    return Ok(Destination { start: syncpoint, frame: position, landing });
                }
                None if boundary.is_forward() => {
                    return Err(Error::new(
                        ErrorKind::Eof,
                        &"there is no keyframe at or after the target",
                    ));
                }
                None => self.progress = Progress::FirstFrame(false),
            }
        }
        let mut landing = None;
        if let Progress::FirstFrame(has_started) = &mut self.progress {
            scan_first_frames(
                &mut self.scanner,
                input,
                layout,
                (self.data_start, has_started),
                |frame| {
                    let is_given = !matches!(streams[frame.stream].class, Class::Reserved(_));
                    landing = is_given.then(|| Landing::new(streams, frame.stream, frame.pts));
                    is_given
                },
            )?;
        }
        Ok(Destination { start: self.data_start, frame: 0, landing })
    }

    fn find_keyframe<S: Source>(
        &mut self,
        input: &mut InputBuffer<S>,
        layout: &Layout,
    ) -> Result<Option<FoundKeyframe>> {
        if matches!(self.progress, Progress::None) && self.indexed.exists() {
            match self.indexed.find(&mut self.scanner, input, layout, &mut self.candidates)? {
                Some(key) => return Ok(Some(key)),
                // An index may leave keyframes out, so a bisection has the last word.
                None => self.candidates.clear(),
            }
        }
        self.bisect(input, layout)
    }

    fn bisect<S: Source>(
        &mut self,
        input: &mut InputBuffer<S>,
        layout: &Layout,
    ) -> Result<Option<FoundKeyframe>> {
        loop {
            if let Progress::Bisecting(bisection) = &mut self.progress {
                return bisection.run(
                    &mut self.scanner,
                    input,
                    layout,
                    &mut self.candidates,
                    &mut self.cache,
                );
            }
            let (low, high) = self.cache.around(self.candidates.boundary());
            if high.is_none() || self.candidates.is_forward() {
                // The file may have grown, and the answer may lie in the new part.
                self.scanner.resize(input.require_seeking()?);
            }
            self.progress =
                Progress::Bisecting(Bisection::new(self.data_start, self.scanner.end(), low, high));
        }
    }

    pub fn start_time<S: Source>(
        &mut self,
        input: &mut InputBuffer<S>,
        layout: &Layout,
        streams: &[Stream],
        info: &[Info],
    ) -> Result<Timestamp> {
        self.begin_query(input, layout, Query::Start, true)?;
        loop {
            if let Progress::Start(search, has_started) = &mut self.progress {
                let note = |frame: &RawFrame| search.note(frame.stream, frame.pts);
                scan_first_frames(
                    &mut self.scanner,
                    input,
                    layout,
                    (self.data_start, has_started),
                    note,
                )?;
                return Ok(search.start());
            }
            self.scanner.resize(input.require_seeking()?);
            self.progress = Progress::Start(
                StartSearch::new(streams, self.audio_video(streams, info)?)?,
                false,
            );
        }
    }

    pub fn end_time<S: Source>(
        &mut self,
        input: &mut InputBuffer<S>,
        layout: &Layout,
        streams: &[Stream],
        info: &[Info],
    ) -> Result<Timestamp> {
        self.begin_query(input, layout, Query::End, true)?;
        loop {
            if let Progress::End(scan) = &mut self.progress {
                return scan.run(&mut self.scanner, input, layout, self.data_start);
            }
            self.scanner.resize(input.require_seeking()?);
            let search = EndSearch::new(streams, info, &self.audio_video(streams, info)?)?;
            self.progress = Progress::End(EndScan::new(search, self.options));
        }
    }

    pub fn duration<S: Source>(
        &mut self,
        input: &mut InputBuffer<S>,
        layout: &Layout,
        streams: &[Stream],
    ) -> Result<Timestamp> {
        // A forward seek past the end reads from the last syncpoint, or the last keyframe of a stream that reorders.
        if self.begin_query(input, layout, Query::Duration, true)? {
            let request = Seek::forward(Target::Seconds(f64::INFINITY));
            let is_given = |stream: usize| !matches!(streams[stream].class, Class::Reserved(_));
            self.candidates.begin(streams, is_given, request.boundary(Timestamp::ZERO))?;
        }
        self.bisect(input, layout)?;
        Ok(self.candidates.highest_pts())
    }

    /// Has the index cover the whole file, building it if there is none.
    pub fn complete_index<S: Source>(
        &mut self,
        input: &mut InputBuffer<S>,
        layout: &Layout,
    ) -> Result<()> {
        if self.begin_query(input, layout, Query::Keyframes, true)? && self.indexed.may_have_grown()
        {
            self.scanner.resize(input.require_seeking()?);
        }
        while !self.indexed.complete(&mut self.scanner, input, layout)? {}
        Ok(())
    }

    pub fn keyframes(&self, stream: usize) -> impl Iterator<Item = Keyframe> + Clone {
        self.indexed.keyframes(stream)
    }
}
