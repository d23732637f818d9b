//! A file that is read while it is being written.

use std::cell::Cell;
use std::io::SeekFrom;

use nut::{Demux, ErrorKind, ReadOptions, Reader, Result, Seek, Source, Target};

use crate::support::{Dice, Row};
use crate::{Driver, Sample, samples};

/// The first `len` bytes of a file.
struct Written<'a> {
    bytes: &'a [u8],
    len: &'a Cell<usize>,
    at: usize,
    seeks: bool,
}

impl Source for Written<'_> {
    fn read(&mut self, buf: &mut [u8]) -> Result<usize> {
        let rest = self.bytes.get(self.at..self.len.get()).unwrap_or_default();
        let count = rest.len().min(buf.len());
        buf[..count].copy_from_slice(&rest[..count]);
        self.at += count;
        Ok(count)
    }

    fn seek(&mut self, to: SeekFrom) -> Option<u64> {
        self.at = match to {
            _ if !self.seeks => return None,
            SeekFrom::Start(at) => at as usize,
            SeekFrom::Current(by) => self.at.checked_add_signed(by as isize)?,
            SeekFrom::End(by) => self.len.get().checked_add_signed(by as isize)?,
        };
        Some(self.at as u64)
    }
}

/// A reader whose file grows by `step` bytes whenever it has found the end.
struct Follower<'a> {
    reader: Reader<Written<'a>>,
    len: &'a Cell<usize>,
    whole: usize,
    step: usize,
    has_flag: bool,
    /// The frames that were given before the file first grew.
    early_frames: Option<usize>,
    frames: usize,
}

impl<'a> Follower<'a> {
    fn new(sample: &'a Sample, len: &'a Cell<usize>, seeks: bool, has_flag: bool) -> Self {
        let source = Written { bytes: &sample.bytes, len, at: 0, seeks };
        let (reader, whole) = (
            Reader::new(source, ReadOptions::default().with_growing(has_flag)),
            sample.bytes.len(),
        );
        Self { reader, len, whole, step: whole, has_flag, early_frames: None, frames: 0 }
    }
}

impl<'a> Driver for Follower<'a> {
    type Reader = Reader<Written<'a>>;

    fn call<T>(&mut self, mut call: impl FnMut(&mut Self::Reader) -> Result<T>) -> Result<T> {
        loop {
            let (outcome, len) = (call(&mut self.reader), self.len.get());
            let Err(error) = outcome else { return outcome };
            if len == self.whole && !self.has_flag {
                return outcome;
            }
            assert_eq!(
                error.kind(),
                if self.has_flag { ErrorKind::Again } else { ErrorKind::Eof },
                "at {len}: {error}"
            );
            self.early_frames.get_or_insert(self.frames);
            self.len.set(self.whole.min(len + self.step));
            if len == self.whole {
                self.reader.stop_growing();
                self.has_flag = false;
            }
        }
    }

    fn next_row(&mut self) -> Option<Row> {
        let frame = loop {
            match self.call(|reader| reader.next_event()) {
                Ok(nut::Event::Frame(frame)) => break frame,
                Ok(_) => {}
                Err(error) => {
                    return Some(error)
                        .filter(|it| it.kind() != ErrorKind::Eof)
                        .map(|it| panic!("{it}"));
                }
            }
        };
        let data = self.call(|reader| reader.payload().map(<[u8]>::to_vec)).unwrap();
        self.frames += 1;
        Some(Row { stream: frame.stream, pts: frame.pts, key: frame.key, eor: frame.eor, data })
    }
}

fn expect_plain_read(sample: &Sample, follower: &Follower, rows: &[Row], place: &str) {
    let difference = (0..=rows.len()).find(|&at| rows.get(at) != sample.rows.get(at));
    assert_eq!(difference.map(|at| (at, rows.get(at), sample.rows.get(at))), None, "{place}");
    assert_eq!(follower.reader.damage().iter().next(), None, "{place}");
}

fn stop_at_every_byte(seeks: bool) {
    for sample in samples::small() {
        let mut compared = 0;
        // Most of an AVI file's headers are padding.
        let is_padding = |&stop: &usize| {
            stop > 64 && sample.bytes[stop - 64..stop].iter().all(|&byte| byte == 0)
        };
        for stop in (0..=sample.bytes.len()).filter(|stop| !is_padding(stop)) {
            let (len, place) = (Cell::new(stop), format!("{} stopped at {stop}", sample.name));
            let mut patient = Follower::new(sample, &len, seeks, true);
            let rows = patient.rows();
            expect_plain_read(sample, &patient, &rows, &place);
            assert_eq!(patient.reader.streams(), sample.streams, "{place}");

            len.set(stop);
            let mut hasty = Follower::new(sample, &len, seeks, false);
            let rows = hasty.rows();
            if hasty.early_frames <= patient.early_frames {
                expect_plain_read(sample, &hasty, &rows, &format!("{place}, without the flag"));
                compared += 1;
            }
        }
        assert!(compared > 200, "{}: {compared}", sample.name);
    }
}

