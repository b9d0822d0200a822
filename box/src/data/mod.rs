//! Tables of data, as people and spreadsheets save them.

mod numbers;
mod table;
mod times;

pub use numbers::{Decimal, parse_number};
pub use table::{NAME_COLUMNS, Row, Table};
pub use times::{Clock, DateOrder, parse_moment};

pub const DAY: f64 = 86_400.0;
