//! The exact path for one system: its stages are solved by an LU of its Jacobian.

use super::context::Context;
use super::pivots::{bad_pivot, pivots_are_ordinary};
use super::refinement::Refinement;
use super::stages::{StageSystem, Stages};
use crate::base::memory::{MAX_LANES, filled, zeroed};
use crate::base::{Base, Error, Interruption, Kernels, Result, Stat, Vector, check_size, dispatch, one_cell};
use crate::linalg::dense::DenseLu;
use crate::linalg::sparse::{Jacobian, Layout, Pattern, Source, SparseLu, Structure};
use crate::method::Tableau;
use crate::problem::{Evaluation, Options, Point, StageSettings, Trial};
use pulp::{Arch, Simd};

#[allow(clippy::large_enum_variant)] // each solver has one
enum Factors {
    /// `sources` has the index of each slot among the Jacobian's values. Fill takes the zero that follows those values.
    Sparse { lu: SparseLu, values: Vector, sources: Vec<u32> },
    /// Factors of `I − hγJ`, and room to gather one column.
    Dense { lu: DenseLu, column: Vec<f64> },
}

pub struct ExactPath {
    factors: Factors,
    stages: Stages,
    refinement: Refinement,
    /// The `hγ` of the factors, while they belong to the current Jacobian.
    factored_for: Option<f64>,
}

impl ExactPath {
    /// Analyses the pattern. Fails with [`Error::Size`] if an LU takes more than `max_operations` multiplications.
    pub fn new(pattern: &Pattern, max_operations: usize) -> Result<Self> {
        let n = pattern.n;
        let factors = match &pattern.structure {
            Structure::Dense(_) => {
                let operations = n.saturating_pow(3) / 3;
                check_size("the number of operations in the dense LU", operations, 0, max_operations)?;
                let mut lu = DenseLu::default();
                lu.reserve(n)?;
                Factors::Dense { lu, column: zeroed(n)? }
            }
            Structure::Sparse { rows, sources } => {
                let lu = SparseLu::analyse(rows, max_operations)?;
                let mut by_slot = filled(lu.symbolic.len, sources.len() as u32)?;
                sources.iter().zip(&lu.symbolic.slots).for_each(|(&source, &slot)| by_slot[slot as usize] = source);
                let sources = by_slot;
                Factors::Sparse { values: Vector::zeros(lu.room())?, lu, sources }
            }
        };
        Ok(Self { factors, stages: Stages::default(), refinement: Refinement::default(), factored_for: None })
    }

    /// Gets ready for a call. `pattern` is the one that was analysed.
    pub fn prepare(&mut self, pattern: &Pattern, tableau: &Tableau, options: &Options) -> Result<()> {
        if let (Factors::Sparse { lu, .. }, Structure::Sparse { sources, .. }) = (&mut self.factors, &pattern.structure)
        {
            lu.compile(options.target_for_one_cell(), Source::Negated(sources))?;
        }
        if !options.is_chemistry {
            self.refinement.allocate(pattern.n)?;
        }
        self.stages.allocate(tableau, pattern.n)
    }

    fn is_compiled(&self) -> bool {
        matches!(&self.factors, Factors::Sparse { lu, .. } if lu.is_compiled())
    }

    /// The Jacobian has changed.
    pub fn invalidate(&mut self) {
        self.factored_for = None;
    }

    fn factor(&mut self, cx: &mut Context, h_gamma: f64) {
        if self.factored_for != Some(h_gamma) {
            self.factors.factor(cx.kernels, cx.jacobian.as_deref().expect("the exact path has a Jacobian"), h_gamma);
            cx.system.stats[Stat::Factorizations] += 1;
            cx.system.stats[Stat::CompiledFactorizations] += u64::from(self.is_compiled());
            self.factored_for = Some(h_gamma);
        }
        if let Some(hooks) = cx.system.hooks() {
            hooks.factored();
        }
    }

    /// `x ← (I − hγJ)⁻¹x`. A step of that size can then use the same factors.
    pub fn solve(&mut self, cx: &mut Context, h: f64, x: &mut [f64]) -> Result<(), Interruption> {
        let h_gamma = h * cx.tableau.gamma;
        self.factor(cx, h_gamma);
        cx.kernels.add(x, Base::own(1.0 / h_gamma), []);
        cx.system.stats[Stat::CheckSolves] += 1;
        Factored { cx, factors: &self.factors, refinement: &mut self.refinement, h, solves: 0 }.solve(x)
    }

    /// Passes the last attempt, of signed size `h`, to the hooks. Returns the error norm of their tangent linear.
    pub fn report_to_hooks(&self, cx: &mut Context, h: f64) -> Result<f64, Interruption> {
        let step = self.stages.taken(cx.tableau, [h; MAX_LANES], cx.point);
        let arch = cx.kernels.arch;
        let h_gamma = h * cx.tableau.gamma;
        debug_assert_eq!(self.factored_for, Some(h_gamma));
        let solve = |x: &mut [f64]| self.factors.solve(arch, h_gamma, x);
        cx.system.hooks().map_or(Ok(0.0), |hooks| hooks.passed(cx.point.t, cx.tableau, &step, &solve))
    }

