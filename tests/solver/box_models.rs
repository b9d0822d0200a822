//! Rate constants that vary, pools, sources and budgets, for one cell and in lanes.

use problems::{Random, relative_error, runge_kutta, worst};
use rok::ndarray::Array2;
use rok::{
    Basis, Batch, Cell, CellReport, Cells, Error, Extras, Failure, Grid, InstructionSet, Layout, Method, Network,
    Options, Outcome, Path, RateBlock, Solver, System,
};

/// The reactants, with `SPECIES` for the fixed one and the pools after it, and the net changes.
type Reaction = (Vec<usize>, Vec<(usize, f64)>);

pub const SPECIES: usize = 6;
const POOLS: [&[usize]; 2] = [&[1, 2, 3], &[3, 4]];
pub const FIXED: f64 = 1.5;
pub const START: f64 = 1.0;

/// How the constants depend on the time and the state.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Law {
    Frozen,
    Linear,
    OfTime,
    OfState,
}

const LAWS: [Law; 4] = [Law::Frozen, Law::Linear, Law::OfTime, Law::OfState];

impl Law {
    /// The factor on the constant of reaction `r`.
    fn factor(self, r: usize, t: f64, y: impl Fn(usize) -> f64) -> f64 {
        match self {
            Self::Frozen => 1.0,
            Self::Linear => 1.0 + (t - START) * ((r % 3) as f64 - 0.5),
            Self::OfTime => 1.0 + 0.5 * (3.0 * t + r as f64).sin(),
            Self::OfState => (1.0 + 0.5 * t.sin()) / (0.3 + y(r % 3).powi(2) + y(5).abs()),
        }
    }

    pub fn callback(self) -> impl Fn(RateBlock) -> Outcome + Send + Sync + 'static {
        move |mut block| {
            for ((cell, r), constant) in block.rate_constants.indexed_iter_mut() {
                *constant *= self.factor(r, block.times[cell], |i| block.concentrations[[cell, i]]);
            }
            Ok(())
        }
    }
}

/// A random network in which every reaction keeps the sum of the species.
#[derive(Clone)]
pub struct BoxModel {
    reactions: Vec<Reaction>,
    pub constants: Vec<f64>,
    pub y0: Vec<f64>,
    pub law: Law,
}

impl BoxModel {
    /// The first-order losses of species 0 are `stiffness` times faster than the rest.
    pub fn new(seed: u64, law: Law, stiffness: f64) -> Self {
        let mut random = Random(seed);
        let mut pick = |count: usize| (random.uniform() * count as f64) as usize;
        let mut reactions: Vec<Reaction> =
            vec![(vec![0], vec![(0, -1.0), (1, 1.0)]), (vec![5], vec![(5, -1.0), (0, 1.0)])];
        for k in 0..12 {
            let (lost, made, also) = (pick(SPECIES), pick(SPECIES), pick(SPECIES));
            let partners = [vec![], vec![pick(SPECIES)], vec![SPECIES + k % 3], vec![pick(SPECIES + 3), SPECIES + 1]];
            reactions.push(([&[lost][..], &partners[k % 4]].concat(), vec![(lost, -1.0), (made, 0.75), (also, 0.25)]));
        }
        let mut constants: Vec<f64> = reactions.iter().map(|_| 0.2 + random.uniform()).collect();
        constants[0] *= stiffness;
        let mut y0: Vec<f64> = (0..SPECIES).map(|_| 0.1 + 0.5 * random.uniform()).collect();
        y0[0] /= stiffness;
        Self { reactions, constants, y0, law }
    }

    pub fn network(&self) -> Network {
        let mut network = Network::new(SPECIES, 1).unwrap();
        for (k, members) in POOLS.into_iter().enumerate() {
            assert_eq!(network.add_pool(members), Ok(SPECIES + 1 + k));
        }
        self.reactions.iter().for_each(|(reactants, net)| network.add_reaction(reactants, net).unwrap());
        network
    }

