//! The families of systems. Each takes about `n` unknowns, and draws its own parameters.
//!
//! They keep components from passing through zero where they can, since no solver has a small relative error there.

use super::model::{Clock, Law, Model, Shape};
use crate::Random;
use std::f64::consts::{PI, TAU};
use std::rc::Rc;

pub const FAMILIES: [fn(&mut Random, usize) -> Model; 16] = [
    network,
    robertson_reactors,
    heat_modes,
    reaction_diffusion,
    heated_plate,
    adsorption_front,
    reaction_front,
    damped_rotations,
    relaxation_oscillators,
    saturations,
    overflowing_vessels,
    rooms,
    switched_losses,
    tidal_losses,
    uptake,
    control_loops,
];

fn linear(a: usize) -> Law {
    Law::Of(a, Shape::Linear, 0.0)
}

fn connect_line(model: &mut Model, rate: f64, shape: Shape) {
    for i in 1..model.y0.len() {
        model.connect(rate, i - 1, i, shape);
    }
}

/// Half of the time the solution is manufactured, and else it comes from another solver.
fn perhaps_manufactured(random: &mut Random, model: Model) -> Model {
    if random.chance(0.5) { model.manufacture() } else { model }
}

/// Mass action among neighbouring species. No reaction makes more molecules than it takes, so the state is bounded.
fn network(random: &mut Random, n: usize) -> Model {
    let y0 = (0..n).map(|_| if random.chance(0.4) { 0.0 } else { random.decades(-4.0, 0.0) }).collect();
    let mut model = Model::new("network", y0, random.decades(-1.0, 2.0));
    let fastest = random.between(2.0, 9.0);
    for _ in 0..2 * n {
        let a = random.below(n);
        let [b, c, d] = [(); 3].map(|()| (a + random.below(9)).saturating_sub(4).min(n - 1));
        let rate = random.decades(-2.0, fastest);
        match random.below(8) {
            0..4 => model.add(rate, linear(a), &[(a, -1.0), (b, 1.0)]),
            4 => model.add(rate, Law::Product(a, a), &[(a, -2.0), (b, 1.0)]),
            5 => model.add(rate, Law::Product(a, b), &[(a, -1.0), (b, -1.0), (c, 1.0)]),
            // Products that are no reactants, or a trace of a species could multiply itself.
            6 if c.min(d) > a.max(b) => {
                model.add(rate, Law::Product(a, b), &[(a, -1.0), (b, -1.0), (c, 1.0), (d, 1.0)])
            }
            _ => model.add(random.decades(-4.0, 0.0) / model.t_end, Law::Constant, &[(a, 1.0)]),
        }
    }
    model
}

pub fn robertson_reactors(random: &mut Random, n: usize) -> Model {
    let reactors = n.div_ceil(3);
    let mut model = Model::new("reactors", [1.0, 0.0, 0.0].repeat(reactors), random.decades(0.0, 7.0));
    let spread = random.decades(-1.0, 2.0);
    for (reactor, a) in (0..3 * reactors).step_by(3).enumerate() {
        let speed = 1.0 + spread * reactor as f64 / reactors as f64;
        model.add(0.04 * speed, linear(a), &[(a, -1.0), (a + 1, 1.0)]);
        model.add(1e4 * speed, Law::Product(a + 1, a + 2), &[(a + 1, -1.0), (a, 1.0)]);
        model.add(3e7, Law::Product(a + 1, a + 1), &[(a + 1, -1.0), (a + 2, 1.0)]);
    }
    model
}

/// A few eigenmodes of diffusion on a line without flux at its ends.
fn heat_modes(random: &mut Random, n: usize) -> Model {
    let rate = random.decades(-3.0, -0.5) * (n * n) as f64;
    let modes: Vec<_> = (0..5).map(|k| (random.below(n.min(2 << (2 * k))) as f64, 0.2 * random.uniform())).collect();
    let solution = move |t: f64| {
        let value = |i: usize, k: f64| {
            let decay = 4.0 * rate * (0.5 * PI * k / n as f64).sin().powi(2);
            (PI * k * (i as f64 + 0.5) / n as f64).cos() * (-decay * t).exp()
        };
        (0..n).map(|i| 1.0 + modes.iter().map(|&(k, size)| size * value(i, k)).sum::<f64>()).collect()
    };
    let mut model = Model::new("heat modes", solution(0.0), 1.0);
    model.solution = Some(Rc::new(solution));
    connect_line(&mut model, rate, Shape::Linear);
    model
}

