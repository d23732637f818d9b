//! `nuttool frames`.

use std::io::{self, Write};

use anyhow::Result;
use nut::{Demux, Event, Frame, SideData};
use serde_json::json;

use super::info::{fields_json, value_text};
use crate::cli::ListArgs;
use crate::console::warn;
use crate::events;
use crate::input::InputFile;
use crate::text::{Escaped, Json};

pub fn run(args: &ListArgs) -> Result<()> {
    let input = InputFile::open(&args.file)?;
    let mut reader = input.reader(args.reading)?;
    let tell = |damage| {
        warn(format_args!("{}: lost {}", input.name, events::describe_damage(&damage, &input)))
    };
    super::to_stdout(|out| {
        match args.json {
            true => write!(out, "["),
            false => writeln!(
                out,
                "stream          pts          dts         time      size      offset  flags"
            ),
        }?;
        let mut separator = "";
        let mut list = || {
            while let Some(event) = events::next(&mut reader, &input)? {
                match event {
                    Event::Frame(frame) if events::whole(reader.payload(), &input)?.is_some() => {
                        let time = reader.streams()[frame.stream].time_base.at(frame.pts).seconds();
                        if args.json {
                            write!(out, "{}\n  ", std::mem::replace(&mut separator, ","))?;
                            json_row(out, &frame, time, reader.side_data())?;
                        } else {
                            text_row(out, &frame, time, reader.side_data())?;
                        }
                    }
                    Event::Damage(damage) => tell(damage),
                    _ => {}
                }
            }
            reader.damage().cut().into_iter().for_each(tell);
            anyhow::Ok(())
        };
        let listed = list();
        if args.json {
            writeln!(out, "\n]")?;
        }
        listed
    })
}

fn text_row(
    out: &mut dyn Write,
    frame: &Frame,
    time: f64,
    side: Option<&SideData>,
) -> io::Result<()> {
    let Frame { stream, pts, len, position, .. } = frame;
    let dts = frame.dts.map_or("-".to_owned(), |dts| dts.to_string());
    let flags = [(frame.key, "K"), (frame.eor, "E"), (frame.after_loss, "L")];
    let flags = flags.map(|(is_set, letter)| if is_set { letter } else { "-" }).concat();
    write!(out, "{stream:>6} {pts:>12} {dts:>12} {time:>12.6} {len:>9} {position:>11}  {flags}")?;
    for field in side.into_iter().flat_map(|lists| lists.side.iter().chain(lists.meta.iter())) {
        write!(out, " {}={}", Escaped(field.name), value_text(field.value))?;
    }
    writeln!(out)
}

/// A row is formatted by hand, since a file can have many millions.
fn json_row(
    out: &mut dyn Write,
    frame: &Frame,
    time: f64,
    side: Option<&SideData>,
) -> io::Result<()> {
    let Frame { stream, pts, len, position, key, eor, after_loss, .. } = frame;
    write!(
        out,
        r#"{{"stream":{stream},"pts":{pts},"dts":{},"time":{time:.6},"size":{len},"offset":{position},"key":{key},"eor":{eor},"after_loss":{after_loss}"#,
        json!(frame.dts)
    )?;
    if let Some(lists) = side {
        let (side, meta) = (fields_json(&lists.side), fields_json(&lists.meta));
        write!(out, r#","side_data":{},"metadata":{}"#, Json(&side), Json(&meta))?;
    }
    write!(out, "}}")
}
