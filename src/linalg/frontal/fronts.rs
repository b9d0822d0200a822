//! The symbolic part of the multifrontal LU: which unknowns each front has, and where its entries come from.

use super::dissection::Dissection;
use crate::base::memory::{MAX_LANES, extend, filled, push};
use crate::base::{Result, check_size, cost};
use crate::linalg::sparse::Rows;
use std::ops::Range;

/// A dense matrix that holds the rows and columns of one separator, and of its border: the later unknowns that meet it.
pub struct Front {
    pub pivots: usize,
    /// In `Fronts::unknowns`. The pivots come first.
    pub members: Range<usize>,
    /// How many earlier fronts leave it their Schur complements. They are the last that no other front has taken.
    pub children: usize,
    /// In `Fronts::entries`.
    pub entries: Range<usize>,
}

impl Front {
    pub fn size(&self) -> usize {
        self.members.len()
    }

    pub fn border(&self) -> Range<usize> {
        self.members.start + self.pivots..self.members.end
    }

    /// The padded length of a column, and of its part in the pivot rows.
    pub fn heights(&self) -> (usize, usize) {
        (self.size().next_multiple_of(MAX_LANES), self.pivots.next_multiple_of(MAX_LANES))
    }

    /// The values that it keeps: its pivot columns, and the pivot rows of the others.
    pub fn stored(&self) -> usize {
        let (height, pivot_height) = self.heights();
        self.pivots * height + self.border().len() * pivot_height
    }
}

#[derive(Default)]
pub struct Fronts {
    pub list: Vec<Front>,
    pub unknowns: Vec<u32>,
    /// For each of those that is in a border, its row in the front that takes that border.
    pub rows_in_parent: Vec<u32>,
    /// The index of a value of the Jacobian, and its place in a front.
    pub entries: Vec<(u32, u32)>,
    /// The most values that Schur complements take at one time.
    pub stack: usize,
    /// That of a factorisation and the solves of a step.
    pub cost: f64,
}

impl Fronts {
    /// Entry `k` of `rows` has the value with the index `sources[k]`. Gives up once the cost is known to exceed `limit`.
    pub fn analyse(rows: &Rows, sources: &[u32], limit: f64) -> Result<Self> {
        let admit = |cost: f64| check_size("the work of the sparse LU", cost as usize, 0, limit as usize);
        let graph = rows.symmetrised()?;
        let mut at_least = 0.0;
        let dissection = Dissection::new(&graph, |pivots| {
            at_least += cost::front(pivots, pivots);
            admit(at_least)
        })?;

        let mut this = Self::default();
        let mut row_of = filled(rows.size(), u32::MAX)?;
        // The fronts whose Schur complements wait for a parent, each with its first step.
        let mut waiting: Vec<(usize, usize)> = Vec::new();
        let mut stacked = 0;
        for separator in &dissection.separators {
            let start = this.unknowns.len();
            let pivots = &dissection.order[separator.steps.clone()];
            let rank = |unknown: u32| dissection.rank[unknown as usize] as usize;
            let first_child = waiting.partition_point(|&(_, step)| step < separator.first_below);

            // The border has the later neighbours of the pivots, and the later part of the children's borders.
            extend(&mut this.unknowns, pivots.iter().copied())?;
            let mut meet = |unknowns: &mut Vec<u32>, unknown: u32| {
                let is_new = rank(unknown) >= separator.steps.end
                    && std::mem::replace(&mut row_of[unknown as usize], 0) == u32::MAX;
                if is_new { push(unknowns, unknown) } else { Ok(()) }
            };
            for &neighbour in pivots.iter().flat_map(|&pivot| graph.row(pivot as usize)) {
                meet(&mut this.unknowns, neighbour)?;
            }
            for k in waiting[first_child..].iter().flat_map(|&(child, _)| this.list[child].border()) {
                let unknown = this.unknowns[k];
                meet(&mut this.unknowns, unknown)?;
            }
            this.unknowns[start + pivots.len()..].sort_unstable_by_key(|&unknown| rank(unknown));
            let members = start..this.unknowns.len();
            let mut front =
                Front { pivots: pivots.len(), members, children: waiting.len() - first_child, entries: 0..0 };
            this.cost += cost::front(front.pivots, front.size());
            admit(this.cost)?;
            check_size("the size of a front of the sparse LU", front.size(), 0, usize::from(u16::MAX) - MAX_LANES)?;

            let members = &this.unknowns[start..];
            for (row, &unknown) in members.iter().enumerate() {
                row_of[unknown as usize] = row as u32;
            }
            extend(&mut this.rows_in_parent, members.iter().map(|_| 0))?;
            for (child, _) in waiting.drain(first_child..) {
                let border = this.list[child].border();
                stacked -= border.len().pow(2);
                border.for_each(|k| this.rows_in_parent[k] = row_of[this.unknowns[k] as usize]);
            }

            // An entry belongs to the front that eliminates its row or its column first.
            front.entries.start = this.entries.len();
            for &i in members {
                for (&j, &source) in rows.row(i as usize).iter().zip(&sources[rows.range(i as usize)]) {
                    if separator.steps.contains(&rank(i).min(rank(j))) {
                        let place = row_of[j as usize] * front.heights().0 as u32 + row_of[i as usize];
                        push(&mut this.entries, (source, place))?;
                    }
                }
            }
            front.entries.end = this.entries.len();
            members.iter().for_each(|&unknown| row_of[unknown as usize] = u32::MAX);

            if !front.border().is_empty() {
                push(&mut waiting, (this.list.len(), separator.steps.start))?;
                stacked += front.border().len().pow(2);
                this.stack = this.stack.max(stacked);
            }
            push(&mut this.list, front)?;
        }
        this.cost += cost::factors_in_memory(this.list.iter().map(Front::stored).sum());
        admit(this.cost)?;
        Ok(this)
    }
}
