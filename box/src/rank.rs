//! `--rank`: the effect of each rate constant on the final value of a species, from the adjoint.

use crate::model::Model;
use crate::output::{Ranking, progress_spinner};
use crate::parcel::Parcel;
use crate::problem::{Problem, Result};
use rok::ByRates;
use rok::ndarray::Array2;

/// Refuses before the run what the adjoint would refuse after it.
pub fn check(model: &Model, ranked: &[usize]) -> Result<()> {
    if let Some(&species) = ranked.iter().find(|species| model.held.contains(species)) {
        let name = model.scenario.mechanism.species.name(species);
        return Err(Problem::new(format!("{name} is held at a given value, so no reaction has an effect on it")));
    }
    if !ranked.is_empty() && model.constants.reads_species() {
        let problem =
            Problem::new("--rank cannot differentiate a rate expression of this mechanism that reads concentrations");
        return Err(problem
            .help("a species or a sum such as RO2 may be a factor of a rate, but not a part of any other formula"));
    }
    Ok(())
}

/// The adjoint needs the whole run as one call, so this runs it again.
pub fn rank(model: &Model, parcel: &mut Parcel, ranked: &[usize]) -> Result<Vec<Ranking>> {
    let scenario = &model.scenario;
    let spinner = progress_spinner("ranking the reactions");
    (parcel.y, _) = model.start(&[])?;
    parcel.solver.reset();
    parcel.solver.settings().update(|options| {
        options.budgets = false;
        options.sensitivities = true;
    })?;
    parcel.advance(model, scenario.start(), scenario.end())?;

    let mut by_species = Array2::zeros((ranked.len(), parcel.y.len()));
    let mut by_rates = Array2::zeros((ranked.len(), model.processes.len()));
    for (row, &species) in ranked.iter().enumerate() {
        if parcel.y[species] <= scenario.atol {
            let name = scenario.mechanism.species.name(species);
            return Err(Problem::new(format!(
                "{name} ends at {:e}, below atol, so its relative change cannot be ranked",
                parcel.y[species]
            )));
        }
        by_species[[row, species]] = 1.0 / parcel.y[species];
    }
    parcel
        .cell
        .adjoint(by_species.view_mut(), ByRates::Relative(by_rates.view_mut()))
        .map_err(|error| model.explain(&error))?;
    spinner.finish_and_clear();

    let rankings = ranked.iter().zip(by_rates.rows()).map(|(&species, row)| {
        let mut sensitivities: Vec<(usize, f64)> = row.iter().copied().enumerate().collect();
        sensitivities.sort_by(|a, b| b.1.abs().total_cmp(&a.1.abs()));
        Ranking { species, sensitivities }
    });
    Ok(rankings.collect())
}
