//! Seeded random networks and patterns.

use crate::jacobians::Linear;
use crate::{solve, solver};
use problems::{relative_error, runge_kutta, worst};
use proptest::collection::{btree_map, vec};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use rok::ndarray::{ArrayView2, ArrayViewMut2};
use rok::{Batch, Cell, CellReport, Cells, Layout, Method, Network, Path, Pattern};

/// Reactants, two products with the first one's share of the mass, and the logarithm of the rate constant.
type Reaction = (Vec<usize>, [usize; 2], f64, f64);

fn networks(decades: std::ops::Range<f64>) -> impl Strategy<Value = (Vec<f64>, Vec<Reaction>)> {
    (2..14usize).prop_flat_map(move |n| {
        let reaction = (vec(0..n, 1..=3), [0..n, 0..n], 0.0..1.0, decades.clone());
        (vec(prop_oneof![1 => Just(0.0), 4 => 0.0..1.0], n), vec(reaction, 1..30))
    })
}

/// Every reaction conserves the number of molecules.
fn net_changes((reactants, products, share, _): &Reaction) -> Vec<(usize, f64)> {
    let mass = reactants.len() as f64;
    reactants
        .iter()
        .map(|&i| (i, -1.0))
        .chain([(products[0], share * mass), (products[1], (1.0 - share) * mass)])
        .collect()
}

/// The state at `t = 1` by the Krylov path, the exact path and a batch.
fn on_every_path(y0: &[f64], reactions: &[Reaction]) -> [Vec<f64>; 3] {
    let mut network = Network::new(y0.len(), 0).unwrap();
    reactions.iter().for_each(|reaction| network.add_reaction(&reaction.0, &net_changes(reaction)).unwrap());
    let constants: Vec<f64> = reactions.iter().map(|reaction| 10f64.powf(reaction.3)).collect();
    let mut cell = Cell::new(&network).unwrap();
    cell.set_rates(&constants, &[]).unwrap();
    let [krylov, exact] = [Path::Krylov, Path::Exact].map(|path| {
        let mut solver = cell.solver().unwrap();
        solver.settings().set_tolerances(1e-7, 1e-13).unwrap();
        solver.settings().update(|o| o.path = path).unwrap();
        solve(&mut solver, &mut cell, y0, 1.0)
    });
    let (mut batch, mut y) = (Batch::new(&network).unwrap(), y0.to_vec());
    batch.settings().set_tolerances(1e-7, 1e-13).unwrap();
    let cells = Cells {
        concentrations: ArrayViewMut2::from_shape((1, y0.len()), &mut y).unwrap(),
        rate_constants: ArrayView2::from_shape((1, constants.len()), &constants).unwrap(),
        fixed: ArrayView2::from_shape((1, 0), &[]).unwrap(),
    };
    batch.integrate(1.0, cells, &mut [CellReport::default()]).unwrap();
    [krylov, exact, y]
}

fn largest_difference(a: &[f64], b: &[f64]) -> f64 {
    assert_eq!(a.len(), b.len());
    worst(a.iter().zip(b).map(|(a, b)| a - b))
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 200, rng_seed: RngSeed::Fixed(2026), failure_persistence: None, ..ProptestConfig::default() })]

    #[test]
    fn mild_networks_follow_the_law_of_mass_action((y0, reactions) in networks(-1.0..0.5)) {
        let mut by_definition = |_: f64, y: &[f64], f: &mut [f64]| {
            f.fill(0.0);
            for reaction in &reactions {
                let rate = 10f64.powf(reaction.3) * reaction.0.iter().map(|&i| y[i]).product::<f64>();
                net_changes(reaction).into_iter().for_each(|(i, amount)| f[i] += amount * rate);
            }
        };
        let expected = runge_kutta(&mut by_definition, &y0, 0.0, 1.0, 1000);
        for y in on_every_path(&y0, &reactions) {
            prop_assert!(largest_difference(&y, &expected) < 1e-5, "{y:?} {expected:?}");
        }
    }

    #[test]
    fn stiff_networks_conserve_mass_and_the_paths_agree((y0, reactions) in networks(-1.0..6.0)) {
        let results = on_every_path(&y0, &reactions);
        for y in &results {
            prop_assert!((y.iter().sum::<f64>() - y0.iter().sum::<f64>()).abs() < 1e-9, "{y:?}");
            prop_assert!(largest_difference(y, &results[1]) < 1e-5, "{results:?}");
        }
    }

    #[test]
    fn a_sparse_step_equals_a_dense_one(
        (n, entries) in (1..40usize).prop_flat_map(|n| (Just(n), btree_map((0..n, 0..n), -1.0..1.0f64, 0..=4 * n - 3)))
            .prop_flat_map(|(n, entries)| (Just(n), Just(Vec::from_iter(entries)).prop_shuffle())),
        base in 0..2,
    ) {
        let mut sparse = Linear(entries.iter().map(|&((i, j), value)| (i, j, value)).collect());
        let mut dense = Linear((0..n * n).map(|k| (k / n, k % n, 0.0)).collect());
        entries.iter().for_each(|&((i, j), value)| dense.0[i * n + j].2 = value);
        let y0: Vec<f64> = (0..n).map(|i| (1.0 + i as f64).sin()).collect();
        let step = |pattern, system: &mut Linear| {
            let mut solver = solver(n, 1e-3, 1e-3, |o| (o.method, o.path, o.fixed_step) = (Method::Ros3, Path::Exact, 0.3));
            solver.set_jacobian(Some(pattern)).unwrap();
            solve(&mut solver, system, &y0, 0.3)
        };
        let (ours, expected) = (step(sparse.pattern(n, base), &mut sparse), step(Pattern::dense(n, Layout::RowMajor).unwrap(), &mut dense));
        prop_assert!(relative_error(&ours, &expected) < 1e-13);
    }
}
