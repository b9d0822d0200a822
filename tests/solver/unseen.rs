//! Large or offset systems on which a Krylov basis or a difference quotient can go wrong without notice.
//!
//! The states in `references/` are by SciPy 1.17: Radau for the rooms and LSODA for the others, at rtol 1e-9 or less.

use crate::given::Way;
use problems::soak::{Case, Clock, Given, Law, Model, Shape, limited_controllers};
use rok::{Method, Path, Stat};
use std::f64::consts::{FRAC_PI_2, PI};

fn linear(a: usize) -> Law {
    Law::Of(a, Shape::Linear, 0.0)
}

fn wave(speed: f64, phase: f64) -> Clock {
    Clock::Wave { speed, phase }
}

/// The defaults, and then each method that has a Krylov path, on that path.
fn defaults_and_krylov_methods() -> Vec<(Method, Path)> {
    let on_a_basis = Way::all().into_iter().filter(|way| way.given == crate::given::Given::Products);
    on_a_basis.map(|way| (way.method, way.path)).collect()
}

/// Each thing that a user may give, with the defaults and with each method on the path that goes with it.
fn every_way() -> [(Given, Vec<(Method, Path)>); 4] {
    let ways_with = |given| {
        let ways = Way::all().into_iter().filter(|way| way.given == given);
        ways.map(|way| (way.method, way.path)).collect()
    };
    [
        (Given::OnlyF, defaults_and_krylov_methods()),
        (Given::Products, defaults_and_krylov_methods()),
        (Given::SparseJacobian, ways_with(crate::given::Given::Jacobian)),
        (Given::TridiagonalPreconditioner, ways_with(crate::given::Given::Preconditioner)),
    ]
}

/// `reference` has every `stride`th component at the end, without the offset.
#[track_caller]
fn check(mut case: Case, reference: &str, stride: usize, ways: &[(Method, Path)], most_evaluations: u64) {
    let reference: Vec<f64> = reference.split_whitespace().map(|word| word.parse().unwrap()).collect();
    assert_eq!(reference.len(), case.unknowns().div_ceil(stride));
    let mut faults = Vec::new();
    for &(method, path) in ways {
        (case.method, case.path) = (method, path);
        let outcome = case.solve(u64::MAX);
        let evaluations = outcome.stats[Stat::RhsEvals];
        let error = outcome.states.map(|states| case.error_of_sample(&states[0], &reference, stride));
        if !error.is_ok_and(|error| error <= 10.0) || (method == Method::Auto && evaluations > most_evaluations) {
            faults.push(format!("{case}: {error:.1?} tolerances, {evaluations} evaluations"));
        }
    }
    assert!(faults.is_empty(), "{}", faults.join("\n"));
}

/// A solute `c` enters a clean column, and fills its sites `q`. The residuals of all steps push the front the same way.
#[test]
fn an_adsorption_front() {
    const CELLS: usize = 300;
    let flow = CELLS as f64;
    let mut model = Model::new("front", vec![0.0; 2 * CELLS], 3.0);
    model.add(flow, Law::Constant, &[(0, 1.0)]);
    model.add(flow, linear(2 * CELLS - 2), &[(2 * CELLS - 2, -1.0)]);
    for c in (0..2 * CELLS).step_by(2) {
        if c > 0 {
            model.add(flow, linear(c - 2), &[(c - 2, -1.0), (c, 1.0)]);
            model.connect(1e-3 * flow * flow, c - 2, c, Shape::Linear);
        }
        for (rate, law) in [(500.0, linear(c)), (-500.0, Law::Product(c, c + 1)), (-100.0, linear(c + 1))] {
            model.add(rate, law, &[(c, -3.0), (c + 1, 1.0)]);
        }
    }
    let with_diagonal = (Given::DiagonalPreconditioner, vec![(Method::Auto, Path::Auto)]);
    for (given, mut ways) in every_way().into_iter().chain([with_diagonal]) {
        if given == Given::OnlyF {
            // It has the path that products have.
            ways.truncate(1);
        }
        let case = Case::of(model.clone(), 0.0, 1e-3, 1e-6, given);
        check(case, include_str!("references/front.txt"), 1, &ways, u64::MAX);
    }
}

