//! Gathering the evidence on a step of a single system, from its start and then from its end.
//!
//! The embedded estimate is `e = (I − hγJ₀)⁻¹ρ` for some defect `ρ`. If the stiffness in `J₀` fades within the step,
//! that crushes a real error, and the step with it. So `ρ` is also judged with `J₁`, the Jacobian at the end, which
//! the next step needs anyway. Chemistry has its stiffness on the diagonal, and `measure.rs` needs no more than that.

use super::run::Run;
use crate::base::{Base, Error, Interruption, Result, dispatch};
use crate::control::{Evidence, StepVectors, Stepper, Verdict, is_barely_negative};
use crate::problem::{Packing, Path};
use crate::step::{Context, component_across_pole};
use pulp::Simd;

/// Below this `hγ‖J‖`, a step damps nothing by more than the margin that the verdict allows.
const NOT_STIFF: f64 = 2.0;
/// With a preconditioner, the defect is solved for to within this many tolerances.
const END_RESIDUAL: f64 = 1.0;

impl Run<'_> {
    fn is_chemistry(&self) -> bool {
        self.cx.options.is_chemistry && self.cx.has_loss_rates() && self.stepper.direction() > 0.0
    }

    /// The vectors of the step. Once the point has moved to its end, the trial holds its start.
    pub fn vectors(&self) -> StepVectors<'_> {
        let point = &*self.cx.point;
        let trial = &*self.trial;
        let mut step = StepVectors {
            packing: Packing::Components,
            y: &point.y,
            f: &point.f,
            y_new: &trial.y,
            error: &trial.error,
            loss: &point.loss,
            loss_new: &point.loss,
        };
        if self.is_at_end {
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

    /// What the step of size `h` shows by itself.
    pub fn inspect(&mut self, h: f64) -> Result<Evidence, Interruption> {
        let step = self.vectors();
        let cx = &self.cx;
        let chemistry = self.is_chemistry();
        let local = dispatch!(cx.kernels.arch, |simd| {
            let size = simd.splat_f64s(h);
            let remaining = simd.splat_f64s(self.stepper.remaining_after(h));
            let measures = match chemistry {
                true => step.measure::<_, true>(simd, cx.tolerances, cx.tableau, size, remaining),
                false => step.measure::<_, false>(simd, cx.tolerances, cx.tableau, size, remaining),
            };
            measures.of_state(simd)
        });
        // The pivots of chemistry have shown every growing mode already.
        let looks_for_poles = cx.options.controls_error() && !(chemistry && self.path == Path::Exact);
        let h_gamma = self.stepper.direction() * h * cx.tableau.gamma;
        let turned =
            if looks_for_poles { component_across_pole(&step, cx.tolerances, cx.system.n, h_gamma) } else { None };

        let mut breakdown = turned.map(|component| Error::Singular { t: self.stepper.time(), component });
        if let Some(cause) = breakdown.filter(|_| self.cx.system.is_distributed()) {
            self.cx.system.raise(Interruption::Retry(cause))?;
        }
        let measures = self.cx.over_all_ranks(local)?;
        if measures.squares.is_nan() {
            breakdown = Some(self.cx.system.non_finite("the step", self.vectors().y_new).error());
        }
        Ok(Evidence {
            breakdown,
            measures,
            counted: self.cx.counts.counted,
            fraction: h / self.stepper.length(),
            ..Evidence::default()
        })
    }

    /// Adds what the end of a step shows, for one that has passed so far. The point may move there.
    pub fn look_back(&mut self, h: f64, evidence: &mut Evidence) -> Result<(), Interruption> {
        let options = self.cx.options;
        let chemistry = self.is_chemistry();
        let follows_paper = self.path == Path::Krylov && !options.residual_guard && !options.preconditioned;
        if !options.controls_error() || follows_paper {
            return Ok(());
        }
        // Frozen mass action has no jumps to miss.
        let is_blind = self.cx.tableau.unsampled_part() > 0.0 && !(chemistry && options.autonomous);
        let is_stiff = self.path == Path::Exact
            || options.preconditioned
            || h * self.cx.tableau.gamma * self.krylov.fastest_rate() > NOT_STIFF;
        let mut defect = 0.0;
        if is_blind || (is_stiff && !chemistry) {
            defect = self.find_defect(h, is_blind)?;
        }
        if Evidence::could_matter(defect) {
            self.move_to_end(h, true)?;
            self.linearise()?;
            evidence.error_from_end = self.judge_defect(h, evidence)?;
        } else if chemistry {
            self.move_to_end(h, !self.stepper.finishes(h))?;
            self.linearise()?;
        }
        if chemistry {
            evidence.measures = self.inspect(h)?.measures;
        } else if evidence.measures.unsure_sign > 0.0 && !options.clip_negative {
            self.move_to_end(h, true)?;
            self.linearise()?;
            evidence.measures.undershoot = h * self.growth_below_zero()? - 1.0;
        }
        Ok(())
    }

    /// The rate at which the components that end barely negative feed themselves. An error within the tolerance
    /// is not harmless if it grows: a radical below its `atol` that turns negative takes the whole state with it.
    fn growth_below_zero(&mut self) -> Result<f64, Interruption> {
        let cx = &mut self.cx;
        let direction = self.stepper.direction();
        let n = cx.system.n;
        let tolerances = cx.tolerances;
        if cx.jacobian.is_some() {
            // Growth that was there at the start does not come from the sign.
            let mut fastest = 0f64;
            for i in (0..n).filter(|&i| is_barely_negative(cx.point.y[i], tolerances.atol(i))) {
                fastest = fastest.max((direction * self.trial.loss[i]).min(0.0) - direction * cx.point.loss[i]);
            }
            return Ok(fastest);
        }
        // A product gives one entry of the diagonal, so each rank takes its lowest component.
        let depth = |i: usize| -cx.point.y[i] / tolerances.atol(i);
        let candidates = (0..n).filter(|&i| is_barely_negative(cx.point.y[i], tolerances.atol(i)));
        let lowest = candidates.max_by(|&i, &j| depth(i).total_cmp(&depth(j)));
        self.scratch.fill(0.0);
        if let Some(i) = lowest {
            self.scratch[i] = 1.0;
        }
        cx.product(self.scratch, self.product)?;
        let growth = lowest.map_or(0.0, |i| (direction * self.product[i]).max(0.0));
        Ok(cx.system.sum([growth])?[0])
    }

    /// Puts `ρ = (I − hγJ₀)e` in the defect, and returns its norm, which bounds the error whatever damping is left.
    fn find_defect(&mut self, size: f64, is_blind: bool) -> Result<f64, Interruption> {
        let h = self.stepper.direction() * size;
        let tableau = self.cx.tableau;
        let cx = &mut self.cx;
        let trial = &mut *self.trial;
        // Everything that J₀ multiplies goes into `probe`, and the rest into `defect`.
        let probe = &mut **self.scratch;
        let defect = &mut **self.defect;
        cx.kernels.add(probe, Base::ZERO, [(h * tableau.gamma, &trial.error)]);
        defect.copy_from_slice(&trial.error);
        if is_blind {
            // What f has beyond its linear part grows as the square of the node. Any more at the end is a jump
            // or a bend that no stage saw, and may have acted through all of the unseen part.
            let node = tableau.nodes[tableau.stages - 1];
            let weight = h * tableau.unsampled_part();
            let point = &*cx.point;
            let scaled = weight / (node * node);
            let arguments = [(weight, &*trial.y), (-scaled, &trial.last_argument), (scaled - weight, &point.y)];
            cx.kernels.add(probe, Base::own(1.0), arguments);
            cx.kernels.add(defect, Base::own(1.0), [(-scaled, &trial.f), (scaled - weight, &point.f)]);
            if point.time_dependent {
                cx.kernels.add(defect, Base::own(1.0), [(h * (scaled * node - weight), &point.dfdt)]);
            }
        }
        let product = &mut **self.product;
        match cx.jacobian.as_ref().filter(|_| self.path == Path::Exact) {
            Some(jacobian) => {
                jacobian.multiply_once(probe, product);
                cx.complete_product(probe, product)?;
            }
            None => cx.product(probe, product)?,
        }
        cx.kernels.add(defect, Base::own(1.0), [(-1.0, product)]);
        if is_blind {
            self.evaluate_end(size)?;
            self.cx.kernels.add(self.defect, Base::own(1.0), [(h * tableau.unsampled_part(), &self.trial.f)]);
        }
        self.cx.norm(self.defect, Some(&self.trial.y))
    }

    /// The norm of `(I − hγJ₁)⁻¹ρ`, or a bound on it.
    fn judge_defect(&mut self, size: f64, evidence: &Evidence) -> Result<f64, Interruption> {
        let cx = &mut self.cx;
        let direction = self.stepper.direction();
        if let Some(exact) = self.exact.as_mut().filter(|_| self.path == Path::Exact) {
            // The size of the next step serves as well, and then that step needs no LU of its own.
            let next = next_size(*self.stepper, cx, evidence.verdict(cx.options, size), size);
            exact.solve(cx, direction * next, self.defect)?;
            let error = cx.norm(self.defect, Some(&self.trial.y))?;
            if error.is_nan() {
                return Err(cx.system.non_finite("the step", self.defect));
            }
            return Ok(error * (next / size).min(1.0));
        }
        // The estimate e leaves the residual ρ − (I − hγJ₁)e, which is zero unless the Jacobian has changed.
        let h_gamma = direction * size * cx.tableau.gamma;
        cx.product(&self.trial.error, self.product)?;
        cx.kernels.add(self.defect, Base::own(1.0), [(-1.0, &self.trial.error), (h_gamma, self.product)]);
        let error = evidence.error_norm(cx.options.norm);
        let residual = cx.norm(self.defect, Some(&self.trial.y))?;
        if !Evidence::could_matter(error + residual) {
            return Ok(error + residual);
        }
        if cx.options.preconditioned {
            self.preconditioned.solve(cx, h_gamma, END_RESIDUAL, self.defect)?;
            return Ok(error + END_RESIDUAL + cx.norm(self.defect, Some(&self.trial.y))?);
        }
        let good_enough = |bound: f64| !Evidence::could_matter(error + bound);
        Ok(error + self.krylov.bound_solution(cx, h_gamma, self.defect, good_enough)?.min(residual))
    }

    fn evaluate_end(&mut self, h: f64) -> Result<(), Interruption> {
        if !self.has_f_at_end {
            self.evaluate_trial(self.stepper.time_after(h))?;
            self.has_f_at_end = true;
        }
        Ok(())
    }

    /// Makes the new state the point. If `f` refuses it, it is this step that must shrink.
    pub fn move_to_end(&mut self, h: f64, with_f: bool) -> Result<(), Interruption> {
        if self.is_at_end {
            return Ok(());
        }
        if with_f {
            self.evaluate_end(h)?;
        }
        self.exchange_ends(self.stepper.time_after(h));
        self.has_f = self.has_f_at_end;
        Ok(())
    }

    /// After a rejection. The host's last evaluation may no longer be at the point.
    pub fn return_to_start(&mut self) {
        if self.is_at_end {
            self.exchange_ends(self.stepper.time());
            self.has_f = true;
        }
    }

    fn exchange_ends(&mut self, t: f64) {
        let point = &mut *self.cx.point;
        let trial = &mut *self.trial;
        std::mem::swap(&mut point.y, &mut trial.y);
        std::mem::swap(&mut point.f, &mut trial.f);
        std::mem::swap(&mut point.loss, &mut trial.loss);
        point.t = t;
        point.time_dependent = false;
        self.is_at_end = !self.is_at_end;
        self.forget_derivatives();
    }
}

/// The size of the step after this one, or of this one if it is the last.
fn next_size(mut stepper: Stepper, cx: &Context, verdict: Verdict, h: f64) -> f64 {
    if stepper.finishes(h) || verdict.apply(&mut stepper, cx.options, cx.tableau.order, h).is_err() {
        return h;
    }
    stepper.next_step(cx.options, || 0).unwrap_or(h)
}