fn reaction_diffusion(random: &mut Random, n: usize) -> Model {
    let mut model = Model::new("reaction-diffusion", (0..n).map(|_| random.uniform()).collect(), 1.0);
    connect_line(&mut model, random.decades(0.0, 4.5), Shape::Linear);
    let reaction = random.decades(-1.0, 5.0);
    for i in 0..n {
        model.add(reaction, Law::Of(i, Shape::Cube, 0.0), &[(i, -1.0)]);
    }
    perhaps_manufactured(random, model)
}

/// A square that starts from zero, and is heated along one side.
fn heated_plate(random: &mut Random, n: usize) -> Model {
    let side = (n as f64).sqrt().round() as usize;
    let mut model = Model::new("plate", vec![0.0; side * side], 1.0);
    let rate = random.decades(-2.0, 0.0) * (side * side) as f64;
    let wave = Clock::Wave { speed: random.between(1.0, 7.0), phase: random.between(0.0, 1.0) };
    for i in 0..side * side {
        if i % side > 0 {
            model.connect(rate, i - 1, i, Shape::Linear);
        }
        if i >= side {
            model.connect(rate, i - side, i, Shape::Linear);
        } else {
            model.add(rate, linear(i), &[(i, -1.0)]);
            let heat = rate * (PI * (i as f64 + 0.5) / side as f64).sin();
            model.add(heat, Law::Constant, &[(i, 1.0)]);
            model.add_timed(0.8 * heat, wave, Law::Constant, &[(i, 1.0)]);
        }
    }
    model
}

/// A solute enters a clean column, and is taken up by sites that fill. The front sharpens itself.
fn adsorption_front(random: &mut Random, n: usize) -> Model {
    let cells = n.div_ceil(2);
    let capacity = random.between(1.0, 4.0);
    let mut model = Model::new("adsorption", vec![0.0; 2 * cells], random.between(0.2, 1.0) * capacity);
    let flow = cells.min(400) as f64;
    let mixing = random.decades(-4.0, -2.0) * flow * flow;
    let release = random.decades(1.0, 3.0);
    let uptake = release * random.between(1.0, 8.0);
    model.add(flow, Law::Constant, &[(0, 1.0)]);
    model.add(flow, linear(2 * cells - 2), &[(2 * cells - 2, -1.0)]);
    for c in (0..2 * cells).step_by(2) {
        if c > 0 {
            model.add(flow, linear(c - 2), &[(c - 2, -1.0), (c, 1.0)]);
            model.connect(mixing, c - 2, c, Shape::Linear);
        }
        for (rate, law) in [(uptake, linear(c)), (-uptake, Law::Product(c, c + 1)), (-release, linear(c + 1))] {
            model.add(rate, law, &[(c, -capacity), (c + 1, 1.0)]);
        }
    }
    model
}

/// Nagumo's front, `u′ = D·δ²u + k·u(1 − u)(u − a)`, which conserves nothing.
fn reaction_front(random: &mut Random, n: usize) -> Model {
    let width = random.between(1.5, 8.0);
    let threshold = random.between(0.1, 0.4);
    let y0 = (0..n).map(|i| 1.0 / (1.0 + ((i as f64 - 0.2 * n as f64) / width).exp())).collect();
    let mut model = Model::new("Nagumo", y0, 1.0);
    let k = random.between(0.2, 1.0) * n.clamp(10, 300) as f64 / width;
    connect_line(&mut model, 0.5 * k * width * width, Shape::Linear);
    for i in 0..n {
        model.add(-k, Law::Of(i, Shape::Cube, 0.0), &[(i, 1.0)]);
        model.add(k * (1.0 + threshold), Law::Product(i, i), &[(i, 1.0)]);
        model.add(-k * threshold, linear(i), &[(i, 1.0)]);
    }
    model
}

/// Pairs that turn about the point (1, 1). Slow ones keep turning, and fast ones die out.
fn damped_rotations(random: &mut Random, n: usize) -> Model {
    let fastest = random.between(1.0, 6.0);
    let mut draw = |_| {
        let decay = random.decades(-1.0, fastest);
        (decay, random.between(1.0, 20.0) + decay * random.between(0.0, 2.0))
    };
    let pairs: Vec<(f64, f64)> = (0..n.div_ceil(2)).map(&mut draw).collect();
    let mut model = Model::new("rotations", [1.5, 1.0].repeat(pairs.len()), 1.0);
    for (a, &(decay, speed)) in (0..).step_by(2).zip(&pairs) {
        model.add(1.0, Law::Of(a, Shape::Linear, 1.0), &[(a, -decay), (a + 1, speed)]);
        model.add(1.0, Law::Of(a + 1, Shape::Linear, 1.0), &[(a, -speed), (a + 1, -decay)]);
    }
    model.solution = Some(Rc::new(move |t| {
        let pair = |&(decay, speed): &(f64, f64)| {
            [(speed * t).cos(), (speed * t).sin()].map(|x| 1.0 + 0.5 * x * (-decay * t).exp())
        };
        pairs.iter().flat_map(pair).collect()
    }));
    model
}

