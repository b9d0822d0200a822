//! The air in the box: its temperature, density, water and height.

use super::Scenario;
use super::quantity::Reader;
use super::section::Section;
use super::units::{Basis, Kind};
use crate::mechanism::formula;
use crate::problem::Result;

pub const STANDARD_TEMPERATURE: f64 = 298.15;
pub const STANDARD_PRESSURE: f64 = 1013.25;
/// The ideal gas, from hPa to molecules/cm³.
const DENSITY: &str = "1e-4*PRESS/(1.380649e-23*TEMP)";
const OXYGEN: &str = "0.2095*M";
const NITROGEN: &str = "0.7809*M";
/// In hPa, over liquid water: Vaisala, Humidity Conversion Formulas, 2013.
const SATURATION: &str = "6.116441*10**(7.591386*(TEMP - 273.15)/(TEMP - 273.15 + 240.7263))";
/// The species that are the air itself, and the names of their values.
const GASES: [(&str, &str); 5] = [("M", "M"), ("AIR", "M"), ("O2", "O2"), ("N2", "N2"), ("H2O", "H2O")];

/// The name that gives its value to a species such as `O2`.
pub fn follows_air(species: &str) -> Option<&'static str> {
    GASES.iter().find(|(name, _)| name.eq_ignore_ascii_case(species)).map(|&(_, value)| value)
}

pub fn set_defaults(scenario: &mut Scenario) {
    let mechanism = &scenario.mechanism;
    let temperature = mechanism.setting("TEMP").unwrap_or(STANDARD_TEMPERATURE);
    let own_density = mechanism.initial_value("M").or(mechanism.initial_value("AIR")).filter(|&density| density > 0.0);
    let own_gases = ["O2", "N2", "H2O"].map(|name| (name, mechanism.initial_value(name)));
    let cfactor = mechanism.cfactor;

    scenario.offer("TEMP", &temperature.to_string());
    scenario.offer("PRESS", &STANDARD_PRESSURE.to_string());
    scenario.offer("M", &own_density.map_or(DENSITY.into(), |density| density.to_string()));
    scenario.offer("O2", OXYGEN);
    scenario.offer("N2", NITROGEN);
    for (name, value) in own_gases {
        value.into_iter().for_each(|value| scenario.offer(name, &value.to_string()));
    }
    scenario.offer("_SATURATION", SATURATION);
    scenario.offer("CFACTOR", &cfactor.unwrap_or(1.0).to_string());
    scenario.offer("_AIR_OF_KPP", if cfactor.is_some_and(|cfactor| cfactor != 1.0) { "1e6*CFACTOR" } else { "M" });
    scenario.offer("PI", &std::f64::consts::PI.to_string());
    for (name, key) in [("H2O", "a humidity"), ("RH", "a humidity"), ("BLHEIGHT", "a height")] {
        scenario.names.lacking.insert(name.into(), format!("{key} under [air] in the scenario"));
    }
}

impl Reader<'_> {
    pub fn read_air(&mut self, mut section: Section) -> Result<()> {
        if let Some(temperature) = self.quantity(&mut section, "temperature", Kind::Temperature)? {
            self.scenario.give("TEMP", temperature.value);
        }
        if let Some(pressure) = self.quantity(&mut section, "pressure", Kind::Pressure)? {
            self.scenario.give("PRESS", pressure.value);
            for (name, text) in [("M", DENSITY), ("O2", OXYGEN), ("N2", NITROGEN), ("_AIR_OF_KPP", "M")] {
                self.scenario.give(name, formula(text));
            }
        }
        if let Some(humidity) = self.quantity(&mut section, "humidity", Kind::Humidity)? {
            if humidity.unit.basis == Basis::Saturation {
                self.scenario.give("RH", humidity.value);
                self.scenario.give("H2O", formula("RH/100*_SATURATION/PRESS*M"));
            } else {
                self.scenario.give("H2O", humidity.value);
                self.scenario.offer("RH", "100*H2O/M*PRESS/_SATURATION");
            }
        }
        if let Some(height) = self.quantity(&mut section, "height", Kind::Height)? {
            self.scenario.give("BLHEIGHT", height.value);
        }
        section.finish()
    }
}
