//! The peer: CVODE's BDF, on the callbacks that rok gets.

use crate::klu::Klu;
use crate::measure::{Deadline, Run};
use rok::{Linearisation, System};
use std::cell::Cell;
use std::ffi::{c_int, c_void};
use std::ptr::null_mut;
use std::time::Instant;
use sundials_sys::*;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Side {
    None,
    Left,
    Right,
}

#[derive(Clone, Copy, Debug)]
pub enum Linear {
    /// With modified Gram-Schmidt, and this many vectors.
    Gmres(c_int, Side),
    /// With classical Gram-Schmidt on fused vector operations.
    FusedGmres(c_int, Side),
    Cg(c_int),
    /// An LU with this many diagonals on each side.
    Band(usize),
    /// It must stay where it is, and outlive the solver.
    Klu(*mut c_void),
}

/// Gets the time, the state, and a function that adds to the entry of a row and a column.
pub type BandJacobian<'a> = &'a mut dyn FnMut(f64, &[f64], &mut dyn FnMut(usize, usize, f64));

pub struct Problem<'a> {
    pub system: &'a mut dyn System,
    pub jacobian: Option<BandJacobian<'a>>,
    pub deadline: Deadline,
}

/// # Safety
/// `vector` is a serial vector that outlives the slice.
pub unsafe fn slice<'a>(vector: N_Vector) -> &'a mut [f64] {
    unsafe { std::slice::from_raw_parts_mut(N_VGetArrayPointer(vector), N_VGetLength(vector) as usize) }
}

/// # Safety
/// `data` is the user pointer of a run in progress. The callbacks get that, and CVODE's own vectors.
unsafe fn problem<'a>(data: *mut c_void) -> &'a mut Problem<'a> {
    unsafe { &mut **data.cast::<*mut Problem>() }
}

unsafe extern "C" fn rhs(t: f64, y: N_Vector, f: N_Vector, data: *mut c_void) -> c_int {
    let (problem, y, f) = unsafe { (problem(data), slice(y), slice(f)) };
    -c_int::from(problem.system.rhs(t, y, f).is_err() || problem.deadline.passed_by_last_look())
}

unsafe extern "C" fn set_up_products(t: f64, y: N_Vector, _: N_Vector, data: *mut c_void) -> c_int {
    unsafe { problem(data).system.setup(t, slice(y)) };
    0
}

unsafe extern "C" fn jvp(
    v: N_Vector,
    jv: N_Vector,
    t: f64,
    y: N_Vector,
    _: N_Vector,
    data: *mut c_void,
    _: N_Vector,
) -> c_int {
    unsafe { problem(data).system.jvp(t, slice(y), slice(v), slice(jv)) };
    0
}

unsafe extern "C" fn set_up_preconditioner(
    t: f64,
    y: N_Vector,
    f: N_Vector,
    jok: c_int,
    jcur: *mut c_int,
    h_gamma: f64,
    data: *mut c_void,
) -> c_int {
    unsafe {
        let (system, at) = (&mut *problem(data).system, Linearisation { t, y: slice(y), f: slice(f), h_gamma });
        system.setup(t, at.y);
        *jcur = c_int::from(system.set_up_preconditioner(&at, jok != 0) == Some(Ok(true)));
    }
    0
}

unsafe extern "C" fn precondition(
    t: f64,
    y: N_Vector,
    f: N_Vector,
    r: N_Vector,
    z: N_Vector,
    h_gamma: f64,
    delta: f64,
    _: c_int,
    data: *mut c_void,
) -> c_int {
    unsafe {
        let at = Linearisation { t, y: slice(y), f: slice(f), h_gamma };
        problem(data).system.precondition(&at, delta, slice(r), slice(z));
    }
    0
}

unsafe extern "C" fn band_jacobian(
    t: f64,
    y: N_Vector,
    _: N_Vector,
    matrix: SUNMatrix,
    data: *mut c_void,
    _: N_Vector,
    _: N_Vector,
    _: N_Vector,
) -> c_int {
    unsafe {
        let jacobian = problem(data).jacobian.as_mut().expect("a band solver needs a Jacobian");
        jacobian(t, slice(y), &mut |i, j, value| {
            *SUNBandMatrix_Column(matrix, j as _).offset(i as isize - j as isize) += value
        });
    }
    0
}

unsafe extern "C" fn sparse_jacobian(
    t: f64,
    y: N_Vector,
    _: N_Vector,
    matrix: SUNMatrix,
    data: *mut c_void,
    _: N_Vector,
    _: N_Vector,
    _: N_Vector,
) -> c_int {
    unsafe {
        let klu = &mut *(*data.cast::<UserData>()).klu.cast::<Klu>();
        klu.write_jacobian(problem(data).system, t, slice(y), matrix);
    }
    0
}

/// CVODE copies its user pointer at the start, so that points to these.
#[repr(C)]
struct UserData {
    problem: Cell<*mut c_void>,
    klu: *mut c_void,
}

pub struct Cvode {
    pub state: Vec<f64>,
    data: Box<UserData>,
    context: SUNContext,
    y: N_Vector,
    matrix: SUNMatrix,
    solver: SUNLinearSolver,
    memory: *mut c_void,
}

