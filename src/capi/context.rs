//! The opaque context: how it is made and freed, and the guard that every call on it passes.

use std::cell::{Cell, UnsafeCell};
use std::ffi::{CStr, c_int};
use std::mem::MaybeUninit;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::ptr;

use allocator_api2::boxed::Box;

use super::alloc::HostAllocator;
use super::error_reporter::ErrorReporter;
use super::errors::code_of;
use super::init_error::note_init;
use super::panics::{PANICKED, contain};
use super::reading::Reading;
use super::types::nut_alloc_tt;
use super::writing::Writing;
use crate::{Error, Heap, Result};

const NO_CONTEXT: Error = Error::argument(&"the context is NULL");
const REENTERED: Error = Error::argument(&"a callback called its own context");

/// A muxer or a demuxer, from one of the init calls.
pub type nut_context_tt = nut_context_s;

/// The contents of a context are private.
pub struct nut_context_s {
    // A callback may reach the context in the middle of a call. So it is only ever borrowed shared, and `state`
    // decides who may borrow what is in the cells.
    state: Cell<State>,
    /// The heap of `role` borrows this.
    allocator: HostAllocator,
    reporter: UnsafeCell<ErrorReporter>,
    role: UnsafeCell<Role>,
}

#[derive(Clone, Copy, PartialEq)]
enum State {
    Idle,
    InCall,
    /// In a call, one of whose callbacks has had a call of its own refused.
    Reentered,
    /// A call has panicked, and may have left the role half changed.
    Poisoned,
}

#[expect(clippy::large_enum_variant, reason = "there is one to a context")]
pub enum Role {
    Reading(Reading),
    Writing(Writing),
}

/// Makes a context, or reports why not and returns NULL.
///
/// `make` must initialise the role unless it fails. It builds in place because each move of a role takes kilobytes of
/// stack.
pub unsafe fn create(
    alloc: *const nut_alloc_tt,
    mut reporter: ErrorReporter,
    make: impl FnOnce(&mut MaybeUninit<Role>, Heap, &mut ErrorReporter) -> Result<()>,
) -> *mut nut_context_s {
    // SAFETY: the caller vouches for `alloc` and `make`. Every field is written before the context is returned, and
    // the allocator stays in its place for as long as the role lives.
    let attempt = || unsafe {
        let host = HostAllocator::from_c(alloc)?;
        // Allocated first, so that nothing has been written to the host's output if there is no memory for it.
        let block = Box::<nut_context_s, _>::try_new_uninit_in(host);
        let block = Box::into_raw(block.map_err(|_| Error::OUT_OF_MEMORY)?);
        let nut = block.cast::<nut_context_s>();
        (&raw mut (*nut).allocator).write(host);
        let (role, heap) = (&mut *(&raw mut (*nut).role).cast(), Heap::new(&(*nut).allocator));
        contain(|| make(role, heap, &mut reporter))
            .inspect_err(|_| drop(Box::from_raw_in(block, host)))?;
        (&raw mut (*nut).state).write(Cell::new(State::Idle));
        (&raw mut (*nut).reporter).write(UnsafeCell::new(reporter));
        Ok(nut)
    };
    contain(attempt)
        .inspect(|_| note_init(None))
        .unwrap_or_else(|error| refuse_init(reporter, error))
}

/// Reports why no context is made, and returns NULL.
pub fn refuse_init(mut reporter: ErrorReporter, error: Error) -> *mut nut_context_s {
    reporter.fail(error);
    note_init(Some(reporter));
    ptr::null_mut()
}

/// Frees a context, after finishing the file if it is a muxer's. `nut` is NULL or from [`create`].
pub unsafe fn destroy(nut: *mut nut_context_s) {
    // SAFETY: `nut` is NULL or from `create`. Past the check of the state, no other call is using the context.
    unsafe {
        let Some(context) = nut.as_ref() else { return };
        if context.is_in_call() {
            return context.state.set(State::Reentered);
        }
        guarded(nut, |role, reporter| match role {
            Role::Writing(writing) => writing.finish(reporter),
            Role::Reading(_) => Ok(()),
        });
        // Dropping the role calls the host's `free`, which like any callback must be refused if it calls this context.
        context.state.set(State::InCall);
        _ = catch_unwind(AssertUnwindSafe(|| context.role.get().drop_in_place()));
        drop(Box::from_raw_in(nut.cast::<MaybeUninit<nut_context_s>>(), context.allocator));
    }
}

impl nut_context_s {
    fn is_in_call(&self) -> bool {
        matches!(self.state.get(), State::InCall | State::Reentered)
    }

    /// The result of a call that finds the context other than idle.
    #[cold]
    fn refuse(&self) -> c_int {
        if !self.is_in_call() {
            return code_of(&PANICKED);
        }
        self.state.set(State::Reentered);
        code_of(&REENTERED)
    }
}

