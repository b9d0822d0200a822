//! The problems that rok's tests and benchmarks share.

pub mod chemistry;
pub mod coupled;
pub mod forced;
pub mod geoscf;
pub mod mcm;
pub mod pde;
pub mod soak;
pub mod standard;
pub mod untuned;

/// A seeded source of random numbers (SplitMix64), so that every run sees the same cases.
pub struct Random(pub u64);

impl Random {
    /// Uniform in `[0, 1)`.
    pub fn uniform(&mut self) -> f64 {
        self.0 = self.0.wrapping_add(0x9e37_79b9_7f4a_7c15);
        let z = (self.0 ^ (self.0 >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        let z = (z ^ (z >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
        ((z ^ (z >> 31)) >> 11) as f64 / (1u64 << 53) as f64
    }

    pub fn between(&mut self, low: f64, high: f64) -> f64 {
        low + (high - low) * self.uniform()
    }

    /// Ten to a power between these two.
    pub fn decades(&mut self, low: f64, high: f64) -> f64 {
        10f64.powf(self.between(low, high))
    }

    pub fn below(&mut self, count: usize) -> usize {
        (self.uniform() * count as f64) as usize
    }

    pub fn chance(&mut self, probability: f64) -> bool {
        self.uniform() < probability
    }

    /// Between `1/spread` and `spread`, uniform in its logarithm.
    pub fn factor(&mut self, spread: f64) -> f64 {
        spread.powf(2.0 * self.uniform() - 1.0)
    }
}

/// The classical Runge-Kutta method with many equal steps: a reference that owes nothing to rok.
pub fn runge_kutta(system: &mut impl rok::System, y0: &[f64], t0: f64, t_end: f64, steps: usize) -> Vec<f64> {
    let (h, n) = ((t_end - t0) / steps as f64, y0.len());
    let (mut y, mut k, mut stage) = (y0.to_vec(), vec![0.0; n], vec![0.0; n]);
    for step in 0..steps {
        let start = y.clone();
        for (node, weight) in [(0.0, 1.0), (0.5, 2.0), (0.5, 2.0), (1.0, 1.0)] {
            (0..n).for_each(|i| stage[i] = start[i] + node * h * k[i]);
            system.rhs(t0 + (step as f64 + node) * h, &stage, &mut k).expect("the reference's f succeeds");
            (0..n).for_each(|i| y[i] += h * weight / 6.0 * k[i]);
        }
    }
    y
}

/// The largest of some errors. NaN counts as infinite, where `f64::max` would drop it. It panics if there are none.
#[track_caller]
pub fn worst(errors: impl IntoIterator<Item = f64>) -> f64 {
    let errors = errors.into_iter().map(|error| if error.is_nan() { f64::INFINITY } else { error.abs() });
    errors.reduce(f64::max).expect("something to compare")
}

/// `‖y − reference‖₂ / ‖reference‖₂`
pub fn relative_error(y: &[f64], reference: &[f64]) -> f64 {
    assert_eq!(y.len(), reference.len());
    let squares: f64 = y.iter().zip(reference).map(|(y, exact)| (y - exact).powi(2)).sum();
    (squares / reference.iter().map(|exact| exact * exact).sum::<f64>()).sqrt()
}
