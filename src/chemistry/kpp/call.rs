//! The arguments of one call of KPP's integrator, and what it reports in ISTATUS and RSTATUS.

use super::controls::Slots;
use crate::base::{Error, Stat};
use crate::chemistry::lanes::CellReport;
use crate::method::Tableau;
use crate::problem::Path;
use crate::solver::Solver;

/// ISTATUS(9) counts the evaluations of second derivatives.
pub const HESSIAN_SLOT: usize = 8;
/// ISTATUS(10) is the path, and ISTATUS(14) the species that a failure is blamed on.
const PATH_SLOT: usize = 9;
const SPECIES_SLOT: usize = 13;
/// ISTATUS(15) is 0 for the interpreter, 1 for a compiled LU, and 2 if `f` and the Jacobian were compiled too.
const COMPILED_SLOT: usize = 14;

pub struct KppCall<'a> {
    /// The start, and afterwards the time that was reached.
    pub t: f64,
    pub t_end: f64,
    pub y: &'a mut [f64],
    pub istatus: &'a mut Slots<i32>,
    pub rstatus: &'a mut Slots<f64>,
}

impl KppCall<'_> {
    /// Reports on a run that began with a reset solver.
    pub fn write_status(&mut self, solver: &Solver, error: Option<Error>) {
        let stats = solver.stats();
        let counters = [
            stats[Stat::RhsEvals],
            // As in KPP, these count the work of steps, which is one Jacobian for each state and one LU for each attempt.
            stats[Stat::JacobianEvals].min(stats[Stat::Steps] + u64::from(error.is_some())),
            stats[Stat::Steps] + stats[Stat::RejectedSteps],
            stats[Stat::Steps],
            stats[Stat::RejectedSteps] - solver.stepper.rejected_at_start,
            stats[Stat::Factorizations].min(stats[Stat::Steps] + stats[Stat::RejectedSteps]),
            stats[Stat::Solves],
            stats[Stat::BadPivots],
        ];
        self.istatus[..8].copy_from_slice(&counters.map(count));
        let species = blamed_species(error);
        let ours =
            [solver.last_path() as u64, stats[Stat::Fallbacks], stats[Stat::JvpEvals], stats[Stat::BasisMax], species];
        self.istatus[PATH_SLOT..=SPECIES_SLOT].copy_from_slice(&ours.map(count));
        self.istatus[COMPILED_SLOT] = i32::from(stats[Stat::CompiledFactorizations] > 0);
        self.rstatus[..3].copy_from_slice(&[
            self.t,
            solver.last_step(),
            solver.next_step().min(solver.stepper.length()),
        ]);
    }

    /// The same for a run of the derived network as machine code.
    pub fn write_compiled_status(&mut self, solver: &Solver, error: Option<Error>) {
        self.write_status(solver, error);
        self.istatus[COMPILED_SLOT] = 2;
    }
}

fn count(value: u64) -> i32 {
    i32::try_from(value).unwrap_or(i32::MAX)
}

/// ISTATUS and RSTATUS of one cell of a batch of this length. Lanes evaluate the Jacobian for every attempt.
pub fn status_of_cell(
    report: &CellReport,
    tableau: &Tableau,
    is_compiled: bool,
    length: f64,
) -> (Slots<i32>, Slots<f64>) {
    let attempts = report.steps + report.rejected_steps;
    let evaluations = attempts * tableau.rhs_evaluations() as u64;
    let rejected = report.rejected_steps - report.rejected_at_start;
    let counters =
        [evaluations, attempts, attempts, report.steps, rejected, attempts, attempts * tableau.stages as u64];
    let mut istatus = [0; 20];
    istatus[..7].copy_from_slice(&counters.map(count));
    istatus[PATH_SLOT] = Path::Exact as i32;
    istatus[SPECIES_SLOT] = count(blamed_species(report.error));
    istatus[COMPILED_SLOT] = if is_compiled { 2 } else { 0 };
    let mut rstatus = [0.0; 20];
    rstatus[..3].copy_from_slice(&[report.time, report.last_step, report.next_step.min(length)]);
    (istatus, rstatus)
}

/// From 1, or 0 for none.
fn blamed_species(error: Option<Error>) -> u64 {
    error.and_then(|error| error.component()).map_or(0, |component| component as u64 + 1)
}
