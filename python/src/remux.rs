//! Repair, cutting, joining and the validator. Each runs without the GIL, and returns its report as plain data.

use std::fs::File;
use std::io::{self, BufWriter, IoSlice, Seek, SeekFrom, Write};
use std::path::PathBuf;
use std::sync::Arc;

use nut::check::CheckOptions;
use nut::codec::xiph::Convention;
use nut::remux::{self as library, Arrangement, ChangeKind, Container, Event, Options, Remux};
use nut::{Pipe, Timestamp};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;

use crate::channel::{Channel, Signals};
use crate::errors::{Error, exception, os_error, worded};
use crate::inlet::{Gate, Inlet};
use crate::outlet::Outlet;
use crate::tags::timestamp;

/// The most events of each kind that a report lists. It bounds the memory that a badly damaged file takes.
const MAX_LISTED: usize = 4096;

type LossFields = (usize, f64, Option<f64>, u64, u64, &'static str);

/// The tuples have the fields of the classes in `_reports.py`, in order.
#[derive(Default, IntoPyObject)]
pub struct Happenings {
    frames: u64,
    lost_bytes: u64,
    losses: Vec<LossFields>,
    changes: Vec<(usize, usize, &'static str, u64, f64, f64)>,
    joins: Vec<(usize, f64, f64)>,
    notices: Vec<(Option<usize>, String)>,
}

impl Happenings {
    fn add(&mut self, event: Event<'_>) {
        fn list<T>(list: &mut Vec<T>, item: T) {
            list.extend((list.len() < MAX_LISTED).then_some(item));
        }
        match event {
            Event::NewPass => *self = Self::default(),
            Event::Loss(library::Loss { input, from, to, damage, .. }) => {
                let (from, to, cause) = (from.seconds(), to.map(Timestamp::seconds), damage.cause);
                list(
                    &mut self.losses,
                    (input, from, to, damage.offset, damage.len, cause.message()),
                );
            }
            Event::Change(library::Change { input, stream, kind, frames, from, to, .. }) => {
                let change =
                    (input, stream, change_name(kind), frames, from.seconds(), to.seconds());
                list(&mut self.changes, change);
            }
            Event::Join(library::Join { input, at, silence, .. }) => {
                list(
                    &mut self.joins,
                    (input, at.seconds(), silence.map_or(0.0, Timestamp::seconds)),
                );
            }
            Event::Notice(notice) => list(&mut self.notices, (notice.input, notice.message)),
            _ => {}
        }
    }
}

fn change_name(kind: ChangeKind) -> &'static str {
    match kind {
        ChangeKind::ProvedFalse => "proved false",
        ChangeKind::Undecodable => "undecodable",
        ChangeKind::MovedLater => "moved later",
        ChangeKind::MovedEarlier => "moved earlier",
        ChangeKind::Salvaged => "salvaged",
        ChangeKind::Repeated => "repeated",
        _ => "changed",
    }
}

/// The file that a remux writes. It lets Ctrl-C through, also while the library reads its inputs by itself.
struct Draft<'a> {
    file: File,
    signals: Signals,
    gate: &'a Gate,
}

impl Write for Draft<'_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.write_vectored(&[IoSlice::new(bytes)])
    }

    fn write_vectored(&mut self, parts: &[IoSlice<'_>]) -> io::Result<usize> {
        self.gate.attempt(|| self.signals.check()).ok_or(io::ErrorKind::Other)?;
        self.file.write_vectored(parts)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

impl Seek for Draft<'_> {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        self.file.seek(to)
    }
}

impl library::Output for Draft<'_> {
    fn is_rewritable(&self) -> bool {
        true
    }

    fn clear(&mut self) -> io::Result<()> {
        self.file.clear()
    }
}

/// What to make of the sources. It is a `dict` in Python.
#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub struct Request {
    /// The extension of a container, without its dot.
    format: String,
    #[pyo3(default)]
    start: Option<f64>,
    #[pyo3(default)]
    end: Option<f64>,
    #[pyo3(default)]
    keep_timestamps: bool,
    #[pyo3(default)]
    salvage: bool,
}

impl Request {
    fn options(&self) -> PyResult<Options> {
        let container =
            Container::from_extension(format!("name.{}", self.format)).ok_or_else(|| {
                let format = &self.format;
                PyValueError::new_err(format!("the format must be nut, ogg or rm, not {format:?}"))
            })?;
        Ok(Options::default()
            .with_container(container)
            .with_arrangement(Arrangement::InSequence)
            .with_start(self.start.map(|start| timestamp(start, "start")).transpose()?)
            .with_end(self.end.map(|end| timestamp(end, "end")).transpose()?)
            .with_keep_timestamps(self.keep_timestamps)
            .with_salvage(self.salvage)
            .with_xiph((!self.salvage).then_some(Convention::Ffmpeg))
            .with_check_playback(!self.salvage))
    }
}

