//! Packets as they stand in the input. Nothing here consumes a packet, so each call can be repeated.

use crate::io::InputBuffer;
use crate::syntax::packet::{self, MAX_UNCHECKED, PacketHeader};
use crate::syntax::{Cursor, FILE_ID, Fault};
use crate::{Error, ErrorKind, Limits, Result, Source};

/// The shortest syncpoint with a frame after it. A search on a pipe can ask for this much and delay no frame.
const SHORTEST_RESTART: usize = 16;
/// A search that has gone on for more bytes than this asks for larger reads, which may delay the first frame after it.
const PROMPT_SEARCH: u64 = 64 << 10;
/// Real syncpoints have a body of under 32 bytes. A search spends no time on the checksum of a much longer one.
const LONGEST_SYNCPOINT: u64 = 256;

/// After this many false startcodes, a packet whose body holds its own startcode is refused without a checksum.
/// Overlapping packets could otherwise have each byte summed hundreds of times.
const FALSE_STARTS: usize = 8;

/// Runs `parse` on the window from `offset`, fetching no more bytes than it asks for.
#[inline]
pub fn parse_at<S: Source, T>(
    input: &mut InputBuffer<S>,
    offset: usize,
    mut parse: impl FnMut(&mut Cursor<'_>) -> Result<T, Fault>,
) -> Result<(T, usize)> {
    let mut needed = 1;
    loop {
        let mut cursor = Cursor::new(&input.fill(offset.saturating_add(needed))?[offset..]);
        match parse(&mut cursor) {
            Ok(unit) => return Ok((unit, cursor.offset())),
            Err(Fault::Short(len)) => needed = len,
            Err(Fault::Bad(error)) => return Err(error),
        }
    }
}

/// The header of the packet at `offset` in the window, once a checksum has vouched for its length.
pub fn verified_header<S: Source>(
    input: &mut InputBuffer<S>,
    offset: usize,
) -> Result<PacketHeader> {
    let (header, _) = parse_at(input, offset, PacketHeader::parse)?;
    if header.forward_ptr <= MAX_UNCHECKED {
        header.body(&input.fill(offset + header.total_len() as usize)?[offset..])?;
    }
    Ok(header)
}

/// The body of the packet that starts the window, and its checksum. `header` is from [`verified_header`].
pub fn body<'a, S: Source>(
    input: &'a mut InputBuffer<S>,
    header: &PacketHeader,
    limits: &Limits,
) -> Result<(&'a [u8], u32)> {
    let len = usize::try_from(header.total_len())
        .ok()
        .filter(|_| header.forward_ptr - 4 <= limits.packet_bytes as u64);
    let len =
        len.ok_or(Error::limit(&"a header, info or index packet is larger than the limit"))?;
    let packet = &input.fill(len)?[..len];
    let (body, checksum) = packet[header.len..].split_last_chunk().unwrap_or((&[], &[0; 4]));
    if header.forward_ptr > MAX_UNCHECKED {
        header.body(packet)?;
    }
    Ok((body, u32::from_be_bytes(*checksum)))
}

/// The length of the packet that starts the window, if it is whole and has a checksum on that length; else 0.
pub fn long_packet_len<S: Source>(input: &InputBuffer<S>) -> u64 {
    let header = PacketHeader::parse(&mut Cursor::new(input.window())).ok();
    let len = header
        .filter(|header| header.forward_ptr > MAX_UNCHECKED)
        .map_or(0, |header| header.total_len());
    if len <= input.window().len() as u64 { len } else { 0 }
}

/// The body of the syncpoint that starts `bytes`, if all of it is there and its checksum is right.
pub fn whole_syncpoint(bytes: &[u8]) -> Option<(PacketHeader, &[u8])> {
    let header = PacketHeader::parse(&mut Cursor::new(bytes)).ok()?;
    let whole = header.forward_ptr <= LONGEST_SYNCPOINT && header.total_len() <= bytes.len() as u64;
    Some((header, whole.then(|| header.body(bytes).ok())??))
}

/// Whether the file id stands at `offset` in the window. It reads on only while the bytes match.
pub fn is_file_id<S: Source>(input: &mut InputBuffer<S>, offset: usize) -> Result<bool> {
    for len in 1..=FILE_ID.len() {
        if input.peek(offset + len)?.get(offset..offset + len) != Some(&FILE_ID[..len]) {
            return Ok(false);
        }
    }
    Ok(true)
}

/// Consumes input up to the next intact syncpoint or main header, and returns its startcode.
/// It gives `None` at or beyond position `end`. The search began at `began`.
pub fn find_restart<S: Source>(
    input: &mut InputBuffer<S>,
    began: u64,
    end: u64,
) -> Result<Option<u64>> {
    let mut false_starts = 0usize;
    while input.position() < end {
        if input.window().len() < SHORTEST_RESTART {
            let extra = (input.position().saturating_sub(began.saturating_add(PROMPT_SEARCH)) / 16)
                .min(32 << 10);
            if let Err(error) = input.fill(SHORTEST_RESTART + extra as usize)
                && input.window().len() < SHORTEST_RESTART
            {
                return Err(error);
            }
        }
        let reach =
            usize::try_from((end - input.position()).saturating_add(7)).unwrap_or(usize::MAX);
        let window = &input.window()[..input.window().len().min(reach)];
        let Some(at) =
            packet::find_startcode(window, |code| matches!(code, packet::SYNCPOINT | packet::MAIN))
        else {
            input.consume(window.len() - 7);
            continue;
        };
        input.consume(at);
        match restart_here(input, false_starts > FALSE_STARTS) {
            Ok(Some(startcode)) => return Ok(Some(startcode)),
            // A length that reaches past the end is false if another startcode lies within it.
            Err(error) if error.kind() == ErrorKind::Eof && has_later_startcode(input) => {}
            Err(error) if !error.is_damage() => return Err(error),
            _ => {}
        }
        input.consume(1);
        false_starts = false_starts.saturating_add(1);
    }
    Ok(None)
}

fn restart_here<S: Source>(
    input: &mut InputBuffer<S>,
    refuses_nested: bool,
) -> Result<Option<u64>> {
    let (header, _) = parse_at(input, 0, PacketHeader::parse)?;
    if header.startcode == packet::SYNCPOINT && header.forward_ptr > LONGEST_SYNCPOINT {
        return Ok(None);
    }
    if refuses_nested && header.forward_ptr <= MAX_UNCHECKED {
        let len = header.total_len() as usize;
        if packet::find_startcode(&input.fill(len)?[1..len], |code| code == header.startcode)
            .is_some()
        {
            return Ok(None);
        }
    }
    verified_header(input, 0).map(|header| Some(header.startcode))
}

/// Whether the window holds a startcode after its first byte.
pub fn has_later_startcode<S: Source>(input: &InputBuffer<S>) -> bool {
    packet::find_startcode(input.window().get(1..).unwrap_or_default(), packet::is_known).is_some()
}
