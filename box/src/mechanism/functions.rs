//! The functions that an expression may call: those of Fortran, and KPP's rate laws.

use chrono::{Datelike, NaiveDate};
use std::f64::consts::TAU;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Operation {
    Add,
    Subtract,
    Multiply,
    Divide,
    Power,
    Min,
    Max,
    /// `b` if `a > 0`, and else 0, even if `b` is not a number.
    IfPositive,
    Exp,
    Log,
    Log10,
    Sqrt,
    Abs,
    Sin,
    Cos,
    Tan,
    Acos,
    Floor,
    /// 2π times the part of its year that has passed at a time, which is in days of the common era.
    YearAngle,
}

impl Operation {
    /// One with a single argument ignores `b`.
    #[inline]
    pub fn apply(self, a: f64, b: f64) -> f64 {
        match self {
            Self::Add => a + b,
            Self::Subtract => a - b,
            Self::Multiply => a * b,
            Self::Divide => a / b,
            Self::Power => a.powf(b),
            Self::Min => a.min(b),
            Self::Max => a.max(b),
            Self::IfPositive if a > 0.0 => b,
            Self::IfPositive => 0.0,
            Self::Exp => a.exp(),
            Self::Log => a.ln(),
            Self::Log10 => a.log10(),
            Self::Sqrt => a.sqrt(),
            Self::Abs => a.abs(),
            Self::Sin => a.sin(),
            Self::Cos => a.cos(),
            Self::Tan => a.tan(),
            Self::Acos => a.acos(),
            Self::Floor => a.floor(),
            Self::YearAngle => NaiveDate::from_num_days_from_ce_opt(a.floor() as i32).map_or(f64::NAN, |date| {
                TAU * (f64::from(date.ordinal0()) + a - a.floor()) / if date.leap_year() { 366.0 } else { 365.0 }
            }),
        }
    }
}

/// A function that is a formula in its parameters.
#[derive(Clone, Copy)]
pub struct Law {
    pub parameters: &'static [&'static str],
    pub formula: &'static str,
}

#[derive(Clone, Copy)]
pub enum Function {
    OfOne(Operation),
    OfTwo(Operation),
    Law(Law),
}

const fn law(parameters: &'static [&'static str], formula: &'static str) -> Function {
    Function::Law(Law { parameters, formula })
}

const ITSELF: Function = law(&["X"], "X");
const ARRHENIUS: Function = law(&["A", "B", "C"], "A*EXP(-B/TEMP)*(TEMP/300)**C");
const FALL_OFF_PARAMETERS: &[&str] = &["AIR", "K0", "N", "KINF", "MM", "FC"];

/// Names that start with `_` serve the built-in formulas. `_AIR_OF_KPP` is the density that KPP takes from its `CFACTOR`.
const FUNCTIONS: &[(&str, Function)] = &[
    ("EXP", Function::OfOne(Operation::Exp)),
    ("DEXP", Function::OfOne(Operation::Exp)),
    ("LOG", Function::OfOne(Operation::Log)),
    ("ALOG", Function::OfOne(Operation::Log)),
    ("DLOG", Function::OfOne(Operation::Log)),
    ("LOG10", Function::OfOne(Operation::Log10)),
    ("ALOG10", Function::OfOne(Operation::Log10)),
    ("DLOG10", Function::OfOne(Operation::Log10)),
    ("SQRT", Function::OfOne(Operation::Sqrt)),
    ("DSQRT", Function::OfOne(Operation::Sqrt)),
    ("ABS", Function::OfOne(Operation::Abs)),
    ("SIN", Function::OfOne(Operation::Sin)),
    ("COS", Function::OfOne(Operation::Cos)),
    ("TAN", Function::OfOne(Operation::Tan)),
    ("ACOS", Function::OfOne(Operation::Acos)),
    ("FLOOR", Function::OfOne(Operation::Floor)),
    ("MIN", Function::OfTwo(Operation::Min)),
    ("MAX", Function::OfTwo(Operation::Max)),
    ("POW", Function::OfTwo(Operation::Power)),
    ("DBLE", ITSELF),
    ("REAL", ITSELF),
    ("ARR", ARRHENIUS),
    ("ARR_ABC", ARRHENIUS),
    ("ARR_AB", law(&["A", "B"], "A*EXP(-B/TEMP)")),
    ("ARR_AC", law(&["A", "C"], "A*(TEMP/300)**C")),
    ("ARR2", law(&["A", "B"], "A*EXP(B/TEMP)")),
    (
        "EP2",
        law(
            &["A0", "C0", "A2", "C2", "A3", "C3"],
            "ARR_AB(A0, C0) + _FALL_OFF(ARR_AB(A3, C3)*_AIR_OF_KPP, ARR_AB(A2, C2), 1, 1)",
        ),
    ),
    ("EP3", law(&["A1", "C1", "A2", "C2"], "ARR_AB(A1, C1) + ARR_AB(A2, C2)*_AIR_OF_KPP")),
    (
        "FALL",
        law(
            &["A0", "B0", "C0", "A1", "B1", "C1", "FC"],
            "_FALL_OFF(ARR(A0, B0, C0)*_AIR_OF_KPP, ARR(A1, B1, C1), FC, 1)",
        ),
    ),
    ("K3RD_JPL", law(FALL_OFF_PARAMETERS, "_FALL_OFF(ARR_AC(K0, -N)*AIR, ARR_AC(KINF, -MM), FC, 1)")),
    ("K3RD_IUPAC", law(FALL_OFF_PARAMETERS, "_TROE(ARR_AC(K0, -N)*AIR, ARR_AC(KINF, -MM), FC)")),
    ("_FALL_OFF", law(&["K0", "KINF", "FC", "N"], "K0/(1 + K0/KINF)*FC**(1/(1 + (LOG10(K0/KINF)/N)**2))")),
    ("_TROE", law(&["K0", "KINF", "FC"], "_FALL_OFF(K0, KINF, FC, 0.75 - 1.27*LOG10(FC))")),
    ("_IF_POSITIVE", Function::OfTwo(Operation::IfPositive)),
    ("_YEAR_ANGLE", Function::OfOne(Operation::YearAngle)),
];

impl Function {
    /// The function with this name in capitals, and that name.
    pub fn named(name: &str) -> Option<(&'static str, Self)> {
        FUNCTIONS.iter().find(|(own, _)| *own == name).copied()
    }

    pub fn names() -> impl Iterator<Item = &'static str> {
        FUNCTIONS.iter().map(|(name, _)| *name).filter(|name| !name.starts_with('_'))
    }

    pub fn arguments(self) -> usize {
        match self {
            Self::OfOne(_) => 1,
            Self::OfTwo(_) => 2,
            Self::Law(law) => law.parameters.len(),
        }
    }
}
