//! The scenario that `rok-box new` writes. It runs as it is, unless the mechanism has names that only its user can give.

use crate::check::Findings;
use crate::data::DAY;
use crate::mechanism::mcm;
use crate::scenario::{
    DEFAULT_ATOL, DEFAULT_RTOL, STANDARD_PRESSURE, STANDARD_TEMPERATURE, Scenario, VERSION, follows_air,
};

/// Mildly polluted air, in ppb, for a mechanism without initial values of its own.
const USUAL_AIR: [(&str, f64); 7] =
    [("O3", 30.0), ("NO", 1.0), ("NO2", 4.0), ("CO", 120.0), ("CH4", 1900.0), ("H2", 500.0), ("C5H8", 1.0)];

/// `path` leads to the mechanism from where the scenario will be.
pub fn template(scenario: &Scenario, findings: &Findings, path: &str) -> String {
    let mechanism = &scenario.mechanism;
    let species = &mechanism.species;
    // A line that the mechanism settles by itself is only shown.
    let unless = |is_settled: bool| if is_settled { "# " } else { "" };
    let has = |name: &str| mechanism.defines(name) || mechanism.initial_value(name).is_some();
    let has_own_air = has("M") || has("AIR") || mechanism.cfactor.is_some_and(|cfactor| cfactor != 1.0);
    let has_own_day = mechanism.setting("TSTART").is_some() && !findings.needs_sun;
    let start = mechanism.setting("TSTART").unwrap_or(0.0);
    let duration = mechanism.setting("TEND").map_or(DAY, |end| end - start);
    let every = mechanism.setting("DT").unwrap_or(900.0);
    let temperature = mechanism.setting("TEMP").unwrap_or(STANDARD_TEMPERATURE);

    let is_free = |&number: &usize| !species.is_fixed(number) && follows_air(species.name(number)).is_none();
    let first = species.reacting().find(is_free).unwrap_or(0);
    let example = species.name(scenario.plotted.first().copied().unwrap_or(first));
    let mut initial: Vec<_> =
        USUAL_AIR.iter().filter_map(|&(name, ppb)| Some((species.find(name).filter(is_free)?, ppb))).collect();
    if initial.is_empty() {
        initial.push((first, 10.0));
    }
    let has_own_values = !mechanism.initial.is_empty();
    let initial: String = initial
        .iter()
        .map(|&(number, ppb)| format!("{}{} = {ppb}\n", unless(has_own_values), species.name(number)))
        .collect();
    let undefined = |is_photolysis: bool| -> String {
        let names = findings.undefined.iter().filter(|name| mcm::is_photolysis(&name.text) == is_photolysis);
        names.map(|name| format!("# {} = 0   # The mechanism needs a value for this.\n", name.text)).collect()
    };
    let plotted: Vec<String> = scenario.plotted.iter().map(|&number| format!("\"{}\"", species.name(number))).collect();

    format!(
        r#"version = {VERSION}
mechanism = "{path}"

# Any value below [time] may follow a column of a CSV file, as in
#   temperature = {{ file = "site.csv", column = "T", unit = "C", interpolation = "linear" }}

[time]
start = {start}
duration = "{hours} h"
output_every = "{minutes} min"

[air]
{of_temperature}temperature = "{temperature} K"
{of_pressure}pressure = "{STANDARD_PRESSURE} hPa"
{of_humidity}humidity = "50 %"
# height = "1000 m"

[sun]
{of_place}latitude = 45    # degrees north
{of_place}longitude = 0    # degrees east
scale = 1        # the factor on photolysis

[initial]{note_on_initial}
unit = "ppb"
{initial}
[emission]
# {example} = "0.1 ppb/h"

[deposition]
# {example} = "1e-5 /s"

[dilution]
# rate = "0.05 /h"

[background]
# {example} = "30 ppb"

[constrained]
# {example} = "30 ppb"

[photolysis]
{photolysis}
[parameters]
{parameters}
[output]
plot = [{plotted}]
# unit = "ppb"

[solver]
rtol = {DEFAULT_RTOL:e}
atol = {DEFAULT_ATOL:e}   # molecules/cm3
"#,
        path = path.replace('\\', "/").replace('"', "\\\""),
        start = if has_own_day { format!("\"{} h\"", start / 3600.0) } else { "2024-06-21T06:00:00   # UTC".into() },
        hours = duration / 3600.0,
        minutes = every / 60.0,
        of_temperature = unless(mechanism.defines("TEMP")),
        of_pressure = unless(has_own_air),
        of_humidity = unless(has("H2O")),
        of_place = unless(has_own_day),
        note_on_initial = if has_own_values { "   # These replace the mechanism's own #INITVALUES." } else { "" },
        photolysis = undefined(true),
        parameters = undefined(false),
        plotted = plotted.join(", "),
    )
}
