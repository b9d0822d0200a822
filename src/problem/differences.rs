//! Difference quotients of `f`: products with the Jacobian, the whole Jacobian, and `∂f/∂t`.
//!
//! Those in `y` have order 2, which makes them exact for second-order reactions. That matters because a Rosenbrock
//! method has no Newton iteration to repair a poor Jacobian. No component is moved across zero, where `f` may be
//! undefined or have a kink.

use super::checked_system::CheckedSystem;
use super::hooks::{Evaluation, Quotient};
use super::state::Point;
use super::tolerances::Tolerances;
use crate::base::packed::{packs, packs_mut};
use crate::base::{Base, Interruption, Kernels, Result, Vector, dispatch};
use pulp::Simd;

/// The relative size of a perturbation: about the cube root of the rounding unit.
const RELATIVE: f64 = 6e-6;
/// No component moves by more than `WIDEST·(|yᵢ| + atolᵢ)`.
const WIDEST: f64 = 1e-2;
/// A quotient in time is at least `LEAST_TICKS·ε·|t|` wide, and at most `LARGEST_REACH·|h|`.
const LEAST_TICKS: f64 = 64.0;
const LARGEST_REACH: f64 = 0.25;

/// Workspace. Only a solver that takes quotients touches its pages.
#[derive(Default)]
pub struct Differences {
    shifted: Vector,
    other: Vector,
}

impl Differences {
    pub fn allocate(&mut self, n: usize) -> Result<()> {
        self.shifted.ensure(n)?;
        self.other.ensure(n)
    }

    /// `out = (f(y + δv) − f(y − δv))/(2δ)`. `unknowns` is their number on all ranks.
    pub fn product(
        &mut self,
        system: &mut CheckedSystem,
        kernels: &mut Kernels,
        unknowns: f64,
        point: &Point,
        v: &[f64],
        out: &mut [f64],
    ) -> Result<(), Interruption> {
        // δ = 1/‖v/w‖₂ with wᵢ = relative·|yᵢ| + WIDEST·atolᵢ. A v that is spread over all components then moves each
        // by about RELATIVE·|yᵢ|.
        let tolerances = system.tolerances;
        let relative = (RELATIVE * unknowns.sqrt()).min(WIDEST);
        let squares = dispatch!(kernels.arch, |simd| squares_in_widths(simd, tolerances, relative, &point.y, v));
        let [squares] = system.sum([squares])?;
        if squares == 0.0 {
            out.fill(0.0);
            return Ok(());
        }
        let delta = 1.0 / squares.sqrt();
        for (shift, f) in [(delta, &mut *out), (-delta, &mut self.other)] {
            dispatch!(kernels.arch, |simd| shift_on_one_side(simd, &point.y, shift, v, &mut self.shifted));
            system.rhs(point.t, &self.shifted, f)?;
        }
        let per_delta = 1.0 / delta;
        for ((forward, &backward), &centre) in out.iter_mut().zip(self.other.iter()).zip(point.f.iter()) {
            // If f is not finite on one side, the quotient is one-sided.
            *forward = per_delta
                * match (forward.is_finite(), backward.is_finite()) {
                    (true, true) => 0.5 * (*forward - backward),
                    (true, false) => *forward - centre,
                    (false, _) => centre - backward,
                };
        }
        Ok(())
    }

    /// Writes the Jacobian by columns. Column `j` takes `f` at `yⱼ + a` and at `yⱼ + b`, with `b = −a`, or `b = 2a`
    /// where `−a` would cross zero. `near` is workspace.
    pub fn jacobian(
        &mut self,
        system: &mut CheckedSystem,
        point: &Point,
        near: &mut [f64],
        values: &mut [f64],
    ) -> Result<(), Interruption> {
        let n = system.n;
        self.shifted.copy_from_slice(&point.y);
        for (j, column) in values.chunks_mut(n).enumerate() {
            let y = point.y[j];
            let away_from_zero = if y < 0.0 { -1.0 } else { 1.0 };
            let width = away_from_zero * (RELATIVE * y.abs()).max(WIDEST * system.tolerances.atol(j));
            let mut offsets = [width, if width.abs() < y.abs() { -width } else { 2.0 * width }];
            for (offset, f) in offsets.iter_mut().zip([&mut *near, &mut self.other]) {
                self.shifted[j] = y + *offset;
                *offset = self.shifted[j] - y;
                system.rhs(point.t, &self.shifted, f)?;
            }
            self.shifted[j] = y;
            let [a, b] = offsets;
            for (i, entry) in column.iter_mut().enumerate() {
                let slope_a = (near[i] - point.f[i]) / a;
                let slope_b = (self.other[i] - point.f[i]) / b;
                // The slope at 0 of the parabola through the three values. If f is not finite at one, the other serves.
                *entry = match (slope_a.is_finite(), slope_b.is_finite()) {
                    (true, true) => (b * slope_a - a * slope_b) / (b - a),
                    (true, false) => slope_a,
                    (false, _) => slope_b,
                };
            }
        }
        Ok(())
    }

