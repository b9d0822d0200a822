//! The numbers that cross the C ABI, and their meanings on the Rust side.
#![allow(dead_code)] // some constants exist only for the header

use crate::base::{Error, InstructionSet, Method, Result};
use crate::linalg::sparse::Layout;
use crate::problem::{Norm, Path};
use crate::solver::Crossing;
use libc::{c_char, c_int};
use std::ffi::CStr;

/// Success.
pub const ROK_OK: c_int = 0;
/// The run stopped at a root of an event function. This is no failure.
pub const ROK_EVENT: c_int = 1;
/// A required pointer is null.
pub const ROK_ERR_NULL: c_int = -1;
/// A size is zero, past its limit, or does not match.
pub const ROK_ERR_SIZE: c_int = -2;
/// An option, a tolerance or a time is NaN, negative or otherwise out of range.
pub const ROK_ERR_OPTION: c_int = -3;
/// The method is unknown.
pub const ROK_ERR_METHOD: c_int = -4;
/// The method, the path and the handle do not go together.
pub const ROK_ERR_INCOMPATIBLE: c_int = -5;
/// An input array holds NaN or infinity.
pub const ROK_ERR_INPUT: c_int = -6;
/// A callback or a step gave NaN or infinity, and smaller steps did not help.
pub const ROK_ERR_NON_FINITE: c_int = -7;
/// A callback asked to stop, kept asking to retry, or threw an exception.
pub const ROK_ERR_CALLBACK: c_int = -8;
/// The step size became too small: the solution may blow up.
pub const ROK_ERR_STEP_TOO_SMALL: c_int = -9;
/// The step limit was reached.
pub const ROK_ERR_TOO_MANY_STEPS: c_int = -10;
/// The stage matrix stayed singular.
pub const ROK_ERR_SINGULAR: c_int = -11;
/// The monitor stopped the run.
pub const ROK_ERR_STOPPED: c_int = -12;
/// A sparsity pattern is malformed.
pub const ROK_ERR_PATTERN: c_int = -13;
/// A network is malformed, or a model is not mass-action.
pub const ROK_ERR_NETWORK: c_int = -14;
/// Some cells failed. Their reports say why, and the others are finished.
pub const ROK_ERR_CELLS: c_int = -15;
/// Memory or threads could not be had.
pub const ROK_ERR_MEMORY: c_int = -16;
/// The handle is in use, by its own callback or by another thread.
pub const ROK_ERR_BUSY: c_int = -17;
/// Another rank failed. Its own code says why.
pub const ROK_ERR_OTHER_RANK: c_int = -18;
/// A fault in the library.
pub const ROK_ERR_INTERNAL: c_int = -19;
/// The rate callback gave NaN or infinity, and smaller steps did not help.
pub const ROK_ERR_RATE: c_int = -20;

/// ROK4s, but Rodas3 on the exact path if rtol is above 4e-3. A network or a KPP model takes Rodas4
/// there otherwise, and Rodas3 on the Krylov path. A large system without a preconditioner takes EXP4K on the
/// Krylov path where f does not depend on t, or ROK4E if it is symmetric. Where it is not stiff, steps are explicit.
pub const ROK_METHOD_AUTO: c_int = 0;
pub const ROK_METHOD_ROK4A: c_int = 1;
pub const ROK_METHOD_ROK4B: c_int = 2;
pub const ROK_METHOD_ROK4E: c_int = 3;
/// Krylov path only.
pub const ROK_METHOD_EXP4K: c_int = 4;
pub const ROK_METHOD_ROS2: c_int = 5;
pub const ROK_METHOD_ROS3: c_int = 6;
/// Exact path only.
pub const ROK_METHOD_ROS4: c_int = 7;
pub const ROK_METHOD_RODAS3: c_int = 8;
pub const ROK_METHOD_RODAS3_1: c_int = 9;
pub const ROK_METHOD_RANG3: c_int = 10;
/// Exact path only.
pub const ROK_METHOD_RODAS4: c_int = 11;
/// Stiffly accurate, and keeps its order on stiff driven problems.
pub const ROK_METHOD_ROK4S: c_int = 12;

