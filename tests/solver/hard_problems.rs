//! Problems on which a Rosenbrock method can be wrong without noticing, or fail where BDF and Radau do not.
//!
//! Each must end within 10 tolerances, by every method on each path that takes it: exact, Krylov and preconditioned.
//! A test that leaves some out says which, and why. The defaults may take 30 times the evaluations of `f` that
//! SciPy 1.17's Radau takes. Answers are exact, or from Radau at a tight tolerance.

use crate::given::{Closures, Function, Given, Way, tolerances_off};
use problems::Random;
use rok::{Method, Path, Stat};

const CASES: usize = 25;

#[derive(Clone, Copy)]
struct Case<'a> {
    f: Function<'a>,
    jacobian: Function<'a>,
    y0: &'a [f64],
    /// The end of each call.
    ends: &'a [f64],
    exact: &'a [f64],
    rtol: f64,
    atol: f64,
    radau_evaluations: Option<u64>,
    symmetric_and_autonomous: bool,
}

const USUAL: Case = Case {
    f: &|_, _| unreachable!(),
    jacobian: &|_, _| unreachable!(),
    y0: &[0.0],
    ends: &[],
    exact: &[],
    rtol: 1e-6,
    atol: 1e-9,
    radau_evaluations: None,
    symmetric_and_autonomous: false,
};

impl Case<'_> {
    #[track_caller]
    fn check(&self, ways: &[Way], what: &str) {
        assert!(!ways.is_empty() && !self.ends.is_empty());
        let mut faults = Vec::new();
        for &way in ways {
            let mut solver = way.solver(self.y0.len(), self.rtol, self.atol, |o| {
                (o.symmetric, o.autonomous) = (self.symmetric_and_autonomous, self.symmetric_and_autonomous);
            });
            let (mut system, mut t, mut y) = (Closures::new(way, self.f, self.jacobian), 0.0, self.y0.to_vec());
            let outcome = self.ends.iter().try_for_each(|&end| solver.integrate(&mut system, &mut t, end, &mut y));
            let (error, work) = (tolerances_off(&y, self.exact, self.rtol, self.atol), solver.stats()[Stat::RhsEvals]);
            let too_slow = way.method == Method::Auto && self.radau_evaluations.is_some_and(|radau| work > 30 * radau);
            if outcome.is_err() || error > 10.0 || too_slow {
                faults.push(format!("{way:?}: {outcome:?}, {error:.1} tolerances, {work} evaluations"));
            }
        }
        assert!(faults.is_empty(), "{what}:\n{}", faults.join("\n"));
    }
}

/// `y′ = 1 − y − ky`, with the rate `k` as a function of time.
fn check_switched_loss(rate: &dyn Fn(f64) -> f64, case: Case, what: &str) {
    Case { f: &|t, y| vec![1.0 - y[0] - rate(t) * y[0]], jacobian: &|t, _| vec![-1.0 - rate(t)], ..case }
        .check(&Way::all(), what);
}

#[test]
fn stiffness_that_ends_within_a_step() {
    let case = Case { ends: &[2.0], exact: &[0.632_120_6], radau_evaluations: Some(1490), ..USUAL };
    check_switched_loss(&|t| if t < 1.0 { 1e9 } else { 0.0 }, case, "at 1");
    let mut random = Random(1);
    for _ in 0..CASES {
        let (k, switch) = (1e7 * random.factor(1e4), 0.1 + 1.8 * random.uniform());
        let exact = [1.0 + (1.0 / (1.0 + k) - 1.0) * (switch - 2.0).exp()];
        let case = Case { ends: &[2.0], exact: &exact, rtol: 1e-5 * random.factor(30.0), ..USUAL };
        check_switched_loss(&|t| if t < switch { k } else { 0.0 }, case, &format!("{k:e} until {switch}"));
    }
}

#[test]
fn stiffness_that_fades_smoothly() {
    let rate = |temperature: f64| 1e14 * (-2e4 / temperature).exp();
    Case {
        f: &|_, y| vec![1.0 - rate(y[1]) * y[0], -1000.0],
        jacobian: &|_, y| vec![-rate(y[1]), -rate(y[1]) * 2e4 / (y[1] * y[1]) * y[0], 0.0, 0.0],
        y0: &[0.0, 2000.0],
        ends: &[1.7],
        exact: &[0.390_541_2],
        rtol: 1e-3,
        atol: 1e-6,
        radau_evaluations: Some(700),
        ..USUAL
    }
    .check(&Way::all(), "cooling");
}

