//! Chemistry coupled to transport: a column of CBM-IV, and the two-species diurnal problem.

use crate::chemistry::FiveDays;
use rok::ndarray::Array2;
use rok::{Failure, Grid, Layout, Linearisation, Outcome, System};

pub const LAYERS: usize = 64;
pub const SPECIES: usize = 32;
/// In cm.
const THICKNESS: f64 = 5e3;
const MIXING_HEIGHT: f64 = 1.5e5;

/// Vertical diffusion, with emission into the lowest layer and deposition out of it. The species are fastest.
/// The state may hold several columns.
pub struct Column {
    /// The rate of exchange between each layer and the one above, in 1/s.
    pub exchange: [f64; LAYERS],
    emission: [f64; SPECIES],
    pub deposition: [f64; SPECIES],
}

impl Column {
    pub fn new(chemistry: &FiveDays) -> Self {
        let exchange = std::array::from_fn(|layer| {
            let height = ((layer + 1) as f64 * THICKNESS / MIXING_HEIGHT).min(1.0);
            let diffusivity = 1e4 + 3.4e6 * height * (1.0 - height).powi(2);
            if layer + 1 == LAYERS { 0.0 } else { diffusivity / (THICKNESS * THICKNESS) }
        });
        let (mut emission, mut deposition) = ([0.0; SPECIES], [0.0; SPECIES]);
        for (name, flux) in [("NO", 4e11), ("NO2", 4e10), ("CO", 2e12), ("PAR", 1e12), ("OLE", 5e10), ("ISOP", 1e11)] {
            emission[chemistry.index(name)] = flux / THICKNESS;
        }
        for (name, speed) in [("O3", 0.4), ("NO2", 0.2), ("HNO3", 2.0), ("H2O2", 1.0), ("PAN", 0.2)] {
            deposition[chemistry.index(name)] = speed / THICKNESS;
        }
        Self { exchange, emission, deposition }
    }

    /// Polluted air that thins with height.
    pub fn initial_state(chemistry: &FiveDays) -> Vec<f64> {
        (0..LAYERS).flat_map(|layer| chemistry.y0.iter().map(move |y| y * (-(layer as f64) / 24.0).exp())).collect()
    }

    pub fn grid(chemistry: &FiveDays, columns: usize) -> Grid {
        Grid::new(&chemistry.network, columns * LAYERS, Layout::RowMajor).expect("a valid grid")
    }

    /// Gives every layer the rates of the time `t`.
    pub fn set_rates(grid: &mut Grid, columns: usize, chemistry: &mut FiveDays, t: f64) {
        let (constants, fixed) = chemistry.rates_at(t);
        let [constants, fixed] =
            [constants, fixed].map(|row| Array2::from_shape_fn((columns * LAYERS, row.len()), |(_, i)| row[i]));
        grid.set_rates(constants.view(), fixed.view()).expect("valid rates");
    }

    fn linear_part(&self, v: &[f64], out: &mut [f64]) {
        for (layer, out) in out.chunks_exact_mut(SPECIES).enumerate() {
            let at = |layer: usize| &v[layer * SPECIES..][..SPECIES];
            let (below, here, above) = (at(layer.saturating_sub(1)), at(layer), at((layer + 1).min(LAYERS - 1)));
            let (down, up) = (self.exchange[layer.saturating_sub(1)], self.exchange[layer]);
            for i in 0..SPECIES {
                out[i] = down * (below[i] - here[i]) + up * (above[i] - here[i]);
            }
        }
        for i in 0..SPECIES {
            out[i] -= self.deposition[i] * v[i];
        }
    }
}

impl System for Column {
    fn rhs(&mut self, _: f64, y: &[f64], dydt: &mut [f64]) -> Outcome {
        for (y, dydt) in y.chunks(LAYERS * SPECIES).zip(dydt.chunks_mut(LAYERS * SPECIES)) {
            self.linear_part(y, dydt);
            for (dydt, emission) in dydt.iter_mut().zip(self.emission) {
                *dydt += emission;
            }
        }
        Ok(())
    }

    fn jvp(&mut self, _: f64, _: &[f64], v: &[f64], jv: &mut [f64]) -> Option<Outcome> {
        for (v, jv) in v.chunks(LAYERS * SPECIES).zip(jv.chunks_mut(LAYERS * SPECIES)) {
            self.linear_part(v, jv);
        }
        Some(Ok(()))
    }
}

/// Atomic oxygen and ozone in a vertical slice of the stratosphere, for a day from sunrise (Byrne and Hindmarsh, 1987).
/// The state has all of the first species, and then the second. The preconditioner is the chemistry of each point.
pub struct Diurnal {
    side: usize,
    /// The rates of exchange with the row below and the row above, and with the points to the left and the right.
    vertical: Vec<(f64, f64)>,
    horizontal: (f64, f64),
    /// The state and the photolysis rate of the blocks, and their inverses.
    saved: (Vec<f64>, f64),
    inverses: [Vec<f64>; 4],
}

const OXYGEN: f64 = 3.7e16;
const RECOMBINATION: f64 = 1.63e-16 * OXYGEN;
const DESTRUCTION: f64 = 4.66e-16;

/// The photolysis rates of oxygen and of ozone.
fn photolysis(t: f64) -> (f64, f64) {
    let sine = (std::f64::consts::PI * t / 43_200.0).sin();
    if sine > 0.0 { ((-22.62 / sine).exp(), (-7.601 / sine).exp()) } else { (0.0, 0.0) }
}

impl Diurnal {
    pub const T_END: f64 = 86_400.0;

