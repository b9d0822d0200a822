//! A table of the TOML file. Its keys may be in any case, and one that nothing takes is an error.

use crate::problem::{Place, Problem, Result};
use toml_edit::{Item, TableLike};

#[derive(Clone)]
pub struct Entry<'a> {
    pub key: &'a str,
    pub item: &'a Item,
    pub place_of_key: Place,
    pub place: Place,
}

pub struct Section<'a> {
    /// As the file would write it, such as `air`. The top has none.
    pub name: String,
    pub place: Place,
    entries: Vec<Entry<'a>>,
    asked: Vec<&'static str>,
}

impl<'a> Section<'a> {
    pub fn new(name: &str, table: &'a dyn TableLike, place: &Place) -> Self {
        let source = &place.source;
        let entry = |(key, item): (&'a str, &'a Item)| {
            let span = table.get_key_value(key).and_then(|(key, _)| key.span()).unwrap_or_default();
            Entry {
                key,
                item,
                place: Place::new(source, item.span().unwrap_or(span.clone())),
                place_of_key: Place::new(source, span),
            }
        };
        Self { name: name.into(), place: place.clone(), entries: table.iter().map(entry).collect(), asked: Vec::new() }
    }

    pub fn take(&mut self, key: &'static str) -> Option<Entry<'a>> {
        self.asked.push(key);
        let position = self.entries.iter().position(|entry| entry.key.eq_ignore_ascii_case(key))?;
        Some(self.entries.remove(position))
    }

    /// A table within this one, which is empty if the file has none.
    pub fn section(&mut self, key: &'static str) -> Result<Self> {
        let place = self.place.clone();
        let empty = || Ok(Self { name: key.into(), place, entries: Vec::new(), asked: Vec::new() });
        self.take(key).map_or_else(empty, |entry| entry.section(key))
    }

    /// The entries that are left, whose keys are the user's own.
    pub fn rest(self) -> Vec<Entry<'a>> {
        self.entries
    }

    pub fn finish(self) -> Result<()> {
        let Some(entry) = self.entries.first() else { return Ok(()) };
        let within = if self.name.is_empty() { "a scenario".into() } else { format!("[{}]", self.name) };
        let is_repeated = self.asked.iter().any(|asked| asked.eq_ignore_ascii_case(entry.key));
        let cause = if is_repeated {
            format!("{within} has {} twice", entry.key)
        } else {
            format!("{within} has no key {}", entry.key)
        };
        Err(entry.place_of_key.problem(cause).help(format!("its keys are {}", self.asked.join(", "))))
    }
}

impl<'a> Entry<'a> {
    pub fn expected(&self, what: &str) -> Problem {
        self.place.problem(format!("{} must be {what}", self.key))
    }

    pub fn section(&self, name: &str) -> Result<Section<'a>> {
        let table = self.item.as_table_like().ok_or_else(|| self.expected("a table"))?;
        Ok(Section::new(name, table, &self.place_of_key))
    }

    pub fn text(&self) -> Result<&'a str> {
        self.item.as_str().map(str::trim).ok_or_else(|| self.expected("text in quotes"))
    }

    pub fn as_number(&self) -> Option<f64> {
        self.item.as_float().or(self.item.as_integer().map(|whole| whole as f64))
    }

    /// The value that goes with the word that is given.
    pub fn choice<T: Copy>(&self, choices: &[(&str, T)]) -> Result<T> {
        let text = self.item.as_str().unwrap_or_default().trim();
        let words: Vec<String> = choices.iter().map(|(word, _)| format!("\"{word}\"")).collect();
        let chosen = choices.iter().find(|(word, _)| word.eq_ignore_ascii_case(text));
        chosen.map(|&(_, value)| value).ok_or_else(|| self.expected(&words.join(" or ")))
    }

    /// A list of texts, each with its place.
    pub fn texts(&self) -> Result<Vec<(&'a str, Place)>> {
        let expected = || self.expected(r#"a list of names, such as ["O3", "NO2"]"#);
        let with_place = |value: &'a toml_edit::Value| {
            Ok((
                value.as_str().ok_or_else(expected)?.trim(),
                Place::new(&self.place.source, value.span().unwrap_or_default()),
            ))
        };
        self.item.as_array().ok_or_else(expected)?.iter().map(with_place).collect()
    }
}
