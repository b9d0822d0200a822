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

/// The stages of an explicit step can fall on both sides of the jump in such a way that they cancel in its estimate.
#[test]
fn a_state_that_runs_into_a_jump_reaches_it_wherever_the_steps_end() {
    for k in 0..200 {
        let start = 1.0 + 0.03 * k as f64;
        let mut friction = |_: f64, y: &[f64], dydt: &mut [f64]| dydt[0] = -(y[0] - 0.5).signum();
        let y = solve(&mut solver(1, 1e-3, 1e-3, |_| {}), &mut friction, &[start], start + 0.5);
        assert!(tolerances_off(&y, &[0.5], 1e-3, 1e-3) <= 10.0, "from {start}: {y:?}");
    }
}

/// A cube is too costly to factorise. A chosen path keeps to Arnoldi's process.
#[test]
fn recycling_the_last_stages_halves_the_products_of_driven_diffusion() {
    const SIDE: usize = 14;
    let n = SIDE.pow(3);
    let laplacian = |u: &[f64], out: &mut [f64]| {
        for (i, out) in out.iter_mut().enumerate() {
            let neighbours = [1, SIDE, SIDE * SIDE].into_iter().flat_map(|stride| {
                let place = i / stride % SIDE;
                [if place > 0 { u[i - stride] } else { 0.0 }, if place + 1 < SIDE { u[i + stride] } else { 0.0 }]
            });
            *out = 2000.0 * (neighbours.sum::<f64>() - 6.0 * u[i]);
        }
    };
    let solution = |t: f64| (0..n).map(|i| 2.0 + (3.0 * t + (i * i % 17) as f64).sin()).collect::<Vec<f64>>();
    let mut system = |t: f64, y: &[f64], dydt: &mut [f64]| {
        let distance: Vec<f64> = y.iter().zip(solution(t)).map(|(y, exact)| y - exact).collect();
        laplacian(&distance, dydt);
        dydt.iter_mut().enumerate().for_each(|(i, dydt)| *dydt += 3.0 * (3.0 * t + (i * i % 17) as f64).cos());
    };
    let [recycled, projected] = [Path::Auto, Path::Krylov].map(|path| {
        let mut solver = solver(n, 1e-5, 1e-5, |o| o.path = path);
        let y = solve(&mut solver, &mut system, &solution(0.0), 3.0);
        assert!(tolerances_off(&y, &solution(3.0), 1e-5, 1e-5) <= 10.0, "{path:?}");
        assert_eq!(solver.stats()[Stat::Factorizations], 0);
        solver.stats()[Stat::JvpEvals]
    });
    assert!(2 * recycled < projected, "{recycled} products against {projected}");
}

/// At this size the explicit steps become unstable late in the run, and that looks like chatter.
#[test]
fn explicit_steps_come_back_after_an_instability() {
    let [neighbour, unstable] = [86, 88].map(|side| {
        let mut problem = problems::untuned::gray_scott(side);
        problem.gives_products = false;
        let (y0, t_end) = (problem.y0.clone(), problem.t_end);
        let mut solver = solver(y0.len(), 1e-5, 1e-6, |_| {});
        solve(&mut solver, &mut problem, &y0, t_end);
        solver.stats()[Stat::RhsEvals]
    });
    assert!(2 * unstable < 3 * neighbour, "{unstable} evaluations against {neighbour}");
}

/// The steps that the defaults take over this many calls of length 1.
fn steps_over_calls(system: &mut impl rok::System, y0: &[f64], rtol: f64, calls: u32) -> u64 {
    let mut solver = crate::solver(y0.len(), rtol, 1e-3 * rtol, |_| {});
    let (mut t, mut y) = (0.0, y0.to_vec());
    (1..=calls).for_each(|call| solver.integrate(system, &mut t, f64::from(call), &mut y).unwrap());
    solver.stats()[Stat::Steps]
}

/// Explicit steps would take 45 for each call. No call alone could repay a change.
#[test]
fn many_short_calls_leave_explicit_steps_in_a_stiff_system() {
    let mut lagging = |t: f64, y: &[f64], f: &mut [f64]| f[0] = (285.0 + (0.1 * t).sin() - y[0]) / 0.00865;
    let steps = steps_over_calls(&mut lagging, &[285.0], 1e-3, 200);
    assert!(steps < 1000, "{steps}");
}

/// A reactor's prompt neutrons limit explicit steps by their error, below the limit of stability. CVODE takes 800 steps.
#[test]
fn explicit_steps_that_a_stiff_error_limits_are_left() {
    let mut reactor = |_: f64, y: &[f64], f: &mut [f64]| {
        f[0] = (0.0042 - 3e-5 * (y[2] - 560.0) - 0.0065) / 2.4e-6 * y[0] + 0.08 * y[1];
        f[1] = 0.0065 / 2.4e-6 * y[0] - 0.08 * y[1];
        f[2] = 10.0 * y[0] - 0.1 * (y[2] - 560.0);
    };
    let steps = steps_over_calls(&mut reactor, &[6.4e-4, 21.7, 560.0], 1e-9, 100);
    assert!(steps < 8000, "{steps}");
}

/// A method that is not stiffly accurate takes ten times the steps on this fast equilibrium, which is switched on for some calls.
#[test]
fn products_of_a_few_fast_reactions_keep_a_stiffly_accurate_method() {
    use crate::given::{Closures, Given, Way};
    let constant = |t: f64| if (t.ceil() as u32 + 5) % 7 > 3 && t > 1.0 { 4e5 } else { 0.01 };
    let f = |t, y: &[f64]| {
        let rate = constant(t) * (y[0] * y[0] - y[1]);
        vec![1.0 - 2.0 * rate - 0.1 * y[0], rate - y[1], y[1] - 0.01 * y[2]]
    };
    let jacobian = |t, y: &[f64]| {
        let k = constant(t);
        vec![-4.0 * k * y[0] - 0.1, 2.0 * k, 0.0, 2.0 * k * y[0], -k - 1.0, 0.0, 0.0, 1.0, -0.01]
    };
    let way = Way { given: Given::Products, method: rok::Method::Auto, path: rok::Path::Auto };
    let steps = steps_over_calls(&mut Closures::new(way, &f, &jacobian), &[1.0, 0.0, 0.0], 1e-9, 20);
    assert!(steps < 5000, "{steps}");
}
