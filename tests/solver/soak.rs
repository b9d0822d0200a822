//! A quick slice of `make soak`: its small systems whose solution is known, with the default method.

use problems::soak::Case;
use rok::Stat;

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
    let case = Case::new(9168);
    let error = case.error(&case.solve(MOST_TERMS).states.unwrap(), &case.exact_states().unwrap());
    assert!(error <= 10.0, "{error}");
}