#[test]
fn a_file_stopped_at_every_byte_gives_a_plain_read() {
    stop_at_every_byte(true);
}

#[test]
fn so_does_one_that_is_read_without_seeking() {
    stop_at_every_byte(false);
}

#[test]
fn a_file_that_grows_in_small_steps_gives_a_plain_read() {
    for (samples, step) in [(samples::small(), 1), (samples::long(), 1013)] {
        for sample in samples {
            let len = Cell::new(0);
            let mut follower = Follower { step, ..Follower::new(sample, &len, true, true) };
            let rows = follower.rows();
            expect_plain_read(sample, &follower, &rows, sample.name);
        }
    }
}

#[test]
fn seeks_and_times_answer_for_what_is_there() {
    for sample in samples::long() {
        let (len, mut dice, name) = (Cell::new(sample.bytes.len() / 10), Dice(7), sample.name);
        let mut follower = Follower::new(sample, &len, true, true);
        follower.reader.read_headers().unwrap();
        for tenths in 2..8 {
            len.set(sample.bytes.len() * tenths / 10 + dice.below(1000));
            let reader = &mut follower.reader;
            let (highest, end) = (reader.duration().unwrap(), reader.end_time().unwrap());
            // A reader that takes the file for ended also counts the frames that it would have held back.
            let mut cut =
                Reader::open(nut::Memory(&sample.bytes[..len.get()]), Default::default()).unwrap();
            let held_back = cut.duration().unwrap().seconds() - highest.seconds();
            assert!((0.0..1.1).contains(&held_back) && end > highest, "{name}: {held_back} s");
            assert_eq!(reader.start_time(), sample.open().start_time());
            let beyond = reader.seek(&Seek::forward(Target::Seconds(highest.seconds() + 0.01)));
            assert_eq!(beyond.map_err(|error| error.kind()), Err(ErrorKind::Eof), "{name}");
            let seek = Seek::backward(Target::Seconds(highest.seconds() - 2.001)).on_audio_video();
            let outcome = reader.seek(&seek);
            let next = sample.check_seek(reader, &seek, outcome).unwrap();
            assert_eq!(follower.next_row().as_ref(), sample.rows.get(next), "{name}");
        }
        // A seek to the very end must leave no trace of where the end was.
        follower.reader.seek(&Seek::backward(Target::Seconds(1e6)).on_audio_video()).unwrap();
        let rest = follower.rows();
        assert!(rest.len() > 50 && sample.rows.ends_with(&rest), "{name}");
    }
}

#[test]
fn nut_that_is_cut_in_an_info_packet_keeps_its_info() {
    for sample in samples::small().iter().filter(|sample| sample.name == "ffmpeg.nut") {
        let first_info = sample.bytes.windows(4).position(|bytes| bytes == b"NI\xAB\x68").unwrap();
        let len = Cell::new(first_info + 10);
        let mut follower = Follower::new(sample, &len, true, false);
        follower.call(|reader| reader.read_headers()).unwrap();
        assert_eq!(follower.reader.info(), sample.open().info());
    }
}

#[test]
fn a_realmedia_index_that_is_completed_is_no_damage() {
    use nut::Mux;
    for sample in samples::small().iter().filter(|sample| sample.name == "rv20.rm") {
        let sink = std::io::Cursor::new(vec![]);
        let mut writer =
            nut::formats::realmedia::RealMediaWriter::new(sink, &sample.streams, &[]).unwrap();
        for row in &sample.rows {
            Mux::write(
                &mut writer,
                &nut::Packet::new(row.stream, row.pts, &row.data).with_key(row.key),
            )
            .unwrap();
        }
        Mux::finish(&mut writer).unwrap();
        let indexed = Sample::new("indexed.rm", writer.into_inner().into_inner());
        let index = indexed.bytes.windows(4).position(|id| id == b"INDX").unwrap();
        for stop in index..indexed.bytes.len() {
            let len = Cell::new(stop);
            let mut follower = Follower::new(&indexed, &len, true, false);
            let rows = follower.rows();
            expect_plain_read(&indexed, &follower, &rows, &format!("stopped at {stop}"));
        }
    }
}
