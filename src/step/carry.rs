//! Carries the residuals of one step into the next, so that they do not add up.
//!
//! Stage residuals `rᵢ` put an excess of `Σ bᵢrᵢ` into every mode that the step does not damp, such as the mass behind a
//! front. It can have the same sign in each step. So the next step integrates `y′ = f − excess/h`. That takes the excess
//! back from the slow modes, and the stiff ones damp it as they did the residuals.

use crate::base::{Base, Combination, Kernels, Measure, Result, Vector};
use crate::problem::{Options, Tolerances};

/// An excess below this part of `atol` is dropped. At a steady state it would otherwise shrink until it underflows.
const NEGLIGIBLE: f64 = 1e-20;

#[derive(Default)]
pub struct Carry {
    pub is_on: bool,
    /// What the accepted steps have left.
    excess: Vector,
    /// What the attempt leaves, if `has_attempt`.
    of_attempt: Vector,
    has_attempt: bool,
    /// The attempt adds `−rate·excess` to `f`.
    rate: f64,
}

impl Carry {
    /// Chemistry is left out: the forcing could take a species below zero. So is the paper's algorithm.
    pub fn suits(options: &Options) -> bool {
        let is_guarded = options.residual_guard && options.extension && !options.record_residuals;
        (is_guarded || options.preconditioned) && options.controls_error() && !options.is_chemistry
    }

    pub fn allocate(&mut self, n: usize) -> Result<()> {
        self.excess.ensure(n)?;
        self.of_attempt.ensure(n)
    }

    pub fn forget(&mut self) {
        self.excess.fill(0.0);
    }

    /// Spreads the excess over this signed length of time.
    pub fn spread_over(&mut self, time: f64) {
        self.rate = 1.0 / time;
    }

    /// Adds `weight` times the forcing `−rate·excess` to `out`.
    pub fn force(&self, kernels: &mut Kernels, weight: f64, out: &mut [f64]) {
        if self.is_on {
            kernels.add(out, Base::own(1.0), [(-weight * self.rate, &self.excess)]);
        }
    }

    /// Begins an attempt of signed size `h`, whose forcing takes back `h·rate` of the excess.
    pub fn begin_attempt(&mut self, kernels: &mut Kernels, h: f64) {
        self.has_attempt = self.is_on;
        if self.is_on {
            kernels.add(&mut self.of_attempt, Base::ZERO, [(1.0 - h * self.rate, &self.excess)]);
        }
    }

    /// Adds `Σ coefficientsₖ·vectorsₖ` to what the attempt leaves.
    pub fn add(&mut self, kernels: &mut Kernels, coefficients: &[f64], vectors: &[&[f64]]) {
        if self.is_on {
            let target = Combination { out: &mut self.of_attempt, base: Base::own(1.0), coefficients };
            kernels.combine([target], |k| vectors[k], Measure::NO);
        }
    }

    pub fn reject(&mut self) {
        self.has_attempt = false;
    }

    pub fn accept(&mut self, tolerances: &Tolerances) {
        if std::mem::take(&mut self.has_attempt) {
            std::mem::swap(&mut self.excess, &mut self.of_attempt);
            let negligible = NEGLIGIBLE * tolerances.smallest_atol();
            for excess in self.excess.iter_mut() {
                *excess = if excess.abs() < negligible { 0.0 } else { *excess };
            }
        }
    }
}
