//! What ICNTRL and RCNTRL mean. The comments count slots from 1, as KPP does.

use crate::base::memory::{extend, grow};
use crate::base::{Error, Method, Result, check_option, check_size};
use crate::control::TEN_MINUTES;
use crate::problem::{Basis, MAX_THREADS, MIN_BASIS, Norm, Options, Path, Settings};

pub type Slots<T> = [T; 20];

/// IERR, and the cause.
pub type BadControl = (i32, Error);

const BAD_STEP_LIMIT: i32 = -1;
const BAD_METHOD: i32 = -2;
const BAD_STEP_BOUND: i32 = -3;
const BAD_FACTOR: i32 = -4;
const BAD_TOLERANCE: i32 = -5;
const OTHER_FAILURE: i32 = -9;

/// The terms of ICNTRL(20).
const MAX_NORM: i32 = 1;
const INTERPRETER: i32 = 2;
const BUDGETS: i32 = 4;

/// KPP also chooses the first step itself when the given one is no longer than this.
const NEGLIGIBLE_FIRST_STEP: f64 = 10.0 * f64::EPSILON;
const MEGABYTE: f64 = (1 << 20) as f64;
/// Stands for an infinite ATOL. Its square is still finite.
const LARGEST_ATOL: f64 = 1e100;

/// RCNTRL(3), from 0.
const FIRST_STEP: usize = 2;

fn initial_step(given: f64) -> f64 {
    if given > NEGLIGIBLE_FIRST_STEP { given.min(f64::MAX) } else { 0.0 }
}

/// It has no early exit, which is faster for so few values.
#[inline]
pub(super) fn are_equal<T: PartialEq>(a: &[T], b: &[T]) -> bool {
    a.len() == b.len() && a.iter().zip(b).fold(true, |so_far, (a, b)| so_far & (a == b))
}

/// The method and the path for ICNTRL(3).
fn method(choice: i32) -> Option<(Method, Path)> {
    use Method::*;
    let exact = |method| Some((method, Path::Exact));
    let krylov = |method| Some((method, Path::Krylov));
    match choice {
        0 => Some((Auto, Path::Auto)),
        1..=7 => exact([Ros2, Ros3, Ros4, Rodas3, Rodas4, Rang3, Rodas31][choice as usize - 1]),
        10..=14 => exact([Auto, Rok4a, Rok4b, Rok4e, Rok4s][choice as usize - 10]),
        20..=26 => krylov([Auto, Rok4a, Rok4b, Rok4e, Exp4k, Rodas3, Rok4s][choice as usize - 20]),
        _ => None,
    }
}

/// Applies a call's controls to a solver's settings. It remembers them, since they seldom change.
#[derive(Default)]
pub struct Controls {
    /// The last ICNTRL, the last RCNTRL, and the options that they gave.
    last: Option<(Slots<i32>, Slots<f64>, Options)>,
    /// The last `rtol`, `atol` and active species; empty after a scalar pair or a failure.
    tolerances: Vec<f64>,
    active: Vec<i32>,
    counted: Vec<bool>,
    spread: Vec<f64>,
}

impl Controls {
    /// Every option goes back to its default first: in KPP no call depends on an earlier one.
    pub fn set_options(
        &mut self,
        settings: &mut Settings,
        n: usize,
        icntrl: &Slots<i32>,
        rcntrl: &Slots<f64>,
    ) -> Result<(), BadControl> {
        let first_step = rcntrl[FIRST_STEP];
        if let Some((last_icntrl, last_rcntrl, options)) = &mut self.last {
            last_rcntrl[FIRST_STEP] = first_step;
            if are_equal(last_icntrl, icntrl) && are_equal(last_rcntrl, rcntrl) && first_step >= 0.0 {
                let instructions = settings.options.instructions;
                settings.options = Options { initial_step: initial_step(first_step), instructions, ..*options };
                return Ok(());
            }
        }
        Self::translate(settings, n, icntrl, rcntrl)?;
        self.last = Some((*icntrl, *rcntrl, settings.options));
        Ok(())
    }

