//! When to change the way in which steps are taken.
//!
//! After each attempt, its cost is set against what each other way is predicted to cost for the same time. The differences
//! add up to a regret. Once that exceeds the price of a change, the run changes. A prediction may be wrong, so the price
//! rises with each change, and no run loses more than a fixed share of its work to them.

use crate::base::cost;
use crate::step::explicit::STABLE;

/// Another way must be this many times cheaper for any regret to arise.
const MARGIN: f64 = 1.25;
/// A change costs about this many steps, while the step size settles.
const STEPS_PER_CHANGE: f64 = 2.0;
/// An explicit step is about this part of an implicit one with the same error.
const EXPLICIT_SHARE: f64 = 0.5;
/// Explicit steps are not begun if the rest of the call would take more than this many.
pub const MOST_EXPLICIT_STEPS: f64 = 1e4;
const DISTRUST: f64 = 16.0;
/// A step that the basis has cut short hides how long the step could be. It is credited with this part of its share of the
/// wanted step, but with no less than `LEAST_SHARE` of an exact step.
const SHARE_IF_CUT: f64 = 0.5;
const LEAST_SHARE: f64 = 0.05;

#[derive(Clone, Copy, Default, PartialEq)]
pub enum Way {
    Explicit,
    #[default]
    Krylov,
    Exact,
}

/// What an attempt did.
#[derive(Clone, Copy)]
pub struct Record {
    pub cost: f64,
    /// The step that the controller asked for, and the one that the basis or stability allowed.
    pub wanted: f64,
    pub carried: f64,
    /// An estimate of the spectral radius of `J`.
    pub fastest_rate: f64,
}

impl Record {
    /// The part of an exact step that would have done as much.
    fn share_of_exact_step(&self) -> f64 {
        if self.carried < self.wanted { (SHARE_IF_CUT * self.carried / self.wanted).max(LEAST_SHARE) } else { 1.0 }
    }

    /// The most that an exact step may cost, to be better.
    pub fn worth_of_exact_step(&self) -> f64 {
        self.cost / (MARGIN * self.share_of_exact_step())
    }
}

/// What the other ways depend on. A way that is closed has no cost.
pub struct Outlook {
    pub unknowns: f64,
    /// The time to the end of the call, and the step that the controller asks for next.
    pub remaining: f64,
    pub proposal: f64,
    pub may_be_explicit: bool,
    pub may_take_krylov: bool,
    /// That of a step, or the least that it can be, and the cost of finding out which.
    pub exact_step: Option<f64>,
    pub analysis: f64,
}

#[derive(Clone, Copy)]
struct Account {
    regret: f64,
    /// The factor on the price of a change.
    patience: f64,
}

impl Default for Account {
    fn default() -> Self {
        Self { regret: 0.0, patience: 1.0 }
    }
}

impl Account {
    /// Adds a loss, and returns whether it is time to change. The next such change then waits `rise` times as long.
    fn add(&mut self, loss: f64, price: f64, rise: f64) -> bool {
        self.regret = (self.regret + loss).max(0.0);
        let is_due = self.regret > self.patience * price;
        if is_due {
            *self = Self { regret: 0.0, patience: rise * self.patience };
        }
        is_due
    }
}

#[derive(Clone, Copy, Default)]
pub struct Ledger {
    explicit: Account,
    implicit: Account,
    krylov: Account,
    exact: Account,
    last_on_a_basis: Option<Record>,
}

impl Ledger {
    /// Enters an attempt that was made in one way, and returns the way to change to, if any.
    pub fn enter(&mut self, way: Way, record: &Record, outlook: &Outlook) -> Option<Way> {
        if way == Way::Explicit {
            return self.leaves_explicit(record, outlook).then_some(Way::Krylov);
        }
        if self.favours_explicit(record, outlook) {
            return Some(Way::Explicit);
        }
        if way == Way::Krylov {
            self.last_on_a_basis = Some(*record).filter(|record| record.carried > 0.0).or(self.last_on_a_basis);
            let step = outlook.exact_step?;
            let loss = record.cost - MARGIN * step * record.share_of_exact_step();
            return self.exact.add(loss, outlook.analysis + STEPS_PER_CHANGE * step, 2.0).then_some(Way::Exact);
        }
        let loss = record.cost - MARGIN * self.predicted_krylov_cost(record, outlook);
        (outlook.may_take_krylov && self.krylov.add(loss, STEPS_PER_CHANGE * record.cost, 4.0)).then_some(Way::Krylov)
    }

    /// The regret at which the Krylov path is left for the exact one.
    pub fn price_of_exact(&self, outlook: &Outlook) -> f64 {
        self.exact.patience * (outlook.analysis + STEPS_PER_CHANGE * outlook.exact_step.unwrap_or(f64::INFINITY))
    }

    /// Explicit steps have broken down or met a kink, so the next ones must wait longer.
    pub fn distrust_explicit(&mut self) {
        self.explicit.patience *= DISTRUST;
    }

    /// What the Krylov path would cost for a step like this one. Its last attempt may show that it is less than that of
    /// diffusion, as long as the system is about as stiff as it was then.
    fn predicted_krylov_cost(&self, record: &Record, outlook: &Outlook) -> f64 {
        let stiffness = record.carried * record.fastest_rate;
        let as_diffusion = cost::krylov_step(outlook.unknowns, cost::vectors_for(stiffness));
        let as_before = self.last_on_a_basis.map_or(f64::INFINITY, |last| {
            let ratio = (record.carried / last.carried).max(stiffness / (last.carried * last.fastest_rate));
            last.cost * ratio.max(ratio.sqrt())
        });
        as_diffusion.min(as_before)
    }

    fn favours_explicit(&mut self, record: &Record, outlook: &Outlook) -> bool {
        if !outlook.may_be_explicit || outlook.remaining * record.fastest_rate > STABLE * MOST_EXPLICIT_STEPS {
            return false;
        }
        // A step that is still growing is judged by the next.
        let h = if record.carried < record.wanted { record.carried } else { record.carried.max(outlook.proposal) };
        let steps = (h * record.fastest_rate / STABLE).max(1.0 / EXPLICIT_SHARE);
        let loss = record.cost - MARGIN * steps * cost::explicit_step(outlook.unknowns);
        self.explicit.add(loss, STEPS_PER_CHANGE * record.cost, 2.0)
    }

    /// Only a trial can show what implicit steps would cost, so half of each step that stability limits is regretted.
    fn leaves_explicit(&mut self, record: &Record, outlook: &Outlook) -> bool {
        if record.carried >= record.wanted {
            return false;
        }
        let step = cost::usual_krylov_step(outlook.unknowns)
            .min(outlook.exact_step.map_or(f64::INFINITY, |step| step + outlook.analysis));
        outlook.remaining > 2.0 * MOST_EXPLICIT_STEPS * record.carried
            || self.implicit.add(0.5 * record.cost, STEPS_PER_CHANGE * step, 4.0)
    }
}
