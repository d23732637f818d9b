//! The classes `Video`, `Audio`, `Subtitle` and `Data`, to and from the library's streams.

use nut::codec::raw::PictureLayout;
use nut::codec::tags::{self as codec_tags, Name};
use nut::codec::{Detail, xiph};
use nut::{
    Audio, Buf, ChromaLocation, Class, Disposition, FieldOrder, Fields, Heap, Info,
    MasteringDisplay, Stream, StreamDetails, TimeBase, Video,
};
use pyo3::IntoPyObjectExt;
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use pyo3::pybacked::PyBackedBytes;
use pyo3::types::{PyBytes, PyDict, PyFrozenSet};

use crate::errors::exception;
use crate::tags;

/// FFmpeg's full name for the pixel format `name`, if NUT can carry it.
#[pyfunction]
pub fn pixel_format(name: &str) -> Option<&'static str> {
    codec_tags::pixel_format_name(&codec_tags::pixel_format_tag(name)?).map(Name::as_str)
}

/// The tag of a pixel format, as the number that ffmpeg's option `-tag` takes.
#[pyfunction]
pub fn pixel_format_tag(name: &str) -> Option<u32> {
    Some(u32::from_le_bytes(*codec_tags::pixel_format_tag(name)?.first_chunk()?))
}

/// FFmpeg's full name for the sample format `name`, if NUT can carry it.
#[pyfunction]
pub fn sample_format(name: &str) -> Option<&'static str> {
    codec_tags::sample_format_name(&codec_tags::sample_format_tag(name)?).map(Name::as_str)
}

/// The rows of each plane of a picture, and the bytes in a row.
#[pyfunction]
pub fn picture_planes(pixel_format: &str, width: u32, height: u32) -> Option<Vec<(usize, usize)>> {
    let layout = PictureLayout::new(&codec_tags::pixel_format_tag(pixel_format)?, width, height)?;
    Some(layout.planes().iter().map(|plane| (plane.rows, plane.row_len)).collect())
}

pub fn fraction<'py>(
    py: Python<'py>,
    num: impl IntoPyObject<'py>,
    den: impl IntoPyObject<'py>,
) -> PyResult<Bound<'py, PyAny>> {
    py.import("fractions")?.call_method1("Fraction", (num, den))
}

/// An object for each of `streams`.
pub fn to_python(py: Python<'_>, streams: &[Stream], info: &[Info]) -> PyResult<Vec<Py<PyAny>>> {
    let mut own_fields = vec![None; streams.len()];
    for info in info.iter().filter(|info| info.chapter == 0) {
        if let Some(slot) = info.stream.and_then(|number| own_fields.get_mut(number)) {
            *slot = Some(&info.fields);
        }
    }
    let details = StreamDetails::all(streams, info, Heap::GLOBAL).map_err(exception)?;
    let describe = |number: usize| {
        let (class, values) = header_to_python(py, &streams[number])?;
        let fields = own_fields[number].into_iter().flat_map(Fields::iter);
        values.set_item("index", number)?;
        values.set_item("tags", tags::to_python(py, fields)?)?;
        values.set_item("codec", details[number].codec.map(Name::as_str))?;
        values.set_item("palette", details[number].palette)?;
        for (name, detail) in details[number].list() {
            values
                .set_item(name, detail.map(|detail| detail_to_python(py, detail)).transpose()?)?;
        }
        Ok(py.import("libnut._streams")?.call_method1("describe", (class, values))?.unbind())
    };
    (0..streams.len()).map(describe).collect()
}

fn header_to_python<'py>(
    py: Python<'py>,
    stream: &Stream,
) -> PyResult<(&'static str, Bound<'py, PyDict>)> {
    let values = PyDict::new(py);
    values.set_item("fourcc", PyBytes::new(py, &stream.tag))?;
    values.set_item("time_base", fraction(py, stream.time_base.num(), stream.time_base.den())?)?;
    values.set_item("codec_data", PyBytes::new(py, &stream.codec_data))?;
    values.set_item("decode_delay", stream.decode_delay)?;
    values.set_item("fixed_fps", stream.fixed_fps)?;
    match stream.class {
        Class::Video(Video { width, height, sample_width, sample_height, .. }) => {
            values.set_item("width", width)?;
            values.set_item("height", height)?;
            if sample_width != 0 && sample_height != 0 {
                values.set_item("sample_aspect", fraction(py, sample_width, sample_height)?)?;
            }
        }
        Class::Audio(Audio { rate_num, rate_den, channels }) => {
            values.set_item("sample_rate", fraction(py, rate_num, rate_den.max(1))?)?;
            values.set_item("channels", channels)?;
        }
        _ => {}
    }
    Ok((nut::remux::class_name(stream.class), values))
}

fn detail_to_python<'py>(py: Python<'py>, detail: Detail<'_>) -> PyResult<Bound<'py, PyAny>> {
    match detail {
        Detail::Number(number) | Detail::Mask(number) => number.into_bound_py_any(py),
        Detail::Flag(flag) => flag.into_bound_py_any(py),
        Detail::Text(text) => String::from_utf8_lossy(text).into_bound_py_any(py),
        Detail::Rate(frames, seconds) => fraction(py, frames, seconds),
        Detail::Roles(roles) => Ok(PyFrozenSet::new(py, roles.names())?.into_any()),
        other => other.to_string().into_bound_py_any(py),
    }
}

/// The attributes of a stream's object. Each error names its attribute.
struct Attributes<'a, 'py>(&'a Bound<'py, PyAny>);

