//! The choice between the Krylov path and the exact path, at the start of a call.

use super::choice::Freedom;
use super::method_choice::{SystemKind, exact_tableau, krylov_tableau};
use super::storage::Solver;
use crate::base::{Error, Method, Result, cost, incompatible};
use crate::linalg::sparse::Jacobian;
use crate::method::{Tableau, keeps_order_on_a_basis};
use crate::problem::{DEFAULT_MAX_STEPS, Options, Path};
use crate::step::ExactPath;

/// The path on which a call starts, and its method.
#[derive(Clone, Copy)]
pub struct Route {
    pub path: Path,
    pub tableau: &'static Tableau,
}

fn krylov_route(options: &Options) -> Result<Route> {
    if options.needs_stages() {
        let reason = "has budgets and sensitivities only for a network, on the exact path";
        return Err(incompatible(options.method, reason));
    }
    Ok(Route { path: Path::Krylov, tableau: krylov_tableau(options)? })
}

impl Solver {
    pub(super) fn freedom(&self) -> Freedom {
        let options = &self.settings.options;
        let has_matrix = self.jacobian.is_some();
        let has_structure =
            self.formed.given.is_some() && options.path != Path::Krylov && options.method != Method::Exp4k;
        let is_grid = options.is_chemistry && options.preconditioned;
        let forms_matrix =
            !has_matrix && !self.distributed && !is_grid && (has_structure || !options.asks_for_krylov(self.n));
        let needs_lu = options.path == Path::Exact || !keeps_order_on_a_basis(options.method);
        let must_form = forms_matrix && has_structure && !options.preconditioned && needs_lu;
        let needs_basis = options.method == Method::Exp4k || options.preconditioned;
        let chooses = options.path == Path::Auto && !needs_lu && !needs_basis && !options.needs_stages();
        let adapts = chooses && !options.is_chemistry && options.controls_error();
        // Explicit steps are many and short.
        let allows_short_steps = options.min_step == 0.0 && options.max_steps >= DEFAULT_MAX_STEPS;
        let is_default = options.method == Method::Auto && !options.asks_for_krylov(self.n);
        Freedom {
            chooses,
            adapts,
            may_be_explicit: adapts && is_default && !has_matrix && allows_short_steps,
            may_recycle: adapts && is_default,
            may_be_exact: forms_matrix || (has_matrix && (options.path == Path::Auto || options.always_fall_back)),
            forms_matrix,
            must_form,
        }
    }

    /// Chooses the path of a call, and analyses the Jacobian's pattern if that is still to do.
    pub(super) fn choose_route(&mut self) -> Result<Route> {
        let options = &self.settings.options;
        let method = options.method;
        let Some(Jacobian { pattern, .. }) = &self.jacobian else {
            if self.freedom().must_form {
                // The first attempt forms the matrix, and changes the path.
                exact_tableau(method, self.settings.tolerances.rtol(), SystemKind::General)?;
                return krylov_route(&Options { method: Method::Auto, ..*options });
            }
            if options.path == Path::Exact {
                return Err(incompatible(method, "cannot take the exact path without a Jacobian or its structure"));
            }
            return krylov_route(options);
        };
        if options.is_chemistry && options.preconditioned {
            let reason = "cannot precondition chemistry that has a Jacobian matrix: for a grid, give products";
            return Err(incompatible(method, reason));
        }
        let needs_basis = method == Method::Exp4k || options.preconditioned;
        if options.path == Path::Krylov || (options.path == Path::Auto && needs_basis) {
            return krylov_route(options);
        }

        let tableau = exact_tableau(method, self.settings.tolerances.rtol(), SystemKind::of(options))?;
        let either_path_serves =
            options.path == Path::Auto && keeps_order_on_a_basis(method) && !options.needs_stages();
        if either_path_serves && self.exact_is_faster.is_none() {
            match ExactPath::new(pattern, options, cost::krylov_beside_matrix(self.n, pattern.entries())) {
                Ok(exact) => {
                    self.exact = Some(exact);
                    self.exact_is_faster = Some(true);
                }
                Err(Error::Size { .. }) => self.exact_is_faster = Some(false),
                Err(error) => return Err(error),
            }
        }
        if either_path_serves && self.exact_is_faster == Some(false) {
            return krylov_route(options);
        }
        let exact = match &mut self.exact {
            Some(exact) => exact,
            none => none.insert(ExactPath::new(pattern, options, f64::INFINITY)?),
        };
        exact.prepare(pattern, tableau, options)?;
        Ok(Route { path: Path::Exact, tableau })
    }
}
