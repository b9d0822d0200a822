//! The times at which a step must end, because `f` jumps or bends there.

use super::open_interval;
use crate::base::memory::collect;
use crate::base::{Result, check_finite};

/// No step can be this short, however close the time is to zero.
const SHORTEST_STRETCH: f64 = 1e-150;

fn margin(t: f64) -> f64 {
    open_interval::margin(t).max(SHORTEST_STRETCH)
}

/// In rising order.
#[derive(Debug, Default)]
pub struct StopTimes(Vec<f64>);

impl StopTimes {
    pub fn new(times: &[f64]) -> Result<Self> {
        check_finite("stop time", times)?;
        let mut times = collect(times.iter().copied())?;
        times.sort_unstable_by(f64::total_cmp);
        Ok(Self(times))
    }

    /// The first stop on the way from `t` to `end`, or else `end`. Callbacks keep a margin from both, so a stop that is
    /// within it needs no step of its own.
    #[inline]
    pub fn next(&self, t: f64, end: f64) -> f64 {
        let stop = if t <= end {
            let passed = self.0.partition_point(|&stop| stop < t + margin(t));
            self.0.get(passed).filter(|&&stop| stop <= end - margin(end))
        } else {
            let ahead = self.0.partition_point(|&stop| stop <= t - margin(t));
            self.0[..ahead].last().filter(|&&stop| stop >= end + margin(end))
        };
        stop.copied().unwrap_or(end)
    }

    /// Whether `t` is one of them, to rounding.
    pub fn contains(&self, t: f64) -> bool {
        let passed = self.0.partition_point(|&stop| stop < t - margin(t));
        self.0.get(passed).is_some_and(|&stop| stop <= t + margin(t))
    }
}
