//! All that a decoder and a track menu need to know of a stream, from its header and its info fields.

mod channels;
mod disposition;
mod framing;
mod list;
mod mastering;
mod named;
mod read;
mod stream_details;
mod write;

pub use disposition::Disposition;
pub use list::Detail;
pub use mastering::MasteringDisplay;
pub use named::{ChromaLocation, FieldOrder, Framing};
#[cfg(feature = "capi")]
pub use read::FileDetails;
pub use stream_details::{StreamDetails, is_detail_field};
