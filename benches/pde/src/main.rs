//! Benchmarks on large systems. `make bench-pde`, `make bench-defaults`, `make bench-coupled`, `make bench-mcm`, `make bench-scale`,
//! `make paper` and `make soak` run them.

mod budgets;
mod coupled;
mod cvode;
mod defaults;
mod forced_soak;
mod klu;
mod mcm;
mod measure;
mod paper;
mod plot;
mod race;
mod rkc;
mod scale;
mod sizes;
mod soak;
mod versus;

use std::process::ExitCode;

fn main() -> ExitCode {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    match arguments.iter().map(String::as_str).collect::<Vec<_>>()[..] {
        ["versus"] => versus::run(),
        ["accuracy"] => return ExitCode::from(u8::from(!versus::accuracy())),
        ["defaults"] => defaults::run(),
        ["coupled"] => coupled::run(),
        ["mcm"] => mcm::run(),
        ["scale"] => scale::run(),
        ["soak", families @ ("all" | "general" | "forced"), first, runs] => {
            let (Ok(first), Ok(runs)) = (first.parse::<u32>(), runs.parse::<u32>()) else {
                eprintln!("the first seed and the number of runs must be whole numbers");
                return ExitCode::FAILURE;
            };
            let seeds = u64::from(first)..u64::from(first) + u64::from(runs);
            let general = families == "forced" || soak::run(seeds.clone(), soak::judge);
            let forced = families == "general" || soak::run(seeds, forced_soak::judge);
            return ExitCode::from(u8::from(!(general && forced)));
        }
        ["paper", folder] => paper::run(folder.as_ref()).expect("the results can be written"),
        _ => {
            eprintln!(
                "usage: bench-pde versus | defaults | coupled | mcm | accuracy | scale | paper FOLDER | soak all|general|forced SEED RUNS"
            );
            return ExitCode::FAILURE;
        }
    }
    ExitCode::SUCCESS
}
