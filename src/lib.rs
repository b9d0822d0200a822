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

mod analysis;
mod choice;
mod compiler;
mod context;
mod control;
mod dense;
mod differences;
mod error;
mod exact;
mod ffi;
mod hooks;
mod host;
mod kernels;
mod kinetics;
mod kpp;
mod krylov;
mod method;
mod options;
mod preconditioned;
mod settings;
mod solver;
mod sparse;
mod state;
mod stats;
mod system;

pub use analysis::{Stability, StabilityBasis};
pub use error::{Error, Result};
pub use hooks::Chemistry;
pub use kernels::InstructionSet;
pub use kinetics::{Batch, ByRates, Cell, CellReport, Cells, Coupled, Extras, Grid, Network, RateBlock, RateLaws};
pub use method::Method;
/// The arrays of [`Batch`] and [`Stability`].
pub use ndarray;
pub use options::{Basis, Norm, Options, Path};
pub use settings::Settings;
pub use solver::{Crossing, Solver};
pub use sparse::{Layout, Pattern};
pub use stats::{Stat, Stats};
pub use system::{Failure, Linearisation, Outcome, System};

/// The most unknowns of one solver, and the most entries of one pattern.
pub const MAX_UNKNOWNS: usize = i32::MAX as usize;

/// Runs the manual's Rust samples as tests.
#[cfg(doctest)]
#[doc = include_str!("../docs/getting-started.md")]
#[doc = include_str!("../docs/cells.md")]
#[doc = include_str!("../docs/sensitivities.md")]
struct Manual;
