//! Model directories of AtChem2: one of our own, and those of its tests at 59b8a314.

use crate::support::{Desk, TOLERANCE, Table, assert_close, home};
use std::path::Path;

#[test]
fn a_model_directory_runs_and_has_the_files_of_atchem2() {
    let desk = Desk::new();
    let files = [
        ("model.parameters", "6 steps\n600 step\n2\n2\n1200\n0\n0\n50\n0\n21\n6\n2020\n1800\n"),
        ("solver.parameters", "1e-2 atol\n1e-4 rtol\n"),
        ("environmentVariables.config", "1 TEMP 250\n7 DILUTE 1e-4\n"),
        ("initialConcentrations.config", "A 1e10\n"),
        ("speciesConstrained.config", "OH\n"),
        ("photolysisConstant.config", "4 2e-4 J4\n"),
        ("outputSpecies.config", "A\n"),
        ("outputRates.config", "A\n"),
        ("../constraints/species/OH", "0 0\n3600 7.2e6\n"),
    ];
    files.iter().for_each(|(name, text)| desk.write(&format!("model/configuration/{name}"), text));
    desk.write("m.fac", "% 4D-13*TEMP : A + OH = ;\n% J<4> : A = B ;");
    desk.succeed(&["run", "model", "--mechanism", "m.fac", "--output", "out"]);

    let exact = |t: f64| 1e10 * (-1e-7 * t * t - 3e-4 * t).exp();
    desk.table("out/concentrations.csv").follows("A", exact);
    assert_close(Table::of_words(&desk.path("out/speciesConcentrations.output")).last("A"), exact(3600.0), TOLERANCE);
    let losses = Table::of_words(&desk.path("out/lossRates.output"));
    assert_eq!(losses.texts("reaction")[..3], ["A+OH=", "A=B", "A="]);
    assert_close(losses.column("rate")[1], 2e-4 * exact(1200.0), TOLERANCE);
    assert!(desk.path("out/reactionRates/1800").is_file());
}

/// One has Fortran of its user's, and the other is meant to fail.
const LEFT_OUT: [&str; 2] = ["spec_model_func", "spec_yes_env_no_with_jfac_fail1"];
/// By the start of a test's name. These are the errors of the published files themselves.
const AGREEMENT: [(&str, f64); 5] =
    [("spec_model", 3e-3), ("spec_", 3e-5), ("env_model", 1.5e-3), ("firstorder", 6e-2), ("", 3e-3)];

/// AtChem2 writes rates and constrained values as they were in its solver's last call, up to 100 s after the time of their row.
const AGREEMENT_OF_RATES: f64 = 0.1;
/// In molecules/cm³, as in our other measures of error in chemistry.
const SMALLEST_COMPARED: f64 = 1e3;

/// The largest relative difference. A value counts as no less than `floor`, and a floor as no more than its column's largest.
/// `left_out` lists columns.
fn disagreement(own: &Path, published: &Path, floor: Option<f64>, left_out: &str) -> f64 {
    let (own, published) = (Table::of_words(own), Table::of_words(published));
    assert_eq!(own.rows.len(), published.rows.len(), "{:?}", own.header);
    assert!(own.header == published.header || published.header.is_empty(), "{:?}", own.header);
    let of_column = |name: &String| {
        if published.texts(name).iter().any(|text| text.parse::<f64>().is_err()) {
            assert_eq!(own.texts(name), published.texts(name));
            return 0.0;
        }
        let largest = published.column(name).into_iter().map(f64::abs).fold(f64::MIN_POSITIVE, f64::max);
        let difference =
            |(a, b): (f64, f64)| (a - b).abs() / b.abs().max(floor.map_or(largest, |floor| floor.min(largest)));
        own.column(name).into_iter().zip(published.column(name)).map(difference).fold(0.0, f64::max)
    };
    let is_compared = |name: &&String| !left_out.split_whitespace().any(|other| other == *name);
    published.header.iter().filter(is_compared).map(of_column).fold(0.0, f64::max)
}

#[needs::atchem2]
#[test]
fn the_tests_of_atchem2_agree_with_their_published_output_and_with_a_tight_run() {
    let mut count = 0;
    let mut misses = Vec::new();
    let folders =
        ["tests/tests", "tests/model_tests"].map(|folder| home("ATCHEM2_HOME").join(folder).read_dir().unwrap());
    for test in folders.into_iter().flatten().map(|entry| entry.unwrap().path()).filter(|path| path.is_dir()) {
        let name = test.file_name().unwrap().to_str().unwrap();
        if LEFT_OUT.contains(&name) {
            continue;
        }
        count += 1;
        let desk = Desk::new();
        let model = if test.join("model").is_dir() { test.join("model") } else { test.clone() };
        let run = ["run", model.to_str().unwrap(), "--output"];
        desk.succeed(&[&run[..], &["out"]].concat());
        desk.succeed(&[&run[..], &["tight", "--rtol", "1e-9", "--atol", "1e-6"]].concat());
        let solver = Table::of_words(&model.join("configuration/solver.parameters"));
        let [atol, rtol]: [f64; 2] = [&solver.header[0], &solver.rows[0][0]].map(|text| text.parse().unwrap());

        let (gap, species) =
            desk.table("out/concentrations.csv").tolerances_from(&desk.table("tight/concentrations.csv"), rtol, atol);
        let constrained = std::fs::read_to_string(model.join("configuration/speciesConstrained.config")).unwrap();
        let compare = |file: &str, floor| {
            let published = test.join(format!("output/{file}.output.cmp"));
            disagreement(&desk.path(&format!("out/{file}.output")), &published, floor, &constrained)
        };
        let concentrations = compare("speciesConcentrations", Some(SMALLEST_COMPARED));
        let rates =
            ["lossRates", "productionRates", "environmentVariables", "photolysisRates"].map(|file| compare(file, None));
        let rates = rates.into_iter().fold(0.0, f64::max);
        println!(
            "{name}: {concentrations:.1e}, rates {rates:.1e}, and {gap:.1} tolerances from a tight run in {species}"
        );
        let (_, allowed) = AGREEMENT.into_iter().find(|(start, _)| name.starts_with(start)).unwrap();
        if concentrations > allowed || rates > AGREEMENT_OF_RATES || gap > 10.0 {
            misses.push(name.to_string());
        }
    }
    assert_eq!((count, misses), (26, Vec::new()));
}
