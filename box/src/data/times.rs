//! The column of a table that gives its times: numbers, times of day, or dates in any usual spelling.

use super::DAY;
use super::numbers::{Decimal, parse_number};
use super::table::{Row, Table};
use crate::problem::Result;
use chrono::{Datelike, NaiveDate};

/// Names of such a column, and the seconds in its unit.
const NAMES: [(&str, f64); 16] = [
    ("time", 1.0),
    ("t", 1.0),
    ("datetime", 1.0),
    ("timestamp", 1.0),
    ("date", 1.0),
    ("seconds", 1.0),
    ("time_s", 1.0),
    ("t_s", 1.0),
    ("minute", 60.0),
    ("minutes", 60.0),
    ("time_min", 60.0),
    ("hour", 3600.0),
    ("hours", 3600.0),
    ("time_h", 3600.0),
    ("day", DAY),
    ("days", DAY),
];

/// The formats of a date, once a space stands between its parts. Those with slashes or dashes alone can have either order.
const UNAMBIGUOUS: [&str; 8] =
    ["%Y %m %d", "%Y%m%d", "%d %B %Y", "%B %d %Y", "%d %B %y", "%Y %B %d", "%A %d %B %Y", "%A %B %d %Y"];
const DAY_FIRST: [&str; 2] = ["%d %m %Y", "%d %m %y"];
const MONTH_FIRST: [&str; 2] = ["%m %d %Y", "%m %d %y"];

#[derive(Clone, Copy, PartialEq)]
pub enum DateOrder {
    DayFirst,
    MonthFirst,
}

/// A run counts seconds from the midnight that starts this date, on a clock that is `offset` seconds ahead of UTC.
#[derive(Clone, Copy, Default)]
pub struct Clock {
    pub date: Option<NaiveDate>,
    pub offset: f64,
}

/// A time of day in seconds, with or without a date and an offset from UTC.
#[derive(Clone, Copy, PartialEq)]
pub struct Moment {
    pub date: Option<NaiveDate>,
    pub seconds: f64,
    pub offset: Option<f64>,
}

impl Clock {
    /// A date needs a clock that has one.
    fn time_of(self, moment: Moment) -> Option<f64> {
        let days = moment.date.map_or(Some(0), |date| Some((date - self.date?).num_days()))?;
        Some(days as f64 * DAY + moment.seconds + moment.offset.map_or(0.0, |offset| self.offset - offset))
    }
}

pub fn parse_moment(text: &str, order: DateOrder) -> Option<Moment> {
    let Some(colon) = text.find(':') else {
        return Some(Moment { date: Some(parse_date(text, order)?), seconds: 0.0, offset: None });
    };
    let date = text[..colon].trim_end_matches(|c: char| c.is_ascii_digit());
    let (seconds, offset) = parse_time_of_day(&text[date.len()..].to_uppercase())?;
    let date = date.strip_suffix(['T', 't']).unwrap_or(date).trim();
    Some(Moment { date: if date.is_empty() { None } else { Some(parse_date(date, order)?) }, seconds, offset })
}

fn parse_date(text: &str, order: DateOrder) -> Option<NaiveDate> {
    let parts: Vec<&str> = text.split(['/', '-', '.', ',', ' ']).filter(|part| !part.is_empty()).collect();
    // Where points separate a date, its day comes first.
    let by_order = if order == DateOrder::DayFirst || text.contains('.') { DAY_FIRST } else { MONTH_FIRST };
    let spaced = parts.join(" ");
    let has_whole_year = |date: &NaiveDate| date.year() >= 1000;
    let formats = UNAMBIGUOUS.iter().chain(&by_order).filter(|format| format.split(' ').count() == parts.len());
    formats.filter_map(|format| NaiveDate::parse_from_str(&spaced, format).ok()).find(has_whole_year)
}

/// Such as `6:30`, `06:30:15.5 PM` or `06:30:00+02:00`. Gives the seconds since midnight, and the offset.
fn parse_time_of_day(text: &str) -> Option<(f64, Option<f64>)> {
    let end = text.find(|c: char| !(c.is_ascii_digit() || ":.,".contains(c))).unwrap_or(text.len());
    let parts: Vec<f64> =
        text[..end].split(':').map(|part| part.replace(',', ".").parse().ok()).collect::<Option<_>>()?;
    // A spreadsheet writes minutes and seconds as `30:00.0`.
    let lacks_hour = parts.len() == 2 && text[..end].contains(['.', ',']);
    if lacks_hour || parts.len() > 3 || parts[1..].iter().any(|&part| part >= 60.0) {
        return None;
    }
    let mut seconds: f64 = parts.iter().zip([3600.0, 60.0, 1.0]).map(|(part, unit)| part * unit).sum();
    let mut rest = text[end..].trim();
    for (half, start) in [("AM", 0.0), ("PM", DAY / 2.0)] {
        if let Some(after) = rest.strip_prefix(half) {
            seconds = seconds % (DAY / 2.0) + start;
            rest = after.trim();
        }
    }
    if rest.is_empty() {
        return Some((seconds, None));
    }
    let zone = rest.trim_start_matches("UTC").trim_start_matches("GMT").trim_start_matches('Z').replace(':', "");
    let number: f64 = if zone.is_empty() { 0.0 } else { f64::from(zone.parse::<i16>().ok()?) };
    let hours_and_minutes = if zone.len() > 3 { number } else { 100.0 * number };
    Some((seconds, Some(3600.0 * (hours_and_minutes / 100.0).trunc() + 60.0 * (hours_and_minutes % 100.0))))
}

