//! The sequence and picture parameter sets (H.264 7.3.2 and E.1), as far as a slice header depends on them.

use crate::codec::bits::Bits;
use crate::codec::picture::order::Delay;

const PROFILES_WITH_CHROMA_FORMAT: [u32; 14] =
    [44, 83, 86, 100, 110, 118, 122, 128, 134, 135, 138, 139, 144, 244];
const MAX_SPS_ID: u32 = 31;
const MAX_REORDERED: u32 = 16;
const EXTENDED_ASPECT: u32 = 255;
/// The longest cycle of reference frames that is read. The standard allows 255, and encoders use one or two.
const MAX_CYCLE: usize = 8;

/// `pic_order_cnt_type`
#[derive(Clone, Copy)]
pub enum Counting {
    /// Each slice has this many low bits of its count.
    LowBits(u32),
    Cycle(Cycle),
    DecodingOrder,
}

/// Counts that follow from `frame_num`.
#[derive(Clone, Copy)]
pub struct Cycle {
    pub has_deltas: bool,
    non_reference_offset: i64,
    pub bottom_field_offset: i64,
    len: usize,
    /// The running sums of `offset_for_ref_frame`.
    sums: [i64; MAX_CYCLE],
}

impl Cycle {
    fn parse(bits: &mut Bits<'_>) -> Option<Self> {
        let (has_deltas, non_reference_offset) = (!bits.flag()?, bits.se()?);
        let (bottom_field_offset, len) = (bits.se()?, bits.ue()? as usize);
        let (mut sums, mut sum) = ([0; MAX_CYCLE], 0);
        for slot in sums.get_mut(..len)? {
            sum += bits.se()?;
            *slot = sum;
        }
        Some(Self { has_deltas, non_reference_offset, bottom_field_offset, len, sums })
    }

    /// `expectedPicOrderCnt` of 8.2.1.2, for the frame number `frame` without its wrapping.
    pub fn expected(&self, frame: u64, is_reference: bool) -> i64 {
        let (len, offset) = (self.len as u64, self.non_reference_offset);
        let by_cycle = match frame.checked_sub(1 + u64::from(!is_reference)) {
            Some(step) if len > 0 => ((step / len) as i64)
                .wrapping_mul(self.sums[self.len - 1])
                .wrapping_add(self.sums[(step % len) as usize]),
            _ => 0,
        };
        by_cycle.wrapping_add(if is_reference { 0 } else { offset })
    }
}

#[derive(Clone, Copy)]
pub struct Sps {
    pub has_colour_planes: bool,
    pub has_chroma: bool,
    pub frame_num_bits: u32,
    pub counting: Counting,
    pub may_have_fields: bool,
    pub delay: Delay,
}

impl Sps {
    pub fn parse(bits: &mut Bits<'_>) -> Option<(u32, Self)> {
        let (profile, id) = (bits.get(24)? >> 16, bits.ue_up_to(MAX_SPS_ID)?);
        let (mut chroma_format, mut has_colour_planes) = (1, false);
        if PROFILES_WITH_CHROMA_FORMAT.contains(&profile) {
            chroma_format = bits.ue()?;
            has_colour_planes = chroma_format == 3 && bits.flag()?;
            // The bit depths and the bypass of the transform.
            bits.skip_codes(2)?;
            bits.skip(1)?;
            if bits.flag()? {
                let lists = if chroma_format == 3 { 12 } else { 8 };
                (0..lists).try_for_each(|list| skip_scaling_list(bits, list))?;
            }
        }
        let frame_num_bits = bits.ue_up_to(12)? + 4;
        let counting = match bits.ue_up_to(2)? {
            0 => Counting::LowBits(bits.ue_up_to(12)? + 4),
            1 => Counting::Cycle(Cycle::parse(bits)?),
            _ => Counting::DecodingOrder,
        };
        // The number of reference frames, whether `frame_num` has gaps, and the size.
        bits.skip_codes(1)?;
        bits.skip(1)?;
        bits.skip_codes(2)?;
        let may_have_fields = !bits.flag()?;
        let delay = match (read_reordered(bits, may_have_fields), counting) {
            // The number counts frames, and a container may store each field by itself.
            (Some(frames), _) if may_have_fields => Delay::AtLeast(frames),
            (Some(frames), _) => Delay::Exactly(frames),
            (None, Counting::DecodingOrder) => Delay::Exactly(0),
            (None, _) => Delay::AtLeast(0),
        };
        let has_chroma = chroma_format != 0 && !has_colour_planes;
        let sps = Self {
            has_colour_planes,
            has_chroma,
            frame_num_bits,
            counting,
            may_have_fields,
            delay,
        };
        Some((id, sps))
    }
}

