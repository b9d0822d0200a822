//! A system as a sum of fluxes, from which both `f` and its Jacobian follow.

/// A function of one argument `x`, with a width `w` on which it bends.
#[derive(Clone, Copy, Debug)]
pub enum Shape {
    Linear,
    Cube,
    /// `tanh(x/w)`
    Saturation(f64),
    /// `x/(w + |x|)`
    MichaelisMenten(f64),
    /// `x/(x² + w²)^¼`: flow through an opening.
    Orifice(f64),
    /// `max(x, 0)`
    Kink,
    /// `x/(w + x)`, which has a pole at `−w`.
    Uptake(f64),
    /// `x`, kept between 0 and `w`.
    Limited(f64),
}

impl Shape {
    fn value(self, x: f64) -> f64 {
        match self {
            Self::Linear => x,
            Self::Cube => x * x * x,
            Self::Saturation(w) => (x / w).tanh(),
            Self::MichaelisMenten(w) => x / (w + x.abs()),
            Self::Orifice(w) => x / (x * x + w * w).sqrt().sqrt(),
            Self::Kink => x.max(0.0),
            Self::Uptake(w) => x / (w + x),
            Self::Limited(w) => x.clamp(0.0, w),
        }
    }

    fn slope(self, x: f64) -> f64 {
        match self {
            Self::Linear => 1.0,
            Self::Cube => 3.0 * x * x,
            Self::Saturation(w) => (x / w).cosh().powi(-2) / w,
            Self::MichaelisMenten(w) => w / (w + x.abs()).powi(2),
            Self::Orifice(w) => (0.5 * x * x + w * w) * (x * x + w * w).powf(-1.25),
            Self::Kink => f64::from(x > 0.0),
            Self::Uptake(w) => w / (w + x).powi(2),
            Self::Limited(w) => f64::from(x > 0.0 && x < w),
        }
    }
}

/// How a flux depends on the state.
#[derive(Clone, Copy, Debug)]
pub enum Law {
    Constant,
    /// `shape(yₐ − level)`
    Of(usize, Shape, f64),
    /// `shape(yₐ − y_b)`
    OfDifference(usize, usize, Shape),
    /// `shape(yₐ − level·clock(t))`
    OfExcess(usize, Shape, f64, Clock),
    /// `shape(gain·(level − yₐ + y_b))`
    OfGain {
        a: usize,
        b: usize,
        shape: Shape,
        gain: f64,
        level: f64,
    },
    /// `yₐ·y_b`
    Product(usize, usize),
    /// `yₐ²·y_b`
    SquareTimes(usize, usize),
}

/// A factor that depends on the time.
#[derive(Clone, Copy, Debug)]
pub enum Clock {
    /// `sin(speed·t + phase)`
    Wave {
        speed: f64,
        phase: f64,
    },
    /// `exp(depth·(sin(speed·t + phase) − 1))`, which comes and goes smoothly.
    Tide {
        depth: f64,
        speed: f64,
        phase: f64,
    },
    /// 1 before this time and 0 after it, or the reverse.
    Switch {
        at: f64,
        is_on_before: bool,
    },
    Ramp,
}

impl Clock {
    fn at(self, t: f64) -> f64 {
        match self {
            Self::Wave { speed, phase } => (speed * t + phase).sin(),
            Self::Tide { depth, speed, phase } => (depth * ((speed * t + phase).sin() - 1.0)).exp(),
            Self::Switch { at, is_on_before } => f64::from((t < at) == is_on_before),
            Self::Ramp => t,
        }
    }
}

#[derive(Clone)]
struct Flux {
    rate: f64,
    law: Law,
    clock: Option<Clock>,
    /// What a unit of it adds to the components, as a range of `Model::changes`.
    changes: std::ops::Range<usize>,
}

/// The solution as a function of the time, where it is known.
pub type Solution = std::rc::Rc<dyn Fn(f64) -> Vec<f64>>;

/// In natural units: the largest components are about 1.
#[derive(Clone, Default)]
pub struct Model {
    pub name: &'static str,
    pub y0: Vec<f64>,
    pub t_end: f64,
    pub solution: Option<Solution>,
    /// The smallest change of a component within which `f` bends. A reference must resolve it.
    pub finest: f64,
    /// If so, `f` gets the source that makes `manufactured` its solution.
    is_manufactured: bool,
    fluxes: Vec<Flux>,
    changes: Vec<(usize, f64)>,
}

/// Component `i` of `n` of a manufactured solution, and its derivative.
fn manufactured(i: usize, n: usize, t: f64) -> (f64, f64) {
    let angle = 4.0 * t + 5.0 * i as f64 / n as f64;
    (0.6 + 0.4 * angle.sin(), 1.6 * angle.cos())
}

impl Model {
    pub fn new(name: &'static str, y0: Vec<f64>, t_end: f64) -> Self {
        Self { name, y0, t_end, finest: 1.0, ..Self::default() }
    }

