//! A [`System`] as the solver calls it: each call is counted, its outcome is checked, and all ranks agree on that
//! outcome.

use super::clipping::Clipping;
use super::domain::{ABOVE_ZERO, Domain};
use super::hooks::StepHooks;
use super::open_interval::OpenInterval;
use super::options::Options;
use super::passive::first_non_finite_component;
use super::state::Point;
use super::system::{Failure, Linearisation, Outcome, System};
use super::tolerances::Tolerances;
use crate::base::memory::unpadded;
use crate::base::{Error, Interruption, Result, Stat, Stats};
use crate::method::Tableau;

/// Every reduction has three more slots. They count the ranks that must retry, that must stop, and whose monitor has
/// stopped.
pub const FLAGS: usize = 3;

pub struct CheckedSystem<'a> {
    system: &'a mut dyn System,
    pub stats: &'a mut Stats,
    /// The unknowns on this rank.
    pub n: usize,
    /// The start of the step, for messages.
    pub t: f64,
    pub domain: &'a mut Domain,
    /// For each component, whether no other depends on it. It is empty if that is not known.
    pub passive: &'a [bool],
    pub tolerances: &'a Tolerances,
    pub interval: OpenInterval,
    has_hooks: bool,
    distributed: bool,
    /// An interruption that the other ranks do not know of yet. Until the next reduction tells them, this rank must
    /// make the same calls as they do, because the callbacks communicate too.
    pending: Option<Interruption>,
}

impl<'a> CheckedSystem<'a> {
    pub fn new(
        system: &'a mut dyn System,
        stats: &'a mut Stats,
        domain: &'a mut Domain,
        tolerances: &'a Tolerances,
        n: usize,
        distributed: bool,
    ) -> Self {
        let interval = OpenInterval::default();
        let has_hooks = false;
        Self {
            system,
            stats,
            n,
            t: 0.0,
            domain,
            passive: &[],
            tolerances,
            interval,
            has_hooks,
            distributed,
            pending: None,
        }
    }

    #[inline]
    fn inside(&self, t: f64) -> f64 {
        self.interval.inside(t)
    }

    /// Tells the hooks of the system, if it has any, that a run begins, and notes whether they take part in its steps.
    pub fn begin_hooks(&mut self, options: &Options, tableau: &'static Tableau, resumes: bool) -> Result<()> {
        self.has_hooks = match self.system.chemistry() {
            Some(chemistry) => chemistry.0.begin(options, tableau, resumes)?,
            None if options.needs_chemistry() => {
                let reason = "needs the cell of a network as its system, or one that passes on `System::chemistry`";
                return Err(Error::Incompatible { method: options.method, reason });
            }
            None => false,
        };
        Ok(())
    }

    #[inline]
    pub fn hooks(&mut self) -> Option<&mut dyn StepHooks> {
        if self.has_hooks { self.system.chemistry().map(|chemistry| chemistry.0) } else { None }
    }

    pub fn clip(&mut self, y: &mut [f64]) {
        let chemistry = self.system.chemistry();
        let is_held = chemistry.as_ref().map_or(&[][..], |chemistry| chemistry.0.is_held());
        Clipping { is_held, width: 1 }.apply(y);
    }

    pub fn moves_held(&mut self) -> bool {
        self.hooks().is_some_and(|hooks| hooks.moves_held())
    }

    /// Completes a state that is for the caller, if its held species follow the time.
    pub fn write_held(&mut self, t: f64, y: &mut [f64]) -> Result<()> {
        let time = self.inside(t);
        let hooks = self.hooks().filter(|hooks| hooks.moves_held());
        hooks.map_or(Ok(()), |hooks| hooks.write_held(time, y)).map_err(Interruption::error)
    }

    pub fn after_step(&mut self, t: f64, y: &mut [f64]) -> Result<()> {
        let time = self.inside(t);
        let outcome = self.system.rok_after_step(time, unpadded(y, self.n));
        self.check(outcome, "rate", t).map_err(Interruption::error)
    }

    pub fn has_rate_callback(&mut self) -> bool {
        self.hooks().is_some_and(|hooks| hooks.rates_len().is_some())
    }

