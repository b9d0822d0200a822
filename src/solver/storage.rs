//! What a solver keeps from one call to the next.

use super::choice::Choice;
use super::curvature::Curvature;
use super::events::Events;
use super::formed::Formed;
use super::history::History;
use crate::base::memory::{MAX_UNKNOWNS, boxed};
use crate::base::{Kernels, Result, Stats, Vector, check_size};
use crate::control::{Chatter, Drift, ForcingWatch, Stepper, TransientModel};
use crate::linalg::sparse::Jacobian;
use crate::method::Tableau;
use crate::problem::{Differences, Domain, Options, Path, Point, Settings, Trial, essential_vectors};
use crate::step::krylov::KrylovPath;
use crate::step::preconditioned::PreconditionedPath;
use crate::step::{Carry, ExactPath};

/// The options and the `rtol` for which the workspace and the exact path are ready, and the method that they gave.
#[derive(Clone, Copy)]
pub(super) struct Prepared {
    pub options: Options,
    pub rtol: f64,
    pub tableau: &'static Tableau,
}

/// Integrates one system of `n` equations. It holds the settings, the workspace and the counters;
/// the caller keeps the system, the time and the state, and may change them between calls.
///
/// After any error, the time and the state are those of the last accepted step.
pub struct Solver {
    pub(super) n: usize,
    pub(super) distributed: bool,
    /// They are boxed so that another solver can borrow them by an exchange of pointers.
    pub(crate) settings: Box<Settings>,
    pub(crate) stats: Stats,
    pub(super) kernels: Kernels,
    pub(super) jacobian: Option<Jacobian>,
    /// The matrix that rok has formed, while steps use it.
    pub(super) formed_jacobian: Option<Jacobian>,
    pub(super) formed: Formed,
    pub(super) choice: Choice,
    /// For each component, whether no other depends on it, as far as the pattern tells.
    pub(super) passive: Vec<bool>,
    pub(super) krylov: KrylovPath,
    pub(super) preconditioned: PreconditionedPath,
    /// The analysis of the Jacobian's pattern, once a call has needed it.
    pub(super) exact: Option<ExactPath>,
    /// Whether the pattern predicts that the exact path is faster, once a call has asked.
    pub(super) exact_is_faster: Option<bool>,
    /// What the last call prepared for, if that was one of `integrate_afresh`.
    pub(super) prepared: Option<Prepared>,
    /// The model for the first step of chemistry, and the method that it belongs to.
    pub(super) transients: Option<(&'static Tableau, TransientModel)>,
    pub(super) last_path: Path,
    pub(super) last_stages: usize,
    pub(crate) stepper: Stepper,
    pub(super) point: Point,
    pub(super) trial: Trial,
    pub(super) workspace: [Vector; 2],
    /// For the check of `secant_check.rs`, once a step has needed it.
    pub(super) shortfall: Vector,
    pub(super) unprobed: f64,
    pub(super) curvature: Curvature,
    pub(super) chatter: Chatter,
    pub(super) drift: Drift,
    /// The two ends of an audited step, and its error. Only the exact path has them.
    pub(super) for_audits: [Vector; 3],
    pub(super) forcing: ForcingWatch,
    pub(super) differences: Differences,
    pub(super) carry: Carry,
    pub(super) domain: Domain,
    pub(super) history: History,
    pub(super) events: Events,
}

impl Solver {
    /// Forgets the step size and any structure that rok has guessed, and zeroes the counters. The settings and the workspace stay.
    pub fn reset(&mut self) {
        self.stepper = Stepper::default();
        self.stats = Stats::default();
        // What a run has analysed on its way would change the choices of the next.
        if self.jacobian.is_none() || self.exact_is_faster == Some(false) {
            self.exact = None;
            self.formed_jacobian = None;
            self.formed.forget();
        }
        self.last_path = Path::Auto;
        self.last_stages = 0;
        self.history.clear();
        self.events.found.fill(None);
    }

    pub(super) fn create(n: usize, distributed: bool) -> Result<Self> {
        check_size("the number of unknowns", n, usize::from(!distributed), MAX_UNKNOWNS)?;
        let mut point = Point::default();
        let mut trial = Trial::default();
        let mut kernels = Kernels::default();
        for vector in essential_vectors(&mut point, &mut trial) {
            // SAFETY: the solver owns both the vectors and their storage.
            unsafe { kernels.storage.ensure(vector, n)? };
        }
        Ok(Self {
            n,
            distributed,
            settings: boxed(Settings::new(n, !distributed)?)?,
            stats: Stats::default(),
            kernels,
            jacobian: None,
            formed_jacobian: None,
            formed: Formed::default(),
            choice: Choice::default(),
            passive: Vec::new(),
            krylov: KrylovPath::default(),
            preconditioned: PreconditionedPath::default(),
            exact: None,
            exact_is_faster: None,
            prepared: None,
            transients: None,
            last_path: Path::Auto,
            last_stages: 0,
            stepper: Stepper::default(),
            point,
            trial,
            workspace: Default::default(),
            shortfall: Vector::default(),
            unprobed: 0.0,
            curvature: Curvature::default(),
            chatter: Chatter::default(),
            drift: Drift::default(),
            for_audits: Default::default(),
            forcing: ForcingWatch::default(),
            differences: Differences::default(),
            carry: Carry::default(),
            domain: Domain::default(),
            history: History::default(),
            events: Events::default(),
        })
    }
}
