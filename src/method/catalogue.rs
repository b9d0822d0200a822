//! The tableau that belongs to the name of each method.

use super::coefficients::*;
use super::tableau::Tableau;
use crate::base::Method;

/// [`Method::Auto`] has none: it stands for a choice that depends on the problem.
pub fn tableau_of(method: Method) -> Option<&'static Tableau> {
    match method {
        Method::Auto => None,
        Method::Rok4a => Some(&ROK4A),
        Method::Rok4b => Some(&ROK4B),
        Method::Rok4e => Some(&ROK4E),
        Method::Exp4k => Some(&EXP4K),
        Method::Ros2 => Some(&ROS2),
        Method::Ros3 => Some(&ROS3),
        Method::Ros4 => Some(&ROS4),
        Method::Rodas3 => Some(&RODAS3),
        Method::Rodas31 => Some(&RODAS3_1),
        Method::Rang3 => Some(&RANG3),
        Method::Rodas4 => Some(&RODAS4),
        Method::Rok4s => Some(&ROK4S),
    }
}

/// The order conditions of a Krylov matrix first differ from the classical ones at order 4.
pub fn keeps_order_on_a_basis(method: Method) -> bool {
    !matches!(method, Method::Ros4 | Method::Rodas4)
}
