//! The derivatives of one stage, reaction by reaction.
//!
//! With `w` the rates and `N` the stoichiometry, a change of `y`, of the stage's argument `Yᵢ` and of the constants adds
//! `N·(Pᵢ·δYᵢ + Qᵢ·δy + Gᵢ·δk)` to the right-hand side of stage `i`. `Pᵢ` is `∂w/∂y` at `Yᵢ`. `Qᵢ` is the derivative by `y`
//! of `∂w/∂y·uᵢ + hγᵢ·∂w/∂t`, which the stage matrix and `∂f/∂t` bring in. Both have a value for each reactant.

use super::by_rates::ByRates;
use crate::base::memory::MAX_LANES;
use crate::base::{Base, Result, Vector};
use crate::chemistry::lanes::Call;
use crate::chemistry::mechanism::{Builder, Mechanism, Network, ONES, Polynomials, Shape};
use crate::chemistry::rates::Evaluator;
use crate::linalg::compiler::Target;
use crate::linalg::sparse::TransposedSolve;
use crate::method::MAX_STAGES;
use crate::problem::TakenStep;

/// Where a program takes two vectors, the second follows the first at one of the strides.
pub struct Programs {
    pub argument_stride: usize,
    reactant_stride: usize,
    /// `first` gives `∂w/∂y` and `rates` gives `w`, from the constants and a state. With `u` too, `second` gives
    /// `∂(∂w/∂y·u)/∂y` and `change` gives `∂w/∂y·u`.
    first: Polynomials,
    rates: Polynomials,
    second: Polynomials,
    change: Polynomials,
    /// From `P` and `Q`: `P·δY + Q·δy`, and its transpose.
    pub gather: Polynomials,
    pub scatter: Polynomials,
    /// `N` and `Nᵀ`, times the vector in the place of the constants.
    pub distribute: Polynomials,
    pub collect: Polynomials,
    pub transposed: Option<(Option<Target>, TransposedSolve)>,
}

impl Programs {
    pub fn new(network: &Network) -> Result<Self> {
        let count = network.reactions();
        let stride = network.argument_count().next_multiple_of(MAX_LANES);
        let reactants: usize = (0..count).map(|r| network.arguments(r).count()).sum();
        let reactant_stride = reactants.next_multiple_of(MAX_LANES);
        let [mut first, mut rates, mut second, mut change, mut distribute] = [count; 5].map(Builder::new);
        let [mut gather, mut scatter] = [2 * reactant_stride; 2].map(Builder::new);
        let mut collect = Builder::new(network.species());
        let mut slot = 0;
        for (r, reaction) in (0..count).zip(0..) {
            let arguments = network.arguments(r).enumerate();
            // The product without the argument at `left_out`, and with `u` at `moved`.
            let factors = |left_out: Option<usize>, moved: Option<usize>| {
                let others = arguments.clone().filter(move |&(k, _)| Some(k) != left_out);
                others.map(move |(k, i)| if Some(k) == moved { i + stride as u32 } else { i })
            };
            rates.add_monomial(reaction, reaction, r, factors(None, None))?;
            for (k, argument) in arguments.clone() {
                first.add_monomial(slot as u32, reaction, r, factors(Some(k), None))?;
                change.add_monomial(reaction, reaction, r, factors(None, Some(k)))?;
                for (other, _) in arguments.clone().filter(|&(other, _)| other != k) {
                    second.add_monomial(slot as u32, reaction, r, factors(Some(k), Some(other)))?;
                }
                for (partial, at) in [(slot, argument), (reactant_stride + slot, stride as u32 + argument)] {
                    gather.add_monomial(reaction, reaction, partial, [at].into_iter())?;
                    scatter.add_monomial(at, at, partial, [reaction].into_iter())?;
                }
                slot += 1;
            }
            for (i, amount) in network.changes(r) {
                distribute.add(i, amount, reaction)?;
                collect.add(reaction, amount, i)?;
            }
        }
        Ok(Self {
            argument_stride: stride,
            reactant_stride,
            first: first.finish(reactants)?,
            rates: rates.finish(count)?,
            second: second.finish(reactants)?,
            change: change.finish(count)?,
            gather: gather.finish(count)?,
            scatter: scatter.finish(2 * stride)?,
            distribute: distribute.finish(network.species())?,
            collect: collect.finish(count)?,
            transposed: None,
        })
    }

    /// The mechanism must have been compiled for the same target.
    pub fn compile(&mut self, mechanism: &Mechanism, target: Option<Target>) -> Result<()> {
        let Self { first, rates, second, change, gather, scatter, distribute, collect, .. } = self;
        for program in [first, rates, second, change, gather, scatter, distribute, collect] {
            program.compile(target, None)?;
        }
        let target = target.filter(|_| mechanism.lu.is_compiled());
        if self.transposed.as_ref().is_none_or(|known| known.0 != target) {
            self.transposed = Some((target, TransposedSolve::new(&mechanism.lu, target)?));
        }
        Ok(())
    }

    /// The registers that the rate constants need, with room for the monomials.
    pub fn work_len(&self) -> usize {
        [&self.first, &self.rates, &self.second, &self.change].iter().map(|program| program.work_len).max().unwrap_or(0)
    }
}

