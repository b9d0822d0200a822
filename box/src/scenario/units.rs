//! The units of each kind of quantity, and how they become molecules, cm, seconds, kelvin, hPa and radians.

use crate::data::DAY;
use crate::mechanism::{Expr, Operation, formula};
use std::f64::consts::PI;

const ZERO_CELSIUS: f64 = 273.15;

#[derive(Clone, Copy, PartialEq)]
pub enum Kind {
    Time,
    Temperature,
    Pressure,
    Humidity,
    Height,
    Angle,
    Latitude,
    Concentration,
    Emission,
    Deposition,
    Frequency,
    /// A factor that is not negative, and any number at all.
    Factor,
    Number,
}

/// A number `x` in this unit stands for `(factor·x + offset)·basis`.
#[derive(Clone, Copy, PartialEq)]
pub struct Unit {
    pub name: &'static str,
    pub factor: f64,
    offset: f64,
    /// The name of the unit of time by which it is divided, if any.
    per: &'static str,
    pub basis: Basis,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Basis {
    One,
    /// The density of the air, for a mixing ratio.
    Air,
    /// One over the height of the box, for a flux or a velocity.
    PerHeight,
    /// It is a relative humidity.
    Saturation,
}

const fn unit(name: &'static str, factor: f64) -> Unit {
    Unit { name, factor, offset: 0.0, per: "", basis: Basis::One }
}

const fn of(basis: Basis, name: &'static str, factor: f64) -> Unit {
    Unit { basis, ..unit(name, factor) }
}

const TIMES: [Unit; 4] = [unit("s", 1.0), unit("min", 60.0), unit("h", 3600.0), unit("d", DAY)];
const CONCENTRATIONS: [Unit; 5] = [
    Unit::MOLECULES,
    of(Basis::Air, "ppm", 1e-6),
    of(Basis::Air, "ppb", 1e-9),
    of(Basis::Air, "ppt", 1e-12),
    of(Basis::Air, "mol/mol", 1.0),
];
/// Other spellings of the parts of a unit, in small letters.
const SYNONYMS: [(&str, &str); 17] = [
    ("sec second seconds", "s"),
    ("minute minutes", "min"),
    ("hr hour hours", "h"),
    ("day days", "d"),
    ("molec molecule mcl", "molecules"),
    ("moleculescm-3 moleccm-3 moleculecm-3 cm-3", "molecules/cm3"),
    ("ppmv", "ppm"),
    ("ppbv", "ppb"),
    ("pptv", "ppt"),
    ("°c degc celsius", "c"),
    ("kelvin", "k"),
    ("mbar mb", "hpa"),
    ("° deg degree", "degrees"),
    ("percent", "%"),
    ("s-1", "1/s"),
    ("h-1", "1/h"),
    ("d-1", "1/d"),
];

impl Unit {
    pub const MOLECULES: Self = unit("molecules/cm3", 1.0);
    pub const ONE: Self = unit("", 1.0);

    pub fn parse(text: &str, kind: Kind) -> Option<Self> {
        let text = text.to_lowercase().replace('³', "3").replace('²', "2").replace([' ', '^'], "");
        let synonym = |part| {
            SYNONYMS.iter().find(|(others, _)| others.split(' ').any(|other| other == part)).map_or(part, |pair| pair.1)
        };
        let text = text.split('/').map(synonym).collect::<Vec<_>>().join("/");
        let text = if text.starts_with('/') { format!("1{text}") } else { text };
        let named =
            |units: &[Self], name: &str| units.iter().find(|unit| unit.name.eq_ignore_ascii_case(name)).copied();
        if !kind.is_per_time() {
            return named(&kind.units(), &text);
        }
        let (amount, time) = text.rsplit_once('/')?;
        let amount = named(&kind.units(), amount)?;
        let time = named(&TIMES, time)?;
        Some(Self { factor: amount.factor / time.factor, per: time.name, ..amount })
    }

    pub fn is_mixing_ratio(self) -> bool {
        self.basis == Basis::Air
    }

    pub fn label(self) -> String {
        if self.per.is_empty() { self.name.into() } else { format!("{}/{}", self.name, self.per) }
    }

