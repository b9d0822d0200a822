//! Small networks with closed forms, on the exact path, on the Krylov path and in the batch.

use problems::Random;
use rok::ndarray::{Array2, aview1};
use rok::{Batch, Cell, CellReport, Cells, Error, Method, Network, Norm, Options, Path};

const RTOL: f64 = 5e-3;
const ATOL: f64 = 1e-2;

/// Reactants, and the net change of each species.
type Reaction<'a> = (&'a [usize], &'a [(usize, f64)]);

struct Case<'a> {
    reactions: &'a [Reaction<'a>],
    rates: &'a [f64],
    y0: &'a [f64],
    duration: f64,
}

impl Case<'_> {
    /// The time, the state and the error with which each way ends.
    fn run(&self, configure: impl Fn(&mut Options)) -> Vec<(f64, Vec<f64>, Option<Error>)> {
        let mut network = Network::new(self.y0.len(), 0).unwrap();
        for (reactants, net) in self.reactions {
            network.add_reaction(reactants, net).unwrap();
        }
        let (mut cell, mut endings) = (Cell::new(&network).unwrap(), Vec::new());
        cell.set_rates(self.rates, &[]).unwrap();
        for path in [Path::Exact, Path::Krylov] {
            let (mut solver, mut t, mut y) = (cell.solver().unwrap(), 0.0, self.y0.to_vec());
            solver.settings().set_tolerances(RTOL, ATOL).unwrap();
            solver.settings().update(&configure).unwrap();
            solver.settings().update(|o| o.path = path).unwrap();
            let error = solver.integrate(&mut cell, &mut t, self.duration, &mut y).err();
            endings.push((t, y, error));
        }
        let (mut batch, mut reports) = (Batch::new(&network).unwrap(), [CellReport::default()]);
        batch.settings().set_tolerances(RTOL, ATOL).unwrap();
        batch.settings().update(&configure).unwrap();
        let [mut y, k, fixed] =
            [self.y0, self.rates, &[]].map(|row| Array2::from_shape_fn((1, row.len()), |(_, i)| row[i]));
        let cells = Cells { concentrations: y.view_mut(), rate_constants: k.view(), fixed: fixed.view() };
        let outcome = batch.integrate(self.duration, cells, &mut reports);
        assert_eq!(outcome.is_err(), reports[0].error.is_some());
        endings.push((reports[0].time, y.row(0).to_vec(), reports[0].error));
        endings
    }
}

#[test]
fn a_species_that_decays_among_many_stays_right_and_positive_and_keeps_its_mass() {
    let mut random = Random(1);
    for _ in 0..200 {
        let (rate, mut y0) = (0.03 * random.factor(30.0), vec![1e9; 300]);
        y0[0] = 1e6 * random.factor(1e4);
        let first_step = 900.0 * random.uniform();
        let case = Case { reactions: &[(&[0], &[(0, -1.0), (1, 1.0)])], rates: &[rate], y0: &y0, duration: 900.0 };
        for (_, y, error) in case.run(|o| o.initial_step = first_step) {
            let exact = y0[0] * (-900.0 * rate).exp();
            assert!(error.is_none() && y[0] >= -ATOL, "{} from {} at {rate}: {error:?}", y[0], y0[0]);
            assert!((y[0] - exact).abs() < 0.5 * exact + 100.0 * ATOL, "{} but exactly {exact}", y[0]);
            assert!((aview1(&y).sum() / aview1(&y0).sum() - 1.0).abs() < 1e-13);
        }
    }
}

#[test]
fn a_negative_yield_gives_its_negative_solution() {
    let mut random = Random(2);
    for _ in 0..50 {
        let (rate, loss) = (1e-3 * random.factor(3.0), 0.1 * random.factor(10.0));
        let reactions: [Reaction; 2] = [(&[0], &[(0, -1.0), (1, -0.5)]), (&[1], &[(1, -1.0)])];
        let case = Case { reactions: &reactions, rates: &[rate, loss], y0: &[1e8, 1e4], duration: 900.0 };
        let exact = -0.5e8 * rate / (loss - rate) * ((-900.0 * rate).exp() - (-900.0 * loss).exp())
            + 1e4 * (-900.0 * loss).exp();
        for (_, y, error) in case.run(|_| {}) {
            assert!(error.is_none() && (y[1] / exact - 1.0).abs() < 10.0 * RTOL, "{} but exactly {exact}", y[1]);
        }
    }
}

#[test]
fn a_pole_ends_the_run_and_its_species_is_blamed() {
    let reactions: [Reaction; 2] = [(&[1, 1], &[(1, -2.0), (2, 1.0), (0, 5.0)]), (&[1, 2], &[(1, -1.0), (2, -1.0)])];
    for method in [Method::Auto, Method::Rodas3, Method::Rodas31, Method::Ros3, Method::Rok4s] {
        for first_step in [0.0, 100.0, 1200.0] {
            let case = Case { reactions: &reactions, rates: &[1e-11, 1e-12], y0: &[0.0, -1e9, 1e6], duration: 1200.0 };
            for (t, _, error) in case.run(|o| (o.method, o.initial_step) = (method, first_step)) {
                assert_eq!(error.and_then(|error| error.component()), Some(1), "{method}: {error:?}");
                assert!((t - 50.66).abs() < 2.0, "{method}: {error:?}");
            }
        }
    }
}

#[test]
fn two_poles_at_once_do_not_cancel() {
    let mut random = Random(3);
    for _ in 0..50 {
        let (start, duration) = (-1e9 * random.factor(10.0), 1e4 * random.factor(10.0));
        let reactions: [Reaction; 2] = [(&[0, 0], &[(0, -2.0)]), (&[1, 1], &[(1, -2.0)])];
        let case = Case { reactions: &reactions, rates: &[1e-11; 2], y0: &[start; 2], duration };
        for (t, _, error) in case.run(|o| o.initial_step = duration) {
            assert!(error.is_some() && (-2e-11 * start * t - 1.0).abs() < 0.05, "{error:?} from {start}");
        }
    }
}

#[test]
fn either_norm_gives_one_species_among_many_the_accuracy_that_it_has_alone() {
    let reactions: [Reaction; 1] = [(&[0], &[(0, -1.0)])];
    let errors = |species: usize, norm: Norm| -> Vec<f64> {
        let case = Case { reactions: &reactions, rates: &[4e-3], y0: &vec![1e9; species], duration: 900.0 };
        case.run(|o| o.norm = norm).iter().map(|(_, y, _)| (y[0] * 3.6f64.exp() / 1e9 - 1.0).abs()).collect()
    };
    for ((alone, max), rms) in errors(1, Norm::Rms).into_iter().zip(errors(900, Norm::Max)).zip(errors(900, Norm::Rms))
    {
        assert!(max < 1.5 * alone && rms < 1.5 * alone, "{alone:e} {max:e} {rms:e}");
    }
}
