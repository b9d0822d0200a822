//! Networks under the sun, pulses and tables, with the defaults. Each expected value has a closed form or a quadrature.

use crate::given::{Closures, Way};
use problems::forced::{DAY, HOUR, Signal};
use problems::mcm::{Mcm, PPB};
use problems::worst;
use rok::ndarray::{Array2, Array3, array};
use rok::{
    Batch, ByRates, Cell, CellReport, Cells, Chemistry, Crossing, Error, Extras, Failure, Method, Network, Options,
    Outcome, Path, RateBlock, RateLaws, Solver, SpeciesBlock, Stat, System,
};

const RTOL: f64 = 1e-4;
const ATOL: f64 = 1e-3;

fn sun(t: f64) -> f64 {
    Signal::Sun { mean: 0.0, swing: 1.0, power: 2.0 }.at(t)
}

fn integral(f: impl Fn(f64) -> f64, start: f64, end: f64) -> f64 {
    let parts = (end - start).ceil();
    (0..parts as u32).map(|k| f(start + (f64::from(k) + 0.5) / parts * (end - start))).sum::<f64>() * (end - start)
        / parts
}

#[track_caller]
fn assert_within_10(value: f64, exact: f64, rtol: f64) {
    assert!((value - exact).abs() <= 10.0 * (ATOL + rtol * exact.abs()), "{value:e} for {exact:e} at rtol {rtol:e}");
}

type Reaction = (&'static [usize], &'static [(usize, f64)]);

/// A network whose first constant is multiplied by a function of the time.
#[derive(Clone)]
struct Forced {
    network: Network,
    constants: Vec<f64>,
    y0: Vec<f64>,
    factor: fn(f64) -> f64,
    rtol: f64,
    stop_times: Vec<f64>,
}

impl RateLaws for Forced {
    fn update(&self, mut block: RateBlock<'_>) -> Outcome {
        block.times.iter().enumerate().for_each(|(cell, &t)| block.rate_constants[[cell, 0]] *= (self.factor)(t));
        Ok(())
    }
}

impl Forced {
    fn new(y0: &[f64], reactions: &[Reaction], constants: &[f64], factor: fn(f64) -> f64) -> Self {
        let mut network = Network::new(y0.len(), 0).unwrap();
        reactions.iter().for_each(|(reactants, net)| network.add_reaction(reactants, net).unwrap());
        Self { network, constants: constants.to_vec(), y0: y0.to_vec(), factor, rtol: RTOL, stop_times: Vec::new() }
    }

    fn cell(&self, configure: impl Fn(&mut Options)) -> (Cell, Solver) {
        let mut cell = Cell::new(&self.network).unwrap();
        cell.set_rates(&self.constants, &[]).unwrap();
        cell.set_rate_laws(self.clone()).unwrap();
        let mut solver = cell.solver().unwrap();
        solver.settings().set_tolerances(self.rtol, ATOL).unwrap();
        solver.settings().set_stop_times(&self.stop_times).unwrap();
        solver.settings().update(configure).unwrap();
        (cell, solver)
    }

    /// The batch, and its one cell's state followed by its budgets.
    fn in_lanes(&self, start: f64, end: f64, configure: impl Fn(&mut Options)) -> (Batch, Vec<f64>) {
        let mut batch = Batch::new(&self.network).unwrap();
        batch.settings().set_tolerances(self.rtol, ATOL).unwrap();
        batch.settings().set_stop_times(&self.stop_times).unwrap();
        batch.settings().update(configure).unwrap();
        let [mut y, k, mut budgets, fixed] = [&self.y0[..], &self.constants, &self.constants, &[]].map(row);
        let mut extras = Extras::default();
        extras.rate_laws = Some(self);
        extras.budgets = batch.settings().options().budgets.then(|| budgets.view_mut());
        let cells = Cells { concentrations: y.view_mut(), rate_constants: k.view(), fixed: fixed.view() };
        batch.advance((start, end), cells, extras, &mut [CellReport::default()]).unwrap();
        (batch, y.iter().chain(&budgets).copied().collect())
    }

