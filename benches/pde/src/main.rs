//! Benchmarks on large systems. `make bench-pde`, `make bench-coupled`, `make bench-mcm`, `make bench-scale` and `make paper` run them.

mod budgets;
mod coupled;
mod cvode;
mod klu;
mod mcm;
mod measure;
mod paper;
mod plot;
mod race;
mod rkc;
mod scale;
mod versus;

use std::process::ExitCode;

fn main() -> ExitCode {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    match arguments.iter().map(String::as_str).collect::<Vec<_>>()[..] {
        ["versus"] => versus::run(),
        ["accuracy"] => return ExitCode::from(u8::from(!versus::accuracy())),
        ["coupled"] => coupled::run(),
        ["mcm"] => mcm::run(),
        ["scale"] => scale::run(),
        ["paper", folder] => paper::run(folder.as_ref()).expect("the results can be written"),
        _ => {
            eprintln!("usage: bench-pde versus | coupled | mcm | accuracy | scale | paper FOLDER");
            return ExitCode::FAILURE;
        }
    }
    ExitCode::SUCCESS
}
