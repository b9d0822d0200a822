//! Real mechanisms under a sun that moves.

use problems::chemistry::{FiveDays, error, sunlight};
use problems::mcm::{INTERVAL, Mcm};
use problems::worst;
use rok::ndarray::Array2;
use rok::{Batch, Cell, CellReport, Cells, Extras, RateBlock, Stat};

/// In ppb after five days, at each 60° east of the reference's longitude. By SciPy's LSODA at rtol 1e-10.
const OZONE_TO_THE_EAST: [f64; 5] = [68.58042, 82.28805, 91.99354, 101.10715, 101.89315];

#[needs::data]
#[test]
fn five_days_of_cbm4_at_six_longitudes() {
    let mut days = FiveDays::load().unwrap();
    let (photolyses, (start, end)) = (days.laws.iter().map(|law| law.1).collect::<Vec<_>>(), FiveDays::INTERVAL);
    let laws = move |mut block: RateBlock| {
        for (k, mut constants) in block.rate_constants.outer_iter_mut().enumerate() {
            let sun = sunlight(block.times[k] + 14_400.0 * block.cells[k] as f64);
            constants.iter_mut().zip(&photolyses).filter(|pair| *pair.1).for_each(|(constant, _)| *constant *= sun);
        }
        Ok(())
    };
    let (at_noon, fixed) = days.rates_at(start);
    let (at_noon, fixed) = (at_noon.to_vec(), fixed.to_vec());

    let (mut cell, mut y) = (Cell::new(&days.network).unwrap(), days.y0.clone());
    cell.set_rates(&at_noon, &fixed).unwrap();
    cell.set_rate_laws(laws.clone()).unwrap();
    let mut solver = cell.solver().unwrap();
    solver.settings().set_tolerances(1e-4, 1e-2).unwrap();
    solver.integrate(&mut cell, &mut { start }, end, &mut y).unwrap();
    assert!(error(&y, &days.reference) < 1e-3);

    let [mut y, k, fixed] =
        [&days.y0, &at_noon, &fixed].map(|row| Array2::from_shape_fn((6, row.len()), |(_, i)| row[i]));
    let (mut batch, mut extras) = (Batch::new(&days.network).unwrap(), Extras::default());
    batch.settings().set_tolerances(1e-4, 1e-2).unwrap();
    extras.rate_laws = Some(&laws);
    let cells = Cells { concentrations: y.view_mut(), rate_constants: k.view(), fixed: fixed.view() };
    batch.advance((start, end), cells, extras, &mut [CellReport::default(); 6]).unwrap();
    assert!(error(&y.row(0).to_vec(), &days.reference) < 1e-3);
    for (cell, ozone) in (1..).zip(OZONE_TO_THE_EAST) {
        assert!((y[[cell, days.index("O3")]] / 2.55e10 / ozone - 1.0).abs() < 1e-4, "cell {cell}");
    }
}

#[needs::data]
#[test]
fn a_day_of_the_whole_mcm_with_budgets_that_close() {
    let mcm = Mcm::load().unwrap();
    let mut cell = Cell::new(&mcm.network().unwrap()).unwrap();
    cell.set_rates(&mcm.rate_constants, &[]).unwrap();
    cell.set_rate_laws(mcm.sun.clone()).unwrap();
    let (mut solver, mut t, mut y) = (cell.solver().unwrap(), INTERVAL.0, mcm.y0.clone());
    solver.settings().set_tolerances(1e-4, 1e-2).unwrap();
    solver.settings().update(|o| o.budgets = true).unwrap();
    for (time, reference) in &mcm.references {
        let (mut net, mut gross) = (y.clone(), y.iter().map(|y| y.abs() + 1e-2).collect::<Vec<_>>());
        solver.integrate(&mut cell, &mut t, *time, &mut y).unwrap();
        assert!(error(&y, reference) < 1e-3, "{:e} at {time}", error(&y, reference));
        for (reaction, budget) in mcm.reactions.iter().zip(cell.budgets().unwrap()) {
            for &(i, amount) in &reaction.net {
                net[i] += amount * budget;
                gross[i] += (amount * budget).abs();
            }
        }
        let imbalance = worst((0..y.len()).map(|i| (net[i] - y[i]) / gross[i]));
        assert!(imbalance < 1e-12, "{imbalance:e} at {time}");
    }
    assert!((mcm.ozone(&y) - 109.41).abs() < 0.005, "{}", mcm.ozone(&y));
    assert_eq!(solver.stats()[Stat::KrylovSteps], 0);
}
