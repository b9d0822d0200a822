//! One call of a batch: its checks, and its division into jobs for the threads.

use super::arrays::{Cells, Extras};
use crate::base::memory::grow;
use crate::base::{Error, Kernels, MaskedTraps, Result, Stats, check_length, check_option, incompatible};
use crate::chemistry::lanes::{CHUNK, Call, Job, Lanes, Record, Slot, Tally, TangentCheck, Task, share};
use crate::chemistry::mechanism::{Mechanism, Network, Shape};
use crate::chemistry::rates::{Given, LineEnd, RateLaws, Variation};
use crate::chemistry::sensitivity::{Probe, ProbeOfLanes, Sensitivity, SweepArrays};
use crate::control::TransientModel;
use crate::linalg::sparse::Source;
use crate::problem::{Path, Settings};
use crate::solver::{SystemKind, exact_tableau};
use ndarray::{ArrayView2, ArrayViewMut2, Axis};
use std::ops::Range;

#[derive(Default)]
struct Worker {
    lanes: Lanes,
    probe: Probe,
}

/// A batch without settings of its own, for handles that have them already.
pub(crate) struct Engine {
    mechanism: Mechanism,
    kernels: Kernels,
    /// One for each thread.
    workers: Vec<Worker>,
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

    pub fn integrate<R: Slot>(
        &mut self,
        settings: &Settings,
        stats: &mut Stats,
        interval: Range<f64>,
        cells: Cells<'_>,
        extras: Extras<'_>,
        slots: &mut [R],
    ) -> Result<()> {
        let _traps = MaskedTraps::new();
        let Range { start, end } = interval;
        let options = &settings.options;
        let count = slots.len();
        let laws = extras.rate_laws;
        self.check(end - start, &cells, &extras, count)?;
        if options.path == Path::Krylov {
            return Err(incompatible(options.method, "cannot integrate many cells on the Krylov path"));
        }
        let kind = if laws.is_some() { SystemKind::ChemistryWithRateCallback } else { SystemKind::Chemistry };
        let tableau = exact_tableau(options.method, settings.tolerances.rtol(), kind)?;
        if laws.is_some() && tableau.unsampled_part() > 0.0 {
            return Err(incompatible(
                options.method,
                "has no stage at the end of a step, so many cells cannot follow a rate callback",
            ));
        }
        let variation = Variation { line_origin: extras.end_rate_constants.map(|_| start), has_laws: laws.is_some() };
        let keeps_budgets = extras.budgets.is_some();
        let task = Task { start, end, variation, keeps_budgets, transients: TransientModel::new(tableau) };
        self.mechanism.compile(options.target_for_lanes(), Source::Augmented)?;
        self.kernels.configure(options.instructions, options.threads)?;
        grow(&mut self.workers, options.threads)?;
        if options.probes_sensitivities() {
            self.sensitivity.compile(&mut self.mechanism, options, true)?;
        }
        let programs = self.sensitivity.programs.as_ref().filter(|_| options.probes_sensitivities());
        let call = Call { mechanism: &self.mechanism, laws, settings, tableau };
        let shape = Shape::lanes(self.kernels.arch);
        let workers = &mut self.workers[..options.threads];
        for Worker { lanes, probe } in workers.iter_mut() {
            lanes.prepare(&call, &task, shape, programs.map_or(0, |programs| programs.work_len()))?;
            if let Some(programs) = programs {
                probe.allocate(shape, &call.mechanism.reactions.network, programs, tableau)?;
            }
        }

        let trajectory = &mut self.sensitivity.trajectory;
        if options.sensitivities {
            trajectory.begin(options, tableau, variation, count, call.mechanism.species)?;
        } else {
            *trajectory = Default::default();
        }
        let line = extras.end_rate_constants.map(|constants| (constants.reborrow(), end - start));
        let chunks =
            chunks(cells.reborrow(), line, extras.budgets.map(ArrayViewMut2::reborrow), &mut trajectory.records, slots);
        share(&self.kernels, workers, count, chunks, |Worker { lanes, probe }, jobs| {
            let mut probe = programs.map(|programs| ProbeOfLanes { probe, programs });
            lanes.time_loop(&call, &task, probe.as_mut().map(|probe| probe as &mut dyn TangentCheck), jobs);
        });

        workers.iter().for_each(|worker| stats.add(&worker.lanes.tally.stats));
        let total = Tally::of_failures(workers.iter().map(|worker| &worker.lanes.tally));
        self.first_cause = total.first_failure.map(|(_, cause)| cause);
        match total.first_failure {
            None => Ok(()),
            Some((first, _)) => Err(Error::Cells { failed: total.failed, cells: count, first }),
        }
    }

    pub fn sweep(&mut self, laws: Option<&dyn RateLaws>, request: SweepArrays) -> Result<()> {
        let outcome = self.sensitivity.sweep(&mut self.mechanism, true, laws, request);
        self.first_cause = self.sensitivity.first_cause;
        outcome
    }

    fn check(&self, duration: f64, cells: &Cells<'_>, extras: &Extras<'_>, count: usize) -> Result<()> {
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
    cells: Cells<'a>,
    line: Option<(ArrayView2<'a, f64>, f64)>,
    budgets: Option<ArrayViewMut2<'a, f64>>,
    records: &'a mut [Record],
    slots: &'a mut [R],
) -> impl Iterator<Item = impl Iterator<Item = Job<'a, R>>> {
    let Cells { concentrations, rate_constants, fixed } = cells;
    let parts = concentrations.into_axis_chunks_iter_mut(Axis(0), CHUNK).zip(slots.chunks_mut(CHUNK));
    let mut budgets = budgets.map(|budgets| budgets.into_axis_chunks_iter_mut(Axis(0), CHUNK));
    let mut records = records.chunks_mut(CHUNK);
    parts.enumerate().map(move |(chunk, (concentrations, slots))| {
        let cells = concentrations.into_outer_iter_mut().zip(slots).zip(chunk * CHUNK..);
        let mut budgets = budgets.as_mut().and_then(Iterator::next).map(ArrayViewMut2::into_outer_iter_mut);
        let mut records = records.next().unwrap_or_default().iter_mut();
        cells.map(move |((concentrations, slot), index)| {
            let row = |array: ArrayView2<'a, f64>| array.index_axis_move(Axis(0), index);
            let end = line.map(|(constants, duration)| LineEnd { rate_constants: row(constants), duration });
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
