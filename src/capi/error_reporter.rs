//! A context's last error, and where its messages go.

use std::ffi::{c_char, c_int, c_void};
use std::fmt::{self, Write as _};

use self::nut_log_level_tt::NUT_LOG_ERROR;
use super::errors::{code_of, nut_errors};
use super::host_io::FAILED_AS_END;
use super::stdio;
use crate::{Error, ErrorKind};

/// How grave a log message is.
#[repr(C)]
pub enum nut_log_level_tt {
    /// A call failed, or a frame was refused.
    NUT_LOG_ERROR = 0,
    /// Damage was passed over, or something was written that is invalid or likely to be misread.
    NUT_LOG_WARNING = 1,
    /// Something that is good to know, such as a stream that is left out.
    NUT_LOG_NOTICE = 2,
}

/// Takes a log message. `offset` is a byte of the file, or -1; `message` is ASCII or UTF-8 and lasts for the call.
pub type nut_log_callback_tt = Option<
    unsafe extern "C" fn(r#priv: *mut c_void, level: c_int, offset: i64, message: *const c_char),
>;

/// Displays an error without allocating. `Error`'s own `Display` allocates for the system's text of an `errno`.
struct Described(Error);

impl fmt::Display for Described {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.0.raw_os_error() {
            Some(number) => {
                write!(f, "{}: {} (os error {number})", self.0.message(), stdio::error_text(number))
            }
            None => self.0.fmt(f),
        }
    }
}

/// Text that is cut to fit and always ends with a NUL.
#[derive(Clone, Copy)]
struct Line {
    bytes: [u8; 256],
    len: usize,
}

impl Line {
    fn of(text: fmt::Arguments<'_>) -> Self {
        let mut line = Self { bytes: [0; 256], len: 0 };
        _ = line.write_fmt(text);
        line
    }
}

impl fmt::Write for Line {
    fn write_str(&mut self, text: &str) -> fmt::Result {
        let text = crate::media::cut_text(text.as_bytes(), self.bytes.len() - 1 - self.len);
        self.bytes[self.len..][..text.len()].copy_from_slice(text);
        self.len += text.len();
        Ok(())
    }
}

/// Keeps a context's last error, and sends its errors and warnings to the host's log.
#[derive(Clone, Copy)]
pub struct ErrorReporter {
    pub log: nut_log_callback_tt,
    pub log_priv: *mut c_void,
    /// Without a log callback, the next error goes to stderr. The old write calls have no result to carry it.
    prints_error: bool,
    last: Option<Error>,
    message: Line,
}

impl ErrorReporter {
    pub fn new(prints_error: bool) -> Self {
        Self {
            log: None,
            log_priv: std::ptr::null_mut(),
            prints_error,
            last: None,
            message: Line::of(format_args!("")),
        }
    }

    pub fn last_code(&self) -> c_int {
        self.last.as_ref().map_or(0, code_of)
    }

    pub fn last_message(&self) -> *const c_char {
        self.message.bytes.as_ptr().cast()
    }

    /// Notes `error`, unless it only says that the input has run out, and gives the code that the call returns.
    #[cold]
    pub fn fail(&mut self, error: Error) -> c_int {
        let is_routine = error.kind() == ErrorKind::Again || error == Error::EOF;
        // An error that stops a muxer is returned by every later call, and should be logged only once.
        let is_repeated = self.last == Some(error) && error.kind() != ErrorKind::InvalidArgument;
        // A second file with other streams is returned as `NUT_ERR_EOF`, so it is printed lest it go unnoticed.
        let ends_early = error.kind() == ErrorKind::StreamsChanged;
        if !is_routine && !is_repeated {
            let text = Described(error);
            (self.last, self.message) = (Some(error), Line::of(format_args!("{text}")));
            self.log(NUT_LOG_ERROR, error.offset(), format_args!("{text}"));
            if self.log.is_none() && (std::mem::take(&mut self.prints_error) || ends_early) {
                let line = Line::of(format_args!("libnut: {text}\n"));
                stdio::print_error(&line.bytes[..line.len]);
            }
        }
        if ends_early || error == FAILED_AS_END {
            nut_errors::NUT_ERR_EOF as c_int
        } else {
            code_of(&error)
        }
    }

    #[cold]
    pub fn log(&self, level: nut_log_level_tt, offset: Option<u64>, text: fmt::Arguments<'_>) {
        if let Some(log) = self.log {
            let (line, offset) = (Line::of(text), offset.map_or(-1, |offset| offset as i64));
            // SAFETY: the host gave this callback with this pointer, and the text ends with a NUL.
            unsafe { log(self.log_priv, level as c_int, offset, line.bytes.as_ptr().cast()) };
        }
    }
}
