//! LUs of banded matrices.

mod narrow;
mod pivoted;

pub use narrow::NarrowLu;
pub use pivoted::PivotedLu;
