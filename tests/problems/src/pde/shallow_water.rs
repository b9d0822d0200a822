//! Shallow water on the sphere for one day, by the unstaggered Turkel-Zwas scheme on 72 × 36 cell centres.
//!
//! The state is `u`, `v` and the geopotential `gh`. The gravity-wave terms use a stencil that is
//! `p` cells wide in longitude and `q` in latitude, and the terms that balance them are averaged over it.

use super::Pde;
use std::cell::RefCell;
use std::f64::consts::{FRAC_PI_2, PI};

const LONGITUDES: usize = 72;
const LATITUDES: usize = 36;
const CELLS: usize = LONGITUDES * LATITUDES;
const P: usize = 4;
const Q: usize = 1;
const WEIGHT: f64 = 1.0 / 3.0;
const RADIUS: f64 = 6.37e6;
const ROTATION: f64 = 7.292e-5;
const SPACING: f64 = PI / LATITUDES as f64;

/// A field with `P` columns and `Q` rows of halo on each side.
type Field = [[f64; LONGITUDES + 2 * P]; LATITUDES + 2 * Q];
type State = [Field; 3];

pub struct ShallowWater {
    /// Scratch for the state and for a direction.
    halos: RefCell<Box<[State; 2]>>,
}

impl Default for ShallowWater {
    fn default() -> Self {
        Self { halos: RefCell::new(Box::new([[[[0.0; LONGITUDES + 2 * P]; LATITUDES + 2 * Q]; 3]; 2])) }
    }
}

/// The latitude of a row of a [`Field`]. A halo row has that of the row which it copies.
fn latitude(row: usize) -> f64 {
    (row.saturating_sub(Q).min(LATITUDES - 1) as f64 + 0.5) * SPACING - FRAC_PI_2
}

/// A stencil that crosses a pole continues half a turn away, with the winds' sign changed.
fn fill(state: &mut State, values: &[f64]) {
    for (index, (field, values)) in state.iter_mut().zip(values.chunks(CELLS)).enumerate() {
        for (row, line) in field.iter_mut().enumerate() {
            let source = &values[row.saturating_sub(Q).min(LATITUDES - 1) * LONGITUDES..][..LONGITUDES];
            let inner = &mut line[P..P + LONGITUDES];
            inner.copy_from_slice(source);
            if !(Q..Q + LATITUDES).contains(&row) {
                inner.rotate_left(LONGITUDES / 2);
                inner.iter_mut().filter(|_| index < 2).for_each(|wind| *wind = -*wind);
            }
            line.copy_within(LONGITUDES..LONGITUDES + P, 0);
            line.copy_within(P..2 * P, LONGITUDES + P);
        }
    }
}

/// `f(y) = L y + B(y, y)`. This adds `B(a, b)` to `out`, and `L b` too if `linear` is 1.
fn add_terms(a: &State, b: &State, linear: f64, out: &mut [f64]) {
    let ([u, v, h], [bu, bv, bh]) = (a, b);
    let (side, middle, per_two_cells) = (WEIGHT / 2.0, 1.0 - WEIGHT, 1.0 / (2.0 * RADIUS * SPACING));
    let (per_p, per_q) = (1.0 / P as f64, 1.0 / Q as f64);
    let (out_u, rest) = out.split_at_mut(CELLS);
    let (out_v, out_h) = rest.split_at_mut(CELLS);
    for j in Q..Q + LATITUDES {
        let (south, north) = (j - Q, j + Q);
        let [(sin_south, cos_south), (sin, cos), (sin_north, cos_north)] =
            [south, j, north].map(|j| latitude(j).sin_cos());
        // Across a pole the cosine changes sign, as the winds do.
        let fold = |row: usize| if (Q..Q + LATITUDES).contains(&row) { 1.0 } else { -1.0 };
        let (cos_south, cos_north) = (fold(south) * cos_south, fold(north) * cos_north);
        let turning = |sin: f64, cos: f64| (linear * 2.0 * ROTATION * sin, sin / (cos * RADIUS));
        let [at_south, here, at_north] =
            [turning(sin_south, cos_south), turning(sin, cos), turning(sin_north, cos_north)];
        let per_cos = 1.0 / cos;
        let start = (j - Q) * LONGITUDES;
        let [out_u, out_v, out_h] =
            [&mut *out_u, &mut *out_v, &mut *out_h].map(|out| &mut out[start..start + LONGITUDES]);
        for k in 0..LONGITUDES {
            let (i, west, east) = (k + P, k, k + 2 * P);
            let advected =
                |x: &Field| u[j][i] * per_cos * (x[j][i + 1] - x[j][i - 1]) + v[j][i] * (x[j + 1][i] - x[j - 1][i]);
            let turned =
                |(coriolis, metric): (f64, f64), j: usize, i: usize, x: &Field| (coriolis + metric * u[j][i]) * x[j][i];
            let zonal = |j: usize| bu[j][east] - bu[j][west];
            let meridional = |i: usize| bv[north][i] * cos_north - bv[south][i] * cos_south;
            let divergence = per_p * (middle * zonal(j) + side * (zonal(south) + zonal(north)))
                + per_q * (middle * meridional(i) + side * (meridional(west) + meridional(east)));
            out_u[k] += middle * turned(here, j, i, bv)
                + side * (turned(here, j, west, bv) + turned(here, j, east, bv))
                - per_two_cells * (advected(bu) + linear * per_p * per_cos * (bh[j][east] - bh[j][west]));
            out_v[k] -= middle * turned(here, j, i, bu)
                + side * (turned(at_south, south, i, bu) + turned(at_north, north, i, bu))
                + per_two_cells * (advected(bv) + linear * per_q * (bh[north][i] - bh[south][i]));
            out_h[k] -= per_two_cells * (advected(bh) + h[j][i] * per_cos * divergence);
        }
    }
}

impl Pde for ShallowWater {
    fn initial_state(&self) -> Vec<f64> {
        let (wind, mut y) = (20.0, vec![0.0; 3 * CELLS]);
        for cell in 0..CELLS {
            let (sin, cos) = latitude(cell / LONGITUDES + Q).sin_cos();
            let (sin_lon, cos_lon) = (((cell % LONGITUDES) as f64 + 0.5) * SPACING).sin_cos();
            y[cell] = wind * sin_lon * (sin.powi(3) - 3.0 * sin * cos * cos);
            y[CELLS + cell] = wind * sin * sin * cos_lon;
            y[2 * CELLS + cell] = 5.768e4 + 2.0 * ROTATION * RADIUS * wind * sin.powi(3) * cos * sin_lon;
        }
        y
    }

    fn t_end(&self) -> f64 {
        86_400.0
    }

    fn rhs(&self, y: &[f64], f: &mut [f64]) {
        let [state, _] = &mut **self.halos.borrow_mut();
        fill(state, y);
        f.fill(0.0);
        add_terms(state, state, 1.0, f);
    }

    fn jvp(&self, y: &[f64], v: &[f64], jv: &mut [f64]) {
        let [state, direction] = &mut **self.halos.borrow_mut();
        fill(state, y);
        fill(direction, v);
        jv.fill(0.0);
        add_terms(state, direction, 1.0, jv);
        add_terms(direction, state, 0.0, jv);
    }
}
