//! rok with its default settings against CVODE at its best, at matched error.

use crate::cvode::{Cvode, Linear, Problem, Side};
use crate::measure::{Deadline, Run, reference, run_pde};
use crate::race::Race;
use crate::rkc::Rkc;
use problems::pde::{Pde, ReactionDiffusion, ShallowWater};
use problems::relative_error;
use rok::Basis;
use std::time::Instant;

const ERRORS: [f64; 3] = [1e-3, 1e-5, 1e-7];
const TIME_LIMIT: f64 = 60.0;
const GMRES: &[Linear] = &[
    Linear::Gmres(5, Side::None),
    Linear::Gmres(10, Side::None),
    Linear::Gmres(30, Side::None),
    Linear::FusedGmres(15, Side::None),
];
const CG: &[Linear] = &[Linear::Cg(20), Linear::Cg(100), Linear::Cg(500)];
/// That of Allen-Cahn on 256² cells.
const SPECTRAL_RADIUS: f64 = 8.0 * 256.0 * 256.0 + 2.0;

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

fn by_cvode(mut problem: &dyn Pde, linear: Linear, tolerance: f64, limit: f64) -> Option<Run> {
    let (state, t_end, clock) = (problem.initial_state(), problem.t_end(), Instant::now());
    let mut cvode = Cvode::new(state, linear, (tolerance, tolerance));
    let reached =
        cvode.advance(Problem { system: &mut problem, jacobian: None, deadline: Deadline::after(limit) }, (0.0, t_end));
    cvode.finish(reached, clock)
}

pub fn run() {
    let mut lines = Vec::new();
    for Case { name, problem, symmetric, reference_steps } in cases() {
        eprintln!("{name}");
        let exact = reference(name, &*problem, reference_steps);
        let race = Race { errors: ERRORS, error_of: &|state| relative_error(state, &exact) };
        let by_rok = |label: &str, symmetric: bool| {
            let configure = |options: &mut rok::Options| options.symmetric = symmetric;
            race.sweep(label, |tolerance| run_pde(&*problem, tolerance, &configure, Deadline::after(TIME_LIMIT)))
        };
        let peer = |linear, tolerance, limit| by_cvode(&*problem, linear, tolerance, limit);
        let ours = by_rok("rok", symmetric);
        let gmres = race.best_of(GMRES, peer);
        lines.push(race.compare(&format!("pde-{name}-gmres"), &ours, &gmres));
        if !symmetric {
            continue;
        }
        lines.push(race.compare(&format!("pde-{name}-undeclared-gmres"), &by_rok("rok, undeclared", false), &gmres));
        lines.push(race.against(&format!("pde-{name}-cg"), &ours, CG, peer));
        lines.push(match Rkc::load() {
            Some(rkc) => race.against(&format!("pde-{name}-rkc"), &ours, &["RKC"], |_, tolerance, _| {
                rkc.run(&*problem, SPECTRAL_RADIUS, tolerance)
            }),
            None => {
                format!("ratio pde-{name}-rkc skipped: set SUNDIALS_ROOT to a shared build of SUNDIALS 7.2 or later")
            }
        });
    }
    println!("{}", lines.join("\n"));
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
