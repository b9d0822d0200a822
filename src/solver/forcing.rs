//! The forcing of a single system, for `control/forcing.rs`. It is the rate constants if a callback gives them, and else `f`.

use super::run::{Purpose, Run, Watched};
use crate::base::memory::{MAX_LANES, Mask, PerLane};
use crate::base::{Interruption, Result};
use crate::control::{Forcing, Survey, resolution_of_rates};
use crate::step::Context;

struct RatesInTime<'a, 'c>(&'a mut Context<'c>);

impl Forcing for RatesInTime<'_, '_> {
    fn sample(&mut self, times: &PerLane, _: Mask, out: &mut [f64]) -> Result<(), Interruption> {
        self.0.system.update_rates(times[0], &self.0.point.y)?;
        self.0.system.hooks().expect("they have the rates").copy_rates(out);
        Ok(())
    }
}

struct RhsInTime<'a, 'c> {
    cx: &'a mut Context<'c>,
    /// How fast each component would come back, if all were one tolerance off.
    restoring: &'a [f64],
}

impl Forcing for RhsInTime<'_, '_> {
    fn sample(&mut self, times: &PerLane, _: Mask, out: &mut [f64]) -> Result<(), Interruption> {
        self.cx.system.rhs(times[0], &self.cx.point.y, out)
    }

    fn at_start(&mut self, _: &PerLane, _: Mask, out: &mut [f64]) -> Result<(), Interruption> {
        out.copy_from_slice(&self.cx.point.f[..out.len()]);
        Ok(())
    }

    /// A miss of `τ/h + restoring` in `f` moves no component by more than its tolerance `τ`.
    fn add_slack(&self, h: &PerLane, allowances: &mut [f64]) {
        let cx = &self.cx;
        for (i, allowance) in allowances[..cx.system.n].iter_mut().enumerate() {
            *allowance += cx.tolerances.of_state(i, cx.point.y[i]) / h[0] + self.restoring[i];
        }
    }

    fn on_any_rank(&mut self, mut marked: Mask) -> Result<Mask, Interruption> {
        marked[0] = self.cx.system.sum([f64::from(marked[0])])? != [0.0];
        Ok(marked)
    }
}

impl Run<'_> {
    /// Settles what the call samples, and makes room for that.
    pub fn begin_watch(&mut self, has_outputs: bool) -> Result<()> {
        let options = self.cx.options;
        let rates_len = self.cx.system.hooks().and_then(|hooks| hooks.rates_len());
        let has_samples = rates_len.is_some() || has_outputs || options.forcing_resolution > 0.0;
        if options.autonomous || !options.controls_error() || !has_samples {
            return Ok(());
        }
        self.watched = if rates_len.is_some() { Watched::Rates } else { Watched::Rhs };
        let allocated = self.forcing.allocate(rates_len.unwrap_or(self.cx.system.n));
        self.cx.system.agree(allocated).map_err(Interruption::error)
    }

    /// `h`, or less if a step of that size would not resolve the forcing.
    pub fn resolve_forcing(&mut self, h: f64, outputs: &[f64]) -> Result<f64, Interruption> {
        if !self.samples_forcing() {
            return Ok(h);
        }
        let survey = self.survey(outputs);
        let mut sizes = [h; MAX_LANES];
        match self.watched {
            Watched::Rates => self.forcing.shorten(&mut RatesInTime(&mut self.cx), &survey, &mut sizes)?,
            _ => {
                self.find_restoring();
                let mut forcing = RhsInTime { cx: &mut self.cx, restoring: self.product };
                self.forcing.shorten(&mut forcing, &survey, &mut sizes)?;
            }
        }
        Ok(sizes[0])
    }

    /// If the forcing jumps within the span that the controller suspects, the interval ends there as at a stop time.
    pub fn stop_at_jump(&mut self) -> Result<(), Interruption> {
        let Some(h) = self.stepper.take_span_to_search() else { return Ok(()) };
        // MPI ranks would each follow a jump of their own.
        if !self.samples_forcing() || self.cx.system.is_distributed() {
            return Ok(());
        }
        let survey = self.survey(&[]);
        let sizes = [h; MAX_LANES];
        let jumps = match self.watched {
            Watched::Rates => self.forcing.find_jumps(&mut RatesInTime(&mut self.cx), &survey, &sizes)?,
            _ => {
                self.find_restoring();
                let mut forcing = RhsInTime { cx: &mut self.cx, restoring: self.product };
                self.forcing.find_jumps(&mut forcing, &survey, &sizes)?
            }
        };
        if let Some(jump) = jumps[0] {
            self.stepper.stop_at_jump(jump, h);
            self.cx.system.interval = self.stepper.interval();
            self.jump_search = Default::default();
            // The quotient in time may have reached across it.
            self.forget_derivatives();
        }
        Ok(())
    }

    /// Writes `max(0, min(Lᵢτᵢ, −(Jτ)ᵢ))` to the product, or zero without loss rates. The loss `Lᵢ` alone would not do: a fast exchange
    /// passes a source on to the partner, and damps nothing.
    fn find_restoring(&mut self) {
        let cx = &self.cx;
        let n = cx.system.n;
        if !cx.has_loss_rates() {
            return self.product.fill(0.0);
        }
        for i in 0..n {
            self.scratch[i] = cx.tolerances.of_state(i, cx.point.y[i]);
        }
        self.product.fill(f64::NEG_INFINITY);
        if let Some(jacobian) = cx.jacobian.as_ref().filter(|_| !cx.options.is_chemistry) {
            jacobian.multiply_once(self.scratch, self.product);
        }
        for i in 0..n {
            self.product[i] = (cx.point.loss[i] * self.scratch[i]).min(-self.product[i]).max(0.0);
        }
        self.product[n..].fill(0.0);
    }

    fn samples_forcing(&self) -> bool {
        self.watched != Watched::Nothing && self.purpose == Purpose::Advance
    }

    fn survey<'a>(&self, outputs: &'a [f64]) -> Survey<'a> {
        let options = self.cx.options;
        let order = self.cx.tableau.order as usize;
        let has_rates = self.watched == Watched::Rates;
        let has_grid = has_rates || options.forcing_resolution > 0.0;
        Survey {
            width: 1,
            wanted: std::array::from_fn(|lane| lane == 0),
            t: [self.stepper.time(); MAX_LANES],
            direction: self.stepper.direction(),
            resolution: if has_grid { resolution_of_rates(options, self.stepper.length()) } else { f64::INFINITY },
            min_step: options.min_step,
            outputs,
            // The method integrates a polynomial below its order exactly. In f, the estimate of the step sees the next term.
            degree: if has_rates { order - 1 } else { order },
            rtol: self.cx.tolerances.level(),
        }
    }
}
