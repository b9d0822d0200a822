//! A value of the scenario: a number, a number with its unit, a column of data in time, or a column of the ensemble.

use super::Scenario;
use super::columns::Columns;
use super::members::MemberTable;
use super::section::{Entry, Section};
use super::units::{Basis, Kind, Unit};
use crate::data::{Decimal, parse_number};
use crate::mechanism::Expr;
use crate::problem::{Place, Problem, Result};

/// Holds the scenario while its file is read.
pub struct Reader<'a> {
    pub scenario: Scenario,
    pub columns: Columns<'a>,
    pub members: Option<MemberTable>,
}

pub struct Quantity {
    pub value: Expr,
    pub unit: Unit,
}

/// What a value must be, and its unit if it names none.
#[derive(Clone, Copy)]
pub struct Expected {
    pub kind: Kind,
    pub unit: Option<Unit>,
}

impl From<Kind> for Expected {
    fn from(kind: Kind) -> Self {
        Self { kind, unit: kind.usual_unit() }
    }
}

pub fn parse_unit(text: &str, kind: Kind, place: &Place) -> Result<Unit> {
    Unit::parse(text, kind)
        .ok_or_else(|| place.problem(format!("the unit {text} does not fit here")).help(kind.advice()))
}

/// A number in this unit, scaled and checked.
pub fn checked(number: f64, kind: Kind, unit: Unit, place: impl FnOnce() -> Place) -> Result<f64> {
    let value = unit.scale(number);
    kind.objection(unit, value).map_or(Ok(value), |objection| Err(place().problem(format!("this value {objection}"))))
}

pub fn lacks_unit(kind: Kind, place: &Place) -> Problem {
    place
        .problem("this needs a unit: write one after the number, as in \"30 ppb\", or give the table a key `unit`")
        .help(kind.advice())
}

/// A number, or a text with a number and perhaps a unit. Gives the scaled value.
pub fn constant(entry: &Entry, expected: impl Into<Expected>) -> Result<(f64, Unit)> {
    let Expected { kind, unit } = expected.into();
    let (number, named) = match entry.as_number() {
        Some(number) => (number, ""),
        None => split(
            entry.item.as_str().ok_or_else(|| entry.expected("a number, or a number and its unit in quotes"))?.trim(),
            entry,
        )?,
    };
    let unit = match named {
        "" => unit.or((number == 0.0).then_some(Unit::ONE)).ok_or_else(|| lacks_unit(kind, &entry.place))?,
        _ => parse_unit(named, kind, &entry.place)?,
    };
    if unit.basis == Basis::Saturation && named.is_empty() && number > 0.0 && number <= 1.0 {
        return Err(entry
            .place
            .problem("this humidity may be a fraction or a percentage")
            .help(r#"write it as in "50 %""#));
    }
    Ok((checked(number, kind, unit, || entry.place.clone())?, unit))
}

/// The longest start of the text that is a number, and the rest.
fn split<'a>(text: &'a str, entry: &Entry) -> Result<(f64, &'a str)> {
    const LONGEST_NUMBER: usize = 40;
    for end in (1..=text.len().min(LONGEST_NUMBER)).rev().filter(|&end| text.is_char_boundary(end)) {
        let (number, unit) = text.split_at(end);
        match (parse_number(number, Decimal::Point), parse_number(number, Decimal::Comma)) {
            (Some(_), Some(_)) if number.contains(',') => {
                return Err(entry
                    .place
                    .problem(format!("the comma in {number} may mark decimals or thousands"))
                    .help("write a point, or no mark"));
            }
            (Some(value), _) | (None, Some(value)) => return Ok((value, unit.trim())),
            (None, None) => {}
        }
    }
    Err(entry.expected("a number and its unit"))
}

impl Reader<'_> {
    /// The value under a key of the format.
    pub fn quantity(&mut self, section: &mut Section, key: &'static str, kind: Kind) -> Result<Option<Quantity>> {
        let entry = section.take(key);
        self.quantity_of(&section.name, key, entry.as_ref(), kind.into())
    }

    /// The value of an entry, unless the ensemble has a column `section.key`. That has the entry's unit, if it names none.
    pub fn quantity_of(
        &mut self,
        section: &str,
        key: &str,
        entry: Option<&Entry>,
        mut expected: Expected,
    ) -> Result<Option<Quantity>> {
        let mut quantity = None;
        if let Some(entry) = entry {
            let (scaled, unit) = if entry.item.is_table_like() {
                let (series, unit) = self.columns.series(entry, expected, &self.scenario)?;
                (self.scenario.add_series(series), unit)
            } else {
                constant(entry, expected).map(|(value, unit)| (Expr::Number(value), unit))?
            };
            expected.unit = Some(unit).filter(|&unit| unit != Unit::ONE).or(expected.unit);
            quantity = Some((scaled, unit));
        }
        if let Some(members) = &mut self.members {
            quantity = members.take(section, key, expected)?.or(quantity);
        }
        let Some((scaled, unit)) = quantity else { return Ok(None) };
        if unit.basis == Basis::PerHeight && !self.scenario.names.given.contains_key("BLHEIGHT") {
            let problem = Problem::new(format!("the unit of {section}.{key} needs a height under [air]"));
            return Err(entry.iter().fold(problem, |problem, entry| problem.at(&entry.place)));
        }
        Ok(Some(Quantity { value: unit.with_basis(scaled), unit }))
    }

    /// The user's own keys of a section, with their entries. The ensemble may add some.
    pub fn own_keys<'a>(&self, section: Section<'a>) -> Vec<(String, Option<Entry<'a>>, Place)> {
        let of_members = self.members.as_ref().map(|members| members.keys_in(&section.name)).unwrap_or_default();
        let mut keys: Vec<_> = section
            .rest()
            .into_iter()
            .map(|entry| (entry.key.to_string(), Some(entry.clone()), entry.place_of_key))
            .collect();
        for (key, place) in of_members {
            if !keys.iter().any(|(own, ..)| own.eq_ignore_ascii_case(&key)) {
                keys.push((key, None, place));
            }
        }
        keys
    }
}
