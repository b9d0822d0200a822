//! The peer: CVODE's BDF with an unpreconditioned Krylov solver, on the callbacks that rok gets.

use crate::measure::{Deadline, Run};
use problems::pde::Pde;
use std::ffi::{c_int, c_void};
use std::ptr::null_mut;
use std::time::Instant;
use sundials_sys::*;

#[derive(Clone, Copy, Debug)]
pub enum Linear {
    /// With modified Gram-Schmidt, and this many vectors.
    Gmres(c_int),
    /// With classical Gram-Schmidt on fused vector operations.
    FusedGmres(c_int),
    Cg(c_int),
}

struct Data<'a> {
    problem: &'a dyn Pde,
    deadline: Deadline,
}

/// # Safety
/// `vector` is a serial vector that outlives the slice.
unsafe fn slice<'a>(vector: N_Vector) -> &'a mut [f64] {
    unsafe { std::slice::from_raw_parts_mut(N_VGetArrayPointer(vector), N_VGetLength(vector) as usize) }
}

unsafe extern "C" fn rhs(_: f64, y: N_Vector, f: N_Vector, data: *mut c_void) -> c_int {
    // SAFETY: CVODE passes its own vectors, and the pointer that `run` gave it.
    let (data, y, f) = unsafe { (&*data.cast::<Data>(), slice(y), slice(f)) };
    data.problem.rhs(y, f);
    -c_int::from(data.deadline.passed())
}

unsafe extern "C" fn jvp(
    v: N_Vector,
    jv: N_Vector,
    _: f64,
    y: N_Vector,
    _: N_Vector,
    data: *mut c_void,
    _: N_Vector,
) -> c_int {
    // SAFETY: as in `rhs`.
    unsafe { (*data.cast::<Data>()).problem.jvp(slice(y), slice(v), slice(jv)) };
    0
}

pub fn run(problem: &dyn Pde, linear: Linear, tolerance: f64, deadline: Deadline) -> Option<Run> {
    let mut state = problem.initial_state();
    let data = Data { problem, deadline };
    // SAFETY: CVODE's documented sequence of calls. `state` and `data` outlive all that is freed here.
    let (status, seconds) = unsafe {
        let mut context = null_mut();
        assert_eq!(SUNContext_Create(comm_no_mpi(), &mut context), 0);
        SUNContext_ClearErrHandlers(context);
        let y = N_VMake_Serial(state.len() as _, state.as_mut_ptr(), context);
        N_VEnableFusedOps_Serial(y, 1);
        let start = Instant::now();
        let mut memory = CVodeCreate(CV_BDF, context);
        let solver = match linear {
            Linear::Gmres(size) | Linear::FusedGmres(size) => SUNLinSol_SPGMR(y, SUN_PREC_NONE as _, size, context),
            Linear::Cg(size) => SUNLinSol_PCG(y, SUN_PREC_NONE as _, size, context),
        };
        if let Linear::FusedGmres(_) = linear {
            SUNLinSol_SPGMRSetGSType(solver, SUN_CLASSICAL_GS as _);
        }
        let setup = [
            CVodeInit(memory, Some(rhs), 0.0, y),
            CVodeSetUserData(memory, (&raw const data).cast_mut().cast()),
            CVodeSStolerances(memory, tolerance, tolerance),
            CVodeSetMaxNumSteps(memory, -1),
            CVodeSetLinearSolver(memory, solver, null_mut()),
            CVodeSetJacTimes(memory, None, Some(jvp)),
        ];
        assert_eq!(setup, [0; 6]);
        let status = CVode(memory, problem.t_end(), y, &mut 0.0, CV_NORMAL);
        let seconds = start.elapsed().as_secs_f64();
        CVodeFree(&mut memory);
        SUNLinSolFree(solver);
        N_VDestroy(y);
        SUNContext_Free(&mut context);
        (status, seconds)
    };
    (status >= 0).then_some(Run { state, seconds, stats: rok::Stats::default() })
}
