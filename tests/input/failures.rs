//! A source that fails. No call may then give a wrong answer, and each must work once the source does.

use std::cell::Cell;
use std::io::{self, Cursor, Read, SeekFrom};

use nut::{
    Demux, Error, ErrorKind, Heap, Measured, ReadOptions, Reader, Result, Seek, Source, Target,
};

use crate::{Driver, Sample, samples};

/// Which calls of a source fail, counted from 0 over reads and seeks alike.
#[derive(Default)]
struct Outage {
    calls: Cell<usize>,
    from: usize,
    /// It is cleared once the failure has been reported.
    len: Cell<usize>,
}

impl Outage {
    fn strikes(&self) -> bool {
        let call = self.calls.replace(self.calls.get() + 1);
        call >= self.from && call - self.from < self.len.get()
    }
}

struct Flaky<'a> {
    file: Cursor<&'a [u8]>,
    outage: &'a Outage,
    waits_to_fill: bool,
}

impl Source for Flaky<'_> {
    fn read(&mut self, buf: &mut [u8]) -> Result<usize> {
        if self.outage.strikes() {
            return Err(Error::io(&"cannot read", &io::ErrorKind::ConnectionReset.into()));
        }
        Ok(self.file.read(buf).unwrap())
    }

    fn seek(&mut self, to: SeekFrom) -> Option<u64> {
        if self.outage.strikes() { None } else { io::Seek::seek(&mut self.file, to).ok() }
    }

    fn start(&mut self) -> u64 {
        0
    }

    fn waits_to_fill(&self) -> bool {
        self.waits_to_fill
    }
}

struct Retrier<'a>(Measured<Reader<Flaky<'a>>>, &'a Outage);

impl<'a> Driver for Retrier<'a> {
    type Reader = Measured<Reader<Flaky<'a>>>;

    fn call<T>(&mut self, mut call: impl FnMut(&mut Self::Reader) -> Result<T>) -> Result<T> {
        match call(&mut self.0) {
            Err(error) if matches!(error.kind(), ErrorKind::Io | ErrorKind::NotSeekable) => {
                assert!(self.1.len.take() > 0, "{error}");
                call(&mut self.0)
            }
            outcome => outcome,
        }
    }
}

/// Opens, reads, asks and seeks, and returns how many calls the source got.
fn tour(
    sample: &Sample,
    times: &[Result<nut::Timestamp>; 2],
    outage: &Outage,
    waits_to_fill: bool,
) -> usize {
    let place = format!("{}, {} calls failing from {}", sample.name, outage.len.get(), outage.from);
    let source = Flaky { file: Cursor::new(&sample.bytes), outage, waits_to_fill };
    let mut driver =
        Retrier(Measured::new(Reader::new(source, ReadOptions::default()), Heap::GLOBAL), outage);
    driver.call(|reader| reader.read_headers()).expect(&place);
    assert_eq!(driver.next_row().as_ref(), sample.rows.first(), "{place}");
    let mut next = 0;
    for seek in
        [Seek::backward(Target::Seconds(31.01)).on(&[0]), Seek::forward(Target::Seconds(12.01))]
    {
        let outcome = driver.call(|reader| reader.seek(&seek));
        next = sample.check_seek(&driver.0, &seek, outcome).unwrap();
    }
    assert_eq!(driver.call(|reader| reader.duration()), Ok(sample.highest_pts()), "{place}");
    assert_eq!(
        [driver.call(|it| it.start_time()), driver.call(|it| it.end_time())],
        *times,
        "{place}"
    );
    for row in &sample.rows[next..][..50] {
        assert_eq!(driver.next_row().as_ref(), Some(row), "{place}");
    }
    assert_eq!(driver.0.damage().regions(), 0, "{place}");
    outage.calls.get()
}

#[test]
fn each_call_of_the_source_may_fail_once_or_for_a_while() {
    for (sample, waits_to_fill) in samples::long().iter().flat_map(|it| [(it, false), (it, true)]) {
        let times = [sample.open().start_time(), sample.open().end_time()];
        let calls = tour(sample, &times, &Outage::default(), waits_to_fill);
        for from in (0..12).chain((12..calls).step_by(1 + calls / 40)) {
            for len in [1, usize::MAX] {
                tour(
                    sample,
                    &times,
                    &Outage { from, len: Cell::new(len), ..Outage::default() },
                    waits_to_fill,
                );
            }
        }
    }
}
