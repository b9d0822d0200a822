//! Small stiff problems with known answers.
//!
//! The references of the nonlinear ones are from SciPy 1.17's Radau at rtol 1e-12; those of the linear ones are exact.

use rok::{Outcome, System};

type Rhs = Box<dyn Fn(f64, &[f64], &mut [f64])>;

pub struct Problem {
    pub name: &'static str,
    pub y0: Vec<f64>,
    pub t_end: f64,
    pub reference: Vec<f64>,
    /// The absolute tolerance that suits the problem, as a multiple of the relative one.
    pub atol_ratio: f64,
    /// Whether to give the solver products.
    pub with_jvp: bool,
    pub f: Rhs,
    /// The Jacobian at the last linearisation point.
    columns: Vec<f64>,
}

impl Problem {
    fn new(
        name: &'static str,
        y0: Vec<f64>,
        t_end: f64,
        reference: Vec<f64>,
        atol_ratio: f64,
        f: impl Fn(f64, &[f64], &mut [f64]) + 'static,
    ) -> Self {
        Self { name, y0, t_end, reference, atol_ratio, with_jvp: true, f: Box::new(f), columns: Vec::new() }
    }

    /// The largest error of a component, in units of its tolerance.
    pub fn error_in_tolerances(&self, y: &[f64], rtol: f64) -> f64 {
        assert_eq!(y.len(), self.reference.len());
        let errors = y
            .iter()
            .zip(&self.reference)
            .map(|(y, exact)| (y - exact).abs() / (rtol * (self.atol_ratio + exact.abs())));
        crate::worst(errors)
    }

    /// Each `f` is a polynomial that is at most quadratic in one component, so a wide central difference is exact.
    fn column(&self, t: f64, y: &[f64], j: usize) -> Vec<f64> {
        let width = y[j].abs().max(self.atol_ratio);
        let [ahead, behind] = [width, -width].map(|shift| {
            let (mut shifted, mut f) = (y.to_vec(), vec![0.0; y.len()]);
            shifted[j] += shift;
            (self.f)(t, &shifted, &mut f);
            f
        });
        ahead.iter().zip(behind).map(|(ahead, behind)| (ahead - behind) / (2.0 * width)).collect()
    }
}

impl System for Problem {
    fn rhs(&mut self, t: f64, y: &[f64], dydt: &mut [f64]) -> Outcome {
        (self.f)(t, y, dydt);
        Ok(())
    }

    fn setup(&mut self, t: f64, y: &[f64]) -> Option<Outcome> {
        self.columns = (0..y.len()).flat_map(|j| self.column(t, y, j)).collect();
        Some(Ok(()))
    }

    fn jvp(&mut self, _: f64, _: &[f64], v: &[f64], jv: &mut [f64]) -> Option<Outcome> {
        self.with_jvp.then(|| {
            let n = v.len();
            (0..n).for_each(|i| jv[i] = (0..n).map(|j| self.columns[i + j * n] * v[j]).sum());
            Ok(())
        })
    }

    /// Dense, by columns.
    fn jacobian(&mut self, _: f64, _: &[f64], values: &mut [f64]) -> Option<Outcome> {
        values.copy_from_slice(&self.columns);
        Some(Ok(()))
    }
}

fn robertson_rhs(_: f64, y: &[f64], f: &mut [f64]) {
    let rates = [0.04 * y[0], 1e4 * y[1] * y[2], 3e7 * y[1] * y[1]];
    f.copy_from_slice(&[rates[1] - rates[0], rates[0] - rates[1] - rates[2], rates[2]]);
}

pub fn robertson() -> Problem {
    Problem::new(
        "Robertson",
        vec![1.0, 0.0, 0.0],
        40.0,
        vec![7.15827068719e-01, 9.18553476456e-06, 2.84163745746e-01],
        1e-6,
        robertson_rhs,
    )
}

pub fn long_robertson() -> Problem {
    Problem::new(
        "Robertson to 1e11",
        vec![1.0, 0.0, 0.0],
        1e11,
        vec![2.08334014970e-08, 8.33336077033e-14, 9.99999979167e-01],
        1e-8,
        robertson_rhs,
    )
}

pub fn nonlinear() -> Vec<Problem> {
    vec![robertson(), long_robertson(), hires(), van_der_pol(), oregonator(), brusselator()]
}

pub fn hires() -> Problem {
    let reference = vec![
        7.37131257333e-04,
        1.44248572632e-04,
        5.88872974097e-05,
        1.17565134328e-03,
        2.38635619883e-03,
        6.23896825274e-03,
        2.84999839519e-03,
        2.85000160481e-03,
    ];
    Problem::new("HIRES", vec![1.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0057], 321.8122, reference, 1e-4, |_, y, f| {
        let binding = 280.0 * y[5] * y[7];
        f[0] = -1.71 * y[0] + 0.43 * y[1] + 8.32 * y[2] + 0.0007;
        f[1] = 1.71 * y[0] - 8.75 * y[1];
        f[2] = -10.03 * y[2] + 0.43 * y[3] + 0.035 * y[4];
        f[3] = 8.32 * y[1] + 1.71 * y[2] - 1.12 * y[3];
        f[4] = -1.745 * y[4] + 0.43 * y[5] + 0.43 * y[6];
        f[5] = -binding + 0.69 * y[3] + 1.71 * y[4] - 0.43 * y[5] + 0.69 * y[6];
        f[6] = binding - 1.81 * y[6];
        f[7] = -f[6];
    })
}

fn van_der_pol() -> Problem {
    Problem::new("van der Pol", vec![2.0, -0.66], 2.0, vec![1.70616743754e+00, -8.92810016551e-01], 1.0, |_, y, f| {
        f.copy_from_slice(&[y[1], 1e6 * ((1.0 - y[0] * y[0]) * y[1] - y[0])]);
    })
}

