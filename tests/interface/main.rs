//! Holds the C header and the Fortran interfaces to the Rust source, and both to their released record.
//! Holds the KPP template to its parts.
//! With `ROK_BLESS=1` (`make interface`) the generated files are rewritten.

mod clients;
mod fortran;
mod header;
mod kpp;
mod released;
mod rust_paths;

use std::path::PathBuf;

fn project_file(path: &str) -> PathBuf {
    PathBuf::from(env!("CARGO_MANIFEST_DIR")).join(path)
}

fn read(path: &str) -> String {
    std::fs::read_to_string(project_file(path)).unwrap_or_else(|error| panic!("{path}: {error}"))
}

fn blessing() -> bool {
    std::env::var_os("ROK_BLESS").is_some()
}

fn assert_current(path: &str, generated: &str) {
    if blessing() {
        std::fs::write(project_file(path), generated).unwrap();
    }
    assert!(read(path) == generated, "{path} is stale: run `make interface`");
}

#[test]
fn the_c_header_is_current() {
    assert_current("include/rok.h", &header::generate());
}

#[test]
fn the_fortran_module_covers_the_whole_c_api() {
    assert_current("bindings/fortran/rok_c_api.inc", &fortran::interfaces(&header::declarations(&header::generate())));
}

#[test]
fn the_kpp_template_is_current() {
    assert_current("bindings/kpp/rok.f90", &kpp::template());
}

/// With `-fcheck=all`, gfortran stops a program in which two threads meet in a procedure that is not recursive.
#[test]
fn every_fortran_procedure_is_recursive() {
    let mut procedures = 0;
    for entry in std::fs::read_dir(project_file("bindings/fortran")).unwrap() {
        let text = std::fs::read_to_string(entry.unwrap().path()).unwrap();
        // Interfaces are indented further.
        for line in text.lines().filter(|line| !line.starts_with("   ") && !line.contains('!')) {
            let words: Vec<&str> = line.split_whitespace().collect();
            if words.iter().any(|word| ["function", "subroutine"].contains(word)) && words[0] != "end" {
                assert!(words.contains(&"recursive"), "{line}");
                procedures += 1;
            }
        }
    }
    assert!(procedures > 50, "{procedures}");
}
