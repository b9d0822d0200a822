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
