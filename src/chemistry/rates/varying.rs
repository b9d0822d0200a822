//! The rate constants of the cells in the lanes, as they vary within a call.
//!
//! The constants that were given pass through the callback, if there is one. They are then multiplied by the
//! concentrations of the fixed reactants.

use super::given::Given;
use super::laws::{RateBlock, RateLaws, RateModel};
use super::line::Line;
use crate::base::memory::MAX_LANES;
use crate::base::packed::put_in_lane;
use crate::base::{Base, Error, Interruption, Result, Vector, first_non_finite};
use crate::chemistry::mechanism::{Constants, Mask, Network, PerLane, Shape};
use crate::method::MAX_STAGES;
use crate::problem::{Failure, Outcome};
use ndarray::{ArrayView2, ArrayViewMut2, ShapeBuilder};

/// How the rate constants change within a call.
#[derive(Clone, Copy)]
pub struct Variation {
    /// If they move along a straight line, the time at which they have their given values.
    pub line_origin: Option<f64>,
    /// Whether they pass through a callback.
    pub has_laws: bool,
}

#[derive(Default)]
pub struct Rates {
    pub shape: Shape,
    /// The constants as the programs take them, followed by room for the monomials.
    pub work: Vector,
    /// The constants with which each stage evaluated `f`, and `dk/dt` at the start of the step.
    pub of_stage: [Vector; MAX_STAGES],
    pub time_slopes: Vector,
    /// The constants and the fixed species as they were given.
    pub line: Line,
    fixed: Vector,
    /// The number of each lane's cell, and whether it may be shown to the callback.
    pub cells: [usize; MAX_LANES],
    pub is_active: Mask,
    /// Why a lane has ceased to be active.
    pub faults: [Option<Interruption>; MAX_LANES],
    /// The concentrations and the constants of a block that leaves some lanes out.
    compact: [Vector; 2],
}

impl Rates {
    /// Makes room for the given constants, which stay if they had room before.
    pub fn allocate_given(&mut self, constants: &Constants) -> Result<()> {
        self.line.allocate(self.shape, constants.reactions)?;
        self.fixed.ensure(self.shape.len(constants.fixed))
    }

    pub fn allocate_varying(&mut self, species: usize, work_len: usize) -> Result<()> {
        let [concentrations, constants] = &mut self.compact;
        concentrations.ensure(self.shape.len(species))?;
        let mut vectors = self.of_stage.iter_mut().chain([&mut self.time_slopes, constants]);
        vectors.try_for_each(|vector| vector.ensure(self.shape.len(work_len)))
    }

    /// Takes in a cell's constants, for `update` to work on. Returns whether all are finite.
    pub fn load(&mut self, constants: &Constants, lane: usize, given: Given) -> bool {
        self.line.load(self.shape, constants, lane, given)
            & put_in_lane(given.fixed, &mut self.fixed, lane, self.shape.width)
    }

    /// Puts the constants for these times and states in `work`. The callback sees only the `wanted` lanes.
    pub fn update(&mut self, model: RateModel, times: &PerLane, y: &[f64], wanted: Mask) {
        let constants = &model.reactions.constants;
        let shape = self.shape;
        self.line.write_constants(shape, constants.reactions, times, &mut self.work);
        if let Some(laws) = model.laws {
            self.apply_laws(laws, &model.reactions.network, times, y, wanted);
            (0..shape.width).for_each(|lane| constants.write_literals(&mut self.work, lane, shape.width));
        }
        constants.fold(&self.fixed, &mut self.work, shape.width);
    }

    /// Keeps the constants in `work` as those of a stage.
    pub fn keep_stage(&mut self, stage: usize) {
        std::mem::swap(&mut self.work, &mut self.of_stage[stage]);
    }

    /// The constants with which a stage evaluated `f`.
    pub fn of_evaluation(&mut self, vary: bool, stage: usize) -> &mut [f64] {
        if vary { &mut self.of_stage[stage] } else { &mut self.work }
    }

    /// Keeps the constants in `work` as the start of a difference quotient in time.
    pub fn keep_earlier(&mut self) {
        std::mem::swap(&mut self.work, &mut self.time_slopes);
    }

    /// `dk/dt = (work − earlier)·per_time`. Without `has_earlier`, the earlier constants are those of the first stage.
    pub fn differentiate(&mut self, reactions: usize, has_earlier: bool, per_time: &PerLane) {
        let earlier = if has_earlier { &self.time_slopes } else { &self.of_stage[0] };
        self.shape.add(reactions, &mut self.work, Base::own(1.0), &[([-1.0; MAX_LANES], earlier)]);
        self.shape.add(reactions, &mut self.time_slopes, Base::ZERO, &[(*per_time, &self.work)]);
    }

