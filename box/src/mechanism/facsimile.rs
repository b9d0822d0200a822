//! FACSIMILE, as the MCM exports it: `NAME = expression ;` and `% rate : reactants = products ;`.

use super::equation::{self, Side};
use super::expression::{self, Expr};
use super::scanner::{Code, Scanner};
use super::{Definition, Mechanism, Reaction, Term};
use crate::problem::Result;
use crate::text::Source;
use std::rc::Rc;

const KEYWORDS: [&str; 2] = ["VARIABLE", "COMPILE"];
const MOST_WARNINGS: usize = 3;

pub fn read(source: &Rc<Source>) -> Result<Mechanism> {
    let code = without_comments(source);
    let mut scanner = code.scan(0..code.bytes.len());
    let mut mechanism = Mechanism::default();
    let mut declared = Vec::new();
    while !scanner.is_done() {
        if scanner.peek() == b'%' {
            read_reaction(&mut scanner, &mut mechanism)?;
        } else if scanner.peek() != b';' {
            read_statement(&mut scanner, &mut mechanism, &mut declared)?;
        }
        scanner.expect(";", "at the end of the statement")?;
    }
    warn_of_undeclared(&mechanism, &declared);
    // The reactions decide the spelling and the order, so those that are only declared come last.
    for name in declared {
        if mechanism.species.find(name).is_none() {
            mechanism.species.add(name);
        }
    }
    Ok(mechanism)
}

/// AtChem2 does not read the list, so its users add species without declaring them. A misspelt one looks the same.
fn warn_of_undeclared(mechanism: &Mechanism, declared: &[&str]) {
    let mut is_known = vec![declared.is_empty(); mechanism.species.len()];
    declared.iter().filter_map(|name| mechanism.species.find(name)).for_each(|species| is_known[species] = true);
    let mut count = 0;
    for reaction in &mechanism.reactions {
        for &(species, _) in reaction.reactants.iter().chain(&reaction.products) {
            if !std::mem::replace(&mut is_known[species], true) && count < MOST_WARNINGS {
                count += 1;
                let name = mechanism.species.name(species);
                reaction.place.problem(format!("VARIABLE does not list {name}")).suggest(name, declared).warn();
            }
        }
    }
}

fn read_reaction(scanner: &mut Scanner, mechanism: &mut Mechanism) -> Result<()> {
    let start = scanner.start();
    scanner.take("%");
    let rate = expression::parse(scanner)?;
    scanner.expect(":", "between the rate and the reactants")?;
    let (reactants, products) = equation::parse(scanner)?;
    let mut numbered = |side: Side| -> Vec<Term> {
        let terms = side.into_iter().map(|(name, coefficient)| {
            let species = mechanism.species.add(&name.text);
            mechanism.species.set_reacting(species);
            (species, coefficient)
        });
        terms.collect()
    };
    let reactants = numbered(reactants);
    let products = numbered(products);
    mechanism.reactions.push(Reaction {
        tag: String::new(),
        reactants,
        products,
        rate,
        place: scanner.place_from(start),
    });
    Ok(())
}

fn read_statement<'a>(scanner: &mut Scanner<'a>, mechanism: &mut Mechanism, declared: &mut Vec<&'a str>) -> Result<()> {
    let name = expression::name(scanner, "a reaction that starts with `%`, or a definition")?.text.to_uppercase();
    if KEYWORDS.contains(&name.as_str()) {
        while !matches!(scanner.peek(), b';' | 0) {
            let word = scanner.require_name("a name or `;`")?;
            declared.extend((name == "VARIABLE").then_some(word));
            scanner.take(",");
        }
        return Ok(());
    }
    scanner.expect("=", &format!("after {name}"))?;
    // A subset without peroxy radicals has `RO2 = ;`.
    let value = if name == "RO2" && scanner.peek() == b';' { Expr::Number(0.0) } else { expression::parse(scanner)? };
    mechanism.definitions.push(Definition { name, value });
    Ok(())
}

/// Whether a reaction, a definition or a keyword comes first in this part of a line.
fn starts_statement(mut scanner: Scanner) -> bool {
    if scanner.take("%") {
        return true;
    }
    let Some(name) = scanner.name() else { return false };
    matches!(scanner.peek(), b'=' | b'<') || KEYWORDS.iter().any(|keyword| keyword.eq_ignore_ascii_case(name))
}

/// A comment starts with `*` where a statement could. The MCM's have semicolons within them, so one runs to the end of its
/// line, unless a statement follows a semicolon there. Lines of prose before the first statement are a title.
fn without_comments(source: &Rc<Source>) -> Code {
    let mut code = Code::new(source);
    let mut is_between_statements = true;
    let mut takes_prose = true;
    let mut has_statement = false;
    let mut line_end = 0;
    let mut at = 0;
    while at < code.bytes.len() {
        if at >= line_end {
            line_end = code.find(at, b"\n");
        }
        let byte = code.bytes[at];
        let is_prose =
            || takes_prose && !code.bytes[at..line_end].contains(&b'=') && !starts_statement(code.scan(at..line_end));
        let end = if byte.is_ascii_whitespace() {
            at
        } else if byte == b'!' || code.bytes[at..].starts_with(b"//") || (byte == b'#' && is_between_statements) {
            line_end
        } else if is_between_statements && (byte == b'*' || is_prose()) {
            let ends_comment = |&i: &usize| code.bytes[i] == b';' && starts_statement(code.scan(i + 1..line_end));
            let end = (at..line_end).find(ends_comment).map_or(line_end, |i| i + 1);
            // A comment without its semicolon goes on in the next line.
            takes_prose = !has_statement || !code.bytes[at..end].contains(&b';');
            end
        } else {
            is_between_statements = byte == b';';
            has_statement = true;
            takes_prose = false;
            at
        };
        code.blank(at..end);
        at = end.max(at + 1);
    }
    code
}
