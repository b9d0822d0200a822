//! Allocation that reports failure instead of aborting the host.

use super::error::{Error, Result};
use ndarray::{Array2, s};
use std::ops::{Deref, DerefMut};
use std::ptr::NonNull;

/// The most unknowns of one solver, and the most entries of one pattern.
pub const MAX_UNKNOWNS: usize = i32::MAX as usize;

/// The widest SIMD register, in doubles. It is also one cache line.
pub const MAX_LANES: usize = 8;

/// A number for each lane, repeated to fill the widest register.
pub type PerLane = [f64; MAX_LANES];

/// A flag for each lane.
pub type Mask = [bool; MAX_LANES];

fn out_of_memory<T>(len: usize) -> Error {
    Error::Memory { bytes: len.saturating_mul(size_of::<T>()) }
}

/// Zeroed pages stay untouched, and so cost nothing, until they are used.
pub fn zeroed<T: bytemuck::Zeroable>(len: usize) -> Result<Vec<T>> {
    bytemuck::allocation::try_zeroed_vec(len).map_err(|()| out_of_memory::<T>(len))
}

pub fn reserve<T>(items: &mut Vec<T>, additional: usize) -> Result<()> {
    items.try_reserve(additional).map_err(|_| out_of_memory::<T>(items.len().saturating_add(additional)))
}

pub fn push<T>(items: &mut Vec<T>, item: T) -> Result<()> {
    reserve(items, 1)?;
    items.push(item);
    Ok(())
}

pub fn extend<T>(items: &mut Vec<T>, more: impl IntoIterator<Item = T>) -> Result<()> {
    let mut more = more.into_iter();
    reserve(items, more.size_hint().0)?;
    more.try_for_each(|item| push(items, item))
}

pub fn collect<T>(source: impl IntoIterator<Item = T>) -> Result<Vec<T>> {
    let mut items = Vec::new();
    extend(&mut items, source)?;
    Ok(items)
}

/// Moves `value` to the heap, for [`Box::from_raw`] to free.
pub fn into_raw<T>(value: T) -> Result<*mut T> {
    let mut one = Vec::new();
    one.try_reserve_exact(1).map_err(|_| out_of_memory::<T>(1))?;
    one.push(value);
    Ok(Box::into_raw(one.into_boxed_slice()).cast())
}

pub fn boxed<T>(value: T) -> Result<Box<T>> {
    // SAFETY: `into_raw` allocates as a box does.
    into_raw(value).map(|pointer| unsafe { Box::from_raw(pointer) })
}

pub fn filled<T: Clone>(len: usize, value: T) -> Result<Vec<T>> {
    collect(std::iter::repeat_n(value, len))
}

/// Lengthens `items` to at least `len`, with default values.
pub fn grow<T: Default>(items: &mut Vec<T>, len: usize) -> Result<()> {
    extend(items, (items.len()..len).map(|_| T::default()))
}

pub fn matrix(rows: usize, columns: usize) -> Result<Array2<f64>> {
    let values = zeroed(rows.saturating_mul(columns))?;
    Ok(Array2::from_shape_vec((rows, columns), values).expect("the length matches the shape"))
}

/// Enlarges `old` to at least the given shape, keeping its entries.
pub fn grow_matrix(old: &mut Array2<f64>, rows: usize, columns: usize) -> Result<()> {
    let (old_rows, old_columns) = old.dim();
    if rows > old_rows || columns > old_columns {
        let mut new = matrix(rows.max(old_rows), columns.max(old_columns))?;
        new.slice_mut(s![..old_rows, ..old_columns]).assign(old);
        *old = new;
    }
    Ok(())
}

#[inline(always)]
pub fn row(matrix: &Array2<f64>, index: usize) -> &[f64] {
    matrix.row(index).to_slice().expect("rows are contiguous")
}

#[inline(always)]
pub fn row_mut(matrix: &mut Array2<f64>, index: usize) -> &mut [f64] {
    matrix.row_mut(index).into_slice().expect("rows are contiguous")
}

/// The first `len` values of a [`Vector`], to be overwritten. It clears the padding, into which a
/// step that overflowed may have put NaN.
#[inline(always)]
pub fn unpadded(vector: &mut [f64], len: usize) -> &mut [f64] {
    let (values, padding) = vector.split_at_mut(len);
    if padding.iter().any(|&value| value != 0.0) {
        padding.fill(0.0);
    }
    values
}

/// A vector aligned to a cache line and padded with zeros to whole lines, so that no kernel needs a tail loop.
#[derive(Debug)]
pub struct Vector {
    start: NonNull<f64>,
    len: usize,
    /// Empty if the values lie in [`HugePages`](super::huge_pages::HugePages).
    _storage: Vec<f64>,
}

// SAFETY: only this vector can reach its values, as with a `Vec`.
unsafe impl Send for Vector {}
// SAFETY: the same.
unsafe impl Sync for Vector {}

impl Default for Vector {
    fn default() -> Self {
        Self { start: NonNull::dangling(), len: 0, _storage: Vec::new() }
    }
}

impl Vector {
    pub fn zeros(len: usize) -> Result<Self> {
        let padded = len.next_multiple_of(MAX_LANES);
        let mut storage = zeroed::<f64>(padded + MAX_LANES)?;
        let offset = storage.as_ptr().align_offset(MAX_LANES * size_of::<f64>()).min(MAX_LANES);
        Ok(Self { start: NonNull::from(&mut storage[offset..]).cast(), len: padded, _storage: storage })
    }

    /// # Safety
    /// The `len` values must be aligned to a cache line, and this vector's alone for as long as it is used.
    pub(super) unsafe fn borrowed(start: NonNull<f64>, len: usize) -> Self {
        Self { start, len, _storage: Vec::new() }
    }

    /// Allocates a default-constructed vector on its first use.
    pub fn ensure(&mut self, len: usize) -> Result<()> {
        if self.len() < len {
            *self = Self::zeros(len)?;
        }
        Ok(())
    }
}

impl Deref for Vector {
    type Target = [f64];

    #[inline(always)]
    fn deref(&self) -> &[f64] {
        // SAFETY: both constructors give the vector these values.
        unsafe { std::slice::from_raw_parts(self.start.as_ptr(), self.len) }
    }
}

impl DerefMut for Vector {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut [f64] {
        // SAFETY: as in `deref`.
        unsafe { std::slice::from_raw_parts_mut(self.start.as_ptr(), self.len) }
    }
}
