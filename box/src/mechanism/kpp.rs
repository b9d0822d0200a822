//! KPP's language: sections that each start with a directive such as `#EQUATIONS`.

use super::equation::{self, Side};
use super::expression::{self, Expr, Name};
use super::inline;
use super::scanner::{Code, Scanner};
use super::{Mechanism, Reaction, Term};
use crate::limits;
use crate::problem::{Place, Result};
use crate::text::{Inputs, Source, beside};
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::rc::Rc;

/// The directives that only steer KPP's generator.
const OF_THE_GENERATOR: &str = "ATOMS AUTOREDUCE CHECK CHECKALL DECLARE DOUBLE DRIVER DUMMYINDEX EQNTAGS FAMILIES FLUX FUNCTION \
    GRAPH HESSIAN INTEGRATOR INTFILE JACOBIAN LANGUAGE LOOKAT LOOKATALL MEX MINVERSION REORDER SPARSEDATA STOCHASTIC STOICMAT \
    TRANSPORT TRANSPORTALL UPPERCASEF90 USE USES WRITE_ATM WRITE_MAT WRITE_OPT WRITE_SPC XGRID YGRID ZGRID";
const READ: &str = "DEFVAR DEFRAD DEFFIX SETVAR SETRAD SETFIX EQUATIONS INITVALUES MONITOR INCLUDE MODEL INLINE";

struct Equation {
    tag: String,
    sides: (Side, Side),
    rate: Expr,
    place: Place,
}

/// Species are only looked up at the end, since a declaration may come after its use.
#[derive(Default)]
struct Reader {
    mechanism: Mechanism,
    equations: Vec<Equation>,
    initial: Vec<(Name, f64)>,
    /// From `#SETFIX` and `#SETVAR`.
    are_fixed: Vec<(Name, bool)>,
    monitored: Vec<Name>,
    /// The kind and the code of each `#INLINE`.
    inline: Vec<(String, Place)>,
    /// The section that is open. It goes on into a file that is included.
    section: String,
    includes: usize,
    bytes: u64,
}

pub fn read(source: &Rc<Source>, inputs: &mut Inputs) -> Result<Mechanism> {
    // The MCM's older exports have no directives.
    let mut reader = Reader { section: "EQUATIONS".into(), ..Reader::default() };
    reader.read_file(source, inputs, 0)?;
    inline::read(&reader.inline, &mut reader.mechanism, inputs)?;
    reader.finish()
}

impl Reader {
    fn read_file(&mut self, source: &Rc<Source>, inputs: &mut Inputs, depth: usize) -> Result<()> {
        self.bytes += source.text.len() as u64;
        let (code, inline_ends) = without_comments(source)?;
        let mut inline_ends = inline_ends.into_iter();
        let mut at = after_title(&code);
        loop {
            let end = code.find(at, b"#");
            self.read_section(&mut code.scan(at..end))?;
            if end == code.bytes.len() {
                return Ok(());
            }
            let line_end = code.find(end + 1, b"\n#");
            let mut scanner = code.scan(end + 1..line_end);
            let directive = scanner.require_name("a directive")?.to_uppercase();
            let place = scanner.place_from(end);
            at = scanner.at;
            match directive.as_str() {
                "INCLUDE" | "MODEL" => {
                    let name = String::from_utf8_lossy(&code.bytes[at..line_end]);
                    let name = name.trim().trim_end_matches(';').trim_matches(['"', '\'']);
                    let name = if directive == "MODEL" { format!("{name}.def") } else { name.into() };
                    self.include(&name, &Place::new(source, end..line_end), inputs, depth)?;
                    at = line_end;
                }
                "INLINE" => {
                    let kind = scanner.require_name("the kind of the code")?.to_uppercase();
                    let closing = inline_ends.next().ok_or_else(|| place.problem("this has no #ENDINLINE"))?;
                    self.inline.push((kind, Place::new(source, scanner.at..closing.start)));
                    at = closing.end;
                }
                _ if directives().any(|known| known == directive) => self.section = directive,
                _ => {
                    return Err(place
                        .problem(format!("#{directive} is no directive of KPP"))
                        .suggest(&directive, directives()));
                }
            }
        }
    }

