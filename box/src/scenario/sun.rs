//! The position of the sun, and the photolysis rates that a scenario gives.

use super::Scenario;
use super::quantity::Reader;
use super::section::Section;
use super::units::Kind;
use crate::mechanism::formula;
use crate::mechanism::mcm::{self, Photolysis};
use crate::problem::Result;
use chrono::Datelike;

/// The Astronomical Almanac's formulas of low precision, which are good to 0.01 degrees from 1950 to 2050.
/// `_DAYS` counts from noon on 1 January 2000.
const ALMANAC: [(&str, &str); 5] = [
    ("_ANOMALY", "(357.528 + 0.9856003*_DAYS)*_PI/180"),
    ("_CENTRE", "1.915*SIN(_ANOMALY) + 0.020*SIN(2*_ANOMALY)"),
    ("_ECLIPTIC", "(280.460 + 0.9856474*_DAYS + _CENTRE)*_PI/180"),
    ("_DEC", "_PI/2 - ACOS(SIN((23.439 - 4e-7*_DAYS)*_PI/180)*SIN(_ECLIPTIC))"),
    ("_EQUATION_OF_TIME", "(2.466*SIN(2*_ECLIPTIC) - 0.053*SIN(4*_ECLIPTIC) - _CENTRE)*_PI/180"),
];
/// That noon, in days of the common era.
const EPOCH: f64 = 730_120.5;
/// KPP's own day lasts from 4:30 to 19:30.
const SUN_OF_KPP: &str = "_SCALE*_IF_POSITIVE(1 - ABS(_FROM_NOON), (1 + COS(_PI*_FROM_NOON**2))/2)";
/// Below this cosine of the zenith angle, it is night.
const HORIZON: f64 = 1e-3;

pub fn set_defaults(scenario: &mut Scenario) {
    scenario.offer("_PI", &std::f64::consts::PI.to_string());
    scenario.offer("_SCALE", "1");
    scenario.offer("_FROM_NOON", "(_TIME - 86400*FLOOR(_TIME/86400) - 43200)/27000");
    scenario.offer("SUN", SUN_OF_KPP);
    scenario.offer("_DAYLIGHT", &format!("_COS_ZENITH - {HORIZON}"));
    // A mechanism's own formulas need an angle at which they are numbers at night too.
    scenario.offer("ZENITH", &format!("ACOS(MIN(MAX(_COS_ZENITH, {HORIZON}), 1))"));
    let advice =
        "the sun: give a latitude and a longitude under [sun] in the scenario, or this rate under [photolysis]";
    scenario.names.lacking.insert("_COS_ZENITH".into(), advice.into());
}

/// Defines `_COS_ZENITH` from `_LATITUDE`, `_LONGITUDE` (to the east), and the time `_UTC` in seconds.
/// It also needs the declination `_DEC` and `_EQUATION_OF_TIME`.
pub fn position_of_sun(scenario: &mut Scenario) {
    scenario.offer("_HOUR_ANGLE", "2*_PI*(_UTC/86400 - FLOOR(_UTC/86400) - 0.5) + _LONGITUDE + _EQUATION_OF_TIME");
    scenario.offer("_SINES", "SIN(_LATITUDE)*SIN(_DEC)");
    scenario.offer("_COSINES", "COS(_LATITUDE)*COS(_DEC)");
    scenario.offer("_COS_ZENITH", "_SINES + _COSINES*COS(_HOUR_ANGLE)");
}

impl Reader<'_> {
    pub fn read_sun(&mut self, mut section: Section) -> Result<()> {
        let latitude = self.quantity(&mut section, "latitude", Kind::Latitude)?;
        let longitude = self.quantity(&mut section, "longitude", Kind::Angle)?;
        let declination = self.quantity(&mut section, "declination", Kind::Latitude)?;
        let zenith = self.quantity(&mut section, "zenith", Kind::Angle)?;
        let scale = self.quantity(&mut section, "scale", Kind::Factor)?;
        let place = section.place.clone();
        let refuse = |cause: &str| Err(place.problem(cause));
        section.finish()?;
        let clock = self.columns.clock;
        let scenario = &mut self.scenario;
        scale.into_iter().for_each(|scale| scenario.give("_SCALE", scale.value));

        match (zenith, latitude, longitude) {
            (None, None, None) if declination.is_none() => return Ok(()),
            (Some(zenith), None, None) if declination.is_none() => {
                scenario.give("_ZENITH", zenith.value);
                scenario.offer("_COS_ZENITH", "COS(_ZENITH)");
            }
            (None, Some(latitude), Some(longitude)) => {
                position_of_sun(scenario);
                scenario.give("_LATITUDE", latitude.value);
                scenario.give("_LONGITUDE", longitude.value);
                scenario.offer("_UTC", &format!("_TIME - {}", clock.offset));
                if let Some(declination) = declination {
                    scenario.give("_DEC", declination.value);
                    scenario.give("_EQUATION_OF_TIME", formula("0"));
                } else if let Some(date) = clock.date {
                    let midnight = f64::from(date.num_days_from_ce()) - EPOCH;
                    scenario.offer("_DAYS", &format!("{midnight} + _UTC/86400"));
                    ALMANAC.iter().for_each(|(name, text)| scenario.offer(name, text));
                } else {
                    return refuse("the sun at a place needs a date in time.start, or a declination");
                }
            }
            _ => return refuse("[sun] needs both a latitude and a longitude, or else a zenith angle alone"),
        }
        // KPP's SUN is 1 at its brightest. Under a real sun it follows the photolysis of NO2.
        let of_no2 = Photolysis::named("J4").expect("the MCM has it");
        scenario.offer("SUN", &format!("_SCALE*{}/{:e}", of_no2.formula(), of_no2.overhead()));
        Ok(())
    }

    /// `[photolysis]` and `[parameters]`, whose keys are names in the rate expressions.
    pub fn read_names(&mut self, section: Section, kind: Kind) -> Result<()> {
        let table = section.name.clone();
        for (key, entry, place) in self.own_keys(section) {
            let name = mcm::photolysis_name(&key.replace(['<', '>', '(', ')'], ""));
            if self.scenario.names.given.contains_key(&name) {
                return Err(place.problem(format!("the scenario gives {name} a value twice")));
            }
            let quantity = self.quantity_of(&table, &key, entry.as_ref(), kind.into())?.expect("the key is there");
            self.scenario.give(&name, quantity.value);
            self.scenario.expected_names.push((name, place));
        }
        Ok(())
    }
}
