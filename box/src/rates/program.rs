//! The part of the graph that some results need, as a list of operations. What stands still comes first, and is computed once.

use super::graph::{Graph, Id, Node};
use super::series::Series;
use std::sync::Arc;

pub struct Program {
    nodes: Vec<Node>,
    /// The number of nodes that depend on neither the time nor the state.
    steady: usize,
    /// The node of each result.
    results: Vec<usize>,
    /// Each result that varies, and its place among the nodes that do.
    varying: Vec<(usize, usize)>,
    sums: Vec<Vec<usize>>,
    series: Arc<[Series]>,
}

impl Program {
    pub fn new(graph: &Graph, results: &[Id], series: &Arc<[Series]>) -> Self {
        let count = graph.nodes.len();
        let mut is_needed = vec![false; count];
        results.iter().for_each(|&id| is_needed[id] = true);
        for id in (0..count).rev() {
            if let (true, Node::Apply(_, a, b)) = (is_needed[id], graph.nodes[id]) {
                is_needed[a] = true;
                is_needed[b] = true;
            }
        }
        let mut varies = vec![false; count];
        for id in 0..count {
            varies[id] = match graph.nodes[id] {
                Node::Constant(_) | Node::Member(_) => false,
                Node::Apply(_, a, b) => varies[a] || varies[b],
                Node::Time | Node::Series(_) | Node::Sum(_) => true,
            };
        }

        let (moving, mut order): (Vec<Id>, Vec<Id>) =
            (0..count).filter(|&id| is_needed[id]).partition(|&id| varies[id]);
        let steady = order.len();
        order.extend(moving);
        let mut place = vec![0; count];
        order.iter().enumerate().for_each(|(k, &id)| place[id] = k);
        let nodes = order.iter().map(|&id| match graph.nodes[id] {
            Node::Apply(operation, a, b) => Node::Apply(operation, place[a], place[b]),
            other => other,
        });
        let results: Vec<usize> = results.iter().map(|&id| place[id]).collect();
        let varying = results.iter().enumerate().filter_map(|(k, node)| Some((k, node.checked_sub(steady)?))).collect();
        Self { nodes: nodes.collect(), steady, results, varying, sums: graph.sums.clone(), series: series.clone() }
    }

    pub fn varies(&self) -> bool {
        !self.varying.is_empty()
    }

    pub fn reads_species(&self) -> bool {
        self.nodes.iter().any(|node| matches!(node, Node::Sum(_)))
    }

    /// The times of the data that it reads.
    pub fn data_times(&self) -> impl Iterator<Item = f64> {
        let used =
            self.nodes.iter().filter_map(|node| if let Node::Series(k) = node { Some(&self.series[*k]) } else { None });
        used.flat_map(|series| series.times.iter().copied())
    }

    /// The values of the steady nodes, for one row of an ensemble. A single run has an empty row.
    pub fn steady_values(&self, member: &[f64]) -> Vec<f64> {
        let mut values: Vec<f64> = Vec::with_capacity(self.steady);
        for node in &self.nodes[..self.steady] {
            values.push(match *node {
                Node::Constant(bits) => f64::from_bits(bits),
                Node::Member(column) => member[column],
                Node::Apply(operation, a, b) => operation.apply(values[a], values[b]),
                _ => unreachable!("that node varies"),
            });
        }
        values
    }

    /// Gives `set` the number and the value of each result that varies. `y` gives a concentration, and `moving` is workspace.
    pub fn update(
        &self,
        steady: &[f64],
        t: f64,
        y: impl Fn(usize) -> f64,
        moving: &mut Vec<f64>,
        mut set: impl FnMut(usize, f64),
    ) {
        moving.clear();
        for node in &self.nodes[self.steady..] {
            let operand = |k: usize| if k < steady.len() { steady[k] } else { moving[k - steady.len()] };
            let value = match *node {
                Node::Apply(operation, a, b) => operation.apply(operand(a), operand(b)),
                Node::Time => t,
                Node::Series(k) => self.series[k].at(t),
                Node::Sum(k) => self.sums[k].iter().map(|&species| y(species)).sum(),
                _ => unreachable!("that node is steady"),
            };
            moving.push(value);
        }
        for &(result, node) in &self.varying {
            set(result, moving[node]);
        }
    }

    /// All results at one time and state.
    pub fn evaluate(&self, member: &[f64], t: f64, y: &[f64]) -> Vec<f64> {
        let steady = self.steady_values(member);
        let mut results: Vec<f64> = self.results.iter().map(|&node| steady.get(node).copied().unwrap_or(0.0)).collect();
        self.update(&steady, t, |species| y[species], &mut Vec::new(), |result, value| results[result] = value);
        results
    }
}
