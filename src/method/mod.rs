//! The methods: their names, their tableaus and the checks of their order.

mod coefficients;
#[cfg(test)]
mod order_conditions;
mod tableau;

pub use tableau::{MAX_STAGES, Phi, Tableau, Weights};

/// Above this tolerance, order 4 saves too few steps to pay for its stages.
const LOOSE_RTOL: f64 = 4e-3;

/// A time-stepping method.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Method {
    /// On the exact path Rodas4, or Rodas3 if `rtol` is above 4e-3.
    /// On the Krylov path ROK4a, but Rodas3 for a network or a KPP model, ROK4E if symmetric and
    /// autonomous, and EXP4K above 4096 unknowns if not symmetric.
    #[default]
    Auto,
    /// Rosenbrock-Krylov, order 4, 4 stages, L-stable.
    Rok4a,
    /// Rosenbrock-Krylov, order 4, 6 stages, stiffly accurate.
    Rok4b,
    /// Rosenbrock-Krylov, order 4, 4 stages with 3 evaluations of `f`, L-stable.
    Rok4e,
    /// Exponential-Krylov, order 4, 4 stages. Krylov path only.
    Exp4k,
    /// Order 2, 2 stages, L-stable.
    Ros2,
    /// Order 3, 3 stages, L-stable.
    Ros3,
    /// Order 4, 4 stages, L-stable. Exact path only.
    Ros4,
    /// Order 3, 4 stages, stiffly accurate.
    Rodas3,
    /// Rodas3.1: order 3, 4 stages, stiffly accurate.
    Rodas31,
    /// Order 3, 4 stages, a W-method.
    Rang3,
    /// Order 4, 6 stages, stiffly accurate. Exact path only.
    Rodas4,
}

impl Method {
    /// Every method but [`Method::Auto`].
    pub const ALL: &[Self] = &[
        Self::Rok4a,
        Self::Rok4b,
        Self::Rok4e,
        Self::Exp4k,
        Self::Ros2,
        Self::Ros3,
        Self::Ros4,
        Self::Rodas3,
        Self::Rodas31,
        Self::Rang3,
        Self::Rodas4,
    ];

    pub(crate) fn entry(self) -> (&'static str, &'static Tableau) {
        use coefficients::*;
        match self {
            Self::Auto => ("the default method", &ROK4A),
            Self::Rok4a => ("ROK4a", &ROK4A),
            Self::Rok4b => ("ROK4b", &ROK4B),
            Self::Rok4e => ("ROK4E", &ROK4E),
            Self::Exp4k => ("EXP4K", &EXP4K),
            Self::Ros2 => ("Ros2", &ROS2),
            Self::Ros3 => ("Ros3", &ROS3),
            Self::Ros4 => ("Ros4", &ROS4),
            Self::Rodas3 => ("Rodas3", &RODAS3),
            Self::Rodas31 => ("Rodas3.1", &RODAS3_1),
            Self::Rang3 => ("Rang3", &RANG3),
            Self::Rodas4 => ("Rodas4", &RODAS4),
        }
    }

    /// The tableau on the Krylov path, if the method keeps its order there.
    pub(crate) fn krylov_tableau(self) -> crate::Result<&'static Tableau> {
        match self {
            // The order conditions of a Krylov matrix first differ from the classical ones at order 4.
            Self::Ros4 | Self::Rodas4 => {
                Err(self.refuse("would fall to order 3 on a Krylov basis: give a Jacobian and use the exact path"))
            }
            _ => Ok(self.entry().1),
        }
    }

    /// The tableau on the exact path, if an LU can evaluate the method's `φ`.
    pub(crate) fn exact_tableau(self, rtol: f64) -> crate::Result<&'static Tableau> {
        match self {
            Self::Exp4k => Err(self.refuse("needs a matrix exponential, which only the Krylov path has")),
            Self::Auto if rtol > LOOSE_RTOL => Ok(&coefficients::RODAS3),
            Self::Auto => Ok(&coefficients::RODAS4),
            _ => Ok(self.entry().1),
        }
    }

    pub(crate) fn refuse(self, reason: &'static str) -> crate::Error {
        crate::Error::Incompatible { method: self, reason }
    }
}

impl std::fmt::Display for Method {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        formatter.pad(self.entry().0)
    }
}
