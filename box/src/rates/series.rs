//! A quantity that is given at some times.

#[derive(Clone, Copy, PartialEq)]
pub enum Interpolation {
    Linear,
    /// Each value holds from its time to the next.
    Stepwise,
}

#[derive(Clone)]
pub struct Series {
    /// In rising order, and at least one.
    pub times: Vec<f64>,
    pub values: Vec<f64>,
    pub interpolation: Interpolation,
}

impl Series {
    /// Beyond its times, it keeps the nearest value.
    pub fn at(&self, t: f64) -> f64 {
        let next = self.times.partition_point(|&time| time <= t);
        let last = next.saturating_sub(1);
        if next == 0 || next == self.times.len() || self.interpolation == Interpolation::Stepwise {
            return self.values[last];
        }
        let part = (t - self.times[last]) / (self.times[next] - self.times[last]);
        self.values[last] + part * (self.values[next] - self.values[last])
    }
}
