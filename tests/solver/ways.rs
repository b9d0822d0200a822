//! With its defaults, rok follows the cost of explicit steps, of a basis and of an LU as a run goes on.

use crate::given::tolerances_off;
use crate::{solve, solver};
use rok::{Path, Stat};

const N: usize = 200;

/// `y′ = g′ − k(t)·(1 + i)·(y − g)`, whose solution is `g = 2 + sin(t + i)`.
fn tracking(rate: impl Fn(f64) -> f64) -> impl FnMut(f64, &[f64], &mut [f64]) {
    move |t, y, dydt| {
        for (i, dydt) in dydt.iter_mut().enumerate() {
            let angle = t + i as f64;
            *dydt = angle.cos() - rate(t) * (1 + i) as f64 * (y[i] - 2.0 - angle.sin());
        }
    }
}

fn solution(t: f64) -> Vec<f64> {
    (0..N).map(|i| 2.0 + (t + i as f64).sin()).collect()
}

#[test]
fn a_system_that_is_not_stiff_needs_no_basis_and_no_matrix() {
    let mut solver = solver(N, 1e-6, 1e-6, |_| {});
    let y = solve(&mut solver, &mut tracking(|_| 0.01), &solution(0.0), 10.0);
    assert!(tolerances_off(&y, &solution(10.0), 1e-6, 1e-6) <= 10.0);
    let stats = solver.stats();
    assert_eq!([stats[Stat::BasisTotal], stats[Stat::Factorizations]], [0, 0]);
    assert!(stats[Stat::RhsEvals] < 5 * (stats[Stat::Steps] + stats[Stat::RejectedSteps]), "{stats:?}");
}

#[test]
fn stiffness_that_comes_and_goes_changes_the_path_both_ways() {
    let mut system = tracking(|t| if (10.0..20.0).contains(&t) { 1e6 } else { 0.01 });
    let mut solver = solver(N, 1e-6, 1e-6, |_| {});
    let (mut t, mut y) = (0.0, solution(0.0));
    for (end, path) in [(9.0, Path::Krylov), (19.0, Path::Exact), (40.0, Path::Krylov)] {
        solver.integrate(&mut system, &mut t, end, &mut y).unwrap();
        assert!(tolerances_off(&y, &solution(end), 1e-6, 1e-6) <= 10.0, "at {end}");
        assert_eq!(solver.last_path(), path, "at {end}");
    }
    assert!(solver.stats()[Stat::Steps] < 1500, "{:?}", solver.stats());
}

#[test]
fn a_low_limit_on_steps_is_not_spent_on_explicit_ones() {
    let mut solver = solver(N, 1e-3, 1e-3, |o| o.max_steps = 60);
    let y = solve(&mut solver, &mut tracking(|_| 0.5), &solution(0.0), 10.0);
    assert!(tolerances_off(&y, &solution(10.0), 1e-3, 1e-3) <= 10.0);
}
