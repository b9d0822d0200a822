//! The states that an adjoint recomputes between those of its trajectory.

use crate::base::memory::{extend, push};
use crate::base::{Error, Result};
use crate::chemistry::lanes::Record;

/// One lane's stack of them.
#[derive(Default)]
pub struct Checkpoints {
    steps: Vec<usize>,
    states: Vec<f64>,
    /// The most that it may hold.
    pub room: usize,
}

/// The steps that `states` checkpoints can reverse if none is taken more than `repeats` times (Griewank, 1992).
fn reach(states: usize, repeats: usize) -> f64 {
    (1..=repeats).map(|k| (states + k) as f64 / k as f64).product::<f64>().round()
}

impl Checkpoints {
    pub fn clear(&mut self) {
        self.steps.clear();
        self.states.clear();
    }

    /// The last step up to `target` whose state is known, and that state. Later ones are dropped.
    pub fn latest<'a>(&'a mut self, record: &'a Record, target: usize, species: usize) -> (usize, &'a [f64]) {
        let kept = self.steps.partition_point(|&step| step <= target);
        self.steps.truncate(kept);
        self.states.truncate(kept * species);
        let recorded = record.checkpoint(target, species);
        match self.steps.last() {
            Some(&step) if step > recorded.0 => (step, &self.states[(kept - 1) * species..]),
            _ => recorded,
        }
    }

    /// On the way from `step` to `target`, the next step whose state is worth keeping.
    pub fn next_to_keep(&self, step: usize, target: usize) -> usize {
        let free = self.room - self.steps.len();
        let count = (target - step + 1) as f64;
        if free == 0 {
            return target;
        }
        let repeats = (1..).find(|&repeats| reach(free + 1, repeats) >= count).expect("the reach grows without bound");
        step + (count - reach(free, repeats)).max(1.0) as usize
    }

    pub fn push(&mut self, step: usize, y: impl Iterator<Item = f64>, species: usize) -> Result<()> {
        self.states.try_reserve_exact(species).map_err(|_| Error::Memory { bytes: species * size_of::<f64>() })?;
        extend(&mut self.states, y)?;
        push(&mut self.steps, step)
    }
}
