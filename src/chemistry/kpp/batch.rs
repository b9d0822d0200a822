//! `INTEGRATE_CELLS`: the derived network in lanes, compared with the model's `Fun` at the final state of some cells.

use super::call::status_of_cell;
use super::controls::Slots;
use super::derived_network::DerivedNetwork;
use super::generated_code::GeneratedCode;
use crate::base::memory::grow;
use crate::base::{Error, Result, Stats, incompatible};
use crate::chemistry::cells::{Cells, Engine, Extras};
use crate::chemistry::lanes::CellReport;
use crate::chemistry::rates::Given;
use crate::problem::{Settings, System};
use crate::solver::{SystemKind, exact_tableau};
use ndarray::{ArrayView1, ArrayViewMut1, ArrayViewMut2};
use std::ops::Range;

/// The comparison is made in the first cell of every so many. All cells share one `Fun` and its global variables.
const CELLS_PER_COMPARISON: usize = 128;

#[derive(Default)]
pub struct KppBatch {
    pub engine: Option<Engine>,
    /// One for each cell of the call.
    pub reports: Vec<CellReport>,
    /// The reactions whose constants read a species, and so must be zero in every cell of the call.
    pub switched_off: Vec<usize>,
    /// The concentrations at the start, which the cells get back if `Fun` turns out to be another function.
    start: Vec<f64>,
    /// The state, the Jacobian and the loss rates of the cell that is compared.
    state: Vec<f64>,
    jacobian: Vec<f64>,
    loss: Vec<f64>,
}

impl KppBatch {
    pub fn integrate(
        &mut self,
        network: &mut DerivedNetwork,
        settings: &Settings,
        code: &impl GeneratedCode,
        interval: Range<f64>,
        cells: Cells,
        extras: Extras,
    ) -> Result<()> {
        if extras.budgets.is_some() && !network.has_budgets {
            return Err(incompatible(
                settings.options.method,
                "has no budgets, since Fun hides the rates of its reactions",
            ));
        }
        let Cells { mut concentrations, rate_constants, fixed } = cells;
        let is_on = |&&reaction: &&usize| {
            reaction < rate_constants.ncols()
                && rate_constants.column(reaction).iter().any(|constant| constant.abs() > 0.0)
        };
        if let Some(&index) = self.switched_off.iter().find(is_on) {
            return Err(Error::NotMassAction { reason: "concentrations enter the rate constant of reaction", index });
        }
        let engine = match &mut self.engine {
            Some(engine) => engine,
            none => none.insert(Engine::new(network.cell.network())?),
        };
        grow(&mut self.start, concentrations.len())?;
        let mut start = std::mem::take(&mut self.start);
        let mut saved = ArrayViewMut2::from_shape(concentrations.dim(), &mut start).expect("there is room");
        saved.assign(&concentrations);

        let length = interval.end - interval.start;
        let cells = Cells {
            concentrations: concentrations.view_mut(),
            rate_constants: rate_constants.view(),
            fixed: fixed.view(),
        };
        let mut outcome = engine.integrate(settings, &mut Stats::default(), interval, cells, extras, &mut self.reports);
        if matches!(outcome, Ok(()) | Err(Error::Cells { .. })) {
            for first in (0..self.reports.len()).step_by(CELLS_PER_COMPARISON) {
                let mut group = (first..self.reports.len()).take(CELLS_PER_COMPARISON);
                let Some(cell) = group.find(|&cell| self.reports[cell].error.is_none()) else { continue };
                let given = Given { rate_constants: rate_constants.row(cell), end: None, fixed: fixed.row(cell) };
                if let Err(error) = self.compare(network, settings, code, concentrations.row(cell), given, length) {
                    concentrations.assign(&saved);
                    outcome = Err(error);
                    break;
                }
            }
        }
        self.start = start;
        outcome
    }

    fn compare(
        &mut self,
        network: &mut DerivedNetwork,
        settings: &Settings,
        code: &impl GeneratedCode,
        y: ArrayView1<f64>,
        given: Given,
        length: f64,
    ) -> Result<()> {
        let DerivedNetwork { cell, comparison, .. } = network;
        grow(&mut self.state, y.len())?;
        grow(&mut self.loss, y.len())?;
        grow(&mut self.jacobian, cell.jacobian_len())?;
        ArrayViewMut1::from(&mut self.state[..]).assign(&y);
        comparison.evaluate_fun(code, y, given);
        cell.give(0.0, given)?;
        let _always_succeed =
            (cell.rhs(0.0, &self.state, &mut comparison.ours), cell.jacobian(0.0, &self.state, &mut self.jacobian));
        for ((i, _), value) in cell.jacobian_entries().zip(&self.jacobian).filter(|((i, j), _)| i == j) {
            self.loss[i] = -value;
        }
        match comparison.disagreement(&self.state, &self.loss, &settings.tolerances, length) {
            Some(index) => Err(Error::NotMassAction { reason: "Fun has a term of no reaction for species", index }),
            None => Ok(()),
        }
    }

    /// ISTATUS and RSTATUS of each cell of the last call, which had this length.
    pub fn statuses(&self, settings: &Settings, length: f64) -> Result<impl Iterator<Item = (Slots<i32>, Slots<f64>)>> {
        let tableau = exact_tableau(settings.options.method, settings.tolerances.rtol(), SystemKind::Chemistry)?;
        let is_compiled = settings.options.target_for_lanes().is_some();
        Ok(self.reports.iter().map(move |report| status_of_cell(report, tableau, is_compiled, length)))
    }
}
