//! A value that follows a column of a data file: `{ file = "site.csv", column = "NO2", unit = "ppb" }`.

use super::Scenario;
use super::quantity::{Expected, checked, lacks_unit, parse_unit};
use super::section::{Entry, Section};
use super::units::{Basis, Kind, Unit};
use crate::data::{Clock, DateOrder, Decimal, Row, Table};
use crate::limits;
use crate::problem::{Place, Result};
use crate::rates::{Interpolation, Series};
use crate::text::{Inputs, beside};
use std::collections::hash_map::{self, HashMap};
use std::f64::consts::TAU;
use std::path::PathBuf;

const INTERPOLATIONS: [(&str, Interpolation); 3] =
    [("linear", Interpolation::Linear), ("stepwise", Interpolation::Stepwise), ("step", Interpolation::Stepwise)];
const WHOLE_HEADER: &str =
    "a scenario that names a data column by its whole header takes it in the unit of the scenario";

struct DataFile {
    table: Table,
    decimal: Decimal,
    /// The time of each row, for each column of times that has been asked for.
    times: HashMap<usize, Vec<f64>>,
}

/// Reads each data file once.
pub struct Columns<'a> {
    pub inputs: &'a mut Inputs,
    pub clock: Clock,
    pub decimal: Option<Decimal>,
    order: Option<DateOrder>,
    files: HashMap<PathBuf, DataFile>,
}

impl<'a> Columns<'a> {
    /// `section` is `[data]`, which settles what a file leaves ambiguous.
    pub fn new(inputs: &'a mut Inputs, clock: Clock, mut section: Section) -> Result<Self> {
        let decimal = section
            .take("decimal")
            .map(|entry| entry.choice(&[(".", Decimal::Point), (",", Decimal::Comma)]))
            .transpose()?;
        let orders = [("day-first", DateOrder::DayFirst), ("month-first", DateOrder::MonthFirst)];
        let order = section.take("dates").map(|entry| entry.choice(&orders)).transpose()?;
        section.finish()?;
        Ok(Self { inputs, clock, decimal, order, files: HashMap::new() })
    }

