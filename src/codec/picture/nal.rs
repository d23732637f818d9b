//! What H.264 and HEVC share: NAL units in either framing, and tables of parameter sets.

use super::start_codes::units;
pub use crate::codec::nal_lengths::take_counted;
use crate::codec::nal_lengths::{add_up, has_start_code};
use crate::{Buf, Heap, Result};

/// The NAL units of `frame`. `length_size` is what an MP4-style global header states, if there is one.
///
/// Some writers put start codes in the frames despite such a header. A length can look like a start code too, so the
/// lengths are believed whenever they add up.
pub fn nal_units(frame: &[u8], length_size: Option<usize>) -> impl Iterator<Item = &[u8]> {
    let length_size = length_size.filter(|&size| !has_start_code(frame) || add_up(frame, size));
    let mut rest = frame;
    let counted = std::iter::from_fn(move || take_counted(&mut rest, length_size?));
    counted.chain(units(if length_size.is_none() { frame } else { &[] }).map(|(_, unit)| unit))
}

/// The latest parameter set of each id. The parsers bound the ids.
pub struct ParameterSets<T>(Buf<Option<T>>);

impl<T: Copy> ParameterSets<T> {
    pub fn new(heap: Heap) -> Self {
        Self(Buf::new(heap))
    }

    pub fn try_clone(&self) -> Result<Self> {
        Buf::copy_of(self.0.heap(), &self.0).map(Self)
    }

    pub fn allocated(&self) -> usize {
        size_of_val(&*self.0)
    }

    pub fn get(&self, id: u32) -> Option<&T> {
        self.0.get(id as usize)?.as_ref()
    }

    /// Keeps a set with its id, if it could be parsed.
    pub fn store(&mut self, parsed: Option<(u32, T)>) -> Result<()> {
        let Some((id, set)) = parsed else { return Ok(()) };
        self.0.resize(self.0.len().max(id as usize + 1), None)?;
        self.0[id as usize] = Some(set);
        Ok(())
    }
}
