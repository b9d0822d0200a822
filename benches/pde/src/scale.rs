//! A million unknowns against a tenth as many: time per basis vector, peak memory, and a second thread.

use crate::measure::{Deadline, peak_megabytes, run_pde};
use problems::pde::ReactionDiffusion;
use problems::relative_error;
use rok::Stat;

pub fn run() {
    // The smaller size comes first, because the peak never falls.
    for side in [316usize, 1000] {
        // Both grids are as stiff as the paper's 256² with α = 1, so they need the same basis.
        let problem = ReactionDiffusion::allen_cahn(side, (256.0 / side as f64).powi(2));
        let run = |threads| {
            let configure = |options: &mut rok::Options| (options.symmetric, options.threads) = (true, threads);
            run_pde(&problem, 1e-5, &configure, Deadline::after(600.0)).expect("the run succeeds")
        };
        let serial = run(1);
        let (peak, threaded, unknowns) = (peak_megabytes().unwrap_or(f64::NAN), run(2), (side * side) as f64);
        let (products, largest) = (serial.stats[Stat::JvpEvals], serial.stats[Stat::BasisMax]);
        let per_vector = serial.seconds / products as f64;
        println!("{unknowns} unknowns: {:.2} s for {products} vectors, at most {largest} at once", serial.seconds);
        println!(
            "  {:.3} ms per vector, {:.2} ns per vector and unknown",
            1e3 * per_vector,
            1e9 * per_vector / unknowns
        );
        println!("  peak memory {peak:.0} MB, which is {:.0} vectors", 1e6 * peak / (8.0 * unknowns));
        let difference = relative_error(&threaded.state, &serial.state);
        println!("  two threads: {:.2}x, difference {difference:.0e}", serial.seconds / threaded.seconds);
    }
}
