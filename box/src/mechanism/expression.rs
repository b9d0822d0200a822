//! Rate expressions, in the one grammar that FACSIMILE and Fortran share.

use super::functions::{Function, Operation};
use super::mcm;
use super::scanner::{Code, Scanner};
use crate::limits;
use crate::problem::{Place, Result};
use crate::text::Source;

#[derive(Clone)]
pub struct Name {
    pub text: String,
    pub place: Place,
}

#[derive(Clone)]
pub enum Expr {
    Number(f64),
    /// A coefficient, a property of the air or a species. A photolysis rate has a name such as `J4`.
    Name(Name),
    /// KPP's `C(ind_X)`.
    Concentration(Name),
    /// The first operand, and each further one with its operation, from left to right. A sum of a thousand
    /// peroxy radicals is then no deeper than one of two.
    Chain(Box<Expr>, Vec<(Operation, Expr)>),
    Call(&'static str, Function, Vec<Expr>),
    /// A column of data in time, and a column of an ensemble, by their numbers.
    Series(usize),
    Member(usize),
}

impl Expr {
    pub fn then(self, operation: Operation, operand: Self) -> Self {
        Self::Chain(Box::new(self), vec![(operation, operand)])
    }

    pub fn times(self, factor: Self) -> Self {
        self.then(Operation::Multiply, factor)
    }
}

/// An expression that is written in this program.
pub fn formula(text: &str) -> Expr {
    let code = Code::new(&Source::new("a built-in formula", text));
    let mut scanner = code.scan(0..code.bytes.len());
    let expr = parse(&mut scanner).expect("a valid formula");
    assert!(scanner.is_done(), "{text}");
    expr
}

pub fn parse(scanner: &mut Scanner) -> Result<Expr> {
    sum(scanner, 0)
}

fn sum(scanner: &mut Scanner, depth: usize) -> Result<Expr> {
    chain(scanner, depth, [("+", Operation::Add), ("-", Operation::Subtract)], product)
}

fn product(scanner: &mut Scanner, depth: usize) -> Result<Expr> {
    chain(scanner, depth, [("*", Operation::Multiply), ("/", Operation::Divide)], signed_power)
}

fn chain(
    scanner: &mut Scanner,
    depth: usize,
    signs: [(&str, Operation); 2],
    operand: fn(&mut Scanner, usize) -> Result<Expr>,
) -> Result<Expr> {
    let first = operand(scanner, depth)?;
    let mut rest = Vec::new();
    while let Some(&(_, operation)) = signs.iter().find(|(sign, _)| scanner.take(sign)) {
        rest.push((operation, operand(scanner, depth)?));
    }
    Ok(if rest.is_empty() { first } else { Expr::Chain(Box::new(first), rest) })
}

/// `-a**b` is `-(a**b)`, and `a@-b*c` is `(a@(-b))*c`.
fn signed_power(scanner: &mut Scanner, depth: usize) -> Result<Expr> {
    if depth > limits::NESTING {
        let start = scanner.start();
        return Err(scanner.place_from(start).problem(format!("an expression may nest {} deep", limits::NESTING)));
    }
    if scanner.take("-") {
        return Ok(Expr::Number(0.0).then(Operation::Subtract, signed_power(scanner, depth + 1)?));
    }
    if scanner.take("+") {
        return signed_power(scanner, depth + 1);
    }
    let base = primary(scanner, depth)?;
    if ["**", "@", "^"].iter().any(|sign| scanner.take(sign)) {
        return Ok(base.then(Operation::Power, signed_power(scanner, depth + 1)?));
    }
    Ok(base)
}

fn primary(scanner: &mut Scanner, depth: usize) -> Result<Expr> {
    if let Some(value) = scanner.number()? {
        return Ok(Expr::Number(value));
    }
    if scanner.take("(") {
        let inner = sum(scanner, depth + 1)?;
        scanner.expect(")", "to close the bracket")?;
        return Ok(inner);
    }
    let name = name(scanner, "a number, a name or a bracket")?;
    if !scanner.take("(") {
        return Ok(Expr::Name(name));
    }
    if name.text.eq_ignore_ascii_case("C") {
        return concentration(scanner);
    }
    call(scanner, &name, depth)
}

/// A name, in which `J<4>`, `J(4)` and `J(J_NO2)` all become `J4`.
pub fn name(scanner: &mut Scanner, what: &str) -> Result<Name> {
    let start = scanner.start();
    let mut text = scanner.require_name(what)?.to_string();
    let mut place = scanner.place_from(start);
    let brackets = [("<", ">"), ("(", ")")];
    if let Some((_, closing)) =
        brackets.iter().find(|(opening, _)| text.eq_ignore_ascii_case("J") && scanner.take(opening))
    {
        text = match scanner.number()? {
            Some(number) => format!("J{number}"),
            None => mcm::photolysis_name(scanner.require_name("the number or the name of a photolysis rate")?),
        };
        scanner.expect(closing, "after the photolysis rate")?;
        place = scanner.place_from(start);
    }
    Ok(Name { text, place })
}

fn concentration(scanner: &mut Scanner) -> Result<Expr> {
    let start = scanner.start();
    let index = scanner.require_name("`ind_` and a species")?;
    let place = scanner.place_from(start);
    let species = index.split_once('_').filter(|(prefix, _)| prefix.eq_ignore_ascii_case("ind"));
    let (_, species) = species.ok_or_else(|| place.problem("expected `ind_` and a species"))?;
    scanner.expect(")", "after the species")?;
    Ok(Expr::Concentration(Name { text: species.into(), place }))
}

fn call(scanner: &mut Scanner, name: &Name, depth: usize) -> Result<Expr> {
    let Some((known_name, function)) = Function::named(&name.text.to_uppercase()) else {
        let problem = name.place.problem(format!("the function {} is not known", name.text));
        let known: Vec<_> = Function::names().collect();
        return Err(problem.help(format!("write it out as a formula. The known ones are {}", known.join(", "))));
    };
    let mut arguments = vec![sum(scanner, depth + 1)?];
    while scanner.take(",") {
        arguments.push(sum(scanner, depth + 1)?);
    }
    scanner.expect(")", "after the arguments")?;
    let is_extreme_of_many = matches!(known_name, "MIN" | "MAX") && arguments.len() > 2;
    if arguments.len() != function.arguments() && !is_extreme_of_many {
        let counts = format!("{}, not {}", function.arguments(), arguments.len());
        return Err(name.place.problem(format!("the number of arguments of {} is {counts}", name.text)));
    }
    Ok(Expr::Call(known_name, function, arguments))
}
