//! The paper's experiments: its variants of ROK4a and rok's default, over tolerances from 1e-2 to 1e-10.

use crate::measure::{Deadline, Run, Sample, fastest, reference, run_pde, run_system, time_at_error};
use crate::plot::{Curve, work_precision};
use problems::chemistry::{self, FiveDays};
use problems::pde::{Pde, ReactionDiffusion, ShallowWater};
use problems::relative_error;
use rok::{Basis, Method, Options, Stat};
use std::error::Error;
use std::fmt::Write;
use std::path::Path;

const fn adaptive(residual_tol: f64) -> Basis {
    Basis::Adaptive { max_dim: 512, residual_tol }
}

const BASES: [(&str, Basis); 6] = [
    ("M = 4", Basis::Fixed(4)),
    ("M = 16", Basis::Fixed(16)),
    ("R = 1e-3", adaptive(1e-3)),
    ("R = 1e-6", adaptive(1e-6)),
    ("R = 1e-9", adaptive(1e-9)),
    ("R = tol", adaptive(0.0)),
];

type Configure<'a> = &'a dyn Fn(&mut Options);
type RunAtTolerance = dyn Fn(f64, Configure, Deadline) -> Option<Run>;
type ErrorOfState = dyn Fn(&[f64]) -> f64;

struct Experiment {
    file: &'static str,
    title: &'static str,
    /// The work limit of one run, in seconds.
    limit: f64,
    /// Whether a variant that is too slow at one tolerance is too slow at all tighter ones.
    gives_up: bool,
    symmetric: bool,
    /// Whether the paper's variants get the three-term recurrence too: its bases are too long for Gram-Schmidt.
    large: bool,
    run: Box<RunAtTolerance>,
    error: Box<ErrorOfState>,
}

fn pde(
    file: &'static str,
    title: &'static str,
    problem: impl Pde + 'static,
    reference_steps: usize,
    limit: f64,
) -> Experiment {
    let exact = reference(file, &problem, reference_steps);
    Experiment {
        file,
        title,
        limit,
        gives_up: true,
        symmetric: file.starts_with("allen-cahn"),
        large: file.starts_with("allen-cahn-256"),
        run: Box::new(move |tolerance, configure, deadline| run_pde(&problem, tolerance, configure, deadline)),
        error: Box::new(move |y| relative_error(y, &exact)),
    }
}

fn cbm4() -> Option<Experiment> {
    let exact = FiveDays::load()?.reference;
    let run = |rtol, configure: Configure, _| {
        let system = FiveDays::load()?;
        let y0 = system.y0.clone();
        run_system(system, y0, FiveDays::INTERVAL, (rtol, 1e-2), configure, Deadline::after(1.0))
    };
    let error = Box::new(move |y: &[f64]| chemistry::error(y, &exact));
    Some(Experiment {
        file: "cbm4",
        title: "CBM-IV, five days",
        limit: 1.0,
        gives_up: false,
        symmetric: false,
        large: false,
        run: Box::new(run),
        error,
    })
}

fn sweep(
    experiment: &Experiment,
    label: &str,
    configure: Configure,
    csv: &mut String,
) -> Result<Vec<Sample>, Box<dyn Error>> {
    let mut samples = Vec::new();
    for tolerance in (2..=10).map(|digits| 10f64.powi(-digits)) {
        eprint!("\r{:32} {label:14} tolerance {tolerance:<6.0e}", experiment.title);
        let (deadline, attempt) = (Deadline::after(experiment.limit), || {
            (experiment.run)(tolerance, configure, Deadline::after(experiment.limit))
        });
        write!(csv, "{},{label},{tolerance:.0e},", experiment.file)?;
        let Some(Run { state, seconds, stats }) = fastest(0.2, attempt) else {
            writeln!(csv, "{},,,,", if deadline.passed() { "over the limit" } else { "failed" })?;
            if experiment.gives_up && deadline.passed() && tolerance < 1e-3 { break } else { continue }
        };
        let error = (experiment.error)(&state);
        writeln!(csv, "finished,{error:.2e},{seconds:.4},{},{}", stats[Stat::Steps], stats[Stat::JvpEvals])?;
        samples.push(Sample { error, seconds });
    }
    Ok(samples)
}

fn curves(experiment: &Experiment, csv: &mut String) -> Result<Vec<Curve>, Box<dyn Error>> {
    let mut curves = Vec::new();
    for (colour, (name, basis)) in BASES.into_iter().enumerate() {
        for extension in [false, true] {
            let label = if extension { format!("{name} ext") } else { name.to_owned() };
            let as_in_the_paper = |options: &mut Options| {
                (options.method, options.basis, options.extension) = (Method::Rok4a, basis, extension);
                (options.scaling, options.residual_guard, options.max_steps) = (false, false, u64::MAX);
                options.symmetric = experiment.large;
            };
            curves.push(Curve {
                samples: sweep(experiment, &label, &as_in_the_paper, csv)?,
                label,
                colour,
                dashed: extension,
            });
        }
    }
    for symmetric in [false, true].into_iter().take(1 + usize::from(experiment.symmetric)) {
        let label = if symmetric { "rok, symmetric" } else { "rok default" }.to_owned();
        let samples = sweep(experiment, &label, &|options| options.symmetric = symmetric, csv)?;
        curves.push(Curve { label, samples, colour: BASES.len(), dashed: symmetric });
    }
    Ok(curves)
}

pub fn run(folder: &Path) -> Result<(), Box<dyn Error>> {
    let allen_cahn = ReactionDiffusion::allen_cahn;
    let experiments = [
        Some(pde("shallow-water", "Shallow water, 72 × 36", ShallowWater::default(), 86_400, 10.0)),
        cbm4(),
        Some(pde("allen-cahn-64-0.1", "Allen-Cahn, 64², α = 0.1", allen_cahn(64, 0.1), 20_000, 3.0)),
        Some(pde("allen-cahn-64-1", "Allen-Cahn, 64², α = 1", allen_cahn(64, 1.0), 50_000, 3.0)),
        Some(pde("allen-cahn-256-1", "Allen-Cahn, 256², α = 1", allen_cahn(256, 1.0), 50_000, 15.0)),
    ];
    std::fs::create_dir_all(folder)?;
    let mut csv = String::from("problem,variant,tolerance,outcome,error,seconds,steps,products\n");
    for experiment in experiments.iter().flatten() {
        let curves = curves(experiment, &mut csv)?;
        work_precision(&folder.join(format!("{}.svg", experiment.file)), experiment.title, &curves)?;
        std::fs::write(folder.join("results.csv"), &csv)?;
        println!("\r{:70}\n{:16}seconds to reach 1e-2, 1e-4, 1e-6 and 1e-8", experiment.title, "");
        for Curve { label, samples, .. } in curves {
            let times = [1e-2, 1e-4, 1e-6, 1e-8]
                .map(|error| time_at_error(&samples, error).map_or("-".into(), |t| format!("{t:.4}")));
            println!("{label:16}{}", times.map(|time| format!("{time:>9}")).concat());
        }
    }
    Ok(())
}
