//! Systems large enough for the defaults of their own, and for an incomplete basis.

use crate::{KRYLOV_METHODS, solve, solver};
use problems::pde::{Pde, ReactionDiffusion};
use problems::{relative_error, runge_kutta};
use rok::{Outcome, Stat, System};

const SIDE: usize = 128;
const UNKNOWNS: usize = SIDE * SIDE;

#[test]
fn every_method_follows_the_reference_whatever_is_said_of_symmetry() {
    for problem in [ReactionDiffusion::advection(SIDE), ReactionDiffusion::allen_cahn(SIDE, 0.02)] {
        let mut problem: &dyn Pde = &problem;
        let (y0, t_end) = (problem.initial_state(), problem.t_end());
        let reference = runge_kutta(&mut problem, &y0, 0.0, t_end, 2000);
        for method in KRYLOV_METHODS {
            for (tolerance, symmetric) in [(1e-4, false), (1e-5, true), (1e-7, false)] {
                let mut solver = solver(UNKNOWNS, tolerance, tolerance, |o| {
                    (o.method, o.autonomous, o.symmetric) = (method, true, symmetric)
                });
                let error = relative_error(&solve(&mut solver, &mut problem, &y0, t_end), &reference);
                // The front of the advection problem magnifies errors.
                let growth = if t_end < 0.1 { 3.0 } else { 1.0 };
                assert!(error < 10.0 * growth * tolerance, "{method} at {tolerance:e}: {error:e}");
            }
        }
    }
}

/// `yᵢ' = −rateᵢ·(yᵢ³ + yᵢ − g³ − g) + g'`, whose solution from 0 is `g = sin t`.
struct Driven(Vec<f64>);

impl System for Driven {
    fn rhs(&mut self, t: f64, y: &[f64], dydt: &mut [f64]) -> Outcome {
        let (g, slope) = t.sin_cos();
        for (i, rate) in self.0.iter().enumerate() {
            dydt[i] = slope - rate * (y[i].powi(3) + y[i] - g.powi(3) - g);
        }
        Ok(())
    }

    fn jvp(&mut self, _: f64, y: &[f64], v: &[f64], jv: &mut [f64]) -> Option<Outcome> {
        for (i, rate) in self.0.iter().enumerate() {
            jv[i] = -rate * (3.0 * y[i] * y[i] + 1.0) * v[i];
        }
        Some(Ok(()))
    }
}

#[test]
fn a_driven_system_is_followed_with_rates_that_are_spread_or_isolated() {
    let spread: fn(usize) -> f64 = |i| 1.0 + 0.1 * i as f64;
    let isolated: fn(usize) -> f64 = |i| 100f64.powi(i as i32 % 5);
    for rate in [spread, isolated] {
        for tolerance in [1e-3, 1e-6] {
            let mut solver = solver(UNKNOWNS, tolerance, tolerance, |_| {});
            let y = solve(&mut solver, &mut Driven((0..UNKNOWNS).map(rate).collect()), &[0.0; UNKNOWNS], 2.0);
            let error = relative_error(&y, &[2f64.sin(); UNKNOWNS]);
            let products = solver.stats()[Stat::JvpEvals];
            assert!(error < 10.0 * tolerance && products < 10_000, "{error:e} after {products} products");
        }
    }
}

/// Pairs with `x' = cos(s) − k·max(x, 0)` and `s' = 1`, or the symmetric `x' = s − k·max(x, 0)` and `s' = x − 1 − s`.
struct Kinks {
    symmetric: bool,
}

const STIFFNESS: f64 = 1e9;

impl System for Kinks {
    fn rhs(&mut self, _: f64, y: &[f64], dydt: &mut [f64]) -> Outcome {
        for (y, dydt) in y.chunks(2).zip(dydt.chunks_mut(2)) {
            dydt[0] = if self.symmetric { y[1] } else { y[1].cos() } - STIFFNESS * y[0].max(0.0);
            dydt[1] = if self.symmetric { y[0] - 1.0 - y[1] } else { 1.0 };
        }
        Ok(())
    }

    fn jvp(&mut self, _: f64, y: &[f64], v: &[f64], jv: &mut [f64]) -> Option<Outcome> {
        for ((y, v), jv) in y.chunks(2).zip(v.chunks(2)).zip(jv.chunks_mut(2)) {
            let rate = if y[0] > 0.0 { STIFFNESS } else { 0.0 };
            jv[0] = if self.symmetric { v[1] } else { -y[1].sin() * v[1] } - rate * v[0];
            jv[1] = if self.symmetric { v[0] - v[1] } else { 0.0 };
        }
        Some(Ok(()))
    }
}

#[test]
fn stiffness_that_ends_at_a_kink_is_seen() {
    let (growth, decay) = ((5f64.sqrt() - 1.0) / 2.0, (-5f64.sqrt() - 1.0) / 2.0);
    for unknowns in [5000, UNKNOWNS] {
        for (symmetric, start) in [(false, 0.05), (false, 0.3), (true, 0.5), (true, 3.0)] {
            let free = 4.0 - f64::ln_1p(start);
            let exact = match symmetric {
                true => 1.0 + (decay * (growth * free).exp() - growth * (decay * free).exp()) / (growth - decay),
                false => (4.0 + start).sin() - 1.0,
            };
            for rtol in [1e-4, 1e-6] {
                let mut solver = solver(unknowns, rtol, 1e-3 * rtol, |o| o.autonomous = true);
                let y = solve(&mut solver, &mut Kinks { symmetric }, &[0.0, start].repeat(unknowns / 2), 4.0);
                assert!((y[0] / exact - 1.0).abs() < 10.0 * rtol, "{unknowns}, {start}, {rtol:e}: {}", y[0]);
            }
        }
    }
}
