//! What the header of a picture, and of its stream, tells of the order of display.

/// Where a picture is shown among those decoded before it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Order {
    /// It begins a run of pictures that are all shown after the earlier ones. The run is shown by rising count.
    Restart(i64),
    /// It has this count in the present run.
    Count(i64),
    /// The frame has no picture, or its codec never reorders.
    AsDecoded,
    /// The codec reorders, and this picture's place cannot be read.
    Unknown,
}

impl Order {
    /// For codecs in which a B-frame is shown just before the latest reference picture.
    pub fn by_type(is_b_frame: bool) -> Self {
        if is_b_frame { Self::Count(0) } else { Self::Restart(1) }
    }

    pub fn by_count(count: i64, restarts: bool) -> Self {
        if restarts { Self::Restart(count) } else { Self::Count(count) }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct CodedPicture {
    /// Whether decoding can start here, if the bitstream tells.
    pub key: Option<bool>,
    pub order: Order,
}

impl CodedPicture {
    pub const UNREADABLE: Self = Self { key: None, order: Order::Unknown };
    /// A frame that holds only headers or padding.
    pub const NONE: Self = Self { key: Some(false), order: Order::AsDecoded };
}

/// How many pictures a decoder holds back, as far as the stream's headers tell.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Delay {
    Exactly(u32),
    /// The pictures themselves may show that it is more.
    AtLeast(u32),
}

/// The picture order count that has the `bits` low bits `low`, and is nearest to `previous`.
pub fn extend_count(previous: i64, low: u32, bits: u32) -> i64 {
    let range = 1 << bits;
    let ahead = i64::from(low).wrapping_sub(previous) & (range - 1);
    previous.wrapping_add(if ahead > range / 2 { ahead - range } else { ahead })
}
