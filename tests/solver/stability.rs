//! The stability analysis, against real steps and known stability functions.

use crate::jacobians::Linear;
use crate::{KRYLOV_METHODS, solve, solver};
use problems::{Random, relative_error};
use rok::ndarray::{Array1, Array2, array};
use rok::{Basis, Error, Method, Path, Stability, StabilityBasis};

const N: usize = 14;

fn stiff_matrix() -> Array2<f64> {
    let mut random = Random(3);
    Array2::from_shape_fn((N, N), |(i, j)| if i == j { -1.6f64.powi(i as i32) } else { random.uniform() - 0.5 })
}

fn real_step(jacobian: &Array2<f64>, state: &Array1<f64>, configure: impl FnOnce(&mut rok::Options)) -> Vec<f64> {
    let mut system = Linear(jacobian.indexed_iter().map(|((i, j), &value)| (i, j, value)).collect());
    let mut solver = solver(N, 1e-3, 1e-3, configure);
    solver.settings().update(|o| (o.fixed_step, o.scaling, o.autonomous) = (0.05, false, true)).unwrap();
    solver.set_jacobian(Some(system.pattern(N, 0))).unwrap();
    solve(&mut solver, &mut system, &state.to_vec(), 0.05)
}

#[test]
fn the_transfer_matrix_reproduces_a_real_step() {
    let (jacobian, state) = (stiff_matrix(), Array1::from_shape_fn(N, |i| (i as f64).cos()));
    for (method, dim, extension) in
        KRYLOV_METHODS.into_iter().flat_map(|method| [(method, 4, false), (method, 4, true), (method, 7, true)])
    {
        let basis = StabilityBasis::Krylov { state: state.view(), dim, extension };
        let analysis = Stability::new(method, jacobian.view(), 0.05, basis).unwrap();
        let projected = real_step(&jacobian, &state, |o| {
            (o.method, o.path, o.basis, o.extension) = (method, Path::Krylov, Basis::Fixed(dim), extension)
        });
        let error = relative_error(&analysis.transfer.dot(&state).to_vec(), &projected);
        assert!(error < 1e-8, "{method}, {dim} vectors, extension {extension}: {error:e}");

        let path = if method == Method::Exp4k { Path::Krylov } else { Path::Exact };
        let exact = real_step(&jacobian, &state, |o| (o.method, o.path, o.basis) = (method, path, Basis::Fixed(N)));
        assert!(relative_error(&analysis.classical.dot(&state).to_vec(), &exact) < 1e-9, "{method}");
        assert!(relative_error(&(&analysis.classical + &analysis.stage).dot(&state).to_vec(), &projected) < 1e-8);
        assert!(relative_error(&projected, &exact) > 1e-6, "the projection made no difference");
    }
}

#[test]
fn a_mode_outside_the_basis_has_the_stability_function_of_an_explicit_method() {
    let (jacobian, basis) = (array![[-1.0, 0.0], [0.0, -10.0]], array![[3.0], [0.0]]);
    let analysis = Stability::new(Method::Exp4k, jacobian.view(), 1.0, StabilityBasis::Given(basis.view())).unwrap();
    // With A = 0 the coefficient of zᵏ is bᵀαᵏ⁻¹1, by hand from the tableau.
    let z = -10.0f64;
    let explicit = 1.0 + z + z * z / 2.0 + z.powi(3) / 9.0 - z.powi(4) / 720.0;
    assert!((analysis.transfer[[0, 0]] - (-1f64).exp()).abs() < 1e-13);
    assert!((analysis.classical_radius - (-1f64).exp()).abs() < 1e-13);
    assert!((analysis.transfer_radius / explicit.abs() - 1.0).abs() < 1e-12, "{} {explicit}", analysis.transfer_radius);
    assert!((analysis.stage_radius / (explicit - z.exp()).abs() - 1.0).abs() < 1e-12);
}

#[test]
fn bad_input_is_refused() {
    let (square, basis) = (array![[1.0, 0.0], [0.0, f64::NAN]], Array2::zeros((3, 1)));
    let analyse = |jacobian: &Array2<f64>| {
        Stability::new(Method::Rok4a, jacobian.view(), 1.0, StabilityBasis::Given(basis.view()))
    };
    assert!(matches!(analyse(&square), Err(Error::Input { index: 3, .. })));
    assert!(matches!(analyse(&Array2::zeros((2, 3))), Err(Error::Size { .. })));
    assert!(matches!(analyse(&Array2::zeros((2, 2))), Err(Error::Size { .. })));
}
