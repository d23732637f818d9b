//! Every packet and field of a file, with offsets.

use super::Coded;
use super::scan::{Content, Observer, UnitScanner};
use crate::{Error, Frame, ReadOptions, Source};

/// What a [`Unit`] is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum UnitKind {
    /// The string that starts a file.
    FileId,
    /// A main header.
    MainHeader,
    /// A stream header.
    StreamHeader,
    /// An info packet.
    Info,
    /// A syncpoint.
    Syncpoint,
    /// An index.
    Index,
    /// A packet whose startcode the specification does not define.
    Unknown,
    /// A frame.
    Frame,
}

impl UnitKind {
    /// The name in the specification's syntax, such as `main_header`.
    pub fn name(self) -> &'static str {
        match self {
            Self::FileId => "file_id_string",
            Self::MainHeader => "main_header",
            Self::StreamHeader => "stream_header",
            Self::Info => "info_packet",
            Self::Syncpoint => "syncpoint",
            Self::Index => "index",
            Self::Unknown => "reserved_header",
            Self::Frame => "frame",
        }
    }
}

/// The file id, a packet or a frame.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Unit {
    /// What it is.
    pub kind: UnitKind,
    /// The offset of its first byte.
    pub offset: u64,
    /// Its length as its header gives it, with that header, the checksums and a frame's stored data.
    pub len: u64,
}

impl Unit {
    pub(super) fn end(&self) -> u64 {
        self.offset.saturating_add(self.len)
    }
}

/// A field as the file has it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct CodedField<'a> {
    /// Its name in the specification's syntax.
    pub name: &'static str,
    /// The offset of its first byte.
    pub offset: u64,
    /// Its bytes, with any stuffing and length.
    pub raw: &'a [u8],
    /// What they mean.
    pub value: Coded<'a>,
}

/// One step of a [`walk`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Item<'a> {
    /// A unit starts. Its fields follow.
    Unit(Unit),
    /// A field of the last unit. A frame's payload is not one.
    Field(CodedField<'a>),
    /// The last unit was a whole frame, with these times and flags. This item is left out if damage hides its pts.
    Frame(Frame),
    /// The rest of the last unit cannot be read.
    Unreadable(Error),
    /// Bytes that belong to no unit were passed over.
    Skipped {
        /// The offset of the first.
        offset: u64,
        /// How many there are.
        len: u64,
        /// What is wrong with the first.
        cause: Error,
    },
}

/// Calls `on_item` for each unit of `source` and each of its fields, in the order of the file.
///
/// # Errors
/// The first error of `on_item` ends the walk, as does a failure of the source or of an allocation.
/// Damage is no error: it gives [`Item::Unreadable`] or [`Item::Skipped`].
pub fn walk<E: From<Error>>(
    source: impl Source,
    options: &ReadOptions,
    on_item: impl FnMut(Item<'_>) -> Result<(), E>,
) -> Result<(), E> {
    let mut scanner = UnitScanner::open(source, options)?;
    let mut relay = Relay { on_item, result: Ok(()) };
    while relay.result.is_ok() && scanner.step(&mut relay)? {}
    relay.result
}

struct Relay<F, E> {
    on_item: F,
    result: Result<(), E>,
}

impl<F: FnMut(Item<'_>) -> Result<(), E>, E> Relay<F, E> {
    fn send(&mut self, item: Item<'_>) {
        if self.result.is_ok() {
            self.result = (self.on_item)(item);
        }
    }
}

impl<F: FnMut(Item<'_>) -> Result<(), E>, E> Observer for Relay<F, E> {
    fn begin(&mut self, unit: Unit, _: &[u8]) {
        self.send(Item::Unit(unit));
    }

    fn field(&mut self, field: CodedField<'_>) {
        self.send(Item::Field(field));
    }

    fn end(&mut self, _: Unit, content: Content<'_>) {
        match content {
            Content::Frame(facts) => {
                facts.timed.iter().for_each(|timed| self.send(Item::Frame(timed.frame)))
            }
            Content::Unreadable(cause) => self.send(Item::Unreadable(cause)),
            _ => {}
        }
    }

    fn skipped(&mut self, offset: u64, len: u64, cause: Error) {
        self.send(Item::Skipped { offset, len, cause });
    }
}
