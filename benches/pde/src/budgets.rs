//! What budgets cost, on the real cells.

use problems::geoscf::{ATOL, DURATION, GeosCf, RTOL, RealCell};
use rok::ndarray::Array2;
use rok::{Batch, Cell, CellReport, Cells, Extras};
use std::time::Instant;

const ROUNDS: usize = 12;

/// Prints the cost from the least times with and without budgets, which take turns.
pub fn compare(name: &str, mut seconds: impl FnMut(bool) -> f64) {
    let mut least = [f64::INFINITY; 2];
    for round in 0..2 * ROUNDS {
        least[round % 2] = least[round % 2].min(seconds(round % 2 == 1));
    }
    println!("budgets cost {:.0}% on {name}", 100.0 * (least[1] / least[0] - 1.0));
}

fn one_at_a_time(data: &GeosCf, rtol: f64) -> rok::Result<impl FnMut(bool) -> f64> {
    let mut cell = Cell::new(&data.network)?;
    let (mut solver, mut budgets) = (cell.solver()?, vec![0.0; data.network.reactions()]);
    solver.settings().set_tolerances(rtol, ATOL)?;
    Ok(move |on| {
        let clock = Instant::now();
        for real in &data.cells {
            solver.reset();
            solver.settings().update(|o| (o.initial_step, o.budgets) = (real.first_step, on)).expect("valid options");
            cell.set_rates(&real.rate_constants, &real.fixed).expect("valid rates");
            solver.integrate(&mut cell, &mut 0.0, DURATION, &mut real.y0.clone()).expect("a success");
            cell.budgets().inspect(|kept| budgets.copy_from_slice(kept));
        }
        clock.elapsed().as_secs_f64()
    })
}

fn in_lanes(data: &GeosCf, rtol: f64) -> rok::Result<impl FnMut(bool) -> f64> {
    let table = |row: fn(&RealCell) -> &[f64]| {
        Array2::from_shape_fn((data.cells.len(), row(&data.cells[0]).len()), |(c, i)| row(&data.cells[c])[i])
    };
    let (y0, k, fixed) = (table(|real| &real.y0), table(|real| &real.rate_constants), table(|real| &real.fixed));
    let (mut batch, mut budgets) = (Batch::new(&data.network)?, k.clone());
    batch.settings().set_tolerances(rtol, ATOL)?;
    Ok(move |on: bool| {
        let (mut y, mut extras, mut reports) =
            (y0.clone(), Extras::default(), vec![CellReport::default(); data.cells.len()]);
        reports.iter_mut().zip(&data.cells).for_each(|(report, real)| report.next_step = real.first_step);
        extras.budgets = on.then(|| budgets.view_mut());
        let (cells, clock) =
            (Cells { concentrations: y.view_mut(), rate_constants: k.view(), fixed: fixed.view() }, Instant::now());
        batch.advance((0.0, DURATION), cells, extras, &mut reports).expect("a success");
        clock.elapsed().as_secs_f64()
    })
}

pub fn run() {
    let Some(data) = GeosCf::load() else { return };
    for rtol in [RTOL, 1e-3] {
        compare(&format!("geoscf at rtol {rtol:e}"), one_at_a_time(&data, rtol).expect("a valid mechanism"));
        compare(&format!("geoscf at rtol {rtol:e}, in lanes"), in_lanes(&data, rtol).expect("a valid mechanism"));
    }
}
