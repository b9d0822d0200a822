//! Masks floating-point traps for the length of a call.
//!
//! A trial step may overflow before the controller rejects it, and Rust assumes that traps are
//! off. Models built with `-ffpe-trap` get their mode and their exception flags back on return.

/// A thread's floating-point controls and exception flags.
#[derive(Clone, Copy, PartialEq)]
pub struct FloatMode(register::State);

impl FloatMode {
    #[inline]
    pub fn current() -> Self {
        Self(register::read())
    }

    #[inline]
    pub fn restore(self) {
        if Self::current() != self {
            register::write(self.0);
        }
    }
}

/// Restores the caller's floating-point mode and flags when dropped.
pub struct MaskedTraps(FloatMode);

impl MaskedTraps {
    /// Keeps the caller's rounding and flush-to-zero mode, which its callbacks may rely on.
    #[inline]
    pub fn new() -> Self {
        let own = FloatMode::current();
        let masked = register::masked(own.0);
        if masked != own.0 {
            register::write(masked);
        }
        Self(own)
    }

    pub fn callers_mode(&self) -> FloatMode {
        self.0
    }

    /// Takes the rounding and flush-to-zero mode of another thread, so that both compute the same bits.
    pub fn like(mode: FloatMode) -> Self {
        let own = FloatMode::current();
        FloatMode(register::masked(mode.0)).restore();
        Self(own)
    }
}

impl Drop for MaskedTraps {
    fn drop(&mut self) {
        self.0.restore();
    }
}

#[cfg(target_arch = "x86_64")]
mod register {
    use std::arch::asm;

    /// MXCSR, and the words of the x87 unit, which computes a callback's `long double`.
    #[derive(Clone, Copy, Default, PartialEq)]
    pub struct State {
        sse: u32,
        x87_control: u16,
        x87_flags: u16,
    }

    const SSE_MASKS: u32 = 0x1f80;
    /// The six exceptions, in the control word and in the status word.
    const X87_EXCEPTIONS: u16 = 0x3f;

    pub fn masked(state: State) -> State {
        State { sse: state.sse | SSE_MASKS, x87_control: state.x87_control | X87_EXCEPTIONS, ..state }
    }

    #[inline]
    pub fn read() -> State {
        // They are separate variables, because one load of what three stores have written would wait for all of them.
        let mut sse = 0u32;
        let mut x87_control = 0u16;
        let status: u16;
        // SAFETY: stores each register to a local of its size.
        unsafe {
            asm!("stmxcsr [{}]", in(reg) &raw mut sse, options(nostack));
            asm!("fnstcw [{}]", in(reg) &raw mut x87_control, options(nostack));
            asm!("fnstsw ax", out("ax") status, options(nostack, nomem));
        }
        State { sse, x87_control, x87_flags: status & X87_EXCEPTIONS }
    }

    pub fn write(state: State) {
        // SAFETY: the value is one that the register held, with at most more traps masked.
        unsafe { asm!("ldmxcsr [{}]", in(reg) &raw const state.sse, options(nostack)) };
        if read() == state {
            return;
        }
        // The flags must be set with the masks, or one that a callback raised would trap in the caller.
        let mut environment = [0u32; 7];
        // SAFETY: stores 28 bytes to a local of that size.
        unsafe { asm!("fnstenv [{}]", in(reg) &raw mut environment, options(nostack)) };
        environment[0] = u32::from(state.x87_control);
        environment[1] = u32::from(state.x87_flags);
        // SAFETY: as above. The status word says that the register stack is empty, as it is between functions.
        unsafe { asm!("fldenv [{}]", in(reg) &raw const environment, options(nostack)) };
    }
}

#[cfg(target_arch = "aarch64")]
mod register {
    use std::arch::asm;

    /// FPCR and FPSR.
    pub type State = (u64, u64);
    const TRAP_ENABLE_BITS: u64 = 0x9f00;

    pub fn masked((control, status): State) -> State {
        (control & !TRAP_ENABLE_BITS, status)
    }

    pub fn read() -> State {
        let (control, status);
        // SAFETY: reads two user-level registers.
        unsafe { asm!("mrs {}, fpcr", "mrs {}, fpsr", out(reg) control, out(reg) status, options(nostack)) };
        (control, status)
    }

    pub fn write((control, status): State) {
        // SAFETY: the values are ones that the registers held, with at most more traps masked.
        unsafe { asm!("msr fpcr, {}", "msr fpsr, {}", in(reg) control, in(reg) status, options(nostack)) };
    }
}

#[cfg(not(any(target_arch = "x86_64", target_arch = "aarch64")))]
mod register {
    pub type State = u8;

    pub fn masked(state: State) -> State {
        state
    }

    pub fn read() -> State {
        0
    }

    pub fn write(_: State) {}
}
