//! The Krylov path with a preconditioner `P`.
//!
//! As in the paper, one basis serves all stages of a step, each stage extends it, and the residual sets its size. Its
//! new directions are `P⁻¹r`, for the residual `r`. They do not span `f, Jf, J²f, …`, so only the bound on the
//! residuals keeps the order, and the stages are those of the exact path. When a stage ends, the directions that it
//! added are replaced by its solution. That takes fewer products and far fewer passes than keeping them all.
//!
//! Without a preconditioner the new directions are the residuals, and the basis starts with the last step's stages.

mod basis;
mod linear_solver;
mod path;
mod recycling;
mod reuse;
mod step_limit;

pub use path::PreconditionedPath;
