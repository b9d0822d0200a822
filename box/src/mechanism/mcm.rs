//! The named coefficients and the photolysis parameters of the Master Chemical Mechanism, v3.3.1 (mcm.york.ac.uk).
//!
//! Jenkin et al., Atmos. Environ. 31, 81, 1997; Saunders et al., Atmos. Chem. Phys. 3, 161, 2003; Jenkin et al., Atmos. Chem.
//! Phys. 15, 11433, 2015. The pressure-dependent ones follow Troe, as `_TROE(k₀, k∞, Fc)`.

/// The MCM's helper names, such as `K1`, are not among them. A mechanism could mean anything by those.
pub const COEFFICIENTS: &[(&str, &str)] = &[
    ("KRO2NO", "2.7e-12*EXP(360/TEMP)"),
    ("KRO2HO2", "2.91e-13*EXP(1300/TEMP)"),
    ("KAPHO2", "5.2e-13*EXP(980/TEMP)"),
    ("KAPNO", "7.5e-12*EXP(290/TEMP)"),
    ("KRO2NO3", "2.3e-12"),
    ("KNO3AL", "1.44e-12*EXP(-1862/TEMP)"),
    ("KDEC", "1e6"),
    ("KROPRIM", "2.5e-14*EXP(-300/TEMP)"),
    ("KROSEC", "2.5e-14*EXP(-300/TEMP)"),
    ("KCH3O2", "1.03e-13*EXP(365/TEMP)"),
    ("K298CH3O2", "3.5e-13"),
    ("K14ISOM1", "3e7*EXP(-5300/TEMP)"),
    ("KBPAN", "_TROE(1.1e-5*EXP(-10100/TEMP)*M, 1.9e17*EXP(-14100/TEMP), 0.3)"),
    ("KBPPN", "_TROE(1.7e-3*EXP(-11280/TEMP)*M, 8.3e16*EXP(-13940/TEMP), 0.36)"),
    ("KFPAN", "_TROE(ARR_AC(3.28e-28, -6.87)*M, ARR_AC(1.125e-11, -1.105), 0.3)"),
    ("KMT01", "_TROE(ARR_AC(1e-31, -1.6)*M, ARR_AC(5e-11, -0.3), 0.85)"),
    ("KMT02", "_TROE(ARR_AC(1.3e-31, -1.5)*M, ARR_AC(2.3e-11, 0.24), 0.6)"),
    ("KMT03", "_TROE(ARR_AC(3.6e-30, -4.1)*M, ARR_AC(1.9e-12, 0.2), 0.35)"),
    ("KMT04", "_TROE(ARR(1.3e-3, 11000, -3.5)*M, ARR(9.7e14, 11080, 0.1), 0.35)"),
    ("KMT05", "1.44e-13*(1 + M/4.2e19)"),
    ("KMT06", "1 + 1.4e-21*EXP(2200/TEMP)*H2O"),
    ("KMT07", "_TROE(ARR_AC(7.4e-31, -2.4)*M, ARR_AC(3.3e-11, -0.3), 0.81)"),
    ("KMT08", "_TROE(ARR_AC(3.2e-30, -4.5)*M, 3e-11, 0.41)"),
    ("KMT09", "_TROE(ARR_AC(1.4e-31, -3.1)*M, 4e-12, 0.4)"),
    ("KMT10", "_TROE(4.1e-5*EXP(-10650/TEMP)*M, 6e15*EXP(-11170/TEMP), 0.4)"),
    ("KMT11", "2.4e-14*EXP(460/TEMP) + _FALL_OFF(6.5e-34*EXP(1335/TEMP)*M, 2.7e-17*EXP(2199/TEMP), 1, 1)"),
    ("KMT12", "_TROE(ARR_AC(2.5e-31, -2.6)*M, 2e-12, 0.53)"),
    ("KMT13", "_TROE(ARR_AC(2.5e-30, -5.5)*M, 1.8e-11, 0.36)"),
    ("KMT14", "_TROE(9e-5*EXP(-9690/TEMP)*M, 1.1e16*EXP(-10560/TEMP), 0.36)"),
    ("KMT15", "_TROE(ARR_AC(8.6e-29, -3.1)*M, ARR_AC(9e-12, -0.85), 0.48)"),
    ("KMT16", "_TROE(ARR_AC(8e-27, -3.5)*M, ARR_AC(3e-11, -1), 0.5)"),
    ("KMT17", "_TROE(ARR_AC(5e-30, -1.5)*M, 1e-12, 0.17*EXP(-51/TEMP) + EXP(-TEMP/204))"),
    ("KMT18", "9.5e-39*O2*EXP(5270/TEMP)/(1 + 7.5e-29*O2*EXP(5610/TEMP))"),
];

/// Under a clear sky, the rate is `l·cᵐ·exp(−n/c)`, where `c` is the cosine of the zenith angle.
pub struct Photolysis {
    pub number: u32,
    /// In the MCM's export for KPP.
    name: &'static str,
    l: f64,
    m: f64,
    n: f64,
}

