//! Many uncoupled reactors in one system, whose clustered spectrum takes the orthogonality out of a long basis.

use crate::given::{Given, Way, tolerances_off};
use crate::{solve, solver};
use rok::{Method, Outcome, Path, System};

const T_END: f64 = 1e6;

/// The first species of each reactor at the end. By SciPy 1.17's LSODA at rtol 1e-11, one reactor at a time.
#[rustfmt::skip]
const FIRST_SPECIES: [f64; 50] = [
    2.0314839e-3, 2.0313626e-3, 2.0312816e-3, 2.0312237e-3, 2.0311802e-3, 2.0311464e-3, 2.0311193e-3, 2.0310971e-3,
    2.0310786e-3, 2.0310630e-3, 2.0310496e-3, 2.0310379e-3, 2.0310278e-3, 2.0310188e-3, 2.0310108e-3, 2.0310036e-3,
    2.0309972e-3, 2.0309914e-3, 2.0309861e-3, 2.0309812e-3, 2.0309768e-3, 2.0309727e-3, 2.0309690e-3, 2.0309655e-3,
    2.0309622e-3, 2.0309592e-3, 2.0309564e-3, 2.0309538e-3, 2.0309513e-3, 2.0309490e-3, 2.0309468e-3, 2.0309447e-3,
    2.0309428e-3, 2.0309410e-3, 2.0309392e-3, 2.0309376e-3, 2.0309360e-3, 2.0309345e-3, 2.0309331e-3, 2.0309317e-3,
    2.0309304e-3, 2.0309292e-3, 2.0309280e-3, 2.0309269e-3, 2.0309258e-3, 2.0309247e-3, 2.0309237e-3, 2.0309228e-3,
    2.0309218e-3, 2.0309210e-3,
];

/// Robertson's reactions. In reactor `i`, the rate constants 0.04 and 1e4 are multiplied by `1 + i/4`.
struct Reactors {
    has_products: bool,
}

fn speed(reactor: usize) -> f64 {
    1.0 + reactor as f64 / 4.0
}

fn write_changes(rates: [f64; 3], out: &mut [f64]) {
    out.copy_from_slice(&[rates[1] - rates[0], rates[0] - rates[1] - rates[2], rates[2]]);
}

impl System for Reactors {
    fn rhs(&mut self, _: f64, y: &[f64], dydt: &mut [f64]) -> Outcome {
        for (i, (y, dydt)) in y.chunks(3).zip(dydt.chunks_mut(3)).enumerate() {
            write_changes([0.04 * speed(i) * y[0], 1e4 * speed(i) * y[1] * y[2], 3e7 * y[1] * y[1]], dydt);
        }
        Ok(())
    }

    fn jvp(&mut self, _: f64, y: &[f64], v: &[f64], jv: &mut [f64]) -> Option<Outcome> {
        if !self.has_products {
            return None;
        }
        for (i, jv) in jv.chunks_mut(3).enumerate() {
            let y = &y[3 * i..];
            let v = &v[3 * i..];
            let second = 1e4 * speed(i) * (v[1] * y[2] + y[1] * v[2]);
            write_changes([0.04 * speed(i) * v[0], second, 6e7 * y[1] * v[1]], jv);
        }
        Some(Ok(()))
    }
}

#[track_caller]
fn assert_within_10_tolerances(reactors: usize, rtol: f64, method: Method, path: Path) {
    let atol = 1e-4 * rtol;
    for has_products in [false, true] {
        let mut solver = solver(3 * reactors, rtol, atol, |o| (o.method, o.path) = (method, path));
        let y = solve(&mut solver, &mut Reactors { has_products }, &[1.0, 0.0, 0.0].repeat(reactors), T_END);
        let first_species: Vec<f64> = y.into_iter().step_by(3).collect();
        let error = tolerances_off(&first_species, &FIRST_SPECIES, rtol, atol);
        assert!(
            error <= 10.0,
            "{method}, {reactors} reactors at {rtol:e}, products: {has_products}: {error:.1} tolerances"
        );
    }
}

#[test]
fn forty_reactors_at_each_tolerance() {
    for rtol in [1e-4, 1e-5, 1e-6, 1e-7] {
        assert_within_10_tolerances(40, rtol, Method::Auto, Path::Auto);
    }
}

#[test]
fn from_22_to_50_reactors() {
    for reactors in (22..=50).step_by(4) {
        assert_within_10_tolerances(reactors, 1e-5, Method::Auto, Path::Auto);
    }
}

#[test]
fn forty_reactors_by_each_method_on_a_basis() {
    for way in Way::all().into_iter().filter(|way| (way.given, way.path) == (Given::Products, Path::Krylov)) {
        assert_within_10_tolerances(40, 1e-5, way.method, way.path);
    }
}

/// With an offset, `rtol` makes the tolerance far larger than the radical, and no sign shows that it has overshot.
#[test]
fn a_radical_far_below_its_tolerance_does_not_run_away_in_a_state_with_an_offset() {
    for (offset, rtol) in [1.0, 3.0, 10.0].into_iter().flat_map(|offset| [1e-2, 3e-3, 5e-4].map(|rtol| (offset, rtol)))
    {
        let mut shifted = |t: f64, y: &[f64], dydt: &mut [f64]| {
            let y: Vec<f64> = y.iter().map(|y| y - offset).collect();
            Reactors { has_products: false }.rhs(t, &y, dydt).unwrap();
        };
        for reactors in [2, 9, 23, 50] {
            let y0 = [offset + 1.0, offset, offset].repeat(reactors);
            let y = solve(&mut solver(y0.len(), rtol, 1e-8, |_| {}), &mut shifted, &y0, T_END);
            for (y, exact) in y.iter().step_by(3).zip(FIRST_SPECIES) {
                let error = (y - offset - exact).abs() / (rtol * offset);
                assert!(error < 10.0, "{y} with {reactors} reactors at the offset {offset}, rtol {rtol}");
            }
        }
    }
}
