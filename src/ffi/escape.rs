//! Callbacks that do not return: they throw a C++ exception, or leave by `longjmp`.
//!
//! Every callback runs beneath one small function, the gate. It stops an exception, which Rust's own
//! frames cannot do. And while it is on the stack, a callback is still running.

use libc::{c_int, c_void};

type Body = unsafe extern "C-unwind" fn(closure: *mut c_void);

/// Runs `callback`. Returns `None` if it threw an exception, which is then destroyed.
#[inline]
pub(super) fn through_gate<T, F: FnMut() -> T>(callback: F) -> Option<T> {
    unsafe extern "C-unwind" fn body<T, F: FnMut() -> T>(closure: *mut c_void) {
        // SAFETY: `closure` is the pair below, which outlives this call.
        let (callback, result) = unsafe { &mut *closure.cast::<(F, Option<T>)>() };
        *result = Some(callback());
    }
    let mut pair = (callback, None);
    // SAFETY: the gate only passes the pointer on to `body`.
    unsafe { platform::gate((&raw mut pair).cast(), body::<T, F>) };
    pair.1
}

/// Whether this thread is certain to be outside every callback that was called from below `address` on its stack.
pub(super) fn has_left_callbacks_below(address: usize) -> bool {
    platform::has_left_callbacks_below(address)
}

#[cfg(all(target_arch = "x86_64", target_os = "linux"))]
mod platform {
    use super::*;

    /// The unwinder's codes, from the Itanium C++ ABI.
    const GO_ON: c_int = 0;
    const STOP_WALKING: c_int = 4;
    const HANDLER_FOUND: c_int = 6;
    const INSTALL_CONTEXT: c_int = 7;
    const CONTINUE_UNWIND: c_int = 8;
    const SEARCH_PHASE: c_int = 1;
    const FORCED_UNWIND: c_int = 8;
    /// The register that carries the exception to the handler: rax.
    const EXCEPTION_REGISTER: c_int = 0;

    type Frame = *mut c_void;

    unsafe extern "C" {
        #[link_name = "rosenbrock_krylov_gate"]
        pub fn gate(closure: *mut c_void, body: Body);
        fn _Unwind_Backtrace(visit: unsafe extern "C" fn(Frame, *mut Walk) -> c_int, walk: *mut Walk) -> c_int;
        fn _Unwind_GetCFA(frame: Frame) -> usize;
        fn _Unwind_GetRegionStart(frame: Frame) -> usize;
        fn _Unwind_GetLanguageSpecificData(frame: Frame) -> usize;
        fn _Unwind_SetGR(frame: Frame, register: c_int, value: usize);
        fn _Unwind_SetIP(frame: Frame, address: usize);
    }

    // `try { body(closure); } catch (...) {}`, without needing a C++ compiler or its run time. The two
    // weak functions are there whenever the host can throw, and keep its count of exceptions right.
    std::arch::global_asm!(
        ".pushsection .text.rosenbrock_krylov_gate, \"ax\", @progbits",
        ".weak __cxa_begin_catch, __cxa_end_catch",
        ".globl rosenbrock_krylov_gate",
        ".hidden rosenbrock_krylov_gate",
        ".type rosenbrock_krylov_gate, @function",
        "rosenbrock_krylov_gate:",
        ".cfi_startproc",
        ".cfi_personality 0x1b, .Lgate_personality",
        ".cfi_lsda 0x1b, .Lgate_caught",
        "    push rax",
        ".cfi_def_cfa_offset 16",
        "    call rsi",
        "    jmp .Lgate_done",
        ".Lgate_caught:",
        "    mov rdi, rax",
        "    mov rax, [rip + __cxa_begin_catch@GOTPCREL]",
        "    test rax, rax",
        "    jz .Lgate_other_language",
        "    call rax",
        "    call [rip + __cxa_end_catch@GOTPCREL]",
        "    jmp .Lgate_done",
        ".Lgate_other_language:",
        "    call [rip + _Unwind_DeleteException@GOTPCREL]",
        ".Lgate_done:",
        "    pop rax",
        ".cfi_def_cfa_offset 8",
        "    ret",
        ".cfi_endproc",
        ".size rosenbrock_krylov_gate, . - rosenbrock_krylov_gate",
        ".Lgate_personality:",
        "    jmp [rip + {personality}@GOTPCREL]",
        ".popsection",
        personality = sym catch_everything,
    );

    /// Tells the unwinder that the gate handles every exception, at the address in its `.cfi_lsda`.
    unsafe extern "C" fn catch_everything(_: c_int, actions: c_int, _: u64, exception: usize, frame: Frame) -> c_int {
        if actions & FORCED_UNWIND != 0 {
            return CONTINUE_UNWIND;
        }
        if actions & SEARCH_PHASE != 0 {
            return HANDLER_FOUND;
        }
        // A host that is linked with -static-libgcc throws through an unwinder of its own. Ours has then never run, and
        // aborts unless one walk has filled its table of registers.
        has_left_callbacks_below(0);
        // SAFETY: `frame` is the unwinder's own, for the length of this call.
        unsafe {
            _Unwind_SetGR(frame, EXCEPTION_REGISTER, exception);
            _Unwind_SetIP(frame, _Unwind_GetLanguageSpecificData(frame));
        }
        INSTALL_CONTEXT
    }

    #[repr(C)]
    struct Walk {
        address: usize,
        /// Stays false if a gate comes first, or a frame without unwind tables ends the walk.
        passed_address: bool,
    }

    unsafe extern "C" fn visit(frame: Frame, walk: *mut Walk) -> c_int {
        // SAFETY: `frame` is the unwinder's own, and `walk` is the local of the function below.
        let (stack, function, walk) = unsafe { (_Unwind_GetCFA(frame), _Unwind_GetRegionStart(frame), &mut *walk) };
        walk.passed_address = stack > walk.address;
        if walk.passed_address || function == gate as *const () as usize { STOP_WALKING } else { GO_ON }
    }

    pub fn has_left_callbacks_below(address: usize) -> bool {
        let mut walk = Walk { address, passed_address: false };
        // SAFETY: the walk only reads the stack.
        unsafe { _Unwind_Backtrace(visit, &mut walk) };
        walk.passed_address
    }
}

/// Elsewhere an exception ends the program, and only the depth of the stack shows that a call was left.
#[cfg(not(all(target_arch = "x86_64", target_os = "linux")))]
mod platform {
    use super::*;

    /// More than the frames of `rok_reset`, and less than those between a run's entry and its callback's `rok_reset`.
    const RESET_FRAMES: usize = 1024;

    pub unsafe extern "C" fn gate(closure: *mut c_void, body: Body) {
        // SAFETY: `closure` is what `body` expects.
        unsafe { body(closure) }
    }

    pub fn has_left_callbacks_below(address: usize) -> bool {
        let here: c_int = 0;
        &raw const here as usize + RESET_FRAMES > address
    }
}
