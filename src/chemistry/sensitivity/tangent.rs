//! The tangent linear of one step: the stage loop itself, on the changes.

use super::partials::{Partials, Programs};
use crate::base::packed::packs;
use crate::base::{Base, Result, Vector, dispatch};
use crate::chemistry::lanes::Call;
use crate::chemistry::mechanism::{Network, ONES, PerLane, Shape, pools};
use crate::method::Tableau;
use crate::problem::{Point, Trial, essential_vectors};
use crate::step::{StageSystem, Stages};
use pulp::Simd;

/// The step that is differentiated: its size, the state at its end before any clipping, and the solve with its matrix.
/// With an empty `end`, clipping is left out.
pub struct Underlying<'a> {
    pub shape: Shape,
    pub h: PerLane,
    pub end: &'a [f64],
    pub solve: &'a dyn Fn(&mut [f64]),
}

#[derive(Default)]
pub struct Tangent {
    /// The change at the start, whose `f` stays zero, and the change at the end with its error estimate.
    pub point: Point,
    pub trial: Trial,
    stages: Stages,
    /// `δYᵢ` and `δy` with their pools, the changes of the rates, and what those add to the stage.
    room: [Vector; 3],
}

impl Tangent {
    pub fn allocate(&mut self, shape: Shape, network: &Network, programs: &Programs, tableau: &Tableau) -> Result<()> {
        let species = network.species();
        essential_vectors(&mut self.point, &mut self.trial)
            .into_iter()
            .try_for_each(|vector| vector.ensure(shape.len(species)))?;
        self.stages.allocate(tableau, shape.len(species))?;
        let counts = [2 * programs.argument_stride, network.reactions(), species];
        self.room.iter_mut().zip(counts).try_for_each(|(vector, count)| vector.ensure(shape.len(count)))
    }

    /// Takes `point.y` through a step, into `trial`. `changes` are those of the rate constants.
    pub fn step(
        &mut self,
        call: &Call,
        programs: &Programs,
        step: &Underlying,
        partials: &mut Partials,
        changes: Option<&[f64]>,
    ) {
        let shape = step.shape;
        let network = &call.mechanism.reactions.network;
        for half in self.room[0].chunks_mut(shape.len(programs.argument_stride)) {
            shape.add(network.species(), half, Base::other(&self.point.y), &[]);
            pools::complete(shape, network, half);
        }
        let mut system =
            Linearised { call, programs, step, partials, changes, point: &self.point, room: &mut self.room, stage: 0 };
        dispatch!(shape.arch, |simd| take_stages(simd, &mut self.stages, &mut system, &mut self.trial));
        if let Some(clipping) = call.clipping(shape) {
            for (at, (change, &y)) in self.trial.y.iter_mut().zip(step.end).enumerate() {
                *change = if clipping.changes(at, y) { 0.0 } else { *change };
            }
        }
    }
}

#[inline(always)]
fn take_stages<S: Simd>(simd: S, stages: &mut Stages, system: &mut Linearised, trial: &mut Trial) {
    let Ok(()) = stages.step(simd, system.call.tableau, packs::<S>(&system.step.h)[0], system, trial);
}

/// The stage equations, linearised. The solve of stage `i` first adds `N·(Pᵢ·δYᵢ + Qᵢ·δy + Gᵢ·δk)` to its right-hand
/// side, in one pass through the stoichiometry. So `rhs` only stores `δYᵢ`.
struct Linearised<'a> {
    call: &'a Call<'a>,
    programs: &'a Programs,
    step: &'a Underlying<'a>,
    partials: &'a mut Partials,
    changes: Option<&'a [f64]>,
    point: &'a Point,
    room: &'a mut [Vector; 3],
    stage: usize,
}

impl StageSystem for Linearised<'_> {
    type Interruption = std::convert::Infallible;

    fn point(&self) -> &Point {
        self.point
    }

    fn rhs(&mut self, _: usize, change: &[f64], _: &mut [f64]) -> Result<(), Self::Interruption> {
        self.room[0][..change.len()].copy_from_slice(change);
        pools::complete(self.step.shape, &self.call.mechanism.reactions.network, &mut self.room[0]);
        Ok(())
    }

    fn registers<S: Simd>(&self) -> usize {
        self.point.y.len() / S::F64_LANES
    }

    fn solve(&mut self, x: &mut [f64]) -> Result<(), Self::Interruption> {
        let shape = self.step.shape;
        let mechanism = self.call.mechanism;
        let [arguments, rates, added] = &mut *self.room;
        let network = &mechanism.reactions.network;
        shape.evaluate(&self.programs.gather, arguments, &mut self.partials.by_state[self.stage], rates);
        if let Some(changes) = self.changes {
            shape.add_products(network.reactions(), rates, &self.partials.by_constants[self.stage], changes);
        }
        shape.evaluate(&self.programs.distribute, &[], rates, added);
        shape.add(network.species(), x, Base::own(1.0), &[(ONES, added)]);
        (self.step.solve)(x);
        self.stage += 1;
        Ok(())
    }
}
