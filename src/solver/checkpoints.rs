//! When a measurement that costs evaluations is to be made again.

/// The gaps between two measurements double, up to this many attempts.
const LONGEST_GAP: u64 = 64;

#[derive(Clone, Copy, Default)]
pub struct Checkpoints {
    attempts: u64,
    due_after: u64,
}

impl Checkpoints {
    /// Counts an attempt, and returns whether a measurement is due.
    pub fn count_attempt(&mut self) -> bool {
        self.attempts += 1;
        self.attempts > self.due_after
    }

    pub fn note_measurement(&mut self) {
        self.due_after = self.attempts + self.attempts.min(LONGEST_GAP);
    }
}
