//! A day of the whole MCM: rok against CVODE with KLU, on the same compiled `f` and Jacobian.

use crate::cvode::{Cvode, Linear, Problem};
use crate::klu::{self, Klu, Setting};
use crate::measure::{Deadline, Run, peak_megabytes};
use crate::race::Race;
use libloading::Library;
use problems::chemistry::error;
use problems::mcm::{INTERVAL, Mcm};
use rok::{Cell, Network, Solver, System};
use std::time::Instant;

const ATOL: f64 = 1e-2;
const RTOL: f64 = 1e-4;

fn prepared(mcm: &Mcm) -> rok::Result<(Cell, Solver)> {
    let mut cell = Cell::new(&mcm.network()?)?;
    cell.set_rates(&mcm.rate_constants, &[])?;
    cell.set_rate_laws(mcm.sun.clone())?;
    let mut solver = cell.solver()?;
    solver.step(&mut cell, &mut { INTERVAL.0 }, INTERVAL.1, &mut mcm.y0.clone())?;
    Ok((cell, solver))
}

/// Neither side's time includes analysing the mechanism.
fn by_rok(mcm: &Mcm, (cell, solver): &mut (Cell, Solver), rtol: f64, budgets: bool) -> Option<Run> {
    solver.reset();
    solver.settings().set_tolerances(rtol, ATOL).ok()?;
    solver.settings().update(|options| options.budgets = budgets).ok()?;
    let (mut state, clock) = (mcm.y0.clone(), Instant::now());
    solver.integrate(cell, &mut { INTERVAL.0 }, INTERVAL.1, &mut state).ok()?;
    Some(Run { state, seconds: clock.elapsed().as_secs_f64(), stats: *solver.stats() })
}

/// A cell whose `f` is the derivative of the MCM's by its pool.
fn pool_derivative(mcm: &Mcm) -> rok::Result<Cell> {
    let (mut network, mut constants) = (Network::new(mcm.species.len(), 0)?, Vec::new());
    for (reaction, &constant) in mcm.reactions.iter().zip(&mcm.rate_constants).filter(|pair| pair.0.is_pooled) {
        network.add_reaction(&reaction.reactants, &reaction.net)?;
        constants.push(constant);
    }
    let mut cell = Cell::new(&network)?;
    cell.set_rates(&constants, &[])?;
    cell.rhs(0.0, &mcm.y0, &mut mcm.y0.clone()).expect("frozen rates cannot fail");
    Ok(cell)
}

fn by_cvode(mcm: &Mcm, cell: &mut Cell, library: &Library, setting: Setting, rtol: f64, limit: f64) -> Option<Run> {
    let mut klu = Klu::new(library, cell, setting, (pool_derivative(mcm).ok()?, &mcm.peroxy_radicals));
    let clock = Instant::now();
    let mut cvode = Cvode::new(mcm.y0.clone(), Linear::Klu((&raw mut klu).cast()), (rtol, ATOL));
    let reached = cvode.advance(Problem { system: cell, jacobian: None, deadline: Deadline::after(limit) }, INTERVAL);
    cvode.finish(reached, clock)
}

pub fn run() {
    let Some(mcm) = Mcm::load() else { return println!("ratio mcm-cvode skipped") };
    let clock = Instant::now();
    let ours = std::cell::RefCell::new(prepared(&mcm).expect("a valid mechanism"));
    println!("{:.2} s from the first reaction added to the end of the first step", clock.elapsed().as_secs_f64());
    let exact = &mcm.references.last().expect("a reference").1;
    let run = by_rok(&mcm, &mut ours.borrow_mut(), RTOL, false).expect("a success");
    let (error_at_end, ozone, megabytes) =
        (error(&run.state, exact), mcm.ozone(&run.state), peak_megabytes().unwrap_or(f64::NAN));
    println!("rtol {RTOL:e}: error {error_at_end:.1e}, ozone {ozone:.2} ppb, {:.2} s, {megabytes:.0} MB", run.seconds);
    crate::budgets::compare("mcm", |on| by_rok(&mcm, &mut ours.borrow_mut(), RTOL, on).expect("a success").seconds);
    crate::budgets::run();

    let Some(library) = klu::library() else { return println!("ratio mcm-cvode skipped: KLU is missing") };
    let race = Race { errors: [1e-3, 1e-4, 1e-5], error_of: &|state| error(state, exact) };
    let samples = race.sweep("rok", |rtol| by_rok(&mcm, &mut ours.borrow_mut(), rtol, false));
    let settings =
        [(true, true), (false, true), (true, false)].map(|(block_form, with_pool)| Setting { block_form, with_pool });
    let peer = |setting, rtol, limit| by_cvode(&mcm, &mut ours.borrow_mut().0, &library, setting, rtol, limit);
    println!("{}", race.against("mcm-cvode", &samples, &settings, peer));
}
