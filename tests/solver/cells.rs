//! Many cells at once.

use problems::Random;
use problems::chemistry::{self, Mechanism};
use rok::ndarray::{Array2, ArrayView2, Axis, ShapeBuilder, s};
use rok::{Batch, CellReport, Cells, Error, InstructionSet, Method, Network, Path, Stat};

/// `A + M → B`, `2C → ½B − ¼D` and `→ D`, where `M` is fixed. Each has an exact solution.
fn network() -> Network {
    let mut network = Network::new(4, 1).unwrap();
    network.add_reaction(&[0, 4], &[(0, -1.0), (1, 1.0)]).unwrap();
    network.add_reaction(&[2, 2], &[(2, -2.0), (1, 0.5), (3, -0.25)]).unwrap();
    network.add_reaction(&[], &[(3, 1.0)]).unwrap();
    network
}

#[derive(Clone)]
struct Grid {
    y: Array2<f64>,
    k: Array2<f64>,
    fixed: Array2<f64>,
}

impl Grid {
    /// Cells whose stiffness spreads over eight decades.
    fn new(count: usize) -> Self {
        let mut random = Random(7);
        let mut table = |columns, spread| Array2::from_shape_simple_fn((count, columns), || random.factor(spread));
        Self { y: table(4, 10.0), k: table(3, 1e4), fixed: table(1, 2.0) }
    }

    fn select(&self, cells: &[usize]) -> Self {
        let [y, k, fixed] = [&self.y, &self.k, &self.fixed].map(|table| table.select(Axis(0), cells));
        Self { y, k, fixed }
    }

    fn run(mut self, batch: &mut Batch) -> (Array2<f64>, Vec<CellReport>, rok::Result<()>) {
        let mut reports = vec![CellReport::default(); self.y.nrows()];
        let cells =
            Cells { concentrations: self.y.view_mut(), rate_constants: self.k.view(), fixed: self.fixed.view() };
        let outcome = batch.integrate(1.0, cells, &mut reports);
        (self.y, reports, outcome)
    }

    #[track_caller]
    fn assert_exact(&self, result: ArrayView2<f64>, cell: usize, t: f64) {
        let (y, k) = (self.y.row(cell), self.k.row(cell));
        let (a, c) = (y[0] * (-k[0] * self.fixed[[cell, 0]] * t).exp(), y[2] / (1.0 + 2.0 * k[1] * y[2] * t));
        let exact = [a, y[1] + y[0] - a + (y[2] - c) / 4.0, c, y[3] - (y[2] - c) / 8.0 + k[2] * t];
        let close = result.row(cell).iter().zip(exact).all(|(y, exact)| (y - exact).abs() < 1e-4 * exact.abs() + 1e-7);
        assert!(close, "cell {cell}: {} but exactly {exact:?}", result.row(cell));
    }
}

fn batch(configure: impl FnOnce(&mut rok::Options)) -> Batch {
    let mut batch = Batch::new(&network()).unwrap();
    batch.settings().update(configure).unwrap();
    batch
}

pub fn assert_every_cell_is_right(method: Method, instructions: InstructionSet) {
    let (grid, mut batch) = (Grid::new(37), batch(|o| (o.method, o.instructions) = (method, instructions)));
    let (y, reports, outcome) = grid.clone().run(&mut batch);
    outcome.unwrap();
    (0..37).for_each(|cell| grid.assert_exact(y.view(), cell, 1.0));
    assert!(reports.iter().all(|report| report.time == 1.0 && report.next_step > 0.0));
    assert_eq!(batch.stats()[Stat::Steps], reports.iter().map(|report| report.steps).sum::<u64>());
}

#[test]
fn every_cell_is_right_with_every_method() {
    crate::exact_methods().for_each(|method| assert_every_cell_is_right(method, InstructionSet::Best));
}

#[test]
fn a_cell_has_the_same_bits_whatever_its_neighbours_position_batch_or_threads() {
    let (grid, mut serial) = (Grid::new(101), batch(|_| {}));
    let (expected, expected_reports, _) = grid.clone().run(&mut serial);
    let scrambled: Vec<usize> = (0..250).map(|i| i * 37 % 101).collect();
    for (cells, threads) in [(&scrambled[..], 1), (&scrambled[..], 3), (&[55], 1), (&[9, 9, 100], 2)] {
        serial.settings().update(|o| o.threads = threads).unwrap();
        let (y, reports, _) = grid.select(cells).run(&mut serial);
        assert_eq!(y, expected.select(Axis(0), cells));
        assert!(reports.iter().zip(cells).all(|(report, &cell)| *report == expected_reports[cell]));
    }
}