#[test]
fn stiffness_that_ends_with_the_sign_of_the_state() {
    let ways = Way::all();
    let mut random = Random(2);
    for case in 0..CASES {
        let (k, speed) = if case == 0 { (1e9, 1.0) } else { (1e9 * random.factor(30.0), 0.5 + random.uniform()) };
        Case {
            f: &|t, y| vec![(speed * t).cos() - k * y[0].max(0.0)],
            jacobian: &|_, y| vec![if y[0] > 0.0 { -k } else { 0.0 }],
            ends: &[4.0 / speed],
            exact: &[(4f64.sin() - 1.0) / speed],
            radau_evaluations: Some(778),
            ..USUAL
        }
        .check(&ways, &format!("{k:e} at speed {speed}"));
    }
}

#[test]
fn stiffness_that_ends_in_one_mode_while_another_keeps_the_diagonal_large() {
    let mut random = Random(3);
    for _ in 0..CASES {
        let (k, switch, angle) = (1e6 * random.factor(10.0), 0.1 + 1.8 * random.uniform(), 0.3 + random.uniform());
        let (c, s, lasting) = (angle.cos(), angle.sin(), 1e8);
        let rate = |t: f64| if t < switch { 1.0 + k } else { 1.0 };
        let (fading, other) = (1.0 + (1.0 / (1.0 + k) - 1.0) * (switch - 2.0).exp(), 1.0 / lasting);
        Case {
            f: &|t, y| {
                let (a, b) = (1.0 - rate(t) * (c * y[0] + s * y[1]), 1.0 - lasting * (c * y[1] - s * y[0]));
                vec![c * a - s * b, s * a + c * b]
            },
            jacobian: &|t, _| {
                let mixed = c * s * (lasting - rate(t));
                vec![-c * c * rate(t) - s * s * lasting, mixed, mixed, -s * s * rate(t) - c * c * lasting]
            },
            y0: &[0.0, 0.0],
            ends: &[2.0],
            exact: &[c * fading - s * other, s * fading + c * other],
            rtol: 1e-4,
            ..USUAL
        }
        .check(&Way::all(), &format!("{k:e} until {switch} at the angle {angle}"));
    }
}

#[test]
fn a_call_that_starts_on_a_jump() {
    let case = Case { rtol: 1e-3, atol: 1e-6, radau_evaluations: Some(192), ..USUAL };
    let at_1 = Case { ends: &[1.0, 2.0], exact: &[0.632_120_9], ..case };
    check_switched_loss(&|t| if t <= 1.0 { 1e6 } else { 0.0 }, at_1, "at 1");
    let mut random = Random(4);
    for number in 0..CASES {
        let (k, switch) = (1e6 * random.factor(1e3), 30.0 * random.factor(300.0));
        let (ends, exact) = ([switch, switch + 1.0], [1.0 + (1.0 / (1.0 + k) - 1.0) * (-1f64).exp()]);
        // The rate at the time of the jump is the earlier one, the later one, or left to rounding.
        let is_before = |t: f64| [t <= switch, t < switch, t / 3600.0 <= switch / 3600.0][number % 3];
        let case = Case { ends: &ends, exact: &exact, ..case };
        check_switched_loss(&|t| if is_before(t) { k } else { 0.0 }, case, &format!("{k:e} until {switch}"));
    }
}

#[test]
fn an_infinite_jacobian() {
    Case {
        f: &|_, y| vec![1.0 - y[0].sqrt()],
        jacobian: &|_, y| vec![-0.5 / y[0].sqrt()],
        ends: &[10.0],
        exact: &[0.995_036_3],
        radau_evaluations: Some(764),
        ..USUAL
    }
    .check(&Way::all(), "a root");
}

