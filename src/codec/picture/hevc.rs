//! The keyframes and the picture order count of HEVC.

use super::nal::{ParameterSets, nal_units, take_counted};
use super::order::{CodedPicture, Delay, Order, extend_count};
use crate::codec::bits::Bits;
use crate::{Heap, Result};

const SPS: u8 = 33;
const PPS: u8 = 34;
/// Where an `hvcC` record has the size of a length. The number of its arrays follows.
const LENGTH_SIZE_AT: usize = 21;
const PROFILE_BITS: u32 = 88;
const LEVEL_BITS: u32 = 8;

#[derive(Clone, Copy)]
struct Sps {
    has_colour_planes: bool,
    count_bits: u32,
    reordered: u32,
}

impl Sps {
    /// H.265 7.3.2.2
    fn parse(bits: &mut Bits<'_>) -> Option<(u32, Self)> {
        let sub_layers = bits.get(8)? >> 1 & 7;
        bits.skip(PROFILE_BITS + LEVEL_BITS)?;
        // Two flags for each sub-layer tell whether it has a profile and a level of its own.
        let present = if sub_layers > 0 { bits.get(16)? >> (16 - 2 * sub_layers) } else { 0 };
        bits.skip((present & 0xAAAA).count_ones() * PROFILE_BITS)?;
        bits.skip((present & 0x5555).count_ones() * LEVEL_BITS)?;
        let id = bits.ue_up_to(15)?;
        let has_colour_planes = bits.ue()? == 3 && bits.flag()?;
        // The size, the conformance window and the bit depths.
        bits.skip_codes(2)?;
        bits.skip_optional_codes(4)?;
        bits.skip_codes(2)?;
        let count_bits = bits.ue_up_to(12)? + 4;
        // The buffering of the lower sub-layers, and the buffer size of the highest.
        let lower = if bits.flag()? { sub_layers } else { 0 };
        bits.skip_codes(3 * lower + 1)?;
        Some((id, Self { has_colour_planes, count_bits, reordered: bits.ue_up_to(16)? }))
    }
}

#[derive(Clone, Copy)]
struct Pps {
    sps: u32,
    has_output_flag: bool,
    extra_slice_bits: u32,
}

impl Pps {
    /// H.265 7.3.2.3
    fn parse(bits: &mut Bits<'_>) -> Option<(u32, Self)> {
        let (id, sps, has_output_flag) = (bits.ue_up_to(63)?, bits.ue()?, bits.get(2)? & 1 == 1);
        Some((id, Self { sps, has_output_flag, extra_slice_bits: bits.get(3)? }))
    }
}

/// The header of a NAL unit.
#[derive(Clone, Copy)]
struct Head {
    kind: u8,
    temporal_id_plus1: u8,
}

impl Head {
    /// `None` for a unit of a layer other than the base.
    fn parse(unit: &[u8]) -> Option<(Self, Bits<'_>)> {
        let ([first, second], payload) = unit.split_first_chunk()?;
        let head = Self { kind: first >> 1, temporal_id_plus1: second & 7 };
        (first & 1 == 0 && second >> 3 == 0).then(|| (head, Bits::of_nal(payload)))
    }

    fn is_slice(self) -> bool {
        self.kind < 32
    }

    fn is_random_access(self) -> bool {
        matches!(self.kind, 16..=23)
    }

    fn is_idr(self) -> bool {
        matches!(self.kind, 19 | 20)
    }

    /// Whether later counts are relative to this picture's: it is of the lowest sub-layer, a reference, and not leading.
    fn anchors_count(self) -> bool {
        self.temporal_id_plus1 == 1 && (matches!(self.kind, 1 | 3 | 5) || self.is_random_access())
    }
}

pub struct Hevc {
    length_size: Option<usize>,
    sps: ParameterSets<Sps>,
    pps: ParameterSets<Pps>,
    /// The delay that the latest picture's sequence parameter set states.
    pub delay: Delay,
    previous_count: i64,
}

impl Hevc {
    /// `header` is an `hvcC` record, NAL units with start codes, or empty.
    pub fn new(header: &[u8], heap: Heap) -> Result<Self> {
        let (sps, pps) = (ParameterSets::new(heap), ParameterSets::new(heap));
        let mut parser =
            Self { length_size: None, sps, pps, delay: Delay::AtLeast(0), previous_count: 0 };
        let record = header.get(LENGTH_SIZE_AT..).filter(|_| !matches!(header, [0, 0, 0 | 1, ..]));
        let Some([length_size, array_count, arrays @ ..]) = record else {
            parser.parse(header)?;
            return Ok(parser);
        };
        parser.length_size = Some(usize::from(length_size & 3) + 1);
        let mut arrays = arrays;
        for _ in 0..*array_count {
            let Some(&[_, high, low]) = arrays.split_off(..3) else { break };
            let units = std::iter::from_fn(|| take_counted(&mut arrays, 2));
            for (head, bits) in
                units.take(u16::from_be_bytes([high, low]).into()).filter_map(Head::parse)
            {
                parser.store_parameters(head, bits)?;
            }
        }
        Ok(parser)
    }

    pub fn try_clone(&self) -> Result<Self> {
        Ok(Self { sps: self.sps.try_clone()?, pps: self.pps.try_clone()?, ..*self })
    }

    pub fn allocated(&self) -> usize {
        self.sps.allocated() + self.pps.allocated()
    }

    fn store_parameters(&mut self, head: Head, mut bits: Bits<'_>) -> Result<()> {
        match head.kind {
            SPS => self.sps.store(Sps::parse(&mut bits)),
            PPS => self.pps.store(Pps::parse(&mut bits)),
            _ => Ok(()),
        }
    }

    /// Describes the first picture in `frame`.
    pub fn parse(&mut self, frame: &[u8]) -> Result<CodedPicture> {
        for (head, mut bits) in nal_units(frame, self.length_size).filter_map(Head::parse) {
            if head.is_slice() {
                let order = self.read_order(head, &mut bits).unwrap_or(Order::Unknown);
                return Ok(CodedPicture { key: Some(head.is_random_access()), order });
            }
            self.store_parameters(head, bits)?;
        }
        Ok(CodedPicture::NONE)
    }

    /// Reads the header of a picture's first slice (7.3.6.1), and derives its count (8.3.1).
    fn read_order(&mut self, head: Head, bits: &mut Bits<'_>) -> Option<Order> {
        bits.flag()?.then_some(())?;
        bits.skip(head.is_random_access().into())?;
        let pps = self.pps.get(bits.ue()?)?;
        let sps = self.sps.get(pps.sps)?;
        self.delay = Delay::Exactly(sps.reordered);
        bits.skip(pps.extra_slice_bits)?;
        bits.skip_codes(1)?;
        bits.skip(u32::from(pps.has_output_flag) + 2 * u32::from(sps.has_colour_planes))?;
        let low = if head.is_idr() { 0 } else { bits.get(sps.count_bits)? };
        let count = extend_count(self.previous_count, low, sps.count_bits);
        if head.anchors_count() {
            self.previous_count = count;
        }
        Some(Order::by_count(count, head.is_random_access()))
    }
}
