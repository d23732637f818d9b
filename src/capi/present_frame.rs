//! What is kept of the frame that the host was given last.

/// What is kept of a frame for later calls.
#[derive(Clone, Copy)]
pub struct Details {
    pub stream: usize,
    pub len: usize,
    pub dts: Option<u64>,
    pub position: u64,
    pub after_loss: bool,
}
