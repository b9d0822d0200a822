//! What is written, and what is kept when a run does not end well.

use crate::support::{DECAY, Desk, HOUR, checkout};
use std::time::Duration;

const START: &str = "[initial]\nA = \"1e10 molecules/cm3\"\n";

#[test]
fn check_counts_and_lists() {
    let desk = Desk::with("VARIABLE A B IDLE ;\n% KMT01 : A = B ;\n% J<4> : B = ;", "");
    assert_eq!(desk.succeed(&["check", "m.fac"]), "2 species, 2 reactions\nunused species: IDLE\n");
    desk.write("m.fac", "% 1 : A = B ;\n% KMINE : B = ;");
    let output = desk.call(&["check", "m.fac"]);
    assert_eq!(output.stdout, b"2 species, 2 reactions\nundefined name: KMINE (m.fac:2)\n");
    assert_eq!(output.status.code(), Some(1));
}

#[test]
fn names_stay_text_in_html_and_in_spreadsheets() {
    let desk = Desk::new();
    desk.write("m.eqn", "#EQUATIONS\n<=1+1> A = B : 1e-3;\n<R2> = A : 1;");
    desk.write("s.toml", format!("title = \"<script>&\"\n{}{START}", HOUR.replace("m.fac", "m.eqn")));
    desk.run(&[]);
    let budgets = desk.table("out/budgets.csv");
    assert_eq!(budgets.texts("tag"), ["'=1+1", "R2"]);
    assert_eq!(budgets.texts("reaction"), ["A = B", "'= A"]);
    let report = desk.read("out/report.html");
    assert!(report.contains("&lt;script&gt;&amp;") && !report.contains("<script"));
    assert!(
        report.contains("<svg") && report.contains("A = B") && !report.contains("src=") && !report.contains("href=")
    );
}

#[test]
fn a_failed_run_keeps_its_rows_and_the_earlier_output() {
    let desk = Desk::with(DECAY, START);
    let earlier = desk.run(&[]);
    // The solution is infinite at 2,000 s.
    desk.write("m.fac", "% 5e-14 : A + A = A + A + A ;");
    desk.refuse(&[], &["incomplete-1"]);
    assert_eq!(desk.table("out/concentrations.csv"), earlier);
    let kept = desk.table("out/incomplete-1/concentrations.csv");
    assert_eq!(kept.last("time"), 1800.0);
    kept.follows("A", |t| 1e10 / (1.0 - 5e-4 * t));
    assert!(desk.read("out/incomplete-1/report.html").contains("This run is incomplete"));
}

#[test]
fn a_killed_run_keeps_whole_rows_and_the_earlier_output() {
    let desk = Desk::with(DECAY, START);
    let earlier = desk.run(&[]);
    desk.write("s.toml", HOUR.replace("600", "0.0005") + START);
    let mut child =
        desk.command(env!("CARGO_BIN_EXE_rok-box")).args(["run", "s.toml", "--output", "out"]).spawn().unwrap();
    let kept = "out/incomplete-1/concentrations.csv";
    while desk.path(kept).metadata().map_or(0, |file| file.len()) < 1000 {
        assert!(child.try_wait().unwrap().is_none(), "it has ended by itself");
        std::thread::sleep(Duration::from_millis(5));
    }
    child.kill().unwrap();
    child.wait().unwrap();
    assert_eq!(desk.table("out/concentrations.csv"), earlier);
    assert!(desk.read(kept).ends_with('\n'));
    desk.table(kept).follows("A", |t| 1e10 * (-1e-3 * t).exp());
}

#[test]
fn an_output_never_replaces_an_input() {
    let desk = Desk::with(DECAY, "[constrained]\nA = { file = \"out/concentrations.csv\", unit = \"ppb\" }");
    let data = "time,A\n0,1\n3600,2\n";
    desk.write("out/concentrations.csv", data);
    desk.refuse(&[], &["an input of this run"]);
    assert_eq!(desk.read("out/concentrations.csv"), data);
}

#[test]
fn the_scenario_of_the_manual_runs() {
    let read = |path: &str| std::fs::read_to_string(checkout().join(path)).unwrap();
    let manual = read("docs/box.md");
    let desk = Desk::new();
    desk.write("s.toml", manual.split("```toml\n").nth(1).unwrap().split("```").next().unwrap());
    desk.write("cbm4.eqn", read("examples/box/cbm4.eqn"));
    let table = desk.run(&[]);
    assert_eq!((table.column("O3")[0], table.last("time")), (30.0, 30.0 * 3600.0));
}