/// Runs `call` on a context. An error goes to the context's reporter, and is returned as a code.
#[inline(always)]
pub unsafe fn guarded(
    nut: *mut nut_context_s,
    call: impl FnOnce(&mut Role, &mut ErrorReporter) -> Result<()>,
) -> c_int {
    // SAFETY: the pointer is NULL or from `create`, and one thread uses it at a time.
    let Some(context) = (unsafe { nut.as_ref() }) else { return code_of(&NO_CONTEXT) };
    if context.state.get() != State::Idle {
        return context.refuse();
    }
    context.state.set(State::InCall);
    // SAFETY: nothing else borrows these until the state changes back.
    let (role, reporter) = unsafe { (&mut *context.role.get(), &mut *context.reporter.get()) };
    match catch_unwind(AssertUnwindSafe(|| call(role, reporter))).unwrap_or(Err(PANICKED)) {
        Ok(()) if context.state.get() == State::InCall => {
            context.state.set(State::Idle);
            0
        }
        outcome => end_with_error(&context.state, role, reporter, outcome),
    }
}

/// Ends a call that has failed, or in which a callback's own call was refused.
#[cold]
fn end_with_error(
    state: &Cell<State>,
    role: &mut Role,
    reporter: &mut ErrorReporter,
    outcome: Result<()>,
) -> c_int {
    let outcome = match role {
        Role::Reading(reading) => outcome.map_err(|error| reading.true_cause(error)),
        Role::Writing(_) => outcome,
    };
    // A callback's refused call may have no result, so the refusal is kept as the last error. That is done first, so
    // that an error of the outer call replaces it.
    if state.get() == State::Reentered {
        reporter.fail(REENTERED);
    }
    let code = outcome.map_or_else(|error| reporter.fail(error), |()| 0);
    state.set(if outcome == Err(PANICKED) { State::Poisoned } else { State::Idle });
    code
}

#[inline(always)]
pub unsafe fn reading(
    nut: *mut nut_context_s,
    call: impl FnOnce(&mut Reading, &mut ErrorReporter) -> Result<()>,
) -> c_int {
    let on_role = |role: &mut Role, reporter: &mut ErrorReporter| match role {
        Role::Reading(reading) => call(reading, reporter),
        Role::Writing(_) => Err(Error::argument(&"the context is a muxer, not a demuxer")),
    };
    // SAFETY: the caller vouches that `nut` is NULL or a live context.
    unsafe { guarded(nut, on_role) }
}

#[inline(always)]
pub unsafe fn writing(
    nut: *mut nut_context_s,
    call: impl FnOnce(&mut Writing, &mut ErrorReporter) -> Result<()>,
) -> c_int {
    let on_role = |role: &mut Role, reporter: &mut ErrorReporter| match role {
        Role::Writing(writing) => {
            let outcome = call(writing, reporter);
            writing.log_notices(reporter);
            outcome
        }
        Role::Reading(_) => Err(Error::argument(&"the context is a demuxer, not a muxer")),
    };
    // SAFETY: the caller vouches that `nut` is NULL or a live context.
    unsafe { guarded(nut, on_role) }
}

/// The reporter of a context, or in words why it cannot be had.
pub unsafe fn reporter<'a>(nut: *const nut_context_s) -> Result<&'a ErrorReporter, &'static CStr> {
    // SAFETY: the pointer is NULL or from `create`, and nothing borrows the reporter outside a call.
    match unsafe { nut.as_ref() } {
        None => Err(c"the context is NULL"),
        Some(context) if context.is_in_call() => Err(c"a callback called its own context"),
        Some(context) => Ok(unsafe { &*context.reporter.get() }),
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::capi::errors::nut_errors::NUT_ERR_INTERNAL;
    use crate::capi::*;
    use crate::{Muxer, Packet, Stream, TimeBase};

    #[test]
    fn a_panic_has_its_own_code_and_ends_the_use_of_its_context() {
        let streams = [Stream::video(b"Y800", TimeBase::SECONDS, 1, 1)];
        let mut muxer = Muxer::new(vec![], &streams, &[], &Default::default()).unwrap();
        (0..2000).for_each(|pts| muxer.write(&Packet::new(0, pts, &[7]).with_key(true)).unwrap());
        muxer.finish().unwrap();
        let (file, internal) = (muxer.into_inner(), NUT_ERR_INTERNAL as c_int);
        let (mut packet, mut len, mut byte) = (nut_packet_tt::default(), 1, 0);
        // SAFETY: the calls are made as the header describes.
        unsafe {
            let nut = nut_demuxer_init_memory(ptr::null(), file.as_ptr(), file.len());
            assert_eq!(nut_read_headers(nut, ptr::null_mut(), ptr::null_mut()), 0);
            (0..3).for_each(|_| assert_eq!(nut_read_next_packet(nut, &mut packet), 0));

            assert_eq!(guarded(nut, |_, _| panic!("as the test intends")), internal);
            assert_eq!(nut_read_frame(nut, &mut len, &mut byte), internal);
            assert_eq!(nut_read_next_packet(nut, &mut packet), internal);
            assert_eq!(nut_last_error(nut), internal);
            assert_eq!(
                CStr::from_ptr(nut_last_error_message(nut)).to_str(),
                Ok(PANICKED.message())
            );
            assert_ne!(nut_error(internal), nut_error(-1));
            nut_demuxer_uninit(nut);
        }
    }

    #[test]
    fn a_panic_in_init_gives_no_context() {
        let alloc = nut_alloc_tt { malloc: None, realloc: None, free: None };
        // SAFETY: `make` does not succeed.
        let nut =
            unsafe { create(&alloc, ErrorReporter::new(false), |_, _, _| panic!("as intended")) };
        assert!(nut.is_null());
    }
}
