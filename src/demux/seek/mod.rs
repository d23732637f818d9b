//! Seeking, and the other questions that take a look elsewhere in the file.
//!
//! Each is a plan made of scans. A plan's state lives here between calls, so it goes on after "again".

mod bisect;
mod indexed;
mod landmarks;
mod marks;
mod scan;

use super::layout::Layout;
use super::target::Boundary;
use super::walker::Placed;
use crate::io::Input;
use crate::syntax::index::Index;
use crate::{Error, ErrorKind, ReadOptions, Result, Seek, Source, Stream, Target, Timestamp};
use bisect::Bisection;
use indexed::{Indexed, Verdict};
use landmarks::Landmarks;
use marks::{Hit, Marks};
use scan::Scanner;

/// A keyframe that a seek can go to.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Keyframe {
    /// Its pts, in its stream's time base.
    pub pts: u64,
    /// A position up to 15 bytes before the syncpoint that precedes it.
    pub position: u64,
}

/// Where reading goes on after a seek.
pub struct Landing {
    /// The syncpoint to start at, and the first frame to deliver.
    pub start: u64,
    pub frame: u64,
    pub time: Timestamp,
}

#[derive(Clone, Copy, PartialEq)]
enum Question {
    Seek(Boundary),
    Duration,
    Keyframes,
}

pub struct Seeker {
    scanner: Scanner,
    marks: Marks,
    landmarks: Landmarks,
    indexed: Indexed,
    bisection: Option<Bisection>,
    question: Option<Question>,
    /// Where the input stood before the question was asked.
    home: Option<u64>,
    data_start: u64,
    max_pts: Option<Timestamp>,
}

impl Seeker {
    pub fn new(options: &ReadOptions) -> Self {
        Self {
            scanner: Scanner::new(options),
            marks: Marks::new(options.heap),
            landmarks: Landmarks::new(options),
            indexed: Indexed::new(options.heap),
            bisection: None,
            question: None,
            home: None,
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
    pub fn remember<S: Source>(&mut self, input: &Input<S>, placed: &Placed) {
        if let Some(size) = input.size().filter(|_| !self.has_index()) {
            self.landmarks.add(placed, size);
        }
    }

    /// Keeps seeks before `position`, where a file with other frame codes has begun.
    pub fn confine(&mut self, position: u64) {
        self.scanner.confine(position);
    }

    /// Whether a question has moved the input and is not yet answered.
    #[inline]
    pub fn is_away(&self) -> bool {
        self.home.is_some()
    }

    /// Drops any question, and puts the input back where it stood.
    #[inline]
    pub fn come_back<S: Source>(&mut self, input: &mut Input<S>) -> Result<()> {
        self.home.map_or(Ok(()), |home| self.stay(input, home))
    }

    /// Drops any question, and leaves the input at `position`.
    pub fn stay<S: Source>(&mut self, input: &mut Input<S>, position: u64) -> Result<()> {
        self.question = None;
        input.keep_from(None);
        input.seek_to(position)?;
        self.home = None;
        Ok(())
    }

    /// Goes on with `question` if it is the one under way, and returns whether it is new.
    fn ask<S: Source>(
        &mut self,
        input: &mut Input<S>,
        layout: &Layout,
        question: Question,
        same: bool,
    ) -> Result<bool> {
        if same && self.question == Some(question) {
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
        self.home.get_or_insert(input.position());
        (self.question, self.bisection) = (Some(question), None);
        self.indexed.forget_question();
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
            self.question.is_some() && self.marks.has_active(streams, request.streams);
        if self.ask(input, layout, Question::Seek(boundary), same_streams)? {
            self.marks.begin(streams, request, boundary)?;
        }
        let mut found = None;
        if self.bisection.is_none() && self.indexed.exists() {
            match self.indexed.find(&mut self.scanner, input, layout, &mut self.marks)? {
                Verdict::Found(hit) => found = Some(hit),
                // An index that knows no such keyframe is not taken at its word.
                Verdict::Unknown => self.marks.clear(),
            }
        }
        if found.is_none() {
            found = self.bisect(input, layout)?;
        }
        match found {
            Some(hit) => Ok(Landing { start: hit.syncpoint, frame: hit.position, time: hit.time }),
            None if request.forward => {
                Err(Error::new(ErrorKind::Eof, &"there is no keyframe at or after the target"))
            }
            None => Ok(Landing { start: self.data_start, frame: 0, time: Timestamp::ZERO }),
        }
    }

    fn bisect<S: Source>(&mut self, input: &mut Input<S>, layout: &Layout) -> Result<Option<Hit>> {
        let bisection = self.bisection.get_or_insert_with(|| {
            let (low, high) = self.landmarks.around(self.marks.boundary());
            if high.is_none() || self.marks.is_forward() {
                // The answer may lie in what the file has gained.
                input.refresh_size();
                self.scanner.resize(input.size().unwrap_or(0));
            }
            Bisection::new(self.data_start, self.scanner.end(), low, high)
        });
        bisection.run(&mut self.scanner, input, layout, &mut self.marks, &mut self.landmarks)
    }

    pub fn duration<S: Source>(
        &mut self,
        input: &mut Input<S>,
        layout: &Layout,
        streams: &[Stream],
    ) -> Result<Timestamp> {
        // A forward seek past the end reads from the last syncpoint, or the last keyframe of a stream that reorders.
        if self.ask(input, layout, Question::Duration, true)? {
            let request = Seek::forward(Target::Seconds(f64::INFINITY));
            self.marks.begin(streams, &request, request.boundary(Timestamp::ZERO))?;
        }
        self.bisect(input, layout)?;
        Ok(self.marks.highest_pts())
    }

    /// Has the index cover the whole file, building it if there is none.
    pub fn complete_index<S: Source>(
        &mut self,
        input: &mut Input<S>,
        layout: &Layout,
    ) -> Result<()> {
        if self.ask(input, layout, Question::Keyframes, true)? && self.indexed.may_have_grown() {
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
