//! The options of the time loop, and the counters.

use crate::{solve, solver};
use problems::standard;
use rok::{Basis, Error, Outcome, Solver, Stat, System};
use std::ops::ControlFlow;

/// `y = (cos t, sin t)`, with a record of everything that the solver does.
#[derive(Default)]
struct Circle {
    evaluations: u64,
    products: u64,
    setups: Vec<(f64, Vec<f64>)>,
    times: Vec<f64>,
    stop_after: Option<usize>,
}

impl Circle {
    fn steps(&self) -> Vec<f64> {
        std::iter::once(&0.0).chain(&self.times).zip(&self.times).map(|(from, to)| to - from).collect()
    }
}

impl System for Circle {
    fn rhs(&mut self, _: f64, y: &[f64], dydt: &mut [f64]) -> Outcome {
        self.evaluations += 1;
        dydt.copy_from_slice(&[-y[1], y[0]]);
        Ok(())
    }

    fn setup(&mut self, t: f64, y: &[f64]) -> Option<Outcome> {
        self.setups.push((t, y.to_vec()));
        Some(Ok(()))
    }

    fn jvp(&mut self, t: f64, y: &[f64], v: &[f64], jv: &mut [f64]) -> Option<Outcome> {
        assert_eq!(self.setups.last(), Some(&(t, y.to_vec())), "a product away from the point that was set up");
        self.products += 1;
        jv.copy_from_slice(&[-v[1], v[0]]);
        Some(Ok(()))
    }

