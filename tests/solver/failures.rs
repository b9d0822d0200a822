//! Each failure has its own error, and leaves the last good state.

use crate::{KRYLOV_METHODS, exact_methods, solve, solver};
use rok::{Basis, Error, Failure, Layout, Method, Options, Outcome, Path, Pattern, Solver, Stat, System};

/// `y' = −y`, one of whose callbacks misbehaves from `t = 0.5` on, a number of times.
struct Flaky {
    callback: &'static str,
    /// `None` writes NaN.
    failure: Option<Failure>,
    times: u32,
}

impl Flaky {
    fn finish(&mut self, callback: &str, t: f64, out: &mut [f64]) -> Outcome {
        if callback != self.callback || t < 0.5 || self.times == 0 {
            return Ok(());
        }
        self.times -= 1;
        out.iter_mut().rev().take(1).for_each(|value| *value = f64::NAN);
        self.failure.map_or(Ok(()), Err)
    }
}

impl System for Flaky {
    fn rhs(&mut self, t: f64, y: &[f64], dydt: &mut [f64]) -> Outcome {
        dydt.copy_from_slice(&[-y[0], -2.0 * y[1]]);
        self.finish("rhs", t, dydt)
    }

    fn setup(&mut self, t: f64, _: &[f64]) -> Option<Outcome> {
        Some(self.finish("setup", t, &mut []))
    }

    fn jvp(&mut self, t: f64, _: &[f64], v: &[f64], jv: &mut [f64]) -> Option<Outcome> {
        jv.copy_from_slice(&[-v[0], -2.0 * v[1]]);
        Some(self.finish("jvp", t, jv))
    }

    fn dfdt(&mut self, t: f64, _: &[f64], dfdt: &mut [f64]) -> Option<Outcome> {
        dfdt.fill(0.0);
        Some(self.finish("dfdt", t, dfdt))
    }

    fn jacobian(&mut self, t: f64, _: &[f64], values: &mut [f64]) -> Option<Outcome> {
        values.copy_from_slice(&[-1.0, -2.0]);
        Some(self.finish("jacobian", t, values))
    }
}

fn with_diagonal_jacobian(n: usize, configure: impl FnOnce(&mut Options)) -> Solver {
    let (mut solver, diagonal) = (solver(n, 1e-7, 1e-9, configure), Vec::from_iter(0..n as i32));
    solver.set_jacobian(Some(Pattern::from_coordinates(n, &diagonal, &diagonal, 0).unwrap())).unwrap();
    solver
}

const CASES: [(&str, Path); 8] = [
    ("rhs", Path::Krylov),
    ("jvp", Path::Krylov),
    ("setup", Path::Krylov),
    ("dfdt", Path::Krylov),
    ("rhs", Path::Exact),
    ("jacobian", Path::Exact),
    ("setup", Path::Exact),
    ("dfdt", Path::Exact),
];

fn flaky_cases() -> impl Iterator<Item = (&'static str, Path, Option<Failure>)> {
    let all = CASES.into_iter().flat_map(|(name, path)| {
        [None, Some(Failure::Retry), Some(Failure::Stop)].map(|failure| (name, path, failure))
    });
    all.filter(|&(name, _, failure)| name != "setup" || failure.is_some())
}

#[test]
fn a_lasting_failure_of_any_callback_ends_the_run_quickly_at_a_good_state() {
    for (callback, path, failure) in flaky_cases() {
        let (mut solver, mut t, mut y) = (with_diagonal_jacobian(2, |o| o.path = path), 0.0, [1.0, 1.0]);
        let mut system = Flaky { callback, failure, times: u32::MAX };
        let error = solver.integrate(&mut system, &mut t, 1.0, &mut y).unwrap_err();
        match failure {
            None => assert!(matches!(error, Error::NonFinite { component: 1, .. }), "{callback}: {error}"),
            Some(_) => assert!(matches!(error, Error::Callback { .. }), "{callback}: {error}"),
        }
        assert!(t > 0.3 && t < 0.7 && (y[0] - (-t).exp()).abs() < 1e-6, "{callback}: {y:?} at {t}");
        assert!(solver.stats()[Stat::RejectedSteps] < 200);
        system.times = 0;
        solver.integrate(&mut system, &mut t, 1.0, &mut y).unwrap();
        assert!((y[1] - (-2f64).exp()).abs() < 1e-6);
    }
}

#[test]
fn a_passing_failure_of_any_callback_is_survived() {
    for (callback, path, failure) in flaky_cases().filter(|case| case.2 != Some(Failure::Stop)) {
        let mut system = Flaky { callback, failure, times: 3 };
        let y = solve(&mut with_diagonal_jacobian(2, |o| o.path = path), &mut system, &[1.0, 1.0], 1.0);
        assert!(system.times == 0 && (y[0] - (-1f64).exp()).abs() < 1e-6, "{callback}: {y:?}");
    }
}

/// `y₁' = y₁²`, which has a pole at `t = 1`, beside a harmless decay.
struct Pole;

impl System for Pole {
    fn rhs(&mut self, _: f64, y: &[f64], dydt: &mut [f64]) -> Outcome {
        dydt.copy_from_slice(&[-y[0], y[1] * y[1]]);
        Ok(())
    }