    pub fn constants_at_end(&self) -> Vec<f64> {
        self.constants.iter().enumerate().map(|(r, k)| k * self.law.factor(r, START + 1.0, |_| 0.0)).collect()
    }

    /// The state after one unit of time and then the budgets, by Runge-Kutta on the rates as they are written.
    pub fn reference(&self) -> Vec<f64> {
        let mut system = |t: f64, y: &[f64], f: &mut [f64]| {
            let pools = POOLS.map(|members| members.iter().map(|&i| y[i]).sum::<f64>());
            let all = [&y[..SPECIES], &[FIXED], &pools].concat();
            f.fill(0.0);
            for (r, (reactants, net)) in self.reactions.iter().enumerate() {
                let rate = self.constants[r]
                    * self.law.factor(r, t, |i| y[i])
                    * reactants.iter().map(|&i| all[i]).product::<f64>();
                net.iter().for_each(|&(i, amount)| f[i] += amount * rate);
                f[SPECIES + r] = rate;
            }
        };
        runge_kutta(&mut system, &[self.y0.clone(), vec![0.0; self.reactions.len()]].concat(), START, START + 1.0, 2000)
    }

    pub fn cell(&self) -> Cell {
        let mut cell = Cell::new(&self.network()).unwrap();
        cell.set_rates(&self.constants, &[FIXED]).unwrap();
        match self.law {
            Law::Frozen => {}
            Law::Linear => cell
                .set_linear_rates((START, &self.constants), (START + 1.0, &self.constants_at_end()), &[FIXED])
                .unwrap(),
            law => cell.set_rate_laws(law.callback()).unwrap(),
        }
        cell
    }

    /// The state, and then the budgets if the options ask for them.
    pub fn alone(&self, rtol: f64, configure: impl FnOnce(&mut Options)) -> Vec<f64> {
        let (mut cell, mut y) = (self.cell(), self.y0.clone());
        let mut solver = cell.solver().unwrap();
        solver.settings().set_tolerances(rtol, 1e-12).unwrap();
        solver.settings().update(configure).unwrap();
        solver.integrate(&mut cell, &mut { START }, START + 1.0, &mut y).unwrap();
        [&y, cell.budgets().unwrap_or_default()].concat()
    }

    /// The same as the cell at `position` in a batch, whose other cells have more and more of everything.
    pub fn in_lanes(&self, rtol: f64, position: usize, configure: impl FnOnce(&mut Options)) -> Vec<f64> {
        let mut batch = Batch::new(&self.network()).unwrap();
        batch.settings().set_tolerances(rtol, 1e-12).unwrap();
        batch.settings().update(configure).unwrap();
        self.in_batch(&mut batch, position)
    }

    pub fn in_batch(&self, batch: &mut Batch, position: usize) -> Vec<f64> {
        let count = 2 * position + 1;
        let table = |row: &[f64]| {
            Array2::from_shape_fn((count, row.len()), |(c, i)| row[i] * (1.0 + 0.05 * c.abs_diff(position) as f64))
        };
        let [mut y, k, ends, fixed, mut budgets] =
            [&self.y0, &self.constants, &self.constants_at_end(), &vec![FIXED], &self.constants].map(|row| table(row));
        let (callback, mut extras, keeps_budgets) =
            (self.law.callback(), Extras::default(), batch.settings().options().budgets);
        match self.law {
            Law::Frozen => {}
            Law::Linear => extras.end_rate_constants = Some(ends.view()),
            _ => extras.rate_laws = Some(&callback),
        }
        extras.budgets = keeps_budgets.then(|| budgets.view_mut());
        let cells = Cells { concentrations: y.view_mut(), rate_constants: k.view(), fixed: fixed.view() };
        batch.advance((START, START + 1.0), cells, extras, &mut vec![CellReport::default(); count]).unwrap();
        y.row(position).iter().chain(budgets.row(position).iter().filter(|_| keeps_budgets)).copied().collect()
    }

