//! The instructions and the number of cells that code is made for.

use crate::base::InstructionSet;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Target {
    /// Cells in a register.
    pub lanes: usize,
    /// AVX-512 has 32 registers and short addresses, which serve one cell too.
    pub avx512: bool,
}

impl Target {
    /// For a full register of cells, if code can be generated for these instructions.
    pub fn for_lanes(instructions: InstructionSet) -> Option<Self> {
        match instructions.resolve() {
            Some(InstructionSet::Avx2) => Some(Self { lanes: 4, avx512: false }),
            Some(InstructionSet::Avx512) => Some(Self { lanes: 8, avx512: true }),
            _ => None,
        }
    }

    /// The copies of each constant that the code needs. AVX-512 spreads one over the lanes as it reads it, which
    /// leaves the first-level cache to the cells.
    #[cfg(all(target_arch = "x86_64", unix))]
    pub fn copies_of_constants(self) -> usize {
        if self.avx512 { 1 } else { self.lanes }
    }
}