#[test]
fn a_jump_at_the_end_of_a_step() {
    let mut random = Random(5);
    for case in 0..CASES {
        let (level, decay) =
            if case == 0 { (1.0, 0.1) } else { (0.2 + 2.0 * random.uniform(), 0.1 * random.factor(1.5)) };
        let reached = -(1.0 - decay * level / 2.0f64).ln() / decay;
        Case {
            f: &|_, y| vec![if y[0] < level { 2.0 } else { 0.5 } - decay * y[0]],
            jacobian: &|_, _| vec![-decay],
            ends: &[3.0],
            exact: &[0.5 / decay + (level - 0.5 / decay) * (-decay * (3.0 - reached)).exp()],
            rtol: 1e-9,
            atol: 1e-12,
            radau_evaluations: Some(571),
            symmetric_and_autonomous: true,
            ..USUAL
        }
        .check(&Way::all(), &format!("at {level}"));
    }
}

#[test]
fn a_bend_at_the_end_of_a_step() {
    for percent in 1..100 {
        let centre = f64::from(percent) / 100.0;
        // The time at which the state is y has a closed form, which bisection inverts.
        let antiderivative = |y: f64| {
            let x = 2.0 * (y - centre) / 1e-3 + 2f64.ln();
            y - 1e-3 / 4.0 * (x.max(0.0) + (-x.abs()).exp().ln_1p())
        };
        let (mut low, mut high) = (1.0, 2.0);
        for _ in 0..60 {
            let middle = (low + high) / 2.0;
            *(if antiderivative(middle) - antiderivative(0.0) < 1.0 { &mut low } else { &mut high }) = middle;
        }
        Case {
            f: &|_, y| vec![1.5 + 0.5 * ((y[0] - centre) / 1e-3).tanh()],
            jacobian: &|_, y| vec![500.0 * (1.0 - ((y[0] - centre) / 1e-3).tanh().powi(2))],
            ends: &[1.0],
            exact: &[low],
            radau_evaluations: Some(733),
            symmetric_and_autonomous: true,
            ..USUAL
        }
        .check(&Way::all(), &format!("at {centre}"));
    }
}

#[test]
fn a_rate_that_saturates_at_the_scale_of_atol() {
    let mut random = Random(6);
    for case in 0..CASES {
        let half = if case < 2 { 1e-6 } else { 1e-6 * random.factor(100.0) };
        let (supply, tolerance) =
            if case < 2 { (0.5, [1e-6, 1e-8][case]) } else { (0.1 + 0.7 * random.uniform(), half) };
        let steady = half * supply / (1.0 - supply);
        Case {
            f: &|_, y| vec![supply - y[0] / (half + y[0]), y[0] / (half + y[0])],
            jacobian: &|_, y| vec![-half / (half + y[0]).powi(2), 0.0, half / (half + y[0]).powi(2), 0.0],
            y0: &[0.0, 0.0],
            ends: &[10.0],
            exact: &[steady, 10.0 * supply - steady],
            rtol: tolerance,
            atol: tolerance,
            radau_evaluations: Some(206),
            ..USUAL
        }
        .check(&Way::all(), &format!("half saturation at {half:e}, supply {supply}, tolerance {tolerance:e}"));
    }
}

#[test]
fn roots_of_an_empty_state() {
    Case {
        f: &|_, y| vec![1.0 - y[0].sqrt(), y[0].sqrt() - y[1].sqrt()],
        jacobian: &|_, y| vec![-0.5 / y[0].sqrt(), 0.0, 0.5 / y[0].sqrt(), -0.5 / y[1].sqrt()],
        y0: &[0.0, 0.0],
        ends: &[5.0],
        exact: &[0.938_664_7, 0.800_855_9],
        rtol: 1e-3,
        atol: 1e-6,
        radau_evaluations: Some(279),
        ..USUAL
    }
    .check(&Way::all(), "two tanks");
}

#[test]
fn a_power_of_an_empty_column() {
    const N: usize = 20;
    let neighbours = |i: usize| [i.checked_sub(1), Some((i + 1).min(N - 1))];
    Case {
        f: &|_, u| {
            let sides = |i: usize| neighbours(i).iter().map(|j| j.map_or(1.0, |j| u[j])).sum::<f64>();
            (0..N).map(|i| 44.1 * (sides(i) - 2.0 * u[i]) - u[i].powf(1.5)).collect()
        },
        jacobian: &|_, u| {
            let mut entries = vec![0.0; N * N];
            for i in 0..N {
                entries[i * N + i] = -88.2 - 1.5 * u[i].sqrt();
                neighbours(i).into_iter().flatten().for_each(|j| entries[i * N + j] += 44.1);
            }
            entries
        },
        y0: &[0.0; N],
        ends: &[1.0],
        exact: &[0.864_254_5],
        radau_evaluations: Some(837),
        ..USUAL
    }
    .check(&Way::all(), "diffusion");
}

