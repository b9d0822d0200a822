//! The soak test: rok on many seeded systems, against their solutions and against CVODE's error.

use crate::cvode::{Cvode, Linear, Problem};
use crate::measure::Deadline;
use problems::soak::{Case, Given, Scaled};
use rok::{Error, Stat};
use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::Mutex;

/// A success is wrong if its error is above this many tolerances, and above this multiple of CVODE's.
pub const TOLERANCES: f64 = 10.0;
pub const TIMES_CVODE: f64 = 3.0;
/// The factors on the tolerances of a reference. The second is tried before a run is called wrong.
const REFERENCE_FACTORS: [f64; 2] = [1e-3, 1e-5];
/// A run that need not succeed is given up after this many terms of `f`, so that a few slow ones do not take all the
/// time.
const WORK_LIMIT: u64 = 20_000_000;
/// It then starts again with tolerances that are this many times as large, while those are in range.
const LOOSENING: f64 = 1e3;
/// Any other run has failed after this many times as much.
const PATIENCE: u64 = 100;
/// CVODE is given up after this many evaluations, or in a large system after computing this many components of `f`.
const CVODE_EVALUATIONS: u64 = 300_000;
const CVODE_COMPONENTS: u64 = 150_000_000;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Finding {
    Within10Tolerances,
    Within3TimesCvode,
    /// CVODE gave no reference, or none that is good to a tenth of the error that it is to show.
    NoReference,
    /// It took too much work, and need not succeed.
    GivenUp,
    /// With a chosen method, above 500 unknowns, or where CVODE fails too.
    AllowedFailure,
    /// It is more than 10 tolerances off, on a system that CVODE cannot solve at these tolerances.
    OffWhereCvodeFails,
    Failure,
    WrongSuccess,
}

/// CVODE's states with the exact Jacobian and a pivoting LU of its band.
fn by_cvode(case: &Case) -> Option<Vec<Vec<f64>>> {
    let mut system = Scaled::new(case, Given::OnlyF);
    let mut derivatives = Scaled::new(case, Given::OnlyF);
    system.evaluations_left = CVODE_EVALUATIONS.min(CVODE_COMPONENTS / case.unknowns() as u64);
    let mut cvode = Cvode::new(case.initial_state(), Linear::Band(system.bandwidth()), (1.0, 1.0));
    cvode.set_tolerances(case.rtol, case.atols());
    let mut jacobian = |t, y: &[f64], add: &mut dyn FnMut(usize, usize, f64)| derivatives.for_each_entry(t, y, add);
    let problem = Problem { system: &mut system, jacobian: Some(&mut jacobian), deadline: Deadline::after(1e6) };
    cvode.states_at(problem, case.start(), &case.ends)
}

fn reference_for(case: &Case, factor: f64) -> Option<Vec<Vec<f64>>> {
    Some(by_cvode(&case.for_reference(factor))?.iter().map(|state| case.with_offset(state)).collect())
}

fn judge_success(case: &Case, states: &[Vec<f64>]) -> (Finding, String) {
    let exact = case.exact_states();
    let Some(mut reference) = exact.clone().or_else(|| reference_for(case, REFERENCE_FACTORS[0])) else {
        return (Finding::NoReference, String::new());
    };
    let mut error = case.error(states, &reference);
    if error > TOLERANCES && exact.is_none() {
        let Some(better) = reference_for(case, REFERENCE_FACTORS[1]) else {
            return (Finding::NoReference, String::new());
        };
        error = case.error(states, &better);
        if error > TOLERANCES && case.error(&reference, &better) > 0.1 * error {
            return (Finding::NoReference, String::new());
        }
        reference = better;
    }
    if error <= TOLERANCES {
        return (Finding::Within10Tolerances, format!("error {error:.2}"));
    }
    let of_cvode = by_cvode(case).map(|theirs| case.error(&theirs, &reference));
    let finding = match of_cvode {
        Some(theirs) if error <= TIMES_CVODE * theirs => Finding::Within3TimesCvode,
        Some(_) => Finding::WrongSuccess,
        None => Finding::OffWhereCvodeFails,
    };
    let (call, i) = case.worst_place(states, &reference);
    let place = format!("y[{i}] = {:e} for {:e} after call {call}", states[call][i], reference[call][i]);
    (finding, format!("error {error:.1}, CVODE's {of_cvode:.1?}, {place}"))
}

pub fn judge(seed: u64, is_verbose: bool) -> Finding {
    let mut case = Case::new(seed);
    let clock = std::time::Instant::now();
    let outcome = loop {
        let outcome = case.solve(if case.must_succeed() { PATIENCE * WORK_LIMIT } else { WORK_LIMIT });
        let is_given_up = matches!(outcome.states, Err(Error::Callback { .. })) && !case.must_succeed();
        match case.loosened(LOOSENING).filter(|_| is_given_up) {
            Some(looser) => case = looser,
            None => break outcome,
        }
    };
    let seconds = clock.elapsed().as_secs_f64();
    let (finding, detail) = match &outcome.states {
        Ok(states) => judge_success(&case, states),
        Err(error @ Error::Callback { .. }) if !case.must_succeed() => (Finding::GivenUp, error.to_string()),
        Err(error) if case.must_succeed() && by_cvode(&case).is_some() => (Finding::Failure, error.to_string()),
        Err(error) => (Finding::AllowedFailure, error.to_string()),
    };
    if is_verbose || finding >= Finding::OffWhereCvodeFails {
        let [steps, rejected, products] =
            [Stat::Steps, Stat::RejectedSteps, Stat::JvpEvals].map(|stat| outcome.stats[stat]);
        let work = format!("{steps} steps, {rejected} rejected, {products} products, {seconds:.2} s");
        println!("make soak FAMILIES=general SEED={seed} RUNS=1  # {finding:?}: {case}: {detail}; {work}");
    }
    finding
}

/// Returns whether no run was wrong or failed. With `SOAK_VERBOSE` set, or a single run, it prints every run.
pub fn run(seeds: Range<u64>, judge: fn(u64, bool) -> Finding) -> bool {
    let is_verbose = seeds.end - seeds.start == 1 || std::env::var_os("SOAK_VERBOSE").is_some();
    let seeds = Mutex::new(seeds);
    let counts = Mutex::new(BTreeMap::new());
    let next_seed = || seeds.lock().expect("no thread panics with the lock").next();
    std::thread::scope(|scope| {
        for _ in 0..std::thread::available_parallelism().map_or(1, usize::from) {
            scope.spawn(|| {
                while let Some(seed) = next_seed() {
                    let finding = judge(seed, is_verbose);
                    *counts.lock().expect("no thread panics with the lock").entry(finding).or_insert(0u64) += 1;
                }
            });
        }
    });
    let counts = counts.into_inner().expect("no thread panics with the lock");
    println!("{counts:?}");
    counts.keys().all(|&finding| finding < Finding::Failure)
}
