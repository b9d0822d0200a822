//! Cases in which a plain reading of the paper goes wrong.

use crate::{KRYLOV_METHODS, assert_within, solve, solve_problem, solver};
use problems::pde::{Pde, ReactionDiffusion};
use problems::{relative_error, runge_kutta, standard};
use rok::{Basis, Method, Options, Path, Stat};

#[test]
fn scaling_makes_the_steps_independent_of_the_units() {
    let units: Vec<f64> = (0..40).map(|i| 2f64.powi(3 * (i % 14))).collect();
    let mut problem = standard::heat();
    let (plain, plain_solver) = solve_problem(&mut problem, 1e-4, |o| o.path = Path::Krylov);
    let mut rescaled = |t: f64, y: &[f64], f: &mut [f64]| {
        (problem.f)(t, &y.iter().zip(&units).map(|(y, unit)| y / unit).collect::<Vec<_>>(), f);
        f.iter_mut().zip(&units).for_each(|(f, unit)| *f *= unit);
    };
    let scaled = |values: &[f64]| values.iter().zip(&units).map(|(value, unit)| value * unit).collect::<Vec<_>>();
    let mut solver = solver(40, 1e-4, 1.0, |o| o.path = Path::Krylov);
    solver.settings().set_tolerance_vectors(&[1e-4; 40], &scaled(&[1e-6; 40])).unwrap();
    let y = solve(&mut solver, &mut rescaled, &scaled(&problem.y0), problem.t_end);
    assert_eq!(solver.stats()[Stat::Steps], plain_solver.stats()[Stat::Steps]);
    assert!(y.iter().zip(scaled(&plain)).all(|(y, plain)| (y / plain - 1.0).abs() < 1e-6));
}

#[test]
fn the_guard_catches_the_projection_error_that_the_embedded_estimate_misses() {
    let mut problem: &dyn Pde = &ReactionDiffusion::allen_cahn(96, 1.0);
    let y0 = problem.initial_state();
    let exact = runge_kutta(&mut problem, &y0, 0.0, 0.2, 8000);
    let capped = Basis::Adaptive { max_dim: 8, residual_tol: 0.0 };
    for (basis, extension) in
        [(capped, true), (Basis::Fixed(8), true), (Basis::Adaptive { max_dim: 100, residual_tol: 0.0 }, false)]
    {
        let [unguarded, guarded] = [false, true].map(|guard| {
            let configure = |o: &mut Options| {
                (o.method, o.basis, o.extension, o.residual_guard) = (Method::Rok4a, basis, extension, guard)
            };
            relative_error(&solve(&mut solver(y0.len(), 1e-3, 1e-3, configure), &mut problem, &y0, 0.2), &exact)
        });
        assert!(guarded < 1e-2, "{basis:?}: {guarded:e}");
        assert!(basis != capped || unguarded > 10.0 * guarded, "the trap was not set: {unguarded:e} and {guarded:e}");
    }
}

#[test]
fn a_rejected_step_costs_no_new_arnoldi_vectors() {
    let mut problem = standard::heat();
    let mut solver = solver(40, 1e-9, 1e-9, |o| {
        (o.basis, o.extension, o.residual_guard, o.initial_step) = (Basis::Fixed(6), false, false, 0.1);
    });
    let mut y = problem.y0.clone();
    solver.step(&mut problem, &mut 0.0, 0.1, &mut y).unwrap();
    assert!(solver.stats()[Stat::RejectedSteps] >= 3);
    assert_eq!(solver.stats()[Stat::JvpEvals], 6);
}

#[test]
fn rok4b_and_rang3_see_their_error_on_a_linear_problem() {
    for (method, path) in [(Method::Rok4b, Path::Exact), (Method::Rok4b, Path::Krylov), (Method::Rang3, Path::Exact)] {
        let steps = |rtol| {
            solve_problem(&mut standard::heat(), rtol, |o| (o.method, o.path) = (method, path)).1.stats()[Stat::Steps]
        };
        assert!(steps(1e-8) > 5 * steps(1e-3), "{method}");
        assert_within(&mut standard::heat(), 1e-8, 10.0, |o| (o.method, o.path) = (method, path));
    }
}

