//! Writing frames.

use std::cell::RefMut;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::Duration;

use nut::codec::raw::PictureLayout;
use nut::{Info, Packet, Profile, StridedPlane, WriteOptions};
use pyo3::exceptions::{PyIndexError, PyValueError};
use pyo3::prelude::*;

use crate::channel::{Channel, LONG_COPY};
use crate::clock::StreamClock;
use crate::errors::{NutWarning, exception, warn};
use crate::exclusive::Exclusive;
use crate::foreign::Lent;
use crate::frame::Frame;
use crate::outlet::{Outlet, SharedOutlet};
use crate::prelude::Prelude;
use crate::{streams, tags};

/// Warnings are about the line that called the package's `Writer`.
const CALLER: i32 = 2;

struct State {
    muxer: nut::Muxer<SharedOutlet>,
    options: WriteOptions<'static>,
    /// While there is one, the muxer has only checked the streams, and another will take its place.
    prelude: Option<Prelude>,
    clocks: Vec<StreamClock>,
    layouts: Vec<Option<PictureLayout>>,
    /// Something may be waiting for each frame at the other end.
    is_piped: bool,
    /// Whether side data would be dropped, with no warning of it yet.
    owes_side_data_warning: bool,
}

impl State {
    fn outlet(&self) -> RefMut<'_, Outlet> {
        self.muxer.get_ref().0.borrow_mut()
    }

    fn drain(&mut self, py: Python<'_>, patience: Option<Duration>) -> PyResult<()> {
        let outlet = &mut *self.outlet();
        if outlet.needs_draining() { py.detach(|| outlet.drain(patience)) } else { Ok(()) }
    }

    /// Makes a `call` of the muxer that moves `len` bytes. A short one keeps the GIL, and leaves a backlog at most.
    fn run(
        &mut self,
        py: Python<'_>,
        len: usize,
        call: impl FnOnce(&mut Self) -> nut::Result<()> + Send,
    ) -> PyResult<()> {
        self.drain(py, None)?;
        let outcome = if len < LONG_COPY {
            call(self)
        } else {
            self.outlet().may_wait = true;
            let outcome = py.detach(|| call(self));
            self.outlet().may_wait = false;
            outcome
        };
        self.drain(py, None)?;
        outcome.map_err(exception)?;
        self.tell_notices(py)
    }

    fn tell_notices(&mut self, py: Python<'_>) -> PyResult<()> {
        while self.prelude.is_none()
            && let Some(notice) = self.muxer.take_notice()
        {
            let stream = self.muxer.notice_stream().map(|stream| format!("stream {stream}: "));
            warn::<NutWarning>(py, CALLER, format_args!("{}{notice}", stream.unwrap_or_default()))?;
        }
        Ok(())
    }

    fn clock(&self, stream: usize) -> PyResult<&StreamClock> {
        (self.clocks.get(stream))
            .ok_or_else(|| PyIndexError::new_err(format!("there is no stream {stream}")))
    }

    /// Writes `packet`, whose payload is `parts`: the whole of it, or the planes of a picture.
    fn put(&mut self, packet: &Packet<'_>, parts: &[Lent], is_given: bool) -> nut::Result<()> {
        let clock = &mut self.clocks[packet.stream];
        clock.advance(packet.pts, is_given, packet.data);
        // Sound that follows on lets the pictures up to its end pass without waiting for more.
        let next_pts = clock.next_pts().filter(|_| !is_given && !clock.is_video);
        match (&mut self.prelude, self.layouts[packet.stream].filter(|_| parts.len() > 1)) {
            (Some(prelude), _) => {
                prelude.hold(packet, parts)?;
                if !prelude.has_enough() {
                    return Ok(());
                }
                self.end_prelude()?;
            }
            (None, None) => self.muxer.write_interleaved_until(packet, next_pts)?,
            (None, Some(layout)) => {
                let planes: Vec<_> = (parts.iter().zip(layout.planes()))
                    .map(|(data, plane)| StridedPlane {
                        data: data.as_ref(),
                        stride: plane.row_len as isize,
                    })
                    .collect();
                match self.clocks.len() {
                    1 => self.muxer.write_planes(packet, &planes)?,
                    _ => self.muxer.write_planes_interleaved(packet, &planes, None)?,
                }
            }
        }
        if self.is_piped { self.muxer.flush() } else { Ok(()) }
    }

    fn end_prelude(&mut self) -> nut::Result<()> {
        let Some(mut prelude) = self.prelude.take() else { return Ok(()) };
        prelude.state_rates()?;
        let outlet = SharedOutlet(self.muxer.get_ref().0.take().into());
        self.muxer = nut::Muxer::new(outlet, &prelude.streams, &prelude.info()?, &self.options)?;
        prelude.frames().try_for_each(|packet| self.muxer.write_interleaved(&packet))
    }
}

