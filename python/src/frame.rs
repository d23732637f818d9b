//! A frame that has been read.

use nut::{Heap, SideData, TimeBase};
use pyo3::intern;
use pyo3::prelude::*;
use pyo3::types::{PyByteArray, PyDict};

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

    fn __repr__(&self, py: Python<'_>) -> String {
        let (stream, time, len) = (self.stream(), self.time(), self.data.bind(py).len());
        let key = if self.key() { ", key" } else { "" };
        format!("<libnut.Frame of stream {stream} at {time:.6} s, {len} bytes{key}>")
    }
}

pub fn copy_side_data(lists: &SideData) -> nut::Result<Box<SideData>> {
    let (side, meta) = (lists.side.copy_to(Heap::GLOBAL)?, lists.meta.copy_to(Heap::GLOBAL)?);
    Ok(Box::new(SideData { side, meta }))
}
