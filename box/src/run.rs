//! A single run: one call of the solver from each output time to the next.

use crate::atchem::{self, AtChemFiles};
use crate::model::Model;
use crate::output::{Concentrations, Course, Folder, Ranking, progress_bar, report, write_budgets, write_rankings};
use crate::parcel::Parcel;
use crate::problem::{Problem, Result};
use crate::rank;

/// Returns what is to be printed.
pub fn run(model: &Model, of_atchem: Option<&atchem::Wanted>, ranked: &[usize], folder: &mut Folder) -> Result<String> {
    let scenario = &model.scenario;
    let mut parcel = Parcel::new(model)?;
    let mut concentrations = Concentrations::create(model, folder)?;
    let mut of_atchem = of_atchem.map(|wanted| AtChemFiles::create(model, wanted, folder)).transpose()?;
    let mut course = Course::new(model);
    let mut totals = vec![0.0; model.processes.len()];

    let bar = progress_bar(scenario.times.len());
    let mut reach = |k: usize| -> Result<()> {
        let t = scenario.times[k];
        if k > 0 {
            parcel.advance(model, scenario.times[k - 1], t)?;
            totals
                .iter_mut()
                .zip(parcel.cell.budgets().unwrap_or_default())
                .for_each(|(total, budget)| *total += budget);
        }
        let air = model.air(&[], t, &parcel.y);
        concentrations.write(None, t, air, scenario.written.iter().map(|&species| parcel.y[species]))?;
        course.add(model, t, air, &parcel.y);
        bar.inc(1);
        of_atchem.as_mut().map_or(Ok(()), |files| files.write(model, t, &parcel.y, folder))
    };
    let mut outcome = (0..scenario.times.len()).try_for_each(&mut reach);
    bar.finish_and_clear();

    let mut rankings = Vec::new();
    if outcome.is_ok() && !ranked.is_empty() {
        outcome = rank::rank(model, &mut parcel, ranked).map(|found| rankings = found);
    }
    let written = write_summaries(model, &course, &totals, &rankings, outcome.as_ref().err(), folder);
    outcome.and(written)?;
    Ok(rankings.iter().map(|ranking| ranking.summary(model)).collect())
}

/// They cover the outputs that have been reached.
fn write_summaries(
    model: &Model,
    course: &Course,
    totals: &[f64],
    rankings: &[Ranking],
    failure: Option<&Problem>,
    folder: &mut Folder,
) -> Result<()> {
    let totals = model.scenario.keeps_budgets.then_some(totals);
    if let Some(totals) = totals {
        write_budgets(model, totals, folder)?;
    }
    if !rankings.is_empty() {
        write_rankings(model, rankings, folder)?;
    }
    folder.write("report.html", &report::of_run(model, course, totals, rankings, failure)?)
}
