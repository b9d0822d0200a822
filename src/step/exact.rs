//! The exact path for one system: its stages are solved by an LU of its Jacobian.

use super::context::Context;
use super::pivots::{bad_pivot, pivots_are_ordinary};
use super::refinement::{Refinement, spare_traces};
use super::stages::{StageSystem, Stages};
use crate::base::memory::MAX_LANES;
use crate::base::packed::all_finite_inline;
use crate::base::{Base, Error, Interruption, Result, Stat, cost, dispatch};
use crate::linalg::sparse::Pattern;
use crate::linalg::{Factors, Pivots, Purpose};
use crate::method::Tableau;
use crate::problem::{Evaluation, Options, Point, StageSettings, TakenStep, Trial};
use pulp::Simd;
use std::cell::RefCell;

pub struct ExactPath {
    factors: Factors,
    stages: Stages,
    refinement: Refinement,
    /// The `hγ` of the factors, while they belong to the current Jacobian.
    factored_for: Option<f64>,
    factorisations: u64,
}

impl ExactPath {
    /// Analyses the pattern. Fails with [`Error::Size`] if the LU and the solves of a step cost more than `limit`.
    pub fn new(pattern: &Pattern, options: &Options, limit: f64) -> Result<Self> {
        let purpose = if options.is_chemistry { Purpose::Chemistry } else { Purpose::General };
        let factors = Factors::new(pattern, purpose, limit)?;
        Ok(Self {
            factors,
            stages: Stages::default(),
            refinement: Refinement::default(),
            factored_for: None,
            factorisations: 0,
        })
    }

    /// The cost of the LU and the solves of a step.
    pub fn cost(&self) -> f64 {
        self.factors.cost
    }

    /// Gets ready for a call. `pattern` is the one that was analysed.
    pub fn prepare(&mut self, pattern: &Pattern, tableau: &Tableau, options: &Options) -> Result<()> {
        // Chemistry comes in many cells, so it is sure to repay its compilation.
        let compiles = options.is_chemistry || self.factorisations >= cost::FACTORISATIONS_THAT_REPAY_COMPILING;
        self.factors.prepare(pattern, options.target_for_one_cell().filter(|_| compiles))?;
        if !options.is_chemistry {
            self.refinement.allocate(pattern.n)?;
        }
        self.stages.allocate(tableau, pattern.n)
    }

    /// The Jacobian has changed.
    pub fn invalidate(&mut self) {
        self.factored_for = None;
    }

    fn factor(&mut self, cx: &mut Context, h_gamma: f64) -> Result<()> {
        if self.factored_for != Some(h_gamma) {
            let jacobian = cx.jacobian.as_ref().expect("the exact path has a Jacobian");
            self.factored_for = None;
            self.factorisations += 1;
            if self.factorisations == cost::FACTORISATIONS_THAT_REPAY_COMPILING {
                self.prepare(&jacobian.pattern, cx.tableau, cx.options)?;
            }
            self.factors.factor(cx.kernels.arch, jacobian, h_gamma)?;
            cx.system.stats[Stat::Factorizations] += 1;
            cx.system.stats[Stat::CompiledFactorizations] += u64::from(self.factors.is_compiled());
            self.factored_for = Some(h_gamma);
        }
        if let Some(hooks) = cx.system.hooks() {
            hooks.factored();
        }
        Ok(())
    }

    /// `x ← (I − hγJ)⁻¹x`. A step of that size can then use the same factors.
    pub fn solve(&mut self, cx: &mut Context, h: f64, x: &mut [f64]) -> Result<(), Interruption> {
        let h_gamma = h * cx.tableau.gamma;
        self.factor(cx, h_gamma)?;
        cx.kernels.add(x, Base::own(1.0 / h_gamma), []);
        cx.system.stats[Stat::CheckSolves] += 1;
        Factored { cx, factors: &mut self.factors, refinement: &mut self.refinement, h, solves: 0 }.solve(x)
    }

    /// Passes the last attempt, of signed size `h`, to the hooks. Returns the largest error that they find in it.
    /// `remaining` is the time from its end to that of the interval, or `None` for a step that only serves an output.
    pub fn report_to_hooks(&mut self, cx: &mut Context, h: f64, remaining: Option<f64>) -> Result<f64, Interruption> {
        let step = TakenStep {
            remaining: [remaining.unwrap_or(0.0); MAX_LANES],
            ..self.stages.taken(cx.tableau, [h; MAX_LANES], cx.point)
        };
        let settings = StageSettings { options: cx.options, tolerances: cx.tolerances, tableau: cx.tableau };
        let arch = cx.kernels.arch;
        let h_gamma = h * cx.tableau.gamma;
        debug_assert_eq!(self.factored_for, Some(h_gamma));
        let factors = RefCell::new(&mut self.factors);
        let solve = |x: &mut [f64]| factors.borrow_mut().solve(arch, h_gamma, x);
        let interval = cx.system.interval;
        let Some(hooks) = cx.system.hooks() else { return Ok(0.0) };
        let of_roughness = hooks.error_of_roughness(&settings, &step, &solve);
        if remaining.is_none() {
            return Ok(of_roughness);
        }
        Ok(hooks.passed(cx.point.t, interval, &settings, &step, &solve)?.max(of_roughness))
    }

