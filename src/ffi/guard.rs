//! The one guard around every entry point: null handles, re-entry, panics, traps and messages.

use super::constants::*;
use super::escape::has_left_callbacks_below;
use super::refusal::{Answer, Refusal};
use crate::base::{Error, FloatMode, MaskedTraps, check_size, memory, panics};
use crate::problem::TolerancesInUse;
use libc::{c_char, c_int};
use std::cell::{Cell, UnsafeCell};
use std::io::Write;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::atomic::{AtomicUsize, Ordering};

pub(super) struct LastError {
    /// Always ends with a zero.
    message: [u8; 256],
    pub component: Option<usize>,
}

/// The contents of a handle, which may know the names of what an error blames.
pub(super) trait Explain {
    fn explain(&self, error: &Error, out: &mut dyn Write) -> std::io::Result<()>;
}

impl LastError {
    pub const NONE: Self = Self { message: [0; 256], component: None };

    fn record(&mut self, refusal: &Refusal, contents: &impl Explain) {
        *self = Self::NONE;
        // A message that does not fit is cut short, which is better than none.
        let _cut_short = match refusal {
            Refusal::Library(error) => contents.explain(error, &mut &mut self.message[..255]),
            _ => write!(&mut self.message[..255], "{refusal}"),
        };
        if let Refusal::Library(error) = refusal {
            self.component = error.component();
        }
    }
}

const NOBODY: usize = 0;

/// A number that no other running thread has.
fn this_thread() -> usize {
    thread_local!(static MARK: u8 = const { 0 });
    MARK.with(|mark| mark as *const u8 as usize)
}

/// The thread's state at the start of a call. After a `longjmp` out of a callback, `recover` restores it.
#[derive(Clone, Copy)]
struct Entry {
    stack_address: usize,
    mode: FloatMode,
    quiet_panics: bool,
}

impl Entry {
    #[inline(always)]
    fn now(local: &u8, mode: FloatMode) -> Self {
        let stack_address = local as *const u8 as usize;
        Self { stack_address, mode, quiet_panics: panics::are_quiet() }
    }
}

/// What a C handle points to.
pub(super) struct Guarded<T> {
    /// The thread that is using the handle, or `NOBODY`.
    user: AtomicUsize,
    /// Only that thread touches this.
    entry: Cell<Entry>,
    /// The same. It is set during a run whose callbacks may ask for the error weights.
    tolerances: Cell<Option<TolerancesInUse>>,
    contents: UnsafeCell<(T, LastError)>,
}

fn shielded<T>(body: impl FnOnce() -> Answer<T>) -> Answer<T> {
    shielded_by(MaskedTraps::new(), body)
}

fn shielded_by<T>(_traps: MaskedTraps, body: impl FnOnce() -> Answer<T>) -> Answer<T> {
    let quiet_before = panics::set_quiet(true);
    let outcome = catch_unwind(AssertUnwindSafe(body)).unwrap_or(Err(Refusal::Panic));
    panics::set_quiet(quiet_before);
    outcome
}

impl<T: Explain> Guarded<T> {
    /// Stores a new handle in `out`, or null on failure. `H` is the opaque C type.
    pub unsafe fn create<H>(out: *mut *mut H, build: impl FnOnce() -> Answer<T>) -> c_int {
        let Some(out) = out.as_mut() else { return ROK_ERR_NULL };
        *out = std::ptr::null_mut();
        let created = shielded(|| {
            let contents = UnsafeCell::new((build()?, LastError::NONE));
            let entry = Cell::new(Entry::now(&0, FloatMode::current()));
            *out = memory::into_raw(Self {
                user: AtomicUsize::new(NOBODY),
                entry,
                tolerances: Cell::new(None),
                contents,
            })?
            .cast();
            Ok(())
        });
        created.map_or_else(|refusal| refusal.code(), |()| ROK_OK)
    }

    fn occupy(&self) -> bool {
        self.user.compare_exchange(NOBODY, this_thread(), Ordering::Acquire, Ordering::Relaxed).is_ok()
    }

    /// The handle, if this thread has entered it and not returned.
    unsafe fn entered<'a>(handle: *const Self) -> Option<&'a Self> {
        handle.as_ref().filter(|handle| handle.user.load(Ordering::Acquire) == this_thread())
    }

    /// Ends a call of this thread if the stack shows that a callback has left it by `longjmp`. Any other call goes on.
    pub unsafe fn recover(handle: *const Self) {
        if Self::entered(handle).is_some_and(|handle| has_left_callbacks_below(handle.entry.get().stack_address)) {
            Self::abandon(handle);
        }
    }

