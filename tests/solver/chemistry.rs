//! The reference mechanisms.

use crate::{KRYLOV_METHODS, solve, solver};
use problems::chemistry::{FiveDays, Mechanism, error};
use rok::{Method, Path, Stat};

#[needs::data]
#[test]
fn frozen_rates_are_within_10_rtol_on_every_path() {
    for mechanism in Mechanism::all() {
        let Mechanism { name, y0, t_end, reference, .. } = &mechanism;
        let mut cell = mechanism.cell();
        for rtol in [1e-2, 1e-4] {
            let krylov = KRYLOV_METHODS.map(|method| (method, Path::Krylov));
            for (method, path) in krylov.into_iter().chain([(Method::Auto, Path::Exact)]) {
                let mut solver = cell.solver().unwrap();
                solver.settings().set_tolerances(rtol, 1e-2).unwrap();
                solver.settings().update(|o| (o.method, o.path) = (method, path)).unwrap();
                let error = error(&solve(&mut solver, &mut cell, y0, *t_end), reference);
                assert!(error < 10.0 * rtol, "{name}, {method} on {path:?} at {rtol}: {error:e}");
            }
            // With nothing but f.
            let mut solver = solver(y0.len(), rtol, 1e-2, |_| {});
            let error = error(&solve(&mut solver, &mut cell, y0, *t_end), reference);
            assert!(
                error < 10.0 * rtol && solver.stats()[Stat::Steps] < 150,
                "{name} at {rtol}: {error:e}, {:?}",
                solver.stats()
            );
        }
    }
}

/// Rates of up to 1e9 are too stiff for recycling, which would leave the radicals off their balance.
#[needs::data]
#[test]
fn with_only_f_the_steps_are_few_at_any_loose_tolerance() {
    let mechanism = Mechanism::all().into_iter().max_by_key(|mechanism| mechanism.y0.len()).unwrap();
    for rtol in [2e-2, 1.5e-2, 9e-3, 5e-3, 3e-3] {
        let mut solver = solver(mechanism.y0.len(), rtol, 1e-2, |_| {});
        let y = solve(&mut solver, &mut mechanism.cell(), &mechanism.y0, mechanism.t_end);
        assert!(
            error(&y, &mechanism.reference) < rtol && solver.stats()[Stat::Steps] < 150,
            "{rtol}: {:?}",
            solver.stats()
        );
    }
}

#[needs::data]
#[test]
fn five_days_of_cbm4_in_one_call() {
    let mut system = FiveDays::load().unwrap();
    let ((mut t, t_end), mut y) = (FiveDays::INTERVAL, system.y0.clone());
    solver(y.len(), 1e-4, 1e-2, |_| {}).integrate(&mut system, &mut t, t_end, &mut y).unwrap();
    assert!(error(&y, &system.reference) < 1e-3, "{:e}", error(&y, &system.reference));
}

#[needs::data]
#[test]
fn the_krylov_path_soon_gives_up_on_the_whole_mcm_and_says_what_to_use() {
    let mechanism = Mechanism::load("mcm").unwrap();
    let (mut cell, mut t, mut y) = (mechanism.cell(), 0.0, mechanism.y0.clone());
    let mut solver = cell.solver().unwrap();
    solver.settings().set_tolerances(1e-3, 1e-2).unwrap();
    solver.settings().update(|o| o.path = Path::Krylov).unwrap();
    let message = solver.integrate(&mut cell, &mut t, mechanism.t_end, &mut y).unwrap_err().to_string();
    assert!(
        message.contains("exact path") && solver.stats()[Stat::JvpEvals] < 30_000,
        "{message}, {:?}",
        solver.stats()
    );
    solver.settings().update(|o| o.path = Path::Auto).unwrap();
    solver.integrate(&mut cell, &mut t, mechanism.t_end, &mut y).unwrap();
    assert!(error(&y, &mechanism.reference) < 1e-2);
}