#[rustfmt::skip]
#[allow(clippy::approx_constant, reason = "0.318 is a fitted parameter, not 1/π")]
pub const PHOTOLYSIS: &[Photolysis] = &[
    Photolysis { number: 1, name: "J_O3_O1D", l: 6.073e-5, m: 1.743, n: 0.474 },
    Photolysis { number: 2, name: "J_O3_O3P", l: 4.775e-4, m: 0.298, n: 0.08 },
    Photolysis { number: 3, name: "J_H2O2", l: 1.041e-5, m: 0.723, n: 0.279 },
    Photolysis { number: 4, name: "J_NO2", l: 1.165e-2, m: 0.244, n: 0.267 },
    Photolysis { number: 5, name: "J_NO3_NO", l: 2.485e-2, m: 0.168, n: 0.108 },
    Photolysis { number: 6, name: "J_NO3_NO2", l: 1.747e-1, m: 0.155, n: 0.125 },
    Photolysis { number: 7, name: "J_HONO", l: 2.644e-3, m: 0.261, n: 0.288 },
    Photolysis { number: 8, name: "J_HNO3", l: 9.312e-7, m: 1.23, n: 0.307 },
    Photolysis { number: 11, name: "J_HCHO_H", l: 4.642e-5, m: 0.762, n: 0.353 },
    Photolysis { number: 12, name: "J_HCHO_H2", l: 6.853e-5, m: 0.477, n: 0.323 },
    Photolysis { number: 13, name: "J_CH3CHO", l: 7.344e-6, m: 1.202, n: 0.417 },
    Photolysis { number: 14, name: "J_C2H5CHO", l: 2.879e-5, m: 1.067, n: 0.358 },
    Photolysis { number: 15, name: "J_C3H7CHO_HCO", l: 2.792e-5, m: 0.805, n: 0.338 },
    Photolysis { number: 16, name: "J_C3H7CHO_C2H4", l: 1.675e-5, m: 0.805, n: 0.338 },
    Photolysis { number: 17, name: "J_IPRCHO", l: 7.914e-5, m: 0.764, n: 0.364 },
    Photolysis { number: 18, name: "J_MACR_HCO", l: 1.482e-6, m: 0.396, n: 0.298 },
    Photolysis { number: 19, name: "J_MACR_H", l: 1.482e-6, m: 0.396, n: 0.298 },
    Photolysis { number: 20, name: "J_C5HPALD1", l: 7.600e-4, m: 0.396, n: 0.298 },
    Photolysis { number: 21, name: "J_CH3COCH3", l: 7.992e-7, m: 1.578, n: 0.271 },
    Photolysis { number: 22, name: "J_MEK", l: 5.804e-6, m: 1.092, n: 0.377 },
    Photolysis { number: 23, name: "J_MVK_CO", l: 2.4246e-6, m: 0.395, n: 0.296 },
    Photolysis { number: 24, name: "J_MVK_C2H3", l: 2.424e-6, m: 0.395, n: 0.296 },
    Photolysis { number: 31, name: "J_GLYOX_H2", l: 6.845e-5, m: 0.13, n: 0.201 },
    Photolysis { number: 32, name: "J_GLYOX_HCHO", l: 1.032e-5, m: 0.13, n: 0.201 },
    Photolysis { number: 33, name: "J_GLYOX_HCO", l: 3.802e-5, m: 0.644, n: 0.312 },
    Photolysis { number: 34, name: "J_MGLYOX", l: 1.537e-4, m: 0.17, n: 0.208 },
    Photolysis { number: 35, name: "J_BIACET", l: 3.326e-4, m: 0.148, n: 0.215 },
    Photolysis { number: 41, name: "J_CH3OOH", l: 7.649e-6, m: 0.682, n: 0.279 },
    Photolysis { number: 51, name: "J_CH3NO3", l: 1.588e-6, m: 1.154, n: 0.318 },
    Photolysis { number: 52, name: "J_C2H5NO3", l: 1.907e-6, m: 1.244, n: 0.335 },
    Photolysis { number: 53, name: "J_NC3H7NO3", l: 2.485e-6, m: 1.196, n: 0.328 },
    Photolysis { number: 54, name: "J_IC3H7NO3", l: 4.095e-6, m: 1.111, n: 0.316 },
    Photolysis { number: 55, name: "J_TC4H9NO3", l: 1.135e-5, m: 0.974, n: 0.309 },
    Photolysis { number: 56, name: "J_NOA", l: 4.365e-5, m: 1.089, n: 0.323 },
    Photolysis { number: 61, name: "", l: 7.537e-4, m: 0.499, n: 0.266 },
];

impl Photolysis {
    /// The one with a name such as `J4`.
    pub fn named(name: &str) -> Option<&'static Self> {
        let number: u32 = name.strip_prefix('J')?.parse().ok()?;
        PHOTOLYSIS.iter().find(|rate| rate.number == number)
    }

    /// Its rate with the sun at the zenith.
    pub fn overhead(&self) -> f64 {
        self.l * (-self.n).exp()
    }

    /// Its rate under a clear sky. `_DAYLIGHT` is positive while the sun is up.
    pub fn formula(&self) -> String {
        format!("_IF_POSITIVE(_DAYLIGHT, {:e}*_COS_ZENITH**{}*EXP(-{}/_COS_ZENITH))", self.l, self.m, self.n)
    }
}

/// The name under which a photolysis rate is kept: `J4` for `J_NO2`, and any other in capitals.
pub fn photolysis_name(written: &str) -> String {
    let known = PHOTOLYSIS.iter().find(|rate| rate.name.eq_ignore_ascii_case(written));
    known.map_or_else(|| written.to_uppercase(), |rate| format!("J{}", rate.number))
}

pub fn is_photolysis(name: &str) -> bool {
    name.starts_with("J_") || name.strip_prefix('J').is_some_and(|number| number.parse::<u32>().is_ok())
}
