//! Networks that are hard to recover, from a `Fun` that shows the rates of its reactions and from one that hides them.

use super::derive::{Derived, derive_network};
use super::generated_code::ModelFunction;
use crate::base::{Error, Result};
use crate::chemistry::cells::Cell;
use crate::linalg::sparse::Rows;
use crate::problem::System;

/// From the concentrations and the rate constants, it writes `f` and the rates.
type Fun = fn(&[f64], &[f64], &mut [f64], &mut [f64]);

struct Model {
    fun: Fun,
    hides_rates: bool,
}

impl ModelFunction for Model {
    fn evaluate(&mut self, c: &[f64], k: &[f64], f: &mut [f64], rates: &mut [f64]) {
        (self.fun)(c, k, f, rates);
        if self.hides_rates {
            rates.fill(0.0);
        }
    }
}

fn derive_both_ways(fun: Fun, species: usize, fixed: usize, reactions: usize) -> [Result<Derived>; 2] {
    let n = species as u32;
    let full = Rows::from_sorted(species, (0..n * n).map(|at| (at / n, at % n))).unwrap();
    [false, true]
        .map(|hides_rates| derive_network(&mut Model { fun, hides_rates }, species, fixed, reactions, Some(&full)))
}

#[track_caller]
fn assert_recovered(fun: Fun, species: usize, c: &[f64], k: &[f64]) {
    let mut theirs = vec![0.0; species];
    fun(c, k, &mut theirs, &mut vec![0.0; k.len()]);
    for derived in derive_both_ways(fun, species, c.len() - species, k.len()) {
        let mut cell = Cell::new(&derived.unwrap().network).unwrap();
        let mut ours = vec![0.0; species];
        cell.set_rates(k, &c[species..]).unwrap();
        cell.rhs(0.0, &c[..species], &mut ours).unwrap();
        (0..species)
            .for_each(|i| assert!((ours[i] - theirs[i]).abs() <= 1e-13 * theirs[i].abs(), "{ours:?} {theirs:?}"));
    }
}

/// Literal reactions whose reactants overlap in every way, among ordinary ones.
fn overlapping(c: &[f64], substrate: f64, k: &[f64], f: &mut [f64], a: &mut [f64]) {
    let literal =
        [1e3 * c[0], 1e-12 * c[0] * c[1], 3e-11 * c[0] * c[0], 2e-12 * c[1] * c[0], 5.0, 1e-33 * c[1] * c[1] * c[3]];
    a[..6].copy_from_slice(&literal);
    a[6..].copy_from_slice(&[k[6] * substrate * c[3], k[7] * c[0] * c[0] * c[1]]);
    f[0] = -a[0] - a[1] - 2.0 * a[2] - a[3] + 0.37 * a[6] - 2.0 * a[7];
    f[1] = a[0] - a[1] - a[3] + a[4] - 2.0 * a[5] - 1.11 * a[7];
    f[2] = a[1] + 0.5 * a[2] + a[5] - a[6];
}

#[test]
fn literal_constants_are_recovered_whatever_the_caller_passes_for_them() {
    let k = [9.0, 0.0, 9.0, 0.0, 9.0, 0.0, 1e-12, 1e-25];
    assert_recovered(|c, k, f, a| overlapping(c, c[2], k, f, a), 3, &[2e13, 7e14, 3e9, 2e19], &k);
}

#[test]
fn a_small_yield_beside_a_fast_equilibrium_is_kept() {
    let fun: Fun = |c, _, f, a| {
        a.copy_from_slice(&[1e10 * c[0], 1e10 * c[1], 1e-5 * c[0], 1e6 * c[2]]);
        f.copy_from_slice(&[-a[0] + a[1] - a[2], a[0] - a[1], a[2] - a[3], a[3]]);
    };
    assert_recovered(fun, 4, &[1e12, 0.0, 0.0, 0.0], &[0.0; 4]);
}

#[test]
fn only_the_model_s_own_reactions_have_budgets() {
    let has_budgets =
        |fun, reactions| derive_both_ways(fun, 3, 1, reactions).map(|found| found.unwrap().has_own_reactions);
    assert_eq!(has_budgets(|c, k, f, a| overlapping(c, c[2], k, f, a), 8), [true, false]);
    let plain: Fun = |c, k, f, a| {
        a[0] = k[0] * c[0] * c[3];
        f.copy_from_slice(&[-a[0], a[0], 0.0]);
    };
    assert_eq!(has_budgets(plain, 1), [true, true]);
}

#[test]
fn other_rate_laws_are_refused() {
    for refusal in derive_both_ways(|c, k, f, a| overlapping(c, c[2] / (1.0 + c[2]), k, f, a), 3, 1, 8) {
        assert!(matches!(refusal, Err(Error::NotMassAction { index: 6, .. })));
    }
}

#[test]
fn a_term_that_belongs_to_no_reaction_fails_the_verification() {
    let tampered: Fun = |c, k, f, a| {
        a[0] = k[0] * c[0];
        f.copy_from_slice(&[-a[0], a[0] - 1e-5 * c[1]]);
    };
    for refusal in derive_both_ways(tampered, 2, 0, 1) {
        assert!(matches!(refusal, Err(Error::NotMassAction { index: 1, .. })));
    }
}
