//! Seeking, the duration and the list of keyframes.
//!
//! Each stream is searched by itself: bisection on its granule positions comes close, and a scan with the same code
//! that plays the file finds the frame. The state of a question lives here between calls, so it goes on after "again".

mod bisect;
mod scan;
mod search;

use super::cursor::{Cursor, OggFile};
use crate::io::Input;
use crate::{Buf, Error, ErrorKind, Heap, Keyframe, Result, Seek, Source, Stream, Timestamp};
use scan::Scan;
use search::{Approach, Hit, Search, Wanted};

const NO_KEYFRAME: Error =
    Error::new(ErrorKind::Eof, &"there is no keyframe at or after the target");

#[derive(Clone, Copy, PartialEq, Eq)]
enum Question {
    /// A frame of each stream that has a bound.
    Frames(Wanted),
    Keyframes(usize),
}

/// How far a question has got.
enum Progress {
    /// The streams before `stream` have been searched.
    Searching {
        stream: usize,
        search: Option<Search>,
        best: Option<Hit>,
    },
    Approaching(Approach),
    Listing(Scan),
}

pub struct Seeker {
    cursor: Cursor,
    question: Option<Question>,
    /// For each active stream, the first pts that is not below the target.
    bounds: Buf<Option<u64>>,
    progress: Progress,
    keyframes: Buf<Keyframe>,
    /// Where the input stood before the question was asked.
    home: Option<u64>,
}

impl Progress {
    const START: Self = Self::Searching { stream: 0, search: None, best: None };
}

impl Seeker {
    pub fn new(heap: Heap) -> Self {
        Self {
            cursor: Cursor::new(0, heap),
            question: None,
            bounds: Buf::new(heap),
            progress: Progress::START,
            keyframes: Buf::new(heap),
            home: None,
        }
    }

    /// Drops any question, and puts the input back where it stood.
    pub fn come_back<S: Source>(&mut self, input: &mut Input<S>) -> Result<()> {
        if let Some(home) = self.home {
            self.question = None;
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
        if self.question == Some(question) && bounds.clone().eq(self.bounds.iter().copied()) {
            return Ok(());
        }
        self.bounds = Buf::collect(self.bounds.heap(), bounds)?;
        self.home.get_or_insert(file.input.position());
        file.input.refresh_size();
        self.keyframes.clear();
        self.question = Some(question);
        self.progress = match question {
            Question::Frames(_) => Progress::START,
            Question::Keyframes(_) => Progress::Listing(Scan::new(0, None, u64::MAX)),
        };
        Ok(())
    }

    /// Ends the question and goes back, unless `outcome` says to try again.
    fn conclude<S: Source, T>(&mut self, input: &mut Input<S>, outcome: Result<T>) -> Result<T> {
        match outcome {
            Err(error) if error.kind() == ErrorKind::Again => return outcome,
            // The failure may have come in the middle of a page.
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
        let Progress::Searching { stream, search, best } = &mut self.progress else {
            return Ok(None);
        };
        while let Some(&bound) = self.bounds.get(*stream) {
            if let Some(pts) = bound {
                let search =
                    search.get_or_insert_with(|| Search::new(&file.catalog, *stream, wanted, pts));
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
        self.ask(file, Question::Frames(Wanted::LastFrameBelow), |_, _| Some(u64::MAX))?;
        let is_later = |file: &OggFile<S>, a: &Hit, b: &Hit| time_of(file, a) > time_of(file, b);
        let last = self.search_all(file, Wanted::LastFrameBelow, is_later);
        let last = self.conclude(&mut file.input, last)?;
        Ok(last.map_or(Timestamp::ZERO, |hit| time_of(file, &hit)))
    }

    /// The keyframes of `stream`, for which the whole file is read.
    pub fn keyframes<S: Source>(
        &mut self,
        file: &mut OggFile<S>,
        stream: usize,
    ) -> Result<Buf<Keyframe>> {
        self.ask(file, Question::Keyframes(stream), |_, _| None)?;
        let outcome = self.list_keyframes(file, stream);
        self.conclude(&mut file.input, outcome).map(|()| self.keyframes.take())
    }

    fn list_keyframes<S: Source>(&mut self, file: &mut OggFile<S>, stream: usize) -> Result<()> {
        let Progress::Listing(scan) = &mut self.progress else { return Ok(()) };
        while let Some(found @ (_, frame)) = scan.peek(&mut self.cursor, file)? {
            if frame.stream == stream && frame.key {
                self.keyframes.push(Keyframe { pts: frame.pts, position: frame.position })?;
            }
            self.cursor.pop(found);
        }
        Ok(())
    }

    /// Moves `player` as `request` says, and returns the time of its next frame. It is untouched on failure.
    pub fn seek<S: Source>(
        &mut self,
        file: &mut OggFile<S>,
        player: &mut Cursor,
        request: &Seek<'_>,
        now: Timestamp,
    ) -> Result<Timestamp> {
        let wanted =
            if request.forward { Wanted::FirstKeyframeFrom } else { Wanted::LastKeyframeBelow };
        let boundary = request.boundary(now);
        self.ask(file, Question::Frames(wanted), |number, stream| {
            let is_active = request.streams.is_none_or(|active| active.contains(&number));
            is_active.then(|| boundary.first_above(stream.time_base))
        })?;
        let outcome = self.approach(file, wanted);
        let Ok(time) = outcome else { return self.conclude(&mut file.input, outcome) };
        (self.question, self.home) = (None, None);
        // The log is of what playing has passed over.
        self.cursor.events.forget_damage();
        std::mem::swap(&mut self.cursor.events.log, &mut player.events.log);
        std::mem::swap(&mut self.cursor, player);
        Ok(time)
    }

    /// Brings the seeker's cursor to the frame that the seek is to go to.
    fn approach<S: Source>(&mut self, file: &mut OggFile<S>, wanted: Wanted) -> Result<Timestamp> {
        if let Some(hit) = self.search_all(file, wanted, |_, a, b| a.order() < b.order())? {
            self.progress = Progress::Approaching(Approach::new(hit));
        }
        match &mut self.progress {
            Progress::Approaching(approach) => {
                approach.run(&mut self.cursor, file).map(|()| time_of(file, &approach.goal))
            }
            _ if wanted == Wanted::FirstKeyframeFrom => Err(NO_KEYFRAME),
            _ => {
                file.input.seek_to(file.input.start())?;
                self.cursor = Cursor::new(file.input.start(), file.input.heap());
                Ok(Timestamp::ZERO)
            }
        }
    }
}

fn time_of<S>(file: &OggFile<S>, hit: &Hit) -> Timestamp {
    file.catalog.streams[hit.frame.stream].time_base.at(hit.frame.pts)
}
