//! Assembles KPP's Fortran template from its parts, because KPP copies exactly one file into a model.

use crate::{project_file, read};

const PARTS: &str = "bindings/kpp/parts";

/// The text of a part, with each line `include 'name'` replaced by the part that it names.
/// Every part that is read is added to `used`.
fn expand(name: &str, used: &mut Vec<String>) -> String {
    assert!(!used.iter().any(|part| part == name), "{PARTS}/{name} is included twice");
    used.push(name.to_owned());
    let mut text = String::new();
    for line in read(&format!("{PARTS}/{name}")).lines() {
        match line.trim().strip_prefix("include '").and_then(|rest| rest.strip_suffix('\'')) {
            Some(included) => text += &expand(included, used),
            None => text += &format!("{line}\n"),
        }
    }
    text
}

pub fn template() -> String {
    expand("outline.f90", &mut Vec::new())
}

#[test]
fn the_template_holds_every_part() {
    let mut used = Vec::new();
    expand("outline.f90", &mut used);
    for entry in std::fs::read_dir(project_file(PARTS)).unwrap() {
        let name = entry.unwrap().file_name().into_string().unwrap();
        let is_source = name.ends_with(".f90") || name.ends_with(".inc");
        assert!(!is_source || used.contains(&name), "nothing includes {PARTS}/{name}");
    }
}