    /// `dfdt = (f(later, y) − f(earlier, y))/(later − earlier)`
    pub fn in_time(
        &mut self,
        system: &mut CheckedSystem,
        kernels: &mut Kernels,
        point: &Point,
        quotient: Quotient,
        dfdt: &mut [f64],
    ) -> Result<(), Interruption> {
        if quotient.per_time() == 0.0 {
            dfdt.fill(0.0);
        } else {
            let mut f_earlier = &point.f;
            if quotient.skips_point {
                system.rhs(quotient.earlier, &point.y, &mut self.other)?;
                f_earlier = &self.other;
                if let Some(hooks) = system.hooks() {
                    hooks.evaluated(Evaluation::Earlier);
                }
            }
            system.rhs(quotient.later, &point.y, dfdt)?;
            // Subtracting before scaling gives exact zeros for an f that ignores t.
            kernels.add(dfdt, Base::own(1.0), [(-1.0, f_earlier)]);
            kernels.add(dfdt, Base::own(quotient.per_time()), []);
        }
        if let Some(hooks) = system.hooks() {
            hooks.differentiated(quotient, dfdt);
        }
        Ok(())
    }
}

/// The times of the quotient for `∂f/∂t` in a step of signed size `h`. At the start of a call they leave out `t`
/// itself, where `f` may still be on the other side of a jump.
pub fn time_quotient(t: f64, h: f64, at_start: bool) -> Quotient {
    // The width √(ε·max(|t|, |h|)·|h|) balances the rounding of t inside f against a change of f on the scale of h.
    let size = h.abs();
    let reach = ((f64::EPSILON * t.abs().max(size)).sqrt() * size.sqrt()).max(LEAST_TICKS * f64::EPSILON * t.abs());
    if reach > LARGEST_REACH * size {
        return Quotient { earlier: t, later: t, skips_point: false };
    }
    let earlier = if at_start { t + reach.copysign(h) } else { t };
    Quotient { earlier, later: earlier + reach.copysign(h), skips_point: at_start }
}

#[inline(always)]
fn squares_in_widths<S: Simd>(simd: S, tolerances: &Tolerances, relative: f64, y: &[f64], v: &[f64]) -> f64 {
    let relative = simd.splat_f64s(relative);
    let widest = simd.splat_f64s(WIDEST);
    let mut squares = simd.splat_f64s(0.0);
    for (i, (&y, &v)) in packs::<S>(y).iter().zip(packs::<S>(v)).enumerate() {
        let width = simd.mul_add_e_f64s(relative, simd.abs_f64s(y), simd.mul_f64s(widest, tolerances.atols(simd, i)));
        let ratio = simd.div_f64s(v, width);
        squares = simd.mul_add_e_f64s(ratio, ratio, squares);
    }
    simd.reduce_sum_f64s(squares)
}

/// `out = c + shift·v`, with `cᵢ = sign(yᵢ)·max(|yᵢ|, |shift·vᵢ|)`, so that neither sign of the shift crosses zero.
#[inline(always)]
fn shift_on_one_side<S: Simd>(simd: S, y: &[f64], shift: f64, v: &[f64], out: &mut [f64]) {
    let shift = simd.splat_f64s(shift);
    let zero = simd.splat_f64s(0.0);
    for (out, (&y, &v)) in packs_mut::<S>(out).iter_mut().zip(packs::<S>(y).iter().zip(packs::<S>(v))) {
        let change = simd.mul_f64s(shift, v);
        let distance = simd.max_f64s(simd.abs_f64s(y), simd.abs_f64s(change));
        let centre = simd.select_f64s(simd.less_than_f64s(y, zero), simd.sub_f64s(zero, distance), distance);
        *out = simd.add_f64s(centre, change);
    }
}
