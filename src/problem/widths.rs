//! How far a difference quotient may move each component.
//!
//! A wide quotient has the least rounding error, but is exact only as far as `f` is a parabola. So at each point the
//! widths start wide, and shrink until `f` is a parabola along a line that moves every component by its width.

use super::test_line::{Probe, TestLine};
use crate::base::packed::{packs, packs_mut};
use crate::base::{Base, Interruption, Result, Vector, dispatch};
use pulp::Simd;

/// The first width to be tested is `RELATIVE·|yᵢ| + ω·atolᵢ`. The first factor is about the cube root of the rounding unit.
const RELATIVE: f64 = 2e-5;
/// `ω = max(PART_OF_ATOL, BESIDE_LARGE·maxᵢ(|yᵢ|/τᵢ))`. A product moves all components by about the same number of
/// tolerances, so the width at a zero must not drown a large value in rounding.
const PART_OF_ATOL: f64 = 4e-2;
const BESIDE_LARGE: f64 = 4e-7;
/// A column starts as wide as this part of its component's change in a step. A step multiplies the rounding error of
/// the quotient by change/width, and that error piles up in linear invariants.
const PART_OF_CHANGE: f64 = 0.1;
/// The line reaches at least this part of each width on both sides, so the quotients use only that part.
pub const SURELY_TESTED: f64 = 0.25;
/// The widths shrink by this factor at a time, down to `max(LEAST_TOLERANCES, LEAST_RELATIVE·maxᵢ(|yᵢ|/τᵢ))·τᵢ`.
const NARROWING: f64 = 16.0;
const LEAST_TOLERANCES: f64 = 1e-6;
const LEAST_RELATIVE: f64 = 1e-12;
/// The relative error of `I − hJ` times the change in a step is to be below this many tolerances.
const ERROR_IN_STEP: f64 = 0.01;
/// No less than the first of these relative errors is asked for, and no more than the second is accepted at once.
const ROUNDING_MISFIT: f64 = 1e-8;
const SMOOTH_MISFIT: f64 = 1e-3;
/// A forward quotient for products may have this many times that error. Few products reach their full width, and the
/// residuals of a stage are far larger.
const FORWARD_ERROR: f64 = 30.0;

/// A state at rest is taken to move by this many tolerances in a unit of time.
const SLOWEST: f64 = 1e-100;

#[derive(Clone, Copy, PartialEq)]
pub enum WidthsFor {
    Products,
    Columns,
}

#[derive(Default)]
pub struct Widths {
    pub of: Vector,
    /// What they were chosen for, if they belong to the present point.
    pub chosen_for: Option<WidthsFor>,
    /// Whether the Jacobian at the centre of the products differs from that at the point by enough to matter.
    pub centre_matters: bool,
    /// Whether some component has `yᵢ = fᵢ = 0`, but another `fᵢ` at the centre of the products.
    pub has_absent_species: bool,
    /// If a forward quotient is accurate enough, the part of the widths that it takes.
    pub forward_part: Option<f64>,
    /// Whether the centre differs from the point on any rank.
    is_off_centre: bool,
    line: TestLine,
}

#[derive(Clone, Copy)]
struct Extent {
    /// The largest width, in tolerances.
    widest: f64,
    /// The number of components within their width of zero.
    near_zero: usize,
}

/// The size of a state and of its last step, in tolerances.
#[derive(Clone, Copy)]
struct Scales {
    size: f64,
    change: f64,
    /// `1/h`
    per_step: f64,
    allowed_misfit: f64,
}

/// A value that is not finite, or a callback's wish for a retry, only says that a width is too large.
fn or_infinity(outcome: Result<f64, Interruption>) -> Result<f64, Interruption> {
    match outcome {
        Ok(value) if value.is_nan() => Ok(f64::INFINITY),
        Err(Interruption::Retry(_)) => Ok(f64::INFINITY),
        other => other,
    }
}

impl Widths {
    pub fn allocate(&mut self, n: usize) -> Result<()> {
        self.of.ensure(n)?;
        self.line.allocate(n)
    }

    /// `f` at the middle of the line that was tested.
    pub fn at_centre(&self) -> &[f64] {
        &self.line.at_centre
    }

    pub fn choose(&mut self, probe: &mut Probe, purpose: WidthsFor) -> Result<(), Interruption> {
        let scales = scales_of(probe)?;
        let least = LEAST_TOLERANCES.max(LEAST_RELATIVE * scales.size);

        // No component moves by more than `cap` tolerances.
        let mut extent = self.set(probe, purpose, scales, f64::INFINITY);
        let [mut cap, chatters] =
            probe.system.bound_on_largest([extent.widest, f64::from(probe.point.last_step.chatters)])?;
        if chatters > 0.0 {
            // A wider line would pass over the bend, and a bounded f would look straight.
            cap = cap.min(scales.change).max(least);
            extent = self.set(probe, purpose, scales, cap);
        }
        let mut best_cap = cap;
        let mut best_misfit = f64::INFINITY;
        loop {
            let misfit = or_infinity(self.misfit(probe, purpose, scales, extent))?;
            if misfit < best_misfit {
                best_cap = cap;
                best_misfit = misfit;
            }
            let is_rounding = misfit > best_misfit && best_misfit < SMOOTH_MISFIT;
            if misfit <= scales.allowed_misfit || is_rounding || cap <= least {
                break;
            }
            cap = (cap / NARROWING).max(least);
            extent = self.set(probe, purpose, scales, cap);
        }
        if cap != best_cap {
            extent = self.set(probe, purpose, scales, best_cap);
            or_infinity(self.misfit(probe, purpose, scales, extent))?;
        }

        // So far, this only says that f is curved and that the centre is not the point.
        if purpose == WidthsFor::Products && self.centre_matters {
            let bias = or_infinity(self.line.bias_of_centre(probe, &self.of, scales.per_step))?;
            self.centre_matters = bias > scales.allowed_misfit && bias.is_finite();
        }
        if self.centre_matters {
            self.forward_part = None;
        }
        if purpose == WidthsFor::Products {
            self.has_absent_species = self.is_off_centre && self.finds_absent_species(probe)?;
        }
        probe.kernels.add(&mut self.of, Base::own(SURELY_TESTED), []);
        self.chosen_for = Some(purpose);
        Ok(())
    }

