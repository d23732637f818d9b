//! A frame that has been read.

use nut::{Heap, SideData, TimeBase};
use pyo3::exceptions::PyValueError;
use pyo3::intern;
use pyo3::prelude::*;
use pyo3::types::{PyByteArray, PyDict, PyTuple};

use crate::{streams, tags};

/// A picture, a run of sound or a coded packet. It owns its bytes, so it outlasts its reader.
#[pyclass(frozen, module = "libnut")]
pub struct Frame {
    pub header: nut::Frame,
    pub base: TimeBase,
    /// The frame's bytes.
    #[pyo3(get)]
    pub data: Py<PyByteArray>,
    /// The frame's stream, as in `Reader.streams`.
    #[pyo3(get)]
    pub description: Py<PyAny>,
    /// How many seconds it lasts, if its codec or its stream's frame rate tells.
    #[pyo3(get)]
    pub duration: Option<f64>,
    pub side_data: Option<Box<SideData>>,
}

#[pymethods]
impl Frame {
    /// The number of its stream.
    #[getter]
    fn stream(&self) -> usize {
        self.header.stream
    }

    /// When it is presented, in units of `time_base`.
    #[getter]
    fn pts(&self) -> u64 {
        self.header.pts
    }

    /// When it is decoded, in units of `time_base`. The first frames of a stream with B-frames have none.
    #[getter]
    fn dts(&self) -> Option<u64> {
        self.header.dts
    }

    /// When it is presented, in seconds.
    #[getter]
    fn time(&self) -> f64 {
        self.base.at(self.header.pts).seconds()
    }

    /// The seconds in a unit of `pts`.
    #[getter]
    fn time_base<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyAny>> {
        streams::fraction(py, self.base.num(), self.base.den())
    }

    /// Whether decoding can start here.
    #[getter]
    fn key(&self) -> bool {
        self.header.key
    }

    /// Whether it is an empty frame that ends what its stream shows, such as a subtitle.
    #[getter]
    fn eor(&self) -> bool {
        self.header.eor
    }

    /// Whether damage was passed over just before it.
    #[getter]
    fn after_loss(&self) -> bool {
        self.header.after_loss
    }

    /// Fields that go with the frame, such as `SkipEnd`, the samples to drop from its end.
    #[getter]
    fn side_data<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyAny>> {
        let lists = self.side_data.iter().flat_map(|lists| [&lists.side, &lists.meta]);
        tags::to_python(py, lists.flat_map(|fields| fields.iter()))
    }

    /// A writable view of `data`, for raw video and PCM.
    ///
    /// A packed picture is (height, width, channels), or (height, width) with one channel. A planar one is a tuple
    /// with an array for each plane. Sound is (samples, channels).
    fn to_numpy<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyAny>> {
        let arrays = self.description.bind(py).getattr(intern!(py, "_arrays"))?;
        arrays.call_method1(intern!(py, "view"), (&self.data,))
    }

    /// Lets `numpy.asarray` take the frame.
    #[pyo3(signature = (dtype = None, copy = None))]
    fn __array__<'py>(
        &self,
        py: Python<'py>,
        dtype: Option<Bound<'py, PyAny>>,
        copy: Option<bool>,
    ) -> PyResult<Bound<'py, PyAny>> {
        let options = PyDict::new(py);
        if let Some(copy) = copy {
            options.set_item("copy", copy)?;
        }
        py.import("numpy")?.call_method("asarray", (self.to_numpy(py)?, dtype), Some(&options))
    }

    /// Lets `pickle` and `copy` take the frame, so that it can go to another process.
    fn __reduce__<'py>(
        &self,
        py: Python<'py>,
    ) -> PyResult<(Bound<'py, PyAny>, Bound<'py, PyTuple>)> {
        let nut::Frame { stream, pts, dts, key, eor, after_loss, .. } = self.header;
        let lists = |lists: &SideData| -> PyResult<_> {
            Ok((tags::to_python(py, lists.side.iter())?, tags::to_python(py, lists.meta.iter())?))
        };
        let side_data = self.side_data.as_deref().map(lists).transpose()?;
        let header: PickledHeader =
            (stream, pts, dts, key, eor, after_loss, self.base.num(), self.base.den());
        let state = (header, &self.data, &self.description, self.duration, side_data);
        Ok((py.import("libnut._native")?.getattr("restore_frame")?, state.into_pyobject(py)?))
    }

    fn __repr__(&self, py: Python<'_>) -> String {
        let (stream, time, len) = (self.stream(), self.time(), self.data.bind(py).len());
        let key = if self.key() { ", key" } else { "" };
        format!("<libnut.Frame of stream {stream} at {time:.6} s, {len} bytes{key}>")
    }
}

type PickledHeader = (usize, u64, Option<u64>, bool, bool, bool, u32, u32);

/// Makes a frame from what its `__reduce__` gave.
#[pyfunction]
pub fn restore_frame(
    header: PickledHeader,
    data: Py<PyByteArray>,
    description: Py<PyAny>,
    duration: Option<f64>,
    side_data: Option<(Bound<'_, PyAny>, Bound<'_, PyAny>)>,
) -> PyResult<Frame> {
    let mut frame = nut::Frame::default();
    let (num, den);
    (frame.stream, frame.pts, frame.dts, frame.key, frame.eor, frame.after_loss, num, den) = header;
    let base = TimeBase::new(num.into(), den.into())
        .ok_or_else(|| PyValueError::new_err("the time base is not valid"))?;
    let lists = |(side, meta)| -> PyResult<_> {
        Ok(Box::new(SideData { side: tags::from_python(&side)?, meta: tags::from_python(&meta)? }))
    };
    Ok(Frame {
        header: frame,
        base,
        data,
        description,
        duration,
        side_data: side_data.map(lists).transpose()?,
    })
}

pub fn copy_side_data(lists: &SideData) -> nut::Result<Box<SideData>> {
    let (side, meta) = (lists.side.copy_to(Heap::GLOBAL)?, lists.meta.copy_to(Heap::GLOBAL)?);
    Ok(Box::new(SideData { side, meta }))
}
