//! What is wrong, and where in which file.

use crate::text::Source;
use annotate_snippets::{Level, Renderer, Snippet};
use std::fmt::{self, Display, Formatter};
use std::ops::Range;
use std::path::Path;
use std::rc::Rc;

pub type Result<T> = std::result::Result<T, Problem>;

/// Of a long line, this many bytes are shown on each side of the start of a place.
const CONTEXT: usize = 70;
/// Two names are alike from this normalised Damerau-Levenshtein similarity on.
const ALIKE: f64 = 0.3;

/// Some bytes of a file's text.
#[derive(Clone)]
pub struct Place {
    pub source: Rc<Source>,
    pub span: Range<usize>,
}

impl Place {
    pub fn new(source: &Rc<Source>, span: Range<usize>) -> Self {
        Self { source: source.clone(), span }
    }

    pub fn line_number(&self) -> usize {
        1 + self.source.text.as_bytes()[..self.span.start].iter().filter(|&&byte| byte == b'\n').count()
    }

    pub fn problem(&self, cause: impl Into<String>) -> Problem {
        Problem { place: Some(self.clone()), ..Problem::new(cause) }
    }

    /// The part of its first line that is shown, and the place within that.
    fn excerpt(&self) -> (&str, Range<usize>) {
        let text = &self.source.text;
        let boundary = |at: usize| (0..=at.min(text.len())).rev().find(|&i| text.is_char_boundary(i)).unwrap_or(0);
        let at = boundary(self.span.start);
        let line_start = text[..at].rfind('\n').map_or(0, |i| i + 1);
        let line_end = text[at..].find('\n').map_or(text.len(), |i| at + i);
        let start = boundary(line_start.max(at.saturating_sub(CONTEXT)));
        let end = boundary(line_end.min(at + CONTEXT));
        (&text[start..end], at - start..boundary(self.span.end).clamp(at, end) - start)
    }
}

impl Display for Place {
    fn fmt(&self, out: &mut Formatter) -> fmt::Result {
        write!(out, "{}:{}", self.source.path.display(), self.line_number())
    }
}

pub struct Problem {
    pub cause: String,
    place: Option<Place>,
    help: Option<String>,
    note: Option<String>,
}

impl Problem {
    pub fn new(cause: impl Into<String>) -> Self {
        Self { cause: cause.into(), place: None, help: None, note: None }
    }

    pub fn of_file(action: &str, path: &Path, error: impl Display) -> Self {
        Self::new(format!("cannot {action} {}: {error}", path.display()))
    }

    pub fn help(self, help: impl Into<String>) -> Self {
        Self { help: Some(help.into()), ..self }
    }

    pub fn note(self, note: String) -> Self {
        Self { note: Some(note), ..self }
    }

    /// Gives it this place, unless it has one.
    pub fn at(self, place: &Place) -> Self {
        Self { place: self.place.or(Some(place.clone())), ..self }
    }

    /// Names the known word that is most like the one that was written, if any is.
    pub fn suggest<S: AsRef<str>>(self, written: &str, known: impl IntoIterator<Item = S>) -> Self {
        let written: String = written.to_uppercase().chars().take(CONTEXT).collect();
        let likeness = |name: &S| {
            // A zero for the letter O is the commonest slip in a formula.
            let name = name.as_ref().to_uppercase().replace('0', "O");
            let written = written.replace('0', "O");
            (strsim::normalized_damerau_levenshtein(&written, &name), strsim::jaro_winkler(&written, &name))
        };
        let scored = known.into_iter().map(|name| (likeness(&name), name)).filter(|(score, _)| score.0 >= ALIKE);
        match scored.reduce(|best, other| if other.0 > best.0 { other } else { best }) {
            Some((_, name)) => self.help(format!("the nearest name is {}", name.as_ref())),
            None => self,
        }
    }

    pub fn warn(&self) {
        eprintln!("{}", self.render(Level::Warning));
    }

    fn render(&self, level: Level) -> String {
        let origin = self.place.as_ref().map(|place| place.source.path.display().to_string()).unwrap_or_default();
        let mut message = level.title(&self.cause);
        if let Some(place) = &self.place {
            let (line, span) = place.excerpt();
            // An empty snippet would be left out, and the name of its file with it.
            let line = if line.is_empty() { " " } else { line };
            let snippet = Snippet::source(line).line_start(place.line_number()).origin(&origin);
            message = message.snippet(snippet.annotation(level.span(span)));
        }
        if let Some(help) = &self.help {
            message = message.footer(Level::Help.title(help));
        }
        if let Some(note) = &self.note {
            message = message.footer(Level::Note.title(note));
        }
        Renderer::plain().term_width(4 * CONTEXT).render(message).to_string()
    }
}

impl Display for Problem {
    fn fmt(&self, out: &mut Formatter) -> fmt::Result {
        out.write_str(&self.render(Level::Error))
    }
}

impl fmt::Debug for Problem {
    fn fmt(&self, out: &mut Formatter) -> fmt::Result {
        Display::fmt(self, out)
    }
}

impl From<rok::Error> for Problem {
    fn from(error: rok::Error) -> Self {
        Self::new(error.to_string())
    }
}
