//! The CSV files of a run.

use super::course::{Summary, size_of_unit};
use super::folder::{Folder, OutputFile};
use super::ranking::Ranking;
use crate::model::Model;
use crate::problem::Result;
use crate::scenario::Members;
use std::io::Write;

/// Numbers have at least this many digits after the point, and this many beyond those that `rtol` settles.
const FEWEST_DIGITS: f64 = 6.0;
const SPARE_DIGITS: f64 = 2.0;

/// Collects rows, and passes only whole ones to its file.
struct Csv {
    file: OutputFile,
    rows: csv::Writer<Vec<u8>>,
    digits: usize,
    field: Vec<u8>,
}

fn writer() -> csv::Writer<Vec<u8>> {
    csv::WriterBuilder::new().flexible(true).buffer_capacity(1024).from_writer(Vec::new())
}

impl Csv {
    fn create<S: AsRef<str>>(
        name: &str,
        header: impl IntoIterator<Item = S>,
        model: &Model,
        folder: &mut Folder,
    ) -> Result<Self> {
        let digits = (SPARE_DIGITS - model.scenario.rtol.log10()).ceil().clamp(FEWEST_DIGITS, 16.0) as usize;
        let mut csv = Self { file: folder.create(name)?, rows: writer(), digits, field: Vec::new() };
        header.into_iter().for_each(|name| csv.text(name.as_ref()));
        csv.end_row();
        csv.flush()?;
        Ok(csv)
    }

    fn plain(&mut self, value: impl std::fmt::Display) {
        self.rows.write_field(value.to_string()).expect("it writes to memory");
    }

    /// A spreadsheet would take a text with such a start for a formula. The apostrophe keeps it a text.
    fn text(&mut self, text: &str) {
        let guard = if text.trim_start().starts_with(['=', '+', '-', '@']) { "'" } else { "" };
        self.plain(format_args!("{guard}{text}"));
    }

    fn number(&mut self, value: f64) {
        self.field.clear();
        let written =
            if value == 0.0 { write!(self.field, "0") } else { write!(self.field, "{value:.*e}", self.digits) };
        written.expect("it writes to memory");
        self.rows.write_field(&self.field).expect("it writes to memory");
    }

    fn end_row(&mut self) {
        self.rows.write_record(None::<&[u8]>).expect("it writes to memory");
    }

    fn flush(&mut self) -> Result<()> {
        let rows = std::mem::replace(&mut self.rows, writer());
        self.file.write(rows.into_inner().expect("it writes to memory"))
    }
}

pub struct Concentrations<'a> {
    csv: Csv,
    model: &'a Model,
}

impl<'a> Concentrations<'a> {
    pub fn create(model: &'a Model, folder: &mut Folder) -> Result<Self> {
        let scenario = &model.scenario;
        let species = scenario.written.iter().map(|&species| scenario.mechanism.species.name(species));
        let header = scenario.members.as_ref().map(|_| "member").into_iter().chain(["time"]).chain(species);
        Ok(Self { csv: Csv::create("concentrations.csv", header, model, folder)?, model })
    }

    /// `values` are those of the written species, in molecules/cm³.
    pub fn write(&mut self, member: Option<&str>, t: f64, air: f64, values: impl Iterator<Item = f64>) -> Result<()> {
        member.into_iter().for_each(|name| self.csv.text(name));
        // That takes the rounding off a time such as 3 × 0.1.
        self.csv.plain(format!("{t:.14e}").parse::<f64>().unwrap_or(t));
        let size = size_of_unit(&self.model.scenario, air);
        values.for_each(|value| self.csv.number(value / size));
        self.csv.end_row();
        self.csv.flush()
    }
}

fn describe(csv: &mut Csv, model: &Model, process: usize) {
    csv.plain(process + 1);
    csv.text(model.tag(process));
    csv.text(&model.label(process));
}

pub fn write_budgets(model: &Model, totals: &[f64], folder: &mut Folder) -> Result<()> {
    let mut csv = Csv::create("budgets.csv", ["number", "tag", "reaction", "total"], model, folder)?;
    for (process, &total) in totals.iter().enumerate() {
        describe(&mut csv, model, process);
        csv.number(total);
        csv.end_row();
    }
    csv.flush()
}

pub fn write_rankings(model: &Model, rankings: &[Ranking], folder: &mut Folder) -> Result<()> {
    let mut csv =
        Csv::create("sensitivities.csv", ["species", "number", "tag", "reaction", "sensitivity"], model, folder)?;
    for ranking in rankings {
        for &(process, sensitivity) in &ranking.sensitivities {
            csv.text(model.scenario.mechanism.species.name(ranking.species));
            describe(&mut csv, model, process);
            csv.number(sensitivity);
            csv.end_row();
        }
    }
    csv.flush()
}

/// The files of an ensemble that have one row for each member, or for each of its reactions.
pub struct MemberTables<'a> {
    summary: Csv,
    budgets: Option<Csv>,
    model: &'a Model,
    labels: Vec<String>,
}

impl<'a> MemberTables<'a> {
    pub fn create(model: &'a Model, members: &Members, folder: &mut Folder) -> Result<Self> {
        let scenario = &model.scenario;
        let mut header = vec!["member".to_string()];
        header.extend(members.headers.iter().cloned());
        for name in scenario.plotted.iter().map(|&species| scenario.mechanism.species.name(species)) {
            header.extend([format!("largest {name}"), format!("final {name}")]);
        }
        header.push("failure".into());
        let summary = Csv::create("summary.csv", header, model, folder)?;
        let create = || Csv::create("budgets.csv", ["member", "number", "tag", "reaction", "total"], model, folder);
        let budgets = scenario.keeps_budgets.then(create).transpose()?;
        Ok(Self {
            summary,
            budgets,
            model,
            labels: (0..model.processes.len()).map(|process| model.label(process)).collect(),
        })
    }

    pub fn write(&mut self, members: &Members, member: usize, summary: &Summary, totals: &[f64]) -> Result<()> {
        let name = &members.names[member];
        let csv = &mut self.summary;
        csv.text(name);
        members.written[member].iter().for_each(|number| csv.plain(format_args!("{number:?}")));
        for k in 0..summary.largest.len() {
            match summary.failure {
                None => [summary.largest[k], summary.last[k]].into_iter().for_each(|value| csv.number(value)),
                Some(_) => ["", ""].into_iter().for_each(|nothing| csv.text(nothing)),
            }
        }
        csv.text(summary.failure.as_deref().unwrap_or(""));
        csv.end_row();
        csv.flush()?;

        let Some(csv) = &mut self.budgets else { return Ok(()) };
        for (process, (&total, label)) in totals.iter().zip(&self.labels).enumerate() {
            csv.text(name);
            csv.plain(process + 1);
            csv.text(self.model.tag(process));
            csv.text(label);
            csv.number(total);
            csv.end_row();
        }
        csv.flush()
    }
}
