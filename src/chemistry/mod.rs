//! Mass-action kinetics. Each folder imports only those before it:
//! `mechanism`, `rates`, `lanes`, `sensitivity`, `cells`, `grid`, `kpp`.

pub mod cells;
pub mod grid;
pub mod kpp;
pub mod lanes;
pub mod mechanism;
pub mod rates;
pub mod sensitivity;
