//! What every other layer uses: errors, counts of work, SIMD, threads, memory and floating-point traps.

mod checks;
pub mod cost;
mod error;
mod huge_pages;
pub mod isa;
mod kernels;
pub mod memory;
mod method_name;
pub mod number;
pub mod packed;
pub mod panics;
mod stats;
mod threads;
mod traps;

pub(crate) use checks::{
    check_finite, check_length, check_option, check_size, check_state, first_non_finite, incompatible,
};
pub use error::{Error, Result};
pub(crate) use error::{FIXED_SPECIES, Interruption, RATE_CONSTANT};
pub(crate) use isa::dispatch;
pub use isa::{InstructionSet, vectorize};
pub use kernels::{Combination, Kernels, Measure};
pub use memory::{MAX_UNKNOWNS, Vector};
pub use method_name::Method;
pub(crate) use number::one_cell;
pub use number::{Number, numbers, numbers_mut};
pub use packed::Base;
pub use stats::{Stat, Stats};
pub use traps::{FloatMode, MaskedTraps};
