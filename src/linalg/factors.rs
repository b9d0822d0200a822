//! The LU of `I/(hγ) − J`, of whichever kind costs least for the pattern of `J`.

use super::band::{NarrowLu, PivotedLu};
use super::compiler::Target;
use super::dense::DenseLu;
use super::exchanges::{Exchanges, is_sound};
use super::frontal::{FrontalLu, Fronts};
use super::sparse::{Jacobian, Layout, Pattern, Rows, Source, SparseLu, Structure};
use crate::base::memory::{filled, zeroed};
use crate::base::{Error, Result, Vector, check_size, cost, dispatch, one_cell};
use pulp::Arch;

/// In a mechanism, unlike a mesh, a few rows have this many times the entries of the mean row.
const HUB: usize = 3;

#[derive(Clone, Copy, PartialEq)]
pub enum Purpose {
    /// Its checks and hooks need the list of operations.
    Chemistry,
    General,
}

/// What the pivots of `I − hγJ` say.
pub enum Pivots<'a> {
    /// No rows were exchanged, so each component has its own reciprocal pivot.
    ByComponent(&'a dyn Fn(usize) -> f64),
    Exchanged {
        singular: Option<usize>,
        has_negative_determinant: bool,
    },
}

#[allow(clippy::large_enum_variant)] // each solver has one
enum Kind {
    /// Factors of `I − hγJ`, and room to gather one column.
    Dense { lu: DenseLu, column: Vec<f64> },
    /// The narrow LU is tried first, if there is one. The other is made when it is needed.
    Band { narrow: Option<NarrowLu>, pivoted: Option<PivotedLu>, exchanges_rows: bool },
    /// The storage is made when it is needed.
    Frontal { fronts: Fronts, lu: Option<FrontalLu> },
    /// `sources` has the index of each slot among the Jacobian's values. Fill takes the zero that follows those values.
    Listed { lu: SparseLu, values: Vector, sources: Vec<u32> },
}

pub struct Factors {
    kind: Kind,
    /// That of one factorisation and the solves of a step.
    pub cost: f64,
}

/// Turns the refusal of too costly an analysis into `None`.
fn if_affordable<T>(analysis: Result<T>) -> Result<Option<T>> {
    match analysis {
        Err(Error::Size { .. }) => Ok(None),
        other => other.map(Some),
    }
}

impl Factors {
    /// Analyses the pattern. Fails with [`Error::Size`] as soon as it is clear that the cost is above `limit`.
    pub fn new(pattern: &Pattern, purpose: Purpose, limit: f64) -> Result<Self> {
        let n = pattern.n;
        let admit = |cost: f64| check_size("the work of the LU", cost as usize, 0, limit as usize).map(|()| cost);
        let Structure::Sparse { rows, sources, values } = &pattern.structure else {
            let cost = admit(cost::dense_lu(n))?;
            return Ok(Self { kind: Kind::Dense { lu: DenseLu::default(), column: zeroed(n)? }, cost });
        };
        let zero = *values as u32;
        if purpose == Purpose::Chemistry {
            return Self::listed(rows, sources, zero, limit);
        }

        let (lower, upper) = rows.bandwidths();
        if let Some(width) = NarrowLu::width_for(lower.max(upper)) {
            let cost = admit(cost::narrow_lu(n, width))?;
            let narrow = Some(NarrowLu::new(rows, sources, zero, width)?);
            return Ok(Self { kind: Kind::Band { narrow, pivoted: None, exchanges_rows: false }, cost });
        }
        let band = Kind::Band { narrow: None, pivoted: None, exchanges_rows: true };
        let mut best = Self { kind: band, cost: cost::band_lu(n, lower, upper) };
        if let Some(fronts) = if_affordable(Fronts::analyse(rows, sources, limit.min(best.cost)))? {
            best = Self { cost: fronts.cost, kind: Kind::Frontal { fronts, lu: None } };
        }
        if rows.longest() * n > HUB * sources.len() || rows.transposed()?.longest() * n > HUB * sources.len() {
            let listed = if_affordable(Self::listed(rows, sources, zero, limit.min(best.cost)))?;
            best = listed.filter(|listed| listed.cost < best.cost).unwrap_or(best);
        }
        admit(best.cost)?;
        Ok(best)
    }

