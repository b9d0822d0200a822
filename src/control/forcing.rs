//! Keeps a step short enough to resolve the forcing, which is how `f` depends on the time.
//!
//! The stages see the forcing at a few times only, so their error estimate cannot show what happens between those. Before
//! a step, the forcing is therefore sampled at the state of its start: on a grid as fine as the *resolution*, and at the
//! output times. Each sample must lie on the polynomial through a few equally spaced nodes. If one does not, the step is
//! halved, but not below the resolution or the first output time. The stages of so short a step cannot miss what a sample saw.

use crate::base::memory::{MAX_LANES, Mask, PerLane};
use crate::base::{Interruption, Result, Vector};
use crate::problem::Options;

/// The default resolution is ten minutes, if the time is in seconds. For other units it is at most a part of the call.
pub const TEN_MINUTES: f64 = 600.0;
const PART_OF_CALL: f64 = 1.0 / 32.0;
/// A step has no more samples on its grid than this.
const MOST_SAMPLES: f64 = 10_000.0;
/// The grid starts this part of its spacing into the step, so that it shares no time with the nodes.
const GRID_OFFSET: f64 = 0.618;
const MOST_NODES: usize = 5;
/// An output time within this many units of rounding of the start counts as the start.
const SAME_TIME: f64 = 16.0;

/// The forcing of one system, or of cells in lanes. Value `i·width + lane` of a sample is component `i` of a lane.
pub trait Forcing {
    /// Writes it at the given times, in the `wanted` lanes.
    fn sample(&mut self, times: &PerLane, wanted: Mask, out: &mut [f64]) -> Result<(), Interruption>;

    /// The same at the start of the step.
    fn at_start(&mut self, times: &PerLane, wanted: Mask, out: &mut [f64]) -> Result<(), Interruption> {
        self.sample(times, wanted, out)
    }

    /// Adds to each component the miss that cannot matter in a step of size `h`.
    fn add_slack(&self, _h: &PerLane, _allowances: &mut [f64]) {}

    /// The lanes that are marked on any rank.
    fn on_any_rank(&mut self, marked: Mask) -> Result<Mask, Interruption> {
        Ok(marked)
    }
}

/// The steps that are to be checked.
pub struct Survey<'a> {
    pub width: usize,
    pub wanted: Mask,
    pub t: PerLane,
    pub direction: f64,
    /// The spacing of the grid, or infinity for none.
    pub resolution: f64,
    pub min_step: f64,
    /// The output times that have yet to be reached, in order. Only a single system has any.
    pub outputs: &'a [f64],
    /// A sample may miss the polynomial of this degree by `rtol` times the largest magnitude at the nodes.
    pub degree: usize,
    pub rtol: f64,
}

/// The resolution for a rate callback, in a call of this length.
pub fn resolution_of_rates(options: &Options, length: f64) -> f64 {
    if options.forcing_resolution > 0.0 { options.forcing_resolution } else { TEN_MINUTES.min(PART_OF_CALL * length) }
}

impl Survey<'_> {
    /// The distances from the start to the output times.
    fn distances(&self) -> impl Iterator<Item = f64> {
        let start = self.t[0];
        let distances = self.outputs.iter().map(move |time| (time - start).abs());
        distances.skip_while(move |&distance| distance <= SAME_TIME * f64::EPSILON * start.abs())
    }

    /// No step is cut to less than this.
    fn floor(&self) -> f64 {
        self.distances().next().unwrap_or(f64::INFINITY).min(self.resolution).max(self.min_step)
    }

    pub(super) fn times(&self, h: &PerLane, parts: &PerLane) -> PerLane {
        std::array::from_fn(|lane| self.t[lane] + self.direction * parts[lane] * h[lane])
    }
}

#[derive(Clone, Copy, PartialEq)]
enum Test {
    DiffersFromStart,
    MissesPolynomial,
}

#[derive(Default)]
pub struct ForcingWatch {
    /// Whether any sample for the last step differed from the forcing at its start.
    pub has_seen_change: bool,
    pub(super) len: usize,
    /// The first is at the start of the step.
    pub(super) nodes: [Vector; MOST_NODES],
    pub(super) allowances: Vector,
    pub(super) sample: Vector,
}

impl ForcingWatch {
    pub fn allocate(&mut self, len: usize) -> Result<()> {
        self.len = len.next_multiple_of(MAX_LANES);
        self.nodes.iter_mut().chain([&mut self.allowances, &mut self.sample]).try_for_each(|vector| vector.ensure(len))
    }

    /// Shortens each step `h` until it resolves the forcing.
    pub fn shorten(&mut self, forcing: &mut dyn Forcing, survey: &Survey, h: &mut PerLane) -> Result<(), Interruption> {
        let floor = survey.floor();
        self.has_seen_change = false;
        let mut open: Mask = std::array::from_fn(|lane| survey.wanted[lane] && h[lane] > floor);
        if open.contains(&true) {
            forcing.at_start(&survey.t, open, &mut self.nodes[0][..self.len])?;
        }
        while open.contains(&true) {
            let missed = self.find_misses(forcing, survey, h, open)?;
            for lane in 0..MAX_LANES {
                if missed[lane] {
                    h[lane] = floor.max(h[lane] / 2.0);
                }
                open[lane] = missed[lane] && h[lane] > floor;
            }
        }
        Ok(())
    }