    /// The worst imbalance of a species, as a part of all that made and removed it.
    fn imbalance(&self, result: &[f64]) -> f64 {
        assert_eq!(result.len(), SPECIES + self.reactions.len());
        let (mut net, mut gross) = (self.y0.clone(), self.y0.clone());
        for ((_, changes), budget) in self.reactions.iter().zip(&result[SPECIES..]) {
            for &(i, amount) in changes {
                net[i] += amount * budget;
                gross[i] += (amount * budget).abs();
            }
        }
        worst((0..SPECIES).map(|i| (net[i] - result[i]) / gross[i]))
    }
}

#[test]
fn the_state_and_the_budgets_keep_order_4_under_every_law() {
    for (seed, law) in (0..3).flat_map(|seed| LAWS.map(|law| (seed, law))) {
        let model = BoxModel::new(seed, law, 1.0);
        let reference = model.reference();
        for way in ["alone", "in lanes", "on a Krylov basis"] {
            let [coarse, fine] = [1.0 / 16.0, 1.0 / 32.0].map(|h| {
                let result = match way {
                    "alone" => model.alone(1e-6, |o| (o.fixed_step, o.budgets) = (h, true)),
                    "in lanes" => model.in_lanes(1e-6, 1, |o| (o.fixed_step, o.budgets) = (h, true)),
                    _ => model.alone(1e-6, |o| {
                        (o.fixed_step, o.path, o.method, o.basis) =
                            (h, Path::Krylov, Method::Rok4a, Basis::Fixed(SPECIES + 1))
                    }),
                };
                relative_error(&result, &reference[..result.len()])
            });
            let order = (coarse / fine).log2();
            assert!(order > 3.5 && fine < 1e-5, "{law:?} {way}, seed {seed}: order {order:.2}, error {fine:e}");
        }
    }
}

#[test]
fn budgets_close_and_mass_is_kept_with_a_radical_that_lives_a_nanosecond() {
    let methods = [Method::Rodas3, Method::Rodas4, Method::Ros4, Method::Rok4s, Method::Ros2];
    for (seed, law) in (0..10).flat_map(|seed| LAWS.map(|law| (seed, law))) {
        let (model, method) = (BoxModel::new(seed, law, 1e9), methods[seed as usize % methods.len()]);
        for budgets_of in [
            |model: &BoxModel, rtol, options: &dyn Fn(&mut Options)| model.alone(rtol, options),
            |model: &BoxModel, rtol, options: &dyn Fn(&mut Options)| model.in_lanes(rtol, 4, options),
        ] {
            let [without, with] = [false, true]
                .map(|on| budgets_of(&model, 1e-3, &|o| (o.method, o.budgets, o.compile) = (method, on, seed < 8)));
            assert!(relative_error(&without, &with[..SPECIES]) < 3e-3, "{law:?}, seed {seed}");
            assert!(model.imbalance(&with) < 1e-13, "{law:?}, seed {seed}: {:e}", model.imbalance(&with));
            let [before, after] = [&model.y0, &without].map(|y| y.iter().sum::<f64>());
            assert!((after / before - 1.0).abs() < 1e-13, "{law:?}, seed {seed}");
        }
    }
}

#[test]
fn a_stiff_run_is_within_its_tolerance_and_does_not_depend_on_its_neighbours() {
    for (seed, law) in (0..3).flat_map(|seed| LAWS.map(|law| (seed, law))) {
        let model = BoxModel::new(seed, law, 300.0);
        let reference = model.reference();
        assert!(relative_error(&model.alone(1e-6, |o| o.budgets = true), &reference) < 1e-5, "{law:?}");
        for instructions in [InstructionSet::Portable, InstructionSet::Avx2, InstructionSet::Best] {
            let Some(instructions) = instructions.resolve() else { continue };
            let [alone, among_others] = [(0, 1), (19, 2)].map(|(position, threads)| {
                model.in_lanes(1e-6, position, |o| {
                    (o.budgets, o.threads, o.instructions) = (true, threads, instructions)
                })
            });
            assert_eq!(alone, among_others, "{law:?} with {instructions:?}");
            assert!(relative_error(&alone, &reference) < 1e-5, "{law:?} with {instructions:?}");
        }
    }
}

