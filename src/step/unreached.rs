//! Keeps the zeros of a solve exact.
//!
//! A species that is absent stays so, even where a trace of it would multiply. An LU that exchanges rows would give it that trace,
//! from the rounding of the others. But the solution of `(I − hγJ)x = b` is zero on any set of components where `b` is zero, and whose
//! rows of `J` have no entry outside the set. Those components are *unreached*.

use crate::base::Result;
use crate::base::memory::grow;
use crate::linalg::sparse::Jacobian;

#[derive(Default)]
pub struct Unreached {
    marks: Vec<bool>,
}

impl Unreached {
    pub fn allocate(&mut self, n: usize) -> Result<()> {
        grow(&mut self.marks, n)
    }

    /// Finds the largest such set for the right-hand side `b`. Returns whether it has any member.
    pub fn find(&mut self, jacobian: &Jacobian, b: &[f64]) -> bool {
        let n = jacobian.pattern.n;
        let marks = &mut self.marks[..n];
        for (mark, &b) in marks.iter_mut().zip(b) {
            *mark = b == 0.0;
        }
        while marks.contains(&true) {
            let mut has_shrunk = false;
            // Going up and then down follows a chain in either direction at once.
            for i in (0..n).chain((0..n).rev()) {
                if marks[i] && jacobian.row_has_entry_in(i, |j| !marks[j]) {
                    marks[i] = false;
                    has_shrunk = true;
                }
            }
            if !has_shrunk {
                return true;
            }
        }
        false
    }

    /// Sets the components that were found to zero.
    pub fn clear_in(&self, x: &mut [f64]) {
        for (x, &is_unreached) in x.iter_mut().zip(&self.marks) {
            if is_unreached {
                *x = 0.0;
            }
        }
    }
}
