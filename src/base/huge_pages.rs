//! Long vectors side by side in huge pages.
//!
//! Small pages fall on the sets of the L2 cache at random, so a few vectors that would just fit evict each other.
//! On a grid of 256² that costs a fifth of the time.

use super::error::Result;
use super::memory::{MAX_LANES, Vector, push, zeroed};
use std::ptr::NonNull;

/// In doubles: a huge page, and the least size of a chunk. glibc always takes fresh pages for one so large.
const HUGE_PAGE: usize = 1 << 18;
const CHUNK: usize = 16 * HUGE_PAGE;
/// A few vectors shorter than this fit the cache however they lie.
const LEAST_LEN: usize = 1 << 14;
/// Keeps the same component of neighbouring vectors out of the same set of the L1 cache.
const GAP: usize = 9 * MAX_LANES;

#[derive(Default)]
pub struct HugePages {
    chunks: Vec<Vec<f64>>,
    /// The part of the last chunk that is free.
    free: std::ops::Range<usize>,
}

impl HugePages {
    /// Allocates a default-constructed vector on its first use.
    ///
    /// # Safety
    /// The vector must not be used once the pool has been dropped.
    pub unsafe fn ensure(&mut self, vector: &mut Vector, len: usize) -> Result<()> {
        if len < LEAST_LEN || vector.len() >= len {
            return vector.ensure(len);
        }
        let padded = len.next_multiple_of(MAX_LANES);
        if self.free.len() < padded {
            self.add_chunk((padded + GAP) * CHUNK.div_ceil(padded))?;
        }
        let chunk = self.chunks.last_mut().expect("one has been added");
        // SAFETY: the free part lies in the chunk, which never moves, and it starts on a cache line.
        *vector = unsafe { Vector::borrowed(NonNull::new_unchecked(chunk.as_mut_ptr().add(self.free.start)), padded) };
        self.free.start += padded + GAP;
        Ok(())
    }

    /// Pages that are never touched cost nothing.
    fn add_chunk(&mut self, len: usize) -> Result<()> {
        let mut chunk = zeroed::<f64>(len + HUGE_PAGE)?;
        let start = chunk.as_ptr().align_offset(HUGE_PAGE * size_of::<f64>()).min(HUGE_PAGE);
        #[cfg(target_os = "linux")]
        // SAFETY: the range lies in the chunk, and the advice changes no value. If it is refused, small pages serve.
        unsafe {
            libc::madvise(chunk.as_mut_ptr().add(start).cast(), len * size_of::<f64>(), libc::MADV_HUGEPAGE);
        }
        push(&mut self.chunks, chunk)?;
        self.free = start..start + len;
        Ok(())
    }
}
