//! The Rust API, as a user meets it.

mod accuracy;
mod box_models;
mod cells;
mod chemistry;
mod compiled;
mod controls;
mod distributed;
mod drift;
mod events;
mod failures;
mod forcing;
mod given;
mod grids;
mod hard_problems;
mod instruction_sets;
mod jacobians;
mod kinetics;
mod large_systems;
mod order;
mod outputs;
mod preconditioners;
mod properties;
mod reactors;
mod real_cells;
mod real_days;
mod sensitivities;
mod soak;
mod stability;
mod structure;
mod traces;
mod traps;
mod unseen;
mod ways;

use problems::standard::Problem;
use rok::{Layout, Method, Options, Path, Pattern, Solver, System};

const KRYLOV_METHODS: [Method; 5] = [Method::Rok4a, Method::Rok4b, Method::Rok4e, Method::Rok4s, Method::Exp4k];

fn exact_methods() -> impl Iterator<Item = Method> {
    Method::ALL.iter().copied().filter(|&method| method != Method::Exp4k)
}

fn solver(n: usize, rtol: f64, atol: f64, configure: impl FnOnce(&mut Options)) -> Solver {
    let mut solver = Solver::new(n).unwrap();
    solver.settings().set_tolerances(rtol, atol).unwrap();
    solver.settings().update(configure).unwrap();
    solver
}

/// The state at `t_end`, from `y0` at 0.
fn solve(solver: &mut Solver, system: &mut impl System, y0: &[f64], t_end: f64) -> Vec<f64> {
    let (mut t, mut y) = (0.0, y0.to_vec());
    solver.integrate(system, &mut t, t_end, &mut y).unwrap();
    assert_eq!(t, t_end);
    y
}

/// The final state and the solver. The exact path gets the problem's dense Jacobian.
fn solve_problem(problem: &mut Problem, rtol: f64, configure: impl FnOnce(&mut Options)) -> (Vec<f64>, Solver) {
    let (y0, t_end) = (problem.y0.clone(), problem.t_end);
    let mut solver = solver(y0.len(), rtol, rtol * problem.atol_ratio, configure);
    if solver.settings().options().path == Path::Exact {
        solver.set_jacobian(Some(Pattern::dense(y0.len(), Layout::ColumnMajor).unwrap())).unwrap();
    }
    (solve(&mut solver, problem, &y0, t_end), solver)
}

#[track_caller]
fn assert_within(problem: &mut Problem, rtol: f64, tolerances: f64, configure: impl FnOnce(&mut Options)) {
    let (y, mut solver) = solve_problem(problem, rtol, configure);
    let error = problem.error_in_tolerances(&y, rtol);
    assert!(
        error <= tolerances,
        "{} at {rtol:e}: {error:.1} tolerances with {:?}",
        problem.name,
        solver.settings().options()
    );
}
