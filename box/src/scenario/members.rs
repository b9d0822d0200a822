//! The table of an ensemble. Each row is a member, and each column replaces one value of the scenario.

use super::columns::unit_of_column;
use super::quantity::{Expected, checked};
use super::units::Unit;
use crate::data::{Decimal, NAME_COLUMNS, Table};
use crate::mechanism::Expr;
use crate::problem::{Place, Result};

/// A column without a section in its name belongs to this one.
const USUAL_SECTION: &str = "initial";

pub struct Members {
    pub names: Vec<String>,
    /// The header of each column that is used, with its unit.
    pub headers: Vec<String>,
    /// For each member, its numbers as they were written, and scaled.
    pub written: Vec<Vec<f64>>,
    pub scaled: Vec<Vec<f64>>,
}

pub struct MemberTable {
    table: Table,
    decimal: Decimal,
    is_taken: Vec<bool>,
    members: Members,
}

impl MemberTable {
    pub fn new(table: Table, decimal: Option<Decimal>) -> Result<Self> {
        let decimal = decimal.map_or_else(|| table.decimal_mark(), Ok)?;
        let of_names = NAME_COLUMNS.iter().find_map(|name| table.find(name));
        // Programs write the numbers of their rows in a column without a name.
        let is_taken = (0..table.columns.len())
            .map(|column| Some(column) == of_names || table.columns[column].name.is_empty())
            .collect();
        let name = |k: usize| {
            of_names.and_then(|column| table.rows[k].get(column)).map_or_else(|| (k + 1).to_string(), String::from)
        };
        let count = table.rows.len();
        if let Some(column) = of_names.filter(|_| name(count - 1).eq_ignore_ascii_case("total")) {
            table
                .place(&table.rows[count - 1], column)
                .problem("this row looks like a sum, and is run as a member")
                .warn();
        }
        let members = Members {
            names: (0..count).map(name).collect(),
            headers: Vec::new(),
            written: vec![Vec::new(); count],
            scaled: vec![Vec::new(); count],
        };
        Ok(Self { table, decimal, is_taken, members })
    }

    /// The columns of a section that have not been taken, each with its key.
    fn columns_in(&self, section: &str) -> impl Iterator<Item = (usize, &str)> {
        self.table.columns.iter().enumerate().filter_map(move |(k, column)| {
            let (own, key) = column.name.split_once('.').unwrap_or((USUAL_SECTION, &column.name));
            (!self.is_taken[k] && own.trim().eq_ignore_ascii_case(section)).then_some((k, key.trim()))
        })
    }

    pub fn keys_in(&self, section: &str) -> Vec<(String, Place)> {
        self.columns_in(section).map(|(column, key)| (key.into(), self.table.place_of_header(column))).collect()
    }

    /// The scaled value and the unit of the column for this key, if there is one.
    pub fn take(&mut self, section: &str, key: &str, expected: Expected) -> Result<Option<(Expr, Unit)>> {
        let Some((column, _)) = self.columns_in(section).find(|(_, own)| own.eq_ignore_ascii_case(key)) else {
            return Ok(None);
        };
        self.is_taken[column] = true;
        let table = &self.table;
        let unit = unit_of_column(table, column, None, expected, &table.place_of_header(column))?;
        for (k, row) in table.rows.iter().enumerate() {
            let lacking =
                || table.place(row, column).problem(format!("this member has no {}", table.columns[column].name));
            let number = table.number(row, column, self.decimal)?.ok_or_else(lacking)?;
            self.members.written[k].push(number);
            self.members.scaled[k].push(checked(number, expected.kind, unit, || table.place(row, column))?);
        }
        let unit_name = unit.label();
        self.members.headers.push(if unit_name.is_empty() {
            format!("{section}.{key}")
        } else {
            format!("{section}.{key} ({unit_name})")
        });
        Ok(Some((Expr::Member(self.members.headers.len() - 1), unit)))
    }

    pub fn finish(self) -> Result<Members> {
        let Some(column) = self.is_taken.iter().position(|is_taken| !is_taken) else { return Ok(self.members) };
        let cause = format!(
            "the column {} names no value that members can vary, or names one twice",
            self.table.columns[column].name
        );
        let help =
            "a column is named after a table and a key, as in initial.NO2 or air.temperature. All members share [time]";
        Err(self.table.place_of_header(column).problem(cause).help(help))
    }
}
