//! Reads names, numbers and signs from a part of a file.

use crate::limits;
use crate::problem::{Place, Problem, Result};
use crate::text::Source;
use std::ops::Range;
use std::rc::Rc;

/// A file's text with spaces in the place of its comments, so that each byte keeps its position.
pub struct Code {
    pub source: Rc<Source>,
    pub bytes: Vec<u8>,
}

impl Code {
    pub fn new(source: &Rc<Source>) -> Self {
        Self { source: source.clone(), bytes: source.text.clone().into_bytes() }
    }

    pub fn blank(&mut self, span: Range<usize>) {
        self.bytes[span].fill(b' ');
    }

    /// The first position from `start` on that has one of these bytes, or the end of the file.
    pub fn find(&self, start: usize, any_of: &[u8]) -> usize {
        self.bytes[start..].iter().position(|byte| any_of.contains(byte)).map_or(self.bytes.len(), |i| start + i)
    }

    pub fn scan(&self, span: Range<usize>) -> Scanner<'_> {
        Scanner { code: self, at: span.start, end: span.end }
    }
}

#[derive(Clone)]
pub struct Scanner<'a> {
    code: &'a Code,
    pub at: usize,
    end: usize,
}

pub fn is_in_name(byte: u8) -> bool {
    byte.is_ascii_alphanumeric() || byte == b'_'
}

impl<'a> Scanner<'a> {
    fn byte(&self, at: usize) -> u8 {
        if at < self.end { self.code.bytes[at] } else { 0 }
    }

    fn after(&self, start: usize, is_wanted: impl Fn(u8) -> bool) -> usize {
        (start..self.end).find(|&at| !is_wanted(self.byte(at))).unwrap_or(self.end.max(start))
    }

    /// Skips spaces, and gives the byte after them, or 0 at the end.
    pub fn peek(&mut self) -> u8 {
        self.at = self.after(self.at, |byte| byte.is_ascii_whitespace());
        self.byte(self.at)
    }

    /// The position of the next word.
    pub fn start(&mut self) -> usize {
        self.peek();
        self.at
    }

    pub fn is_done(&mut self) -> bool {
        self.start() >= self.end
    }

    pub fn take(&mut self, sign: &str) -> bool {
        let start = self.start();
        let is_there = self.code.bytes[start..self.end.max(start)].starts_with(sign.as_bytes());
        if is_there {
            self.at += sign.len();
        }
        is_there
    }

    pub fn expect(&mut self, sign: &str, purpose: &str) -> Result<()> {
        if self.take(sign) { Ok(()) } else { Err(self.expected(&format!("`{sign}` {purpose}"))) }
    }

    pub fn place_from(&self, start: usize) -> Place {
        Place::new(&self.code.source, start..self.at.max(start))
    }

    pub fn expected(&mut self, what: &str) -> Problem {
        let before = self.code.bytes[..self.at].iter().rposition(|byte| !byte.is_ascii_whitespace());
        if self.is_done() {
            let last = before.unwrap_or(0);
            return Place::new(&self.code.source, last..last + 1).problem(format!("expected {what} after this"));
        }
        let text = &self.code.source.text;
        let length = text.get(self.at..).and_then(|rest| rest.chars().next()).map_or(1, char::len_utf8);
        let span = self.at..self.after(self.at, is_in_name).max(self.at + length);
        let found: String = text.get(span.clone()).unwrap_or("").chars().take(limits::NAME_BYTES).collect();
        let problem = Place::new(&self.code.source, span).problem(format!("expected {what}, but found `{found}`"));
        let is_decimal_comma = found == "," && self.byte(self.at + 1).is_ascii_digit();
        if is_decimal_comma {
            problem.help("a mechanism needs decimal points, since its commas separate arguments")
        } else {
            problem
        }
    }

    pub fn name(&mut self) -> Option<&'a str> {
        if !(self.peek().is_ascii_alphabetic() || self.peek() == b'_') {
            return None;
        }
        let start = self.at;
        self.at = self.after(start, is_in_name);
        std::str::from_utf8(&self.code.bytes[start..self.at]).ok()
    }

    pub fn require_name(&mut self, what: &str) -> Result<&'a str> {
        let start = self.start();
        let name = self.name().ok_or_else(|| self.expected(what))?;
        if name.len() > limits::NAME_BYTES {
            return Err(self.place_from(start).problem(format!("a name may have {} letters", limits::NAME_BYTES)));
        }
        Ok(name)
    }

    /// Whether a minus and a letter follow at once, as they would in `i-C4H10`.
    pub fn is_at_hyphen(&self) -> bool {
        self.byte(self.at) == b'-' && self.byte(self.at + 1).is_ascii_alphabetic()
    }

    /// A number as Fortran writes it, such as `2.7D-12` or `300._dp`.
    pub fn number(&mut self) -> Result<Option<f64>> {
        let start = self.start();
        let Some(end) = self.end_of_digits() else { return Ok(None) };
        let end = self.end_of_exponent(end).unwrap_or(end);
        self.at = if self.byte(end) == b'_' { self.after(end, is_in_name) } else { end };
        self.value(start..end).map(Some)
    }

    /// A number before a species. In `2E5OH`, the letter starts the name.
    pub fn coefficient(&mut self) -> Result<Option<f64>> {
        let start = self.start();
        let Some(digits) = self.end_of_digits() else { return Ok(None) };
        let is_before_name = |&end: &usize| {
            let next = self.byte(self.after(end, |byte| byte == b' ' || byte == b'*'));
            !is_in_name(self.byte(end)) && next.is_ascii_alphabetic()
        };
        self.at = self.end_of_exponent(digits).filter(is_before_name).unwrap_or(digits);
        self.value(start..self.at).map(Some)
    }

    fn end_of_digits(&self) -> Option<usize> {
        let mut end = self.after(self.at, |byte| byte.is_ascii_digit());
        if self.byte(end) == b'.' {
            end = self.after(end + 1, |byte| byte.is_ascii_digit());
        }
        (self.at..end).any(|at| self.byte(at).is_ascii_digit()).then_some(end)
    }

    fn end_of_exponent(&self, start: usize) -> Option<usize> {
        let digits = start + 1 + usize::from(b"+-".contains(&self.byte(start + 1)));
        let is_exponent = b"eEdD".contains(&self.byte(start)) && self.byte(digits).is_ascii_digit();
        is_exponent.then(|| self.after(digits, |byte| byte.is_ascii_digit()))
    }

    fn value(&self, span: Range<usize>) -> Result<f64> {
        let text = String::from_utf8_lossy(&self.code.bytes[span.clone()]).replace(['d', 'D'], "e");
        let value = text.parse().ok().filter(|value: &f64| value.is_finite());
        value.ok_or_else(|| Place::new(&self.code.source, span).problem("this number is too large"))
    }
}
