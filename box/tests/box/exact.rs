//! Scenarios with a solution in closed form. They are of version 1, and must run in every later release.

use crate::support::{DECAY, Desk, HOUR, TOLERANCE, assert_close};

const BOLTZMANN: f64 = 1.380649e-23;
const START: &str = "[initial]\nA = \"1e10 molecules/cm3\"\n";

fn density(hectopascal: f64, kelvin: f64) -> f64 {
    100.0 * hectopascal / (BOLTZMANN * kelvin) * 1e-6
}

#[test]
fn a_decay_has_its_concentrations_and_its_budget() {
    let desk = Desk::with(DECAY, START);
    let table = desk.run(&[]);
    assert_eq!(table.header, ["time", "A", "B"]);
    assert_eq!(table.column("time"), [0.0, 600.0, 1200.0, 1800.0, 2400.0, 3000.0, 3600.0]);
    table.follows("A", |t| 1e10 * (-1e-3 * t).exp());
    let budgets = desk.table("out/budgets.csv");
    assert_eq!(budgets.texts("reaction"), ["A = B"]);
    assert_close(budgets.last("total"), 1e10 * (1.0 - (-3.6f64).exp()), TOLERANCE);
}

#[test]
fn mixing_ratios_and_rates_follow_the_air() {
    let air = "[air]\ntemperature = \"7 C\"\npressure = \"80 kPa\"\nhumidity = \"1e4 ppm\"\n[initial]\nA = \"3 ppb\"\n";
    let table = Desk::with("K = 2D-22*(TEMP/300)@-2.6 ;\n% K*O2 + 1D-21*H2O : A = ;", air).run(&[]);
    let m = density(800.0, 280.15);
    let k = 2e-22 * (280.15f64 / 300.0).powf(-2.6) * 0.2095 * m + 1e-21 * 0.01 * m;
    table.follows("A", |t| 3e-9 * m * (-k * t).exp());
}

#[test]
fn a_relative_humidity_gives_the_water_of_the_steam_tables() {
    let table = Desk::with("% 1D-10*H2O : = A ;", "[air]\ntemperature = \"20 C\"\nhumidity = \"50 %\"\n").run(&[]);
    assert_close(table.last("A") / 3600e-10, 0.5 * density(23.39, 293.15), 2e-3);
}

#[test]
fn the_sum_of_peroxy_radicals_is_part_of_the_rate() {
    let mechanism = "RO2 = A + B ;\n% 1D-13*RO2 : A = ;\n% 1D-13*RO2 : B = ;";
    let table = Desk::with(mechanism, &format!("{START}B = \"3e10 molecules/cm3\"")).run(&[]);
    table.follows("A", |t| 1e10 / (1.0 + 4e-3 * t));
}

#[test]
fn a_rate_may_be_any_formula_of_a_species() {
    // y' = -k y^(3/2)
    Desk::with("% 1D-8*SQRT(A) : A = ;", START).run(&[]).follows("A", |t| 1e10 / (1.0 + 5e-4 * t).powi(2));
}

#[test]
fn emission_deposition_and_dilution_approach_their_balance() {
    let tables = r#"
        [air]
        height = "500 m"
        [emission]
        A = "1e11 molecules/cm2/s"
        [deposition]
        A = "2 cm/s"
        [dilution]
        rate = "1.8 /h"
        [background]
        A = "5e9 molecules/cm3"
    "#;
    let loss = 1e-3 + 2.0 / 5e4 + 5e-4;
    let source = 1e11 / 5e4 + 5e-4 * 5e9;
    Desk::with(DECAY, tables).run(&[]).follows("A", |t| source / loss * (1.0 - (-loss * t).exp()));
}

#[test]
fn a_pulse_of_one_second_between_two_outputs_is_not_missed() {
    let desk = Desk::with(
        DECAY,
        "[emission]\nA = { file = \"e.csv\", unit = \"molecules/cm3/s\", interpolation = \"stepwise\" }",
    );
    desk.write("e.csv", "time,A\n0,0\n1000,1e9\n1001,0\n");
    desk.run(&[])
        .follows("A", |t| if t < 1000.0 { 0.0 } else { 1e12 * 1e-3f64.exp_m1() * (-1e-3 * (t - 1000.0)).exp() });
}

#[test]
fn a_constrained_species_and_a_photolysis_rate_follow_their_columns() {
    let tables = "[constrained]\nOH = { file = \"d.csv\" }\n[photolysis]\nJ4 = { file = \"d.csv\", column = \"j\" }\n";
    let desk = Desk::with("% 1D-10 : A + OH = ;\n% J<4> : A = ;", &format!("{tables}{START}"));
    desk.write("d.csv", "time (h),OH (molecules/cm3),j\n0,0,1e-3\n1,7.2e6,0\n");
    let table = desk.run(&[]);
    table.follows("OH", |t| 2e3 * t);
    table.follows("A", |t| 1e10 * (-1e-7 * t * t - 1e-3 * (t - t * t / 7200.0)).exp());
}

#[test]
fn the_scale_multiplies_the_photolysis_of_the_mcm() {
    let table = Desk::with("% J<1> : A = ;", &format!("{START}[sun]\nzenith = 60\nscale = 100")).run(&[]);
    table.follows("A", |t| 1e10 * (-100.0 * 6.073e-5 * 0.5f64.powf(1.743) * (-0.474f64 / 0.5).exp() * t).exp());
}

