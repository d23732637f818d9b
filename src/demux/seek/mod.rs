//! Seeking, and the other queries that read elsewhere in the file: the duration and the list of keyframes.
//!
//! Each query is a series of scans. Its state is kept between calls, so that it goes on after "again".

mod bisect;
mod candidates;
mod indexed;
mod scan;
mod syncpoint_cache;

use super::layout::Layout;
use super::target::{Boundary, Keyframe};
use super::walker::LocatedSyncpoint;
use crate::io::Input;
use crate::syntax::index::Index;
use crate::{Error, ErrorKind, ReadOptions, Result, Seek, Source, Stream, Target, Timestamp};
use bisect::Bisection;
use candidates::{Candidates, FoundKeyframe};
use indexed::Indexed;
use scan::Scanner;
use syncpoint_cache::SyncpointCache;

/// Where reading goes on after a seek.
pub struct Landing {
    /// The syncpoint to start at, and the first frame to deliver.
    pub start: u64,
    pub frame: u64,
    pub time: Timestamp,
}

#[derive(Clone, Copy, PartialEq)]
enum Query {
    Seek(Boundary),
    Duration,
    Keyframes,
}

pub struct Seeker {
    scanner: Scanner,
    candidates: Candidates,
    cache: SyncpointCache,
    indexed: Indexed,
    bisection: Option<Bisection>,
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
            bisection: None,
            query: None,
            saved_position: None,
            data_start: 0,
            max_pts: None,
        }
    }

    pub fn open(
        &mut self,
        base: u64,
        data_start: u64,
        index: Option<Index>,
        max_pts: Option<Timestamp>,
    ) {
        self.indexed.open(base, data_start, index);
        (self.data_start, self.max_pts) = (data_start, max_pts);
    }

    pub fn has_index(&self) -> bool {
        self.indexed.exists()
    }

    pub fn max_pts(&self) -> Option<Timestamp> {
        self.max_pts
    }

    /// Notes a syncpoint that playing has passed.
    pub fn remember<S: Source>(&mut self, input: &Input<S>, located: &LocatedSyncpoint) {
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
    pub fn restore_position<S: Source>(&mut self, input: &mut Input<S>) -> Result<()> {
        self.saved_position
            .map_or(Ok(()), |saved_position| self.end_query_at(input, saved_position))
    }

    /// Drops any query, and leaves the input at `position`.
    pub fn end_query_at<S: Source>(&mut self, input: &mut Input<S>, position: u64) -> Result<()> {
        self.query = None;
        input.keep_from(None);
        input.seek_to(position)?;
        self.saved_position = None;
        Ok(())
    }

    /// Goes on with `query` if it is the one under way, and returns whether it is new.
    fn begin_query<S: Source>(
        &mut self,
        input: &mut Input<S>,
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
            input.refresh_size();
        }
        self.scanner.prepare(layout, input.size().ok_or(Error::NOT_SEEKABLE)?)?;
        self.saved_position.get_or_insert(input.position());
        (self.query, self.bisection) = (Some(query), None);
        self.indexed.forget_query();
        Ok(true)
    }

    pub fn seek<S: Source>(
        &mut self,
        input: &mut Input<S>,
        layout: &Layout,
        streams: &[Stream],
        request: &Seek<'_>,
        now: Timestamp,
    ) -> Result<Landing> {
        let boundary = request.boundary(now);
        let same_streams =
            self.query.is_some() && self.candidates.has_active(streams, request.streams);
        if self.begin_query(input, layout, Query::Seek(boundary), same_streams)? {
            self.candidates.begin(streams, request, boundary)?;
        }
        let mut found = None;
        if self.bisection.is_none() && self.indexed.exists() {
            match self.indexed.find(&mut self.scanner, input, layout, &mut self.candidates)? {
                Some(key) => found = Some(key),
                // An index may leave keyframes out, so a bisection has the last word.
                None => self.candidates.clear(),
            }
        }
        if found.is_none() {
            found = self.bisect(input, layout)?;
        }
        match found {
            Some(key) => Ok(Landing { start: key.syncpoint, frame: key.position, time: key.time }),
            None if request.forward => {
                Err(Error::new(ErrorKind::Eof, &"there is no keyframe at or after the target"))
            }
            None => Ok(Landing { start: self.data_start, frame: 0, time: Timestamp::ZERO }),
        }
    }

    fn bisect<S: Source>(
        &mut self,
        input: &mut Input<S>,
        layout: &Layout,
    ) -> Result<Option<FoundKeyframe>> {
        let bisection = self.bisection.get_or_insert_with(|| {
            let (low, high) = self.cache.around(self.candidates.boundary());
            if high.is_none() || self.candidates.is_forward() {
                // The file may have grown, and the answer may lie in the new part.
                input.refresh_size();
                self.scanner.resize(input.size().unwrap_or(0));
            }
            Bisection::new(self.data_start, self.scanner.end(), low, high)
        });
        bisection.run(&mut self.scanner, input, layout, &mut self.candidates, &mut self.cache)
    }

    pub fn duration<S: Source>(
        &mut self,
        input: &mut Input<S>,
        layout: &Layout,
        streams: &[Stream],
    ) -> Result<Timestamp> {
        // A forward seek past the end reads from the last syncpoint, or the last keyframe of a stream that reorders.
        if self.begin_query(input, layout, Query::Duration, true)? {
            let request = Seek::forward(Target::Seconds(f64::INFINITY));
            self.candidates.begin(streams, &request, request.boundary(Timestamp::ZERO))?;
        }
        self.bisect(input, layout)?;
        Ok(self.candidates.highest_pts())
    }

    /// Has the index cover the whole file, building it if there is none.
    pub fn complete_index<S: Source>(
        &mut self,
        input: &mut Input<S>,
        layout: &Layout,
    ) -> Result<()> {
        if self.begin_query(input, layout, Query::Keyframes, true)? && self.indexed.may_have_grown()
        {
            input.refresh_size();
            self.scanner.resize(input.size().unwrap_or(0));
        }
        while !self.indexed.complete(&mut self.scanner, input, layout)? {}
        Ok(())
    }

    pub fn keyframes(&self, stream: usize) -> impl Iterator<Item = Keyframe> + Clone {
        self.indexed.keyframes(stream)
    }
}
