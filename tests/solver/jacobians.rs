//! Patterns, the choice of path, and the exact path's pivots.

use crate::{solve, solver};
use problems::{relative_error, standard};
use rok::{Basis, Error, Layout, Method, Outcome, Path, Pattern, Stat, System};

/// `y' = Ay`, with `A` given by its entries.
pub struct Linear(pub Vec<(usize, usize, f64)>);

impl Linear {
    pub fn pattern(&self, n: usize, base: i32) -> Pattern {
        let (rows, columns): (Vec<_>, Vec<_>) =
            self.0.iter().map(|&(i, j, _)| (i as i32 + base, j as i32 + base)).unzip();
        Pattern::from_coordinates(n, &rows, &columns, base).unwrap()
    }
}

impl System for Linear {
    fn rhs(&mut self, _: f64, y: &[f64], dydt: &mut [f64]) -> Outcome {
        dydt.fill(0.0);
        self.0.iter().for_each(|&(i, j, value)| dydt[i] += value * y[j]);
        Ok(())
    }

    fn jacobian(&mut self, _: f64, _: &[f64], values: &mut [f64]) -> Option<Outcome> {
        values.iter_mut().zip(&self.0).for_each(|(value, entry)| *value = entry.2);
        Some(Ok(()))
    }
}

#[test]
fn every_form_of_a_jacobian_serves_both_paths() {
    let by_rows = vec![(0, 0, -1e4), (0, 1, 0.0), (1, 0, 1e4), (1, 1, -1.0)];
    let by_columns = vec![(0, 0, -1e4), (1, 0, 1e4), (0, 1, 0.0), (1, 1, -1.0)];
    let shuffled = vec![(1, 1, -1.0), (0, 0, -1e4), (1, 0, 1e4)];
    for path in [Path::Exact, Path::Krylov] {
        for (pattern, entries) in [
            (Pattern::dense(2, Layout::RowMajor).unwrap(), &by_rows),
            (Pattern::dense(2, Layout::ColumnMajor).unwrap(), &by_columns),
            (Pattern::from_compressed_rows(2, &[0, 2, 4], &[0, 1, 0, 1], 0).unwrap(), &by_rows),
            (Pattern::from_compressed_rows(2, &[1, 3, 5], &[1, 2, 1, 2], 1).unwrap(), &by_rows),
            (Linear(shuffled.clone()).pattern(2, 1), &shuffled),
        ] {
            let mut solver = solver(2, 1e-7, 1e-10, |o| (o.path, o.autonomous) = (path, true));
            solver.set_jacobian(Some(pattern)).unwrap();
            let y = solve(&mut solver, &mut Linear(entries.clone()), &[1.0, 0.0], 1.0);
            assert!((y[1] - (-1f64).exp() * 1e4 / 9999.0).abs() < 1e-6, "{y:?}");
            let stats = solver.stats();
            assert_eq!((solver.last_path(), stats[Stat::JacobianEvals]), (path, stats[Stat::Steps]));
            assert!(
                stats[Stat::Steps] < 400
                    && stats[Stat::RhsEvals] <= 6 * (stats[Stat::Steps] + stats[Stat::RejectedSteps])
            );
        }
    }
}

#[test]
fn malformed_patterns_are_refused_with_the_offending_index() {
    let at = |pattern: rok::Result<Pattern>| match pattern {
        Err(Error::Pattern { array, index, .. }) => (array, index),
        other => panic!("{other:?}"),
    };
    assert_eq!(at(Pattern::from_coordinates(3, &[0, 3], &[0, 0], 0)), ("rows", 1));
    assert_eq!(at(Pattern::from_coordinates(3, &[1, 2, 3], &[1, 2, 0], 1)), ("columns", 2));
    assert_eq!(at(Pattern::from_coordinates(3, &[0, 1, 0], &[2, 1, 2], 0)), ("columns", 2));
    assert_eq!(at(Pattern::from_coordinates(3, &[i32::MIN], &[1], 1)), ("rows", 0));
    assert_eq!(at(Pattern::from_compressed_rows(2, &[1, 2, 3], &[0, 1], 0)), ("row_starts", 0));
    assert_eq!(at(Pattern::from_compressed_rows(2, &[0, 2, 1], &[0], 0)), ("row_starts", 2));
    assert!(matches!(Pattern::from_coordinates(3, &[0], &[0], 2), Err(Error::Option { .. })));
    assert!(matches!(Pattern::dense(1 << 20, Layout::RowMajor), Err(Error::Size { .. })));
}

