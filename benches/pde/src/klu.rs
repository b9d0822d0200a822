//! KLU as CVODE's linear solver, for a cell whose pool may be added to the sparse Jacobian by Woodbury's identity.

use crate::cvode::slice;
use libloading::Library;
use rok::{Cell, System};
use std::ffi::{c_int, c_void};
use std::ptr::null_mut;
use sundials_sys::*;

type Pointer = *mut c_void;

/// The start of KLU's `klu_common`, and room for the rest.
#[repr(C)]
#[derive(Default)]
struct Common {
    tolerances: [f64; 5],
    block_form: c_int,
    ordering: c_int,
    scaling: c_int,
    rest: [u64; 32],
}

#[derive(Clone, Copy, Debug)]
pub struct Setting {
    pub block_form: bool,
    pub with_pool: bool,
}

pub struct Klu<'a> {
    library: &'a Library,
    common: Common,
    symbolic: Pointer,
    numeric: Pointer,
    /// The pattern by columns, and where each of the cell's entries is in it.
    starts: Vec<c_int>,
    rows: Vec<c_int>,
    places: Vec<usize>,
    values: Vec<f64>,
    pub memory: Pointer,
    /// A system whose `f` is the derivative of the cell's by the pool, and the members of that.
    pool: Option<(Cell, &'a [usize])>,
    column: Vec<f64>,
    solved_column: Vec<f64>,
}

pub fn library() -> Option<Library> {
    // SAFETY: this is the system's KLU.
    unsafe { Library::new(libloading::library_filename("klu")).ok() }
}

/// Calls a function of KLU, whose signature the arguments and the result spell out.
macro_rules! call {
    ($library:expr, $name:ident($($value:expr => $kind:ty),*) -> $result:ty) => {
        $library.get::<unsafe extern "C" fn($($kind),*) -> $result>(stringify!($name).as_bytes()).expect("KLU has it")($($value),*)
    };
}

impl<'a> Klu<'a> {
    pub fn new(library: &'a Library, cell: &Cell, setting: Setting, pool: (Cell, &'a [usize])) -> Self {
        let n = cell.network().species();
        let mut entries: Vec<_> = cell.jacobian_entries().enumerate().map(|(k, (i, j))| (j, i, k)).collect();
        entries.sort_unstable();
        let starts: Vec<c_int> = (0..=n).map(|j| entries.partition_point(|entry| entry.0 < j) as c_int).collect();
        let rows: Vec<c_int> = entries.iter().map(|entry| entry.1 as c_int).collect();
        let mut places = vec![0; entries.len()];
        entries.iter().enumerate().for_each(|(place, entry)| places[entry.2] = place);
        let mut common = Common::default();
        // SAFETY: KLU's documented calls, on a valid pattern.
        let symbolic = unsafe {
            call!(library, klu_defaults(&mut common => *mut Common) -> c_int);
            // Without scaling, and with the diagonal as pivots wherever it can be, it is fastest and fills least.
            (common.block_form, common.scaling, common.tolerances[0]) = (setting.block_form.into(), -1, 1e-30);
            call!(library, klu_analyze(n as c_int => c_int, starts.as_ptr() => *const c_int, rows.as_ptr() => *const c_int, &mut common => *mut Common) -> Pointer)
        };
        let (values, pool, column) = (vec![0.0; rows.len()], setting.with_pool.then_some(pool), vec![0.0; n]);
        let (numeric, memory, solved_column) = (null_mut(), null_mut(), column.clone());
        Self { library, common, symbolic, numeric, starts, rows, places, values, memory, pool, column, solved_column }
    }

    /// # Safety
    /// This value must not move, and must outlive both.
    pub unsafe fn matrix_and_solver(&mut self, context: SUNContext) -> (SUNMatrix, SUNLinearSolver) {
        unsafe {
            let (n, solver) = (self.column.len() as sunindextype, SUNLinSolNewEmpty(context));
            let operations = &mut *(*solver).ops;
            operations.gettype = Some(kind);
            operations.setup = Some(set_up);
            operations.solve = Some(solve);
            operations.free = Some(free);
            (*solver).content = (&raw mut *self).cast();
            (SUNSparseMatrix(n, n, self.rows.len() as sunindextype, CSC_MAT as c_int, context), solver)
        }
    }

    /// # Safety
    /// `matrix` is that of `matrix_and_solver`.
    pub unsafe fn write_jacobian(&mut self, system: &mut dyn System, t: f64, y: &[f64], matrix: SUNMatrix) {
        system.jacobian(t, y, &mut self.values);
        if let Some((derivative, _)) = &mut self.pool {
            derivative.rhs(t, y, &mut self.column).expect("frozen rates cannot fail");
        }
        unsafe {
            let (starts, rows) = (SUNSparseMatrix_IndexPointers(matrix), SUNSparseMatrix_IndexValues(matrix));
            self.starts.iter().enumerate().for_each(|(j, &start)| *starts.add(j) = start.into());
            self.rows.iter().enumerate().for_each(|(k, &row)| *rows.add(k) = row.into());
            let data = SUNSparseMatrix_Data(matrix);
            self.places.iter().zip(&self.values).for_each(|(&place, &value)| *data.add(place) = value);
        }
    }

    fn solve_sparse(&mut self, x: &mut [f64]) {
        // SAFETY: the matrix has been factored, and `x` has its size.
        unsafe {
            call!(self.library, klu_solve(self.symbolic => Pointer, self.numeric => Pointer, x.len() as c_int => c_int, 1 => c_int, x.as_mut_ptr() => *mut f64, &mut self.common => *mut Common) -> c_int)
        };
    }
}

