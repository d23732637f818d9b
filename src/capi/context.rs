//! The opaque context: how it is made, borrowed from a pointer, guarded against panics and freed.

use std::ffi::c_int;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::ptr;

use allocator_api2::boxed::Box;

use super::alloc::HostAllocator;
use super::muxer::Writing;
use super::panics::{PANICKED, contain};
use super::reading::Reading;
use super::report::Report;
use super::{code_of, nut_alloc_tt};
use crate::{Error, Heap, Result};

const NO_CONTEXT: Error = Error::argument(&"the context is NULL");

#[expect(clippy::large_enum_variant, reason = "there is one to a context")]
pub enum Role {
    Reading(Reading),
    Writing(Writing),
}

/// A muxer or a demuxer. Its contents are private.
pub struct nut_context_s {
    role: Role,
    report: Report,
    poisoned: bool,
    /// The heap of `role` borrows this, so it is the last field to be dropped.
    allocator: AllocatorBlock,
}

/// The allocator, in a block of its own that stays in place while the context is borrowed.
struct AllocatorBlock(*mut HostAllocator);

impl Drop for AllocatorBlock {
    fn drop(&mut self) {
        // SAFETY: `create` made the block with this allocator, and all that borrowed it is gone.
        drop(unsafe { Box::from_raw_in(self.0, *self.0) });
    }
}

/// Makes a context with the role that `make` builds, or reports why not and returns NULL.
pub unsafe fn create(
    alloc: *const nut_alloc_tt,
    mut report: Report,
    make: impl FnOnce(Heap, &mut Report) -> Result<Role>,
) -> *mut nut_context_s {
    let attempt = || {
        // SAFETY: the caller vouches for `alloc`.
        let host = unsafe { HostAllocator::from_c(alloc)? };
        let allocator = AllocatorBlock(Box::into_raw(
            Box::try_new_in(host, host).map_err(|_| Error::OUT_OF_MEMORY)?,
        ));
        // Taken first, so that nothing has been written to the host's output if there is no memory for it.
        let place = Box::try_new_uninit_in(host).map_err(|_| Error::OUT_OF_MEMORY)?;
        // SAFETY: the block outlives the role, here and in the context.
        let role = make(Heap::new(unsafe { &*allocator.0 }), &mut report)?;
        Ok(Box::into_raw(Box::write(
            place,
            nut_context_s { role, report, poisoned: false, allocator },
        )))
    };
    contain(attempt).unwrap_or_else(|error| {
        report.fail(error);
        ptr::null_mut()
    })
}

/// Frees a context, after finishing the file if it is a muxer's. `nut` is NULL or from [`create`].
pub unsafe fn destroy(nut: *mut nut_context_s) {
    // SAFETY: the caller's contract.
    unsafe {
        let Some(context) = nut.as_ref() else { return };
        let host = *context.allocator.0;
        if matches!(context.role, Role::Writing(_)) {
            writing(nut, Writing::finish);
        }
        drop(Box::from_raw_in(nut, host));
    }
}

/// Runs `call` on a context. An error is noted in its report, and returned as a code.
#[inline(always)]
unsafe fn guarded(
    nut: *mut nut_context_s,
    call: impl FnOnce(&mut Role, &mut Report) -> Result<()>,
) -> c_int {
    // SAFETY: the pointer is NULL or from `create`, and the host makes one call on it at a time.
    let Some(context) = (unsafe { nut.as_mut() }) else { return code_of(&NO_CONTEXT) };
    if context.poisoned {
        return code_of(&PANICKED);
    }
    let outcome =
        catch_unwind(AssertUnwindSafe(|| match call(&mut context.role, &mut context.report) {
            Ok(()) => 0,
            Err(error) => context.report.fail(error),
        }));
    outcome.unwrap_or_else(|_| {
        context.poisoned = true;
        context.report.fail(PANICKED)
    })
}

#[inline(always)]
pub unsafe fn reading(
    nut: *mut nut_context_s,
    call: impl FnOnce(&mut Reading, &mut Report) -> Result<()>,
) -> c_int {
    let on_role = |role: &mut Role, report: &mut Report| match role {
        Role::Reading(reading) => {
            reading.at_hand = ptr::null();
            call(reading, report)
        }
        Role::Writing(_) => Err(Error::argument(&"the context is a muxer, not a demuxer")),
    };
    // SAFETY: the caller's contract is that of `guarded`.
    unsafe { guarded(nut, on_role) }
}

#[inline(always)]
pub unsafe fn writing(
    nut: *mut nut_context_s,
    call: impl FnOnce(&mut Writing, &mut Report) -> Result<()>,
) -> c_int {
    let on_role = |role: &mut Role, report: &mut Report| match role {
        Role::Writing(writing) => call(writing, report),
        Role::Reading(_) => Err(Error::argument(&"the context is a demuxer, not a muxer")),
    };
    // SAFETY: the caller's contract is that of `guarded`.
    unsafe { guarded(nut, on_role) }
}

/// The state of a demuxer, for a few steps that cannot fail or panic.
#[inline(always)]
pub unsafe fn unguarded_reading<'a>(nut: *mut nut_context_s) -> Option<&'a mut Reading> {
    // SAFETY: the pointer is NULL or from `create`, and the host makes one call on it at a time.
    match &mut unsafe { nut.as_mut() }?.role {
        Role::Reading(reading) => Some(reading),
        Role::Writing(_) => None,
    }
}

/// The report of a context, unless `nut` is NULL.
pub unsafe fn report<'a>(nut: *const nut_context_s) -> Option<&'a Report> {
    // SAFETY: the pointer is NULL or from `create`.
    unsafe { nut.as_ref() }.map(|context| &context.report)
}

/// Changes the report of a context of either role.
pub unsafe fn configure_report(nut: *mut nut_context_s, change: impl FnOnce(&mut Report)) {
    // SAFETY: the pointer is NULL or from `create`.
    if let Some(context) = unsafe { nut.as_mut() } {
        change(&mut context.report);
    }
}
