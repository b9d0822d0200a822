//! The names of the methods, which options and errors use. Their coefficients are in `method`.

/// A time-stepping method.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Method {
    /// ROK4s, but Rodas3 on the exact path if rtol is above 4e-3. A network or a KPP model takes Rodas4
    /// there otherwise, and Rodas3 on the Krylov path. A large system that is autonomous
    /// and has no preconditioner takes EXP4K on the Krylov path, or ROK4E if it is symmetric.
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
    /// Rosenbrock-Krylov, order 4, 6 stages, stiffly accurate. It keeps its order on stiff driven problems.
    Rok4s,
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
        Self::Rok4s,
    ];
}

impl std::fmt::Display for Method {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        formatter.pad(match self {
            Self::Auto => "the default method",
            Self::Rok4a => "ROK4a",
            Self::Rok4b => "ROK4b",
            Self::Rok4e => "ROK4E",
            Self::Exp4k => "EXP4K",
            Self::Ros2 => "Ros2",
            Self::Ros3 => "Ros3",
            Self::Ros4 => "Ros4",
            Self::Rodas3 => "Rodas3",
            Self::Rodas31 => "Rodas3.1",
            Self::Rang3 => "Rang3",
            Self::Rodas4 => "Rodas4",
            Self::Rok4s => "ROK4s",
        })
    }
}
