//! The Jacobian that rok forms itself, from `f` or from products, and what is known of its structure.

use crate::base::memory::{extend, reserve};
use crate::base::{Result, cost};
use crate::linalg::sparse::{Colouring, Jacobian, Layout, Pattern, Rows};
use crate::problem::{Columns, scattered};

const PROBE_VARIANTS: usize = 61;

#[derive(Default)]
pub struct Formed {
    /// The structure that the user has given.
    pub given: Option<Pattern>,
    /// The entries that are thought to be there, if the structure is known.
    pub rows: Option<Rows>,
    /// The offsets `i − j` of the diagonals in which probing has found entries, in order.
    pub offsets: Vec<isize>,
    /// Whether a guess takes the whole of those diagonals. It does once entries have appeared where it had seen zeros.
    pub takes_whole_diagonals: bool,
    pub knowledge: Knowledge,

    /// The matrix, while no step uses it, and its colours unless it is dense.
    pub parked: Option<Jacobian>,
    pub colouring: Option<Colouring>,
    /// The highest limit on the cost of a step at which an analysis has been given up.
    pub given_up_at: f64,
    /// The checks of the structure so far, which vary the vector that they take.
    pub checks: usize,
    scatter: Vec<f64>,
    /// Room for the rows that a check tests.
    pub tested: Vec<usize>,
}

#[derive(Clone, Copy, Default, PartialEq)]
pub enum Knowledge {
    #[default]
    Unprobed,
    /// No check has found anything beyond `rows`.
    Sparse,
    /// A check has.
    Refuted,
    /// Probing found too many diagonals.
    Dense,
}

impl Formed {
    /// Forgets all that has been found out.
    pub fn forget(&mut self) {
        *self = Self { given: self.given.take(), ..Self::default() };
        self.knowledge = match &self.given {
            Some(pattern) if pattern.rows().is_some() => Knowledge::Sparse,
            Some(_) => Knowledge::Dense,
            None => Knowledge::Unprobed,
        };
    }

    pub fn allocate_probes(&mut self, n: usize) -> Result<()> {
        let known = self.scatter.len();
        extend(&mut self.scatter, (known..n + PROBE_VARIANTS).map(scattered))?;
        reserve(&mut self.tested, n + 1)
    }

    /// A number without any pattern for each component. They change with each check.
    pub fn scatter(&self) -> &[f64] {
        &self.scatter[self.checks % PROBE_VARIANTS..]
    }

    /// The entries, as last guessed or else as given.
    pub fn structure(&self) -> Option<&Rows> {
        self.rows.as_ref().or(self.given.as_ref().and_then(Pattern::rows))
    }

    pub fn columns(&self) -> Columns<'_> {
        self.colouring.as_ref().map_or(Columns::Dense, Columns::Coloured)
    }

    /// The pattern to analyse.
    pub fn pattern(&self, n: usize) -> Result<Pattern> {
        match self.structure().filter(|_| self.knowledge == Knowledge::Sparse) {
            Some(rows) => Pattern::of_rows(rows.copied()?),
            None => Pattern::dense(n, Layout::ColumnMajor),
        }
    }
}

/// The cost of a step without its LU, if the Jacobian is formed from this many groups of columns.
pub fn cost_beside_lu(pattern: &Pattern, groups: usize, has_products: bool) -> f64 {
    cost::exact_step(pattern.n, pattern.entries(), if has_products { groups } else { 2 * groups })
}