    fn jacobian(&mut self, _: f64, y: &[f64], values: &mut [f64]) -> Option<Outcome> {
        values.fill(0.0);
        (values[0], values[values.len() - 1]) = (-1.0, 2.0 * y[1]);
        Some(Ok(()))
    }
}

#[test]
fn no_method_steps_across_a_pole_and_the_error_names_the_time_and_the_component() {
    let krylov = KRYLOV_METHODS.into_iter().chain([Method::Rodas3]).map(|method| (method, Path::Krylov, false));
    let exact = exact_methods().flat_map(|method| [false, true].map(|dense| (method, Path::Exact, dense)));
    for (method, path, dense) in krylov.chain(exact) {
        let mut solver = with_diagonal_jacobian(2, |o| (o.method, o.path) = (method, path));
        solver.settings().set_tolerances(1e-4, 1e-1).unwrap();
        if dense {
            solver.set_jacobian(Some(Pattern::dense(2, Layout::RowMajor).unwrap())).unwrap();
        }
        let (mut t, mut y) = (0.0, [0.0, 1.0]);
        let error = solver.integrate(&mut Pole, &mut t, 2.0, &mut y).expect_err(&format!("{method} on {path:?}"));
        assert!(matches!(error, Error::StepTooSmall { component: 1, .. }), "{method} on {path:?}: {error}");
        assert!((t - 1.0).abs() < 0.3 && y[1] > 1e6 && y[1].is_finite(), "{method}: {y:?} at {t}");
        assert!(error.to_string().contains(&format!("t = {t:?}")) && error.to_string().contains("component 1"));
    }
}

#[test]
fn the_step_limit_applies_to_each_call() {
    let (mut solver, mut t, mut y) = (solver(2, 1e-9, 1e-9, |o| o.max_steps = 5), 0.0, [1.0, 0.0]);
    for call in 1..3 {
        let outcome = solver.integrate(&mut Pole, &mut t, 50.0, &mut y);
        assert!(matches!(outcome, Err(Error::TooManySteps { limit: 5, .. })), "{outcome:?}");
        assert_eq!(solver.stats()[Stat::Steps] + solver.stats()[Stat::RejectedSteps], 5 * call);
        assert!((y[0] - (-t).exp()).abs() < 1e-8);
    }
}

#[test]
fn bad_options_are_refused_and_change_nothing() {
    let changes: [fn(&mut Options); 12] = [
        |o| o.basis = Basis::Fixed(3),
        |o| o.basis = Basis::Adaptive { max_dim: 0, residual_tol: 0.0 },
        |o| o.basis = Basis::Adaptive { max_dim: 9, residual_tol: f64::NAN },
        |o| o.fixed_step = -1.0,
        |o| o.initial_step = f64::INFINITY,
        |o| (o.min_step, o.max_step) = (2.0, 1.0),
        |o| o.max_step = f64::NAN,
        |o| o.max_steps = 0,
        |o| o.min_factor = 0.0,
        |o| o.max_factor = 0.5,
        |o| o.safety = f64::NAN,
        |o| o.threads = 0,
    ];
    let mut solver = Solver::new(10).unwrap();
    let before = *solver.settings().options();
    for change in changes {
        assert!(matches!(solver.settings().update(change), Err(Error::Option { .. } | Error::Size { .. })));
        assert_eq!(*solver.settings().options(), before);
    }
    for (rtol, atol) in [(-1e-3, 1.0), (1e-3, -1.0), (f64::NAN, 1.0), (1e-3, f64::INFINITY), (0.0, 0.0), (1.0, 1.0)] {
        assert!(matches!(solver.settings().set_tolerances(rtol, atol), Err(Error::Tolerance { .. })));
    }
}

#[test]
fn bad_arguments_are_refused() {
    assert!(
        matches!(Solver::new(0), Err(Error::Size { .. })) && matches!(Solver::new(usize::MAX), Err(Error::Size { .. }))
    );
    let mut solver = Solver::new(2).unwrap();
    assert!(matches!(solver.integrate(&mut Pole, &mut 0.0, 1.0, &mut [0.0; 3]), Err(Error::Size { .. })));
    assert!(matches!(solver.integrate(&mut Pole, &mut 0.0, f64::NAN, &mut [0.0; 2]), Err(Error::Option { .. })));
    assert_eq!(solver.integrate(&mut Pole, &mut 0.0, 1.0, &mut [0.0, f64::NAN]), Err(Error::State { component: 1 }));
}

#[test]
fn pairings_that_cannot_keep_their_order_are_refused() {
    let refused = |solver: &mut Solver| {
        matches!(solver.integrate(&mut Pole, &mut 0.0, 0.1, &mut [1.0; 2]), Err(Error::Incompatible { .. }))
    };
    for (method, path) in [(Method::Ros4, Path::Krylov), (Method::Rodas4, Path::Krylov), (Method::Exp4k, Path::Exact)] {
        assert!(refused(&mut with_diagonal_jacobian(2, |o| (o.method, o.path) = (method, path))), "{method}");
    }
    assert!(refused(&mut solver(2, 1e-3, 1e-3, |o| o.method = Method::Rodas4)));
    assert!(refused(&mut solver(2, 1e-3, 1e-3, |o| o.path = Path::Exact)));
}
