//! Valid files, at the edges of the rules.

use nut::Memory;

use crate::support::Dice;
use crate::support::build::*;
use crate::{
    assert_errors, blank, clean, closing, delta, error_rules, fill_to, key, opening, realtime, run,
    run_on, with_end, with_frames, with_headers,
};

#[test]
fn a_clean_file_has_no_finding() {
    let (findings, summary) = run(&clean());
    assert_eq!(findings, []);
    assert!(summary.is_valid() && summary.has_index);
    assert_eq!(
        (summary.version, summary.streams, summary.frames, summary.syncpoints),
        (Some(3), 2, 9, 3)
    );
    assert_eq!((summary.bytes, summary.skipped_bytes), (clean().len() as u64, 0));
    assert_eq!(run(&with_end(|file| file.headers().headers())).0, []);
    assert_eq!(run(&blank().headers().finish()).0, []);
    assert_eq!(run(&with_frames(|file| fill_to(file, 4096).headers().sync(140, 2))).0, []);
}

#[test]
fn values_at_their_limits_are_valid() {
    let bytes = with_headers(|file| {
        let more = vec![signed(32_767), 127, 5];
        let edge = Run {
            mul: 16_383,
            size: 16_383,
            pts_delta: -16_383,
            stream: 249,
            reserved: 255,
            more,
            ..Run::new(STREAM_ID, 1)
        };
        file.main.runs.insert(2, edge);
        file.main.elision = Some([vec![vec![1; 255]; 4], vec![vec![1; 4]]].concat());
        file.streams[0].format = vec![1, 1, 4, 3, 18];
        file.streams[1].fourcc = vec![0x55, 0];
        file.info[0].fields.push(binary_field(
            &[b"X-", &[b'a'; 61][..]].concat(),
            b"five5",
            b"\0\xFF",
        ));
        file.info.extend([
            Info::chapter(2, 0, 10),
            Info::chapter(1, 10, 5),
            Info::chapter(3, 12, 0),
            Info::chapter(-9, 0, 99),
        ]);
    });
    assert_eq!(run(&bytes).0, []);
    let bytes = with_frames(|file| {
        file.raw(&stuffed_packet(UNKNOWN, 8, b"new"))
            .frame(Frame { stuffing: 8, ..delta(0, 1120).without(CHECKSUM) });
        file.raw(&Info::text(b"Title", "東京".as_bytes()).packet());
        file.sync(1120, 2).frame(Frame::new(0, 1130, &[0; 65_536]).without(CHECKSUM)).sync(1130, 2)
    });
    assert_eq!(run(&bytes).0, []);
}

#[test]
fn max_distance_is_counted_to_the_byte() {
    for (extra, rules) in [(0, &[][..]), (1, &["max-distance"])] {
        let bytes = with_frames(|file| {
            let used = file.position() - file.index.syncpoints[2];
            let header = Frame::new(0, 130, &[0; 20_000]).bytes().len() - 20_000;
            file.frame(Frame::new(0, 130, &vec![0; 32_768 - used as usize - header + extra]))
                .sync(130, 2)
        });
        assert_errors(&bytes, rules);
    }
}

#[test]
fn a_payload_may_hold_startcodes() {
    let inner = clean().repeat(65_536 / clean().len());
    let bytes = with_frames(|file| {
        file.frame(Frame::new(0, 130, &clean()).without(CHECKSUM));
        file.sync(130, 2).frame(Frame::new(0, 140, &inner).without(CHECKSUM)).sync(140, 2)
    });
    assert_eq!(run(&bytes).0, []);
}

#[test]
fn the_end_of_the_main_header_is_optional_in_every_version() {
    for version in 2..=4 {
        for (elision, flags) in [(None, None), (Some(vec![]), None), (Some(vec![]), Some(0))] {
            assert_errors(
                &with_headers(|file| file.main = Main { version, elision, flags, ..Main::new(2) }),
                &[],
            );
        }
    }
}

#[test]
fn elided_bytes_are_not_stored_up_to_4096() {
    let mut file = blank();
    file.main.elision = Some(vec![vec![1; 6]]);
    let elided = |size_msb, stored| Frame {
        header_idx: 1,
        size_msb,
        ..Frame::new(0, 130, &vec![0; stored]).with(HEADER_IDX)
    };
    opening(file.headers()).frame(elided(6, 0)).frame(elided(4096, 4090)).frame(elided(4097, 4097));
    assert_eq!(run(&closing(&mut file).finish()).0, []);
}

#[test]
fn where_no_back_pointer_is_defined_the_customary_ones_pass() {
    // Stream 1 has no keyframe yet, and stream 0 has its last after syncpoint 1.
    let waiting = |back| {
        let mut file = blank();
        file.headers().sync(0, 0).frame(key(0, 0)).sync(10, 0).frame(key(0, 10));
        file.sync(20, 1).frame(delta(0, 20)).sync(30, 1).frame(delta(0, 30)).sync(40, back).finish()
    };
    // Both streams are at EOR.
    let ended = |back| with_end(|file| file.sync(9000, back).headers().headers());
    for back in [0, 1, 3, 4] {
        assert_errors(&waiting(back), &[]);
    }
    assert_errors(&waiting(2), &["back-pointer"]);
    for back in [0, 2, 3] {
        assert_errors(&ended(back), &[]);
    }
    assert_errors(&ended(1), &["back-pointer"]);
}