/// A NUT writer. It checks its streams when it is made, before `start` gives it a destination.
#[pyclass(frozen, module = "libnut._native")]
pub struct Muxer {
    state: Exclusive<State>,
    is_stopped: AtomicBool,
}

impl Muxer {
    fn while_running<R>(&self, action: impl FnOnce(&mut State) -> PyResult<R>) -> PyResult<R> {
        self.state
            .with(|state| if self.stopped() { Err(self.state.closed()) } else { action(state) })
    }
}

#[pymethods]
impl Muxer {
    #[new]
    fn new(
        streams: Vec<Bound<'_, PyAny>>,
        tags: &Bound<'_, PyAny>,
        chapters: Vec<Bound<'_, PyAny>>,
        realtime: bool,
        learns_rates: bool,
        version: u32,
    ) -> PyResult<Self> {
        let profile = match version {
            2 => Profile::Version2,
            3 => Profile::Version3,
            4 => Profile::Version4 { pipe: false, broadcast: false },
            _ => return Err(PyValueError::new_err("the version must be 2, 3 or 4")),
        };
        let (mut headers, mut clocks, mut info) = (Vec::new(), Vec::new(), Vec::new());
        for (number, object) in streams.iter().enumerate() {
            let ((stream, fields), mut own) = (streams::from_python(object)?, Info::default());
            clocks.push(StreamClock::new(&stream, &fields).map_err(exception)?);
            (own.stream, own.fields) = (Some(number), fields);
            headers.push(stream);
            info.push(own);
        }
        info.push(Info::default());
        info[streams.len()].fields = tags::from_python(tags)?;
        for (number, chapter) in (1..).zip(&chapters) {
            info.push(tags::chapter_from_python(chapter, number, &headers)?);
        }
        let layouts = headers.iter().map(PictureLayout::of).collect();
        let options = WriteOptions::default()
            .with_profile(profile)
            .with_realtime(realtime)
            .with_vectored(true);
        // Only `encode` learns rates in real time, and an encoder holds back more pictures than these.
        let prelude = Prelude::new(headers, info, !realtime);
        let muxer = (prelude.info())
            .and_then(|info| {
                nut::Muxer::new(SharedOutlet::default(), &prelude.streams, &info, &options)
            })
            .map_err(exception)?;
        let prelude = Some(prelude).filter(|prelude| learns_rates && !prelude.has_enough());
        if prelude.is_some() {
            // In real time the headers have been written, and they lack the rates.
            muxer.get_ref().0.take();
        }
        let state = State {
            muxer,
            options,
            prelude,
            clocks,
            layouts,
            is_piped: false,
            owes_side_data_warning: version < 4,
        };
        Ok(Self { state: Exclusive::new("writer", state), is_stopped: AtomicBool::new(false) })
    }

    /// Gives it a binary file object. Any frames so far have waited in memory.
    fn start(&self, destination: &Bound<'_, PyAny>) -> PyResult<()> {
        let channel = Channel::new(destination)?;
        self.state.with(|state| {
            state.is_piped = !channel.is_seekable();
            state.outlet().open(channel);
            Ok(())
        })
    }

