//! `uₜ = α∇²u − c(uₓ + u_y) + r(u)` on the unit square: cell centres, central differences, no flux through the edges.

use super::Pde;

pub struct ReactionDiffusion {
    side: usize,
    diffusion: f64,
    velocity: f64,
    /// The coefficients of `u`, `u²` and `u³` in `r`.
    reaction: [f64; 3],
    start: fn(f64, f64) -> f64,
    t_end: f64,
}

impl ReactionDiffusion {
    /// The paper's Allen-Cahn problem. Its Jacobian is symmetric.
    pub fn allen_cahn(side: usize, alpha: f64) -> Self {
        let start = |x: f64, y: f64| 0.4 + 0.1 * (x + y) + 0.1 * (10.0 * x).sin() * (20.0 * y).sin();
        Self { side, diffusion: alpha, velocity: 0.0, reaction: [1.0, 0.0, -1.0], start, t_end: 0.2 }
    }

    /// A bistable front, `r = 100u(u − ½)(1 − u)`, carried by a wind of −10 along the diagonal.
    pub fn advection(side: usize) -> Self {
        let start = |x: f64, y: f64| 0.3 + 256.0 * (x * y * (1.0 - x) * (1.0 - y)).powi(2);
        Self { side, diffusion: 0.05, velocity: -10.0, reaction: [-50.0, 150.0, -100.0], start, t_end: 0.04 }
    }

    /// `out = transport(v) + local(y, v)`
    #[inline(always)]
    fn apply(&self, y: &[f64], v: &[f64], out: &mut [f64], local: impl Fn(f64, f64) -> f64) {
        let n = self.side;
        let (diffusion, drift) = (self.diffusion * (n * n) as f64, self.velocity * n as f64 / 2.0);
        let (lower, upper) = (diffusion + drift, diffusion - drift);
        for j in 0..n {
            let row = |j: usize| &v[j * n..][..n];
            let (south, here, north) = (row(j.saturating_sub(1)), row(j), row((j + 1).min(n - 1)));
            let (y, out) = (&y[j * n..][..n], &mut out[j * n..][..n]);
            let mut point = |i: usize, west: f64, east: f64| {
                let twice = 2.0 * here[i];
                out[i] = lower * (west + south[i] - twice) + upper * (east + north[i] - twice) + local(y[i], here[i]);
            };
            point(0, here[0], here[1]);
            for i in 1..n - 1 {
                point(i, here[i - 1], here[i + 1]);
            }
            point(n - 1, here[n - 2], here[n - 1]);
        }
    }
}

impl Pde for ReactionDiffusion {
    fn initial_state(&self) -> Vec<f64> {
        let centre = |i: usize| (i as f64 + 0.5) / self.side as f64;
        (0..self.side * self.side).map(|k| (self.start)(centre(k % self.side), centre(k / self.side))).collect()
    }

    fn t_end(&self) -> f64 {
        self.t_end
    }

    fn rhs(&self, y: &[f64], f: &mut [f64]) {
        let [a, b, c] = self.reaction;
        self.apply(y, y, f, |u, _| u * (a + u * (b + u * c)));
    }

    fn jvp(&self, y: &[f64], v: &[f64], jv: &mut [f64]) {
        let [a, b, c] = self.reaction;
        self.apply(y, v, jv, |u, v| v * (a + u * (2.0 * b + u * 3.0 * c)));
    }
}
