//! The tangent linear and the adjoint: against each other, central differences and a closed form.

use crate::box_models::{BoxModel, Law, SPECIES, START};
use problems::geoscf::{ATOL, DURATION, GeosCf, RTOL, RealCell};
use problems::{Random, worst};
use rok::ndarray::{Array2, Array3, ArrayView2, Axis, array, s};
use rok::{Batch, ByRates, Cell, CellReport, Cells, Error, InstructionSet, Method, Network, Options, RateLaws};

const DIRECTIONS: usize = 3;
const POSITION: usize = 9;
const CELLS: usize = 2 * POSITION + 1;

fn by_rates<A>(relative: bool, array: A) -> ByRates<A> {
    if relative { ByRates::Relative(array) } else { ByRates::Absolute(array) }
}

/// Changes of the state and the constants, a cost's gradient, and what the two sweeps make of them.
struct Sweeps {
    dy: Array2<f64>,
    dk: Array2<f64>,
    seed: Array2<f64>,
    tangent: Array2<f64>,
    by_y: Array2<f64>,
    by_k: Array2<f64>,
}

impl Sweeps {
    fn new(model: &BoxModel, random: &mut Random) -> Self {
        let mut scattered = |scales: &[f64]| {
            Array2::from_shape_fn((DIRECTIONS, scales.len()), |(_, i)| scales[i] * (random.uniform() - 0.5))
        };
        let (dy, dk, seed) =
            (scattered(&model.y0), scattered(&vec![1.0; model.constants.len()]), scattered(&[1.0; SPECIES]));
        Self { tangent: dy.clone(), by_y: seed.clone(), by_k: dk.clone(), dy, dk, seed }
    }

    fn alone(mut self, model: &BoxModel, relative: bool, configure: impl Fn(&mut Options)) -> Self {
        let (mut cell, mut y) = (model.cell(), model.y0.clone());
        let mut solver = cell.solver().unwrap();
        solver.settings().update(|o| o.sensitivities = true).unwrap();
        solver.settings().update(configure).unwrap();
        solver.integrate(&mut cell, &mut { START }, START + 1.0, &mut y).unwrap();
        cell.tangent(self.tangent.view_mut(), by_rates(relative, self.dk.view())).unwrap();
        cell.adjoint(self.by_y.view_mut(), by_rates(relative, self.by_k.view_mut())).unwrap();
        self
    }

    fn in_lanes(self, model: &BoxModel, relative: bool, configure: impl Fn(&mut Options)) -> Self {
        let mut batch = Batch::new(&model.network()).unwrap();
        batch.settings().update(|o| o.sensitivities = true).unwrap();
        batch.settings().update(configure).unwrap();
        model.in_batch(&mut batch, POSITION);
        let callback = model.law.callback();
        let laws = (model.law == Law::OfTime).then_some(&callback as &dyn RateLaws);
        let for_all =
            |one: &Array2<f64>| Array3::from_shape_fn((CELLS, DIRECTIONS, one.ncols()), |(_, d, i)| one[[d, i]]);
        let [mut tangent, dk, mut by_y, mut by_k] = [&self.dy, &self.dk, &self.seed, &self.dk].map(for_all);
        batch.tangent(tangent.view_mut(), by_rates(relative, dk.view()), laws).unwrap();
        batch.adjoint(by_y.view_mut(), by_rates(relative, by_k.view_mut()), laws).unwrap();
        let [tangent, by_y, by_k] = [tangent, by_y, by_k].map(|all| all.index_axis(Axis(0), POSITION).to_owned());
        Self { tangent, by_y, by_k, ..self }
    }

    /// The worst breach of `⟨seed, tangent⟩ = ⟨by_y, dy⟩ + ⟨by_k, dk⟩` over all pairs of directions.
    fn breach(&self) -> f64 {
        let dots = |a: &Array2<f64>, b: &Array2<f64>| a.dot(&b.t());
        let gap = dots(&self.seed, &self.tangent) - dots(&self.by_y, &self.dy) - dots(&self.by_k, &self.dk);
        let size = dots(&self.seed.mapv(f64::abs), &self.tangent.mapv(f64::abs));
        worst(gap / size)
    }
}

fn cases(seeds: u64) -> impl Iterator<Item = (u64, Law, Method)> {
    let methods = [Method::Rodas4, Method::Rodas3, Method::Ros2, Method::Ros4, Method::Rok4s];
    (0..seeds).flat_map(move |seed| {
        [Law::Frozen, Law::Linear, Law::OfTime].map(|law| (seed, law, methods[seed as usize % 5]))
    })
}

