//! The model of cost behind every automatic choice: the path, the method, the basis, the kind of LU and its compilation.
//!
//! Work is counted and never timed, so that a run repeats. The unit is one value in a streaming pass over a vector.

/// Starting a pass, or a callback, costs as much as this many values.
const START: f64 = 100.0;
/// `f` or a product is taken to cost this many passes. A stencil takes a quarter of that, and a rate law with `exp` ten
/// times as much.
const PASSES_PER_EVALUATION: f64 = 16.0;
/// A multiplication whose operands are found through indices.
const INDEXED: f64 = 4.0;

/// A basis that is neither short nor long, and a short one.
pub const USUAL_VECTORS: usize = 30;
pub const FEW_VECTORS: usize = 16;
/// The values of a basis that stay in the second-level cache, beside the other vectors.
const CACHE: f64 = 65_536.0;
/// The values that stay in the last cache, and the cost of reading any other in short pieces.
const LAST_CACHE: f64 = 1e6;
const FROM_MEMORY: f64 = 4.0;

/// Passes over vectors of `n` values, beside evaluations of `f` or of products.
pub fn work(n: f64, passes: f64, evaluations: f64) -> f64 {
    passes * (n + START) + evaluations * (PASSES_PER_EVALUATION * n + START)
}

pub fn explicit_step(n: f64) -> f64 {
    work(n, 35.0, 4.0)
}

/// The passes of an attempt with `m` vectors, of which `orthogonal` were made orthogonal to each other. Projecting `Fᵢ`
/// on the basis is a third of what each vector costs.
pub fn passes_on_a_basis(m: usize, orthogonal: usize, is_projected: bool) -> f64 {
    let per_vector = if is_projected { 22 } else { 14 };
    (100 + per_vector * m + orthogonal * orthogonal) as f64
}

/// With the usual number of evaluations for `m` vectors.
pub fn step_on_a_basis(n: f64, passes: f64, m: usize) -> f64 {
    work(n, passes, 10.0 + 1.5 * m as f64)
}

/// A step with a fully orthogonal basis.
pub fn krylov_step(n: f64, m: usize) -> f64 {
    step_on_a_basis(n, passes_on_a_basis(m, m, true), m)
}

/// A step that recycles the last stages, and makes this many directions and evaluations in all.
pub fn recycling_step(n: f64, directions: f64, evaluations: f64) -> f64 {
    work(n, 130.0 + 18.0 * directions, evaluations)
}

/// The same for a step on which Arnoldi's process would take `m` vectors.
pub fn recycling_for(n: f64, m: usize) -> f64 {
    let directions = 13.0 + 0.3 * m as f64;
    recycling_step(n, directions, 10.0 + 1.2 * directions)
}

/// Whether `m` vectors follow the stiffness `h·ρ(J)` itself, as in advection, and not its root. Recycling then gains nothing.
pub fn is_like_advection(m: usize, stiffness: f64) -> bool {
    stiffness < 2.5 * m as f64
}

/// Whether `m` vectors are far fewer than diffusion of this stiffness would need, as they are for a few fast reactions.
pub fn has_isolated_stiffness(m: usize, stiffness: f64) -> bool {
    vectors_for(stiffness) > 3 * m.max(FEW_VECTORS / 2)
}

/// It stands for the Krylov path until that has been tried.
pub fn usual_krylov_step(n: f64) -> f64 {
    krylov_step(n, USUAL_VECTORS)
}

/// A three-term recurrence saves the `m²` passes. It loses orthogonality once the basis is a fair part of the space.
pub fn recurrence_pays(n: f64, m: usize) -> bool {
    m >= 12 && n >= 20.0 * m as f64
}

/// A basis in the cache is cheap to orthogonalise in full, which saves products.
pub fn incomplete_may_pay(n: f64, m: usize) -> bool {
    n * m as f64 > CACHE
}

/// Whether the exponentials of a step, at about `100m³`, cost less than its passes.
pub fn small_problem_is_cheap(n: f64, m: usize) -> bool {
    100.0 * (m as f64).powi(3) < 0.25 * krylov_step(n, m)
}

/// The basis that diffusion needs, if `h` times its fastest rate is `stiffness`.
pub fn vectors_for(stiffness: f64) -> usize {
    (10.0 + 3.0 * stiffness.sqrt()).min(1e5) as usize
}

/// What the Krylov path takes for the time of one exact step, on a stiff system with a matrix. That is about three steps
/// of 40 vectors.
pub fn krylov_beside_matrix(n: usize, entries: usize) -> f64 {
    3.0 * 40.0 * INDEXED * (entries + 10 * n) as f64
}

/// A step of the exact path without its LU, if the Jacobian takes this many evaluations.
pub fn exact_step(n: usize, entries: usize, evaluations: usize) -> f64 {
    work(n as f64, 130.0, (10 + evaluations) as f64) + 2.0 * INDEXED * entries as f64
}

/// Looking for the structure of a Jacobian, and analysing it.
pub fn probing(n: f64) -> f64 {
    work(n, 1500.0, 40.0)
}

/// Ordering a mesh by nested dissection, however cheap its LU turns out to be.
pub fn ordering(n: f64) -> f64 {
    work(n, 1000.0 * n.log2(), 0.0)
}

/// A step on a mesh seldom costs less, so a run that is nearly over orders none in the hope of that.
pub fn least_mesh_step(n: f64) -> f64 {
    ordering(n) / 3.0
}

/// Ordering a pattern that is no narrow band, if a step with it costs this much.
pub fn analysis(exact_step: f64) -> f64 {
    2.0 * exact_step
}

/// One factorisation, and the solves of a step.
fn lu(factor: f64, solve: f64) -> f64 {
    factor + 7.0 * solve
}

/// What factors with this many values add to the solves of a step, because they do not fit in any cache.
pub fn factors_in_memory(values: usize) -> f64 {
    lu(0.0, FROM_MEMORY * (values as f64 - LAST_CACHE).max(0.0))
}

pub fn dense_lu(n: usize) -> f64 {
    let n = n as f64;
    lu(n * n * (n / 3.0 + 20.0), n * (n + 60.0))
}

/// With `width` diagonals on each side, kept in registers. Each row waits for the one before it.
pub fn narrow_lu(n: usize, width: usize) -> f64 {
    let width = width as f64;
    n as f64 * lu(40.0 + width * (10.0 + 2.0 * width), 15.0 + 3.0 * width)
}

pub fn band_lu(n: usize, lower: usize, upper: usize) -> f64 {
    let (lower, upper) = (lower as f64, upper as f64);
    n as f64 * lu(60.0 + upper * (20.0 + lower), 100.0 + lower + upper)
}

/// One front of a multifrontal LU.
pub fn front(pivots: usize, size: usize) -> f64 {
    let (pivots, size) = (pivots as f64, size as f64);
    lu(size * (size * (0.55 * pivots + 4.0) + 20.0 * pivots), 200.0 + size * (6.0 + 2.5 * pivots))
}

/// An LU that replays a list of multiplications.
pub fn listed_lu(multiplications: usize, entries: usize) -> f64 {
    INDEXED * lu(multiplications as f64, entries as f64)
}

/// The most multiplications that such a list may have for this cost.
pub fn multiplications_within(cost: f64) -> usize {
    (cost / INDEXED) as usize
}

/// Machine code takes half the time of its list, and making it takes as long as running that list twice this often.
pub const FACTORISATIONS_THAT_REPAY_COMPILING: u64 = 500;
