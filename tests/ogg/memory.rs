//! An allocation that fails.
#![allow(unsafe_code)]

use std::alloc::Layout;
use std::ptr::NonNull;
use std::sync::atomic::{AtomicIsize, Ordering::Relaxed};

use allocator_api2::alloc::{AllocError, Allocator, Global};
use nut::formats::ogg::OggReader;
use nut::{Demux, ErrorKind, Heap, Memory, ReadOptions, Seek, Target};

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
