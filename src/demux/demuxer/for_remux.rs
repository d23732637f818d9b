//! What a repair needs to know of the packets between the frames, to prove that bytes are missing or repeated.

use super::Demuxer;
use crate::Timestamp;
use crate::syntax::syncpoint::Syncpoint;

impl<S> Demuxer<S> {
    /// The last syncpoint as it is stored, unless damage has come since.
    pub(crate) fn stored_syncpoint(&self) -> Option<&Syncpoint> {
        self.walker.syncpoint().map(|located| &located.syncpoint)
    }

    /// Has the index read when the frames lead to it, in a pipe too.
    pub(crate) fn read_closing_index(&mut self) {
        self.mid_stream.reads_index = true;
    }

    /// After the last frame: the last syncpoint that the closing index lists, from the file id and rounded down to 16,
    /// and the highest pts.
    pub(crate) fn closing_index(&self) -> Option<(u64, Timestamp)> {
        self.mid_stream.last_indexed
    }

    /// After the last frame: whether an index or a copy of the headers shows that the writer finished the file.
    pub(crate) fn was_finished(&self) -> bool {
        self.mid_stream.last_indexed.is_some() || self.mid_stream.has_read_whole_copy()
    }
}
