//! A quick slice of `make soak`: its small systems whose solution is known, with the default method.

use problems::Random;
use problems::soak::{Case, Given, robertson_reactors};
use rok::{Method, Stat};

const SEEDS: std::ops::Range<u64> = 0..1500;
const MOST_UNKNOWNS: usize = 100;
const MOST_TERMS: u64 = 2_000_000_000;

#[test]
fn seeded_systems_end_within_10_tolerances() {
    let mut runs = 0;
    let mut faults = Vec::new();
    for seed in SEEDS {
        let case = Case::new(seed);
        // Nothing damps the errors of a rotation, so it can only be judged beside another solver.
        if case.unknowns() > MOST_UNKNOWNS || !case.must_succeed() || case.family() == "rotations" {
            continue;
        }
        let Some(exact) = case.exact_states() else { continue };
        let error = case.solve(MOST_TERMS).states.map(|states| case.error(&states, &exact));
        if !error.is_ok_and(|error| error <= 10.0) {
            faults.push(format!("make soak SEED={seed} RUNS=1  # {case}: {error:.1?}"));
        }
        runs += 1;
    }
    assert!(faults.is_empty() && runs > 100, "{runs} runs\n{}", faults.join("\n"));
}

/// In turn: an entry that a guess has missed lands in a column of other units; explicit steps chatter within their
/// tolerance; and they run away in a radical that is below its tolerance. `make soak` checks the answers against CVODE's.
#[test]
fn seeds_that_have_misled_the_choice_of_path_take_few_steps() {
    for (seed, most_steps) in [(2642, 1500), (3425, 300), (7903, 100)] {
        let outcome = Case::new(seed).solve(MOST_TERMS);
        assert!(outcome.states.is_ok() && outcome.stats[Stat::Steps] < most_steps, "{seed}: {:?}", outcome.stats);
    }
}

/// A vessel leaves its overflow in a step whose estimate is too low, and then falls to a fifth of its level.
#[test]
fn the_error_of_a_step_across_a_kink_is_small_enough_to_be_magnified() {
    assert_near_exact_states(9168);
    assert_near_exact_states(605233);
}

/// Its Jacobian is symmetric, so the time has a huge weight in the basis.
#[test]
fn exp4k_keeps_its_order_on_driven_diffusion() {
    assert_near_exact_states(606464);
}

#[track_caller]
fn assert_near_exact_states(seed: u64) {
    let case = Case::new(seed);
    let error = case.error(&case.solve(MOST_TERMS).states.unwrap(), &case.exact_states().unwrap());
    assert!(error <= 10.0, "{case}: {error}");
}

/// The exact states of Robertson's reactors stay between 0 and 1 in the units of the model.
#[track_caller]
fn assert_in_range(case: &Case) {
    for state in case.solve(MOST_TERMS).states.unwrap() {
        let in_range: Vec<f64> = case.in_model_units(&state).iter().map(|y| y.clamp(0.0, 1.0)).collect();
        let error = case.error_of_sample(&state, &in_range, 1);
        assert!(error <= 10.0, "{case}: {error}");
    }
}

/// An explicit step, or the residual of a stage, can turn such a radical negative within its tolerance.
#[test]
fn a_radical_that_an_offset_hides_does_not_run_away() {
    for seed in [9834, 400438, 403249] {
        assert_in_range(&Case::new(seed));
    }
}

/// Such a radical sends the run to an LU, whose guessed structure then proves wrong.
#[test]
fn a_run_can_return_to_its_preconditioner() {
    for method in [Method::Rodas3, Method::Ros4] {
        let model = robertson_reactors(&mut Random(1), 216);
        let mut case = Case::of(model, 1e3, 1e-5, 1e-8, Given::TridiagonalPreconditioner);
        case.method = method;
        assert_in_range(&case);
    }
}

/// A loss of 1e10 is switched on, and the stages of the steps across that overflow. From then on, `f` gets zero for small negative values.
#[test]
fn a_stiff_component_just_below_zero_does_not_hold_up_a_guarded_run() {
    let case = Case::new(600305);
    let outcome = case.solve(MOST_TERMS);
    assert!(outcome.stats[Stat::Steps] < 1000, "{:?}", outcome.stats);
    assert!(case.error(&outcome.states.unwrap(), &case.exact_states().unwrap()) <= 10.0);
}
