//! The choice between the Krylov path and the exact path, at the start of a call.

use super::method_choice::{exact_tableau, krylov_tableau};
use super::storage::Solver;
use crate::base::{Error, Method, Result, incompatible};
use crate::linalg::sparse::{Jacobian, Pattern};
use crate::method::{Tableau, keeps_order_on_a_basis};
use crate::problem::{Options, Path};
use crate::step::ExactPath;

/// A stiff Krylov step takes about 40 vectors, and the path about three times the steps of the exact one.
const KRYLOV_VECTORS: usize = 40 * 3;

/// Up to this size the `2n` evaluations and the dense LU of a Jacobian by differences cost less than those vectors.
pub const DIFFERENCES_AT_ONCE: usize = 64;
/// Up to this size they still cost less than a Krylov path that has stalled.
const DIFFERENCES_AT_A_STALL: usize = 512;

/// The path on which a call starts, and its method.
#[derive(Clone, Copy)]
pub struct Route {
    pub path: Path,
    pub tableau: &'static Tableau,
}

/// The multiplications in an LU beyond which the Krylov path is expected to be faster.
/// Each vector costs a product, and about ten multiplications per unknown to orthogonalise.
fn break_even(pattern: &Pattern) -> usize {
    KRYLOV_VECTORS * (pattern.entries() + 10 * pattern.n)
}

fn krylov_route(options: &Options, n: usize) -> Result<Route> {
    if options.needs_stages() {
        let reason = "has budgets and sensitivities only for a network, on the exact path";
        return Err(incompatible(options.method, reason));
    }
    Ok(Route { path: Path::Krylov, tableau: krylov_tableau(options, n as f64)? })
}

impl Solver {
    /// Whether a call may take the exact path with a matrix that rok forms, from `f` or from products.
    pub(super) fn may_take_differences(&self) -> bool {
        let is_small = !self.distributed && self.n <= DIFFERENCES_AT_A_STALL;
        let is_grid = self.settings.options.is_chemistry && self.settings.options.preconditioned;
        is_small && self.jacobian.is_none() && !is_grid && !self.settings.options.asks_for_krylov(self.n)
    }

    /// Chooses the path of a call, and analyses the Jacobian's pattern if that is still to do.
    pub(super) fn choose_route(&mut self) -> Result<Route> {
        let options = &self.settings.options;
        let method = options.method;
        let Some(Jacobian { pattern, .. }) = &self.jacobian else {
            if options.path == Path::Exact {
                return Err(incompatible(method, "cannot take the exact path without a Jacobian"));
            }
            return krylov_route(options, self.n);
        };
        if options.is_chemistry && options.preconditioned {
            let reason = "cannot precondition chemistry that has a Jacobian matrix: for a grid, give products";
            return Err(incompatible(method, reason));
        }
        let needs_basis = method == Method::Exp4k || options.preconditioned;
        if options.path == Path::Krylov || (options.path == Path::Auto && needs_basis) {
            return krylov_route(options, self.n);
        }

        let tableau = exact_tableau(method, self.settings.tolerances.rtol(), options.is_chemistry)?;
        let either_path_serves =
            options.path == Path::Auto && keeps_order_on_a_basis(method) && !options.needs_stages();
        if either_path_serves && self.exact_is_faster.is_none() {
            match ExactPath::new(pattern, break_even(pattern)) {
                Ok(exact) => {
                    self.exact = Some(exact);
                    self.exact_is_faster = Some(true);
                }
                Err(Error::Size { .. }) => self.exact_is_faster = Some(false),
                Err(error) => return Err(error),
            }
        }
        if either_path_serves && self.exact_is_faster == Some(false) {
            return krylov_route(options, self.n);
        }
        prepare_exact(&mut self.exact, pattern, tableau, options)?;
        Ok(Route { path: Path::Exact, tableau })
    }
}

pub fn prepare_exact(
    exact: &mut Option<ExactPath>,
    pattern: &Pattern,
    tableau: &Tableau,
    options: &Options,
) -> Result<()> {
    let exact = match exact {
        Some(exact) => exact,
        None => exact.insert(ExactPath::new(pattern, usize::MAX)?),
    };
    exact.prepare(pattern, tableau, options)
}
