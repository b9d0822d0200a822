//! Which method runs: the defaults, and the methods that each path can take.

use crate::base::{Method, Result, incompatible};
use crate::method::{Tableau, keeps_order_on_a_basis, tableau_of};
use crate::problem::Options;

/// Above this tolerance, order 4 saves too few steps to pay for its stages.
const LOOSE_RTOL: f64 = 4e-3;

/// What is known of a system at one point.
#[derive(Clone, Copy, Default)]
pub struct Traits {
    pub is_autonomous: bool,
    pub is_symmetric: bool,
    /// Beside its vectors, the work on the small matrices does not count.
    pub is_large: bool,
    /// Its stiff modes are few and far from the others. Only a stiffly accurate method then keeps its order.
    pub has_isolated_stiffness: bool,
}

/// ROK4s is the default, because a stiffly accurate method follows a driven stiff component, and leaves it on the right
/// side of a kink. In a large autonomous system EXP4K is more accurate for its work, but its small problem costs
/// `O(m³)`. A symmetric system has a long basis, so it takes ROK4E, which makes the fewest passes over it.
fn krylov_default(options: &Options, traits: Traits) -> Method {
    if options.preconditioned {
        Method::Rok4s
    } else if options.is_chemistry {
        Method::Rodas3
    } else if traits.is_large && traits.is_autonomous && !traits.has_isolated_stiffness {
        if traits.is_symmetric { Method::Rok4e } else { Method::Exp4k }
    } else if options.record_residuals {
        // Residuals are read beside the stability analysis, which takes the paper's method.
        Method::Rok4a
    } else {
        Method::Rok4s
    }
}

#[derive(Clone, Copy, PartialEq)]
pub enum SystemKind {
    General,
    Chemistry,
    ChemistryWithRateCallback,
}

impl SystemKind {
    pub fn of(options: &Options) -> Self {
        match (options.is_chemistry, options.has_rate_callback) {
            (false, _) => Self::General,
            (true, false) => Self::Chemistry,
            (true, true) => Self::ChemistryWithRateCallback,
        }
    }
}

/// At the tolerances of chemistry, Rodas4 is a tenth faster than ROK4s for the same error. Rodas3 evaluates `f` only at the
/// two ends of a step, so its estimate is poor where the rates jump or bend.
fn exact_default(rtol: f64, kind: SystemKind) -> Method {
    match kind {
        SystemKind::General | SystemKind::Chemistry if rtol > LOOSE_RTOL => Method::Rodas3,
        SystemKind::General => Method::Rok4s,
        _ => Method::Rodas4,
    }
}

fn tableau_or(method: Method, default: Method) -> &'static Tableau {
    tableau_of(method).or(tableau_of(default)).expect("a default is a real method")
}

pub fn default_on_a_basis(options: &Options, traits: Traits) -> &'static Tableau {
    tableau_or(Method::Auto, krylov_default(options, traits))
}

/// The tableau with which the Krylov path starts.
pub fn krylov_tableau(options: &Options) -> Result<&'static Tableau> {
    if options.preconditioned && options.method == Method::Exp4k {
        return Err(incompatible(options.method, "solves no linear system, so it takes no preconditioner"));
    }
    if !keeps_order_on_a_basis(options.method) && !options.preconditioned {
        let reason = "would fall to order 3 on a Krylov basis: give a Jacobian and use the exact path";
        return Err(incompatible(options.method, reason));
    }
    Ok(tableau_or(options.method, krylov_default(options, Traits::default())))
}

/// The tableau that the stability analysis takes for `method`. The default there is the paper's.
pub fn analysed_tableau(method: Method) -> Result<&'static Tableau> {
    let method = if method == Method::Auto { Method::Rok4a } else { method };
    krylov_tableau(&Options { method, ..Options::for_size(1) })
}

/// The tableau on the exact path, if an LU can evaluate the method's `φ`.
pub fn exact_tableau(method: Method, rtol: f64, kind: SystemKind) -> Result<&'static Tableau> {
    if method == Method::Exp4k {
        return Err(incompatible(method, "needs a matrix exponential, which only the Krylov path has"));
    }
    Ok(tableau_or(method, exact_default(rtol, kind)))
}
