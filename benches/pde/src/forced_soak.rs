//! The soak test's forced networks. The reference is CVODE, started afresh wherever the forcing jumps or bends.

use crate::cvode::{Cvode, Linear, Problem};
use crate::measure::Deadline;
use crate::soak::{Finding, TIMES_CVODE, TOLERANCES};
use problems::forced::{Case, Equations, Outcome, Request};
use problems::worst;

/// The reference has tolerances this many times as large, but an `rtol` of at least `LEAST_RTOL`.
const REFERENCE_FACTOR: f64 = 1e-5;
const LEAST_RTOL: f64 = 1e-12;
const SECONDS_FOR_CVODE: f64 = 20.0;
/// The forcing is taken this many seconds inside a stretch between two breaks.
const INSIDE: f64 = 1e-9;

/// The species, the budgets and the tangent linear at each of the `times`, as far as the case asks for them.
fn by_cvode(case: &Case, times: &[f64], factor: f64) -> Option<Vec<Vec<f64>>> {
    let model = &case.model;
    let mut state = case.y0.clone();
    let mut atols = vec![factor * case.atol; state.len()];
    if matches!(case.request, Request::Budgets | Request::Tangent | Request::Adjoint) {
        state.resize(model.species + model.reactions.len(), 0.0);
        atols.resize(state.len(), if case.request == Request::Budgets { factor * case.atol } else { 1e30 });
    }
    if matches!(case.request, Request::Tangent | Request::Adjoint) {
        state.extend(&case.dy);
        atols.resize(state.len(), factor * case.rtol * case.atol);
    }
    let mut cvode = Cvode::new(state, Linear::Band(atols.len() - 1), (1.0, 1.0));
    cvode.use_differences();
    cvode.set_tolerances((factor * case.rtol).max(LEAST_RTOL), atols);

    let end = times[times.len() - 1];
    let deadline = Deadline::after(SECONDS_FOR_CVODE);
    let mut states = Vec::new();
    let mut from = case.start;
    for to in model.breaks(case.start, end).into_iter().chain([end]) {
        // Each stretch has a clock of its own, on which the first steps can be very short.
        let mut equations = Equations {
            model,
            changes: &case.dk,
            within: ((from + INSIDE).min(to), (to - INSIDE).max((from + INSIDE).min(to))),
        };
        let mut system = |t: f64, y: &[f64], f: &mut [f64]| {
            rok::System::rhs(&mut equations, from + t, y, f).expect("it cannot fail")
        };
        let mut ends: Vec<f64> = times.iter().filter(|&&t| t > from && t <= to).map(|t| t - from).collect();
        let outputs = ends.len();
        if ends.last() != Some(&(to - from)) {
            ends.push(to - from);
        }
        let reached = cvode.states_at(Problem { system: &mut system, jacobian: None, deadline }, 0.0, &ends)?;
        states.extend(reached.into_iter().take(outputs));
        from = to;
    }
    Some(states)
}

/// The level of the event: nearly as far from the start as the species gets.
fn level_of(case: &Case, reference: &[Vec<f64>]) -> f64 {
    let start = case.y0[case.species];
    let changes = reference.iter().map(|state| state[case.species] - start);
    start + case.nearness * changes.max_by(|a, b| a.abs().total_cmp(&b.abs())).unwrap_or(0.0)
}

fn off(case: &Case, value: f64, exact: f64) -> f64 {
    (value - exact).abs() / (case.atol + case.rtol * exact.abs())
}

