//! The checks that look at a step of a single system from its end.
//!
//! The embedded estimate is `e = (I − hγJ₀)⁻¹ρ`, where `J₀` is the Jacobian at the start and `ρ` is a defect. If `J₀` is
//! stiff and the stiffness fades within the step, that damping hides a real error. So `(I − hγJ₁)⁻¹ρ` must be small too,
//! with `J₁` the Jacobian at the end, which the next step needs anyway. Chemistry has its stiffness on the diagonal,
//! so `control/measure.rs` makes this check with the loss rates alone.

use super::attempt::Attempt;
use super::run::Run;
use super::secant_check::DAMPED;
use crate::base::{Base, Interruption, Result};
use crate::control::{Evidence, Stepper, Verdict, is_barely_negative};
use crate::problem::Path;
use crate::step::Context;

/// While `hγ‖J‖` is below this, the damping `1 + hγ‖J‖` is within the margin that the verdict allows.
const NOT_STIFF: f64 = 2.0;
/// With a preconditioner, the system with `J₁` is solved to within this many tolerances.
const END_RESIDUAL: f64 = 1.0;

impl Run<'_> {
    /// A bound on `‖(I − hγJ₁)⁻¹ρ‖`, or 0 if that is surely too small to matter. The point may move to the end.
    pub fn error_from_end(&mut self, attempt: &mut Attempt, evidence: &Evidence) -> Result<f64, Interruption> {
        let options = self.cx.options;
        let tableau = self.cx.tableau;
        let is_chemistry = self.checks_chemistry();
        // Mass action with frozen rates has no jumps to miss.
        let may_miss_jump = tableau.unsampled_part() > 0.0 && !(is_chemistry && options.autonomous);
        let is_stiff = self.path == Path::Exact
            || options.preconditioned
            || attempt.h * tableau.gamma * self.krylov.fastest_rate() > NOT_STIFF;
        let may_hide_error = is_stiff && !is_chemistry;
        if !may_miss_jump && !may_hide_error {
            return Ok(0.0);
        }

        // ‖ρ‖ is the error without any damping at all.
        let undamped = self.find_defect(attempt, may_miss_jump)?;
        let mut error = 0.0;
        let relies_on_stiffness = self.cx.may_probe() && undamped > DAMPED * evidence.error_norm(options.norm);
        if relies_on_stiffness && Evidence::could_matter(undamped * self.frozen_steps_factor(attempt)) {
            self.linearise_at_end(attempt)?;
            error = self.error_of_false_stiffness(attempt)?;
        }
        if Evidence::could_matter(error) || !Evidence::could_matter(undamped) {
            return Ok(error);
        }
        self.linearise_at_end(attempt)?;
        match self.path {
            Path::Exact => self.damp_defect_by_lu(attempt.h, evidence),
            _ => self.damp_defect_by_products(attempt.h, evidence),
        }
    }

    /// The largest `∂fᵢ/∂yᵢ` among the components that end barely negative. The point moves to the end.
    ///
    /// An error within the tolerance is not harmless if it grows. A radical below its `atol` that turns negative
    /// makes its own quadratic loss a source of growth, and takes the whole state with it.
    pub fn growth_below_zero(&mut self, attempt: &mut Attempt) -> Result<f64, Interruption> {
        self.linearise_at_end(attempt)?;
        let cx = &mut self.cx;
        let direction = self.stepper.direction();
        let tolerances = cx.tolerances;
        let candidates = (0..cx.system.n).filter(|&i| is_barely_negative(cx.point.y[i], tolerances.atol(i)));
        if cx.jacobian.is_some() {
            // Growth that was there at the start does not come from the sign.
            let mut fastest = 0f64;
            for i in candidates {
                let loss_at_start = direction * self.trial.loss[i];
                let loss_at_end = direction * cx.point.loss[i];
                fastest = fastest.max(loss_at_start.min(0.0) - loss_at_end);
            }
            return Ok(fastest);
        }

        // A product gives one entry of the diagonal, so each rank takes its lowest component.
        let depth = |i: usize| -cx.point.y[i] / tolerances.atol(i);
        let lowest = candidates.max_by(|&i, &j| depth(i).total_cmp(&depth(j)));
        self.scratch.fill(0.0);
        if let Some(i) = lowest {
            self.scratch[i] = 1.0;
        }
        cx.product(self.scratch, self.product)?;
        let growth = lowest.map_or(0.0, |i| (direction * self.product[i]).max(0.0));
        Ok(cx.system.sum([growth])?[0])
    }

    fn linearise_at_end(&mut self, attempt: &mut Attempt) -> Result<(), Interruption> {
        self.evaluate_rhs_at_end(attempt)?;
        self.move_to_end(attempt);
        self.evaluate_jacobian()
    }

    /// Puts `ρ = (I − hγJ₀)e` in the defect, and returns its norm.
    ///
    /// If the last stage is at the node `α < 1`, no stage has seen a jump or a bend after it. The nonlinear part
    /// `N(θ) = f(t + θh, Y(θ)) − f₀ − J₀(Y(θ) − y₀) − θh·∂f/∂t` of a smooth `f` grows as `θ²`. So with `may_miss_jump`,
    /// `ρ` also gets `(1 − α)h·(N(1) − N(α)/α²)`.
    fn find_defect(&mut self, attempt: &mut Attempt, may_miss_jump: bool) -> Result<f64, Interruption> {
        let cx = &mut self.cx;
        let trial = &*self.trial;
        let tableau = cx.tableau;
        let h = self.stepper.direction() * attempt.h;
        let end_weight = h * tableau.unsampled_part();

        // ρ = defect − J₀·multiplied
        let defect = &mut **self.defect;
        let multiplied = &mut **self.scratch;
        cx.kernels.add(multiplied, Base::ZERO, [(h * tableau.gamma, &trial.error)]);
        defect.copy_from_slice(&trial.error);
        if may_miss_jump {
            let point = &*cx.point;
            let alpha = tableau.nodes[tableau.stages - 1];
            let stage_weight = end_weight / (alpha * alpha);
            let start_weight = stage_weight - end_weight;
            let states = [(end_weight, &*trial.y), (-stage_weight, &trial.last_argument), (start_weight, &point.y)];
            cx.kernels.add(multiplied, Base::own(1.0), states);
            cx.kernels.add(defect, Base::own(1.0), [(-stage_weight, &trial.f), (start_weight, &point.f)]);
            if point.time_dependent {
                cx.kernels.add(defect, Base::own(1.0), [(h * (stage_weight * alpha - end_weight), &point.dfdt)]);
            }
        }

        let product = &mut **self.product;
        cx.product_for_check(self.path, multiplied, product)?;
        cx.kernels.add(defect, Base::own(1.0), [(-1.0, product)]);

        if may_miss_jump {
            self.evaluate_rhs_at_end(attempt)?;
            self.cx.kernels.add(self.defect, Base::own(1.0), [(end_weight, &self.trial.f)]);
        }
        self.cx.norm(self.defect, Some(&self.trial.y))
    }

    /// `min(1, h₁/h)·‖(I − h₁γJ₁)⁻¹ρ‖`. With `h₁` the size of the next step, that step needs no LU of its own.
    fn damp_defect_by_lu(&mut self, h: f64, evidence: &Evidence) -> Result<f64, Interruption> {
        let cx = &mut self.cx;
        let exact = self.exact.as_mut().expect("the exact path has been prepared");
        let next_h = size_of_next_step(*self.stepper, cx, evidence.verdict(cx.options, h), h);
        exact.solve(cx, self.stepper.direction() * next_h, self.defect)?;
        let error = cx.norm(self.defect, Some(&self.trial.y))?;
        if error.is_nan() {
            return Err(cx.system.non_finite("the step", self.defect));
        }
        Ok(error * (next_h / h).min(1.0))
    }

    /// `‖e‖ + ‖(I − hγJ₁)⁻¹r‖`, or a bound on that. The residual `r = ρ − (I − hγJ₁)e` is zero if `J₁ = J₀`.
    fn damp_defect_by_products(&mut self, h: f64, evidence: &Evidence) -> Result<f64, Interruption> {
        let cx = &mut self.cx;
        let h_gamma = self.stepper.direction() * h * cx.tableau.gamma;
        cx.product(&self.trial.error, self.product)?;
        cx.kernels.add(self.defect, Base::own(1.0), [(-1.0, &self.trial.error), (h_gamma, self.product)]);
        let error = evidence.error_norm(cx.options.norm);
        let residual = cx.norm(self.defect, Some(&self.trial.y))?;
        if !Evidence::could_matter(error + residual) {
            return Ok(error + residual);
        }
        if cx.options.preconditioned {
            self.preconditioned.solve(cx, h_gamma, END_RESIDUAL, self.defect)?;
            return Ok(error + END_RESIDUAL + cx.norm(self.defect, Some(&self.trial.y))?);
        }
        let is_small_enough = |bound: f64| !Evidence::could_matter(error + bound);
        Ok(error + self.krylov.bound_solution(cx, h_gamma, self.defect, is_small_enough)?.min(residual))
    }
}

/// The size of the step after this one, or of this one if it is the last.
fn size_of_next_step(mut stepper: Stepper, cx: &Context, verdict: Verdict, h: f64) -> f64 {
    if stepper.finishes(h) || verdict.apply(&mut stepper, cx.options, cx.tableau.order, h).is_err() {
        return h;
    }
    stepper.next_step(cx.options, || 0).unwrap_or(h)
}
