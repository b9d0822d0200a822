//! The paper's Theorems 1 and 2 and its corollary, against `rᵢ = kᵢ − hFᵢ − hJ Σ γᵢⱼkⱼ` computed directly.
//! The stages `kᵢ` are recovered from nothing but the arguments that `f` was given, and the result.

use super::storage::Solver;
use crate::base::{Method, Stat};
use crate::method::tableau_of;
use crate::problem::{Basis, Options, Outcome, System};
use ndarray::{Array1, ArrayView1};

const N: usize = 120;
const H: f64 = 0.05;

/// A reaction-diffusion-advection chain that remembers every `(y, f(y))`.
#[derive(Default)]
struct Chain(Vec<(Array1<f64>, Array1<f64>)>);

fn transport(v: ArrayView1<f64>) -> Array1<f64> {
    Array1::from_shape_fn(N, |i| 900.0 * v[(i + 1) % N] - 2000.0 * v[i] + 1100.0 * v[(i + N - 1) % N])
}

fn jacobian_times(y: ArrayView1<f64>, v: ArrayView1<f64>) -> Array1<f64> {
    transport(v) - 3.0 * &y * y * v
}

impl System for Chain {
    fn rhs(&mut self, _: f64, y: &[f64], dydt: &mut [f64]) -> Outcome {
        let y = ArrayView1::from(y);
        let f = transport(y) - &y * &y * y;
        dydt.copy_from_slice(f.as_slice().unwrap());
        self.0.push((y.to_owned(), f));
        Ok(())
    }

    fn jvp(&mut self, _: f64, y: &[f64], v: &[f64], jv: &mut [f64]) -> Option<Outcome> {
        jv.copy_from_slice(jacobian_times(y.into(), v.into()).as_slice().unwrap());
        Some(Ok(()))
    }
}

/// Takes one step of ROK4a with `atol = 1`, and returns the solver and the 2-norm of each direct residual.
fn step(configure: impl FnOnce(&mut Options)) -> (Solver, Vec<f64>) {
    let mut solver = Solver::new(N).unwrap();
    solver.settings().set_tolerances(0.0, 1.0).unwrap();
    let common = |o: &mut Options| {
        o.method = Method::Rok4a;
        o.fixed_step = H;
        o.autonomous = true;
        o.record_residuals = true;
        o.residual_guard = false;
        configure(o);
    };
    solver.settings().update(common).unwrap();
    let mut y: Vec<f64> = (0..N).map(|i| 1.0 + (0.37 * (i * i) as f64).sin()).collect();
    let mut chain = Chain::default();
    solver.integrate(&mut chain, &mut 0.0, H, &mut y).unwrap();

    let tableau = tableau_of(Method::Rok4a).unwrap();
    let form = &tableau.plain;
    let y0 = &chain.0[0].0;
    let sum =
        |weights: &[f64], k: &[Array1<f64>]| k.iter().zip(weights).fold(Array1::zeros(N), |sum, (k, w)| sum + *w * k);
    let mut k = Vec::new();
    let mut norms = Vec::new();
    for i in 0..4 {
        let (next, weights) =
            if i < 3 { (chain.0[i + 1].0.clone(), &form.argument[i + 1]) } else { (y.clone().into(), &form.solution) };
        k.push((next - y0 - sum(weights, &k)) / weights[i]);
        let coupled = sum(&form.coupling[i], &k) + tableau.gamma * &k[i];
        let residual = &k[i] - H * &chain.0[i].1 - H * jacobian_times(y0.view(), coupled.view());
        norms.push(residual.dot(&residual).sqrt());
    }
    (solver, norms)
}

#[test]
fn the_formulas_give_the_residual_of_every_stage() {
    for (extension, scaling, dim) in [(false, false, 4), (false, true, 9), (true, false, 4), (true, true, 9)] {
        let (solver, direct) = step(|o| (o.extension, o.scaling, o.basis) = (extension, scaling, Basis::Fixed(dim)));
        assert_eq!(solver.stage_residuals().len(), 4);
        for (formula, direct) in solver.stage_residuals().iter().zip(direct) {
            assert!(direct > 1e-2);
            assert!(
                (formula * (N as f64).sqrt() / direct - 1.0).abs() < 1e-8,
                "extension {extension}: {formula} {direct}"
            );
        }
    }
}

#[test]
fn algorithm_2_stops_at_the_first_test_index_whose_true_residual_passes() {
    let mut largest = 0;
    for residual_tol in [1.0, 1e-2, 1e-5] {
        let paper = |basis| move |o: &mut Options| (o.extension, o.scaling, o.basis) = (false, false, basis);
        let passes = |&dim: &usize| step(paper(Basis::Fixed(dim))).1[0] <= residual_tol;
        let expected = [4, 6, 8, 11, 15, 20, 27, 36, 48, 64, 85, 113].into_iter().find(passes).unwrap();
        let (solver, _) = step(paper(Basis::Adaptive { max_dim: N, residual_tol }));
        assert_eq!(solver.stats()[Stat::BasisLast], expected as u64);
        largest = expected;
    }
    assert!(largest > 48, "the test indices past the paper's list were not reached");
}
