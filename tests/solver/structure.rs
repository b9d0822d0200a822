//! The structure of a Jacobian: given without values, given as a band, or guessed. All solutions are known.

use crate::given::tolerances_off;
use crate::{solve, solver};
use problems::soak::{Case, Clock, Given, Law, Model, Shape};
use rok::{Error, Method, Outcome, Path, Pattern, Stat, Stats, System};
use std::f64::consts::PI;

const POINTS: usize = 600;

/// Stiff diffusion with a reaction. `stride` is the distance between neighbours in the state.
fn rod(stride: usize) -> Model {
    let mut model = Model::new("rod", vec![0.0; POINTS], 2.0);
    for i in 0..POINTS {
        model.add(5.0, Law::Of(i, Shape::Cube, 0.0), &[(i, -1.0)]);
        if i >= stride {
            model.connect(1e6, i - stride, i, Shape::Linear);
        }
    }
    model
}

/// Solves for a manufactured solution. Nearly every step must take an LU, without a dense Jacobian's evaluations.
#[track_caller]
fn check(model: &Model, given: Given) -> Stats {
    let case = Case::of(model.clone().manufacture(), 0.0, 1e-7, 1e-9, given);
    let outcome = case.solve(u64::MAX);
    let error = case.error(&outcome.states.unwrap(), &case.exact_states().unwrap());
    let stats = outcome.stats;
    let evaluations = stats[Stat::RhsEvals] + stats[Stat::JvpEvals];
    assert!(error <= 10.0, "{case}: {error:.1} tolerances");
    assert!(stats[Stat::Steps] < 400 && 5 * stats[Stat::KrylovSteps] < stats[Stat::Steps], "{case}: {stats:?}");
    assert!(evaluations < 70 * stats[Stat::Steps], "{case}: {stats:?}");
    stats
}

#[test]
fn a_band_that_is_given_or_guessed() {
    for stride in [1, 3, 12] {
        for given in [Given::Bandwidth, Given::Pattern] {
            assert_eq!(check(&rod(stride), given)[Stat::KrylovSteps], 0);
        }
        check(&rod(stride), Given::OnlyF);
        check(&rod(stride), Given::Products);
    }
}

#[test]
fn one_entry_far_from_the_diagonal() {
    for (row, column, rate) in [(17, 444, 1e5), (599, 0, 30.0), (300, 303, 1e7), (100, 400, 1e3)] {
        let mut model = rod(1);
        model.add(rate, Law::OfDifference(column, row, Shape::Linear), &[(row, 1.0)]);
        for given in [Given::OnlyF, Given::Products, Given::TridiagonalBand] {
            check(&model, given);
        }
    }
}

/// The two rows of a link are suspect together, whichever colours its columns have.
#[test]
fn one_link_between_far_points() {
    for (a, b) in [(0, POINTS - 1), (85, 300), (85, 301), (85, 302)] {
        let mut model = rod(1);
        model.connect(1e7, a, b, Shape::Linear);
        for given in [Given::OnlyF, Given::Products, Given::TridiagonalBand] {
            check(&model, given);
        }
    }
}

#[test]
fn a_coupling_that_appears_late() {
    let mut model = rod(1);
    for i in 200..260 {
        let flux = Law::OfDifference(i, i + 300, Shape::Linear);
        model.add_timed(1e4, Clock::Switch { at: 1.3, is_on_before: false }, flux, &[(i, -1.0), (i + 300, 1.0)]);
    }
    for given in [Given::OnlyF, Given::Products, Given::TridiagonalBand] {
        check(&model, given);
    }
}

/// `yᵢ′ = k·(yᵢ₋₂ − yᵢ)`, with its Jacobian as a band of two diagonals below and one above.
struct Chain;
const RATE: f64 = 4.0;

impl System for Chain {
    fn rhs(&mut self, _: f64, y: &[f64], dydt: &mut [f64]) -> Outcome {
        (0..y.len()).for_each(|i| dydt[i] = RATE * (i.checked_sub(2).map_or(0.0, |j| y[j]) - y[i]));
        Ok(())
    }