impl<'py> Attributes<'_, 'py> {
    /// `None` if it is `None`, or this class of stream lacks it.
    fn get<T: FromPyObjectOwned<'py>>(&self, name: &str) -> PyResult<Option<T>> {
        let Some(value) = self.0.getattr_opt(name)?.filter(|value| !value.is_none()) else {
            return Ok(None);
        };
        value.extract().map(Some).map_err(|_| self.refuse(name))
    }

    fn required<T: FromPyObjectOwned<'py>>(&self, name: &str) -> PyResult<T> {
        self.get(name)?.ok_or_else(|| self.refuse(name))
    }

    fn ratio(&self, name: &str) -> PyResult<Option<(u32, u32)>> {
        let Some(value) = self.get::<Bound<'py, PyAny>>(name)? else { return Ok(None) };
        let term = |term| value.getattr(term)?.extract();
        let terms = term("numerator").and_then(|num| Ok((num, term("denominator")?)));
        terms.map(Some).map_err(|_| self.refuse(name))
    }

    fn named<T>(&self, name: &str, find: impl FnOnce(&str) -> Option<T>) -> PyResult<Option<T>> {
        let word: Option<String> = self.get(name)?;
        word.map(|word| find(&word).ok_or_else(|| self.refuse(name))).transpose()
    }

    fn refuse(&self, name: &str) -> PyErr {
        match self.0.getattr(name).and_then(|value| value.repr()) {
            Ok(value) => PyValueError::new_err(format!("a stream's {name} cannot be {value}")),
            Err(error) => error,
        }
    }

    fn class(&self) -> PyResult<Class> {
        Ok(match &*self.required::<String>("kind")? {
            "video" => {
                let (width, height) = (self.required("width")?, self.required("height")?);
                let (sample_width, sample_height) = self.ratio("sample_aspect")?.unwrap_or((0, 0));
                Class::Video(Video { width, height, sample_width, sample_height, colorspace: 0 })
            }
            "audio" => {
                let (rate_num, rate_den) = self.ratio("sample_rate")?.unwrap_or((0, 0));
                Class::Audio(Audio { rate_num, rate_den, channels: self.required("channels")? })
            }
            "subtitle" => Class::Subtitle,
            _ => Class::Data,
        })
    }

    fn disposition(&self) -> PyResult<Disposition> {
        let roles = || (0..u32::BITS).map_while(|bit| Disposition::from_bits(1 << bit));
        let mut all = Disposition::default();
        for name in self.0.getattr("disposition")?.try_iter()? {
            let name: String = name?.extract()?;
            let role = roles().find(|role| role.names().eq([name.as_str()]));
            all = all | role.ok_or_else(|| self.refuse("disposition"))?;
        }
        Ok(all)
    }

    /// All but the texts, which would borrow, and the palette and the framing, which the codec's data tells.
    fn details(&self) -> PyResult<StreamDetails<'static>> {
        let mut details = StreamDetails::default();
        details.pixel_format = self.named("pixel_format", Name::find)?;
        details.sample_format = self.named("sample_format", Name::find)?;
        // These follow from a raw format, so `dataclasses.replace` can change the format and leave them stale.
        if details.pixel_format.or(details.sample_format).is_none() {
            details.codec = self.named("codec", Name::find)?;
            details.block_size = self.get("block_size")?;
            details.bit_rate = self.get("bit_rate")?;
            details.bits_per_sample = self.get("bits_per_sample")?;
        }
        details.channel_mask = self.get("channel_mask")?;
        details.frame_rate = self.ratio("frame_rate")?;
        details.color_matrix = self.get("color_matrix")?;
        details.full_range = self.get("full_range")?;
        details.color_primaries = self.get("color_primaries")?;
        details.color_transfer = self.get("color_transfer")?;
        details.chroma_location = self.named("chroma_location", ChromaLocation::from_name)?;
        details.field_order = self.named("field_order", FieldOrder::from_name)?;
        details.rotation = self.get("rotation")?;
        details.mirrored = self.get("mirrored")?;
        details.mastering_display = self.named("mastering_display", MasteringDisplay::from_text)?;
        details.max_cll = self.get("max_cll")?;
        details.max_fall = self.get("max_fall")?;
        details.disposition = self.disposition()?;
        Ok(details)
    }
}

/// The header and the info fields of a stream's object, in the form that FFmpeg reads.
pub fn from_python(object: &Bound<'_, PyAny>) -> PyResult<(Stream, Fields)> {
    let attributes = Attributes(object);
    let time_base = (attributes.ratio("time_base")?)
        .and_then(|(num, den)| TimeBase::new(num.into(), den.into()))
        .ok_or_else(|| attributes.refuse("time_base"))?;
    let fourcc: Option<PyBackedBytes> = attributes.get("fourcc")?;
    let mut stream = Stream::new(attributes.class()?, fourcc.as_deref().unwrap_or(&[]), time_base);
    stream.fixed_fps = attributes.get("fixed_fps")?.unwrap_or(false);
    stream.decode_delay = attributes.required("decode_delay")?;
    let codec_data: PyBackedBytes = attributes.required("codec_data")?;
    stream.codec_data = Buf::copy_of(Heap::GLOBAL, &codec_data).map_err(exception)?;

    let (language, title): (Option<String>, Option<String>) =
        (attributes.get("language")?, attributes.get("title")?);
    let mut details = attributes.details()?;
    details.language = language.as_deref().map(str::as_bytes);
    details.title = title.as_deref().map(str::as_bytes);
    let mut fields = tags::from_python(&object.getattr("tags")?)?;
    details.write_to(&mut stream, &mut fields).map_err(exception)?;
    // A global header that cannot be converted is stored as it came.
    _ = xiph::convert(&mut stream, xiph::Convention::Ffmpeg);
    Ok((stream, fields))
}
