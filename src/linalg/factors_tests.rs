//! Each kind of LU must leave a small residual, and machine code must agree with its list of operations.

use super::compiler::Target;
use super::factors::{Factors, Purpose};
use super::sparse::{Jacobian, Pattern};
use crate::base::{InstructionSet, Vector};

const H_GAMMA: f64 = 0.5;

/// A xorshift generator. That of the crate `problems` would link the library a second time.
struct Random(u64);

impl Random {
    fn between(&mut self, low: f64, high: f64) -> f64 {
        self.0 ^= self.0 << 13;
        self.0 ^= self.0 >> 7;
        self.0 ^= self.0 << 17;
        low + (high - low) * (self.0 % 1_000_003) as f64 / 1_000_003.0
    }
}

/// NaN carries through.
fn norm(values: impl Iterator<Item = f64>) -> f64 {
    values.map(|value| value * value).sum::<f64>().sqrt()
}

/// Solves with `I/(hγ) − J`, asserts that the residual is small, and returns the solution.
#[track_caller]
fn solve(
    n: usize,
    entries: &[(usize, usize, f64)],
    purpose: Purpose,
    instructions: InstructionSet,
    compiles: bool,
) -> Vec<f64> {
    let (rows, columns): (Vec<_>, Vec<_>) = entries.iter().map(|&(i, j, _)| (i as i32, j as i32)).unzip();
    let mut jacobian = Jacobian::new(Pattern::from_coordinates(n, &rows, &columns, 0).unwrap()).unwrap();
    jacobian.values_mut().iter_mut().zip(entries).for_each(|(value, entry)| *value = entry.2);
    let target = Target::for_lanes(instructions).map(|target| Target { lanes: 1, ..target }).filter(|_| compiles);
    let mut factors = Factors::new(&jacobian.pattern, purpose, f64::INFINITY).unwrap();
    factors.prepare(&jacobian.pattern, target).unwrap();
    assert_eq!(factors.is_compiled(), target.is_some());

    let b: Vec<f64> = (0..n).map(|i| (i as f64).cos()).collect();
    let mut x = Vector::zeros(n).unwrap();
    x[..n].copy_from_slice(&b);
    let arch = instructions.arch().unwrap();
    factors.factor(arch, &jacobian, H_GAMMA).unwrap();
    factors.solve(arch, H_GAMMA, &mut x);
    let mut residual: Vec<f64> = (0..n).map(|i| b[i] - x[i] / H_GAMMA).collect();
    entries.iter().for_each(|&(i, j, value)| residual[i] += value * x[j]);
    assert!(norm(residual.into_iter()) < 1e-11 * norm(x.iter().copied()), "{n} unknowns, {instructions:?}");
    x[..n].to_vec()
}

fn available() -> impl Iterator<Item = InstructionSet> {
    use InstructionSet::{Avx2, Avx512, Neon, Portable};
    [Portable, Neon, Avx2, Avx512].into_iter().filter(|instructions| instructions.resolve().is_some())
}

/// Random values at these places, and a diagonal that needs no exchanges.
fn dominant(random: &mut Random, n: usize, mut places: Vec<(usize, usize)>) -> Vec<(usize, usize, f64)> {
    places.retain(|(i, j)| i != j);
    places.sort_unstable_by_key(|&(i, j)| (j, i));
    places.dedup();
    let mut entries: Vec<_> = places.into_iter().map(|(i, j)| (i, j, random.between(-1.0, 1.0))).collect();
    let mut sums = vec![0.0; n];
    entries.iter().for_each(|&(i, _, value)| sums[i] += f64::abs(value));
    entries.extend((0..n).map(|i| (i, i, -sums[i])));
    entries
}

fn band(n: usize, lower: usize, upper: usize) -> Vec<(usize, usize)> {
    (0..n).flat_map(|i| (i.saturating_sub(lower)..n.min(i + upper + 1)).map(move |j| (i, j))).collect()
}

#[test]
fn bands_of_every_width() {
    let mut random = Random(1);
    for (lower, upper) in [(0, 0), (1, 1), (0, 2), (3, 1), (4, 5), (8, 7), (12, 2), (20, 20)] {
        for n in [1, 7, 90] {
            let entries = dominant(&mut random, n, band(n, lower, upper));
            available().for_each(|instructions| drop(solve(n, &entries, Purpose::General, instructions, false)));
        }
    }
}

#[test]
fn a_band_whose_diagonal_cancels_exchanges_rows() {
    let mut random = Random(2);
    for (lower, upper) in [(1, 1), (2, 3), (8, 8)] {
        let value = |(i, j)| (i, j, if i == j { 1.0 / H_GAMMA } else { random.between(1.0, 2.0) });
        let entries: Vec<_> = band(40, lower, upper).into_iter().map(value).collect();
        available().for_each(|instructions| drop(solve(40, &entries, Purpose::General, instructions, false)));
    }
}

#[test]
fn meshes_rings_and_islands() {
    let mut random = Random(3);
    for (n, strides) in [(900, &[1, 30][..]), (729, &[1, 9, 81]), (500, &[1]), (600, &[20]), (400, &[1, 2, 19, 20, 21])]
    {
        // Some entries are left out, so that the pattern is not symmetric and may fall apart.
        let links = (0..n).flat_map(|i| strides.iter().flat_map(move |s| [(i, (i + s) % n), ((i + s) % n, i)]));
        let places = links.filter(|_| random.between(0.0, 1.0) < 0.8).collect();
        let entries = dominant(&mut random, n, places);
        available().for_each(|instructions| drop(solve(n, &entries, Purpose::General, instructions, false)));
    }
}

#[test]
fn random_patterns_by_each_kind_and_as_machine_code() {
    for seed in 1000..1060 {
        let mut random = Random(seed);
        // Small indices are more common, so that some rows meet all others.
        let mut index = |count: usize| (random.between(0.0, 1.0).powi(2) * count as f64) as usize;
        let n = 1 + index(200);
        let places = (0..index(8 * n)).map(|_| (index(n), index(n))).collect();
        let entries = dominant(&mut random, n, places);
        for instructions in available() {
            solve(n, &entries, Purpose::General, instructions, false);
            let [interpreted, compiled] =
                [false, true].map(|compiles| solve(n, &entries, Purpose::Chemistry, instructions, compiles));
            let difference = norm(compiled.iter().zip(&interpreted).map(|(a, b)| a - b));
            assert!(difference < 1e-14 * norm(interpreted.into_iter()), "seed {seed}, {instructions:?}");
        }
    }
}
