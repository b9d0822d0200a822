//! One run of the soak: what a seed draws, how rok solves it, and how its error is measured.

use super::families::FAMILIES;
use super::model::Model;
use super::scaled::{Scaled, Units};
use crate::Random;
use rok::{Method, Path, Solver, Stats};
use std::fmt;

/// The sizes near which rok changes its kernels, its basis or its first path.
const THRESHOLDS: [usize; 7] = [4, 8, 64, 128, 512, 1000, 4096];
const SMALLEST_RTOL: f64 = 2e-14;
const LARGEST_RTOL: f64 = 1e-2;
const MOST_UNKNOWNS: f64 = 5000.0;
/// With the defaults, a system of up to this size must not fail.
const MUST_SUCCEED_UP_TO: usize = 500;

/// What the user gives beside `f`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Given {
    OnlyF,
    Products,
    /// The structure without its values, and a bandwidth that is too small for a wider system.
    Pattern,
    Bandwidth,
    TridiagonalBand,
    DenseJacobian,
    SparseJacobian,
    /// Without products.
    DiagonalPreconditioner,
    /// With products.
    TridiagonalPreconditioner,
}

impl Given {
    pub fn has_products(self) -> bool {
        matches!(self, Self::Products | Self::TridiagonalPreconditioner)
    }

    fn is_preconditioner(self) -> bool {
        matches!(self, Self::DiagonalPreconditioner | Self::TridiagonalPreconditioner)
    }

    fn is_matrix(self) -> bool {
        matches!(self, Self::DenseJacobian | Self::SparseJacobian)
    }
}

#[derive(Clone)]
pub struct Case {
    pub(super) model: Model,
    pub(super) units: Units,
    pub rtol: f64,
    /// In the units of the model.
    atol: f64,
    pub given: Given,
    pub method: Method,
    pub path: Path,
    declares_autonomous: bool,
    /// The end of each call.
    pub ends: Vec<f64>,
}

/// The state at the end of each call, or why there is none.
pub struct Outcome {
    pub states: rok::Result<Vec<Vec<f64>>>,
    pub stats: Stats,
}

fn draw_size(random: &mut Random) -> usize {
    if random.chance(0.35) {
        // Large systems are slow, so their thresholds come up less often.
        let threshold = THRESHOLDS[(random.uniform().powf(1.5) * THRESHOLDS.len() as f64) as usize];
        threshold + random.below(7) - 3
    } else {
        MOST_UNKNOWNS.powf(random.uniform().powf(1.3)).round() as usize
    }
}

fn draw_units(random: &mut Random, n: usize, rtol: f64) -> Units {
    let unit = if random.chance(0.5) { random.decades(-12.0, 12.0) } else { 1.0 };
    let spread = if random.chance(0.25) { 1e4 } else { 1.0 };
    let time_unit = if random.chance(0.5) { random.decades(-6.0, 6.0) } else { 1.0 };
    Units {
        // The offset's share of a tolerance stays below a hundredth of what the model does.
        offset: if random.chance(0.25) { (1e-2 / rtol).powf(random.uniform()) } else { 0.0 },
        units: (0..n).map(|_| unit * random.factor(spread)).collect(),
        start: if random.chance(0.2) { time_unit * random.decades(0.0, 2.0) } else { 0.0 },
        time_unit,
    }
}

fn draw_given(random: &mut Random, n: usize) -> Given {
    match random.below(11) {
        0..4 => Given::OnlyF,
        10 => [Given::Pattern, Given::Bandwidth, Given::TridiagonalBand][random.below(3)],
        4..6 => Given::Products,
        6 if n <= 200 => Given::DenseJacobian,
        6 | 7 => Given::SparseJacobian,
        8 => Given::DiagonalPreconditioner,
        _ => Given::TridiagonalPreconditioner,
    }
}

