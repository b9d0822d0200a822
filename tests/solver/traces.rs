//! Populations that spread into empty places. Any error that reaches those multiplies, however far it is below `atol`.
//!
//! With migration at the rate `c` and growth at no more than `r`, patch `i` holds at most `eʳᵗ·Σ (2ct)ᵐ/m!`, summed from `m = i`.

use crate::given::{Closures, Function, Given, Way};
use rok::{Method, Path};

const WITH_DEFAULTS: [Given; 4] = [Given::OnlyF, Given::Products, Given::Jacobian, Given::Preconditioner];

/// The Jacobian of a quadratic `f`, for which a central difference of any width is exact. Its zeros are exact too.
fn jacobian_of_quadratic(f: Function, y: &[f64]) -> Vec<f64> {
    let n = y.len();
    let mut rows = vec![0.0; n * n];
    for j in 0..n {
        let width = y[j].abs().max(1e-3);
        let at = |side: f64| {
            let mut shifted = y.to_vec();
            shifted[j] += side * width;
            f(0.0, &shifted)
        };
        let (above, below) = (at(1.0), at(-1.0));
        (0..n).for_each(|i| rows[i * n + j] = (above[i] - below[i]) / (2.0 * width));
    }
    rows
}

/// The first `patches` components are the population, which starts in the first of them.
#[track_caller]
fn check_invasion(f: Function, y0: &[f64], patches: usize, [migration, growth, t_end]: [f64; 3], atol: f64) {
    let jacobian = |_, y: &[f64]| jacobian_of_quadratic(f, y);
    for given in WITH_DEFAULTS {
        let way = Way { given, method: Method::Auto, path: Path::Auto };
        let mut y = y0.to_vec();
        let mut solver = way.solver(y.len(), 1e-5, atol, |_| {});
        solver.integrate(&mut Closures::new(way, f, &jacobian), &mut 0.0, t_end, &mut y).unwrap();

        // The sum is below twice its first term.
        let mut most = 2.0 * (growth * t_end).exp();
        for (i, population) in y[..patches].iter().enumerate() {
            assert!(population.abs() <= most + atol, "{given:?}: patch {i} has {population:e}, above {most:e}");
            most *= 2.0 * migration * t_end / (i + 1) as f64;
        }
        assert!(y[..patches].iter().sum::<f64>() > 0.01, "{given:?}: it has died out");
    }
}

fn second_difference(u: &[f64], i: usize) -> f64 {
    u[i.saturating_sub(1)] - 2.0 * u[i] + u[(i + 1).min(u.len() - 1)]
}

/// A fast variable that all patches share comes last, where an LU would exchange its row with theirs. The smallest `atol` has the
/// steps refined.
#[test]
fn logistic_patches_under_a_shared_pressure() {
    for (patches, atol) in [(7, 1e-9), (12, 1e-9), (12, 1e-18), (40, 1e-9)] {
        let migration = 2.7e-6;
        let f = |_, y: &[f64]| {
            let (u, pressure) = (&y[..patches], y[patches]);
            let of_patch = |i: usize| u[i] * (1.0 - 0.2 * pressure - u[i]) + migration * second_difference(u, i);
            let mean = u.iter().sum::<f64>() / patches as f64;
            (0..patches).map(of_patch).chain([170.0 * (mean - pressure)]).collect()
        };
        let mut y0 = vec![0.0; patches + 1];
        y0[0] = 1.0;
        check_invasion(&f, &y0, patches, [migration, 1.0, 50.0], atol);
    }
}

/// An epidemic on a square, from one corner. Those who carry it travel, and a pathogen follows their number within a short time.
/// Neither multiplies without the other.
#[test]
fn an_epidemic_with_a_short_lived_stage() {
    const SIDE: usize = 11;
    let (migration, t_end) = (2.76e-3, 30.0);
    let mut system = |_: f64, y: &[f64], f: &mut [f64]| {
        let carriers = |row: usize, column: usize| y[3 * (SIDE * row.min(SIDE - 1) + column.min(SIDE - 1)) + 1];
        for (cell, (u, f)) in y.chunks(3).zip(f.chunks_mut(3)).enumerate() {
            let (row, column) = (cell / SIDE, cell % SIDE);
            let before = carriers(row.saturating_sub(1), column) + carriers(row, column.saturating_sub(1));
            let after = carriers(row + 1, column) + carriers(row, column + 1);
            f[0] = -2.0 * u[0] * u[2];
            f[1] = -f[0] - u[1] + migration * (before + after - 4.0 * u[1]);
            f[2] = 715.0 * (u[1] - u[2]);
        }
    };
    let mut y0 = [1.0, 0.0, 0.0].repeat(SIDE * SIDE);
    y0[1] = 0.01;
    let y = crate::solve(&mut crate::solver(y0.len(), 1e-4, 1e-8, |_| {}), &mut system, &y0, t_end);
    for (cell, u) in y.chunks(3).enumerate() {
        // There are four neighbours here, and the growth rate is 1.
        let steps = 1..=cell / SIDE + cell % SIDE;
        let most = 0.02 * t_end.exp() * steps.map(|m| 4.0 * migration * t_end / m as f64).product::<f64>();
        assert!(u[1] >= -1e-8 && u[1] <= most + 1e-8, "cell {cell} has {:e}, and at most {most:e}", u[1]);
    }
    assert!(y[0] < 0.5, "it has not broken out");
}
