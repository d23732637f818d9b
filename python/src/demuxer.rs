//! Reading frames.

use std::sync::{Arc, Mutex, PoisonError};

use nut::formats::{Format, Reader};
use nut::{Damage, Demux, ErrorKind, Event, Heap, Info, Measured, Seek, Target};
use pyo3::prelude::*;

use crate::channel::LONG_COPY;
use crate::errors::{DamageWarning, Error, NutWarning, exception, warn};
use crate::exclusive::Exclusive;
use crate::foreign::Filling;
use crate::frame::{Frame, copy_side_data};
use crate::inlet::{Gate, Inlet};
use crate::{streams, tags};

type MeasuredReader = Measured<Reader<Inlet>>;

/// The library's reader, with its calls made in the way that suits the GIL.
struct Driver {
    reader: MeasuredReader,
    gate: Arc<Gate>,
}

impl Driver {
    /// Makes `call` without the GIL, and until it has its input. The outer error is an exception on the way.
    fn wait_for<T: Send>(
        &mut self,
        py: Python<'_>,
        mut call: impl FnMut(&mut MeasuredReader) -> nut::Result<T> + Send,
    ) -> PyResult<nut::Result<T>> {
        self.gate.open(py, || {
            loop {
                let outcome = call(&mut self.reader);
                if !is_again(&outcome) || self.gate.has_exception() {
                    return outcome;
                }
            }
        })
    }

    /// Like `wait_for`, but it keeps the GIL if the bytes that `call` needs are buffered.
    fn run(
        &mut self,
        py: Python<'_>,
        mut call: impl FnMut(&mut MeasuredReader) -> nut::Result<()> + Send,
    ) -> PyResult<nut::Result<()>> {
        let outcome = call(&mut self.reader);
        if is_again(&outcome) { self.wait_for(py, call) } else { Ok(outcome) }
    }
}

fn is_again<T>(outcome: &nut::Result<T>) -> bool {
    outcome.as_ref().is_err_and(|error| error.kind() == ErrorKind::Again)
}

struct State {
    driver: Driver,
    /// The event that has been read and not dealt with, and what has come of its payload. They outlast an exception.
    event: Option<Event>,
    payload: Option<Filling>,
    /// The cut at the input's end that the last warning was about.
    told_cut: Option<Damage>,
}

impl State {
    fn next(&mut self, py: Python<'_>, demuxer: &Demuxer) -> PyResult<nut::Result<Frame>> {
        loop {
            if self.event.is_none() {
                let read = |reader: &mut MeasuredReader| {
                    reader.next_event().map(|event| self.event = Some(event))
                };
                if let Err(error) = self.driver.run(py, read)? {
                    return Ok(Err(error));
                }
            }
            if let Some(Event::Frame(header)) = self.event {
                return self.read_frame(py, header, &demuxer.streams[header.stream]);
            }
            match self.event.take() {
                Some(Event::Damage(damage)) => warn_of(py, damage)?,
                Some(Event::Notice(notice)) => warn::<NutWarning>(py, 1, notice)?,
                Some(Event::Info) => demuxer.note_tags(py, self.driver.reader.latest_info())?,
                _ => {}
            }
        }
    }

    fn read_frame(
        &mut self,
        py: Python<'_>,
        header: nut::Frame,
        description: &Py<PyAny>,
    ) -> PyResult<nut::Result<Frame>> {
        let payload = match &mut self.payload {
            Some(payload) => payload,
            none => none.insert(Filling::new(py, header.len)?),
        };
        let read = |reader: &mut MeasuredReader| {
            while payload.missing() > 0 && payload.fill(|part| reader.read_payload(part))? > 0 {}
            Ok(())
        };
        let outcome = match header.len < LONG_COPY {
            true => self.driver.run(py, read)?,
            false => self.driver.wait_for(py, read)?,
        };
        if let Err(error) = outcome {
            return Ok(Err(error));
        }
        self.event = None;
        let data = (self.payload.take().and_then(Filling::finish))
            .ok_or_else(|| Error::new_err("a frame is shorter than its header says"))?;
        let reader = &self.driver.reader;
        Ok(reader.side_data().map(copy_side_data).transpose().map(|side_data| Frame {
            header,
            base: reader.streams()[header.stream].time_base,
            data,
            description: description.clone_ref(py),
            duration: reader.frame_length().map(|length| length.time.seconds()),
            side_data,
        }))
    }

    fn note_end(&mut self, py: Python<'_>) -> PyResult<()> {
        let cut = self.driver.reader.damage().cut();
        match std::mem::replace(&mut self.told_cut, cut) == cut {
            true => Ok(()),
            false => cut.map_or(Ok(()), |cut| warn_of(py, cut)),
        }
    }
}

fn warn_of(py: Python<'_>, Damage { offset, len, cause, .. }: Damage) -> PyResult<()> {
    let message = format!("{len} bytes are lost at byte {offset}: {}", cause.message());
    warn::<DamageWarning>(py, 1, message)
}