    pub fn new(side: usize) -> Self {
        let spacing = 20.0 / (side - 1) as f64;
        let exchange = |row: f64| 1e-8 * ((30.0 + row * spacing) / 5.0).exp() / (spacing * spacing);
        let (diffusion, drift) = (4e-6 / (spacing * spacing), 1e-3 / (2.0 * spacing));
        Self {
            side,
            vertical: (0..side).map(|row| (exchange(row as f64 - 0.5), exchange(row as f64 + 0.5))).collect(),
            horizontal: (diffusion - drift, diffusion + drift),
            saved: (vec![0.0; 2 * side * side], 0.0),
            inverses: std::array::from_fn(|_| vec![0.0; side * side]),
        }
    }

    pub fn initial_state(&self) -> Vec<f64> {
        let bump = |i: usize| {
            let square = (2.0 * i as f64 / (self.side - 1) as f64 - 1.0).powi(2);
            1.0 - square + 0.5 * square * square
        };
        let points = self.side * self.side;
        (0..2 * points).map(|k| [1e6, 1e12][k / points] * bump(k % self.side) * bump(k % points / self.side)).collect()
    }

    /// The edges are mirrors.
    fn transport(&self, v: &[f64], out: &mut [f64]) {
        let (n, (left, right)) = (self.side, self.horizontal);
        for (field, out) in v.chunks_exact(n * n).zip(out.chunks_exact_mut(n * n)) {
            for (j, out) in out.chunks_exact_mut(n).enumerate() {
                let row = |j: usize| &field[j * n..][..n];
                let (below, here, above) = (row(j.abs_diff(1)), row(j), row(if j + 1 == n { n - 2 } else { j + 1 }));
                let (down, up) = self.vertical[j];
                let mut point = |i: usize, west: f64, east: f64| {
                    let c = here[i];
                    out[i] = down * (below[i] - c) + up * (above[i] - c) + left * (west - c) + right * (east - c);
                };
                point(0, here[1], here[1]);
                for i in 1..n - 1 {
                    point(i, here[i - 1], here[i + 1]);
                }
                point(n - 1, here[n - 2], here[n - 2]);
            }
        }
    }
}

fn halves(values: &[f64]) -> (&[f64], &[f64]) {
    let points = values.len() / 2;
    (&values[..points], &values[points..2 * points])
}

impl System for Diurnal {
    fn rhs(&mut self, t: f64, y: &[f64], dydt: &mut [f64]) -> Outcome {
        self.transport(y, dydt);
        let ((of_oxygen, of_ozone), (atoms, ozone)) = (photolysis(t), halves(y));
        let (first, second) = dydt.split_at_mut(atoms.len());
        for (k, (first, second)) in first.iter_mut().zip(second).enumerate() {
            let (exchange, loss) = (RECOMBINATION * atoms[k] - of_ozone * ozone[k], DESTRUCTION * atoms[k] * ozone[k]);
            *first += 2.0 * of_oxygen * OXYGEN - exchange - loss;
            *second += exchange - loss;
        }
        Ok(())
    }

    fn jvp(&mut self, t: f64, y: &[f64], v: &[f64], jv: &mut [f64]) -> Option<Outcome> {
        self.transport(v, jv);
        let (of_ozone, (atoms, ozone), (v_atoms, v_ozone)) = (photolysis(t).1, halves(y), halves(&v[..y.len()]));
        let (first, second) = jv.split_at_mut(atoms.len());
        for (k, (first, second)) in first.iter_mut().zip(second).enumerate() {
            let exchange = RECOMBINATION * v_atoms[k] - of_ozone * v_ozone[k];
            let loss = DESTRUCTION * (v_atoms[k] * ozone[k] + atoms[k] * v_ozone[k]);
            *first -= exchange + loss;
            *second += exchange - loss;
        }
        Some(Ok(()))
    }

    fn set_up_preconditioner(&mut self, at: &Linearisation, may_keep_jacobian: bool) -> Option<Result<bool, Failure>> {
        if !may_keep_jacobian {
            self.saved.0.copy_from_slice(at.y);
            self.saved.1 = photolysis(at.t).1;
        }
        let ((atoms, ozone), of_ozone, h_gamma) = (halves(&self.saved.0), self.saved.1, at.h_gamma);
        for j in 0..self.side {
            let row = j * self.side..(j + 1) * self.side;
            let [a, b, c, d] = self.inverses.each_mut().map(|entries| &mut entries[row.clone()]);
            for (i, (atoms, ozone)) in atoms[row.clone()].iter().zip(&ozone[row.clone()]).enumerate() {
                let (by_atoms, by_ozone) = (DESTRUCTION * ozone, DESTRUCTION * atoms);
                let first = [1.0 + h_gamma * (RECOMBINATION + by_atoms), h_gamma * (by_ozone - of_ozone)];
                let second = [h_gamma * (by_atoms - RECOMBINATION), 1.0 + h_gamma * (of_ozone + by_ozone)];
                let scale = 1.0 / (first[0] * second[1] - first[1] * second[0]);
                (a[i], b[i], c[i], d[i]) = (scale * second[1], -scale * first[1], -scale * second[0], scale * first[0]);
            }
        }
        Some(Ok(!may_keep_jacobian))
    }

    fn precondition(&mut self, _: &Linearisation, _: f64, r: &[f64], z: &mut [f64]) -> Option<Outcome> {
        let (atoms, ozone) = halves(r);
        let [a, b, c, d] = self.inverses.each_ref().map(|entries| &entries[..atoms.len()]);
        let (first, second) = z.split_at_mut(atoms.len());
        for (k, (first, second)) in first.iter_mut().zip(second).enumerate() {
            *first = a[k] * atoms[k] + b[k] * ozone[k];
            *second = c[k] * atoms[k] + d[k] * ozone[k];
        }
        Some(Ok(()))
    }
}