    fn listed(rows: &Rows, sources: &[u32], zero: u32, limit: f64) -> Result<Self> {
        let lu = SparseLu::analyse(rows, cost::multiplications_within(limit))?;
        let mut by_slot = filled(lu.symbolic.len, zero)?;
        for (&source, &slot) in sources.iter().zip(&lu.symbolic.slots) {
            by_slot[slot as usize] = source;
        }
        let cost = cost::listed_lu(lu.multiplications(), lu.symbolic.len);
        Ok(Self { kind: Kind::Listed { values: Vector::zeros(lu.room())?, lu, sources: by_slot }, cost })
    }

    /// Makes room for the factors. A list of operations is compiled for `target`, or with none is interpreted.
    pub fn prepare(&mut self, pattern: &Pattern, target: Option<Target>) -> Result<()> {
        match (&mut self.kind, &pattern.structure) {
            (Kind::Dense { lu, .. }, _) => lu.reserve(pattern.n)?,
            (Kind::Frontal { fronts, lu: lu @ None }, _) => *lu = Some(FrontalLu::new(fronts, pattern.n)?),
            (Kind::Listed { lu, .. }, Structure::Sparse { sources, .. }) => {
                lu.compile(target, Source::Negated(sources))?
            }
            _ => {}
        }
        Ok(())
    }

    pub fn is_compiled(&self) -> bool {
        matches!(&self.kind, Kind::Listed { lu, .. } if lu.is_compiled())
    }

    pub fn factor(&mut self, arch: Arch, jacobian: &Jacobian, h_gamma: f64) -> Result<()> {
        let entries = &*jacobian.values;
        let shift = 1.0 / h_gamma;
        match &mut self.kind {
            Kind::Listed { lu, values, sources } => {
                let values = &mut **values;
                let to_gather = if lu.is_compiled() { &[] } else { &sources[..] };
                for (value, &source) in values.iter_mut().zip(to_gather) {
                    // SAFETY: a source is at most the number of entries, and the values hold one more.
                    // The check would be a third of this loop, which is a twentieth of a step.
                    *value = -unsafe { *entries.get_unchecked(source as usize) };
                }
                one_cell!(arch, |number| lu.factor(number, shift, entries, values));
            }
            Kind::Dense { lu, column } => {
                let n = column.len();
                let row_major = matches!(jacobian.pattern.structure, Structure::Dense(Layout::RowMajor));
                let (next_row, next_column) = if row_major { (n, 1) } else { (1, n) };
                for exchanges in [Exchanges::Never, Exchanges::ForLargePivots] {
                    lu.truncate(0);
                    for j in 0..n {
                        (0..n).for_each(|i| column[i] = entries[i * next_row + j * next_column]);
                        dispatch!(arch, |simd| lu.push_column_with(exchanges, h_gamma, column));
                    }
                    if are_sound(jacobian, shift, |k| shift / lu.reciprocal_pivot(k)) {
                        break;
                    }
                }
            }
            Kind::Frontal { fronts, lu } => {
                let lu = lu.as_mut().expect("the factors have been prepared");
                dispatch!(arch, |simd| lu.factor(simd, fronts, shift, entries));
            }
            Kind::Band { narrow, pivoted, exchanges_rows } => {
                *exchanges_rows =
                    !narrow.as_mut().is_some_and(|lu| one_cell!(arch, |number| lu.factor(number, shift, entries)));
                if let (true, Structure::Sparse { rows, sources, .. }) = (*exchanges_rows, &jacobian.pattern.structure)
                {
                    let lu = match pivoted {
                        Some(lu) => lu,
                        None => {
                            let (lower, upper) = rows.bandwidths();
                            pivoted.insert(PivotedLu::new(rows.size(), lower, upper)?)
                        }
                    };
                    for exchanges in [Exchanges::Never, Exchanges::ForLargePivots] {
                        dispatch!(arch, |simd| lu.factor(exchanges, shift, rows, sources, entries));
                        if are_sound(jacobian, shift, |k| 1.0 / lu.reciprocal_pivot(k)) {
                            break;
                        }
                    }
                }
            }
        }
        Ok(())
    }

