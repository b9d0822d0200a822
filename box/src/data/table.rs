//! Finds the separator, the header and the rows of a table.

use crate::problem::{Place, Problem, Result};
use crate::text::Source;
use std::ops::Range;
use std::rc::Rc;

/// In the order of preference. A space stands for any run of spaces and tabs.
const SEPARATORS: [u8; 5] = [b'\t', b';', b',', b'|', b' '];
/// The header must be within this many rows, and this many rows after it show that it is one.
const ROWS_BEFORE_HEADER: usize = 200;
const ROWS_TO_CONFIRM: usize = 4;
/// What stands for a value that is missing, in capitals.
const MISSING: [&str; 7] = ["", "NA", "N/A", "#N/A", "NAN", "NULL", "-"];
/// The names of a column that names the rows.
pub const NAME_COLUMNS: [&str; 2] = ["name", "member"];
/// The names of a column of times that are no units too.
const TIME_NAMES: [&str; 5] = ["time", "t", "datetime", "timestamp", "date"];

pub struct Row {
    /// Without the empty ones at its end.
    pub fields: Vec<Box<str>>,
    line: Range<usize>,
}

pub struct Column {
    pub name: String,
    /// From a header such as `NO2 (ppb)` or `NO2 [ppb]`.
    pub unit: Option<String>,
}

pub struct Table {
    pub source: Rc<Source>,
    pub columns: Vec<Column>,
    header: Row,
    pub rows: Vec<Row>,
}

impl Table {
    pub fn parse(source: &Rc<Source>) -> Result<Self> {
        let mut best: Option<(usize, u8, usize)> = None;
        for separator in SEPARATORS {
            let first_rows: Vec<Row> =
                rows(&source.text, separator).take(ROWS_BEFORE_HEADER + ROWS_TO_CONFIRM).collect();
            let Some(header) = find_header(&first_rows) else { continue };
            // Spaces also stand within headers and dates, so they separate only if nothing else does.
            let width = if separator == b' ' {
                first_rows[header + 1].fields.len().min(2)
            } else {
                first_rows[header].fields.len()
            };
            if best.is_none_or(|(widest, ..)| width > widest) {
                best = Some((width, separator, header));
            }
        }
        let Some((_, separator, header)) = best else {
            return Err(Problem::new(format!(
                "{} has no row of names with rows of numbers below it",
                source.path.display()
            ))
            .help("each row needs as many fields as the header, and one of , ; | or a tab between them"));
        };
        let mut rows = rows(&source.text, separator);
        let mut head: Vec<Row> = rows.by_ref().take(header + 1).collect();
        let has_units = matches!(&head[..], [.., names, units] if are_units(units, names));
        let units = has_units.then(|| head.pop()).flatten();
        let header = head.pop().expect("it has been found");
        let mut columns: Vec<Column> = header.fields.iter().map(|field| Column::of_header(field)).collect();
        for (k, column) in columns.iter_mut().enumerate() {
            if let Some(unit) = units.as_ref().and_then(|units| units.get(k)) {
                column.unit = Some(unit.trim_matches(['(', ')', '[', ']']).into());
            }
        }
        // Joined files repeat their header.
        let rows = rows.filter(|row| row.fields != header.fields).collect();
        let table = Self { source: source.clone(), columns, header, rows };
        // Between spaces, nothing shows which field is missing.
        let width = table.columns.len();
        let misfits = |row: &&Row| row.fields.len() > width || (separator == b' ' && row.fields.len() < width);
        match table.rows.iter().find(misfits) {
            Some(row) => {
                let counts = format!("{} fields, but the header has {}", row.fields.len(), table.columns.len());
                Err(Place::new(source, row.line.clone()).problem(format!("this row has {counts}")))
            }
            None => Ok(table),
        }
    }

    /// The columns with this name in this spelling, or else in any case.
    fn matching(&self, name: &str) -> Vec<usize> {
        let all = 0..self.columns.len();
        let exact: Vec<usize> =
            all.clone().filter(|&k| self.columns[k].name == name || *self.header.fields[k] == *name).collect();
        if exact.is_empty() {
            all.filter(|&k| self.columns[k].name.eq_ignore_ascii_case(name)).collect()
        } else {
            exact
        }
    }

    pub fn find(&self, name: &str) -> Option<usize> {
        self.matching(name).first().copied()
    }

    pub fn require(&self, name: &str) -> Result<usize> {
        match self.matching(name)[..] {
            [column] => Ok(column),
            [_, second, ..] => Err(self.place_of_header(second).problem(format!("two columns have the name {name}"))),
            [] => {
                let problem =
                    Place::new(&self.source, self.header.line.clone()).problem(format!("there is no column {name}"));
                Err(problem.suggest(name, self.columns.iter().map(|column| &column.name)))
            }
        }
    }

    pub fn place_of_header(&self, column: usize) -> Place {
        self.place(&self.header, column)
    }

