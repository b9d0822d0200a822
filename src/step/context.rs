//! What one step of a single system works with.

use super::carry::Carry;
use crate::base::{Interruption, Kernels, Result, Stat, dispatch};
use crate::control::{END_MARGIN, Evidence, Measures, StepVectors};
use crate::linalg::sparse::Jacobian;
use crate::method::Tableau;
use crate::problem::{CheckedSystem, Differences, Norm, Options, Packing, Path, Point, Tolerances};
use pulp::Simd;

/// Ranks can only add, so the maximum norm is `(Σ maxᵣ¹⁶)^(1/16)` over the ranks `r`. With 100 ranks that is at most a
/// third too large.
const MAX_NORM_POWER: i32 = 16;

/// A component whose stiffness ends within a step can be off by this many times its defect.
const ERROR_PER_DEFECT: f64 = 2.0;

/// Numbers of components, summed over all ranks, and what else the ranks must agree on.
#[derive(Clone, Copy, Default)]
pub struct Counts {
    pub unknowns: f64,
    /// Those that enter the error norm. In chemistry, those that were active in the last attempt.
    pub counted: f64,
    /// The mean over the unknowns of their rank's tightest `rtol`.
    pub rtol: f64,
}

pub struct Context<'a> {
    pub system: CheckedSystem<'a>,
    pub kernels: &'a mut Kernels,
    pub options: &'a Options,
    pub tolerances: &'a Tolerances,
    pub tableau: &'static Tableau,
    pub point: &'a mut Point,
    pub jacobian: &'a mut Option<Jacobian>,
    pub differences: &'a mut Differences,
    pub carry: &'a mut Carry,
    pub counts: Counts,
}

