//! A host allocator that counts. It fails the target on a leak, a foreign pointer, or memory beyond a budget.

use std::cell::RefCell;
use std::collections::BTreeMap;
use std::ffi::c_void;
use std::ptr;

use nut::capi::nut_alloc_tt;

/// What any input may cost, and what each of its bytes may add. An info field of 2 bytes takes over 100 in C.
const BASE: usize = 8 << 20;
const PER_BYTE: usize = 512;

pub const ALLOC: nut_alloc_tt =
    nut_alloc_tt { malloc: Some(malloc), realloc: Some(realloc), free: Some(free) };

#[derive(Default)]
struct Ledger {
    blocks: BTreeMap<usize, usize>,
    bytes: usize,
    budget: usize,
    calls: usize,
    failing_call: Option<usize>,
}

thread_local!(static LEDGER: RefCell<Ledger> = RefCell::default());

/// Runs `work`, which must free all that it takes. Allocation number `failing_call` fails.
pub fn audit<T>(input_len: usize, failing_call: Option<usize>, work: impl FnOnce() -> T) -> T {
    let budget = BASE + PER_BYTE * input_len;
    LEDGER.set(Ledger { budget, failing_call, ..Ledger::default() });
    let result = work();
    LEDGER.with_borrow(|ledger| assert!(ledger.blocks.is_empty(), "{} bytes leaked", ledger.bytes));
    result
}

impl Ledger {
    fn forget(&mut self, block: *mut c_void) {
        self.bytes -= self.blocks.remove(&block.addr()).expect("the block is the host's");
    }

    unsafe fn resize(&mut self, old: *mut c_void, size: usize) -> *mut c_void {
        assert_ne!(size, 0, "an empty block is asked for");
        self.calls += 1;
        if self.failing_call == Some(self.calls - 1) {
            return ptr::null_mut();
        }
        if !old.is_null() {
            self.forget(old);
        }
        self.bytes = self.bytes.saturating_add(size);
        assert!(self.bytes <= self.budget, "{} bytes are in use, {size} in one block", self.bytes);
        // SAFETY: `old` is NULL or was in the ledger.
        let block = unsafe { libc::realloc(old, size) };
        self.blocks.insert(block.addr(), size);
        block
    }
}

unsafe extern "C" fn malloc(size: usize) -> *mut c_void {
    // SAFETY: NULL asks for a new block.
    LEDGER.with_borrow_mut(|ledger| unsafe { ledger.resize(ptr::null_mut(), size) })
}

unsafe extern "C" fn realloc(block: *mut c_void, size: usize) -> *mut c_void {
    assert!(!block.is_null(), "realloc is called with NULL");
    // SAFETY: the ledger checks the block.
    LEDGER.with_borrow_mut(|ledger| unsafe { ledger.resize(block, size) })
}

unsafe extern "C" fn free(block: *mut c_void) {
    LEDGER.with_borrow_mut(|ledger| ledger.forget(block));
    // SAFETY: it was in the ledger.
    unsafe { libc::free(block) }
}
