//! The Krylov path with a preconditioner: good, poor, stale, failing and useless.

use crate::{solve, solver};
use problems::{Random, relative_error, runge_kutta};
use rok::{Error, Failure, Linearisation, Method, Options, Outcome, Stat, Stats, System};

const N: usize = 50;
const T_END: f64 = 0.5;

#[derive(Clone, Copy, Debug, PartialEq)]
enum Kind {
    Exact,
    /// The diagonal alone.
    Diagonal,
    /// Exact at the first set-up, and never changed.
    Stale,
    /// Unrelated to the problem, and different in each call.
    Random,
    Zero,
    /// Exact, but it fails unless its Jacobian is that of the present state.
    Fussy,
    NotANumber,
}

/// `uₜ = νuₓₓ − uₓ − u³ + sin(5t + 3x)`, with zero at both ends.
struct Problem {
    viscosity: f64,
    kind: Kind,
    state_at_setup: Vec<f64>,
    h_gamma: f64,
    random: Random,
}

impl Problem {
    fn new(viscosity: f64, kind: Kind) -> Self {
        Self { viscosity, kind, state_at_setup: Vec::new(), h_gamma: 0.0, random: Random(1) }
    }

    /// The weights of the left neighbour, the point and the right neighbour.
    fn stencil(&self) -> [f64; 3] {
        let (diffusion, wind) = (self.viscosity * (N * N) as f64, N as f64 / 2.0);
        [diffusion + wind, -2.0 * diffusion, diffusion - wind]
    }

    fn transport(&self, v: &[f64], i: usize) -> f64 {
        let [left, centre, right] = self.stencil();
        left * i.checked_sub(1).map_or(0.0, |i| v[i]) + centre * v[i] + right * v.get(i + 1).unwrap_or(&0.0)
    }
}

impl System for Problem {
    fn rhs(&mut self, t: f64, y: &[f64], dydt: &mut [f64]) -> Outcome {
        for i in 0..N {
            dydt[i] = self.transport(y, i) - y[i].powi(3) + (5.0 * t + 3.0 * i as f64 / N as f64).sin();
        }
        Ok(())
    }

    fn jvp(&mut self, _: f64, y: &[f64], v: &[f64], jv: &mut [f64]) -> Option<Outcome> {
        for i in 0..N {
            jv[i] = self.transport(v, i) - 3.0 * y[i] * y[i] * v[i];
        }
        Some(Ok(()))
    }

    fn set_up_preconditioner(&mut self, at: &Linearisation, may_keep_jacobian: bool) -> Option<Result<bool, Failure>> {
        if self.kind == Kind::Stale && self.h_gamma > 0.0 {
            return Some(Ok(false));
        }
        if !may_keep_jacobian {
            self.state_at_setup = at.y.to_vec();
        }
        self.h_gamma = at.h_gamma;
        Some(Ok(!may_keep_jacobian))
    }

    fn precondition(&mut self, at: &Linearisation, _: f64, r: &[f64], z: &mut [f64]) -> Option<Outcome> {
        let [left, centre, right] = self.stencil().map(|weight| -self.h_gamma * weight);
        let mut pivots: Vec<f64> =
            self.state_at_setup.iter().map(|y| 1.0 + centre + 3.0 * self.h_gamma * y * y).collect();
        z.copy_from_slice(r);
        match self.kind {
            Kind::Fussy if self.state_at_setup != at.y => return Some(Err(Failure::Retry)),
            Kind::Diagonal | Kind::Fussy => (0..N).for_each(|i| z[i] /= pivots[i]),
            Kind::Random => (0..N).for_each(|i| z[i] *= self.random.factor(3.0)),
            Kind::Zero => z.fill(0.0),
            Kind::NotANumber => z[3] = f64::NAN,
            Kind::Exact | Kind::Stale => {
                for i in 1..N {
                    pivots[i] -= left * right / pivots[i - 1];
                    z[i] -= left / pivots[i - 1] * z[i - 1];
                }
                for i in (0..N).rev() {
                    z[i] = (z[i] - right * z.get(i + 1).unwrap_or(&0.0)) / pivots[i];
                }
            }
        }
        Some(Ok(()))
    }
}

fn start() -> Vec<f64> {
    (0..N).map(|i| 2.0 * (std::f64::consts::PI * (i + 1) as f64 / (N + 1) as f64).sin()).collect()
}

fn exact(viscosity: f64) -> Vec<f64> {
    runge_kutta(&mut Problem::new(viscosity, Kind::Exact), &start(), 0.0, T_END, 20_000)
}

fn run(viscosity: f64, kind: Kind, tolerance: f64, configure: impl FnOnce(&mut Options)) -> (Vec<f64>, Stats) {
    let mut solver = solver(N, tolerance, tolerance, configure);
    solver.settings().update(|o| o.preconditioned = true).unwrap();
    (solve(&mut solver, &mut Problem::new(viscosity, kind), &start(), T_END), *solver.stats())
}

#[test]
fn any_preconditioner_keeps_order_4() {
    let exact = exact(0.02);
    for kind in [Kind::Exact, Kind::Diagonal, Kind::Stale, Kind::Random] {
        let [coarse, fine] = [160.0, 320.0]
            .map(|steps| relative_error(&run(0.02, kind, 1e-3, |o| o.fixed_step = T_END / steps).0, &exact));
        assert!(((coarse / fine).log2() - 4.0).abs() < 0.3, "{kind:?}: {coarse:e}, {fine:e}");
    }
}

#[test]
fn a_bad_preconditioner_costs_time_but_not_accuracy() {
    let exact = exact(1.0);
    for kind in [Kind::Exact, Kind::Diagonal, Kind::Stale, Kind::Random, Kind::Zero, Kind::Fussy] {
        for (tolerance, method) in
            [(1e-3, Method::Auto), (1e-7, Method::Auto), (1e-5, Method::Rodas4), (1e-5, Method::Rok4e)]
        {
            let (y, _) = run(1.0, kind, tolerance, |o| o.method = method);
            let error = crate::given::tolerances_off(&y, &exact, tolerance, tolerance);
            assert!(error < 10.0, "{kind:?}, {method} at {tolerance:e}: {error} tolerances");
        }
    }
}

#[test]
fn an_exact_solver_takes_one_direction_a_stage_and_an_approximate_one_is_reused() {
    let (_, stats) = run(1.0, Kind::Exact, 1e-6, |_| {});
    assert!(stats[Stat::BasisMax] <= 6, "{stats:?}");
    let (_, stats) = run(1.0, Kind::Diagonal, 1e-8, |_| {});
    assert!(2 * stats[Stat::PreconditionerSetups] < stats[Stat::Steps], "{stats:?}");
}

#[test]
fn a_preconditioner_that_never_works_is_named() {
    let attempt = |method, kind| {
        let mut solver = solver(N, 1e-3, 1e-3, |o| (o.preconditioned, o.method) = (true, method));
        solver.integrate(&mut Problem::new(1.0, kind), &mut 0.0, T_END, &mut start()).unwrap_err()
    };
    assert!(matches!(
        attempt(Method::Auto, Kind::NotANumber),
        Error::NonFinite { source_name: "the preconditioner", .. }
    ));
    assert!(matches!(attempt(Method::Exp4k, Kind::Exact), Error::Incompatible { .. }));
    let missing = solver(1, 1e-3, 1e-3, |o| o.preconditioned = true).integrate(
        &mut |_: f64, y: &[f64], f: &mut [f64]| f[0] = -y[0],
        &mut 0.0,
        1.0,
        &mut [1.0],
    );
    assert!(missing.unwrap_err().to_string().contains("missing preconditioner"));
}