impl Context<'_> {
    /// The `n` in the norm `√(Σ(xᵢ/tolᵢ)²/n)` of residuals. For the maximum norm it is 1, which gives an upper bound.
    pub fn norm_count(&self) -> f64 {
        if self.options.norm == Norm::Max { 1.0 } else { self.counts.counted }
    }

    /// Whether the point has the diagonal of its Jacobian: from the matrix, or from the chemistry of a grid.
    pub fn has_loss_rates(&self) -> bool {
        self.jacobian.is_some() || (self.options.is_chemistry && self.options.preconditioned)
    }

    /// Whether a check may evaluate `f` beside the stages. Mass action needs none, and its hooks follow every evaluation.
    pub fn may_probe(&mut self) -> bool {
        !self.options.is_chemistry && self.system.hooks().is_none()
    }

    /// Whether the step is checked by its defect at the end. The paper's algorithm is not. Chemistry has a check of its
    /// own for stiffness that fades, so it needs this one only for a jump of its rates that no stage has seen.
    pub fn checks_defect(&self) -> bool {
        let may_miss_jump = self.tableau.unsampled_part() > 0.0 && !self.options.autonomous;
        self.options.controls_error()
            && !self.tableau.is_explicit()
            && (!self.options.is_chemistry || !self.has_loss_rates() || may_miss_jump)
    }

    /// The most tolerances that one component may be off.
    pub fn bound_on_one(&self) -> f64 {
        if self.options.is_chemistry { f64::INFINITY } else { Evidence::bound_on_one(self.counts.counted) }
    }

    /// The norm of a defect `x` in a step between the point and `other`, with its largest component weighed in.
    pub fn norm_of_defect(&mut self, x: &[f64], other: &[f64]) -> Result<f64, Interruption> {
        let local = self.measure(x, &self.point.y, other);
        let measures = self.over_all_ranks(local)?;
        Ok(self.norm_or(measures, ERROR_PER_DEFECT * END_MARGIN * measures.largest / self.bound_on_one()))
    }

    /// The norm, but at least `least`. NaN stays.
    fn norm_or(&self, measures: Measures<f64>, least: f64) -> f64 {
        let norm = self.norm_from(measures);
        if least > norm { least } else { norm }
    }

    /// Combines this rank's measures with those of the others.
    pub fn over_all_ranks(&mut self, mut measures: Measures<f64>) -> Result<Measures<f64>, Interruption> {
        if self.system.is_distributed() {
            let power = |largest: f64| largest.powi(MAX_NORM_POWER);
            let root = |sum: f64| sum.powf(1.0 / f64::from(MAX_NORM_POWER));
            let own = [
                measures.squares,
                power(measures.largest),
                measures.erring,
                measures.significant,
                power(measures.persistent),
                measures.undershoot,
                measures.unsure_sign,
                measures.crossing,
            ];
            let [squares, largest, erring, significant, persistent, undershoot, unsure_sign, crossing] =
                self.system.sum(own)?;
            measures = Measures {
                squares,
                largest: root(largest),
                erring,
                significant,
                persistent: root(persistent),
                undershoot,
                unsure_sign,
                crossing,
            };
        }
        Ok(measures)
    }

    /// The error norm of `x` at the state `y`, or its largest component if that is more, as it is in chemistry and up to
    /// a thousand unknowns. It is NaN if either is not finite.
    pub fn norm_at(&mut self, x: &[f64], y: &[f64]) -> Result<f64, Interruption> {
        let local = self.measure(x, y, y);
        let measures = self.over_all_ranks(local)?;
        let bound = if self.options.is_chemistry { Evidence::bound_on_one(1.0) } else { self.bound_on_one() };
        Ok(self.norm_or(measures, measures.largest * Evidence::bound_on_one(1.0) / bound))
    }

    /// The error norm of `x`, at the larger magnitudes of the point and of `other`, or at the point alone.
    pub fn norm(&mut self, x: &[f64], other: Option<&[f64]>) -> Result<f64, Interruption> {
        let local = self.measure(x, &self.point.y, other.unwrap_or(&self.point.y));
        self.norm_of(local)
    }

    /// The maximum norm of `x` at the point, whichever norm the options name.
    pub fn largest(&mut self, x: &[f64]) -> Result<f64, Interruption> {
        let local = self.measure(x, &self.point.y, &self.point.y);
        Ok(self.over_all_ranks(local)?.largest)
    }

    fn measure(&self, x: &[f64], y: &[f64], other: &[f64]) -> Measures<f64> {
        let step =
            StepVectors { packing: Packing::Components, y, f: &[], y_new: other, error: x, loss: &[], loss_new: &[] };
        dispatch!(self.kernels.arch, |simd| {
            let one = simd.splat_f64s(1.0);
            step.measure::<_, false>(simd, self.tolerances, self.tableau, one, one).of_state(simd)
        })
    }

    fn norm_of(&mut self, local: Measures<f64>) -> Result<f64, Interruption> {
        let measures = self.over_all_ranks(local)?;
        Ok(self.norm_from(measures))
    }

    fn norm_from(&self, measures: Measures<f64>) -> f64 {
        match self.options.norm {
            Norm::Max if !measures.squares.is_nan() => measures.largest,
            _ => (measures.squares / self.counts.counted).sqrt(),
        }
    }

    /// `out = J·v` at the point: by the user's products, by the Jacobian, or by a difference quotient.
    pub fn product(&mut self, v: &[f64], out: &mut [f64]) -> Result<(), Interruption> {
        self.system.stats[Stat::JvpEvals] += 1;
        if self.system.jvp(self.point.t, &self.point.y, v, out)? {
            return Ok(());
        }
        match self.jacobian {
            Some(jacobian) => {
                jacobian.multiply(self.kernels, v, out)?;
                self.complete_product(v, out)
            }
            None => self.differences.product(&mut self.system, self.kernels, self.point, v, out),
        }
    }

    /// The same from the system itself, whatever matrix rok has formed. A quotient takes any widths that have been tested.
    pub fn product_of_system(&mut self, v: &[f64], out: &mut [f64]) -> Result<(), Interruption> {
        if self.system.jvp(self.point.t, &self.point.y, v, out)? {
            self.system.stats[Stat::JvpEvals] += 1;
            return Ok(());
        }
        self.differences.rough_product(&mut self.system, self.kernels, self.point, v, out)
    }

    /// The same for a check. The exact path takes its matrix, without the preparation that many products would repay.
    pub fn product_for_check(&mut self, path: Path, v: &[f64], out: &mut [f64]) -> Result<(), Interruption> {
        let Some(jacobian) = self.jacobian.as_ref().filter(|_| path == Path::Exact) else {
            return self.product(v, out);
        };
        jacobian.multiply_once(v, out);
        self.complete_product(v, out)
    }

    /// Adds what the matrix of a network leaves out of `J·v`.
    pub fn complete_product(&mut self, v: &[f64], out: &mut [f64]) -> Result<(), Interruption> {
        self.system.hooks().map_or(Ok(()), |hooks| hooks.complete_product(self.tolerances, v, out))
    }

    /// Fails on every rank if `values` is not finite on some rank.
    pub fn check_finite(&mut self, source_name: &'static str, values: &[f64]) -> Result<(), Interruption> {
        if !self.kernels.all_finite(values) {
            self.system.raise(self.system.non_finite(source_name, values))?;
        }
        self.system.agree(Ok(()))
    }
}