    /// The state, followed by the budgets if they are on: in one cell, and in lanes.
    fn ends(&self, start: f64, end: f64, configure: impl Fn(&mut Options)) -> [Vec<f64>; 2] {
        let (mut cell, mut solver) = self.cell(&configure);
        let mut y = self.y0.clone();
        solver.integrate(&mut cell, &mut { start }, end, &mut y).unwrap();
        [[&y, cell.budgets().unwrap_or_default()].concat(), self.in_lanes(start, end, configure).1]
    }
}

fn row(values: &[f64]) -> Array2<f64> {
    Array2::from_shape_fn((1, values.len()), |(_, i)| values[i])
}

fn winter_light(t: f64) -> f64 {
    Signal::Photolysis { mean: -0.31, swing: 0.57 }.at(t)
}

#[test]
fn no_day_of_a_winter_sun_is_stepped_over() {
    let mut model = Forced::new(&[1e10, 0.0], &[(&[0], &[(0, -1.0), (1, 1.0)])], &[7.649e-6], winter_light);
    let exact = 1e10 * (-7.649e-6 * 10.0 * integral(winter_light, 0.0, DAY)).exp();
    assert!((exact / 8.637e9 - 1.0).abs() < 1e-4);
    for (start, rtol) in (0..8).flat_map(|k| [1e-2, 1e-4].map(|rtol| (3.0 * HOUR * f64::from(k), rtol))) {
        model.rtol = rtol;
        let (mut cell, mut solver) = model.cell(|o| o.path = Path::Krylov);
        let mut on_a_basis = model.y0.clone();
        solver.integrate(&mut cell, &mut { start }, start + 10.0 * DAY, &mut on_a_basis).unwrap();
        for y in model.ends(start, start + 10.0 * DAY, |_| {}).into_iter().chain([on_a_basis]) {
            assert_within_10(y[0], exact, rtol);
            assert_within_10(y[1], 1e10 - exact, rtol);
        }
    }
}

fn hour_of_emission(t: f64) -> f64 {
    f64::from((4.0 * HOUR..5.0 * HOUR).contains(&t))
}

#[test]
fn a_pulse_that_spans_output_times_is_seen_in_any_system() {
    let times: Vec<f64> = (1..=1440).map(|k| 60.0 * f64::from(k)).collect();
    let check = |states: &[f64]| {
        for (&y, t) in states.iter().zip(&times) {
            assert_within_10(y, 1e10 + 1e7 * (t - 4.0 * HOUR).clamp(0.0, HOUR), RTOL);
        }
    };
    let mut states = vec![0.0; times.len()];
    for way in Way::defaults() {
        let f = |t: f64, _: &[f64]| vec![1e7 * hour_of_emission(t)];
        let mut system = Closures::new(way, &f, &|_, _| vec![0.0]);
        way.solver(1, RTOL, ATOL, |_| {})
            .integrate_times(&mut system, &mut 0.0, &times, &mut [1e10], &mut states)
            .unwrap();
        check(&states);

        let mut solver = way.solver(1, RTOL, ATOL, |o| o.forcing_resolution = HOUR);
        assert_within_10(crate::solve(&mut solver, &mut system, &[1e10], DAY)[0], 4.6e10, RTOL);
    }
    let (mut cell, mut solver) = Forced::new(&[1e10], &[(&[], &[(0, 1.0)])], &[1e7], hour_of_emission).cell(|_| {});
    solver.integrate_times(&mut cell, &mut 0.0, &times, &mut [1e10], &mut states).unwrap();
    check(&states);
}

#[test]
fn a_pulse_around_one_output_time_is_seen() {
    let times: Vec<f64> = (1..=24).map(|k| HOUR * f64::from(k)).collect();
    for (way, width) in Way::defaults().into_iter().flat_map(|way| [10.0, 120.0, 600.0].map(|width| (way, width))) {
        for &middle in &times[..23] {
            let f = |t: f64, _: &[f64]| vec![1e6 * f64::from((t - middle).abs() < width / 2.0)];
            let (mut system, mut y) = (Closures::new(way, &f, &|_, _| vec![0.0]), [0.0]);
            way.solver(1, 1e-3, ATOL, |_| {})
                .integrate_times(&mut system, &mut 0.0, &times, &mut y, &mut [0.0; 24])
                .unwrap();
            assert_within_10(y[0], 1e6 * width, 1e-3);
        }
    }
}

