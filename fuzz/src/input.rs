//! A host's input callbacks over bytes in memory.

use std::ffi::{c_int, c_longlong, c_void};

use nut::capi::nut_input_stream_tt;

/// How the file reaches the demuxer.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Medium {
    File,
    /// Through `nut_demuxer_init_memory`.
    Memory,
    Pipe,
    /// A pipe whose `seek` is set and fails, as FFmpeg's does.
    RefusingPipe,
}

pub struct Input<'a> {
    pub file: &'a [u8],
    pub medium: Medium,
    position: usize,
    /// The state of the generator that cuts reads short. At 0 it stays there, and none is cut.
    trickle: u32,
}

impl<'a> Input<'a> {
    pub fn new(file: &'a [u8], medium: Medium, trickle: u32) -> Self {
        Self { file, medium, position: 0, trickle }
    }

    /// # Safety
    /// `input` must outlive the context that is given the callbacks.
    pub unsafe fn callbacks(input: *mut Self) -> nut_input_stream_tt {
        // SAFETY: the caller's contract.
        let has_seek = unsafe { (*input).medium } != Medium::Pipe;
        nut_input_stream_tt {
            r#priv: input.cast(),
            read: Some(read),
            seek: if has_seek { Some(seek) } else { None },
            eof: Some(eof),
            file_pos: 0,
        }
    }

    fn allowance(&mut self) -> usize {
        self.trickle ^= self.trickle << 13;
        self.trickle ^= self.trickle >> 17;
        self.trickle ^= self.trickle << 5;
        match self.trickle as usize {
            0 => usize::MAX,
            random => (random >> 8) % (2 << (random % 11)),
        }
    }
}

unsafe extern "C" fn read(input: *mut c_void, len: usize, to: *mut u8) -> usize {
    // SAFETY: the contract of `callbacks`.
    let input = unsafe { &mut *input.cast::<Input>() };
    let rest = input.file.get(input.position..).unwrap_or_default();
    let count = len.min(rest.len()).min(input.allowance());
    // SAFETY: the library promises room for `len` bytes.
    unsafe { to.copy_from_nonoverlapping(rest.as_ptr(), count) };
    input.position += count;
    count
}

unsafe extern "C" fn seek(input: *mut c_void, offset: c_longlong, whence: c_int) -> i64 {
    // SAFETY: the contract of `callbacks`.
    let input = unsafe { &mut *input.cast::<Input>() };
    let from = match whence {
        libc::SEEK_SET => 0,
        libc::SEEK_CUR => input.position,
        _ => input.file.len(),
    };
    match offset.checked_add(from as i64) {
        Some(position @ 0..) if input.medium == Medium::File => {
            input.position = position as usize;
            position
        }
        _ => -1,
    }
}

unsafe extern "C" fn eof(input: *mut c_void) -> c_int {
    // SAFETY: the contract of `callbacks`.
    let input = unsafe { &*input.cast::<Input>() };
    (input.position >= input.file.len()).into()
}
