//! An orthonormal basis and the Jacobian's projection on it, as whole matrices.

use super::matrices::product;
use crate::base::memory::{MAX_UNKNOWNS, matrix};
use crate::base::{Result, check_finite, check_length, check_size};
use ndarray::{Array2, ArrayView1, ArrayView2, Axis, s};

/// A vector with less than this fraction outside the basis adds nothing to it.
const DEPENDENT: f64 = 1e-13;

pub struct Subspace {
    /// The rows are the basis vectors, and the Jacobian times each.
    vectors: Array2<f64>,
    products: Array2<f64>,
    projected: Array2<f64>,
    len: usize,
}

impl Subspace {
    fn empty(n: usize) -> Result<Self> {
        Ok(Self { vectors: matrix(n, n)?, products: matrix(n, n)?, projected: matrix(n, n)?, len: 0 })
    }

    pub fn spanning(jacobian: ArrayView2<f64>, columns: ArrayView2<f64>) -> Result<Self> {
        check_length("the length of a basis vector", columns.nrows(), jacobian.nrows())?;
        check_finite("basis entry", columns)?;
        let mut subspace = Self::empty(jacobian.nrows())?;
        columns.columns().into_iter().try_for_each(|column| subspace.extend(jacobian, column))?;
        subspace.project_fully()
    }

    pub fn krylov(jacobian: ArrayView2<f64>, state: ArrayView1<f64>, dim: usize) -> Result<Self> {
        check_length("the length of the state", state.len(), jacobian.nrows())?;
        check_finite("the value of component", state)?;
        check_size("the basis size", dim, 1, MAX_UNKNOWNS)?;
        let mut subspace = Self::empty(state.len())?;
        let mut next = product(1.0, state.insert_axis(Axis(0)), jacobian.t())?;
        for j in 0..dim.min(state.len()) {
            subspace.extend(jacobian, next.row(0))?;
            next.row_mut(0).assign(&subspace.products.row(j));
        }
        subspace.project_fully()
    }

    /// `H = VᵀJV`
    fn project_fully(mut self) -> Result<Self> {
        self.projected = product(1.0, self.vectors.view(), self.products.t())?;
        Ok(self)
    }

    /// Adds a column `VᵀJv` to `H`, and a row that is zero left of the diagonal.
    pub fn extend(&mut self, jacobian: ArrayView2<f64>, x: ArrayView1<f64>) -> Result<()> {
        let new = self.len;
        let n = x.len();
        if new == n {
            return Ok(());
        }
        let mut storage = matrix(1, n)?;
        let mut v = storage.row_mut(0);
        v.assign(&x);
        for earlier in [self.vectors(), self.vectors()].iter().flat_map(|basis| basis.outer_iter()) {
            let component = earlier.dot(&v);
            v.scaled_add(-component, &earlier);
        }
        let norm = v.dot(&v).sqrt();
        if norm > DEPENDENT * x.dot(&x).sqrt() {
            v /= norm;
            self.vectors.row_mut(new).assign(&v);
            (0..n).for_each(|i| self.products[[new, i]] = jacobian.row(i).dot(&v));
            (0..=new).for_each(|i| self.projected[[i, new]] = self.vectors.row(i).dot(&self.products.row(new)));
            self.len += 1;
        }
        Ok(())
    }

    /// `Vᵀ`
    pub fn vectors(&self) -> ArrayView2<'_, f64> {
        self.vectors.slice(s![..self.len, ..])
    }

    /// `H`
    pub fn projected(&self) -> ArrayView2<'_, f64> {
        self.projected.slice(s![..self.len, ..self.len])
    }
}
