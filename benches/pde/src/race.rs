//! Times at matched error, and their ratios.

use crate::measure::{Run, Sample, fastest, geometric_mean, time_at_error};
use rok::Stat;
use std::fmt::Debug;

const TIME_LIMIT: f64 = 60.0;
/// Short runs are repeated for about this many seconds.
const BUDGET: f64 = 0.6;

/// A peer's least time for each error, and the setting that gave it.
pub type Best<T> = [Option<(f64, T)>; 3];

/// One problem: the errors to match, and how to measure the error of a state.
pub struct Race<'a> {
    pub errors: [f64; 3],
    pub error_of: &'a dyn Fn(&[f64]) -> f64,
}

impl Race<'_> {
    /// Tightens the tolerance by decades until the smallest error is reached or a run takes too long.
    pub fn sweep(&self, label: &str, run: impl Fn(f64) -> Option<Run>) -> Vec<Sample> {
        let mut samples = Vec::new();
        for tolerance in (2..=12).map(|digits| 10f64.powi(-digits)) {
            let Some(Run { state, seconds, stats }) = fastest(BUDGET, || run(tolerance)) else {
                eprintln!("  {label:20} tolerance {tolerance:.0e}: failed, or over the time limit");
                if tolerance < 1e-3 { break } else { continue }
            };
            let error = (self.error_of)(&state);
            eprint!("  {label:20} tolerance {tolerance:.0e}: error {error:.1e} in {seconds:.3} s");
            if stats[Stat::Steps] > 0 {
                let [steps, rejected, products, added] =
                    [Stat::Steps, Stat::RejectedSteps, Stat::JvpEvals, Stat::ExtensionVectors].map(|stat| stats[stat]);
                eprint!(", {steps} steps, {rejected} rejected, {products} products, {added} in later stages");
            }
            eprintln!();
            samples.push(Sample { error, seconds });
            // Where the linear solves dominate, a tighter run can be the faster one.
            let slowed = samples.len() < 2 || seconds > 1.1 * samples[samples.len() - 2].seconds;
            if error <= self.errors[2] && (slowed || error <= 0.01 * self.errors[2]) {
                break;
            }
        }
        samples
    }

    pub fn against<T: Copy + Debug>(
        &self,
        name: &str,
        ours: &[Sample],
        settings: &[T],
        peer: impl Fn(T, f64, f64) -> Option<Run>,
    ) -> String {
        self.compare(name, ours, &self.best_of(settings, peer))
    }

    /// The peer gets a setting, a tolerance and a limit in seconds.
    pub fn best_of<T: Copy + Debug>(&self, settings: &[T], peer: impl Fn(T, f64, f64) -> Option<Run>) -> Best<T> {
        let mut best: Best<T> = [None; 3];
        for &setting in settings {
            // A run that takes so much longer than the best for the smallest error cannot improve on it.
            let limit = best[2].map_or(TIME_LIMIT, |(seconds, _)| 1.5 * seconds);
            let samples = self.sweep(&format!("{setting:?}"), |tolerance| peer(setting, tolerance, limit));
            for (best, error) in best.iter_mut().zip(self.errors) {
                if let Some(seconds) =
                    time_at_error(&samples, error).filter(|&own| best.is_none_or(|best| own < best.0))
                {
                    *best = Some((seconds, setting));
                }
            }
        }
        best
    }

    /// Prints both times for each error, and returns the line with the mean ratio.
    pub fn compare<T: Copy + Debug>(&self, name: &str, ours: &[Sample], best: &Best<T>) -> String {
        let mut ratios = Vec::new();
        for (&theirs, error) in best.iter().zip(self.errors) {
            let (Some((theirs, setting)), Some(ours)) = (theirs, time_at_error(ours, error)) else {
                println!("{name} at error {error:.0e}: not reached by both");
                return format!("ratio {name} missing");
            };
            println!(
                "{name} at error {error:.0e}: {setting:?} {theirs:.3} s, rok {ours:.3} s, ratio {:.2}",
                theirs / ours
            );
            ratios.push(theirs / ours);
        }
        format!("ratio {name} {:.2}", geometric_mean(&ratios))
    }
}