#[test]
fn the_sun_stands_where_the_almanac_has_it() {
    // Reda and Andreas, Solar Energy 76, 577, 2004: the zenith angle is 50.11 degrees.
    let desk = Desk::with("% ZENITH : = A ;", "");
    let time = "[time]\nstart = 2003-10-17T12:30:30-07:00\nduration = 1\n";
    desk.write(
        "s.toml",
        format!("version = 1\nmechanism = \"m.fac\"\n{time}[sun]\nlatitude = 39.742\nlongitude = -105.179"),
    );
    assert_close(desk.run(&[]).last("A").to_degrees(), 50.11, 1e-3);
}

#[test]
fn a_mechanism_wins_over_the_mcm_and_a_scenario_over_both() {
    let decay = |mechanism: &str, tables: &str, k: f64| {
        Desk::with(&format!("{mechanism}% KDEC*1D-9 : A = ;"), &format!("{START}{tables}"))
            .run(&[])
            .follows("A", |t| 1e10 * (-k * t).exp());
    };
    decay("", "", 1e-3);
    decay("KDEC = 2D5 ;\n", "", 2e-4);
    decay("KDEC = 2D5 ;\n", "[parameters]\nKDEC = 5e5", 5e-4);
}

#[test]
fn kpp_files_have_includes_fixed_species_inline_code_and_laws() {
    let desk = Desk::new();
    desk.write("parts/m.spc", "#INCLUDE atoms.kpp\n#DEFVAR\nA = IGNORE; B = IGNORE; {a comment}\n#DEFFIX\nF = IGNORE;");
    let inline = "#INLINE F90_RCONST\n K1 = 2._dp* & ! twice\n  ARR_ab(1.0e-13, 600.0)\n#ENDINLINE";
    let values = "#INITVALUES\nCFACTOR = 1e10; A = 1; F = 4;";
    desk.write("m.def", format!("#INCLUDE parts/m.spc\n#EQUATIONS\n<R1> A + F = 0.5B : K1;\n{values}\n{inline}\n#INLINE F90_INIT\nK1 = 0\n#ENDINLINE"));
    desk.write("s.toml", HOUR.replace("m.fac", "m.def") + "[air]\ntemperature = 300");
    let k = 2e-13 * (-2f64).exp() * 4e10;
    desk.run(&[]).follows("B", |t| 5e9 * (1.0 - (-k * t).exp()));
}

#[test]
fn the_ranking_has_the_derivatives_of_the_solution() {
    let desk = Desk::with("% 1e-4 : A = B ;\n% 3e-4 : A = C ;\n% 1 : C = D ;", START);
    desk.run(&["--rank", "A"]);
    let ranking = desk.table("out/sensitivities.csv");
    assert_eq!(ranking.texts("reaction"), ["A = C", "A = B", "C = D"]);
    for (value, exact) in ranking.column("sensitivity").into_iter().zip([-1.08, -0.36, 0.0]) {
        assert!((value - exact).abs() < TOLERANCE, "{value}, not {exact}");
    }
}

#[test]
fn a_new_scenario_runs_as_it_is() {
    let desk = Desk::new();
    desk.write("m.fac", "% J<4> : NO2 = NO + O3 ;\n% 1.8D-14 : NO + O3 = NO2 ;");
    desk.succeed(&["new", "m.fac", "--output", "s.toml"]);
    assert_eq!(desk.call(&["new", "m.fac", "--output", "s.toml"]).status.code(), Some(1));
    let table = desk.run(&[]);
    let nitrogen = |row: usize| table.column("NO")[row] + table.column("NO2")[row];
    assert_close(nitrogen(24), 5e-9 * density(1013.25, 298.15), 1e-5);
    assert!(table.column("NO")[24] > 0.1 * nitrogen(24), "the sun shines at noon");
}

#[test]
fn a_mixture_shares_out_an_amount_but_not_a_loss_rate() {
    let tables =
        "[mixtures]\nX = { A = 0.75, C = 0.25 }\n[initial]\nX = \"1e10 molecules/cm3\"\n[deposition]\nX = \"1e-3 /s\"";
    Desk::with("% 0 : A = C ;", tables).run(&[]).follows("C", |t| 2.5e9 * (-1e-3 * t).exp());
}

#[test]
fn constrained_water_is_that_of_the_rates() {
    let tables = format!("{START}[constrained]\nH2O = \"1e17 molecules/cm3\"");
    Desk::with("% 1e-20*H2O : A = H2O ;", &tables).run(&[]).follows("A", |t| 1e10 * (-1e-3 * t).exp());
}

#[test]
fn a_column_that_is_named_by_its_whole_header_has_the_unit_of_the_scenario() {
    let desk = Desk::with("% K : A = ;", &format!("{START}[parameters]\nK = {{ file = \"d.csv\" }}"));
    desk.write("d.csv", "time,K (fitted)\n0,1e-3\n3600,1e-3\n");
    desk.refuse(&[], &["d.csv:1", "whole header"]);
    desk.write("s.toml", desk.read("s.toml").replace(" }", ", column = \"K (fitted)\" }"));
    desk.run(&[]).follows("A", |t| 1e10 * (-1e-3 * t).exp());
}

#[test]
fn a_ship_crosses_the_date_line_the_short_way() {
    let desk =
        Desk::with("% COS(ZENITH) : = A ;", "[sun]\nlatitude = 0\ndeclination = 0\nlongitude = { file = \"d.csv\" }");
    // It keeps the sun overhead.
    desk.write("d.csv", "time,longitude\n0,-180\n3600,165\n");
    desk.run(&[]).follows("A", |t| t);
}
