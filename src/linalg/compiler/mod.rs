//! Turns the interpreter's lists of sums into straight-line x86-64 code.
//!
//! A kernel passes through `graph` (what to compute), `schedule` (in which order), `registers`, `addresses` and
//! `encode`, and `executable` then holds it. Where any of that is not possible, the interpreter runs.

#[cfg(all(target_arch = "x86_64", unix))]
mod addresses;
#[cfg(all(target_arch = "x86_64", unix))]
mod encode;
#[cfg_attr(not(all(target_arch = "x86_64", unix)), path = "absent.rs")]
mod executable;
#[cfg_attr(not(all(target_arch = "x86_64", unix)), allow(dead_code))]
mod graph;
#[cfg(all(target_arch = "x86_64", unix))]
mod registers;
#[cfg(all(target_arch = "x86_64", unix))]
mod schedule;
mod target;

pub use executable::Code;
pub use graph::{Finish, Graph, MOST_OPERATIONS, Place, Term, Value};
pub use target::Target;
