//! The lengths of a Vorbis stream's packets, each of which depends on the packet before it and on the latest headers.

use super::vorbis::Vorbis;
use crate::{TimeBase, Timestamp};

const IDENTIFICATION_LEN: usize = 30;

#[derive(Clone, Copy, Debug)]
pub struct VorbisLengths {
    /// `None` while it is unknown which headers apply.
    blocks: Option<Vorbis>,
    /// Whether the next audio packet is the first after its headers.
    at_start: bool,
    /// Whether headers have come as frames, as they do at each link of a chained Ogg file.
    is_chained: bool,
    /// The identification header that waits for its setup header.
    identification: Option<[u8; IDENTIFICATION_LEN]>,
}

impl VorbisLengths {
    pub fn new(blocks: Vorbis) -> Self {
        Self { blocks: Some(blocks), at_start: true, is_chained: false, identification: None }
    }

    /// The length of the packet that starts with `prefix`, if it comes next.
    pub fn peek(&self, prefix: &[u8]) -> Option<Timestamp> {
        if matches!(prefix, [1 | 3 | 5, ..]) {
            return Some(Timestamp::ZERO);
        }
        let blocks = self.blocks?;
        let samples = if self.at_start { blocks.lead_in(prefix) } else { blocks.peek(prefix) };
        Some(TimeBase::new(1, blocks.rate.into())?.at(samples?.into()))
    }

    /// Moves past a packet of `len` bytes that starts with `prefix`.
    pub fn advance(&mut self, prefix: &[u8], len: usize) {
        match (prefix, &mut self.blocks) {
            ([], _) if len > 0 => self.reset(),
            ([1, ..], _) => {
                (self.blocks, self.is_chained) = (None, true);
                self.identification = prefix.first_chunk().copied();
            }
            ([5, ..], _) => {
                let identification = self.identification.take();
                self.blocks = identification.and_then(|id| Vorbis::parse([&id, &[], prefix]).ok());
                (self.at_start, self.is_chained) = (true, true);
            }
            (_, Some(blocks)) if blocks.block(prefix).is_some() => {
                blocks.duration(prefix);
                self.at_start = false;
            }
            _ => {}
        }
    }

    /// In a chained stream a seek or damage may have passed over new headers, so the old ones are not trusted.
    pub fn reset(&mut self) {
        self.blocks = self.blocks.filter(|_| !self.is_chained);
        self.blocks.iter_mut().for_each(Vorbis::forget_previous);
        (self.at_start, self.identification) = (false, None);
    }
}