#[test]
fn a_tank_that_runs_empty() {
    let mut random = Random(7);
    for _ in 0..CASES {
        let (rate, power) = (1.0 + 4.0 * random.uniform(), 0.4 + 0.3 * random.uniform());
        Case {
            f: &|_, y| vec![-rate * y[0].powf(power), rate * y[0].powf(power)],
            jacobian: &|_, y| [-1.0, 0.0, 1.0, 0.0].map(|sign| sign * rate * power * y[0].powf(power - 1.0)).into(),
            y0: &[1.0, 0.0],
            ends: &[4.0, 5.0],
            exact: &[0.0, 1.0],
            rtol: 1e-4,
            atol: 1e-7,
            ..USUAL
        }
        .check(&Way::all(), &format!("rate {rate}, power {power}"));
    }
}

#[test]
fn a_step_input() {
    let mut random = Random(8);
    for case in 0..CASES {
        let (k, switch) = if case == 0 { (1e6, 1.0) } else { (1e7 * random.factor(1e3), 100.0 * random.factor(1e3)) };
        Case {
            f: &|t, y| vec![k * (f64::from(t >= switch) - y[0])],
            jacobian: &|_, _| vec![-k],
            ends: &[2.0 * switch],
            exact: &[1.0],
            radau_evaluations: Some(55),
            ..USUAL
        }
        .check(&Way::all(), &format!("{k:e} from {switch}"));
    }
}

#[test]
fn a_stiff_driven_component() {
    // The other methods are left out: at this tolerance each takes from 250,000 to 1,500,000 evaluations of `f` a case.
    let efficient = [Method::Auto, Method::Rok4s, Method::Rodas3, Method::Rodas31, Method::Rodas4];
    let ways = Way::all_but(|way| !efficient.contains(&way.method));
    let mut random = Random(9);
    for case in 0..CASES {
        let (k, speed) = if case == 0 { (1e6, 1.0) } else { (1e6 * random.factor(10.0), random.factor(2.0)) };
        Case {
            f: &|t, y| vec![speed * (speed * t).cos() - k * (y[0] - (speed * t).sin())],
            jacobian: &|_, _| vec![-k],
            ends: &[10.0 / speed],
            exact: &[10f64.sin()],
            rtol: 1e-9,
            atol: 1e-9,
            radau_evaluations: Some(266),
            ..USUAL
        }
        .check(&ways, &format!("{k:e} at speed {speed}"));
    }
}

#[test]
fn robertson_with_an_atol_above_its_radical() {
    let mut ways = Way::all();
    let on_a_basis = Way::all().into_iter().filter(|way| (way.given, way.path) == (Given::Products, Path::Krylov));
    ways.extend(on_a_basis.map(|way| Way { given: Given::OnlyF, ..way }));
    for tolerance in [1e-3, 3e-4, 1e-4, 3e-5, 1e-5] {
        Case {
            f: &|_, y| {
                let rates = [0.04 * y[0], 1e4 * y[1] * y[2], 3e7 * y[1] * y[1]];
                vec![rates[1] - rates[0], rates[0] - rates[1] - rates[2], rates[2]]
            },
            jacobian: &|_, y| {
                let (a, b, c) = (1e4 * y[2], 1e4 * y[1], 6e7 * y[1]);
                vec![-0.04, a, b, 0.04, -a - c, -b, 0.0, c, 0.0]
            },
            y0: &[1.0, 0.0, 0.0],
            ends: &[40.0],
            exact: &[0.715_827_068_7, 9.185_534_8e-6, 0.284_163_745_7],
            rtol: tolerance,
            atol: tolerance,
            radau_evaluations: Some(262),
            ..USUAL
        }
        .check(&ways, &format!("at {tolerance:e}"));
    }
}

