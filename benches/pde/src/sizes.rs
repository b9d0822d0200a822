//! How the time of rok's defaults follows the size of a problem: without a cliff, and no faster than the job needs.

use crate::defaults::{GRIDS, Given, LINES, Maker, by_rok};
use crate::measure::{fastest, peak_megabytes};
use problems::untuned::{Plate, Problem, brusselator_1d};
use rok::{Path, Solver, Stat};
use std::cell::RefCell;
use std::time::Instant;

const RTOL: f64 = 1e-5;
const BUDGET: f64 = 0.02;
const ROUNDS: usize = 5;
const CLIFF: f64 = 1.5;

/// The time of a run and of one of its steps.
fn seconds(problem: Problem) -> (f64, f64) {
    let problem = RefCell::new(problem);
    let run = fastest(BUDGET, || by_rok(&mut problem.borrow_mut(), Given::OnlyF, RTOL)).expect("rok succeeds");
    (run.seconds, run.seconds / run.stats[Stat::Steps] as f64)
}

/// From nine tenths of the first size to eleven tenths of the last, with a tenth more unknowns each time.
fn sizes_between(make: Maker, first: usize, last: usize) -> Vec<usize> {
    let is_square = make(2 * first).y0.len() > 2 * make(first).y0.len();
    let ratio = if is_square { 1.1f64.sqrt() } else { 1.1 };
    let next = |&size: &usize| (size < last * 11 / 10).then(|| (size + 1).max((size as f64 * ratio).round() as usize));
    std::iter::successors(Some(first * 9 / 10), next).collect()
}

/// Grows each problem by a tenth at a time, since rok has no fixed size at which it changes its ways.
/// Returns the line with the largest change of time.
pub fn cliffs() -> String {
    let mut changes = Vec::new();
    for &(make, given) in LINES.iter().chain(&GRIDS) {
        let sizes = sizes_between(make, given[0], given[given.len() - 1]);
        // Each size has its turn in several rounds, so that a slow spell of the machine does not look like a cliff.
        let mut times = vec![f64::INFINITY; sizes.len()];
        for _ in 0..ROUNDS {
            for (time, &size) in times.iter_mut().zip(&sizes) {
                *time = time.min(seconds(make(size)).0);
            }
        }
        let own: Vec<f64> = times.windows(2).map(|pair| (pair[1] / pair[0]).max(pair[0] / pair[1])).collect();
        let steepest = (0..own.len()).max_by(|&i, &j| own[i].total_cmp(&own[j])).expect("there are several sizes");
        let problem = make(sizes[steepest]);
        println!(
            "{}: the time changes by at most {:.2}, after {} unknowns",
            problem.name,
            own[steepest],
            problem.y0.len()
        );
        changes.extend(own);
    }
    let worst = changes.iter().copied().fold(1.0, f64::max);
    let steep = changes.iter().filter(|&&change| change > CLIFF).count();
    format!(
        "largest change of time for a tenth more unknowns {worst:.2}, above {CLIFF} in {steep} of {}",
        changes.len()
    )
}

pub fn growth() {
    let [small, large] = [500, 5000].map(|points| seconds(brusselator_1d(points)).1);
    println!("brusselator1d: ten times the unknowns take {:.1} times as long for a step", large / small);
    for side in [100, 316] {
        let mut plate = Plate::new(side);
        let (mut y, clock) = (plate.solution(0.0), Instant::now());
        let mut solver = Solver::new(y.len()).expect("a valid size");
        solver.set_jacobian(Some(plate.pattern())).expect("a valid pattern");
        solver.settings().update(|options| options.path = Path::Exact).expect("valid options");
        solver.integrate(&mut plate, &mut 0.0, 0.1, &mut y).expect("rok succeeds");
        let per_step = clock.elapsed().as_secs_f64() / solver.stats()[Stat::Steps] as f64;
        println!(
            "heat with a Jacobian on {side}²: {per_step:.4} s a step, {:.0} MB at the peak",
            peak_megabytes().unwrap_or(f64::NAN)
        );
    }
}
