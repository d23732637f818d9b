//! An allocation that fails, and how much the writer allocates.
#![allow(unsafe_code)]

use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;
use std::ptr::NonNull;
use std::sync::atomic::{AtomicIsize, Ordering::Relaxed};

use allocator_api2::alloc::{AllocError, Allocator, Global};
use nut::formats::ogg::{OggReader, OggWriter};
use nut::{Demux, ErrorKind, Heap, Info, Memory, ReadOptions, Seek, Target, Value};

use crate::Media;
use crate::build::*;

/// Fails the one allocation at which its count passes 0.
struct FailingOnce(AtomicIsize);

// SAFETY: every block is the global allocator's.
unsafe impl Allocator for FailingOnce {
    fn allocate(&self, layout: Layout) -> Result<NonNull<[u8]>, AllocError> {
        if self.0.fetch_sub(1, Relaxed) == 0 { Err(AllocError) } else { Global.allocate(layout) }
    }

    unsafe fn deallocate(&self, block: NonNull<u8>, layout: Layout) {
        // SAFETY: `allocate` had it from there.
        unsafe { Global.deallocate(block, layout) }
    }
}

#[test]
fn no_frame_is_lost_unnoticed_when_memory_runs_out() {
    static ALLOCATOR: FailingOnce = FailingOnce(AtomicIsize::new(0));
    let file = opus(1, 2, 4, 20).file();
    for failing in 0.. {
        ALLOCATOR.0.store(failing, Relaxed);
        let mut options = ReadOptions::default();
        options.heap = Heap::new(&ALLOCATOR);
        let mut reader = OggReader::new(Memory(&file), options);
        let frames = (0..20).filter(|_| matches!(reader.next_frame(), Ok(Some(_)))).count();
        let end = reader.next_frame().map_err(|error| error.kind());
        assert!((frames, end) == (12, Ok(None)) || end == Err(ErrorKind::OutOfMemory), "{failing}");
        if ALLOCATOR.0.load(Relaxed) >= 0 {
            return assert_eq!(frames, 12);
        }
    }
}

#[test]
fn a_seek_that_runs_out_of_memory_keeps_the_position() {
    static ALLOCATOR: FailingOnce = FailingOnce(AtomicIsize::new(-1));
    let file = opus(1, 2, 60, 500).file();
    for failing in 0.. {
        let mut options = ReadOptions::default();
        options.heap = Heap::new(&ALLOCATOR);
        let mut reader = OggReader::new(Memory(&file), options);
        reader.next_frame().unwrap();
        ALLOCATOR.0.store(failing, Relaxed);
        let outcome =
            reader.seek(&Seek::backward(Target::Seconds(3.0))).map_err(|error| error.kind());
        let has_failed = ALLOCATOR.0.swap(-1, Relaxed) < 0;
        let pts = reader.next_frame().unwrap().unwrap().pts;
        assert!(
            [(Ok(()), 144_000), (Err(ErrorKind::OutOfMemory), 960)].contains(&(outcome, pts)),
            "{failing}"
        );
        if !has_failed {
            return assert!(failing > 0 && outcome.is_ok());
        }
    }
}

thread_local! {
    /// The bytes that this thread holds, and the most that it has held.
    static HELD: Cell<(isize, isize)> = const { Cell::new((0, 0)) };
}

struct Counting;

#[global_allocator]
static COUNTING: Counting = Counting;

// SAFETY: every block is the system's.
unsafe impl GlobalAlloc for Counting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        let size = layout.size() as isize;
        HELD.with(|held| held.update(|(now, peak)| (now + size, peak.max(now + size))));
        // SAFETY: the caller's contract.
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        HELD.with(|held| held.update(|(now, peak)| (now - layout.size() as isize, peak)));
        // SAFETY: the caller's contract.
        unsafe { System.dealloc(block, layout) }
    }
}

#[test]
fn the_writer_does_not_hold_the_comments_once_for_each_link_or_stream() {
    const COUNT: u32 = 100;
    const TAG: usize = 100_000;
    let chain: Vec<u8> = (0..COUNT).flat_map(|serial| opus(serial, 2, 1, 2).file()).collect();
    let mut parallel = Media::from_ogg(&opus(1, 2, 1, 2).file());
    let copy = |_| parallel.streams[0].copy_to(Heap::GLOBAL).unwrap();
    parallel.streams = (0..COUNT).map(copy).collect();
    for mut media in [Media::from_ogg(&chain), parallel] {
        let mut tags = Info::default();
        tags.fields.push("X-Notes", Value::Text(&[b'a'; TAG])).unwrap();
        media.info.push(tags);
        assert!(media.to_ogg(false).len() > COUNT as usize * TAG);

        HELD.set((0, 0));
        let mut writer = OggWriter::new(std::io::sink(), &media.streams, &media.info).unwrap();
        media.play(false, |packet| writer.write(packet).unwrap());
        writer.finish().unwrap();
        let (_, peak) = HELD.get();
        assert!(peak < 20 * TAG as isize, "{peak} bytes");
    }
}
