//! The bounds on input, which docs/box.md states. Past one, the input is refused at once.

const MEGABYTE: u64 = 1 << 20;

/// One data file, and all files of a mechanism together.
pub const DATA_BYTES: u64 = 256 * MEGABYTE;
pub const MECHANISM_BYTES: u64 = 64 * MEGABYTE;
pub const SCENARIO_BYTES: u64 = 4 * MEGABYTE;

/// Brackets, signs and powers within one expression.
pub const NESTING: usize = 64;
/// The same through all the definitions that an expression uses.
pub const DEPTH_OF_DEFINITIONS: usize = 500;
pub const DEPTH_OF_INCLUDES: usize = 16;
pub const INCLUDES: usize = 256;

pub const NAME_BYTES: usize = 80;
pub const ORDER_OF_REACTION: usize = 16;
pub const TERMS_OF_EQUATION: usize = 1000;
pub const OUTPUT_TIMES: f64 = 1e7;