/// A line of Brusselators, or of van der Pol's oscillators in Liénard's form, for about one period.
fn relaxation_oscillators(random: &mut Random, n: usize) -> Model {
    let count = n.div_ceil(2);
    let is_brusselator = random.chance(0.5);
    let phase = |k: usize| (TAU * k as f64 / count as f64).sin();
    let start = |k| if is_brusselator { [1.0 + 0.5 * phase(k), 3.0] } else { [2.0, 0.6 + 0.05 * phase(k)] };
    let t_end = if is_brusselator { random.between(2.0, 10.0) } else { random.between(0.3, 2.0) };
    let mut model = Model::new(
        if is_brusselator { "Brusselator" } else { "van der Pol" },
        (0..count).flat_map(start).collect(),
        t_end,
    );
    let coupling = random.decades(0.0, 3.0);
    let stiffness = random.decades(1.0, if n < 20 { 6.0 } else { 2.0 });
    for u in (0..2 * count).step_by(2) {
        let v = u + 1;
        if u > 0 {
            model.connect(coupling, u - 2, u, Shape::Linear);
        }
        if is_brusselator {
            model.add(1.0, Law::Constant, &[(u, 1.0)]);
            model.add(1.0, linear(u), &[(u, -4.0), (v, 3.0)]);
            model.add(1.0, Law::SquareTimes(u, v), &[(u, 1.0), (v, -1.0)]);
        } else {
            model.add(1.0, linear(u), &[(u, stiffness), (v, -1.0)]);
            model.add(stiffness, linear(v), &[(u, 1.0)]);
            model.add(stiffness / 3.0, Law::Of(u, Shape::Cube, 0.0), &[(u, -1.0)]);
        }
    }
    model
}

/// A growing supply meets a loss that saturates, so each component is stiff until its supply exceeds the loss.
fn saturations(random: &mut Random, n: usize) -> Model {
    let mut model = Model::new("saturation", vec![0.0; n], 1.0);
    let width = random.decades(-9.0, -1.0);
    let shape = if random.chance(0.5) { Shape::Saturation(width) } else { Shape::MichaelisMenten(width) };
    model.finest = width;
    let supplies = [(); 3].map(|()| random.between(0.5, 4.0));
    for i in 0..n {
        model.add_timed(supplies[i % 3], Clock::Ramp, Law::Constant, &[(i, 1.0)]);
        model.add(1.0, Law::Of(i, shape, 0.0), &[(i, -1.0)]);
    }
    if random.chance(0.5) {
        connect_line(&mut model, random.decades(-2.0, 1.0), Shape::Linear);
    }
    model
}

/// Connected vessels with a wavy supply, which spill fast above the level 1.
fn overflowing_vessels(random: &mut Random, n: usize) -> Model {
    let mut model = Model::new("vessels", vec![random.between(0.7, 1.0); n], 1.0);
    let spill = random.decades(2.0, 7.0);
    model.finest = 0.1 / spill;
    let speed = random.between(3.0, 12.0);
    connect_line(&mut model, random.decades(-1.0, 2.0), Shape::Linear);
    for i in 0..n {
        model.add_timed(
            0.2 * speed,
            Clock::Wave { speed, phase: 3.0 * i as f64 / n as f64 },
            Law::Constant,
            &[(i, 1.0)],
        );
        model.add(0.2, linear(i), &[(i, -1.0)]);
        model.add(spill, Law::Of(i, Shape::Kink, 1.0), &[(i, -1.0)]);
    }
    perhaps_manufactured(random, model)
}

/// Pressures in a row of rooms with openings between them, and a wind at one end.
fn rooms(random: &mut Random, n: usize) -> Model {
    let mut model = Model::new("rooms", vec![1.0; n], 1.0);
    let rate = random.decades(1.0, if n < 100 { 7.0 } else { 3.0 });
    let opening = Shape::Orifice(random.decades(-3.0, -1.0));
    connect_line(&mut model, rate, opening);
    model.add(rate, Law::Of(n - 1, opening, 1.0), &[(n - 1, -1.0)]);
    model.add(rate, Law::Of(0, Shape::Linear, 1.0), &[(0, -1.0)]);
    model.add_timed(
        0.5 * rate,
        Clock::Wave { speed: random.between(2.0, 12.0), phase: 0.0 },
        Law::Constant,
        &[(0, 1.0)],
    );
    perhaps_manufactured(random, model)
}

