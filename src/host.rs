//! The solver's side of a [`System`]: it counts the calls, and makes all ranks agree on their outcome.

use crate::error::{Interruption, first_non_finite};
use crate::kernels::memory::unpadded;
use crate::{Error, Failure, Outcome, Stat, Stats, System};

/// Slots at the end of every reduction that count the ranks that must retry, stop or leave a monitor.
pub const FLAGS: usize = 3;

pub struct Host<'a> {
    system: &'a mut dyn System,
    pub stats: &'a mut Stats,
    /// The unknowns on this rank.
    pub n: usize,
    /// The start of the step, for messages.
    pub t: f64,
    distributed: bool,
    /// An interruption that the other ranks do not know of yet. Until the next reduction tells them, this
    /// rank must make the same calls as they do, because the callbacks communicate too.
    unshared: Option<Interruption>,
}

impl<'a> Host<'a> {
    pub fn new(system: &'a mut dyn System, stats: &'a mut Stats, n: usize, t: f64, distributed: bool) -> Self {
        Self { system, stats, n, t, distributed, unshared: None }
    }

    /// Reports an interruption that only this rank may have seen: now, or with the next reduction.
    pub fn raise(&mut self, interruption: Interruption) -> Result<(), Interruption> {
        if !self.distributed {
            return Err(interruption);
        }
        if !matches!(
            (self.unshared, interruption),
            (Some(Interruption::Fatal(_)), _) | (Some(_), Interruption::Retry(_))
        ) {
            self.unshared = Some(interruption);
        }
        Ok(())
    }

    /// Succeeds only if `local` is a success on every rank, and no interruption is pending on any.
    pub fn agree(&mut self, local: crate::Result<()>) -> Result<(), Interruption> {
        local.or_else(|error| self.raise(error.into()))?;
        self.sum([]).map(drop)
    }

    /// Sums over the ranks. The last [`FLAGS`] slots of `buffer` are scratch.
    #[inline]
    pub fn sum_in_place(&mut self, buffer: &mut [f64]) -> Result<(), Interruption> {
        if self.distributed { self.reduce(buffer) } else { Ok(()) }
    }

    #[inline]
    pub fn sum<const K: usize>(&mut self, values: [f64; K]) -> Result<[f64; K], Interruption> {
        let mut buffer = [0.0; 8];
        buffer[..K].copy_from_slice(&values);
        self.sum_in_place(&mut buffer[..K + FLAGS])?;
        Ok(std::array::from_fn(|k| buffer[k]))
    }

    fn reduce(&mut self, buffer: &mut [f64]) -> Result<(), Interruption> {
        let (own, t, flags) = (self.unshared.take(), self.t, buffer.len() - FLAGS);
        buffer[flags..].copy_from_slice(&match own {
            None => [0.0, 0.0, 0.0],
            Some(Interruption::Retry(_)) => [1.0, 0.0, 0.0],
            Some(Interruption::Fatal(Error::Stopped { .. })) => [0.0, 0.0, 1.0],
            Some(Interruption::Fatal(_)) => [0.0, 1.0, 0.0],
        });
        self.stats[Stat::Reductions] += 1;
        if self.system.sum_over_ranks(buffer) != Some(Ok(())) {
            return Err(Error::Callback { callback: "reduction", t }.into());
        }
        let error = own.map_or(Error::OtherRank { t }, Interruption::error);
        match buffer[flags..] {
            [0.0, 0.0, 0.0] => Ok(()),
            [_, 0.0, 0.0] => Err(Interruption::Retry(error)),
            [_, 0.0, _] => Err(Error::Stopped { t }.into()),
            _ => Err(error.into()),
        }
    }

    #[inline]
    fn judge(&mut self, outcome: Outcome, callback: &'static str, t: f64) -> Result<(), Interruption> {
        match outcome {
            Ok(()) => Ok(()),
            Err(Failure::Retry) => self.raise(Interruption::Retry(Error::Callback { callback, t })),
            Err(Failure::Stop) => self.raise(Interruption::Fatal(Error::Callback { callback, t })),
        }
    }

    /// Returns whether the optional callback was there.
    fn judge_optional(
        &mut self,
        outcome: Option<Outcome>,
        callback: &'static str,
        t: f64,
    ) -> Result<bool, Interruption> {
        outcome.map_or(Ok(false), |outcome| self.judge(outcome, callback, t).map(|()| true))
    }

    #[inline]
    pub fn rhs(&mut self, t: f64, y: &[f64], dydt: &mut [f64]) -> Result<(), Interruption> {
        self.stats[Stat::RhsEvals] += 1;
        let outcome = self.system.rhs(t, &y[..self.n], unpadded(dydt, self.n));
        self.judge(outcome, "right-hand side", t)
    }

    pub fn setup(&mut self, t: f64, y: &[f64]) -> Result<(), Interruption> {
        let outcome = self.system.setup(t, &y[..self.n]);
        self.stats[Stat::SetupCalls] += u64::from(outcome.is_some());
        self.judge_optional(outcome, "set-up", t).map(drop)
    }

    pub fn jvp(&mut self, t: f64, y: &[f64], v: &[f64], jv: &mut [f64]) -> Result<bool, Interruption> {
        let outcome = self.system.jvp(t, &y[..self.n], &v[..self.n], unpadded(jv, self.n));
        self.judge_optional(outcome, "Jacobian-vector", t)
    }

    pub fn dfdt(&mut self, t: f64, y: &[f64], dfdt: &mut [f64]) -> Result<bool, Interruption> {
        let outcome = self.system.dfdt(t, &y[..self.n], unpadded(dfdt, self.n));
        self.judge_optional(outcome, "time-derivative", t)
    }

    pub fn jacobian(&mut self, t: f64, y: &[f64], values: &mut [f64]) -> Result<(), Interruption> {
        self.stats[Stat::JacobianEvals] += 1;
        match self.system.jacobian(t, &y[..self.n], values) {
            Some(outcome) => self.judge(outcome, "Jacobian", t),
            None => Err(Error::Callback { callback: "missing Jacobian", t }.into()),
        }
    }

    pub fn monitor(&mut self, t: f64, y: &[f64]) -> Result<(), Interruption> {
        let stop = self.system.monitor(t, &y[..self.n]).is_break();
        self.agree(if stop { Err(Error::Stopped { t }) } else { Ok(()) })
    }

    /// The interruption for `values`, which are not finite on some rank.
    pub fn non_finite(&self, source_name: &'static str, values: &[f64]) -> Interruption {
        let t = self.t;
        Interruption::Retry(match first_non_finite(&values[..self.n]) {
            Some(component) => Error::NonFinite { source_name, component, t },
            None if self.distributed => Error::OtherRank { t },
            None => {
                // Only the norm overflowed.
                let component = (0..self.n).max_by(|&i, &j| values[i].abs().total_cmp(&values[j].abs())).unwrap_or(0);
                Error::NonFinite { source_name, component, t }
            }
        })
    }
}
