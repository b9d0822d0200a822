//! Problems on a grid, with one component after another, and one that is not stiff.

use super::Problem;
use super::stencil::{Edge, Square};
use crate::Random;
use std::f64::consts::PI;

/// Two species that diffuse and react: `u′ = D₁Δu + r₁(u, v)` and `v′ = D₂Δv + r₂(u, v)`.
fn diffuse_and_react(
    square: Square,
    diffusion: [f64; 2],
    y: &[f64],
    f: &mut [f64],
    rates: impl Fn(usize, f64, f64) -> [f64; 2],
) {
    let points = square.side * square.side;
    let (u, v) = (&y[..points], &y[points..][..points]);
    let (of_u, of_v) = f[..2 * points].split_at_mut(points);
    square.laplacian(diffusion[0], u, of_u);
    square.laplacian(diffusion[1], v, of_v);
    for i in 0..points {
        let [first, second] = rates(i, u[i], v[i]);
        of_u[i] += first;
        of_v[i] += second;
    }
}

/// Hairer and Wanner's, with a source that starts at the time 1.1.
pub fn brusselator_2d(side: usize) -> Problem {
    let square = Square { side, edge: Edge::Periodic, spacing: 1.0 / side as f64 };
    let u = square.tabulate(0.0, |_, y| 22.0 * y * (1.0 - y).powf(1.5));
    let v = square.tabulate(0.0, |x, _| 27.0 * x * (1.0 - x).powf(1.5));
    let source = square.tabulate(0.0, |x, y| if (x - 0.3).hypot(y - 0.6) <= 0.1 { 5.0 } else { 0.0 });
    let rhs = move |t: f64, y: &[f64], f: &mut [f64]| {
        let is_on = f64::from(t >= 1.1);
        let source = &source[..side * side];
        diffuse_and_react(square, [0.1; 2], y, f, |i, u, v| {
            [1.0 + u * u * v - 4.4 * u + is_on * source[i], 3.4 * u - u * u * v]
        });
    };
    Problem::new("brusselator2d", [u, v].concat(), 11.5, rhs).with_product(move |y, x, out| {
        let (u, v) = y.split_at(side * side);
        diffuse_and_react(square, [0.1; 2], x, out, |i, du, dv| {
            let reaction = u[i] * (2.0 * v[i] * du + u[i] * dv);
            [reaction - 4.4 * du, 3.4 * du - reaction]
        });
    })
}

pub fn gray_scott(side: usize) -> Problem {
    const DIFFUSION: [f64; 2] = [8e-5, 4e-5];
    const FEED: f64 = 0.024;
    const LOSS: f64 = FEED + 0.06;
    let square = Square { side, edge: Edge::Periodic, spacing: 2.5 / side as f64 };
    let bump = |x: f64| if (1.0..=1.5).contains(&x) { (4.0 * PI * x).sin().powi(2) } else { 0.0 };
    let v = square.tabulate(0.0, |x, y| 0.25 * bump(x) * bump(y));
    let u = v.iter().map(|v| 1.0 - 2.0 * v).collect();
    let rhs = move |_: f64, y: &[f64], f: &mut [f64]| {
        diffuse_and_react(square, DIFFUSION, y, f, |_, u, v| [FEED * (1.0 - u) - u * v * v, u * v * v - LOSS * v]);
    };
    let problem = Problem::new("grayscott", [u, v].concat(), 1000.0, rhs).with_product(move |y, x, out| {
        let (u, v) = y.split_at(side * side);
        diffuse_and_react(square, DIFFUSION, x, out, |i, du, dv| {
            let reaction = v[i] * (v[i] * du + 2.0 * u[i] * dv);
            [-FEED * du - reaction, reaction - LOSS * dv]
        });
    });
    Problem { atol_per_rtol: 0.1, ..problem }
}

pub fn cahn_hilliard(side: usize) -> Problem {
    let square = Square { side, edge: Edge::Closed, spacing: 32.0 / side as f64 };
    let y0 = square
        .tabulate(0.5, |x, y| 0.1 + 0.2 * (0.5 * x).cos() * (0.4 * y + 1.0).cos() + 0.1 * (0.3 * x + 0.6 * y).sin());
    let mut potential = vec![0.0; side * side];
    let mut change = potential.clone();
    let rhs = move |_: f64, y: &[f64], f: &mut [f64]| {
        square.laplacian(-1.0, y, &mut potential);
        for (potential, u) in potential.iter_mut().zip(y) {
            *potential += u * u * u - u;
        }
        square.laplacian(1.0, &potential, f);
    };
    Problem::new("cahnhilliard", y0, 50.0, rhs).with_product(move |y, v, out| {
        square.laplacian(-1.0, v, &mut change);
        for ((change, u), v) in change.iter_mut().zip(y).zip(v) {
            *change += (3.0 * u * u - 1.0) * v;
        }
        square.laplacian(1.0, &change, out);
    })
}

