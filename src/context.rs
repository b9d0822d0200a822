//! What one step of a single system works with.

use crate::Options;
use crate::control::{Packing, Tolerances};
use crate::error::Interruption;
use crate::host::Host;
use crate::kernels::{Kernels, dispatch};
use crate::method::Tableau;
use crate::sparse::Jacobian;
use crate::state::Point;
use pulp::Simd;

/// Numbers of components, summed over all ranks.
#[derive(Clone, Copy, Default)]
pub struct Counts {
    pub unknowns: f64,
    /// Those that enter the error norm.
    pub counted: f64,
}

pub struct Context<'a> {
    pub host: Host<'a>,
    pub kernels: &'a mut Kernels,
    pub options: &'a Options,
    pub tolerances: &'a Tolerances,
    pub tableau: &'static Tableau,
    pub point: &'a mut Point,
    pub jacobian: Option<&'a mut Jacobian>,
    pub counts: Counts,
}

impl Context<'_> {
    /// This rank's sum of the squared, weighted `error` of a step to `y_new`.
    pub fn error_squares(&self, memory: f64, y_new: &[f64], error: &[f64]) -> f64 {
        dispatch!(self.kernels.arch, |simd| {
            simd.reduce_sum_f64s(self.tolerances.error_squares(
                simd,
                Packing::Components,
                simd.splat_f64s(memory),
                &self.point.y,
                y_new,
                error,
            ))
        })
    }

    /// Fails on every rank if `values` is not finite on some rank.
    pub fn check_finite(&mut self, source_name: &'static str, values: &[f64]) -> Result<(), Interruption> {
        if !self.kernels.all_finite(values) {
            self.host.raise(self.host.non_finite(source_name, values))?;
        }
        self.host.agree(Ok(()))
    }
}
