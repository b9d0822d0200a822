//! Samples `f` on a line that moves every component by about its width, to see how far it bends there.

use super::checked_system::CheckedSystem;
use super::state::Point;
use crate::base::packed::{packs, packs_mut};
use crate::base::{Base, Interruption, Kernels, Result, Vector, dispatch};
use pulp::Simd;

/// What it takes to evaluate `f` near a point.
pub struct Probe<'a, 's> {
    pub system: &'a mut CheckedSystem<'s>,
    pub kernels: &'a mut Kernels,
    pub point: &'a Point,
    /// Room for an argument of `f`, and for its value.
    pub y: &'a mut [f64],
    pub f: &'a mut [f64],
}

/// Norms of a misfit `x`. With `d` the slope along the line and `s = width/h`, they are about the errors in `I − hJ`.
pub struct Misfit {
    /// `√Σ(xᵢ/(|dᵢ| + sᵢ))²`
    pub relative: f64,
    /// `√Σ(xᵢ/sᵢ)²` and its largest term, since a slow mode can hide in a stiff row.
    pub absolute: f64,
    pub largest: f64,
    /// The largest `ε·|yᵢ|/widthᵢ·|dᵢ|/sᵢ`, which is what rounding puts into such a term.
    pub rounding: f64,
}

/// A number of either sign with a magnitude between ½ and 1, which neighbours do not share.
pub fn scattered(i: usize) -> f64 {
    const GOLDEN_RATIO: u64 = 0x9e37_79b9_7f4a_7c15;
    let bits = (i as u64 + 1).wrapping_mul(GOLDEN_RATIO);
    let uniform = (bits >> 11) as f64 / (1u64 << 53) as f64;
    if uniform < 0.5 { uniform - 1.0 } else { uniform }
}

#[derive(Default)]
pub struct TestLine {
    /// `f` at the middle of the line.
    pub at_centre: Vector,
    /// The part of its width by which the line moves each component.
    direction: Vector,
    slope: Vector,
    misfit: Vector,
}

impl TestLine {
    pub fn allocate(&mut self, n: usize) -> Result<()> {
        if self.direction.len() < n {
            self.direction.ensure(n)?;
            (0..n).for_each(|i| self.direction[i] = scattered(i));
        }
        self.at_centre.ensure(n)?;
        self.slope.ensure(n)?;
        self.misfit.ensure(n)
    }

    /// With `g(θ) = f(θ) − f(0)`, a straight line has `g(½) + g(−1)/2 = 0`, and the slope `d = (g(½) − g(−1))/1.5`.
    pub fn misfit_of_line(
        &mut self,
        probe: &mut Probe,
        widths: &[f64],
        is_off_centre: bool,
        per_step: f64,
    ) -> Result<Misfit, Interruption> {
        if is_off_centre {
            self.evaluate(probe, widths, 0.0, 1.0)?;
        }
        self.at_centre.copy_from_slice(if is_off_centre { probe.f } else { &probe.point.f });
        self.change_at(probe, widths, 0.5, 1.0)?;
        self.misfit.copy_from_slice(probe.f);
        self.change_at(probe, widths, -1.0, 1.0)?;
        probe.kernels.add(&mut self.slope, Base::ZERO, [(1.0 / 1.5, &self.misfit), (-1.0 / 1.5, probe.f)]);
        probe.kernels.add(&mut self.misfit, Base::own(1.0), [(0.5, probe.f)]);
        self.norms(probe, widths, per_step)
    }

    /// A parabola has `g(½) + g(−1)/8 − 3g(1)/8 = 0`. This follows `misfit_of_line`, and returns the relative norm.
    pub fn misfit_of_parabola(
        &mut self,
        probe: &mut Probe,
        widths: &[f64],
        per_step: f64,
    ) -> Result<f64, Interruption> {
        self.change_at(probe, widths, 1.0, 1.0)?;
        probe.kernels.add(&mut self.misfit, Base::own(0.75), [(0.375, &self.slope), (-0.375, probe.f)]);
        Ok(self.norms(probe, widths, per_step)?.relative)
    }

    /// The absolute norm of the change in the slope, if the centre is twice as far from the point.
    pub fn bias_of_centre(&mut self, probe: &mut Probe, widths: &[f64], per_step: f64) -> Result<f64, Interruption> {
        self.misfit.copy_from_slice(&self.slope);
        for (theta, weight) in [(0.5, -1.0 / 1.5), (-1.0, 1.0 / 1.5)] {
            self.change_at(probe, widths, theta, 2.0)?;
            probe.kernels.add(&mut self.misfit, Base::own(1.0), [(weight, probe.f)]);
        }
        Ok(self.norms(probe, widths, per_step)?.absolute)
    }

