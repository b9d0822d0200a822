//! Finds the rate constants for given times and states.
//!
//! The constants that were given pass through the callback, if there is one. They are then multiplied by the
//! concentrations of the fixed reactants. A callback that fails for a block is asked again for each cell alone.

use super::laws::{RateBlock, RateLaws, RateModel};
use super::prescribed::LaneList;
use super::varying::Rates;
use crate::base::memory::MAX_LANES;
use crate::base::{Error, Interruption, first_non_finite};
use crate::chemistry::mechanism::{Mask, Network, PerLane, Reactions};
use crate::problem::{Failure, Outcome};
use ndarray::{ArrayView2, ArrayViewMut2, ShapeBuilder};

impl Rates {
    /// Puts the constants for these times and states in `work`. The callbacks see only the `wanted` lanes.
    pub fn update(&mut self, model: RateModel, times: &PerLane, y: &[f64], wanted: Mask) {
        self.update_species(model, times, y, wanted);
        let constants = &model.reactions.constants;
        if !self.prescribed.moves_held(constants) {
            return self.update_constants(model, times, y, wanted);
        }
        let mut shown = std::mem::take(&mut self.shown);
        let len = model.reactions.network.species() * self.shape.width;
        shown[..len].copy_from_slice(&y[..len]);
        constants.write_held(&self.prescribed.now, &mut shown, self.shape.width);
        self.update_constants(model, times, &shown, wanted);
        self.shown = shown;
    }

    /// The same at the times of the start of the step, for another state. That has the held species too.
    pub fn update_at_start(&mut self, model: RateModel, times: &PerLane, y: &[f64], wanted: Mask) {
        self.prescribed.now.copy_from_slice(&self.prescribed.of_stage[0]);
        self.update_constants(model, times, y, wanted);
    }

    pub fn update_species(&mut self, model: RateModel, times: &PerLane, y: &[f64], wanted: Mask) {
        let constants = &model.reactions.constants;
        let width = self.shape.width;
        let Some(laws) = model.laws.filter(|_| constants.prescribed() > 0) else {
            return self.prescribed.are_in_use = false;
        };
        self.prescribed.reset(width, constants, &self.fixed, y);
        let block = LaneList::new((0..width).filter(|&lane| wanted[lane] && self.is_active[lane]), &self.cells, times);
        if block.count == 0 {
            return;
        }
        let of_block = self.prescribed.call(laws, constants, width, &block);
        for &lane in if of_block == (Ok(()), None) { &[] } else { block.lanes() } {
            let alone = LaneList::new([lane].into_iter(), &self.cells, times);
            let (outcome, not_finite) =
                if block.count > 1 { self.prescribed.call(laws, constants, width, &alone) } else { of_block };
            self.check_outcome(lane, outcome, "species", times[lane]);
            if let Some(place) = not_finite {
                let first_fixed = model.reactions.network.species();
                let component = place.checked_sub(constants.fixed).map_or(first_fixed + place, |k| constants.held[k]);
                let error = Error::NonFinite { source_name: "the species callback", component, t: times[lane] };
                self.fail(lane, Interruption::Retry(error));
            }
        }
    }

    fn update_constants(&mut self, model: RateModel, times: &PerLane, y: &[f64], wanted: Mask) {
        let Reactions { network, constants, .. } = model.reactions;
        let shape = self.shape;
        self.line.write_constants(shape, constants.reactions, times, &mut self.work);
        if let Some(laws) = model.laws {
            self.apply_laws(laws, network, times, y, wanted);
            laws.rok_read_fixed(&mut self.fixed[..constants.fixed]);
            (0..shape.width).for_each(|lane| constants.write_literals(&mut self.work, lane, shape.width));
        }
        let fixed = if self.prescribed.are_in_use { &self.prescribed.now } else { &self.fixed };
        constants.fold(fixed, &mut self.work, shape.width);
    }

    fn check_outcome(&mut self, lane: usize, outcome: Outcome, callback: &'static str, t: f64) {
        match outcome {
            Ok(()) => {}
            Err(Failure::Retry) => self.fail(lane, Interruption::Retry(Error::Callback { callback, t })),
            Err(Failure::Stop) => self.fail(lane, Interruption::Fatal(Error::Callback { callback, t })),
        }
    }

    fn apply_laws(&mut self, laws: &dyn RateLaws, network: &Network, times: &PerLane, y: &[f64], wanted: Mask) {
        let species = network.species();
        let reactions = network.reactions();
        let shape = self.shape;
        // A callback may index a table by a concentration, so it never gets NaN.
        let has_overflowed = first_non_finite(&y[..species * shape.width]).is_some();
        for lane in (0..shape.width).filter(|&lane| wanted[lane]) {
            let component = has_overflowed.then(|| shape.of_lane(y, lane, species).position(|y| !y.is_finite()));
            if let Some(component) = component.flatten() {
                let error = Error::NonFinite { source_name: "the step", component, t: times[lane] };
                self.fail(lane, Interruption::Retry(error));
            }
        }
        let block =
            LaneList::new((0..shape.width).filter(|&lane| wanted[lane] && self.is_active[lane]), &self.cells, times);
        let lanes = block.lanes();

        let outcome = self.call(laws, network, &block, y);
        for &lane in if outcome.is_err() { lanes } else { &[] } {
            let mut own = outcome;
            if block.count > 1 {
                self.restore(lane, reactions, times[lane]);
                own = self.call(laws, network, &LaneList::new([lane].into_iter(), &self.cells, times), y);
            }
            self.check_outcome(lane, own, "rate", times[lane]);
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

    fn call(&mut self, laws: &dyn RateLaws, network: &Network, block: &LaneList, y: &[f64]) -> Outcome {
        let species = network.species();
        let reactions = network.reactions();
        let width = self.shape.width;
        let lanes = block.lanes();
        let count = block.count;
        let update = |y: &[f64], constants: &mut [f64]| {
            const FITS: &str = "the vectors have room for every lane";
            laws.update(RateBlock {
                cells: &block.cells[..count],
                times: &block.times[..count],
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
