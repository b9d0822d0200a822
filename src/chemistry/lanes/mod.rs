//! The time loop of many cells, one in each SIMD lane.

mod attempt;
mod diagnosis;
mod forcing;
mod job;
mod sharing;
mod step;
mod tangent_check;
mod time_loop;
mod trajectory;

pub use attempt::{Lanes, Task};
pub use job::CellReport;
pub(crate) use job::{Job, Slot};
pub use sharing::Tally;
pub(crate) use sharing::{CHUNK, share};
pub use step::{Call, LaneStep, StepTimes, solve_sparse};
pub use tangent_check::TangentCheck;
pub use trajectory::{NO_FEEDBACK, Record, RecordedCall, StepRecord, Trajectory};