impl Drop for Klu<'_> {
    fn drop(&mut self) {
        // SAFETY: KLU made both, and ignores a null pointer.
        unsafe {
            call!(self.library, klu_free_numeric(&mut self.numeric => *mut Pointer, &mut self.common => *mut Common) -> c_int);
            call!(self.library, klu_free_symbolic(&mut self.symbolic => *mut Pointer, &mut self.common => *mut Common) -> c_int);
        }
    }
}

unsafe extern "C" fn kind(_: SUNLinearSolver) -> SUNLinearSolver_Type {
    SUNLinearSolver_Type_SUNLINEARSOLVER_DIRECT
}

unsafe extern "C" fn free(solver: SUNLinearSolver) -> c_int {
    unsafe { SUNLinSolFreeEmpty(solver) };
    0
}

/// After the first factorisation the pivots stay, as in the KLU module of SUNDIALS, but no condition is estimated.
unsafe extern "C" fn set_up(solver: SUNLinearSolver, matrix: SUNMatrix) -> c_int {
    unsafe {
        let klu = &mut *(*solver).content.cast::<Klu>();
        let (starts, rows, values) = (klu.starts.as_ptr(), klu.rows.as_ptr(), SUNSparseMatrix_Data(matrix));
        if klu.numeric.is_null() {
            klu.numeric = call!(klu.library, klu_factor(starts => *const c_int, rows => *const c_int, values => *mut f64, klu.symbolic => Pointer, &mut klu.common => *mut Common) -> Pointer);
        } else {
            call!(klu.library, klu_refactor(starts => *const c_int, rows => *const c_int, values => *mut f64, klu.symbolic => Pointer, klu.numeric => Pointer, &mut klu.common => *mut Common) -> c_int);
        }
        if let Some((_, members)) = klu.pool {
            let (mut gamma, mut solved) = (0.0, std::mem::take(&mut klu.solved_column));
            CVodeGetCurrentGamma(klu.memory, &mut gamma);
            solved.copy_from_slice(&klu.column);
            klu.solve_sparse(&mut solved);
            let scale = gamma / (1.0 - gamma * members.iter().map(|&i| solved[i]).sum::<f64>());
            solved.iter_mut().for_each(|value| *value *= scale);
            klu.solved_column = solved;
        }
        c_int::from(klu.numeric.is_null())
    }
}

unsafe extern "C" fn solve(solver: SUNLinearSolver, _: SUNMatrix, x: N_Vector, b: N_Vector, _: f64) -> c_int {
    let (klu, x) = unsafe {
        N_VScale(1.0, b, x);
        (&mut *(*solver).content.cast::<Klu>(), slice(x))
    };
    klu.solve_sparse(x);
    if let Some((_, members)) = klu.pool {
        let sum: f64 = members.iter().map(|&i| x[i]).sum();
        x.iter_mut().zip(&klu.solved_column).for_each(|(x, solved)| *x += sum * solved);
    }
    0
}
