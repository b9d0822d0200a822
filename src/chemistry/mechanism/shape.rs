//! Vectors that hold one cell, or a SIMD register of cells: value `i·width + lane` is component `i` of a lane's cell.

use super::polynomials::Polynomials;
use crate::base::memory::MAX_LANES;
use crate::base::packed::{combine, lanes_of, packs};
use crate::base::{Base, dispatch};
use pulp::Arch;

pub use crate::base::memory::{Mask, PerLane};

pub const ONES: PerLane = [1.0; MAX_LANES];

#[derive(Clone, Copy)]
pub struct Shape {
    pub arch: Arch,
    pub width: usize,
}

impl Default for Shape {
    fn default() -> Self {
        Self::one_cell(Arch::Scalar)
    }
}

impl Shape {
    pub fn one_cell(arch: Arch) -> Self {
        Self { arch, width: 1 }
    }

    pub fn lanes(arch: Arch) -> Self {
        Self { arch, width: dispatch!(arch, |simd| lanes_of(simd)) }
    }

    /// The instructions whose register holds one component of every cell.
    pub fn across_cells(self) -> Arch {
        if self.width == 1 { Arch::Scalar } else { self.arch }
    }

    /// The length of a vector with `count` components, padding included.
    pub fn len(self, count: usize) -> usize {
        (count * self.width).next_multiple_of(MAX_LANES)
    }

    pub fn spread(self, of_lane: impl Fn(usize) -> f64) -> PerLane {
        // The width is a power of two.
        std::array::from_fn(|k| of_lane(k & (self.width - 1)))
    }

    #[inline(always)]
    pub fn evaluate(self, polynomials: &Polynomials, arguments: &[f64], work: &mut [f64], out: &mut [f64]) {
        match polynomials.code() {
            Some(code) => code.run(arguments, work, out),
            None => self.interpret(polynomials, arguments, work, out),
        }
    }

    #[inline(never)]
    fn interpret(self, polynomials: &Polynomials, arguments: &[f64], work: &mut [f64], out: &mut [f64]) {
        dispatch!(self.across_cells(), |simd| polynomials.evaluate(simd, arguments, work, out));
    }

    /// `out = base + Σ cⱼ·vⱼ`, in the first `count` components.
    pub fn add(self, count: usize, out: &mut [f64], base: Base<'_>, terms: &[(PerLane, &[f64])]) {
        dispatch!(self.arch, |simd| add(simd, &mut out[..self.len(count)], base, terms));
    }

    /// `out += a·b`, component by component.
    pub fn add_products(self, count: usize, out: &mut [f64], a: &[f64], b: &[f64]) {
        dispatch!(self.arch, |simd| for ((out, a), b) in out[..self.len(count)].iter_mut().zip(a).zip(b) {
            *out += a * b;
        });
    }

    /// The values of one lane.
    pub fn of_lane(self, values: &[f64], lane: usize, count: usize) -> impl Iterator<Item = f64> + Clone {
        values[..count * self.width].chunks_exact(self.width).map(move |register| register[lane])
    }
}

#[inline(always)]
fn add<S: pulp::Simd>(simd: S, out: &mut [f64], base: Base<'_>, terms: &[(PerLane, &[f64])]) {
    combine(
        simd,
        out,
        base,
        terms.len(),
        #[inline(always)]
        |j| (packs::<S>(&terms[j].0)[0], terms[j].1),
    );
}
