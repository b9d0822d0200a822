//! States at known times, in and before the last step, and the polynomials through them.

use crate::base::{Result, Vector};

/// The most states that are kept, and the most that one polynomial passes through.
pub const MOST_STATES: usize = 10;
pub const MOST_NODES: usize = 7;

#[derive(Default)]
pub struct History {
    times: [f64; MOST_STATES],
    states: [Vector; MOST_STATES],
    len: usize,
    /// The start and the end of the last step, while states within it can be asked for.
    pub step: Option<(f64, f64)>,
}

impl History {
    pub fn allocate(&mut self, states: usize, n: usize) -> Result<()> {
        self.states[..states].iter_mut().try_for_each(|state| state.ensure(n))
    }

    pub fn clear(&mut self) {
        self.len = 0;
        self.step = None;
    }

    pub fn time(&self, node: usize) -> f64 {
        self.times[node]
    }

    pub fn state(&self, node: usize) -> &[f64] {
        &self.states[node]
    }

    pub fn node_at(&self, t: f64) -> Option<usize> {
        self.times[..self.len].iter().position(|&time| time == t)
    }

    /// When it is full, the state furthest from `t` goes, unless that is an end of the step.
    pub fn add(&mut self, t: f64, y: &[f64]) {
        let is_end = |time: f64| self.step.is_some_and(|(start, end)| time == start || time == end);
        let distance = |node: usize| if is_end(self.times[node]) { 0.0 } else { (self.times[node] - t).abs() };
        let node = match self.node_at(t) {
            Some(node) => node,
            None if self.len < MOST_STATES => self.len,
            None => (0..self.len).max_by(|&a, &b| distance(a).total_cmp(&distance(b))).unwrap_or(0),
        };
        self.len = self.len.max(node + 1);
        self.times[node] = t;
        self.states[node].copy_from_slice(y);
    }

    /// The nodes for a time within the step: the one before it, the one after it, and then by their distance.
    pub fn nodes_around(&self, t: f64, direction: f64) -> ([usize; MOST_STATES], usize) {
        let mut nodes: [usize; MOST_STATES] = std::array::from_fn(|node| node);
        let offset = |node: usize| direction * (self.times[node] - t);
        nodes[..self.len].sort_unstable_by(|&a, &b| offset(a).abs().total_cmp(&offset(b).abs()));
        for (place, side) in [(0, -1.0), (1, 1.0)] {
            if let Some(found) = (place..self.len).find(|&k| side * offset(nodes[k]) > 0.0) {
                nodes[place..=found].rotate_right(1);
            }
        }
        (nodes, self.len.min(MOST_NODES))
    }

    /// The weight of each of `nodes` in the value at `t` of the polynomial through them.
    pub fn lagrange_weights(&self, nodes: &[usize], t: f64) -> [f64; MOST_NODES] {
        let mut weights = [0.0; MOST_NODES];
        for (weight, &node) in weights.iter_mut().zip(nodes) {
            *weight = 1.0;
            for &other in nodes.iter().filter(|&&other| other != node) {
                *weight *= (t - self.times[other]) / (self.times[node] - self.times[other]);
            }
        }
        weights
    }
}
