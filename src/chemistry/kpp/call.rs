//! The arguments of one call of KPP's integrator, and what it reports in ISTATUS and RSTATUS.

use super::controls::Slots;
use crate::base::{Error, Stat};
use crate::solver::Solver;

/// ISTATUS(9) counts the evaluations of second derivatives.
pub const HESSIAN_SLOT: usize = 8;
/// ISTATUS(15) is 0 for the interpreter, 1 for a compiled LU, and 2 if `f` and the Jacobian were compiled too.
pub const COMPILED_SLOT: usize = 14;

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
        let count = |value: u64| i32::try_from(value).unwrap_or(i32::MAX);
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
        let species = error.and_then(|error| error.component()).map_or(0, |component| component as u64 + 1);
        let ours =
            [solver.last_path() as u64, stats[Stat::Fallbacks], stats[Stat::JvpEvals], stats[Stat::BasisMax], species];
        self.istatus[9..14].copy_from_slice(&ours.map(count));
        self.istatus[COMPILED_SLOT] = i32::from(stats[Stat::CompiledFactorizations] > 0);
        self.rstatus[..3].copy_from_slice(&[
            self.t,
            solver.last_step(),
            solver.next_step().min(solver.stepper.length()),
        ]);
    }
}