/// The largest error in tolerances, and what has it. A change of a species has the tolerance `rtol·(|δy| + τ)`, where `τ`
/// is the tolerance of the species.
fn error_of(case: &Case, outcome: &Outcome, times: &[f64], reference: &[Vec<f64>]) -> (f64, String) {
    let n = case.model.species;
    let mut errors = Vec::new();
    for ((state, exact), &t) in outcome.states.iter().zip(reference).zip(times) {
        // At a jump, either value of the held species is right.
        let held = [-INSIDE, INSIDE].map(|shift| off(case, state[0], case.model.held_at(t + shift)));
        errors.push((held[0].min(held[1]), "held", 0, t));
        errors.extend((1..n).map(|i| (off(case, state[i], exact[i]), "y", i, t)));
    }
    let last = &reference[reference.len() - 1];
    let end = case.end();
    errors.extend(outcome.budgets.iter().enumerate().map(|(r, &z)| (off(case, z, last[n + r]), "budget", r, end)));
    for (k, change) in outcome.tangent.iter().enumerate() {
        let i = if case.request == Request::Adjoint { case.species } else { k };
        let exact = last[n + case.dk.len() + i];
        let allowed = case.rtol * (exact.abs() + case.atol + case.rtol * last[i].abs());
        errors.push(((change - exact).abs() / allowed, "change", i, end));
    }
    let (error, what, i, t) = errors.into_iter().max_by(|a, b| worst([a.0]).total_cmp(&worst([b.0]))).expect("a state");
    (worst([error]), format!("{what}[{i}] at {t:.0} s"))
}

/// CVODE's states as an outcome of the case.
fn as_outcome(case: &Case, times: &[f64], states: &[Vec<f64>]) -> Outcome {
    let n = case.model.species;
    let (budgets, tangent) = states[states.len() - 1][n..].split_at(case.dk.len().min(states[0].len() - n));
    Outcome {
        states: states
            .iter()
            .zip(times)
            .map(|(y, &t)| [&[case.model.held_at(t + INSIDE)], &y[1..n]].concat())
            .collect(),
        budgets: if case.request == Request::Budgets { budgets.to_vec() } else { Vec::new() },
        tangent: if case.request == Request::Adjoint { vec![tangent[case.species]] } else { tangent.to_vec() },
        ..Outcome::default()
    }
}

/// How many tolerances the species has gone past the level before the event, if it has.
fn overrun(case: &Case, level: f64, event: f64, reference: &[Vec<f64>]) -> f64 {
    let side = (level - case.y0[case.species]).signum();
    let before = reference.iter().zip(&case.times).filter(|&(_, &t)| t < event).map(|(state, _)| state[case.species]);
    before.filter(|value| side * (value - level) > 0.0).map(|value| off(case, value, level)).fold(0.0, f64::max)
}

fn judge_run(case: &Case) -> Option<(Finding, String)> {
    let mut reference = by_cvode(case, &case.times, REFERENCE_FACTOR)?;
    let level = level_of(case, &reference);
    let outcome = match case.solve(level) {
        Ok(outcome) => outcome,
        Err(error) => return Some((Finding::Failure, error.to_string())),
    };
    let mut times = case.times.clone();
    let mut missed = 0.0;
    if case.request == Request::Event {
        missed = overrun(case, level, outcome.event.unwrap_or(f64::INFINITY), &reference);
        times = vec![outcome.event.unwrap_or(case.end())];
        reference = by_cvode(case, &times, REFERENCE_FACTOR)?;
    }
    let (error, place) = error_of(case, &outcome, &times, &reference);
    let (error, place) = if missed > error { (missed, format!("the event at {level:e}")) } else { (error, place) };
    let detail = format!("error {error:.1} in {place}; {} steps", outcome.steps);
    if error <= TOLERANCES {
        return Some((Finding::Within10Tolerances, detail));
    }
    let theirs = by_cvode(case, &times, 1.0)
        .map(|states| error_of(case, &as_outcome(case, &times, &states), &times, &reference).0);
    let finding = if theirs.is_some_and(|theirs| error <= TIMES_CVODE * theirs) {
        Finding::Within3TimesCvode
    } else {
        Finding::WrongSuccess
    };
    Some((finding, format!("{detail}; CVODE's error {theirs:.1?}")))
}

pub fn judge(seed: u64, is_verbose: bool) -> Finding {
    let case = Case::new(seed);
    let (finding, detail) = judge_run(&case).unwrap_or((Finding::NoReference, String::new()));
    if is_verbose || finding >= Finding::Failure {
        println!("make soak FAMILIES=forced SEED={seed} RUNS=1  # {finding:?}: {case}: {detail}");
    }
    finding
}
