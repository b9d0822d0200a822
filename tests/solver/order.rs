//! The order of convergence that fixed steps show.

use crate::{KRYLOV_METHODS, exact_methods, solve, solver};
use problems::{relative_error, runge_kutta};
use rok::{Basis, Method, Options, Outcome, Path, Pattern, System};

const N: usize = 40;
const T_END: f64 = 0.3;

/// Lorenz-96, with a forcing that may vary in time.
#[derive(Clone, Copy)]
struct Lorenz {
    swing: f64,
    derivatives: bool,
}

fn around(i: usize) -> [usize; 4] {
    [(i + N - 2) % N, (i + N - 1) % N, i, (i + 1) % N]
}

fn partials(y: &[f64], i: usize) -> [f64; 4] {
    let [a, b, _, d] = around(i).map(|j| y[j]);
    [-b, d - a, -1.0, b]
}

impl System for Lorenz {
    fn rhs(&mut self, t: f64, y: &[f64], dydt: &mut [f64]) -> Outcome {
        for (i, dydt) in dydt.iter_mut().enumerate() {
            let [a, b, c, d] = around(i).map(|j| y[j]);
            *dydt = (d - a) * b - c + 8.0 + self.swing * (5.0 * t + i as f64).sin();
        }
        Ok(())
    }

    fn jvp(&mut self, _: f64, y: &[f64], v: &[f64], jv: &mut [f64]) -> Option<Outcome> {
        (0..N).for_each(|i| jv[i] = partials(y, i).iter().zip(around(i)).map(|(partial, j)| partial * v[j]).sum());
        self.derivatives.then_some(Ok(()))
    }

    fn dfdt(&mut self, t: f64, _: &[f64], dfdt: &mut [f64]) -> Option<Outcome> {
        (0..N).for_each(|i| dfdt[i] = 5.0 * self.swing * (5.0 * t + i as f64).cos());
        self.derivatives.then_some(Ok(()))
    }

    fn jacobian(&mut self, _: f64, y: &[f64], values: &mut [f64]) -> Option<Outcome> {
        (0..N).for_each(|i| values[4 * i..][..4].copy_from_slice(&partials(y, i)));
        Some(Ok(()))
    }
}

#[track_caller]
fn assert_order(expected: f64, mut system: Lorenz, configure: impl Fn(&mut Options)) {
    let y0: Vec<f64> = (0..N).map(|i| 2.0 + 3.0 * (1.7 * (i * i) as f64).sin()).collect();
    let exact = runge_kutta(&mut system, &y0, 0.0, T_END, 4000);
    let mut options = None;
    let errors = [40.0, 80.0, 160.0].map(|steps| {
        let mut solver = solver(N, 1e-6, 1e-6, |o| {
            (o.fixed_step, o.autonomous) = (T_END / steps, system.swing == 0.0);
            configure(o);
            options = Some(*o);
        });
        if options.unwrap().path == Path::Exact {
            let (rows, columns): (Vec<_>, Vec<_>) =
                (0..N).flat_map(|i| around(i).map(|j| (i as i32, j as i32))).unzip();
            solver.set_jacobian(Some(Pattern::from_coordinates(N, &rows, &columns, 0).unwrap())).unwrap();
        }
        relative_error(&solve(&mut solver, &mut system, &y0, T_END), &exact)
    });
    for pair in errors.windows(2) {
        let observed = (pair[0] / pair[1]).log2();
        assert!(
            (observed - expected).abs() < 0.25,
            "order {observed:.2} from {errors:?}, swing {}: {options:?}",
            system.swing
        );
    }
}

fn systems() -> impl Iterator<Item = Lorenz> {
    [(0.0, true), (4.0, true), (4.0, false)].into_iter().map(|(swing, derivatives)| Lorenz { swing, derivatives })
}

#[test]
fn every_krylov_method_has_order_4_on_four_vectors() {
    for (method, system) in KRYLOV_METHODS.into_iter().flat_map(|method| systems().map(move |system| (method, system)))
    {
        for (extension, scaling) in [(false, false), (true, false), (false, true), (true, true)] {
            assert_order(4.0, system, |o| {
                (o.method, o.basis, o.extension, o.scaling) = (method, Basis::Fixed(4), extension, scaling)
            });
        }
    }
}

#[test]
fn the_default_basis_keeps_order_4() {
    systems().for_each(|system| assert_order(4.0, system, |_| {}));
}

fn order_of(method: Method) -> f64 {
    match method {
        Method::Ros2 => 2.0,
        Method::Ros3 | Method::Rodas3 | Method::Rodas31 | Method::Rang3 => 3.0,
        _ => 4.0,
    }
}

#[test]
fn every_method_has_its_order_on_the_exact_path() {
    for method in exact_methods() {
        systems()
            .for_each(|system| assert_order(order_of(method), system, |o| (o.method, o.path) = (method, Path::Exact)));
    }
}

#[test]
fn the_methods_below_order_4_keep_theirs_on_a_krylov_basis() {
    for method in exact_methods().filter(|&method| order_of(method) < 4.0) {
        systems().for_each(|system| {
            assert_order(order_of(method), system, |o| (o.method, o.basis) = (method, Basis::Fixed(4)))
        });
    }
}
