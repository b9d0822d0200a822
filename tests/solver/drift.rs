//! Systems on which thousands of steps each err a little, and all in the same way. Their solutions have closed forms.

use crate::{solve, solver};

#[track_caller]
fn assert_within_10(value: f64, exact: f64, rtol: f64) {
    assert!((value - exact).abs() <= 10.0 * rtol * exact.abs(), "{value} for {exact} at rtol {rtol:e}");
}

#[test]
fn a_stiff_direction_that_turns() {
    for (stiffness, rtol) in [(1e7, 1e-4), (1e8, 1e-3), (1e10, 1e-3)] {
        let mut turning = |t: f64, y: &[f64], dydt: &mut [f64]| {
            let (sin, cos) = t.sin_cos();
            let pull = stiffness * (cos * y[0] + sin * y[1]);
            dydt.copy_from_slice(&[-cos * pull - y[1], -sin * pull + y[0]]);
        };
        let y = solve(&mut solver(2, rtol, 1e-3 * rtol, |_| {}), &mut turning, &[0.0, 1.0], 5.0);
        assert_within_10(y[0], -5f64.sin(), rtol);
    }
}

/// The flux is `cos t`, up to terms in the reciprocal of the stiffness.
#[test]
fn a_slow_component_that_follows_the_square_of_a_fast_flux() {
    for stiffness in [1e4, 1e5] {
        let mut heating = |t: f64, y: &[f64], dydt: &mut [f64]| {
            let flux = stiffness * (1.0 + t.sin() - y[0]);
            dydt.copy_from_slice(&[flux, flux * flux - y[1]]);
        };
        let y = solve(&mut solver(2, 1e-2, 1e-5, |_| {}), &mut heating, &[1.0, 0.0], 10.0);
        assert_within_10(y[1], 0.5 + (20f64.cos() + 2.0 * 20f64.sin()) / 10.0 - 0.6 * (-10f64).exp(), 1e-2);
    }
}