    /// `factor·x + offset`
    pub fn scale(self, x: f64) -> f64 {
        self.factor * x + self.offset
    }

    /// The quantity for an expression of a number that has been scaled.
    pub fn with_basis(self, scaled: Expr) -> Expr {
        match self.basis {
            Basis::One | Basis::Saturation => scaled,
            Basis::Air => scaled.times(formula("M")),
            Basis::PerHeight => scaled.then(Operation::Divide, formula("BLHEIGHT")),
        }
    }
}

impl Kind {
    fn is_per_time(self) -> bool {
        matches!(self, Self::Emission | Self::Deposition | Self::Frequency)
    }

    /// For a kind that is per time, those of its amount.
    fn units(self) -> Vec<Unit> {
        match self {
            Self::Time => TIMES.into(),
            Self::Temperature => vec![unit("K", 1.0), Unit { offset: ZERO_CELSIUS, ..unit("C", 1.0) }],
            Self::Pressure => {
                vec![unit("hPa", 1.0), unit("Pa", 0.01), unit("kPa", 10.0), unit("bar", 1000.0), unit("atm", 1013.25)]
            }
            Self::Humidity => [&[of(Basis::Saturation, "%", 1.0)], &CONCENTRATIONS[..]].concat(),
            Self::Height => vec![unit("m", 100.0), unit("cm", 1.0), unit("km", 1e5)],
            Self::Angle | Self::Latitude => vec![unit("degrees", PI / 180.0), unit("rad", 1.0)],
            Self::Concentration => CONCENTRATIONS.into(),
            Self::Emission => [&CONCENTRATIONS[..], &[of(Basis::PerHeight, "molecules/cm2", 1.0)]].concat(),
            Self::Deposition => vec![unit("1", 1.0), of(Basis::PerHeight, "cm", 1.0), of(Basis::PerHeight, "m", 100.0)],
            Self::Frequency => vec![unit("1", 1.0)],
            Self::Factor | Self::Number => vec![Unit::ONE],
        }
    }

    /// The unit of a bare number. An amount of a species has none, since 30 could mean ppb or molecules/cm³.
    pub fn usual_unit(self) -> Option<Unit> {
        match self {
            Self::Concentration | Self::Emission | Self::Deposition => None,
            Self::Frequency => Unit::parse("1/s", self),
            _ => Some(self.units()[0]),
        }
    }

    pub fn advice(self) -> String {
        let names: Vec<&str> = self.units().iter().map(|unit| unit.name).collect();
        match self {
            Self::Factor | Self::Number => "this takes a number without a unit".into(),
            _ if self.is_per_time() => {
                format!("the units are {}, each followed by /s, /min, /h or /d", names.join(", "))
            }
            _ => format!("the units are {}", names.join(", ")),
        }
    }

    /// Why a scaled value cannot be right, if so.
    pub fn objection(self, unit: Unit, value: f64) -> Option<&'static str> {
        let outside = |low: f64, high: f64| !(low..=high).contains(&value);
        match self {
            _ if !value.is_finite() => Some("is not finite"),
            Self::Time | Self::Number => None,
            Self::Temperature => {
                outside(70.0, 5000.0).then_some("is not between 70 and 5000 K. For Celsius, give the unit C")
            }
            Self::Pressure => {
                outside(1e-12, 2e4).then_some("is not between 0 and 20,000 hPa. For pascals, give the unit Pa")
            }
            Self::Angle => outside(-2.0 * PI, 2.0 * PI).then_some("is more than a full turn"),
            Self::Latitude => (value.abs() > PI / 2.0 + 1e-12).then_some("is not between -90 and 90 degrees"),
            Self::Height => (value <= 0.0).then_some("is not positive"),
            _ if value < 0.0 => Some("is negative"),
            Self::Humidity if unit.basis == Basis::Saturation => {
                outside(0.0, 110.0).then_some("is no relative humidity in percent")
            }
            Self::Humidity | Self::Concentration if unit.basis == Basis::Air => {
                (value > 1.0 + 1e-9).then_some("is more than all the air")
            }
            _ => None,
        }
    }
}
