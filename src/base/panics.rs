//! Keeps a panic from printing while the library works for a C or Fortran host, which gets an error code.

use std::cell::Cell;
use std::sync::Once;

thread_local! {
    static QUIET: Cell<bool> = const { Cell::new(false) };
}

pub fn are_quiet() -> bool {
    QUIET.get()
}

/// Sets whether this thread's panics are quiet, and returns the setting before.
pub fn set_quiet(quiet: bool) -> bool {
    // `librok` has a Rust run time of its own. In a Rust program, all other panics go on to that program's hook.
    static HOOK: Once = Once::new();
    if quiet && !std::thread::panicking() {
        HOOK.call_once(|| {
            let earlier = std::panic::take_hook();
            std::panic::set_hook(Box::new(move |panic| {
                if !are_quiet() {
                    earlier(panic);
                }
            }));
        });
    }
    QUIET.replace(quiet)
}
