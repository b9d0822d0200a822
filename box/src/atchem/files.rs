//! AtChem2's files of concentrations and rates, with its names, columns and times, so that its plot scripts read them.

use super::Wanted;
use super::environment::VARIABLES;
use crate::mechanism::{Expr, Term, formula};
use crate::model::{Model, Origin};
use crate::output::{Folder, OutputFile};
use crate::problem::Result;
use crate::rates::Program;

const SUN: [(&str, &str); 8] = [
    ("latitude", "_LATITUDE*180/_PI"),
    ("longitude", "-_LONGITUDE*180/_PI"),
    ("secx", "100 + _IF_POSITIVE(_DAYLIGHT, 1/_COS_ZENITH - 100)"),
    ("cosx", "_IF_POSITIVE(_DAYLIGHT, _COS_ZENITH)"),
    ("lha", "_HOUR_ANGLE"),
    ("sinld", "_SINES"),
    ("cosld", "_COSINES"),
    ("eqtime", "_EQUATION_OF_TIME"),
];
const HEADER_OF_RATES: &str = "           time speciesNumber speciesName reactionNumber           rate  reaction\n";

/// A file with a column for each of some expressions.
struct Columns {
    file: OutputFile,
    values: Program,
}

/// A file with a row for each reaction that makes or takes one of some species.
struct Rates {
    file: OutputFile,
    /// The process, its coefficient, and the text before and after its rate.
    rows: Vec<(usize, f64, [String; 2])>,
}

pub struct AtChemFiles<'a> {
    wanted: &'a Wanted,
    concentrations: OutputFile,
    environment: Columns,
    photolysis: Columns,
    sun: Columns,
    rates: [Rates; 2],
}

/// As Fortran's `ES15.6E3`.
fn number(value: f64) -> String {
    let text = format!("{value:.6E}");
    let (mantissa, exponent) = text.split_once('E').unwrap_or((&text, "0"));
    format!("{mantissa:>10}E{:+04}", exponent.parse::<i32>().unwrap_or(0))
}

fn header<'a>(names: impl IntoIterator<Item = &'a str>) -> String {
    ["t"].into_iter().chain(names).map(|name| format!(" {name:>14}")).collect::<String>() + "\n"
}

fn row(t: f64, values: impl IntoIterator<Item = f64>) -> String {
    [t].into_iter().chain(values).map(number).collect::<String>() + "\n"
}

impl Columns {
    fn create(name: &str, columns: Vec<(&str, Expr)>, model: &Model, folder: &mut Folder) -> Result<Self> {
        let (names, expressions): (Vec<_>, Vec<_>) = columns.into_iter().unzip();
        let mut file = folder.create(name)?;
        file.write(header(names))?;
        Ok(Self { file, values: model.compile(&expressions)? })
    }

    fn write(&mut self, t: f64, y: &[f64]) -> Result<()> {
        self.file.write(row(t, self.values.evaluate(&[], t, y)))
    }
}

/// The reactants and the products of a process. AtChem2 has only chemistry and dilution.
fn sides(model: &Model, process: usize) -> [Vec<Term>; 2] {
    let reactions = &model.scenario.mechanism.reactions;
    match model.processes[process].origin {
        Origin::Chemistry(k) => [reactions[k].reactants.clone(), reactions[k].products.clone()],
        _ => [model.processes[process].net.iter().map(|&(species, _)| (species, 1.0)).collect(), Vec::new()],
    }
}

/// AtChem2 numbers the species as the reactions name them, whatever a file of KPP declares.
fn species_in_order(model: &Model) -> Vec<usize> {
    let mechanism = &model.scenario.mechanism;
    let mut is_listed = vec![false; mechanism.species.len()];
    let terms = mechanism.reactions.iter().flat_map(|reaction| reaction.reactants.iter().chain(&reaction.products));
    terms.map(|term| term.0).filter(|&species| !std::mem::replace(&mut is_listed[species], true)).collect()
}