    /// Puts `g(θ)` in the probe.
    fn change_at(&self, probe: &mut Probe, widths: &[f64], theta: f64, shifts: f64) -> Result<(), Interruption> {
        self.evaluate(probe, widths, theta, shifts)?;
        probe.kernels.add(probe.f, Base::own(1.0), [(-1.0, &self.at_centre)]);
        Ok(())
    }

    /// Evaluates `f` at `θ`. The centre is the nearest state that is at least one width from zero, so that the line does
    /// not cross zero. The middle of the line is `shifts` times as far from the point as the centre is.
    fn evaluate(&self, probe: &mut Probe, widths: &[f64], theta: f64, shifts: f64) -> Result<(), Interruption> {
        dispatch!(probe.kernels.arch, |simd| self.write_state(simd, &probe.point.y, widths, [theta, shifts], probe.y));
        probe.y[probe.system.n..].fill(0.0);
        probe.system.rhs(probe.point.t, probe.y, probe.f)
    }

    #[inline(always)]
    fn write_state<S: Simd>(&self, simd: S, y: &[f64], widths: &[f64], [theta, shifts]: [f64; 2], out: &mut [f64]) {
        let zero = simd.splat_f64s(0.0);
        let one = simd.splat_f64s(1.0);
        let inputs = packs::<S>(y).iter().zip(packs::<S>(widths)).zip(packs::<S>(&self.direction));
        for (out, ((&y, &width), &direction)) in packs_mut::<S>(out).iter_mut().zip(inputs) {
            let is_near_zero = simd.less_than_f64s(simd.abs_f64s(y), width);
            let away = simd.select_f64s(simd.less_than_f64s(y, zero), simd.sub_f64s(zero, width), width);
            let centre = simd.select_f64s(is_near_zero, away, y);
            let middle = simd.mul_add_e_f64s(simd.splat_f64s(shifts - 1.0), simd.sub_f64s(centre, y), centre);
            // Near zero, the line goes all the way to it.
            let sign = simd.select_f64s(simd.less_than_f64s(direction, zero), simd.sub_f64s(zero, one), one);
            let part = simd.mul_f64s(simd.splat_f64s(theta), simd.select_f64s(is_near_zero, sign, direction));
            *out = simd.mul_add_e_f64s(part, width, middle);
        }
    }

    fn norms(&self, probe: &mut Probe, widths: &[f64], per_step: f64) -> Result<Misfit, Interruption> {
        let y = &probe.point.y;
        let [relative, absolute, largest, rounding] =
            dispatch!(probe.kernels.arch, |simd| self.sums(simd, y, widths, per_step));
        let squares = [relative, absolute, largest * largest, rounding * rounding];
        let [relative, absolute, largest, rounding] = probe.system.sum(squares)?.map(f64::sqrt);
        Ok(Misfit { relative, absolute, largest, rounding })
    }

    #[inline(always)]
    fn sums<S: Simd>(&self, simd: S, y: &[f64], widths: &[f64], per_step: f64) -> [f64; 4] {
        let [mut relative, mut absolute, mut largest, mut rounding] = [simd.splat_f64s(0.0); 4];
        let step = simd.splat_f64s(1.0 / per_step);
        let inputs = packs::<S>(y).iter().zip(packs::<S>(widths)).zip(packs::<S>(&self.slope));
        for (&misfit, ((&y, &width), &slope)) in packs::<S>(&self.misfit).iter().zip(inputs) {
            let per_width = simd.div_f64s(simd.splat_f64s(1.0), width);
            let term = simd.mul_f64s(simd.mul_f64s(simd.abs_f64s(misfit), per_width), step);
            let stiffness = simd.mul_f64s(simd.mul_f64s(simd.abs_f64s(slope), per_width), step);
            let damped = simd.div_f64s(term, simd.add_f64s(stiffness, simd.splat_f64s(1.0)));
            relative = simd.mul_add_e_f64s(damped, damped, relative);
            absolute = simd.mul_add_e_f64s(term, term, absolute);
            largest = simd.max_f64s(largest, term);
            rounding = simd.max_f64s(rounding, simd.mul_f64s(simd.mul_f64s(simd.abs_f64s(y), per_width), stiffness));
        }
        let rounding = f64::EPSILON * simd.reduce_max_f64s(rounding);
        [simd.reduce_sum_f64s(relative), simd.reduce_sum_f64s(absolute), simd.reduce_max_f64s(largest), rounding]
    }
}
