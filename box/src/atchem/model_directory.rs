//! Reads a model directory: `configuration`, and `constraints` beside it.

use super::Wanted;
use super::config::{self, Line};
use crate::limits;
use crate::mechanism::{Expr, Mechanism};
use crate::problem::{Problem, Result};
use crate::rates::Interpolation;
use crate::scenario::Scenario;
use crate::text::Inputs;
use chrono::NaiveDate;
use std::path::{Path, PathBuf};

const MODEL_PARAMETERS: usize = 13;
const LONGEST_RUN: f64 = 1e11;

pub struct Directory<'a> {
    pub configuration: PathBuf,
    constraints: PathBuf,
    pub inputs: &'a mut Inputs,
    pub scenario: Scenario,
    of_species: Interpolation,
    pub of_conditions: Interpolation,
}

pub fn read(path: &Path, mechanism: Option<&Path>, inputs: &mut Inputs) -> Result<(Scenario, Wanted)> {
    let Some(root) =
        [path.into(), path.join("model")].into_iter().find(|root: &PathBuf| root.join("configuration").is_dir())
    else {
        let problem = Problem::new(format!("{} has no folder `configuration`", path.display()));
        return Err(problem.help("a scenario is a TOML file, or the model directory of AtChem2"));
    };
    let mechanism = mechanism.map_or_else(|| find_mechanism(&root), |path| Ok(path.into()))?;
    let title = mechanism.file_stem().unwrap_or_default().to_string_lossy().into();
    let mut directory = Directory {
        configuration: root.join("configuration"),
        constraints: root.join("constraints"),
        scenario: Scenario::new(title, Mechanism::read(&mechanism, inputs)?),
        inputs,
        of_species: Interpolation::Linear,
        of_conditions: Interpolation::Linear,
    };
    let [rates_every, reactions_every] = directory.read_parameters()?;
    directory.scenario.allows_negative_rates = true;
    let photolysis = directory.read_environment()?;
    directory.read_concentrations()?;
    let species = directory.read_list("outputSpecies.config")?;
    let with_rates = directory.read_list("outputRates.config")?;
    if !species.is_empty() {
        directory.scenario.plotted = species.clone();
    }
    Ok((directory.scenario, Wanted { species, with_rates, rates_every, reactions_every, photolysis }))
}

/// The one mechanism in the directory or its configuration. AtChem2's build leaves a `.fac` beside a `.kpp`.
fn find_mechanism(root: &Path) -> Result<PathBuf> {
    let entries = [root.into(), root.join("configuration")].map(|folder: PathBuf| folder.read_dir());
    let has = |path: &Path, extension: &str| path.extension().is_some_and(|own| own.eq_ignore_ascii_case(extension));
    let mut found: Vec<PathBuf> = entries.into_iter().flatten().flatten().flatten().map(|entry| entry.path()).collect();
    found.retain(|path| {
        has(path, "kpp") || has(path, "eqn") || (has(path, "fac") && !path.with_extension("kpp").exists())
    });
    found.sort();
    if found.len() == 1 {
        return Ok(found.remove(0));
    }
    let names: String = found.iter().map(|path| format!("\n  {}", path.display())).collect();
    Err(Problem::new(format!("{} has {} mechanisms{names}", root.display(), found.len()))
        .help("name one with --mechanism FILE"))
}

