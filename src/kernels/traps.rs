//! Masks floating-point traps for the length of a call.
//!
//! A trial step may overflow before the controller rejects it, and Rust assumes that traps are
//! off. Models built with `-ffpe-trap` get their mode and their exception flags back on return.

/// Restores the caller's floating-point mode and flags when dropped.
pub struct MaskedTraps(register::State);

impl MaskedTraps {
    /// Keeps the caller's rounding and flush-to-zero mode, which its callbacks may rely on.
    pub fn new() -> Self {
        let caller = register::read();
        Self::switch(caller, register::masked(caller))
    }

    /// Selects the IEEE default mode, so that every thread computes the same bits.
    pub fn with_default_mode() -> Self {
        Self::switch(register::read(), register::DEFAULT)
    }

    fn switch(caller: register::State, wanted: register::State) -> Self {
        if wanted != caller {
            register::write(wanted);
        }
        Self(caller)
    }
}

impl Drop for MaskedTraps {
    fn drop(&mut self) {
        if register::read() != self.0 {
            register::write(self.0);
        }
    }
}

#[cfg(target_arch = "x86_64")]
mod register {
    use std::arch::asm;

    /// MXCSR.
    pub type State = u32;
    /// The six mask bits, and nothing else.
    pub const DEFAULT: State = 0x1f80;

    pub fn masked(state: State) -> State {
        state | DEFAULT
    }

    pub fn read() -> State {
        let mut state: State = 0;
        // SAFETY: stores four bytes to a local.
        unsafe { asm!("stmxcsr [{}]", in(reg) &raw mut state, options(nostack)) };
        state
    }

    pub fn write(state: State) {
        // SAFETY: the value is one that the register held, with at most more traps masked, or the default.
        unsafe { asm!("ldmxcsr [{}]", in(reg) &raw const state, options(nostack)) };
    }
}

#[cfg(target_arch = "aarch64")]
mod register {
    use std::arch::asm;

    /// FPCR and FPSR.
    pub type State = (u64, u64);
    pub const DEFAULT: State = (0, 0);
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
        // SAFETY: the values are ones that the registers held, with at most more traps masked, or the default.
        unsafe { asm!("msr fpcr, {}", "msr fpsr, {}", in(reg) control, in(reg) status, options(nostack)) };
    }
}

#[cfg(not(any(target_arch = "x86_64", target_arch = "aarch64")))]
mod register {
    pub type State = u8;
    pub const DEFAULT: State = 0;

    pub fn masked(state: State) -> State {
        state
    }

    pub fn read() -> State {
        DEFAULT
    }

    pub fn write(_: State) {}
}
