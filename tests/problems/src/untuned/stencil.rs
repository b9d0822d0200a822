//! The five-point Laplacian on a square.

/// What lies beyond an edge.
#[derive(Clone, Copy)]
pub enum Edge {
    Zero,
    Periodic,
    /// No flux through the faces of cells.
    Closed,
    /// No flux at points that lie on the edge.
    Mirrored,
}

#[derive(Clone, Copy)]
pub struct Square {
    pub side: usize,
    pub edge: Edge,
    pub spacing: f64,
}

impl Square {
    /// The indices that stand for the points before the first and after the last.
    fn beyond(&self) -> Option<[usize; 2]> {
        match self.edge {
            Edge::Zero => None,
            Edge::Periodic => Some([self.side - 1, 0]),
            Edge::Closed => Some([0, self.side - 1]),
            Edge::Mirrored => Some([1, self.side - 2]),
        }
    }

    /// The values of `function(x, y)`, where the first point is `start` spacings from each axis.
    pub fn tabulate(&self, start: f64, function: impl Fn(f64, f64) -> f64) -> Vec<f64> {
        let position = |k: usize| (k as f64 + start) * self.spacing;
        (0..self.side * self.side).map(|i| function(position(i % self.side), position(i / self.side))).collect()
    }

    /// `out = diffusion·Δu`
    pub fn laplacian(&self, diffusion: f64, u: &[f64], out: &mut [f64]) {
        let n = self.side;
        let rate = diffusion / (self.spacing * self.spacing);
        let beyond = self.beyond();
        let row = |j: usize| &u[j * n..][..n];
        for (j, out) in out.chunks_exact_mut(n).enumerate() {
            let here = row(j);
            let below = if j > 0 { Some(j - 1) } else { beyond.map(|[first, _]| first) };
            let above = if j + 1 < n { Some(j + 1) } else { beyond.map(|[_, last]| last) };
            let [below_weight, above_weight] = [below, above].map(|row| f64::from(row.is_some()));
            let [below, above] = [below, above].map(|other| row(other.unwrap_or(j)));
            let [left, right] = beyond.map_or([0.0; 2], |ends| ends.map(|i| here[i]));
            let vertical = |i: usize| below_weight * below[i] + above_weight * above[i] - 4.0 * here[i];
            out[0] = rate * (left + here[1] + vertical(0));
            for i in 1..n - 1 {
                out[i] = rate * (here[i - 1] + here[i + 1] + vertical(i));
            }
            out[n - 1] = rate * (here[n - 2] + right + vertical(n - 1));
        }
    }
}
