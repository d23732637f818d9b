//! The muxer's C calls behind a type that remembers what was accepted, and holds the file against it.

use std::ffi::{CStr, c_char, c_int, c_void};
use std::{ptr, slice};

use nut::Memory;
use nut::capi::latest::nut_muxer_extras_tt;
use nut::capi::nut_log_level_tt::NUT_LOG_WARNING;
use nut::capi::nut_read_flags_tt::NUT_READ_UNSIGNED_CHAPTER_ID;
use nut::capi::nut_write_flags_tt::NUT_WRITE_UNSIGNED_CHAPTER_ID;
use nut::capi::*;
use nut::check::{CheckOptions, Severity, check};

use crate::demuxer::{self, Demuxer};
use crate::input::{Input, Medium};
use crate::{Frame, dump, heap};

/// The rules that only the caller can keep: the muxer stores these claims as it is given them.
const CALLERS_RULES: [&str; 4] = ["fixed-fps", "chapter-region", "chapter-overlap", "chapter-id"];

#[derive(Clone, Copy, Default)]
pub struct Options {
    pub profile: c_int,
    /// Bits of `nut_write_flags_tt`.
    pub flags: c_int,
    pub write_index: bool,
    pub realtime: bool,
    pub max_distance: c_int,
    /// The most bytes that one write takes.
    pub longest_write: Option<usize>,
    /// The length of the file at which writes fail.
    pub room: Option<usize>,
    /// NULL, or an element for each stream.
    pub stream_details: *const nut_stream_details_tt,
}

/// What a muxer wrote and said.
#[derive(Default)]
pub struct Recording {
    options: Options,
    file: Vec<u8>,
    accepted: Vec<Frame>,
    is_out_of_order: bool,
    last_message: String,
}

pub struct Muxer {
    context: *mut nut_context_tt,
    recording: *mut Recording,
}

unsafe extern "C" fn write(recording: *mut c_void, len: usize, bytes: *const u8) -> c_int {
    // SAFETY: `Muxer::new` gave this pointer, and the library lends `len` bytes.
    let (Recording { options, file, .. }, bytes) =
        unsafe { (&mut *recording.cast(), slice::from_raw_parts(bytes, len)) };
    let room = options.room.map_or(len, |room| room - file.len());
    let taken = len.min(room).min(options.longest_write.unwrap_or(len));
    file.extend(&bytes[..taken]);
    taken as c_int
}

unsafe extern "C" fn log(recording: *mut c_void, level: c_int, _: i64, message: *const c_char) {
    // SAFETY: `Muxer::new` gave this pointer, and the library lends the text.
    let (recording, message) =
        unsafe { (&mut *recording.cast::<Recording>(), CStr::from_ptr(message)) };
    recording.is_out_of_order |= level == NUT_LOG_WARNING as c_int;
    recording.last_message = message.to_str().expect("a message is UTF-8").into();
}

