//! Keeps the callbacks within the domain of `f` near an empty state.

use super::tolerances::Tolerances;
use crate::base::{Result, Vector};

/// A root has an infinite derivative at zero, so derivatives are taken at this many `atol` instead.
pub const ABOVE_ZERO: f64 = 1e-6;

/// What the callbacks get in place of a state at which `f` may not be defined.
///
/// A power or a logarithm fails for a value that is negative by less than its tolerance, and no step is short
/// enough to avoid such values near an empty state. Once a callback has failed, it gets zero for them.
#[derive(Default)]
pub struct Domain {
    pub is_guarded: bool,
    lifted: Vector,
}

impl Domain {
    pub fn guard(&mut self, n: usize) -> Result<()> {
        self.lifted.ensure(n)?;
        self.is_guarded = true;
        Ok(())
    }

    /// Replaces each `yᵢ` between `−atol` and `floor·atol` by `floor·atol`, once the guard is on.
    #[inline]
    pub fn legal<'y>(&'y mut self, y: &'y [f64], tolerances: &Tolerances, floor: f64) -> &'y [f64] {
        if !self.is_guarded {
            return y;
        }
        for (i, (lifted, &y)) in self.lifted.iter_mut().zip(y).enumerate() {
            let atol = tolerances.atol(i);
            *lifted = if y >= -atol { y.max(floor * atol) } else { y };
        }
        &self.lifted[..y.len()]
    }
}