#[test]
fn the_output_of_a_radical_at_sunset_is_within_its_own_small_tolerance() {
    let speed = std::f64::consts::TAU / DAY;
    let times: Vec<f64> = (1..=24).map(|k| HOUR * f64::from(k)).collect();
    for (way, loss) in Way::defaults().into_iter().flat_map(|way| [1.0, 10.0].map(|loss| (way, loss))) {
        let f = |t: f64, y: &[f64]| vec![1e6 * (-(speed * t).cos()).max(0.0) - loss * y[0]];
        let jacobian = |_: f64, _: &[f64]| vec![-loss];
        let (mut system, mut states) = (Closures::new(way, &f, &jacobian), [0.0; 24]);
        way.solver(1, 1e-6, 1e-9, |_| {})
            .integrate_times(&mut system, &mut 0.0, &times, &mut [0.0], &mut states)
            .unwrap();
        let exact = 1e6 * speed / (loss * loss + speed * speed);
        assert!((states[17] / exact - 1.0).abs() < 1e-5, "{way:?}: {} for {exact}", states[17]);
    }
}

#[test]
fn the_errors_of_hundreds_of_jumps_do_not_add_up() {
    let mut model = Forced::new(&[0.0], &[(&[], &[(0, 1.0)])], &[1e6], |t| f64::from(t % HOUR < 900.0));
    model.rtol = 1e-3;
    model.ends(0.0, 5.0 * DAY, |_| {}).iter().for_each(|y| assert_within_10(y[0], 1.08e11, model.rtol));
}

#[test]
fn a_table_that_jumps_every_minute_is_followed_in_few_steps_without_stop_times() {
    let table = |t: f64| 1.0 + ((t / 60.0).floor() * 0.618).fract();
    let mut model = Forced::new(&[1e10], &[(&[0], &[(0, -1.0)])], &[2e-5], table);
    let exact = 1e10 * (-2e-5 * integral(table, 0.0, DAY)).exp();
    for rtol in [1e-4, 1e-6, 1e-8] {
        model.rtol = rtol;
        model.ends(0.0, DAY, |_| {}).iter().for_each(|y| assert_within_10(y[0], exact, rtol));
        let (mut cell, mut solver) = model.cell(|_| {});
        solver.integrate(&mut cell, &mut 0.0, DAY, &mut [1e10]).unwrap();
        for stats in [*solver.stats(), *model.in_lanes(0.0, DAY, |_| {}).0.stats()] {
            assert!(stats[Stat::Steps] < 2 * 1440, "{stats:?}");
        }
    }
}

#[test]
fn a_pulse_of_ten_minutes_is_seen_wherever_it_lies() {
    let model = Forced::new(&[1e10], &[(&[], &[(0, 1.0)])], &[1e7], |t| f64::from((0.0..600.0).contains(&t)));
    for k in 0..200 {
        let start = -1234.5 * f64::from(k) - 1.0;
        model.ends(start, start + 3.0 * DAY, |_| {}).iter().for_each(|y| assert_within_10(y[0], 1.6e10, RTOL));
    }
}

#[test]
fn stop_times_catch_a_pulse_of_a_second_in_few_steps_and_in_either_direction() {
    let pulse = |t: f64| f64::from((5000.0..=5001.0).contains(&t));
    let mut model = Forced::new(&[1e10], &[(&[], &[(0, 1.0)])], &[1e10], pulse);
    model.stop_times = vec![5001.0, 1e-300, -3.0, 5000.0, 5000.0, DAY, 2.0 * DAY];
    model.ends(0.0, DAY, |_| {}).iter().for_each(|y| assert!((y[0] / 2e10 - 1.0).abs() < 1e-10, "{y:?}"));
    for (way, (start, end)) in Way::all().into_iter().flat_map(|way| [(way, (0.0, DAY)), (way, (DAY, 0.0))]) {
        let f = |t: f64, _: &[f64]| vec![pulse(t)];
        let (mut solver, mut y) = (way.solver(1, RTOL, ATOL, |_| {}), [0.0]);
        solver.settings().set_stop_times(&model.stop_times).unwrap();
        solver.integrate(&mut Closures::new(way, &f, &|_, _| vec![0.0]), &mut { start }, end, &mut y).unwrap();
        assert_within_10(y[0], (end - start) / DAY, RTOL);
        let looks_past_its_step = matches!(way.method, Method::Rang3 | Method::Ros4);
        assert!(looks_past_its_step || solver.stats()[Stat::Steps] < 40, "{way:?}: {:?}", solver.stats());
    }
    let error = Solver::new(1).unwrap().settings().set_stop_times(&[1.0, f64::NAN]).unwrap_err();
    assert!(error.to_string().contains("stop time 1"), "{error}");
}

