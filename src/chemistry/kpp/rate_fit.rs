//! Polynomials in time that stand for a model's rate code within one call.
//!
//! That code costs more than the rest of a stage, and most of it only follows the sun. So it is called at five equally spaced
//! times of each *piece* of the call, and a quartic through those gives each constant that varies. That serves if the constants are
//! smooth. After each step the code is called at the new state. If it then disagrees, every stage calls it from that step on.

use super::compiled_updates::RateUpdates;
use super::controls::are_equal;
use super::generated_code::GeneratedCode;
use crate::base::Result;
use crate::base::memory::{extend, grow, push, reserve, zeroed};
use crate::chemistry::cells::Cell;
use crate::problem::{Failure, OpenInterval, Outcome, System};
use std::ops::Range;

/// The gaps between the nodes of a piece. None is longer than the shortest feature that must be seen.
const GAPS: usize = 4;
const MOST_PIECES: usize = 8;

/// The model's rate code, and the cell that takes its constants.
pub struct RateSampler<'a, M, C> {
    pub model: &'a mut M,
    pub code: &'a C,
    pub cell: &'a mut Cell,
    pub state: &'a mut [f64],
}

enum Sample<'a> {
    Constants(&'a [f64]),
    SetsSpecies,
    Failed,
}

impl<M: RateUpdates, C: GeneratedCode> RateSampler<'_, M, C> {
    fn sample(&mut self, t: f64, y: &[f64]) -> Sample<'_> {
        self.state.copy_from_slice(y);
        let is_loaded = self.model.update(t, self.state).is_ok()
            && self.code.constants().is_some_and(|given| self.cell.load_constants(given));
        match is_loaded {
            true if are_equal(self.state, y) => Sample::Constants(self.cell.loaded_constants()),
            true => Sample::SetsSpecies,
            false => Sample::Failed,
        }
    }
}

pub struct RateFit {
    /// What the model's own array held before the call.
    pub outer_state: Vec<f64>,
    pub outer_fixed: Vec<f64>,
    /// The last time and state at which the rate code has agreed with the polynomials.
    pub verified_time: f64,
    pub verified_state: Vec<f64>,
    /// The constants that the polynomials give there.
    fitted: Vec<f64>,
    rtol: f64,
    /// Set for good once the rate code has been seen to read or to set a species.
    uses_species: bool,
    interval: Range<f64>,
    pieces: usize,
    reactions: usize,
    /// All constants at each node.
    samples: Vec<f64>,
    /// Whether each reaction's constant varies, and the reactions for which it does.
    varies: Vec<bool>,
    varying: Vec<usize>,
    /// For each piece and each of those, the value at the first node and its four forward differences.
    differences: Vec<[f64; GAPS + 1]>,
}

impl RateFit {
    pub fn new(species: usize, fixed_species: usize) -> Result<Self> {
        Ok(Self {
            outer_state: zeroed(species)?,
            outer_fixed: zeroed(fixed_species)?,
            verified_time: 0.0,
            verified_state: zeroed(species)?,
            fitted: Vec::new(),
            rtol: 0.0,
            uses_species: false,
            interval: 0.0..0.0,
            pieces: 0,
            reactions: 0,
            samples: Vec::new(),
            varies: Vec::new(),
            varying: Vec::new(),
            differences: Vec::new(),
        })
    }

    pub fn is_constant(&self) -> bool {
        self.varying.is_empty()
    }

    pub fn is_one_piece(&self) -> bool {
        self.pieces == 1
    }

    fn time_of(&self, node: usize) -> f64 {
        let Range { start, end } = self.interval;
        OpenInterval::new(start, end).inside(start + (end - start) * node as f64 / (GAPS * self.pieces) as f64)
    }

    /// Samples the rate code at the state `y`. Returns whether the polynomials are within `rtol` of it.
    pub fn find(
        &mut self,
        rates: &mut RateSampler<impl RateUpdates, impl GeneratedCode>,
        interval: Range<f64>,
        y: &[f64],
        rtol: f64,
        longest_gap: f64,
    ) -> bool {
        let pieces = ((interval.end - interval.start) / (GAPS as f64 * longest_gap)).ceil();
        if self.uses_species || !(1.0..=MOST_PIECES as f64).contains(&pieces) || !y.iter().all(|y| y.is_finite()) {
            return false;
        }
        self.pieces = pieces as usize;
        self.verified_time = interval.start;
        self.verified_state.copy_from_slice(y);
        self.interval = interval;
        self.rtol = rtol;
        self.reactions = rates.cell.loaded_constants().len();
        if grow(&mut self.samples, (GAPS * self.pieces + 1) * self.reactions).is_err() {
            return false;
        }

        // Where the constants stand still, as they do at night, every second node may be close enough to the next.
        let nodes = 0..GAPS * self.pieces + 1;
        if !nodes.clone().step_by(2).all(|node| self.sample_node(rates, node, y)) {
            return false;
        }
        let are_close = 2.0 * (self.interval.end - self.interval.start) <= (GAPS * self.pieces) as f64 * longest_gap;
        if are_close && nodes.clone().step_by(2).all(|node| are_equal(self.at_node(node), self.at_node(0))) {
            for node in nodes.skip(1).step_by(2) {
                self.samples.copy_within(..self.reactions, node * self.reactions);
            }
        } else if !nodes.skip(1).step_by(2).all(|node| self.sample_node(rates, node, y)) {
            return false;
        }
        self.find_differences(rtol).unwrap_or(false)
    }

    fn at_node(&self, node: usize) -> &[f64] {
        &self.samples[node * self.reactions..][..self.reactions]
    }

