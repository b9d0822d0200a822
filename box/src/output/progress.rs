//! Progress on the standard error stream. It shows only on a terminal.

use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};
use std::time::Duration;

const TICK: Duration = Duration::from_millis(100);

pub fn progress_bar(outputs: usize) -> ProgressBar {
    let style = ProgressStyle::with_template("{bar:40} {percent:>3}%, {eta} left").expect("a valid template");
    ProgressBar::new(outputs as u64).with_style(style).with_finish(ProgressFinish::AndClear)
}

pub fn progress_spinner(task: &'static str) -> ProgressBar {
    let spinner = ProgressBar::new_spinner().with_message(task).with_finish(ProgressFinish::AndClear);
    spinner.enable_steady_tick(TICK);
    spinner
}
