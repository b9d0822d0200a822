//! When an LU exchanges rows.
//!
//! Without exchanges, each component of a solution errs by a part of itself, whatever its units. An exchange mixes the rounding of
//! large components into the small ones, where it may multiply. So the rows stay in their order for as long as that is stable.

/// Rows must be exchanged if the elimination makes a pivot more than this multiple of its diagonal entry.
const LARGEST_GROWTH: f64 = 1e6;

#[derive(Clone, Copy, PartialEq)]
pub enum Exchanges {
    Never,
    ForLargePivots,
}

/// Whether a pivot of `shift·I − J` is sound without exchanges. `diagonal` is its entry of `J`.
#[inline(always)]
pub fn is_sound(pivot: f64, shift: f64, diagonal: f64) -> bool {
    pivot.abs() <= LARGEST_GROWTH * (diagonal.abs() + shift.abs())
}
