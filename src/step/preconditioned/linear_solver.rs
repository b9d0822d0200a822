//! The iteration for one stage: least residuals over the shared basis.

use super::basis::SharedBasis;
use super::recycling::Recycled;
use super::reuse::Reuse;
use super::step_limit::StepLimit;
use crate::base::{Base, Error, Interruption, Result};
use crate::method::Weights;
use crate::step::context::Context;

/// A stage ends once `‖r‖ ≤ min(RESIDUAL_LIMIT, PART_OF_LARGEST·max‖bⱼ‖, PART_OF_OWN·‖bᵢ‖)`, with norms in tolerances.
/// The last stages are small corrections, which need few digits.
pub const RESIDUAL_LIMIT: f64 = 0.1;
const PART_OF_LARGEST: f64 = 0.02;
const PART_OF_OWN: f64 = 0.25;
/// Fixed steps have no tolerance to follow, so they need `‖r‖ ≤ FIXED_STEP_LIMIT·‖bᵢ‖`, which keeps their order.
const FIXED_STEP_LIMIT: f64 = 1e-12;
/// The squares of a smaller residual could underflow.
const NEGLIGIBLE: f64 = 1e-100;
/// The residual has stagnated if a direction leaves more than this part of it.
const STAGNANT: f64 = 0.9;
/// How often one stage may start a new basis because the last was full, or could not grow.
const MOST_RESTARTS: usize = 4;
/// Without a preconditioner a stage takes many directions, so each few are replaced by their solution as it goes on. That
/// hardly slows the iteration, and makes its cost linear. An attempt is given up at the second number.
const CYCLE: usize = 10;
const MOST_WITHOUT_PRECONDITIONER: usize = 400;

/// Solves `(I − hγJ)x = b` for one right-hand side after another.
#[derive(Default)]
pub struct LinearSolver {
    pub basis: SharedBasis,
    pub recycled: Recycled,
    pub reuse: Reuse,
    pub step_limit: StepLimit,
    pub h_gamma: f64,
    limit: f64,
    /// The norm of the largest right-hand side so far.
    largest: f64,
    /// The directions that the attempt has made, in all and in its first stage.
    pub made: usize,
    pub made_at_first: usize,
    /// The norm of the residual of each stage so far.
    pub residuals: Weights,
    pub solves: usize,
    /// The largest `‖(I − hγJ)P⁻¹r‖/‖r‖` of the attempt.
    pub largest_gain: f64,
}

impl LinearSolver {
    pub fn begin(&mut self, cx: &mut Context, h_gamma: f64, limit: f64) -> Result<(), Interruption> {
        self.h_gamma = h_gamma;
        self.limit = limit;
        self.largest = 0.0;
        self.largest_gain = 0.0;
        self.made = 0;
        self.made_at_first = 0;
        self.solves = 0;
        self.step_limit.begin();
        if cx.options.preconditioned {
            self.reuse.prepare(cx, h_gamma)?;
        }
        self.basis.begin(cx)
    }

    /// `x ← (I − hγJ)⁻¹·scale·x`. Returns the norm of the residual.
    pub fn solve(&mut self, cx: &mut Context, scale: f64, is_stage: bool, x: &mut [f64]) -> Result<f64, Interruption> {
        let (whole, mut norm) = self.basis.project(cx, scale, x)?;
        self.largest = self.largest.max(whole);
        let limit = if !cx.options.controls_error() {
            FIXED_STEP_LIMIT * whole
        } else if is_stage {
            self.limit.min(PART_OF_LARGEST * self.largest).min(PART_OF_OWN * whole)
        } else {
            self.limit
        };
        if is_stage && self.solves == 0 {
            norm = self.add_recycled(cx, norm, limit)?;
        }
        let inherited = self.basis.len();
        let mut kept = inherited;
        let mut base = Base::ZERO;
        let mut restarts = 0;
        let mut is_stagnant = false;
        let mut skips_preconditioner = false;
        while norm > limit.max(NEGLIGIBLE) {
            if !cx.options.preconditioned && self.basis.len() >= kept + CYCLE {
                if self.made > MOST_WITHOUT_PRECONDITIONER {
                    return Err(Interruption::Retry(Error::Stalled { t: cx.point.t }));
                }
                self.basis.add_solution(cx, Base::ZERO, x);
                self.basis.condense(cx, kept, x);
                kept = self.basis.len();
            }
            let mut next = None;
            if self.basis.len() < cx.options.basis.max_dim() {
                next = self.add_direction(cx, is_stagnant, skips_preconditioner, limit)?;
                // If the preconditioner gives nothing new, the residual itself is tried once as the direction.
                skips_preconditioner = next.is_none() && !skips_preconditioner && cx.options.preconditioned;
            }
            if let Some(next) = next {
                let source = if is_stagnant { 1.0 } else { norm };
                self.largest_gain = self.largest_gain.max(self.basis.last_image_norm / source);
                is_stagnant = next > STAGNANT * norm;
                norm = next;
            } else if !skips_preconditioner {
                restarts += 1;
                if restarts > MOST_RESTARTS || !cx.options.preconditioned {
                    return Err(Interruption::Retry(Error::Stalled { t: cx.point.t }));
                }
                self.basis.add_solution(cx, base, x);
                self.basis.clear();
                base = Base::own(1.0);
                if !self.reuse.is_current() {
                    self.reuse.set_up(cx, self.h_gamma, false)?;
                }
            }
        }
        self.basis.add_solution(cx, base, x);
        if restarts > 0 {
            self.basis.clear();
        } else if self.basis.len() > inherited + 1 {
            self.basis.condense(cx, inherited, x);
        }
        Ok(norm)
    }

    /// Starts the basis with the stages of the last attempt, and returns the norm of the residual that they leave.
    fn add_recycled(&mut self, cx: &mut Context, mut norm: f64, limit: f64) -> Result<f64, Interruption> {
        let takes_differences = cx.differences.are_in_use;
        let mut squares = Weights::default();
        for stage in self.recycled.stages() {
            if norm <= limit.max(NEGLIGIBLE) {
                break;
            }
            self.basis.make_room(cx)?;
            self.made += 1;
            self.step_limit.count_direction(self.basis.len());
            self.basis.next_direction(false).1.copy_from_slice(stage);
            if takes_differences {
                self.basis.separate_next_direction(cx, &mut squares)?;
            }
            norm = self.basis.extend(cx, self.h_gamma)?.unwrap_or(norm);
        }
        Ok(norm)
    }

    /// The basis stays valid if the preconditioner changes, so one that fails is set up again at once.
    fn add_direction(
        &mut self,
        cx: &mut Context,
        is_stagnant: bool,
        skips_preconditioner: bool,
        limit: f64,
    ) -> Result<Option<f64>, Interruption> {
        self.basis.make_room(cx)?;
        self.made += 1;
        self.step_limit.count_direction(self.basis.len());
        loop {
            let (source, direction) = self.basis.next_direction(is_stagnant);
            let mut outcome = Ok(());
            if skips_preconditioner || !cx.options.preconditioned {
                direction.copy_from_slice(source);
            } else {
                outcome = cx.system.precondition(cx.point, self.h_gamma, limit, source, direction);
            }
            match outcome.and_then(|()| self.basis.extend(cx, self.h_gamma)) {
                Err(Interruption::Retry(_)) if cx.options.preconditioned && !self.reuse.is_current() => {
                    self.reuse.set_up(cx, self.h_gamma, false)?
                }
                outcome => return outcome,
            }
        }
    }
}
