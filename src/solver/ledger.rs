//! When to change the way in which steps are taken.
//!
//! After each attempt, its cost is set against what each other way is predicted to cost for the same time. The differences
//! add up to a regret. Once that exceeds the price of a change, the run changes. A prediction may be wrong, so the price
//! rises with each change, and no run loses more than a fixed share of its work to them.

use crate::base::cost;
use crate::step::explicit::{EXCITED, STABLE};

/// Another way must be this many times cheaper for any regret to arise.
const MARGIN: f64 = 1.25;
/// A change costs about this many steps, while the step size settles.
const STEPS_PER_CHANGE: f64 = 2.0;
/// An explicit step is about this part of an implicit one with the same error.
const EXPLICIT_SHARE: f64 = 0.5;
/// Explicit steps are not begun if the rest of the call would take more than this many.
pub const MOST_EXPLICIT_STEPS: f64 = 1e4;
/// The parts of an explicit step that are regretted, if stability limits it and if its error does. That error may be a stiff mode's.
const REGRET_AT_STABILITY: f64 = 0.5;
const REGRET_AT_ERROR: f64 = 0.02;
const DISTRUST: f64 = 16.0;
/// A step that the basis has cut to a part `p` hides how long the step could be. It is credited with
/// `p·max(p, SHARE_IF_CUT)` of an exact step, but with no less than `LEAST_SHARE`.
const SHARE_IF_CUT: f64 = 0.5;
const LEAST_SHARE: f64 = 0.05;
/// Where recycling is open, no basis grows beyond the cost of this many usual steps before the run has looked round.
const LONGEST_BASIS: f64 = 2.0;
/// Beyond this `h·ρ(J)`, the errors of products outweigh the slow modes, and recycling no longer knows its residual.
const MOST_RECYCLED_STIFFNESS: f64 = 1e6;

#[derive(Clone, Copy, Default, PartialEq)]
pub enum Way {
    Explicit,
    #[default]
    Krylov,
    /// Least residuals, over a basis that starts with the last step's stages.
    Recycling,
    Exact,
}

/// What an attempt did.
#[derive(Clone, Copy)]
pub struct Record {
    pub cost: f64,
    pub vectors: usize,
    /// The step that the controller asked for, and the one that the basis or stability allowed.
    pub wanted: f64,
    pub carried: f64,
    /// An estimate of the spectral radius of `J`.
    pub fastest_rate: f64,
}

impl Record {
    /// The part of an exact step that would have done as much.
    fn share_of_exact_step(&self) -> f64 {
        let part = (self.carried / self.wanted).min(1.0);
        (part * part.max(SHARE_IF_CUT)).max(LEAST_SHARE)
    }

    /// What recycling would cost for the wanted step, if this attempt was by Arnoldi's process.
    fn cost_of_recycling(&self, outlook: &Outlook) -> f64 {
        let stiffness = self.wanted * self.fastest_rate;
        let vectors = if self.carried < self.wanted { cost::vectors_for(stiffness) } else { self.vectors };
        let gains = outlook.may_recycle
            && stiffness < MOST_RECYCLED_STIFFNESS
            && (outlook.is_symmetric || !cost::is_like_advection(vectors, stiffness));
        if gains { cost::recycling_for(outlook.unknowns, vectors) } else { f64::INFINITY }
    }

    /// The most that an exact step may cost, to be better.
    pub fn worth_of_exact_step(&self, outlook: &Outlook) -> f64 {
        (self.cost / (MARGIN * self.share_of_exact_step())).min(self.cost_of_recycling(outlook))
    }
}

/// What the other ways depend on. A way that is closed has no cost.
pub struct Outlook {
    pub unknowns: f64,
    /// The time to the end of the call, and the step that the controller asks for next.
    pub remaining: f64,
    pub proposal: f64,
    /// The rest of the call, and as long again as the calls that it has resumed.
    pub time_ahead: f64,
    pub may_be_explicit: bool,
    pub may_take_krylov: bool,
    pub may_recycle: bool,
    pub is_symmetric: bool,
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
    recycling: Account,
    exact: Account,
    last_on_a_basis: Option<Record>,
    /// The explicit step that has just failed, until the next attempt shows why.
    failed_explicit: Option<f64>,
}

impl Ledger {
    /// Enters an attempt that was made in one way, and returns the way to change to, if any.
    pub fn enter(&mut self, way: Way, record: &Record, outlook: &Outlook) -> Option<Way> {
        let next = self.next_way(way, record, outlook);
        if next.is_some() {
            self.explicit.regret = 0.0;
        }
        next
    }