    fn finds_absent_species(&self, probe: &mut Probe) -> Result<bool, Interruption> {
        let point = probe.point;
        let is_absent = |i: usize| point.y[i] == 0.0 && point.f[i] == 0.0 && self.line.at_centre[i] != 0.0;
        let on_this_rank = (0..probe.system.n).any(is_absent);
        Ok(probe.system.sum([f64::from(on_this_rank)])? != [0.0])
    }

    /// Sets the widths, with none above `cap` tolerances.
    fn set(&mut self, probe: &Probe, purpose: WidthsFor, scales: Scales, cap: f64) -> Extent {
        let extent = dispatch!(probe.kernels.arch, |simd| self.set_in_registers(simd, probe, purpose, scales, cap));
        self.of[probe.system.n..].fill(1.0);
        extent
    }

    #[inline(always)]
    fn set_in_registers<S: Simd>(
        &mut self,
        simd: S,
        probe: &Probe,
        purpose: WidthsFor,
        scales: Scales,
        cap: f64,
    ) -> Extent {
        let point = probe.point;
        let tolerances = probe.system.tolerances;
        let omega = simd.splat_f64s(PART_OF_ATOL.max(BESIDE_LARGE * scales.size));
        let part_of_change = simd.splat_f64s(if purpose == WidthsFor::Columns { PART_OF_CHANGE } else { 0.0 });
        let mut widest = simd.splat_f64s(0.0);
        for (i, out) in packs_mut::<S>(&mut self.of).iter_mut().enumerate() {
            let size = simd.abs_f64s(packs::<S>(&point.y)[i]);
            let tolerance = tolerances.of_states(simd, i, size);
            let width =
                simd.mul_add_e_f64s(simd.splat_f64s(RELATIVE), size, simd.mul_f64s(omega, tolerances.atols(simd, i)));
            // In a stiff component h·f is far above the change.
            let drift = simd.mul_f64s(simd.splat_f64s(point.last_step.size), simd.abs_f64s(packs::<S>(&point.f)[i]));
            let change = simd.min_f64s(drift, simd.mul_f64s(simd.splat_f64s(scales.change), tolerance));
            let width = simd.max_f64s(width, simd.mul_f64s(part_of_change, change));
            *out = simd.min_f64s(width, simd.mul_f64s(simd.splat_f64s(cap), tolerance));
            widest = simd.max_f64s(widest, simd.div_f64s(*out, tolerance));
        }
        let n = probe.system.n;
        let near_zero = point.y[..n].iter().zip(&self.of[..n]).filter(|(y, width)| y.abs() < **width).count();
        Extent { widest: simd.reduce_max_f64s(widest), near_zero }
    }

    /// How far `f` is from a parabola along the line. A straight line takes one evaluation less to recognise.
    fn misfit(
        &mut self,
        probe: &mut Probe,
        purpose: WidthsFor,
        scales: Scales,
        extent: Extent,
    ) -> Result<f64, Interruption> {
        self.is_off_centre = probe.system.sum([extent.near_zero as f64])?[0] > 0.0;
        self.centre_matters = false;
        self.forward_part = None;
        let bend = self.line.misfit_of_line(probe, &self.of, self.is_off_centre, scales.per_step)?;
        let mut misfit = bend.relative;
        if misfit > scales.allowed_misfit {
            misfit = self.line.misfit_of_parabola(probe, &self.of, scales.per_step)?;
        }

        self.centre_matters = self.is_off_centre && bend.absolute > scales.allowed_misfit;
        // The error of a forward quotient falls with its width, and its rounding error grows.
        let allowed = FORWARD_ERROR * scales.allowed_misfit;
        let part = (allowed / bend.largest.max(f64::MIN_POSITIVE)).min(1.0);
        if bend.absolute <= scales.allowed_misfit {
            self.forward_part = Some(1.0);
        } else if purpose == WidthsFor::Products && misfit <= scales.allowed_misfit && bend.rounding <= part * allowed {
            self.forward_part = Some(part);
        }
        Ok(misfit)
    }
}

fn scales_of(probe: &mut Probe) -> Result<Scales, Interruption> {
    let point = probe.point;
    let tolerances = probe.system.tolerances;
    let [size, speed] =
        dispatch!(probe.kernels.arch, |simd| tolerances.largest_of(simd, &point.y, [&point.y, &point.f]));
    let [size, speed, change] = probe.system.bound_on_largest([size, speed, point.last_step.change])?;
    // A first step moves the state by about one tolerance.
    let per_step = if point.last_step.size > 0.0 { 1.0 / point.last_step.size } else { speed.max(SLOWEST) };
    let allowed_misfit = (ERROR_IN_STEP / change).clamp(ROUNDING_MISFIT, SMOOTH_MISFIT);
    Ok(Scales { size, change, per_step, allowed_misfit })
}
