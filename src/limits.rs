//! The bounds that a reader puts on its input.

/// The most that a reader accepts. Input beyond a limit fails with
/// [`ErrorKind::LimitExceeded`](crate::ErrorKind::LimitExceeded) before memory is spent on it.
///
/// ```
/// let limits = nut::Limits::default().with_streams(8).with_frame_bytes(1 << 24);
/// assert_eq!((limits.streams, limits.frame_bytes), (8, 1 << 24));
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Limits {
    /// Streams in a file.
    pub streams: usize,
    /// Bytes in one header, info or index packet, and in the side data of one frame.
    pub packet_bytes: usize,
    /// Bytes in one frame.
    pub frame_bytes: usize,
    /// Info packets after the headers, counted together with their fields.
    pub info_fields: usize,
}

impl Limits {
    /// The highest `decode_delay` of a stream, read or written. FFmpeg has the same bound.
    pub const DECODE_DELAY: u32 = 999;

    /// Sets [`streams`](Self::streams).
    #[must_use]
    pub const fn with_streams(self, streams: usize) -> Self {
        Self { streams, ..self }
    }

    /// Sets [`packet_bytes`](Self::packet_bytes).
    #[must_use]
    pub const fn with_packet_bytes(self, packet_bytes: usize) -> Self {
        Self { packet_bytes, ..self }
    }

    /// Sets [`frame_bytes`](Self::frame_bytes).
    #[must_use]
    pub const fn with_frame_bytes(self, frame_bytes: usize) -> Self {
        Self { frame_bytes, ..self }
    }

    /// Sets [`info_fields`](Self::info_fields).
    #[must_use]
    pub const fn with_info_fields(self, info_fields: usize) -> Self {
        Self { info_fields, ..self }
    }
}

impl Default for Limits {
    fn default() -> Self {
        Self {
            streams: 65_536,
            packet_bytes: 256 << 20,
            frame_bytes: i32::MAX as usize,
            info_fields: 1 << 20,
        }
    }
}