    pub fn place(&self, row: &Row, column: usize) -> Place {
        let mut span = row.line.start..row.line.start;
        for field in row.fields.iter().take(column + 1) {
            let start = self.source.text[span.end..row.line.end].find(&**field).map(|offset| span.end + offset);
            span = start.map_or(span, |start| start..start + field.len());
        }
        Place::new(&self.source, span)
    }
}

impl Row {
    /// The text of a field, unless its value is missing.
    pub fn get(&self, column: usize) -> Option<&str> {
        let field = self.fields.get(column)?;
        (!MISSING.iter().any(|word| word.eq_ignore_ascii_case(field))).then_some(field)
    }

    fn has_data(&self) -> bool {
        let is_data = |field: &str| {
            let is_signed_digit =
                field.trim_start_matches(['+', '-', '.', ',']).starts_with(|c: char| c.is_ascii_digit());
            is_signed_digit && field.chars().filter(|c| c.is_alphabetic()).count() <= "September PM".len()
        };
        self.fields.iter().any(|field| is_data(field))
    }
}

impl Column {
    fn of_header(text: &str) -> Self {
        let text = text.trim_start_matches(['#', ' ']);
        let parts = text.strip_suffix([')', ']']).and_then(|text| text.rsplit_once(['(', '[']));
        match parts.filter(|(name, unit)| !name.is_empty() && unit.parse::<u32>().is_err()) {
            Some((name, unit)) => Self { name: name.trim().into(), unit: Some(unit.trim().into()) },
            None => Self { name: text.into(), unit: None },
        }
    }
}

/// The first row without numbers that has only rows with numbers below it, none of them wider.
fn find_header(rows: &[Row]) -> Option<usize> {
    (0..rows.len().saturating_sub(1).min(ROWS_BEFORE_HEADER)).find(|&k| {
        let fits = |row: &Row| row.has_data() && row.fields.len() <= rows[k].fields.len();
        !rows[k].has_data()
            && fits(&rows[k + 1])
            && rows[k + 1..].iter().take(ROWS_TO_CONFIRM).filter(|row| !fits(row)).count() <= 1
            && !is_title_block(&rows[k + 1..])
    })
}

/// Whether a row gives the units of the row above it. Only that one then has a name for the time.
fn are_units(row: &Row, above: &Row) -> bool {
    let has_time = |row: &Row| {
        row.fields
            .iter()
            .any(|field| TIME_NAMES.iter().any(|name| name.eq_ignore_ascii_case(&Column::of_header(field).name)))
    };
    let starts_with_time = TIME_NAMES.iter().any(|name| name.eq_ignore_ascii_case(&above.fields[0]));
    starts_with_time && !has_time(row) && !above.has_data() && above.fields.len() >= row.fields.len().max(2)
}

/// Whether these rows are lines such as `Year,2024`, with the true header soon after them.
fn is_title_block(rows: &[Row]) -> bool {
    let next_without_data = rows.iter().take(2 * ROWS_TO_CONFIRM).position(|row| !row.has_data());
    let starts_with_word = rows[0].fields[0].starts_with(char::is_alphabetic);
    starts_with_word && next_without_data.is_some_and(|k| rows.get(k + 1).is_some_and(Row::has_data))
}

/// The rows that are not blank. A comment starts with `#`, but so may a header, and that is the last comment before the data.
fn rows(text: &str, separator: u8) -> impl Iterator<Item = Row> {
    let mut start = 0;
    let mut has_data = false;
    // Under such a header, `#1` is the name of a row.
    let mut has_names = false;
    let mut reader = csv::ReaderBuilder::new();
    reader.delimiter(separator).has_headers(false).buffer_capacity(256);
    text.split_inclusive('\n').filter_map(move |line| {
        let span = start..start + line.trim_end_matches('\n').len();
        start += line.len();
        let is_comment = line.starts_with('#') && !line.starts_with("#N/A") && !has_names;
        let line = if is_comment { line.trim_start_matches('#') } else { line };
        let mut fields: Vec<Box<str>> = if separator == b' ' {
            line.split_whitespace().map(tidy).collect()
        } else if line.contains('"') {
            let line = line.replace(&format!("{} \"", separator as char), &format!("{}\"", separator as char));
            reader.from_reader(line.as_bytes()).records().next()?.ok()?.iter().map(tidy).collect()
        } else {
            line.split(separator as char).map(tidy).collect()
        };
        fields.truncate(fields.iter().rposition(|field| !field.is_empty()).map_or(0, |last| last + 1));
        let row = Row { fields, line: span };
        let is_skipped = row.fields.is_empty() || (is_comment && (has_data || row.has_data()));
        has_names |= !row.has_data()
            && row.get(0).is_some_and(|first| NAME_COLUMNS.iter().any(|name| name.eq_ignore_ascii_case(first)));
        has_data |= !is_comment && row.has_data();
        (!is_skipped).then_some(row)
    })
}

/// Without spaces and quotes around it, or the `=` by which a spreadsheet keeps it as text.
fn tidy(field: &str) -> Box<str> {
    let field = field.trim();
    field.strip_prefix("=\"").unwrap_or(field).trim_matches(['"', '\'']).trim().into()
}
