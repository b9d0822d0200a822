//! How much the slope of `f` changes within one tolerance, and when that is to be measured again.

/// The gaps between two measurements of the curvature double, up to this many attempts.
const LONGEST_GAP: u64 = 64;

#[derive(Clone, Copy, Default)]
pub struct Curvature {
    /// `maxᵢ |fᵢ(y + v) − 2fᵢ(y) + fᵢ(y − v)|/vᵢ`, where `v` holds the tolerances.
    pub rate: f64,
    attempts: u64,
    due_after: u64,
}

impl Curvature {
    /// Returns whether a measurement is due.
    pub fn count_attempt(&mut self) -> bool {
        self.attempts += 1;
        self.attempts > self.due_after
    }

    pub fn record(&mut self, rate: f64) {
        self.rate = rate;
        self.due_after = self.attempts + self.attempts.min(LONGEST_GAP);
    }
}