    /// `x ← (I/(hγ) − J)⁻¹x`
    #[inline(always)]
    pub fn solve(&mut self, arch: Arch, h_gamma: f64, x: &mut [f64]) {
        match &self.kind {
            Kind::Listed { lu, values, .. } if lu.is_compiled() => lu.solve(pulp::Scalar::new(), values, x),
            _ => self.solve_by_kind(arch, h_gamma, x),
        }
    }

    #[inline(never)]
    fn solve_by_kind(&mut self, arch: Arch, h_gamma: f64, x: &mut [f64]) {
        match &mut self.kind {
            Kind::Listed { lu, values, .. } => one_cell!(arch, |number| lu.solve(number, values, x)),
            Kind::Dense { lu, .. } => {
                x.iter_mut().for_each(|x| *x *= h_gamma);
                dispatch!(arch, |simd| lu.solve(x));
            }
            Kind::Frontal { fronts, lu: Some(lu) } => dispatch!(arch, |simd| lu.solve(simd, fronts, x)),
            Kind::Band { narrow: Some(lu), exchanges_rows: false, .. } => one_cell!(arch, |number| lu.solve(number, x)),
            Kind::Band { pivoted: Some(lu), .. } => dispatch!(arch, |simd| lu.solve(x)),
            _ => unreachable!("a solve follows a factorisation"),
        }
    }

    /// Shows the pivots of the last factorisation to `judge`. `are_ordinary` gets the ends of the range of their
    /// reciprocals, and says whether that is all that need be known.
    pub fn judge_pivots(
        &self,
        arch: Arch,
        n: usize,
        h_gamma: f64,
        are_ordinary: impl Fn(f64, f64) -> bool,
        judge: impl Fn(Pivots) -> Option<usize>,
    ) -> Option<usize> {
        let by_component = |(low, high): (f64, f64), reciprocal: &dyn Fn(usize) -> f64| {
            if are_ordinary(low / h_gamma, high / h_gamma) {
                None
            } else {
                judge(Pivots::ByComponent(&|i| reciprocal(i) / h_gamma))
            }
        };
        let exchanged = |reciprocal: &dyn Fn(usize) -> f64, has_negative_determinant| {
            let singular = (0..n).find(|&k| reciprocal(k).is_infinite() || reciprocal(k) == 0.0);
            judge(Pivots::Exchanged { singular, has_negative_determinant })
        };
        match &self.kind {
            Kind::Listed { lu, values, .. } => {
                by_component(dispatch!(arch, |simd| lu.pivot_range_of_one(simd, values)), &|i| values[lu.diagonal(i)])
            }
            Kind::Frontal { lu: Some(FrontalLu { reciprocal_pivots, .. }), .. }
            | Kind::Band { narrow: Some(NarrowLu { reciprocal_pivots, .. }), exchanges_rows: false, .. } => {
                by_component(dispatch!(arch, |simd| range(simd, reciprocal_pivots)), &|i| reciprocal_pivots[i])
            }
            Kind::Dense { lu, .. } => exchanged(&|k| lu.reciprocal_pivot(k), lu.determinant_is_negative()),
            Kind::Band { pivoted: Some(lu), .. } => {
                let flips = (0..n).filter(|&k| (lu.reciprocal_pivot(k) / h_gamma < 0.0) != lu.has_exchanged(k)).count();
                exchanged(&|k| lu.reciprocal_pivot(k), flips % 2 == 1)
            }
            _ => unreachable!("the pivots follow a factorisation"),
        }
    }
}

/// Whether factors without row exchanges, which have these pivots, can be used.
fn are_sound(jacobian: &Jacobian, shift: f64, pivot: impl Fn(usize) -> f64) -> bool {
    (0..jacobian.pattern.n).all(|k| pivot(k) != 0.0 && is_sound(pivot(k), shift, jacobian.diagonal_entry(k)))
}

/// The least and the largest value.
#[inline(always)]
fn range<S: pulp::Simd>(simd: S, values: &[f64]) -> (f64, f64) {
    let (packs, rest) = S::as_simd_f64s(values);
    let mut low = simd.splat_f64s(rest.iter().copied().fold(f64::INFINITY, f64::min));
    let mut high = simd.splat_f64s(rest.iter().copied().fold(f64::NEG_INFINITY, f64::max));
    for &pack in packs {
        low = simd.min_f64s(low, pack);
        high = simd.max_f64s(high, pack);
    }
    (simd.reduce_min_f64s(low), simd.reduce_max_f64s(high))
}