    /// Returns whether the rate code has given constants, and has left the species alone.
    fn sample_node(
        &mut self,
        rates: &mut RateSampler<impl RateUpdates, impl GeneratedCode>,
        node: usize,
        y: &[f64],
    ) -> bool {
        let sample = rates.sample(self.time_of(node), y);
        self.uses_species = matches!(sample, Sample::SetsSpecies);
        let Sample::Constants(constants) = sample else { return false };
        self.samples[node * self.reactions..][..self.reactions].copy_from_slice(constants);
        true
    }

    /// The fourth difference is 24 times the error of a cubic, and about four times that at a bend.
    fn find_differences(&mut self, rtol: f64) -> Result<bool> {
        let nodes = GAPS * self.pieces + 1;
        let reactions = self.reactions;
        let at = |node: usize, reaction: usize| self.samples[node * reactions + reaction];
        self.varies.clear();
        reserve(&mut self.varies, reactions)?;
        self.varies.resize(reactions, false);
        let (first, others) = self.samples[..nodes * reactions].split_at(reactions);
        for other in others.chunks_exact(reactions.max(1)) {
            for ((varies, first), other) in self.varies.iter_mut().zip(first).zip(other) {
                *varies |= first != other;
            }
        }
        self.fitted.clear();
        reserve(&mut self.fitted, reactions)?;
        self.fitted.extend_from_slice(first);
        self.varying.clear();
        extend(&mut self.varying, (0..reactions).filter(|&reaction| self.varies[reaction]))?;
        self.differences.clear();
        for piece in 0..self.pieces {
            for &reaction in &self.varying {
                let mut table: [f64; GAPS + 1] = std::array::from_fn(|node| at(GAPS * piece + node, reaction));
                let least = table.iter().fold(f64::INFINITY, |least, value| least.min(value.abs()));
                for order in 1..GAPS + 1 {
                    for node in (order..GAPS + 1).rev() {
                        table[node] -= table[node - 1];
                    }
                }
                if table[GAPS].abs() > rtol * least {
                    return Ok(false);
                }
                push(&mut self.differences, table)?;
            }
        }
        Ok(true)
    }

    /// Whether the rate code agrees with the polynomials at `(t, y)`. The cell must have their constants, and is left with the code's.
    fn verify(&mut self, rates: &mut RateSampler<impl RateUpdates, impl GeneratedCode>, t: f64, y: &[f64]) -> bool {
        self.fitted.copy_from_slice(rates.cell.loaded_constants());
        let is_close = |(ours, theirs): (&f64, &f64)| (ours - theirs).abs() <= self.rtol * theirs.abs();
        match rates.sample(t, y) {
            Sample::Constants(constants)
                if self.fitted.iter().zip(constants).fold(true, |all, pair| all & is_close(pair)) =>
            {
                self.verified_time = t;
                self.verified_state.copy_from_slice(y);
                true
            }
            Sample::Constants(constants) => {
                // If another state gives other constants at this time, no later call need try a fit.
                self.fitted.copy_from_slice(constants);
                let at_other_state = rates.sample(t, &self.verified_state);
                self.uses_species =
                    !matches!(at_other_state, Sample::Constants(other) if are_equal(other, &self.fitted));
                false
            }
            sample => {
                self.uses_species = matches!(sample, Sample::SetsSpecies);
                false
            }
        }
    }

    /// Writes the constants that vary, by Newton's formula for forward differences.
    fn write(&self, t: f64, constants: &mut [f64]) {
        let place = (t - self.interval.start) / (self.interval.end - self.interval.start) * self.pieces as f64;
        let piece = (place as usize).min(self.pieces - 1);
        let x = (place - piece as f64) * GAPS as f64;
        let mut weights = [1.0; GAPS + 1];
        for order in 1..GAPS + 1 {
            weights[order] = weights[order - 1] * (x - (order - 1) as f64) / order as f64;
        }
        for (&reaction, table) in self.varying.iter().zip(&self.differences[piece * self.varying.len()..]) {
            constants[reaction] = weights.iter().zip(table).map(|(weight, difference)| weight * difference).sum();
        }
    }
}

/// The network with the fitted constants. The cell must have those of some node.
pub struct FittedRates<'a, 'b, M, C> {
    pub fit: &'a mut RateFit,
    pub rates: &'a mut RateSampler<'b, M, C>,
    /// The time whose fitted constants the cell has.
    pub time: Option<f64>,
}

impl<M, C> FittedRates<'_, '_, M, C> {
    fn move_to(&mut self, t: f64) {
        if self.time.replace(t) != Some(t) {
            self.fit.write(t, self.rates.cell.loaded_constants());
        }
    }
}

impl<M: RateUpdates, C: GeneratedCode> System for FittedRates<'_, '_, M, C> {
    fn rhs(&mut self, t: f64, y: &[f64], dydt: &mut [f64]) -> Outcome {
        self.move_to(t);
        self.rates.cell.rhs(t, y, dydt)
    }

    fn jacobian(&mut self, t: f64, y: &[f64], values: &mut [f64]) -> Option<Outcome> {
        self.move_to(t);
        self.rates.cell.jacobian(t, y, values)
    }

    fn rok_after_step(&mut self, t: f64, y: &mut [f64]) -> Outcome {
        self.move_to(t);
        if !self.fit.verify(self.rates, t, y) {
            return Err(Failure::Stop);
        }
        if t < self.fit.time_of(GAPS * self.fit.pieces) {
            self.rates.cell.loaded_constants().copy_from_slice(&self.fit.fitted);
        }
        Ok(())
    }
}