#[test]
fn either_array_order_and_any_stride_give_the_same_bits_and_spare_the_gaps() {
    let grid = Grid::new(21);
    let expected = grid.clone().run(&mut batch(|_| {})).0;
    for cells_fastest in [false, true] {
        let mut padded = Array2::from_elem((30, 7).set_f(cells_fastest), -1.0);
        let mut k = Array2::zeros((21, 3).set_f(cells_fastest));
        padded.slice_mut(s![..21, ..4]).assign(&grid.y);
        k.assign(&grid.k);
        let cells = Cells {
            concentrations: padded.slice_mut(s![..21, ..4]),
            rate_constants: k.view(),
            fixed: grid.fixed.view(),
        };
        batch(|_| {}).integrate(1.0, cells, &mut [CellReport::default(); 21]).unwrap();
        assert_eq!(padded.slice(s![..21, ..4]), expected);
        assert_eq!(padded.iter().filter(|&&value| value == -1.0).count(), 30 * 7 - 21 * 4);
    }
}

#[test]
fn a_failing_cell_keeps_its_last_good_state_and_harms_no_other() {
    let healthy = Grid::new(20);
    let mut grid = healthy.clone();
    grid.y[[3, 1]] = f64::NAN;
    grid.k[[5, 2]] = f64::INFINITY;
    // A negative concentration in a second-order loss has a pole, here at t = 1/4.
    (grid.y[[8, 2]], grid.k[[8, 1]]) = (-1.0, 2.0);
    grid.y[[11, 2]] = 1e200;
    let (y, reports, outcome) = grid.clone().run(&mut batch(|_| {}));
    assert_eq!(outcome, Err(Error::Cells { failed: 4, cells: 20, first: 3 }));
    assert_eq!(reports[3].error, Some(Error::State { component: 1 }));
    assert!(matches!(reports[5].error, Some(Error::Input { index: 2, .. })) && y.row(5) == grid.y.row(5));
    assert!(matches!(reports[8].error, Some(Error::StepTooSmall { .. })), "{:?}", reports[8]);
    assert!((reports[8].time - 0.25).abs() < 1e-4 && y[[8, 2]] < -1e6 && y[[8, 2]].is_finite());
    assert!(matches!(reports[11].error, Some(Error::NonFinite { .. })) && y.row(11) == grid.y.row(11));
    let expected = healthy.run(&mut batch(|_| {})).0;
    assert!((0..20).filter(|cell| ![3, 5, 8, 11].contains(cell)).all(|cell| y.row(cell) == expected.row(cell)));
}

#[test]
fn the_step_limit_and_the_first_step_are_each_cells_own() {
    let grid = Grid::new(12);
    let (y, reports, _) = grid.clone().run(&mut batch(|o| o.max_steps = 20));
    let limited = reports.iter().filter(|report| matches!(report.error, Some(Error::TooManySteps { .. }))).count();
    assert!(limited > 0 && limited < 12);
    (0..12).for_each(|cell| grid.assert_exact(y.view(), cell, reports[cell].time));

    let (mut twins, mut reports) = (grid.select(&[0, 0]), [CellReport::default(); 2]);
    reports[1].next_step = 1e-15;
    let cells = Cells { concentrations: twins.y.view_mut(), rate_constants: twins.k.view(), fixed: twins.fixed.view() };
    batch(|_| {}).integrate(1.0, cells, &mut reports).unwrap();
    assert!(reports[1].steps > reports[0].steps + 5);
}

#[test]
fn bad_networks_and_bad_calls_are_refused() {
    let mut network = network();
    for (reactants, net) in [(&[5][..], &[][..]), (&[0], &[(4, 1.0)]), (&[0], &[(1, f64::NAN)]), (&[0; 33], &[])] {
        assert!(matches!(network.add_reaction(reactants, net), Err(Error::Network { reaction: 3, .. })));
    }
    assert_eq!(network.reactions(), 3);
    let mut short = Grid::new(3);
    short.k = Array2::zeros((3, 2));
    assert!(matches!(short.run(&mut batch(|_| {})).2, Err(Error::Size { .. })));
    assert!(matches!(Grid::new(3).run(&mut batch(|o| o.path = Path::Krylov)).2, Err(Error::Incompatible { .. })));
    assert_eq!(Grid::new(0).run(&mut batch(|_| {})).2, Ok(()));
}

#[needs::data]
#[test]
fn the_reference_mechanisms_are_right_in_lanes() {
    for mechanism in Mechanism::all() {
        let tile = |values: &[f64]| Array2::from_shape_fn((3, values.len()), |(_, i)| values[i]);
        let (mut y, k, fixed) = (tile(&mechanism.y0), tile(&mechanism.rate_constants), tile(&mechanism.fixed));
        let mut batch = Batch::new(&mechanism.network).unwrap();
        batch.settings().set_tolerances(1e-4, 1e-2).unwrap();
        let cells = Cells { concentrations: y.view_mut(), rate_constants: k.view(), fixed: fixed.view() };
        batch.integrate(mechanism.t_end, cells, &mut [CellReport::default(); 3]).unwrap();
        assert!(chemistry::error(&y.row(2).to_vec(), &mechanism.reference) < 1e-3, "{}", mechanism.name);
    }
}
