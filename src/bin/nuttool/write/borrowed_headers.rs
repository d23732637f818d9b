//! `repair --headers-from`.

use std::io::Read;
use std::path::Path;

use anyhow::{Context, Result, bail, ensure};
use nut::check::{Item, UnitKind, walk};
use nut::{Demux, Event};

use crate::cli::Reading;
use crate::console::warn;
use crate::input::InputFile;

/// The most that a file's first headers take.
const MAX_LEN: u64 = 64 << 20;
/// How much of the input is read to try the headers on.
const TRIAL_LEN: u64 = 16 << 20;

/// Puts the headers of the file at `path` in front of `input`, unless its own survive.
pub fn lend(path: &Path, input: &mut InputFile, reading: Reading) -> Result<()> {
    let donor = InputFile::open(path)?.rereadable(&std::env::temp_dir())?;
    let headers = headers_of(&donor, reading)?;
    if input.reader_despite_start(reading).is_ok() {
        warn(format_args!("{}: its own headers survive, and are used", input.name));
    } else if input.size() != Some(0) {
        input.put_in_front(&headers);
        ensure!(
            headers_fit(input, reading)?,
            "{}: its frames cannot be read with the headers of {}, whose frame codes or streams are other ones. \
             Nothing but the headers tells a file's frame codes. FFmpeg derives them from the streams, so any file that \
             it wrote with the same settings serves; so does a real-time file of libnut. Otherwise libnut fits them to \
             each file's first frames: only the file's own start serves then, or that of a new conversion of the same \
             source. libnut repeats its headers after each power of two and at the end, so look for a longer piece of \
             this file",
            input.name,
            donor.name,
        );
    }
    Ok(())
}

/// The start of a NUT file, up to its last stream header. Its tags and chapters are not another file's.
fn headers_of(donor: &InputFile, reading: Reading) -> Result<Vec<u8>> {
    if let Some(reason) = donor.why_not_nut() {
        bail!("{}: {reason}", donor.name);
    }
    let streams = donor.reader(reading)?.streams().len();
    let mut start = Vec::new();
    donor.source()?.take(MAX_LEN).read_to_end(&mut start).context(donor.name.clone())?;
    let (mut seen, mut end) = (0, 0);
    walk(nut::Memory(&start), &reading.nut.options(), |item| {
        match item {
            Item::Unit(unit) if unit.kind == UnitKind::StreamHeader && seen < streams => {
                (seen, end) = (seen + 1, unit.offset + unit.len);
            }
            Item::Unreadable(_) | Item::Skipped { .. } if seen < streams => seen = usize::MAX,
            _ => {}
        }
        nut::Result::<()>::Ok(())
    })?;
    ensure!(seen == streams, "{}: its first headers are damaged too", donor.name);
    start.truncate(end as usize);
    Ok(start)
}

/// Whether frames lead from one syncpoint to the next more often than not. With other frame codes they seldom do, and
/// what comes out is false frames.
fn headers_fit(input: &InputFile, reading: Reading) -> Result<bool> {
    let mut reader = input.reader_despite_start(reading)?;
    let (mut whole, mut broken, mut last_syncpoint) = (0, 0, None);
    while let Ok(event) = reader.next_event() {
        let nut::formats::Reader::Nut(demuxer) = &reader else { break };
        match event {
            Event::Frame(frame) if frame.position > TRIAL_LEN => break,
            Event::Frame(_) => {
                let before = std::mem::replace(&mut last_syncpoint, demuxer.syncpoint_time());
                whole += u64::from(before.is_some() && before != last_syncpoint);
            }
            // The first damage is the piece of a frame that the input starts with.
            Event::Damage(damage) if input.own_offset(damage.offset) > 0 => {
                (broken, last_syncpoint) = (broken + 1, None);
            }
            _ => {}
        }
    }
    Ok(whole >= broken)
}
