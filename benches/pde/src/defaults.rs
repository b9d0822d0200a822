//! rok as it comes against CVODE at its best, on problems that rok was not tuned on.

use crate::cvode::{Cvode, Linear, Problem as PeerProblem, Side};
use crate::measure::{Deadline, Run, Sample, fastest, geometric_mean, kept, time_at_error};
use problems::untuned::{self, Problem};
use rok::{Pattern, Solver, Stat};
use std::cell::RefCell;
use std::time::Instant;

const RTOLS: [f64; 3] = [1e-3, 1e-5, 1e-7];
const REFERENCE_RTOL: f64 = 1e-12;
const GMRES: &[Linear] =
    &[Linear::Gmres(5, Side::None), Linear::FusedGmres(15, Side::None), Linear::Gmres(30, Side::None)];
const TIME_LIMIT: f64 = 20.0;
/// Short runs are repeated for about this many seconds.
const BUDGET: f64 = 0.05;

/// Makes a problem with this many points, or points on a side.
pub type Maker = fn(usize) -> Problem;

pub const LINES: [(Maker, &[usize]); 4] = [
    (untuned::brusselator_1d, &[30, 500, 2500]),
    (untuned::akzo, &[200]),
    (untuned::burgers, &[1000, 5000]),
    (untuned::heat_1d, &[60, 400]),
];
pub const GRIDS: [(Maker, &[usize]); 6] = [
    (untuned::brusselator_2d, &[16, 64]),
    (untuned::gray_scott, &[40, 96]),
    (untuned::cahn_hilliard, &[30, 66]),
    (untuned::food_web, &[12, 13]),
    (untuned::heat_2d, &[30, 66]),
    (untuned::lorenz_96, &[40, 20_000]),
];

/// What rok gets beside `f`. CVODE gets the same products, and on a line always the bandwidth.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Given {
    OnlyF,
    Products,
    Bandwidth,
}

pub fn by_rok(problem: &mut Problem, given: Given, rtol: f64) -> Option<Run> {
    problem.gives_products = given == Given::Products;
    let (n, t_end) = (problem.y0.len(), problem.t_end);
    let (mut state, clock) = (problem.y0.clone(), Instant::now());
    let mut solver = Solver::new(n).ok()?;
    solver.settings().set_tolerances(rtol, problem.atol_per_rtol * rtol).ok()?;
    if let (Given::Bandwidth, Some(width)) = (given, problem.bandwidth) {
        solver.set_structure(Pattern::banded(n, width, width).ok()).ok()?;
    }
    solver.integrate(problem, &mut 0.0, t_end, &mut state).ok()?;
    Some(Run { state, seconds: clock.elapsed().as_secs_f64(), stats: *solver.stats() })
}

fn by_cvode(problem: &mut Problem, given: Given, linear: Linear, rtol: f64, limit: f64) -> Option<Run> {
    problem.gives_products = given == Given::Products;
    let (state, t_end, clock) = (problem.y0.clone(), problem.t_end, Instant::now());
    let mut cvode = Cvode::new(state, linear, (rtol, problem.atol_per_rtol * rtol));
    if given != Given::Products {
        cvode.use_differences();
    }
    let reached =
        cvode.advance(PeerProblem { system: problem, jacobian: None, deadline: Deadline::after(limit) }, (0.0, t_end));
    cvode.finish(reached, clock)
}

fn settings_for(problem: &Problem) -> Vec<Linear> {
    problem.bandwidth.map_or(GMRES.to_vec(), |width| vec![Linear::Band(width)])
}

pub fn reference_for(problem: &mut Problem) -> Vec<f64> {
    let linear = *settings_for(problem).last().expect("there is a setting");
    let given = if problem.bandwidth.is_some() { Given::Bandwidth } else { Given::Products };
    kept(&format!("{}-{}", problem.name, problem.y0.len()), || {
        by_cvode(problem, given, linear, REFERENCE_RTOL, 600.0).expect("a reference").state
    })
}

/// The RMS of the errors, each over `atol/rtol + |y|`.
pub fn error_of(problem: &Problem, state: &[f64], exact: &[f64]) -> f64 {
    let squares =
        state.iter().zip(exact).map(|(y, exact)| ((y - exact) / (problem.atol_per_rtol + exact.abs())).powi(2));
    (squares.sum::<f64>() / state.len() as f64).sqrt()
}