impl Rates {
    /// `side` is 0 for the losses, and 1 for the production.
    fn create(name: &str, side: usize, model: &Model, wanted: &Wanted, folder: &mut Folder) -> Result<Self> {
        let names = &model.scenario.mechanism.species;
        let term = |&(species, coefficient): &Term| {
            if coefficient == 1.0 {
                names.name(species).into()
            } else {
                format!("{coefficient:.2}{}", names.name(species))
            }
        };
        let mut rows = Vec::new();
        let order = species_in_order(model);
        for &species in &wanted.with_rates {
            let number = order.iter().position(|&own| own == species).map_or(0, |k| k + 1);
            for process in 0..model.processes.len() {
                let sides = sides(model, process);
                let coefficient: f64 = sides[side].iter().filter(|term| term.0 == species).map(|term| term.1).sum();
                if coefficient != 0.0 {
                    let equation =
                        sides.map(|terms| terms.iter().map(term).collect::<Vec<String>>().join("+")).join("=");
                    let before = format!("{:>14} {:>51}{:>15}", number, names.name(species), process + 1);
                    rows.push((process, coefficient, [before, format!("  {equation}\n")]));
                }
            }
        }
        let mut file = folder.create(name)?;
        file.write(HEADER_OF_RATES)?;
        Ok(Self { file, rows })
    }

    fn write(&mut self, t: f64, rates: &[f64]) -> Result<()> {
        let row = |(process, coefficient, [before, after]): &(usize, f64, [String; 2])| {
            format!("{}{before}{}{after}", number(t), number(coefficient * rates[*process]))
        };
        self.file.write(self.rows.iter().map(row).collect::<String>())
    }
}

impl<'a> AtChemFiles<'a> {
    pub fn create(model: &Model, wanted: &'a Wanted, folder: &mut Folder) -> Result<Self> {
        let scenario = &model.scenario;
        let mut concentrations = folder.create("speciesConcentrations.output")?;
        concentrations.write(header(wanted.species.iter().map(|&species| scenario.mechanism.species.name(species))))?;

        let variable =
            |name| (name, if scenario.names.given.contains_key(name) { formula(name) } else { Expr::Number(-1.0) });
        let mut environment: Vec<_> = ["M"].into_iter().chain(VARIABLES.map(|pair| pair.0)).map(variable).collect();
        environment.push(("RO2", formula(if scenario.mechanism.defines("RO2") { "MAX(RO2, 0)" } else { "0" })));
        let rate = |name: &'a String| {
            (name.as_str(), scenario.names.given.get(name).cloned().unwrap_or_else(|| formula(name)))
        };
        Ok(Self {
            wanted,
            concentrations,
            environment: Columns::create("environmentVariables.output", environment, model, folder)?,
            photolysis: Columns::create(
                "photolysisRates.output",
                wanted.photolysis.iter().map(rate).collect(),
                model,
                folder,
            )?,
            sun: Columns::create(
                "photolysisRatesParameters.output",
                SUN.map(|(name, text)| (name, formula(text))).into(),
                model,
                folder,
            )?,
            rates: [
                Rates::create("lossRates.output", 0, model, wanted, folder)?,
                Rates::create("productionRates.output", 1, model, wanted, folder)?,
            ],
        })
    }

    /// The sun's file has the start of each interval, and all but the concentrations have only its end.
    pub fn write(&mut self, model: &Model, t: f64, y: &[f64], folder: &mut Folder) -> Result<()> {
        let scenario = &model.scenario;
        self.concentrations.write(row(t, self.wanted.species.iter().map(|&species| y[species].max(0.0))))?;
        if t < scenario.end() {
            self.sun.write(t, y)?;
        } else {
            let line = |(name, value): (&str, &f64)| format!(" {name:<49} {value:.16E}\n");
            let reacting = species_in_order(model)
                .into_iter()
                .map(|species| (scenario.mechanism.species.name(species), &y[species]));
            folder.write("finalModelState.output", &reacting.map(line).collect::<String>())?;
        }
        if t == scenario.start() {
            return Ok(());
        }
        self.environment.write(t, y)?;
        self.photolysis.write(t, y)?;

        let is_due = |every: f64| every > 0.0 && (t.round() - scenario.start()) % every == 0.0;
        if !is_due(self.wanted.rates_every) && !is_due(self.wanted.reactions_every) {
            return Ok(());
        }
        let rates = model.rates(t, y);
        if is_due(self.wanted.rates_every) {
            self.rates.iter_mut().try_for_each(|file| file.write(t, &rates))?;
        }
        if is_due(self.wanted.reactions_every) {
            let rows: String =
                rates.iter().enumerate().map(|(k, &rate)| format!("{}{}\n", k + 1, number(rate))).collect();
            folder.write(&format!("reactionRates/{}", t.round()), &format!(" reactionNumber reactionRate\n{rows}"))?;
        }
        Ok(())
    }
}