/// Whichever costs less, as the run goes on. Without a Jacobian, the exact path takes one that rok forms itself.
pub const ROK_PATH_AUTO: c_int = 0;
pub const ROK_PATH_KRYLOV: c_int = 1;
pub const ROK_PATH_EXACT: c_int = 2;

/// The root mean square of the errors, each in units of its tolerance.
pub const ROK_NORM_RMS: c_int = 0;
/// The largest of them.
pub const ROK_NORM_MAX: c_int = 1;

/// An event function passes through zero from positive values, as the run goes on.
pub const ROK_FALLING: c_int = -1;
pub const ROK_EITHER_WAY: c_int = 0;
pub const ROK_RISING: c_int = 1;

/// The widest instructions that the processor has.
pub const ROK_SIMD_BEST: c_int = 0;
pub const ROK_SIMD_PORTABLE: c_int = 1;
pub const ROK_SIMD_NEON: c_int = 2;
pub const ROK_SIMD_AVX2: c_int = 3;
pub const ROK_SIMD_AVX512: c_int = 4;

/// Entry (i, j) of a matrix is at i*n + j, as in C.
pub const ROK_ROW_MAJOR: c_int = 0;
/// Entry (i, j) of a matrix is at i + j*n, as in Fortran.
pub const ROK_COLUMN_MAJOR: c_int = 1;

/// Value i of a cell is at cell*stride + i: `y[cell][i]` in C, `y(i, cell)` in Fortran.
pub const ROK_SPECIES_FASTEST: c_int = 0;
/// Value i of a cell is at i*stride + cell: `y[i][cell]` in C, `y(cell, i)` in Fortran.
pub const ROK_CELLS_FASTEST: c_int = 1;

/// Accepted steps. Every counter runs from the handle's creation or its last reset.
pub const ROK_STAT_STEPS: c_int = 0;
/// Steps that were tried and not accepted, for any reason.
pub const ROK_STAT_REJECTED_STEPS: c_int = 1;
/// Evaluations of f, those in difference quotients included.
pub const ROK_STAT_RHS_EVALS: c_int = 2;
/// Jacobian-vector products, however they were formed.
pub const ROK_STAT_JVP_EVALS: c_int = 3;
pub const ROK_STAT_SETUP_CALLS: c_int = 4;
pub const ROK_STAT_DFDT_EVALS: c_int = 5;
pub const ROK_STAT_JACOBIAN_EVALS: c_int = 6;
pub const ROK_STAT_FACTORIZATIONS: c_int = 7;
pub const ROK_STAT_SOLVES: c_int = 8;
pub const ROK_STAT_BAD_PIVOTS: c_int = 9;
/// Accepted steps on the Krylov path.
pub const ROK_STAT_KRYLOV_STEPS: c_int = 10;
/// The basis size of the last such step, extension included.
pub const ROK_STAT_BASIS_LAST: c_int = 11;
pub const ROK_STAT_BASIS_MAX: c_int = 12;
/// The sum of the basis sizes. Divide by ROK_STAT_KRYLOV_STEPS for the mean.
pub const ROK_STAT_BASIS_TOTAL: c_int = 13;
/// Vectors added in later stages.
pub const ROK_STAT_EXTENSION_VECTORS: c_int = 14;
/// Steps that were shortened or rejected because the basis was too small for them.
pub const ROK_STAT_BASIS_LIMITED_STEPS: c_int = 15;
/// Calls that left a stalled Krylov path and finished on the exact path.
pub const ROK_STAT_FALLBACKS: c_int = 16;
/// Calls of the sum-reduction callback.
pub const ROK_STAT_REDUCTIONS: c_int = 17;
/// Steps that were taken only to find a state within a step. ROK_STAT_STEPS does not count them.
pub const ROK_STAT_OUTPUT_STEPS: c_int = 18;
/// Calls of the event callback.
pub const ROK_STAT_EVENT_EVALS: c_int = 19;
/// Solves that checked a step from its end, or corrected species that overshot zero. ROK_STAT_SOLVES does not count
/// them.
pub const ROK_STAT_CHECK_SOLVES: c_int = 20;
/// Those of the factorisations that ran as machine code. The interpreter ran the other sparse ones.
pub const ROK_STAT_COMPILED_FACTORIZATIONS: c_int = 21;
/// Set-ups of the preconditioner.
pub const ROK_STAT_PRECONDITIONER_SETUPS: c_int = 22;
/// Solves with it.
pub const ROK_STAT_PRECONDITIONER_SOLVES: c_int = 23;
/// The ROK_PATH_* on which the last call ended.
pub const ROK_STAT_PATH: c_int = 100;
/// The ROK_SIMD_* in use.
pub const ROK_STAT_SIMD: c_int = 101;
/// The component, from 0, that the last error blames, or -1.
pub const ROK_STAT_FAILED_COMPONENT: c_int = 102;

