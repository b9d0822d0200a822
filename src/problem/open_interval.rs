//! The interval of a call, or that between two stop times, without its two ends, to which the times of the callbacks are kept.

/// A time `t` stays at least `MARGIN·ε·|t|` from each end.
const MARGIN: f64 = 4.0;

pub fn margin(t: f64) -> f64 {
    (MARGIN * f64::EPSILON * t.abs()).max(f64::MIN_POSITIVE)
}

/// Callers end a call, or set a stop time, where `f` jumps, and `f` may have either side's value at that time.
/// So the callbacks get times just inside the interval.
#[derive(Clone, Copy)]
pub struct OpenInterval {
    earliest: f64,
    latest: f64,
}

impl Default for OpenInterval {
    fn default() -> Self {
        Self { earliest: f64::NEG_INFINITY, latest: f64::INFINITY }
    }
}

impl OpenInterval {
    pub fn new(start: f64, end: f64) -> Self {
        let low = start.min(end);
        let high = start.max(end);
        let earliest = low + margin(low);
        let latest = high - margin(high);
        if earliest < latest { Self { earliest, latest } } else { Self::default() }
    }

    /// Moves a time that is on an end, to rounding, just inside. A stage with a node above 1 keeps its time.
    #[inline]
    pub fn inside(&self, t: f64) -> f64 {
        if self.earliest <= t && t <= self.latest {
            return t;
        }
        let clamped = t.clamp(self.earliest, self.latest);
        if (t - clamped).abs() <= 4.0 * MARGIN * f64::EPSILON * t.abs() + f64::MIN_POSITIVE { clamped } else { t }
    }
}