impl Table {
    /// The column with a name that means the time, or else the first, unless that is a nameless count of the rows.
    pub fn time_column(&self) -> usize {
        let first = self.columns.iter().position(|column| !column.name.is_empty());
        let first = first.filter(|_| self.rows[0].get(0).is_some_and(|text| text.parse::<u64>().is_ok()));
        NAMES.iter().find_map(|(name, _)| self.find(name)).or(first).unwrap_or(0)
    }

    /// The time of each row on the run's clock. `unit` is that of the header, in seconds.
    pub fn times(
        &self,
        column: usize,
        unit: Option<f64>,
        clock: Clock,
        decimal: Decimal,
        order: Option<DateOrder>,
    ) -> Result<Vec<f64>> {
        let texts = self.texts_of_times(column)?;
        let is_compact_date = |text: &String| text.len() == 8 && parse_date(text, DateOrder::DayFirst).is_some();
        let name = &self.columns[column].name;
        let remark = self.columns[column].unit.as_deref().unwrap_or("");
        if parse_number(&texts[0], decimal).is_some()
            && !(name.eq_ignore_ascii_case("date") && is_compact_date(&texts[0]))
        {
            let seconds = unit.map_or_else(|| self.unit_by_name(column, &texts), Ok)?;
            let time = |row| Ok(seconds * self.number(row, column, decimal)?.unwrap_or_default());
            return self.rows.iter().map(time).collect();
        }
        if remark.to_lowercase().ends_with("m:ss") && !remark.contains(['h', 'H']) {
            return Err(self
                .place_of_header(column)
                .problem(format!("`{remark}` is not read: a time of day starts with its hour")));
        }
        // A header such as `Time (UTC+1)`.
        let zone = parse_time_of_day(&format!("0:00 {}", remark.to_uppercase())).and_then(|(_, offset)| offset);
        let moments = self.moments(&texts, column, order)?;
        let on_clock = |(moment, row): (Moment, &Row)| {
            clock
                .time_of(Moment { offset: moment.offset.or(zone), ..moment })
                .ok_or_else(|| self.place(row, column).problem("this is a date, but the scenario's start has none"))
        };
        moments.into_iter().zip(&self.rows).map(on_clock).collect()
    }

    /// The seconds in the unit of a column of numbers whose header has no unit of time.
    fn unit_by_name(&self, column: usize, texts: &[String]) -> Result<f64> {
        let header = self.place_of_header(column);
        if let Some(remark) = self.columns[column].unit.as_deref().filter(|remark| !remark.is_empty()) {
            let problem = header.problem(format!("`{remark}` is no unit of time"));
            return Err(problem.help("the units are s, min, h and d, counted from the midnight before the start"));
        }
        let is_padded = |text: &String| matches!(text.as_bytes(), [b'0', b'0'..=b'9', b'0'..=b'9', b'0'..=b'9']);
        if let Some(k) = texts.iter().position(is_padded) {
            let problem = self.place(&self.rows[k], column).problem("this may be a number or a time of day");
            return Err(problem.help("write a time of day as 06:30"));
        }
        if let Some(&(_, seconds)) = NAMES.iter().find(|(own, _)| own.eq_ignore_ascii_case(&self.columns[column].name))
        {
            return Ok(seconds);
        }
        let problem = header.problem("this column is taken as the time in seconds");
        problem.help("a header such as `time (h)` gives it a unit").warn();
        Ok(1.0)
    }

    /// A time of day is joined to a column `date`, if there is one.
    fn texts_of_times(&self, column: usize) -> Result<Vec<String>> {
        let dates = self.find("date").filter(|&dates| dates != column);
        let text = |row: &Row| {
            let time = row.get(column).ok_or_else(|| self.place(row, column).problem("this row has no time"))?;
            let date =
                dates.and_then(|dates| row.get(dates)).filter(|_| time.find(':').is_some_and(|colon| colon <= 2));
            Ok(date.map_or(time.into(), |date| format!("{date} {time}")))
        };
        self.rows.iter().map(text).collect()
    }

    /// Without an order, it takes the one in which all dates can be read. If both serve, they must agree.
    fn moments(&self, texts: &[String], column: usize, order: Option<DateOrder>) -> Result<Vec<Moment>> {
        let read = |order| -> Vec<Moment> { texts.iter().map_while(|text| parse_moment(text, order)).collect() };
        let first = read(order.unwrap_or(DateOrder::DayFirst));
        let second = read(order.unwrap_or(DateOrder::MonthFirst));
        let refuse = |k: usize, cause: &str| self.place(&self.rows[k], column).problem(format!("{} {cause}", texts[k]));
        let are_both_whole = first.len() == texts.len() && second.len() == texts.len();
        if let Some(k) = (0..texts.len()).find(|&k| are_both_whole && first[k] != second[k]) {
            let help = r#"say which under [data] in the scenario, with dates = "day-first" or dates = "month-first""#;
            return Err(refuse(k, "may have its day or its month first").help(help));
        }
        let longer = if first.len() >= second.len() { first } else { second };
        if longer.len() < texts.len() { Err(refuse(longer.len(), "is no time or date")) } else { Ok(longer) }
    }
}
