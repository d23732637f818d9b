//! Xiph codecs outside Ogg: their identifiers, their three headers as one global header, and their comments.
//!
//! The *oggless draft* is Michael Niedermayer's draft of 2006-07-30 on embedding Xiph codecs in containers other than
//! Ogg.

pub(crate) mod base64;
pub(crate) mod comment_fields;
pub(crate) mod comments;
pub(crate) mod cover;
pub(crate) mod headers;
pub(crate) mod identifiers;
mod stream;

pub use headers::{Form, merge, merge_into, merged_len, split};
pub use identifiers::{Codec, Convention};
pub use stream::{convert, take_comments};
