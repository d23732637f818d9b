//! Tags and chapters, to and from Python.

use nut::{Field, Fields, Info, Stream, TimeBase, Timestamp, Value};
use pyo3::IntoPyObjectExt;
use pyo3::exceptions::{PyTypeError, PyValueError};
use pyo3::prelude::*;
use pyo3::types::{PyBytes, PyInt, PyList, PyString, PyTuple};

use crate::errors::exception;
use crate::streams::fraction;

const MODULE: &str = "libnut._tags";

/// Whether two names of tags mean the same, such as `artist` and `Author`.
#[pyfunction]
pub fn same_tag_name(one: &str, other: &str) -> bool {
    nut::same_tag_name(one.as_bytes(), other.as_bytes())
}

/// A moment from Python, to the nanosecond.
pub fn timestamp(seconds: f64, name: &str) -> PyResult<Timestamp> {
    const NANOSECONDS: TimeBase = TimeBase::new(1, 1_000_000_000).unwrap();
    Ok(NANOSECONDS.at(ticks(seconds, NANOSECONDS, name)?))
}

/// The tick of `base` that is nearest to `seconds`.
pub fn ticks(seconds: f64, base: TimeBase, name: &str) -> PyResult<u64> {
    let ticks = (seconds * f64::from(base.den()) / f64::from(base.num())).round();
    if !(0.0..i64::MAX as f64).contains(&ticks) {
        let message = format!("{name} must be a number of seconds from 0 up, not {seconds:?}");
        return Err(PyValueError::new_err(message));
    }
    Ok(ticks as u64)
}

/// A `Tags` of `fields`.
pub fn to_python<'a, 'py>(
    py: Python<'py>,
    fields: impl Iterator<Item = Field<'a>>,
) -> PyResult<Bound<'py, PyAny>> {
    let (module, text) = (py.import(MODULE)?, String::from_utf8_lossy);
    let pair = |Field { name, value }| {
        let value = match value {
            Value::Text(bytes) => text(bytes).into_bound_py_any(py),
            Value::Binary { kind, data } => module.call_method1("Binary", (data, text(kind))),
            Value::Unsigned(number) => number.into_bound_py_any(py),
            Value::Signed(number) => number.into_bound_py_any(py),
            Value::Rational { num, den } => fraction(py, num, den),
            Value::Time(time) => fraction(py, time.base.num(), time.base.den())?.mul(time.ticks),
        };
        Ok((text(name), value?))
    };
    module.call_method1("gather", (fields.map(pair).collect::<PyResult<Vec<_>>>()?,))
}

/// The fields of a mapping. A list stands for a field that is repeated.
pub fn from_python(tags: &Bound<'_, PyAny>) -> PyResult<Fields> {
    let mut fields = Fields::default();
    for item in tags.call_method0("items")?.try_iter()? {
        let (name, value): (String, Bound<'_, PyAny>) = item?.extract()?;
        match value.is_instance_of::<PyList>() || value.is_instance_of::<PyTuple>() {
            true => value.try_iter()?.try_for_each(|value| push(&mut fields, &name, &value?))?,
            false => push(&mut fields, &name, &value)?,
        }
    }
    Ok(fields)
}

fn push(fields: &mut Fields, name: &str, value: &Bound<'_, PyAny>) -> PyResult<()> {
    let mut push = |value: Value<'_>| {
        fields.push(nut::portable_tag_name(name.as_bytes()), value).map_err(exception)
    };
    if let Ok(text) = value.cast::<PyString>() {
        push(Value::Text(text.to_str()?.as_bytes()))
    } else if let Ok(data) = value.cast::<PyBytes>() {
        let kind =
            value.getattr_opt("kind")?.map_or(Ok("bin".to_owned()), |kind| kind.extract())?;
        push(Value::Binary { kind: kind.as_bytes(), data: data.as_bytes() })
    } else if value.is_instance_of::<PyInt>() {
        let number: i64 = value.extract()?;
        push(u64::try_from(number).map_or(Value::Signed(number), Value::Unsigned))
    } else if let Some(den) = value.getattr_opt("denominator")? {
        push(Value::Rational { num: value.getattr("numerator")?.extract()?, den: den.extract()? })
    } else {
        let kind = value.get_type().name()?;
        let message = format!("the tag {name:?} must be str, int, Fraction or bytes, not {kind}");
        Err(PyTypeError::new_err(message))
    }
}

/// The `Chapter`s among `info`, by their start.
pub fn chapters_to_python<'py>(py: Python<'py>, info: &[Info]) -> PyResult<Vec<Bound<'py, PyAny>>> {
    let mut chapters: Vec<_> =
        info.iter().filter(|info| info.chapter > 0 && info.stream.is_none()).collect();
    // Of two packets about one chapter the later counts.
    chapters.reverse();
    chapters.sort_by_key(|info| info.chapter);
    chapters.dedup_by_key(|info| info.chapter);
    chapters.sort_by_key(|info| info.start);
    let class = py.import(MODULE)?.getattr("Chapter")?;
    let chapter = |info: &Info| {
        let end = info.start.base.at(info.start.ticks.saturating_add(info.len));
        let title = match info.fields.get("Title") {
            Some(Value::Text(title)) => Some(String::from_utf8_lossy(title)),
            _ => None,
        };
        class.call1((
            info.start.seconds(),
            end.seconds(),
            title,
            to_python(py, info.fields.iter())?,
        ))
    };
    chapters.into_iter().map(chapter).collect()
}

/// The info packet of a `Chapter`, whose `number` counts from 1.
pub fn chapter_from_python(
    chapter: &Bound<'_, PyAny>,
    number: i64,
    streams: &[Stream],
) -> PyResult<Info> {
    let time = |name| timestamp(chapter.getattr(name)?.extract()?, "a chapter's time");
    let (start, end) = (time("start")?, time("end")?);
    if end < start {
        return Err(PyValueError::new_err("a chapter ends before it starts"));
    }
    // NUT advises against more time bases than streams.
    let is_exact = |base: &TimeBase| {
        [start, end]
            .iter()
            .all(|time| base.at(time.nearest_in(*base)).nearest_in(time.base) == time.ticks)
    };
    let base = streams.iter().map(|stream| stream.time_base).find(is_exact).unwrap_or(start.base);
    let mut info = Info::default();
    (info.chapter, info.start) = (number, base.at(start.nearest_in(base)));
    info.len = end.nearest_in(base) - info.start.ticks;
    info.fields = from_python(&chapter.getattr("tags")?)?;
    let title = chapter.getattr("title")?;
    if !title.is_none() {
        info.fields.retain(|field| !nut::same_tag_name(field.name, b"Title"));
        push(&mut info.fields, "Title", &title)?;
    }
    Ok(info)
}
