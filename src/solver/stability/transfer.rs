//! One step on `y' = Jy`, as a matrix.

use super::matrices::{add_product, identity, product, weighted_sum};
use super::subspace::Subspace;
use crate::base::memory::{matrix, push, row};
use crate::base::{MaskedTraps, Method, Result, check_finite, check_length, check_option, check_size};
use crate::linalg::dense::{DenseLu, Exponential, spectral_radius};
use crate::method::{Phi, Tableau};
use crate::solver::method_choice::analysed_tableau;
use ndarray::{Array2, ArrayView1, ArrayView2, s};

/// The work grows with the cube of the size.
pub(crate) const MAX_SIZE: usize = 512;

/// The basis of the step that is analysed. Its inner product is the plain one, as with scaling off.
#[derive(Clone, Copy, Debug)]
pub enum StabilityBasis<'a> {
    /// The span of these columns, which need not be orthonormal.
    Given(ArrayView2<'a, f64>),
    /// The basis that a step from `state` builds.
    Krylov {
        /// The state at the start of the step.
        state: ArrayView1<'a, f64>,
        /// The number of Arnoldi vectors.
        dim: usize,
        /// Whether each stage extends the basis.
        extension: bool,
    },
}

/// One step on `y' = Jy`, as the matrix `R̃(hJ, hA) = R(hJ) + S(hJ, hA)`, with the basis held as it is.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Stability {
    /// `R̃`: the new state is this times the old one.
    pub transfer: Array2<f64>,
    /// `R`: the same method with the exact Jacobian.
    pub classical: Array2<f64>,
    /// `S`: what the projection adds.
    pub stage: Array2<f64>,
    /// The spectral radius of `R̃`. The step is stable if it is at most 1.
    pub transfer_radius: f64,
    /// The spectral radius of `R`.
    pub classical_radius: f64,
    /// The spectral radius of `S`.
    pub stage_radius: f64,
}

impl Stability {
    /// Analyses a step of size `h`, for a Jacobian of at most 512 rows.
    pub fn new(method: Method, jacobian: ArrayView2<f64>, h: f64, basis: StabilityBasis) -> Result<Self> {
        let _traps = MaskedTraps::new();
        let n = jacobian.nrows();
        let tableau = analysed_tableau(method)?;
        check_size("the size of the Jacobian", n, 1, MAX_SIZE)?;
        check_length("the number of columns of the Jacobian", jacobian.ncols(), n)?;
        check_finite("Jacobian entry", jacobian)?;
        check_option("the step size", h, h.is_finite(), "finite")?;
        let (subspace, extend_from) = match basis {
            StabilityBasis::Given(columns) => (Subspace::spanning(jacobian, columns)?, None),
            StabilityBasis::Krylov { state, dim, extension } => {
                (Subspace::krylov(jacobian, state, dim)?, extension.then_some(state))
            }
        };
        let transfer = transfer_matrix(tableau, jacobian, h, subspace, extend_from)?;
        let classical =
            transfer_matrix(tableau, jacobian, h, Subspace::spanning(jacobian, identity(n)?.view())?, None)?;
        let finite = transfer.iter().chain(&classical).all(|entry| entry.is_finite());
        check_option("the step size", h, finite, "one that does not overflow or meet a pole of the method")?;
        let mut stage = matrix(n, n)?;
        stage.assign(&transfer);
        stage -= &classical;
        Ok(Self {
            transfer_radius: spectral_radius(transfer.view())?,
            classical_radius: spectral_radius(classical.view())?,
            stage_radius: spectral_radius(stage.view())?,
            transfer,
            classical,
            stage,
        })
    }
}

/// Algorithm 1 on all unit vectors at once.
fn transfer_matrix(
    tableau: &Tableau,
    jacobian: ArrayView2<f64>,
    h: f64,
    mut subspace: Subspace,
    extend_from: Option<ArrayView1<f64>>,
) -> Result<Array2<f64>> {
    let n = jacobian.nrows();
    let form = &tableau.plain;
    let mut stages = Vec::new();
    let mut lambdas = Vec::new();
    for i in 0..tableau.stages {
        // hFᵢ, as a matrix that acts on the state
        let mut k = product(h, jacobian, weighted_sum(identity(n)?, &form.argument[i], &stages).view())?;
        if let Some(state) = extend_from.filter(|_| !tableau.reuses_f[i]) {
            subspace.extend(jacobian, product(1.0, k.view(), state.insert_axis(ndarray::Axis(1)))?.column(0))?;
        }
        let basis = subspace.vectors();
        let projected = subspace.projected();
        let m = basis.nrows();
        // λᵢ = φ(hγH)(hψᵢ + hH Σ γᵢⱼλⱼ), padded with zeros for the vectors that are still to come
        let mut rhs = product(1.0, basis, k.view())?;
        add_product(k.view_mut(), -1.0, basis.t(), rhs.view());
        let carried = weighted_sum(matrix(n, n)?, &form.coupling[i], &lambdas);
        add_product(rhs.view_mut(), h, projected, carried.slice(s![..m, ..]));
        let mut lambda = matrix(n, n)?;
        add_product(lambda.slice_mut(s![..m, ..]), 1.0, phi(tableau, h, projected)?.view(), rhs.view());
        // kᵢ = Vλᵢ + h(Fᵢ − Vψᵢ)
        add_product(k.view_mut(), 1.0, basis.t(), lambda.slice(s![..m, ..]));
        push(&mut stages, k)?;
        push(&mut lambdas, lambda)?;
    }
    Ok(weighted_sum(identity(n)?, &form.solution, &stages))
}

/// `φ(hγH)`
fn phi(tableau: &Tableau, h: f64, projected: ArrayView2<f64>) -> Result<Array2<f64>> {
    let m = projected.nrows();
    let shift = h * tableau.gamma;
    let mut columns = matrix(m, m)?;
    let mut result = identity(m)?;
    columns.assign(&projected.t());
    let unit_vectors = result.as_slice_mut().expect("standard layout");
    if m > 0 && tableau.phi == Phi::Exponential {
        let mut exponential = Exponential::default();
        exponential.reserve(m)?;
        exponential.apply_phi(shift, &columns, m, unit_vectors);
    } else if m > 0 {
        let mut lu = DenseLu::default();
        lu.reserve(m)?;
        (0..m).for_each(|j| lu.push_column(shift, row(&columns, j)));
        unit_vectors.chunks_mut(m).for_each(|x| lu.solve(x));
    }
    Ok(result.reversed_axes())
}