fn skip_scaling_list(bits: &mut Bits<'_>, list: u32) -> Option<()> {
    let (mut left, mut scale) = (if list < 6 { 16 } else { 64 } * u32::from(bits.flag()?), 8);
    while left > 0 && scale != 0 {
        (left, scale) = (left - 1, (scale + bits.se()?) & 0xFF);
    }
    Some(())
}

/// `max_num_reorder_frames`, which is near the end of the optional VUI. `bits` follow `frame_mbs_only_flag`.
fn read_reordered(bits: &mut Bits<'_>, may_have_fields: bool) -> Option<u32> {
    // Adaptive fields, direct inference, and cropping.
    bits.skip(u32::from(may_have_fields) + 1)?;
    bits.skip_optional_codes(4)?;
    bits.flag()?.then_some(())?;
    if bits.flag()? && bits.get(8)? == EXTENDED_ASPECT {
        bits.skip(32)?;
    }
    // Overscan, the signal's type and colours, the chroma location, and timing.
    bits.skip_optional(1)?;
    if bits.flag()? {
        bits.skip(4)?;
        bits.skip_optional(24)?;
    }
    bits.skip_optional_codes(2)?;
    bits.skip_optional(65)?;
    let has_hrd = skip_hrd(bits)? | skip_hrd(bits)?;
    // `low_delay_hrd_flag` and `pic_struct_present_flag`, and then the bitstream restrictions.
    bits.skip(u32::from(has_hrd) + 1)?;
    bits.flag()?.then_some(())?;
    bits.skip(1)?;
    bits.skip_codes(4)?;
    bits.ue_up_to(MAX_REORDERED)
}

/// Skips optional `hrd_parameters`, and returns whether they were there.
fn skip_hrd(bits: &mut Bits<'_>) -> Option<bool> {
    let is_present = bits.flag()?;
    if is_present {
        let buffers = bits.ue_up_to(31)? + 1;
        bits.skip(8)?;
        (0..buffers).try_for_each(|_| bits.skip_codes(2).and(bits.skip(1)))?;
        bits.skip(20)?;
    }
    Some(is_present)
}

#[derive(Clone, Copy)]
pub struct Pps {
    pub sps: u32,
    pub has_bottom_delta: bool,
    /// `None` with slice groups, whose map comes first and is not read.
    pub prediction: Option<Prediction>,
}

#[derive(Clone, Copy)]
pub struct Prediction {
    /// The usual lengths of the two lists of reference pictures.
    pub references: [u32; 2],
    /// Whether P and B slices have tables of weights.
    pub has_weights: [bool; 2],
    pub has_redundant_count: bool,
}

impl Pps {
    pub fn parse(bits: &mut Bits<'_>) -> Option<(u32, Self)> {
        let (id, sps, has_bottom_delta) = (bits.ue_up_to(255)?, bits.ue()?, bits.get(2)? & 1 == 1);
        Some((id, Self { sps, has_bottom_delta, prediction: Prediction::parse(bits) }))
    }
}

impl Prediction {
    fn parse(bits: &mut Bits<'_>) -> Option<Self> {
        bits.ue_up_to(0)?;
        let references = [bits.ue_up_to(31)? + 1, bits.ue_up_to(31)? + 1];
        let has_weights = [bits.flag()?, bits.get(2)? == 1];
        // Three quantisers, deblocking control and constrained intra prediction.
        bits.skip_codes(3)?;
        bits.skip(2)?;
        Some(Self { references, has_weights, has_redundant_count: bits.flag()? })
    }
}
