//! How the time of rok's defaults follows the size of a problem: without a cliff, and no faster than the job needs.

use crate::defaults::{GRIDS, Given, LINES, by_rok};
use crate::measure::{fastest, peak_megabytes};
use problems::untuned::{Plate, Problem, brusselator_1d};
use rok::{Path, Solver, Stat};
use std::cell::RefCell;
use std::time::Instant;

const RTOL: f64 = 1e-5;
const BUDGET: f64 = 0.1;

/// The time of a run and of one of its steps.
fn seconds(problem: Problem) -> (f64, f64) {
    let problem = RefCell::new(problem);
    let run = fastest(BUDGET, || by_rok(&mut problem.borrow_mut(), Given::OnlyF, RTOL)).expect("rok succeeds");
    (run.seconds, run.seconds / run.stats[Stat::Steps] as f64)
}

/// Grows each problem by a tenth at a time, since rok has no fixed size at which it changes its ways.
/// Returns the line with the largest change of time.
pub fn cliffs() -> String {
    let mut worst = 1f64;
    for (make, sizes) in LINES.iter().chain(&GRIDS) {
        let mut size = sizes[0] * 9 / 10;
        let mut last = seconds(make(size)).0;
        let mut steepest = (1.0, 0);
        while size < sizes[sizes.len() - 1] * 11 / 10 {
            let unknowns = make(size).y0.len();
            let is_square = make(2 * size).y0.len() > 2 * unknowns;
            size = (size + 1).max((size as f64 * if is_square { 1.1f64.sqrt() } else { 1.1 }).round() as usize);
            let time = seconds(make(size)).0;
            let change = (time / last).max(last / time);
            if change > steepest.0 {
                steepest = (change, unknowns);
            }
            last = time;
        }
        println!("{}: the time changes by at most {:.2}, after {} unknowns", make(size).name, steepest.0, steepest.1);
        worst = worst.max(steepest.0);
    }
    format!("largest change of time for a tenth more unknowns {worst:.2}")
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
