//! The number type of the sparse programs: one cell, or a SIMD register of cells.

use super::isa::vectorize;
use pulp::{Arch, Simd};

pub trait Number: Copy {
    type Value: bytemuck::Pod;

    /// Runs `body` with this type's instructions enabled.
    fn enable<R>(self, body: impl FnOnce() -> R) -> R;
    fn splat(self, value: f64) -> Self::Value;
    fn add(self, a: Self::Value, b: Self::Value) -> Self::Value;
    fn mul(self, a: Self::Value, b: Self::Value) -> Self::Value;
    fn reciprocal(self, a: Self::Value) -> Self::Value;
    /// `c + a·b`
    fn add_product(self, c: Self::Value, a: Self::Value, b: Self::Value) -> Self::Value;
    /// `c − a·b`
    fn subtract_product(self, c: Self::Value, a: Self::Value, b: Self::Value) -> Self::Value;
}

impl<S: Simd> Number for S {
    type Value = S::f64s;

    #[inline(always)]
    fn enable<R>(self, body: impl FnOnce() -> R) -> R {
        vectorize(self, body)
    }

    #[inline(always)]
    fn splat(self, value: f64) -> S::f64s {
        self.splat_f64s(value)
    }

    #[inline(always)]
    fn add(self, a: S::f64s, b: S::f64s) -> S::f64s {
        self.add_f64s(a, b)
    }

    #[inline(always)]
    fn mul(self, a: S::f64s, b: S::f64s) -> S::f64s {
        self.mul_f64s(a, b)
    }

    #[inline(always)]
    fn reciprocal(self, a: S::f64s) -> S::f64s {
        self.div_f64s(self.splat_f64s(1.0), a)
    }

    #[inline(always)]
    fn add_product(self, c: S::f64s, a: S::f64s, b: S::f64s) -> S::f64s {
        self.mul_add_e_f64s(a, b, c)
    }

    #[inline(always)]
    fn subtract_product(self, c: S::f64s, a: S::f64s, b: S::f64s) -> S::f64s {
        self.negate_mul_add_e_f64s(a, b, c)
    }
}

/// One double, with the fused multiply-add of the instruction set `S`.
#[derive(Clone, Copy)]
pub struct Fused<S>(pub S);

impl<S: Simd> Number for Fused<S> {
    type Value = f64;

    #[inline(always)]
    fn enable<R>(self, body: impl FnOnce() -> R) -> R {
        vectorize(self.0, body)
    }

    #[inline(always)]
    fn splat(self, value: f64) -> f64 {
        value
    }

    #[inline(always)]
    fn add(self, a: f64, b: f64) -> f64 {
        a + b
    }

    #[inline(always)]
    fn mul(self, a: f64, b: f64) -> f64 {
        a * b
    }

    #[inline(always)]
    fn reciprocal(self, a: f64) -> f64 {
        1.0 / a
    }

    #[inline(always)]
    fn add_product(self, c: f64, a: f64, b: f64) -> f64 {
        a.mul_add(b, c)
    }

    #[inline(always)]
    fn subtract_product(self, c: f64, a: f64, b: f64) -> f64 {
        (-a).mul_add(b, c)
    }
}

/// The instructions for one double. Wider registers would add nothing.
pub fn narrowed(arch: Arch) -> Arch {
    #[cfg(all(target_arch = "x86_64", feature = "avx512"))]
    if let Arch::V4(simd) = arch {
        return Arch::V3(*simd);
    }
    arch
}

/// Evaluates `$body` with the number type for one cell on `$arch`.
macro_rules! one_cell {
    ($arch:expr, |$number:ident| $body:expr) => {
        match $crate::base::number::narrowed($arch) {
            #[cfg(target_arch = "x86_64")]
            pulp::Arch::V3(simd) => {
                let $number = $crate::base::number::Fused(simd);
                $body
            }
            #[cfg(target_arch = "aarch64")]
            pulp::Arch::Neon(simd) => {
                let $number = $crate::base::number::Fused(simd);
                $body
            }
            _ => {
                let $number = pulp::Scalar::new();
                $body
            }
        }
    };
}
pub(crate) use one_cell;

/// As many numbers as `values` holds whole.
#[inline(always)]
pub fn numbers<N: Number>(values: &[f64]) -> &[N::Value] {
    bytemuck::cast_slice(&values[..values.len() - values.len() % (size_of::<N::Value>() / size_of::<f64>())])
}

#[inline(always)]
pub fn numbers_mut<N: Number>(values: &mut [f64]) -> &mut [N::Value] {
    let whole = values.len() - values.len() % (size_of::<N::Value>() / size_of::<f64>());
    bytemuck::cast_slice_mut(&mut values[..whole])
}