    fn next_way(&mut self, way: Way, record: &Record, outlook: &Outlook) -> Option<Way> {
        if way == Way::Explicit {
            return self.leaves_explicit(record, outlook).then_some(Way::Krylov);
        }
        if self.favours_explicit(record, outlook) {
            return Some(Way::Explicit);
        }
        if way == Way::Krylov {
            self.last_on_a_basis = Some(*record).filter(|record| record.carried > 0.0).or(self.last_on_a_basis);
        }
        if way != Way::Exact && self.favours_exact(record, outlook) {
            return Some(Way::Exact);
        }
        if way == Way::Recycling && record.carried * record.fastest_rate > MOST_RECYCLED_STIFFNESS {
            return Some(Way::Krylov);
        }
        if way == Way::Krylov && self.favours_recycling(record, outlook) {
            return Some(Way::Recycling);
        }
        (way != Way::Krylov && self.favours_krylov(record, outlook)).then_some(Way::Krylov)
    }

    fn favours_exact(&mut self, record: &Record, outlook: &Outlook) -> bool {
        let Some(step) = outlook.exact_step else { return false };
        if record.carried >= record.wanted && cost_of_explicit(record, outlook) < step {
            return false;
        }
        let loss = record.cost - MARGIN * step * record.share_of_exact_step();
        self.exact.add(loss, outlook.analysis + STEPS_PER_CHANGE * step, 2.0)
    }

    fn favours_recycling(&mut self, record: &Record, outlook: &Outlook) -> bool {
        let step = record.cost_of_recycling(outlook);
        // An exact step that may be cheaper still is looked into first.
        let is_open = step < outlook.exact_step.unwrap_or(f64::INFINITY);
        let loss = record.cost - MARGIN * step * record.share_of_exact_step();
        is_open && self.recycling.add(loss, STEPS_PER_CHANGE * step, 4.0)
    }

    fn favours_krylov(&mut self, record: &Record, outlook: &Outlook) -> bool {
        let loss = record.cost - MARGIN * self.predicted_krylov_cost(record, outlook);
        outlook.may_take_krylov && self.krylov.add(loss, STEPS_PER_CHANGE * record.cost, 4.0)
    }

    /// What one basis may cost. That is about the regret at which the run would change its way.
    pub fn budget_for_basis(&self, outlook: &Outlook) -> f64 {
        let mut price = outlook.analysis + STEPS_PER_CHANGE * outlook.exact_step.unwrap_or(f64::INFINITY);
        if outlook.may_recycle {
            price = price.min(LONGEST_BASIS * cost::usual_krylov_step(outlook.unknowns));
        }
        self.exact.patience * price
    }

    /// An explicit step of size `h` has broken down, or looked rough.
    pub fn note_failed_explicit(&mut self, h: f64) {
        self.failed_explicit = Some(h);
    }

    /// Weighs that failure by the attempt after it. A step that met a kink speaks against later ones. If it was merely
    /// unstable, its size is returned.
    pub fn unstable_step(&mut self, next: &Record) -> Option<f64> {
        let h = self.failed_explicit.take()?;
        if h * next.fastest_rate < EXCITED {
            self.explicit.patience *= DISTRUST;
            return None;
        }
        Some(h)
    }

    /// Recycling has stalled or broken down, so its next try must wait longer.
    pub fn distrust_recycling(&mut self) {
        self.recycling.patience *= DISTRUST;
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
        let steps = cost_of_explicit(record, outlook);
        let implicit = record.cost.min(record.cost_of_recycling(outlook));
        steps.is_finite() && self.explicit.add(implicit - MARGIN * steps, STEPS_PER_CHANGE * record.cost, 2.0)
    }

    /// Only a trial can show what implicit steps would cost, so a part of each explicit one is regretted.
    fn leaves_explicit(&mut self, record: &Record, outlook: &Outlook) -> bool {
        let is_limited = record.carried < record.wanted;
        let regret = record.cost * if is_limited { REGRET_AT_STABILITY } else { REGRET_AT_ERROR };
        let step = cost::usual_krylov_step(outlook.unknowns)
            .min(outlook.exact_step.map_or(f64::INFINITY, |step| step + outlook.analysis));
        let steps_left = outlook.remaining / record.carried;
        let may_repay = outlook.time_ahead / record.carried * record.cost > step;
        (is_limited && steps_left > 2.0 * MOST_EXPLICIT_STEPS)
            || (may_repay && self.implicit.add(regret, STEPS_PER_CHANGE * step, 4.0))
    }
}

/// What explicit steps would cost for the time of this attempt, if they are open to the run.
fn cost_of_explicit(record: &Record, outlook: &Outlook) -> f64 {
    if !outlook.may_be_explicit || outlook.remaining * record.fastest_rate > STABLE * MOST_EXPLICIT_STEPS {
        return f64::INFINITY;
    }
    // A step that is still growing is judged by the next.
    let h = if record.carried < record.wanted { record.carried } else { record.carried.max(outlook.proposal) };
    (h * record.fastest_rate / STABLE).max(1.0 / EXPLICIT_SHARE) * cost::explicit_step(outlook.unknowns)
}
