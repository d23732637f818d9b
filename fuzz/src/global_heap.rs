//! A global allocator with a budget, for the Rust interface, which does not take its memory from a host.

use std::alloc::{GlobalAlloc, Layout, System};
use std::ptr;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicUsize};

static IN_USE: AtomicUsize = AtomicUsize::new(0);
static MOST: AtomicUsize = AtomicUsize::new(usize::MAX);
static HAS_REFUSED: AtomicBool = AtomicBool::new(false);

/// Refuses what would exceed the budget of [`within`].
pub struct Budgeted;

// SAFETY: each block is the system's.
unsafe impl GlobalAlloc for Budgeted {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        if IN_USE.load(Relaxed).saturating_add(layout.size()) > MOST.load(Relaxed) {
            HAS_REFUSED.store(true, Relaxed);
            // The report and its backtrace need memory too.
            MOST.store(usize::MAX, Relaxed);
            return ptr::null_mut();
        }
        IN_USE.fetch_add(layout.size(), Relaxed);
        // SAFETY: the caller's contract.
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        IN_USE.fetch_sub(layout.size(), Relaxed);
        // SAFETY: the caller's contract.
        unsafe { System.dealloc(block, layout) }
    }
}

/// Runs `work`, which must never want more than `budget` bytes at a time.
pub fn within<T>(budget: usize, work: impl FnOnce() -> T) -> T {
    MOST.store(IN_USE.load(Relaxed) + budget, Relaxed);
    let result = work();
    MOST.store(usize::MAX, Relaxed);
    assert!(!HAS_REFUSED.load(Relaxed), "more than {budget} bytes were asked for");
    result
}
