//! Finds the time at which the forcing jumps within a span, so that the next step can end there.
//!
//! With samples `a`, `m` and `b` at the start, the middle and the end of a span, `||m − a| − |b − m||` is its *imbalance*. Halving the span
//! divides that by 4 if the forcing is smooth, and by 2 at a bend. At a jump it stays the same, in the half that changes more.

use super::forcing::{Forcing, ForcingWatch, Survey};
use crate::base::Interruption;
use crate::base::memory::{MAX_LANES, Mask, PerLane};

/// The search goes on while the imbalance keeps this part of its size.
const KEPT: f64 = 0.7;
/// A smaller relative jump may be the rounding of single precision.
const LEAST_JUMP: f64 = 1e-5;
/// In the end, the other half must change by less than this part of the jump. Noise changes in both.
const QUIET: f64 = 1e-3;
/// A jump at a time that is very close to zero is not followed down to its rounding.
const MOST_HALVINGS: usize = 70;

/// The changes `|m − a|` and `|b − m|` of the component with the largest imbalance, in units of its allowance.
#[derive(Clone, Copy, Default)]
struct Halves {
    first: f64,
    second: f64,
}

impl Halves {
    fn imbalance(self) -> f64 {
        (self.first - self.second).abs()
    }

    fn is_one_sided(self) -> bool {
        self.first.min(self.second) <= QUIET * self.first.max(self.second)
    }
}

impl ForcingWatch {
    /// For each wanted lane, the time of a jump within the next `h`, to rounding.
    pub fn find_jumps(
        &mut self,
        forcing: &mut dyn Forcing,
        survey: &Survey,
        h: &PerLane,
    ) -> Result<[Option<f64>; MAX_LANES], Interruption> {
        let mut jumps = [None; MAX_LANES];
        let mut open: Mask = survey.wanted;
        let mut start = survey.t;
        let mut end = survey.times(h, &[1.0; MAX_LANES]);
        forcing.sample(&start, open, &mut self.nodes[0][..self.len])?;
        forcing.sample(&end, open, &mut self.nodes[1][..self.len])?;
        self.set_allowances(forcing, 2, survey.rtol.max(LEAST_JUMP), h);

        let mut least_imbalance = [1.0; MAX_LANES];
        for _ in 0..MOST_HALVINGS {
            if !open.contains(&true) {
                break;
            }
            let middle: PerLane = std::array::from_fn(|lane| start[lane] + (end[lane] - start[lane]) / 2.0);
            forcing.sample(&middle, open, &mut self.sample[..self.len])?;
            for lane in 0..survey.width {
                let halves = if open[lane] { self.halves(lane, survey.width) } else { continue };
                open[lane] = halves.imbalance() > least_imbalance[lane];
                least_imbalance[lane] = (KEPT * halves.imbalance()).max(1.0);

                let is_in_first = halves.first > halves.second;
                let (moved, node) = if is_in_first { (&mut end, 1) } else { (&mut start, 0) };
                moved[lane] = middle[lane];
                for at in (lane..self.len).step_by(survey.width) {
                    self.nodes[node][at] = self.sample[at];
                }
                if open[lane] && (end[lane] - start[lane]).abs() <= 2.0 * f64::EPSILON * end[lane].abs() {
                    jumps[lane] = halves.is_one_sided().then_some(end[lane]);
                    open[lane] = false;
                }
            }
        }
        Ok(jumps)
    }

    fn halves(&self, lane: usize, width: usize) -> Halves {
        let mut worst = Halves::default();
        for at in (lane..self.len).step_by(width).filter(|&at| self.allowances[at] > 0.0) {
            let first = (self.sample[at] - self.nodes[0][at]).abs();
            let second = (self.nodes[1][at] - self.sample[at]).abs();
            if (first - second).abs() > worst.imbalance() * self.allowances[at] {
                worst = Halves { first: first / self.allowances[at], second: second / self.allowances[at] };
            }
        }
        worst
    }
}