#[test]
fn a_keyframe_that_the_index_cannot_code_may_be_left_out() {
    for (entry, rules) in
        [(Some((120, None)), &[][..]), (None, &[]), (Some((121, None)), &["index-keyframes"])]
    {
        let bytes = with_frames(|file| {
            file.sync(120, 2).frame(key(1, 120)).sync(120, 2).index.entries[1][4] = entry;
            file
        });
        assert_errors(&bytes, rules);
    }
}

#[test]
fn an_index_at_the_front_may_be_padded() {
    let build = |front: &Index| {
        let mut file = blank();
        let padded = Index { stuffing: 100 - front.packet().len(), ..front.clone() };
        closing(opening(file.headers().raw(&padded.packet())));
        file
    };
    let index = build(&Index::default()).index;
    assert_eq!(run(&build(&index).finish()).0, []);
}

#[test]
fn a_real_time_stream_needs_no_copies_and_may_change_its_info() {
    let mut file = blank();
    opening(file.headers()).raw(&Info::text(b"Title", b"next").packet());
    file.raw(&Info::chapter(7, 0, 0).packet())
        .frame(key(1, 130))
        .raw(&Info::chapter(7, 0, 130).packet());
    assert_eq!(run_on(Memory(&file.bytes), &realtime()).0, []);
    assert_errors(
        &file.bytes,
        &["chapter-id", "chapter-region", "header-at-end", "header-copies", "info-repeated"],
    );
    file.frame(key(0, 125));
    assert_eq!(error_rules(&run_on(Memory(&file.bytes), &realtime()).0), ["pts-order"]);
}

#[test]
fn version_4_has_its_modes_and_side_data() {
    let lists = [field_list(&[unsigned_field(b"SkipStart", 312)]), field_list(&[])].concat();
    let mut file = blank();
    (file.main.version, file.main.flags) = (4, Some(3));
    file.headers()
        .sync_with(0, 0, &v(0))
        .frame(Frame::key(1, 0, &[&lists[..], b"sound"].concat()).with(SIDE_DATA));
    file.frame(Frame::key(0, 0, &[0; 70_000]).without(CHECKSUM)).headers().frame(delta(0, 40));
    file.frame(Frame::key(1, 50, &lists).with(EOR | SIDE_DATA));
    assert_eq!(run(&file.bytes).0, []);
}

/// A keyframe or another frame, as the search below sees it.
struct Past {
    stream: u64,
    pts: u64,
    flags: u64,
    syncpoint: usize,
}

/// The back pointer's target by the letter of the specification, if there is one.
fn target(past: &[Past], syncpoints: usize, streams: u64, time: u64) -> Option<usize> {
    let of = |stream| past.iter().filter(move |frame| frame.stream == stream);
    let relevant: Vec<_> = (0..streams)
        .filter(|&stream| of(stream).next_back().is_none_or(|frame| frame.flags & EOR == 0))
        .collect();
    let has_key = |stream, from| {
        of(stream)
            .any(|frame| frame.flags & KEY != 0 && frame.pts <= time && frame.syncpoint >= from)
    };
    (0..syncpoints)
        .rev()
        .find(|&from| !relevant.is_empty() && relevant.iter().all(|&stream| has_key(stream, from)))
}

#[test]
fn back_pointers_agree_with_a_plain_search() {
    let mut refused = 0;
    for seed in 0..60 {
        let mut dice = Dice(seed);
        let streams = (0..3).map(StreamHeader::video).collect();
        let mut file = File::new(Main::new(3), streams);
        file.streams[0].decode_delay = 1;
        let (mut past, mut now, mut last_key) = (vec![], 0, 0);
        file.headers().sync(0, 0);
        for _ in 0..80 {
            now += dice.pick(&[0, 10]);
            let (stream, syncpoints) = (dice.below(4) as u64, file.index.syncpoints.len());
            if stream == 3 {
                let back = target(&past, syncpoints, 3, now);
                if let Some(back) = back {
                    assert_errors(&file.clone().sync(now, back + 1).finish(), &["back-pointer"]);
                    refused += 1;
                }
                file.sync(now, back.unwrap_or(0));
                continue;
            }
            // The delayed stream has a keyframe ahead of its time whenever the last one's time has come.
            let frame = match dice.below(5) {
                0 if stream == 0 && last_key <= now => {
                    last_key = now + 50;
                    key(0, last_key)
                }
                0 | 1 if stream > 0 => key(stream, now),
                2 if stream > 0 => Frame::eor(stream, now),
                _ => delta(stream, now),
            };
            past.push(Past {
                stream,
                pts: frame.pts,
                flags: frame.flags,
                syncpoint: syncpoints - 1,
            });
            file.frame(frame);
        }
        assert_errors(&file.finish(), &[]);
    }
    assert!(refused > 300, "{refused}");
}
