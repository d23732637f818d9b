//! The frames of one input, or of several in sequence, on one valid timeline.

use std::collections::{HashMap, VecDeque};

use super::around_damage::AroundDamage;
use super::error::{Error, Result};
use super::event::{Event, NoticeKind, Report};
use super::file_reader::{FileReader, Found};
use super::info_set::InfoSet;
use super::input::Input;
use super::item::{Item, OwnedFrame, Pace};
use super::join::Joiner;
use super::plan::difference;
use super::salvage::Salvager;
use super::shift::Shift;
use super::timestamp_repair::TimestampRepair;
use crate::{Damage, Demux, ErrorKind, Info, Stream, TimeBase, Timestamp};

pub enum Fed {
    Frame(OwnedFrame),
    /// The input has paused, and every frame so far has been given.
    Idle,
    End,
}

/// One file, and the stages that its frames pass before they are joined.
pub struct Part {
    pub file: FileReader,
    salvager: Option<Salvager>,
    around_damage: AroundDamage,
    repair: TimestampRepair,
    /// Its tags replace those before it.
    gives_tags: bool,
    /// The numbers that its chapters have in the feed.
    chapter_numbers: HashMap<i64, i64>,
}

impl Part {
    fn new(file: FileReader, settings: Settings, gives_tags: bool) -> Self {
        let streams = file.reader.streams();
        let can_salvage = settings.salvage && file.nut().is_some() && file.bytes.get().is_file();
        Self {
            salvager: can_salvage.then(Salvager::default),
            around_damage: AroundDamage::new(streams, settings.pace),
            repair: TimestampRepair::new(streams, settings.pace),
            gives_tags,
            chapter_numbers: HashMap::new(),
            file,
        }
    }

    fn push_damage(&mut self, damage: Damage) -> crate::Result<()> {
        self.around_damage.push_damage(damage, |before| match &mut self.salvager {
            Some(salvager) => salvager.search(&self.file, &damage, before),
            None => Ok(None),
        })
    }
}

#[derive(Clone, Copy)]
pub struct Settings {
    pub pace: Pace,
    pub salvage: bool,
}

pub struct Feed<'a> {
    inputs: &'a [Input],
    settings: Settings,
    pub part: Part,
    /// The inputs that are still to come, with their headers read.
    later: VecDeque<FileReader>,
    /// For each stream of its files, the number in the output.
    pub routes: Vec<Option<usize>>,
    pub joiner: Joiner,
    /// The info packets so far, in the feed's time.
    pub info: InfoSet,
    pub has_new_info: bool,
    /// The highest chapter number so far, and the lowest.
    chapter_range: (i64, i64),
    is_first_part: bool,
    now: Timestamp,
    /// What comes once the joiner's frames have been given.
    pending: Option<Result<Fed>>,
    has_ended: bool,
}

impl<'a> Feed<'a> {
    /// The feed of `first` and then of `later`, into an output with these `streams`.
    pub fn new(
        inputs: &'a [Input],
        (mut first, later): (FileReader, VecDeque<FileReader>),
        routes: Vec<Option<usize>>,
        streams: &[Stream],
        settings: Settings,
    ) -> Result<Self> {
        let sources =
            routes.iter().enumerate().filter_map(|(stream, route)| Some(((*route)?, stream)));
        let sources: HashMap<_, _> = sources.collect();
        let tags = |number| Some(&first.info.get(Some(*sources.get(&number)?), 0)?.fields);
        let mut joiner = Joiner::new(streams, tags, settings.pace)?;
        joiner.input = first.input;
        let info = std::mem::take(&mut first.info);
        let chapter_range = info.packets().iter().fold((0, 0), widened);
        Ok(Self {
            inputs,
            settings,
            part: Part::new(first, settings, true),
            later,
            routes,
            joiner,
            info,
            has_new_info: false,
            chapter_range,
            is_first_part: true,
            now: Timestamp::ZERO,
            pending: None,
            has_ended: false,
        })
    }

    /// Whether a seek in the present file gets to a time of the feed.
    pub fn can_seek(&self) -> bool {
        self.later.is_empty() && self.part.file.is_alone
    }

    /// The highest dts that it has given.
    pub fn now(&self) -> Timestamp {
        self.now
    }

    pub fn has_ended(&self) -> bool {
        self.has_ended && self.joiner.out.is_empty() && self.pending.is_none()
    }

    /// After an error, which comes behind the frames before it, the feed has ended.
    pub fn next(&mut self, report: Report<'_>) -> Result<Fed> {
        loop {
            if let Some(frame) = self.joiner.out.pop_front() {
                self.now = self.now.max(frame.decode_time());
                return Ok(Fed::Frame(frame));
            } else if let Some(pending) = self.pending.take() {
                return pending;
            } else if self.has_ended {
                return Ok(Fed::End);
            } else if let Err(error) = self.read(report) {
                (self.pending, self.has_ended) = (Some(Err(error)), true);
                self.pass_on(true, report)?;
                self.joiner.finish(report)?;
            }
        }
    }

    fn read(&mut self, report: Report<'_>) -> Result<()> {
        let (part, input) = (&mut self.part, self.joiner.input);
        let failed = |cause| Error::Read { input, cause };
        match part.file.next(report)? {
            Found::Frame(frame) if self.routes[frame.stream].is_none() => return Ok(()),
            Found::Frame(frame) => part.around_damage.push(frame),
            Found::Damage(damage) => part.push_damage(damage).map_err(failed)?,
            Found::Idle => {
                self.pass_on(true, report)?;
                self.joiner.pause(report)?;
                self.pending = Some(Ok(Fed::Idle));
            }
            Found::End => {
                if let Some(cut) = part.file.reader.damage().cut() {
                    part.push_damage(cut).map_err(failed)?;
                }
                self.pass_on(true, report)?;
                self.joiner.flush(report)?;
                self.take_info(report)?;
                return self.start_next_part(report);
            }
        }
        self.pass_on(false, report)?;
        self.take_info(report)
    }

