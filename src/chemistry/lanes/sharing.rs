//! The sharing of cells among threads, and the count of those that failed.

use crate::base::{Error, FloatMode, Kernels, MaskedTraps, Stats};
use rayon::prelude::*;
use std::sync::{Mutex, PoisonError};

/// Cells that a thread takes at a time: enough that threads seldom write to the same cache line.
pub(crate) const CHUNK: usize = 16;

/// The outcome of one thread's share of a call.
#[derive(Default)]
pub struct Tally {
    pub stats: Stats,
    pub failed: usize,
    /// The lowest cell that failed, and why.
    pub first_failure: Option<(usize, Error)>,
}

impl Tally {
    /// The failures of all threads together.
    pub fn of_failures<'a>(tallies: impl Iterator<Item = &'a Self>) -> Self {
        let mut total = Self::default();
        for tally in tallies {
            total.failed += tally.failed;
            total.first_failure =
                total.first_failure.into_iter().chain(tally.first_failure).min_by_key(|failure| failure.0);
        }
        total
    }

    pub fn count_failure(&mut self, cell: usize, error: Error) {
        self.failed += 1;
        if self.first_failure.is_none_or(|(first, _)| cell < first) {
            self.first_failure = Some((cell, error));
        }
    }
}

/// Lets each worker take chunks of jobs until none is left, on the threads of `kernels` if there are enough `cells`.
pub(crate) fn share<W: Send, C: Iterator>(
    kernels: &Kernels,
    workers: &mut [W],
    cells: usize,
    chunks: impl Iterator<Item = C> + Send,
    work: impl Fn(&mut W, &mut dyn Iterator<Item = C::Item>) + Sync,
) {
    let chunks = Mutex::new(chunks);
    let callers_mode = FloatMode::current();
    let work = |worker: &mut W| {
        let _traps = MaskedTraps::like(callers_mode);
        work(
            worker,
            &mut std::iter::from_fn(|| chunks.lock().unwrap_or_else(PoisonError::into_inner).next()).flatten(),
        );
    };
    match kernels.pool().filter(|_| cells > CHUNK) {
        Some(pool) => pool.install(|| workers.par_iter_mut().for_each(work)),
        None => work(&mut workers[0]),
    }
}
