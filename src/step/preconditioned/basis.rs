//! The basis that the stages of a step share: directions `Z`, with `(I − hγJ)Z = CR`, `C` orthonormal and `R`
//! triangular.
//!
//! Over the span of `Z`, `x = ZR⁻¹Cᵀb` minimises `‖b − (I − hγJ)x‖`, and leaves `r = b − CCᵀb`. That is the true
//! residual, whatever made the directions, so a preconditioner cannot hide an error.

use crate::base::memory::{grow, grow_matrix, row, row_mut};
use crate::base::{Base, Combination, Interruption, Measure, Result, Vector, dispatch};
use crate::linalg::dense::axpy;
use crate::problem::FLAGS;
use crate::step::context::Context;
use ndarray::Array2;

/// A column of `C` is orthogonalised again if less than `REPEAT_BELOW` of its squared norm is left. Below `LOST_BELOW`,
/// what is left is rounding error.
const REPEAT_BELOW: f64 = 1e-4;
const LOST_BELOW: f64 = 1e-24;

#[derive(Default)]
pub struct SharedBasis {
    /// The columns of `Z` and of `C`.
    directions: Vec<Vector>,
    images: Vec<Vector>,
    /// Row `j` of the array is column `j` of `R`.
    triangle: Array2<f64>,
    len: usize,
    /// The directions that have storage on every rank.
    reserved: usize,
    /// The right-hand side is `C·coordinates + residual`.
    coordinates: Vec<f64>,
    pub residual: Vector,
    /// `Σ weightsᵢ·xᵢ²` is the squared error norm of `x`.
    weights: Vector,
    sums: Vec<f64>,
    /// `‖(I − hγJ)z‖` for the last direction.
    pub last_image_norm: f64,
}

impl SharedBasis {
    pub fn len(&self) -> usize {
        self.len
    }

    /// Empties the basis, for a new point or step size.
    pub fn begin(&mut self, cx: &mut Context) -> Result<(), Interruption> {
        self.len = 0;
        self.make_room(cx)?;
        dispatch!(cx.kernels.arch, |simd| cx.tolerances.weights(simd, &cx.point.y, cx.norm_count(), &mut self.weights));
        Ok(())
    }

    pub fn clear(&mut self) {
        self.len = 0;
    }

    /// Makes room for one more direction.
    pub fn make_room(&mut self, cx: &mut Context) -> Result<(), Interruption> {
        if self.len < self.reserved {
            return Ok(());
        }
        let local = self.allocate(cx, self.len + 1);
        cx.system.agree(local)?;
        self.reserved = self.len + 1;
        Ok(())
    }

    fn allocate(&mut self, cx: &mut Context, dim: usize) -> Result<()> {
        let capacity = dim.next_power_of_two().max(16);
        grow(&mut self.directions, capacity)?;
        grow(&mut self.images, capacity)?;
        grow(&mut self.coordinates, capacity)?;
        grow(&mut self.sums, capacity + 2 + FLAGS)?;
        grow_matrix(&mut self.triangle, capacity, capacity)?;
        for vector in [&mut self.directions[dim - 1], &mut self.images[dim - 1], &mut self.residual, &mut self.weights]
        {
            // SAFETY: the solver owns the basis and the pool.
            unsafe { cx.kernels.storage.ensure(vector, cx.system.n)? };
        }
        Ok(())
    }

    /// Starts on the right-hand side `scale·b`. Returns its norm, and that of the residual.
    pub fn project(&mut self, cx: &mut Context, scale: f64, b: &[f64]) -> Result<(f64, f64), Interruption> {
        let m = self.len;
        let images = &self.images;
        let sums = &mut self.sums[..m + 1 + FLAGS];
        cx.kernels.reserve(m + 2)?;
        cx.kernels.dots(b, &self.weights, |k| if k < m { &images[k] } else { b }, &mut sums[..=m]);
        cx.system.sum_in_place(sums)?;
        let whole = scale.abs() * sums[m].sqrt();
        if !whole.is_finite() {
            return Err(cx.system.non_finite("the right-hand side", b));
        }
        for (coordinate, sum) in self.coordinates.iter_mut().zip(&mut sums[..m]) {
            *coordinate = scale * *sum;
            *sum = -*coordinate;
        }
        sums[m] = scale;
        let target = Combination { out: &mut self.residual, base: Base::ZERO, coefficients: &sums[..=m] };
        let vector = |k: usize| if k < m { &*images[k] } else { b };
        let squares = cx.kernels.combine([target], vector, Measure::squares(&self.weights));
        Ok((whole, cx.system.sum([squares])?[0].sqrt()))
    }

    /// The vector to precondition next, and the room for the result. That vector is the residual. If that has hardly
    /// fallen it would give the last direction again, so the last column of `C` takes its place, as in GMRES.
    pub fn next_direction(&mut self, is_stagnant: bool) -> (&[f64], &mut [f64]) {
        let source = if is_stagnant && self.len > 0 { &self.images[self.len - 1] } else { &self.residual };
        (source, &mut self.directions[self.len])
    }

