//! Chemistry with transport: rok against CVODE with the same preconditioner, `f` and products.

use crate::cvode::{Cvode, Linear, Problem, Side};
use crate::measure::{Deadline, Run};
use crate::race::Race;
use problems::chemistry::{self, FiveDays};
use problems::coupled::{Column, Diurnal, LAYERS, SPECIES};
use problems::relative_error;
use rok::{Solver, System};
use std::time::Instant;

/// The column runs from sunrise to midnight, and is restarted with new rates for each interval.
const SUNRISE: f64 = 16_200.0;
const INTERVAL: f64 = 900.0;
const INTERVALS: usize = 78;
const COLUMN_ATOL: f64 = 1e-2;
const SIDE: usize = 128;
/// The diurnal problem's `atol`, as a multiple of `rtol`.
const DIURNAL_FLOOR: f64 = 100.0;
const GMRES: &[Linear] = &[
    Linear::Gmres(5, Side::Left),
    Linear::Gmres(15, Side::Left),
    Linear::FusedGmres(15, Side::Left),
    Linear::Gmres(15, Side::Right),
];

fn intervals() -> impl Iterator<Item = (f64, f64)> {
    (0..INTERVALS).map(|k| SUNRISE + k as f64 * INTERVAL).map(|start| (start, start + INTERVAL))
}

fn columns_by_rok(columns: usize, rtol: f64) -> Option<Run> {
    let mut chemistry = FiveDays::load()?;
    let (mut grid, mut column, mut state) =
        (Column::grid(&chemistry, columns), Column::new(&chemistry), Column::initial_state(&chemistry).repeat(columns));
    let clock = Instant::now();
    let mut solver = Solver::new(state.len()).ok()?;
    solver.settings().set_tolerances(rtol, COLUMN_ATOL).ok()?;
    solver.settings().update(|options| options.autonomous = true).ok()?;
    grid.attach(&mut solver).ok()?;
    for (start, end) in intervals() {
        Column::set_rates(&mut grid, columns, &mut chemistry, (start + end) / 2.0);
        // Each call starts at 0, so that it keeps no step size either.
        solver.integrate(&mut grid.coupled(&mut column), &mut 0.0, INTERVAL, &mut state).ok()?;
    }
    Some(Run { state, seconds: clock.elapsed().as_secs_f64(), stats: *solver.stats() })
}

fn column_by_cvode(linear: Linear, rtol: f64, limit: f64) -> Option<Run> {
    let mut chemistry = FiveDays::load()?;
    let (mut grid, mut column) = (Column::grid(&chemistry, 1), Column::new(&chemistry));
    let (exchange, deposition) = (column.exchange, column.deposition);
    let (clock, deadline) = (Instant::now(), Deadline::after(limit));
    let mut cvode = Cvode::new(Column::initial_state(&chemistry), linear, (rtol, COLUMN_ATOL));
    for (start, end) in intervals() {
        Column::set_rates(&mut grid, 1, &mut chemistry, (start + end) / 2.0);
        let mut jacobian = |_, y: &[f64], add: &mut dyn FnMut(usize, usize, f64)| {
            for (layer, first) in (0..LAYERS).map(|layer| (layer, layer * SPECIES)) {
                for (i, j, value) in chemistry.jacobian_entries(&y[first..first + SPECIES]) {
                    add(first + i, first + j, value);
                }
                for (here, above) in (first..first + SPECIES).map(|i| (i, i + SPECIES)).filter(|_| layer + 1 < LAYERS) {
                    for (i, j) in [(here, above), (above, here)] {
                        add(i, j, exchange[layer]);
                        add(i, i, -exchange[layer]);
                    }
                }
            }
            for (i, rate) in deposition.into_iter().enumerate() {
                add(i, i, -rate);
            }
        };
        let problem = Problem { system: &mut grid.coupled(&mut column), jacobian: Some(&mut jacobian), deadline };
        if !cvode.advance(problem, (0.0, INTERVAL)) {
            return None;
        }
    }
    cvode.finish(true, clock)
}

fn diurnal_by_rok(rtol: f64) -> Option<Run> {
    let mut system = Diurnal::new(SIDE);
    let (mut state, clock) = (system.initial_state(), Instant::now());
    let mut solver = Solver::new(state.len()).ok()?;
    solver.settings().set_tolerances(rtol, DIURNAL_FLOOR * rtol).ok()?;
    solver.settings().update(|options| options.preconditioned = true).ok()?;
    solver.integrate(&mut system, &mut 0.0, Diurnal::T_END, &mut state).ok()?;
    Some(Run { state, seconds: clock.elapsed().as_secs_f64(), stats: *solver.stats() })
}

fn diurnal_by_cvode(linear: Linear, rtol: f64, limit: f64) -> Option<Run> {
    let mut diurnal = Diurnal::new(SIDE);
    let (state, clock) = (diurnal.initial_state(), Instant::now());
    let mut cvode = Cvode::new(state, linear, (rtol, DIURNAL_FLOOR * rtol));
    let system: &mut dyn System = &mut diurnal;
    let reached =
        cvode.advance(Problem { system, jacobian: None, deadline: Deadline::after(limit) }, (0.0, Diurnal::T_END));
    cvode.finish(reached, clock)
}

/// The references are CVODE's, at a tight tolerance.
pub fn run() {
    let mut lines = Vec::new();
    if FiveDays::load().is_some() {
        eprintln!("column");
        let exact = crate::measure::kept("column", || {
            column_by_cvode(Linear::Band(SPECIES), 1e-8, 600.0).expect("a reference").state
        });
        let race = Race { errors: [1e-3, 1e-4, 1e-5], error_of: &|state| chemistry::error(state, &exact) };
        let ours = race.sweep("rok", |rtol| columns_by_rok(1, rtol));
        lines.push(race.against("coupled-column", &ours, GMRES, column_by_cvode));
        lines.push(race.against("coupled-column-band", &ours, &[Linear::Band(SPECIES)], column_by_cvode));
        let [one, ten, hundred] =
            [1, 10, 100].map(|columns| columns_by_rok(columns, 1e-3).map_or(f64::NAN, |run| run.seconds));
        println!("1, 10 and 100 columns take {one:.2}, {ten:.2} and {hundred:.1} s");
    }
    eprintln!("diurnal");
    let exact =
        crate::measure::kept("diurnal", || diurnal_by_cvode(GMRES[0], 1e-10, 600.0).expect("a reference").state);
    let race = Race { errors: [1e-3, 1e-4, 1e-5], error_of: &|state| relative_error(state, &exact) };
    let ours = race.sweep("rok", diurnal_by_rok);
    lines.push(race.against("coupled-diurnal", &ours, GMRES, diurnal_by_cvode));
    println!("{}", lines.join("\n"));
}
