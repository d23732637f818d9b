//! `nuttool info`.

use std::collections::HashMap;
use std::io::{self, Write};

use anyhow::Result;
use nut::codec::tags;
use nut::remux::{
    self, ClockTime, Event, Period, StreamTotals, Survey, class_name, codec_name, stream_title,
};
use nut::{Class, Fields, Info, Stream, StreamDetails, Value};
use serde_json::{Map, json};

use super::details;
use crate::cli::ListArgs;
use crate::console::{self, warn};
use crate::input::InputFile;
use crate::text::{Escaped, Json, counted, format_names};

/// A survey, and what the tool adds to it.
struct File {
    survey: Survey,
    size: u64,
    /// The place in the survey's info of the tags of the whole file, and of each whole stream.
    tags: HashMap<Option<usize>, usize>,
}

pub fn run(args: &ListArgs) -> Result<()> {
    let input = InputFile::open(&args.file)?;
    input.refuse_unreadable()?;
    console::start_progress(input.size());
    let survey = remux::survey(&input.for_remux(args.reading)?, |event| {
        if let Event::Notice(notice) = event {
            warn(format_args!("{}: {}", input.name, notice.message));
        }
    });
    let survey = survey.map_err(|error| input.explain(error))?;
    console::end_progress();
    let whole = survey.info.iter().enumerate().filter(|(_, info)| info.chapter == 0);
    let tags = whole.map(|(place, info)| (info.stream, place)).collect();
    let file = File { survey, size: input.size_read(), tags };
    super::to_stdout(|out| match args.json {
        true => Ok(writeln!(out, "{:#}", Json(&file_json(&file)))?),
        false => Ok(print_file(out, &input.name, &file)?),
    })
}

impl File {
    /// The tags of the whole file, or of one whole stream.
    fn tags(&self, stream: Option<usize>) -> Option<&Info> {
        self.tags.get(&stream).map(|&place| &self.survey.info[place])
    }

    fn streams(&self) -> impl Iterator<Item = (usize, &Stream, &StreamTotals, StreamDetails<'_>)> {
        let pairs = self.survey.streams.iter().zip(&self.survey.totals).enumerate();
        pairs.map(|(number, (stream, totals))| {
            (number, stream, totals, StreamDetails::new(stream, number, self.tags(Some(number))))
        })
    }

    fn chapters(&self) -> Vec<&Info> {
        let mut all: Vec<_> = self.survey.info.iter().filter(|info| info.chapter != 0).collect();
        all.sort_by_key(|info| (info.start, info.chapter, info.stream));
        all
    }

    /// The bytes that are neither payload nor damage, and their share in percent. Elision can make them negative.
    fn overhead(&self) -> (i64, f64) {
        let payload: u64 = self.survey.totals.iter().map(|totals| totals.bytes).sum();
        let bytes = self.size.wrapping_sub(payload).wrapping_sub(self.survey.lost_bytes) as i64;
        (bytes, 100.0 * bytes as f64 / self.size.max(1) as f64)
    }
}

fn bit_rate(period: Period, bytes: u64) -> Option<u64> {
    period.rate(bytes).map(|rate| (rate * 8.0).round() as u64)
}

