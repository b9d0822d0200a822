//! The ways in which a rate constant or a measured species follows the time, which is in seconds.

use crate::Random;
use std::f64::consts::TAU;

pub const HOUR: f64 = 3600.0;
pub const DAY: f64 = 24.0 * HOUR;
/// Below this cosine of the zenith angle, the MCM's photolysis is off.
const HORIZON: f64 = 1e-3;

#[derive(Clone, Debug)]
pub enum Signal {
    Steady,
    /// `max(0, c)^power`, with `c = mean − swing·cos(2πt/DAY)`.
    Sun {
        mean: f64,
        swing: f64,
        power: f64,
    },
    /// `c^0.682·exp(−0.279/c)`, as in the MCM.
    Photolysis {
        mean: f64,
        swing: f64,
    },
    /// 1 for a while, and else `base`.
    Pulse {
        start: f64,
        length: f64,
        base: f64,
    },
    /// Values at equal spacing from the time 0 on, which repeat.
    Table {
        spacing: f64,
        values: Vec<f64>,
        is_stepwise: bool,
    },
}

fn height(mean: f64, swing: f64, t: f64) -> f64 {
    mean - swing * (TAU * t / DAY).cos()
}

impl Signal {
    /// Pulses lie between `start` and `end`. No feature is shorter than `shortest`.
    pub fn random(random: &mut Random, start: f64, end: f64, shortest: f64) -> Self {
        let mean = random.between(-0.4, 0.4);
        let swing = random.between(0.5, 0.65);
        match random.below(5) {
            0 => Self::Sun { mean, swing, power: [0.5, 1.0, 2.0][random.below(3)] },
            1 => Self::Photolysis { mean, swing },
            2 | 3 => Self::Pulse {
                start: random.between(start, end),
                length: shortest * random.decades(0.0, 1.3),
                base: if random.chance(0.6) { 0.0 } else { random.decades(-3.0, 0.0) },
            },
            _ => {
                // Long stretches without any change invite long steps.
                let changes = random.decades(-1.3, 0.0);
                let values = (0..40).map(|_| if random.chance(changes) { random.uniform() } else { 0.5 }).collect();
                let spacing = (shortest * random.decades(0.0, 1.0)).ceil().max((end - start) / 300.0);
                Self::Table { spacing, values, is_stepwise: random.chance(0.4) }
            }
        }
    }

    pub fn at(&self, t: f64) -> f64 {
        match *self {
            Self::Steady => 1.0,
            Self::Sun { mean, swing, power } => height(mean, swing, t).max(0.0).powf(power),
            Self::Photolysis { mean, swing } => {
                let c = height(mean, swing, t);
                if c > HORIZON { c.powf(0.682) * (-0.279 / c).exp() } else { 0.0 }
            }
            Self::Pulse { start, length, base } => {
                if (start..start + length).contains(&t) {
                    1.0
                } else {
                    base
                }
            }
            Self::Table { spacing, ref values, is_stepwise } => {
                let row = (t / spacing).floor();
                let value = |row: f64| values[row as usize % values.len()];
                let part = if is_stepwise { 0.0 } else { t / spacing - row };
                value(row) + part * (value(row + 1.0) - value(row))
            }
        }
    }

    /// The times up to `end` at which it jumps or bends, and each noon.
    pub fn breaks(&self, end: f64) -> Vec<f64> {
        match *self {
            Self::Steady => Vec::new(),
            Self::Sun { mean, swing, .. } | Self::Photolysis { mean, swing } => {
                let sunrise = (mean / swing).acos() / TAU;
                let days = 0..=(end / DAY) as u32;
                days.flat_map(|day| [sunrise, 0.5, 1.0 - sunrise].map(|part| (f64::from(day) + part) * DAY)).collect()
            }
            Self::Pulse { start, length, .. } => vec![start, start + length],
            Self::Table { spacing, .. } => (0..=(end / spacing) as u32).map(|row| f64::from(row) * spacing).collect(),
        }
    }
}
