//! The files of a run, and the progress that is shown meanwhile.

mod contours;
mod course;
mod folder;
mod plots;
mod progress;
mod ranking;
pub mod report;
mod tables;

pub use course::{Course, Summary};
pub use folder::{Folder, OutputFile};
pub use progress::{progress_bar, progress_spinner};
pub use ranking::Ranking;
pub use tables::{Concentrations, MemberTables, write_budgets, write_rankings};
