//! Cells of GEOS-CF at production settings.

use problems::Random;
use problems::chemistry::error;
use problems::geoscf::{ATOL, DURATION, GeosCf, RTOL, RealCell};
use rok::ndarray::Array2;
use rok::{Batch, Cell, CellReport, Cells, Method, Network, Path, Stat};

#[derive(Clone, Copy, Debug)]
enum Engine {
    Single(Path),
    Batch,
}

struct Ending {
    y: Vec<f64>,
    attempts: u64,
    error: Option<rok::Error>,
}

fn run(engine: Engine, network: &Network, cells: &[RealCell]) -> Vec<Ending> {
    match engine {
        Engine::Single(path) => run_singly(path, network, cells),
        Engine::Batch => run_in_lanes(network, cells),
    }
}

fn run_singly(path: Path, network: &Network, cells: &[RealCell]) -> Vec<Ending> {
    let mut system = Cell::new(network).unwrap();
    let mut solver = system.solver().unwrap();
    solver.settings().set_tolerances(RTOL, ATOL).unwrap();
    let end = |cell: &RealCell| {
        solver.reset();
        solver
            .settings()
            .update(|o| (o.method, o.path, o.initial_step) = (Method::Rodas3, path, cell.first_step))
            .unwrap();
        system.set_rates(&cell.rate_constants, &cell.fixed).unwrap();
        let mut y = cell.y0.clone();
        let error = solver.integrate(&mut system, &mut 0.0, DURATION, &mut y).err();
        Ending { y, attempts: solver.stats()[Stat::Steps] + solver.stats()[Stat::RejectedSteps], error }
    };
    cells.iter().map(end).collect()
}

fn run_in_lanes(network: &Network, cells: &[RealCell]) -> Vec<Ending> {
    let table = |row: fn(&RealCell) -> &[f64]| {
        Array2::from_shape_fn((cells.len(), row(&cells[0]).len()), |(cell, i)| row(&cells[cell])[i])
    };
    let (mut y, k, fixed) = (table(|cell| &cell.y0), table(|cell| &cell.rate_constants), table(|cell| &cell.fixed));
    let mut reports = vec![CellReport::default(); cells.len()];
    for (report, cell) in reports.iter_mut().zip(cells) {
        report.next_step = cell.first_step;
    }
    let mut batch = Batch::new(network).unwrap();
    batch.settings().set_tolerances(RTOL, ATOL).unwrap();
    batch.settings().update(|o| o.method = Method::Rodas3).unwrap();
    let arrays = Cells { concentrations: y.view_mut(), rate_constants: k.view(), fixed: fixed.view() };
    let outcome = batch.integrate(DURATION, arrays, &mut reports);
    assert_eq!(outcome.is_ok(), reports.iter().all(|report| report.error.is_none()));
    let endings = y.rows().into_iter().zip(reports);
    endings
        .map(|(y, end)| Ending { y: y.to_vec(), attempts: end.steps + end.rejected_steps, error: end.error })
        .collect()
}

#[needs::data]
#[test]
fn every_cell_is_within_10_rtol_and_none_is_falsely_negative() {
    let data = GeosCf::load().unwrap();
    for engine in [Engine::Single(Path::Exact), Engine::Batch, Engine::Single(Path::Krylov)] {
        let (endings, mut faults) = (run(engine, &data.network, &data.cells), Vec::new());
        for (number, (ending, cell)) in endings.iter().zip(&data.cells).enumerate() {
            let error = error(&ending.y, &cell.reference);
            let is_right = error <= 10.0 * RTOL && ending.y.iter().all(|y| y.is_finite());
            if ending.error.is_some() || !is_right {
                faults.push(format!("cell {number}: {:?}, error {error:.3}", ending.error));
            }
            for i in (0..ending.y.len()).filter(|&i| ending.y[i] < -ATOL && cell.reference[i] >= 0.0) {
                faults.push(format!("cell {number}: {} is {:e}", data.species[i], ending.y[i]));
            }
        }
        let attempts = endings.iter().map(|ending| ending.attempts).sum::<u64>() as f64 / endings.len() as f64;
        assert!(faults.is_empty(), "{engine:?}: {faults:#?}");
        assert!(attempts <= 5.5 || matches!(engine, Engine::Single(Path::Krylov)), "{engine:?}: {attempts} attempts");
    }
}

#[needs::data]
#[test]
fn a_rate_constant_of_1_fails_no_cell() {
    let data = GeosCf::load().unwrap();
    let with_rate = |cell: usize, reaction: usize| {
        let mut cell = data.cells[cell].clone();
        cell.rate_constants[reaction] = 1.0;
        cell
    };
    for seed in 0..25 {
        let mut random = Random(seed);
        let reactions: Vec<usize> =
            data.cells.iter().map(|_| (random.uniform() * data.network.reactions() as f64) as usize).collect();
        let cells: Vec<_> = reactions.iter().enumerate().map(|(cell, &reaction)| with_rate(cell, reaction)).collect();
        // One cell at a time is several times slower.
        for engine in [Engine::Batch, Engine::Single(Path::Exact)].into_iter().take(if seed < 3 { 2 } else { 1 }) {
            let endings = run(engine, &data.network, &cells);
            for (number, ending) in endings.iter().enumerate() {
                assert_eq!(ending.error, None, "{engine:?}, cell {number}, reaction {}", reactions[number]);
            }
        }
    }
    let known = [(13, 656), (127, 49), (788, 508)].map(|(cell, reaction)| with_rate(cell, reaction));
    for engine in [Engine::Batch, Engine::Single(Path::Exact), Engine::Single(Path::Krylov)] {
        for ending in run(engine, &data.network, &known) {
            assert!(ending.error.is_none(), "{engine:?}: {:?}", ending.error);
            assert!(ending.y.iter().all(|&y| y >= -ATOL), "{engine:?}");
        }
    }
}
