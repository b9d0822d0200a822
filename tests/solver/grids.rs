//! A network in many cells, coupled by transport.

use problems::{Random, runge_kutta};
use rok::ndarray::Array2;
use rok::{Error, Grid, InstructionSet, Layout, Network, Outcome, Stat, System};

const CELLS: usize = 13;
const SPECIES: usize = 3;

/// Exchange around a ring of cells.
struct Ring {
    layout: Layout,
    has_products: bool,
}

impl Ring {
    fn at(&self, cell: usize, species: usize) -> usize {
        if self.layout == Layout::RowMajor { cell % CELLS * SPECIES + species } else { species * CELLS + cell % CELLS }
    }
}

impl System for Ring {
    fn rhs(&mut self, _: f64, y: &[f64], dydt: &mut [f64]) -> Outcome {
        for (cell, i) in (0..CELLS * SPECIES).map(|k| (k / SPECIES, k % SPECIES)) {
            dydt[self.at(cell, i)] =
                9.0 * y[self.at(cell + 1, i)] + y[self.at(cell + CELLS - 1, i)] - 10.0 * y[self.at(cell, i)];
        }
        Ok(())
    }

    fn jvp(&mut self, t: f64, _: &[f64], v: &[f64], jv: &mut [f64]) -> Option<Outcome> {
        if self.has_products { Some(self.rhs(t, v, jv)) } else { None }
    }
}

/// `A + M → B` and `2B → 2C`, where `M` is fixed.
fn network() -> Network {
    let mut network = Network::new(SPECIES, 1).unwrap();
    network.add_reaction(&[0, 3], &[(0, -1.0), (1, 1.0)]).unwrap();
    network.add_reaction(&[1, 1], &[(1, -2.0), (2, 2.0)]).unwrap();
    network
}

#[test]
fn the_unsplit_system_is_right_and_keeps_its_mass_in_either_layout_and_at_every_width() {
    let mut random = Random(1);
    let k = Array2::from_shape_fn((CELLS, 2), |(_, reaction)| [1.0, 1e4][reaction] * random.factor(3.0));
    let fixed = Array2::from_shape_simple_fn((CELLS, 1), || random.factor(2.0));
    let y0: Vec<f64> = (0..CELLS * SPECIES).map(|_| random.uniform()).collect();
    for layout in [Layout::RowMajor, Layout::ColumnMajor] {
        let mut ring = Ring { layout, has_products: true };
        let mut by_definition = |t: f64, y: &[f64], f: &mut [f64]| {
            ring.rhs(t, y, f).unwrap();
            for cell in 0..CELLS {
                let [a, b, c] = [0, 1, 2].map(|species| ring.at(cell, species));
                let (first, second) = (k[[cell, 0]] * fixed[[cell, 0]] * y[a], 2.0 * k[[cell, 1]] * y[b] * y[b]);
                (f[a], f[b], f[c]) = (f[a] - first, f[b] + first - second, f[c] + second);
            }
        };
        let early = runge_kutta(&mut by_definition, &y0, 0.0, 1e-3, 10_000);
        let exact = runge_kutta(&mut by_definition, &early, 1e-3, 1.0, 50_000);

        let mut grid = Grid::new(&network(), CELLS, layout).unwrap();
        grid.set_rates(k.view(), fixed.view()).unwrap();
        let sets = [InstructionSet::Portable, InstructionSet::Avx2, InstructionSet::Best];
        for instructions in sets.into_iter().filter_map(InstructionSet::resolve) {
            for has_products in [true, false] {
                let mut solver = crate::solver(y0.len(), 1e-6, 1e-9, |o| o.instructions = instructions);
                grid.attach(&mut solver).unwrap();
                let y = crate::solve(&mut solver, &mut grid.coupled(&mut Ring { layout, has_products }), &y0, 1.0);
                let error = crate::given::tolerances_off(&y, &exact, 1e-6, 1e-9);
                assert!(error < 10.0, "{layout:?}, {instructions:?}: {error} tolerances");
                assert!((y.iter().sum::<f64>() / y0.iter().sum::<f64>() - 1.0).abs() < 1e-10);
                assert!(solver.stats()[Stat::PreconditionerSolves] < 20 * solver.stats()[Stat::Steps]);
            }
        }
    }
}

#[test]
fn wrong_shapes_and_bad_rates_are_refused() {
    let mut grid = Grid::new(&network(), CELLS, Layout::RowMajor).unwrap();
    let (mut k, fixed) = (Array2::ones((CELLS, 2)), Array2::ones((CELLS, 1)));
    assert!(matches!(grid.attach(&mut rok::Solver::new(5).unwrap()), Err(Error::Size { .. })));
    assert!(matches!(grid.set_rates(fixed.view(), fixed.view()), Err(Error::Size { .. })));
    k[[7, 1]] = f64::NAN;
    let message = grid.set_rates(k.view(), fixed.view()).unwrap_err().to_string();
    assert!(message.contains("reaction 1") && message.contains("cell 7"), "{message}");
}
