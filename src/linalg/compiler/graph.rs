//! What a kernel computes: sums of products of earlier values, each with a home in an array.

use crate::base::memory::{extend, grow, push};
use crate::base::{Error, Result};
use std::collections::HashMap;
use std::ops::Range;

/// The most multiplications in a kernel that is compiled. Its code then takes about 20 MB.
pub const MOST_OPERATIONS: usize = 1 << 21;

/// The arrays that a kernel gets. One more, which comes with its code, holds the constants.
pub const ARRAYS: usize = 3;
pub const CONSTANTS: u8 = ARRAYS as u8;

/// An element of an array: one double, or one for each lane.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Place {
    pub array: u8,
    pub index: u32,
}

/// The number of a node.
pub type Value = u32;

/// `±left`, or `±left·right`.
#[derive(Clone, Copy, Debug)]
pub struct Term {
    pub negative: bool,
    pub left: Value,
    pub right: Option<Value>,
}

impl Term {
    pub fn plain(value: Value) -> Self {
        Self { negative: false, left: value, right: None }
    }

    pub fn product(left: Value, right: Value) -> Self {
        Self { negative: false, left, right: Some(right) }
    }

    pub fn negated_if(self, condition: bool) -> Self {
        Self { negative: self.negative != condition, ..self }
    }
}

/// What becomes of a sum.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Finish {
    Keep,
    Scale(Value),
    Invert,
}

#[derive(Clone, Debug)]
pub struct Node {
    /// Where it waits while it is in no register. If it takes the place of a value, that must be its first term.
    pub home: Place,
    /// An input has none.
    pub terms: Range<u32>,
    pub finish: Finish,
    /// Whether its home must hold it in the end.
    pub is_result: bool,
}

#[derive(Default)]
pub struct Graph {
    pub nodes: Vec<Node>,
    pub terms: Vec<Term>,
    pub constants: Vec<f64>,
    /// The nodes of each block in their order, and where each block ends.
    pub order: Vec<Value>,
    pub block_ends: Vec<usize>,
    /// The value that each place holds so far.
    latest: [Vec<Option<Value>>; ARRAYS],
    known_constants: HashMap<u64, Value>,
}

impl Graph {
    /// The value at a place: an input, unless a sum has been put there.
    pub fn read(&mut self, place: Place) -> Result<Value> {
        match self.latest[place.array as usize].get(place.index as usize) {
            Some(&Some(value)) => Ok(value),
            _ => self.add_node(Node { home: place, terms: 0..0, finish: Finish::Keep, is_result: false }),
        }
    }

    pub fn constant(&mut self, number: f64) -> Result<Value> {
        if let Some(&value) = self.known_constants.get(&number.to_bits()) {
            return Ok(value);
        }
        let home = Place { array: CONSTANTS, index: self.constants.len() as u32 };
        push(&mut self.constants, number)?;
        let value = self.add_node(Node { home, terms: 0..0, finish: Finish::Keep, is_result: false })?;
        self.known_constants.try_reserve(1).map_err(|_| Error::Memory { bytes: 32 * self.constants.len() })?;
        self.known_constants.insert(number.to_bits(), value);
        Ok(value)
    }

    /// The term `amount·value`, which needs no multiplication if the amount is ±1.
    pub fn multiple(&mut self, amount: f64, value: Value) -> Result<Term> {
        let right = if amount.abs() == 1.0 { None } else { Some(self.constant(amount.abs())?) };
        Ok(Term { negative: amount < 0.0, left: value, right })
    }

    /// Puts a sum at a place. One that is in no block is computed when it is first needed.
    pub fn sum(&mut self, home: Place, terms: &[Term], finish: Finish, is_result: bool) -> Result<Value> {
        let first = self.terms.len() as u32;
        extend(&mut self.terms, terms.iter().copied())?;
        if terms.is_empty() {
            let zero = Term::plain(self.constant(0.0)?);
            push(&mut self.terms, zero)?;
        }
        self.add_node(Node { home, terms: first..self.terms.len() as u32, finish, is_result })
    }

    /// Sums that are worked on together: each is finished in turn, and then added to the later ones that use it.
    pub fn block(&mut self, values: impl IntoIterator<Item = Value>) -> Result<()> {
        extend(&mut self.order, values)?;
        push(&mut self.block_ends, self.order.len())
    }

    /// The elements that each array must have.
    pub fn extents(&self) -> [usize; ARRAYS] {
        self.latest.each_ref().map(Vec::len)
    }

    fn add_node(&mut self, node: Node) -> Result<Value> {
        let value = self.nodes.len() as Value;
        let home = node.home;
        push(&mut self.nodes, node)?;
        if let Some(latest) = self.latest.get_mut(home.array as usize) {
            grow(latest, home.index as usize + 1)?;
            latest[home.index as usize] = Some(value);
        }
        Ok(value)
    }
}
