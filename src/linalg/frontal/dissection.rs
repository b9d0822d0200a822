//! George's nested dissection: a level of a breadth-first search cuts the graph in two, and is eliminated last.

use crate::base::Result;
use crate::base::memory::{collect, push};
use crate::linalg::sparse::Rows;
use std::ops::Range;

/// A part of up to this size is not cut further.
const LEAF: usize = 10;

/// Unknowns that are eliminated together.
pub struct Separator {
    /// Their steps in the order of elimination.
    pub steps: Range<usize>,
    /// The first step of the part that they cut.
    pub first_below: usize,
}

pub struct Dissection {
    /// The unknown that each step eliminates, and the step that eliminates each unknown.
    pub order: Vec<u32>,
    pub rank: Vec<u32>,
    /// In the order of elimination.
    pub separators: Vec<Separator>,
    /// The step at which each level of the last search ends.
    levels: Vec<usize>,
}

impl Dissection {
    /// `graph` is symmetric. `admit` gets the size of each separator as it is found, and may end the work.
    pub fn new(graph: &Rows, mut admit: impl FnMut(usize) -> Result<()>) -> Result<Self> {
        let n = graph.size();
        let identity = || collect(0..n as u32);
        let mut this = Self { order: identity()?, rank: identity()?, separators: Vec::new(), levels: Vec::new() };
        let mut parts = Vec::new();
        push(&mut parts, 0..n)?;
        while let Some(mut part) = parts.pop() {
            let connected_end = this.search(graph, part.clone())?;
            if connected_end < part.end {
                push(&mut parts, connected_end..part.end)?;
                part.end = connected_end;
            }
            let mut steps = part.clone();
            if let Some([first, second]) = this.cut(graph, part.clone())? {
                steps.start = second.end;
                push(&mut parts, first)?;
                push(&mut parts, second)?;
            }
            admit(steps.len())?;
            push(&mut this.separators, Separator { steps, first_below: part.start })?;
        }
        this.separators.sort_unstable_by_key(|separator| separator.steps.start);
        Ok(this)
    }

    fn exchange(&mut self, a: usize, b: usize) {
        self.order.swap(a, b);
        self.rank[self.order[a] as usize] = a as u32;
        self.rank[self.order[b] as usize] = b as u32;
    }

    /// Sorts a part by the distance from its first unknown. Returns the end of those that can be reached.
    fn search(&mut self, graph: &Rows, part: Range<usize>) -> Result<usize> {
        self.levels.clear();
        let mut level = part.start..part.start + 1;
        while !level.is_empty() {
            push(&mut self.levels, level.end)?;
            let mut end = level.end;
            for step in level.clone() {
                for &neighbour in graph.row(self.order[step] as usize) {
                    let rank = self.rank[neighbour as usize] as usize;
                    if (end..part.end).contains(&rank) {
                        self.exchange(end, rank);
                        end += 1;
                    }
                }
            }
            level = level.end..end;
        }
        Ok(level.end)
    }

    /// Moves a separator to the end of a connected part that has just been searched, and returns the two sides.
    fn cut(&mut self, graph: &Rows, part: Range<usize>) -> Result<Option<[Range<usize>; 2]>> {
        if part.len() <= LEAF {
            return Ok(None);
        }
        // A search from the far end has many narrow levels.
        self.exchange(part.start, part.end - 1);
        self.search(graph, part.clone())?;
        let ratio =
            |level: &Range<usize>| level.len() as f64 / ((level.start - part.start) * (part.end - level.end)) as f64;
        let inner_levels = self.levels.windows(2).map(|ends| ends[0]..ends[1]).filter(|level| level.end < part.end);
        let Some(mut level) = inner_levels.min_by(|a, b| ratio(a).total_cmp(&ratio(b))) else { return Ok(None) };

        // An unknown with no neighbour beyond the level separates nothing.
        for step in level.clone() {
            let is_beyond =
                |&neighbour: &u32| (level.end..part.end).contains(&(self.rank[neighbour as usize] as usize));
            if !graph.row(self.order[step] as usize).iter().any(is_beyond) {
                self.exchange(level.start, step);
                level.start += 1;
            }
        }
        self.order[level.start..part.end].rotate_left(level.len());
        for step in level.start..part.end {
            self.rank[self.order[step] as usize] = step as u32;
        }
        Ok(Some([part.start..level.start, level.start..part.end - level.len()]))
    }
}