impl Muxer {
    /// The error is the library's message.
    ///
    /// # Safety
    /// The arrays, that in `options` too, are as `nut_muxer_init` takes them.
    pub unsafe fn new(
        options: Options,
        table: *mut nut_frame_table_input_tt,
        streams: *const nut_stream_header_tt,
        info: *const nut_info_packet_tt,
    ) -> Result<Self, String> {
        let recording = Box::into_raw(Box::new(Recording { options, ..Default::default() }));
        let opts = nut_muxer_opts_tt {
            output: nut_output_stream_tt { r#priv: recording.cast(), write: Some(write) },
            alloc: heap::ALLOC,
            write_index: options.write_index.into(),
            realtime_stream: options.realtime.into(),
            max_distance: options.max_distance,
            fti: table,
        };
        let extras = nut_muxer_extras_tt {
            size: size_of::<nut_muxer_extras_tt>(),
            profile: options.profile,
            flags: options.flags,
            log: Some(log),
            log_priv: recording.cast(),
            stream_details: options.stream_details,
        };
        // SAFETY: the caller's contract.
        let context =
            unsafe { nut_muxer_init_ex(&opts, (&raw const extras).cast(), streams, info) };
        let muxer = Self { context, recording };
        if context.is_null() { Err(muxer.close().last_message) } else { Ok(muxer) }
    }

    /// Writes `frame`, through the interleaver if there is a `next_pts`.
    ///
    /// # Safety
    /// `side_data` is as `nut_write_frame_ex` takes it.
    pub unsafe fn write(
        &mut self,
        mut frame: Frame,
        next_pts: Option<i64>,
        side_data: *const nut_side_data_tt,
    ) {
        let (Frame { stream, pts, flags, .. }, data) = (&frame, frame.data.as_ptr());
        let packet = nut_packet_tt {
            len: frame.data.len() as c_int,
            stream: *stream,
            pts: *pts,
            flags: *flags,
            next_pts: next_pts.unwrap_or(0),
        };
        let reorder = next_pts.is_some().into();
        // SAFETY: the caller's contract; the recording lives until `close`.
        unsafe {
            if nut_write_frame_ex(self.context, &packet, data, side_data, reorder) == 0 {
                // An EOR frame is a keyframe.
                frame.flags = if frame.flags & 2 != 0 { 3 } else { frame.flags & 1 };
                (*self.recording).accepted.push(frame);
            }
        }
    }

    /// # Safety
    /// `info` is as `nut_write_info` takes it.
    pub unsafe fn write_info(&mut self, info: &nut_info_packet_tt) {
        // SAFETY: the caller's contract.
        unsafe { nut_write_info(self.context, info) }
    }

    pub fn flush(&mut self) {
        // SAFETY: the context lives until `close`.
        unsafe { nut_muxer_flush(self.context) };
    }

    /// The recording, if the muxer says that the file is whole.
    pub fn finish(self) -> Option<Recording> {
        // SAFETY: the context lives until `close`.
        let code = unsafe { nut_muxer_finish(self.context) };
        Some(self.close()).filter(|_| code == 0)
    }

    fn close(self) -> Recording {
        // SAFETY: `new` made both, and the context goes before the recording that it points to.
        unsafe {
            nut_muxer_uninit(self.context);
            *Box::from_raw(self.recording)
        }
    }
}

impl Recording {
    /// Every accepted frame must come back, and the file must be valid unless the muxer warned of their order.
    pub fn verify(mut self) {
        dump(&self.file);
        let is_unsigned = self.options.flags & NUT_WRITE_UNSIGNED_CHAPTER_ID as c_int != 0;
        let mut frames = heap::audit(self.file.len(), None, || {
            let flags = if is_unsigned { NUT_READ_UNSIGNED_CHAPTER_ID as c_int } else { 0 };
            let options = demuxer::Options { read_index: true, flags, ..Default::default() };
            let mut demuxer = Demuxer::open(Input::new(&self.file, Medium::File, 0), options)
                .expect("the muxer's file opens");
            let (frames, error) = demuxer.rest();
            assert_eq!((error, demuxer.damaged_regions()), (None, 0), "the muxer's file is bad");
            frames
        });
        // The interleaver keeps only the order within a stream.
        frames.sort_by_key(|frame| frame.stream);
        self.accepted.sort_by_key(|frame| frame.stream);
        assert_eq!(frames.len(), self.accepted.len(), "frames are lost or made up");
        frames.iter().zip(&self.accepted).for_each(|(read, written)| assert_eq!(read, written));

        let mut options = CheckOptions::default();
        (options.realtime, options.read.unsigned_chapter_id) = (self.options.realtime, is_unsigned);
        check(Memory(&self.file), &options, |finding| {
            let is_excused = self.is_out_of_order || CALLERS_RULES.contains(&finding.rule);
            assert!(is_excused || finding.severity == Severity::Warning, "{finding}");
        })
        .expect("any bytes can be validated");
    }
}

/// A muxer with the default options for what `demuxer` has opened, which may be given the streams' details too.
pub fn for_streams_of(demuxer: &Demuxer<'_>, with_details: bool) -> Result<Muxer, String> {
    let stream_details = if with_details { demuxer.details.as_ptr() } else { ptr::null() };
    let options = Options { write_index: true, stream_details, ..Default::default() };
    // SAFETY: the arrays are the library's own.
    unsafe { Muxer::new(options, ptr::null_mut(), demuxer.streams, demuxer.info) }
}
