//! Seeking, the file's times and the list of keyframes.
//!
//! Each stream is searched by itself: bisection on its granule positions comes close, and a scan with the same code
//! that plays the file finds the frame. The state of a question lives here between calls, so it goes on after "again".

mod bisect;
mod scan;
mod search;

use super::cursor::{Cursor, OggFile};
use super::survey::Survey;
use crate::demux::Boundary;
use crate::demux::time_range::StartSearch;
use crate::io::InputBuffer;
use crate::{Buf, Error, ErrorKind, Heap, Keyframe, Landing, Result, Source, Stream, Timestamp};
use scan::Scan;
use search::{Approach, FrameSearch, Hit, Wanted};

const NO_KEYFRAME: Error =
    Error::new(ErrorKind::Eof, &"there is no keyframe at or after the target");

#[derive(Clone, Copy, PartialEq, Eq)]
enum Question {
    /// A frame of each stream that has a bound.
    Frames(Wanted),
    Start,
    End,
    Keyframes(usize),
}

/// How far a question has got.
enum QuestionProgress {
    /// The streams before `stream` have been searched.
    Searching {
        stream: usize,
        search: Option<FrameSearch>,
        best: Option<Hit>,
    },
    Approaching(Approach),
    /// Reading from the start of the file.
    Listing(Scan),
}

pub struct OggSeeker {
    cursor: Cursor,
    question: Option<Question>,
    /// For each active stream, the first pts that is not below the target.
    bounds: Buf<Option<u64>>,
    progress: QuestionProgress,
    /// Present while the links are found anew, because the file has grown or did not seek when it was opened.
    survey: Option<Survey>,
    start: Option<StartSearch>,
    keyframes: Buf<Keyframe>,
    /// Where the input stood before the question was asked.
    home: Option<u64>,
}

impl QuestionProgress {
    const START: Self = Self::Searching { stream: 0, search: None, best: None };
}

impl OggSeeker {
    pub fn new(heap: Heap) -> Self {
        Self {
            cursor: Cursor::new(0, heap),
            question: None,
            bounds: Buf::new(heap),
            progress: QuestionProgress::START,
            survey: None,
            start: None,
            keyframes: Buf::new(heap),
            home: None,
        }
    }

    /// Drops any question, and puts the input back where it stood.
    pub fn come_back<S: Source>(&mut self, input: &mut InputBuffer<S>) -> Result<()> {
        if let Some(home) = self.home {
            self.question = None;
            if self.survey.take().is_some() {
                self.cursor = Cursor::new(0, input.heap());
            }
            input.seek_to(home)?;
            self.home = None;
        }
        Ok(())
    }

    /// Begins `question` unless it is the one under way. `bound_of` gives the bound of each stream.
    fn ask<S: Source>(
        &mut self,
        file: &mut OggFile<S>,
        question: Question,
        bound_of: impl Fn(usize, &Stream) -> Option<u64>,
    ) -> Result<()> {
        let bounds = file.catalog.streams.iter().enumerate().map(|(n, stream)| bound_of(n, stream));
        if self.question != Some(question) || !bounds.clone().eq(self.bounds.iter().copied()) {
            self.question = None;
            self.bounds = Buf::collect(self.bounds.heap(), bounds)?;
            self.begin(file, question)?;
        }
        if let Some(survey) = &mut self.survey {
            survey.all_links(&mut self.cursor, file)?;
            (self.survey, self.cursor) = (None, Cursor::new(0, file.input.heap()));
        }
        Ok(())
    }

    fn begin<S: Source>(&mut self, file: &mut OggFile<S>, question: Question) -> Result<()> {
        let (size, start, heap) =
            (file.input.require_seeking()?, file.input.start(), file.input.heap());
        self.home.get_or_insert(file.input.position());
        if self.survey.is_none() && file.catalog.surveyed_size != Some(size) {
            file.input.seek_to(start)?;
            (self.survey, self.cursor) = (Some(Survey::new(start, heap)), Cursor::new(start, heap));
        }
        self.keyframes.clear();
        (self.question, self.start) = (Some(question), None);
        self.progress = match question {
            Question::Frames(_) | Question::End => QuestionProgress::START,
            Question::Start | Question::Keyframes(_) => {
                QuestionProgress::Listing(Scan::new(0, None, u64::MAX))
            }
        };
        Ok(())
    }

    /// Ends the question and goes back, unless `outcome` says to try again.
    fn conclude<S: Source, T>(
        &mut self,
        input: &mut InputBuffer<S>,
        outcome: Result<T>,
    ) -> Result<T> {
        match outcome {
            Err(error) if error.kind() == ErrorKind::Again => return outcome,
            // The cursor is dropped, since the failure may have left it in the middle of a page.
            Err(_) => self.cursor = Cursor::new(0, input.heap()),
            Ok(_) => {}
        }
        self.come_back(input).and(outcome)
    }

    /// Searches every active stream, and returns the frame for which `is_better` holds against the others.
    fn search_all<S: Source>(
        &mut self,
        file: &mut OggFile<S>,
        wanted: Wanted,
        is_better: impl Fn(&OggFile<S>, &Hit, &Hit) -> bool,
    ) -> Result<Option<Hit>> {
        let QuestionProgress::Searching { stream, search, best } = &mut self.progress else {
            return Ok(None);
        };
        while let Some(&bound) = self.bounds.get(*stream) {
            if let Some(pts) = bound {
                let search = search
                    .get_or_insert_with(|| FrameSearch::new(&file.catalog, *stream, wanted, pts));
                let hit = search.run(&mut self.cursor, file)?;
                *best =
                    hit.filter(|hit| best.is_none_or(|best| is_better(file, hit, &best))).or(*best);
            }
            (*stream, *search) = (*stream + 1, None);
        }
        Ok(*best)
    }

