//! What is kept of the frame that the host was given last.

/// What the calls after `nut_read_next_packet` need to know of its frame.
#[derive(Clone, Copy)]
pub struct PresentFrame {
    pub stream: usize,
    pub len: usize,
    pub dts: Option<u64>,
    pub position: u64,
    pub after_loss: bool,
}
