//! The host's `malloc`, `realloc` and `free` as a Rust allocator.

use std::alloc::Layout;
use std::ffi::c_void;
use std::ptr::{self, NonNull};

use allocator_api2::alloc::{AllocError, Allocator};

use super::types::nut_alloc_tt;
use crate::{Error, Result};

/// The alignment that any `malloc` is trusted to give.
const MALLOC_ALIGN: usize = align_of::<u64>();

#[derive(Clone, Copy)]
pub struct HostAllocator {
    malloc: unsafe extern "C" fn(usize) -> *mut c_void,
    realloc: unsafe extern "C" fn(*mut c_void, usize) -> *mut c_void,
    free: unsafe extern "C" fn(*mut c_void),
}

impl HostAllocator {
    /// `alloc` must be readable; `realloc` and `free` may be unset if `malloc` is NULL.
    pub unsafe fn from_c(alloc: *const nut_alloc_tt) -> Result<Self> {
        // SAFETY: the caller vouches for `alloc`. `realloc` and `free` are read only if `malloc` is set.
        unsafe {
            let Some(malloc) = (*alloc).malloc else {
                return Ok(Self { malloc: libc::malloc, realloc: libc::realloc, free: libc::free });
            };
            let (realloc, free) = (*alloc)
                .realloc
                .zip((*alloc).free)
                .ok_or(Error::argument(&"alloc has a malloc, but no realloc or no free"))?;
            Ok(Self { malloc, realloc, free })
        }
    }
}

fn block(start: *mut u8, layout: Layout) -> Result<NonNull<[u8]>, AllocError> {
    NonNull::new(start)
        .map(|start| NonNull::slice_from_raw_parts(start, layout.size()))
        .ok_or(AllocError)
}

// SAFETY: blocks come from the host's `malloc`, which keeps them until `free`, and copies share those functions.
// A block that needs more alignment starts further into a larger one, with the distance in the byte before it.
unsafe impl Allocator for HostAllocator {
    fn allocate(&self, layout: Layout) -> Result<NonNull<[u8]>, AllocError> {
        // SAFETY: the padding is within the block, and at least one byte.
        unsafe {
            if layout.align() <= MALLOC_ALIGN {
                return block((self.malloc)(layout.size().max(1)).cast(), layout);
            }
            let most = u8::try_from(layout.align()).map_err(|_| AllocError)?;
            let outer = NonNull::new((self.malloc)(layout.size() + layout.align()))
                .ok_or(AllocError)?
                .cast::<u8>();
            let padding = most - (outer.addr().get() % layout.align()) as u8;
            let start = outer.add(padding.into());
            start.sub(1).write(padding);
            block(start.as_ptr(), layout)
        }
    }

    unsafe fn deallocate(&self, start: NonNull<u8>, layout: Layout) {
        // SAFETY: `allocate` made this block with this layout.
        unsafe {
            let padding = if layout.align() <= MALLOC_ALIGN { 0 } else { start.sub(1).read() };
            (self.free)(start.sub(padding.into()).as_ptr().cast());
        }
    }

    unsafe fn grow(
        &self,
        start: NonNull<u8>,
        old: Layout,
        new: Layout,
    ) -> Result<NonNull<[u8]>, AllocError> {
        // SAFETY: `allocate` made this block with the layout `old`, which is no larger than `new`.
        unsafe {
            if old.align().max(new.align()) <= MALLOC_ALIGN {
                return block((self.realloc)(start.as_ptr().cast(), new.size().max(1)).cast(), new);
            }
            let grown = self.allocate(new)?;
            ptr::copy_nonoverlapping(start.as_ptr(), grown.cast().as_ptr(), old.size());
            self.deallocate(start, old);
            Ok(grown)
        }
    }
}