#[test]
fn a_rate_of_1e15_does_not_round_the_slow_modes_away() {
    // A chain of slow decays, each through an intermediate that lives for 1e-15 or 1e-9 seconds.
    let slow = |i: usize| 1e-3 * (1.0 + i as f64);
    let mut chain = |_: f64, y: &[f64], f: &mut [f64]| {
        let fast = [2.4e15 * y[8], 1e9 * y[9]];
        (0..8).for_each(|i| f[i] = -slow(i) * y[i]);
        f[8] = (0..4).map(|i| slow(i) * y[i]).sum::<f64>() - fast[0];
        f[9] = (4..8).map(|i| slow(i) * y[i]).sum::<f64>() - fast[1];
        f[10] = fast[0] + fast[1];
    };
    let mut y0 = [1e12; 11];
    y0[8..].fill(0.0);
    let mut solver = solver(11, 1e-5, 1e-2, |_| {});
    let y = solve(&mut solver, &mut chain, &y0, 900.0);
    (0..8).for_each(|i| assert!((y[i] / (1e12 * (-900.0 * slow(i)).exp()) - 1.0).abs() < 1e-4, "{y:?}"));
    assert!(solver.stats()[Stat::Steps] < 200, "{:?}", solver.stats());
}

#[test]
fn a_transient_of_1e_minus_12_at_a_large_time_is_resolved() {
    let mut decay = |_: f64, y: &[f64], f: &mut [f64]| f.copy_from_slice(&[-1e12 * (y[0] - 1.0), -y[1]]);
    for single_steps in [false, true] {
        let (mut solver, mut t, mut y) = (solver(2, 1e-8, 1e-10, |_| {}), 43_200.0, [2.0, 1.0]);
        while t < 43_201.0 {
            let advance = if single_steps { rok::Solver::step } else { rok::Solver::integrate };
            advance(&mut solver, &mut decay, &mut t, 43_201.0, &mut y).unwrap();
        }
        assert!((y[0] - 1.0).abs() < 1e-8 && (y[1] - (-1f64).exp()).abs() < 1e-7, "{y:?}");
    }
}

#[test]
fn a_zero_right_hand_side_leaves_the_state_alone_until_it_wakes() {
    for method in KRYLOV_METHODS {
        let mut still = |_: f64, _: &[f64], f: &mut [f64]| f.fill(0.0);
        assert_eq!(solve(&mut solver(5, 1e-6, 1e-9, |o| o.method = method), &mut still, &[3.0; 5], 10.0), [3.0; 5]);
        let mut waking = |t: f64, _: &[f64], f: &mut [f64]| f.fill((t - 1.0).max(0.0).powi(3));
        let y = solve(&mut solver(5, 1e-7, 1e-9, |o| o.method = method), &mut waking, &[0.0; 5], 3.0);
        assert!((y[0] - 4.0).abs() < 1e-5, "{method}: {y:?}");
    }
}

#[test]
fn an_invariant_space_ends_arnoldi_and_needs_no_extension() {
    // Ten components but two rates: f and every stage lie in a plane.
    let mut two_rates = |_: f64, y: &[f64], f: &mut [f64]| (0..10).for_each(|i| f[i] = [-1.0, -1024.0][i % 2] * y[i]);
    for basis in [Basis::Fixed(8), Basis::Adaptive { max_dim: 8, residual_tol: 0.0 }] {
        let mut solver = solver(10, 1e-6, 1e-9, |o| (o.basis, o.autonomous) = (basis, true));
        let y = solve(&mut solver, &mut two_rates, &[1.0; 10], 1.0);
        assert!((y[0] - (-1f64).exp()).abs() < 1e-5 && y[1].abs() < 1e-8, "{y:?}");
        assert_eq!(solver.stats()[Stat::BasisMax], 2);
    }
}

#[test]
fn fewer_than_four_unknowns_work_with_every_method_and_basis() {
    for (n, method) in (1..4).flat_map(|n| KRYLOV_METHODS.map(|method| (n, method))) {
        for (basis, extension) in [
            (Basis::Fixed(n), false),
            (Basis::Fixed(9), true),
            (Basis::Adaptive { max_dim: 9, residual_tol: 0.0 }, true),
        ] {
            let mut system =
                |t: f64, y: &[f64], f: &mut [f64]| (0..n).for_each(|i| f[i] = -((i + 1) as f64) * t * y[i] * y[i]);
            let mut solver = solver(n, 1e-7, 1e-9, |o| (o.method, o.basis, o.extension) = (method, basis, extension));
            let y = solve(&mut solver, &mut system, &vec![1.0; n], 2.0);
            (0..n).for_each(|i| assert!((y[i] - 1.0 / (3.0 + 2.0 * i as f64)).abs() < 1e-6, "{method}: {y:?}"));
        }
    }
}

#[test]
fn a_function_defined_on_one_side_of_zero_still_has_difference_quotients() {
    let mut root = |_: f64, y: &[f64], f: &mut [f64]| f.copy_from_slice(&[1.0, y[0] * y[0].sqrt()]);
    let y = solve(&mut solver(2, 1e-6, 1e-9, |_| {}), &mut root, &[0.0, 0.0], 1.0);
    assert!((y[1] - 0.4).abs() < 1e-5, "{y:?}");
}
