//! The conditions that define ROK4s, in the order and the notation of docs/method.md.
//!
//! `A = (αᵢⱼ)`, `Γ = (γᵢⱼ)` with its diagonal, `B = A + Γ`, `W = B⁻¹` and `α = A𝟙`. Powers of vectors are by component.

use super::coefficients::ROK4S;
use ndarray::{Array1, Array2};
use num_complex::Complex64;

const S: usize = 6;
const GAMMA: f64 = 0.25;

struct Coefficients {
    a: Array2<f64>,
    gammas: Array2<f64>,
    beta: Array2<f64>,
    alpha: Array1<f64>,
    b: Array1<f64>,
    b_hat: Array1<f64>,
}

fn rok4s() -> Coefficients {
    let form = &ROK4S.plain;
    let a = Array2::from_shape_fn((S, S), |(i, j)| form.argument[i][j]);
    let gammas = Array2::from_shape_fn((S, S), |(i, j)| if i == j { ROK4S.gamma } else { form.coupling[i][j] });
    let b = Array1::from_iter(form.solution);
    let b_hat = &b - Array1::from_iter(form.error);
    Coefficients { beta: &a + &gammas, alpha: a.dot(&ones()), a, gammas, b, b_hat }
}

fn ones() -> Array1<f64> {
    Array1::ones(S)
}

impl Coefficients {
    /// `Wx`, by forward substitution.
    fn w(&self, x: &Array1<f64>) -> Array1<f64> {
        let mut solution = Array1::zeros(S);
        for i in 0..S {
            solution[i] = (x[i] - self.beta.row(i).dot(&solution)) / GAMMA;
        }
        solution
    }

    /// `R(z) = 1 + z·weightsᵀ(I − zB)⁻¹𝟙`
    fn stability_function(&self, weights: &Array1<f64>, z: Complex64) -> Complex64 {
        let mut k = [Complex64::ZERO; S];
        for i in 0..S {
            k[i] = z * (1.0 + (0..i).map(|j| self.beta[[i, j]] * k[j]).sum::<Complex64>()) / (1.0 - GAMMA * z);
        }
        1.0 + (0..S).map(|i| weights[i] * k[i]).sum::<Complex64>()
    }
}

#[track_caller]
fn assert_equal(value: f64, expected: f64) {
    assert!((value - expected).abs() < 1e-13, "{value} is not {expected}");
}

#[test]
fn the_last_two_stages_are_the_embedded_and_the_main_solution() {
    let c = rok4s();
    assert_eq!(ROK4S.stages, S);
    assert_eq!(ROK4S.gamma, GAMMA);
    for j in 0..S {
        assert_equal(c.beta[[5, j]], c.b[j]);
        assert_equal(c.beta[[4, j]], c.b_hat[j]);
        assert_equal(c.a[[5, j]], c.b_hat[j]);
    }
    assert_equal(c.alpha[4], 1.0);
    assert_equal(c.alpha[5], 1.0);
}

#[test]
fn both_solutions_have_order_3() {
    let c = rok4s();
    let beta = c.beta.dot(&ones());
    for weights in [&c.b, &c.b_hat] {
        assert_equal(weights.sum(), 1.0);
        assert_equal(weights.dot(&beta), 1.0 / 2.0);
        assert_equal(weights.dot(&c.alpha.powi(2)), 1.0 / 3.0);
        assert_equal(weights.dot(&c.beta.dot(&beta)), 1.0 / 6.0);
    }
}

#[test]
fn the_main_solution_has_order_4_on_a_krylov_basis() {
    let c = rok4s();
    let beta = c.beta.dot(&ones());
    assert_equal(c.b.dot(&c.alpha.powi(3)), 1.0 / 4.0);
    assert_equal(c.b.dot(&(&c.alpha * c.a.dot(&beta))), 1.0 / 8.0);
    assert_equal(c.b.dot(&c.a.dot(&c.alpha.powi(2))), 1.0 / 12.0);
    assert_equal(c.b.dot(&c.gammas.dot(&c.alpha.powi(2))), 0.0);
    assert_equal(c.b.dot(&c.beta.dot(&c.beta.dot(&beta))), 1.0 / 24.0);
}

#[test]
fn the_conditions_for_problems_of_index_1_hold() {
    let c = rok4s();
    let w_alpha_squared = c.w(&c.alpha.powi(2));
    let nested = &c.alpha * c.a.dot(&w_alpha_squared);
    for weights in [&c.b, &c.b_hat] {
        assert_equal(weights.dot(&w_alpha_squared), 1.0);
        assert_equal(weights.dot(&c.w(&c.alpha.powi(3))), 1.0);
        assert_equal(weights.dot(&c.w(&(&c.alpha * c.a.dot(&c.beta.dot(&ones()))))), 1.0 / 2.0);
        assert_equal(weights.dot(&c.w(&nested)), 1.0);
    }
    assert_equal(c.b.dot(&nested), 1.0 / 4.0);
    assert_equal(c.a.row(4).dot(&w_alpha_squared), 1.0);
}

/// By Cayley and Hamilton, six successive powers of `B` stand for all.
#[test]
fn both_solutions_meet_the_conditions_of_lubich_and_ostermann() {
    let c = rok4s();
    let mut defect = 2.0 * c.beta.dot(&c.beta.dot(&ones())) - c.alpha.powi(2);
    for _ in 0..S {
        assert_equal(c.b.dot(&defect), 0.0);
        assert_equal(c.b_hat.dot(&defect), 0.0);
        defect = c.beta.dot(&defect) / GAMMA;
    }
}

/// What those conditions are for: one step of size 1 on `y′ = λ(y − t²) + 2t`, from `y(0) = 0`.
#[test]
fn a_quadratic_forcing_is_followed_exactly_at_any_stiffness() {
    let c = rok4s();
    for lambda in [-1e-2, -1.0, -30.0, -1e4, -1e8] {
        let mut k = Array1::zeros(S);
        for i in 0..S {
            let forcing = 2.0 * c.alpha[i] - lambda * c.alpha[i].powi(2) + 2.0 * c.gammas.row(i).sum();
            k[i] = (lambda * c.beta.row(i).dot(&k) + forcing) / (1.0 - GAMMA * lambda);
        }
        assert_equal(c.b.dot(&k), 1.0);
        assert_equal(c.b_hat.dot(&k), 1.0);
    }
}

/// The only pole of `R` is at `1/γ > 0`, so its largest modulus in the left half-plane is on the imaginary axis.
#[test]
fn both_solutions_are_l_stable() {
    let c = rok4s();
    for weights in [&c.b, &c.b_hat] {
        assert_equal(1.0 - weights.dot(&c.w(&ones())), 0.0);
        for hundredths_of_a_decade in -300..600 {
            let z = Complex64::I * 10f64.powf(f64::from(hundredths_of_a_decade) / 100.0);
            assert!(c.stability_function(weights, z).norm() <= 1.0 + 1e-14, "at {z}");
        }
    }
}
