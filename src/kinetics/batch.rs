//! Many cells of one network: the public call, and the sharing of cells among threads.

use super::Network;
use super::job::{CellReport, Job, Slot};
use super::lanes::Lanes;
use super::mechanism::Mechanism;
use crate::choice::{exact_tableau, refusal};
use crate::compiler::Target;
use crate::error::{check_length, check_option};
use crate::kernels::memory::grow;
use crate::kernels::{FloatMode, Kernels, MaskedTraps};
use crate::sparse::Source;
use crate::{Error, Path, Result, Settings, Stats};
use ndarray::{ArrayView2, ArrayViewMut2, Axis};
use rayon::prelude::*;
use std::sync::{Mutex, PoisonError};

/// Cells that a thread takes at a time: enough that threads seldom write to the same cache line.
const CHUNK: usize = 16;

/// The arrays of a batch, each with one row for each cell. They may have any order and any strides.
#[derive(Debug)]
pub struct Cells<'a> {
    /// The variable species: initial values, replaced by the results.
    pub concentrations: ArrayViewMut2<'a, f64>,
    /// The rate constants, frozen over the interval.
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
        self.engine.integrate(&self.settings, &mut self.stats, duration, cells, reports)
    }
}

/// A batch without settings of its own, for handles that have them already.
pub(crate) struct Engine {
    mechanism: Mechanism,
    kernels: Kernels,
    /// One for each thread.
    workers: Vec<Lanes>,
}

impl Engine {
    pub fn new(network: &Network) -> Result<Self> {
        Ok(Self { mechanism: Mechanism::new(network)?, kernels: Kernels::default(), workers: Vec::new() })
    }

    /// The numbers of reactions and of fixed species.
    pub fn sizes(&self) -> (usize, usize) {
        (self.mechanism.constants.reactions, self.mechanism.constants.fixed)
    }

    pub fn integrate<R: Slot>(
        &mut self,
        settings: &Settings,
        stats: &mut Stats,
        duration: f64,
        cells: Cells<'_>,
        slots: &mut [R],
    ) -> Result<()> {
        let _traps = MaskedTraps::new();
        self.mechanism.compile(Target::for_lanes(&settings.options), Source::Augmented)?;
        let (options, mechanism, count) = (&settings.options, &self.mechanism, slots.len());
        self.check(duration, &cells, count)?;
        if options.path == Path::Krylov {
            return Err(refusal(options.method, "cannot integrate many cells on the Krylov path"));
        }
        let tableau = exact_tableau(options.method, settings.tolerances.rtol(), true)?;
        self.kernels.configure(options.instructions, options.threads)?;
        grow(&mut self.workers, options.threads)?;
        let (arch, workers) = (self.kernels.arch, &mut self.workers[..options.threads]);
        workers.iter_mut().try_for_each(|worker| worker.prepare(mechanism, tableau, arch))?;

        let chunks = Mutex::new(chunks(cells.reborrow(), slots));
        let callers_mode = FloatMode::current();
        let work = |worker: &mut Lanes| {
            let _traps = MaskedTraps::like(callers_mode);
            let jobs = std::iter::from_fn(|| chunks.lock().unwrap_or_else(PoisonError::into_inner).next()).flatten();
            worker.integrate(mechanism, settings, tableau, arch, duration, jobs);
        };
        match self.kernels.pool().filter(|_| count > CHUNK) {
            Some(pool) => pool.install(|| workers.par_iter_mut().for_each(work)),
            None => work(&mut workers[0]),
        }

        workers.iter().for_each(|worker| stats.add(&worker.tally.stats));
        let failed = workers.iter().map(|worker| worker.tally.failed).sum();
        let first = workers.iter().filter_map(|worker| worker.tally.first_failed).min();
        first.map_or(Ok(()), |first| Err(Error::Cells { failed, cells: count, first }))
    }

    fn check(&self, duration: f64, cells: &Cells<'_>, count: usize) -> Result<()> {
        check_option("the duration", duration, duration.is_finite() && duration >= 0.0, "finite and not negative")?;
        let mechanism = &self.mechanism;
        for (what, (rows, columns), expected) in [
            ("the number of concentrations in a cell", cells.concentrations.dim(), mechanism.species),
            ("the number of rate constants in a cell", cells.rate_constants.dim(), mechanism.constants.reactions),
            ("the number of fixed species in a cell", cells.fixed.dim(), mechanism.constants.fixed),
        ] {
            check_length("the number of cells in an array", rows, count)?;
            check_length(what, columns, expected)?;
        }
        Ok(())
    }
}

fn chunks<'a, R: Slot>(
    Cells { concentrations, rate_constants, fixed }: Cells<'a>,
    slots: &'a mut [R],
) -> impl Iterator<Item = impl Iterator<Item = Job<'a, R>>> {
    let parts = concentrations.into_axis_chunks_iter_mut(Axis(0), CHUNK).zip(slots.chunks_mut(CHUNK));
    parts.enumerate().map(move |(chunk, (concentrations, slots))| {
        let cells = concentrations.into_outer_iter_mut().zip(slots).zip(chunk * CHUNK..);
        cells.map(move |((concentrations, slot), index)| Job {
            index,
            concentrations,
            rate_constants: rate_constants.index_axis_move(Axis(0), index),
            fixed: fixed.index_axis_move(Axis(0), index),
            slot,
        })
    })
}
