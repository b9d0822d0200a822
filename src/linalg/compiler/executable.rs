//! Machine code in memory, which is written first and made executable then, and never both.
//!
//! All solvers of a process share the code of a kernel, so that threads neither compile nor hold it twice.

use super::encode::encode;
use super::graph::{ARRAYS, Graph};
use super::registers::allocate;
use super::schedule::schedule;
use super::target::Target;
use crate::base::Result;
use crate::base::memory::reserve;
use std::hash::{DefaultHasher, Hash, Hasher};
use std::sync::atomic::{AtomicU32, Ordering};
use std::sync::{Mutex, MutexGuard, TryLockError};
use std::time::Duration;

/// Offsets must fit in 32 bits.
const MOST_ARRAY_BYTES: usize = 1 << 30;
const CACHE_LINE: usize = 64;
const WAIT: Duration = Duration::from_micros(200);

type Function = unsafe extern "sysv64" fn(*mut f64, *mut f64, *mut f64, *const f64);

/// A mapping that holds the constants and then the code.
#[derive(Clone, Copy, Debug)]
struct Mapping {
    address: usize,
    bytes: usize,
    entry: usize,
    /// The doubles that each array must have.
    extents: [usize; ARRAYS],
}

struct Shared {
    key: [u64; 2],
    mapping: Mapping,
    users: usize,
}

static SHARED: Mutex<Vec<Shared>> = Mutex::new(Vec::new());
/// The process that last took the lock.
static LOCKED_BY: AtomicU32 = AtomicU32::new(0);

/// Nothing, if the lock was taken before a `fork`: no thread here would ever release it.
fn shared() -> Option<MutexGuard<'static, Vec<Shared>>> {
    let mut has_waited = false;
    loop {
        match SHARED.try_lock() {
            Ok(guard) => {
                LOCKED_BY.store(std::process::id(), Ordering::SeqCst);
                return Some(guard);
            }
            Err(TryLockError::WouldBlock) if !has_waited || LOCKED_BY.load(Ordering::SeqCst) == std::process::id() => {}
            Err(_) => return None,
        }
        std::thread::sleep(WAIT);
        has_waited = true;
    }
}

/// A compiled kernel.
#[derive(Debug)]
pub struct Code {
    mapping: Mapping,
    is_shared: bool,
}

impl Code {
    /// `source` must hold all that `describe` looks at. There is no code where executable memory is refused.
    pub fn new(
        target: Target,
        source: impl Hash,
        describe: impl FnOnce(&mut Graph) -> Result<()>,
    ) -> Result<Option<Self>> {
        let key = [0u8, 1].map(|half| {
            let mut hasher = DefaultHasher::new();
            (half, target, &source).hash(&mut hasher);
            hasher.finish()
        });
        let Some(mut all) = shared() else {
            return Ok(compile(target, describe)?.map(|mapping| Self { mapping, is_shared: false }));
        };
        if let Some(known) = all.iter_mut().find(|known| known.key == key) {
            known.users += 1;
            return Ok(Some(Self { mapping: known.mapping, is_shared: true }));
        }
        reserve(&mut all, 1)?;
        let Some(mapping) = compile(target, describe)? else { return Ok(None) };
        all.push(Shared { key, mapping, users: 1 });
        Ok(Some(Self { mapping, is_shared: true }))
    }

    /// Runs a kernel whose graph has put no sum in the first array.
    #[inline]
    pub fn run(&self, input: &[f64], second: &mut [f64], third: &mut [f64]) {
        let Mapping { address, entry, extents, .. } = self.mapping;
        assert!(input.len() >= extents[0] && second.len() >= extents[1] && third.len() >= extents[2]);
        // SAFETY: the mapping holds such a function, for instructions that `Target` found on this processor. It
        // touches only the places of its graph, which the extents bound, and `compile` checked that it only reads `input`.
        unsafe {
            let function: Function = std::mem::transmute(address + entry);
            function(input.as_ptr().cast_mut(), second.as_mut_ptr(), third.as_mut_ptr(), address as *const f64);
        }
    }
}

impl Drop for Code {
    fn drop(&mut self) {
        if self.is_shared {
            let Some(mut all) = shared() else { return };
            let Some(k) = all.iter().position(|known| known.mapping.address == self.mapping.address) else { return };
            all[k].users -= 1;
            if all[k].users > 0 {
                return;
            }
            all.swap_remove(k);
            if all.is_empty() {
                *all = Vec::new();
            }
        }
        // SAFETY: this was the last user of the mapping.
        unsafe { libc::munmap(self.mapping.address as *mut libc::c_void, self.mapping.bytes) };
    }
}

fn compile(target: Target, describe: impl FnOnce(&mut Graph) -> Result<()>) -> Result<Option<Mapping>> {
    let mut graph = Graph::default();
    describe(&mut graph)?;
    assert!(graph.nodes.iter().all(|node| node.home.array != 0 || node.terms.is_empty()));
    let extents = graph.extents().map(|elements| elements * target.lanes);
    if extents.iter().any(|doubles| doubles * size_of::<f64>() > MOST_ARRAY_BYTES) {
        return Ok(None);
    }
    let instructions = allocate(&schedule(&mut graph)?, if target.avx512 { 32 } else { 16 })?;
    let code = encode(&instructions, target)?;
    let copies = target.copies_of_constants();
    let doubles = graph.constants.len() * copies;
    let entry = (doubles * size_of::<f64>()).next_multiple_of(CACHE_LINE);
    let bytes = entry + code.len();
    // SAFETY: the writes stay within a new mapping, which nothing else knows of.
    unsafe {
        let access = libc::PROT_READ | libc::PROT_WRITE;
        let flags = libc::MAP_PRIVATE | libc::MAP_ANON;
        let start = libc::mmap(std::ptr::null_mut(), bytes, access, flags, -1, 0);
        if start == libc::MAP_FAILED {
            return Ok(None);
        }
        for k in 0..doubles {
            start.cast::<f64>().add(k).write(graph.constants[k / copies]);
        }
        start.cast::<u8>().add(entry).copy_from(code.as_ptr(), code.len());
        if libc::mprotect(start, bytes, libc::PROT_READ | libc::PROT_EXEC) != 0 {
            libc::munmap(start, bytes);
            return Ok(None);
        }
        Ok(Some(Mapping { address: start as usize, bytes, entry, extents }))
    }
}
