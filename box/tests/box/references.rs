//! CBM-IV and the whole MCM, against the runs of SciPy in the reference data.

use crate::support::{Desk, TOLERANCE, Table, assert_close, checkout, home, printed};
use serde_json::Value;
use std::collections::HashMap;

fn load(name: &str) -> Value {
    let folder = checkout().join(std::env::var_os("ROK_DATA").unwrap_or("../shared/data".into()));
    serde_json::from_slice(&std::fs::read(folder.join(name)).unwrap()).unwrap()
}

/// Each species and its value in a list.
fn by_species<'a>(data: &'a Value, values: &'a Value) -> impl Iterator<Item = (&'a str, f64)> {
    let names = data["species"].as_array().unwrap().iter().map(|name| name.as_str().unwrap());
    names.zip(values.as_array().unwrap().iter().map(|value| value.as_f64().unwrap()))
}

/// The root mean square of the relative error, over the species above 1e3.
fn error_at(table: &Table, t: f64, data: &Value, reference: &Value, size_of_unit: f64) -> f64 {
    let row = table.column("time").iter().position(|&own| own == t).unwrap();
    let own: HashMap<&str, &String> = table.header.iter().map(String::as_str).zip(&table.rows[row]).collect();
    let error = |(name, exact): (&str, f64)| own[name].parse::<f64>().unwrap() * size_of_unit / exact - 1.0;
    let errors: Vec<f64> = by_species(data, reference).filter(|pair| pair.1 > 1e3).map(error).collect();
    (errors.iter().map(|error| error * error).sum::<f64>() / errors.len() as f64).sqrt()
}

fn run_example() -> Table {
    let desk = Desk::new();
    desk.succeed(&["run", checkout().join("examples/box/cbm4.toml").to_str().unwrap(), "--output", "out"]);
    desk.table("out/concentrations.csv")
}

#[test]
fn the_example_ends_with_the_ozone_of_radau() {
    assert_close(run_example().last("O3"), 103.301, TOLERANCE);
}

#[needs::data]
#[test]
fn the_example_follows_radau_in_every_species() {
    let data = load("cbm4.json");
    let table = run_example();
    for state in data["reference_5_days"].as_array().unwrap() {
        let error = error_at(&table, state["t"].as_f64().unwrap(), &data, &state["y"], 2.55e10);
        assert!(error < TOLERANCE, "{error}");
    }
}

/// The whole MCM in the air and under the sun of the reference data, with these further tables.
fn whole_mcm(has_coefficients: bool, duration: f64, tables: &str) -> Desk {
    const FILE: &str = "cc2c15c5:travis/tests/full/model/configuration/full.fac";
    let desk = Desk::new();
    let text = printed(desk.command("git").arg("-C").arg(home("ATCHEM2_HOME")).args(["show", FILE]).output().unwrap());
    desk.write("m.fac", if has_coefficients { &text } else { &text[text.find("RO2 =").unwrap()..] });
    let head = format!(
        "version = 1\nmechanism = \"m.fac\"\n[time]\nstart = 43200\nduration = {duration}\noutput_every = 21600\n"
    );
    let mut air = "[air]\ntemperature = 298\nhumidity = \"0.015 mol/mol\"\n[parameters]\nM = 2.46e19\n".to_string();
    if has_coefficients {
        // This export rounds one coefficient to 1.4e-12 exp(-1860/T). Later ones and the reference data do not.
        air += &format!("KNO3AL = {:e}\n", 1.44e-12 * (-1862.0f64 / 298.0).exp());
    }
    // sin(latitude) sin(declination) = 0.25, and cos(latitude) cos(declination) = 0.65.
    let (sum, difference) = (0.4f64.acos().to_degrees(), 0.9f64.acos().to_degrees());
    let sun = format!(
        "[sun]\nlatitude = {}\ndeclination = {}\nlongitude = 0\n",
        (sum + difference) / 2.0,
        (sum - difference) / 2.0
    );
    desk.write("s.toml", head + &air + &sun + tables);
    desk
}

#[needs::atchem2]
#[needs::data]
#[test]
fn a_day_of_the_whole_mcm() {
    let data = load("mcm.json");
    let values: String =
        by_species(&data, &data["y0_24_hours"]).map(|(name, value)| format!("{name} = {value:e}\n")).collect();
    let desk = whole_mcm(true, 86400.0, &format!("[initial]\nunit = \"molecules/cm3\"\n{values}"));
    assert!(desk.succeed(&["check", "m.fac"]).starts_with("5832 species, 17224 reactions\n"));
    let table = desk.run(&[]);
    for (t, reference) in data["reference_24_hours"].as_object().unwrap() {
        let error = error_at(&table, t.parse().unwrap(), &data, reference, 1.0);
        assert!(error < TOLERANCE, "{error} at {t}");
    }
}

/// With every species held at 1, a reaction's budget is its rate constant times the duration.
#[needs::atchem2]
#[needs::data]
#[test]
fn every_rate_of_the_whole_mcm_with_its_own_coefficients_and_with_ours() {
    let data = load("mcm.json");
    let held: String = by_species(&data, &data["y0"]).map(|(name, _)| format!("{name} = 1\n")).collect();
    let peroxy_radicals = data["RO2"].as_array().unwrap().len() as f64;
    let at_noon = |(j, weight): (&String, &Value)| {
        let [l, m, n] = [0, 1, 2].map(|k| data["photolysis"][j][k].as_f64().unwrap());
        weight.as_f64().unwrap() * l * 0.9f64.powf(m) * (-n / 0.9).exp()
    };
    for has_coefficients in [true, false] {
        let desk = whole_mcm(has_coefficients, 1.0, &format!("[constrained]\nunit = \"molecules/cm3\"\n{held}"));
        desk.run(&[]);
        let totals = desk.table("out/budgets.csv").column("total");
        assert_eq!(totals.len(), 17224);
        for (reaction, total) in data["reactions"].as_array().unwrap().iter().zip(totals) {
            let law = &reaction["law"];
            let constant = law["A"].as_f64().unwrap_or_else(|| law["J"].as_object().unwrap().iter().map(at_noon).sum());
            let exact = constant * if law["RO2"] == true { peroxy_radicals } else { 1.0 };
            assert!((total - exact).abs() <= 1e-5 * exact, "{total:e}, not {exact:e}: {reaction}");
        }
    }
}
