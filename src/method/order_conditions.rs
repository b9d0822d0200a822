//! Expands one step of each tableau in powers of `h` and compares it with the exact solution.

use super::catalogue::{keeps_order_on_a_basis, tableau_of};
use super::tableau::{Phi, Tableau, Weights};
use crate::base::Method;

/// Coefficients of the elementary differentials up to order 4:
/// `f`, `Jf`, `f″(f,f)`, `JJf`, `f‴(f,f,f)`, `f″(Jf,f)`, `JJJf`, `J f″(f,f)` and `A f″(f,f)`.
/// A Krylov matrix has `Aᵏf = Jᵏf` for `k ≤ 3`, so only the last tells `A` from `J`.
type Series = [f64; 9];

const ORDERS: [u32; 9] = [1, 2, 3, 3, 4, 4, 4, 4, 4];
const EXACT: Series = [1.0, 0.5, 1.0 / 6.0, 1.0 / 6.0, 1.0 / 24.0, 0.125, 1.0 / 24.0, 1.0 / 24.0, 0.0];

fn h_times_f(d: Series) -> Series {
    [1.0, d[0], d[0] * d[0] / 2.0, d[1], d[0].powi(3) / 6.0, d[0] * d[1], d[3], d[2], 0.0]
}

fn h_times_a(d: Series) -> Series {
    [0.0, d[0], 0.0, d[1], 0.0, 0.0, d[3], 0.0, d[2]]
}

fn weighted(weights: &[f64], terms: &[Series]) -> Series {
    std::array::from_fn(|tree| weights.iter().zip(terms).map(|(weight, term)| weight * term[tree]).sum())
}

fn stages(tableau: &Tableau) -> Vec<Series> {
    let g = tableau.gamma;
    let taylor = match tableau.phi {
        Phi::Rosenbrock => [1.0, g, g * g, g.powi(3)],
        Phi::Exponential => [1.0, g / 2.0, g * g / 6.0, g.powi(3) / 24.0],
    };
    let mut k = Vec::new();
    for i in 0..tableau.stages {
        let f = h_times_f(weighted(&tableau.plain.argument[i], &k));
        let rhs = weighted(&[1.0, 1.0], &[f, h_times_a(weighted(&tableau.plain.coupling[i], &k))]);
        let powers: Vec<_> = std::iter::successors(Some(rhs), |&term| Some(h_times_a(term))).take(4).collect();
        k.push(weighted(&taylor, &powers));
    }
    k
}

fn order(tableau: &Tableau, weights: &Weights, exact_jacobian: bool) -> u32 {
    let mut step = weighted(weights, &stages(tableau));
    if exact_jacobian {
        step[7] += std::mem::take(&mut step[8]);
    }
    (0..9).find(|&tree| (step[tree] - EXACT[tree]).abs() > 1e-12).map_or(4, |tree| ORDERS[tree] - 1)
}

#[test]
fn every_method_and_its_embedded_method_have_their_orders() {
    for method in Method::ALL {
        let tableau = tableau_of(*method).unwrap();
        let embedded = std::array::from_fn(|j| tableau.plain.solution[j] - tableau.plain.error[j]);
        assert_eq!(order(tableau, &tableau.plain.solution, true), tableau.order, "{method}");
        let orders_less = if *method == Method::Rodas31 { 2 } else { 1 };
        assert_eq!(order(tableau, &embedded, true), tableau.order - orders_less, "{method}, embedded");
    }
}

#[test]
fn the_explicit_pair_has_the_orders_4_and_3() {
    let tableau = &super::coefficients::EXPLICIT;
    let embedded = std::array::from_fn(|j| tableau.plain.solution[j] - tableau.plain.error[j]);
    assert_eq!([order(tableau, &tableau.plain.solution, false), order(tableau, &embedded, false)], [4, 3]);
}

#[test]
fn the_krylov_path_takes_exactly_the_methods_that_keep_their_order() {
    for method in Method::ALL {
        let tableau = tableau_of(*method).unwrap();
        let keeps_order = order(tableau, &tableau.plain.solution, false) == tableau.order;
        assert_eq!(keeps_order_on_a_basis(*method), keeps_order, "{method}");
    }
}

#[test]
fn no_error_estimate_vanishes_on_linear_problems() {
    for method in Method::ALL {
        let tableau = tableau_of(*method).unwrap();
        let linear_tree = [0, 1, 3, 6][tableau.order as usize - 1];
        let estimate = weighted(&tableau.plain.error, &stages(tableau))[linear_tree];
        assert!(estimate.abs() > 1e-3, "{method}: {estimate}");
    }
}

#[test]
fn every_slope_has_the_order_of_the_embedded_method() {
    for method in Method::ALL {
        let tableau = tableau_of(*method).unwrap();
        let mut slope = weighted(&tableau.plain.slope, &stages(tableau));
        slope[0] += tableau.slope_of_start;
        for tree in (0..9).filter(|&tree| ORDERS[tree] < tableau.order) {
            assert!((slope[tree] - h_times_f(EXACT)[tree]).abs() < 1e-12, "{method}, tree {tree}");
        }
    }
}
