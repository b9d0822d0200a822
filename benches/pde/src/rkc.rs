//! The second peer: the Runge-Kutta-Chebyshev method of SUNDIALS 7.2 or later, loaded from `SUNDIALS_ROOT`.

use crate::measure::Run;
use libloading::Library;
use problems::pde::Pde;
use std::ffi::{c_int, c_long, c_void};
use std::path::PathBuf;
use std::ptr::null_mut;
use std::time::Instant;

type Pointer = *mut c_void;

const MOST_STAGES: c_int = 2000;
const NORMAL: c_int = 1;

pub struct Rkc(Library);

struct Data<'a> {
    problem: &'a dyn Pde,
    unknowns: usize,
    spectral_radius: f64,
    array_of: unsafe extern "C" fn(Pointer) -> *mut f64,
}

unsafe extern "C" fn rhs(_: f64, y: Pointer, f: Pointer, data: Pointer) -> c_int {
    // SAFETY: ARKODE passes its own vectors, and the pointer that `run` gave it.
    unsafe {
        let data = &*data.cast::<Data>();
        let [y, f] = [y, f].map(|vector| std::slice::from_raw_parts_mut((data.array_of)(vector), data.unknowns));
        data.problem.rhs(y, f);
    }
    0
}

unsafe extern "C" fn dominant_eigenvalue(
    _: f64,
    _: Pointer,
    _: Pointer,
    real: *mut f64,
    imaginary: *mut f64,
    data: Pointer,
    _: Pointer,
    _: Pointer,
    _: Pointer,
) -> c_int {
    // SAFETY: as in `rhs`.
    unsafe { (*real, *imaginary) = (-(*data.cast::<Data>()).spectral_radius, 0.0) };
    0
}

impl Rkc {
    pub fn load() -> Option<Self> {
        let root = PathBuf::from(std::env::var_os("SUNDIALS_ROOT")?);
        // SAFETY: the user has named this library. Its core comes first, since it may have no run path.
        let open = |folder: &str, name: &str| unsafe {
            Library::new(root.join(folder).join(libloading::library_filename(name)))
        };
        ["lib", "lib64"].into_iter().find_map(|folder| {
            let _core = open(folder, "sundials_core").ok()?;
            let library = open(folder, "sundials_arkode").ok()?;
            // SAFETY: the symbol is only looked for.
            unsafe { library.get::<Pointer>(b"LSRKStepCreateSTS").ok()? };
            Some(Self(library))
        })
    }

    pub fn run(&self, problem: &dyn Pde, spectral_radius: f64, tolerance: f64) -> Option<Run> {
        /// Calls a function of the library, whose signature the arguments and the result spell out.
        macro_rules! call {
            ($name:ident($($value:expr => $kind:ty),*) -> $result:ty) => {
                self.0.get::<unsafe extern "C" fn($($kind),*) -> $result>(stringify!($name).as_bytes()).ok()?($($value),*)
            };
        }
        let mut state = problem.initial_state();
        // SAFETY: ARKODE's documented sequence of calls. `state` and `data` outlive all that is freed here.
        let (status, seconds) = unsafe {
            let array_of = *self.0.get(b"N_VGetArrayPointer").ok()?;
            let data = Data { problem, unknowns: state.len(), spectral_radius, array_of };
            let mut context: Pointer = null_mut();
            call!(SUNContext_Create(0 => c_int, &mut context => *mut Pointer) -> c_int);
            let y = call!(N_VMake_Serial(state.len() as i64 => i64, state.as_mut_ptr() => *mut f64, context => Pointer) -> Pointer);
            call!(N_VEnableFusedOps_Serial(y => Pointer, 1 => c_int) -> c_int);
            let start = Instant::now();
            let mut memory = call!(LSRKStepCreateSTS(rhs as Pointer => Pointer, 0.0 => f64, y => Pointer, context => Pointer) -> Pointer);
            let setup = [
                call!(ARKodeSetUserData(memory => Pointer, &raw const data => *const Data) -> c_int),
                call!(ARKodeSStolerances(memory => Pointer, tolerance => f64, tolerance => f64) -> c_int),
                call!(ARKodeSetMaxNumSteps(memory => Pointer, -1 => c_long) -> c_int),
                call!(ARKodeSetStopTime(memory => Pointer, problem.t_end() => f64) -> c_int),
                call!(LSRKStepSetDomEigFn(memory => Pointer, dominant_eigenvalue as Pointer => Pointer) -> c_int),
                call!(LSRKStepSetMaxNumStages(memory => Pointer, MOST_STAGES => c_int) -> c_int),
            ];
            assert_eq!(setup, [0; 6]);
            let status = call!(ARKodeEvolve(memory => Pointer, problem.t_end() => f64, y => Pointer, &mut 0.0 => *mut f64, NORMAL => c_int) -> c_int);
            let seconds = start.elapsed().as_secs_f64();
            call!(ARKodeFree(&mut memory => *mut Pointer) -> ());
            call!(N_VDestroy(y => Pointer) -> ());
            call!(SUNContext_Free(&mut context => *mut Pointer) -> c_int);
            (status, seconds)
        };
        (status >= 0).then_some(Run { state, seconds, stats: rok::Stats::default() })
    }
}
