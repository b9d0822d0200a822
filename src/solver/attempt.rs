//! One attempt at a step, and the moves of the point between its two ends.

use super::run::{Known, Run};
use crate::base::{Interruption, Result, dispatch};
use crate::control::StepVectors;
use crate::problem::{LastStep, Packing};
use crate::step::BasisSize;

/// How much has been evaluated at the end of an attempt.
#[derive(Clone, Copy, PartialEq)]
pub enum End {
    /// The trial holds at most the new state.
    State,
    /// It also holds `f` there.
    Rhs,
    /// The end has become the point, so that the Jacobian can be evaluated there. The trial holds the start.
    Point,
}

pub struct Attempt {
    /// The size of the step, without its sign.
    pub h: f64,
    /// What the controller asked for, before stability had its say.
    pub wanted: f64,
    /// Whether an output will be interpolated from the state at its end.
    pub has_output: bool,
    pub end: End,
    pub basis: BasisSize,
    /// If the attempt is rejected, the next is no longer than this.
    pub longest_retry: f64,
}

impl Attempt {
    pub fn new(h: f64) -> Self {
        Self {
            h,
            wanted: h,
            has_output: false,
            end: End::State,
            basis: BasisSize::default(),
            longest_retry: f64::INFINITY,
        }
    }
}

impl Run<'_> {
    /// The vectors of the attempt, wherever they are kept at present.
    pub fn vectors(&self, attempt: &Attempt) -> StepVectors<'_> {
        let point = &*self.cx.point;
        let trial = &*self.trial;
        let mut step = StepVectors {
            packing: Packing::Components,
            y: &point.y,
            f: &point.f,
            loss: &point.loss,
            y_new: &trial.y,
            loss_new: &point.loss,
            error: &trial.error,
        };
        if attempt.end == End::Point {
            step.y = &trial.y;
            step.f = &trial.f;
            step.loss = &trial.loss;
            step.y_new = &point.y;
        }
        if !self.cx.has_loss_rates() {
            step.loss = &[];
        }
        step
    }

    /// Evaluates `f` at the new state. If `f` refuses that state, it is this step that must shrink, and not the next.
    pub fn evaluate_rhs_at_end(&mut self, attempt: &mut Attempt) -> Result<(), Interruption> {
        if attempt.end == End::State {
            self.evaluate_trial(self.stepper.time_after(attempt.h))?;
            attempt.end = End::Rhs;
        }
        Ok(())
    }

    /// Makes the end of the attempt the point.
    pub fn move_to_end(&mut self, attempt: &mut Attempt) {
        if attempt.end == End::Point {
            return;
        }
        self.exchange_point_and_trial(self.stepper.time_after(attempt.h));
        if self.cx.differences.are_in_use {
            let tolerances = self.cx.tolerances;
            let change = dispatch!(self.cx.kernels.arch, |simd| tolerances.largest_change(
                simd,
                &self.trial.y,
                &self.cx.point.y
            ));
            self.cx.point.last_step = LastStep { size: attempt.h, change, chatters: self.chatter.is_active() };
        }
        if attempt.end == End::Rhs {
            self.known = Known::Rhs;
        }
        attempt.end = End::Point;
    }

    /// Makes the start the point again. Its `f` has been kept, but not its Jacobian.
    pub fn return_to_start(&mut self, attempt: &Attempt) {
        if attempt.end == End::Point {
            self.exchange_point_and_trial(self.stepper.time());
            self.known = Known::Rhs;
        }
    }

    fn exchange_point_and_trial(&mut self, t: f64) {
        let point = &mut *self.cx.point;
        std::mem::swap(&mut point.y, &mut self.trial.y);
        std::mem::swap(&mut point.f, &mut self.trial.f);
        std::mem::swap(&mut point.loss, &mut self.trial.loss);
        point.t = t;
        point.time_dependent = false;
        self.forget_derivatives();
    }
}
