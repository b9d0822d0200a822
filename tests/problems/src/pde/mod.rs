//! Large matrix-free systems, each with an exact Jacobian-vector product.

mod reaction_diffusion;
mod shallow_water;

pub use reaction_diffusion::ReactionDiffusion;
pub use shallow_water::ShallowWater;

/// An autonomous system on the interval from 0 to `t_end`.
pub trait Pde {
    fn initial_state(&self) -> Vec<f64>;
    fn t_end(&self) -> f64;
    fn rhs(&self, y: &[f64], f: &mut [f64]);
    fn jvp(&self, y: &[f64], v: &[f64], jv: &mut [f64]);
}

impl rok::System for &dyn Pde {
    fn rhs(&mut self, _: f64, y: &[f64], dydt: &mut [f64]) -> rok::Outcome {
        Pde::rhs(*self, y, dydt);
        Ok(())
    }

    fn jvp(&mut self, _: f64, y: &[f64], v: &[f64], jv: &mut [f64]) -> Option<rok::Outcome> {
        Pde::jvp(*self, y, v, jv);
        Some(Ok(()))
    }
}
