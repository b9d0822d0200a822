//! `--ensemble`: the members run in blocks, each block in SIMD lanes and threads.

use crate::laws::Laws;
use crate::model::Model;
use crate::output::{Concentrations, Folder, MemberTables, Summary, progress_bar, report};
use crate::problem::{Problem, Result};
use crate::scenario::Members;
use indicatif::ProgressBar;
use rok::ndarray::{Array2, ArrayView1};
use rok::{Batch, CellReport, Cells, Extras};
use std::ops::Range;

/// A block keeps its outputs until it has ended. It has room for about this many numbers, and for these many members a thread.
const NUMBERS_OF_BLOCK: usize = 1 << 22;
const FEWEST_MEMBERS: usize = 8;
const MOST_MEMBERS: usize = 128;

/// What one member has come to.
struct Outcome {
    /// For each output time that it has reached, the density of the air and the written species.
    rows: Vec<(f64, Vec<f64>)>,
    budgets: Vec<f64>,
    summary: Summary,
}

pub fn run(model: &Model, members: &Members, threads: usize, folder: &mut Folder) -> Result<String> {
    let scenario = &model.scenario;
    let count = members.names.len();
    let mut batch = Batch::new(&model.network)?;
    model.configure(batch.settings())?;
    batch.settings().update(|options| options.threads = threads)?;
    let numbers_of_member = scenario.times.len() * (scenario.written.len() + 1) + 4 * model.processes.len();
    let block = threads * (NUMBERS_OF_BLOCK / numbers_of_member / threads).clamp(FEWEST_MEMBERS, MOST_MEMBERS);

    let mut concentrations = Concentrations::create(model, folder)?;
    let mut tables = MemberTables::create(model, members, folder)?;
    let mut summaries = Vec::new();
    let bar = progress_bar(count * scenario.times.len());
    for first in (0..count).step_by(block) {
        let outcomes = run_block(model, members, first..count.min(first + block), &mut batch, &bar)?;
        for (member, Outcome { rows, budgets, summary }) in (first..).zip(outcomes) {
            for (&t, (air, row)) in scenario.times.iter().zip(rows) {
                concentrations.write(Some(&members.names[member]), t, air, row.into_iter())?;
            }
            tables.write(members, member, &summary, &budgets)?;
            summaries.push(summary);
        }
    }
    bar.finish_and_clear();
    folder.write("report.html", &report::of_ensemble(model, members, &summaries)?)?;

    let mut failures =
        members.names.iter().zip(&summaries).filter_map(|(name, summary)| Some((name, summary.failure.as_ref()?)));
    let Some((name, cause)) = failures.next() else { return Ok(String::new()) };
    Err(Problem::new(format!("{} of {count} members failed. The first is {name}: {cause}", 1 + failures.count())))
}

fn run_block(
    model: &Model,
    members: &Members,
    block: Range<usize>,
    batch: &mut Batch,
    bar: &ProgressBar,
) -> Result<Vec<Outcome>> {
    let scenario = &model.scenario;
    let rows = &members.scaled[block];
    let mut y = Array2::zeros((rows.len(), model.network.species()));
    let mut constants = Array2::zeros((rows.len(), model.processes.len()));
    let mut budgets = constants.clone();
    let fixed = Array2::zeros((rows.len(), 0));
    let mut reports = vec![CellReport::default(); rows.len()];
    let laws = Laws::new(model, rows);
    let mut outcomes = Vec::new();
    for (cell, row) in rows.iter().enumerate() {
        let mut summary = Summary::new(model);
        match model.start(row) {
            Ok((own_y, own_constants)) => {
                y.row_mut(cell).assign(&ArrayView1::from(&own_y));
                constants.row_mut(cell).assign(&ArrayView1::from(&own_constants));
            }
            Err(problem) => summary.failure = Some(problem.cause),
        }
        outcomes.push(Outcome { rows: Vec::new(), budgets: vec![0.0; model.processes.len()], summary });
    }

    for (k, &t) in scenario.times.iter().enumerate() {
        // The solver refuses a cell with NaN at once, so a member that has failed takes no more time.
        for (cell, _) in outcomes.iter().enumerate().filter(|(_, outcome)| outcome.summary.failure.is_some()) {
            y.row_mut(cell).fill(f64::NAN);
        }
        if k > 0 {
            let mut extras = Extras::default();
            extras.rate_laws = laws.as_ref().map(|laws| laws as _);
            extras.budgets = scenario.keeps_budgets.then(|| budgets.view_mut());
            let cells = Cells { concentrations: y.view_mut(), rate_constants: constants.view(), fixed: fixed.view() };
            match batch.advance((scenario.times[k - 1], t), cells, extras, &mut reports) {
                Ok(()) | Err(rok::Error::Cells { .. }) => {}
                Err(error) => return Err(model.explain(&error)),
            }
        }
        for (cell, outcome) in outcomes.iter_mut().enumerate().filter(|(_, outcome)| outcome.summary.failure.is_none())
        {
            if let Some(error) = reports[cell].error {
                outcome.summary.failure = Some(model.explain(&error).cause);
                continue;
            }
            let state = y.row_mut(cell).into_slice().expect("each row is in one piece");
            model.set_held(&rows[cell], t, state);
            let air = model.air(&rows[cell], t, state);
            outcome.rows.push((air, scenario.written.iter().map(|&species| state[species]).collect()));
            outcome.budgets.iter_mut().zip(budgets.row(cell)).for_each(|(total, budget)| *total += budget);
            outcome.summary.add(model, air, state);
        }
        bar.inc(rows.len() as u64);
    }
    Ok(outcomes)
}