fn oregonator() -> Problem {
    Problem::new(
        "Oregonator",
        vec![1.0, 2.0, 3.0],
        360.0,
        vec![1.00081487032e+00, 1.22817852155e+03, 1.32055494285e+02],
        1e-3,
        |_, y, f| {
            f[0] = 77.27 * (y[1] + y[0] * (1.0 - 8.375e-6 * y[0] - y[1]));
            f[1] = (y[2] - (1.0 + y[0]) * y[1]) / 77.27;
            f[2] = 0.161 * (y[0] - y[2]);
        },
    )
}

fn brusselator() -> Problem {
    let y0 = (1..=20).flat_map(|i| [1.0 + (std::f64::consts::TAU * f64::from(i) / 21.0).sin(), 3.0]).collect();
    let reference = vec![
        8.77653009728e-01,
        3.15470390906e+00,
        7.65892827384e-01,
        3.29554882009e+00,
        6.71247847095e-01,
        3.41364326549e+00,
        5.95855001751e-01,
        3.50583009009e+00,
        5.38646967714e-01,
        3.57345116636e+00,
        4.96938601873e-01,
        3.62040579138e+00,
        4.67672087673e-01,
        3.65144686754e+00,
        4.48132034820e-01,
        3.67104542309e+00,
        4.36247126001e-01,
        3.68277084686e+00,
        4.30660675748e-01,
        3.68901304277e+00,
        4.30711250040e-01,
        3.69088755125e+00,
        4.36405327166e-01,
        3.68821938300e+00,
        4.48416918382e-01,
        3.67955666285e+00,
        4.68113178987e-01,
        3.66221478597e+00,
        4.97569204171e-01,
        3.63240103145e+00,
        5.39488645736e-01,
        3.58552354882e+00,
        5.96889724745e-01,
        3.51683997557e+00,
        6.72380530257e-01,
        3.42260911210e+00,
        7.66922684124e-01,
        3.30177843925e+00,
        8.78294321604e-01,
        3.15785311724e+00,
    ];
    Problem::new("Brusselator", y0, 10.0, reference, 1.0, |_, y, f| {
        let diffusion = |i: usize, edge: f64| {
            21.0 * 21.0 / 50.0
                * (y.get(i.wrapping_sub(2)).unwrap_or(&edge) - 2.0 * y[i] + y.get(i + 2).unwrap_or(&edge))
        };
        for i in (0..40).step_by(2) {
            let (u, v) = (y[i], y[i + 1]);
            f[i] = 1.0 + u * u * v - 4.0 * u + diffusion(i, 1.0);
            f[i + 1] = 3.0 * u - u * u * v + diffusion(i + 1, 3.0);
        }
    })
}

pub fn linear() -> Vec<Problem> {
    vec![spread_spectrum(), heat(), prothero_robinson(), damped_rotation()]
}

/// A Householder reflection, which is its own inverse.
fn reflect(x: &[f64]) -> Vec<f64> {
    let shift = 2.0 * x.iter().sum::<f64>() / x.len() as f64;
    x.iter().map(|x| x - shift).collect()
}

/// Twenty coupled modes with rates from 0.1 to 1e6.
fn spread_spectrum() -> Problem {
    let rate = |i: usize| 0.1 * 1e7f64.powf(i as f64 / 19.0);
    let reference = reflect(&(0..20).map(|i| (-2.0 * rate(i)).exp()).collect::<Vec<_>>());
    Problem::new("spread spectrum", reflect(&[1.0; 20]), 2.0, reference, 1e-2, move |_, y, f| {
        f.copy_from_slice(&reflect(&reflect(y).iter().enumerate().map(|(i, z)| -rate(i) * z).collect::<Vec<_>>()));
    })
}

/// The heat equation on 40 points, with every mode excited.
pub fn heat() -> Problem {
    let angle = |k: i32| std::f64::consts::PI * f64::from(k) / 41.0;
    let amplitude = |k: i32, t: f64| (-t * (82.0 * (angle(k) / 2.0).sin()).powi(2)).exp() / f64::from(k);
    let state = |t: f64| (1..=40).map(|i| (1..=40).map(|k| amplitude(k, t) * angle(k * i).sin()).sum()).collect();
    Problem::new("heat", state(0.0), 0.1, state(0.1), 1e-2, |_, y, f| {
        for i in 0..40usize {
            f[i] = 41.0 * 41.0 * (y.get(i.wrapping_sub(1)).unwrap_or(&0.0) - 2.0 * y[i] + y.get(i + 1).unwrap_or(&0.0));
        }
    })
}

/// Six components drawn to `sin(t + i)` at rates from 1 to 1e5.
fn prothero_robinson() -> Problem {
    let state = |t: f64| (0..6).map(|i| (t + f64::from(i)).sin()).collect();
    Problem::new("Prothero-Robinson", state(0.0), 2.0, state(2.0), 1.0, |t, y, f| {
        (0..6).for_each(|i| f[i] = (t + i as f64).cos() - 10f64.powi(i as i32) * (y[i] - (t + i as f64).sin()));
    })
}

/// Eigenvalues `−1 ± 10i` and `−1e5`.
fn damped_rotation() -> Problem {
    let decay = (-1.0f64).exp();
    let reference = reflect(&[decay * 10f64.cos(), decay * 10f64.sin(), 0.0]);
    Problem::new("damped rotation", reflect(&[1.0, 0.0, 1.0]), 1.0, reference, 1.0, |_, y, f| {
        let z = reflect(y);
        f.copy_from_slice(&reflect(&[-z[0] - 10.0 * z[1], 10.0 * z[0] - z[1], -1e5 * z[2]]));
    })
}
