//! The keyframes and the picture order count of H.264.

mod parameters;

use super::nal::{ParameterSets, nal_units, take_counted};
use super::order::{CodedPicture, Delay, Order, extend_count};
use crate::codec::bits::Bits;
use crate::{Heap, Result};
use parameters::{Counting, Pps, Sps};

const SLICE: u8 = 1;
const PARTITION_A: u8 = 2;
const IDR_SLICE: u8 = 5;
const SEI: u8 = 6;
const SPS: u8 = 7;
const PPS: u8 = 8;
const RECOVERY_POINT: u32 = 6;

pub struct H264 {
    length_size: Option<usize>,
    sps: ParameterSets<Sps>,
    pps: ParameterSets<Pps>,
    /// The delay that the latest picture's sequence parameter set states.
    pub delay: Delay,
    /// The count of the latest reference picture.
    previous_count: i64,
    /// The latest `frame_num`, without its wrapping.
    frame: u64,
}

impl H264 {
    /// `header` is an `avcC` record, NAL units with start codes, or empty.
    pub fn new(header: &[u8], heap: Heap) -> Result<Self> {
        let mut parser = Self {
            length_size: None,
            sps: ParameterSets::new(heap),
            pps: ParameterSets::new(heap),
            delay: Delay::AtLeast(0),
            previous_count: 0,
            frame: 0,
        };
        let [1, _, _, _, length_size, ref lists @ ..] = *header else {
            parser.parse(header)?;
            return Ok(parser);
        };
        parser.length_size = Some(usize::from(length_size & 3) + 1);
        let mut lists = lists;
        for count_mask in [0x1F, 0xFF] {
            for _ in 0..lists.split_off_first().map_or(0, |count| count & count_mask) {
                parser.store_parameters(take_counted(&mut lists, 2).unwrap_or_default())?;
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

    fn store_parameters(&mut self, unit: &[u8]) -> Result<()> {
        match unit.split_first().map(|(head, payload)| (head & 31, Bits::of_nal(payload))) {
            Some((SPS, mut bits)) => self.sps.store(Sps::parse(&mut bits)),
            Some((PPS, mut bits)) => self.pps.store(Pps::parse(&mut bits)),
            _ => Ok(()),
        }
    }

    /// Describes the first picture in `frame`. An intra picture that is neither an IDR picture nor a recovery point may
    /// or may not be a keyframe.
    pub fn parse(&mut self, frame: &[u8]) -> Result<CodedPicture> {
        let mut recovers = false;
        for unit in nal_units(frame, self.length_size) {
            let Some((head, payload)) = unit.split_first() else { continue };
            let bits = &mut Bits::of_nal(payload);
            match head & 31 {
                SEI => recovers |= find_recovery_point(bits).is_some(),
                SLICE | PARTITION_A | IDR_SLICE => {
                    let Some(slice) = Slice::parse(*head, bits) else {
                        return Ok(CodedPicture::UNREADABLE);
                    };
                    let (is_key, is_intra) = (slice.is_idr || recovers, slice.lists == 0);
                    let order = self.read_order(slice, is_key && is_intra, bits);
                    let key = (is_key || !is_intra).then_some(is_key);
                    return Ok(CodedPicture { key, order: order.unwrap_or(Order::Unknown) });
                }
                _ => self.store_parameters(unit)?,
            }
        }
        Ok(if self.length_size.is_none() && !frame.starts_with(&[0, 0]) {
            // With no start code, the units may follow lengths, whose size only the missing global header would tell.
            CodedPicture::UNREADABLE
        } else {
            CodedPicture::NONE
        })
    }

    /// Reads the rest of a slice header (7.3.3), and derives the picture's count (8.2.1).
    fn read_order(&mut self, slice: Slice, restarts: bool, bits: &mut Bits<'_>) -> Option<Order> {
        let pps = self.pps.get(bits.ue()?)?;
        let sps = self.sps.get(pps.sps)?;
        self.delay = sps.delay;
        bits.skip(2 * u32::from(sps.has_colour_planes))?;
        let frame_num = u64::from(bits.get(sps.frame_num_bits)?);
        let is_field = sps.may_have_fields && bits.flag()?;
        let is_bottom_field = is_field && bits.flag()?;
        if slice.is_idr {
            bits.skip_codes(1)?;
            (self.previous_count, self.frame) = (0, 0);
        }
        self.frame += frame_num.wrapping_sub(self.frame) & ((1 << sps.frame_num_bits) - 1);
        let has_bottom_delta = pps.has_bottom_delta && !is_field;
        let count = match &sps.counting {
            Counting::LowBits(low_bits) => {
                let count = extend_count(self.previous_count, bits.get(*low_bits)?, *low_bits);
                bits.skip_codes(has_bottom_delta.into())?;
                count
            }
            Counting::Cycle(cycle) => {
                let delta = if cycle.has_deltas { bits.se()? } else { 0 };
                bits.skip_codes((cycle.has_deltas && has_bottom_delta).into())?;
                let offset = if is_bottom_field { cycle.bottom_field_offset } else { 0 };
                cycle.expected(self.frame, slice.is_reference).wrapping_add(delta + offset)
            }
            Counting::DecodingOrder => return Some(Order::Restart(0)),
        };
        if slice.is_reference {
            if !slice.is_idr && slice.find_reset(sps, pps, bits).is_some() {
                (self.previous_count, self.frame) = (0, 0);
                return Some(Order::Restart(0));
            }
            self.previous_count = count;
        }
        Some(Order::by_count(count, restarts))
    }
}

#[derive(Clone, Copy)]
struct Slice {
    is_idr: bool,
    is_reference: bool,
    /// The lists of reference pictures that it predicts from: 0 if intra, 1 for P and 2 for B.
    lists: usize,
}

impl Slice {
    /// Reads up to `slice_type`. `head` is the header of the NAL unit.
    fn parse(head: u8, bits: &mut Bits<'_>) -> Option<Self> {
        bits.skip_codes(1)?;
        let lists = [1, 2, 0, 1, 0][bits.ue_up_to(9)? as usize % 5];
        Some(Self { is_idr: head & 31 == IDR_SLICE, is_reference: head >> 5 != 0, lists })
    }

    /// Looks for memory management operation 5, which resets the count. `bits` follow the fields of the count.
    fn find_reset(self, sps: &Sps, pps: &Pps, bits: &mut Bits<'_>) -> Option<()> {
        let mut prediction = pps.prediction?;
        bits.skip_codes(prediction.has_redundant_count.into())?;
        bits.skip((self.lists == 2).into())?;
        let references = &mut prediction.references[..self.lists];
        if self.lists > 0 && bits.flag()? {
            for count in references.iter_mut() {
                *count = bits.ue_up_to(31)? + 1;
            }
        }
        for _ in 0..self.lists {
            // `ref_pic_list_modification`, which operation 3 ends.
            let is_modified = bits.flag()?;
            while is_modified && bits.ue_up_to(3)? != 3 {
                bits.skip_codes(1)?;
            }
        }
        if self.lists > 0 && prediction.has_weights[self.lists - 1] {
            bits.skip_codes(1 + u32::from(sps.has_chroma))?;
            for _ in 0..references.iter().sum() {
                bits.skip_optional_codes(2)?;
                if sps.has_chroma {
                    bits.skip_optional_codes(4)?;
                }
            }
        }
        bits.flag()?.then_some(())?;
        loop {
            match bits.ue_up_to(6)? {
                0 => return None,
                5 => return Some(()),
                operation => bits.skip_codes(if operation == 3 { 2 } else { 1 })?,
            }
        }
    }
}

/// Looks through the messages of an SEI unit.
fn find_recovery_point(bits: &mut Bits<'_>) -> Option<()> {
    let number = |bits: &mut Bits<'_>| {
        let mut sum = 0u32;
        loop {
            let byte = bits.get(8)?;
            sum = sum.checked_add(byte)?;
            if byte < 0xFF {
                return Some(sum);
            }
        }
    };
    while number(bits)? != RECOVERY_POINT {
        let len = number(bits)?;
        bits.skip(len.checked_mul(8)?)?;
    }
    Some(())
}
