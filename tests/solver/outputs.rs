//! States between the ends of steps.

use crate::given::{Closures, Way, tolerances_off};
use crate::solve_problem;
use problems::standard;
use rok::{Error, Layout, Path, Pattern, Stat};

/// A slow component and a stiff one that it drives, both of them `sin t`.
fn driven(t: f64, y: &[f64]) -> Vec<f64> {
    vec![t.cos() - (y[0] - t.sin()), t.cos() - 1e7 * (y[1] - t.sin())]
}

fn driven_jacobian(_: f64, _: &[f64]) -> Vec<f64> {
    vec![-1.0, 0.0, 0.0, -1e7]
}

#[test]
fn a_thousand_outputs_change_no_step_and_cost_little() {
    let mut hires = standard::hires();
    for autonomous in [true, false] {
        let (end, plain) = solve_problem(&mut hires, 1e-3, |o| (o.path, o.autonomous) = (Path::Exact, autonomous));
        let mut solver = crate::solver(8, 1e-3, 1e-3 * hires.atol_ratio, |o| o.autonomous = autonomous);
        solver.set_jacobian(Some(Pattern::dense(8, Layout::ColumnMajor).unwrap())).unwrap();
        let times: Vec<f64> = (1..=1000).map(|k| f64::from(k) / 1000.0 * hires.t_end).collect();
        let (mut y, mut states) = (hires.y0.clone(), vec![0.0; 8000]);
        solver.integrate_times(&mut hires, &mut 0.0, &times, &mut y, &mut states).unwrap();
        assert_eq!((&y, &states[7992..]), (&end, &end[..]));
        let steps = plain.stats()[Stat::Steps];
        assert_eq!(solver.stats()[Stat::Steps], steps);
        // To see that f does not depend on the time takes one look at each output, and two in each step of any kind.
        let looks = if autonomous { 0 } else { 1000 + 2 * (steps + solver.stats()[Stat::OutputSteps]) };
        assert!(solver.stats()[Stat::RhsEvals] < 2 * plain.stats()[Stat::RhsEvals] + looks, "{:?}", solver.stats());
    }
}

#[test]
fn outputs_are_within_10_tolerances_in_stiff_components_too_in_either_direction() {
    for way in Way::defaults() {
        for (tolerance, sign) in [(1e-3, 1.0), (1e-6, 1.0), (1e-9, 1.0), (1e-6, -1.0)] {
            let f = |t: f64, y: &[f64]| driven(sign * t, y).iter().map(|f| sign * f).collect();
            let jacobian = |t: f64, y: &[f64]| driven_jacobian(t, y).iter().map(|entry| sign * entry).collect();
            let times: Vec<f64> = (0..=500).map(|k| sign * f64::from(k) / 50.0).collect();
            let (mut solver, mut states) = (way.solver(2, tolerance, tolerance, |_| {}), vec![0.0; 1002]);
            let mut system = Closures::new(way, &f, &jacobian);
            solver.integrate_times(&mut system, &mut 0.0, &times, &mut [0.0; 2], &mut states).unwrap();
            for (t, state) in times.iter().zip(states.chunks(2)) {
                let error = tolerances_off(state, &[(sign * t).sin(); 2], tolerance, tolerance);
                assert!(error < 10.0, "{way:?} at {tolerance:e}: {error} tolerances at {t}");
            }
        }
    }
}

#[test]
fn any_time_in_the_last_step_can_be_asked_for_and_no_other() {
    for way in Way::all() {
        let (mut solver, mut system) =
            (way.solver(2, 1e-5, 1e-5, |_| {}), Closures::new(way, &driven, &driven_jacobian));
        let (mut t, mut y, mut within) = (0.0, [0.0; 2], [0.0; 2]);
        assert_eq!(solver.interpolate(&mut system, 0.0, &mut within), Err(Error::NoStep));
        solver.integrate(&mut system, &mut t, 1.0, &mut y).unwrap();
        for _ in 0..5 {
            for part in [0.0, 0.1, 0.5, 0.99] {
                let time = t - part * solver.last_step();
                solver.interpolate(&mut system, time, &mut within).unwrap();
                assert!(tolerances_off(&within, &[time.sin(); 2], 1e-5, 1e-5) < 10.0, "{way:?} at {time}");
            }
            for time in [t + 1e-9, t - 1.01 * solver.last_step(), f64::NAN] {
                assert!(matches!(solver.interpolate(&mut system, time, &mut within), Err(Error::OutsideStep { .. })));
            }
            solver.step(&mut system, &mut t, 100.0, &mut y).unwrap();
        }
    }
}

/// A store is heated by `200·max(sin t, 0)`, and shares its heat with another at once. So `0.3a + b` gains 120 in each period.
#[test]
fn pulses_into_a_fast_exchange_are_seen_at_the_outputs() {
    for exchange in [3.0, 11.4, 25.0, 54.7, 90.0] {
        let mut system = |t: f64, y: &[f64], f: &mut [f64]| {
            f[0] = 200.0 * t.sin().max(0.0) - exchange * (y[0] - y[1]);
            f[1] = 0.3 * exchange * (y[0] - y[1]);
        };
        let times: Vec<f64> = (1..=20).map(|k| 2.5 * f64::from(k)).collect();
        let mut states = vec![0.0; 2 * times.len()];
        let mut solver = crate::solver(2, 1e-2, 1e-5, |_| {});
        solver.integrate_times(&mut system, &mut 0.0, &times, &mut [293.0; 2], &mut states).unwrap();
        let exact = 1.3 * 293.0 + 8.0 * 120.0;
        let heat = 0.3 * states[38] + states[39];
        assert!((heat / exact - 1.0).abs() < 3e-2, "{exchange}: {heat} for {exact}");
    }
}

/// A well draws on an aquifer of 22² cells whose conductivities vary at random. It starts level, so no cell can ever rise.
#[test]
fn a_level_that_only_falls_does_so_at_every_output() {
    const SIDE: usize = 22;
    const N: usize = SIDE * SIDE;
    for seed in 280..300 {
        let random = &mut problems::Random(seed);
        let conductivity: Vec<f64> = (0..N).map(|_| random.decades(0.0, 2.75)).collect();
        let mut system = |_: f64, y: &[f64], f: &mut [f64]| {
            (0..N).for_each(|i| f[i] = if i % SIDE == 0 { 10.0 * (88.0 - y[i]) } else { 0.0 });
            let links = (0..N - SIDE).map(|i| (i, i + SIDE)).chain((1..N).filter(|i| i % SIDE > 0).map(|i| (i - 1, i)));
            for (i, j) in links {
                let flow = 0.05 * (conductivity[i] * conductivity[j]).sqrt() * (y[i] + y[j] - 156.0) * (y[i] - y[j]);
                f[i] -= flow;
                f[j] += flow;
            }
            f[249] -= 100.0 * (y[249] - 79.0).min(1.0);
        };
        let times: Vec<f64> = (0..20).rev().map(|k| 30.0 * 0.5f64.powi(k)).collect();
        let mut states = vec![0.0; N * times.len()];
        let mut solver = crate::solver(N, 1e-4, 1e-5, |_| {});
        solver.integrate_times(&mut system, &mut 0.0, &times, &mut [88.0; N], &mut states).unwrap();
        let rise = problems::worst(states.iter().zip(&states[N..]).map(|(before, after)| (after - before).max(0.0)));
        assert!(rise < 2.0 * 1e-4 * 88.0, "seed {seed}: {rise}");
    }
}
