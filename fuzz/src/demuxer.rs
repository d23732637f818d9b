//! The demuxer's C calls behind a safe type. Each is repeated on `EAGAIN`, and all that it lends is read, so that
//! the sanitizer sees a bad pointer or length.

use std::ffi::{CStr, c_char, c_int, c_void};
use std::hint::black_box;
use std::{ptr, slice};

use nut::capi::latest::nut_frame_details_tt;
use nut::capi::*;

use crate::input::{Input, Medium};
use crate::{EAGAIN, EOF, Frame, OUT_OF_MEM, heap};

/// The error is the call's code.
pub type Outcome<T> = Result<T, c_int>;

#[derive(Clone, Copy, Default)]
pub struct Options {
    pub read_index: bool,
    pub cache_syncpoints: bool,
    /// Bits of `nut_read_flags_tt`.
    pub flags: c_int,
    pub limits: Option<nut_limits_tt>,
}

pub struct Demuxer<'a> {
    context: *mut nut_context_tt,
    input: *mut Input<'a>,
    pub streams: *mut nut_stream_header_tt,
    pub info: *mut nut_info_packet_tt,
    pub stream_count: c_int,
    pub details: Vec<nut_stream_details_tt>,
    /// The duration of each frame so far, in ticks of its stream.
    pub durations: Vec<i64>,
}

fn patiently(mut call: impl FnMut() -> c_int) -> Outcome<()> {
    loop {
        match call() {
            0 => return Ok(()),
            EAGAIN => {}
            code => return Err(code),
        }
    }
}

unsafe fn copy<T: Clone>(first: *const T, count: impl TryInto<usize>) -> Vec<T> {
    match count.try_into().ok().expect("a count is not negative") {
        0 => Vec::new(),
        // SAFETY: the caller's word that the library lent this many.
        count => black_box(unsafe { slice::from_raw_parts(first, count) }.to_vec()),
    }
}

unsafe fn read_fields(first: *const nut_info_field_tt, count: c_int) {
    // SAFETY: the library lent `count` fields.
    for field in unsafe { copy(first, count) } {
        assert!(field.name.contains(&0), "a name has no NUL");
        let kind = field.r#type.map(|letter| letter as u8);
        let kind = CStr::from_bytes_until_nul(&kind).expect("a type has a NUL");
        if !matches!(kind.to_bytes(), b"v" | b"s" | b"r" | b"t") {
            // SAFETY: any other type has `val` bytes.
            unsafe { copy(field.data, field.val) };
        }
    }
}

unsafe extern "C" fn read_info(_: *mut c_void, info: *mut nut_info_packet_tt) {
    // SAFETY: the library lent the packet.
    unsafe { read_fields((*info).fields, (*info).count) }
}

unsafe extern "C" fn read_message(_: *mut c_void, _: c_int, _: i64, message: *const c_char) {
    // SAFETY: the library lent the text.
    let message = unsafe { CStr::from_ptr(message) }.to_str().expect("a message is UTF-8");
    assert!(!message.contains("internal error"), "{message}");
}

// SAFETY, for all that follows: the context lives until `drop`, and each pointer is to a local of the right type.
impl<'a> Demuxer<'a> {
    /// Makes a context and reads the headers.
    pub fn open(input: Input<'a>, options: Options) -> Outcome<Self> {
        let (file, medium) = (input.file, input.medium);
        let input = Box::into_raw(Box::new(input));
        let mut opts = nut_demuxer_opts_tt {
            input: unsafe { Input::callbacks(input) },
            alloc: heap::ALLOC,
            read_index: options.read_index.into(),
            cache_syncpoints: options.cache_syncpoints.into(),
            info_priv: ptr::null_mut(),
            new_info: Some(read_info),
        };
        let context = match medium {
            Medium::Memory => unsafe { nut_demuxer_init_memory(&opts, file.as_ptr(), file.len()) },
            _ => unsafe { nut_demuxer_init(&mut opts) },
        };
        let (streams, info) = (ptr::null_mut(), ptr::null_mut());
        let (details, durations) = (Vec::new(), Vec::new());
        let mut demuxer =
            Self { context, input, streams, info, stream_count: 0, details, durations };
        if context.is_null() {
            return Err(OUT_OF_MEM);
        }
        unsafe {
            nut_set_log_callback(context, Some(read_message), ptr::null_mut());
            assert_eq!(nut_demuxer_set_flags(context, options.flags), 0);
            if let Some(limits) = options.limits {
                assert_eq!(nut_set_limits(context, &limits), 0);
            }
        }
        // A host may try again once it has freed some memory.
        match demuxer.read_headers() {
            Err(OUT_OF_MEM) => demuxer.read_headers(),
            outcome => outcome,
        }?;
        for stream in 0..demuxer.stream_count {
            let details = match demuxer.stream_details(stream) {
                Err(OUT_OF_MEM) => demuxer.stream_details(stream),
                outcome => outcome,
            };
            demuxer.details.push(details.expect("every stream has details"));
        }
        Ok(demuxer)
    }

    fn stream_details(&mut self, stream: c_int) -> Outcome<nut_stream_details_tt> {
        let mut details = nut_stream_details_tt {
            size: size_of::<nut_stream_details_tt>(),
            ..Default::default()
        };
        patiently(|| unsafe { nut_stream_details(self.context, stream, &mut details) })?;
        let nut_stream_details_tt { codec, pixel_format, sample_format, language, title, .. } =
            details;
        for text in [codec, pixel_format, sample_format, language, title] {
            black_box((!text.is_null()).then(|| unsafe { CStr::from_ptr(text) }));
        }
        assert!(details.palette_colors <= 256 && details.bit_rate >= 0 && details.block_size >= 0);
        assert_eq!(details.frame_rate_num > 0, details.frame_rate_den > 0, "half a frame rate");
        unsafe {
            copy(details.extradata, details.extradata_len);
            copy(details.palette, details.palette_colors * 4);
        }
        Ok(details)
    }