#[test]
fn the_adjoint_is_the_transpose_of_the_tangent_linear() {
    for (seed, law, method) in cases(24) {
        let (model, relative) = (BoxModel::new(seed, law, 1e6), seed % 2 == 0);
        let instructions = [InstructionSet::Best, InstructionSet::Avx2, InstructionSet::Portable][seed as usize % 3];
        let configure = |o: &mut Options| {
            (o.method, o.compile, o.threads) = (method, seed % 4 < 3, 1 + seed as usize % 2);
            o.instructions = instructions.resolve().unwrap_or(InstructionSet::Best);
        };
        for sweep in [Sweeps::alone, Sweeps::in_lanes] {
            let breach = sweep(Sweeps::new(&model, &mut Random(seed)), &model, relative, configure).breach();
            assert!(breach < 1e-10, "{law:?}, {method}, seed {seed}: {breach:e}");
        }
    }
}

#[test]
fn the_tangent_linear_is_the_derivative_of_the_steps() {
    // A callback's slope in time is itself a difference quotient. Small shifts would magnify its rounding.
    const SHIFT: f64 = 2e-2;
    for (seed, law, method) in cases(10) {
        let model = BoxModel::new(seed, law, 1e4);
        // Steps this long are far from the true solution, so only the derivative of the method itself agrees.
        let configure = |o: &mut Options| (o.method, o.fixed_step, o.clip_negative) = (method, 0.25, seed > 6);
        let relative = law != Law::Frozen || seed % 2 == 0;
        for sweep in [Sweeps::alone, Sweeps::in_lanes] {
            let sweeps = sweep(Sweeps::new(&model, &mut Random(seed)), &model, relative, configure);
            let [far_above, above, below, far_below] = [2.0 * SHIFT, SHIFT, -SHIFT, -2.0 * SHIFT].map(|shift| {
                let mut shifted = model.clone();
                shifted.y0.iter_mut().zip(sweeps.dy.row(1)).for_each(|(y, change)| *y += shift * change);
                for (k, change) in shifted.constants.iter_mut().zip(sweeps.dk.row(1)) {
                    *k += shift * change * if relative { *k } else { 1.0 };
                }
                shifted.alone(1e-6, configure)
            });
            for i in 0..SPECIES {
                let quotient = (8.0 * (above[i] - below[i]) - (far_above[i] - far_below[i])) / (12.0 * SHIFT);
                let ours = sweeps.tangent[[1, i]];
                assert!(
                    (quotient - ours).abs() < 2e-6 * (above[i] + ours.abs()) + 1e-12,
                    "{law:?}, {method}, seed {seed}: {ours} {quotient}"
                );
            }
        }
    }
}

#[test]
fn a_limit_on_memory_changes_no_result() {
    for (seed, law, method) in cases(2) {
        let model = BoxModel::new(seed, law, 1e6);
        for (sweep, cells) in [(Sweeps::alone as fn(_, _, _, _) -> _, 1), (Sweeps::in_lanes, CELLS)] {
            let [free, limited @ ..] = [10_000, 1, 2, 7, 24].map(|states| {
                let configure =
                    move |o: &mut Options| (o.method, o.trajectory_bytes) = (method, states * cells * SPECIES * 8);
                sweep(Sweeps::new(&model, &mut Random(seed)), &model, true, configure)
            });
            for limited in limited {
                let gaps = [&limited.by_y - &free.by_y, &limited.by_k - &free.by_k, &limited.tangent - &free.tangent];
                assert!(gaps.iter().flatten().all(|gap| gap.abs() < 1e-10), "{law:?} in {cells} cells: {gaps:?}");
            }
        }
    }
}

/// `X + X + M → Y`, so that `X = X₀/(1 + 2k·M·X₀·t)`.
fn dimer() -> Network {
    let mut network = Network::new(2, 1).unwrap();
    network.add_reaction(&[0, 0, 2], &[(0, -2.0), (1, 1.0)]).unwrap();
    network
}

