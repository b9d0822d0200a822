//! The values of the user's Jacobian, and products with them.

use super::pattern::{Layout, Pattern, Structure};
use super::program::{Operation, Program, ProgramBuilder};
use crate::base::memory::{MAX_LANES, collect, extend, filled, zeroed};
use crate::base::{Base, Combination, Error, Kernels, Measure, Result, Vector, first_non_finite, one_cell};
use crate::linalg::dense::axpy;

/// The values, laid out for products.
enum Product {
    /// Padded columns, and the place in them of each of the user's values.
    Columns { matrix: Vector, places: Vec<u32> },
    /// The values in the order that the program reads them, and where the user stores each.
    Sparse { program: Program<true>, stream: Vec<f64>, sources: Vec<u32> },
}

impl Product {
    fn new(pattern: &Pattern) -> Result<Self> {
        let n = pattern.n;
        let stride = pattern.n.next_multiple_of(MAX_LANES);
        let mut places = Vec::new();
        match &pattern.structure {
            // Below this size, SIMD on all entries is faster than indexing the non-zeros.
            Structure::Sparse { rows, sources, .. } if n * stride > MAX_LANES * sources.len() || n > 128 => {
                let mut program = ProgramBuilder::default();
                for i in 0..n {
                    let terms = collect(rows.range(i).map(|k| (sources[k], rows.columns[k])))?;
                    program.push(0, Operation::Assign, i as u32, 0, &terms)?;
                }
                let (program, sources) = program.finish_streamed()?;
                return Ok(Self::Sparse { program, stream: zeroed(sources.len())?, sources });
            }
            Structure::Sparse { rows, sources, .. } => {
                // A value that belongs to no entry goes to a place after the matrix.
                places = filled(pattern.entries(), (n * stride) as u32)?;
                rows.entries().zip(sources).for_each(|((i, j), &k)| places[k as usize] = j * stride as u32 + i);
            }
            Structure::Dense(layout) => {
                let place = |k: usize| {
                    if *layout == Layout::RowMajor { k % n * stride + k / n } else { k / n * stride + k % n }
                };
                extend(&mut places, (0..n * n).map(|k| place(k) as u32))?;
            }
        }
        Ok(Self::Columns { matrix: Vector::zeros(n * stride + 1)?, places })
    }
}

pub struct Jacobian {
    pub pattern: Pattern,
    /// In the user's order, and then a zero.
    pub values: Vector,
    /// Where the user stores each diagonal entry, or else the zero.
    diagonal: Vec<u32>,
    /// Made when the Krylov path first needs it.
    product: Option<Product>,
    product_is_current: bool,
}

impl Jacobian {
    /// A number that almost any change of the values changes.
    pub fn fingerprint(&self) -> f64 {
        self.values.iter().map(|value| value.abs()).sum()
    }

    pub fn new(pattern: Pattern) -> Result<Self> {
        let n = pattern.n;
        let diagonal = match &pattern.structure {
            Structure::Dense(_) => collect((0..n).map(|i| (i * (n + 1)) as u32))?,
            Structure::Sparse { rows, sources, .. } => {
                let find = |i: usize| rows.range(i).find(|&k| rows.columns[k] as usize == i);
                collect((0..n).map(|i| find(i).map_or(pattern.entries() as u32, |k| sources[k])))?
            }
        };
        Ok(Self {
            values: Vector::zeros(pattern.entries() + 1)?,
            diagonal,
            pattern,
            product: None,
            product_is_current: false,
        })
    }

    pub fn values_mut(&mut self) -> &mut [f64] {
        self.product_is_current = false;
        &mut self.values[..self.pattern.entries()]
    }

    pub fn multiply(&mut self, kernels: &mut Kernels, v: &[f64], out: &mut [f64]) -> Result<()> {
        let product = match &mut self.product {
            Some(product) => product,
            empty => empty.insert(Product::new(&self.pattern)?),
        };
        let values = &*self.values;
        let stale = !std::mem::replace(&mut self.product_is_current, true);
        match product {
            Product::Columns { matrix, places } => {
                let matrix = &mut **matrix;
                let stride = out.len();
                if stale {
                    places.iter().zip(values).for_each(|(&place, &value)| matrix[place as usize] = value);
                }
                let target = Combination { out, base: Base::ZERO, coefficients: &v[..self.pattern.n] };
                kernels.combine([target], |j| &matrix[j * stride..], Measure::NO);
            }
            Product::Sparse { program, stream, sources } => {
                if stale {
                    stream.iter_mut().zip(sources.iter()).for_each(|(value, &source)| *value = values[source as usize]);
                }
                one_cell!(kernels.arch, |number| program.multiply(number, stream, v, out));
            }
        }
        Ok(())
    }

    /// `out = J·v` from the user's own layout, which is faster where there are only few products.
    pub fn multiply_once(&self, v: &[f64], out: &mut [f64]) {
        let n = self.pattern.n;
        let values = &*self.values;
        out.fill(0.0);
        for i in 0..n {
            match &self.pattern.structure {
                Structure::Dense(Layout::ColumnMajor) => axpy(&mut out[..n], v[i], &values[i * n..]),
                Structure::Dense(Layout::RowMajor) => out[i] = (0..n).map(|j| values[i * n + j] * v[j]).sum(),
                Structure::Sparse { rows, sources, .. } => {
                    out[i] = rows.range(i).map(|k| values[sources[k] as usize] * v[rows.columns[k] as usize]).sum();
                }
            }
        }
    }

    pub fn diagonal_entry(&self, i: usize) -> f64 {
        self.values[self.diagonal[i] as usize]
    }

    /// Writes the negated diagonal: in chemistry, the loss rate of each species.
    pub fn loss_rates(&self, out: &mut [f64]) {
        let values = &*self.values;
        for (out, &index) in out.iter_mut().zip(&self.diagonal) {
            *out = -values[index as usize];
        }
    }

    /// The error to report if a value is not finite. It is only worth looking once a step has failed.
    pub fn non_finite(&self, t: f64) -> Option<Error> {
        let index = match &self.pattern.structure {
            Structure::Dense(_) => first_non_finite(&*self.values)?,
            Structure::Sparse { sources, .. } => sources
                .iter()
                .map(|&source| source as usize)
                .filter(|&source| !self.values[source].is_finite())
                .min()?,
        };
        let component = self.pattern.row_of(index);
        Some(Error::NonFinite { source_name: "the Jacobian", component, t })
    }
}
