//! What the stages on a basis report, with or without a preconditioner.

#[derive(Clone, Copy)]
pub enum BasisOutcome {
    /// The trial holds a step of this size, which is shorter than asked if the basis could not carry more.
    Taken(f64),
    /// A stage's residual stayed too large at this step size. The trial's error holds that residual.
    BasisTooSmall(f64),
}

/// The number of vectors in the basis of an attempt.
#[derive(Clone, Copy, Default)]
pub struct BasisSize {
    pub total: usize,
    pub from_later_stages: usize,
}