/// A is held, and makes B, which lives a tenth of a second.
fn short_lived_product() -> Forced {
    let reactions: [Reaction; 2] = [(&[0], &[(0, -1.0), (1, 1.0)]), (&[1], &[(1, -1.0)])];
    let mut model = Forced::new(&[1e12, 0.0], &reactions, &[3e-5, 10.0], sun);
    model.network.hold(0).unwrap();
    model
}

#[test]
fn budgets_are_within_the_tolerances() {
    for rtol in [1e-2, 1e-4, 1e-7] {
        // Without a grid, only the budgets' own error is left to limit the steps.
        for resolution in [0.0, f64::INFINITY] {
            let model = Forced { rtol, ..short_lived_product() };
            for result in
                model.ends(6.0 * HOUR, 18.0 * HOUR, |o| (o.budgets, o.forcing_resolution) = (true, resolution))
            {
                assert_within_10(result[2], 6.48e11, rtol);
            }
        }
        for result in (Forced { rtol, ..short_lived_product() }).ends(0.0, DAY, |o| o.budgets = true) {
            result[2..].iter().for_each(|&budget| assert_within_10(budget, 6.48e11, rtol));
        }
    }
}

#[test]
fn the_output_of_a_short_lived_species_follows_its_table() {
    let table = |t: f64| 6e6 - 4e6 * (1.0 - (t - 6300.0).abs() / 900.0).max(0.0);
    let times: Vec<f64> = (1..=8).map(|k| 900.0 * f64::from(k)).collect();
    // It lags a tenth of a second behind its source.
    let check =
        |states: &[f64]| times.iter().zip(states).for_each(|(t, &y)| assert_within_10(y, table(t - 0.1) / 10.0, RTOL));
    let mut states = [0.0; 8];
    let (mut cell, mut solver) =
        Forced::new(&[6e5], &[(&[], &[(0, 1.0)]), (&[0], &[(0, -1.0)])], &[1.0, 10.0], table).cell(|_| {});
    solver.integrate_times(&mut cell, &mut 0.0, &times, &mut [6e5], &mut states).unwrap();
    check(&states);
    for way in Way::defaults() {
        let f = |t: f64, y: &[f64]| vec![table(t) - 10.0 * y[0]];
        let mut system = Closures::new(way, &f, &|_, _| vec![-10.0]);
        way.solver(1, RTOL, ATOL, |_| {})
            .integrate_times(&mut system, &mut 0.0, &times, &mut [6e5], &mut states)
            .unwrap();
        check(&states);
    }
}

/// The derivative of the first species by its initial value, from the tangent linear and the adjoint, alone and in lanes.
fn own_derivatives(model: &Forced, end: f64) -> [f64; 4] {
    let (mut cell, mut solver) = model.cell(|o| o.sensitivities = true);
    solver.integrate(&mut cell, &mut 0.0, end, &mut model.y0.clone()).unwrap();
    let (mut batch, _) = model.in_lanes(0.0, end, |o| o.sensitivities = true);
    let mut vectors = [(); 4].map(|()| Array3::from_shape_fn((1, 1, model.y0.len()), |(.., i)| f64::from(i == 0)));
    cell.tangent(vectors[0].outer_iter_mut().next().unwrap(), ByRates::None).unwrap();
    cell.adjoint(vectors[1].outer_iter_mut().next().unwrap(), ByRates::None).unwrap();
    batch.tangent(vectors[2].view_mut(), ByRates::None, Some(model)).unwrap();
    batch.adjoint(vectors[3].view_mut(), ByRates::None, Some(model)).unwrap();
    vectors.map(|vector| vector[[0, 0, 0]])
}

