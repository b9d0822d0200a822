//! Difference quotients of `f`: products with the Jacobian, and `∂f/∂t`.
//!
//! Those in `y` have order 2, which makes them exact for second-order reactions. That matters because a Rosenbrock
//! method has no Newton iteration to repair a poor Jacobian. No component is moved across zero, where `f` may be
//! undefined or have a kink. `widths.rs` chooses how far the others go.

use super::checked_system::CheckedSystem;
use super::hooks::{Evaluation, Quotient};
use super::state::Point;
use super::test_line::Probe;
use super::widths::{SURELY_TESTED, Widths, WidthsFor};
use crate::base::packed::{packs, packs_mut};
use crate::base::{Base, Interruption, Kernels, Result, Vector, dispatch};
use pulp::Simd;

/// A quotient in time is at least `LEAST_TICKS·ε·|t|` wide, and at most `LARGEST_REACH·|h|`.
const LEAST_TICKS: f64 = 64.0;
const LARGEST_REACH: f64 = 0.25;

/// The workspace of the quotients.
#[derive(Default)]
pub struct Differences {
    pub(super) shifted: Vector,
    pub(super) other: Vector,
    pub(super) farther: Vector,
    pub(super) widths: Widths,
    /// Whether any quotient in `y` has been taken since the last fresh start. Only then is the change in each step measured.
    pub are_in_use: bool,
}

impl Differences {
    /// Makes room for a quotient in time. The others get theirs when they are first taken.
    pub fn allocate(&mut self, n: usize) -> Result<()> {
        self.other.ensure(n)
    }

    fn allocate_for_states(&mut self, n: usize) -> Result<()> {
        self.shifted.ensure(n)?;
        self.farther.ensure(n)?;
        self.widths.allocate(n)
    }

    /// A vector that holds nothing between two quotients.
    pub fn workspace(&mut self) -> &mut [f64] {
        &mut self.other
    }

    /// The point has changed.
    pub fn invalidate(&mut self) {
        self.widths.chosen_for = None;
    }

    pub(super) fn choose_widths(
        &mut self,
        system: &mut CheckedSystem,
        kernels: &mut Kernels,
        point: &Point,
        purpose: WidthsFor,
    ) -> Result<(), Interruption> {
        if self.widths.chosen_for == Some(purpose) {
            return Ok(());
        }
        if !self.are_in_use {
            system.agree(self.allocate_for_states(system.n))?;
            self.are_in_use = true;
        }
        self.widths.choose(&mut Probe { system, kernels, point, y: &mut self.shifted, f: &mut self.other }, purpose)
    }

    /// `out = D(c) = (f(c + δv) − f(c − δv))/(2δ)`, with the largest `δ` that moves no component beyond its width.
    ///
    /// The centre `c` is `y`, except that a component within its width of zero is moved away to that width. Where that
    /// changes the Jacobian, `out = 2D(c) − D(2c − y)` takes the change back. Where it is accurate enough, a forward quotient
    /// saves an evaluation. An absent species that `v` leaves alone is not moved, or the product would give it a source.
    pub fn product(
        &mut self,
        system: &mut CheckedSystem,
        kernels: &mut Kernels,
        point: &Point,
        v: &[f64],
        out: &mut [f64],
    ) -> Result<(), Interruption> {
        self.choose_widths(system, kernels, point, WidthsFor::Products)?;
        self.quotient(system, kernels, point, v, self.widths.has_absent_species, out)
    }

    /// The same with the widths of the columns, if those have been chosen. It then ignores the shift of the centre.
    pub fn rough_product(
        &mut self,
        system: &mut CheckedSystem,
        kernels: &mut Kernels,
        point: &Point,
        v: &[f64],
        out: &mut [f64],
    ) -> Result<(), Interruption> {
        self.choose_widths(system, kernels, point, self.widths.chosen_for.unwrap_or(WidthsFor::Products))?;
        self.quotient(system, kernels, point, v, false, out)
    }

    fn quotient(
        &mut self,
        system: &mut CheckedSystem,
        kernels: &mut Kernels,
        point: &Point,
        v: &[f64],
        keeps_zeros: bool,
        out: &mut [f64],
    ) -> Result<(), Interruption> {
        let largest = dispatch!(kernels.arch, |simd| largest_in_widths(simd, &self.widths.of, v));
        let [largest] = system.bound_on_largest([largest])?;
        if largest == 0.0 {
            out.fill(0.0);
            return Ok(());
        }
        let line = Line { point, v, delta: 1.0 / largest, shifts: 1.0, clearance: 1.0, keeps_zeros };
        if let Some(part) = self.widths.forward_part.filter(|_| !keeps_zeros) {
            // The test of the widths has evaluated f at its own centre.
            let line = Line { clearance: 1.0 / SURELY_TESTED, ..line };
            dispatch!(kernels.arch, |simd| line.write_state(
                simd,
                &self.widths.of,
                part * line.delta,
                &mut self.shifted
            ));
            system.rhs(point.t, &self.shifted, out)?;
            dispatch!(kernels.arch, |simd| scale_difference(simd, out, self.widths.at_centre(), largest / part));
            return Ok(());
        }
        let room = &mut Probe { system, kernels, point, y: &mut self.shifted, f: &mut self.other };
        line.central_quotient(room, &self.widths.of, out)?;
        if self.widths.centre_matters && self.widths.chosen_for == Some(WidthsFor::Products) {
            let line = Line { shifts: 2.0, ..line };
            line.central_quotient(room, &self.widths.of, &mut self.farther)?;
            kernels.add(out, Base::own(2.0), [(-1.0, &self.farther)]);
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
        } else if system.has_rate_callback() {
            // The hooks take the quotient of the rate constants, and write dfdt from that.
            if quotient.skips_point {
                system.update_rates(quotient.earlier, &point.y)?;
                system.hooks().expect("they have the rates").evaluated(Evaluation::Earlier);
            }
            system.update_rates(quotient.later, &point.y)?;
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
            dispatch!(kernels.arch, |simd| scale_difference(simd, dfdt, f_earlier, quotient.per_time()));
        }
        if let Some(hooks) = system.hooks() {
            hooks.differentiated(quotient, dfdt);
        }
        Ok(())
    }
}