#[derive(Default)]
pub struct Partials {
    /// For each stage: `P` and `Q`, with room for monomials, and `G`.
    pub by_state: [Vector; MAX_STAGES],
    pub by_constants: [Vector; MAX_STAGES],
    /// `∂k/∂(given k)`: the product of each reaction's fixed reactants.
    pub units: Vector,
    /// Where the fixed species follow the time: its slope, and its value at a later stage.
    unit_slopes: Vector,
    units_of_stage: Vector,
    /// `y` and `uᵢ`, and `Yᵢ`, each with its pools.
    point_and_stage: Vector,
    argument: Vector,
    /// `∂w/∂t` and its derivative by `y`, and a part of `G`.
    rates_by_time: Vector,
    first_by_time: Vector,
    part: Vector,
}

impl Partials {
    pub fn allocate(&mut self, shape: Shape, network: &Network, programs: &Programs) -> Result<()> {
        let of_state = shape.len(programs.gather.work_len.max(programs.scatter.work_len));
        self.by_state.iter_mut().try_for_each(|vector| vector.ensure(of_state))?;
        let mut of_reactions = self.by_constants.iter_mut().chain([&mut self.rates_by_time, &mut self.part]);
        of_reactions.try_for_each(|vector| vector.ensure(shape.len(network.reactions())))?;
        let mut units = [&mut self.units, &mut self.unit_slopes, &mut self.units_of_stage].into_iter();
        units.try_for_each(|vector| vector.ensure(shape.len(programs.work_len())))?;
        self.point_and_stage.ensure(shape.len(2 * programs.argument_stride))?;
        self.argument.ensure(shape.len(programs.argument_stride))?;
        self.first_by_time.ensure(shape.len(programs.reactant_stride))
    }

    /// Differentiates the stages of a step, whose rate constants `evaluator` still holds.
    pub fn find(
        &mut self,
        call: &Call,
        programs: &Programs,
        shape: Shape,
        evaluator: &mut Evaluator,
        step: &TakenStep,
        by_rates: ByRates<()>,
    ) {
        let model = &call.mechanism.reactions;
        let network = &model.network;
        let tableau = call.tableau;
        let n = network.species();
        let reactions = network.reactions();
        let reactants = programs.reactant_stride;
        let varies = evaluator.varies;
        let rates = &mut evaluator.rates;
        let both = &mut self.point_and_stage;
        let second_half = shape.len(programs.argument_stride);
        shape.add(n, both, Base::other(step.y), &[]);
        rates.complete_state(model, &rates.prescribed.of_stage[0], both);
        if varies {
            shape.evaluate(&programs.first, both, &mut rates.time_slopes, &mut self.first_by_time);
            if matches!(by_rates, ByRates::Relative(())) {
                shape.evaluate(&programs.rates, both, &mut rates.time_slopes, &mut self.rates_by_time);
            }
        }
        let moves_units = rates.prescribed.are_in_use && matches!(by_rates, ByRates::Absolute(()));
        if moves_units {
            let fixed = &rates.prescribed;
            let out = [&mut *self.units, &mut *self.unit_slopes];
            model.constants.write_products_and_slopes(&fixed.of_stage[0], &fixed.slopes, out, shape.width);
            shape.evaluate(&programs.rates, both, &mut self.unit_slopes, &mut self.rates_by_time);
        }

        // The stage whose constants `f` was last evaluated with.
        let mut evaluated = 0;
        for i in 0..tableau.stages {
            if !tableau.reuses_f[i] {
                evaluated = i;
            }
            if evaluated == i {
                let terms: [_; MAX_STAGES] =
                    std::array::from_fn(|j| ([tableau.transformed.argument[i][j]; MAX_LANES], &*step.stages[j.min(i)]));
                shape.add(n, &mut self.argument, Base::other(step.y), &terms[..i]);
                rates.complete_state(model, &rates.prescribed.of_stage[i], &mut self.argument);
            }
            shape.add(n, &mut both[second_half..], Base::other(&step.stages[i]), &[]);
            let time_weight = step.h.map(|h| h * tableau.time_weights[i]);
            rates.complete_change(model, &rates.prescribed.slopes, &time_weight, &mut both[second_half..]);

            let (p, q) = self.by_state[i].split_at_mut(shape.len(reactants));
            shape.evaluate(&programs.first, &self.argument, rates.of_evaluation(varies, evaluated), p);
            shape.evaluate(&programs.second, both, rates.of_evaluation(varies, 0), q);
            if varies {
                shape.add(reactants, q, Base::own(1.0), &[(time_weight, &self.first_by_time)]);
            }

            let g = &mut self.by_constants[i];
            match by_rates {
                ByRates::None => continue,
                ByRates::Absolute(()) => {
                    let mut units = &mut self.units;
                    if moves_units {
                        units = &mut self.units_of_stage;
                        model.constants.write_products(&rates.prescribed.of_stage[evaluated], units, shape.width);
                    }
                    shape.evaluate(&programs.rates, &self.argument, units, g);
                    shape.evaluate(&programs.change, both, &mut self.units, &mut self.part);
                }
                ByRates::Relative(()) => {
                    shape.evaluate(&programs.rates, &self.argument, rates.of_evaluation(varies, evaluated), g);
                    shape.evaluate(&programs.change, both, rates.of_evaluation(varies, 0), &mut self.part);
                }
            }
            if moves_units || (varies && matches!(by_rates, ByRates::Relative(()))) {
                shape.add(reactions, g, Base::own(1.0), &[(time_weight, &self.rates_by_time)]);
            }
            shape.add(reactions, g, Base::own(1.0), &[(ONES, &self.part)]);
        }
    }
}
