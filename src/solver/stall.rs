//! Noticing that the Krylov basis cannot carry a problem.

use crate::control::Stepper;

/// A step is short if the basis carried less than this part of what the controller asked for.
const SHORT_STEP: f64 = 0.1;
/// The exact path is worth taking after this many short steps in one call.
const MOST_SHORT_STEPS: u64 = 30;
/// The pace is judged each time that so many products have gone into steps that the basis limited.
const PRODUCTS_PER_REVIEW: u64 = 5_000;
/// An LU would be faster than this many products, unless the system is far too large to have a matrix.
const TOO_MANY_PRODUCTS: f64 = 5e5;

/// The work of one call on the Krylov path.
#[derive(Clone, Copy, Default)]
pub struct Stall {
    short_steps: u64,
    attempts: u64,
    products: u64,
    limited_products: u64,
    /// The time that was left when the call began.
    remaining_at_start: f64,
    /// The time that had been covered at the last review, the most between two reviews, and the reviews since that.
    covered: f64,
    best_progress: f64,
    steady_reviews: u32,
}

/// What the rest of the call would take at the pace so far.
pub struct Forecast {
    pub is_too_costly: bool,
    pub attempts: f64,
    /// The reviews since the pace last doubled. A run towards a steady state speeds up without bound.
    pub steady_reviews: u32,
}

impl Stall {
    pub fn new(stepper: &Stepper) -> Self {
        Self { remaining_at_start: stepper.remaining(), ..Self::default() }
    }

    /// Records an attempt at a step of size `wanted`, of which the basis could carry `carried`.
    pub fn record(&mut self, wanted: f64, carried: f64, products: u64) {
        self.short_steps += u64::from(carried < SHORT_STEP * wanted);
        self.attempts += 1;
        self.products += products;
        if carried < wanted {
            self.limited_products += products;
        }
    }

    /// Whether there have been many short steps since this was last true.
    pub fn has_many_short_steps(&mut self) -> bool {
        let has_many_short_steps = self.short_steps >= MOST_SHORT_STEPS;
        if has_many_short_steps {
            self.short_steps = 0;
        }
        has_many_short_steps
    }

    /// A forecast, when one is due.
    pub fn review(&mut self, stepper: &Stepper) -> Option<Forecast> {
        if self.limited_products < PRODUCTS_PER_REVIEW {
            return None;
        }
        self.limited_products = 0;
        let covered = self.remaining_at_start - stepper.remaining();
        self.steady_reviews += 1;
        if covered - self.covered > 2.0 * self.best_progress {
            self.best_progress = covered - self.covered;
            self.steady_reviews = 0;
        }
        self.covered = covered;
        // The work to come is this multiple of the work so far. It is taken from the last step if that gives less than
        // the mean does, as it will once a transient has passed.
        let at_mean_pace = stepper.remaining() / covered;
        let multiple = at_mean_pace.min(stepper.remaining() / (stepper.last_step() * self.attempts as f64));
        Some(Forecast {
            steady_reviews: self.steady_reviews,
            is_too_costly: multiple * self.products as f64 > TOO_MANY_PRODUCTS,
            attempts: multiple * self.attempts as f64,
        })
    }
}
