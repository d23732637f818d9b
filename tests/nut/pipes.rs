//! Sources whose reads are system calls, and real pipes.

use std::cell::Cell;
use std::io::{self, Cursor, Read, Seek, SeekFrom};

use nut::*;

use crate::recording::*;
use crate::support::{next_row, rows};

/// Counts its reads, and notes the longest.
struct Counted<'a>(Cursor<&'a [u8]>, &'a Cell<(usize, usize)>);

impl Read for Counted<'_> {
    fn read(&mut self, buf: &mut [u8]) -> io::Result<usize> {
        self.1.update(|(calls, longest)| (calls + 1, longest.max(buf.len())));
        self.0.read(buf)
    }
}

impl Seek for Counted<'_> {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        self.0.seek(to)
    }
}

fn pictures(len: usize) -> Recording {
    let streams = vec![Stream::video(b"TEST", base(1, 25), 16, 16)];
    Recording { streams, rows: (0..5).map(|pts| row(0, pts, true, vec![pts as u8; len])).collect() }
}

/// The reads that `recording` takes from a file and from a pipe: their count, and the longest.
fn reads_of(recording: &Recording) -> (usize, [(usize, usize); 2]) {
    let file = recording.write(&WriteOptions::default());
    let reads = [false, true].map(|is_pipe| {
        let reads = Cell::new((0, 0));
        let reader = Counted(Cursor::new(&file), &reads);
        let source: Box<dyn Source> =
            if is_pipe { Box::new(Pipe(reader)) } else { Box::new(Seekable(reader)) };
        assert_same(&rows(&mut Demuxer::new(source, without_index())), &recording.rows, "counted");
        reads.get()
    });
    (file.len(), reads)
}

#[test]
fn a_plain_reader_is_read_in_blocks() {
    for frame_len in [100, 3000] {
        let (len, reads) = reads_of(&Recording::movie(60, frame_len, 1));
        assert!(reads.iter().all(|&(calls, _)| calls < 15 + len / 100_000), "{len}: {reads:?}");
    }
}

#[test]
fn a_large_payload_is_read_straight_into_the_callers_memory() {
    let (_, reads) = reads_of(&pictures(1_000_000));
    assert!(reads.iter().all(|&(calls, longest)| calls < 30 && longest > 900_000), "{reads:?}");
}

/// One thread holds both ends, so a read beyond the frame that was just written would never return.
#[test]
fn a_frame_is_never_waited_for_beyond_its_own_bytes() {
    let (recording, (reader, writer)) = (Recording::movie(4, 200, 1), io::pipe().unwrap());
    let options = WriteOptions::default().with_realtime(true).with_vectored(true);
    let mut muxer =
        Muxer::new(GrowingPipe::new(writer), &recording.streams, &[], &options).unwrap();
    let mut demuxer = Demuxer::new(GrowingPipe::new(reader), ReadOptions::default());
    for row in &recording.rows {
        muxer.write(&packet(row)).unwrap();
        demuxer.read_headers().unwrap();
        assert_eq!(next_row(&mut demuxer).as_ref(), Some(row));
    }
}

#[cfg(target_os = "linux")]
mod linux {
    use std::io::Write;
    use std::thread;

    use rustix::pipe::{fcntl_getpipe_size, fcntl_setpipe_size};

    use super::*;

    /// A pipe of 64 KiB, unless the system lets no pipe of this user grow.
    fn small_pipe() -> Option<(io::PipeReader, io::PipeWriter)> {
        let (reader, writer) = io::pipe().unwrap();
        if fcntl_setpipe_size(&reader, 1 << 20).is_err() {
            crate::support::tools::report_skip("leave to enlarge a pipe");
            return None;
        }
        assert_eq!(fcntl_setpipe_size(&reader, 64 << 10), Ok(64 << 10));
        Some((reader, writer))
    }

    #[test]
    fn a_pipe_grows_to_fit_a_frame_and_never_shrinks() {
        let Some((reader, writer)) = small_pipe() else { return };
        for (frame_len, kib) in [(65_536, 64), (65_537, 256), (9, 256), (usize::MAX, 1024)] {
            assert_eq!(enlarge_pipe(&writer, frame_len), Some(kib << 10));
            assert_eq!(fcntl_getpipe_size(&reader), Ok(kib << 10));
        }
        assert_eq!(enlarge_pipe(std::fs::File::open("/dev/null").unwrap(), 1 << 20), None);
    }

    #[test]
    fn the_writing_end_enlarges_its_pipe() {
        let Some((reader, writer)) = small_pipe() else { return };
        let recording = pictures(700_000);
        let mut demuxer = Demuxer::new(Pipe(&reader), ReadOptions::default());
        thread::scope(|scope| {
            scope.spawn(|| {
                let options = WriteOptions::default().with_realtime(true).with_vectored(true);
                let sink = GrowingPipe::new(writer);
                let mut muxer = Muxer::new(sink, &recording.streams, &[], &options).unwrap();
                for row in &recording.rows {
                    muxer.write(&packet(row)).unwrap();
                }
            });
            assert_same(&rows(&mut demuxer), &recording.rows, "piped");
        });
        assert_eq!(fcntl_getpipe_size(&reader), Ok(1 << 20));
    }

    #[test]
    fn the_reading_end_enlarges_its_pipe_only_for_large_frames() {
        for (len, kib) in [(30_000, 64), (700_000, 1024)] {
            let Some((reader, mut writer)) = small_pipe() else { return };
            let recording = pictures(len);
            let file = recording.write(&WriteOptions::default());
            let sender = thread::spawn(move || writer.write_all(&file).unwrap());
            let mut demuxer = Demuxer::new(GrowingPipe::new(&reader), ReadOptions::default());
            assert_same(&rows(&mut demuxer), &recording.rows, "piped");
            sender.join().unwrap();
            assert_eq!(fcntl_getpipe_size(&reader), Ok(kib << 10));
        }
    }
}
