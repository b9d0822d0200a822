//! Chooses the base register of each memory operand.
//!
//! Fetching the code limits its speed, and an operand near its base saves three bytes of ten. So each array has a
//! base at its start, and the other general registers move to the windows that are about to be used.

use super::graph::{ARRAYS, Place};
use crate::base::Result;
use crate::base::memory::{filled, grow};

/// The bases that stay at the arrays and the constants come first, and then those that move.
pub const FIXED_BASES: usize = ARRAYS + 1;
pub const BASES: usize = 14;
/// Moving a base takes an instruction, which this many uses repay.
const USES_TO_REPAY: usize = 5;
const NEVER: u32 = u32::MAX;

/// Offsets are in elements.
pub struct Address {
    pub base: usize,
    pub offset: i64,
    /// If the base must move first: the fixed base from which it is set, and how far from that.
    pub moved_from: Option<(usize, i64)>,
}

#[derive(Clone, Copy)]
struct OpenInterval {
    array: u8,
    number: u32,
    next_use: u32,
}

pub struct Addresses {
    /// The elements that a short offset spans. A base points to the middle of its window.
    span: u32,
    /// For each memory operand, the next one in the same window.
    next_in_window: Vec<u32>,
    windows: [OpenInterval; BASES - FIXED_BASES],
    now: usize,
}

impl Addresses {
    /// `places` are all the memory operands, in order.
    pub fn new(places: &[Place], span: u32) -> Result<Self> {
        let mut next_in_window = filled(places.len(), NEVER)?;
        let mut next: [Vec<Option<u32>>; FIXED_BASES] = Default::default();
        for (now, place) in places.iter().enumerate().rev() {
            let next = &mut next[place.array as usize];
            let number = (place.index / span) as usize;
            grow(next, number + 1)?;
            next_in_window[now] = next[number].replace(now as u32).unwrap_or(NEVER);
        }
        let windows = [OpenInterval { array: 0, number: 0, next_use: NEVER }; BASES - FIXED_BASES];
        Ok(Self { span, next_in_window, windows, now: 0 })
    }

    /// The offset of each fixed base from the start of its array.
    pub fn middle(&self) -> i64 {
        i64::from(self.span / 2)
    }

    /// The address of the next memory operand.
    pub fn next(&mut self, Place { array, index }: Place) -> Address {
        let number = index / self.span;
        let next_use = self.next_in_window[self.now];
        self.now += 1;
        let from_fixed = Address { base: array as usize, offset: i64::from(index) - self.middle(), moved_from: None };
        if number == 0 {
            return from_fixed;
        }
        let mut moved_from = None;
        let mut chosen = self.windows.iter().position(|window| (window.array, window.number) == (array, number));
        if chosen.is_none() {
            let least_needed = (0..self.windows.len()).max_by_key(|&k| self.windows[k].next_use);
            chosen = least_needed.filter(|&k| self.repaid_at(next_use) < self.windows[k].next_use);
            moved_from = Some((array as usize, i64::from(number * self.span)));
        }
        let Some(k) = chosen else { return from_fixed };
        self.windows[k] = OpenInterval { array, number, next_use };
        Address { base: FIXED_BASES + k, offset: i64::from(index % self.span) - self.middle(), moved_from }
    }

    /// The use of a window that repays a move now, given its next use.
    fn repaid_at(&self, mut usage: u32) -> u32 {
        for _ in 2..USES_TO_REPAY {
            usage = self.next_in_window.get(usage as usize).copied().unwrap_or(NEVER);
        }
        usage
    }
}
