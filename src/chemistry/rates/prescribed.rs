//! Fixed and held species that a callback sets as functions of the time.
//!
//! The state keeps the value that a held species had at the start of the call. Its value `c(t)` takes the place of that
//! wherever a rate is evaluated, and in the states that the caller gets. So `c` may jump, and `∂f/∂t` gains `J·c′`.

use super::laws::{RateLaws, SpeciesBlock};
use crate::base::memory::MAX_LANES;
use crate::base::{Base, Result, Vector};
use crate::chemistry::mechanism::{Constants, PerLane, Shape};
use crate::method::MAX_STAGES;
use crate::problem::Outcome;
use ndarray::{ArrayViewMut2, ShapeBuilder};

/// Each vector has the fixed species, and then the held ones.
#[derive(Default)]
pub struct Prescribed {
    /// Whether the last update had a callback for them.
    pub are_in_use: bool,
    /// Those of the last update, those with which each stage evaluated `f`, and their slopes at the start of the step.
    pub now: Vector,
    pub of_stage: [Vector; MAX_STAGES],
    pub slopes: Vector,
    /// The block that the callback sees.
    compact: Vector,
}

impl Prescribed {
    pub fn allocate(&mut self, shape: Shape, constants: &Constants) -> Result<()> {
        let mut vectors = self.of_stage.iter_mut().chain([&mut self.now, &mut self.slopes, &mut self.compact]);
        vectors.try_for_each(|vector| vector.ensure(shape.len(constants.prescribed())))
    }

    /// Gives them the values that the caller gave.
    pub fn reset(&mut self, width: usize, constants: &Constants, fixed: &[f64], y: &[f64]) {
        let (own_fixed, held) = self.now.split_at_mut(constants.fixed * width);
        own_fixed.copy_from_slice(&fixed[..own_fixed.len()]);
        for (values, &species) in held.chunks_exact_mut(width).zip(&constants.held) {
            values.copy_from_slice(&y[species * width..][..width]);
        }
    }

    /// Calls the callback for some lanes. Also returns the place in a lane of a value that is not finite, if there is one.
    /// Then, and after a failure, nothing has changed.
    pub fn call(
        &mut self,
        laws: &dyn RateLaws,
        constants: &Constants,
        width: usize,
        block: &LaneList,
    ) -> (Outcome, Option<usize>) {
        const FITS: &str = "the vector has room for every lane";
        let count = block.count;
        let compact = &mut self.compact[..constants.prescribed() * count];
        for (at, value) in compact.iter_mut().enumerate() {
            *value = self.now[at / count * width + block.lanes[at % count]];
        }
        let (fixed, held) = compact.split_at_mut(constants.fixed * count);
        let outcome = laws.update_species(SpeciesBlock {
            cells: &block.cells[..count],
            times: &block.times[..count],
            fixed: ArrayViewMut2::from_shape((count, constants.fixed).f(), fixed).expect(FITS),
            held: ArrayViewMut2::from_shape((count, constants.held.len()).f(), held).expect(FITS),
        });
        self.are_in_use = outcome.is_some();
        let not_finite = compact.iter().position(|value| !value.is_finite()).map(|at| at / count);
        if outcome == Some(Ok(())) && not_finite.is_none() {
            for (at, &value) in compact.iter().enumerate() {
                self.now[at / count * width + block.lanes[at % count]] = value;
            }
        }
        (outcome.unwrap_or(Ok(())), not_finite.filter(|_| self.are_in_use))
    }

    pub fn moves_held(&self, constants: &Constants) -> bool {
        self.are_in_use && !constants.held.is_empty()
    }

    /// `slopes = (now − earlier)·per_time`. With `has_earlier`, `slopes` holds the earlier values on entry.
    pub fn differentiate(&mut self, shape: Shape, constants: &Constants, has_earlier: bool, per_time: &PerLane) {
        let count = constants.prescribed();
        let earlier = if has_earlier { &self.slopes } else { &self.of_stage[0] };
        shape.add(count, &mut self.now, Base::own(1.0), &[([-1.0; MAX_LANES], earlier)]);
        shape.add(count, &mut self.slopes, Base::ZERO, &[(*per_time, &self.now)]);
    }
}

/// The lanes for which a callback is called, with the number and the time of each one's cell.
#[derive(Default)]
pub struct LaneList {
    pub count: usize,
    pub lanes: [usize; MAX_LANES],
    pub cells: [usize; MAX_LANES],
    pub times: PerLane,
}

impl LaneList {
    pub fn new(lanes: impl Iterator<Item = usize>, cells: &[usize; MAX_LANES], times: &PerLane) -> Self {
        let mut list = Self::default();
        for lane in lanes {
            list.lanes[list.count] = lane;
            list.cells[list.count] = cells[lane];
            list.times[list.count] = times[lane];
            list.count += 1;
        }
        list
    }

    pub fn lanes(&self) -> &[usize] {
        &self.lanes[..self.count]
    }
}
