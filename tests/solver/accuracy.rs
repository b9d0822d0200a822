//! Errors against exact solutions and an independent solver.

use crate::{KRYLOV_METHODS, assert_within, exact_methods, solve, solve_problem, solver};
use problems::pde::{Pde, ReactionDiffusion, ShallowWater};
use problems::{relative_error, runge_kutta, standard};
use rok::{Basis, Method, Path, Stat};

const RTOLS: [f64; 6] = [1e-3, 1e-4, 1e-5, 1e-6, 1e-7, 1e-8];

#[test]
fn the_defaults_stay_within_100_tolerances_with_and_without_products() {
    for mut problem in standard::nonlinear().into_iter().chain(standard::linear()) {
        for (rtol, with_jvp) in RTOLS.into_iter().flat_map(|rtol| [(rtol, true), (rtol, false)]) {
            problem.with_jvp = with_jvp;
            assert_within(&mut problem, rtol, 100.0, |_| {});
        }
    }
}

#[test]
fn every_krylov_method_passes_the_linear_problems() {
    for mut problem in standard::linear() {
        for method in KRYLOV_METHODS {
            RTOLS.into_iter().for_each(|rtol| assert_within(&mut problem, rtol, 100.0, |o| o.method = method));
        }
    }
}

#[test]
fn every_exact_method_passes_the_linear_problems_and_robertson() {
    for mut problem in standard::linear().into_iter().chain([standard::robertson()]) {
        for method in exact_methods() {
            // Order 2 would need millions of steps for the tightest tolerances.
            for &rtol in &RTOLS[..if method == Method::Ros2 { 3 } else { 6 }] {
                assert_within(&mut problem, rtol, 100.0, |o| (o.method, o.path) = (method, Path::Exact));
            }
        }
    }
}

#[test]
fn the_exact_path_passes_the_nonlinear_problems() {
    for mut problem in standard::nonlinear() {
        RTOLS.into_iter().for_each(|rtol| assert_within(&mut problem, rtol, 100.0, |o| o.path = Path::Exact));
    }
}

#[test]
fn linear_invariants_hold_to_rounding() {
    for method in KRYLOV_METHODS {
        for (rtol, path) in [(1e-3, Path::Krylov), (1e-6, Path::Krylov), (1e-4, Path::Exact)] {
            let method = if path == Path::Exact { Method::Auto } else { method };
            for mut problem in [standard::robertson(), standard::long_robertson()] {
                let (y, _) = solve_problem(&mut problem, rtol, |o| (o.method, o.path) = (method, path));
                assert!((y.iter().sum::<f64>() - 1.0).abs() < 1e-12, "{method} on {} at {rtol}: {y:?}", problem.name);
            }
            let (y, _) = solve_problem(&mut standard::hires(), rtol, |o| (o.method, o.path) = (method, path));
            assert!((y[6] + y[7] - 0.0057).abs() < 1e-14, "{method} at {rtol}: {y:?}");
        }
    }
}

#[test]
fn large_systems_stay_within_100_tolerances_also_with_a_capped_basis() {
    let cases: [(&dyn Pde, usize, bool); 4] = [
        (&ReactionDiffusion::allen_cahn(72, 1.0), 5000, true),
        (&ReactionDiffusion::allen_cahn(72, 1.0), 5000, false),
        (&ReactionDiffusion::advection(72), 2000, false),
        (&ShallowWater::default(), 4000, false),
    ];
    for (mut problem, steps, symmetric) in cases {
        let (y0, t_end) = (problem.initial_state(), problem.t_end());
        let exact = runge_kutta(&mut problem, &y0, 0.0, t_end, steps);
        for (tolerance, max_dim) in
            [1e-3, 1e-6].into_iter().flat_map(|tolerance| [16, 48, 128].map(|cap| (tolerance, cap)))
        {
            let mut solver = solver(y0.len(), tolerance, tolerance, |o| {
                (o.symmetric, o.basis) = (symmetric, Basis::Adaptive { max_dim, residual_tol: 0.0 });
            });
            let error = relative_error(&solve(&mut solver, &mut problem, &y0, t_end), &exact);
            assert!(error < 100.0 * tolerance, "{error:e} at {tolerance:e} with {max_dim} vectors");
            assert!(solver.stats()[Stat::BasisMax] <= max_dim as u64 + 5);
        }
    }
}

