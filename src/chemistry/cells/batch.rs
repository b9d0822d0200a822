//! Many cells of one network: the public call, and the sharing of cells among threads.

use crate::base::memory::grow;
use crate::base::{Error, Kernels, MaskedTraps, Result, Stats, check_length, check_option, incompatible};
use crate::chemistry::lanes::{CHUNK, Call, CellReport, Job, Lanes, Record, Slot, Task, share};
use crate::chemistry::mechanism::{Mechanism, Network, Shape};
use crate::chemistry::rates::{Given, RateLaws};
use crate::chemistry::sensitivity::{ByRates, Sensitivity, SweepArrays};
use crate::control::TransientModel;
use crate::linalg::sparse::Source;
use crate::problem::{OpenInterval, Path, Settings};
use crate::solver::exact_tableau;
use ndarray::{ArrayView2, ArrayView3, ArrayViewMut2, ArrayViewMut3, Axis};

/// The arrays of a batch, each with one row for each cell. They may have any order and any strides.
#[derive(Debug)]
pub struct Cells<'a> {
    /// The variable species: initial values, replaced by the results.
    pub concentrations: ArrayViewMut2<'a, f64>,
    /// The rate constants. They hold for the whole interval, unless [`Extras`] make them vary.
    pub rate_constants: ArrayView2<'a, f64>,
    /// The fixed species.
    pub fixed: ArrayView2<'a, f64>,
}

impl<'a> Cells<'a> {
    /// Array views do not shorten their lifetimes by themselves.
    fn reborrow<'b>(self) -> Cells<'b>
    where
        'a: 'b,
    {
        let Self { concentrations, rate_constants, fixed } = self;
        Cells {
            concentrations: concentrations.reborrow(),
            rate_constants: rate_constants.reborrow(),
            fixed: fixed.reborrow(),
        }
    }
}

/// What [`Batch::advance`] can do besides. Start from the default, and set what you need.
#[derive(Default)]
#[non_exhaustive]
pub struct Extras<'a> {
    /// The rate constants at the end of the interval. They move there along a straight line.
    pub end_rate_constants: Option<ArrayView2<'a, f64>>,
    /// A callback that the rate constants pass through at each evaluation.
    pub rate_laws: Option<&'a dyn RateLaws>,
    /// Gets the integral of each reaction's rate, up to the time that each cell reached.
    pub budgets: Option<ArrayViewMut2<'a, f64>>,
}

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
        self.engine.integrate(&self.settings, &mut self.stats, interval, (cells, extras), reports)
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

/// A batch without settings of its own, for handles that have them already.
pub(crate) struct Engine {
    mechanism: Mechanism,
    kernels: Kernels,
    /// One for each thread.
    workers: Vec<Lanes>,
    sensitivity: Sensitivity,
    /// Why the first cell that failed in the last call did.
    pub first_cause: Option<Error>,
}

impl Engine {
    pub fn new(network: &Network) -> Result<Self> {
        Ok(Self {
            mechanism: Mechanism::new(network)?,
            kernels: Kernels::default(),
            workers: Vec::new(),
            sensitivity: Sensitivity::default(),
            first_cause: None,
        })
    }

    pub fn network(&self) -> &Network {
        &self.mechanism.reactions.network
    }

    /// The numbers of reactions and of fixed species.
    pub fn sizes(&self) -> (usize, usize) {
        (self.network().reactions(), self.network().fixed_species())
    }

