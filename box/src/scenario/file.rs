//! The scenario file. docs/box.md describes its format.

use super::Scenario;
use super::columns::Columns;
use super::members::MemberTable;
use super::quantity::{Reader, constant, parse_unit};
use super::section::{Entry, Section};
use super::units::Kind;
use crate::data::{Clock, DateOrder, Table, parse_moment};
use crate::limits;
use crate::mechanism::Mechanism;
use crate::problem::{Place, Result};
use crate::text::{Inputs, beside};
use std::path::Path;
use toml_edit::ImDocument;

/// A later format gets a higher number, and must still read the files of this one.
pub const VERSION: i64 = 1;
/// Without `output_every`, a run has this many outputs after its start.
const USUAL_OUTPUTS: f64 = 100.0;

/// `mechanism` replaces the one that the file names.
pub fn read(path: &Path, mechanism: Option<&Path>, ensemble: Option<&Path>, inputs: &mut Inputs) -> Result<Scenario> {
    let source = inputs.read(path, limits::SCENARIO_BYTES)?;
    let document = ImDocument::parse(source.text.as_str()).map_err(|error| {
        let problem = Place::new(&source, error.span().unwrap_or_default())
            .problem(format!("this is not TOML: {}", error.message().trim().replace('\n', ", ")));
        if path.extension().is_some_and(|extension| ["fac", "eqn", "def", "kpp"].iter().any(|own| extension == *own)) {
            return problem.help("run takes a scenario, and `rok-box new MECHANISM` writes one");
        }
        problem.help(
            "a comment starts with #. A number with a unit, or with a decimal comma, needs quotes, as in \"30 ppb\"",
        )
    })?;
    let mut top = Section::new("", document.as_table(), &Place::new(&source, 0..0));
    check_version(&mut top)?;
    let title = top.take("title").map(|title| title.text()).transpose()?;
    let title = title.map_or_else(|| path.file_stem().unwrap_or_default().to_string_lossy().into(), String::from);
    let mechanism = match (top.take("mechanism"), mechanism) {
        (_, Some(path)) => Mechanism::read(path, inputs)?,
        (Some(entry), None) => {
            Mechanism::read(&beside(path, entry.text()?), inputs).map_err(|problem| problem.at(&entry.place))?
        }
        (None, None) => {
            return Err(top
                .place
                .problem("the scenario names no mechanism")
                .help(r#"add mechanism = "FILE" above its first table"#));
        }
    };

    let mut scenario = Scenario::new(title, mechanism);
    let clock = read_times(top.section("time")?, &mut scenario)?;
    let columns = Columns::new(inputs, clock, top.section("data")?)?;
    let members = match ensemble {
        Some(path) => {
            Some(MemberTable::new(Table::parse(&columns.inputs.read(path, limits::DATA_BYTES)?)?, columns.decimal)?)
        }
        None => None,
    };
    let mut reader = Reader { scenario, columns, members };
    reader.read_air(top.section("air")?)?;
    reader.read_sun(top.section("sun")?)?;
    reader.read_names(top.section("photolysis")?, Kind::Frequency)?;
    reader.read_names(top.section("parameters")?, Kind::Number)?;
    reader.read_species(&mut top)?;
    reader.read_output(top.section("output")?)?;
    read_solver(top.section("solver")?, &mut reader.scenario)?;
    top.finish()?;
    reader.scenario.members = reader.members.map(MemberTable::finish).transpose()?;
    Ok(reader.scenario)
}

fn check_version(top: &mut Section) -> Result<()> {
    let Some(entry) = top.take("version") else {
        let help = format!("start it with version = {VERSION}. `rok-box new MECHANISM` writes a whole one");
        return Err(top.place.problem("the scenario has no version").help(help));
    };
    match entry.item.as_integer() {
        Some(VERSION) => Ok(()),
        Some(later) if later > VERSION => {
            Err(entry.place.problem(format!("this rok-box reads scenarios up to version {VERSION}")))
        }
        _ => Err(entry.expected(&VERSION.to_string())),
    }
}

fn read_times(mut section: Section, scenario: &mut Scenario) -> Result<Clock> {
    let start = section.take("start");
    let duration = section.take("duration");
    let every = section.take("output_every");
    let place = section.place.clone();
    section.finish()?;

    let (clock, start) = start.map_or(Ok((Clock::default(), 0.0)), |entry| read_start(&entry))?;
    let positive = |entry: &Entry| {
        let (seconds, _) = constant(entry, Kind::Time)?;
        // Each output time must be a number of its own.
        if seconds > 1e-12 * start.abs() && seconds < 1e15 {
            Ok(seconds)
        } else {
            Err(entry.expected("positive, and not vast or tiny"))
        }
    };
    let duration = positive(&duration.ok_or_else(|| place.problem("[time] needs a duration, such as \"24 h\""))?)?;
    let step = every.as_ref().map_or(Ok(duration / USUAL_OUTPUTS), positive)?;
    let count = (duration / step * (1.0 - 1e-9)).ceil();
    if let Some(entry) = every.filter(|_| count > limits::OUTPUT_TIMES) {
        return Err(entry.place.problem(format!("a run may have {} outputs", limits::OUTPUT_TIMES)));
    }
    scenario.times = (0..count as usize).map(|k| start + k as f64 * step).chain([start + duration]).collect();
    Ok(clock)
}

/// A date and a time, a time of day, or the time since midnight.
fn read_start(entry: &Entry) -> Result<(Clock, f64)> {
    let text = entry
        .item
        .as_datetime()
        .map(ToString::to_string)
        .or(entry.item.as_str().map(|text| text.trim().into()))
        .unwrap_or_default();
    match (parse_moment(&text, DateOrder::DayFirst), parse_moment(&text, DateOrder::MonthFirst)) {
        (Some(one), Some(other)) if one != other => Err(entry
            .place
            .problem("this date may have its day or its month first")
            .help("write it as in 2024-06-21T06:00:00")),
        (Some(moment), _) | (None, Some(moment)) => {
            Ok((Clock { date: moment.date, offset: moment.offset.unwrap_or(0.0) }, moment.seconds))
        }
        (None, None) => {
            let expected = |_| {
                entry.expected(
                    "a date and a time, such as 2024-06-21T06:00:00, or the time since midnight, such as \"6 h\"",
                )
            };
            Ok((Clock::default(), constant(entry, Kind::Time).map_err(expected)?.0))
        }
    }
}

fn read_solver(mut section: Section, scenario: &mut Scenario) -> Result<()> {
    for (key, value, highest) in [("rtol", &mut scenario.rtol, 0.1), ("atol", &mut scenario.atol, f64::MAX)] {
        let Some(entry) = section.take(key) else { continue };
        *value = constant(&entry, Kind::Factor)?.0;
        if *value == 0.0 || *value > highest {
            return Err(entry.expected("positive, and rtol at most 0.1"));
        }
    }
    section.finish()
}

impl Reader<'_> {
    fn read_output(&mut self, mut section: Section) -> Result<()> {
        let list = |entry: Entry| {
            entry.texts()?.iter().map(|(name, place)| self.species(name, place)).collect::<Result<Vec<_>>>()
        };
        let written = section.take("species").map(list).transpose()?;
        let plotted = section.take("plot").map(list).transpose()?;
        let scenario = &mut self.scenario;
        if let Some(plotted) = plotted.or_else(|| written.clone()) {
            scenario.plotted = plotted;
        }
        written.into_iter().for_each(|written| scenario.written = written);
        if let Some(entry) = section.take("unit") {
            scenario.unit = parse_unit(entry.text()?, Kind::Concentration, &entry.place)?;
        }
        if let Some(entry) = section.take("budgets") {
            scenario.keeps_budgets = entry.item.as_bool().ok_or_else(|| entry.expected("true or false"))?;
        }
        section.finish()
    }
}
