//! Tests of the command `rok-box`, which run it as a user would.

mod atchem;
mod ensembles;
mod exact;
mod kpp;
mod outputs;
mod references;
mod refusals;
mod saved_files;
mod support;
