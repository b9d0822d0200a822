//! What the integrator can ask of the code that KPP generated, besides `f` and the Jacobian.

use crate::chemistry::rates::Given;

/// `Fun` or `Jac_SP`, as a function of its arguments alone.
pub trait ModelFunction {
    /// From all concentrations and the rate constants, writes `f` and the rate of each reaction.
    /// `Jac_SP` writes the values of the Jacobian in place of `f`, and no rates.
    fn evaluate(&mut self, concentrations: &[f64], constants: &[f64], f: &mut [f64], rates: &mut [f64]);
}

pub trait GeneratedCode {
    fn fixed_species(&self) -> usize;
    fn reactions(&self) -> usize;
    fn fun(&self) -> impl ModelFunction;
    fn jac_sp(&self) -> impl ModelFunction;

    /// The model's own rate constants and fixed species, if the call has said where they are.
    /// Its callbacks may write to them, so they must be asked for again after each one.
    fn constants(&self) -> Option<Given<'_>>;
}
