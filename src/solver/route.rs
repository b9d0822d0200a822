//! The choice between the Krylov path and the exact path.

use super::api::Solver;
use super::method_choice::{exact_tableau, krylov_tableau};
use crate::base::{Error, Method, Result, incompatible};
use crate::linalg::sparse::{Jacobian, Pattern};
use crate::method::{Tableau, keeps_order_on_a_basis};
use crate::problem::{Options, Path};
use crate::step::ExactPath;

/// A stiff Krylov step takes about this many vectors, and the path about three times the steps.
const KRYLOV_VECTORS: usize = 40 * 3;

/// Up to this size the `2n` evaluations and the dense LU of a Jacobian by differences cost less than those vectors.
pub const DIFFERENCES_AT_ONCE: usize = 64;
/// Up to this size they still cost less than a Krylov path that has stalled.
const DIFFERENCES_AT_A_STALL: usize = 512;

/// The multiplications in an LU beyond which the Krylov path is expected to be faster.
/// Each vector costs a product, and about ten multiplications per unknown to orthogonalise.
fn break_even(pattern: &Pattern) -> usize {
    KRYLOV_VECTORS * (pattern.entries() + 10 * pattern.n)
}

impl Solver {
    /// Whether a call may take the exact path with difference quotients, if the system has no products.
    pub(super) fn may_take_differences(&self) -> bool {
        let is_small = !self.distributed && self.n <= DIFFERENCES_AT_A_STALL;
        is_small && self.jacobian.is_none() && !self.settings.options.asks_for_krylov(self.n)
    }

    /// Settles the path of a call, analysing the Jacobian's pattern if that is still to do.
    pub(super) fn route(&mut self) -> Result<(Path, &'static Tableau)> {
        let options = &self.settings.options;
        let method = options.method;
        let on_krylov = || match options.needs_stages() {
            true => Err(incompatible(method, "has budgets and sensitivities only for a network, on the exact path")),
            false => krylov_tableau(options, self.n as f64).map(|tableau| (Path::Krylov, tableau)),
        };
        let Some(Jacobian { pattern, .. }) = &self.jacobian else {
            let refusal = incompatible(method, "cannot take the exact path without a Jacobian");
            return if options.path == Path::Exact { Err(refusal) } else { on_krylov() };
        };
        if options.is_chemistry && options.preconditioned {
            return Err(incompatible(
                method,
                "cannot precondition chemistry that has a Jacobian matrix: for a grid, give products",
            ));
        }
        if options.path == Path::Krylov
            || (options.path == Path::Auto && (method == Method::Exp4k || options.preconditioned))
        {
            return on_krylov();
        }
        let tableau = exact_tableau(method, self.settings.tolerances.rtol(), options.is_chemistry)?;
        if options.path == Path::Auto && keeps_order_on_a_basis(method) && !options.needs_stages() {
            if self.exact_is_faster.is_none() {
                match ExactPath::new(pattern, break_even(pattern)) {
                    Ok(exact) => (self.exact, self.exact_is_faster) = (Some(exact), Some(true)),
                    Err(Error::Size { .. }) => self.exact_is_faster = Some(false),
                    Err(error) => return Err(error),
                }
            }
            if self.exact_is_faster == Some(false) {
                return on_krylov();
            }
        }
        prepare_exact(&mut self.exact, pattern, tableau, options)?;
        Ok((Path::Exact, tableau))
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