/// The times of the quotient for `∂f/∂t` in a step of signed size `h`. At the start of a call they leave out `t`
/// itself, where `f` may still be on the other side of a jump. They are at least `least_part` of the step apart.
pub fn time_quotient(t: f64, h: f64, at_start: bool, least_part: f64) -> Quotient {
    // The width √(ε·max(|t|, |h|)·|h|) balances the rounding of t inside f against a change of f on the scale of h.
    let size = h.abs();
    let reach = ((f64::EPSILON * t.abs().max(size)).sqrt() * size.sqrt()).max(LEAST_TICKS * f64::EPSILON * t.abs());
    let reach = reach.max(least_part * size);
    if reach > LARGEST_REACH * size {
        return Quotient { earlier: t, later: t, skips_point: false };
    }
    let earlier = if at_start { t + reach.copysign(h) } else { t };
    Quotient { earlier, later: earlier + reach.copysign(h), skips_point: at_start }
}

/// The line of a central quotient. Its middle is `shifts` times as far from the point as the centre is.
#[derive(Clone, Copy)]
struct Line<'a> {
    point: &'a Point,
    v: &'a [f64],
    delta: f64,
    shifts: f64,
    /// The centre is at least this many widths from zero.
    clearance: f64,
    /// Whether a component with `yᵢ = vᵢ = 0` stays at zero all the same.
    keeps_zeros: bool,
}

impl Line<'_> {
    fn central_quotient(&self, room: &mut Probe, widths: &[f64], out: &mut [f64]) -> Result<(), Interruption> {
        for (theta, f) in [(self.delta, &mut *out), (-self.delta, &mut *room.f)] {
            dispatch!(room.kernels.arch, |simd| self.write_state(simd, widths, theta, room.y));
            room.system.rhs(self.point.t, room.y, f)?;
        }
        if room.kernels.all_finite(out) && room.kernels.all_finite(room.f) {
            dispatch!(room.kernels.arch, |simd| scale_difference(simd, out, room.f, 0.5 / self.delta));
            return Ok(());
        }
        let per_delta = 1.0 / self.delta;
        for ((forward, &backward), &centre) in out.iter_mut().zip(room.f.iter()).zip(self.point.f.iter()) {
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

    /// `out = y + shifts·(c − y) + θv`, with `cᵢ = sign(yᵢ)·max(|yᵢ|, clearance·widthᵢ)`.
    #[inline(always)]
    fn write_state<S: Simd>(&self, simd: S, widths: &[f64], theta: f64, out: &mut [f64]) {
        let zero = simd.splat_f64s(0.0);
        let theta = simd.splat_f64s(theta);
        let clearance = simd.splat_f64s(self.clearance);
        let further_shifts = simd.splat_f64s(self.shifts - 1.0);
        let out = packs_mut::<S>(out);
        let ys = &packs::<S>(&self.point.y)[..out.len()];
        let vs = &packs::<S>(self.v)[..out.len()];
        let widths = &packs::<S>(widths)[..out.len()];
        for i in 0..out.len() {
            let magnitude = simd.abs_f64s(ys[i]);
            let is_negative = simd.less_than_f64s(ys[i], zero);
            let mut of_centre = simd.max_f64s(magnitude, simd.mul_f64s(clearance, widths[i]));
            if self.keeps_zeros {
                let is_at_rest = simd.equal_f64s(simd.add_f64s(magnitude, simd.abs_f64s(vs[i])), zero);
                of_centre = simd.select_f64s(is_at_rest, zero, of_centre);
            }
            let of_middle = simd.mul_add_e_f64s(further_shifts, simd.sub_f64s(of_centre, magnitude), of_centre);
            let change = simd.mul_f64s(theta, vs[i]);
            // Rounding may put the change just beyond the width.
            let distance = simd.max_f64s(of_middle, simd.abs_f64s(change));
            out[i] = simd.add_f64s(simd.select_f64s(is_negative, simd.sub_f64s(zero, distance), distance), change);
        }
    }
}

/// `out ← (out − other)·factor`. Subtracting first keeps exact zeros.
#[inline(always)]
fn scale_difference<S: Simd>(simd: S, out: &mut [f64], other: &[f64], factor: f64) {
    for (out, &other) in packs_mut::<S>(out).iter_mut().zip(packs::<S>(other)) {
        *out = simd.mul_f64s(simd.sub_f64s(*out, other), simd.splat_f64s(factor));
    }
}

/// `maxᵢ |vᵢ|/widthᵢ`
#[inline(always)]
fn largest_in_widths<S: Simd>(simd: S, widths: &[f64], v: &[f64]) -> f64 {
    let mut largest = simd.splat_f64s(0.0);
    for (&width, &v) in packs::<S>(widths).iter().zip(packs::<S>(v)) {
        largest = simd.max_f64s(largest, simd.div_f64s(simd.abs_f64s(v), width));
    }
    simd.reduce_max_f64s(largest)
}
