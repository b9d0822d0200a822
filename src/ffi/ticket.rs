//! Tickets tell a copy of a Fortran solver whether its handle still exists.
//!
//! Fortran copies a derived type without telling anyone. A ticket is a counter that goes up when its
//! handle is freed. Its memory is reused but never freed, so that any copy can still compare it.

use crate::base::memory::{into_raw, push};
use libc::c_void;
use std::sync::Mutex;
use std::sync::atomic::{AtomicI64, Ordering};

/// Nobody waits for this lock, which a thread might have held at a `fork`.
static UNUSED: Mutex<Vec<&'static AtomicI64>> = Mutex::new(Vec::new());
const ATTEMPTS: usize = 1000;

fn with_unused<T>(action: impl FnOnce(&mut Vec<&'static AtomicI64>) -> T) -> Option<T> {
    for _ in 0..ATTEMPTS {
        if let Ok(mut unused) = UNUSED.try_lock() {
            return Some(action(&mut unused));
        }
        std::thread::yield_now();
    }
    None
}

/// For the Fortran module: an int64_t that keeps its value until rok_ticket_cancel, and can always
/// be read. It is null if there is no memory.
#[unsafe(no_mangle)]
pub extern "C" fn rok_ticket_issue() -> *mut c_void {
    match with_unused(Vec::pop).flatten() {
        Some(ticket) => ticket.as_ptr().cast(),
        None => into_raw(AtomicI64::new(1)).map_or(std::ptr::null_mut(), |ticket| ticket.cast()),
    }
}

/// For the Fortran module: changes a ticket's value for good. Call it once for each rok_ticket_issue.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn rok_ticket_cancel(ticket: *mut c_void) {
    // SAFETY: a ticket lives as long as the process.
    if let Some(ticket) = unsafe { ticket.cast::<AtomicI64>().as_ref() } {
        ticket.fetch_add(1, Ordering::Release);
        with_unused(|unused| push(unused, ticket));
    }
}
