//! The released paths of the Rust API. This file compiles only while each of them exists.

#[allow(unused_imports)]
use rok::{
    Basis, Batch, ByRates, Cell, CellReport, Cells, Chemistry, Coupled, Crossing, Error, Extras, Failure, Grid,
    InstructionSet, Layout, Linearisation, MAX_UNKNOWNS, Method, Network, Norm, Options, Outcome, Path, Pattern,
    RateBlock, RateLaws, Result, Settings, Solver, Stability, StabilityBasis, Stat, Stats, System, ndarray,
};