#[test]
fn a_grid_has_the_pools_too() {
    let model = BoxModel::new(1, Law::Frozen, 1.0);
    let (cells, mut no_transport) = (3, |_: f64, _: &[f64], f: &mut [f64]| f.fill(0.0));
    let mut grid = Grid::new(&model.network(), cells, Layout::RowMajor).unwrap();
    let constants = Array2::from_shape_fn((cells, model.constants.len()), |(_, r)| model.constants[r]);
    grid.set_rates(constants.view(), Array2::from_elem((cells, 1), FIXED).view()).unwrap();
    let (mut solver, mut y) = (Solver::new(cells * SPECIES).unwrap(), model.y0.repeat(cells));
    grid.attach(&mut solver).unwrap();
    solver.integrate(&mut grid.coupled(&mut no_transport), &mut 0.0, 1.0, &mut y).unwrap();
    assert!(relative_error(&y[2 * SPECIES..], &model.reference()[..SPECIES]) < 1e-5);
}

/// `X' = source·(t/10) − (loss + k·H)·X`, where `H` is held. Its reactions are the source, the loss and `X + H`.
fn open_box() -> Network {
    let mut network = Network::new(2, 0).unwrap();
    network.add_source(0).unwrap();
    network.add_loss(0).unwrap();
    network.add_reaction(&[0, 1], &[(0, -1.0), (1, -1.0)]).unwrap();
    network.hold(1).unwrap();
    network.name_species(0, "X").unwrap();
    network.name_reaction(1, "deposition").unwrap();
    network
}

#[test]
fn a_source_a_loss_and_a_held_species_follow_their_closed_form() {
    let mut cell = Cell::new(&open_box()).unwrap();
    cell.set_linear_rates((0.0, &[0.0, 0.1, 0.2]), (10.0, &[30.0, 0.1, 0.2]), &[]).unwrap();
    let (mut solver, mut y, mut states) = (cell.solver().unwrap(), [0.0, 2.0], [0.0; 6]);
    solver.settings().update(|o| o.budgets = true).unwrap();
    solver.integrate_times(&mut cell, &mut 0.0, &[0.01, 3.0, 10.0], &mut y, &mut states).unwrap();
    let exact = |t: f64| 6.0 * t + 12.0 * (-0.5 * t).exp_m1();
    assert!(relative_error(&states, &[exact(0.01), 2.0, exact(3.0), 2.0, exact(10.0), 2.0]) < 1e-5 && y[1] == 2.0);
    let removed = 150.0 - exact(10.0);
    assert!(relative_error(cell.budgets().unwrap(), &[150.0, 0.2 * removed, 0.8 * removed]) < 1e-6);
}