    fn include(&mut self, name: &str, place: &Place, inputs: &mut Inputs, depth: usize) -> Result<()> {
        self.includes += 1;
        if depth == limits::DEPTH_OF_INCLUDES || self.includes > limits::INCLUDES {
            let limit = format!("{} files, {} deep", limits::INCLUDES, limits::DEPTH_OF_INCLUDES);
            return Err(place.problem(format!("a mechanism may include {limit}")).help("does a file include itself?"));
        }
        match find_include(&place.source.path, name) {
            Some(path) => {
                let left = limits::MECHANISM_BYTES.saturating_sub(self.bytes);
                let source = inputs.read(&path, left).map_err(|problem| problem.at(place))?;
                self.read_file(&source, inputs, depth + 1)
            }
            // KPP's table of the elements serves only its check of the mass balance.
            None if matches!(name.to_lowercase().as_str(), "atoms" | "atoms.kpp") => Ok(()),
            None => Err(place.problem(format!("there is no file {name} beside this one, or in $KPP_HOME/models"))),
        }
    }

    fn read_section(&mut self, scanner: &mut Scanner) -> Result<()> {
        if !READ.split(' ').any(|read| read == self.section) {
            return self.pass_over(scanner);
        }
        while !scanner.is_done() {
            if scanner.take(";") {
                continue;
            }
            match self.section.as_str() {
                "EQUATIONS" => self.equations.push(read_equation(scanner)?),
                "DEFVAR" | "DEFRAD" | "DEFFIX" => self.read_declaration(scanner)?,
                "INITVALUES" => {
                    let name = expression::name(scanner, "a species")?;
                    scanner.expect("=", "after the species")?;
                    let value = self
                        .mechanism
                        .constant(&expression::parse(scanner)?)
                        .filter(|value| value.is_finite() && *value >= 0.0);
                    let value = value
                        .ok_or_else(|| name.place.problem("an initial value must be a number, and not negative"))?;
                    self.initial.push((name, value));
                }
                "MONITOR" => self.monitored.push(expression::name(scanner, "a species")?),
                _ => self.are_fixed.push((expression::name(scanner, "a species")?, self.section == "SETFIX")),
            }
            scanner.expect(";", "at the end of the statement")?;
        }
        Ok(())
    }

    /// No section of the generator has an equals sign, so one there belongs to a statement that would be lost.
    fn pass_over(&self, scanner: &mut Scanner) -> Result<()> {
        while !scanner.is_done() {
            let start = scanner.start();
            if scanner.take("=") {
                let problem =
                    scanner.place_from(start).problem(format!("this statement stands under #{}", self.section));
                return Err(problem.help("put #EQUATIONS, #DEFVAR or #INITVALUES above it"));
            }
            scanner.at += 1;
        }
        Ok(())
    }

    /// `NO2 = N + 2O`. The atoms are not kept. The MCM's exports have a declaration without a name.
    fn read_declaration(&mut self, scanner: &mut Scanner) -> Result<()> {
        let (declared, _atoms) = equation::parse(scanner)?;
        for (name, _) in declared {
            let species =
                self.mechanism.species.find(&name.text).unwrap_or_else(|| self.mechanism.species.add(&name.text));
            self.mechanism.species.set_fixed(species, self.section == "DEFFIX");
        }
        Ok(())
    }

    fn finish(self) -> Result<Mechanism> {
        let mut mechanism = self.mechanism;
        let declares = !mechanism.species.is_empty();
        for Equation { tag, sides, rate, place } in self.equations {
            let reactants = numbered(&mut mechanism, sides.0, declares)?;
            let products = numbered(&mut mechanism, sides.1, declares)?;
            mechanism.reactions.push(Reaction { tag, reactants, products, rate, place });
        }
        for (name, is_fixed) in self.are_fixed {
            let species = mechanism.species.require(&name.text).map_err(|problem| problem.at(&name.place))?;
            mechanism.species.set_fixed(species, is_fixed);
        }
        // Atoms may be monitored too.
        mechanism.monitored = self.monitored.iter().filter_map(|name| mechanism.species.find(&name.text)).collect();
        set_initial_values(&mut mechanism, &self.initial)?;
        Ok(mechanism)
    }
}

fn directives() -> impl Iterator<Item = &'static str> {
    READ.split(' ').chain(OF_THE_GENERATOR.split(' '))
}

fn find_include(from: &Path, name: &str) -> Option<PathBuf> {
    let of_kpp = std::env::var_os("KPP_HOME").map(|home| Path::new(&home).join("models").join(name));
    let own = beside(from, name);
    // A file from Windows may name another in any case.
    let folder = own.parent().filter(|folder| *folder != Path::new("")).unwrap_or(Path::new("."));
    let neighbours = folder.read_dir().into_iter().flatten().flatten().map(|entry| entry.path());
    let in_any_case =
        neighbours.filter(|path| path.file_name().zip(own.file_name()).is_some_and(|(a, b)| a.eq_ignore_ascii_case(b)));
    [own.clone()].into_iter().chain(in_any_case).chain(of_kpp).find(|path| path.is_file())
}

