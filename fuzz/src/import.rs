//! The body of the targets that read other containers.

use std::ffi::c_int;
use std::ptr;

use nut::capi::nut_read_flags_tt::NUT_READ_ANY_FORMAT;
use nut::formats::{Format, Reader};
use nut::{Demux, Event, Info, Memory, Packet, ReadOptions, Result, Stream};

use crate::demuxer::{Demuxer, Options};
use crate::input::{Input, Medium};
use crate::script::Script;
use crate::{dump, heap, muxer};

const ANY_FORMAT: c_int = NUT_READ_ANY_FORMAT as c_int;

/// Plays the script on the file in `data` and converts that to NUT. Gives the file, unless it is of another format.
pub fn run(data: &[u8], format: Format, seal: fn(&mut [u8])) -> Option<Vec<u8>> {
    let (mut file, script) = Script::split(data, ANY_FORMAT)?;
    seal(&mut file);
    Format::probe(&file[..file.len().min(Format::PROBE_LEN)]).filter(|&found| found == format)?;
    dump(&file);
    script.play(&file);
    if let Some(recording) = heap::audit(file.len(), None, || convert(&file)) {
        recording.verify();
    }
    Some(file)
}

fn convert(file: &[u8]) -> Option<muxer::Recording> {
    let options = Options { flags: ANY_FORMAT, ..Default::default() };
    let opened = Demuxer::open(Input::new(file, Medium::File, 0), options);
    let mut demuxer = opened.ok().filter(|demuxer| demuxer.stream_count > 0)?;
    let muxer = muxer::for_streams_of(&demuxer, file.len() % 2 == 1);
    let mut muxer = muxer.expect("the muxer takes a reader's streams");
    for frame in demuxer.rest().0 {
        // SAFETY: there is no side data.
        unsafe { muxer.write(frame, Some(0), ptr::null()) };
    }
    Some(muxer.finish().expect("the muxer finishes"))
}

/// Not generic, so that the readers are compiled once and not for each target.
#[inline(never)]
fn reader(file: &[u8]) -> Box<dyn Demux + '_> {
    Box::new(Reader::new(Memory(file), ReadOptions::default()))
}

/// Hands the streams and frames of `file` to a writer of another container, which may refuse any of them.
pub fn rewrite<W>(
    file: &[u8],
    new: fn(&[Stream], &[Info]) -> Result<W>,
    write: fn(&mut W, &Packet<'_>) -> Result<()>,
    finish: fn(&mut W) -> Result<()>,
) -> Result<()> {
    let mut reader = reader(file);
    reader.read_headers()?;
    let mut writer = new(reader.streams(), reader.info())?;
    while let Ok(event) = reader.next_event() {
        if let Event::Frame(frame) = event
            && let Ok(data) = reader.payload()
        {
            _ = write(&mut writer, &frame.packet(data));
        }
    }
    finish(&mut writer)
}
