//! The Krylov path with a preconditioner.
//!
//! As in the paper, one basis serves all stages of a step, each stage extends it, and the residual sizes it. Its new
//! directions are preconditioned residuals. They do not span `f, Jf, J²f, …`, so it is the bound on the residuals
//! that keeps the order, and the stages are those of the exact path. What a stage adds is condensed into one direction
//! when it ends, which takes fewer products and far fewer passes than keeping all.

mod basis;
mod pace;
mod reuse;

use crate::context::Context;
use crate::control::Packing;
use crate::error::Interruption;
use crate::exact::{StageSystem, Stages};
use crate::kernels::{Base, dispatch};
use crate::method::{Tableau, Weights};
use crate::state::Trial;
use crate::{Error, Result, Stat};
use basis::SharedBasis;
use pace::Pace;
use pulp::Simd;
use reuse::Reuse;

/// The bound on each residual: in tolerances, as a part of the step's largest right-hand side, and as a part of its own.
/// The last stages are small corrections, which need few digits.
const RESIDUAL_LIMIT: f64 = 0.1;
const PART_OF_LARGEST: f64 = 0.02;
const PART_OF_OWN: f64 = 0.25;
/// Fixed steps have no tolerance to follow, and keep their order down to this part.
const FIXED_STEP_LIMIT: f64 = 1e-12;
/// The residual has stagnated if a direction leaves more than this part of it.
const STAGNANT: f64 = 0.9;
/// How often one stage may start a new basis because the last was full, or could not grow.
const MOST_RESTARTS: usize = 4;

#[derive(Default)]
pub struct PreconditionedPath {
    stages: Stages,
    solver: LinearSolver,
}

/// Solves `(I − hγJ)x = b` for one right-hand side after another.
#[derive(Default)]
struct LinearSolver {
    basis: SharedBasis,
    reuse: Reuse,
    pace: Pace,
    h_gamma: f64,
    limit: f64,
    /// The norm of the largest right-hand side so far.
    largest: f64,
    /// The directions that the attempt has made, in all and in its first stage.
    made: usize,
    made_at_first: usize,
    /// The norm of the residual of each stage so far.
    residuals: Weights,
    solves: usize,
}

impl PreconditionedPath {
    pub fn begin(&mut self, cx: &mut Context, resumed: bool) -> Result<(), Interruption> {
        if !resumed {
            self.solver.reuse = Reuse::default();
            self.solver.pace = Pace::default();
        }
        self.invalidate();
        let allocated = self.stages.allocate(cx.tableau, cx.host.n);
        cx.host.agree(allocated)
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
        self.solver.pace.longest_step()
    }

    pub fn residuals(&self) -> &Weights {
        &self.solver.residuals
    }

