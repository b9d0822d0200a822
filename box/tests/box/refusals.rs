//! Bad input gets its file, its line, its text and its cause.

use crate::support::{DECAY, Desk, HOUR};

#[test]
fn bad_mechanisms() {
    let deep = format!("% {}1{} : A = ;", "(".repeat(100_000), ")".repeat(100_000));
    let long: String = (0..5000).map(|k| format!("K{} = K{k} + TEMP ;\n", k + 1)).collect();
    let long = format!("K0 = TEMP ;\n{long}% K5000 : A = ;");
    let cases: &[(&str, &[&str])] = &[
        ("% 1 : A = B ;\n% GCARR(1, 2) : B = ;", &["m.fac:2", "GCARR(1, 2)", "the function GCARR is not known"]),
        ("% 1 : A = B ;\n% KMT1 : B = ;", &["m.fac:2", "KMT1", "the nearest name is KMT"]),
        ("% 1 : A = B\n% 1 : B = ;", &["m.fac:2", "expected `;`"]),
        ("% 1,5 : A = B ;", &["m.fac:1", "decimal points"]),
        ("% 1 : 0.5 A = B ;", &["m.fac:1", "whole number"]),
        ("% 1 - TEMP : A = B ;", &["m.fac:1", "the rate constant is -"]),
        ("% J<4> : A = B ;", &["m.fac:1", "[sun]"]),
        ("K = L ;\nL = K ;\n% K : A = ;", &["m.fac"]),
        ("% 1 : A = i-C4H10 ;", &["m.fac:1", "only letters, digits"]),
        ("% 1 - TIME/100 : A = B ;", &["m.fac:1", "is negative"]),
        ("% 1e-21 : A + H2O = B ;", &["m.fac:1", "needs a humidity"]),
        ("% KMT06 : A = H2O ;", &["m.fac:1", "needs a humidity"]),
        ("* Only a comment ;", &["has no reactions"]),
        (&deep, &["m.fac:1", "may nest 64 deep"]),
        (&long, &["m.fac", "500"]),
    ];
    for &(mechanism, words) in cases {
        Desk::with(mechanism, "").refuse(&[], words);
    }
}

#[test]
fn bad_files_of_kpp() {
    let cases: &[(&str, &[&str])] = &[
        ("#EQUATIONS\nA = B : 1;\n#LOOKATALL\nA = C : 1;", &["m.eqn:4", "under #LOOKATALL"]),
        (
            "#EQUATIONS\nA = B : ARR2(1, 2);\n#INLINE F90_RATES\nreal function arr2(a, b)\n#ENDINLINE",
            &["m.eqn:3", "own function ARR2"],
        ),
        ("#INCLUDE m.eqn", &["m.eqn:1", "include itself"]),
        ("#INCLUDE other.spc", &["m.eqn:1", "no file other.spc"]),
        ("#DEFVAR\nNO2 = IGNORE;\n#EQUATIONS\nN02 = PROD : 1;", &["m.eqn:4", "the nearest name is NO2"]),
        ("#EQUATONS\nA = B : 1;", &["m.eqn:1", "the nearest name is EQUATIONS"]),
        (
            "#EQUATIONS\nA = B : K;\n#INLINE F90_RCONST\nK = 1\nIF (TEMP > 300) K = 2\n#ENDINLINE",
            &["m.eqn:5", "no assignment"],
        ),
    ];
    for &(mechanism, words) in cases {
        let desk = Desk::with("", "");
        desk.write("m.eqn", mechanism);
        desk.refuse(&["--mechanism", "m.eqn"], words);
    }
}

#[test]
fn bad_scenarios() {
    let cases: &[(&str, &[&str])] = &[
        ("[initial]\nN02 = \"1 ppb\"", &["s.toml:7", "N02 = ", "the nearest name is NO2"]),
        ("[initial]\nNO2 = 30", &["s.toml:7", "needs a unit"]),
        ("[initial]\nNO2 = \"-1 ppb\"", &["s.toml:7", "negative"]),
        ("[initial]\nNO2 = \"1 K\"", &["s.toml:7", "does not fit"]),
        ("[initial]\nNO2 = \"1,500 ppb\"", &["s.toml:7", "decimals or thousands"]),
        ("[air]\ntemprature = 300", &["s.toml:7", "its keys are temperature"]),
        ("[air]\nhumidity = 0.5", &["s.toml:7", "a fraction or a percentage"]),
        ("[emision]\nNO2 = \"1 ppb/h\"", &["s.toml:6", "emission"]),
        ("[deposition]\nNO2 = \"1 cm/s\"", &["s.toml:7", "height"]),
        ("[parameters]\nKWALL = 1", &["s.toml:7", "no rate uses KWALL"]),
    ];
    for &(tables, words) in cases {
        let desk = Desk::with("% 1e-3 : NO2 = NO ;", tables);
        desk.refuse(&[], words);
        assert!(!desk.path("out").exists());
    }
}

#[test]
fn a_scenario_needs_a_version_that_is_known() {
    let desk = Desk::with(DECAY, "");
    desk.write("s.toml", HOUR.replace("version = 1", ""));
    desk.refuse(&[], &["has no version"]);
    desk.write("s.toml", HOUR.replace("version = 1", "version = 2"));
    desk.refuse(&[], &["s.toml:1", "up to version 1"]);
}

#[test]
fn bad_and_ambiguous_data() {
    let cases: &[(&[u8], &[&str])] = &[
        (b"time,A\n0,1\n3600,1x\n", &["d.csv:3", "1x"]),
        (b"time,A\n0,1\n1800,2\n", &["from 0 to 1800 s"]),
        (b"time,A\n0,1\n0,2\n3600,1\n", &["d.csv:3", "the same time"]),
        (b"time,A (ppt)\n0,1\n3600,1\n", &["d.csv:1", "another unit"]),
        (b"time;A\n0;1,500\n3600;2,500\n", &["d.csv", "decimal"]),
        (b"time,A [ug/m3]\n0,1\n3600,1\n", &["d.csv:1", "another unit"]),
        (b"time (hours since start),A\n0,1\n1,1\n", &["d.csv:1", "no unit of time"]),
        (b"time (mm:ss),A\n00:00,1\n59:00,1\n", &["d.csv:1", "starts with its hour"]),
        (b"time,A\n00:00.0,1\n59:00.0,1\n", &["d.csv:2", "no time"]),
        (b"time B A C\n0 9 1 8\n1800   2 8\n3600 9 3 8\n", &["d.csv:3", "3 fields"]),
        (b"time,A\n0000,1\n0100,1\n", &["d.csv:2", "a number or a time of day"]),
        (b"PK\x03\x04", &["save it as CSV"]),
    ];
    for &(data, words) in cases {
        let desk = Desk::with(DECAY, "[constrained]\nA = { file = \"d.csv\", unit = \"ppb\" }");
        desk.write("d.csv", data);
        desk.refuse(&[], words);
    }
}

#[test]
fn a_file_past_the_limit_is_not_read() {
    let desk = Desk::with("", "");
    std::fs::File::create(desk.path("m.fac")).unwrap().set_len(1 << 30).unwrap();
    desk.refuse(&[], &["past the limit of 64 MB"]);
}
