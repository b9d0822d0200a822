//! Looks for the reference data, and has cargo look again when the answer may have changed.
//! With `ROK_REQUIRE_DATA` set, missing data is an error.

use std::env::var_os;
use std::path::{Path, PathBuf};

const FILES: [&str; 6] = ["cbm4.json", "saprc99.json", "geoschem.json", "mcm.json", "geoscf.json", "geoscf_cells.f64"];

fn main() {
    println!("cargo::rerun-if-env-changed=ROK_DATA");
    println!("cargo::rerun-if-env-changed=ROK_REQUIRE_DATA");
    // The tests run in the root of the checkout, so a relative path starts there.
    let root = Path::new(&var_os("CARGO_MANIFEST_DIR").expect("cargo sets it")).join("../..");
    let folder = root.join(var_os("ROK_DATA").map_or_else(|| "../shared/data".into(), PathBuf::from));
    if let Some(missing) = FILES.iter().find(|file| !folder.join(file).is_file()) {
        assert!(
            var_os("ROK_REQUIRE_DATA").is_none(),
            "ROK_REQUIRE_DATA is set, but {} has no {missing}",
            folder.display()
        );
        println!("cargo::rustc-env=MISSING_FILE={missing}");
        // To watch a missing file would rebuild the tests on every run. The Makefile lists the folder instead.
        println!("cargo::rerun-if-env-changed=ROK_DATA_FILES");
    } else {
        println!("cargo::rustc-env=MISSING_FILE=");
        FILES.iter().for_each(|file| println!("cargo::rerun-if-changed={}", folder.join(file).display()));
    }
}
