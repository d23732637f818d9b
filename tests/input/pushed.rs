//! A caller that hands in the bytes.

use nut::{
    Buf, Demux, ErrorKind, Heap, Measured, Pushed, ReadOptions, Reader, Result, Seek, Target,
};

use crate::support::Dice;
use crate::{Driver, Sample, samples};

/// Serves a reader in blocks of random sizes, and counts how often it has to jump.
struct Pusher<'a> {
    reader: Measured<Reader<Pushed>>,
    file: &'a [u8],
    dice: Dice,
    sizes: &'static [usize],
    next: usize,
    jumps: usize,
}

impl<'a> Pusher<'a> {
    fn pipe(file: &'a [u8], seed: u64) -> Self {
        let reader =
            Measured::new(Reader::new(Pushed::default(), ReadOptions::default()), Heap::GLOBAL);
        Self {
            reader,
            file,
            dice: Dice(seed),
            sizes: &[1, 7, 188, 1400, 4096, 30_000],
            next: 0,
            jumps: 0,
        }
    }

    fn open(file: &'a [u8], seed: u64) -> Self {
        let mut pusher = Self::pipe(file, seed);
        pusher.source().set_len(file.len() as u64);
        pusher.call(|reader| reader.read_headers()).unwrap();
        pusher
    }

    fn source(&mut self) -> &mut Pushed {
        self.reader.get_mut().source_mut()
    }

    fn push_block(&mut self) {
        let (wanted, file) = (self.source().wanted_offset() as usize, self.file);
        self.jumps += usize::from(wanted != self.next);
        self.next = file.len().min(wanted + self.dice.pick(self.sizes));
        match &file[wanted..self.next] {
            [] => self.source().end(),
            block => self.source().push(wanted as u64, block).unwrap(),
        }
    }
}

impl Driver for Pusher<'_> {
    type Reader = Measured<Reader<Pushed>>;

    fn call<T>(&mut self, mut call: impl FnMut(&mut Self::Reader) -> Result<T>) -> Result<T> {
        for _ in 0..100_000 {
            match call(&mut self.reader) {
                Err(error) if error.kind() == ErrorKind::Again => self.push_block(),
                outcome => return outcome,
            }
        }
        panic!("a call gets nowhere");
    }
}

#[test]
fn without_a_length_it_is_a_pipe_that_ends_when_told() {
    for sample in samples::long() {
        let mut pusher = Pusher::pipe(&sample.bytes, 1);
        pusher.call(|reader| reader.read_headers()).unwrap();
        let refusal = pusher.reader.seek(&Seek::backward(Target::Seconds(1.0))).unwrap_err();
        assert_eq!(refusal.kind(), ErrorKind::NotSeekable);
        assert!(pusher.rows() == sample.rows, "{}", sample.name);
        assert_eq!((pusher.jumps, pusher.reader.damage().regions()), (0, 0));
    }
}

/// Asks something, and gives up after a few blocks.
fn leave_a_question_pending(
    pusher: &mut Pusher,
    sample: &Sample,
    dice: &mut Dice,
) -> Option<usize> {
    let (seek, question) = (sample.any_seek(dice), dice.below(6));
    for _ in 0..1 + dice.below(4) {
        let outcome = match question {
            0 => pusher.reader.duration().map(drop),
            1 => pusher.reader.start_time().map(drop),
            2 => pusher.reader.end_time().map(drop),
            3 => pusher.reader.list_keyframes(0, &mut Buf::default()),
            _ => pusher.reader.seek(&seek),
        };
        match outcome {
            Err(error) if error.kind() == ErrorKind::Again => pusher.push_block(),
            outcome if question > 3 => return sample.check_seek(&pusher.reader, &seek, outcome),
            outcome => return outcome.map(|()| None).unwrap(),
        }
    }
    None
}

#[test]
fn seeks_and_questions_in_any_order_agree_with_brute_force() {
    for (sample, seed) in samples::long().iter().flat_map(|sample| [(sample, 1), (sample, 2)]) {
        let (mut pusher, mut dice, mut next) = (Pusher::open(&sample.bytes, seed), Dice(seed), 0);
        let (name, mut plain) = (sample.name, sample.open());
        for _ in 0..60 {
            if dice.below(2) == 0 {
                next = leave_a_question_pending(&mut pusher, sample, &mut dice).unwrap_or(next);
            }
            match dice.below(10) {
                0 => {
                    assert_eq!(pusher.call(|it| it.duration()), Ok(sample.highest_pts()), "{name}")
                }
                1 => assert_eq!(pusher.call(|it| it.start_time()), plain.start_time(), "{name}"),
                2 => assert_eq!(pusher.call(|it| it.end_time()), plain.end_time(), "{name}"),
                3 => {}
                _ => {
                    let seek = sample.any_seek(&mut dice);
                    let outcome = pusher.call(|reader| reader.seek(&seek));
                    next = sample.check_seek(&pusher.reader, &seek, outcome).unwrap_or(next);
                }
            }
            for _ in 0..dice.below(30) {
                assert_eq!(pusher.next_row().as_ref(), sample.rows.get(next), "{name}, row {next}");
                next = sample.rows.len().min(next + 1);
            }
        }
        assert_eq!(pusher.reader.damage().regions(), 0, "{name}");
    }
}

