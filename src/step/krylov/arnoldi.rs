//! The size of the Arnoldi basis (the paper's Algorithm 2), chosen together with the step.

use super::cost;
use super::cost::Speed;
use super::path::KrylovPath;
use crate::base::cost::step_on_a_basis;
use crate::base::{Base, Combination, Interruption, Measure, Result, Stat};
use crate::control::{Evidence, Stepper};
use crate::problem::{Basis, MIN_BASIS};
use crate::step::context::Context;

/// If `‖wₘ‖ ≤ BREAKDOWN·‖Jvₘ‖`, the remainder is rounding error and the space is invariant.
const BREAKDOWN: f64 = 1e-13;
/// The search for stiff directions ends once `‖wₘ‖ ≤ STIFF_BREAKDOWN·‖Jvₘ‖`, or `hε‖Jvₘ‖ ≤ NEGLIGIBLE_ROUNDING·rtol`.
const STIFF_BREAKDOWN: f64 = 1e-10;
const NEGLIGIBLE_ROUNDING: f64 = 0.01;
/// The search for the longest step first divides by this, and then bisects down to this ratio.
const SEARCH_RATIO: f64 = 4.0;
const STEP_PRECISION: f64 = 1.03;
/// Once `‖r‖ < SOLVED·‖x‖`, more vectors would hardly change the bound `‖x‖ + ‖r‖`.
const SOLVED: f64 = 0.1;
/// The sizes at which the paper tests the residual.
const TEST_INDICES: [usize; 9] = [4, 6, 8, 11, 15, 20, 27, 36, 48];

/// Past the paper's list, the sizes go on in the same ratio.
fn is_test_index(m: usize) -> bool {
    TEST_INDICES.contains(&m)
        || std::iter::successors(Some(48), |size| Some(size * 4 / 3)).find(|&size| size >= m) == Some(m)
}

impl KrylovPath {
    /// Builds the basis for a step of size `h`, and returns the size of the step that it can carry.
    pub(super) fn build_basis(&mut self, cx: &mut Context, stepper: &Stepper, h: f64) -> Result<f64, Interruption> {
        let gamma = stepper.direction() * cx.tableau.gamma;
        if self.built {
            self.basis.rewind();
        } else {
            cx.carry.spread_over(stepper.direction() * h.max(stepper.last_step()));
            self.basis.space.prepare(cx, h * gamma)?;
            self.basis.clear();
            if self.limits.stiff_first {
                self.gather_stiff_directions(cx, h)?;
            }
            self.make_room(cx)?;
            self.basis.start(cx)?;
        }
        let unknowns = if cx.options.is_chemistry { 0.0 } else { cx.counts.unknowns };
        self.limits.set(cx.tableau, unknowns, h / stepper.length());
        if self.basis.len() == 0 {
            return Ok(h);
        }
        let tolerance = self.residual_tolerance(cx);
        let converged = self.algorithm_2(cx, h, gamma, tolerance)?;
        if converged || !may_shorten_step(cx) {
            return Ok(h);
        }
        let longest = self.longest_step(h, gamma, tolerance);
        cx.system.stats[Stat::BasisLimitedSteps] += u64::from(longest < h);
        Ok(longest.max(cx.options.min_step.min(h)))
    }

    /// Adds vectors until the first stage's residual is within `tolerance`. Returns whether a test showed that.
    fn algorithm_2(&mut self, cx: &mut Context, h: f64, gamma: f64, tolerance: f64) -> Result<bool, Interruption> {
        let mut speed = Speed::default();
        while self.can_grow(cx) {
            let m = self.basis.len();
            if self.is_tested(cx) && self.first_residual(h, gamma) <= tolerance {
                return Ok(true);
            }
            if self.weighs_cost(cx) {
                let has_peaked =
                    self.basis.space.is_full() && speed.has_peaked(m, self.longest_step(h, gamma, tolerance), h);
                if has_peaked || self.cost(cx) > self.budget {
                    break;
                }
            }
            self.make_room(cx)?;
            self.basis.grow(cx)?;
        }
        Ok(false)
    }

    /// What a step with the present basis costs.
    pub(super) fn cost(&self, cx: &Context) -> f64 {
        step_on_a_basis(cx.counts.unknowns, self.passes(), self.basis.len())
    }

    fn is_invariant(&self) -> bool {
        self.basis.remainders()[0].direction.norm <= BREAKDOWN * self.basis.product_norms()[self.basis.len() - 1]
    }

    fn can_grow(&self, cx: &Context) -> bool {
        let most = self.cap(cx).max(MIN_BASIS).min(self.basis.full_size(cx));
        let exhausted = self.basis.remainders()[0].direction.norm == 0.0 || (self.is_invariant() && !is_adaptive(cx));
        self.basis.len() < most && !exhausted
    }

    /// Whether the residual is tested at the present size. That is cheap, but without scaling the paper's list of sizes
    /// is kept.
    fn is_tested(&self, cx: &Context) -> bool {
        let m = self.basis.len();
        let due = if cx.options.scaling { m >= MIN_BASIS + self.basis.stiff() } else { is_test_index(m) };
        is_adaptive(cx) && (due || self.is_invariant())
    }

    fn weighs_cost(&self, cx: &Context) -> bool {
        let m = self.basis.len();
        // A basis may be of little use until it holds every stiff mode. While it could, only a run with another path
        // stops it early.
        let could_hold_all = cx.counts.unknowns < 2.0 * cx.options.basis.max_dim() as f64;
        let costly = self.budget.is_finite() || !could_hold_all;
        is_adaptive(cx) && may_shorten_step(cx) && costly && m >= cost::LEAST_VECTORS && is_test_index(m)
    }

