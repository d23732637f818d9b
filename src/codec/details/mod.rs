//! All that a decoder and a track menu need to know of a stream, from its header and its info fields.

mod channels;
mod disposition;
mod read;
mod stream_details;
mod write;

pub use disposition::Disposition;
pub use stream_details::StreamDetails;