    /// Calls a network's rate callback, without evaluating `f`.
    pub fn update_rates(&mut self, t: f64, y: &[f64]) -> Result<(), Interruption> {
        let time = self.inside(t);
        let y = self.domain.legal(&y[..self.n], self.tolerances, 0.0);
        self.system.chemistry().map_or(Ok(()), |chemistry| chemistry.0.update_rates(time, y))
    }

    pub fn is_distributed(&self) -> bool {
        self.distributed
    }

    /// Reports an interruption that only this rank may have seen: now, or with the next reduction.
    pub fn raise(&mut self, interruption: Interruption) -> Result<(), Interruption> {
        if !self.distributed {
            return Err(interruption);
        }
        if !matches!(
            (self.pending, interruption),
            (Some(Interruption::Fatal(_)), _) | (Some(_), Interruption::Retry(_))
        ) {
            self.pending = Some(interruption);
        }
        Ok(())
    }

    /// Succeeds only if `local` is a success on every rank, and no interruption is pending on any.
    pub fn agree(&mut self, local: Result<()>) -> Result<(), Interruption> {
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
        let mut buffer = [0.0; 8 + FLAGS];
        buffer[..K].copy_from_slice(&values);
        self.sum_in_place(&mut buffer[..K + FLAGS])?;
        Ok(std::array::from_fn(|k| buffer[k]))
    }

    /// The largest of each value over the ranks, or a bound on it. Ranks can only add, so they take the 2-norm.
    pub fn bound_on_largest<const K: usize>(&mut self, values: [f64; K]) -> Result<[f64; K], Interruption> {
        if self.distributed { Ok(self.sum(values.map(|value| value * value))?.map(f64::sqrt)) } else { Ok(values) }
    }