    fn monitor(&mut self, t: f64, _: &[f64]) -> ControlFlow<()> {
        self.times.push(t);
        if Some(self.times.len()) == self.stop_after { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
    }
}

#[track_caller]
fn assert_on_circle(y: &[f64], t: f64) {
    assert!((y[0] - t.cos()).hypot(y[1] - t.sin()) < 1e-5, "{y:?} at {t}");
}

fn run(configure: impl FnOnce(&mut rok::Options)) -> (Circle, Solver) {
    let (mut circle, mut solver) = (Circle::default(), solver(2, 1e-7, 1e-7, configure));
    assert_on_circle(&solve(&mut solver, &mut circle, &[1.0, 0.0], 3.0), 3.0);
    (circle, solver)
}

#[test]
fn the_counters_match_the_calls_and_setup_runs_once_per_step() {
    let (circle, solver) = run(|o| o.initial_step = 2.0);
    let (stats, steps) = (solver.stats(), circle.times.len() as u64);
    assert!(stats[Stat::RejectedSteps] > 0);
    assert_eq!([Stat::RhsEvals, Stat::JvpEvals].map(|stat| stats[stat]), [circle.evaluations, circle.products]);
    assert_eq!([Stat::Steps, Stat::SetupCalls, Stat::DfdtEvals, Stat::KrylovSteps].map(|stat| stats[stat]), [steps; 4]);
    assert_eq!([Stat::BasisLast, Stat::BasisMax, Stat::BasisTotal].map(|stat| stats[stat]), [2, 2, 2 * steps]);
    assert_eq!(run(|o| o.autonomous = true).1.stats()[Stat::DfdtEvals], 0);
}

#[test]
fn the_first_step_the_bound_and_the_factors_are_obeyed() {
    let steps = run(|o| (o.initial_step, o.max_factor, o.max_step) = (1e-4, 1.5, 0.01)).0.steps();
    assert_eq!(steps[0], 1e-4);
    assert!(steps.windows(2).all(|pair| pair[1] <= 1.5001 * pair[0] && pair[1] <= 0.010_001));
    assert!(run(|o| o.safety = 0.3).0.times.len() > 2 * run(|_| {}).0.times.len());
}

#[test]
fn a_step_below_the_smallest_is_a_failure() {
    let mut solver = solver(2, 1e-10, 1e-10, |o| o.min_step = 0.5);
    let outcome = solver.integrate(&mut Circle::default(), &mut 0.0, 3.0, &mut [1.0, 0.0]);
    assert!(matches!(outcome, Err(Error::StepTooSmall { t: 0.0, .. })), "{outcome:?}");
}

#[test]
fn fixed_steps_leave_no_sliver_and_cut_only_the_last() {
    assert_eq!(run(|o| o.fixed_step = 0.01).0.times.len(), 300);
    let steps = run(|o| o.fixed_step = 0.007).0.steps();
    assert!(steps[..428].iter().all(|h| (h - 0.007).abs() < 1e-12) && steps.len() == 429);
}

#[test]
fn integration_runs_backwards_too() {
    assert_on_circle(&solve(&mut solver(2, 1e-7, 1e-7, |_| {}), &mut Circle::default(), &[1.0, 0.0], -2.0), -2.0);
    let mut forced = |t: f64, y: &[f64], f: &mut [f64]| f[0] = 1e4 * (y[0] - t.sin()) + t.cos();
    assert!((solve(&mut solver(1, 1e-7, 1e-7, |_| {}), &mut forced, &[0.0], -2.0)[0] - (-2f64).sin()).abs() < 1e-5);
}

#[test]
fn a_continued_run_keeps_its_step_and_any_other_starts_afresh() {
    let (mut circle, mut solver) = run(|_| {});
    let (first_run, hint) = (circle.times.clone(), solver.next_step());
    let (mut t, mut y) = (3.0, [3f64.cos(), 3f64.sin()]);
    solver.step(&mut circle, &mut t, 9.0, &mut y).unwrap();
    assert!(solver.last_step() > 0.5 * hint && t < 9.0);
    for reset in [false, true] {
        if reset {
            solver.reset();
            assert_eq!((solver.stats()[Stat::Steps], solver.next_step()), (0, 0.0));
        }
        circle.times.clear();
        solve(&mut solver, &mut circle, &[1.0, 0.0], 3.0);
        assert_eq!(circle.times, first_run);
    }
}

#[test]
fn single_steps_retrace_a_whole_run() {
    let (mut circle, mut solver, mut t, mut y) = (Circle::default(), solver(2, 1e-7, 1e-7, |_| {}), 0.0, [1.0, 0.0]);
    while t < 3.0 {
        solver.step(&mut circle, &mut t, 3.0, &mut y).unwrap();
        assert_on_circle(&y, t);
    }
    assert_eq!(circle.times, run(|_| {}).0.times);
}

#[test]
fn the_monitor_stops_the_run_and_it_can_go_on() {
    let mut circle = Circle { stop_after: Some(5), ..Circle::default() };
    let (mut solver, mut t, mut y) = (solver(2, 1e-7, 1e-7, |_| {}), 0.0, [1.0, 0.0]);
    assert_eq!(solver.integrate(&mut circle, &mut t, 3.0, &mut y), Err(Error::Stopped { t: circle.times[4] }));
    assert_on_circle(&y, t);
    solver.integrate(&mut circle, &mut t, 3.0, &mut y).unwrap();
    assert_on_circle(&y, 3.0);
}

#[test]
fn outputs_are_as_accurate_as_steps_on_a_stiff_problem() {
    let mut stiff = |t: f64, y: &[f64], f: &mut [f64]| f[0] = -1e6 * (y[0] - t.cos()) - t.sin();
    let times = [0.0, 1e-9, 0.3, 0.3, 0.300_000_1, 1.7, 5.0];
    let (mut solver, mut out) = (solver(1, 1e-7, 1e-7, |_| {}), [0.0; 7]);
    solver.integrate_times(&mut stiff, &mut 0.0, &times, &mut [1.0], &mut out).unwrap();
    assert!(times.iter().zip(out).all(|(t, y)| (y - t.cos()).abs() < 1e-6), "{out:?}");
    let unordered = solver.integrate_times(&mut stiff, &mut 0.0, &[2.0, 1.0], &mut [1.0], &mut [0.0; 2]);
    assert!(matches!(unordered, Err(Error::Option { value: 1.0, .. })));
}

#[test]
fn each_component_has_its_own_tolerance() {
    let mut decay = |_: f64, y: &[f64], f: &mut [f64]| f.copy_from_slice(&[-0.01 * y[0], -5.0 * y[1]]);
    let [loose, tight] = [1e-2, 1e-9].map(|rtol| {
        let mut solver = Solver::new(2).unwrap();
        solver.settings().set_tolerance_vectors(&[1e-2, rtol], &[1e-20, 0.0]).unwrap();
        (solve(&mut solver, &mut decay, &[1.0, 1.0], 1.0)[1] / (-5f64).exp() - 1.0).abs()
    });
    assert!(tight < 1e-7 && loose > 1e-5, "{tight:e} {loose:e}");
}

#[test]
fn clipping_removes_negative_values() {
    let mut decay = |_: f64, y: &[f64], f: &mut [f64]| f[0] = -1e3 * y[0];
    let [free, clipped] = [false, true].map(|clip| {
        let configure =
            |o: &mut rok::Options| (o.method, o.fixed_step, o.clip_negative) = (rok::Method::Rok4a, 0.01, clip);
        solve(&mut solver(1, 1e-3, 1e-3, configure), &mut decay, &[1.0], 0.01)[0]
    });
    assert!(free < 0.0 && clipped == 0.0, "{free} {clipped}");
}

#[test]
fn a_tighter_residual_takes_a_larger_basis() {
    let [loose, tight] = [1e-1, 1e-7].map(|residual_tol| {
        let (_, solver) = crate::solve_problem(&mut standard::heat(), 1e-4, |o| {
            o.basis = Basis::Adaptive { max_dim: 40, residual_tol }
        });
        solver.stats()[Stat::BasisTotal]
    });
    assert!(tight > loose * 3 / 2, "{tight} {loose}");
}
