//! rok's run of a case, with its defaults.

use super::case::{Case, Request, Solver};
use super::model::Equations;
use rok::ndarray::{Array2, Array3, Axis};
use rok::{Batch, ByRates, Cell, CellReport, Cells, Chemistry, Crossing, Error, Extras, Settings, Stat, System};

/// The case's cell is the last of a batch of this many. The others have more of each species.
const CELLS: usize = 3;

#[derive(Default)]
pub struct Outcome {
    /// At each output time, or at the event, without the padding.
    pub states: Vec<Vec<f64>>,
    pub budgets: Vec<f64>,
    /// The change of the final state. From an adjoint, it is that of the case's species alone.
    pub tangent: Vec<f64>,
    pub event: Option<f64>,
    pub steps: u64,
}

/// A cell with the event function `y[species] − level`.
struct WithEvent {
    cell: Cell,
    species: usize,
    level: f64,
}

impl System for WithEvent {
    fn chemistry(&mut self) -> Option<Chemistry<'_>> {
        self.cell.chemistry()
    }

    fn rhs(&mut self, t: f64, y: &[f64], f: &mut [f64]) -> rok::Outcome {
        self.cell.rhs(t, y, f)
    }

    fn jacobian(&mut self, t: f64, y: &[f64], values: &mut [f64]) -> Option<rok::Outcome> {
        self.cell.jacobian(t, y, values)
    }

    fn events(&mut self, _: f64, y: &[f64], values: &mut [f64]) -> Option<rok::Outcome> {
        values[0] = y[self.species] - self.level;
        Some(Ok(()))
    }
}

impl Case {
    /// `level` is that of an event.
    pub fn solve(&self, level: f64) -> rok::Result<Outcome> {
        match self.solver {
            Solver::OneCell if self.request == Request::Event => self.find_event(level),
            Solver::OneCell => self.solve_one_cell(),
            Solver::Batch => self.solve_batch(),
            Solver::General => self.solve_general(),
        }
    }

    fn configure(&self, settings: &mut Settings) -> rok::Result<()> {
        settings.set_tolerances(self.rtol, self.atol)?;
        if self.has_stop_times {
            settings.set_stop_times(&self.model.breaks(self.start, self.end()))?;
        }
        settings.update(|options| {
            options.budgets = self.request == Request::Budgets;
            options.sensitivities = matches!(self.request, Request::Tangent | Request::Adjoint);
        })
    }

    fn padded(&self, values: &[f64]) -> Vec<f64> {
        [values, &vec![0.0; self.padding]].concat()
    }

    /// The states at the output times.
    fn integrate(&self, solver: &mut rok::Solver, system: &mut impl System) -> rok::Result<Outcome> {
        let mut y = self.padded(&self.y0);
        let mut states = vec![0.0; y.len() * self.times.len()];
        solver.integrate_times(system, &mut { self.start }, &self.times, &mut y, &mut states)?;
        let states = states.chunks(y.len()).map(|state| state[..self.model.species].to_vec()).collect();
        Ok(Outcome { states, steps: solver.stats()[Stat::Steps], ..Outcome::default() })
    }

    fn solve_general(&self) -> rok::Result<Outcome> {
        let mut solver = rok::Solver::new(self.model.species)?;
        self.configure(solver.settings())?;
        let mut equations = Equations { model: &self.model, changes: &[], within: (self.start, self.end()) };
        let mut outcome = self.integrate(&mut solver, &mut equations)?;
        for (state, &t) in outcome.states.iter_mut().zip(&self.times) {
            state[0] = self.model.held_at(t);
        }
        Ok(outcome)
    }

    fn cell_and_solver(&self) -> rok::Result<(Cell, rok::Solver)> {
        let mut cell = Cell::new(&self.model.network(self.padding)?)?;
        cell.set_rates(&self.model.constants(), &[0.0])?;
        cell.set_rate_laws(self.model.clone())?;
        let mut solver = cell.solver()?;
        self.configure(solver.settings())?;
        Ok((cell, solver))
    }

