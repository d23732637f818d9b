//! The rules on a whole main header or stream header.

use std::collections::HashSet;

use super::findings::{Reporter, flag};
use crate::Class;
use crate::syntax::codes::{STREAM_LIMIT, VALUE_LIMIT, flag::STREAM_ID};
use crate::syntax::main_header::MainHeader;
use crate::syntax::stream_header::StreamHeader;

pub(super) fn check_main(main: &MainHeader, at: u64, report: &mut Reporter<'_>) {
    let mut seen = HashSet::new();
    if let Some(base) = main.time_bases.iter().find(|&base| !seen.insert(base)) {
        flag!(report, TIME_BASE_DUPLICATE, at, "the time base {base} is listed twice");
    }
    let (bases, streams) = (main.time_bases.len(), main.stream_count);
    if bases as u64 > streams {
        flag!(
            report,
            MANY_TIME_BASES,
            at,
            "there are more time bases ({bases}) than streams ({streams})"
        );
    }

    let codes = || main.codes.iter().enumerate();
    let values = main.codes.map(|code| {
        let (step, reserved) = (code.pts_delta.unsigned_abs(), code.reserved.into());
        [code.stream, code.size_mul, code.size_lsb, step, reserved, code.header_idx.into()]
    });
    let limits = [
        ("stream_id", STREAM_LIMIT),
        ("data_size_mul", VALUE_LIMIT),
        ("data_size_lsb", VALUE_LIMIT),
        ("absolute pts_delta", VALUE_LIMIT),
        ("reserved_count", 256),
        ("header_idx", 128),
    ];
    for (column, (name, limit)) in limits.into_iter().enumerate() {
        if let Some(byte) = values.iter().position(|row| row[column] >= limit) {
            flag!(
                report,
                FRAME_CODE_TABLE,
                at,
                "the {name} of frame code {byte} is {limit} or more"
            );
        }
    }
    if let Some(byte) = [0x00, 0xFF].into_iter().find(|&byte| main.codes[byte].is_valid()) {
        flag!(report, EDGE_FRAME_CODES, at, "frame code {byte:#04x} is valid, which hides damage");
    }
    let mut fixed_streams =
        codes().filter(|(_, code)| code.is_valid() && code.flags & STREAM_ID == 0);
    if let Some((byte, code)) =
        fixed_streams.find(|(_, code)| u64::from(code.stream) >= streams.max(1))
    {
        flag!(
            report,
            FRAME_CODE_STREAM,
            at,
            "frame code {byte} names stream {}, which does not exist",
            code.stream
        );
    }
}

pub(super) fn check_stream(header: &StreamHeader, at: u64, report: &mut Reporter<'_>) {
    let (id, stream, distance) = (header.id, &header.stream, header.pts_coding.max_distance);
    let second = stream.time_base.den().div_ceil(stream.time_base.num());
    if distance > second.into() {
        flag!(
            report,
            LARGE_MAX_PTS_DISTANCE,
            at,
            "stream {id} has a max_pts_distance of {distance}, over a second ({second})"
        );
    }
    let is_h264 = matches!(stream.class, Class::Video(_))
        && matches!(&*stream.tag, b"H264" | b"h264" | b"avc1");
    if is_h264 && !matches!(*stream.codec_data, [] | [0, 0, 1, ..] | [0, 0, 0, 1, ..]) {
        flag!(
            report,
            H264_BYTESTREAM,
            at,
            "the H.264 headers of stream {id} do not start with 00 00 01"
        );
    }
}