    /// Moves what each stage has let go to the next. With `all`, they hold nothing back.
    fn pass_on(&mut self, all: bool, report: Report<'_>) -> Result<()> {
        let Part { around_damage, repair, .. } = &mut self.part;
        if all {
            around_damage.flush();
        }
        while let Some(item) = around_damage.out.pop_front() {
            repair.push(item)?;
        }
        if all {
            repair.flush()?;
        }
        while let Some(mut item) = repair.out.pop_front() {
            if let Item::Frame(OwnedFrame { stream, .. }) | Item::Change { stream, .. } = &mut item
            {
                let Some(route) = self.routes[*stream] else { continue };
                *stream = route;
            }
            self.joiner.push(item, report)?;
        }
        Ok(())
    }

    fn start_next_part(&mut self, report: Report<'_>) -> Result<()> {
        let second_file = self.open_second_file()?;
        let starts_input = second_file.is_none();
        let Some(mut file) = second_file.or_else(|| self.later.pop_front()) else {
            self.has_ended = true;
            return Ok(self.joiner.finish(report)?);
        };
        if starts_input {
            self.joiner.resume_at(None, report);
        }
        self.joiner.restart(starts_input, report)?;
        (self.joiner.input, file.has_new_info) = (file.input, true);
        self.part = Part::new(file, self.settings, self.part.gives_tags && !starts_input);
        self.is_first_part = false;
        Ok(())
    }

    /// The file that follows the present one in its input.
    fn open_second_file(&mut self) -> Result<Option<FileReader>> {
        let present = &self.part.file;
        let (input, Some(offset)) = (present.input, present.bytes.get().next_file()) else {
            return Ok(None);
        };
        match FileReader::open(&self.inputs[input], input, offset) {
            Ok(file) if can_follow(present.reader.streams(), file.reader.streams()) => {
                Ok(Some(file))
            }
            Ok(_) => Err(Error::StreamsChanged { input, offset }),
            Err(Error::Open { cause, .. })
                if cause.is_damage() || cause.kind() == ErrorKind::Eof =>
            {
                let end = present
                    .bytes
                    .get()
                    .skip_rest()
                    .map_err(|cause| Error::Read { input, cause })?;
                self.joiner.lose_rest(Damage { offset, len: end.saturating_sub(offset), cause });
                Ok(None)
            }
            Err(error) => Err(error),
        }
    }

    /// Takes the info packets that the present file has given since the last time.
    fn take_info(&mut self, report: Report<'_>) -> Result<()> {
        let Some(shift) = self.joiner.shift().filter(|_| self.part.file.has_new_info) else {
            return Ok(());
        };
        self.part.file.has_new_info = false;
        for mut info in std::mem::take(&mut self.part.file.info).into_packets() {
            if info.chapter != 0 && !self.is_first_part {
                self.move_chapter(&mut info, shift);
            } else if !self.part.gives_tags {
                continue;
            }
            self.chapter_range = widened(self.chapter_range, &info);
            if !self.info.insert(&info)? {
                report(Event::notice(NoticeKind::Tags, Some(self.joiner.input), InfoSet::FULL));
            }
            self.has_new_info = true;
        }
        Ok(())
    }

    /// Puts a chapter of a later file in the feed's time, and gives it a number of its own.
    fn move_chapter(&mut self, info: &mut Info, shift: Shift) {
        let (highest, lowest) = &mut self.chapter_range;
        let (last, step) = if info.chapter > 0 { (highest, 1) } else { (lowest, -1) };
        info.chapter = *self.part.chapter_numbers.entry(info.chapter).or_insert_with(|| {
            *last = last.saturating_add(step);
            *last
        });
        let end = info.start.base.at(info.start.ticks.saturating_add(info.len));
        // A time base that is coarser than a millisecond would round the shift.
        let base =
            [info.start.base, TimeBase::MILLISECONDS].into_iter().min_by_key(|base| base.at(1));
        let base = base.unwrap_or(info.start.base);
        let [start, end] = [info.start, end].map(|time| shift.apply(time.nearest_in(base), base));
        (info.start, info.len) = (base.at(start), end - start);
    }
}

/// Whether a file that was not planned for can follow another: its streams are the same, and so are their time bases.
fn can_follow(first: &[Stream], second: &[Stream]) -> bool {
    difference(first, second).is_none()
        && first.iter().zip(second).all(|(a, b)| a.time_base == b.time_base)
}

fn widened((highest, lowest): (i64, i64), info: &Info) -> (i64, i64) {
    (highest.max(info.chapter), lowest.min(info.chapter))
}

/// The next frame of the feed that is furthest behind, which keeps several inputs about level.
pub fn next_of(feeds: &mut [Feed<'_>], report: Report<'_>) -> Result<Fed> {
    loop {
        let running = feeds.iter_mut().filter(|feed| !feed.has_ended());
        let Some(feed) = running.min_by_key(|feed| feed.now) else { return Ok(Fed::End) };
        match feed.next(report)? {
            Fed::End => {}
            fed => return Ok(fed),
        }
    }
}
