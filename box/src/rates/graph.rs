//! All expressions of a model as one graph of operations, in which each distinct part stands once.

use crate::mechanism::Operation;
use std::collections::HashMap;

/// The number of a node. Its operands have lower ones.
pub type Id = usize;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Node {
    /// The bits of a number, since those can be hashed.
    Constant(u64),
    Time,
    Series(usize),
    Member(usize),
    /// The sum of some species, by its number in the graph.
    Sum(usize),
    Apply(Operation, Id, Id),
}

#[derive(Default)]
pub struct Graph {
    pub nodes: Vec<Node>,
    ids: HashMap<Node, Id>,
    /// The species of each sum, in order.
    pub sums: Vec<Vec<usize>>,
    numbers_of_sums: HashMap<Vec<usize>, usize>,
}

impl Graph {
    pub fn add(&mut self, node: Node) -> Id {
        *self.ids.entry(node).or_insert_with(|| {
            self.nodes.push(node);
            self.nodes.len() - 1
        })
    }

    pub fn constant(&mut self, value: f64) -> Id {
        self.add(Node::Constant(value.to_bits()))
    }

    pub fn value(&self, id: Id) -> Option<f64> {
        let Node::Constant(bits) = self.nodes[id] else { return None };
        Some(f64::from_bits(bits))
    }

    pub fn apply(&mut self, operation: Operation, a: Id, b: Id) -> Id {
        match (operation, self.value(a), self.value(b)) {
            (_, Some(a), Some(b)) => self.constant(operation.apply(a, b)),
            (Operation::Multiply, Some(1.0), _) => b,
            (Operation::Multiply | Operation::Divide, _, Some(1.0)) => a,
            _ => self.add(Node::Apply(operation, a, b)),
        }
    }

    pub fn sum_of(&mut self, mut species: Vec<usize>) -> usize {
        species.sort_unstable();
        *self.numbers_of_sums.entry(species).or_insert_with_key(|species| {
            self.sums.push(species.clone());
            self.sums.len() - 1
        })
    }
}