/// Vessels spill above the level 1e6, and stay far closer to that kink than `6e-6·|y|`.
#[test]
fn a_kink_at_a_large_offset() {
    const VESSELS: usize = 100;
    let mut model = Model::new("vessels", vec![-1.0; VESSELS], 10.0);
    for i in 0..VESSELS {
        if i > 0 {
            model.connect(1.0, i - 1, i, Shape::Linear);
        }
        model.add(-0.1, Law::Of(i, Shape::Linear, -3.0), &[(i, 1.0)]);
        model.add_timed(0.3, wave(1.0, i as f64 / 10.0), Law::Constant, &[(i, 1.0)]);
        model.add(-1001.0, Law::Of(i, Shape::Kink, 0.0), &[(i, 1.0)]);
    }
    let case = Case::of(model, 1e6, 1e-8, 1e-8, Given::OnlyF);
    check(case, include_str!("references/vessels.txt"), 1, &defaults_and_krylov_methods(), 5_000);
}

/// The flow between rooms bends within 0.1 Pa, at a pressure of 101325 Pa.
#[test]
fn small_differences_of_a_large_pressure() {
    const ROOMS: usize = 12;
    const RATE: f64 = 100_100.0;
    let opening = Shape::Orifice(0.1);
    let mut model = Model::new("rooms", vec![0.0; ROOMS], 600.0);
    model.add(-RATE, Law::OfExcess(0, opening, 10.0, wave(0.02, 0.0)), &[(0, 1.0)]);
    (1..ROOMS).for_each(|i| model.connect(RATE, i - 1, i, opening));
    model.add(-RATE, Law::Of(ROOMS - 1, opening, 0.0), &[(ROOMS - 1, 1.0)]);
    let reference = include_str!("references/rooms.txt");
    let mut ways = defaults_and_krylov_methods();
    ways.extend([Method::Rodas3, Method::Rang3, Method::Ros3].map(|method| (method, Path::Auto)));
    check(Case::of(model, 101_325.0, 1e-6, 1e-6, Given::OnlyF), reference, 1, &ways, 5_000);
}

/// A plate is heated from zero, with a tiny `atol`. Quotients must serve its zeros and its large values at once.
#[test]
fn zeros_beside_large_values() {
    const SIDE: usize = 40;
    let rate = ((SIDE + 1) * (SIDE + 1)) as f64;
    let mut model = Model::new("plate", vec![0.0; SIDE * SIDE], 1.0);
    for i in 0..SIDE * SIDE {
        let (column, row) = (i % SIDE, i / SIDE);
        let [x, y] = [column, row].map(|k| (k + 1) as f64 / (SIDE + 1) as f64);
        let source = 30.0 * (-50.0 * ((x - 0.3).powi(2) + (y - 0.6).powi(2))).exp();
        model.add_timed(source, wave(7.0, 0.0), Law::Constant, &[(i, 1.0)]);
        for (position, stride) in [(column, 1), (row, SIDE)] {
            if position > 0 {
                model.connect(rate, i - stride, i, Shape::Linear);
            }
            if position == 0 || position == SIDE - 1 {
                model.add(-rate, linear(i), &[(i, 1.0)]);
            }
        }
        if row == 0 {
            model.add_timed(rate * (PI * x).sin(), wave(5.0, 0.0), Law::Constant, &[(i, 1.0)]);
        }
        if column == 0 {
            model.add(rate * (PI * y).sin(), Law::Constant, &[(i, 1.0)]);
            model.add_timed(-rate * (PI * y).sin(), wave(3.0, FRAC_PI_2), Law::Constant, &[(i, 1.0)]);
        }
    }
    // Below order 4, a method takes thousands of steps here, with the same quotients.
    let mut ways = defaults_and_krylov_methods();
    ways.retain(|(method, _)| {
        ![Method::Ros2, Method::Ros3, Method::Rodas3, Method::Rodas31, Method::Rang3].contains(method)
    });
    check(Case::of(model, 0.0, 1e-4, 1e-10, Given::OnlyF), include_str!("references/plate.txt"), 7, &ways, 20_000);
}

/// The output of each controller is within its limits only in a band of `3/gain`, far narrower than a tolerance.
#[test]
fn controllers_with_a_high_gain() {
    let model = limited_controllers(1e5, &[1.0, 1.25, 1.5, 1.75, 2.0]);
    let reference = include_str!("references/controllers.txt");
    for (given, ways) in every_way() {
        check(Case::of(model.clone(), 0.0, 1e-3, 1e-9, given), reference, 1, &ways, 10_000);
    }
}
