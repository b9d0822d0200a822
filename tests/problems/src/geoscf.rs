//! Real cells of NASA's GEOS-CF, from the samples of KPP-Standalone (Sturm, Keller, Long).

use crate::chemistry::{list, network, read};
use rok::Network;
use serde_json::Value;

/// What GEOS-Chem passes, with Rodas3 and the carried first step.
pub const RTOL: f64 = 5e-3;
pub const ATOL: f64 = 1e-2;
pub const DURATION: f64 = 900.0;

#[derive(Clone)]
pub struct RealCell {
    pub y0: Vec<f64>,
    pub fixed: Vec<f64>,
    pub rate_constants: Vec<f64>,
    pub first_step: f64,
    /// By KPP 3.5.0's Rodas4 at rtol 1e-7.
    pub reference: Vec<f64>,
}

pub struct GeosCf {
    pub network: Network,
    pub species: Vec<String>,
    pub cells: Vec<RealCell>,
}

impl GeosCf {
    pub fn load() -> Option<Self> {
        let data: Value = serde_json::from_slice(&read("geoscf.json")?).expect("valid JSON");
        let network = network(&data, list(&data["fixed"]).iter().filter_map(Value::as_str));
        let (n, fixed, reactions) = (network.species(), network.fixed_species(), network.reactions());
        let to_number = |bytes: &[u8]| f64::from_le_bytes(bytes.try_into().expect("eight bytes"));
        let numbers: Vec<f64> = read("geoscf_cells.f64")?.chunks(8).map(to_number).collect();
        let row_length = 2 * n + fixed + reactions + 1;
        assert_eq!(numbers.len(), list(&data["cells"]).len() * row_length, "a row for each cell");
        let cell = |row: &[f64]| RealCell {
            y0: row[..n].to_vec(),
            fixed: row[n..][..fixed].to_vec(),
            rate_constants: row[n + fixed..][..reactions].to_vec(),
            first_step: row[n + fixed + reactions],
            reference: row[n + fixed + reactions + 1..].to_vec(),
        };
        let species = list(&data["species"]).iter().filter_map(Value::as_str).map(String::from).collect();
        Some(Self { network, species, cells: numbers.chunks(row_length).map(cell).collect() })
    }
}
