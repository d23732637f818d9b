//! `nuttool info`.

use std::io::{self, Write};

use anyhow::Result;
use nut::codec::tags;
use nut::{Class, Demux, Fields, Info, Stream, Timestamp, Value};
use serde_json::{Map, json};

use super::survey::{Survey, Tally};
use crate::cli::ListArgs;
use crate::console;
use crate::input::Input;
use crate::text::{Escaped, Json, class_name, codec_name, counted, format_names, stream_title};
use crate::time::Clock;

pub fn run(args: &ListArgs) -> Result<()> {
    let input = Input::open(&args.file)?;
    console::start_progress(input.size());
    let survey = Survey::new(input.reader(args.reading)?, &input)?;
    console::end_progress();
    super::to_stdout(|out| match args.json {
        true => Ok(writeln!(out, "{:#}", Json(&file_json(&survey)))?),
        false => Ok(print_file(out, &input.name, &survey)?),
    })
}

/// The tags of the whole file, or of one whole stream.
fn tags_of(survey: &Survey, stream: Option<usize>) -> Option<&Fields> {
    survey.info.get(stream, 0).map(|info| &info.fields)
}

fn chapters(survey: &Survey) -> Vec<&Info> {
    let mut all: Vec<_> = survey.info.packets().iter().filter(|info| info.chapter != 0).collect();
    all.sort_by_key(|info| (info.start, info.chapter, info.stream));
    all
}

fn end_of(chapter: &Info) -> Timestamp {
    chapter.start.base.at(chapter.start.ticks.saturating_add(chapter.len))
}

fn print_file(out: &mut dyn Write, name: &str, survey: &Survey) -> io::Result<()> {
    let format = survey.reader.format().map_or("", |format| format_names(format).1);
    let version = survey.version.map(|version| format!(" version {version}")).unwrap_or_default();
    writeln!(out, "{name}: {format}{version}, {}", counted(survey.size, "byte"))?;
    if let Some(period) = survey.period() {
        writeln!(out, "  duration: {}, from {}", Clock(period.duration()), Clock(period.start))?;
        if let Some(rate) = period.bit_rate(survey.size) {
            writeln!(out, "  bit rate: {:.1} kb/s", rate as f64 / 1000.0)?;
        }
    }
    writeln!(out, "  overhead: {} bytes, {:.2}%", survey.overhead(), survey.overhead_percent())?;
    match survey.has_index {
        Some(has_index) => writeln!(out, "  index: {}", if has_index { "yes" } else { "no" })?,
        None if survey.version.is_some() => writeln!(out, "  index: not known in a pipe")?,
        None => {}
    }
    let damage = survey.reader.damage();
    if damage.regions() > 0 {
        let (bytes, places) = (counted(damage.bytes(), "byte"), counted(damage.regions(), "place"));
        writeln!(out, "  damage: {bytes} in {places}; see `nuttool repair`")?;
    }
    print_tags(out, tags_of(survey, None))?;
    for (number, stream, tally) in survey.streams() {
        writeln!(out, "stream {number}: {}{}", stream_title(stream), parameters(stream))?;
        print_stream(out, stream, tally)?;
        print_tags(out, tags_of(survey, Some(number)))?;
    }
    for chapter in chapters(survey) {
        let kind = if chapter.chapter > 0 { "chapter" } else { "region" };
        let stream = chapter.stream.map(|n| format!(" of stream {n}")).unwrap_or_default();
        let (start, end) = (Clock(chapter.start), Clock(end_of(chapter)));
        writeln!(out, "{kind} {}{stream}: {start} to {end}", chapter.chapter)?;
        print_tags(out, Some(&chapter.fields))?;
    }
    Ok(())
}

fn parameters(stream: &Stream) -> String {
    match stream.class {
        Class::Video(video) => {
            let mut text = format!(", {}x{}", video.width, video.height);
            text.extend(tags::pixel_format_name(&stream.tag).map(|name| format!(", {name}")));
            if video.sample_width != video.sample_height {
                text += &format!(", pixels of {}:{}", video.sample_width, video.sample_height);
            }
            text
        }
        Class::Audio(audio) => {
            let rate = f64::from(audio.rate_num) / f64::from(audio.rate_den);
            format!(", {rate} Hz, {}", counted(audio.channels.into(), "channel"))
        }
        _ => String::new(),
    }
}

fn print_stream(out: &mut dyn Write, stream: &Stream, tally: &Tally) -> io::Result<()> {
    let (base, delay) = (stream.time_base, stream.decode_delay);
    let header = counted(stream.codec_data.len() as u64, "byte");
    writeln!(out, "  time base {base}, decode delay {delay}, global header of {header}")?;
    let (frames, keyframes) =
        (counted(tally.frames, "frame"), counted(tally.keyframes, "keyframe"));
    write!(out, "  {frames}, {keyframes}, {}", counted(tally.bytes, "byte"))?;
    if let Some(period) = tally.period(stream) {
        write!(out, ", {}", Clock(period.duration()))?;
        if let Some(rate) = period.bit_rate(tally.bytes) {
            write!(out, ", {:.1} kb/s", rate as f64 / 1000.0)?;
        }
        if let (Class::Video(_), Some(rate)) = (stream.class, period.rate(tally.frames)) {
            write!(out, ", {rate:.2} fps")?;
        }
    }
    writeln!(out)
}

