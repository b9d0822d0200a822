//! The integral of each reaction's rate `w`.
//!
//! These are what the method itself would give for more unknowns `z' = w`. A step adds
//! `h·[Σ bᵢ·w(Yᵢ) + ∂w/∂y·Σ bᵢuᵢ + h·Σ bᵢγᵢ·∂w/∂t]`, so stoichiometry times them is the step, however stiff a species is.
//! A quadrature of `w` alone would multiply a radical's error by its loss rate.

use super::derivatives::with_one_moved;
use super::polynomials::{Builder, Polynomials};
use super::rates::{Mask, Rates};
use super::reactions::Reactions;
use super::shape::{ONES, PerLane, Shape};
use super::{Network, pools};
use crate::Result;
use crate::compiler::Target;
use crate::hooks::Taken;
use crate::kernels::memory::MAX_LANES;
use crate::kernels::packed::{packs, packs_mut};
use crate::kernels::{Base, Vector, dispatch};
use crate::method::{MAX_STAGES, Tableau, Weights};
use pulp::Simd;

/// The arguments of a program are these vectors, one after the other: `Σ bᵢuᵢ`, that plus `Σ bᵢYᵢ`, and each `Yᵢ`.
const CHANGE: usize = 0;
const MEAN: usize = 1;
const FIRST_STATE: usize = 2;

fn stride(network: &Network) -> usize {
    network.argument_count().next_multiple_of(MAX_LANES)
}

/// The stages that evaluate `f`, each with the weights `b` of those that share it.
fn evaluations(tableau: &Tableau) -> impl Iterator<Item = (usize, f64)> + Clone {
    (0..tableau.stages).filter(|&i| i == 0 || !tableau.reuses_f[i]).map(|i| {
        let sharing = (i + 1..tableau.stages).take_while(|&j| tableau.reuses_f[j]);
        (i, tableau.plain.solution[i] + sharing.map(|j| tableau.plain.solution[j]).sum::<f64>())
    })
}

pub struct BudgetPrograms {
    tableau: &'static Tableau,
    /// All terms that have the constants of the first stage.
    first: Polynomials,
    /// `w` alone, where the constants vary.
    rates: Option<Polynomials>,
}

impl BudgetPrograms {
    pub fn new(network: &Network, tableau: &'static Tableau, vary: bool) -> Result<Self> {
        let (count, stride) = (network.reactions(), stride(network));
        let stages = evaluations(tableau).take(if vary { 1 } else { MAX_STAGES });
        let (mut first, mut rates) = (Builder::new(count), Builder::new(count));
        for (reaction, output) in (0..count).zip(0..) {
            let within = |vector: usize| network.arguments(reaction).map(move |i| i + (vector * stride) as u32);
            let rate = rates.monomial(output, reaction, within(0))?;
            rates.add(output, 1.0, rate)?;
            let order = within(0).count();
            if order == 1 {
                let monomial = first.monomial(output, reaction, within(MEAN))?;
                first.add(output, 1.0, monomial)?;
                continue;
            }
            for (k, (_, weight)) in stages.clone().enumerate() {
                let monomial = first.monomial(output, reaction, within(FIRST_STATE + k))?;
                first.add(output, weight, monomial)?;
            }
            for position in 0..order {
                let back = ((FIRST_STATE - CHANGE) * stride) as i64;
                let factors = with_one_moved(within(FIRST_STATE), position, -back);
                let monomial = first.monomial(output, reaction, factors)?;
                first.add(output, 1.0, monomial)?;
            }
        }
        Ok(Self { tableau, first: first.finish(count)?, rates: vary.then(|| rates.finish(count)).transpose()? })
    }

    pub fn serve(&self, tableau: &Tableau, vary: bool) -> bool {
        std::ptr::eq(self.tableau, tableau) && self.rates.is_some() == vary
    }

    pub fn compile(&mut self, target: Option<Target>) -> Result<()> {
        self.first.compile(target, None)?;
        self.rates.as_mut().map_or(Ok(()), |rates| rates.compile(target, None))
    }

    pub fn work_len(&self) -> usize {
        self.first.work_len.max(self.rates.as_ref().map_or(0, |rates| rates.work_len))
    }
}

/// The budgets of the cells in the lanes.
#[derive(Default)]
pub struct Budgets {
    pub are_on: bool,
    pub totals: Vector,
    /// The lanes whose totals are still those of another cell or call.
    pub are_stale: Mask,
    /// The mean rates of the last attempt.
    mean_rates: Vector,
    arguments: Vector,
    /// Where the constants vary: what acts as a change of them in that attempt, and the rates of one stage.
    change: Vector,
    stage_rates: Vector,
}