#[test]
fn a_loss_that_saturates_within_a_step() {
    let mut random = Random(10);
    for case in 0..CASES {
        let (width, supply) =
            if case == 0 { (1e-8, 2.0) } else { (1e-8 * random.factor(10.0), 1.2 + 3.0 * random.uniform()) };
        Case {
            f: &|t, y| vec![supply * t - (y[0] / width).tanh()],
            jacobian: &|_, y| vec![-(y[0] / width).cosh().powi(-2) / width],
            ends: &[1.0],
            // The state leaves zero at t = 1/supply. This is off by a few widths.
            exact: &[(supply - 1.0).powi(2) / (2.0 * supply)],
            rtol: 1e-5,
            atol: width,
            ..USUAL
        }
        .check(&Way::all(), &format!("width {width:e}, supply {supply}"));
    }
}

#[test]
fn a_huge_jacobian_at_the_start() {
    for floor in [1e-30, 1e-24, 1e-40] {
        Case {
            f: &|_, y| vec![1.0 - y[0].max(0.0).sqrt()],
            jacobian: &|_, y| vec![-0.5 / y[0].max(floor).sqrt()],
            ends: &[10.0],
            exact: &[0.995_036_3],
            ..USUAL
        }
        .check(&Way::all(), &format!("floor {floor:e}"));
    }
}

/// E5 of the Bari test set, with its published solution. The invariant `y₂ − y₃ − y₄ = 0` must hold to 1e-13 of the
/// largest values that those species reach. Only the exact path keeps it so well. At rtol 1e-4 that path is left out
/// too: it ends 30 to 200 tolerances off.
#[test]
fn a_linear_invariant_over_twelve_decades() {
    let on_differences = [Method::Auto, Method::Rodas3, Method::Rodas31, Method::Rang3, Method::Ros3];
    let ways = on_differences.map(|method| Way { given: Given::OnlyF, method, path: Path::Auto });
    let with_matrix =
        Way::defaults().into_iter().filter(|way| matches!(way.given, Given::Jacobian | Given::SparseJacobian));
    let ways: Vec<_> = ways.into_iter().chain(with_matrix).collect();
    for rtol in [1e-5, 1e-6, 1e-7] {
        Case {
            f: &|_, y| {
                let rates = [7.89e-10 * y[0], 1.1e7 * y[0] * y[2], 1.13e9 * y[1] * y[2], 1.13e3 * y[3]];
                let (second, fourth) = (rates[0] - rates[2], rates[1] - rates[3]);
                vec![-rates[0] - rates[1], second, second - fourth, fourth]
            },
            jacobian: &|_, y| {
                let second = [7.89e-10, -1.13e9 * y[2], -1.13e9 * y[1], 0.0];
                let fourth = [1.1e7 * y[2], 0.0, 1.1e7 * y[0], -1.13e3];
                let first = [-7.89e-10 - fourth[0], 0.0, -fourth[2], 0.0];
                [first, second, std::array::from_fn(|j| second[j] - fourth[j]), fourth].concat()
            },
            y0: &[1.76e-3, 0.0, 0.0, 0.0],
            ends: &[1e13],
            exact: &[0.0, 8.868e-23, 8.855e-23, 0.0],
            rtol,
            atol: 1.7e-24,
            ..USUAL
        }
        .check(&ways, &format!("at {rtol:e}"));
    }
}

#[test]
fn robertson_with_a_radical_far_below_the_width_of_a_quotient() {
    let methods = [Method::Auto, Method::Rok4a, Method::Rok4b, Method::Rok4e, Method::Rodas3];
    Case {
        f: &|_, y| {
            let rates = [0.04 * y[0], 1e4 * y[1] * y[2], 3e7 * y[1] * y[1]];
            vec![rates[1] - rates[0], rates[0] - rates[1] - rates[2], rates[2]]
        },
        y0: &[1.0, 0.0, 0.0],
        ends: &[1e11],
        // The Bari test set's solution.
        exact: &[2.083_340_1e-8, 8.333_360_8e-14, 0.999_999_979_2],
        ..USUAL
    }
    .check(&methods.map(|method| Way { given: Given::OnlyF, method, path: Path::Krylov }), "to 1e11");
}

/// Beyond its pole at `−K`, the loss `y/(K + y)` is as it was above zero, so no stage of a step across it sees a change.
#[test]
fn an_uptake_that_ends_when_its_substrate_runs_out() {
    let mut random = Random(11);
    for _ in 0..CASES {
        let (half, rate) = (1e-4 * random.factor(30.0), 1.0 + 2.0 * random.uniform());
        Case {
            f: &|_, y| vec![-rate * y[0] / (half + y[0]), rate * y[0] / (half + y[0])],
            jacobian: &|_, y| [-1.0, 0.0, 1.0, 0.0].map(|sign| sign * rate * half / (half + y[0]).powi(2)).into(),
            y0: &[1.0, 0.0],
            ends: &[2.0],
            exact: &[0.0, 1.0],
            rtol: 1e-3,
            ..USUAL
        }
        .check(&Way::all(), &format!("half saturation at {half:e}, rate {rate}"));
    }
}

