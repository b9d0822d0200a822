//! The bounds on the residuals of a step.

use super::cost::OrthogonalityChoice;
use crate::method::Tableau;

/// The bounds on the residual of the first stage and of the later ones, in tolerances. The first is tighter because the
/// later stages inherit it. Their own residuals lie mostly in stiff modes, which damp them.
const FIRST_LIMIT: f64 = 0.1;
const STAGE_LIMIT: f64 = 1.0;
/// The first bound for chemistry, where the residuals of many calls add up. Also for small systems, where it costs
/// little and a residual falls wholly on a few slow modes.
const STRICT_FIRST_LIMIT: f64 = 0.01;
const FIRST_LIMIT_PER_UNKNOWN: f64 = 1e-4;
/// This many steps may each use the whole bound. In a longer run, the bound shrinks.
const FULL_SHARES: f64 = 100.0;
/// A failed attempt tightens the first bound at once, and the next six that pass undo that.
const TIGHTENING: f64 = 0.2;
const RELAXATION: f64 = 1.3;
/// Below this margin the bound is lost in rounding.
const SMALLEST_MARGIN: f64 = 1e-6;

/// The bounds on the residuals of this step, in units of the error tolerance.
#[derive(Clone, Copy)]
pub struct Limits {
    pub first: f64,
    pub stage: f64,
    /// Tightens `first` after the guard has failed, and relaxes as steps pass.
    pub margin: f64,
    steps: f64,
    /// Rounding has been seen to matter, so the stiffest directions go first.
    pub stiff_first: bool,
    /// The size of the last basis.
    pub last_vectors: Option<usize>,
    pub orthogonality: OrthogonalityChoice,
}

impl Default for Limits {
    fn default() -> Self {
        Self {
            first: 0.0,
            stage: 0.0,
            margin: 1.0,
            steps: 0.0,
            stiff_first: false,
            last_vectors: None,
            orthogonality: OrthogonalityChoice::default(),
        }
    }
}

impl Limits {
    /// Sets the bounds for a step that is the fraction `h/T` of its call. Residuals of successive steps have the same
    /// sign and add up, so both bounds carry the factor `min(1, 100·max(h/T, 1/(1 + steps)))`.
    pub fn set(&mut self, tableau: &Tableau, unknowns: f64, fraction_of_interval: f64) {
        let first = (FIRST_LIMIT_PER_UNKNOWN * unknowns).clamp(STRICT_FIRST_LIMIT, FIRST_LIMIT);
        let share = (FULL_SHARES * fraction_of_interval.max(1.0 / (1.0 + self.steps))).min(1.0) / tableau.amplification;
        self.first = first * share * self.margin;
        self.stage = STAGE_LIMIT * share;
    }

    pub fn relax(&mut self) {
        self.steps += 1.0;
        self.margin = (self.margin * RELAXATION).min(1.0);
    }

    pub fn tighten(&mut self) {
        self.margin = (self.margin * TIGHTENING).max(SMALLEST_MARGIN);
    }
}