fn print_file(out: &mut dyn Write, name: &str, file: &File) -> io::Result<()> {
    let survey = &file.survey;
    let format = survey.format.map_or("", |format| format_names(format).1);
    let version = survey.version.map(|version| format!(" version {version}")).unwrap_or_default();
    writeln!(out, "{name}: {format}{version}, {}", counted(file.size, "byte"))?;
    if let Some(period) = survey.period() {
        writeln!(
            out,
            "  duration: {}, from {}",
            ClockTime(period.duration()),
            ClockTime(period.start)
        )?;
        if let Some(rate) = bit_rate(period, file.size) {
            writeln!(out, "  bit rate: {:.1} kb/s", rate as f64 / 1000.0)?;
        }
    }
    if survey.recordings > 1 {
        writeln!(
            out,
            "  joined: {} recordings, whose timestamps restart; see `nuttool convert`",
            survey.recordings
        )?;
    }
    let (overhead, percent) = file.overhead();
    writeln!(out, "  overhead: {overhead} bytes, {percent:.2}%")?;
    match survey.has_index {
        Some(has_index) => writeln!(out, "  index: {}", if has_index { "yes" } else { "no" })?,
        None if survey.version.is_some() => writeln!(out, "  index: not known in a pipe")?,
        None => {}
    }
    if survey.losses > 0 {
        let (bytes, places) = (counted(survey.lost_bytes, "byte"), counted(survey.losses, "place"));
        writeln!(out, "  damage: {bytes} in {places}; see `nuttool repair`")?;
    }
    print_tags(out, file.tags(None))?;
    for (number, stream, totals, details) in file.streams() {
        writeln!(out, "stream {number}: {}{}", stream_title(stream), parameters(stream))?;
        print_stream(out, stream, totals)?;
        details::print(out, &details)?;
        print_tags(out, file.tags(Some(number)))?;
    }
    for chapter in file.chapters() {
        let kind = if chapter.chapter > 0 { "chapter" } else { "region" };
        let stream = chapter.stream.map(|n| format!(" of stream {n}")).unwrap_or_default();
        let (start, end) = (ClockTime(chapter.start), ClockTime(chapter.end()));
        writeln!(out, "{kind} {}{stream}: {start} to {end}", chapter.chapter)?;
        print_tags(out, Some(chapter))?;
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

fn print_stream(out: &mut dyn Write, stream: &Stream, totals: &StreamTotals) -> io::Result<()> {
    let (base, delay) = (stream.time_base, stream.decode_delay);
    let header = counted(stream.codec_data.len() as u64, "byte");
    writeln!(out, "  time base {base}, decode delay {delay}, global header of {header}")?;
    let (frames, keyframes) =
        (counted(totals.frames, "frame"), counted(totals.keyframes, "keyframe"));
    write!(out, "  {frames}, {keyframes}, {}", counted(totals.bytes, "byte"))?;
    if let Some(period) = totals.period {
        write!(out, ", {}", ClockTime(period.duration()))?;
        if let Some(rate) = bit_rate(period, totals.bytes) {
            write!(out, ", {:.1} kb/s", rate as f64 / 1000.0)?;
        }
        if let (Class::Video(_), Some(rate)) = (stream.class, period.rate(totals.frames)) {
            write!(out, ", {rate:.2} fps")?;
        }
    }
    writeln!(out)
}

fn print_tags(out: &mut dyn Write, info: Option<&Info>) -> io::Result<()> {
    let mut fields = info.into_iter().flat_map(|info| info.fields.iter());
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
        Value::Time(time) => ClockTime(time).to_string(),
    }
}

fn file_json(file: &File) -> serde_json::Value {
    let (survey, period, (overhead, percent)) =
        (&file.survey, file.survey.period(), file.overhead());
    let tags = |stream| file.tags(stream).map_or(json!({}), |info| fields_json(&info.fields));
    let chapter_json = |chapter: &Info| {
        json!({
            "id": chapter.chapter,
            "stream": chapter.stream,
            "start": chapter.start.seconds(),
            "end": chapter.end().seconds(),
            "tags": fields_json(&chapter.fields),
        })
    };
    let streams = file.streams().map(|(number, stream, totals, details)| {
        let mut entry = stream_json(stream, totals);
        entry["id"] = json!(number);
        entry["tags"] = tags(Some(number));
        entry["details"] = details::json(&details);
        entry
    });
    json!({
        "format": survey.format.map(|format| format_names(format).0),
        "version": survey.version,
        "size": file.size,
        "start": period.map(|period| period.start.seconds()),
        "duration": period.map(|period| period.duration().seconds()),
        "bit_rate": period.and_then(|period| bit_rate(period, file.size)),
        "overhead": { "bytes": overhead, "percent": percent },
        "recordings": survey.recordings,
        "index": survey.has_index,
        "damage": { "regions": survey.losses, "bytes": survey.lost_bytes },
        "tags": tags(None),
        "streams": streams.collect::<Vec<_>>(),
        "chapters": file.chapters().into_iter().map(chapter_json).collect::<Vec<_>>(),
    })
}

fn stream_json(stream: &Stream, totals: &StreamTotals) -> serde_json::Value {
    let period = totals.period;
    let mut entry = json!({
        "type": class_name(stream.class),
        "codec": codec_name(stream),
        "tag": stream.tag.to_string(),
        "time_base": stream.time_base.to_string(),
        "decode_delay": stream.decode_delay,
        "global_header_size": stream.codec_data.len(),
        "frames": totals.frames,
        "keyframes": totals.keyframes,
        "bytes": totals.bytes,
        "start": period.map(|period| period.start.seconds()),
        "duration": period.map(|period| period.duration().seconds()),
        "bit_rate": period.and_then(|period| bit_rate(period, totals.bytes)),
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
            entry["frame_rate"] = json!(period.and_then(|period| period.rate(totals.frames)));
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