    fn translate(
        settings: &mut Settings,
        n: usize,
        icntrl: &Slots<i32>,
        rcntrl: &Slots<f64>,
    ) -> Result<(), BadControl> {
        let integer = |slot: usize| icntrl[slot - 1];
        let real = |slot: usize| rcntrl[slot - 1];
        let refuse = |code, name, value: i32, expected| (code, Error::Option { name, value: value.into(), expected });
        let (method, path) =
            method(integer(3)).ok_or(refuse(BAD_METHOD, "ICNTRL(3)", integer(3), "0 to 7, 10 to 14 or 20 to 26"))?;
        if integer(4) < 0 {
            return Err(refuse(BAD_STEP_LIMIT, "ICNTRL(4)", integer(4), "0 or positive"));
        }
        let names = ["RCNTRL(1)", "RCNTRL(2)", "RCNTRL(3)", "RCNTRL(4)", "RCNTRL(5)", "RCNTRL(6)", "RCNTRL(7)"];
        for (slot, name) in (1..).zip(names) {
            let code = if slot <= 3 { BAD_STEP_BOUND } else { BAD_FACTOR };
            check_option(name, real(slot), real(slot) >= 0.0, "0 or positive").map_err(|error| (code, error))?;
        }

        // KPP takes any positive number, and ignores the slots that are rok's own. So from here on a value
        // out of range means the nearest one that makes sense, or the default.
        let defaults = Options::for_size(n);
        let or = |slot, default| if real(slot) > 0.0 { real(slot).min(f64::MAX) } else { default };
        let size = |default| if integer(10) > 0 { (integer(10) as usize).max(MIN_BASIS) } else { default };
        let has_flag = |flag: i32| (0..2 * BUDGETS).contains(&integer(20)) && integer(20) & flag != 0;
        let options = Options {
            method,
            path,
            norm: if has_flag(MAX_NORM) { Norm::Max } else { Norm::Rms },
            compile: !has_flag(INTERPRETER),
            budgets: has_flag(BUDGETS) && path != Path::Krylov,
            sensitivity_control: integer(12) != 0,
            trajectory_bytes: (or(20, defaults.trajectory_bytes as f64 / MEGABYTE) * MEGABYTE) as usize,
            autonomous: integer(1) != 0,
            // KPP gives up after the step that exceeds its limit.
            max_steps: 1 + if integer(4) > 0 { integer(4) as u64 } else { 200_000 },
            basis: match integer(9) {
                2 | 3 => Basis::Fixed(size(MIN_BASIS)),
                _ => Basis::Adaptive { max_dim: size(defaults.basis.max_dim()), residual_tol: or(19, 0.0) },
            },
            extension: !matches!(integer(9), 1 | 3),
            scaling: integer(11) == 0,
            clip_negative: integer(16) == 1,
            threads: (integer(19).max(1) as usize).min(MAX_THREADS),
            min_step: or(1, 0.0).min(or(2, f64::MAX)),
            max_step: or(2, 0.0),
            initial_step: initial_step(real(3)),
            // KPP counts the time in seconds.
            forcing_resolution: TEN_MINUTES,
            min_factor: or(4, defaults.min_factor).min(1.0),
            max_factor: or(5, defaults.max_factor).max(1.0),
            reject_factor: or(6, defaults.reject_factor).min(1.0),
            safety: or(7, defaults.safety).min(1.0),
            instructions: settings.options.instructions,
            accept_min_step: true,
            always_fall_back: true,
            is_chemistry: true,
            ..defaults
        };
        settings.update(|current| *current = options).map_err(|error| (OTHER_FAILURE, error))
    }

    /// `rtol` and `atol` have `n` values, or one for all. `active` lists, from 1, the species in the
    /// error norm; none means all.
    pub fn set_tolerances(
        &mut self,
        settings: &mut Settings,
        n: usize,
        rtol: &[f64],
        atol: &[f64],
        active: &[i32],
    ) -> Result<(), BadControl> {
        let known = self.tolerances.split_at(self.tolerances.len() / 2);
        if are_equal(known.0, rtol) && are_equal(known.1, atol) && are_equal(&self.active, active) {
            return Ok(());
        }
        self.forget();
        self.apply(settings, n, rtol, atol, active).map_err(|error| match error {
            Error::Memory { .. } => (OTHER_FAILURE, error),
            _ => (BAD_TOLERANCE, error),
        })
    }

    /// The settings have been changed from elsewhere.
    pub fn forget(&mut self) {
        self.tolerances.clear();
        self.active.clear();
    }

    fn apply(&mut self, settings: &mut Settings, n: usize, rtol: &[f64], atol: &[f64], active: &[i32]) -> Result<()> {
        for (&rtol, &atol) in rtol.iter().zip(atol) {
            check_option("an absolute tolerance", atol, atol > 0.0, "positive")?;
            check_option(
                "a relative tolerance",
                rtol,
                rtol > 10.0 * f64::EPSILON && rtol < 1.0,
                "between 2.2e-15 and 1",
            )?;
        }
        grow(&mut self.counted, n)?;
        self.counted.fill(active.is_empty());
        for &species in active {
            check_size("the index of a species that is not passive", species.max(0) as usize, 1, n)?;
            self.counted[species as usize - 1] = true;
        }
        self.spread.clear();
        extend(&mut self.spread, rtol.iter().cycle().take(n).copied())?;
        extend(&mut self.spread, atol.iter().cycle().take(n).map(|atol| atol.min(LARGEST_ATOL)))?;
        settings.tolerances.set_vectors(&self.spread[..n], &self.spread[n..], Some(&self.counted))?;
        extend(&mut self.active, active.iter().copied())?;
        extend(&mut self.tolerances, rtol.iter().chain(atol).copied())
    }
}
