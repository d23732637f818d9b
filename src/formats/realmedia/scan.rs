//! Finding packets and chunks where no header points to them.

use super::chunk::{CHUNK_HEADER, Chunk, LONG_PACKET_HEADER, PacketHeader};
use super::file_map::FileMap;
use crate::io::InputBuffer;
use crate::{Result, Source};

/// Neighbouring packets are taken to be less than this many milliseconds apart.
const MAX_GAP: u32 = 600_000;
/// How many packets in a row make a place trustworthy.
pub const SURE_RUN: usize = 4;

/// Moves `input` to `position`, which on a pipe must not lie behind.
pub fn go_to<S: Source>(input: &mut InputBuffer<S>, position: u64) -> Result<()> {
    match input.size() {
        _ if position < input.position() => input.seek_to(position),
        Some(size) if position > size => {
            input.refresh_size()?;
            if input.size() < Some(position) {
                Err(input.end_error())
            } else {
                input.skip_to(position)
            }
        }
        _ => input.skip_to(position),
    }
}

/// The packet at `at` in the window, if it is the first of `count` in a row, or of fewer that end their chunk.
/// Packets have no startcode, so only such a run tells them from the bytes of a payload.
pub fn run_of_packets<S: Source>(
    input: &mut InputBuffer<S>,
    file_map: &FileMap,
    mut at: usize,
    count: usize,
) -> Result<Option<PacketHeader>> {
    let mut first = None::<PacketHeader>;
    for _ in 0..count {
        let Some(bytes) = input.peek(at + LONG_PACKET_HEADER)?.get(at..) else { return Ok(None) };
        if bytes.len() < LONG_PACKET_HEADER || Chunk::is_known(bytes) {
            break;
        }
        let Some(header) = PacketHeader::parse(bytes) else { return Ok(None) };
        let is_near = first.get_or_insert(header).time.abs_diff(header.time) < MAX_GAP;
        if !is_near || header.len == header.body || !file_map.is_declared(header.number) {
            return Ok(None);
        }
        at += header.len;
    }
    Ok(first)
}

/// Advances `position` to the next known chunk or run of `count` packets, or else to `limit`.
/// Gives the first packet of a run. With a `count` of 0 only chunks are looked for.
pub fn search<S: Source>(
    input: &mut InputBuffer<S>,
    file_map: &FileMap,
    position: &mut u64,
    limit: u64,
    count: usize,
) -> Result<Option<PacketHeader>> {
    go_to(input, *position)?;
    while *position < limit {
        let bytes = input.fill(CHUNK_HEADER)?;
        if Chunk::is_known(bytes) {
            break;
        }
        if bytes[0] == 0
            && let Some(header) = run_of_packets(input, file_map, 0, count)?
        {
            return Ok(Some(header));
        }
        input.consume(1);
        *position += 1;
    }
    Ok(None)
}