#[test]
fn a_length_that_is_told_late_allows_seeks() {
    for sample in samples::long() {
        let mut pusher = Pusher::pipe(&sample.bytes, 3);
        pusher.call(|reader| reader.read_headers()).unwrap();
        assert_eq!(pusher.next_row().as_ref(), sample.rows.first());
        pusher.source().set_len(sample.bytes.len() as u64);
        for seconds in [30.01, 0.0] {
            let seek = Seek::backward(Target::Seconds(seconds)).on_audio_video();
            let outcome = pusher.call(|reader| reader.seek(&seek));
            let next = sample.check_seek(&pusher.reader, &seek, outcome).unwrap();
            assert!(pusher.rows() == sample.rows[next..], "{}", sample.name);
        }
    }
}

#[test]
fn nut_with_an_index_opens_in_three_jumps_and_seeks_in_one() {
    let options = nut::WriteOptions::default().with_max_distance(512);
    let long_index = samples::film("long-index.nut", 20_000, 100, options);
    let trailer = long_index.bytes[long_index.bytes.len() - 12..].first_chunk().unwrap();
    assert!(u64::from_be_bytes(*trailer) > 16 << 10);
    let indexed =
        samples::long().iter().filter(|sample| ["own.nut", "ffmpeg.nut"].contains(&sample.name));
    for sample in indexed.chain([&long_index]) {
        for share in [0.0, 0.3, 0.7, 0.99, 1.0, 2.0] {
            let mut pusher = Pusher::open(&sample.bytes, 4);
            assert_eq!(pusher.next_row().as_ref(), sample.rows.first());
            assert!(std::mem::take(&mut pusher.jumps) <= 3, "{}", sample.name);
            let seek = Seek::backward(Target::Seconds(sample.highest_pts().seconds() * share));
            let outcome = pusher.call(|reader| reader.seek(&seek));
            let next = sample.check_seek(&pusher.reader, &seek, outcome).unwrap();
            assert_eq!(pusher.next_row().as_ref(), sample.rows.get(next));
            assert!(pusher.jumps <= 1, "{} at {share}: {} jumps", sample.name, pusher.jumps);
        }
    }
}

#[test]
fn bytes_that_are_not_wanted_are_dropped_and_a_gap_in_a_pipe_is_refused() {
    let sample = &samples::long()[0];
    let mut pusher = Pusher::pipe(&sample.bytes, 5);
    assert_eq!(pusher.source().push(1, b"x").unwrap_err().kind(), ErrorKind::InvalidArgument);
    assert_eq!(
        pusher.source().push(u64::MAX, b"x").unwrap_err().kind(),
        ErrorKind::InvalidArgument
    );
    pusher.source().set_len(sample.bytes.len() as u64);
    pusher.source().push(0, &sample.bytes[..10]).unwrap();
    pusher.source().push(11, b"too far").unwrap();
    pusher.source().push(2, b"stale").unwrap();
    pusher.source().push(5, &sample.bytes[5..20]).unwrap();
    assert_eq!(pusher.source().wanted_offset(), 20);
    assert!(pusher.rows() == sample.rows);
}

#[test]
fn a_length_that_proves_too_long_loses_no_frame() {
    for sample in samples::small() {
        let mut reader = Reader::new(Pushed::default(), ReadOptions::default());
        reader.source_mut().set_len(1 << 30);
        let mut rows = 0;
        loop {
            match reader.read_headers().and_then(|()| reader.next_frame()) {
                Err(error) if error.kind() == ErrorKind::Again => {
                    let (source, len) = (reader.source_mut(), sample.bytes.len() as u64);
                    if source.wanted_offset() < len {
                        source.push(0, &sample.bytes).unwrap()
                    } else {
                        source.end()
                    }
                }
                Ok(Some(_)) => rows += 1,
                end => {
                    break assert_eq!(
                        (end, rows),
                        (Ok(None), sample.rows.len()),
                        "{}",
                        sample.name
                    );
                }
            }
        }
    }
}

#[test]
fn a_payload_lies_where_its_offset_says() {
    for sample in samples::long() {
        let (mut reader, mut known) = (sample.open(), 0);
        for row in &sample.rows {
            reader.next_frame().unwrap();
            assert_eq!(reader.peek_payload().unwrap(), row.data);
            let offset = reader.payload_offset();
            if let Some(offset) = offset {
                assert_eq!(
                    sample.bytes[offset as usize..][..row.data.len()],
                    row.data,
                    "{}",
                    sample.name
                );
                known += 1;
                reader.read_payload(&mut [0]).unwrap();
                assert_eq!(reader.payload_offset(), (row.data.len() > 1).then_some(offset + 1));
            }
        }
        // RealVideo gets a slice table, and RealMedia swaps the bytes of AC-3.
        let least = if sample.name == "rv20.rm" { 0 } else { sample.rows.len() / 2 };
        assert!(known >= least, "{}: {known} of {}", sample.name, sample.rows.len());
    }
}