impl Budgets {
    pub fn allocate(&mut self, shape: Shape, network: &Network, work_len: usize) -> Result<()> {
        self.arguments.ensure(shape.len((FIRST_STATE + MAX_STAGES) * stride(network)))?;
        self.change.ensure(shape.len(work_len))?;
        let mut vectors = [&mut self.totals, &mut self.mean_rates, &mut self.stage_rates].into_iter();
        vectors.try_for_each(|vector| vector.ensure(shape.len(network.reactions())))
    }

    pub fn clear_change(&mut self, shape: Shape, network: &Network) {
        if self.are_on {
            self.change[..shape.len(network.reactions())].fill(0.0);
        }
    }

    pub fn add_change(&mut self, shape: Shape, network: &Network, weight: PerLane, change: &[f64]) {
        if self.are_on {
            shape.add(network.reactions(), &mut self.change, Base::own(1.0), &[(weight, change)]);
        }
    }

    /// Finds the mean rates of an attempt.
    pub fn measure(&mut self, reactions: &Reactions, rates: &mut Rates, step: &Taken) {
        let (network, shape) = (&reactions.network, rates.shape);
        let programs = reactions.budgets.as_ref().expect("the call has prepared them");
        let (tableau, len, count) = (programs.tableau, shape.len(stride(network)), network.reactions());
        let with_first = if programs.rates.is_some() { 1 } else { MAX_STAGES };

        let mut vectors = self.arguments.chunks_mut(len);
        let mut write = |of_y: f64, of_stages: &Weights, of_returned: f64| {
            let out = vectors.next().expect("there is room for every stage");
            let (mut terms, mut used) = ([(ONES, step.y); MAX_STAGES + 2], 0);
            let stages = of_stages.iter().copied().zip(step.stages.iter().map(|stage| &**stage));
            for (weight, vector) in stages.chain([(of_y, step.y)]).chain(step.returned.map(|x| (of_returned, x))) {
                if weight != 0.0 {
                    terms[used] = ([weight; MAX_LANES], vector);
                    used += 1;
                }
            }
            shape.add(network.species(), out, Base::ZERO, &terms[..used]);
            pools::complete(shape, network, out);
        };
        let (mut of_y, mut of_stages) = (0.0, tableau.plain.solution);
        write(of_y, &of_stages, tableau.gamma);
        for (i, weight) in evaluations(tableau).take(with_first) {
            of_y += weight;
            crate::dense::axpy(&mut of_stages, weight, &tableau.transformed.argument[i]);
        }
        write(of_y, &of_stages, tableau.gamma);
        for (i, _) in evaluations(tableau) {
            write(1.0, &tableau.transformed.argument[i], 0.0);
        }

        let Some(plain_rates) = &programs.rates else {
            return shape.evaluate(&programs.first, &self.arguments, &mut rates.work, &mut self.mean_rates);
        };
        shape.evaluate(&programs.first, &self.arguments, &mut rates.of_stage[0], &mut self.mean_rates);
        if step.is_time_dependent {
            let weight: f64 = (0..tableau.stages).map(|i| tableau.plain.solution[i] * tableau.time_weights[i]).sum();
            self.add_change(shape, network, step.h.map(|h| weight * h), &rates.time_slopes);
        }
        for (k, (i, weight)) in evaluations(tableau).enumerate() {
            // The first stage itself has been counted, and the change acts at its state.
            let (constants, weight) = if i == 0 { (&mut self.change, 1.0) } else { (&mut rates.of_stage[i], weight) };
            shape.evaluate(plain_rates, &self.arguments[(FIRST_STATE + k) * len..], constants, &mut self.stage_rates);
            shape.add(count, &mut self.mean_rates, Base::own(1.0), &[([weight; MAX_LANES], &self.stage_rates)]);
        }
    }

    /// Adds the attempt to the totals. `h` is zero in the lanes that have not accepted it.
    pub fn accept(&mut self, shape: Shape, h: &PerLane) {
        let keeps = shape.spread(|lane| f64::from(!self.are_stale[lane]));
        dispatch!(shape.arch, |simd| accumulate(simd, &mut self.totals, &keeps, h, &self.mean_rates));
        self.are_stale = Mask::default();
    }
}

/// A rejected attempt may hold NaN, which a product with zero would keep.
#[inline(always)]
fn accumulate<S: Simd>(simd: S, totals: &mut [f64], keeps: &PerLane, h: &PerLane, rates: &[f64]) {
    let (zero, h) = (simd.splat_f64s(0.0), packs::<S>(h)[0]);
    let (keeps, adds) =
        (simd.greater_than_f64s(packs::<S>(keeps)[0], zero), simd.greater_than_f64s(simd.abs_f64s(h), zero));
    for (total, &rate) in packs_mut::<S>(totals).iter_mut().zip(packs::<S>(rates)) {
        *total = simd.mul_add_e_f64s(h, simd.select_f64s(adds, rate, zero), simd.select_f64s(keeps, *total, zero));
    }
}
