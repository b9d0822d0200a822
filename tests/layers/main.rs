//! Holds `src` to its layers: every import points down, and no files depend on each other in a circle.

mod pointers;
mod rules;
mod source;

use rules::faults;
use source::Source;
use std::path::Path;

fn read_folder(root: &Path, folder: &Path, sources: &mut Vec<Source>) {
    for entry in std::fs::read_dir(folder).unwrap() {
        let path = entry.unwrap().path();
        if path.is_dir() {
            read_folder(root, &path, sources);
        } else if path.extension().is_some_and(|extension| extension == "rs") {
            let name = path.strip_prefix(root).unwrap().to_str().unwrap();
            sources.push(Source::new(name, &std::fs::read_to_string(&path).unwrap()));
        }
    }
}

#[test]
fn the_library_keeps_to_its_layers() {
    let root = Path::new(env!("CARGO_MANIFEST_DIR")).join("src");
    let mut sources = Vec::new();
    read_folder(&root, &root, &mut sources);
    assert!(sources.iter().flat_map(Source::paths).count() > sources.len(), "the imports were not read");
    let faults = faults(&sources);
    assert!(faults.is_empty(), "{}", faults.join("\n"));
}

#[track_caller]
fn assert_fault(files: &[(&str, &str)], expected: &str) {
    let sources: Vec<_> = files.iter().map(|(name, text)| Source::new(name, text)).collect();
    let faults = faults(&sources);
    assert!(faults.iter().any(|fault| fault.contains(expected)), "{faults:?}");
}

#[test]
fn an_import_that_points_up_is_found_however_it_is_written() {
    let cell = ("chemistry/cells/cell.rs", "");
    for text in [
        "use crate::chemistry::cells::Cell;",
        "use crate::{\n    base::Error,\n    chemistry::{cells::Cell, grid::Grid},\n};",
        "fn f(cell: &crate::chemistry::cells::Cell) {}",
        "use super::super::chemistry::cells::*;",
    ] {
        assert_fault(&[("solver/run.rs", text), cell], "solver may not import chemistry");
    }
    assert_fault(&[("chemistry/rates/laws.rs", "use crate::chemistry::cells::Cell;"), cell], "rates may not import");
}

#[test]
fn a_circle_is_found_through_imports_and_through_methods() {
    let circle = [("step/a.rs", "use super::b::B;"), ("step/b.rs", "use super::c::C;"), ("step/c.rs", "use super::a;")];
    assert_fault(&circle, "circle");
    let owner = "pub struct Run;\nimpl Run {\n    fn step(&self) { self.measure() }\n}";
    let extension = "use super::a::Run;\nimpl Run {\n    fn measure(&self) {}\n}";
    assert_fault(&[("step/a.rs", owner), ("step/b.rs", extension)], "circle");
}

#[test]
fn what_would_hide_an_import_is_found() {
    assert_fault(&[("solver/run.rs", "use crate::Cell;")], "name the file or the folder");
    assert_fault(&[("solver/run.rs", "use super::Solver;")], "name the file or the folder");
    assert_fault(&[("solver/mod.rs", "mod run;\npub struct Solver;")], "only lists");
    assert_fault(&[("hooks.rs", "")], "is in no layer");
}
