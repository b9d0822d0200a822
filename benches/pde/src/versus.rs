//! rok with its default settings against CVODE at its best, at matched error.

use crate::cvode::{self, Linear};
use crate::measure::{Deadline, Run, Sample, fastest, geometric_mean, reference, run_pde, time_at_error};
use problems::pde::{Pde, ReactionDiffusion, ShallowWater};
use problems::relative_error;
use rok::{Basis, Stat};

const ERRORS: [f64; 3] = [1e-3, 1e-5, 1e-7];
const TIME_LIMIT: f64 = 60.0;
const GMRES: &[Linear] = &[Linear::Gmres(5), Linear::Gmres(10), Linear::Gmres(30), Linear::FusedGmres(15)];
const CG: &[Linear] = &[Linear::Cg(20), Linear::Cg(100), Linear::Cg(500)];

struct Case {
    name: &'static str,
    problem: Box<dyn Pde>,
    symmetric: bool,
    reference_steps: usize,
}

fn cases() -> [Case; 3] {
    let case = |name, problem, symmetric, reference_steps| Case { name, problem, symmetric, reference_steps };
    [
        case("allencahn", Box::new(ReactionDiffusion::allen_cahn(256, 1.0)) as Box<dyn Pde>, true, 50_000),
        case("shallowwater", Box::<ShallowWater>::default(), false, 86_400),
        case("advection", Box::new(ReactionDiffusion::advection(256)), false, 10_000),
    ]
}

/// Tightens the tolerance by decades until the smallest error is reached or a run takes too long.
fn sweep(label: &str, exact: &[f64], run: impl Fn(f64) -> Option<Run>) -> Vec<Sample> {
    let mut samples = Vec::new();
    for tolerance in (1..=12).map(|digits| 10f64.powi(-digits)) {
        let Some(Run { state, seconds, stats }) = fastest(2.0, || run(tolerance)) else {
            eprintln!("  {label:16} tolerance {tolerance:.0e}: failed, or over the time limit");
            if tolerance < 1e-4 { break } else { continue }
        };
        let error = relative_error(&state, exact);
        eprint!("  {label:16} tolerance {tolerance:.0e}: error {error:.1e} in {seconds:.3} s");
        if stats[Stat::Steps] > 0 {
            let [steps, rejected, products, added] =
                [Stat::Steps, Stat::RejectedSteps, Stat::JvpEvals, Stat::ExtensionVectors].map(|stat| stats[stat]);
            eprint!(", {steps} steps, {rejected} rejected, {products} products, {added} in later stages");
        }
        eprintln!();
        samples.push(Sample { error, seconds });
        if error <= ERRORS[2] {
            break;
        }
    }
    samples
}

/// The peer's best time at each error, and the setting that gave it.
fn best_of_peer(case: &Case, exact: &[f64], settings: &[Linear]) -> [Option<(f64, Linear)>; 3] {
    let mut best: [Option<(f64, Linear)>; 3] = [None; 3];
    for &linear in settings {
        // A run that takes twice the best time for the smallest error cannot improve on it.
        let limit = best[2].map_or(TIME_LIMIT, |(seconds, _)| 2.0 * seconds);
        let run = |tolerance| cvode::run(&*case.problem, linear, tolerance, Deadline::after(limit));
        let samples = sweep(&format!("{linear:?}"), exact, run);
        for (best, error) in best.iter_mut().zip(ERRORS) {
            if let Some(seconds) = time_at_error(&samples, error).filter(|&own| best.is_none_or(|best| own < best.0)) {
                *best = Some((seconds, linear));
            }
        }
    }
    best
}

pub fn run() {
    let mut ratios = Vec::new();
    for case in cases() {
        eprintln!("{}", case.name);
        let exact = reference(case.name, &*case.problem, case.reference_steps);
        let ours = sweep("rok", &exact, |tolerance| {
            run_pde(
                &*case.problem,
                tolerance,
                &|options| options.symmetric = case.symmetric,
                Deadline::after(TIME_LIMIT),
            )
        });
        for (peer, settings) in [("gmres", GMRES), ("cg", CG)].into_iter().take(1 + usize::from(case.symmetric)) {
            let name = format!("pde-{}-{peer}", case.name);
            let mut each = Vec::new();
            for (theirs, error) in best_of_peer(&case, &exact, settings).into_iter().zip(ERRORS) {
                let (Some((theirs, linear)), Some(ours)) = (theirs, time_at_error(&ours, error)) else {
                    println!("{name} at error {error:.0e}: not reached by both");
                    continue;
                };
                println!(
                    "{name} at error {error:.0e}: CVODE {linear:?} {theirs:.3} s, rok {ours:.3} s, ratio {:.2}",
                    theirs / ours
                );
                each.push(theirs / ours);
            }
            ratios.push((name, each));
        }
    }
    for (name, each) in ratios {
        if each.len() == ERRORS.len() {
            println!("ratio {name} {:.2}", geometric_mean(&each));
        } else {
            println!("ratio {name} missing");
        }
    }
}

/// The worst error, in tolerances, of the default settings and of a capped basis. Returns whether all are within 100.
pub fn accuracy() -> bool {
    let mut all_within = true;
    for case in cases() {
        let exact = reference(case.name, &*case.problem, case.reference_steps);
        for symmetric in [false, true].into_iter().take(1 + usize::from(case.symmetric)) {
            for cap in [None, Some(48), Some(16)] {
                let configure = |options: &mut rok::Options| {
                    options.symmetric = symmetric;
                    options.basis = cap.map_or(options.basis, |max_dim| Basis::Adaptive { max_dim, residual_tol: 0.0 });
                };
                print!("{:13} symmetric {symmetric:5} cap {:8}", case.name, format!("{cap:?}"));
                for tolerance in [1e-3, 1e-5, 1e-7] {
                    let run = run_pde(&*case.problem, tolerance, &configure, Deadline::after(10.0 * TIME_LIMIT));
                    let (error, seconds) = run.map_or((f64::NAN, f64::NAN), |run| {
                        (relative_error(&run.state, &exact) / tolerance, run.seconds)
                    });
                    print!(" | {tolerance:.0e}: {error:6.2} tolerances, {seconds:5.1} s");
                    all_within &= error <= 100.0;
                }
                println!();
            }
        }
    }
    all_within
}
