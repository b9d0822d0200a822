//! Takes the rounding error of the Jacobian and its LU out of the slow modes of a step.
//!
//! That error is about `ε·hL·|y₁ − y₀|`, and nothing damps it in a linear invariant. It matters if the state later falls
//! by many decades. A Newton iteration would remove it, since it only trusts `f`. So does this. The stages satisfy
//!
//! `y₁ − y₀ = h·Σ bᵢFᵢ + hJ·Σ bᵢuᵢ + h²·Σ bᵢγᵢ·∂f/∂t`
//!
//! With the product from a difference quotient of `f`, what is left of that equation is the rounding error.

use super::context::Context;
use super::stages::Stages;
use crate::base::memory::MAX_LANES;
use crate::base::{Base, Interruption, Result, Vector};
use crate::method::Tableau;
use crate::problem::Trial;

/// A value below this part of its `atol` is no more than the noise of a difference quotient.
const NOISE: f64 = 1e-3;

#[derive(Default)]
pub struct Refinement {
    pub is_due: bool,
    /// `Σ bᵢFᵢ` over the stages so far, and then the defect.
    sum: Vector,
    direction: Vector,
    product: Vector,
}

/// The weight of the `f` that stage `i` evaluates: its own `bᵢ`, and those of the stages that use it again.
fn weight_of_f(tableau: &Tableau, i: usize) -> f64 {
    let sharing = (i + 1..tableau.stages).take_while(|&j| tableau.reuses_f[j]);
    tableau.plain.solution[i] + sharing.map(|j| tableau.plain.solution[j]).sum::<f64>()
}

/// Drops a correction that is only noise from a component that is smaller still. It could multiply there.
pub fn spare_traces(cx: &Context, y_new: &[f64], correction: &mut [f64]) {
    for i in 0..cx.system.n {
        if y_new[i].abs().max(correction[i].abs()) < NOISE * cx.tolerances.atol(i) {
            correction[i] = 0.0;
        }
    }
}

impl Refinement {
    pub fn allocate(&mut self, n: usize) -> Result<()> {
        self.sum.ensure(n)?;
        self.direction.ensure(n)?;
        self.product.ensure(n)
    }

    /// A step of signed size `h` is refined if its rounding could exceed the `atol` of some component.
    pub fn begin(&mut self, cx: &mut Context, h: f64) {
        self.is_due = false;
        if !cx.may_probe() || !cx.options.controls_error() {
            return;
        }
        let point = &*cx.point;
        let largest = cx.kernels.largest_magnitude(&point.loss) * cx.kernels.largest_magnitude(&point.y);
        let is_possible = f64::EPSILON * h.abs() * largest > cx.tolerances.smallest_atol();
        let could_matter = |i: usize| (f64::EPSILON * h * point.loss[i] * point.y[i]).abs() > cx.tolerances.atol(i);
        self.is_due = is_possible && (0..cx.system.n).any(could_matter);
        if self.is_due {
            cx.kernels.add(&mut self.sum, Base::ZERO, [(weight_of_f(cx.tableau, 0), &point.f)]);
        }
    }

    pub fn add_stage(&mut self, cx: &mut Context, i: usize, f: &[f64]) {
        if self.is_due {
            cx.kernels.add(&mut self.sum, Base::own(1.0), [(weight_of_f(cx.tableau, i), f)]);
        }
    }

    /// The right side of the equation above less its left side, divided by `hγ`.
    pub fn defect(
        &mut self,
        cx: &mut Context,
        h: f64,
        stages: &Stages,
        trial: &Trial,
    ) -> Result<&mut [f64], Interruption> {
        let tableau = cx.tableau;
        self.direction.fill(0.0);
        let mut time_weight = 0.0;
        for (i, u) in stages.taken(tableau, [h; MAX_LANES], cx.point).stages.iter().enumerate() {
            cx.kernels.add(&mut self.direction, Base::own(1.0), [(tableau.plain.solution[i], u)]);
            time_weight += tableau.plain.solution[i] * tableau.time_weights[i];
        }
        cx.differences.product(&mut cx.system, cx.kernels, cx.point, &self.direction, &mut self.product)?;
        if cx.point.time_dependent {
            cx.kernels.add(&mut self.product, Base::own(1.0), [(h * time_weight, &cx.point.dfdt)]);
        }
        for i in 0..cx.system.n {
            let mean_slope = (trial.y[i] - cx.point.y[i]) / h;
            self.sum[i] = (self.sum[i] + self.product[i] - mean_slope) / tableau.gamma;
        }
        Ok(&mut self.sum)
    }
}