#[test]
fn both_follow_a_closed_form() {
    for seed in 0..10 {
        let mut random = Random(seed);
        let [x0, k, m, t] = [(); 4].map(|()| random.factor(5.0));
        let mut cell = Cell::new(&dimer()).unwrap();
        cell.set_rates(&[k], &[m]).unwrap();
        let mut solver = cell.solver().unwrap();
        solver.settings().set_tolerances(1e-9, 1e-14).unwrap();
        solver.settings().update(|o| o.sensitivities = true).unwrap();
        solver.integrate(&mut cell, &mut 0.0, t, &mut [x0, 0.0]).unwrap();
        let by_x0 = (1.0 + 2.0 * k * m * x0 * t).powi(-2);
        let by_k = -2.0 * m * x0 * x0 * t * by_x0;
        let (mut changes, mut gradient, mut by_rates) =
            (array![[1.0, 0.0], [0.0, 0.0]], array![[1.0, 0.0]], array![[0.0]]);
        cell.tangent(changes.view_mut(), ByRates::Absolute(array![[0.0], [1.0]].view())).unwrap();
        cell.adjoint(gradient.view_mut(), ByRates::Absolute(by_rates.view_mut())).unwrap();
        let ours = [changes[[0, 0]], changes[[1, 0]], changes[[1, 1]], gradient[[0, 0]], by_rates[[0, 0]]];
        for (ours, exact) in ours.into_iter().zip([by_x0, by_k, -by_k / 2.0, by_x0, by_k]) {
            assert!((ours / exact - 1.0).abs() < 1e-6, "seed {seed}: {ours} {exact}");
        }
    }
}

/// A source of X, and `X + H → nothing` with H held, so that `X = X₀·e + s·(1 − e)/(k·H)` with `e = exp(−k·H·t)`.
#[test]
fn sources_and_held_species_have_sensitivities_however_the_run_is_called() {
    let mut network = Network::new(2, 0).unwrap();
    network.add_source(0).unwrap();
    network.add_reaction(&[0, 1], &[(0, -1.0), (1, -1.0)]).unwrap();
    network.hold(1).unwrap();
    let (x0, held, source, k) = (5.0, 2.0, 0.3, 0.7);
    for (way, end) in [("whole", 1.0), ("backwards", -0.5), ("outputs", 1.0), ("empty", 0.0), ("after another", 1.0)] {
        let mut cell = Cell::new(&network).unwrap();
        cell.set_rates(&[source, k], &[]).unwrap();
        let (mut solver, mut t, mut y) = (cell.solver().unwrap(), 0.0, [x0, held]);
        solver.settings().set_tolerances(1e-9, 1e-14).unwrap();
        solver.settings().update(|o| o.sensitivities = true).unwrap();
        if way == "after another" {
            solver.integrate(&mut cell, &mut -1.0, 0.0, &mut [1.0, 1.0]).unwrap();
        }
        if way == "outputs" {
            solver.integrate_times(&mut cell, &mut t, &[0.1, 0.5, end], &mut y, &mut [0.0; 6]).unwrap();
        } else {
            solver.integrate(&mut cell, &mut t, end, &mut y).unwrap();
        }
        let (mut by_y, mut by_k) = (array![[1.0, 0.0], [0.0, 1.0]], Array2::ones((2, 2)));
        cell.adjoint(by_y.view_mut(), ByRates::Absolute(by_k.view_mut())).unwrap();
        let (loss, left) = (k * held, (-k * held * end).exp());
        let by_loss = -end * left * (x0 - source / loss) - source * (1.0 - left) / (loss * loss);
        let gaps = [
            by_y - array![[left, k * by_loss], [0.0, 1.0]],
            by_k - array![[(1.0 - left) / loss, held * by_loss], [0.0, 0.0]],
        ];
        assert!(gaps.iter().flatten().all(|gap| gap.abs() < 1e-6), "{way}: {gaps:?}");
    }
}

