//! How far a difference quotient may move each component.
//!
//! A wide quotient has the least rounding error, but is exact only as far as `f` is a parabola. So at each point the
//! widths start wide, and shrink until `f` is a parabola along a line that moves every component by its width.

use super::checked_system::CheckedSystem;
use super::state::Point;
use crate::base::{Interruption, Result, Vector};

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
    /// Whether `f` is so straight about the point that a forward quotient serves.
    pub is_straight: bool,
    /// `f` at the middle of the line that was tested.
    pub at_centre: Vector,
    slope: Vector,
    misfit: Vector,
}

/// Room for an argument of `f`, and for its value.
pub struct Room<'a> {
    pub y: &'a mut [f64],
    pub f: &'a mut [f64],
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

/// The nearest value to `y` that is at least `width` from zero. A quotient about it does not cross zero.
fn centre(y: f64, width: f64) -> f64 {
    if y < 0.0 { y.min(-width) } else { y.max(width) }
}

/// A number of either sign with a magnitude between ½ and 1, which neighbours do not share.
fn scattered(i: usize) -> f64 {
    const GOLDEN_RATIO: u64 = 0x9e37_79b9_7f4a_7c15;
    let bits = (i as u64 + 1).wrapping_mul(GOLDEN_RATIO);
    let uniform = (bits >> 11) as f64 / (1u64 << 53) as f64;
    if uniform < 0.5 { uniform - 1.0 } else { uniform }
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
        self.at_centre.ensure(n)?;
        self.slope.ensure(n)?;
        self.misfit.ensure(n)
    }

    pub fn choose(
        &mut self,
        system: &mut CheckedSystem,
        point: &Point,
        purpose: WidthsFor,
        room: &mut Room,
    ) -> Result<(), Interruption> {
        let scales = scales_of(system, point)?;
        let least = LEAST_TOLERANCES.max(LEAST_RELATIVE * scales.size);

        // No component moves by more than `cap` tolerances.
        let widest = self.set(system, point, purpose, scales, f64::INFINITY);
        let [mut cap, chatters] = system.bound_on_largest([widest, f64::from(point.last_step.chatters)])?;
        if chatters > 0.0 {
            // A wider line would pass over the bend, and a bounded f would look straight.
            cap = cap.min(scales.change).max(least);
            self.set(system, point, purpose, scales, cap);
        }
        let mut best_cap = cap;
        let mut best_misfit = f64::INFINITY;
        loop {
            let misfit = or_infinity(self.misfit(system, point, scales, room))?;
            if misfit < best_misfit {
                best_cap = cap;
                best_misfit = misfit;
            }
            let is_rounding = misfit > best_misfit && best_misfit < SMOOTH_MISFIT;
            if misfit <= scales.allowed_misfit || is_rounding || cap <= least {
                break;
            }
            cap = (cap / NARROWING).max(least);
            self.set(system, point, purpose, scales, cap);
        }
        if cap != best_cap {
            self.set(system, point, purpose, scales, best_cap);
            or_infinity(self.misfit(system, point, scales, room))?;
        }

        // So far, this only says that f is curved and that the centre is not the point.
        if purpose == WidthsFor::Products && self.centre_matters {
            let bias = or_infinity(self.bias_of_centre(system, point, scales, room))?;
            self.centre_matters = bias > scales.allowed_misfit && bias.is_finite();
        }
        for width in self.of.iter_mut() {
            *width *= SURELY_TESTED;
        }
        self.chosen_for = Some(purpose);
        Ok(())
    }

    /// Sets the widths, with none above `cap` tolerances. Returns the largest, in tolerances.
    fn set(&mut self, system: &CheckedSystem, point: &Point, purpose: WidthsFor, scales: Scales, cap: f64) -> f64 {
        let omega = PART_OF_ATOL.max(BESIDE_LARGE * scales.size);
        let mut widest = 0f64;
        for i in 0..system.n {
            let tolerance = system.tolerances.of_state(i, point.y[i]);
            let mut width = RELATIVE * point.y[i].abs() + omega * system.tolerances.atol(i);
            if purpose == WidthsFor::Columns {
                // In a stiff component h·f is far above the change.
                let change = (point.last_step.size * point.f[i].abs()).min(scales.change * tolerance);
                width = width.max(PART_OF_CHANGE * change);
            }
            self.of[i] = width.min(cap * tolerance);
            widest = widest.max(self.of[i] / tolerance);
        }
        self.of[system.n..].fill(1.0);
        widest
    }

    /// Evaluates `f` at `θ` on the line. Its middle is `shifts` times as far from the point as the centre is.
    fn evaluate(
        &self,
        system: &mut CheckedSystem,
        point: &Point,
        theta: f64,
        shifts: f64,
        room: &mut Room,
    ) -> Result<(), Interruption> {
        for i in 0..system.n {
            let middle = centre(point.y[i], self.of[i]);
            let shift = middle - point.y[i];
            // Near zero, the line goes all the way to it.
            let part = if shift == 0.0 { scattered(i) } else { scattered(i).signum() };
            room.y[i] = middle + (shifts - 1.0) * shift + theta * part * self.of[i];
        }
        system.rhs(point.t, room.y, room.f)
    }

    /// `√Σ(xᵢ/(|dᵢ| + widthᵢ/h))²`, with `x` the misfit and `d` the slope along the line. That is about the relative
    /// error in the rows of `I − hJ`. The second norm leaves out `d`, since a slow mode can hide in a stiff row.
    fn norms_of_misfit(&self, system: &mut CheckedSystem, scales: Scales) -> Result<[f64; 2], Interruption> {
        let mut relative = 0.0;
        let mut absolute = 0.0;
        for i in 0..system.n {
            let slow = self.of[i] * scales.per_step;
            relative += (self.misfit[i] / (self.slope[i].abs() + slow)).powi(2);
            absolute += (self.misfit[i] / slow).powi(2);
        }
        Ok(system.sum([relative, absolute])?.map(f64::sqrt))
    }

    /// How far `f` is from a parabola along the line. A straight line takes one evaluation less to recognise.
    fn misfit(
        &mut self,
        system: &mut CheckedSystem,
        point: &Point,
        scales: Scales,
        room: &mut Room,
    ) -> Result<f64, Interruption> {
        let n = system.n;
        let near_zero = (0..n).filter(|&i| point.y[i].abs() < self.of[i]).count();
        let is_off_centre = system.sum([near_zero as f64])?[0] > 0.0;
        self.centre_matters = false;
        self.is_straight = false;
        if is_off_centre {
            self.evaluate(system, point, 0.0, 1.0, room)?;
        }
        self.at_centre[..n].copy_from_slice(if is_off_centre { &room.f[..n] } else { &point.f[..n] });

        // With g(θ) = f(θ) − f(0), a straight line has g(½) + g(−1)/2 = 0, and the slope d = (g(½) − g(−1))/1.5.
        self.misfit.fill(0.0);
        self.slope.fill(0.0);
        for (theta, in_misfit, in_slope) in [(0.5, 1.0, 1.0 / 1.5), (-1.0, 0.5, -1.0 / 1.5)] {
            self.evaluate(system, point, theta, 1.0, room)?;
            for i in 0..n {
                let g = room.f[i] - self.at_centre[i];
                self.misfit[i] += in_misfit * g;
                self.slope[i] += in_slope * g;
            }
        }
        let [relative, absolute] = self.norms_of_misfit(system, scales)?;
        self.centre_matters = is_off_centre && absolute > scales.allowed_misfit;
        self.is_straight = absolute <= scales.allowed_misfit;
        if relative <= scales.allowed_misfit {
            return Ok(relative);
        }

        // A parabola has g(½) + g(−1)/8 − 3g(1)/8 = 0.
        self.evaluate(system, point, 1.0, 1.0, room)?;
        for i in 0..n {
            self.misfit[i] = 0.75 * self.misfit[i] + 0.375 * (self.slope[i] - (room.f[i] - self.at_centre[i]));
        }
        Ok(self.norms_of_misfit(system, scales)?[0])
    }

    /// How much the slope changes if the centre is twice as far from the point.
    fn bias_of_centre(
        &mut self,
        system: &mut CheckedSystem,
        point: &Point,
        scales: Scales,
        room: &mut Room,
    ) -> Result<f64, Interruption> {
        self.misfit.copy_from_slice(&self.slope);
        for (theta, weight) in [(0.5, -1.0 / 1.5), (-1.0, 1.0 / 1.5)] {
            self.evaluate(system, point, theta, 2.0, room)?;
            for i in 0..system.n {
                self.misfit[i] += weight * (room.f[i] - self.at_centre[i]);
            }
        }
        Ok(self.norms_of_misfit(system, scales)?[1])
    }
}

fn scales_of(system: &mut CheckedSystem, point: &Point) -> Result<Scales, Interruption> {
    let mut size = 0f64;
    let mut speed = 0f64;
    for i in 0..system.n {
        let per_tolerance = 1.0 / system.tolerances.of_state(i, point.y[i]);
        size = size.max(point.y[i].abs() * per_tolerance);
        speed = speed.max(point.f[i].abs() * per_tolerance);
    }
    let [size, speed, change] = system.bound_on_largest([size, speed, point.last_step.change])?;
    // A first step moves the state by about one tolerance.
    let per_step = if point.last_step.size > 0.0 { 1.0 / point.last_step.size } else { speed.max(f64::MIN_POSITIVE) };
    let allowed_misfit = (ERROR_IN_STEP / change).clamp(ROUNDING_MISFIT, SMOOTH_MISFIT);
    Ok(Scales { size, change, per_step, allowed_misfit })
}