    /// The derivative by time where there is no callback.
    pub fn differentiate_line(&mut self, constants: &Constants, times: &PerLane) {
        self.line.write_slopes(self.shape, constants.reactions, times, &mut self.time_slopes);
        constants.fold(&self.fixed, &mut self.time_slopes, self.shape.width);
    }

    pub fn fail(&mut self, lane: usize, fault: Interruption) {
        if self.is_active[lane] {
            self.is_active[lane] = false;
            self.faults[lane] = Some(fault);
        }
    }

    fn apply_laws(&mut self, laws: &dyn RateLaws, network: &Network, times: &PerLane, y: &[f64], wanted: Mask) {
        let species = network.species();
        let reactions = network.reactions();
        let shape = self.shape;
        // A callback may index a table by a concentration, so it never gets NaN.
        let has_overflowed = first_non_finite(&y[..species * shape.width]).is_some();
        let mut lanes = [0; MAX_LANES];
        let mut count = 0;
        for lane in (0..shape.width).filter(|&lane| wanted[lane]) {
            let component = has_overflowed.then(|| shape.of_lane(y, lane, species).position(|y| !y.is_finite()));
            if let Some(component) = component.flatten() {
                let error = Error::NonFinite { source_name: "the step", component, t: times[lane] };
                self.fail(lane, Interruption::Retry(error));
            }
            if self.is_active[lane] {
                lanes[count] = lane;
                count += 1;
            }
        }
        let lanes = &lanes[..count];

        let outcome = self.call(laws, network, lanes, times, y);
        for &lane in if outcome.is_err() { lanes } else { &[] } {
            let mut own = outcome;
            if count > 1 {
                self.restore(lane, reactions, times[lane]);
                own = self.call(laws, network, &[lane], times, y);
            }
            let error = Error::Callback { callback: "rate", t: times[lane] };
            match own {
                Ok(()) => {}
                Err(Failure::Retry) => self.fail(lane, Interruption::Retry(error)),
                Err(Failure::Stop) => self.fail(lane, Interruption::Fatal(error)),
            }
        }

        if first_non_finite(&self.work[..reactions * shape.width]).is_none() {
            return;
        }
        for &lane in lanes {
            let reaction = shape.of_lane(&self.work, lane, reactions).position(|constant| !constant.is_finite());
            if let Some(reaction) = reaction {
                self.fail(lane, Interruption::Retry(Error::Rate { reaction, cell: self.cells[lane], t: times[lane] }));
            }
        }
    }

    /// Undoes what a callback that failed has written in a lane. The values are those of `update`, to the bit.
    fn restore(&mut self, lane: usize, reactions: usize, t: f64) {
        let shape = self.shape;
        let scratch = &mut self.compact[1];
        self.line.write_constants(shape, reactions, &[t; MAX_LANES], scratch);
        for at in (lane..reactions * shape.width).step_by(shape.width) {
            self.work[at] = scratch[at];
        }
    }

    fn call(&mut self, laws: &dyn RateLaws, network: &Network, lanes: &[usize], times: &PerLane, y: &[f64]) -> Outcome {
        let species = network.species();
        let reactions = network.reactions();
        let width = self.shape.width;
        let count = lanes.len();
        let mut cells = [0; MAX_LANES];
        let mut own_times = [0.0; MAX_LANES];
        for (k, &lane) in lanes.iter().enumerate() {
            cells[k] = self.cells[lane];
            own_times[k] = times[lane];
        }
        let update = |y: &[f64], constants: &mut [f64]| {
            const FITS: &str = "the vectors have room for every lane";
            laws.update(RateBlock {
                cells: &cells[..count],
                times: &own_times[..count],
                concentrations: ArrayView2::from_shape((count, species).f(), y).expect(FITS),
                rate_constants: ArrayViewMut2::from_shape((count, reactions).f(), constants).expect(FITS),
            })
        };
        if count == 0 {
            return Ok(());
        } else if count == width {
            return update(y, &mut self.work);
        }
        let [own_y, own_constants] = &mut self.compact;
        for (k, &lane) in lanes.iter().enumerate() {
            (0..species).for_each(|i| own_y[i * count + k] = y[i * width + lane]);
            (0..reactions).for_each(|r| own_constants[r * count + k] = self.work[r * width + lane]);
        }
        let outcome = update(own_y, own_constants);
        for (k, &lane) in lanes.iter().enumerate() {
            (0..reactions).for_each(|r| self.work[r * width + lane] = own_constants[r * count + k]);
        }
        outcome
    }
}