/// An iterator over the frames of a `memoryview` or a binary file object.
#[pyclass(frozen, module = "libnut._native")]
pub struct Demuxer {
    state: Exclusive<State>,
    #[pyo3(get)]
    streams: Vec<Py<PyAny>>,
    #[pyo3(get)]
    format: &'static str,
    /// They are apart from the state, so that they can be had at any time.
    tags: Mutex<Py<PyAny>>,
}

impl Demuxer {
    /// Takes the tags of the last of `info` that is about the whole file.
    fn note_tags<'a>(
        &self,
        py: Python<'_>,
        info: impl IntoIterator<Item = &'a Info>,
    ) -> PyResult<()> {
        let about_file = info.into_iter().filter(|info| info.chapter == 0 && info.stream.is_none());
        let Some(info) = about_file.last() else { return Ok(()) };
        let mut tags = tags::to_python(py, info.fields.iter())?.unbind();
        // The older tags are dropped after the lock, since that can run Python code.
        std::mem::swap(&mut tags, &mut self.tags.lock().unwrap_or_else(PoisonError::into_inner));
        Ok(())
    }
}

#[pymethods]
impl Demuxer {
    #[new]
    fn new(py: Python<'_>, source: &Bound<'_, PyAny>) -> PyResult<Self> {
        let gate = Arc::default();
        let inlet = Inlet::new(source, &gate)?;
        let mut driver = Driver {
            reader: Measured::new(Reader::new(inlet, Default::default()), Heap::GLOBAL),
            gate,
        };
        driver.wait_for(py, Demux::read_headers)?.map_err(exception)?;
        let streams = streams::to_python(py, driver.reader.streams(), driver.reader.info())?;
        let format = match driver.reader.get_ref().format() {
            Some(Format::Ogg) => "ogg",
            Some(Format::Avi) => "avi",
            Some(Format::RealMedia) => "realmedia",
            Some(Format::Draft2004) => "nut2004",
            _ => "nut",
        };
        let state = State { driver, event: None, payload: None, told_cut: None };
        let tags = Mutex::new(tags::to_python(py, std::iter::empty())?.unbind());
        let this = Self { state: Exclusive::new("reader", state), streams, format, tags };
        this.state.with(|state| this.note_tags(py, state.driver.reader.info()))?;
        Ok(this)
    }

    fn __iter__(this: Bound<'_, Self>) -> Bound<'_, Self> {
        this
    }

    fn __next__(&self, py: Python<'_>) -> PyResult<Option<Frame>> {
        self.state.with(|state| match state.next(py, self)? {
            Ok(frame) => Ok(Some(frame)),
            Err(error) if error.kind() == ErrorKind::Eof => state.note_end(py).map(|()| None),
            Err(error) => Err(exception(error)),
        })
    }

    /// The latest tags of the whole file.
    #[getter]
    fn tags(&self, py: Python<'_>) -> Py<PyAny> {
        self.tags.lock().unwrap_or_else(PoisonError::into_inner).clone_ref(py)
    }

    fn chapters<'py>(&self, py: Python<'py>) -> PyResult<Vec<Bound<'py, PyAny>>> {
        self.state.with(|state| tags::chapters_to_python(py, state.driver.reader.info()))
    }

    /// When the file starts and how long it lasts, if that can be found.
    fn extent(&self, py: Python<'_>) -> PyResult<Option<(f64, f64)>> {
        self.state.with(|state| {
            let range = match state.driver.wait_for(py, Demux::start_time)? {
                Ok(start) => state.driver.wait_for(py, Demux::end_time)?.map(|end| (start, end)),
                Err(error) => Err(error),
            };
            match range {
                Ok((start, end)) => Ok(Some((start.seconds(), end.seconds() - start.seconds()))),
                Err(error) if matches!(error.kind(), ErrorKind::Io | ErrorKind::OutOfMemory) => {
                    Err(exception(error))
                }
                Err(_) => Ok(None),
            }
        })
    }

    fn seek(
        &self,
        py: Python<'_>,
        time: f64,
        forward: bool,
        streams: Option<Vec<usize>>,
    ) -> PyResult<()> {
        let target = Target::Seconds(time);
        let mut request = if forward { Seek::forward(target) } else { Seek::backward(target) };
        (request.streams, request.audio_video) = (streams.as_deref(), streams.is_none());
        self.state.with(|state| {
            let seek = |reader: &mut MeasuredReader| {
                reader.seek(&request).map(|()| (state.event.take(), state.payload.take()))
            };
            state.driver.wait_for(py, seek)?.map(drop).map_err(|error| match error.kind() {
                ErrorKind::Eof => Error::new_err(format!("there is no keyframe from {time} s on")),
                _ => exception(error),
            })
        })
    }

    fn close(&self) -> PyResult<()> {
        self.state.close()
    }
}
