//! The rate constants of the cells in the lanes: as they were given, as they are now, and as each stage had them.

use super::given::Given;
use super::line::Line;
use super::prescribed::Prescribed;
use crate::base::memory::MAX_LANES;
use crate::base::packed::put_in_lane;
use crate::base::{Base, Interruption, Result, Vector};
use crate::chemistry::mechanism::{Constants, Mask, PerLane, Reactions, Shape, pools};
use crate::method::MAX_STAGES;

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
    pub(super) fixed: Vector,
    pub prescribed: Prescribed,
    /// The state as the callback sees it, with the present values of the held species.
    pub(super) shown: Vector,
    /// The number of each lane's cell, and whether it may be shown to the callback.
    pub cells: [usize; MAX_LANES],
    pub is_active: Mask,
    /// Why a lane has ceased to be active.
    pub faults: [Option<Interruption>; MAX_LANES],
    /// The concentrations and the constants of a block that leaves some lanes out.
    pub(super) compact: [Vector; 2],
}

impl Rates {
    /// Makes room for the given constants, which stay if they had room before.
    pub fn allocate_given(&mut self, constants: &Constants) -> Result<()> {
        self.line.allocate(self.shape, constants.reactions)?;
        self.fixed.ensure(self.shape.len(constants.fixed))
    }

    pub fn allocate_varying(&mut self, reactions: &Reactions, work_len: usize) -> Result<()> {
        let species = reactions.network.species();
        self.prescribed.allocate(self.shape, &reactions.constants)?;
        if !reactions.constants.held.is_empty() {
            self.shown.ensure(self.shape.len(species))?;
        }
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

    pub fn sample_len(&self, constants: &Constants) -> usize {
        (constants.reactions + constants.prescribed()) * self.shape.width
    }

    /// Copies out the constants of the last update. The fixed and held species follow them.
    pub fn write_sample(&self, constants: &Constants, out: &mut [f64]) {
        let width = self.shape.width;
        let (of_constants, of_species) = out.split_at_mut(constants.reactions * width);
        of_constants.copy_from_slice(&self.work[..of_constants.len()]);
        of_species.fill(0.0);
        if self.prescribed.are_in_use {
            let len = constants.prescribed() * width;
            of_species[..len].copy_from_slice(&self.prescribed.now[..len]);
        }
    }

    /// Keeps the constants in `work` as those of a stage.
    pub fn keep_stage(&mut self, stage: usize) {
        std::mem::swap(&mut self.work, &mut self.of_stage[stage]);
        std::mem::swap(&mut self.prescribed.now, &mut self.prescribed.of_stage[stage]);
    }

    /// The constants with which a stage evaluated `f`.
    pub fn of_evaluation(&mut self, vary: bool, stage: usize) -> &mut [f64] {
        if vary { &mut self.of_stage[stage] } else { &mut self.work }
    }

    /// Keeps the constants in `work` as the start of a difference quotient in time.
    pub fn keep_earlier(&mut self) {
        std::mem::swap(&mut self.work, &mut self.time_slopes);
        std::mem::swap(&mut self.prescribed.now, &mut self.prescribed.slopes);
    }

    /// `dk/dt = (work − earlier)·per_time`. Without `has_earlier`, the earlier constants are those of the first stage.
    pub fn differentiate(&mut self, constants: &Constants, has_earlier: bool, per_time: &PerLane) {
        let reactions = constants.reactions;
        if self.prescribed.are_in_use {
            self.prescribed.differentiate(self.shape, constants, has_earlier, per_time);
        }
        let earlier = if has_earlier { &self.time_slopes } else { &self.of_stage[0] };
        self.shape.add(reactions, &mut self.work, Base::own(1.0), &[([-1.0; MAX_LANES], earlier)]);
        self.shape.add(reactions, &mut self.time_slopes, Base::ZERO, &[(*per_time, &self.work)]);
    }

    /// The derivative by time where there is no callback.
    pub fn differentiate_line(&mut self, constants: &Constants, times: &PerLane) {
        self.line.write_slopes(self.shape, constants.reactions, times, &mut self.time_slopes);
        constants.fold(&self.fixed, &mut self.time_slopes, self.shape.width);
    }

    /// Completes a state as the argument of the rates. If the held species follow the time, they get their values in
    /// `prescribed`. The pools are then added.
    pub fn complete_state(&self, reactions: &Reactions, prescribed: &[f64], y: &mut [f64]) {
        if self.prescribed.are_in_use {
            reactions.constants.write_held(prescribed, y, self.shape.width);
        }
        pools::complete(self.shape, &reactions.network, y);
    }

    /// The same for a change of the state, to which `factors` times those values are added.
    pub fn complete_change(&self, reactions: &Reactions, prescribed: &[f64], factors: &PerLane, change: &mut [f64]) {
        if self.prescribed.are_in_use {
            reactions.constants.add_held(prescribed, factors, change, self.shape.width);
        }
        pools::complete(self.shape, &reactions.network, change);
    }

    pub fn fail(&mut self, lane: usize, fault: Interruption) {
        if self.is_active[lane] {
            self.is_active[lane] = false;
            self.faults[lane] = Some(fault);
        }
    }
}
