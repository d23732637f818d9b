//! Sinks that take vectored writes.

use std::io::{self, IoSlice, Write};
use std::ops::Range;

use nut::*;

use crate::recording::*;
use crate::support::Dice;

/// Notes the memory that each call points to. With dice it is interrupted, and takes only a part, as a pipe may.
#[derive(Default)]
pub struct Descriptor {
    pub bytes: Vec<u8>,
    pub calls: Vec<Vec<Range<*const u8>>>,
    dice: Option<Dice>,
    /// After this many bytes the reader has quit, which shows as an error or as a count of 0.
    closes: Option<(usize, Option<io::ErrorKind>)>,
}

impl Write for Descriptor {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.write_vectored(&[IoSlice::new(bytes)])
    }

    fn write_vectored(&mut self, slices: &[IoSlice<'_>]) -> io::Result<usize> {
        self.calls.push(slices.iter().map(|slice| slice.as_ptr_range()).collect());
        if let Some((_, error)) = self.closes.filter(|&(len, _)| self.bytes.len() >= len) {
            return error.map_or(Ok(0), |kind| Err(kind.into()));
        }
        let most =
            self.dice.as_mut().map_or(usize::MAX, |dice| dice.pick(&[0, 1, 3, 4096, 65_536]));
        if most == 0 {
            return Err(io::ErrorKind::Interrupted.into());
        }
        let start = self.bytes.len();
        for slice in slices {
            let left = most - (self.bytes.len() - start);
            self.bytes.extend_from_slice(&slice[..slice.len().min(left)]);
        }
        Ok(self.bytes.len() - start)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

#[test]
fn a_large_payload_goes_out_uncopied_in_one_call_with_its_header() {
    let recording = Recording::movie(2, 80_000, 1);
    for realtime in [false, true] {
        let options = WriteOptions::default().with_vectored(true).with_realtime(realtime);
        let mut muxer =
            Muxer::new(Descriptor::default(), &recording.streams, &[], &options).unwrap();
        muxer.flush().unwrap();
        for row in &recording.rows {
            let before = muxer.get_ref().calls.len();
            muxer.write(&packet(row)).unwrap();
            let calls = &muxer.get_ref().calls[before..];
            if row.stream == 0 {
                assert!(calls.len() == 1 && calls[0].len() == 2, "{calls:?}");
                assert_eq!(calls[0][1], row.data.as_ptr_range());
            } else if realtime {
                assert_eq!(calls.len(), 1);
            }
        }
        muxer.finish().unwrap();
        assert_same(&read(&muxer.get_ref().bytes), &recording.rows, "the frames");
    }
}

#[test]
fn small_frames_gather() {
    let recording = Recording::movie(20, 3000, 1);
    let options = WriteOptions::default().with_vectored(true);
    let mut muxer = Muxer::new(Descriptor::default(), &recording.streams, &[], &options).unwrap();
    recording.rows.iter().for_each(|row| muxer.write(&packet(row)).unwrap());
    let Descriptor { bytes, calls, .. } = muxer.get_ref();
    assert!(bytes.len() / calls.len() > 20_000, "{} bytes in {} calls", bytes.len(), calls.len());
}

#[test]
fn partial_and_interrupted_writes_change_no_byte() {
    for seed in 0..12 {
        let (recording, options) = (Recording::random(seed), random_options(&mut Dice(seed)));
        let sink = Descriptor { dice: Some(Dice(seed)), ..Default::default() };
        let mut muxer =
            Muxer::new(sink, &recording.streams, &[], &options.with_vectored(true)).unwrap();
        recording.rows.iter().for_each(|row| muxer.write(&packet(row)).unwrap());
        muxer.finish().unwrap();
        assert!(muxer.get_ref().bytes == recording.write(&options), "seed {seed}");
    }
}

#[test]
fn a_reader_that_has_quit_ends_all_writing() {
    use io::ErrorKind::{BrokenPipe, WriteZero};
    let recording = Recording::movie(1, 80_000, 1);
    for (shown_as, cause) in [(Some(BrokenPipe), BrokenPipe), (None, WriteZero)] {
        let sink = Descriptor { closes: Some((100, shown_as)), ..Default::default() };
        let options = WriteOptions::default().with_vectored(true).with_realtime(true);
        let mut muxer = Muxer::new(sink, &recording.streams, &[], &options).unwrap();
        let error = recording.rows.iter().find_map(|row| muxer.write(&packet(row)).err()).unwrap();
        assert_eq!((error.io_kind(), muxer.finish()), (Some(cause), Err(error)));
    }
}

#[test]
fn a_copy_is_written_in_aligned_blocks_and_a_flush_does_not_shift_them() {
    const BLOCK: usize = 128 << 10;
    for (seconds, picture_size) in [(20, 3000), (1, 100_000)] {
        let recording = Recording::movie(seconds, picture_size, 1);
        let options = WriteOptions::default().with_long_sample(true);
        let mut sinks = [false, true].map(|vectored| {
            let options = options.with_vectored(vectored);
            Muxer::new(Descriptor::default(), &recording.streams, &[], &options).unwrap()
        });
        let mut flushed_at = Vec::new();
        for (number, row) in recording.rows.iter().enumerate() {
            for muxer in &mut sinks {
                if number % 40 == 0 && number < 200 {
                    muxer.flush().unwrap();
                    flushed_at.push(muxer.get_ref().bytes.len());
                }
                muxer.write(&packet(row)).unwrap();
            }
        }
        let [plain, aligned] = sinks.map(|mut muxer| {
            muxer.finish().unwrap();
            muxer.into_inner()
        });
        assert!(aligned.bytes == plain.bytes && aligned.bytes.len() > 10 * BLOCK);
        flushed_at.push(aligned.bytes.len());
        let mut end = 0;
        for call in aligned.calls {
            end += call.iter().map(|slice| slice.end.addr() - slice.start.addr()).sum::<usize>();
            assert!(end % BLOCK == 0 || flushed_at.contains(&end), "a write ends at {end}");
        }
    }
}