    /// Ends a call of this thread, which must never go on.
    pub unsafe fn abandon(handle: *const Self) {
        let Some(handle) = Self::entered(handle) else { return };
        let entry = handle.entry.get();
        entry.mode.restore();
        panics::set_quiet(entry.quiet_panics);
        handle.user.store(NOBODY, Ordering::Release);
    }

    /// Lets the callbacks of the call in progress read these tolerances. That call must not change them.
    pub unsafe fn share_tolerances(handle: *const Self, tolerances: TolerancesInUse) {
        if let Some(handle) = Self::entered(handle) {
            handle.tolerances.set(Some(tolerances));
        }
    }

    pub unsafe fn shared_tolerances(handle: *const Self) -> Option<TolerancesInUse> {
        Self::entered(handle)?.tolerances.get()
    }

    /// A handle that is in use is left alone.
    pub unsafe fn destroy(handle: *mut Self) {
        Self::recover(handle);
        if handle.as_ref().is_some_and(Self::occupy) {
            let _nobody_to_tell = shielded(|| {
                drop(Box::from_raw(handle));
                Ok(())
            });
        }
    }

    pub unsafe fn enter(handle: *const Self, body: impl FnOnce(&mut T, &mut LastError) -> Answer) -> c_int {
        let Some(handle) = handle.as_ref() else { return ROK_ERR_NULL };
        if !handle.occupy() {
            return ROK_ERR_BUSY;
        }
        let on_the_stack = std::hint::black_box(0);
        let traps = MaskedTraps::new();
        handle.entry.set(Entry::now(&on_the_stack, traps.callers_mode()));
        handle.tolerances.set(None);
        // Occupying it makes this the only reference.
        let (contents, last_error) = &mut *handle.contents.get();
        let code = match shielded_by(traps, || body(contents, last_error)) {
            Ok(()) => ROK_OK,
            Err(refusal) => {
                last_error.record(&refusal, contents);
                refusal.code()
            }
        };
        handle.user.store(NOBODY, Ordering::Release);
        code
    }

    /// Reads a handle that other threads may be reading too.
    pub unsafe fn share<'a>(handle: *const Self, name: &'static str) -> Answer<&'a T> {
        Ok(&(*handle.as_ref().ok_or(Refusal::Null(name))?.contents.get()).0)
    }

    pub unsafe fn message(handle: *const Self) -> *const c_char {
        match handle.as_ref() {
            None => c"the handle is a null pointer".as_ptr(),
            Some(handle) if handle.user.load(Ordering::Acquire) != NOBODY => describe(ROK_ERR_BUSY).as_ptr(),
            Some(handle) => (&raw const (*handle.contents.get()).1.message).cast(),
        }
    }
}

fn check_array<T>(name: &'static str, pointer: *const T, len: usize) -> Answer {
    check_size(name, len, 0, isize::MAX as usize / size_of::<T>())?;
    if pointer.is_null() && len > 0 { Err(Refusal::Null(name)) } else { Ok(()) }
}

pub(super) unsafe fn array<'a, T>(name: &'static str, pointer: *const T, len: usize) -> Answer<&'a [T]> {
    check_array(name, pointer, len)?;
    Ok(if len == 0 { &[] } else { std::slice::from_raw_parts(pointer, len) })
}

pub(super) unsafe fn array_mut<'a, T>(name: &'static str, pointer: *mut T, len: usize) -> Answer<&'a mut [T]> {
    check_array(name, pointer, len)?;
    Ok(if len == 0 { &mut [] } else { std::slice::from_raw_parts_mut(pointer, len) })
}

pub(super) unsafe fn place<'a, T>(name: &'static str, pointer: *mut T) -> Answer<&'a mut T> {
    pointer.as_mut().ok_or(Refusal::Null(name))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_panic_becomes_an_error_and_prints_nothing() {
        const CHILD: &str = "ROK_TEST_CHILD";
        if std::env::var_os(CHILD).is_some() {
            assert!(matches!(shielded::<()>(|| panic!("inside the guard")), Err(Refusal::Panic)));
            assert!(catch_unwind(|| panic!("outside the guard")).is_err());
            return;
        }
        let mut child = std::process::Command::new(std::env::current_exe().unwrap());
        let output = child.args(["--nocapture", "a_panic_becomes_an_error"]).env(CHILD, "1").output().unwrap();
        let printed = String::from_utf8_lossy(&output.stderr);
        assert!(output.status.success() && printed.contains("outside") && !printed.contains("inside"), "{printed}");
    }
}
