//! A reader's events, with what only needs telling told.

use anyhow::{Result, bail};
use nut::formats::{Format, Reader};
use nut::{Damage, Demux, ErrorKind, Event, remux};

use crate::console::warn;
use crate::input::InputFile;
use crate::source::InputSource;

/// The next frame, info packet or damage, or `None` at the end.
pub fn next(reader: &mut Reader<InputSource>, input: &InputFile) -> Result<Option<Event>> {
    let name = &input.name;
    loop {
        match reader.next_event() {
            Ok(Event::Notice(notice)) => warn(format_args!("{name}: {notice}")),
            Ok(event) => return Ok(Some(event)),
            Err(error) => match error.kind() {
                ErrorKind::Eof => return Ok(None),
                // The NUT demuxer goes on to report such a frame as damage.
                ErrorKind::LimitExceeded if reader.format() == Some(Format::Nut) => {}
                ErrorKind::StreamsChanged if reader.format() != Some(Format::Nut) => bail!(
                    "{name}: a second file starts at byte {}; `nuttool repair` joins the two if their streams are alike",
                    error.offset().unwrap_or(0)
                ),
                ErrorKind::StreamsChanged => {
                    let offset = error.offset().unwrap_or(0);
                    return Err(input.explain(remux::Error::StreamsChanged { input: 0, offset }));
                }
                _ => bail!("{name}: {error}"),
            },
        }
    }
}

/// The outcome of reading a payload: `None` if the input ends within it.
pub fn whole<T>(outcome: nut::Result<T>, input: &InputFile) -> Result<Option<T>> {
    match outcome {
        Ok(payload) => Ok(Some(payload)),
        Err(error) if error.kind() == ErrorKind::Eof => Ok(None),
        Err(error) => bail!("{}: {error}", input.name),
    }
}

pub fn describe_damage(damage: &Damage, input: &InputFile) -> String {
    let len = crate::text::counted(damage.len, "byte");
    format!("{len} at byte {}: {}", input.own_offset(damage.offset), damage.cause.message())
}