    pub fn integrate<R: Slot>(
        &mut self,
        settings: &Settings,
        stats: &mut Stats,
        (start, end): (f64, f64),
        (cells, extras): (Cells<'_>, Extras<'_>),
        slots: &mut [R],
    ) -> Result<()> {
        let _traps = MaskedTraps::new();
        let options = &settings.options;
        let count = slots.len();
        let laws = extras.rate_laws;
        self.check((start, end), &cells, &extras, count)?;
        if options.path == Path::Krylov {
            return Err(incompatible(options.method, "cannot integrate many cells on the Krylov path"));
        }
        let tableau = exact_tableau(options.method, settings.tolerances.rtol(), true)?;
        if laws.is_some() && tableau.unsampled_part() > 0.0 {
            return Err(incompatible(
                options.method,
                "has no stage at the end of a step, so many cells cannot follow a rate callback",
            ));
        }
        let is_linear = extras.end_rate_constants.is_some();
        let keeps_budgets = extras.budgets.is_some();
        let task = Task { start, end, is_linear, keeps_budgets, transients: TransientModel::new(tableau) };
        self.mechanism.compile(options.target_for_lanes(), Source::Augmented)?;
        self.kernels.configure(options.instructions, options.threads)?;
        grow(&mut self.workers, options.threads)?;
        let call =
            Call { mechanism: &self.mechanism, laws, settings, tableau, interval: OpenInterval::new((start, end)) };
        let workers = &mut self.workers[..options.threads];
        workers.iter_mut().try_for_each(|worker| worker.prepare(&call, &task, Shape::lanes(self.kernels.arch)))?;

        let trajectory = &mut self.sensitivity.trajectory;
        if options.sensitivities {
            let rates = (is_linear.then_some(start), laws.is_some());
            trajectory.begin((options, tableau, call.interval), rates, (count, call.mechanism.species))?;
        } else {
            *trajectory = Default::default();
        }
        let line = extras.end_rate_constants.map(|constants| (constants.reborrow(), end - start));
        let chunks =
            chunks(cells.reborrow(), line, extras.budgets.map(ArrayViewMut2::reborrow), &mut trajectory.records, slots);
        share(&self.kernels, workers, count, chunks, |worker, jobs| worker.integrate(&call, &task, jobs));

        workers.iter().for_each(|worker| stats.add(&worker.tally.stats));
        let failed = workers.iter().map(|worker| worker.tally.failed).sum();
        let first = workers.iter().filter_map(|worker| worker.tally.first_failure).min_by_key(|failure| failure.0);
        self.first_cause = first.map(|failure| failure.1);
        first.map_or(Ok(()), |(first, _)| Err(Error::Cells { failed, cells: count, first }))
    }

    pub fn sweep(&mut self, laws: Option<&dyn RateLaws>, request: SweepArrays) -> Result<()> {
        let outcome = self.sensitivity.sweep(&mut self.mechanism, true, laws, request);
        self.first_cause = self.sensitivity.first_cause;
        outcome
    }

    fn check(&self, (start, end): (f64, f64), cells: &Cells<'_>, extras: &Extras<'_>, count: usize) -> Result<()> {
        let duration = end - start;
        let network = self.network();
        check_option("the duration", duration, duration.is_finite() && duration >= 0.0, "finite and not negative")?;
        let ends = extras.end_rate_constants.as_ref();
        let budgets = extras.budgets.as_ref();
        for (what, shape, expected) in [
            ("the number of concentrations in a cell", Some(cells.concentrations.dim()), network.species()),
            ("the number of rate constants in a cell", Some(cells.rate_constants.dim()), network.reactions()),
            ("the number of fixed species in a cell", Some(cells.fixed.dim()), network.fixed_species()),
            ("the number of rate constants at the end", ends.map(|ends| ends.dim()), network.reactions()),
            ("the number of budgets in a cell", budgets.map(|budgets| budgets.dim()), network.reactions()),
        ] {
            let Some((rows, columns)) = shape else { continue };
            check_length("the number of cells in an array", rows, count)?;
            check_length(what, columns, expected)?;
        }
        Ok(())
    }
}

/// `line` has the rate constants at the end of the interval, and its length. There may be no `records`.
fn chunks<'a, R: Slot>(
    Cells { concentrations, rate_constants, fixed }: Cells<'a>,
    line: Option<(ArrayView2<'a, f64>, f64)>,
    budgets: Option<ArrayViewMut2<'a, f64>>,
    records: &'a mut [Record],
    slots: &'a mut [R],
) -> impl Iterator<Item = impl Iterator<Item = Job<'a, R>>> {
    let parts = concentrations.into_axis_chunks_iter_mut(Axis(0), CHUNK).zip(slots.chunks_mut(CHUNK));
    let mut budgets = budgets.map(|budgets| budgets.into_axis_chunks_iter_mut(Axis(0), CHUNK));
    let mut records = records.chunks_mut(CHUNK);
    parts.enumerate().map(move |(chunk, (concentrations, slots))| {
        let cells = concentrations.into_outer_iter_mut().zip(slots).zip(chunk * CHUNK..);
        let mut budgets = budgets.as_mut().and_then(Iterator::next).map(ArrayViewMut2::into_outer_iter_mut);
        let mut records = records.next().unwrap_or_default().iter_mut();
        cells.map(move |((concentrations, slot), index)| {
            let row = |array: ArrayView2<'a, f64>| array.index_axis_move(Axis(0), index);
            let end = line.map(|(constants, duration)| (row(constants), duration));
            let given = Given { rate_constants: row(rate_constants), end, fixed: row(fixed) };
            Job {
                index,
                concentrations,
                given,
                budgets: budgets.as_mut().and_then(Iterator::next),
                record: records.next(),
                slot,
            }
        })
    })
}