/// The defaults most of the time, and else any method on a path that takes it.
fn draw_method(random: &mut Random, given: Given) -> (Method, Path) {
    if random.chance(0.6) {
        return (Method::Auto, Path::Auto);
    }
    loop {
        let method = Method::ALL[random.below(Method::ALL.len())];
        let path = if random.chance(0.3) { Path::Krylov } else { Path::Auto };
        let is_refused = match method {
            Method::Exp4k => given.is_preconditioner(),
            Method::Ros4 | Method::Rodas4 => !(given.is_preconditioner() || (given.is_matrix() && path == Path::Auto)),
            _ => false,
        };
        if !is_refused {
            return (method, path);
        }
    }
}

impl Case {
    pub fn new(seed: u64) -> Self {
        let random = &mut Random(Random(seed).uniform().to_bits());
        let size = draw_size(random);
        let model = FAMILIES[random.below(FAMILIES.len())](random, size);
        let rtol = random.decades(-10.0, LARGEST_RTOL.log10());
        let atol = rtol * random.decades(-6.0, 0.0);
        let mut units = draw_units(random, model.y0.len(), rtol);
        if model.has_pole() {
            // Only the sign of a component can warn a solver of a pole.
            units.offset = 0.0;
        }
        let given = draw_given(random, model.y0.len());
        let (method, path) = draw_method(random, given);
        let declares_autonomous = model.is_autonomous() && random.chance(0.5);
        let calls = if random.chance(0.6) { 1 } else { random.decades(0.3, 2.0) as usize };
        let ends = (1..=calls).map(|call| units.time(model.t_end * call as f64 / calls as f64)).collect();
        Self { model, units, rtol, atol, given, method, path, declares_autonomous, ends }
    }

    /// A chosen model with the default method. `offset` is added to each of its components.
    pub fn of(model: Model, offset: f64, rtol: f64, atol: f64, given: Given) -> Self {
        let units = Units { offset, units: vec![1.0; model.y0.len()], start: 0.0, time_unit: 1.0 };
        let ends = vec![model.t_end];
        Self {
            model,
            units,
            rtol,
            atol,
            given,
            method: Method::Auto,
            path: Path::Auto,
            declares_autonomous: false,
            ends,
        }
    }

    /// The same system without its offset, at `factor` times the tolerances, or less if it has finer features.
    pub fn for_reference(&self, factor: f64) -> Self {
        let resolving = factor * 10.0 * self.model.finest;
        let mut case = self.clone();
        case.rtol = (factor * self.rtol).min(resolving).max(SMALLEST_RTOL);
        case.atol = (self.atol * factor.max(SMALLEST_RTOL / self.rtol)).min(resolving);
        case.units.offset = 0.0;
        case.model.remove_poles();
        case
    }

    /// The same system at `factor` times the tolerances, unless that leaves the range that is drawn.
    pub fn loosened(&self, factor: f64) -> Option<Self> {
        let mut case = self.clone();
        case.rtol *= factor;
        case.atol *= factor;
        case.units.offset /= factor;
        (case.rtol <= LARGEST_RTOL).then_some(case)
    }

    /// Adds the offset to a state of the case for a reference.
    pub fn with_offset(&self, state: &[f64]) -> Vec<f64> {
        state.iter().zip(&self.units.units).map(|(value, unit)| value + unit * self.units.offset).collect()
    }

    pub fn in_model_units(&self, state: &[f64]) -> Vec<f64> {
        state.iter().zip(&self.units.units).map(|(value, unit)| value / unit - self.units.offset).collect()
    }

