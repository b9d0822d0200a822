//! A chemical mechanism as its files state it, and the readers of FACSIMILE and of KPP's language.

mod equation;
mod expression;
mod facsimile;
mod fortran;
mod functions;
mod inline;
mod kpp;
pub mod mcm;
#[cfg(test)]
mod properties;
mod scanner;
mod species;

pub use expression::{Expr, Name, formula};
pub use functions::{Function, Law, Operation};
pub use species::SpeciesList;

use crate::limits;
use crate::problem::{Place, Problem, Result};
use crate::text::{Inputs, Source};
use std::path::Path;
use std::rc::Rc;

/// A species by its number, and its coefficient.
pub type Term = (usize, f64);

pub struct Reaction {
    /// KPP's `<tag>`, or nothing.
    pub tag: String,
    /// The coefficients of the reactants are whole numbers.
    pub reactants: Vec<Term>,
    pub products: Vec<Term>,
    pub rate: Expr,
    pub place: Place,
}

pub struct Definition {
    /// In capitals.
    pub name: String,
    pub value: Expr,
}

#[derive(Default)]
pub struct Mechanism {
    pub species: SpeciesList,
    pub reactions: Vec<Reaction>,
    /// In the order of the files. A name may be defined again, as in Fortran.
    pub definitions: Vec<Definition>,
    /// KPP's `#INITVALUES`, in molecules/cm³, and the factor by which they were multiplied.
    pub initial: Vec<(usize, f64)>,
    pub initial_of_others: f64,
    pub cfactor: Option<f64>,
    /// KPP's `TSTART`, `TEND`, `DT` and `TEMP`, and its `#MONITOR`, with which a new scenario starts.
    pub settings: Vec<(String, f64)>,
    pub monitored: Vec<usize>,
}

impl Mechanism {
    pub fn read(path: &Path, inputs: &mut Inputs) -> Result<Self> {
        Self::parse(&inputs.read(path, limits::MECHANISM_BYTES)?, inputs)
    }

    fn parse(source: &Rc<Source>, inputs: &mut Inputs) -> Result<Self> {
        let mechanism = if is_facsimile(source) { facsimile::read(source)? } else { kpp::read(source, inputs)? };
        if mechanism.reactions.is_empty() || mechanism.species.is_empty() {
            return Err(Problem::new(format!("{} has no reactions", source.path.display()))
                .help("FACSIMILE writes one as `% rate : A + B = C ;`, and KPP as `A + B = C : rate ;`"));
        }
        Ok(mechanism)
    }

    pub fn defines(&self, name: &str) -> bool {
        self.definitions.iter().any(|definition| definition.name == name)
    }

    pub fn setting(&self, name: &str) -> Option<f64> {
        self.settings.iter().rfind(|(own, _)| own == name).map(|&(_, value)| value)
    }

    /// The value of an expression of numbers and settings.
    fn constant(&self, expr: &Expr) -> Option<f64> {
        match expr {
            Expr::Number(value) => Some(*value),
            Expr::Name(name) => self.setting(&name.text.to_uppercase()),
            Expr::Chain(first, rest) => rest
                .iter()
                .try_fold(self.constant(first)?, |a, (operation, b)| Some(operation.apply(a, self.constant(b)?))),
            Expr::Call(_, Function::OfOne(operation), arguments) => {
                Some(operation.apply(self.constant(&arguments[0])?, 0.0))
            }
            _ => None,
        }
    }

    /// The value that `#INITVALUES` gives to a species by its name.
    pub fn initial_value(&self, name: &str) -> Option<f64> {
        let species = self.species.find(name)?;
        self.initial.iter().rfind(|(own, _)| *own == species).map(|&(_, value)| value)
    }

    /// Such as `NO + O3 = NO2`.
    pub fn equation(&self, reaction: &Reaction) -> String {
        let side = |terms: &[Term]| {
            let mut text = String::new();
            for &(species, coefficient) in terms {
                text += if coefficient < 0.0 {
                    " - "
                } else if text.is_empty() {
                    ""
                } else {
                    " + "
                };
                if coefficient.abs() != 1.0 {
                    text += &format!("{} ", coefficient.abs());
                }
                text += self.species.name(species);
            }
            text
        };
        format!("{} = {}", side(&reaction.reactants), side(&reaction.products)).trim().into()
    }
}

/// Only FACSIMILE starts a statement with `%`. KPP's comments and inline code might, but then it has a directive or a brace.
fn is_facsimile(source: &Source) -> bool {
    let extension = source.path.extension().unwrap_or_default().to_ascii_lowercase();
    let lines = || source.text.lines().map(str::trim_start);
    let has_equations = lines().any(|line| line.get(..10).is_some_and(|word| word.eq_ignore_ascii_case("#EQUATIONS")));
    let has_reaction = lines().any(|line| line.starts_with('%') && line.contains(':'));
    !has_equations && (extension == "fac" || has_reaction)
}
