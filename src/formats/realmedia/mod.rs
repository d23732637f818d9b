//! RealMedia (`.rm`, `.rmvb`) and bare RealAudio (`.ra`). `docs/realmedia.md` says what is read and written.

mod audio;
mod channel;
mod chunk;
mod description;
mod lane;
mod layout;
mod output;
mod playhead;
mod reader;
mod scan;
mod seek;
mod survey;
mod tags;
mod video;
mod writer;

pub use reader::RealMediaReader;
pub use tags::TextDecoder;
pub use writer::{RealMediaWriter, can_store};

/// Whether a file that starts with `first_bytes` is RealMedia or RealAudio.
pub(crate) fn probe(first_bytes: &[u8]) -> bool {
    first_bytes.starts_with(b".RMF\0\0") || first_bytes.starts_with(description::AUDIO_MAGIC)
}
