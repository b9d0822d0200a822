//! Problems on a line, with the components of a point side by side.

use super::Problem;
use std::f64::consts::TAU;

fn inner_points(points: usize) -> impl Iterator<Item = f64> {
    (1..=points).map(move |i| i as f64 / (points + 1) as f64)
}

pub fn brusselator_1d(points: usize) -> Problem {
    let rate = 0.02 * ((points + 1) * (points + 1)) as f64;
    let y0 = inner_points(points).flat_map(|x| [1.0 + (TAU * x).sin(), 3.0]).collect();
    let rhs = move |_: f64, y: &[f64], f: &mut [f64]| {
        const END: &[f64] = &[1.0, 3.0];
        for i in (0..2 * points).step_by(2) {
            let left = if i > 0 { &y[i - 2..i] } else { END };
            let right = y.get(i + 2..i + 4).unwrap_or(END);
            let (u, v) = (y[i], y[i + 1]);
            f[i] = 1.0 + u * u * v - 4.0 * u + rate * (left[0] - 2.0 * u + right[0]);
            f[i + 1] = 3.0 * u - u * u * v + rate * (left[1] - 2.0 * v + right[1]);
        }
    };
    Problem::new("brusselator1d", y0, 10.0, rhs).with_bandwidth(2)
}

/// Medical Akzo Nobel, of the Bari test set: an antibody enters a tumour, and its supply ends at the time 5.
pub fn akzo(points: usize) -> Problem {
    let spacing = 1.0 / points as f64;
    let rhs = move |t: f64, y: &[f64], f: &mut [f64]| {
        let supply = if t <= 5.0 { 2.0 } else { 0.0 };
        for j in 0..points {
            let z = (j + 1) as f64 * spacing - 1.0;
            let drift = z * z * z * (points as f64 / 16.0);
            let diffusion = z * z * z * z * ((points * points) as f64 / 16.0);
            let u = y[2 * j];
            let left = if j > 0 { y[2 * j - 2] } else { supply };
            let right = if j + 1 < points { y[2 * j + 2] } else { u };
            let binding = 100.0 * u * y[2 * j + 1];
            f[2 * j] = drift * (right - left) + diffusion * (left - 2.0 * u + right) - binding;
            f[2 * j + 1] = -binding;
        }
    };
    Problem::new("akzo", [0.0, 1.0].repeat(points), 20.0, rhs).with_bandwidth(2)
}

/// Two fronts that merge.
pub fn burgers(points: usize) -> Problem {
    const VISCOSITY: f64 = 0.01;
    fn solution(t: f64, x: f64) -> f64 {
        let exponents = [0.05 * (x - 0.5 + 4.95 * t), 0.25 * (x - 0.5 + 0.75 * t), 0.5 * (x - 0.375)];
        let [a, b, c] = exponents.map(|exponent| (-exponent / VISCOSITY).exp());
        (0.1 * a + 0.5 * b + c) / (a + b + c)
    }
    let per_spacing = (points + 1) as f64;
    let rhs = move |t: f64, y: &[f64], f: &mut [f64]| {
        on_three_points(solution(t, 0.0), y, solution(t, 1.0), f, |left, u, right| {
            0.25 * per_spacing * (left * left - right * right)
                + VISCOSITY * per_spacing * per_spacing * (left - 2.0 * u + right)
        });
    };
    Problem::new("burgers", inner_points(points).map(|x| solution(0.0, x)).collect(), 1.1, rhs).with_bandwidth(1)
}

pub fn heat_1d(points: usize) -> Problem {
    let rate = ((points + 1) * (points + 1)) as f64;
    let source: Vec<f64> = inner_points(points).map(|x| 10.0 * (-50.0 * (x - 0.3).powi(2)).exp()).collect();
    let rhs = move |t: f64, y: &[f64], f: &mut [f64]| {
        let (first, last) = (1.0 + (5.0 * t).sin(), 2.0 * (3.0 * t).cos());
        on_three_points(first, y, last, f, |left, u, right| rate * (left - 2.0 * u + right));
        let strength = (7.0 * t).sin();
        for (f, source) in f.iter_mut().zip(&source) {
            *f += strength * source;
        }
    };
    Problem::new("heat1d", inner_points(points).map(|x| 1.0 + x).collect(), 2.0, rhs).with_bandwidth(1)
}

/// `fᵢ = stencil(yᵢ₋₁, yᵢ, yᵢ₊₁)`, with these values beyond the ends.
fn on_three_points(first: f64, y: &[f64], last: f64, f: &mut [f64], stencil: impl Fn(f64, f64, f64) -> f64) {
    let n = y.len();
    f[0] = stencil(first, y[0], y[1]);
    for (f, y) in f[1..].iter_mut().zip(y.windows(3)) {
        *f = stencil(y[0], y[1], y[2]);
    }
    f[n - 1] = stencil(y[n - 2], y[n - 1], last);
}