    pub fn family(&self) -> &'static str {
        self.model.name
    }

    pub fn unknowns(&self) -> usize {
        self.model.y0.len()
    }

    pub fn start(&self) -> f64 {
        self.units.start
    }

    pub fn initial_state(&self) -> Vec<f64> {
        self.units.state(&self.model.y0)
    }

    pub fn atols(&self) -> Vec<f64> {
        self.units.units.iter().map(|unit| unit * self.atol).collect()
    }

    /// The call and the component with the largest error.
    pub fn worst_place(&self, states: &[Vec<f64>], exact: &[Vec<f64>]) -> (usize, usize) {
        let places = (0..states.len()).flat_map(|call| (0..self.unknowns()).map(move |i| (call, i)));
        let error = |&(call, i): &(usize, usize)| self.error_of_component(i, states[call][i], exact[call][i]);
        places.max_by(|a, b| error(a).total_cmp(&error(b))).expect("there is a call and a component")
    }

    fn error_of_component(&self, i: usize, value: f64, exact: f64) -> f64 {
        let error = (value - exact).abs() / (self.units.units[i] * self.atol + self.rtol * exact.abs());
        if error.is_nan() { f64::INFINITY } else { error }
    }

    pub fn must_succeed(&self) -> bool {
        self.method == Method::Auto && self.unknowns() <= MUST_SUCCEED_UP_TO
    }

    /// The state at the end of each call, if it has a closed form or was manufactured.
    pub fn exact_states(&self) -> Option<Vec<Vec<f64>>> {
        let solution = self.model.solution.as_ref()?;
        Some(self.ends.iter().map(|&end| self.units.state(&solution(self.units.model_time(end)))).collect())
    }

    /// The largest error of any component at the end of any call, in its own tolerances. NaN gives infinity.
    pub fn error(&self, states: &[Vec<f64>], exact: &[Vec<f64>]) -> f64 {
        assert_eq!(states.len(), exact.len());
        let (call, i) = self.worst_place(states, exact);
        self.error_of_component(i, states[call][i], exact[call][i])
    }

    /// The same for every `stride`th component of one state. `sample` is in the units of the model.
    pub fn error_of_sample(&self, state: &[f64], sample: &[f64], stride: usize) -> f64 {
        let mut exact = state.to_vec();
        for (k, value) in sample.iter().enumerate() {
            exact[k * stride] = self.units.units[k * stride] * (self.units.offset + value);
        }
        self.error(&[state.to_vec()], &[exact])
    }

    pub fn solver(&self, system: &Scaled) -> Solver {
        let n = self.unknowns();
        let mut solver = Solver::new(n).expect("a valid size");
        solver.set_jacobian(system.pattern()).expect("a valid pattern");
        solver.set_structure(system.structure()).expect("a valid pattern");
        solver.settings().set_tolerance_vectors(&vec![self.rtol; n], &self.atols()).expect("valid tolerances");
        let configure = |options: &mut rok::Options| {
            options.method = self.method;
            options.path = self.path;
            options.autonomous = self.declares_autonomous;
            options.preconditioned = self.given.is_preconditioner();
        };
        solver.settings().update(configure).expect("valid options");
        solver
    }

    /// The run is given up after evaluating about `most_terms` terms of `f` and of products.
    pub fn solve(&self, most_terms: u64) -> Outcome {
        let mut system = Scaled::new(self, self.given);
        system.evaluations_left = most_terms / (self.model.cost() as u64 + 500);
        let mut solver = self.solver(&system);
        let mut t = self.start();
        let mut y = self.initial_state();
        let call = |&end: &f64| solver.integrate(&mut system, &mut t, end, &mut y).map(|()| y.clone());
        let states = self.ends.iter().map(call).collect();
        Outcome { states, stats: *solver.stats() }
    }
}

impl fmt::Display for Case {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        let source = if self.model.solution.is_some() { "known" } else { "by CVODE" };
        write!(out, "{} ({source}), n = {}, {:?}, ", self.family(), self.unknowns(), self.given)?;
        write!(out, "{:?} on {:?}, rtol {:.0e}, atol {:.0e}, ", self.method, self.path, self.rtol, self.atol)?;
        write!(out, "offset {:.0e}, {} calls", self.units.offset, self.ends.len())
    }
}