#[test]
fn the_sensitivity_of_an_absent_species_is_right() {
    let reactions: [Reaction; 2] = [(&[0], &[(0, -1.0)]), (&[1], &[(1, -1.0)])];
    for rtol in [1e-3, 1e-8] {
        let model = Forced { rtol, ..Forced::new(&[0.0, 1e12], &reactions, &[1e-4, 1e-6], |t| sun(t).sqrt()) };
        let exact = (-1e-4 * DAY / std::f64::consts::PI).exp();
        let error = worst(own_derivatives(&model, DAY).map(|derivative| derivative / exact - 1.0));
        assert!(error < 10.0 * rtol, "{error:e} at rtol {rtol:e}");
    }
}

#[test]
fn the_sensitivity_from_a_steady_state_is_right_at_any_lifetime() {
    for loss in [1e-4, 1e-3, 3e-3, 1e-2, 1e-1, 1e3] {
        let model = Forced::new(&[1e8], &[(&[], &[(0, 1.0)]), (&[0], &[(0, -1.0)])], &[1e8 * loss, loss], |_| 1.0);
        let exact = (-900.0 * loss).exp();
        let error = worst(own_derivatives(&model, 900.0).map(|derivative| derivative - exact));
        assert!(error < 10.0 * RTOL * (exact + 0.1), "{error:e} at the loss rate {loss:e}");
    }
}

/// The fixed species is 1 for an hour.
struct FixedPulse;

impl RateLaws for FixedPulse {
    fn update(&self, _: RateBlock<'_>) -> Outcome {
        Ok(())
    }

    fn update_species(&self, mut block: SpeciesBlock<'_>) -> Option<Outcome> {
        block.times.iter().enumerate().for_each(|(cell, &t)| block.fixed[[cell, 0]] = hour_of_emission(t));
        Some(Ok(()))
    }
}

#[test]
fn the_derivative_by_a_reaction_that_is_off_or_weak_has_its_forcing() {
    let mut network = Network::new(1, 1).unwrap();
    network.add_reaction(&[1], &[(0, 1.0)]).unwrap();
    for (constant, rtol) in [(0.0, 1e-3), (0.0, 1e-6), (100.0, 1e-3), (1e6, 1e-3)] {
        let mut cell = Cell::new(&network).unwrap();
        cell.set_rates(&[constant], &[0.0]).unwrap();
        cell.set_rate_laws(FixedPulse).unwrap();
        let mut solver = cell.solver().unwrap();
        solver.settings().set_tolerances(rtol, ATOL).unwrap();
        solver.settings().update(|o| o.sensitivities = true).unwrap();
        crate::solve(&mut solver, &mut cell, &[2.5e12], DAY);
        let mut by_k = array![[0.0]];
        cell.adjoint(array![[1.0]].view_mut(), ByRates::Absolute(by_k.view_mut())).unwrap();
        assert_within_10(by_k[[0, 0]], HOUR, rtol);
    }
}

#[test]
fn sensitivities_are_refused_if_the_rates_read_a_species_that_stands_still() {
    let laws = |mut block: RateBlock| {
        (0..block.cells.len())
            .for_each(|cell| block.rate_constants[[cell, 0]] = 1e-14 * block.concentrations[[cell, 1]]);
        Ok(())
    };
    for partner in [0.0, 1e9] {
        let model = Forced::new(&[1e9, partner], &[(&[0], &[(0, -1.0)])], &[0.0], sun);
        let (mut cell, mut solver) = model.cell(|o| o.sensitivities = true);
        cell.set_rate_laws(laws).unwrap();
        crate::solve(&mut solver, &mut cell, &model.y0, DAY);
        assert!(matches!(cell.adjoint(array![[1.0, 0.0]].view_mut(), ByRates::None), Err(Error::Incompatible { .. })));

        let (mut batch, _) = model.in_lanes(0.0, 0.0, |o| o.sensitivities = true);
        let ([mut y, k, fixed], mut extras) = ([&model.y0[..], &[0.0], &[]].map(row), Extras::default());
        extras.rate_laws = Some(&laws);
        let cells = Cells { concentrations: y.view_mut(), rate_constants: k.view(), fixed: fixed.view() };
        batch.advance((0.0, DAY), cells, extras, &mut [CellReport::default()]).unwrap();
        let outcome = batch.adjoint(Array3::ones((1, 1, 2)).view_mut(), ByRates::None, Some(&laws));
        assert!(matches!(outcome, Err(Error::Incompatible { .. })));
    }
}