    fn jacobian(&mut self, _: f64, y: &[f64], values: &mut [f64]) -> Option<Outcome> {
        for (j, column) in values.chunks_mut(4).enumerate() {
            for (place, value) in [0.0, -RATE, 0.0, RATE].into_iter().enumerate() {
                column[place] = if (1..=y.len()).contains(&(j + place)) { value } else { f64::NAN };
            }
        }
        Some(Ok(()))
    }
}

#[test]
fn a_banded_jacobian_serves_both_paths_and_its_corners_are_not_read() {
    for (n, path) in [(30, Path::Exact), (30, Path::Krylov), (300, Path::Exact), (300, Path::Krylov)] {
        let mut y0 = vec![0.0; n];
        y0[0] = 1.0;
        let mut exact: Vec<f64> = y0.iter().map(|y| y * (-RATE).exp()).collect();
        (2..n).step_by(2).for_each(|i| exact[i] = exact[i - 2] * RATE / (i / 2) as f64);
        let mut solver = solver(n, 1e-6, 1e-9, |o| o.path = path);
        solver.set_jacobian(Some(Pattern::banded(n, 2, 1).unwrap())).unwrap();
        assert!(tolerances_off(&solve(&mut solver, &mut Chain, &y0, 1.0), &exact, 1e-6, 1e-9) <= 10.0);
        assert!(solver.stats()[Stat::Steps] < 200 && solver.last_path() == path);
    }
}

#[test]
fn a_structure_lets_only_f_take_the_methods_of_the_exact_path() {
    let mut solver = solver(3, 1e-6, 1e-9, |o| o.method = Method::Rodas4);
    solver.set_structure(Some(Pattern::banded(3, 2, 0).unwrap())).unwrap();
    let y = solve(&mut solver, &mut Chain, &[1.0, 0.0, 0.0], 1.0);
    assert!(tolerances_off(&y, &[1.0, 0.0, RATE].map(|y| y * (-RATE).exp()), 1e-6, 1e-9) <= 10.0);
    assert_eq!(solver.last_path(), Path::Exact);
    assert!(matches!(Pattern::banded(3, 3, 0), Err(Error::Size { .. })));
    assert!(solver.set_structure(Pattern::banded(4, 1, 1).ok()).is_err());
}

/// Heat on a line, with `sin 5t` at its left end and 0 at its right.
struct DrivenRod;

impl DrivenRod {
    fn diffuse(left: f64, y: &[f64], out: &mut [f64]) {
        let rate = ((y.len() + 1) * (y.len() + 1)) as f64;
        for (i, out) in out.iter_mut().enumerate() {
            *out = rate * (i.checked_sub(1).map_or(left, |j| y[j]) - 2.0 * y[i] + y.get(i + 1).unwrap_or(&0.0));
        }
    }
}

impl System for DrivenRod {
    fn rhs(&mut self, t: f64, y: &[f64], dydt: &mut [f64]) -> Outcome {
        Self::diffuse((5.0 * t).sin(), y, dydt);
        Ok(())
    }

    fn jvp(&mut self, _: f64, _: &[f64], v: &[f64], jv: &mut [f64]) -> Option<Outcome> {
        Self::diffuse(0.0, v, jv);
        Some(Ok(()))
    }
}

#[test]
fn a_long_run_with_products_does_not_stall_where_a_band_lu_is_trivial() {
    const N: usize = 1100;
    const T_END: f64 = 1000.0;
    let cells = (N + 1) as f64;
    let mode = |k: usize, i: usize| (PI * (k * (i + 1)) as f64 / cells).sin();
    let amplitude = |k: usize| {
        let decay = (2.0 * cells * (0.5 * PI * k as f64 / cells).sin()).powi(2);
        2.0 * cells * mode(k, 0) * (decay * (5.0 * T_END).sin() - 5.0 * (5.0 * T_END).cos()) / (decay * decay + 25.0)
    };
    let amplitudes: Vec<f64> = (1..=N).map(amplitude).collect();
    let exact: Vec<f64> = (0..N).map(|i| (1..=N).map(|k| amplitudes[k - 1] * mode(k, i)).sum()).collect();
    let y = solve(&mut solver(N, 1e-4, 1e-4, |_| {}), &mut DrivenRod, &[0.0; N], T_END);
    assert!(tolerances_off(&y, &exact, 1e-4, 1e-4) <= 10.0);
}