fn print_tags(out: &mut dyn Write, fields: Option<&Fields>) -> io::Result<()> {
    let mut fields = fields.into_iter().flat_map(Fields::iter);
    fields
        .try_for_each(|tag| writeln!(out, "  tag {}: {}", Escaped(tag.name), value_text(tag.value)))
}

pub fn value_text(value: Value<'_>) -> String {
    match value {
        Value::Text(text) => Escaped(text).to_string(),
        Value::Binary { kind, data } => {
            format!("({}, {})", Escaped(kind), counted(data.len() as u64, "byte"))
        }
        Value::Unsigned(number) => number.to_string(),
        Value::Signed(number) => number.to_string(),
        Value::Rational { num, den } => format!("{num}/{den}"),
        Value::Time(time) => Clock(time).to_string(),
    }
}

fn file_json(survey: &Survey) -> serde_json::Value {
    let (period, damage) = (survey.period(), survey.reader.damage());
    let chapter_json = |chapter: &Info| {
        json!({
            "id": chapter.chapter,
            "stream": chapter.stream,
            "start": chapter.start.seconds(),
            "end": end_of(chapter).seconds(),
            "tags": fields_json(&chapter.fields),
        })
    };
    let streams = survey.streams().map(|(number, stream, tally)| {
        let mut entry = stream_json(stream, tally);
        entry["id"] = json!(number);
        entry["tags"] = tags_of(survey, Some(number)).map_or(json!({}), fields_json);
        entry
    });
    json!({
        "format": survey.reader.format().map(|format| format_names(format).0),
        "version": survey.version,
        "size": survey.size,
        "start": period.map(|period| period.start.seconds()),
        "duration": period.map(|period| period.duration().seconds()),
        "bit_rate": period.and_then(|period| period.bit_rate(survey.size)),
        "overhead": { "bytes": survey.overhead(), "percent": survey.overhead_percent() },
        "index": survey.has_index,
        "damage": { "regions": damage.regions(), "bytes": damage.bytes() },
        "tags": tags_of(survey, None).map_or(json!({}), fields_json),
        "streams": streams.collect::<Vec<_>>(),
        "chapters": chapters(survey).into_iter().map(chapter_json).collect::<Vec<_>>(),
    })
}

fn stream_json(stream: &Stream, tally: &Tally) -> serde_json::Value {
    let period = tally.period(stream);
    let mut entry = json!({
        "type": class_name(stream.class),
        "codec": codec_name(stream),
        "tag": stream.tag.to_string(),
        "time_base": stream.time_base.to_string(),
        "decode_delay": stream.decode_delay,
        "global_header_size": stream.codec_data.len(),
        "frames": tally.frames,
        "keyframes": tally.keyframes,
        "bytes": tally.bytes,
        "start": period.map(|period| period.start.seconds()),
        "duration": period.map(|period| period.duration().seconds()),
        "bit_rate": period.and_then(|period| period.bit_rate(tally.bytes)),
    });
    match stream.class {
        Class::Video(video) => {
            entry["width"] = json!(video.width);
            entry["height"] = json!(video.height);
            entry["pixel_aspect"] =
                json!(format!("{}:{}", video.sample_width, video.sample_height));
            entry["pixel_format"] =
                json!(tags::pixel_format_name(&stream.tag).map(|name| name.as_str()));
            entry["colorspace"] = json!(video.colorspace);
            entry["frame_rate"] = json!(period.and_then(|period| period.rate(tally.frames)));
        }
        Class::Audio(audio) => {
            entry["sample_rate"] = match audio.rate_den {
                1 => json!(audio.rate_num),
                den => json!(f64::from(audio.rate_num) / f64::from(den)),
            };
            entry["channels"] = json!(audio.channels);
        }
        _ => {}
    }
    entry
}

/// An object of names and values. A name that is repeated has an array of its values.
pub fn fields_json(fields: &Fields) -> serde_json::Value {
    let mut object = Map::new();
    for field in fields.iter() {
        let value = match field.value {
            Value::Text(text) => json!(String::from_utf8_lossy(text)),
            Value::Binary { kind, data } => {
                json!({ "type": String::from_utf8_lossy(kind), "size": data.len() })
            }
            Value::Unsigned(number) => json!(number),
            Value::Signed(number) => json!(number),
            Value::Rational { num, den } => json!({ "num": num, "den": den }),
            Value::Time(time) => json!({ "seconds": time.seconds() }),
        };
        match object.entry(String::from_utf8_lossy(field.name)).or_insert(json!(null)) {
            slot @ serde_json::Value::Null => *slot = value,
            serde_json::Value::Array(values) => values.push(value),
            first => *first = json!([first.take(), value]),
        }
    }
    object.into()
}
