//! The time loop of many cells, one in each SIMD lane.

mod job;
mod sharing;
mod step;
mod time_loop;
mod trajectory;

pub use job::CellReport;
pub(crate) use job::{Job, Slot};
pub use sharing::Tally;
pub(crate) use sharing::{CHUNK, share};
pub use step::{Call, LaneStep, Span, solve_sparse};
pub use time_loop::{Lanes, Task};
pub use trajectory::{NO_FEEDBACK, Record, RecordedCall, StepRecord, Trajectory};
