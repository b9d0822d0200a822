//! The choices that a user can make, and their checks.

use crate::base::memory::MAX_UNKNOWNS;
use crate::base::{InstructionSet, Method, Result, check_option, check_size};
use crate::linalg::compiler::Target;

pub(crate) const MAX_THREADS: usize = 1024;
/// The smallest basis that keeps order 4.
pub(crate) const MIN_BASIS: usize = 4;
/// Beyond this many unknowns the default cap on the basis is lower, to bound its memory.
const SMALL_SYSTEM: usize = 4096;

/// Which matrix `A` the stages use.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Path {
    /// Whichever costs less, as the run goes on. Without a Jacobian, the exact path takes one that rok forms itself.
    #[default]
    Auto,
    /// The Jacobian projected on a Krylov basis.
    Krylov,
    /// The Jacobian itself, through an LU factorisation.
    Exact,
}

/// How the errors of the components, each in units of its tolerance, become one number.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Norm {
    /// The root mean square. In chemistry it leaves out the species that are idle.
    #[default]
    Rms,
    /// The largest.
    Max,
}

/// How many Krylov vectors a step uses.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Basis {
    /// This many, unless the space is invariant sooner. Order 4 needs at least 4.
    Fixed(usize),
    /// As many as the residual needs (the paper's Algorithm 2).
    Adaptive {
        /// The most vectors to use. Extension adds one more for each later stage.
        max_dim: usize,
        /// The bound on the first stage's residual, or 0 to follow the tolerances. It is in
        /// units of the error tolerance when scaling is on, and a 2-norm when it is off.
        residual_tol: f64,
    },
}

impl Basis {
    pub(crate) fn max_dim(self) -> usize {
        let (Self::Fixed(max_dim) | Self::Adaptive { max_dim, .. }) = self;
        max_dim
    }
}

pub(crate) const DEFAULT_MAX_STEPS: u64 = 500_000;

/// Every setting but the tolerances. Change them through [`Settings::update`](crate::Settings::update).
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Options {
    /// The method.
    pub method: Method,
    /// The matrix of the stages.
    pub path: Path,
    /// The norm of the error.
    pub norm: Norm,
    /// The size of the Krylov basis. Default: adaptive, following the tolerances, up to 512
    /// vectors for at most 4096 unknowns and 128 for more.
    pub basis: Basis,
    /// Extend the basis by each stage's right-hand side. Default: on.
    pub extension: bool,
    /// Weight the Krylov inner product by the tolerances. Default: on. Off is the paper's form.
    pub scaling: bool,
    /// Hold the residual of every stage to the tolerances. Default: on. Off is the paper's
    /// algorithm, whose error estimate cannot see that a basis is too small.
    pub residual_guard: bool,
    /// Record the norms for [`Solver::stage_residuals`](crate::Solver::stage_residuals).
    pub record_residuals: bool,
    /// The Jacobian is symmetric, so a three-term recurrence builds the basis.
    pub symmetric: bool,
    /// The system has [`System::precondition`](crate::System::precondition), and takes the Krylov path with it.
    pub preconditioned: bool,
    /// `f` does not depend on `t`.
    pub autonomous: bool,
    /// Set negative components to zero after each step.
    pub clip_negative: bool,
    /// A step size to use without error control, or 0 for error control.
    pub fixed_step: f64,
    /// The first step of a run, or 0 to choose it automatically. Chemistry shortens one that it predicts to fail.
    pub initial_step: f64,
    /// The run fails if it needs a step below this.
    pub min_step: f64,
    /// The largest step, or 0 for no bound.
    pub max_step: f64,
    /// The shortest feature of `f` in time that is sure to be seen, or infinity to look only at the output times. The
    /// default, 0, means that for a general `f`. For a rate callback it means 600, or 1/32 of the call if that is less.
    pub forcing_resolution: f64,
    /// The most steps, rejected ones included, in one call or between two output or stop times. Default: 500,000.
    pub max_steps: u64,
    /// The smallest ratio of one step to the last. Default: 0.2.
    pub min_factor: f64,
    /// The largest ratio of one step to the last. Default: 6.
    pub max_factor: f64,
    /// The ratio after repeated rejections. Default: 0.1.
    pub reject_factor: f64,
    /// The fraction of the predicted step that is taken. Default: 0.9.
    pub safety: f64,
    /// Threads for vector kernels and for cells. Default: 1, which starts none.
    pub threads: usize,
    /// The SIMD instructions to use.
    pub instructions: InstructionSet,
    /// Compile sparse LUs and networks to machine code, where that is possible. Default: on. Off, they are interpreted.
    pub compile: bool,
    /// Keep the integral of each reaction's rate for [`Cell::budgets`](crate::Cell::budgets), on the exact path.
    pub budgets: bool,
    /// Keep the steps of a network's run for its tangent linear and its adjoint, on the exact path.
    pub sensitivities: bool,
    /// Hold the error of those sensitivities to the tolerances. Default: on. Off, the run takes fewer steps, and they are
    /// only the exact derivatives of those.
    pub sensitivity_control: bool,
    /// The most bytes for the states of those steps. Past it, an adjoint recomputes them. Default: 1 GiB.
    pub trajectory_bytes: usize,
    /// The Jacobian matrix lacks a part that only [`System::chemistry`](crate::System::chemistry) has.
    pub(crate) has_partial_jacobian: bool,
    /// KPP's meaning of the smallest step: take it, whatever its error.
    pub(crate) accept_min_step: bool,
    /// Leave a stalled Krylov path even though it was asked for, as the KPP integrator does.
    pub(crate) always_fall_back: bool,
    /// The system is chemistry, whose fast modes decay, so the first step may pass over them.
    pub(crate) is_chemistry: bool,
    /// Within a call: a callback gives the rate constants.
    pub(crate) has_rate_callback: bool,
    /// A basis was set through the C ABI. That asks for the Krylov path, even if it is the default basis.
    pub(crate) basis_given: bool,
}