/// A cell with the event function `y[1] − level`.
struct Threshold(Cell, f64);

impl System for Threshold {
    fn chemistry(&mut self) -> Option<Chemistry<'_>> {
        self.0.chemistry()
    }

    fn rhs(&mut self, t: f64, y: &[f64], f: &mut [f64]) -> Outcome {
        self.0.rhs(t, y, f)
    }

    fn jacobian(&mut self, t: f64, y: &[f64], values: &mut [f64]) -> Option<Outcome> {
        self.0.jacobian(t, y, values)
    }

    fn events(&mut self, _: f64, y: &[f64], values: &mut [f64]) -> Option<Outcome> {
        values[0] = y[1] - self.1;
        Some(Ok(()))
    }
}

#[test]
fn a_brief_event_near_the_peak_is_found() {
    for part in [0.99, 0.998] {
        let (cell, mut solver) = short_lived_product().cell(|_| {});
        solver.set_events(&[Crossing::Rising]).unwrap();
        let mut t = 0.0;
        let outcome = solver.integrate(&mut Threshold(cell, part * 3e6), &mut t, DAY, &mut [1e12, 0.0]);
        assert!(matches!(outcome, Err(Error::Event { .. })) && t < 12.0 * HOUR, "{outcome:?}");
        assert_within_10(3e6 * sun(t - 0.1), part * 3e6, RTOL);
    }
}

#[test]
fn idle_species_change_no_answer() {
    let chain: [Reaction; 4] = [
        (&[0], &[(0, -1.0), (1, 1.0)]),
        (&[1], &[(1, -1.0), (2, 1.0)]),
        (&[2], &[(2, -1.0), (3, 1.0)]),
        (&[3], &[(3, -1.0), (4, 1.0)]),
    ];
    let [alone, padded] = [5, 5832].map(|species| {
        let mut model = Forced::new(&[vec![1e10], vec![0.0; species - 1]].concat(), &chain, &[1e-4; 4], |_| 1.0);
        (5..species).for_each(|i| model.network.add_loss(i).unwrap());
        model.constants.resize(species - 1, 1e-3);
        let (mut cell, mut solver) = model.cell(|_| {});
        cell.clear_rate_laws();
        let frozen = crate::solve(&mut solver, &mut cell, &model.y0, DAY);
        let [one, lanes] = model.ends(0.0, DAY, |_| {});
        [frozen, one, lanes]
    });
    for (alone, padded) in alone.iter().zip(&padded) {
        let mut poisson = 1e10 * (-8.64f64).exp();
        for i in 0..4 {
            assert_within_10(padded[i], poisson, RTOL);
            assert!((padded[i] / alone[i] - 1.0).abs() < 1e-10, "{:e} and {:e}", padded[i], alone[i]);
            poisson *= 8.64 / (i + 1) as f64;
        }
    }
}

#[test]
fn thousands_of_slow_species_do_not_hide_the_error_of_a_fast_one() {
    let mut model = Forced::new(&[1e10; 3000], &[(&[0], &[(0, -1.0)])], &[1e-4], sun);
    (1..3000).for_each(|i| model.network.add_loss(i).unwrap());
    model.constants.resize(3000, 1e-7);
    let (mut cell, mut solver) = model.cell(|_| {});
    cell.clear_rate_laws();
    assert_within_10(crate::solve(&mut solver, &mut cell, &model.y0, 3e4)[0], 1e10 * (-3f64).exp(), RTOL);
}

#[test]
fn a_falling_line_stops_at_zero_and_a_rising_one_goes_on() {
    let mut network = Network::new(2, 0).unwrap();
    (0..2).for_each(|i| network.add_loss(i).unwrap());
    let mut cell = Cell::new(&network).unwrap();
    cell.set_linear_rates((0.0, &[2e-3, 0.0]), (500.0, &[1e-3, 1e-4]), &[]).unwrap();
    let mut solver = cell.solver().unwrap();
    solver.settings().set_tolerances(RTOL, ATOL).unwrap();
    let y = crate::solve(&mut solver, &mut cell, &[1e10; 2], 3000.0);
    assert_within_10(y[0], 1e10 * (-1.0f64).exp(), RTOL);
    assert_within_10(y[1], 1e10 * (-0.9f64).exp(), RTOL);
}

