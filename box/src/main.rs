//! rok-box: from a mechanism file to a plot. docs/box.md is its manual, and docs/architecture.md maps its folders.

mod atchem;
mod check;
mod data;
mod ensemble;
mod laws;
mod limits;
mod mechanism;
mod model;
mod output;
mod parcel;
mod problem;
mod rank;
mod rates;
mod run;
mod scenario;
mod template;
mod text;

use check::Findings;
use clap::{Args, Parser, Subcommand};
use mechanism::Mechanism;
use model::Model;
use output::Folder;
use problem::{Problem, Result};
use scenario::Scenario;
use std::io::{ErrorKind, Write};
use std::path::{Path, PathBuf};
use std::process::ExitCode;
use template::template;
use text::Inputs;

/// A box model of atmospheric chemistry, for mechanisms in FACSIMILE or in KPP's language.
#[derive(Parser)]
#[command(version)]
struct Arguments {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    /// Count the species and the reactions of a mechanism, and list undefined names and unused species
    Check { mechanism: PathBuf },
    /// Write a scenario to start from
    New {
        mechanism: PathBuf,
        /// The new file, which must not exist yet. Without it, the scenario is printed
        #[arg(short, long, value_name = "FILE")]
        output: Option<PathBuf>,
    },
    /// Run a scenario, and write concentrations.csv, budgets.csv and report.html
    Run(Run),
}

#[derive(Args)]
struct Run {
    /// A TOML file, or the model directory of AtChem2
    scenario: PathBuf,
    /// The folder for the results
    #[arg(short, long, value_name = "DIR")]
    output: PathBuf,
    /// The mechanism, in place of the scenario's own
    #[arg(long, value_name = "FILE")]
    mechanism: Option<PathBuf>,
    /// Rank the reactions by their effect on the final value of this species
    #[arg(long, value_name = "SPECIES", conflicts_with = "ensemble")]
    rank: Vec<String>,
    /// Run the scenario once for each row of this table
    #[arg(long, value_name = "CSV")]
    ensemble: Option<PathBuf>,
    /// The threads of an ensemble [default: all cores]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=256))]
    threads: Option<u16>,
    /// The relative tolerance, in place of the scenario's
    #[arg(long, value_name = "NUMBER")]
    rtol: Option<f64>,
    /// The absolute tolerance in molecules/cm3, in place of the scenario's
    #[arg(long, value_name = "NUMBER")]
    atol: Option<f64>,
}

fn main() -> ExitCode {
    let outcome = match Arguments::parse().command {
        Command::Check { mechanism } => check(&mechanism),
        Command::New { mechanism, output } => new(&mechanism, output.as_deref()),
        Command::Run(arguments) => run(&arguments),
    };
    match outcome {
        Ok(()) => ExitCode::SUCCESS,
        Err(problem) => {
            eprintln!("{problem}");
            ExitCode::FAILURE
        }
    }
}

/// A reader such as `head` may leave early.
fn print(text: &str) -> Result<()> {
    match std::io::stdout().write_all(text.as_bytes()) {
        Err(error) if error.kind() != ErrorKind::BrokenPipe => Err(Problem::new(format!("cannot print: {error}"))),
        _ => Ok(()),
    }
}

fn examine(mechanism: &Path) -> Result<(Scenario, Findings)> {
    let scenario = Scenario::new(String::new(), Mechanism::read(mechanism, &mut Inputs::default())?);
    let findings = Findings::of(&scenario)?;
    Ok((scenario, findings))
}

fn check(mechanism: &Path) -> Result<()> {
    let (scenario, findings) = examine(mechanism)?;
    print(&findings.summary(&scenario))?;
    let Some(first) = findings.undefined.first() else { return Ok(()) };
    let problem = first.place.problem(format!("{} has no value", first.text));
    Err(problem
        .help("define each such name in the mechanism, or give it in a scenario under [parameters] or [photolysis]"))
}

fn new(mechanism: &Path, output: Option<&Path>) -> Result<()> {
    let (scenario, findings) = examine(mechanism)?;
    let Some(output) = output else {
        return print(&template(&scenario, &findings, &mechanism.to_string_lossy()));
    };
    let refuse = |error| Problem::of_file("write", output, error);
    let whole = std::path::absolute(mechanism).map_err(refuse)?;
    let folder = std::path::absolute(output).map_err(refuse)?.with_file_name("");
    let text = template(&scenario, &findings, &whole.strip_prefix(folder).unwrap_or(&whole).to_string_lossy());
    std::fs::File::create_new(output).and_then(|mut file| file.write_all(text.as_bytes())).map_err(refuse)
}

fn run(arguments: &Run) -> Result<()> {
    let mut inputs = Inputs::default();
    let mechanism = arguments.mechanism.as_deref();
    let ensemble = arguments.ensemble.as_deref();
    let (mut scenario, of_atchem) = match arguments.scenario.is_dir() {
        true if ensemble.is_some() => {
            return Err(Problem::new("an ensemble needs a scenario in TOML, whose keys its columns name"));
        }
        true => atchem::read(&arguments.scenario, mechanism, &mut inputs)
            .map(|(scenario, wanted)| (scenario, Some(wanted)))?,
        false => (scenario::read(&arguments.scenario, mechanism, ensemble, &mut inputs)?, None),
    };
    scenario.rtol = arguments.rtol.unwrap_or(scenario.rtol);
    scenario.atol = arguments.atol.unwrap_or(scenario.atol);
    let ranked: Vec<usize> =
        arguments.rank.iter().map(|name| scenario.mechanism.species.require(name)).collect::<Result<_>>()?;
    let model = Model::new(scenario)?;
    rank::check(&model, &ranked)?;

    let mut folder = Folder::new(&arguments.output, inputs);
    let outcome = match &model.scenario.members {
        Some(members) => {
            let cores = std::thread::available_parallelism().map_or(1, usize::from);
            ensemble::run(&model, members, arguments.threads.map_or(cores, usize::from), &mut folder)
        }
        None => run::run(&model, of_atchem.as_ref(), &ranked, &mut folder),
    };
    print(&folder.finish(outcome)?)
}
