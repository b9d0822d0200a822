//! Five-point heat with its Jacobian in compressed rows, from one of its eigenmodes.

use super::stencil::{Edge, Square};
use rok::{Outcome, Pattern, System};
use std::f64::consts::PI;

pub struct Plate(Square);

impl Plate {
    pub fn new(side: usize) -> Self {
        Self(Square { side, edge: Edge::Zero, spacing: 1.0 / (side + 1) as f64 })
    }

    pub fn solution(&self, t: f64) -> Vec<f64> {
        let decay = 8.0 * ((0.5 * PI * self.0.spacing).sin() / self.0.spacing).powi(2);
        self.0.tabulate(1.0, |x, y| (PI * x).sin() * (PI * y).sin() * (-decay * t).exp())
    }

    fn entries(&self) -> impl Iterator<Item = (usize, usize)> + use<> {
        let side = self.0.side;
        (0..side * side).flat_map(move |i| {
            let [below, left] = [(side, i / side), (1, i % side)].map(|(stride, k)| (k > 0).then(|| i - stride));
            let [right, above] =
                [(1, i % side), (side, i / side)].map(|(stride, k)| (k + 1 < side).then_some(i + stride));
            [below, left, Some(i), right, above].into_iter().flatten().map(move |j| (i, j))
        })
    }

    pub fn pattern(&self) -> Pattern {
        let (rows, columns): (Vec<_>, Vec<_>) = self.entries().map(|(i, j)| (i as i32, j as i32)).unzip();
        Pattern::from_coordinates(self.0.side * self.0.side, &rows, &columns, 0).expect("a valid pattern")
    }
}

impl System for Plate {
    fn rhs(&mut self, _: f64, y: &[f64], dydt: &mut [f64]) -> Outcome {
        self.0.laplacian(1.0, y, dydt);
        Ok(())
    }

    fn jacobian(&mut self, _: f64, _: &[f64], values: &mut [f64]) -> Option<Outcome> {
        for (value, (i, j)) in values.iter_mut().zip(self.entries()) {
            *value = if i == j { -4.0 } else { 1.0 } / self.0.spacing.powi(2);
        }
        Some(Ok(()))
    }
}
