//! A step whose stages are solved iteratively, with the preconditioner.

use super::linear_solver::{LinearSolver, RESIDUAL_LIMIT};
use super::reuse::Reuse;
use super::step_limit::StepLimit;
use crate::base::{Error, Interruption, Result, Stat, dispatch};
use crate::control::Stepper;
use crate::method::{Tableau, Weights};
use crate::problem::{Point, Trial};
use crate::step::basis_outcome::{BasisOutcome, BasisSize};
use crate::step::context::Context;
use crate::step::krylov::Limits;
use crate::step::stages::{StageSystem, Stages};
use pulp::Simd;

/// A residual is rich in the stiffest modes, but is not made of them alone.
const RADIUS_PER_GAIN: f64 = 1.3;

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
            self.solver.recycled.forget();
        }
        self.invalidate();
        let recycled = if cx.options.preconditioned { 0 } else { cx.tableau.stages };
        let allocated =
            self.stages.allocate(cx.tableau, cx.system.n).and(self.solver.recycled.allocate(recycled, cx.system.n));
        cx.system.agree(allocated)
    }

    /// The linearisation point has changed.
    pub fn invalidate(&mut self) {
        self.solver.reuse.invalidate();
    }

    /// The directions that the last attempt made, before any were condensed.
    pub fn basis_size(&self) -> BasisSize {
        BasisSize { total: self.solver.made, from_later_stages: self.solver.made - self.solver.made_at_first }
    }

    /// An estimate of the spectral radius of `J`, from the last attempt without a preconditioner.
    pub fn fastest_rate(&self) -> f64 {
        RADIUS_PER_GAIN * self.solver.largest_gain / self.solver.h_gamma.abs()
    }

    /// The longest step that is worth its directions.
    pub fn longest_step(&self) -> f64 {
        self.solver.step_limit.longest_step()
    }

    pub fn residuals(&self) -> &Weights {
        &self.solver.residuals
    }

    /// Tries a step of this size. `limits` gives the share of the usual bound that its residuals may have.
    pub fn attempt(
        &mut self,
        cx: &mut Context,
        stepper: &Stepper,
        limits: &mut Limits,
        size: f64,
        trial: &mut Trial,
    ) -> Result<BasisOutcome, Interruption> {
        let tableau = cx.tableau;
        let tolerances = cx.tolerances;
        let h = stepper.direction() * size;
        let corrects_overshoots =
            cx.options.is_chemistry && h > 0.0 && cx.options.controls_error() && !cx.system.is_distributed();
        limits.set(tableau, cx.counts.unknowns, size / stepper.length());
        self.solver.begin(cx, h * tableau.gamma, RESIDUAL_LIMIT * limits.stage)?;

        cx.carry.spread_over(stepper.direction() * size.max(stepper.last_step()));
        cx.carry.begin_attempt(cx.kernels, h);

        let mut system = PreconditionedStages { cx, solver: &mut self.solver, h };
        let outcome = dispatch!(system.cx.kernels.arch, |simd| {
            let h = simd.splat_f64s(h);
            self.stages.step(simd, tableau, h, &mut system, trial)?;
            if corrects_overshoots {
                self.stages.correct_overshoots(simd, tolerances, tableau, h, &mut system, trial)?;
            }
            Ok(())
        });
        self.solver.reuse.record(self.solver.made);
        self.solver.step_limit.finish(size, cx.options.preconditioned);

        match outcome {
            Ok(()) => {
                limits.relax();
                if cx.checks_defect() {
                    self.stages.write_slope(cx.kernels, tableau, &mut trial.defect);
                }
                Ok(BasisOutcome::Taken(size))
            }
            Err(Interruption::Retry(Error::Stalled { .. })) if cx.options.controls_error() => {
                trial.error.copy_from_slice(&self.solver.basis.residual);
                Ok(BasisOutcome::BasisTooSmall(size))
            }
            Err(interruption) => Err(interruption),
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
        let &Tableau { stages, gamma, .. } = self.cx.tableau;
        self.cx.carry.force(self.cx.kernels, 1.0, x);
        let residual = solver.solve(self.cx, solver.h_gamma, true, x)?;
        if solver.solves == 0 {
            solver.made_at_first = solver.made;
        }
        if solver.solves < stages {
            solver.residuals[solver.solves] = residual;
            if !self.cx.options.preconditioned {
                solver.recycled.keep(solver.solves, x);
            }
            // The residual of the stage in the paper's form is −r/γ.
            let weight = -self.cx.tableau.plain.solution[solver.solves] / gamma;
            self.cx.carry.add(self.cx.kernels, &[weight], &[&solver.basis.residual]);
        } else {
            self.cx.system.stats[Stat::CheckSolves] += 1;
        }
        solver.solves += 1;
        Ok(())
    }
}
