//! The Krylov path with a preconditioner.
//!
//! As in the paper, one basis serves all stages of a step, each stage extends it, and the residual sizes it. Its new
//! directions are preconditioned residuals. They do not span `f, Jf, J²f, …`, so it is the bound on the residuals
//! that keeps the order, and the stages are those of the exact path. What a stage adds is condensed into one direction
//! when it ends, which takes fewer products and far fewer passes than keeping all.

mod basis;
mod linear_solver;
mod path;
mod reuse;
mod step_limit;

pub use path::PreconditionedPath;
