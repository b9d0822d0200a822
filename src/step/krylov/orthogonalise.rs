//! Classical Gram-Schmidt: all inner products in one pass and one reduction, then all updates in another.

use super::space::{Direction, Space};
use crate::base::memory::grow;
use crate::base::{Base, Combination, Interruption, Measure, Result};
use crate::problem::FLAGS;
use crate::step::context::Context;

const MAX_PASSES: usize = 3;
/// A smaller sum of squares has lost digits to underflow. Such a vector could not be normalised, and counts as zero.
const UNDERFLOW: f64 = 1e-290;
/// What is left of a vector is rounding error if it is below this part of it.
pub const ROUNDING: f64 = 4.0 * f64::EPSILON;
/// The bound of Daniel, Gragg, Kaufman and Stewart (1976), about `1/√2`. With a lower one, each new vector
/// magnifies the loss of orthogonality of those before it.
const REPEAT_BELOW: f64 = 0.7;
/// A three-term recurrence has no full orthogonality to protect.
const REPEAT_BELOW_IN_RECURRENCE: f64 = 1e-6;

/// A pass is repeated when less than this fraction of the vector's norm is left.
fn repeat_below(space: &Space) -> f64 {
    if space.is_full() { REPEAT_BELOW } else { REPEAT_BELOW_IN_RECURRENCE }
}

#[derive(Default)]
pub struct GramSchmidt {
    /// The basis vectors to project out.
    against: Vec<usize>,
    sums: Vec<f64>,
}

impl GramSchmidt {
    pub fn reserve(&mut self, dim: usize) -> Result<()> {
        grow(&mut self.against, dim)?;
        grow(&mut self.sums, dim + 1 + FLAGS)
    }

    /// Moves the components of `x` along the basis vectors `against` into `coefficients`, and sets
    /// the norm of what is left: 0 if `x` lies in their span. Returns the norm that `x` had.
    #[allow(clippy::too_many_arguments)]
    pub fn run(
        &mut self,
        cx: &mut Context,
        space: &Space,
        basis: &[Direction],
        against: impl Iterator<Item = usize>,
        x: &mut Direction,
        coefficients: &mut [f64],
        source_name: &'static str,
    ) -> Result<f64, Interruption> {
        let mut count = self.select(against);
        let mut original = None;
        let mut before = 0.0;
        for _ in 0..MAX_PASSES {
            before = self.pass(cx, space, basis, count, x, coefficients, source_name)?;
            let original = *original.get_or_insert(before);
            if before == 0.0 || x.norm > repeat_below(space) * before {
                return Ok(original);
            }
            if space.is_full() {
                count = self.select(0..basis.len());
            }
        }
        // Each pass took most of what was left. In an orthonormal basis, that means that only rounding was left. In any
        // other, x must keep its true norm, or the residuals would miss it.
        let original = original.unwrap_or(0.0);
        if before <= ROUNDING * original {
            x.norm = 0.0;
        } else {
            self.pass(cx, space, basis, 0, x, coefficients, source_name)?;
        }
        Ok(original)
    }

    fn select(&mut self, against: impl Iterator<Item = usize>) -> usize {
        self.against.iter_mut().zip(against).map(|(slot, j)| *slot = j).count()
    }

    #[allow(clippy::too_many_arguments)]
    fn pass(
        &mut self,
        cx: &mut Context,
        space: &Space,
        basis: &[Direction],
        count: usize,
        x: &mut Direction,
        coefficients: &mut [f64],
        source_name: &'static str,
    ) -> Result<f64, Interruption> {
        let against = &self.against[..count];
        let sums = &mut self.sums[..count + 1 + FLAGS];
        let own = &*x.vector;
        cx.kernels.dots(
            own,
            space.metric(),
            |k| against.get(k).map_or(own, |&j| &basis[j].vector),
            &mut sums[..=count],
        );
        cx.system.sum_in_place(sums)?;
        if sums[count] < UNDERFLOW {
            sums[..=count].fill(0.0);
        }
        let time_weight = space.time_scale * space.time_scale;
        let before = (x.factor * x.factor * sums[count] + time_weight * x.time * x.time).sqrt();
        if !before.is_finite() {
            return Err(cx.system.non_finite(source_name, own));
        }
        x.norm = before;
        if before == 0.0 {
            return Ok(0.0);
        }
        // The update also divides by the norm, so that stored vectors do not grow as powers of J.
        let weighted_time = time_weight * x.time;
        let per_norm = 1.0 / before;
        let mut removed = 0.0;
        for (sum, &j) in sums.iter_mut().zip(against) {
            let component = x.factor * basis[j].factor * *sum + weighted_time * basis[j].time;
            coefficients[j] += component;
            removed += (component * per_norm).powi(2);
            x.time -= component * basis[j].time;
            *sum = -component * per_norm * basis[j].factor;
        }
        let target =
            Combination { out: &mut x.vector, base: Base::own(x.factor * per_norm), coefficients: &sums[..count] };
        let vector = |k: usize| &*basis[against[k]].vector;
        x.factor = before;
        if space.is_full() && 1.0 - removed < REPEAT_BELOW * REPEAT_BELOW {
            // By Pythagoras another pass is due. It finds the norm, which saves a reduction here.
            cx.kernels.combine([target], vector, Measure::NO);
            x.norm = 0.0;
            return Ok(before);
        }
        let squares = cx.kernels.combine([target], vector, Measure::squares(space.metric()));
        let [squares] = cx.system.sum([squares])?;
        x.norm = (before * before * squares + time_weight * x.time * x.time).sqrt();
        Ok(before)
    }
}