    /// Takes one step of signed size `h` into `trial`.
    pub fn attempt(&mut self, cx: &mut Context, h: f64, trial: &mut Trial) -> Result<(), Interruption> {
        let tableau = cx.tableau;
        let h_gamma = h * cx.tableau.gamma;
        self.factor(cx, h_gamma)?;
        let arch = cx.kernels.arch;
        let tolerances = cx.tolerances;
        let chemistry = cx.options.is_chemistry && h > 0.0;
        let corrects_overshoots = chemistry && cx.options.corrects_overshoots();
        self.refinement.begin(cx, h);
        let mut system = Factored { cx, factors: &mut self.factors, refinement: &mut self.refinement, h, solves: 0 };
        let outcome = dispatch!(arch, |simd| {
            let h = simd.splat_f64s(h);
            let outcome = self.stages.step(simd, tableau, h, &mut system, trial);
            system.cx.system.stats[Stat::Solves] += system.solves;
            if outcome.is_ok() && corrects_overshoots {
                let solves = self.stages.correct_overshoots(simd, tolerances, tableau, h, &mut system, trial);
                system.cx.system.stats[Stat::CheckSolves] += solves?;
            }
            outcome
        });
        if outcome.is_ok() && cx.checks_defect() {
            self.stages.write_slope(cx.kernels, tableau, &mut trial.defect);
        }
        if outcome.is_ok() && self.refinement.is_due {
            let correction = self.refinement.defect(cx, h, &self.stages, trial)?;
            self.factors.solve(arch, h_gamma, correction);
            cx.system.stats[Stat::CheckSolves] += 1;
            spare_traces(cx, &trial.y, correction);
            cx.kernels.add(&mut trial.y, Base::own(1.0), [(1.0, correction)]);
        }
        let point = &*cx.point;
        let moved =
            |i: usize| outcome.is_ok() && (trial.y[i] - point.y[i]).abs() > cx.tolerances.allowance(i, point.y[i]);
        let n = cx.system.n;
        let judge = |pivots: Pivots| match pivots {
            Pivots::ByComponent(reciprocal) => bad_pivot((0..n).map(reciprocal), chemistry, moved),
            // Row exchanges tie a pivot's size and sign to no component, so any that moves counts.
            Pivots::Exchanged { singular, has_negative_determinant } => {
                singular.or_else(|| (0..n).find(|&i| has_negative_determinant && moved(i)))
            }
        };
        match self.factors.judge_pivots(arch, n, h_gamma, pivots_are_ordinary, judge) {
            Some(component) if !matches!(outcome, Err(Interruption::Fatal(_))) => {
                cx.system.stats[Stat::BadPivots] += 1;
                Err(Interruption::Retry(Error::Singular { t: point.t, component }))
            }
            _ => outcome,
        }
    }
}

struct Factored<'a, 'c> {
    cx: &'a mut Context<'c>,
    factors: &'a mut Factors,
    refinement: &'a mut Refinement,
    h: f64,
    solves: u64,
}

impl StageSystem for Factored<'_, '_> {
    type Interruption = Interruption;

    fn point(&self) -> &Point {
        self.cx.point
    }

    #[inline(always)]
    fn rhs(&mut self, stage: usize, y: &[f64], f: &mut [f64]) -> Result<(), Interruption> {
        let Context { system, point, tableau, .. } = self.cx;
        system.rhs(point.t + tableau.nodes[stage] * self.h, y, f)?;
        if let Some(hooks) = system.hooks() {
            hooks.evaluated(Evaluation::Stage(stage));
        }
        if !all_finite_inline(f) {
            return Err(system.non_finite("the right-hand side", f));
        }
        self.refinement.add_stage(self.cx, stage, f);
        Ok(())
    }

    fn registers<S: Simd>(&self) -> usize {
        self.cx.system.n.div_ceil(S::F64_LANES)
    }

    #[inline(always)]
    fn solve(&mut self, x: &mut [f64]) -> Result<(), Interruption> {
        let Context { system, kernels, options, tolerances, tableau, .. } = self.cx;
        let mut solve = |x: &mut [f64]| self.factors.solve(kernels.arch, self.h * tableau.gamma, x);
        self.solves += 1;
        solve(x);
        system.hooks().map_or(Ok(()), |hooks| {
            hooks.complete_solve(&StageSettings { options, tolerances, tableau }, x, &mut solve)
        })
    }
}
