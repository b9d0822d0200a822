//! Counters for all work.

use std::ops::{Index, IndexMut};

/// A counter. Each runs from the creation of its solver, or from the last reset.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Stat {
    /// Accepted steps.
    Steps,
    /// Steps that were tried and not accepted, for any reason.
    RejectedSteps,
    /// Evaluations of `f`, those in difference quotients included.
    RhsEvals,
    /// Jacobian-vector products, however they were formed.
    JvpEvals,
    /// Calls of the set-up callback.
    SetupCalls,
    /// Evaluations of `∂f/∂t`, by callback or by difference quotient.
    DfdtEvals,
    /// Evaluations of the Jacobian matrix.
    JacobianEvals,
    /// LU factorisations of the full stage matrix.
    Factorizations,
    /// Solves with those factors.
    Solves,
    /// Factorisations that met a bad pivot.
    BadPivots,
    /// Accepted steps on the Krylov path.
    KrylovSteps,
    /// The basis size of the last accepted Krylov step, extension included.
    BasisLast,
    /// The largest such size.
    BasisMax,
    /// The sum of those sizes. Divide by [`Stat::KrylovSteps`] for the mean.
    BasisTotal,
    /// Vectors added in later stages, in accepted steps.
    ExtensionVectors,
    /// Steps that were shortened or rejected because the basis was too small for them.
    BasisLimitedSteps,
    /// Calls that left a stalled Krylov path and finished on the exact path.
    Fallbacks,
    /// Calls of the sum-reduction callback.
    Reductions,
    /// Steps that were taken only to find a state within a step. [`Stat::Steps`] does not count them.
    OutputSteps,
    /// Evaluations of the event functions.
    EventEvals,
    /// Solves that checked a step from its end, or corrected species that overshot zero. [`Stat::Solves`] does not
    /// count them.
    CheckSolves,
    /// Those of the factorisations that ran as machine code. The interpreter ran the other sparse ones.
    CompiledFactorizations,
    /// Set-ups of the preconditioner.
    PreconditionerSetups,
    /// Solves with it.
    PreconditionerSolves,
}

const COUNT: usize = Stat::PreconditionerSolves as usize + 1;

/// The value of every [`Stat`]: index it with one.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Stats([u64; COUNT]);

impl Stats {
    /// The counter with this discriminant.
    pub(crate) fn get(&self, index: usize) -> Option<u64> {
        self.0.get(index).copied()
    }

    /// Adds the work of a batch, all of whose counters are sums.
    pub(crate) fn add(&mut self, other: &Self) {
        self.0.iter_mut().zip(other.0).for_each(|(total, count)| *total += count);
    }
}

impl Index<Stat> for Stats {
    type Output = u64;

    fn index(&self, stat: Stat) -> &u64 {
        &self.0[stat as usize]
    }
}

impl IndexMut<Stat> for Stats {
    fn index_mut(&mut self, stat: Stat) -> &mut u64 {
        &mut self.0[stat as usize]
    }
}