#[test]
fn a_bad_rate_names_its_reaction_and_its_cell_and_the_others_finish() {
    let laws = |mut block: RateBlock| {
        for (k, (&cell, &t)) in block.cells.iter().zip(block.times).enumerate() {
            block.rate_constants[[k, 1]] *= if cell % 7 == 0 && t > 0.5 || cell == 9 { f64::NAN } else { 2.0 };
        }
        if block.cells.contains(&3) { Err(Failure::Stop) } else { Ok(()) }
    };
    let (network, count) = (open_box(), 12);
    let (mut y, k, fixed) =
        (Array2::ones((count, 2)), Array2::from_shape_fn((count, 3), |(_, r)| r as f64), Array2::ones((count, 0)));
    let (mut extras, mut budgets, mut reports) =
        (Extras::default(), Array2::ones((count, 3)), vec![CellReport::default(); count]);
    extras.rate_laws = Some(&laws);
    extras.budgets = Some(budgets.view_mut());
    let cells = Cells { concentrations: y.view_mut(), rate_constants: k.view(), fixed: fixed.view() };
    let outcome = Batch::new(&network).unwrap().advance((0.0, 1.0), cells, extras, &mut reports);
    assert_eq!(outcome, Err(Error::Cells { failed: 4, cells: count, first: 0 }));
    for (c, report) in reports.iter().enumerate() {
        match (c, report.error) {
            (0 | 7 | 9, Some(Error::Rate { reaction: 1, cell, .. })) => assert_eq!(cell, c),
            (3, Some(Error::Callback { callback: "rate", .. })) => {}
            _ => assert_eq!((report.error, report.time), (None, 1.0)),
        }
        let left = (-4.0 * report.time).exp();
        assert!(
            (y[[c, 0]] / left - 1.0).abs() < 1e-5 && (budgets[[c, 1]] - (1.0 - left) / 2.0).abs() < 1e-6,
            "cell {c}"
        );
    }

    let mut cell = Cell::new(&network).unwrap();
    cell.set_rates(&[0.0, 1.0, 2.0], &[]).unwrap();
    cell.set_rate_laws(laws).unwrap();
    let (mut solver, mut t, mut y) = (cell.solver().unwrap(), 0.0, [1.0; 2]);
    let error = solver.integrate(&mut cell, &mut t, 1.0, &mut y).unwrap_err();
    assert!(
        network.explain(&error).to_string().starts_with("reaction deposition: the rate callback gave NaN"),
        "{error}"
    );
    cell.clear_rate_laws();
    solver.integrate(&mut cell, &mut t, 1.0, &mut y).unwrap();
    assert!((y[0] / (-3.5f64).exp() - 1.0).abs() < 1e-5);
}

#[test]
fn bad_pools_indices_and_requests_are_refused() {
    let mut network = open_box();
    assert!(matches!(network.add_pool(&[0, 2]), Err(Error::Pool { pool: 0, member: 2, .. })));
    assert!(matches!(network.add_pool(&[1, 0, 1]), Err(Error::Pool { member: 1, reason: "twice", .. })));
    assert!(network.add_pool(&[]).is_err() && network.hold(2).is_err() && network.name_reaction(3, "").is_err());
    assert!(matches!(network.add_reaction(&[2], &[]), Err(Error::Network { reaction: 3, .. })));
    assert_eq!(network.add_pool(&[0, 1]), Ok(2));
    assert!(matches!(network.add_source(2), Err(Error::Network { reaction: 3, .. })));

    let mut cell = Cell::new(&network).unwrap();
    let error = cell.set_linear_rates((0.0, &[0.0; 3]), (1.0, &[0.0, f64::NAN, 0.0]), &[]).unwrap_err();
    assert!(network.explain(&error).to_string().starts_with("reaction deposition: "));
    assert!(cell.set_linear_rates((1.0, &[0.0; 3]), (1.0, &[0.0; 3]), &[]).is_err());
    let mut solver = cell.solver().unwrap();
    let error = solver.integrate(&mut cell, &mut 0.0, 1.0, &mut [f64::NAN, 0.0]).unwrap_err();
    assert!(network.explain(&error).to_string().starts_with("species X: "));

    // A wrapper that hides the pools would lose the order.
    let mut wrapper = |t: f64, y: &[f64], f: &mut [f64]| cell.rhs(t, y, f).unwrap();
    assert!(matches!(solver.integrate(&mut wrapper, &mut 0.0, 1.0, &mut [1.0; 2]), Err(Error::Incompatible { .. })));
    solver.settings().update(|o| (o.budgets, o.path) = (true, Path::Krylov)).unwrap();
    assert!(matches!(solver.integrate(&mut cell, &mut 0.0, 1.0, &mut [1.0; 2]), Err(Error::Incompatible { .. })));
    assert_eq!(cell.budgets(), None);
}
