//! The bit fields of MPEG's audio and video headers.

/// Reads fields from the high bit down. Each method returns `None` at the end of the data.
pub struct Bits<'a> {
    rest: &'a [u8],
    byte: u8,
    bits_left: u32,
    /// In a NAL unit, the number of zero bytes just read.
    zeros: Option<u8>,
}

impl<'a> Bits<'a> {
    pub fn new(bytes: &'a [u8]) -> Self {
        Self { rest: bytes, byte: 0, bits_left: 0, zeros: None }
    }

    /// For the payload of a NAL unit: emulation prevention bytes are skipped, and a start code ends the data.
    pub fn of_nal(payload: &'a [u8]) -> Self {
        Self { zeros: Some(0), ..Self::new(payload) }
    }

    fn next_byte(&mut self) -> Option<u8> {
        if self.zeros == Some(2) {
            match self.rest.first()? {
                0..=2 => return None,
                3 => (self.rest, self.zeros) = (&self.rest[1..], Some(0)),
                _ => {}
            }
        }
        let byte = *self.rest.split_off_first()?;
        self.zeros = self.zeros.map(|zeros| if byte == 0 { zeros + 1 } else { 0 });
        Some(byte)
    }

    pub fn flag(&mut self) -> Option<bool> {
        if self.bits_left == 0 {
            (self.byte, self.bits_left) = (self.next_byte()?, 8);
        }
        self.bits_left -= 1;
        Some(self.byte >> self.bits_left & 1 == 1)
    }

    /// A field of up to 32 bits.
    pub fn get(&mut self, count: u32) -> Option<u32> {
        (0..count).try_fold(0, |value, _| Some(value << 1 | u32::from(self.flag()?)))
    }

    pub fn skip(&mut self, count: u32) -> Option<()> {
        (0..count).try_for_each(|_| self.flag().map(drop))
    }

    /// Reads a flag, and skips `count` bits if it is set.
    pub fn skip_optional(&mut self, count: u32) -> Option<()> {
        if self.flag()? { self.skip(count) } else { Some(()) }
    }

    /// An unsigned Exp-Golomb code.
    pub fn ue(&mut self) -> Option<u32> {
        for zeros in 0..u32::BITS {
            if self.flag()? {
                return Some((1 << zeros | self.get(zeros)?) - 1);
            }
        }
        None
    }

    pub fn ue_up_to(&mut self, most: u32) -> Option<u32> {
        self.ue().filter(|&value| value <= most)
    }

    /// A signed Exp-Golomb code.
    pub fn se(&mut self) -> Option<i64> {
        let code = i64::from(self.ue()?);
        Some(if code & 1 == 1 { (code + 1) / 2 } else { -code / 2 })
    }

    /// Skips `count` Exp-Golomb codes, signed or not.
    pub fn skip_codes(&mut self, count: u32) -> Option<()> {
        (0..count).try_for_each(|_| self.ue().map(drop))
    }

    /// Reads a flag, and skips `count` Exp-Golomb codes if it is set.
    pub fn skip_optional_codes(&mut self, count: u32) -> Option<()> {
        if self.flag()? { self.skip_codes(count) } else { Some(()) }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_nal_unit_loses_its_escapes_and_ends_at_a_start_code() {
        let mut bits = Bits::of_nal(&[0, 0, 3, 1, 0, 0, 3, 0, 9, 0, 0, 1, 7]);
        let bytes: Vec<_> = std::iter::from_fn(|| bits.get(8)).collect();
        assert_eq!(bytes, [0, 0, 1, 0, 0, 0, 9, 0, 0]);
    }

    #[test]
    fn exp_golomb_codes() {
        let mut bits = Bits::new(&[0b1010_0110, 0b0100_0010, 0b1000_0000]);
        assert_eq!([bits.ue(), bits.ue(), bits.ue()], [Some(0), Some(1), Some(2)]);
        assert_eq!([bits.se(), bits.se(), bits.se()], [Some(2), Some(-2), None]);
        assert_eq!(Bits::new(&[0, 0, 0, 0, 0xFF, 0xFF, 0xFF, 0xFF, 0xFF]).ue(), None);
    }
}
