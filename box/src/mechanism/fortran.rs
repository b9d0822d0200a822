//! The Fortran that goes with a KPP mechanism, as far as it is a list of assignments: inline code, and the module of
//! coefficients that the MCM exports beside it.

use super::Definition;
use super::expression::{self, Expr};
use super::scanner::{Code, Scanner};
use crate::problem::{Place, Result};
use crate::text::{Inputs, beside};
use crate::{limits, text::Source};
use std::ops::Range;
use std::path::PathBuf;
use std::rc::Rc;

const TYPES: [&str; 5] = ["REAL", "INTEGER", "DOUBLE", "LOGICAL", "CHARACTER"];
const WITHOUT_EFFECT: [&str; 7] = ["IMPLICIT", "SAVE", "PUBLIC", "PRIVATE", "INTRINSIC", "CONTINUE", "MODULE"];
/// The built-in coefficients stand for these routines, if their module is not there.
const ROUTINES_OF_MCM: [&str; 2] = ["MCM_CONSTANTS", "DEFINE_CONSTANTS_MCM"];

/// Reads statements in the order of the files.
#[derive(Default)]
pub struct Fortran {
    /// The files of the modules that have been used.
    modules: Vec<PathBuf>,
}

impl Fortran {
    pub fn read(&mut self, source: &Rc<Source>, span: Range<usize>, inputs: &mut Inputs) -> Result<Vec<Definition>> {
        let (code, spans) = statements(source, span);
        let mut definitions = Vec::new();
        for span in spans {
            let mut scanner = code.scan(span.clone());
            let place = Place::new(source, scanner.start()..span.end);
            match keyword(&mut scanner).as_str() {
                "USE" => {
                    let module = scanner.require_name("a module")?;
                    let paths = ["f90", "F90"].map(|extension| beside(&source.path, &format!("{module}.{extension}")));
                    self.modules.extend(paths.into_iter().find(|path| path.is_file() && !self.modules.contains(path)));
                }
                "CALL" => definitions.extend(self.call(scanner.require_name("a routine")?, &place, inputs)?),
                _ => read_statement(code.scan(span), &place, &mut definitions)?,
            }
        }
        Ok(definitions)
    }

    fn call(&self, routine: &str, place: &Place, inputs: &mut Inputs) -> Result<Vec<Definition>> {
        for path in &self.modules {
            if let Some(definitions) = read_routine(&inputs.read(path, limits::SCENARIO_BYTES)?, routine)? {
                return Ok(definitions);
            }
        }
        if ROUTINES_OF_MCM.contains(&routine.to_uppercase().as_str()) {
            return Ok(Vec::new());
        }
        let problem = place.problem(format!("the routine {routine} is not known"));
        Err(problem.help("put the file of its module beside this one, or write its assignments here"))
    }
}

/// The parameters of a module and the assignments of one of its routines, if it has that routine.
fn read_routine(source: &Rc<Source>, routine: &str) -> Result<Option<Vec<Definition>>> {
    let (code, spans) = statements(source, 0..source.text.len());
    let mut definitions = Vec::new();
    let mut is_read = true;
    let mut is_found = false;
    for span in spans {
        let mut scanner = code.scan(span.clone());
        let place = Place::new(source, scanner.start()..span.end);
        match keyword(&mut scanner).as_str() {
            "CONTAINS" => is_read = false,
            "SUBROUTINE" if scanner.name().is_some_and(|name| name.eq_ignore_ascii_case(routine)) => {
                is_read = true;
                is_found = true;
            }
            "END" | "ENDSUBROUTINE" if is_read => return Ok(is_found.then_some(definitions)),
            "USE" => {}
            _ if is_read => read_statement(code.scan(span), &place, &mut definitions)?,
            _ => {}
        }
    }
    Ok(None)
}

/// The first word in capitals, or nothing if that is the target of an assignment.
fn keyword(scanner: &mut Scanner) -> String {
    let word = scanner.name().unwrap_or_default();
    if scanner.peek() == b'=' { String::new() } else { word.to_uppercase() }
}

fn read_statement(mut scanner: Scanner, place: &Place, definitions: &mut Vec<Definition>) -> Result<()> {
    let word = keyword(&mut scanner.clone());
    if WITHOUT_EFFECT.contains(&word.as_str()) {
        return Ok(());
    }
    if TYPES.contains(&word.as_str()) {
        return read_declaration(scanner, &word, definitions);
    }
    let target = expression::name(&mut scanner, "an assignment")?;
    if !scanner.take("=") {
        let problem = place.problem("this statement is no assignment to a name or to a photolysis rate");
        return Err(problem.help("rok-box runs no other Fortran. A scenario can give values to species and to names"));
    }
    definitions.push(Definition { name: target.text.to_uppercase(), value: expression::parse(&mut scanner)? });
    if scanner.is_done() { Ok(()) } else { Err(scanner.expected("the end of the statement")) }
}

/// Takes the numbers that are declared with a value.
fn read_declaration(mut scanner: Scanner, kind: &str, definitions: &mut Vec<Definition>) -> Result<()> {
    while !scanner.take("::") {
        if scanner.is_done() || matches!(kind, "LOGICAL" | "CHARACTER") {
            return Ok(());
        }
        scanner.at += 1;
    }
    while !scanner.is_done() {
        match scanner.name() {
            Some(name) if scanner.take("=") => {
                let value: Expr = expression::parse(&mut scanner)?;
                definitions.push(Definition { name: name.to_uppercase(), value });
            }
            Some(_) => {}
            None => scanner.at += 1,
        }
    }
    Ok(())
}

/// The code without its comments and its marks of continuation, and where each statement is.
fn statements(source: &Rc<Source>, span: Range<usize>) -> (Code, Vec<Range<usize>>) {
    let mut code = Code::new(source);
    let mut spans = Vec::new();
    let mut start = span.start;
    let mut is_continued = false;
    for at in span.clone() {
        match code.bytes[at] {
            b'!' => code.blank(at..code.find(at, b"\n").min(span.end)),
            b'&' => {
                code.bytes[at] = b' ';
                is_continued = true;
            }
            b'\n' | b';' if !is_continued => {
                spans.push(start..at);
                start = at + 1;
            }
            byte => is_continued &= byte.is_ascii_whitespace(),
        }
    }
    spans.push(start..span.end);
    spans.retain(|span| !code.scan(span.clone()).is_done());
    (code, spans)
}