    fn read_headers(&mut self) -> Outcome<()> {
        unsafe {
            patiently(|| nut_read_headers(self.context, &mut self.streams, &mut self.info))?;
            while let stream = *self.streams.add(self.stream_count as usize)
                && stream.r#type != -1
            {
                assert!(stream.time_base.num > 0 && stream.time_base.den > 0);
                copy(stream.fourcc, stream.fourcc_len);
                copy(stream.codec_specific, stream.codec_specific_len);
                self.stream_count += 1;
            }
            let mut info = self.info;
            while !info.is_null() && (*info).count != -1 {
                read_info(ptr::null_mut(), info);
                info = info.add(1);
            }
        }
        Ok(())
    }

    /// The next frame without its data, and the length of that.
    pub fn next_header(&mut self) -> Outcome<(Frame, usize)> {
        let (mut packet, mut lists) = (nut_packet_tt::default(), nut_side_data_tt::default());
        let mut details =
            nut_frame_details_tt { size: size_of::<nut_frame_details_tt>(), ..Default::default() };
        unsafe {
            patiently(|| nut_read_next_packet(self.context, &mut packet))?;
            match nut_frame_details(self.context, (&raw mut details).cast()) {
                OUT_OF_MEM => return Err(OUT_OF_MEM),
                code => assert_eq!(code, 0),
            }
            assert!(details.position <= (&*self.input).file.len() as u64);
            patiently(|| nut_frame_side_data(self.context, &mut lists))?;
            read_fields(lists.side, lists.side_count);
            read_fields(lists.meta, lists.meta_count);
        }
        assert!(details.duration >= -1 && details.exact_duration >= -1);
        assert!(details.exact_time_base.num > 0 && details.exact_time_base.den > 0);
        self.durations.push(details.duration);
        let nut_packet_tt { len, stream, pts, flags, .. } = packet;
        assert!(len >= 0 && (0..self.stream_count).contains(&stream) && flags & !3 == 0);
        Ok((Frame { stream, pts, flags, data: Vec::new() }, len as usize))
    }

    /// Copies the next `len` bytes of the frame.
    pub fn read(&mut self, len: usize) -> Outcome<Vec<u8>> {
        let (mut data, mut missing) = (vec![0; len], len as c_int);
        patiently(|| {
            let rest = data[len - missing as usize..].as_mut_ptr();
            unsafe { nut_read_frame(self.context, &mut missing, rest) }
        })?;
        assert_eq!(missing, 0, "bytes are missing without an error");
        Ok(data)
    }

    /// Borrows the rest of the frame, which has `expected` bytes.
    pub fn borrow(&mut self, expected: usize) -> Outcome<Vec<u8>> {
        let (mut data, mut len) = (ptr::null(), 0);
        patiently(|| unsafe { nut_borrow_frame(self.context, &mut data, &mut len) })?;
        assert_eq!(len, expected, "the rest of a frame has another length than its header said");
        Ok(unsafe { copy(data, len) })
    }

    pub fn skip(&mut self) -> Outcome<()> {
        patiently(|| unsafe { nut_skip_frame(self.context) })
    }

    /// Every whole frame up to the first error, and that error unless it is the end of the input.
    pub fn rest(&mut self) -> (Vec<Frame>, Option<c_int>) {
        let mut frames = Vec::new();
        loop {
            let next = self.next_header();
            match next.and_then(|(frame, len)| Ok(Frame { data: self.borrow(len)?, ..frame })) {
                Ok(frame) => frames.push(frame),
                Err(code) => return (frames, Some(code).filter(|&code| code != EOF)),
            }
        }
    }

    pub fn seek(&mut self, seconds: f64, flags: c_int, active: Option<&[c_int]>) -> Outcome<()> {
        let active = active.map(|streams| [streams, &[-1]].concat());
        let active = active.as_ref().map_or(ptr::null(), Vec::as_ptr);
        patiently(|| unsafe { nut_seek(self.context, seconds, flags, active) })
    }

    pub fn seek_pts(&mut self, stream: c_int, pts: u64, flags: c_int) -> Outcome<()> {
        patiently(|| unsafe { nut_seek_pts(self.context, stream, pts, flags) })
    }

    pub fn duration(&mut self) -> Outcome<u64> {
        let (mut ticks, mut base) = (0, nut_timebase_tt::default());
        patiently(|| unsafe { nut_duration(self.context, &mut ticks, &mut base) })?;
        Ok(ticks)
    }

    /// The pts of the stream's keyframes.
    pub fn keyframes(&mut self, stream: c_int) -> Outcome<Vec<u64>> {
        let (mut first, mut count) = (ptr::null(), 0);
        patiently(|| unsafe { nut_keyframes(self.context, stream, &mut first, &mut count) })?;
        Ok(unsafe { copy(first, count) }.iter().map(|key| key.pts).collect())
    }

    pub fn damaged_regions(&mut self) -> u64 {
        let mut regions = 0;
        assert_eq!(unsafe { nut_damage_counts(self.context, &mut regions, ptr::null_mut()) }, 0);
        regions
    }
}

impl Drop for Demuxer<'_> {
    fn drop(&mut self) {
        // SAFETY: `open` made both, and the context goes before the input that it points to.
        unsafe {
            nut_demuxer_uninit(self.context);
            drop(Box::from_raw(self.input));
        }
    }
}
