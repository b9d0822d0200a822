//! Everything that can go wrong, with the message that names the cause.

use super::method_name::Method;

/// The result of a fallible call.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// Inputs whose index a message can replace by the name of a reaction or a species.
pub(crate) const RATE_CONSTANT: &str = "the rate constant of reaction";
pub(crate) const FIXED_SPECIES: &str = "the concentration of fixed species";

/// Why a call failed. Indices count from 0. Creating an error never allocates.
#[derive(Clone, Copy, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs)] // each variant's message documents its fields
pub enum Error {
    #[error("{what} is {value}, but must be between {min} and {max}")]
    Size { what: &'static str, value: usize, min: usize, max: usize },
    #[error("{name} is {}, but must be {expected}", Plain(*value))]
    Option { name: &'static str, value: f64, expected: &'static str },
    #[error(
        "component {index} (from 0) has rtol {rtol:?} and atol {atol:?}, but rtol must be in [0, 1), \
         atol finite and not negative, and one of them positive"
    )]
    Tolerance { index: usize, rtol: f64, atol: f64 },
    #[error("{method} {reason}")]
    Incompatible { method: Method, reason: &'static str },
    #[error("the initial value of component {component} (from 0) is not finite")]
    State { component: usize },
    #[error("{what} {index} (from 0) is not finite")]
    Input { what: &'static str, index: usize },
    #[error("{what} {index} (from 0) is not finite in cell {cell} (from 0)")]
    CellInput { what: &'static str, index: usize, cell: usize },
    #[error("malformed pattern: {array}[{index}] (from 0) is {value}, {reason}")]
    Pattern { array: &'static str, index: usize, value: i64, reason: &'static str },
    #[error("malformed network: reaction {reaction} (from 0) has {what} {}, {reason}", Plain(*value))]
    Network { reaction: usize, what: &'static str, value: f64, reason: &'static str },
    #[error("malformed network: pool {pool} (from 0) has the member {member} {reason}")]
    Pool { pool: usize, member: i64, reason: &'static str },
    #[error("the rate callback gave NaN or infinity for reaction {reaction} in cell {cell} (both from 0) at t = {t:?}")]
    Rate { reaction: usize, cell: usize, t: f64 },
    #[error("component {component} of direction {direction} in cell {cell} (all from 0) is not finite")]
    Direction { cell: usize, direction: usize, component: usize },
    #[error(
        "the change of rate constant {reaction} in direction {direction} of cell {cell} (all from 0) is not finite"
    )]
    RateDirection { cell: usize, direction: usize, reaction: usize },
    #[error("there is no run to differentiate: turn sensitivities on, and then integrate")]
    NoTrajectory,
    #[error("the model is not mass-action: {reason} {index} (from 0)")]
    NotMassAction { reason: &'static str, index: usize },
    #[error("{source_name} gave NaN or infinity in component {component} (from 0) at t = {t:?}")]
    NonFinite { source_name: &'static str, component: usize, t: f64 },
    #[error("the {callback} callback failed at t = {t:?}")]
    Callback { callback: &'static str, t: f64 },
    #[error(
        "the step size fell to {h:.3e} at t = {t:?}, limited by component {component} (from 0): \
         the solution may blow up there"
    )]
    StepTooSmall { t: f64, h: f64, component: usize },
    #[error("the limit of {limit} steps was reached at t = {t:?}, limited by component {component} (from 0)")]
    TooManySteps { limit: u64, t: f64, component: usize },
    #[error(
        "the Krylov basis cannot carry this problem at t = {t:?}: give a Jacobian and take the exact path, \
         or give a better preconditioner. A higher limit on steps lets it go on"
    )]
    Stalled { t: f64 },
    #[error("the stage matrix keeps a bad pivot in component {component} (from 0) at t = {t:?}")]
    Singular { t: f64, component: usize },
    #[error("the monitor stopped the run at t = {t:?}")]
    Stopped { t: f64 },
    #[error("event function {index} (from 0) has a root at t = {t:?}, where the run stopped")]
    Event { t: f64, index: usize },
    #[error("t = {t:?} is not in the last step, which went from {start:?} to {end:?}")]
    OutsideStep { t: f64, start: f64, end: f64 },
    #[error("there is no step to interpolate in: the last call took none, or failed")]
    NoStep,
    #[error("another rank failed or refused its input at t = {t:?}")]
    OtherRank { t: f64 },
    #[error("{failed} of {cells} cells failed; the first is cell {first} (from 0)")]
    Cells { failed: usize, cells: usize, first: usize },
    #[error("the eigenvalue iteration did not converge")]
    NoConvergence,
    #[error("could not allocate {bytes} bytes")]
    Memory { bytes: usize },
    #[error("could not start {threads} threads")]
    Threads { threads: usize },
}

/// Prints a whole number as an integer, and a very large or small one with an exponent.
struct Plain(f64);

impl std::fmt::Display for Plain {
    fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let whole = self.0.fract() == 0.0 && self.0.abs() < 1e15;
        if whole { write!(out, "{}", self.0) } else { write!(out, "{:?}", self.0) }
    }
}

impl Error {
    /// Adds the cell to an error in its input.
    pub(crate) fn in_cell(self, cell: usize) -> Self {
        match self {
            Self::Input { what, index } => Self::CellInput { what, index, cell },
            other => other,
        }
    }

    /// The reaction that the error blames, if it blames one.
    pub fn reaction(&self) -> Option<usize> {
        match *self {
            Self::Network { reaction, .. } | Self::Rate { reaction, .. } | Self::RateDirection { reaction, .. } => {
                Some(reaction)
            }
            _ => self.input(RATE_CONSTANT),
        }
    }

    pub(crate) fn fixed_species(&self) -> Option<usize> {
        self.input(FIXED_SPECIES)
    }

    fn input(&self, name: &str) -> Option<usize> {
        match *self {
            Self::Input { what, index } | Self::CellInput { what, index, .. } if what == name => Some(index),
            _ => None,
        }
    }

    /// The component that the error blames, if it blames one.
    pub fn component(&self) -> Option<usize> {
        match *self {
            Self::NonFinite { component, .. }
            | Self::StepTooSmall { component, .. }
            | Self::TooManySteps { component, .. }
            | Self::Singular { component, .. }
            | Self::Direction { component, .. }
            | Self::State { component } => Some(component),
            _ => None,
        }
    }
}

/// Why a step could not be completed.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Interruption {
    /// A smaller step may succeed. If none does, the run ends with this error.
    Retry(Error),
    Fatal(Error),
}

impl Interruption {
    pub fn error(self) -> Error {
        let (Self::Retry(error) | Self::Fatal(error)) = self;
        error
    }
}

impl From<Error> for Interruption {
    fn from(error: Error) -> Self {
        Self::Fatal(error)
    }
}
