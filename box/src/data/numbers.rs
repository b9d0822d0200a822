//! Numbers with a decimal point or a decimal comma, and with marks between their thousands.

use super::table::{Row, Table};
use crate::problem::Result;

#[derive(Clone, Copy, PartialEq)]
pub enum Decimal {
    Point,
    Comma,
}

impl Decimal {
    /// The decimal mark, and the other one, which may then separate thousands.
    fn marks(self) -> (char, char) {
        if self == Self::Point { ('.', ',') } else { (',', '.') }
    }

    /// The mark of a number that can be read in only one way.
    fn shown_by(text: &str) -> Option<Self> {
        match (parse_number(text, Self::Point), parse_number(text, Self::Comma)) {
            (Some(_), None) => Some(Self::Point),
            (None, Some(_)) => Some(Self::Comma),
            _ => None,
        }
    }
}

/// A finite number. Its exponent may have Fortran's `D`.
pub fn parse_number(text: &str, decimal: Decimal) -> Option<f64> {
    if decimal == Decimal::Point {
        if let Ok(value) = text.parse::<f64>() {
            return value.is_finite().then_some(value);
        }
    }
    let (mark, other) = decimal.marks();
    let (whole, fraction) = text.split_once(mark).unwrap_or((text, ""));
    let groups: Vec<&str> = whole.split([other, ' ', '\'', '’']).collect();
    let leading = groups[0].trim_start_matches(['+', '-']);
    let is_leading_group = (1..=3).contains(&leading.len()) && !leading.starts_with('0');
    let is_group = |group: &&str| group.len() == 3 && group.bytes().all(|byte| byte.is_ascii_digit());
    if groups.len() > 1 && !(is_leading_group && groups[1..].iter().all(is_group)) {
        return None;
    }
    let plain = format!("{}{}{fraction}", groups.concat(), if text.contains(mark) { "." } else { "" });
    plain.replace(['d', 'D'], "e").parse().ok().filter(|value: &f64| value.is_finite())
}

impl Table {
    /// The mark that its numbers show. Where none does, `1.234` has a decimal point, and `1,234` is refused as ambiguous.
    pub fn decimal_mark(&self) -> Result<Decimal> {
        let cells = || self.rows.iter().flat_map(|row| (0..row.fields.len()).map(move |column| (row, column)));
        if let Some(decimal) = cells().find_map(|(row, column)| Decimal::shown_by(&row.fields[column])) {
            return Ok(decimal);
        }
        let is_ambiguous = |text: &str| text.contains(',') && parse_number(text, Decimal::Comma).is_some();
        let Some((row, column)) = cells().find(|(row, column)| is_ambiguous(&row.fields[*column])) else {
            return Ok(Decimal::Point);
        };
        let problem = self
            .place(row, column)
            .problem(format!("the comma in {} may mark decimals or thousands", row.fields[column]));
        Err(problem.help(r#"say which under [data] in the scenario, with decimal = "," or decimal = ".""#))
    }

    /// The number in a field, unless that is missing.
    pub fn number(&self, row: &Row, column: usize, decimal: Decimal) -> Result<Option<f64>> {
        let Some(text) = row.get(column) else { return Ok(None) };
        let text =
            if self.columns[column].unit.as_deref() == Some("%") { text.trim_end_matches(['%', ' ']) } else { text };
        parse_number(text, decimal).map(Some).ok_or_else(|| {
            let problem = self
                .place(row, column)
                .problem(format!("{text} in the column {} is no number", self.columns[column].name));
            match Decimal::shown_by(text) {
                Some(_) => problem
                    .help(format!("the other numbers of this file have `{}` as their decimal mark", decimal.marks().0)),
                None => problem.help("leave a missing value empty, and put a unit in the header or in the scenario"),
            }
        })
    }
}
