//! Many cells of one network: the public calls.

use super::arrays::{Cells, Extras};
use super::engine::Engine;
use crate::base::{Result, Stats};
use crate::chemistry::lanes::CellReport;
use crate::chemistry::mechanism::Network;
use crate::chemistry::rates::RateLaws;
use crate::chemistry::sensitivity::{ByRates, SweepArrays};
use crate::problem::Settings;
use ndarray::{ArrayView3, ArrayViewMut3};

/// Integrates any number of cells of one network in SIMD lanes, on the exact path.
///
/// Each cell has its own steps, and its result does not depend on the other cells, its position or
/// the number of threads. The workspace does not depend on the number of cells.
pub struct Batch {
    settings: Settings,
    engine: Engine,
    stats: Stats,
}

impl Batch {
    /// Analyses the network.
    pub fn new(network: &Network) -> Result<Self> {
        Ok(Self {
            settings: Settings::new(network.species(), true)?,
            engine: Engine::new(network)?,
            stats: Stats::default(),
        })
    }

    /// The options and the tolerances. Those of the Krylov basis do not apply.
    pub fn settings(&mut self) -> &mut Settings {
        &mut self.settings
    }

    /// The work done so far, summed over the cells.
    pub fn stats(&self) -> &Stats {
        &self.stats
    }

    /// Advances every cell by `duration`. If some fail, the others still finish, and the result is [`Error::Cells`].
    pub fn integrate(&mut self, duration: f64, cells: Cells<'_>, reports: &mut [CellReport]) -> Result<()> {
        self.advance((0.0, duration), cells, Extras::default(), reports)
    }

    /// The same from one time to another, with rate constants that may vary, and budgets.
    pub fn advance(
        &mut self,
        interval: (f64, f64),
        cells: Cells<'_>,
        extras: Extras<'_>,
        reports: &mut [CellReport],
    ) -> Result<()> {
        let (start, end) = interval;
        self.engine.integrate(&self.settings, &mut self.stats, start..end, cells, extras, reports)
    }

    /// [`Cell::tangent`](super::Cell::tangent) for each cell of the last call, whose rate callback it needs again.
    /// The axes are the cell, the direction, and the species or the reaction.
    pub fn tangent(
        &mut self,
        changes: ArrayViewMut3<f64>,
        by_rates: ByRates<ArrayView3<f64>>,
        laws: Option<&dyn RateLaws>,
    ) -> Result<()> {
        self.engine.sweep(laws, SweepArrays::Tangent(changes.reborrow(), by_rates.map(|rates| rates.reborrow())))
    }

    /// The same for [`Cell::adjoint`](super::Cell::adjoint).
    pub fn adjoint(
        &mut self,
        gradients: ArrayViewMut3<f64>,
        by_rates: ByRates<ArrayViewMut3<f64>>,
        laws: Option<&dyn RateLaws>,
    ) -> Result<()> {
        self.engine.sweep(laws, SweepArrays::Adjoint(gradients.reborrow(), by_rates.map(|rates| rates.reborrow())))
    }
}
