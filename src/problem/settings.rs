//! A solver's options together with its tolerances and its stop times.

use super::options::{MIN_BASIS, Options};
use super::stop_times::StopTimes;
use super::tolerances::Tolerances;
use crate::base::Result;
use crate::base::memory::MAX_UNKNOWNS;

/// Options and tolerances that have passed their checks. A refused change changes nothing.
#[derive(Debug)]
pub struct Settings {
    pub(crate) options: Options,
    pub(crate) tolerances: Tolerances,
    pub(crate) stop_times: StopTimes,
    min_basis: usize,
}

impl Settings {
    /// `whole` says whether the `n` unknowns are the whole system, or one rank's slice of it.
    pub(crate) fn new(n: usize, whole: bool) -> Result<Self> {
        let min_basis = if whole { n.min(MIN_BASIS) } else { MIN_BASIS };
        let options = Options::for_size(if whole { n } else { MAX_UNKNOWNS });
        Ok(Self { options, tolerances: Tolerances::new(n, 1e-6, 1e-9)?, stop_times: StopTimes::default(), min_basis })
    }

    /// The current options.
    pub fn options(&self) -> &Options {
        &self.options
    }

    /// Applies `change` to the options if the result is valid.
    pub fn update(&mut self, change: impl FnOnce(&mut Options)) -> Result<()> {
        let mut options = self.options;
        change(&mut options);
        if options != self.options {
            options.check(self.min_basis)?;
            self.options = options;
        }
        Ok(())
    }

    /// Sets the same tolerances for every component. The defaults are 1e-6 and 1e-9.
    pub fn set_tolerances(&mut self, rtol: f64, atol: f64) -> Result<()> {
        self.tolerances.set_uniform(rtol, atol)
    }

    /// Sets the times at which a step must end, because `f` jumps or bends there. They may be in any order, and hold for
    /// all later calls. A call does not return at them.
    pub fn set_stop_times(&mut self, times: &[f64]) -> Result<()> {
        self.stop_times = StopTimes::new(times)?;
        Ok(())
    }

    /// Sets the tolerances of each component.
    pub fn set_tolerance_vectors(&mut self, rtol: &[f64], atol: &[f64]) -> Result<()> {
        self.tolerances.set_vectors(rtol, atol, None)
    }
}