    pub fn add(&mut self, rate: f64, law: Law, changes: &[(usize, f64)]) {
        let first = self.changes.len();
        self.changes.extend(changes);
        self.fluxes.push(Flux { rate, law, clock: None, changes: first..self.changes.len() });
    }

    pub fn add_timed(&mut self, rate: f64, clock: Clock, law: Law, changes: &[(usize, f64)]) {
        self.add(rate, law, changes);
        self.fluxes.last_mut().expect("one was added").clock = Some(clock);
    }

    /// A flux from `a` to `b` that follows their difference.
    pub fn connect(&mut self, rate: f64, a: usize, b: usize, shape: Shape) {
        self.add(rate, Law::OfDifference(a, b, shape), &[(a, -1.0), (b, 1.0)]);
    }

    pub fn manufacture(mut self) -> Self {
        let n = self.y0.len();
        let solution: Solution = std::rc::Rc::new(move |t| (0..n).map(|i| manufactured(i, n, t).0).collect());
        self.y0 = solution(0.0);
        self.solution = Some(solution);
        self.is_manufactured = true;
        self
    }

    /// The same for states that are not negative, but with no pole for a reference to jump.
    pub fn remove_poles(&mut self) {
        for flux in &mut self.fluxes {
            if let Law::Of(a, Shape::Uptake(width), level) = flux.law {
                flux.law = Law::Of(a, Shape::MichaelisMenten(width), level);
            }
        }
    }

    pub fn has_pole(&self) -> bool {
        self.fluxes.iter().any(|flux| matches!(flux.law, Law::Of(_, Shape::Uptake(_), _)))
    }

    pub fn is_autonomous(&self) -> bool {
        !self.is_manufactured
            && self.fluxes.iter().all(|flux| flux.clock.is_none() && !matches!(flux.law, Law::OfExcess(..)))
    }

    /// The work of one evaluation of `f`.
    pub fn cost(&self) -> usize {
        self.changes.len()
    }

    /// Writes the part of `f` that depends on the time alone.
    pub fn source(&self, t: f64, out: &mut [f64]) {
        out.fill(0.0);
        if let Some(solution) = self.solution.as_ref().filter(|_| self.is_manufactured) {
            self.add_fluxes(t, &solution(t), out);
            for (i, source) in out.iter_mut().enumerate() {
                *source = manufactured(i, self.y0.len(), t).1 - *source;
            }
        }
    }

    pub fn add_fluxes(&self, t: f64, y: &[f64], f: &mut [f64]) {
        for flux in &self.fluxes {
            let of_state = match flux.law {
                Law::Constant => 1.0,
                Law::Of(a, shape, level) => shape.value(y[a] - level),
                Law::OfDifference(a, b, shape) => shape.value(y[a] - y[b]),
                Law::OfExcess(a, shape, level, clock) => shape.value(y[a] - level * clock.at(t)),
                Law::OfGain { a, b, shape, gain, level } => shape.value(gain * (level - y[a] + y[b])),
                Law::Product(a, b) => y[a] * y[b],
                Law::SquareTimes(a, b) => y[a] * y[a] * y[b],
            };
            let value = flux.rate * flux.clock.map_or(1.0, |clock| clock.at(t)) * of_state;
            for &(i, amount) in &self.changes[flux.changes.clone()] {
                f[i] += amount * value;
            }
        }
    }

    /// Gives `add` the row, the column and the value of each term of the Jacobian, always in the same order.
    pub fn jacobian(&self, t: f64, y: &[f64], mut add: impl FnMut(usize, usize, f64)) {
        for flux in &self.fluxes {
            let rate = flux.rate * flux.clock.map_or(1.0, |clock| clock.at(t));
            let mut add_column = |j: usize, slope: f64| {
                for &(i, amount) in &self.changes[flux.changes.clone()] {
                    add(i, j, amount * rate * slope);
                }
            };
            match flux.law {
                Law::Constant => {}
                Law::Of(a, shape, level) => add_column(a, shape.slope(y[a] - level)),
                Law::OfDifference(a, b, shape) => {
                    add_column(a, shape.slope(y[a] - y[b]));
                    add_column(b, -shape.slope(y[a] - y[b]));
                }
                Law::OfExcess(a, shape, level, clock) => add_column(a, shape.slope(y[a] - level * clock.at(t))),
                Law::OfGain { a, b, shape, gain, level } => {
                    let slope = gain * shape.slope(gain * (level - y[a] + y[b]));
                    add_column(a, -slope);
                    add_column(b, slope);
                }
                Law::Product(a, b) => {
                    add_column(a, y[b]);
                    add_column(b, y[a]);
                }
                Law::SquareTimes(a, b) => {
                    add_column(a, 2.0 * y[a] * y[b]);
                    add_column(b, y[a] * y[a]);
                }
            }
        }
    }
}
