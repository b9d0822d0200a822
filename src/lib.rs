//! Stiff ODEs by adaptive Rosenbrock-Krylov methods, with or without a Jacobian matrix.
//!
//! ```
//! let mut robertson = |_t: f64, y: &[f64], dydt: &mut [f64]| {
//!     dydt[0] = -0.04 * y[0] + 1e4 * y[1] * y[2];
//!     dydt[2] = 3e7 * y[1] * y[1];
//!     dydt[1] = -dydt[0] - dydt[2];
//! };
//! let mut solver = rok::Solver::new(3)?;
//! solver.settings().set_tolerances(1e-6, 1e-12)?;
//! let (mut t, mut y) = (0.0, [1.0, 0.0, 0.0]);
//! solver.integrate(&mut robertson, &mut t, 40.0, &mut y)?;
//! assert!((y[0] - 0.715_827).abs() < 1e-5);
//! # Ok::<(), rok::Error>(())
//! ```
//!
//! | To | Use |
//! |---|---|
//! | integrate one system | [`Solver`] and [`System`] |
//! | give it a Jacobian matrix | [`Pattern`] |
//! | describe mass-action chemistry | [`Network`], and [`Cell`] as its system |
//! | integrate many cells in SIMD lanes | [`Batch`] |
//! | differentiate a run of chemistry | [`Cell::tangent`] and [`Cell::adjoint`] |
//! | couple the chemistry of many cells to transport | [`Grid`] |
//! | study the stability of a step | [`Stability`] |

// The layers. Each imports only those before it, which tests/layers checks.
mod base;

mod method;

mod linalg;

mod problem;

mod control;

mod step;

mod solver;

mod chemistry;

mod ffi;

pub use base::{Error, InstructionSet, MAX_UNKNOWNS, Method, Result, Stat, Stats};
pub use chemistry::cells::{Batch, Cell, Cells, Extras};
pub use chemistry::grid::{Coupled, Grid};
pub use chemistry::lanes::CellReport;
pub use chemistry::mechanism::Network;
pub use chemistry::rates::{RateBlock, RateLaws, SpeciesBlock};
pub use chemistry::sensitivity::ByRates;
pub use linalg::sparse::{Layout, Pattern};
pub use problem::{Basis, Chemistry, Failure, Linearisation, Norm, Options, Outcome, Path, Settings, System};
pub use solver::stability::{Stability, StabilityBasis};
pub use solver::{Crossing, Solver};

/// The arrays of [`Batch`] and [`Stability`].
pub use ndarray;

/// Runs the manual's Rust samples as tests.
#[cfg(doctest)]
#[doc = include_str!("../docs/getting-started.md")]
#[doc = include_str!("../docs/cells.md")]
#[doc = include_str!("../docs/sensitivities.md")]
struct Manual;
