//! AtChem2's files, which are rows of words as Fortran reads them.

use crate::data::{Decimal, parse_number};
use crate::limits;
use crate::problem::{Place, Problem, Result};
use crate::rates::{Interpolation, Series};
use crate::text::Inputs;
use std::path::Path;

/// The words of a line that is not blank.
pub struct Line {
    words: Vec<Place>,
    pub place: Place,
}

impl Line {
    pub fn place_of(&self, k: usize) -> &Place {
        self.words.get(k).unwrap_or(&self.place)
    }

    pub fn word(&self, k: usize) -> Result<&str> {
        let word = self.words.get(k).ok_or_else(|| self.place.problem(format!("this line needs {} words", k + 1)))?;
        Ok(word.source.text[word.span.clone()].trim_matches(['"', '\'']))
    }

    pub fn number(&self, k: usize) -> Result<f64> {
        let word = self.word(k)?;
        parse_number(word, Decimal::Point).ok_or_else(|| self.place_of(k).problem(format!("{word} is no number")))
    }

    /// The last number of the line. Fortran would read `1,5` as 1, and drop the rest.
    pub fn last_number(&self, k: usize) -> Result<f64> {
        let end = self.place_of(k).span.end;
        let rest = &self.place.source.text.as_bytes()[end..];
        if matches!(rest, [b',', b'0'..=b'9', ..]) {
            return Err(self
                .place_of(k)
                .problem("AtChem2's files need decimal points, since their commas separate numbers"));
        }
        self.number(k)
    }
}

pub fn lines(path: &Path, inputs: &mut Inputs) -> Result<Vec<Line>> {
    let source = inputs.read(path, limits::DATA_BYTES)?;
    let offset = |part: &str| part.as_ptr() as usize - source.text.as_ptr() as usize;
    let place = |part: &str| Place::new(&source, offset(part)..offset(part) + part.len());
    let lines = source.text.lines().filter(|line| !line.trim_start().starts_with(['!', '#'])).map(|line| {
        let words = line.split([' ', '\t', ',', ';']).filter(|word| !word.is_empty()).map(place).collect();
        Line { words, place: place(line) }
    });
    Ok(lines.filter(|line| !line.words.is_empty()).collect())
}

/// The same for a file that may be missing.
pub fn optional_lines(path: &Path, inputs: &mut Inputs) -> Result<Vec<Line>> {
    if path.exists() { lines(path, inputs) } else { Ok(Vec::new()) }
}

/// Rows of a time and a value, which must cover the run from `start` to `end`.
///
/// Outside its times AtChem2 takes the last value, even before the first. This does so too, with a warning.
pub fn constraint(
    path: &Path,
    interpolation: Interpolation,
    [start, end]: [f64; 2],
    inputs: &mut Inputs,
) -> Result<Series> {
    let mut series = Series { times: Vec::new(), values: Vec::new(), interpolation };
    let lines = lines(path, inputs)?;
    for line in &lines {
        let time = line.number(0)?;
        if series.times.last().is_some_and(|&last| time < last) {
            return Err(line.place_of(0).problem("this time is before that of the line above"));
        }
        series.times.push(time);
        series.values.push(line.last_number(1)?);
    }
    let (Some(&first), Some(&last)) = (series.times.first(), series.times.last()) else {
        return Err(Problem::new(format!("{} has no data", path.display())));
    };
    if first > start || last < end {
        let cause = format!(
            "these data go from {first} to {last} s, but the run from {start} to {end} s. Outside them, their last value holds"
        );
        lines[0].place.problem(cause).warn();
    }
    if first > start {
        let last_value = series.values[series.values.len() - 1];
        series.times.insert(0, first);
        series.values.insert(0, last_value);
    }
    Ok(series)
}