#[test]
fn clipping_leaves_a_held_species_alone() {
    let mut model = Forced::new(&[-5.0, 1e10, -5.0], &[(&[1], &[(1, -1.0)])], &[1e-4], sun);
    model.network.hold(0).unwrap();
    let configure = |o: &mut Options| (o.clip_negative, o.sensitivities) = (true, true);
    for y in model.ends(0.0, DAY, configure) {
        assert_eq!((y[0], y[2]), (-5.0, 0.0));
    }
    let (mut cell, mut solver) = model.cell(configure);
    let mut states = [0.0; 6];
    solver.integrate_times(&mut cell, &mut 0.0, &[4e4, DAY], &mut model.y0.clone(), &mut states).unwrap();
    assert!((states[0] + 5.0).abs() < 1e-12);
    let (mut changes, mut gradients) = (array![[1.0, 0.0, 0.0]], array![[1.0, 0.0, 0.0]]);
    cell.tangent(changes.view_mut(), ByRates::None).unwrap();
    cell.adjoint(gradients.view_mut(), ByRates::None).unwrap();
    assert_eq!((changes[[0, 0]], gradients[[0, 0]]), (1.0, 1.0));
}

/// The held species 1 is `2 + cos t`, and the fixed one is `1 + t`. The callback fails after `fails_after`.
struct Measured {
    fails_after: f64,
    failure: Option<Failure>,
}

impl RateLaws for Measured {
    fn update(&self, block: RateBlock<'_>) -> Outcome {
        let is_current = |(y, t): (&f64, &f64)| (y - 2.0 - t.cos()).abs() < 1e-3;
        assert!(block.concentrations.column(1).iter().zip(block.times).all(is_current));
        Ok(())
    }

    fn update_species(&self, mut block: SpeciesBlock<'_>) -> Option<Outcome> {
        for (cell, &t) in block.times.iter().enumerate() {
            block.held[[cell, 0]] = 2.0 + t.cos();
            block.fixed[[cell, 0]] = if t > self.fails_after { f64::NAN } else { 1.0 + t };
        }
        let is_late = block.times.iter().any(|&t| t > self.fails_after);
        Some(self.failure.filter(|_| is_late).map_or(Ok(()), Err))
    }
}

/// X is lost with the held species, through a pool of that alone, and with the fixed one.
fn measured_cell(laws: Measured) -> (Cell, Solver) {
    let mut network = Network::new(2, 1).unwrap();
    network.hold(1).unwrap();
    network.name_species(2, "M").unwrap();
    for partner in [1, network.add_pool(&[1]).unwrap(), 2] {
        network.add_reaction(&[0, partner], &[(0, -1.0)]).unwrap();
    }
    let mut cell = Cell::new(&network).unwrap();
    cell.set_rates(&[0.1, 0.2, 0.3], &[0.0]).unwrap();
    cell.set_rate_laws(laws).unwrap();
    let solver = cell.solver().unwrap();
    (cell, solver)
}

#[test]
fn fixed_and_held_species_follow_the_time_with_order_4_in_the_state_the_budgets_and_the_gradient() {
    let exposures = [4.0 + 2f64.sin(), 4.0 + 2f64.sin(), 4.0];
    let exact = (-0.3 * exposures[0] - 0.3 * exposures[2]).exp();
    let x_at = |t: f64| (-0.3 * (2.0 * t + t.sin()) - 0.3 * (t + t * t / 2.0)).exp();
    let first_budget = 1e-5 * integral(|s| 0.1 * (2.0 + (1e-5 * s).cos()) * x_at(1e-5 * s), 0.0, 2e5);
    let [coarse, fine] = [0.1, 0.05].map(|h| {
        let (mut cell, mut solver) = measured_cell(Measured { fails_after: 9.0, failure: None });
        solver.settings().update(|o| (o.fixed_step, o.budgets, o.sensitivities) = (h, true, true)).unwrap();
        let (mut y, mut states) = ([1.0, 77.0], [0.0; 4]);
        solver.integrate_times(&mut cell, &mut 0.0, &[0.73, 2.0], &mut y, &mut states).unwrap();
        assert!(worst([states[1] - 2.0 - 0.73f64.cos(), y[1] - 2.0 - 2f64.cos()]) < 1e-14, "{states:?}");
        let (mut by_y, mut by_k) = (array![[1.0, 0.0]], array![[0.0; 3]]);
        cell.adjoint(by_y.view_mut(), ByRates::Absolute(by_k.view_mut())).unwrap();
        let of_gradient = worst(by_k.iter().zip(exposures).map(|(by_k, exposure)| by_k + exposure * exact));
        [(y[0] - exact).abs(), (cell.budgets().unwrap()[0] - first_budget).abs(), of_gradient]
    });
    assert!(coarse.iter().zip(fine).all(|(coarse, fine)| fine < 1e-6 && coarse / fine > 12.0), "{coarse:?} {fine:?}");
}