    /// The scaled values of the column that an entry names, and their unit.
    pub fn series(&mut self, entry: &Entry, expected: Expected, scenario: &Scenario) -> Result<(Series, Unit)> {
        let mut keys = entry.section(entry.key)?;
        let file = keys.take("file");
        let name = keys.take("column").map_or(Ok(entry.key), |column| column.text())?;
        let time = keys.take("time").map(|time| time.text()).transpose()?;
        let named_unit =
            keys.take("unit").map(|unit| parse_unit(unit.text()?, expected.kind, &unit.place)).transpose()?;
        let interpolation =
            keys.take("interpolation").map_or(Ok(Interpolation::Linear), |entry| entry.choice(&INTERPOLATIONS))?;
        keys.finish()?;
        let file =
            file.ok_or_else(|| entry.expected(r#"a number, or a table with a file, such as { file = "data.csv" }"#))?;

        let (clock, order) = (self.clock, self.order);
        let DataFile { table, decimal, times } = self.open(&file)?;
        let time = time.map_or(Ok(table.time_column()), |name| table.require(name))?;
        if let hash_map::Entry::Vacant(vacant) = times.entry(time) {
            let unit = table.columns[time]
                .unit
                .as_deref()
                .and_then(|unit| Unit::parse(unit, Kind::Time))
                .map(|unit| unit.factor);
            vacant.insert(table.times(time, unit, clock, *decimal, order)?);
        }
        let column = table.require(name)?;
        let is_whole_header = !name.eq_ignore_ascii_case(&table.columns[column].name);
        let is_unknown =
            table.columns[column].unit.as_deref().is_some_and(|text| Unit::parse(text, expected.kind).is_none());
        let unit = match named_unit.or(expected.unit.filter(|&unit| unit == Unit::ONE)) {
            Some(unit) if is_whole_header && is_unknown => unit,
            _ => unit_of_column(table, column, named_unit, expected, &entry.place)?,
        };
        let mut series = read_column(table, &times[&time], column, *decimal, interpolation, |number, row| {
            checked(number, expected.kind, unit, || table.place(&table.rows[row], column))
                .map_err(|problem| problem.help("leave a missing value empty"))
        })?;
        if expected.kind == Kind::Angle {
            // From 179° to −179° is the short way round.
            for k in 1..series.values.len() {
                series.values[k] -= TAU * ((series.values[k] - series.values[k - 1]) / TAU).round();
            }
        }
        require_cover(&series, scenario, &entry.place)?;
        Ok((series, unit))
    }

    fn open(&mut self, file: &Entry) -> Result<&mut DataFile> {
        let path = beside(&file.place.source.path, file.text()?);
        if !self.files.contains_key(&path) {
            let source = self.inputs.read(&path, limits::DATA_BYTES).map_err(|problem| problem.at(&file.place))?;
            let table = Table::parse(&source)?;
            let decimal = self.decimal.map_or_else(|| table.decimal_mark(), Ok)?;
            self.files.insert(path.clone(), DataFile { table, decimal, times: HashMap::new() });
        }
        Ok(self.files.get_mut(&path).expect("it has been read"))
    }
}

/// The unit that the scenario names for a column, or else its header, or else the usual one. The first two must agree.
pub fn unit_of_column(
    table: &Table,
    column: usize,
    named: Option<Unit>,
    expected: Expected,
    place: &Place,
) -> Result<Unit> {
    let header = || table.place_of_header(column);
    let is_fraction = |row: &Row| row.get(column).is_none_or(|text| text.starts_with("0.") || text.starts_with("0,"));
    match (named, table.columns[column].unit.as_deref().filter(|&text| text != "-")) {
        (Some(named), Some(text)) if Unit::parse(text, expected.kind) != Some(named) => {
            let problem = header().problem(format!("this column is in {text}, but {place} gives it another unit"));
            Err(problem.help(WHOLE_HEADER))
        }
        (Some(named), _) => Ok(named),
        (None, Some(text)) => {
            parse_unit(text, expected.kind, &header()).map_err(|problem| problem.note(WHOLE_HEADER.into()))
        }
        (None, None)
            if expected.unit.is_some_and(|unit| unit.basis == Basis::Saturation)
                && table.rows.iter().all(is_fraction) =>
        {
            Err(header()
                .problem("these humidities may be fractions or percentages")
                .help("give percentages, and the unit %"))
        }
        (None, None) => expected.unit.ok_or_else(|| lacks_unit(expected.kind, place)),
    }
}

/// Rows may come in any order. Those without a value are passed over.
fn read_column(
    table: &Table,
    times: &[f64],
    column: usize,
    decimal: Decimal,
    interpolation: Interpolation,
    scale: impl Fn(f64, usize) -> Result<f64>,
) -> Result<Series> {
    let mut order: Vec<usize> = (0..times.len()).collect();
    order.sort_by(|&a, &b| times[a].total_cmp(&times[b]));
    let mut series = Series { times: Vec::new(), values: Vec::new(), interpolation };
    for k in order {
        let Some(number) = table.number(&table.rows[k], column, decimal)? else { continue };
        let value = scale(number, k)?;
        if series.times.last() != Some(&times[k]) {
            series.times.push(times[k]);
            series.values.push(value);
        } else if series.values.last() != Some(&value) {
            let problem =
                table.place(&table.rows[k], column).problem("an earlier row has another value for the same time");
            return Err(
                problem.help("for a jump, ask for interpolation = \"stepwise\". For more than a day, give dates")
            );
        }
    }
    if series.times.is_empty() {
        Err(table.place_of_header(column).problem("this column has no values"))
    } else {
        Ok(series)
    }
}

/// The last value of a stepwise series holds to the end.
fn require_cover(series: &Series, scenario: &Scenario, place: &Place) -> Result<()> {
    let first = series.times[0];
    let last = series.times[series.times.len() - 1];
    let rounding = 1e-9 * (scenario.end() - scenario.start());
    let reaches_end = last + rounding >= scenario.end()
        || (series.interpolation == Interpolation::Stepwise && last >= scenario.start());
    if first - rounding <= scenario.start() && (reaches_end || series.times.len() == 1) {
        return Ok(());
    }
    let cause = format!(
        "these data go from {first} to {last} s, but the run from {} to {} s",
        scenario.start(),
        scenario.end()
    );
    Err(place
        .problem(cause)
        .help("times count from the midnight before the start, in seconds unless their header says otherwise"))
}