    /// Takes one step of signed size `h` into `trial`, with this share of the usual bound on its residuals.
    /// Returns whether the basis could carry it.
    pub fn attempt(&mut self, cx: &mut Context, h: f64, share: f64, trial: &mut Trial) -> Result<bool, Interruption> {
        let (tableau, tolerances, arch) = (cx.tableau, cx.tolerances, cx.kernels.arch);
        let takes_overshoots_back =
            cx.options.kinetic && h > 0.0 && cx.options.controls_error() && !cx.host.is_distributed();
        self.solver.begin(cx, h * tableau.gamma, RESIDUAL_LIMIT * share)?;
        let mut system = Step { cx, solver: &mut self.solver, h };
        let outcome = dispatch!(arch, |simd| {
            let h = simd.splat_f64s(h);
            let outcome = self.stages.step(simd, tableau, h, &mut system, trial);
            if outcome.is_ok() && takes_overshoots_back {
                let scales = (tolerances, Packing::Components);
                self.stages.return_overshoots(simd, scales, (h, tableau.gamma), &mut system, trial).map(drop)
            } else {
                outcome
            }
        });
        self.solver.reuse.record(self.solver.made);
        self.solver.pace.finish(h.abs());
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

impl LinearSolver {
    fn begin(&mut self, cx: &mut Context, h_gamma: f64, limit: f64) -> Result<(), Interruption> {
        (self.h_gamma, self.limit, self.largest) = (h_gamma, limit, 0.0);
        (self.made, self.made_at_first, self.solves) = (0, 0, 0);
        self.pace.begin();
        self.reuse.prepare(cx, h_gamma)?;
        self.basis.begin(cx)
    }

    /// `x ← (I − hγJ)⁻¹·scale·x`. Returns the norm of the residual.
    fn solve(&mut self, cx: &mut Context, scale: f64, is_stage: bool, x: &mut [f64]) -> Result<f64, Interruption> {
        let inherited = self.basis.len();
        let (whole, mut norm) = self.basis.project(cx, scale, x)?;
        self.largest = self.largest.max(whole);
        let limit = if !cx.options.controls_error() {
            FIXED_STEP_LIMIT * whole
        } else if is_stage {
            self.limit.min(PART_OF_LARGEST * self.largest).min(PART_OF_OWN * whole)
        } else {
            self.limit
        };
        let (mut base, mut restarts, mut is_stagnant, mut is_plain) = (Base::ZERO, 0, false, false);
        while norm > limit {
            let mut next = None;
            if self.basis.len() < cx.options.basis.max_dim() {
                next = self.add_direction(cx, is_stagnant, is_plain, limit)?;
                // A preconditioner that gives nothing new is passed over once.
                is_plain = next.is_none() && !is_plain;
            }
            if let Some(next) = next {
                is_stagnant = next > STAGNANT * norm;
                norm = next;
            } else if !is_plain {
                restarts += 1;
                if restarts > MOST_RESTARTS {
                    return Err(Interruption::Retry(Error::Stalled { t: cx.point.t }));
                }
                self.basis.add_solution(cx, base, x);
                self.basis.clear();
                base = Base::own(1.0);
                if !self.reuse.is_current() {
                    self.reuse.set_up(cx, self.h_gamma, false)?;
                }
            }
        }
        self.basis.add_solution(cx, base, x);
        if restarts > 0 {
            self.basis.clear();
        } else if self.basis.len() > inherited + 1 {
            self.basis.condense(cx, inherited, x);
        }
        Ok(norm)
    }

    /// The basis does not care if the preconditioner changes, so one that fails is renewed on the spot.
    fn add_direction(
        &mut self,
        cx: &mut Context,
        is_stagnant: bool,
        is_plain: bool,
        limit: f64,
    ) -> Result<Option<f64>, Interruption> {
        self.basis.make_room(cx)?;
        self.made += 1;
        self.pace.count_direction(self.basis.len());
        loop {
            let (source, direction) = self.basis.next_direction(is_stagnant);
            let mut outcome = Ok(());
            if is_plain {
                direction.copy_from_slice(source);
            } else {
                outcome = cx.host.precondition(cx.point, self.h_gamma, limit, source, direction);
            }
            match outcome.and_then(|()| self.basis.extend(cx, self.h_gamma)) {
                Err(Interruption::Retry(_)) if !self.reuse.is_current() => {
                    self.reuse.set_up(cx, self.h_gamma, false)?
                }
                outcome => return outcome,
            }
        }
    }
}

struct Step<'a, 'c> {
    cx: &'a mut Context<'c>,
    solver: &'a mut LinearSolver,
    h: f64,
}

impl StageSystem for Step<'_, '_> {
    type Interruption = Interruption;

    fn point(&self) -> &crate::state::Point {
        self.cx.point
    }

    fn rhs(&mut self, stage: usize, y: &[f64], f: &mut [f64]) -> Result<(), Interruption> {
        self.cx.host.rhs(self.cx.point.t + self.cx.tableau.nodes[stage] * self.h, y, f)
    }

    fn registers<S: Simd>(&self) -> usize {
        self.cx.host.n.div_ceil(S::F64_LANES)
    }

    fn solve(&mut self, x: &mut [f64]) -> Result<(), Interruption> {
        let (solver, &Tableau { stages, .. }) = (&mut *self.solver, self.cx.tableau);
        let residual = solver.solve(self.cx, solver.h_gamma, true, x)?;
        if solver.solves == 0 {
            solver.made_at_first = solver.made;
        }
        if solver.solves < stages {
            solver.residuals[solver.solves] = residual;
        } else {
            self.cx.host.stats[Stat::CheckSolves] += 1;
        }
        solver.solves += 1;
        Ok(())
    }
}
