//! The model directory of AtChem2, and the files that it writes. Each setting means what it does in AtChem2 1.2.

mod config;
mod environment;
mod files;
mod model_directory;

pub use files::AtChemFiles;
pub use model_directory::read;

/// What a model directory asks to have written.
pub struct Wanted {
    species: Vec<usize>,
    /// Those whose production and loss are listed.
    with_rates: Vec<usize>,
    /// The seconds between two such lists, and between two lists of all reactions. 0 means none.
    rates_every: f64,
    reactions_every: f64,
    /// The names of the photolysis rates.
    photolysis: Vec<String>,
}
