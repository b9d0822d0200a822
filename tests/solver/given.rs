//! A system written as closures, and the ways in which a user can hand it to a solver.

use crate::solver;
use problems::worst;
use rok::{Failure, Layout, Linearisation, Method, Options, Outcome, Path, Pattern, Solver, System};

/// What the solver gets beside `f`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Given {
    OnlyF,
    Products,
    Jacobian,
    SparseJacobian,
    /// Products, and the diagonal of `I − hγJ` as a preconditioner. It is exact for one unknown, and poor for more.
    Preconditioner,
}

/// One way to run a problem.
#[derive(Clone, Copy, Debug)]
pub struct Way {
    pub given: Given,
    pub method: Method,
    pub path: Path,
}

impl Way {
    /// The solver as it comes, with each kind of derivative, and the Krylov path with only `f` or a preconditioner.
    pub fn defaults() -> Vec<Self> {
        let all = [Given::OnlyF, Given::Products, Given::Jacobian, Given::SparseJacobian];
        let mut ways = Vec::from(all.map(|given| Self { given, method: Method::Auto, path: Path::Auto }));
        ways.push(Self { given: Given::OnlyF, method: Method::Auto, path: Path::Krylov });
        ways.push(Self { given: Given::Preconditioner, method: Method::Auto, path: Path::Krylov });
        ways
    }

    /// The defaults, and every method on each path that takes it.
    pub fn all() -> Vec<Self> {
        let mut ways = Self::defaults();
        for &method in Method::ALL {
            if method != Method::Exp4k {
                ways.push(Self { given: Given::Jacobian, method, path: Path::Exact });
                ways.push(Self { given: Given::Preconditioner, method, path: Path::Krylov });
            }
            if method != Method::Ros4 && method != Method::Rodas4 {
                ways.push(Self { given: Given::Products, method, path: Path::Krylov });
            }
        }
        ways
    }

    pub fn all_but(is_left_out: impl Fn(&Self) -> bool) -> Vec<Self> {
        Self::all().into_iter().filter(|way| !is_left_out(way)).collect()
    }

    pub fn solver(self, n: usize, rtol: f64, atol: f64, configure: impl FnOnce(&mut Options)) -> Solver {
        let mut solver = solver(n, rtol, atol, |o| (o.method, o.path) = (self.method, self.path));
        solver.settings().update(|o| o.preconditioned = self.given == Given::Preconditioner).unwrap();
        solver.settings().update(configure).unwrap();
        let (rows, columns): (Vec<_>, Vec<_>) = (0..n * n).map(|k| ((k / n) as i32, (k % n) as i32)).unzip();
        let pattern = match self.given {
            Given::Jacobian => Some(Pattern::dense(n, Layout::RowMajor).unwrap()),
            Given::SparseJacobian => Some(Pattern::from_coordinates(n, &rows, &columns, 0).unwrap()),
            _ => None,
        };
        solver.set_jacobian(pattern).unwrap();
        solver
    }
}

pub type Function<'a> = &'a dyn Fn(f64, &[f64]) -> Vec<f64>;

pub struct Closures<'a> {
    pub f: Function<'a>,
    /// By rows.
    pub jacobian: Function<'a>,
    pub events: Option<Function<'a>>,
    pub given: Given,
    /// The Jacobian's diagonal, as the preconditioner last saw it.
    pub diagonal: Vec<f64>,
}

impl<'a> Closures<'a> {
    pub fn new(way: Way, f: Function<'a>, jacobian: Function<'a>) -> Self {
        Self { f, jacobian, events: None, given: way.given, diagonal: Vec::new() }
    }
}

impl System for Closures<'_> {
    fn rhs(&mut self, t: f64, y: &[f64], dydt: &mut [f64]) -> Outcome {
        dydt.copy_from_slice(&(self.f)(t, y));
        Ok(())
    }

    fn jvp(&mut self, t: f64, y: &[f64], v: &[f64], jv: &mut [f64]) -> Option<Outcome> {
        if !matches!(self.given, Given::Products | Given::Preconditioner) {
            return None;
        }
        for (jv, row) in jv.iter_mut().zip((self.jacobian)(t, y).chunks(v.len())) {
            *jv = row.iter().zip(v).map(|(entry, v)| entry * v).sum();
        }
        Some(Ok(()))
    }

    fn jacobian(&mut self, t: f64, y: &[f64], values: &mut [f64]) -> Option<Outcome> {
        values.copy_from_slice(&(self.jacobian)(t, y));
        Some(Ok(()))
    }

    fn set_up_preconditioner(&mut self, at: &Linearisation, may_keep_jacobian: bool) -> Option<Result<bool, Failure>> {
        if !may_keep_jacobian {
            self.diagonal = (self.jacobian)(at.t, at.y).into_iter().step_by(at.y.len() + 1).collect();
        }
        Some(Ok(!may_keep_jacobian))
    }

    fn precondition(&mut self, at: &Linearisation, _: f64, r: &[f64], z: &mut [f64]) -> Option<Outcome> {
        (0..r.len()).for_each(|i| z[i] = r[i] / (1.0 - at.h_gamma * self.diagonal[i]));
        Some(Ok(()))
    }

    fn events(&mut self, t: f64, y: &[f64], values: &mut [f64]) -> Option<Outcome> {
        values.copy_from_slice(&self.events?(t, y));
        Some(Ok(()))
    }
}

/// The largest error of the first components, in tolerances. NaN gives infinity.
pub fn tolerances_off(y: &[f64], exact: &[f64], rtol: f64, atol: f64) -> f64 {
    worst(y.iter().zip(exact).map(|(y, exact)| (y - exact) / (atol + rtol * exact.abs())))
}
