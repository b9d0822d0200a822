//! A pool of threads that notices a `fork`.

use super::error::{Error, Result};
use super::panics;
use std::mem::ManuallyDrop;

pub struct Threads {
    pool: ManuallyDrop<rayon::ThreadPool>,
    /// The process that started the threads. A forked child has the pool, but none of its threads.
    process: u32,
}

impl Threads {
    pub fn start(threads: usize) -> Result<Self> {
        let quiet = panics::are_quiet();
        let builder = rayon::ThreadPoolBuilder::new().num_threads(threads).start_handler(move |_| {
            panics::set_quiet(quiet);
        });
        let pool = builder.build().map_err(|_| Error::Threads { threads })?;
        Ok(Self { pool: ManuallyDrop::new(pool), process: std::process::id() })
    }

    pub fn pool(&self) -> &rayon::ThreadPool {
        &self.pool
    }

    pub fn are_running(&self) -> bool {
        self.process == std::process::id()
    }
}

impl Drop for Threads {
    fn drop(&mut self) {
        // In a child, stopping the pool could wait for a lock that a lost thread held at the fork.
        if self.are_running() {
            // SAFETY: nothing uses the pool after this.
            unsafe { ManuallyDrop::drop(&mut self.pool) };
        }
    }
}