    /// The norm of `(I − shift·J)⁻¹x` at the end of a step from `y_before`. It stops once the Arnoldi approximation
    /// plus its residual is too small to matter, and then returns the norm of the approximation. `x` and the basis of
    /// the step are lost.
    pub fn damp_defect(
        &mut self,
        cx: &mut Context,
        shift: f64,
        x: &mut [f64],
        y_before: &[f64],
    ) -> Result<f64, Interruption> {
        self.built = false;
        self.basis.space.incomplete = false;
        self.basis.space.prepare(cx, shift)?;
        self.basis.clear();
        self.basis.start_from(cx, x)?;
        while self.basis.len() > 0 {
            let m = self.basis.len();
            self.basis.coordinates_of_f(&mut self.u);
            self.coupling.fill(0.0);
            self.basis.projection.resolvent(shift, &mut self.u[..m], &self.coupling);
            let remainder = &self.basis.remainders()[0].direction;
            let solution = self.u[..m].iter().map(|u| u * u).sum::<f64>().sqrt();
            let residual = (shift * remainder.norm * self.u[m - 1]).abs();
            let is_last = residual < SOLVED * solution || !self.can_grow(cx);
            if is_last || !Evidence::could_matter(solution.hypot(residual) * self.basis.space.unit_error) {
                let basis = self.basis.vectors();
                let coefficients = &mut self.combinations[0][..=m];
                for (k, v) in basis.iter().enumerate() {
                    coefficients[k] = self.u[k] * v.factor;
                }
                coefficients[m] = if residual > 0.0 { shift * self.u[m - 1] * remainder.factor } else { 0.0 };
                let vector = |k: usize| &*basis.get(k).unwrap_or(remainder).vector;
                cx.kernels.combine([Combination { out: x, base: Base::ZERO, coefficients }], vector, Measure::NO);
                let error = cx.norm_of_defect(x, y_before)?;
                if !Evidence::could_matter(error) {
                    return Ok(error.min(solution * self.basis.space.unit_error));
                } else if is_last {
                    return Ok(error);
                }
            }
            self.make_room(cx)?;
            self.basis.grow(cx)?;
        }
        Ok(0.0)
    }

    /// Puts the stiffest directions at the front of the basis. A vector that mixes a slow mode with one of rate `d`
    /// puts an error of `ε·d` into the slow rates of `H`. The vectors that come after the stiff ones are free of that.
    fn gather_stiff_directions(&mut self, cx: &mut Context, h: f64) -> Result<(), Interruption> {
        self.allocate(cx, self.reserved)?;
        self.basis.start_from_stiffest(cx)?;
        let most = (cx.options.basis.max_dim().saturating_sub(MIN_BASIS) / 2).min(self.basis.full_size(cx) - 1);
        while let (Some(remainder), Some(rate)) = (self.basis.remainders().first(), self.basis.product_norms().last()) {
            let more_is_stiff = remainder.direction.norm > STIFF_BREAKDOWN * rate
                && h * f64::EPSILON * rate > NEGLIGIBLE_ROUNDING * cx.tolerances.level();
            if !more_is_stiff || self.basis.len() >= most {
                break;
            }
            self.make_room(cx)?;
            self.basis.grow(cx)?;
        }
        Ok(())
    }

    /// The bound on the first stage's residual, in the norm of the Krylov space.
    fn residual_tolerance(&self, cx: &Context) -> f64 {
        let options = cx.options;
        let unit_error = self.basis.space.unit_error;
        let given = match options.basis {
            Basis::Adaptive { residual_tol, .. } if residual_tol > 0.0 => Some(residual_tol * self.limits.margin),
            _ => None,
        };
        let following = self.limits.first / unit_error;
        match (options.scaling, options.basis) {
            (true, _) => given.map_or(following, |given| given / unit_error),
            (false, Basis::Fixed(_)) => following,
            (false, _) => given.unwrap_or(cx.tolerances.level() * self.limits.margin),
        }
    }

    /// The corollary: `‖r₁‖ = |hγ·h_{m+1,m}·eₘᵀλ₁|`, with `λ₁ = (I − hγH)⁻¹ hβe₁`.
    fn first_residual(&mut self, h: f64, gamma: f64) -> f64 {
        let m = self.basis.len();
        self.basis.coordinates_of_f(&mut self.u);
        let last = self.basis.projection.last_of_resolvent(h * gamma, &mut self.u[..m]);
        (h * gamma * self.basis.remainders()[0].direction.norm * h * last).abs()
    }

    /// The longest step up to `h` whose first residual passes. It takes no new products.
    fn longest_step(&mut self, h: f64, gamma: f64, tolerance: f64) -> f64 {
        let mut passing = h;
        let mut failing = h;
        // The residual is O(h²) at least, so this ends unless H is not finite.
        while passing > 0.0 && !(0.0..=tolerance).contains(&self.first_residual(passing, gamma)) {
            failing = passing;
            passing /= SEARCH_RATIO;
        }
        while failing > STEP_PRECISION * passing && passing > 0.0 {
            let middle = passing * (failing / passing).sqrt();
            if self.first_residual(middle, gamma) <= tolerance {
                passing = middle;
            } else {
                failing = middle;
            }
        }
        passing
    }
}

fn is_adaptive(cx: &Context) -> bool {
    matches!(cx.options.basis, Basis::Adaptive { .. })
}

fn may_shorten_step(cx: &Context) -> bool {
    cx.options.residual_guard && cx.options.controls_error()
}