    /// Makes the next direction orthogonal to the earlier ones, which must all have been through this. `squares` keeps their squared norms.
    ///
    /// The solution would be a small difference of directions that are nearly parallel. That would magnify the error of a difference
    /// quotient, which the residual cannot show.
    pub fn separate_next_direction(&mut self, cx: &mut Context, squares: &mut [f64]) -> Result<(), Interruption> {
        let m = self.len;
        let (earlier, rest) = self.directions.split_at_mut(m);
        let direction = &mut *rest[0];
        let sums = &mut self.sums[..m + FLAGS];
        cx.kernels.reserve(m + 1)?;
        cx.kernels.dots(direction, &self.weights, |k| &earlier[k], &mut sums[..m]);
        cx.system.sum_in_place(sums)?;
        for (sum, square) in sums[..m].iter_mut().zip(&*squares) {
            *sum /= -square.max(f64::MIN_POSITIVE);
        }
        let target = Combination { out: direction, base: Base::own(1.0), coefficients: &sums[..m] };
        let square = cx.kernels.combine([target], |k| &earlier[k], Measure::squares(&self.weights));
        [squares[m]] = cx.system.sum([square])?;
        Ok(())
    }

    /// Appends the next direction `z`: orthogonalises `(I − hγJ)z` against `C`, and updates `R` and the residual.
    /// Returns the norm of that residual, unless the direction adds nothing.
    pub fn extend(&mut self, cx: &mut Context, h_gamma: f64) -> Result<Option<f64>, Interruption> {
        let m = self.len;
        let (earlier, rest) = self.images.split_at_mut(m);
        let image = &mut *rest[0];
        let direction = &*self.directions[m];
        cx.product(direction, image)?;
        cx.kernels.add(image, Base::own(-h_gamma), [(1.0, direction)]);
        cx.kernels.reserve(m + 2)?;

        // Throughout, (I − hγJ)z = length·image + C·column.
        let column = &mut row_mut(&mut self.triangle, m)[..=m];
        let sums = &mut self.sums[..m + 2 + FLAGS];
        column.fill(0.0);
        let mut length = 1.0;
        let mut left_so_far = 1.0;
        let along_residual = loop {
            let vector = |k: usize| if k < m { &*earlier[k] } else { [&*image, &*self.residual][k - m] };
            cx.kernels.dots(image, &self.weights, vector, &mut sums[..m + 2]);
            cx.system.sum_in_place(sums)?;
            let square = sums[m];
            let along_residual = sums[m + 1];
            if !square.is_finite() {
                let is_direction = !cx.kernels.all_finite(direction);
                return Err(cx.system.non_finite(
                    if is_direction { "the preconditioner" } else { "the Jacobian-vector product" },
                    image,
                ));
            }
            let left = (1.0 - sums[..m].iter().map(|sum| sum * sum).sum::<f64>() / square).max(f64::EPSILON);
            left_so_far *= left;
            if square == 0.0 || left_so_far < LOST_BELOW {
                return Ok(None);
            }
            let norm = (left * square).sqrt();
            axpy(&mut column[..m], length, sums);
            length *= norm;
            for sum in &mut sums[..m] {
                *sum /= -norm;
            }
            let target = Combination { out: image, base: Base::own(1.0 / norm), coefficients: &sums[..m] };
            cx.kernels.combine([target], |k| &earlier[k], Measure::NO);
            if left > REPEAT_BELOW {
                break along_residual / norm;
            }
        };
        column[m] = length;
        self.last_image_norm = column.iter().map(|entry| entry * entry).sum::<f64>().sqrt();
        self.coordinates[m] = along_residual;
        self.len += 1;
        let target = Combination { out: &mut self.residual, base: Base::own(1.0), coefficients: &[-along_residual] };
        let squares = cx.kernels.combine([target], |_| image, Measure::squares(&self.weights));
        Ok(Some(cx.system.sum([squares])?[0].sqrt()))
    }

    /// `x = base + Z R⁻¹·coordinates`
    pub fn add_solution(&mut self, cx: &mut Context, base: Base, x: &mut [f64]) {
        let weights = &mut self.sums[..self.len];
        weights.copy_from_slice(&self.coordinates[..self.len]);
        for j in (0..self.len).rev() {
            let column = row(&self.triangle, j);
            weights[j] /= column[j];
            let factor = -weights[j];
            axpy(&mut weights[..j], factor, column);
        }
        cx.kernels.combine([Combination { out: x, base, coefficients: weights }], |k| &self.directions[k], Measure::NO);
    }

    /// Replaces the directions from `kept` on by the solution that they have just given. That is what the later stages
    /// have most in common with this one, and it costs them only one direction.
    pub fn condense(&mut self, cx: &mut Context, kept: usize, solution: &[f64]) {
        let (earlier, later) = self.coordinates[..self.len].split_at_mut(kept);
        let length = later.iter().map(|coordinate| coordinate * coordinate).sum::<f64>().sqrt();
        self.len = kept;
        if length == 0.0 {
            return;
        }
        let column = row_mut(&mut self.triangle, kept);
        column[..kept].copy_from_slice(earlier);
        column[kept] = length;
        for coordinate in later.iter_mut() {
            *coordinate /= length;
        }
        let (first, others) = self.images[kept..].split_first_mut().expect("there are directions to replace");
        let target = Combination { out: first, base: Base::own(later[0]), coefficients: &later[1..] };
        cx.kernels.combine([target], |k| &others[k], Measure::NO);
        self.directions[kept].copy_from_slice(solution);
        self.coordinates[kept] = length;
        self.len += 1;
    }
}
