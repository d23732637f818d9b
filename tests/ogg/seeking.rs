//! Seeks, the duration and the list of keyframes, against a plain read of the whole file.

use nut::formats::ogg::OggReader;
use nut::{
    Buf, Demux, ErrorKind, Frame, Memory, ReadOptions, Seek, Source, Target, TimeBase, Timestamp,
};

use crate::build::*;
use crate::support::tools::corpus;
use crate::support::{Dice, Host, retry};
use crate::{Counted, number};

/// A frame with its payload, its `SkipStart` and its `SkipEnd`.
type Seen = (Frame, Vec<u8>, [Option<i64>; 2]);

fn next(reader: &mut impl Demux) -> Option<Seen> {
    let mut frame = retry(|| reader.next_frame()).unwrap()?;
    frame.after_loss = false;
    let skips = ["SkipStart", "SkipEnd"].map(|name| reader.side_data()?.side.get(name).map(number));
    Some((frame, reader.payload().unwrap().to_vec(), skips))
}

fn open<S: Source>(source: S) -> OggReader<S> {
    let mut reader = OggReader::new(source, ReadOptions::default());
    retry(|| reader.read_headers()).unwrap();
    reader
}

/// A logical stream of `packets`, each with the granule position at its end, in pages of random sizes that split
/// packets anywhere.
fn paginate(
    serial: u32,
    headers: &[Vec<u8>],
    packets: &[(Vec<u8>, i64)],
    dice: &mut Dice,
) -> LogicalStream {
    let mut segments = Vec::new();
    for (packet, granule) in packets {
        let whole = packet.chunks_exact(255);
        let last = (whole.remainder(), Some(*granule));
        segments.extend(whole.map(|segment| (segment, None)).chain([last]));
    }
    let (mut stream, mut rest, mut flags) = (LogicalStream::new(serial, headers), &segments[..], 0);
    while let Some(page) =
        rest.split_off(..rest.len().min(1 + dice.below(20))).filter(|page| !page.is_empty())
    {
        let lacing: Vec<_> = page.iter().map(|(segment, _)| segment.len() as u8).collect();
        let body = page.iter().map(|(segment, _)| *segment).collect::<Vec<_>>().concat();
        let granule = page.iter().rev().find_map(|(_, granule)| *granule).unwrap_or(-1);
        stream =
            stream.raw(flags | if rest.is_empty() { LAST } else { 0 }, granule, &lacing, &body);
        flags = if lacing.last() == Some(&255) { CONTINUED } else { 0 };
    }
    stream
}

/// `count` Vorbis packets. `padding` makes the setup header differ.
fn sound(serial: u32, count: usize, padding: usize, dice: &mut Dice) -> LogicalStream {
    let (mut headers, mut position, mut previous) = (vorbis_headers(), 0, None);
    headers[2].extend(vec![0; padding]);
    let packet = |_| {
        let mode = dice.pick(&[0, 1, 1, 2]);
        let block = if mode == 1 { 2048 } else { 256 };
        position += previous.replace(block).map_or(0, |previous| (previous + block) / 4);
        ([vec![mode << 1], vec![dice.roll() as u8; dice.below(400)]].concat(), position)
    };
    let packets: Vec<_> = (0..count).map(packet).collect();
    paginate(serial, &headers, &packets, dice)
}

/// `count` pictures, with keyframes up to 60 apart.
fn pictures(serial: u32, count: i64, dice: &mut Dice) -> LogicalStream {
    let mut key = 0;
    let packet = |n: i64| {
        key = if n - key == 60 || dice.below(50) == 0 { n } else { key };
        let first = if n == key { 0 } else { 0x40 };
        (vec![first; usize::from(n == key) + dice.below(4) * 300], (key + 1) * 64 + n - key)
    };
    let packets: Vec<_> = (0..count).map(packet).collect();
    paginate(serial, &theora_headers(1), &packets, dice)
}

fn sample(kind: usize, dice: &mut Dice) -> Vec<u8> {
    let film =
        |count, dice: &mut Dice| multiplex(&[pictures(1, count, dice), sound(2, 600, 0, dice)]);
    match kind {
        // The sound ends early, and then the pictures do.
        0 => film(900, dice),
        1 => film(100, dice),
        // The stream goes on, gets other headers twice, and gets its first ones back.
        2 => [0, 0, 1, 1, 0].map(|padding| sound(1, 300, padding, dice).file()).concat(),
        3 => {
            [film(200, dice), opus(1, 2, 40, 500).file(), film(300, dice), opus(1, 1, 1, 9).file()]
                .concat()
        }
        // A hole, and a cut.
        4 => {
            let mut file = film(400, dice);
            file[90_000..110_000].fill(0);
            file.truncate(file.len() - 1000);
            file
        }
        // Granule positions that count a third of the samples.
        _ => {
            let packets: Vec<_> = (1..400).map(|n| (opus_packet(n, 300), n as i64 * 320)).collect();
            paginate(1, &opus_headers(2, &[]), &packets, dice).file()
        }
    }
}

/// The place in `all` at which the rules put a seek.
fn landing(
    all: &[Seen],
    bases: &[TimeBase],
    active: &[usize],
    target: Timestamp,
    forward: bool,
) -> Option<usize> {
    let of_stream = |&stream: &usize| {
        let is_key = |&n: &usize| all[n].0.stream == stream && all[n].0.key;
        let (mut keys, time) =
            ((0..all.len()).filter(is_key), |n: usize| bases[stream].at(all[n].0.pts));
        if forward { keys.find(|&n| time(n) >= target) } else { keys.rfind(|&n| time(n) <= target) }
    };
    active.iter().filter_map(of_stream).min().or((!forward).then_some(0))
}