#[test]
fn bad_requests_are_refused_and_nothing_is_lost() {
    let (mut cell, mut gradient, mut by_k) = (Cell::new(&dimer()).unwrap(), array![[1.0, 0.0]], array![[7.0]]);
    let mut solver = cell.solver().unwrap();
    cell.set_rates(&[0.5], &[1.0]).unwrap();
    solver.integrate(&mut cell, &mut 0.0, 1.0, &mut [1.0, 0.0]).unwrap();
    assert_eq!(cell.adjoint(gradient.view_mut(), ByRates::None), Err(Error::NoTrajectory));
    solver.settings().update(|o| (o.sensitivities, o.trajectory_bytes) = (true, 8)).unwrap();
    assert!(matches!(solver.integrate(&mut cell, &mut 0.0, 1.0, &mut [1.0, 0.0]), Err(Error::Size { min: 16, .. })));
    solver.settings().update(|o| o.trajectory_bytes = 1000).unwrap();
    solver.integrate(&mut cell, &mut 0.0, 1.0, &mut [1.0, 0.0]).unwrap();

    let mut broken = array![[1.0, 2.0], [3.0, f64::NAN]];
    assert_eq!(
        cell.tangent(broken.view_mut(), ByRates::None),
        Err(Error::Direction { cell: 0, direction: 1, component: 1 })
    );
    let infinite = ByRates::Relative(ArrayView2::from(&[[f64::INFINITY]]));
    assert!(matches!(cell.tangent(gradient.view_mut(), infinite), Err(Error::RateDirection { reaction: 0, .. })));
    assert!(matches!(cell.adjoint(broken.slice_mut(s![.., ..1]), ByRates::None), Err(Error::Size { .. })));
    assert!(matches!(cell.adjoint(gradient.view_mut(), ByRates::Absolute(broken.view_mut())), Err(Error::Size { .. })));
    assert_eq!((broken.row(0), gradient.row(0)), (array![1.0, 2.0].view(), array![1.0, 0.0].view()));
    // The run keeps the constants that it had.
    cell.set_rates(&[9.0], &[9.0]).unwrap();
    cell.adjoint(gradient.view_mut(), ByRates::Absolute(by_k.view_mut())).unwrap();
    assert!((gradient[[0, 0]] - 0.25).abs() < 1e-5 && (by_k[[0, 0]] + 0.5).abs() < 1e-5);

    let model = BoxModel::new(0, Law::OfState, 1.0);
    let (mut batch, callback) = (Batch::new(&model.network()).unwrap(), model.law.callback());
    let mut gradients = Array3::ones((3, 1, SPECIES));
    assert_eq!(batch.adjoint(gradients.view_mut(), ByRates::None, None), Err(Error::NoTrajectory));
    batch.settings().update(|o| o.sensitivities = true).unwrap();
    model.in_batch(&mut batch, 1);
    let error = batch.adjoint(gradients.view_mut(), ByRates::None, Some(&callback)).unwrap_err();
    assert!(error.to_string().contains("depend on concentrations"), "{error}");
}

#[needs::data]
#[test]
fn real_cells_pass_the_dot_product_test_and_agree_with_differences() {
    const SHIFT: f64 = 3e-3;
    let data = GeosCf::load().unwrap();
    let table = |row: fn(&RealCell) -> &[f64]| {
        Array2::from_shape_fn((data.cells.len(), row(&data.cells[0]).len()), |(c, i)| row(&data.cells[c])[i])
    };
    let (y0, k, fixed) = (table(|cell| &cell.y0), table(|cell| &cell.rate_constants), table(|cell| &cell.fixed));
    let mut random = Random(1);
    let (dy, dk) = (y0.mapv(|y| y * (random.uniform() - 0.5)), k.mapv(|_| random.uniform() - 0.5));
    let mut batch = Batch::new(&data.network).unwrap();
    batch.settings().update(|o| o.sensitivities = true).unwrap();
    let run = |batch: &mut Batch, rtol: f64, shift: f64| {
        let (mut y, k) = (&y0 + shift * &dy, &k * (1.0 + shift * &dk));
        let cells = Cells { concentrations: y.view_mut(), rate_constants: k.view(), fixed: fixed.view() };
        batch.settings().set_tolerances(rtol, ATOL * rtol / RTOL).unwrap();
        batch.integrate(DURATION, cells, &mut vec![CellReport::default(); data.cells.len()]).unwrap();
        y
    };
    let tangent = |batch: &mut Batch| {
        let mut changes = dy.clone();
        batch
            .tangent(changes.view_mut().insert_axis(Axis(1)), ByRates::Relative(dk.view().insert_axis(Axis(1))), None)
            .unwrap();
        changes
    };

    let y = run(&mut batch, RTOL, 0.0);
    let (changes, seed) = (tangent(&mut batch), y.mapv(|y| (random.uniform() - 0.5) / (y.abs() + 1e3)));
    let (mut by_y, mut by_k) = (seed.clone(), dk.clone());
    batch
        .adjoint(by_y.view_mut().insert_axis(Axis(1)), ByRates::Relative(by_k.view_mut().insert_axis(Axis(1))), None)
        .unwrap();
    let sums = |terms: Array2<f64>| terms.sum_axis(Axis(1));
    let breaches =
        (sums(&seed * &changes) - sums(&by_y * &dy) - sums(&by_k * &dk)) / sums((&seed * &changes).mapv(f64::abs));
    assert!(breaches.iter().all(|breach| breach.abs() < 1e-10));

    // The steps differ between these runs, and a quotient magnifies their errors, so they must be very accurate.
    let quotients = (run(&mut batch, 1e-8, SHIFT) - run(&mut batch, 1e-8, -SHIFT)) / (2.0 * SHIFT);
    batch.settings().update(|o| o.trajectory_bytes = 1 << 24).unwrap();
    let y = run(&mut batch, 1e-7, 0.0);
    let gaps = (tangent(&mut batch) - &quotients) / (y.mapv(f64::abs) + quotients.mapv(f64::abs) + 1e3);
    assert!(gaps.iter().all(|gap| gap.abs() < 1e-3));
}