/// Brown and Hindmarsh's three prey and three predators: `cₖ′ = DₖΔcₖ + cₖ·(bₖ + Σ aₖⱼcⱼ)`.
pub fn food_web(side: usize) -> Problem {
    const PREY: usize = 3;
    let square = Square { side, edge: Edge::Mirrored, spacing: 1.0 / (side - 1) as f64 };
    let points = side * side;
    let hill = square.tabulate(0.0, |x, y| (16.0 * x * (1.0 - x) * y * (1.0 - y)).powi(2));
    let y0 = (1..=2 * PREY).flat_map(|k| hill.iter().map(move |hill| 10.0 + k as f64 * hill)).collect();
    let births = square.tabulate(0.0, |x, y| 1.0 + x * y);
    let diffuse = move |c: &[f64], out: &mut [f64]| {
        for (k, (c, out)) in c.chunks(points).zip(out.chunks_mut(points)).enumerate() {
            square.laplacian(if k < PREY { 1.0 } else { 0.5 }, c, out);
        }
    };
    // bₖ + Σ aₖⱼcⱼ at a point, where the prey have this birth rate.
    let growth = move |birth: f64, c: &[f64], i: usize| -> [f64; 2 * PREY] {
        let c: [f64; 2 * PREY] = std::array::from_fn(|k| c[k * points + i]);
        let of_prey = birth - 0.5e-6 * c[PREY..].iter().sum::<f64>();
        let of_predators = 1e4 * c[..PREY].iter().sum::<f64>() - birth;
        std::array::from_fn(|k| if k < PREY { of_prey - c[k] } else { of_predators - c[k] })
    };
    let same_births = births.clone();
    let rhs = move |_: f64, y: &[f64], f: &mut [f64]| {
        diffuse(y, f);
        for (i, &birth) in births.iter().enumerate() {
            for (k, growth) in growth(birth, y, i).into_iter().enumerate() {
                f[k * points + i] += y[k * points + i] * growth;
            }
        }
    };
    Problem::new("foodweb", y0, 10.0, rhs).with_product(move |y, v, out| {
        diffuse(v, out);
        for (i, &birth) in same_births.iter().enumerate() {
            let change = growth(0.0, v, i);
            for (k, growth) in growth(birth, y, i).into_iter().enumerate() {
                out[k * points + i] += v[k * points + i] * growth + y[k * points + i] * change[k];
            }
        }
    })
}

pub fn heat_2d(side: usize) -> Problem {
    let square = Square { side, edge: Edge::Zero, spacing: 1.0 / (side + 1) as f64 };
    let source = square.tabulate(1.0, |x, y| 30.0 * (-50.0 * ((x - 0.3).powi(2) + (y - 0.6).powi(2))).exp());
    let inflow: Vec<f64> =
        (1..=side).map(|k| (PI * k as f64 * square.spacing).sin() / square.spacing.powi(2)).collect();
    let rhs = move |t: f64, y: &[f64], f: &mut [f64]| {
        square.laplacian(1.0, y, f);
        let (strength, bottom, left) = ((7.0 * t).sin(), (5.0 * t).sin(), 1.0 - (3.0 * t).cos());
        for (f, source) in f.iter_mut().zip(&source) {
            *f += strength * source;
        }
        for (k, inflow) in inflow.iter().enumerate() {
            f[k] += bottom * inflow;
            f[k * side] += left * inflow;
        }
    };
    Problem::new("heat2d", vec![0.0; side * side], 1.0, rhs)
        .with_product(move |_, v, out| square.laplacian(1.0, v, out))
}

pub fn lorenz_96(n: usize) -> Problem {
    /// Gives `term` the indices `i − 2`, `i − 1`, `i` and `i + 1` on a ring.
    fn around_ring(out: &mut [f64], term: impl Fn([usize; 4]) -> f64) {
        let n = out.len();
        for i in [0, 1, n - 1] {
            out[i] = term([n - 2, n - 1, 0, 1].map(|offset| (i + offset) % n));
        }
        for (i, out) in out[2..n - 1].iter_mut().enumerate() {
            *out = term([i, i + 1, i + 2, i + 3]);
        }
    }
    let mut random = Random(96);
    let y0 = (0..n).map(|_| random.between(-2.0, 6.0)).collect();
    let rhs = |_: f64, y: &[f64], f: &mut [f64]| around_ring(f, |[a, b, i, c]| (y[c] - y[a]) * y[b] - y[i] + 8.0);
    Problem::new("lorenz96", y0, 1.0, rhs).with_product(|y, v, out| {
        around_ring(out, |[a, b, i, c]| (v[c] - v[a]) * y[b] + (y[c] - y[a]) * v[b] - v[i]);
    })
}