fn assert_exact(file: &[u8], source: impl Source, rounds: usize, dice: &mut Dice) {
    let (mut plain, mut reader) = (open(Memory(file)), open(source));
    let all: Vec<_> = std::iter::from_fn(|| next(&mut plain)).collect();
    let bases: Vec<_> = plain.streams().iter().map(|stream| stream.time_base).collect();
    let time = |(frame, ..): &Seen| bases[frame.stream].at(frame.pts);
    let mut at = 0;
    for round in 0..rounds {
        // The ends of links are the hard places.
        let is_edge =
            |&n: &usize| all[n].0.len > 6 && all[n].1[1..7] == *b"vorbis" || all[n].2 != [None; 2];
        let edges: Vec<_> = (0..all.len()).filter(is_edge).chain([0, all.len() - 1]).collect();
        let near =
            time(&all[if round % 3 == 0 { dice.pick(&edges) } else { dice.below(all.len()) }]);
        let target = near.base.at((near.ticks + dice.below(3) as u64).saturating_sub(1));
        let active = match dice.below(2) {
            0 => (0..bases.len()).collect(),
            _ => vec![dice.below(bases.len())],
        };
        let mut request = Seek::backward(Target::Exact(target)).on(&active);
        request.forward = dice.below(2) == 0;
        let expected = landing(&all, &bases, &active, target, request.forward);
        let outcome = retry(|| reader.seek(&request)).map_err(|error| error.kind());
        assert_eq!(outcome, expected.map(drop).ok_or(ErrorKind::Eof), "{request:?}");
        at = expected.unwrap_or(at);
        if round == 1 {
            assert_eq!(retry(|| reader.duration()).ok(), all.iter().map(time).max());
            let (stream, mut list) = (active[0], Buf::default());
            retry(|| reader.list_keyframes(stream, &mut list)).unwrap();
            let keys = all.iter().filter(|(frame, ..)| frame.stream == stream && frame.key);
            let keys = keys.map(|(frame, ..)| (frame.pts, frame.position));
            assert!(list.iter().map(|key| (key.pts, key.position)).eq(keys));
        }
        for _ in 0..if round % 8 == 0 { all.len() } else { 60 } {
            assert_eq!(next(&mut reader).as_ref(), all.get(at), "frame {at} after {request:?}");
            at += 1;
        }
    }
}

#[test]
fn seeks_land_where_the_rules_say_and_reading_goes_on_as_in_a_plain_read() {
    for kind in 0..6 {
        println!("sample {kind}");
        let dice = &mut Dice(kind as u64);
        let file = sample(kind, dice);
        assert_exact(&file, Host::file(&file), 40, dice);
        assert_exact(&file, Host::file(&file).trickling(kind as u64), 4, dice);
    }
}

#[test]
fn seeks_in_the_corpus_are_exact() {
    let Some(corpus) = corpus("ogg") else { return };
    for entry in std::fs::read_dir(corpus).unwrap() {
        let file = std::fs::read(entry.unwrap().path()).unwrap();
        assert_exact(&file, Memory(&file), 12, &mut Dice(1));
    }
}

#[test]
fn a_relative_seek_counts_from_the_latest_frame() {
    let file = opus(1, 2, 100, 20).file();
    let mut reader = open(Memory(&file));
    let mut go = |target| {
        reader.seek(&Seek::backward(target)).unwrap();
        next(&mut reader).unwrap().0.pts
    };
    let targets = [Target::Seconds(3.0), Target::Relative(-1.0), Target::Relative(-9.0)];
    assert_eq!(targets.map(&mut go), [144_000, 96_000, 0]);
}

#[test]
fn a_seek_that_fails_or_is_given_up_keeps_the_position_and_the_payload() {
    let file = sample(0, &mut Dice(1));
    let (mut plain, mut reader) = (open(Memory(&file)), open(Host::file(&file).trickling(1)));
    let past_the_end = Seek::forward(Target::Seconds(1e6));
    let frame = retry(|| reader.next_frame()).unwrap();
    assert_eq!(retry(|| reader.seek(&past_the_end)).unwrap_err().kind(), ErrorKind::Eof);
    assert_eq!(
        reader.seek(&Seek::backward(Target::Seconds(20.0))).unwrap_err().kind(),
        ErrorKind::Again
    );
    let first = next(&mut plain).unwrap();
    assert_eq!((frame, reader.payload().unwrap()), (Some(first.0), &first.1[..]));
    (0..100).for_each(|_| assert_eq!(next(&mut reader), next(&mut plain)));

    let mut piped = open(Host::pipe(&file));
    assert_eq!(piped.seek(&past_the_end).unwrap_err().kind(), ErrorKind::NotSeekable);
    assert_eq!(piped.duration().unwrap_err().kind(), ErrorKind::NotSeekable);
    assert_eq!(next(&mut piped), Some(first));
}

#[test]
fn a_seek_and_the_duration_read_a_small_part_of_a_long_file() {
    let (file, count) = (opus(1, 2, 1000, 1500).file(), std::cell::Cell::new(0));
    let mut reader = open(Counted::source(file.clone(), &count));
    count.set(0);
    reader.seek(&Seek::backward(Target::Seconds(40.0))).unwrap();
    assert_eq!(reader.duration().unwrap().ticks, 2999 * 960);
    assert!(count.get() < file.len() / 10, "{} of {} bytes", count.get(), file.len());
}
