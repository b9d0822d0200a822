//! Finding out that a Jacobian is symmetric, so that a three-term recurrence can build the basis.

use crate::base::{Interruption, Result};
use crate::problem::{Basis, Options};
use crate::step::context::Context;

/// Rounding and difference quotients explain `|⟨Ju, v⟩ − ⟨u, Jv⟩|` up to `ASYMMETRY·√n·‖Ju‖`.
const ASYMMETRY: f64 = 1e-9;

/// Whether the options let rok look. Only the residual guard makes a wrong guess harmless.
pub fn may_test_symmetry(options: &Options) -> bool {
    let is_guarded = options.residual_guard && options.scaling && options.extension && options.controls_error();
    let may_grow = matches!(options.basis, Basis::Adaptive { .. });
    is_guarded && may_grow && !options.symmetric && !options.is_chemistry && !options.preconditioned
}

/// Compares `⟨Ju, v⟩` with `⟨u, Jv⟩` for two pseudo-random vectors. The arguments are workspace.
pub fn is_symmetric(cx: &mut Context, u: &mut [f64], v: &mut [f64], product: &mut [f64]) -> Result<bool, Interruption> {
    let mut seed = 1u64;
    for vector in [&mut *u, &mut *v] {
        vector.fill(0.0);
        for value in &mut vector[..cx.system.n] {
            // Knuth's linear congruential generator.
            seed = seed.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1_442_695_040_888_963_407);
            *value = (seed >> 40) as f64 / f64::from(1 << 23) - 1.0;
        }
    }
    let mut sums = [0.0; 4];
    for (sums, (x, other)) in sums.chunks_mut(2).zip([(&*u, &*v), (&*v, &*u)]) {
        cx.product(x, product)?;
        cx.kernels.reserve(2)?;
        cx.kernels.dots(product, &[], |k| [other, &*product][k], sums);
    }
    let [one_way, squares, other_way, _] = cx.system.sum(sums)?;
    Ok((one_way - other_way).abs() < ASYMMETRY * (squares * cx.counts.unknowns).sqrt())
}
