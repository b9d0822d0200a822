//! The one guard around every entry point: null handles, re-entry, panics, traps and messages.

use super::constants::*;
use crate::Error;
use crate::kernels::{MaskedTraps, memory};
use libc::{c_char, c_int};
use std::cell::UnsafeCell;
use std::io::Write;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::atomic::{AtomicBool, Ordering};

/// Why a call is refused.
#[derive(Clone, Copy, Debug, thiserror::Error)]
pub(super) enum Refusal {
    #[error(transparent)]
    Library(#[from] Error),
    #[error("{0} is a null pointer")]
    Null(&'static str),
    #[error("the method {0} is unknown: use a ROK_METHOD_* constant")]
    UnknownMethod(c_int),
    #[error("{0}")]
    WrongHandle(&'static str),
    #[error("a fault in the library: please report it")]
    Panic,
}

impl Refusal {
    fn code(&self) -> c_int {
        match self {
            Self::Library(error) => code_of(error),
            Self::Null(_) => ROK_ERR_NULL,
            Self::UnknownMethod(_) => ROK_ERR_METHOD,
            Self::WrongHandle(_) => ROK_ERR_INCOMPATIBLE,
            Self::Panic => ROK_ERR_INTERNAL,
        }
    }
}

pub(super) type Outcome<T = ()> = Result<T, Refusal>;

pub(super) struct LastError {
    /// Always ends with a zero.
    message: [u8; 256],
    pub component: Option<usize>,
}

impl LastError {
    pub const NONE: Self = Self { message: [0; 256], component: None };

    fn record(&mut self, refusal: &Refusal) {
        *self = Self::NONE;
        // A message that does not fit is cut short, which is better than none.
        let _cut_short = write!(&mut self.message[..255], "{refusal}");
        if let Refusal::Library(error) = refusal {
            self.component = error.component();
        }
    }
}

/// What a C handle points to.
pub(super) struct Guarded<T> {
    busy: AtomicBool,
    contents: UnsafeCell<(T, LastError)>,
}

fn shielded<T>(body: impl FnOnce() -> Outcome<T>) -> Outcome<T> {
    let _traps = MaskedTraps::new();
    catch_unwind(AssertUnwindSafe(body)).unwrap_or(Err(Refusal::Panic))
}

impl<T> Guarded<T> {
    /// Stores a new handle in `out`, or null on failure. `H` is the opaque C type.
    pub unsafe fn create<H>(out: *mut *mut H, build: impl FnOnce() -> Outcome<T>) -> c_int {
        let Some(out) = out.as_mut() else { return ROK_ERR_NULL };
        *out = std::ptr::null_mut();
        let created = shielded(|| {
            let contents = UnsafeCell::new((build()?, LastError::NONE));
            *out = memory::into_raw(Self { busy: AtomicBool::new(false), contents })?.cast();
            Ok(())
        });
        created.map_or_else(|refusal| refusal.code(), |()| ROK_OK)
    }

    /// A handle that is in use is left alone.
    pub unsafe fn destroy(handle: *mut Self) {
        if handle.as_ref().is_some_and(|handle| !handle.busy.swap(true, Ordering::Acquire)) {
            let _nobody_to_tell = shielded(|| {
                drop(Box::from_raw(handle));
                Ok(())
            });
        }
    }

    pub unsafe fn enter(handle: *const Self, body: impl FnOnce(&mut T, &mut LastError) -> Outcome) -> c_int {
        let Some(handle) = handle.as_ref() else { return ROK_ERR_NULL };
        if handle.busy.swap(true, Ordering::Acquire) {
            return ROK_ERR_BUSY;
        }
        // The flag makes this the only reference.
        let (contents, last_error) = &mut *handle.contents.get();
        let code = match shielded(|| body(contents, last_error)) {
            Ok(()) => ROK_OK,
            Err(refusal) => {
                last_error.record(&refusal);
                refusal.code()
            }
        };
        handle.busy.store(false, Ordering::Release);
        code
    }

    /// Reads a handle that other threads may be reading too.
    pub unsafe fn share<'a>(handle: *const Self, name: &'static str) -> Outcome<&'a T> {
        Ok(&(*handle.as_ref().ok_or(Refusal::Null(name))?.contents.get()).0)
    }

    pub unsafe fn message(handle: *const Self) -> *const c_char {
        match handle.as_ref() {
            None => c"the handle is a null pointer".as_ptr(),
            Some(handle) if handle.busy.load(Ordering::Acquire) => describe(ROK_ERR_BUSY).as_ptr(),
            Some(handle) => (&raw const (*handle.contents.get()).1.message).cast(),
        }
    }
}

fn check_array<T>(name: &'static str, pointer: *const T, len: usize) -> Outcome {
    crate::error::check_size(name, len, 0, isize::MAX as usize / size_of::<T>())?;
    if pointer.is_null() && len > 0 { Err(Refusal::Null(name)) } else { Ok(()) }
}

pub(super) unsafe fn array<'a, T>(name: &'static str, pointer: *const T, len: usize) -> Outcome<&'a [T]> {
    check_array(name, pointer, len)?;
    Ok(if len == 0 { &[] } else { std::slice::from_raw_parts(pointer, len) })
}

pub(super) unsafe fn array_mut<'a, T>(name: &'static str, pointer: *mut T, len: usize) -> Outcome<&'a mut [T]> {
    check_array(name, pointer, len)?;
    Ok(if len == 0 { &mut [] } else { std::slice::from_raw_parts_mut(pointer, len) })
}

pub(super) unsafe fn place<'a, T>(name: &'static str, pointer: *mut T) -> Outcome<&'a mut T> {
    pointer.as_mut().ok_or(Refusal::Null(name))
}