#[test]
fn threads_in_the_kernels_repeat_exactly_and_agree_with_one_thread() {
    let mut problem: &dyn Pde = &ReactionDiffusion::allen_cahn(401, 0.01);
    let y0 = problem.initial_state();
    // Explicit steps would have no inner products, whose sums show the threads.
    let with = |threads| solver(y0.len(), 1e-4, 1e-4, |o| (o.threads, o.path) = (threads, Path::Krylov));
    let [one, three, again] = [1, 3, 3].map(|threads| solve(&mut with(threads), &mut problem, &y0, 0.02));
    assert_eq!(three, again);
    assert!(one != three, "the threads were not used");
    assert!(relative_error(&three, &one) < 1e-10);
}

#[test]
fn a_symmetric_jacobian_may_come_with_forcing() {
    // uₜ = uₓₓ + g, with g made so that u = sin(t)·x(1 − x). Second differences of it are exact.
    let n = 200;
    let shape = |i: usize| ((i + 1) * (n - i)) as f64 / ((n + 1) * (n + 1)) as f64;
    let mut forced = |t: f64, u: &[f64], f: &mut [f64]| {
        for i in 0..n {
            let sides = u.get(i.wrapping_sub(1)).unwrap_or(&0.0) + u.get(i + 1).unwrap_or(&0.0);
            f[i] = (sides - 2.0 * u[i]) * ((n + 1) * (n + 1)) as f64 + t.cos() * shape(i) + 2.0 * t.sin();
        }
    };
    let exact: Vec<f64> = (0..n).map(|i| 1f64.sin() * shape(i)).collect();
    let y = solve(&mut solver(n, 1e-6, 1e-8, |o| o.symmetric = true), &mut forced, &vec![0.0; n], 1.0);
    assert!(relative_error(&y, &exact) < 1e-4, "{}", relative_error(&y, &exact));
}

#[test]
fn isolated_eigenvalues_end_the_three_term_recurrence() {
    let rate = |i: usize| 1e6f64.powf(i as f64 / 49.0);
    let mut decay = |_: f64, y: &[f64], f: &mut [f64]| (0..50).for_each(|i| f[i] = -rate(i) * y[i]);
    let mut solver = solver(50, 1e-6, 1e-6, |o| (o.symmetric, o.max_steps) = (true, 1000));
    let y = solve(&mut solver, &mut decay, &[1.0; 50], 1.0);
    assert!((0..50).all(|i| (y[i] - (-rate(i)).exp()).abs() < 1e-5));
}

#[test]
fn the_defaults_notice_a_jump_in_the_forcing_wherever_it_falls() {
    for jump in (1..100).map(|percent| f64::from(percent) / 100.0) {
        let mut switched =
            |t: f64, y: &[f64], f: &mut [f64]| f.copy_from_slice(&[1e4 * (f64::from(t > jump) - y[0]), y[0]]);
        let y = solve(&mut solver(2, 1e-6, 1e-9, |_| {}), &mut switched, &[0.0, 0.0], 1.0);
        assert!((y[1] - (1.0 - jump - 1e-4)).abs() < 1e-5, "{y:?} for a jump at {jump}");
    }
}

#[test]
fn a_false_claim_of_symmetry_costs_time_but_not_accuracy() {
    assert_within(&mut standard::hires(), 1e-4, 100.0, |o| o.symmetric = true);
}

#[test]
fn symmetry_that_is_not_declared_is_found() {
    let mut problem: &dyn problems::pde::Pde = &problems::pde::ReactionDiffusion::allen_cahn(70, 1.0);
    let (y0, t_end) = (problem.initial_state(), problem.t_end());
    let [declared, found] = [true, false].map(|symmetric| {
        crate::solve(
            &mut crate::solver(y0.len(), 1e-5, 1e-5, |o| (o.autonomous, o.symmetric) = (true, symmetric)),
            &mut problem,
            &y0,
            t_end,
        )
    });
    assert_eq!(declared, found);
}