    /// The highest pts of the file.
    pub fn duration<S: Source>(&mut self, file: &mut OggFile<S>) -> Result<Timestamp> {
        self.highest(file, Question::Frames(Wanted::LastFrameBelow), |hit| hit.frame.pts)
    }

    pub fn end_time<S: Source>(&mut self, file: &mut OggFile<S>) -> Result<Timestamp> {
        self.highest(file, Question::End, |hit| hit.end)
    }

    /// The latest of the times that `ticks_of` gives the last frames of the streams.
    fn highest<S: Source>(
        &mut self,
        file: &mut OggFile<S>,
        question: Question,
        ticks_of: fn(&Hit) -> u64,
    ) -> Result<Timestamp> {
        let time_of = |file: &OggFile<S>, hit: &Hit| {
            file.catalog.streams[hit.frame.stream].time_base.at(ticks_of(hit))
        };
        let last = self.ask(file, question, |_, _| Some(u64::MAX)).and_then(|()| {
            self.search_all(file, Wanted::LastFrameBelow, |file, a, b| {
                time_of(file, a) > time_of(file, b)
            })
        });
        let last = self.conclude(&mut file.input, last)?;
        Ok(last.map_or(Timestamp::ZERO, |hit| time_of(file, &hit)))
    }

    pub fn start_time<S: Source>(&mut self, file: &mut OggFile<S>) -> Result<Timestamp> {
        let outcome =
            self.ask(file, Question::Start, |_, _| None).and_then(|()| self.find_start(file));
        self.conclude(&mut file.input, outcome)
    }

    fn find_start<S: Source>(&mut self, file: &mut OggFile<S>) -> Result<Timestamp> {
        let (streams, heap) = (&file.catalog.streams, file.input.heap());
        let search = match &mut self.start {
            Some(search) => search,
            None => self
                .start
                .insert(StartSearch::new(streams, Buf::filled(heap, streams.len(), true)?)?),
        };
        while let QuestionProgress::Listing(scan) = &mut self.progress
            && let Some(found @ (_, frame)) = scan.peek(&mut self.cursor, file)?
            && !search.note(frame.stream, frame.pts)
        {
            self.cursor.pop(found);
        }
        Ok(search.start())
    }

    /// The keyframes of `stream`, for which the whole file is read.
    pub fn keyframes<S: Source>(
        &mut self,
        file: &mut OggFile<S>,
        stream: usize,
    ) -> Result<Buf<Keyframe>> {
        let asked = self.ask(file, Question::Keyframes(stream), |_, _| None);
        let outcome = asked.and_then(|()| self.list_keyframes(file, stream));
        self.conclude(&mut file.input, outcome).map(|()| self.keyframes.take())
    }

    fn list_keyframes<S: Source>(&mut self, file: &mut OggFile<S>, stream: usize) -> Result<()> {
        let QuestionProgress::Listing(scan) = &mut self.progress else { return Ok(()) };
        while let Some(found @ (_, frame)) = scan.peek(&mut self.cursor, file)? {
            if frame.stream == stream && frame.key {
                self.keyframes.push(Keyframe { pts: frame.pts, position: frame.position })?;
            }
            self.cursor.pop(found);
        }
        Ok(())
    }

    /// Moves `player` to the keyframe of the `active` streams that `boundary` means, and returns its next frame. It is
    /// untouched on failure.
    pub fn seek<S: Source>(
        &mut self,
        file: &mut OggFile<S>,
        player: &mut Cursor,
        active: &[bool],
        boundary: Boundary,
    ) -> Result<Option<Landing>> {
        let wanted = if boundary.is_forward() {
            Wanted::FirstKeyframeFrom
        } else {
            Wanted::LastKeyframeBelow
        };
        let asked = self.ask(file, Question::Frames(wanted), |number, stream| {
            active[number].then(|| boundary.first_above(stream.time_base))
        });
        let outcome = asked.and_then(|()| self.approach(file, wanted));
        let Ok(landing) = outcome else { return self.conclude(&mut file.input, outcome) };
        (self.question, self.home) = (None, None);
        // The damage log lists only what playing has met, so the player keeps its own and the seek's is dropped.
        self.cursor.events.forget_damage();
        std::mem::swap(&mut self.cursor.events.log, &mut player.events.log);
        std::mem::swap(&mut self.cursor, player);
        Ok(landing)
    }

    /// Brings the seeker's cursor to the frame that the seek is to go to.
    fn approach<S: Source>(
        &mut self,
        file: &mut OggFile<S>,
        wanted: Wanted,
    ) -> Result<Option<Landing>> {
        let frame = loop {
            match &mut self.progress {
                QuestionProgress::Searching { .. } => {
                    self.progress =
                        match self.search_all(file, wanted, |_, a, b| a.order() < b.order())? {
                            Some(hit) => QuestionProgress::Approaching(Approach::new(hit)),
                            None if wanted == Wanted::FirstKeyframeFrom => return Err(NO_KEYFRAME),
                            None => QuestionProgress::Listing(Scan::new(0, None, u64::MAX)),
                        };
                }
                QuestionProgress::Approaching(approach) => {
                    approach.run(&mut self.cursor, file)?;
                    break Some(approach.goal.frame);
                }
                QuestionProgress::Listing(scan) => {
                    break scan.peek(&mut self.cursor, file)?.map(|(_, frame)| frame);
                }
            }
        };
        Ok(frame.map(|frame| Landing::new(&file.catalog.streams, frame.stream, frame.pts)))
    }
}
