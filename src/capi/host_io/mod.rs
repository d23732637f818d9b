//! The host's callbacks, its `FILE *`, its descriptor or its memory, as a source or a sink.

mod descriptor;
#[cfg(unix)]
mod sigpipe;
mod sink;
mod source;

pub use sink::HostSink;
pub use source::{FAILED_AS_END, HostSource};