    /// Takes one step of signed size `h` into `trial`.
    pub fn attempt(&mut self, cx: &mut Context, h: f64, trial: &mut Trial) -> Result<(), Interruption> {
        let tableau = cx.tableau;
        let h_gamma = h * cx.tableau.gamma;
        self.factor(cx, h_gamma);
        let arch = cx.kernels.arch;
        let tolerances = cx.tolerances;
        let chemistry = cx.options.is_chemistry && h > 0.0;
        let corrects_overshoots = chemistry && cx.options.corrects_overshoots();
        self.refinement.begin(cx, h);
        let mut system = Factored { cx, factors: &self.factors, refinement: &mut self.refinement, h, solves: 0 };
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
            cx.kernels.add(&mut trial.y, Base::own(1.0), [(1.0, correction)]);
        }
        let point = &*cx.point;
        let moved =
            |i: usize| outcome.is_ok() && (trial.y[i] - point.y[i]).abs() > cx.tolerances.allowance(i, point.y[i]);
        match self.factors.bad_pivot(cx.kernels.arch, h_gamma, chemistry, moved) {
            Some(component) if !matches!(outcome, Err(Interruption::Fatal(_))) => {
                cx.system.stats[Stat::BadPivots] += 1;
                Err(Interruption::Retry(Error::Singular { t: point.t, component }))
            }
            _ => outcome,
        }
    }
}

impl Factors {
    fn factor(&mut self, kernels: &Kernels, jacobian: &Jacobian, h_gamma: f64) {
        let entries = &*jacobian.values;
        match self {
            Self::Sparse { lu, values, sources } => {
                let values = &mut **values;
                let to_gather = if lu.is_compiled() { &[] } else { &sources[..] };
                for (value, &source) in values.iter_mut().zip(to_gather) {
                    // SAFETY: a source is at most the number of entries, and the values hold one more.
                    // The check would be a third of this loop, which is a twentieth of a step.
                    *value = -unsafe { *entries.get_unchecked(source as usize) };
                }
                one_cell!(kernels.arch, |number| lu.factor(number, 1.0 / h_gamma, entries, values));
            }
            Self::Dense { lu, column } => {
                let n = column.len();
                let row_major = matches!(jacobian.pattern.structure, Structure::Dense(Layout::RowMajor));
                let (next_row, next_column) = if row_major { (n, 1) } else { (1, n) };
                lu.truncate(0);
                for j in 0..n {
                    (0..n).for_each(|i| column[i] = entries[i * next_row + j * next_column]);
                    dispatch!(kernels.arch, |simd| lu.push_column(h_gamma, column));
                }
            }
        }
    }

    /// `x ← (I/(hγ) − J)⁻¹x`
    fn solve(&self, arch: Arch, h_gamma: f64, x: &mut [f64]) {
        match self {
            Self::Sparse { lu, values, .. } => one_cell!(arch, |number| lu.solve(number, values, x)),
            Self::Dense { lu, .. } => {
                x.iter_mut().for_each(|x| *x *= h_gamma);
                dispatch!(arch, |simd| lu.solve(x));
            }
        }
    }

    fn bad_pivot(&self, arch: Arch, h_gamma: f64, chemistry: bool, moved: impl Fn(usize) -> bool) -> Option<usize> {
        match self {
            Self::Sparse { lu, values, .. } => {
                let (low, high) = dispatch!(arch, |simd| lu.pivot_range_of_one(simd, values));
                if pivots_are_ordinary(low / h_gamma, high / h_gamma) {
                    return None;
                }
                bad_pivot((0..lu.size()).map(|i| values[lu.diagonal(i)] / h_gamma), chemistry, moved)
            }
            // Row exchanges tie a pivot's size and sign to no component, so any that moves counts.
            Self::Dense { lu, column } => {
                let singular =
                    (0..column.len()).find(|&j| lu.reciprocal_pivot(j).is_infinite() || lu.reciprocal_pivot(j) == 0.0);
                singular.or_else(|| (0..column.len()).find(|&i| moved(i)).filter(|_| lu.determinant_is_negative()))
            }
        }
    }
}

struct Factored<'a, 'c> {
    cx: &'a mut Context<'c>,
    factors: &'a Factors,
    refinement: &'a mut Refinement,
    h: f64,
    solves: u64,
}

impl StageSystem for Factored<'_, '_> {
    type Interruption = Interruption;

    fn point(&self) -> &Point {
        self.cx.point
    }

    fn rhs(&mut self, stage: usize, y: &[f64], f: &mut [f64]) -> Result<(), Interruption> {
        let Context { system, kernels, point, tableau, .. } = self.cx;
        system.rhs(point.t + tableau.nodes[stage] * self.h, y, f)?;
        if let Some(hooks) = system.hooks() {
            hooks.evaluated(Evaluation::Stage(stage));
        }
        if !kernels.all_finite(f) {
            return Err(system.non_finite("the right-hand side", f));
        }
        self.refinement.add_stage(self.cx, stage, f);
        Ok(())
    }

    fn registers<S: Simd>(&self) -> usize {
        self.cx.system.n.div_ceil(S::F64_LANES)
    }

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
