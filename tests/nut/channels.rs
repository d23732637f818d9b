//! `GrowingPipe` on a FIFO, and on a socket that keeps message bounds. The C tests have the timeouts.
#![cfg(target_os = "linux")]

use std::fs::File;

use nut::*;
use rustix::fs::{CWD, Mode, OFlags, mkfifoat, open};
use rustix::net::{AddressFamily, SocketFlags, SocketType, socketpair};

use crate::recording::*;
use crate::support::rows;
use crate::support::tools::scratch;

fn frames(lens: &[usize]) -> Recording {
    let rows = (0..).zip(lens).map(|(pts, &len)| row(0, pts, true, vec![pts as u8; len]));
    Recording { streams: vec![Stream::video(b"TEST", base(1, 25), 16, 16)], rows: rows.collect() }
}

#[test]
fn frames_of_any_length_cross_a_socket_that_keeps_message_bounds() {
    let recording = frames(&[10, 10_000, 150_000, 1, 3_000_000, 70_000]);
    for vectored in [false, true] {
        let (reader, writer) =
            socketpair(AddressFamily::UNIX, SocketType::SEQPACKET, SocketFlags::CLOEXEC, None)
                .unwrap();
        let [reader, writer] = [reader, writer].map(|end| GrowingPipe::new(File::from(end)));
        std::thread::scope(|scope| {
            scope.spawn(|| {
                let options = WriteOptions::default().with_realtime(true).with_vectored(vectored);
                let mut muxer = Muxer::new(writer, &recording.streams, &[], &options).unwrap();
                recording.rows.iter().for_each(|row| muxer.write(&packet(row)).unwrap());
            });
            let mut demuxer = Demuxer::new(reader, ReadOptions::default());
            assert_same(&rows(&mut demuxer), &recording.rows, "in messages");
        });
    }
}

#[test]
fn a_fifo_has_nothing_for_now_until_its_writer_comes() {
    let (path, recording) = (scratch().join("live"), frames(&[10, 20]));
    mkfifoat(CWD, &path, Mode::RWXU).unwrap();
    let fifo =
        open(&path, OFlags::RDONLY | OFlags::NONBLOCK | OFlags::CLOEXEC, Mode::empty()).unwrap();
    let mut demuxer = Demuxer::new(GrowingPipe::new(File::from(fifo)), ReadOptions::default());
    assert_eq!(demuxer.read_headers().unwrap_err().kind(), ErrorKind::Again);
    std::fs::write(&path, recording.write(&WriteOptions::default())).unwrap();
    assert_same(&rows(&mut demuxer), &recording.rows, "from a FIFO");
}
