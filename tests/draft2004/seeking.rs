//! Seeks, the duration and the keyframes, against a plain read.

use nut::{ErrorKind, Memory, Seek, Target};

use crate::support::{Host, Row, retry, rows};
use crate::writing::{frames, streams, write};
use crate::*;

/// Three streams, of which the last has frames only at the start.
fn sample() -> (Vec<Row>, Vec<u8>) {
    let mut frames = frames(3, 5);
    frames.retain(|row| row.stream < 2 || row.pts < 10_000);
    let file = write(&streams(2), &[], &frames);
    (frames, file)
}

#[test]
fn seeks_agree_with_a_plain_read_whatever_is_damaged() {
    let (_, whole) = sample();
    let (index, main) = (positions(&whole, INDEX)[0], positions(&whole, MAIN)[0]);
    let spoil = |range: std::ops::Range<usize>| {
        let mut file = whole.clone();
        file[range].fill(0xEE);
        file
    };
    let files = [
        whole.clone(),
        whole[..whole.len() * 2 / 3].to_vec(),
        spoil(index + 12..index + 20),
        spoil(main + 12..main + 13),
        spoil(whole.len() / 2..whole.len() / 2 + 50_000),
    ];
    for (seed, file) in (0..).zip(files) {
        seek_model::check(open(Memory(&file)), open(Memory(&file)), 60, seed);
        seek_model::check(
            open(Memory(&file)),
            open(Host::file(&file).trickling(seed)),
            25,
            seed + 9,
        );
    }
}

#[test]
fn a_failed_seek_keeps_the_unread_payload() {
    let (frames, file) = sample();
    for (host, kind) in
        [(Host::file(&file), ErrorKind::Eof), (Host::pipe(&file), ErrorKind::NotSeekable)]
    {
        let mut reader = open(host.trickling(1));
        let at = frames.iter().position(|row| row.data.len() > 2).unwrap();
        (0..=at).for_each(|_| _ = retry(|| reader.next_frame()).unwrap());
        assert_eq!(reader.read_payload(&mut [0; 2]), Ok(2));
        let failure = retry(|| reader.seek(&Seek::forward(Target::Seconds(1e9)))).unwrap_err();
        assert_eq!(failure.kind(), kind);
        assert_eq!(retry(|| reader.payload().map(<[u8]>::to_vec)).unwrap(), frames[at].data[2..]);
        assert_eq!(rows(&mut reader), frames[at + 1..]);
    }
}
