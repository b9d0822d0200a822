//! AtChem2's air, sun and photolysis rates.

use super::config::{self, Line};
use super::model_directory::Directory;
use crate::data::DAY;
use crate::mechanism::mcm::{PHOTOLYSIS, Photolysis};
use crate::mechanism::{Expr, formula};
use crate::problem::Result;
use crate::scenario::position_of_sun;
use chrono::{Datelike, NaiveDate};

/// The variables in the order of AtChem2's output, and the value of each that is `NOTUSED`. It reports -1 for those without one.
pub const VARIABLES: [(&str, Option<f64>); 10] = [
    ("TEMP", Some(298.15)),
    ("PRESS", Some(1013.25)),
    ("RH", None),
    ("H2O", Some(3.91e17)),
    ("DEC", Some(0.41)),
    ("BLHEIGHT", None),
    ("DILUTE", None),
    ("JFAC", Some(1.0)),
    ("ROOF", Some(1.0)),
    ("ASA", None),
];
/// With its own values of the constants, and water as a share of the dry air.
const DENSITY: &str = "1e-4*6.02214129e23/8.3144621*PRESS/TEMP";
const WATER: &str = "M*RH/100*_SATURATION/(PRESS - RH/100*_SATURATION)";
/// Spencer's series for the declination and the equation of time, in radians (Search 2, 172, 1971).
const DECLINATION: &str = "0.006918 - 0.399912*COS(_YEAR) + 0.070257*SIN(_YEAR) - 0.006758*COS(2*_YEAR) + 0.000907*SIN(2*_YEAR) \
    - 0.002697*COS(3*_YEAR) + 0.00148*SIN(3*_YEAR)";
const EQUATION_OF_TIME: &str =
    "0.000075 + 0.001868*COS(_YEAR) - 0.032077*SIN(_YEAR) - 0.014615*COS(2*_YEAR) - 0.040849*SIN(2*_YEAR)";
const HORIZON: f64 = 1e-2;

impl Directory<'_> {
    /// `longitude` is positive to the west. The date changes at midnight, and so do the declination and the equation of time.
    pub fn place_sun(&mut self, latitude: f64, longitude: f64, date: NaiveDate) {
        let scenario = &mut self.scenario;
        position_of_sun(scenario);
        scenario.offer("_DEC", DECLINATION);
        scenario.offer("_EQUATION_OF_TIME", EQUATION_OF_TIME);
        scenario.give("_LATITUDE", Expr::Number(latitude.to_radians()));
        scenario.give("_LONGITUDE", Expr::Number(-longitude.to_radians()));
        scenario.offer("_UTC", "_TIME");
        scenario.offer("_YEAR", &format!("_YEAR_ANGLE({} + MAX(FLOOR(_TIME/86400), 0))", date.num_days_from_ce()));
        scenario.offer("_DAYLIGHT", &format!("_COS_ZENITH - {HORIZON}"));
        let days = (scenario.start() / DAY).ceil() as i64..(scenario.end() / DAY).ceil() as i64;
        scenario.stop_times = days.map(|day| day as f64 * DAY).collect();
    }

    /// Returns the names of the photolysis rates, in the order in which AtChem2 writes them.
    pub fn read_environment(&mut self) -> Result<Vec<String>> {
        for (name, default) in VARIABLES {
            match default {
                Some(value) => self.scenario.give(name, Expr::Number(value)),
                None => drop(
                    self.scenario
                        .names
                        .lacking
                        .insert(name.into(), format!("a value of {name} in environmentVariables.config")),
                ),
            }
        }
        for (name, text) in
            [("M", DENSITY), ("O2", "0.2095*M"), ("N2", "0.7809*M"), ("_DEC", "DEC"), ("_SCALE", "ROOF*JFAC")]
        {
            self.scenario.give(name, formula(text));
        }
        let names = self.read_photolysis()?;
        for line in self.parameters("environmentVariables.config", 1)? {
            self.read_variable(&line)?;
        }
        if self.scenario.names.given.contains_key("DILUTE") {
            self.scenario.dilution = Some(formula("DILUTE"));
        }
        Ok(names)
    }

    fn read_variable(&mut self, line: &Line) -> Result<()> {
        let name = line.word(1)?.to_uppercase();
        let setting = line.word(2)?.to_uppercase();
        if !VARIABLES.iter().any(|(known, _)| *known == name) {
            return Err(line
                .place_of(1)
                .problem(format!("AtChem2 has no variable {name}"))
                .suggest(&name, VARIABLES.map(|pair| pair.0)));
        }
        let refuse = |cause: &str| Err(line.place_of(2).problem(cause));
        let value = match (name.as_str(), setting.as_str()) {
            ("ROOF", "OPEN") => Expr::Number(1.0),
            ("ROOF", "CLOSED") => Expr::Number(0.0),
            ("ROOF", _) => return refuse("ROOF must be OPEN or CLOSED"),
            (_, "NOTUSED") => return Ok(()),
            ("H2O", "CALC") => formula(WATER),
            ("DEC", "CALC") => self.scenario.names.defaults["_DEC"].clone(),
            (_, "CALC") => return refuse("only H2O and DEC can be calculated"),
            ("JFAC", "CONSTRAINED") => self.constraint("photolysis", line, 1, self.of_conditions)?,
            (_, "CONSTRAINED") => self.constraint("environment", line, 1, self.of_conditions)?,
            ("JFAC", rate) if rate.starts_with('J') => {
                let is_measured = matches!(self.scenario.names.given.get(rate), Some(Expr::Series(_)));
                let Some(clear_sky) = Photolysis::named(rate).filter(|_| is_measured) else {
                    return refuse(&format!(
                        "JFAC is to follow {rate}, which must then be one of the MCM's, and in photolysisConstrained.config"
                    ));
                };
                formula(&format!("_IF_POSITIVE(_DAYLIGHT, {rate}/{})", clear_sky.formula()))
            }
            _ => Expr::Number(line.last_number(2)?),
        };
        self.scenario.give(&name, value);
        Ok(())
    }

    /// If any rate is constant, all others are zero. Otherwise those that are not constrained follow the sun.
    fn read_photolysis(&mut self) -> Result<Vec<String>> {
        let of_mcm = || PHOTOLYSIS.iter().map(|rate| format!("J{}", rate.number));
        let mut given = Vec::new();
        let constants = config::optional_lines(&self.configuration.join("photolysisConstant.config"), self.inputs)?;
        if !constants.is_empty() {
            of_mcm().for_each(|name| self.scenario.give(&name, Expr::Number(0.0)));
            for line in constants {
                given.push(format!("J{}", line.number(0)?));
                self.scenario.give(&given[given.len() - 1], Expr::Number(line.last_number(1)?));
            }
            return Ok(given);
        }
        for line in config::optional_lines(&self.configuration.join("photolysisConstrained.config"), self.inputs)? {
            let value = self.constraint("photolysis", &line, 0, self.of_conditions)?;
            given.push(line.word(0)?.to_uppercase());
            self.scenario.give(&given[given.len() - 1], value);
        }
        Ok(of_mcm().filter(|name| !given.contains(name)).chain(given.iter().cloned()).collect())
    }
}