    /// Those of the `open` lanes in which a sample misses the polynomial.
    fn find_misses(
        &mut self,
        forcing: &mut dyn Forcing,
        survey: &Survey,
        h: &PerLane,
        open: Mask,
    ) -> Result<Mask, Interruption> {
        // Where the forcing stands still, as it does at night, the nodes are not needed.
        let changes = self.scan(forcing, survey, h, open, Test::DiffersFromStart)?;
        if !changes.contains(&true) {
            return Ok(changes);
        }
        self.has_seen_change = true;
        self.evaluate_nodes(forcing, survey, h, changes)?;
        self.scan(forcing, survey, h, changes, Test::MissesPolynomial)
    }

    /// Those of the `open` lanes in which the test holds for any sample.
    fn scan(
        &mut self,
        forcing: &mut dyn Forcing,
        survey: &Survey,
        h: &PerLane,
        open: Mask,
        test: Test,
    ) -> Result<Mask, Interruption> {
        // An output time may fall on a node, where the polynomial cannot miss. So it is always tested on the grid too.
        let least = f64::from(test == Test::MissesPolynomial);
        let counts =
            h.map(|h| if h > survey.resolution { (h / survey.resolution).ceil().min(MOST_SAMPLES) } else { least });
        let mut on_grid = 0.0;
        let mut outputs = survey.distances().take_while(|&distance| distance < h[0]).map(|distance| distance / h[0]);
        let mut at_end = (test == Test::DiffersFromStart).then_some(1.0);
        let mut found = Mask::default();
        loop {
            let mut wanted: Mask = std::array::from_fn(|lane| open[lane] && !found[lane]);
            let mut parts = counts.map(|count| (on_grid + GRID_OFFSET) / count.max(1.0));
            if let Some(part) = at_end.take().or_else(|| outputs.next()) {
                parts = [part; MAX_LANES];
            } else {
                wanted = std::array::from_fn(|lane| wanted[lane] && on_grid < counts[lane]);
                on_grid += 1.0;
            }
            if !wanted.contains(&true) {
                return Ok(found);
            }
            forcing.sample(&survey.times(h, &parts), wanted, &mut self.sample[..self.len])?;
            let holds = forcing.on_any_rank(match test {
                Test::DiffersFromStart => self.differs_from_start(survey.width, wanted),
                Test::MissesPolynomial => self.misses_polynomial(survey, &parts, wanted),
            })?;
            found = std::array::from_fn(|lane| found[lane] || holds[lane]);
        }
    }

    fn evaluate_nodes(
        &mut self,
        forcing: &mut dyn Forcing,
        survey: &Survey,
        h: &PerLane,
        open: Mask,
    ) -> Result<(), Interruption> {
        for node in 1..=survey.degree {
            let part = node as f64 / survey.degree as f64;
            forcing.sample(&survey.times(h, &[part; MAX_LANES]), open, &mut self.nodes[node][..self.len])?;
        }
        self.set_allowances(forcing, survey.degree + 1, survey.rtol, h);
        Ok(())
    }

    /// Each is `rtol` times the largest magnitude at the first `nodes`, and the slack.
    pub(super) fn set_allowances(&mut self, forcing: &dyn Forcing, nodes: usize, rtol: f64, h: &PerLane) {
        let allowances = &mut self.allowances[..self.len];
        allowances.fill(0.0);
        for node in &self.nodes[..nodes] {
            for (allowance, value) in allowances.iter_mut().zip(node.iter()) {
                *allowance = allowance.max(rtol * value.abs());
            }
        }
        forcing.add_slack(h, allowances);
    }

    fn differs_from_start(&self, width: usize, wanted: Mask) -> Mask {
        let mut differs = Mask::default();
        for (sample, start) in
            self.sample[..self.len].chunks_exact(MAX_LANES).zip(self.nodes[0].chunks_exact(MAX_LANES))
        {
            for k in 0..MAX_LANES {
                differs[k] |= sample[k] != start[k];
            }
        }
        by_lane(differs, width, wanted)
    }

    /// This overwrites the sample by its miss.
    fn misses_polynomial(&mut self, survey: &Survey, parts: &PerLane, wanted: Mask) -> Mask {
        let sample = &mut self.sample[..self.len];
        for (node, values) in self.nodes[..=survey.degree].iter().enumerate() {
            let weights: PerLane =
                std::array::from_fn(|k| lagrange_weight(survey.degree, node, parts[k % survey.width]));
            for (sample, values) in sample.chunks_exact_mut(MAX_LANES).zip(values.chunks_exact(MAX_LANES)) {
                for k in 0..MAX_LANES {
                    sample[k] -= weights[k] * values[k];
                }
            }
        }
        let mut misses = Mask::default();
        for (miss, allowances) in sample.chunks_exact(MAX_LANES).zip(self.allowances.chunks_exact(MAX_LANES)) {
            for k in 0..MAX_LANES {
                misses[k] |= miss[k].abs() > allowances[k];
            }
        }
        by_lane(misses, survey.width, wanted)
    }
}

/// Turns marks on the places of the widest register into marks on the `wanted` lanes.
fn by_lane(marks: Mask, width: usize, wanted: Mask) -> Mask {
    std::array::from_fn(|lane| wanted[lane] && (lane..MAX_LANES).step_by(width).any(|k| marks[k]))
}

/// The weight of a node in the value at `x` of the polynomial through `degree + 1` equally spaced nodes from 0 to 1.
fn lagrange_weight(degree: usize, node: usize, x: f64) -> f64 {
    let others = (0..=degree).filter(|&other| other != node);
    others.map(|other| (x * degree as f64 - other as f64) / (node as f64 - other as f64)).product()
}