pub(super) fn code_of(error: &Error) -> c_int {
    match error {
        Error::Size { .. } => ROK_ERR_SIZE,
        Error::Option { .. } | Error::Tolerance { .. } => ROK_ERR_OPTION,
        Error::Incompatible { .. } => ROK_ERR_INCOMPATIBLE,
        Error::State { .. } | Error::Input { .. } | Error::CellInput { .. } => ROK_ERR_INPUT,
        Error::Direction { .. } | Error::RateDirection { .. } => ROK_ERR_INPUT,
        Error::NoTrajectory => ROK_ERR_INCOMPATIBLE,
        Error::Pattern { .. } => ROK_ERR_PATTERN,
        Error::Rate { .. } => ROK_ERR_RATE,
        Error::Network { .. } | Error::Pool { .. } | Error::NotMassAction { .. } => ROK_ERR_NETWORK,
        Error::NonFinite { .. } => ROK_ERR_NON_FINITE,
        Error::Callback { .. } => ROK_ERR_CALLBACK,
        Error::StepTooSmall { .. } => ROK_ERR_STEP_TOO_SMALL,
        Error::TooManySteps { .. } | Error::Stalled { .. } => ROK_ERR_TOO_MANY_STEPS,
        Error::Singular { .. } => ROK_ERR_SINGULAR,
        Error::Event { .. } => ROK_EVENT,
        Error::OutsideStep { .. } | Error::NoStep => ROK_ERR_OPTION,
        Error::Stopped { .. } => ROK_ERR_STOPPED,
        Error::OtherRank { .. } => ROK_ERR_OTHER_RANK,
        Error::Cells { .. } => ROK_ERR_CELLS,
        Error::Memory { .. } | Error::Threads { .. } => ROK_ERR_MEMORY,
        Error::NoConvergence => ROK_ERR_INTERNAL,
    }
}

/// The choice that `value` numbers.
fn choose<T: Copy>(name: &'static str, value: c_int, choices: &[T], expected: &'static str) -> Result<T, Error> {
    let choice = usize::try_from(value).ok().and_then(|index| choices.get(index).copied());
    choice.ok_or(Error::Option { name, value: value.into(), expected })
}

pub(super) fn method(value: c_int) -> Option<Method> {
    let known = std::iter::once(&Method::Auto).chain(Method::ALL).find(|&&method| method as c_int == value);
    known.copied()
}

pub(super) fn path(value: c_int) -> Result<Path, Error> {
    choose("the path", value, &[Path::Auto, Path::Krylov, Path::Exact], "a ROK_PATH_* constant")
}

pub(super) fn norm(value: c_int) -> Result<Norm, Error> {
    choose("the norm", value, &[Norm::Rms, Norm::Max], "ROK_NORM_RMS or ROK_NORM_MAX")
}

pub(super) fn crossing(value: c_int) -> Result<Crossing, Error> {
    let known = [Crossing::Falling, Crossing::Either, Crossing::Rising].into_iter().find(|&way| way as c_int == value);
    let expected = "ROK_FALLING, ROK_EITHER_WAY or ROK_RISING";
    known.ok_or(Error::Option { name: "the direction of an event", value: value.into(), expected })
}

pub(super) fn instructions(value: c_int) -> Result<InstructionSet, Error> {
    use InstructionSet::*;
    choose("the instruction set", value, &[Best, Portable, Neon, Avx2, Avx512], "a ROK_SIMD_* constant")
}

pub(super) fn layout(value: c_int) -> Result<Layout, Error> {
    choose("the layout", value, &[Layout::RowMajor, Layout::ColumnMajor], "ROK_ROW_MAJOR or ROK_COLUMN_MAJOR")
}

