//! Timed runs of rok, references, and times at matched error.

use problems::pde::Pde;
use rok::{Options, Outcome, Solver, Stats, System};
use std::ops::ControlFlow;
use std::time::{Duration, Instant};

/// The work limit of a run.
#[derive(Clone, Copy)]
pub struct Deadline(Instant, u8);

impl Deadline {
    pub fn after(seconds: f64) -> Self {
        Self(Instant::now() + Duration::from_secs_f64(seconds), 0)
    }

    pub fn passed(self) -> bool {
        Instant::now() > self.0
    }

    /// Looks at the clock only now and then, since that takes longer than a small `f`.
    pub fn passed_by_last_look(&mut self) -> bool {
        self.1 = self.1.wrapping_add(1);
        self.1 == 0 && self.passed()
    }
}

/// A run that reported success.
pub struct Run {
    pub state: Vec<f64>,
    pub seconds: f64,
    pub stats: Stats,
}

#[derive(Clone, Copy)]
pub struct Sample {
    pub error: f64,
    pub seconds: f64,
}

struct Limited<S>(S, Deadline);

impl<S: System> System for Limited<S> {
    fn rhs(&mut self, t: f64, y: &[f64], dydt: &mut [f64]) -> Outcome {
        self.0.rhs(t, y, dydt)
    }

    fn setup(&mut self, t: f64, y: &[f64]) -> Option<Outcome> {
        self.0.setup(t, y)
    }

    fn jvp(&mut self, t: f64, y: &[f64], v: &[f64], jv: &mut [f64]) -> Option<Outcome> {
        self.0.jvp(t, y, v, jv)
    }

    fn monitor(&mut self, _: f64, _: &[f64]) -> ControlFlow<()> {
        if self.1.passed() { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
    }
}

/// Times a new solver, its allocations included. `tolerances` is `(rtol, atol)`.
pub fn run_system(
    system: impl System,
    mut state: Vec<f64>,
    (mut t, t_end): (f64, f64),
    tolerances: (f64, f64),
    configure: &dyn Fn(&mut Options),
    deadline: Deadline,
) -> Option<Run> {
    let start = Instant::now();
    let mut solver = Solver::new(state.len()).expect("a valid size");
    solver.settings().set_tolerances(tolerances.0, tolerances.1).expect("valid tolerances");
    solver.settings().update(configure).expect("valid options");
    solver.integrate(&mut Limited(system, deadline), &mut t, t_end, &mut state).ok()?;
    Some(Run { state, seconds: start.elapsed().as_secs_f64(), stats: *solver.stats() })
}

pub fn run_pde(problem: &dyn Pde, tolerance: f64, configure: &dyn Fn(&mut Options), deadline: Deadline) -> Option<Run> {
    let configure = |options: &mut Options| {
        options.autonomous = true;
        configure(options);
    };
    run_system(problem, problem.initial_state(), (0.0, problem.t_end()), (tolerance, tolerance), &configure, deadline)
}

/// Repeats a run that is short beside `budget` seconds, and keeps the fastest.
pub fn fastest(budget: f64, run: impl Fn() -> Option<Run>) -> Option<Run> {
    let mut best = run()?;
    let repeats = ((budget / best.seconds) as usize).min(4);
    for _ in 0..repeats {
        best.seconds = run().map_or(best.seconds, |again| again.seconds.min(best.seconds));
    }
    Some(best)
}

/// Classical Runge-Kutta with `steps` steps.
pub fn reference(name: &str, mut problem: &dyn Pde, steps: usize) -> Vec<f64> {
    let (y0, t_end) = (problem.initial_state(), problem.t_end());
    // The name holds a digest of f, so that a changed problem is computed again.
    let digest = problems::runge_kutta(&mut problem, &y0, 0.0, t_end / steps as f64, 1)
        .iter()
        .fold(0u64, |digest, y| digest.rotate_left(7) ^ y.to_bits());
    kept(&format!("{name}-{digest:016x}"), || problems::runge_kutta(&mut problem, &y0, 0.0, t_end, steps))
}

/// A reference that is computed once, and kept under `target/`.
pub fn kept(name: &str, compute: impl FnOnce() -> Vec<f64>) -> Vec<f64> {
    let path = format!("{}/target/reference-{name}.bin", env!("CARGO_MANIFEST_DIR"));
    if let Ok(bytes) = std::fs::read(&path) {
        return bytes.chunks(8).map(|bytes| f64::from_le_bytes(bytes.try_into().expect("8 bytes"))).collect();
    }
    eprintln!("computing the reference for {name}");
    let state = compute();
    // A run that is cut off must not leave half a file.
    let partial = format!("{path}.partial");
    let bytes: Vec<u8> = state.iter().flat_map(|y| y.to_le_bytes()).collect();
    std::fs::write(&partial, bytes).and_then(|()| std::fs::rename(&partial, path)).ok();
    state
}

/// The least time in which a sweep of tolerances reaches `error`: that of a run which is at least as
/// accurate, or the log-log interpolation between two successive runs on either side.
pub fn time_at_error(samples: &[Sample], error: f64) -> Option<f64> {
    let reached = samples.iter().filter(|sample| sample.error <= error).map(|sample| sample.seconds);
    let between = samples.windows(2).filter(|pair| pair[0].error > error && pair[1].error <= error).map(|pair| {
        let fraction = (error / pair[0].error).ln() / (pair[1].error / pair[0].error).ln();
        pair[0].seconds * (pair[1].seconds / pair[0].seconds).powf(fraction)
    });
    reached.chain(between).reduce(f64::min)
}

pub fn geometric_mean(values: &[f64]) -> f64 {
    (values.iter().map(|value| value.ln()).sum::<f64>() / values.len() as f64).exp()
}

/// The peak resident memory of this process in MB, where the system tells it.
pub fn peak_megabytes() -> Option<f64> {
    let status = std::fs::read_to_string("/proc/self/status").ok()?;
    let kilobytes: f64 = status.split_once("VmHWM:")?.1.split_whitespace().next()?.parse().ok()?;
    Some(kilobytes / 1e3)
}