impl Cvode {
    pub fn new(mut state: Vec<f64>, linear: Linear, (rtol, atol): (f64, f64)) -> Self {
        // SAFETY: CVODE's documented sequence of calls. The state lives as long as its vector.
        unsafe {
            let (mut context, mut matrix, n) = (null_mut(), null_mut(), state.len() as _);
            assert_eq!(SUNContext_Create(comm_no_mpi(), &mut context), 0);
            SUNContext_ClearErrHandlers(context);
            let y = N_VMake_Serial(n, state.as_mut_ptr(), context);
            N_VEnableFusedOps_Serial(y, 1);
            let memory = CVodeCreate(CV_BDF, context);
            let solver = match linear {
                Linear::Gmres(size, side) | Linear::FusedGmres(size, side) => {
                    SUNLinSol_SPGMR(y, side as _, size, context)
                }
                Linear::Cg(size) => SUNLinSol_PCG(y, SUN_PREC_NONE as _, size, context),
                Linear::Band(width) => {
                    matrix = SUNBandMatrix(n, width as _, width as _, context);
                    SUNLinSol_Band(y, matrix, context)
                }
                Linear::Klu(klu) => {
                    let klu = &mut *klu.cast::<Klu>();
                    let made = klu.matrix_and_solver(context);
                    (klu.memory, matrix) = (memory, made.0);
                    made.1
                }
            };
            if let Linear::FusedGmres(..) = linear {
                SUNLinSol_SPGMRSetGSType(solver, SUN_CLASSICAL_GS as _);
            }
            let klu = if let Linear::Klu(klu) = linear { klu } else { null_mut() };
            let data = Box::new(UserData { problem: Cell::new(null_mut()), klu });
            let setup = [
                CVodeInit(memory, Some(rhs), 0.0, y),
                CVodeSetUserData(memory, (&raw const *data).cast_mut().cast()),
                CVodeSStolerances(memory, rtol, atol),
                CVodeSetMaxNumSteps(memory, -1),
                CVodeSetMaxHnilWarns(memory, -1),
                CVodeSetLinearSolver(memory, solver, matrix),
                match linear {
                    Linear::Band(_) => CVodeSetJacFn(memory, Some(band_jacobian)),
                    Linear::Klu(_) => CVodeSetJacFn(memory, Some(sparse_jacobian)),
                    _ => CVodeSetJacTimes(memory, Some(set_up_products), Some(jvp)),
                },
                match linear {
                    Linear::Gmres(_, side) | Linear::FusedGmres(_, side) if side != Side::None => {
                        CVodeSetPreconditioner(memory, Some(set_up_preconditioner), Some(precondition))
                    }
                    _ => 0,
                },
            ];
            assert_eq!(setup, [0; 8]);
            Self { state, data, context, y, matrix, solver, memory }
        }
    }

    /// Starts afresh from the state. Returns whether it reached the end.
    pub fn advance(&mut self, mut problem: Problem, (t, t_end): (f64, f64)) -> bool {
        // SAFETY: the problem outlives the run.
        unsafe {
            CVodeReInit(self.memory, t, self.y);
            self.data.problem.set((&raw mut problem).cast());
            CVode(self.memory, t_end, self.y, &mut 0.0, CV_NORMAL) >= 0
        }
    }

    /// Leaves the Jacobian, or the products with it, to CVODE's own difference quotients.
    pub fn use_differences(&mut self) {
        // SAFETY: null asks for the default of each.
        let status = unsafe {
            if self.matrix.is_null() {
                CVodeSetJacTimes(self.memory, None, None)
            } else {
                CVodeSetJacFn(self.memory, None)
            }
        };
        assert_eq!(status, 0);
    }

    pub fn set_tolerances(&mut self, rtol: f64, mut atols: Vec<f64>) {
        // SAFETY: CVODE copies the vector.
        unsafe {
            let vector = N_VMake_Serial(atols.len() as _, atols.as_mut_ptr(), self.context);
            assert_eq!(CVodeSVtolerances(self.memory, rtol, vector), 0);
            N_VDestroy(vector);
        }
    }

    /// Starts afresh from the state at `t`, and makes one call to each of the `ends`. Returns the states there.
    pub fn states_at(&mut self, mut problem: Problem, t: f64, ends: &[f64]) -> Option<Vec<Vec<f64>>> {
        // SAFETY: the problem outlives the calls.
        unsafe {
            CVodeReInit(self.memory, t, self.y);
            self.data.problem.set((&raw mut problem).cast());
            let call = |&end: &f64| {
                CVodeSetStopTime(self.memory, end);
                (CVode(self.memory, end, self.y, &mut 0.0, CV_NORMAL) >= 0).then(|| slice(self.y).to_vec())
            };
            ends.iter().map(call).collect()
        }
    }

    /// The run that began at `clock`, if it has `reached` its end.
    pub fn finish(&self, reached: bool, clock: Instant) -> Option<Run> {
        let seconds = clock.elapsed().as_secs_f64();
        reached.then(|| Run { seconds, state: self.state.clone(), stats: Default::default() })
    }
}

impl Drop for Cvode {
    fn drop(&mut self) {
        // SAFETY: `new` made each of these.
        unsafe {
            CVodeFree(&mut self.memory);
            SUNLinSolFree(self.solver);
            SUNMatDestroy(self.matrix);
            N_VDestroy(self.y);
            SUNContext_Free(&mut self.context);
        }
    }
}
