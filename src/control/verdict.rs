//! The one verdict on a step, for a single system and for each cell of a batch. Every check is weighed here.

use super::measure::Measures;
use super::stepper::Stepper;
use crate::base::{Error, Result};
use crate::problem::{Norm, Options};

/// One species may keep an error of `28·max(√(h/T), 0.3)` tolerances from a step of size `h` in a call of length `T`.
/// Shorter steps get less, because their errors add up.
const PERSISTENT_ERROR: f64 = 28.0;
const LEAST_SHARE: f64 = 0.3;
/// In another system, no component may have more than `max(4, √n/8)` tolerances. The RMS alone would allow a kink or a
/// front `√n`. A species has that bound too under a rate callback, and before an output.
const ERROR_OF_ONE: f64 = 4.0;
const PART_OF_ROOT: f64 = 0.125;
/// An overshoot of zero counts as this error, which about halves the step.
const UNDERSHOOT_ERROR: f64 = 6.0;
/// The error from the end may be this many tolerances, because it also holds the residuals of the stages.
pub const END_MARGIN: f64 = 3.0;

/// What is known about an attempted step.
#[derive(Clone, Copy, Debug)]
pub struct Evidence {
    /// Why the step is of no use whatever its error: NaN, a bad pivot or a callback's refusal.
    pub breakdown: Option<Error>,
    pub measures: Measures<f64>,
    /// The factor on the embedded estimate, and the most tolerances that one component may have.
    pub caution: f64,
    pub bound_on_one: f64,
    /// The number of components in the norm.
    pub counted: f64,
    /// The step as a fraction of the call.
    pub fraction: f64,
    /// `‖(I − hγJ₁)⁻¹ρ‖`, the damped defect at the end of the step, or 0 if that is too small to be worth finding.
    pub error_from_end: f64,
    /// The error that a network finds in its budgets, its sensitivities or the roughness of its rates.
    pub of_extras: f64,
}

/// `error` is the norm from which the controller takes the next step size.
#[derive(Clone, Copy, Debug)]
pub enum Verdict {
    Accept {
        error: f64,
    },
    Reject {
        error: f64,
    },
    /// The step is of no use whatever its error.
    Breakdown {
        cause: Error,
    },
    /// The Krylov basis could not carry the step.
    Shorten {
        to: f64,
    },
}

impl Evidence {
    /// What one pass over the step has shown. Further checks add to it.
    #[inline]
    pub fn new(measures: Measures<f64>, counted: f64, fraction: f64) -> Self {
        Self {
            breakdown: None,
            measures,
            caution: 1.0,
            bound_on_one: f64::INFINITY,
            counted,
            fraction,
            error_from_end: 0.0,
            of_extras: 0.0,
        }
    }

    /// The norm of the embedded estimate.
    pub fn error_norm(&self, norm: Norm) -> f64 {
        match norm {
            Norm::Rms => (self.measures.squares / self.counted).sqrt(),
            Norm::Max => self.measures.largest,
        }
    }

    /// The most tolerances for one of `counted` components.
    pub fn bound_on_one(counted: f64) -> f64 {
        ERROR_OF_ONE.max(PART_OF_ROOT * counted.sqrt())
    }

    /// Whether an error from the end that is at most this large could reject the step.
    pub fn could_matter(error_from_end: f64) -> bool {
        error_from_end > END_MARGIN || error_from_end.is_nan()
    }

    /// Judges a step of size `h`.
    #[inline]
    pub fn verdict(&self, options: &Options, h: f64) -> Verdict {
        if let Some(cause) = self.breakdown {
            return Verdict::Breakdown { cause };
        }

        // The RMS would hide one species that decays through many decades.
        let mut persistent = self.measures.persistent;
        if persistent > 0.0 {
            persistent /= PERSISTENT_ERROR * self.fraction.sqrt().max(LEAST_SHARE);
        }
        let estimate = self.caution * self.error_norm(options.norm).max(self.measures.largest / self.bound_on_one);
        let error = estimate.max(persistent).max(self.of_extras).max(self.error_from_end / END_MARGIN);

        // An overshoot says nothing of how the error grows with the step, so it only ever rejects one.
        let mut worst = error;
        if self.measures.undershoot > 0.0 && !options.clip_negative {
            worst = worst.max(UNDERSHOOT_ERROR);
        }

        let forced = !options.controls_error() || (options.accept_min_step && h <= options.min_step);
        if worst <= 1.0 || forced { Verdict::Accept { error } } else { Verdict::Reject { error: worst } }
    }
}

impl Verdict {
    /// Moves the stepper on, or back. Fails if there is no hope in a smaller step.
    #[inline]
    pub fn apply(self, stepper: &mut Stepper, options: &Options, order: u32, h: f64) -> Result<()> {
        match self {
            Self::Accept { error } => stepper.accept(options, order, h, error),
            Self::Reject { error } => stepper.reject(options, order, h, error),
            Self::Shorten { to } => stepper.retry(to),
            Self::Breakdown { cause } => stepper.break_down(options, h, cause)?,
        }
        Ok(())
    }

    pub fn is_accepted(self) -> bool {
        matches!(self, Self::Accept { .. })
    }
}
