//! Loops over SIMD registers. A register holds neighbouring components of one state, or one
//! component of several cells; these loops serve both.

use ndarray::{ArrayView1, ArrayViewMut1};
use pulp::Simd;

/// Vectors up to this length are short: a basis of them stays in the first-level cache.
const SHORT: usize = 128;

#[inline(always)]
pub fn packs<S: Simd>(values: &[f64]) -> &[S::f64s] {
    S::as_simd_f64s(values).0
}

#[inline(always)]
pub fn packs_mut<S: Simd>(values: &mut [f64]) -> &mut [S::f64s] {
    S::as_mut_simd_f64s(values).0
}

#[inline(always)]
pub fn lanes<S: Simd>(pack: &S::f64s) -> &[f64] {
    bytemuck::cast_slice(std::slice::from_ref(pack))
}

pub fn lanes_of<S: Simd>(_: S) -> usize {
    S::F64_LANES
}

/// Whether any lane of `a` is below that of `b`.
#[inline(always)]
pub fn any_below<S: Simd>(simd: S, a: S::f64s, b: S::f64s) -> bool {
    let below = simd.less_than_f64s(a, b);
    if size_of::<S::m64s>() == 1 {
        return simd.first_true_m64s(below) < S::F64_LANES;
    }
    // The search in a wide mask would branch on each lane.
    let marks = simd.select_f64s(below, simd.splat_f64s(1.0), simd.splat_f64s(0.0));
    lanes::<S>(&marks).iter().fold(0, |bits, mark| bits | mark.to_bits()) != 0
}

/// What a linear combination is added to: another vector, or a multiple of the output itself.
///
/// As an enum its unused fields would be uninitialised. The compiler tests them ahead of time, and valgrind would
/// report that to every user.
#[derive(Clone, Copy)]
pub struct Base<'a> {
    other: &'a [f64],
    own: f64,
}

impl<'a> Base<'a> {
    pub const ZERO: Self = Self::own(0.0);

    pub const fn other(other: &'a [f64]) -> Self {
        Self { other, own: 0.0 }
    }

    /// The output's own contents, times `factor`.
    pub const fn own(factor: f64) -> Self {
        Self { other: &[], own: factor }
    }

    /// The base of the components from `start` on.
    pub fn from(self, start: usize) -> Self {
        Self { other: self.other.get(start..).unwrap_or_default(), ..self }
    }
}

/// `out = base + Σ cⱼ·vⱼ`, where `term(j)` gives `(cⱼ, vⱼ)`. One sweep of `out` takes four terms.
#[inline(always)]
pub fn combine<'a, S: Simd>(
    simd: S,
    out: &mut [f64],
    mut base: Base<'_>,
    count: usize,
    term: impl Fn(usize) -> (S::f64s, &'a [f64]),
) {
    if out.len() <= SHORT && count > 4 {
        return combine_in_registers(simd, out, base, count, term);
    }
    let mut done = 0;
    loop {
        match count - done {
            0 => sweep(simd, out, base, []),
            1 => sweep(simd, out, base, [term(done)]),
            2 => sweep(simd, out, base, [term(done), term(done + 1)]),
            3 => sweep(simd, out, base, [term(done), term(done + 1), term(done + 2)]),
            _ => sweep(simd, out, base, [term(done), term(done + 1), term(done + 2), term(done + 3)]),
        }
        done += 4;
        if done >= count {
            return;
        }
        base = Base::own(1.0);
    }
}

/// The same for short vectors, where starting a loop costs more than running it. A few registers of `out` take every
/// term before the next few do.
#[inline(always)]
pub fn combine_in_registers<'a, S: Simd>(
    simd: S,
    out: &mut [f64],
    base: Base<'_>,
    count: usize,
    term: impl Fn(usize) -> (S::f64s, &'a [f64]),
) {
    let out = packs_mut::<S>(out);
    let mut start = 0;
    macro_rules! tiles {
        ($width:expr) => {
            while out.len() - start >= $width {
                let mut sums = [simd.splat_f64s(0.0); $width];
                for k in 0..$width {
                    if !base.other.is_empty() {
                        sums[k] = packs::<S>(base.other)[start + k];
                    } else if base.own != 0.0 {
                        sums[k] = simd.mul_f64s(simd.splat_f64s(base.own), out[start + k]);
                    }
                }
                for j in 0..count {
                    let (coefficient, vector) = term(j);
                    let tile = &packs::<S>(vector)[start..start + $width];
                    for k in 0..$width {
                        sums[k] = simd.mul_add_e_f64s(coefficient, tile[k], sums[k]);
                    }
                }
                out[start..start + $width].copy_from_slice(&sums);
                start += $width;
            }
        };
    }
    tiles!(8);
    tiles!(4);
    tiles!(2);
    tiles!(1);
}

#[inline(always)]
fn sweep<S: Simd, const K: usize>(simd: S, out: &mut [f64], base: Base<'_>, terms: [(S::f64s, &[f64]); K]) {
    let out = packs_mut::<S>(out);
    let len = out.len();
    let mut vectors: [&[S::f64s]; K] = [&[]; K];
    for k in 0..K {
        vectors[k] = &packs::<S>(terms[k].1)[..len];
    }
    macro_rules! each {
        (|$i:ident| $start:expr) => {
            for $i in 0..len {
                let mut sum = $start;
                for k in 0..K {
                    sum = simd.mul_add_e_f64s(terms[k].0, vectors[k][$i], sum);
                }
                out[$i] = sum;
            }
        };
    }
    if !base.other.is_empty() {
        let other = &packs::<S>(base.other)[..len];
        each!(|i| other[i])
    } else if base.own != 0.0 {
        each!(|i| simd.mul_f64s(simd.splat_f64s(base.own), out[i]))
    } else {
        each!(|i| simd.splat_f64s(0.0))
    }
}