#[test]
fn a_batch_call_of_length_zero_sets_the_held_species() {
    let laws = Measured { fails_after: 9.0, failure: None };
    let mut batch = Batch::new(measured_cell(Measured { ..laws }).0.network()).unwrap();
    let [mut y, k, fixed] = [&[1.0, 77.0][..], &[0.1, 0.2, 0.3], &[0.0]].map(row);
    let mut extras = Extras::default();
    extras.rate_laws = Some(&laws);
    let cells = Cells { concentrations: y.view_mut(), rate_constants: k.view(), fixed: fixed.view() };
    batch.advance((1.0, 1.0), cells, extras, &mut [CellReport::default()]).unwrap();
    assert_eq!(y, row(&[1.0, 2.0 + 1f64.cos()]));
}

#[test]
fn a_species_callback_that_fails_is_named() {
    for (failure, message) in
        [(None, "species M: the species callback"), (Some(Failure::Stop), "the species callback failed")]
    {
        let (mut cell, mut solver) = measured_cell(Measured { fails_after: 1.0, failure });
        let (mut t, mut y) = (0.0, [1.0, 3.0]);
        let error = solver.integrate(&mut cell, &mut t, 2.0, &mut y).unwrap_err();
        assert!(cell.network().explain(&error).to_string().starts_with(message), "{error}");
        assert!(t <= 1.0 && (y[1] - 2.0 - t.cos()).abs() < 1e-12);
    }
}

/// The MCM under a winter sun, with only these species present.
fn winter_mcm(present: &[(&str, f64)], hours: &[u32]) {
    let mut mcm = Mcm::load().unwrap();
    mcm.sun.height = (-0.31, 0.57);
    let y0: Vec<f64> = mcm
        .species
        .iter()
        .map(|name| present.iter().find(|pair| pair.0 == name).map_or(0.0, |pair| pair.1 * PPB))
        .collect();
    let mut cell = Cell::new(&mcm.network().unwrap()).unwrap();
    cell.set_rates(&mcm.rate_constants, &[]).unwrap();
    cell.set_rate_laws(mcm.sun.clone()).unwrap();
    let mut solver = cell.solver().unwrap();
    for start in hours.iter().map(|&hour| HOUR * f64::from(hour)) {
        let [short_steps, loose, tight] = [(1e-6, 900.0), (1e-2, 0.0), (1e-4, 0.0)].map(|(rtol, max_step)| {
            let mut y = y0.clone();
            solver.reset();
            solver.settings().set_tolerances(rtol, ATOL).unwrap();
            solver.settings().update(|o| o.max_step = max_step).unwrap();
            solver.integrate(&mut cell, &mut { start }, start + 10.0 * DAY, &mut y).unwrap();
            y
        });
        for (y, rtol) in [(loose, 1e-2), (tight, 1e-4)] {
            let error = worst(y.iter().zip(&short_steps).map(|(y, exact)| (y - exact) / (ATOL + rtol * exact.abs())));
            eprintln!("from {start} s at rtol {rtol:e}: {error:.1} tolerances");
            assert!(error < 10.0, "{error:.1} tolerances from {start} s at rtol {rtol:e}");
        }
    }
}

#[needs::data]
#[test]
fn ten_winter_days_of_the_mcm_in_one_call() {
    winter_mcm(&[("CH4", 1800.0), ("CO", 100.0), ("O3", 30.0), ("NO2", 0.1)], &[0, 3, 6, 9, 12, 15, 18, 21]);
}
