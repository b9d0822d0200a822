//! The size of the Arnoldi basis (the paper's Algorithm 2), chosen together with the step.

use super::KrylovPath;
use crate::context::Context;
use crate::control::Stepper;
use crate::error::Fault;
use crate::method::Tableau;
use crate::{Basis, Stat};

/// Order 4 needs `Aᵏf = Jᵏf` up to `k = 3`.
const MIN_DIM: usize = 4;
/// A leftover this much smaller than its product is rounding error: the space is invariant.
const BREAKDOWN: f64 = 1e-13;
/// The bounds on the residual of the first stage and of the later ones, in tolerances. The first is
/// tighter because the later stages inherit it; theirs lies mostly in stiff modes, which damp it.
const FIRST_LIMIT: f64 = 0.1;
const STAGE_LIMIT: f64 = 1.0;
/// Chemistry is called again and again, and the residuals of all those calls add up.
const KINETIC_FIRST_LIMIT: f64 = 0.01;
/// The number of steps that may each use the whole bound.
const FULL_SHARES: f64 = 100.0;
/// The sizes at which the paper tests the residual.
const TEST_INDICES: [usize; 9] = [4, 6, 8, 11, 15, 20, 27, 36, 48];

/// Past the paper's list, the sizes go on in the same ratio.
fn is_test_index(m: usize) -> bool {
    TEST_INDICES.contains(&m)
        || std::iter::successors(Some(48), |size| Some(size * 4 / 3)).find(|&size| size >= m) == Some(m)
}

/// The bounds on the residuals of this step, in units of the error tolerance.
pub struct Limits {
    first: f64,
    pub stage: f64,
    /// Tightens `first` after the guard has failed, and relaxes as steps pass.
    margin: f64,
    steps: f64,
    /// Rounding has been seen to matter, so the stiffest directions go first.
    pub stiff_first: bool,
}

impl Default for Limits {
    fn default() -> Self {
        Self { first: 0.0, stage: 0.0, margin: 1.0, steps: 0.0, stiff_first: false }
    }
}

impl Limits {
    /// Residuals bias every step the same way, so a run of very many short steps allows each less.
    fn set(&mut self, tableau: &Tableau, kinetic: bool, fraction_of_interval: f64) {
        let first = if kinetic { KINETIC_FIRST_LIMIT } else { FIRST_LIMIT };
        let share = (FULL_SHARES * fraction_of_interval.max(1.0 / (1.0 + self.steps))).min(1.0) / tableau.amplification;
        (self.first, self.stage) = (first * share * self.margin, STAGE_LIMIT * share);
    }

    pub fn learn(&mut self, passed: bool) {
        self.steps += f64::from(passed);
        self.margin = if passed { (self.margin * 1.3).min(1.0) } else { (self.margin * 0.2).max(1e-6) };
    }
}

/// The work of a step with `m` fully orthogonalised vectors, in passes over a vector. With a
/// three-term recurrence it is linear in `m`, and more vectors always pay.
fn cost(m: usize) -> f64 {
    (100 + 25 * m + m * m) as f64
}

impl KrylovPath {
    /// Builds the basis for a step of size `h`, and returns the size of the step that it can carry.
    pub(super) fn size_basis(&mut self, cx: &mut Context, stepper: &Stepper, h: f64) -> Result<f64, Fault> {
        let gamma = stepper.direction() * cx.tableau.gamma;
        if self.built {
            self.basis.rewind();
        } else {
            self.basis.space.prepare(cx, h * gamma)?;
            self.basis.clear();
            if self.limits.stiff_first {
                self.gather_stiff_directions(cx, h)?;
            }
            self.make_room(cx)?;
            self.basis.start(cx)?;
        }
        self.limits.set(cx.tableau, cx.options.kinetic, h / stepper.span());
        if self.basis.len() == 0 {
            return Ok(h);
        }
        let options = cx.options;
        let adaptive = matches!(options.basis, Basis::Adaptive { .. });
        let may_shorten = options.residual_guard && options.controls_error();
        let (tolerance, most) =
            (self.residual_tolerance(cx), options.basis.max_dim().max(MIN_DIM).min(self.basis.full_size(cx)));
        let weighs_cost = adaptive && may_shorten && !self.basis.space.symmetric && cx.counts.unknowns >= 1000.0;
        let mut best_speed = 0.0;
        loop {
            let (m, leftover) = (self.basis.len(), &self.basis.leftovers()[0]);
            let invariant = leftover.direction.norm <= BREAKDOWN * self.basis.product_norms()[m - 1];
            if leftover.direction.norm == 0.0 || m >= most || (invariant && !adaptive) {
                break;
            }
            // The test is cheap. The paper's form keeps the paper's sparser indices.
            let tested = adaptive
                && (invariant || if options.scaling { m >= MIN_DIM + self.basis.stiff() } else { is_test_index(m) });
            if tested && self.first_residual(h, gamma) <= tolerance {
                return Ok(h);
            }
            if weighs_cost && m >= 11 && is_test_index(m) {
                // Each vector costs more than the last. Stop when it buys too little extra time, unless
                // the step is so short that a stiff mode must still be missing.
                let longest = self.longest_step(h, gamma, tolerance);
                let speed = longest / cost(m);
                if speed < best_speed && longest > 0.05 * h {
                    break;
                }
                best_speed = speed;
            }
            self.make_room(cx)?;
            self.basis.grow(cx)?;
        }
        let longest = if may_shorten { self.longest_step(h, gamma, tolerance) } else { h };
        cx.host.stats[Stat::BasisLimitedSteps] += u64::from(longest < h);
        Ok(longest.max(options.min_step.min(h)))
    }

    /// A basis vector that mixes a slow mode with one of rate `d` puts an error of `ε·d` into the slow
    /// rates of `H`. With the stiffest directions ahead of `f`, the later vectors are free of them.
    fn gather_stiff_directions(&mut self, cx: &mut Context, h: f64) -> Result<(), Fault> {
        self.basis.start_from_stiffest(cx)?;
        let most = (cx.options.basis.max_dim().saturating_sub(MIN_DIM) / 2).min(self.basis.full_size(cx) - 1);
        while let (Some(leftover), Some(rate)) = (self.basis.leftovers().first(), self.basis.product_norms().last())
            && leftover.direction.norm > 1e-10 * rate
            && self.basis.len() < most
            && h * f64::EPSILON * rate > 0.01 * cx.tolerances.level()
        {
            self.make_room(cx)?;
            self.basis.grow(cx)?;
        }
        Ok(())
    }

    /// The bound on the first stage's residual, in the norm of the Krylov space.
    fn residual_tolerance(&self, cx: &Context) -> f64 {
        let (options, unit_error) = (cx.options, self.basis.space.unit_error);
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
        (h * gamma * self.basis.leftovers()[0].direction.norm * h * last).abs()
    }

    /// The longest step up to `h` whose first residual passes. It takes no new products.
    fn longest_step(&mut self, h: f64, gamma: f64, tolerance: f64) -> f64 {
        let (mut passing, mut failing) = (h, h);
        // The residual is O(h²) at least, so this ends unless H is not finite.
        while passing > 0.0 && !(0.0..=tolerance).contains(&self.first_residual(passing, gamma)) {
            (passing, failing) = (passing / 4.0, passing);
        }
        while failing > 1.03 * passing && passing > 0.0 {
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