/// CVODE's errors and times with each of its settings, from loose tolerances down to the error `least`.
pub fn sweeps_of_cvode(problem: &mut Problem, given: Given, exact: &[f64], least: f64) -> Vec<Vec<Sample>> {
    let settings = settings_for(problem);
    let problem = RefCell::new(problem);
    let mut limit = TIME_LIMIT;
    let mut sweeps = Vec::new();
    for linear in settings {
        let mut samples: Vec<Sample> = Vec::new();
        for rtol in (2..=11).map(|digits| 10f64.powi(-digits)) {
            if let Some(run) = fastest(BUDGET, || by_cvode(&mut problem.borrow_mut(), given, linear, rtol, limit)) {
                samples.push(Sample { error: error_of(&problem.borrow(), &run.state, exact), seconds: run.seconds });
            } else if rtol < 1e-3 {
                break;
            }
            if let Some(last) = samples.last().filter(|last| last.error <= least) {
                // A slower run cannot improve on this one.
                limit = limit.min(1.2 * last.seconds);
                break;
            }
        }
        sweeps.push(samples);
    }
    sweeps
}

/// CVODE's least time for this error. If it never gets so close, the time of its closest run stands in, to its advantage.
pub fn time_of_cvode(sweeps: &[Vec<Sample>], error: f64) -> f64 {
    let closest = sweeps.iter().flatten().map(|sample| sample.error).fold(f64::INFINITY, f64::min);
    sweeps.iter().filter_map(|samples| time_at_error(samples, error.max(closest))).fold(f64::NAN, f64::min)
}

/// rok's error and time at each tolerance, which it also prints.
pub fn samples_of_rok(problem: &mut Problem, given: Given, exact: &[f64]) -> [Sample; 3] {
    let problem = RefCell::new(problem);
    RTOLS.map(|rtol| {
        let run = fastest(BUDGET, || by_rok(&mut problem.borrow_mut(), given, rtol)).expect("rok succeeds");
        let error = error_of(&problem.borrow(), &run.state, exact);
        let [steps, on_basis, vectors, evaluations] = [Stat::Steps, Stat::KrylovSteps, Stat::BasisTotal, Stat::RhsEvals].map(|stat| run.stats[stat]);
        eprintln!(
            "  rtol {rtol:.0e}: error {error:.1e} in {:.4} s, {steps} steps, {} by LU, {} rejected, {vectors} vectors, {evaluations} evaluations of f",
            run.seconds,
            steps - on_basis,
            run.stats[Stat::RejectedSteps],
        );
        Sample { error, seconds: run.seconds }
    })
}

/// Prints the ratio of each problem and size, and returns the line with their mean and the least.
fn race(name: &str, problems: &[(Maker, &[usize])], given: Given) -> String {
    let mut ratios = Vec::new();
    for mut problem in problems.iter().flat_map(|(make, sizes)| sizes.iter().map(|&size| make(size))) {
        let exact = reference_for(&mut problem);
        let ours = samples_of_rok(&mut problem, given, &exact);
        let least = ours.iter().map(|sample| sample.error).fold(f64::INFINITY, f64::min);
        let sweeps = sweeps_of_cvode(&mut problem, given, &exact, least);
        let each = ours.map(|sample| time_of_cvode(&sweeps, sample.error) / sample.seconds);
        println!("{name} {} {}: {each:.2?}, mean {:.2}", problem.name, problem.y0.len(), geometric_mean(&each));
        ratios.push(geometric_mean(&each));
    }
    let least = ratios.iter().copied().fold(f64::INFINITY, f64::min);
    format!("ratio {name} {:.2}, least {least:.2}", geometric_mean(&ratios))
}

pub fn run() {
    // The peak of memory is that of the process, so this comes first.
    crate::sizes::growth();
    let lines = [
        race("defaults-line", &LINES, Given::OnlyF),
        race("defaults-line-bandwidth", &LINES, Given::Bandwidth),
        race("defaults-grid", &GRIDS, Given::OnlyF),
        race("defaults-grid-products", &GRIDS, Given::Products),
        crate::sizes::cliffs(),
    ];
    println!("{}", lines.join("\n"));
}
