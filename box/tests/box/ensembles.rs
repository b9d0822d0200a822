//! `--ensemble`

use crate::support::{Desk, TOLERANCE, assert_close, checkout};

const SCENARIO: &str = "[initial]\nA = \"1 molecules/cm3\"\n[output]\nspecies = [\"A\"]\n";

#[test]
fn each_member_has_its_own_values_on_any_number_of_threads() {
    let desk = Desk::with("% 1e-2*EXP(-900/TEMP)*(1 + TIME/1800) : A = B ;", SCENARIO);
    let rows: String = (1..=300).map(|k| format!("{k}e8,{}\n", 200 + k)).collect();
    desk.write("e.csv", format!("A,air.temperature\n{rows}"));
    let table = desk.run(&["--ensemble", "e.csv", "--threads", "1"]);
    assert_eq!(table.rows.len(), 300 * 7);
    for ((member, t), value) in table.column("member").into_iter().zip(table.column("time")).zip(table.column("A")) {
        let k = 1e-2 * (-900.0 / (200.0 + member)).exp();
        assert_close(value, member * 1e8 * (-k * (t + t * t / 3600.0)).exp(), TOLERANCE);
    }
    assert_close(desk.table("out/budgets.csv").last("total"), 3e10 - table.last("A"), TOLERANCE);
    assert_eq!(desk.run(&["--ensemble", "e.csv", "--threads", "3"]), table);
}

#[test]
fn a_member_that_fails_leaves_the_others() {
    let desk = Desk::with("% K*1e-3 : A = B ;", SCENARIO);
    desk.write("e.csv", "name,A,parameters.K\nfirst,1e9,1\n=bad,1e9,-1\n#3,1e9,0.5\n");
    desk.refuse(&["--ensemble", "e.csv"], &["1 of 3 members failed", "=bad"]);
    let summary = desk.table("out/incomplete-1/summary.csv");
    assert_eq!(summary.texts("member"), ["first", "'=bad", "#3"]);
    assert_close(summary.texts("final A")[2].parse().unwrap(), 1e9 * (-1.8f64).exp(), TOLERANCE);
}

#[test]
fn a_column_that_names_nothing_is_refused() {
    let desk = Desk::with("% 1 : A = NO2 ;", SCENARIO);
    desk.write("e.csv", "N02\n1\n");
    desk.refuse(&["--ensemble", "e.csv"], &["e.csv:1", "the nearest name is NO2"]);
    desk.write("e.csv", "air.humidity\n0.5\n");
    desk.refuse(&["--ensemble", "e.csv"], &["e.csv:1", "fractions or percentages"]);
    desk.write("e.csv", "air.temprature\n300\n");
    desk.refuse(&["--ensemble", "e.csv"], &["e.csv:1", "air.temprature"]);
}

#[test]
fn the_example_draws_isopleths_with_a_ridge() {
    let desk = Desk::new();
    let example = |name: &str| checkout().join("examples/box").join(name).display().to_string();
    desk.succeed(&["run", &example("isopleths.toml"), "--ensemble", &example("nox_and_voc.csv"), "--output", "out"]);
    let summary = desk.table("out/summary.csv");
    let pairs = summary.column("initial.VOC (ppb)").into_iter().zip(summary.column("largest O3"));
    let over_nox: Vec<f64> = pairs.filter(|pair| pair.0 == 320.0).map(|pair| pair.1).collect();
    let highest = over_nox.iter().copied().fold(0.0, f64::max);
    assert!(highest > 1.5 * over_nox[0] && highest > 1.5 * over_nox[over_nox.len() - 1], "{over_nox:?}");
    let report = desk.read("out/report.html");
    assert!(report.contains("<polyline") && !report.contains("<circle"));
}
