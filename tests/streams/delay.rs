//! The delay that a codec's headers state, against the order of the pictures that follow.

use nut::codec::decode_delay;
use nut::{Demux, Heap, Stream, TimeBase};

use crate::support::rows;
use crate::support::tools::{have, scratch};
use crate::{made_by_ffmpeg, open};

#[test]
fn the_delay_is_the_depth_to_which_pictures_are_reordered() {
    if !have("ffmpeg") {
        return;
    }
    let encoders = [
        ("libx264 -bf 0", 0),
        ("libx264 -bf 3 -b_strategy 0 -b-pyramid none", 1),
        ("libx264 -bf 3 -b_strategy 0", 2),
        ("libx264 -bf 3 -b_strategy 0 -bsf dump_extra", 2),
        ("libx265 -x265-params log-level=none:bframes=3:b-adapt=0", 2),
        ("mpeg4", 0),
        ("mpeg4 -bf 2", 1),
        ("mpeg2video -bf 2", 1),
        ("ffv1", 0),
    ];
    for (encoder, depth) in encoders {
        let arguments = format!("-f lavfi -i testsrc2=s=64x64:d=0.5 -c {encoder}");
        let file = made_by_ffmpeg(&scratch(), &arguments);
        let mut reader = open(&file);
        let frames = rows(&mut reader);
        let overtaken = |at: usize| frames[..at].iter().filter(|f| f.pts > frames[at].pts).count();
        assert_eq!((0..frames.len()).map(overtaken).max(), Some(depth as usize), "{encoder}");

        let delay = |stream, frame| decode_delay(stream, frame, Heap::GLOBAL).unwrap();
        let headerless = Stream::video(b"H264", TimeBase::MILLISECONDS, 64, 64);
        let in_band = encoder.ends_with("dump_extra");
        let stream = if in_band { &headerless } else { &reader.streams()[0] };
        assert_eq!(delay(stream, &frames[0].data), depth, "{encoder}");
        assert_eq!(delay(&headerless, &[]), 4);
    }
}