impl Options {
    /// The defaults for `n` unknowns.
    pub(crate) fn for_size(n: usize) -> Self {
        Self {
            method: Method::Auto,
            path: Path::Auto,
            norm: Norm::Rms,
            basis: Basis::Adaptive { max_dim: if n <= SMALL_SYSTEM { 512 } else { 128 }, residual_tol: 0.0 },
            extension: true,
            scaling: true,
            residual_guard: true,
            record_residuals: false,
            symmetric: false,
            preconditioned: false,
            autonomous: false,
            clip_negative: false,
            fixed_step: 0.0,
            initial_step: 0.0,
            min_step: 0.0,
            max_step: 0.0,
            forcing_resolution: 0.0,
            max_steps: DEFAULT_MAX_STEPS,
            min_factor: 0.2,
            max_factor: 6.0,
            reject_factor: 0.1,
            safety: 0.9,
            threads: 1,
            instructions: InstructionSet::Best,
            compile: true,
            budgets: false,
            sensitivities: false,
            sensitivity_control: true,
            trajectory_bytes: 1 << 30,
            has_partial_jacobian: false,
            accept_min_step: false,
            always_fall_back: false,
            is_chemistry: false,
            has_rate_callback: false,
            basis_given: false,
        }
    }

    /// Whether the path, the method or the basis has been set to something that only the Krylov path would follow.
    pub(crate) fn asks_for_krylov(&self, n: usize) -> bool {
        let defaults = Self::for_size(n);
        let of_basis =
            |o: &Self| (o.basis, o.basis_given, o.extension, o.scaling, o.residual_guard, o.record_residuals);
        let krylov_method =
            matches!(self.method, Method::Rok4a | Method::Rok4b | Method::Rok4e | Method::Rok4s | Method::Exp4k);
        self.path == Path::Krylov || krylov_method || of_basis(self) != of_basis(&defaults)
    }

    /// Whether the stages themselves are needed, for budgets or sensitivities. Only the exact path has them.
    pub(crate) fn needs_stages(&self) -> bool {
        self.budgets || self.sensitivities
    }

    /// Whether species that overshoot zero are corrected. The correction is not differentiable, so a run for
    /// sensitivities shortens its step instead.
    pub(crate) fn corrects_overshoots(&self) -> bool {
        self.controls_error() && !self.sensitivities
    }

    pub(crate) fn probes_sensitivities(&self) -> bool {
        self.sensitivities && self.sensitivity_control && self.controls_error()
    }

    pub(crate) fn needs_chemistry(&self) -> bool {
        self.has_partial_jacobian || self.needs_stages()
    }

    pub(crate) fn controls_error(&self) -> bool {
        self.fixed_step == 0.0
    }

    /// What to compile for a full register of cells, unless the options or the processor ask for the interpreter.
    pub(crate) fn target_for_lanes(&self) -> Option<Target> {
        Target::for_lanes(self.instructions).filter(|_| self.compile)
    }

    pub(crate) fn target_for_one_cell(&self) -> Option<Target> {
        self.target_for_lanes().map(|target| Target { lanes: 1, ..target })
    }

    /// `min_basis` is the smallest basis that keeps order 4.
    pub(crate) fn check(&self, min_basis: usize) -> Result<()> {
        let not_negative =
            |name, value: f64| check_option(name, value, value.is_finite() && value >= 0.0, "finite and not negative");
        let fraction = |name, value: f64| check_option(name, value, value > 0.0 && value <= 1.0, "in (0, 1]");
        check_size("the basis size (order 4 needs 4 vectors)", self.basis.max_dim(), min_basis, MAX_UNKNOWNS)?;
        if let Basis::Adaptive { residual_tol, .. } = self.basis {
            not_negative("the residual tolerance", residual_tol)?;
        }
        not_negative("the fixed step", self.fixed_step)?;
        not_negative("the initial step", self.initial_step)?;
        not_negative("the smallest step", self.min_step)?;
        let ordered = self.max_step == 0.0 || self.max_step >= self.min_step;
        check_option("the largest step", self.max_step, ordered, "0 or at least the smallest step")?;
        let resolution = self.forcing_resolution;
        check_option("the resolution of the forcing", resolution, resolution >= 0.0, "0 or positive")?;
        check_option("the step limit", self.max_steps as f64, self.max_steps > 0, "positive")?;
        fraction("the smallest step factor", self.min_factor)?;
        fraction("the rejection factor", self.reject_factor)?;
        fraction("the safety factor", self.safety)?;
        let grows = self.max_factor >= 1.0 && self.max_factor.is_finite();
        check_option("the largest step factor", self.max_factor, grows, "finite and at least 1")?;
        check_size("the number of threads", self.threads, 1, MAX_THREADS)?;
        let code = f64::from(self.instructions as u8);
        let available = self.instructions.resolve().is_some();
        check_option("the instruction set", code, available, "one that this processor and this build have")
    }
}
