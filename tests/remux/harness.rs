//! Running a remux in memory.

use std::fmt;
use std::io::{self, Cursor, Read};

use nut::check::{CheckOptions, Severity, check};
use nut::remux::{Change, Error, Event, Input, Join, Loss, Notice, Options, Remux};
use nut::{Demux, Demuxer, Memory, ReadOptions};

use crate::mix::by_stream;
use crate::support::{Dice, Row, rows};

/// The seeds of a property. `NUT_CASES` multiplies their number, and `NUT_SEED` is the first.
pub fn seeds(count: u64) -> std::ops::Range<u64> {
    let number = |name| std::env::var(name).ok().and_then(|text| text.parse().ok()).unwrap_or(1u64);
    let first = number("NUT_SEED");
    first..first + count * number("NUT_CASES")
}

/// A pipe whose reads come short.
struct Trickle(Cursor<Vec<u8>>, Dice);

impl Read for Trickle {
    fn read(&mut self, to: &mut [u8]) -> io::Result<usize> {
        let len = to.len().min(self.1.pick(&[300, 4096, 65_536]));
        self.0.read(&mut to[..len])
    }
}

pub fn file(bytes: &[u8]) -> Input {
    Input::file(Cursor::new(bytes.to_vec()))
}

pub fn pipe(bytes: &[u8]) -> Input {
    Input::pipe(Trickle(Cursor::new(bytes.to_vec()), Dice(1)))
}

type Way = (&'static str, fn(&[u8]) -> Input);

pub const WAYS: [Way; 2] = [("file", file), ("pipe", pipe)];

#[derive(Default)]
pub struct Reports {
    pub losses: Vec<Loss>,
    pub changes: Vec<Change>,
    pub joins: Vec<Join>,
    pub notices: Vec<Notice>,
}

impl fmt::Debug for Reports {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.losses.iter().try_for_each(|loss| writeln!(f, "{loss}"))?;
        self.changes.iter().try_for_each(|change| writeln!(f, "{change}"))?;
        self.joins.iter().try_for_each(|join| writeln!(f, "{join}"))?;
        self.notices.iter().try_for_each(|notice| writeln!(f, "{}", notice.message))
    }
}

impl Reports {
    pub fn is_quiet(&self) -> bool {
        self.losses.is_empty() && self.changes.is_empty() && self.notices.is_empty()
    }
}

pub struct Done {
    pub bytes: Vec<u8>,
    pub reports: Reports,
}

pub fn try_remux(inputs: &[Input], options: &Options) -> Result<Done, Error> {
    let (mut output, mut reports) = (Cursor::new(Vec::new()), Reports::default());
    Remux::new(inputs, options)?.run(&mut output, |event| match event {
        Event::NewPass => reports = Reports::default(),
        Event::Loss(loss) => reports.losses.push(loss),
        Event::Change(change) => reports.changes.push(change),
        Event::Join(join) => reports.joins.push(join),
        Event::Notice(notice) => reports.notices.push(notice),
        _ => {}
    })?;
    Ok(Done { bytes: output.into_inner(), reports })
}

#[track_caller]
pub fn remux(inputs: &[Input], options: &Options) -> Done {
    try_remux(inputs, options).unwrap()
}

pub fn read(bytes: &[u8]) -> Vec<Row> {
    rows(&mut Demuxer::new(Memory(bytes), ReadOptions::default()))
}

/// Where each frame's header starts. The last entry is the length of the file.
pub fn positions(bytes: &[u8]) -> Vec<usize> {
    let mut demuxer = Demuxer::open(Memory(bytes), ReadOptions::default()).unwrap();
    let frames = std::iter::from_fn(|| demuxer.next_frame().unwrap());
    frames.map(|frame| frame.position as usize).chain([bytes.len()]).collect()
}

impl Done {
    /// The frames of an output that must be valid, stream after stream.
    #[track_caller]
    pub fn valid_rows(&self, realtime: bool) -> Vec<Row> {
        let mut errors = Vec::new();
        check(Memory(&self.bytes), &CheckOptions::default().with_realtime(realtime), |finding| {
            errors.extend(Some(finding).filter(|finding| finding.severity == Severity::Error));
        })
        .unwrap();
        assert!(errors.is_empty(), "{:?}\n{:?}", &errors[..errors.len().min(3)], self.reports);
        by_stream(read(&self.bytes))
    }
}

#[track_caller]
pub fn assert_same(got: &[Row], wanted: &[Row], context: impl fmt::Debug) {
    let at = got.iter().zip(wanted).take_while(|(got, wanted)| got == wanted).count();
    let (count, ours, theirs) = (wanted.len(), got.get(at), wanted.get(at));
    assert!(got == wanted, "{context:?}: frame {at} of {count} is {ours:?}, not {theirs:?}");
}