pub(super) fn cells_fastest(value: c_int) -> Result<bool, Error> {
    choose("the order", value, &[false, true], "ROK_SPECIES_FASTEST or ROK_CELLS_FASTEST")
}

pub(super) fn describe(code: c_int) -> &'static CStr {
    match code {
        ROK_OK => c"success",
        ROK_EVENT => c"the run stopped at an event",
        ROK_ERR_NULL => c"a required pointer is null",
        ROK_ERR_SIZE => c"a size is zero, past its limit of 2^31 - 1, or does not match",
        ROK_ERR_OPTION => c"an option, a tolerance or a time is out of range",
        ROK_ERR_METHOD => c"the method is unknown",
        ROK_ERR_INCOMPATIBLE => c"the method, the path and the handle do not go together",
        ROK_ERR_INPUT => c"an input array holds NaN or infinity",
        ROK_ERR_NON_FINITE => c"a callback or a step gave NaN or infinity",
        ROK_ERR_CALLBACK => c"a callback failed",
        ROK_ERR_STEP_TOO_SMALL => c"the step size became too small",
        ROK_ERR_TOO_MANY_STEPS => c"the step limit was reached",
        ROK_ERR_SINGULAR => c"the stage matrix stayed singular",
        ROK_ERR_STOPPED => c"the monitor stopped the run",
        ROK_ERR_PATTERN => c"the sparsity pattern is malformed",
        ROK_ERR_NETWORK => c"the network is malformed or not mass-action",
        ROK_ERR_CELLS => c"some cells failed",
        ROK_ERR_MEMORY => c"memory or threads could not be had",
        ROK_ERR_BUSY => c"the handle is in use, by its own callback or by another thread; after a longjmp, reset it",
        ROK_ERR_OTHER_RANK => c"another rank failed",
        ROK_ERR_INTERNAL => c"a fault in the library",
        ROK_ERR_RATE => c"the rate callback gave NaN or infinity",
        _ => c"unknown error code",
    }
}

/// A fixed description of a result code, for when there is no handle to ask.
#[unsafe(no_mangle)]
pub extern "C" fn rok_error_string(code: c_int) -> *const c_char {
    describe(code).as_ptr()
}

/// The library's version, as "major.minor.patch".
#[unsafe(no_mangle)]
pub extern "C" fn rok_version() -> *const c_char {
    concat!(env!("CARGO_PKG_VERSION"), "\0").as_ptr().cast()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::base::Stat;

    #[test]
    fn the_constants_number_the_rust_enumerations() {
        use Method::*;
        let methods =
            [ROK_METHOD_AUTO, ROK_METHOD_ROK4A, ROK_METHOD_ROK4B, ROK_METHOD_ROK4E, ROK_METHOD_EXP4K, ROK_METHOD_ROS2];
        assert_eq!(methods, [Auto, Rok4a, Rok4b, Rok4e, Exp4k, Ros2].map(|method| method as c_int));
        let methods = [
            ROK_METHOD_ROS3,
            ROK_METHOD_ROS4,
            ROK_METHOD_RODAS3,
            ROK_METHOD_RODAS3_1,
            ROK_METHOD_RANG3,
            ROK_METHOD_RODAS4,
            ROK_METHOD_ROK4S,
        ];
        assert_eq!(methods, [Ros3, Ros4, Rodas3, Rodas31, Rang3, Rodas4, Rok4s].map(|method| method as c_int));
        assert_eq!([ROK_PATH_KRYLOV, ROK_PATH_EXACT], [Path::Krylov as c_int, Path::Exact as c_int]);
        assert_eq!([ROK_SIMD_AVX2, ROK_SIMD_AVX512], [InstructionSet::Avx2 as c_int, InstructionSet::Avx512 as c_int]);
        let stats = [
            ROK_STAT_STEPS,
            ROK_STAT_RHS_EVALS,
            ROK_STAT_JVP_EVALS,
            ROK_STAT_SOLVES,
            ROK_STAT_BASIS_MAX,
            ROK_STAT_REDUCTIONS,
        ];
        let expected = [Stat::Steps, Stat::RhsEvals, Stat::JvpEvals, Stat::Solves, Stat::BasisMax, Stat::Reductions];
        assert_eq!(stats, expected.map(|stat| stat as c_int));
    }
}
