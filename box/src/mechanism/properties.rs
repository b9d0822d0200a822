//! Seeded property tests of both readers: what is printed reads back, and no input panics or hangs.

use super::Mechanism;
use crate::model::Model;
use crate::problem::Result;
use crate::scenario::Scenario;
use crate::text::{Inputs, Source};
use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::{Index, select};
use proptest::test_runner::{RngAlgorithm, TestRng, TestRunner};
use std::time::Duration;

/// The default of a scenario.
const TEMPERATURE: f64 = 298.15;
const SPECIES: &[&str] = &["NO", "NO2", "O3", "E5OH", "D2", "C5H8", "CH3O2", "A_1", "EXP1"];
const PIECES: &[&str] = &[
    "%",
    ":",
    ";",
    "=",
    "+",
    "-",
    "*",
    "**",
    "@",
    "(",
    ")",
    "{",
    "}",
    "<",
    ">",
    "&",
    "!",
    "//",
    ",",
    ".",
    "\n",
    " ",
    "é",
    "1e999",
    "0",
    "J<",
    "J(",
    "C(ind_",
    "RO2",
    "K0",
    "hv",
    "VARIABLE",
    "#",
    "#DEFFIX",
    "#EQUATIONS",
    "#INITVALUES",
    "#INCLUDE ",
    "#INLINE F90_RCONST\n",
    "#ENDINLINE",
    "USE ",
    "CALL ",
    "REAL ::",
];

/// An expression, its value, and how tightly it binds: 0 for a sum, 1 for a product, 2 for a power and 3 for the rest.
#[derive(Clone, Debug)]
struct Printed(String, f64, u8);

impl Printed {
    fn within(&self, binding: u8) -> String {
        if self.2 < binding { format!("({})", self.0) } else { self.0.clone() }
    }
}

/// Every value is positive, and none comes from cancellation.
fn expression() -> impl Strategy<Value = Printed> {
    let number = (0.1..10.0f64, -3..3, select(&["E", "e", "D", "d"][..])).prop_map(|(digits, power, letter)| {
        Printed(format!("{digits}{letter}{power:+}"), digits * 10f64.powi(power), 3)
    });
    let leaf = prop_oneof![number, Just(Printed("TEMP".into(), TEMPERATURE, 3))];
    leaf.prop_recursive(4, 16, 2, |inner| {
        (inner.clone(), inner, 0..7).prop_map(|(a, b, form)| match form {
            0 => Printed(format!("{} + {}", a.0, b.0), a.1 + b.1, 0),
            1 => Printed(format!("{}*{}", a.within(1), b.within(1)), a.1 * b.1, 1),
            2 => Printed(format!("{} / {}", a.within(1), b.within(2)), a.1 / b.1, 1),
            3 => Printed(format!("{}**0.5", a.within(3)), a.1.sqrt(), 2),
            4 => Printed(format!("{}@-1.5", a.within(3)), a.1.powf(-1.5), 2),
            5 => Printed(format!("exp(-1/(1 + {}))", a.0), (-1.0 / (1.0 + a.1)).exp(), 3),
            _ => Printed(format!("MAX({}, {})", a.0, b.0), a.1.max(b.1), 3),
        })
    })
}

type Side = Vec<(&'static str, f64)>;
type Sample = Vec<(Side, Side, Printed)>;

fn reactions() -> impl Strategy<Value = Sample> {
    let reactants = vec((select(SPECIES), select(&[1.0, 2.0][..])), 1..3);
    let products = vec((select(SPECIES), prop_oneof![Just(1.0), 0.001..20.0]), 0..5);
    vec((reactants, products, expression()), 1..6)
}

/// Every other rate goes through a definition. `space` stands between the terms.
fn print(sample: &Sample, is_kpp: bool, space: &str) -> String {
    let side = |terms: &Side| {
        let term = |&(name, factor): &(&str, f64)| if factor == 1.0 { name.into() } else { format!("{factor} {name}") };
        terms.iter().map(term).collect::<Vec<String>>().join(&format!("{space}+{space}"))
    };
    let mut definitions = String::new();
    let mut equations = String::new();
    for (k, (reactants, products, Printed(text, ..))) in sample.iter().enumerate() {
        definitions += &format!("K{k} = {text} ;\n");
        let rate = if k % 2 == 0 { format!("K{k}") } else { text.clone() };
        let equation = format!("{} ={space}{}", side(reactants), side(products));
        equations += &if is_kpp {
            format!("<R{k}> {equation} : {rate}; {{a; b}}\n")
        } else {
            format!("% {rate} : {equation} ;\n* a; b ;\n")
        };
    }
    if is_kpp {
        format!("#EQUATIONS\n{equations}#INLINE F90_RCONST\n{definitions}#ENDINLINE\n")
    } else {
        definitions + &equations
    }
}

fn read(text: &str, is_kpp: bool) -> Result<Model> {
    let source = Source::new(if is_kpp { "m.eqn" } else { "m.fac" }, text);
    let mut scenario = Scenario::new(String::new(), Mechanism::parse(&source, &mut Inputs::default())?);
    scenario.times = vec![0.0, 1.0];
    Model::new(scenario)
}

fn runner(cases: u32) -> TestRunner {
    let config = ProptestConfig { cases, failure_persistence: None, ..ProptestConfig::default() };
    TestRunner::new_with_rng(config, TestRng::deterministic_rng(RngAlgorithm::ChaCha))
}

#[test]
fn what_is_printed_reads_back() {
    let cases = (reactions(), any::<bool>(), select(&["", " ", "\t", "\r\n  "][..]));
    let outcome = runner(500).run(&cases, |(sample, is_kpp, space)| {
        let model = read(&print(&sample, is_kpp, space), is_kpp).unwrap();
        let mechanism = &model.scenario.mechanism;
        let named = |terms: &[super::Term]| {
            terms.iter().map(|term| (mechanism.species.name(term.0), term.1)).collect::<Vec<_>>()
        };
        let (_, constants) = model.start(&[]).unwrap();
        prop_assert_eq!(mechanism.reactions.len(), sample.len());
        for ((reaction, constant), (reactants, products, rate)) in
            mechanism.reactions.iter().zip(constants).zip(&sample)
        {
            prop_assert_eq!(&named(&reaction.reactants), reactants);
            prop_assert_eq!(&named(&reaction.products), products);
            prop_assert!((constant / rate.1 - 1.0).abs() < 1e-12, "{constant}, not {rate:?}");
        }
        Ok(())
    });
    outcome.unwrap();
}

#[test]
fn a_damaged_file_is_read_or_refused_with_its_name() {
    let test = || {
        let edits = vec((any::<Index>(), 0..8usize, select(PIECES)), 1..5);
        let outcome = runner(4000).run(&(reactions(), any::<bool>(), edits), |(sample, is_kpp, edits)| {
            let mut text: Vec<char> = print(&sample, is_kpp, " ").chars().collect();
            for (place, length, piece) in edits {
                let start = place.index(text.len());
                text.splice(start..text.len().min(start + length), piece.chars());
            }
            if let Err(problem) = read(&String::from_iter(text), is_kpp).and_then(|model| model.start(&[])) {
                prop_assert!(problem.to_string().contains(if is_kpp { "m.eqn" } else { "m.fac" }), "{problem}");
            }
            Ok(())
        });
        outcome.map_err(|failure| failure.to_string())
    };
    let (sender, receiver) = std::sync::mpsc::channel();
    std::thread::spawn(move || sender.send(test()));
    receiver.recv_timeout(Duration::from_secs(600)).expect("a reader hangs").unwrap();
}