/// `Σ wᵢ·xᵢ·vᵢ` for `K` vectors `v` in one sweep of `x`. No weights means `w = 1`.
#[inline(always)]
pub fn dots<S: Simd, const K: usize>(simd: S, x: &[f64], weights: &[f64], others: [&[f64]; K]) -> [f64; K] {
    let x = packs::<S>(x);
    let len = x.len();
    let mut vectors: [&[S::f64s]; K] = [&[]; K];
    for k in 0..K {
        vectors[k] = &packs::<S>(others[k])[..len];
    }
    let mut sums = [simd.splat_f64s(0.0); K];
    macro_rules! each {
        (|$i:ident| $weighted:expr) => {
            for $i in 0..len {
                let weighted = $weighted;
                for k in 0..K {
                    sums[k] = simd.mul_add_e_f64s(weighted, vectors[k][$i], sums[k]);
                }
            }
        };
    }
    if weights.is_empty() {
        each!(|i| x[i])
    } else {
        let weights = &packs::<S>(weights)[..len];
        each!(|i| simd.mul_f64s(weights[i], x[i]))
    }
    let mut totals = [0.0; K];
    for k in 0..K {
        totals[k] = simd.reduce_sum_f64s(sums[k]);
    }
    totals
}

/// `Σ wᵢ·xᵢ²`, in four chains so that the latency of the sum does not set the pace.
#[inline(always)]
pub fn squares<S: Simd>(simd: S, values: &[f64], weights: &[f64]) -> f64 {
    let x = packs::<S>(values);
    let weighted = !weights.is_empty();
    let weights = &packs::<S>(if weights.is_empty() { values } else { weights })[..x.len()];
    let mut sums = [simd.splat_f64s(0.0); 4];
    let whole = x.len() / 4 * 4;
    macro_rules! add {
        ($chain:expr, $i:expr) => {{
            let factor = if weighted { simd.mul_f64s(weights[$i], x[$i]) } else { x[$i] };
            sums[$chain] = simd.mul_add_e_f64s(factor, x[$i], sums[$chain]);
        }};
    }
    for start in (0..whole).step_by(4) {
        for chain in 0..4 {
            add!(chain, start + chain);
        }
    }
    for i in whole..x.len() {
        add!(0, i);
    }
    simd.reduce_sum_f64s(simd.add_f64s(simd.add_f64s(sums[0], sums[1]), simd.add_f64s(sums[2], sums[3])))
}

#[inline(always)]
pub fn largest_magnitudes<S: Simd>(simd: S, values: &[f64]) -> S::f64s {
    let mut largest = simd.splat_f64s(0.0);
    for &value in packs::<S>(values) {
        largest = simd.max_f64s(largest, simd.abs_f64s(value));
    }
    largest
}

/// Zero in the lanes where every value is finite, NaN in the others.
#[inline(always)]
pub fn finite_marker<S: Simd>(simd: S, values: &[f64]) -> S::f64s {
    let zero = simd.splat_f64s(0.0);
    let mut marker = zero;
    for &value in packs::<S>(values) {
        marker = simd.add_f64s(marker, simd.mul_f64s(value, zero));
    }
    marker
}

/// Copies one cell's values into its lane of registers that have `lanes` of them, and returns whether all are finite.
#[inline(always)]
pub fn put_in_lane(values: ArrayView1<f64>, registers: &mut [f64], lane: usize, lanes: usize) -> bool {
    const LINE: usize = 8;
    let registers = &mut registers[..values.len() * lanes];
    // The values come from slow memory. Checking and copying them in one loop overlaps the waits.
    let mut markers = [0.0; LINE];
    let mut done = 0;
    if let Some(values) = values.as_slice() {
        for (line, registers) in values.chunks_exact(LINE).zip(registers.chunks_exact_mut(LINE * lanes)) {
            for k in 0..LINE {
                markers[k] += 0.0 * line[k];
                registers[k * lanes + lane] = line[k];
            }
            done += LINE;
        }
    }
    for i in done..values.len() {
        markers[0] += 0.0 * values[i];
        registers[i * lanes + lane] = values[i];
    }
    markers == [0.0; LINE]
}

/// The reverse of [`put_in_lane`].
#[inline(always)]
pub fn take_from_lane(registers: &[f64], values: &mut ArrayViewMut1<f64>, lane: usize, lanes: usize) {
    let registers = registers[..values.len() * lanes].chunks_exact(lanes);
    match values.as_slice_mut() {
        Some(values) => registers.zip(values).for_each(|(register, value)| *value = register[lane]),
        None => registers.zip(values).for_each(|(register, value)| *value = register[lane]),
    }
}

/// Whether a padded vector is finite. It takes the SIMD instructions of its caller, which saves a short vector the cost of choosing them.
#[inline(always)]
pub fn all_finite_inline(values: &[f64]) -> bool {
    let is_finite = |register: &[f64]| register.iter().fold(true, |so_far, value| so_far & value.is_finite());
    values.chunks_exact(super::memory::MAX_LANES).all(is_finite)
}