#[test]
fn a_zero_pivot_shrinks_the_step() {
    for pattern in [Linear(vec![(0, 0, 0.0)]).pattern(1, 0), Pattern::dense(1, Layout::RowMajor).unwrap()] {
        // With γ = 1/2 and h = 1, the stage matrix of y' = 2y is exactly singular.
        let mut solver = solver(1, 1e-6, 1e-9, |o| (o.method, o.initial_step) = (Method::Rodas3, 1.0));
        solver.set_jacobian(Some(pattern)).unwrap();
        let y = solve(&mut solver, &mut Linear(vec![(0, 0, 2.0)]), &[1.0], 1.0);
        assert!(
            (y[0] / 2f64.exp() - 1.0).abs() < 1e-4 && solver.stats()[Stat::BadPivots] == 1,
            "{y:?} {:?}",
            solver.stats()
        );
    }
}

#[test]
fn a_fast_growing_mode_is_never_damped_but_an_absent_one_costs_nothing() {
    let mut system = Linear(vec![(0, 0, -1e-3), (1, 1, 1e3)]);
    let mut solver = solver(2, 1e-1, 1e-9, |o| o.initial_step = 0.5);
    solver.set_jacobian(Some(system.pattern(2, 0))).unwrap();
    assert!(solve(&mut solver, &mut system, &[1.0, 1.0], 0.5)[1] > 1e200);
    solver.reset();
    assert_eq!(solve(&mut solver, &mut system, &[1.0, 0.0], 100.0)[1], 0.0);
    assert!(solver.stats()[Stat::Steps] < 10);
}

/// The Laplacian of a periodic grid with these sides.
fn laplacian(sides: &[usize]) -> Linear {
    let (n, mut entries, mut stride) = (sides.iter().product::<usize>(), Vec::new(), 1);
    entries.extend((0..n).map(|i| (i, i, -2.0 * sides.len() as f64)));
    for side in sides {
        let shifted = |i: usize, by: usize| i - i / stride % side * stride + (i / stride + by) % side * stride;
        entries.extend((0..n).flat_map(|i| [1, side - 1].map(|by| (i, shifted(i, by), 1.0))));
        stride *= side;
    }
    Linear(entries)
}

#[test]
fn the_automatic_path_is_exact_when_the_lu_is_cheap_and_krylov_when_it_is_not() {
    // The first is large enough to need 32-bit indices.
    for (sides, expected) in [(&[30_000][..], Path::Exact), (&[14, 14, 14], Path::Krylov)] {
        let (mut system, n) = (laplacian(sides), sides.iter().product());
        let angle = std::f64::consts::TAU * (sides[0] / 3) as f64 / sides[0] as f64;
        let wave: Vec<f64> = (0..n).map(|i| (angle * i as f64).sin()).collect();
        let exact: Vec<f64> = wave.iter().map(|y| y * (2.0 * angle.cos() - 2.0).exp()).collect();
        let mut solver = solver(n, 1e-5, 1e-7, |_| {});
        solver.set_jacobian(Some(system.pattern(n, 0))).unwrap();
        assert!(relative_error(&solve(&mut solver, &mut system, &wave, 1.0), &exact) < 1e-4);
        assert_eq!(solver.last_path(), expected);
    }
}

#[test]
fn a_krylov_path_that_was_asked_for_is_kept_however_slow() {
    let mut problem = standard::hires();
    let mut solver = solver(8, 1e-3, 1e-7, |o| (o.path, o.basis, o.extension) = (Path::Krylov, Basis::Fixed(4), false));
    solver.set_jacobian(Some(Pattern::dense(8, Layout::ColumnMajor).unwrap())).unwrap();
    let (y0, t_end) = (problem.y0.clone(), problem.t_end);
    let y = solve(&mut solver, &mut problem, &y0, t_end);
    assert!(problem.error_in_tolerances(&y, 1e-3) < 100.0);
    assert!(
        solver.stats()[Stat::BasisLimitedSteps] > 100 && solver.stats()[Stat::Fallbacks] == 0,
        "{:?}",
        solver.stats()
    );
}
