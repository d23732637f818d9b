//! What to write.

use crate::codec::xiph::Convention;
use crate::formats::Container;
use crate::{Profile, Timestamp};

/// How several inputs make one output.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Arrangement {
    /// The output has the streams of them all.
    #[default]
    SideBySide,
    /// They have the same streams, and play one after the other. The tags are the first one's.
    InSequence,
}

/// Where a NUT file has its index.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum IndexPlace {
    /// It has none.
    Nowhere,
    /// At the end.
    #[default]
    End,
    /// After the first headers too. The inputs must be files, and the output rewritable.
    BothEnds,
}

/// Which streams a [`Selector`] takes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Pick {
    /// The one with this number.
    Number(usize),
    /// All of the class with this [name](super::class_name).
    Class(&'static str),
}

/// Streams to keep.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Selector {
    /// The input to take them from. With `None`, numbers run on through all inputs.
    pub input: Option<usize>,
    /// Which of them.
    pub pick: Pick,
}

/// A tag to set, in place of any that means the same.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct TagEdit {
    /// A stream of the output, or `None` for the file.
    pub stream: Option<usize>,
    /// The tag's name.
    pub name: String,
    /// Its text. An empty one removes the tag.
    pub value: String,
}

/// What to write. The default is a plain copy to NUT.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Options {
    /// The output's container.
    pub container: Container,
    /// How several inputs make one output.
    pub arrangement: Arrangement,
    /// The streams to keep, in this order. With none, all are kept.
    pub streams: Vec<Selector>,
    /// Start at the last keyframe at or before this time.
    pub start: Option<Timestamp>,
    /// Stop at this time of the input. Here and in `start`, a frame's time may be rounded to the microsecond.
    pub end: Option<Timestamp>,
    /// Keep the input's timestamps after `start`, rather than count from zero.
    pub keep_timestamps: bool,
    /// Tags to set or remove.
    pub tags: Vec<TagEdit>,
    /// Leave out the tags of the inputs.
    pub no_tags: bool,
    /// Leave out the chapters.
    pub no_chapters: bool,
    /// How Xiph codecs are stored in NUT. With `None` they stay as they are.
    pub xiph: Option<Convention>,
    /// The dialect of NUT. With `None` it is version 3, or 4 if an input is.
    pub profile: Option<Profile>,
    /// Write `chapter_id` as unsigned, as the NUT text of 2006-07-13 has it.
    pub unsigned_chapter_id: bool,
    /// Where NUT's index goes.
    pub index: IndexPlace,
    /// Write a live NUT stream: each frame as it comes.
    pub realtime: bool,
    /// Look for true frames between damage and the next syncpoint, in NUT inputs that are files.
    pub salvage: bool,
    /// Give a notice for each stream that FFmpeg cannot play from NUT.
    pub check_playback: bool,
}

impl Options {
    /// How many of so many `inputs` give streams of their own. The others follow the first.
    pub(super) fn feed_count(&self, inputs: usize) -> usize {
        if self.arrangement == Arrangement::InSequence { inputs.min(1) } else { inputs }
    }
}

macro_rules! builders {
    ($($builder:ident $field:ident: $type:ty),+ $(,)?) => {
        impl Options {$(
            #[doc = concat!("These options with [`", stringify!($field), "`](Self::", stringify!($field), ") set.")]
            #[must_use]
            pub fn $builder(self, $field: $type) -> Self {
                Self { $field, ..self }
            }
        )+}
    };
}

builders! {
    with_container container: Container,
    with_arrangement arrangement: Arrangement,
    with_streams streams: Vec<Selector>,
    with_start start: Option<Timestamp>,
    with_end end: Option<Timestamp>,
    with_keep_timestamps keep_timestamps: bool,
    with_tags tags: Vec<TagEdit>,
    with_no_tags no_tags: bool,
    with_no_chapters no_chapters: bool,
    with_xiph xiph: Option<Convention>,
    with_profile profile: Option<Profile>,
    with_unsigned_chapter_id unsigned_chapter_id: bool,
    with_index index: IndexPlace,
    with_realtime realtime: bool,
    with_salvage salvage: bool,
    with_check_playback check_playback: bool,
}