    /// Writes contiguous `parts`: a whole frame, or the planes of a picture. With no `key`, it is raw.
    fn write(
        &self,
        py: Python<'_>,
        stream: usize,
        parts: Vec<Bound<'_, PyAny>>,
        time: Option<f64>,
        pts: Option<u64>,
        key: Option<bool>,
    ) -> PyResult<()> {
        let parts = parts.iter().map(Lent::new).collect::<PyResult<Vec<_>>>()?;
        let payload = if let [whole] = &*parts { whole.as_ref() } else { &[] };
        self.while_running(|state| {
            let clock = state.clock(stream)?;
            let given = time.map(|time| tags::ticks(time, clock.base, "time")).transpose()?.or(pts);
            let pts = clock.place(given, payload)?;
            if key.is_none() {
                clock.check_order(pts)?;
            }
            let packet = Packet::new(stream, pts, payload).with_key(key.unwrap_or(true));
            let len = parts.iter().map(|part| part.as_ref().len()).sum();
            state.run(py, len, |state| state.put(&packet, &parts, given.is_some()))
        })
    }

    /// Writes a frame that was read. What is `None` stays as the frame has it.
    fn copy(
        &self,
        py: Python<'_>,
        stream: usize,
        frame: &Frame,
        time: Option<f64>,
        pts: Option<u64>,
        key: Option<bool>,
    ) -> PyResult<()> {
        let data = Lent::new(frame.data.bind(py))?;
        self.while_running(|state| {
            let base = state.clock(stream)?.base;
            let given = time.map(|time| tags::ticks(time, base, "time")).transpose()?.or(pts);
            let mut packet = frame.header.packet(data.as_ref());
            packet.stream = stream;
            packet.pts = given.unwrap_or_else(|| frame.base.at(frame.header.pts).nearest_in(base));
            packet.key = key.unwrap_or(packet.key);
            packet.side_data = frame.side_data.as_deref();
            state.run(py, packet.data.len(), |state| {
                state.put(&packet, std::slice::from_ref(&data), true)
            })?;
            if packet.side_data.is_some() && std::mem::take(&mut state.owes_side_data_warning) {
                warn::<NutWarning>(py, CALLER, "side data is dropped; only version=4 keeps it")?;
            }
            Ok(())
        })
    }

    fn flush(&self, py: Python<'_>) -> PyResult<()> {
        self.while_running(|state| {
            state
                .run(py, usize::MAX, |state| state.end_prelude().and_then(|()| state.muxer.flush()))
        })
    }

    /// Takes no more frames. It returns whether it had been given any, or `None` if it has been stopped before.
    fn stop(&self) -> PyResult<Option<bool>> {
        self.state.with_slot(|slot| {
            let running = slot.as_ref().filter(|_| !self.is_stopped.swap(true, Relaxed));
            Ok(running.map(|state| state.clocks.iter().any(|clock| clock.last_pts.is_some())))
        })
    }

    #[getter]
    fn stopped(&self) -> bool {
        self.is_stopped.load(Relaxed)
    }

    /// Ends the file, and returns the number of frames that came too late to be interleaved.
    ///
    /// With `patience`, it raises `TimeoutError` once the destination has taken nothing for so many seconds. It can be
    /// called again after any exception.
    fn finish(&self, py: Python<'_>, patience: Option<f64>) -> PyResult<u64> {
        let patience = patience.and_then(|seconds| Duration::try_from_secs_f64(seconds).ok());
        self.state.with(|state| {
            py.detach(|| state.end_prelude().and_then(|()| state.muxer.finish()))
                .map_err(exception)?;
            state.drain(py, patience)?;
            state.tell_notices(py)?;
            Ok(state.muxer.late_frames())
        })
    }

    fn close(&self) -> PyResult<()> {
        self.state.close()
    }
}