/// Dry friction holds the state at a true jump in `f`, where no step is short enough to find a smooth piece.
#[test]
fn a_state_that_sticks_at_a_jump() {
    Case {
        f: &|t, y| vec![0.5 * t.sin() - (y[0] - 1.0).signum()],
        jacobian: &|_, _| vec![0.0],
        y0: &[2.0],
        ends: &[5.0],
        exact: &[1.0],
        rtol: 1e-3,
        atol: 1e-3,
        ..USUAL
    }
    .check(&Way::defaults(), "friction");
}

/// The solution of `y′ = t − λy` from zero.
fn response_to_ramp(lambda: f64, t: f64) -> f64 {
    (t + (-lambda * t).exp_m1() / lambda) / lambda
}

/// Explicit stages on a straight line differ by rounding alone.
#[test]
fn a_solution_that_becomes_a_straight_line() {
    for lambda in (4..120).map(|k| 5.0 * f64::from(k)) {
        let exact = [response_to_ramp(lambda, 1.0)];
        Case {
            f: &|t, y| vec![t - lambda * y[0]],
            jacobian: &|_, _| vec![-lambda],
            ends: &[1.0],
            exact: &exact,
            ..USUAL
        }
        .check(&Way::defaults(), &format!("a rate of {lambda}"));
    }
}

#[test]
fn a_ramp_that_is_held_a_few_lifetimes_before_the_end() {
    let mut random = Random(7);
    for _ in 0..CASES {
        let lambda = 400.0 * random.factor(25.0);
        let held_for = 2.0 * random.factor(5.0) / lambda;
        let exact = [response_to_ramp(lambda, 1.0) - response_to_ramp(lambda, held_for)];
        let f = |t: f64, y: &[f64]| vec![t.min(1.0 - held_for) - lambda * y[0]];
        Case { f: &f, jacobian: &|_, _| vec![-lambda], ends: &[1.0], exact: &exact, atol: 1e-12, ..USUAL }
            .check(&Way::all(), &format!("a rate of {lambda}, held for {held_for}"));
    }
}

/// An epidemic that nobody has caught, in a population that grows towards 1: `S = 1 − e⁻ᵗ/2`, and `E = I = 0` for ever.
/// The slightest rounding in `E` or `I` would break out. The units of the three make an LU exchange rows.
#[test]
fn absent_species_that_would_multiply_stay_absent() {
    for seed in 0..CASES {
        let random = &mut Random(seed as u64);
        let contact = random.between(20.0, 60.0);
        let unit = random.decades(1.0, 4.0);
        let place = [[0, 1, 2], [1, 0, 2], [2, 1, 0], [1, 2, 0]][seed % 4];
        let [s, e, i] = place;
        let f = |_, y: &[f64]| {
            let mut f = vec![0.0; 3];
            f[s] = unit - y[s] - contact * y[s] * y[i];
            f[e] = contact * y[s] * y[i] / unit - 3.1 * y[e];
            f[i] = 3.1 * y[e] - 1.7 * y[i];
            f
        };
        let jacobian = |_, y: &[f64]| {
            let mut rows = [[0.0; 3]; 3];
            (rows[s][s], rows[s][i]) = (-1.0 - contact * y[i], -contact * y[s]);
            (rows[e][s], rows[e][e], rows[e][i]) = (contact * y[i] / unit, -3.1, contact * y[s] / unit);
            (rows[i][e], rows[i][i]) = (3.1, -1.7);
            rows.concat()
        };
        let state = |t: f64| [0, 1, 2].map(|k| if k == s { unit * (1.0 - 0.5 * (-t).exp()) } else { 0.0 });
        let case = Case { f: &f, jacobian: &jacobian, y0: &state(0.0), ends: &[12.0], exact: &state(12.0), ..USUAL };
        case.check(&Way::all(), &format!("seed {seed}"));
    }
}
