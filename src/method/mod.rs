//! The methods as data: their tableaus, and the tests of their order conditions.

mod catalogue;
mod coefficients;
#[cfg(test)]
mod order_conditions;
#[cfg(test)]
mod rok4s_conditions;
mod tableau;

pub use catalogue::{keeps_order_on_a_basis, tableau_of};
pub use coefficients::EXPLICIT;
pub use tableau::{MAX_STAGES, Phi, Tableau, Weights};
