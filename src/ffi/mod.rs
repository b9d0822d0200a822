//! The C ABI: translation only. cbindgen turns these files into `include/rok.h`.
//!
//! Safety, for every function: each pointer is null, which is refused unless its length is zero,
//! or valid for the length that the function's comment gives.
#![allow(non_camel_case_types, unsafe_op_in_unsafe_fn, clippy::undocumented_unsafe_blocks)]

mod analysis;
mod callbacks;
mod cells;
mod constants;
mod coupled;
/// cbindgen:ignore
mod escape;
mod events;
mod guard;
mod handle;
mod jacobian;
mod kpp;
mod kpp_cells;
/// cbindgen:ignore
mod kpp_fortran_77;
mod kpp_model;
mod kpp_one_call;
mod kpp_sensitivity;
mod laws;
mod network;
mod rates;
mod refusal;
mod sensitivity;
mod settings;
mod solver;
mod ticket;
