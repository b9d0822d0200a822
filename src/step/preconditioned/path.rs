//! A step whose stages are solved iteratively, with the preconditioner.

use super::linear_solver::{LinearSolver, RESIDUAL_LIMIT};
use super::reuse::Reuse;
use super::step_limit::StepLimit;
use crate::base::{Error, Interruption, Result, Stat, dispatch};
use crate::method::{Tableau, Weights};
use crate::problem::{Packing, Point, Trial};
use crate::step::context::Context;
use crate::step::stages::{StageSystem, Stages};
use pulp::Simd;

#[derive(Default)]
pub struct PreconditionedPath {
    stages: Stages,
    solver: LinearSolver,
}

impl PreconditionedPath {
    pub fn begin(&mut self, cx: &mut Context, resumed: bool) -> Result<(), Interruption> {
        if !resumed {
            self.solver.reuse = Reuse::default();
            self.solver.step_limit = StepLimit::default();
        }
        self.invalidate();
        let allocated = self.stages.allocate(cx.tableau, cx.system.n);
        cx.system.agree(allocated)
    }

    /// The linearisation point has changed.
    pub fn invalidate(&mut self) {
        self.solver.reuse.invalidate();
    }

    /// The directions of the last attempt, and how many of them the later stages added.
    pub fn basis_sizes(&self) -> (usize, usize) {
        (self.solver.made, self.solver.made - self.solver.made_at_first)
    }

    /// The longest step that is worth its directions.
    pub fn longest_step(&self) -> f64 {
        self.solver.step_limit.longest_step()
    }

    pub fn residuals(&self) -> &Weights {
        &self.solver.residuals
    }

    /// Takes one step of signed size `h` into `trial`, with this share of the usual bound on its residuals.
    /// Returns whether the basis could carry it.
    pub fn attempt(&mut self, cx: &mut Context, h: f64, share: f64, trial: &mut Trial) -> Result<bool, Interruption> {
        let tableau = cx.tableau;
        let tolerances = cx.tolerances;
        let arch = cx.kernels.arch;
        let corrects_overshoots =
            cx.options.is_chemistry && h > 0.0 && cx.options.controls_error() && !cx.system.is_distributed();
        self.solver.begin(cx, h * tableau.gamma, RESIDUAL_LIMIT * share)?;
        let mut system = PreconditionedStages { cx, solver: &mut self.solver, h };
        let outcome = dispatch!(arch, |simd| {
            let h = simd.splat_f64s(h);
            let outcome = self.stages.step(simd, tableau, h, &mut system, trial);
            if outcome.is_ok() && corrects_overshoots {
                let scales = (tolerances, Packing::Components);
                self.stages.correct_overshoots(simd, scales, (h, tableau.gamma), &mut system, trial).map(drop)
            } else {
                outcome
            }
        });
        self.solver.reuse.record(self.solver.made);
        self.solver.step_limit.finish(h.abs());
        match outcome {
            Err(Interruption::Retry(Error::Stalled { .. })) if cx.options.controls_error() => {
                trial.error.copy_from_slice(&self.solver.basis.residual);
                Ok(false)
            }
            outcome => outcome.map(|()| true),
        }
    }

    /// `x ← (I − hγJ)⁻¹x` at a new point, to within `limit` tolerances.
    pub fn solve(&mut self, cx: &mut Context, h_gamma: f64, limit: f64, x: &mut [f64]) -> Result<(), Interruption> {
        self.solver.begin(cx, h_gamma, limit)?;
        self.solver.solve(cx, 1.0, false, x).map(drop)
    }
}

struct PreconditionedStages<'a, 'c> {
    cx: &'a mut Context<'c>,
    solver: &'a mut LinearSolver,
    h: f64,
}

impl StageSystem for PreconditionedStages<'_, '_> {
    type Interruption = Interruption;

    fn point(&self) -> &Point {
        self.cx.point
    }

    fn rhs(&mut self, stage: usize, y: &[f64], f: &mut [f64]) -> Result<(), Interruption> {
        self.cx.system.rhs(self.cx.point.t + self.cx.tableau.nodes[stage] * self.h, y, f)
    }

    fn registers<S: Simd>(&self) -> usize {
        self.cx.system.n.div_ceil(S::F64_LANES)
    }

    fn solve(&mut self, x: &mut [f64]) -> Result<(), Interruption> {
        let solver = &mut *self.solver;
        let &Tableau { stages, .. } = self.cx.tableau;
        let residual = solver.solve(self.cx, solver.h_gamma, true, x)?;
        if solver.solves == 0 {
            solver.made_at_first = solver.made;
        }
        if solver.solves < stages {
            solver.residuals[solver.solves] = residual;
        } else {
            self.cx.system.stats[Stat::CheckSolves] += 1;
        }
        solver.solves += 1;
        Ok(())
    }
}