fn read_equation(scanner: &mut Scanner) -> Result<Equation> {
    let start = scanner.start();
    let mut tag = String::new();
    if scanner.take("<") {
        while !matches!(scanner.peek(), b'>' | b';' | 0) {
            scanner.at += 1;
        }
        let place = scanner.place_from(start + 1);
        tag = place.source.text.get(place.span).unwrap_or_default().trim().into();
        scanner.expect(">", "after the tag")?;
    }
    let sides = equation::parse(scanner)?;
    scanner.expect(":", "between the products and the rate")?;
    let rate = expression::parse(scanner)?;
    Ok(Equation { tag, sides, rate, place: scanner.place_from(start) })
}

/// `PROD` stands for products that are not followed.
fn numbered(mechanism: &mut Mechanism, side: Side, declares: bool) -> Result<Vec<Term>> {
    let mut terms = Vec::new();
    for (name, coefficient) in side {
        let species = match mechanism.species.find(&name.text) {
            Some(species) => species,
            None if name.text.eq_ignore_ascii_case("PROD") => continue,
            None if !declares => mechanism.species.add(&name.text),
            None => {
                let problem = name.place.problem(format!("no #DEFVAR or #DEFFIX declares the species {}", name.text));
                return Err(problem.suggest(&name.text, mechanism.species.names()));
            }
        };
        mechanism.species.set_reacting(species);
        terms.push((species, coefficient));
    }
    Ok(terms)
}

fn set_initial_values(mechanism: &mut Mechanism, values: &[(Name, f64)]) -> Result<()> {
    let last =
        |keyword: &str| values.iter().rfind(|(name, _)| name.text.eq_ignore_ascii_case(keyword)).map(|pair| pair.1);
    mechanism.cfactor = last("CFACTOR");
    let factor = mechanism.cfactor.unwrap_or(1.0);
    mechanism.initial_of_others = factor * last("ALL_SPEC").unwrap_or(0.0);
    for (keyword, is_fixed) in [("VAR_SPEC", false), ("FIX_SPEC", true)] {
        let Some(value) = last(keyword) else { continue };
        let members = (0..mechanism.species.len()).filter(|&species| mechanism.species.is_fixed(species) == is_fixed);
        mechanism.initial.extend(members.map(|species| (species, factor * value)));
    }
    for (name, value) in values {
        if !["CFACTOR", "ALL_SPEC", "VAR_SPEC", "FIX_SPEC"].contains(&name.text.to_uppercase().as_str()) {
            let species = mechanism.species.require(&name.text).map_err(|problem| problem.at(&name.place))?;
            mechanism.initial.push((species, factor * value));
        }
    }
    Ok(())
}

/// The start of the first line that has a directive, or a part of a statement.
fn after_title(code: &Code) -> usize {
    let first_sign = code.find(0, b"#=<");
    let is_directive = code.bytes.get(first_sign) == Some(&b'#');
    // Without a directive, the lines before an equals sign may be its reactants, or a list of species.
    let is_statement =
        |line: &[u8]| line.contains(&b'+') || (line.contains(&b';') && !line.trim_ascii_start().starts_with(b"*"));
    let mut start = 0;
    loop {
        let end = code.find(start, b"\n");
        if end >= first_sign || (!is_directive && is_statement(&code.bytes[start..end])) {
            return start;
        }
        start = end + 1;
    }
}

/// Comments are in braces or follow `//`. Inline code has its own. Also returns where each `#ENDINLINE` is.
fn without_comments(source: &Rc<Source>) -> Result<(Code, Vec<Range<usize>>)> {
    const CLOSING: &[u8] = b"#ENDINLINE";
    let mut code = Code::new(source);
    let mut inline_ends = Vec::new();
    let len = code.bytes.len();
    let has = |code: &Code, at: usize, word: &[u8]| {
        code.bytes.get(at..at + word.len()).is_some_and(|own| own.eq_ignore_ascii_case(word))
    };
    let mut at = 0;
    while at < len {
        let unclosed = |what: &str| Place::new(source, at..at + 1).problem(what);
        if code.bytes[at] == b'{' {
            let end = Some(code.find(at, b"}"))
                .filter(|&end| end < len)
                .ok_or_else(|| unclosed("this comment has no `}`"))?;
            code.blank(at..end + 1);
            at = end;
        } else if has(&code, at, b"//") || has(&code, at, b"# ") {
            code.blank(at..code.find(at, b"\n"));
        } else if has(&code, at, b"#INLINE") {
            let end = (at..len).find(|&i| has(&code, i, CLOSING)).ok_or_else(|| unclosed("this has no #ENDINLINE"))?;
            inline_ends.push(end..end + CLOSING.len());
            at = end;
        }
        at += 1;
    }
    Ok((code, inline_ends))
}