    fn reduce(&mut self, buffer: &mut [f64]) -> Result<(), Interruption> {
        let own = self.pending.take();
        let t = self.t;
        let flags = buffer.len() - FLAGS;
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
    fn check(&mut self, outcome: Outcome, callback: &'static str, t: f64) -> Result<(), Interruption> {
        let Err(failure) = outcome else { return Ok(()) };
        let error = self.hooks().and_then(|hooks| hooks.take_fault()).unwrap_or(Error::Callback { callback, t });
        self.raise(if failure == Failure::Retry { Interruption::Retry(error) } else { Interruption::Fatal(error) })
    }

    /// Returns whether the optional callback was there.
    fn check_optional(
        &mut self,
        outcome: Option<Outcome>,
        callback: &'static str,
        t: f64,
    ) -> Result<bool, Interruption> {
        outcome.map_or(Ok(false), |outcome| self.check(outcome, callback, t).map(|()| true))
    }

    #[inline(always)]
    pub fn rhs(&mut self, t: f64, y: &[f64], dydt: &mut [f64]) -> Result<(), Interruption> {
        self.stats[Stat::RhsEvals] += 1;
        let time = self.inside(t);
        let y = self.domain.legal(&y[..self.n], self.tolerances, 0.0);
        let outcome = self.system.rhs(time, y, unpadded(dydt, self.n));
        self.check(outcome, "right-hand side", t)
    }

    pub fn setup(&mut self, t: f64, y: &[f64]) -> Result<(), Interruption> {
        let time = self.inside(t);
        let y = self.domain.legal(&y[..self.n], self.tolerances, ABOVE_ZERO);
        let outcome = self.system.setup(time, y);
        self.stats[Stat::SetupCalls] += u64::from(outcome.is_some());
        self.check_optional(outcome, "set-up", t).map(drop)
    }

    pub fn jvp(&mut self, t: f64, y: &[f64], v: &[f64], jv: &mut [f64]) -> Result<bool, Interruption> {
        let time = self.inside(t);
        let y = self.domain.legal(&y[..self.n], self.tolerances, ABOVE_ZERO);
        let outcome = self.system.jvp(time, y, &v[..self.n], unpadded(jv, self.n));
        self.check_optional(outcome, "Jacobian-vector", t)
    }

    pub fn dfdt(&mut self, t: f64, y: &[f64], dfdt: &mut [f64]) -> Result<bool, Interruption> {
        let time = self.inside(t);
        let y = self.domain.legal(&y[..self.n], self.tolerances, 0.0);
        let outcome = self.system.dfdt(time, y, unpadded(dfdt, self.n));
        self.check_optional(outcome, "time-derivative", t)
    }

    pub fn jacobian(&mut self, t: f64, y: &[f64], values: &mut [f64]) -> Result<(), Interruption> {
        let time = self.inside(t);
        let y = self.domain.legal(&y[..self.n], self.tolerances, ABOVE_ZERO);
        match self.system.jacobian(time, y, values) {
            Some(outcome) => self.check(outcome, "Jacobian", t),
            None => Err(Error::Callback { callback: "missing Jacobian", t }.into()),
        }
    }

    pub fn loss_rates(&mut self, loss: &mut [f64]) {
        self.system.rok_loss_rates(unpadded(loss, self.n));
    }

    /// Calls `f` with the arguments that a set-up is about to get. CVODE promises that, so users save data in `f`.
    pub fn rhs_before_set_up(&mut self, point: &Point, workspace: &mut [f64]) -> Result<(), Interruption> {
        self.stats[Stat::RhsEvals] += 1;
        let t = self.inside(point.t);
        let y = self.domain.legal(&point.y[..self.n], self.tolerances, ABOVE_ZERO);
        let outcome = self.system.rhs(t, y, unpadded(workspace, self.n));
        self.check(outcome, "right-hand side", point.t)
    }

    /// Returns whether the Jacobian was evaluated anew. A preconditioner with no set-up counts as always new.
    pub fn set_up_preconditioner(
        &mut self,
        point: &Point,
        h_gamma: f64,
        may_keep_jacobian: bool,
    ) -> Result<bool, Interruption> {
        let t = self.inside(point.t);
        let y = self.domain.legal(&point.y[..self.n], self.tolerances, ABOVE_ZERO);
        let at = Linearisation { t, y, f: &point.f[..self.n], h_gamma };
        let Some(outcome) = self.system.set_up_preconditioner(&at, may_keep_jacobian) else { return Ok(true) };
        self.stats[Stat::PreconditionerSetups] += 1;
        self.check(outcome.map(drop), "preconditioner set-up", point.t)?;
        Ok(outcome == Ok(true))
    }

    pub fn precondition(
        &mut self,
        point: &Point,
        h_gamma: f64,
        tolerance: f64,
        r: &[f64],
        z: &mut [f64],
    ) -> Result<(), Interruption> {
        self.stats[Stat::PreconditionerSolves] += 1;
        let t = self.inside(point.t);
        let y = self.domain.legal(&point.y[..self.n], self.tolerances, ABOVE_ZERO);
        let at = Linearisation { t, y, f: &point.f[..self.n], h_gamma };
        match self.system.precondition(&at, tolerance, &r[..self.n], unpadded(z, self.n)) {
            Some(outcome) => self.check(outcome, "preconditioner", point.t),
            None => Err(Error::Callback { callback: "missing preconditioner", t: point.t }.into()),
        }
    }

    /// A smaller step cannot help an event function, so any failure ends the run.
    pub fn events(&mut self, t: f64, y: &[f64], values: &mut [f64]) -> Result<()> {
        self.stats[Stat::EventEvals] += 1;
        let y = self.domain.legal(&y[..self.n], self.tolerances, 0.0);
        let local = match (self.system.events(t, y, values), values.iter().position(|value| value.is_nan())) {
            (None, _) => Err(Error::Callback { callback: "missing event", t }),
            (Some(Err(_)), _) => Err(Error::Callback { callback: "event", t }),
            (_, Some(index)) => Err(Error::Input { what: "the value of event function", index }),
            _ => Ok(()),
        };
        self.agree(local).map_err(Interruption::error)
    }

    pub fn monitor(&mut self, t: f64, y: &[f64]) -> Result<(), Interruption> {
        let stop = self.system.monitor(t, &y[..self.n]).is_break();
        self.agree(if stop { Err(Error::Stopped { t }) } else { Ok(()) })
    }

    /// The error for `values`, which hold NaN or infinity on this rank or on another.
    pub fn non_finite(&self, source_name: &'static str, values: &[f64]) -> Interruption {
        let t = self.t;
        Interruption::Retry(match first_non_finite_component(values[..self.n].iter().copied(), self.passive) {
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