enum Supply {
    Path(PathBuf),
    Inlet(Inlet),
}

impl Supply {
    fn into_input(self) -> io::Result<library::Input> {
        Ok(match self {
            Self::Path(path) => library::Input::path(path)?,
            Self::Inlet(inlet) if inlet.is_seekable() => library::Input::file(inlet),
            Self::Inlet(inlet) => library::Input::pipe(inlet),
        })
    }
}

/// Writes `sources`, one after the other, to the regular file `draft`. Each has a name for messages, and is the path of
/// a regular file, a `memoryview` or a binary file object.
#[pyfunction]
pub fn remux(
    py: Python<'_>,
    sources: Vec<(String, Bound<'_, PyAny>)>,
    draft: PathBuf,
    request: Request,
) -> PyResult<Happenings> {
    let (gate, options) = (Arc::default(), request.options()?);
    let supply = |(_, source): &(_, Bound<'_, PyAny>)| match source.extract() {
        Ok(path) => Ok(Supply::Path(path)),
        Err(_) => Inlet::new(source, &gate).map(Supply::Inlet),
    };
    let supplies = sources.iter().map(supply).collect::<PyResult<Vec<_>>>()?;
    let file = File::create(draft).map_err(os_error)?;
    let outcome = gate.open(py, || {
        let open = |(input, supply): (usize, Supply)| {
            let cause = |error| nut::Error::io(&"cannot open it", &error);
            supply.into_input().map_err(|error| library::Error::Open { input, cause: cause(error) })
        };
        let inputs = supplies.into_iter().enumerate().map(open).collect::<Result<Vec<_>, _>>()?;
        let mut draft = BufWriter::new(Draft { file, signals: Signals::new(), gate: &gate });
        let mut happenings = Happenings::default();
        let summary =
            Remux::new(&inputs, &options)?.run(&mut draft, |event| happenings.add(event))?;
        Ok(Happenings { frames: summary.frames, lost_bytes: summary.lost_bytes, ..happenings })
    });
    outcome?.map_err(|error: library::Error| {
        use library::Error::{Open, Other, Read, Write};
        let name = error.input().map(|input| format!("{}: ", sources[input].0));
        let message = format!("{}{error}", name.unwrap_or_default());
        match error {
            Open { cause, .. } | Read { cause, .. } | Write(cause) | Other(cause) => {
                worded(cause, message)
            }
            _ => Error::new_err(message),
        }
    })
}

/// Copies all of one binary file object to another. Unlike `shutil`, it copes with short writes and empty pipes.
#[pyfunction]
pub fn send(
    py: Python<'_>,
    source: &Bound<'_, PyAny>,
    destination: &Bound<'_, PyAny>,
) -> PyResult<()> {
    let (mut source, mut outlet) = (Channel::new(source)?, Outlet::default());
    outlet.open(Channel::new(destination)?);
    py.detach(|| {
        let mut block = vec![0; 256 << 10];
        loop {
            source.check_signals()?;
            let Some(count) = source.read(&mut block)? else { continue };
            outlet.accept(&[IoSlice::new(&block[..count])])?;
            outlet.wants_flush = count == 0;
            outlet.drain(None)?;
            if count == 0 {
                return Ok(());
            }
        }
    })
}

/// The fields of `CheckReport` in `_reports.py`.
#[derive(IntoPyObject)]
pub struct Verdict {
    valid: bool,
    intact: bool,
    errors: u64,
    warnings: u64,
    findings: Vec<(String, u64, &'static str, String)>,
    version: Option<u64>,
    streams: u64,
    frames: u64,
    has_index: bool,
    size: u64,
    skipped_bytes: u64,
}

/// Holds a `memoryview` or a binary file object against the specification.
#[pyfunction]
pub fn check(py: Python<'_>, source: &Bound<'_, PyAny>, realtime: bool) -> PyResult<Verdict> {
    let gate = Arc::default();
    let (inlet, mut findings) = (Inlet::new(source, &gate)?, Vec::new());
    let outcome = gate.open(py, || {
        let options = CheckOptions::default().with_realtime(realtime);
        nut::check::check(Pipe(inlet), &options, |found| {
            findings.push((found.severity.to_string(), found.offset, found.rule, found.message));
        })
    });
    let summary = outcome?.map_err(exception)?;
    Ok(Verdict {
        valid: summary.is_valid(),
        intact: summary.is_intact(),
        errors: summary.errors,
        warnings: summary.warnings,
        findings,
        version: summary.version,
        streams: summary.streams,
        frames: summary.frames,
        has_index: summary.has_index,
        size: summary.bytes,
        skipped_bytes: summary.skipped_bytes,
    })
}
