//! The two sides of a reaction, which FACSIMILE and KPP write alike.

use super::expression::Name;
use super::scanner::Scanner;
use crate::limits;
use crate::problem::Result;

/// Each species as it is written, and its coefficient.
pub type Side = Vec<(Name, f64)>;

/// The reactants and the products. The light `hv` is left out.
pub fn parse(scanner: &mut Scanner) -> Result<(Side, Side)> {
    let reactants = side(scanner)?;
    scanner.expect("=", "between the reactants and the products")?;
    let mut order = 0.0;
    for (name, coefficient) in &reactants {
        order += coefficient;
        if coefficient.fract() != 0.0 || *coefficient < 1.0 {
            let problem = name.place.problem(format!("the reactant {} has the coefficient {coefficient}", name.text));
            return Err(problem.help("that is its order, so it must be a whole number from 1 up"));
        }
        if order > limits::ORDER_OF_REACTION as f64 {
            return Err(name.place.problem(format!("a reaction may have {} reactants", limits::ORDER_OF_REACTION)));
        }
    }
    Ok((reactants, side(scanner)?))
}

fn side(scanner: &mut Scanner) -> Result<Side> {
    let mut terms = Vec::new();
    if matches!(scanner.peek(), b'=' | b':' | b';' | 0) {
        return Ok(terms);
    }
    loop {
        let sign = if scanner.take("-") { -1.0 } else { 1.0 };
        let coefficient = scanner.coefficient()?;
        if coefficient.is_some() {
            scanner.take("*");
        }
        let start = scanner.start();
        let text = scanner.require_name("a species")?.to_string();
        let place = scanner.place_from(start);
        if scanner.is_at_hyphen() {
            let problem = place.problem("a name may have only letters, digits and `_`");
            return Err(problem.help("for a negative yield, put a space before the minus"));
        }
        if terms.len() == limits::TERMS_OF_EQUATION {
            return Err(place.problem(format!("a side of an equation may have {} species", limits::TERMS_OF_EQUATION)));
        }
        if !text.eq_ignore_ascii_case("hv") {
            terms.push((Name { text, place }, sign * coefficient.unwrap_or(1.0)));
        }
        if !scanner.take("+") && scanner.peek() != b'-' {
            return Ok(terms);
        }
    }
}