/// `y′ = 1 − y − ky`, where a large `k` is switched on or off once.
fn switched_losses(random: &mut Random, n: usize) -> Model {
    let at = random.between(0.1, 1.9);
    let fastest = random.between(3.0, 11.0);
    let losses: Vec<_> = (0..n).map(|_| (random.decades(fastest - 3.0, fastest), random.chance(0.7))).collect();
    let mut model = Model::new("switch", vec![0.0; n], 2.0);
    for (i, &(k, is_on_before)) in losses.iter().enumerate() {
        model.add(1.0, Law::Of(i, Shape::Linear, 1.0), &[(i, -1.0)]);
        model.add_timed(k, Clock::Switch { at, is_on_before }, linear(i), &[(i, -1.0)]);
    }
    model.solution = Some(Rc::new(move |t| {
        let relax = |y: f64, loss: f64, time: f64| y + (y - 1.0 / loss) * (-loss * time).exp_m1();
        let component = |&(k, is_on_before): &(f64, bool)| {
            let y = relax(0.0, 1.0 + k * f64::from(is_on_before), t.min(at));
            relax(y, 1.0 + k * f64::from(!is_on_before), (t - at).max(0.0))
        };
        losses.iter().map(component).collect()
    }));
    model
}

/// A chain of conversions whose rates swell and fade by many decades.
fn tidal_losses(random: &mut Random, n: usize) -> Model {
    let mut model = Model::new("tides", vec![0.5; n], 1.0);
    let decades = random.between(2.0, 9.0);
    let tide = Clock::Tide { depth: 1.3 * decades, speed: random.between(2.0, 9.0), phase: random.between(0.0, TAU) };
    for i in 0..n {
        model.add(1.0, Law::Of(i, Shape::Linear, 1.0), &[(i, -1.0)]);
        let changes = [(i, -1.0), ((i + 1).min(n - 1), 0.5)];
        model.add_timed(random.decades(decades - 2.0, decades), tide, linear(i), &changes);
    }
    perhaps_manufactured(random, model)
}

/// A substrate that is taken up at a constant rate until it runs out. It may diffuse in from one end.
fn uptake(random: &mut Random, n: usize) -> Model {
    let mut model = Model::new("uptake", vec![1.0; n], 1.0);
    model.finest = random.decades(-6.0, -1.0);
    let rates = [(); 3].map(|()| random.decades(-0.3, 1.0));
    for i in 0..n {
        model.add(rates[i % 3], Law::Of(i, Shape::Uptake(model.finest), 0.0), &[(i, -1.0)]);
    }
    if random.chance(0.5) {
        let rate = random.decades(-1.0, 3.0);
        connect_line(&mut model, rate, Shape::Linear);
        model.add(rate, Law::Of(0, Shape::Linear, 1.0), &[(0, -1.0)]);
    }
    model
}

fn control_loops(random: &mut Random, n: usize) -> Model {
    let levels = [(); 5].map(|()| random.between(1.0, 2.0));
    let gain = random.decades(1.0, 6.0);
    limited_controllers(gain, &(0..n.div_ceil(2)).map(|k| levels[k % 5]).collect::<Vec<_>>())
}

/// Each `x` is driven to its level by a PI controller whose output `u` is kept between 0 and 3:
/// `x′ = u − x`, `I′ = e + 100(u − v)`, with `e = gain·(level − x)` and `v = e + I`. The unknowns are `x` and `I/gain`.
pub fn limited_controllers(gain: f64, levels: &[f64]) -> Model {
    let mut model = Model::new("controllers", vec![0.0; 2 * levels.len()], 3.0);
    model.finest = 1.0 / gain;
    for (a, &level) in (0..).step_by(2).zip(levels) {
        let b = a + 1;
        let output = |shape| Law::OfGain { a, b, shape, gain, level };
        model.add(1.0, output(Shape::Limited(3.0)), &[(a, 1.0), (b, 100.0 / gain)]);
        model.add(-100.0 / gain, output(Shape::Linear), &[(b, 1.0)]);
        model.add(-1.0, linear(a), &[(a, 1.0)]);
        model.add(-1.0, Law::Of(a, Shape::Linear, level), &[(b, 1.0)]);
    }
    model
}