    fn find_event(&self, level: f64) -> rok::Result<Outcome> {
        let (cell, mut solver) = self.cell_and_solver()?;
        solver.set_events(&[Crossing::Either])?;
        let mut y = self.padded(&self.y0);
        let mut system = WithEvent { cell, species: self.species, level };
        let event = match solver.integrate(&mut system, &mut { self.start }, self.end(), &mut y) {
            Err(Error::Event { t, .. }) => Some(t),
            outcome => outcome.map(|()| None)?,
        };
        let states = vec![y[..self.model.species].to_vec()];
        Ok(Outcome { states, event, steps: solver.stats()[Stat::Steps], ..Outcome::default() })
    }

    /// The directions for the species and for the rate constants, as a tangent linear or an adjoint takes them.
    fn directions(&self, cells: usize) -> [Array3<f64>; 2] {
        let mut of_species = self.padded(&self.dy);
        if self.request == Request::Adjoint {
            of_species.fill(0.0);
            of_species[self.species] = 1.0;
        }
        [&of_species, &self.dk].map(|row| Array3::from_shape_fn((cells, 1, row.len()), |(.., i)| row[i]))
    }

    /// The change of the final state, from what a sweep has made of the last cell's directions.
    fn change_from(&self, directions: &[Array3<f64>; 2]) -> Vec<f64> {
        let [of_species, of_constants] = directions.each_ref().map(|all| all.outer_iter().next_back().expect("a cell"));
        if self.request == Request::Tangent {
            return of_species.iter().take(self.model.species).copied().collect();
        }
        let pairs = of_species.iter().zip(&self.dy).chain(of_constants.iter().zip(&self.dk));
        vec![pairs.map(|(gradient, change)| gradient * change).sum()]
    }

    fn solve_one_cell(&self) -> rok::Result<Outcome> {
        let (mut cell, mut solver) = self.cell_and_solver()?;
        let outcome = self.integrate(&mut solver, &mut cell)?;
        let mut directions = self.directions(1);
        let [of_species, of_constants] = directions.each_mut().map(|all| all.index_axis_mut(Axis(0), 0));
        match self.request {
            Request::Tangent => cell.tangent(of_species, ByRates::Relative(of_constants.view()))?,
            Request::Adjoint => cell.adjoint(of_species, ByRates::Relative(of_constants))?,
            _ => return Ok(Outcome { budgets: cell.budgets().unwrap_or_default().to_vec(), ..outcome }),
        }
        Ok(Outcome { tangent: self.change_from(&directions), ..outcome })
    }

    fn solve_batch(&self) -> rok::Result<Outcome> {
        let mut batch = Batch::new(&self.model.network(self.padding)?)?;
        self.configure(batch.settings())?;
        let y0 = self.padded(&self.y0);
        let mut y = Array2::from_shape_fn((CELLS, y0.len()), |(cell, i)| y0[i] * (CELLS - cell) as f64);
        let constants = Array2::from_shape_fn((CELLS, self.dk.len()), |(_, r)| self.model.reactions[r].constant);
        let fixed = Array2::zeros((CELLS, 1));
        let mut budgets = constants.clone();
        let mut reports = [CellReport::default(); CELLS];
        let mut extras = Extras::default();
        extras.rate_laws = Some(&self.model);
        extras.budgets = (self.request == Request::Budgets).then(|| budgets.view_mut());
        let cells = Cells { concentrations: y.view_mut(), rate_constants: constants.view(), fixed: fixed.view() };
        batch.advance((self.start, self.end()), cells, extras, &mut reports)?;

        let states = vec![y.row(CELLS - 1).iter().take(self.model.species).copied().collect()];
        let outcome = Outcome { states, steps: reports[CELLS - 1].steps, ..Outcome::default() };
        let mut directions = self.directions(CELLS);
        let [of_species, of_constants] = directions.each_mut().map(|all| all.view_mut());
        match self.request {
            Request::Tangent => batch.tangent(of_species, ByRates::Relative(of_constants.view()), Some(&self.model))?,
            Request::Adjoint => batch.adjoint(of_species, ByRates::Relative(of_constants), Some(&self.model))?,
            Request::Budgets => return Ok(Outcome { budgets: budgets.row(CELLS - 1).to_vec(), ..outcome }),
            _ => return Ok(outcome),
        }
        Ok(Outcome { tangent: self.change_from(&directions), ..outcome })
    }
}
