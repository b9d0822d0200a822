//! What a seed draws: the network, its forcing, the tolerances, and what is asked of which solver.

use super::model::{Model, Reaction};
use super::signal::{DAY, HOUR, Signal};
use crate::Random;
use std::fmt::{Display, Formatter};

/// The size of a reaction's partner.
const ABUNDANT: f64 = 1e10;
/// The shortest feature that rok promises to see by default.
const RESOLUTION: f64 = 600.0;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Solver {
    OneCell,
    Batch,
    /// It gets only `f`, and output times that are as close as the shortest feature.
    General,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Request {
    FinalState,
    Outputs,
    Budgets,
    Tangent,
    Adjoint,
    /// The first time at which `species` passes a level that is near its extreme.
    Event,
}

#[derive(Clone)]
pub struct Case {
    pub model: Model,
    pub padding: usize,
    pub y0: Vec<f64>,
    pub start: f64,
    /// The output times. The last is the end.
    pub times: Vec<f64>,
    pub rtol: f64,
    pub atol: f64,
    pub solver: Solver,
    pub request: Request,
    pub has_stop_times: bool,
    /// The species of an event or of an adjoint, and how near its extreme the event is, as a part of the way there.
    pub species: usize,
    pub nearness: f64,
    /// A direction: one species or one rate constant changes by its tolerance.
    pub dy: Vec<f64>,
    pub dk: Vec<f64>,
}

fn reaction(random: &mut Random, species: usize, signal: Signal) -> Reaction {
    let free = |random: &mut Random| 1 + random.below(species - 1);
    let lost = free(random);
    let made = free(random);
    let rate = random.decades(-6.5, 1.0).min(random.decades(-5.0, 2.0));
    let mut net = vec![(lost, -1.0), (made, random.between(0.0, 1.0))];
    let (reactants, constant) = match random.below(8) {
        0 => return Reaction { reactants: vec![], net: vec![(made, 1.0)], constant: random.decades(2.0, 7.0), signal },
        1 => {
            return Reaction {
                reactants: vec![0],
                net: vec![(0, -1.0), (made, 1.0)],
                constant: random.decades(-7.0, -4.0),
                signal,
            };
        }
        2 => {
            let partner = free(random);
            net.push((partner, -1.0));
            (vec![lost, partner], rate / ABUNDANT)
        }
        3 => (vec![lost, [0, species, species + 1][random.below(3)]], rate / ABUNDANT),
        _ => (vec![lost], rate),
    };
    Reaction { reactants, net, constant, signal }
}

impl Case {
    pub fn new(seed: u64) -> Self {
        let random = &mut Random(seed ^ 0x5eed_f0c5);
        let solver = [Solver::OneCell, Solver::OneCell, Solver::OneCell, Solver::Batch, Solver::Batch, Solver::General]
            [random.below(6)];
        use Request::*;
        let request = match solver {
            Solver::OneCell => [FinalState, Outputs, Budgets, Tangent, Adjoint, Event][random.below(6)],
            Solver::Batch => [FinalState, Budgets, Tangent, Adjoint][random.below(4)],
            Solver::General => Outputs,
        };
        let start = HOUR * random.below(24) as f64;
        let end = start + DAY * random.decades(-1.0, 1.0);
        let has_stop_times = random.chance(0.3);
        let shortest = if has_stop_times { RESOLUTION * random.decades(-2.0, 0.0) } else { RESOLUTION };

        let signals: Vec<Signal> =
            (0..1 + random.below(3)).map(|_| Signal::random(random, start, end, shortest)).collect();
        let signal = |random: &mut Random, chance| {
            if random.chance(chance) { signals[random.below(signals.len())].clone() } else { Signal::Steady }
        };
        let species = 2 + random.below(6);
        let mut reactions = Vec::new();
        for r in 0..1 + random.below(2 * species) {
            let signal = signal(random, if r == 0 { 0.9 } else { 0.3 });
            reactions.push(reaction(random, species, signal));
        }
        let held = (ABUNDANT * random.factor(10.0), signal(random, 0.3));
        let fixed = (ABUNDANT * random.factor(10.0), signal(random, 0.3));
        let model = Model { species, reactions, held, fixed };
        let mut y0: Vec<f64> =
            (0..species).map(|_| if random.chance(0.35) { 0.0 } else { random.decades(5.0, 11.0) }).collect();
        y0[0] = model.held_at(start);

        let spacing = if solver == Solver::General { RESOLUTION } else { [60.0, 900.0, HOUR][random.below(3)] };
        let mut times = Vec::new();
        if matches!(request, Outputs | Event) {
            let spacing = if request == Event { RESOLUTION / 2.0 } else { spacing };
            times.extend((1..).map(|k| start + spacing * f64::from(k)).take_while(|&t| t < end));
        }
        times.push(end);

        let rtol = random.decades(-7.0, -2.0);
        let atol = random.decades(-3.0, 2.0);
        let mut dy = vec![0.0; species];
        let mut dk = vec![0.0; model.reactions.len()];
        if random.chance(0.7) {
            let i = random.below(species);
            dy[i] = atol + rtol * y0[i];
        } else {
            dk[random.below(model.reactions.len())] = rtol;
        }
        let padding =
            if solver != Solver::General && random.chance(0.3) { random.decades(1.0, 3.0) as usize } else { 0 };
        let nearness = 1.0 - random.decades(-2.5, -0.3);
        Self {
            species: 1 + random.below(species - 1),
            model,
            padding,
            y0,
            start,
            times,
            rtol,
            atol,
            solver,
            request,
            has_stop_times,
            nearness,
            dy,
            dk,
        }
    }

    pub fn end(&self) -> f64 {
        self.times[self.times.len() - 1]
    }
}

impl Display for Case {
    fn fmt(&self, out: &mut Formatter<'_>) -> std::fmt::Result {
        let Self { request, solver, padding, rtol, atol, .. } = self;
        let days = (self.end() - self.start) / DAY;
        let stops = if self.has_stop_times { ", stop times" } else { "" };
        let species = self.model.species;
        write!(
            out,
            "{request:?} by {solver:?}, {species} + {padding} species, {days:.1} days, rtol {rtol:.0e}, atol {atol:.0e}{stops}"
        )
    }
}