impl Directory<'_> {
    /// The lines of a file that must have at least `count`.
    pub fn parameters(&mut self, name: &str, count: usize) -> Result<Vec<Line>> {
        let path = self.configuration.join(name);
        let lines = config::lines(&path, self.inputs)?;
        if lines.len() < count {
            Err(Problem::new(format!("{} has {} lines, and needs {count}", path.display(), lines.len())))
        } else {
            Ok(lines)
        }
    }

    /// Returns the seconds between two outputs of the species' rates, and of all reactions' rates.
    fn read_parameters(&mut self) -> Result<[f64; 2]> {
        // The other parameters of the solver are CVODE's.
        let solver = self.parameters("solver.parameters", 2)?;
        self.scenario.atol = solver[0].last_number(0)?;
        self.scenario.rtol = solver[1].last_number(0)?;

        let lines = self.parameters("model.parameters", MODEL_PARAMETERS)?;
        if let Some(extra) = lines.get(MODEL_PARAMETERS).filter(|line| line.number(0).is_ok()) {
            return Err(extra
                .place
                .problem(format!("AtChem2 1.2 has {MODEL_PARAMETERS} parameters, and this file has more")));
        }
        let numbers: Vec<f64> =
            lines[..MODEL_PARAMETERS].iter().map(|line| line.last_number(0)).collect::<Result<_>>()?;
        let [
            steps,
            step,
            _,
            _,
            rates_every,
            start,
            _jacobian_every,
            latitude,
            longitude,
            day,
            month,
            year,
            reactions_every,
        ] = numbers[..]
        else {
            unreachable!("they have been counted")
        };
        let require = |k: usize, holds: bool, what: &str| {
            if holds { Ok(()) } else { Err(lines[k].place_of(0).problem(format!("this must be {what}"))) }
        };
        require(0, (1.0..=limits::OUTPUT_TIMES).contains(&steps), &format!("from 1 to {}", limits::OUTPUT_TIMES))?;
        require(1, step > 1e-12 * start.abs() && steps * step < LONGEST_RUN, "positive, and not vast")?;
        require(7, latitude.abs() <= 90.0, "a latitude from -90 to 90")?;
        let date = NaiveDate::from_ymd_opt(year as i32, month as u32, day as u32).filter(|_| year >= 1.0);
        require(9, date.is_some(), "a day of the month and the year below it")?;
        for (k, interpolation) in [(2, &mut self.of_species), (3, &mut self.of_conditions)] {
            require(k, numbers[k] == 1.0 || numbers[k] == 2.0, "1 for stepwise or 2 for linear")?;
            *interpolation = if numbers[k] == 1.0 { Interpolation::Stepwise } else { Interpolation::Linear };
        }
        self.scenario.times = (0..=steps.round() as usize).map(|k| start.round() + k as f64 * step).collect();
        self.place_sun(latitude, longitude, date.expect("it has been checked"));
        Ok([rates_every.round(), reactions_every.round()])
    }

    /// The data of the file that word `k` of a line names.
    pub fn constraint(&mut self, folder: &str, line: &Line, k: usize, interpolation: Interpolation) -> Result<Expr> {
        let path = self.constraints.join(folder).join(line.word(k)?);
        let run = [self.scenario.start(), self.scenario.end()];
        let series = config::constraint(&path, interpolation, run, self.inputs)
            .map_err(|problem| problem.at(line.place_of(k)))?;
        Ok(self.scenario.add_series(series))
    }

    fn species(&self, line: &Line) -> Result<usize> {
        self.scenario.mechanism.species.require(line.word(0)?).map_err(|problem| problem.at(line.place_of(0)))
    }

    /// AtChem2 passes over an initial value or an output of a species that the mechanism lacks.
    fn species_if_known(&self, line: &Line) -> Option<usize> {
        self.species(line).inspect_err(Problem::warn).ok()
    }

    fn read_concentrations(&mut self) -> Result<()> {
        for line in config::lines(&self.configuration.join("initialConcentrations.config"), self.inputs)? {
            let value = Expr::Number(line.last_number(1)?);
            self.scenario.initial.extend(self.species_if_known(&line).map(|species| (species, value)));
        }
        for line in config::optional_lines(&self.configuration.join("speciesConstant.config"), self.inputs)? {
            self.scenario.constrained.insert(self.species(&line)?, Expr::Number(line.last_number(1)?));
        }
        for line in config::optional_lines(&self.configuration.join("speciesConstrained.config"), self.inputs)? {
            let species = self.species(&line)?;
            let value = self.constraint("species", &line, 0, self.of_species)?;
            self.scenario.constrained.insert(species, value);
        }
        Ok(())
    }

    fn read_list(&mut self, name: &str) -> Result<Vec<usize>> {
        let lines = config::optional_lines(&self.configuration.join(name), self.inputs)?;
        Ok(lines.iter().filter_map(|line| self.species_if_known(line)).collect())
    }
}
