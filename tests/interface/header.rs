//! Generates the C header, and splits it into declarations.

use crate::project_file;

pub fn generate() -> String {
    let config = cbindgen::Config::from_file(project_file("cbindgen.toml")).unwrap();
    let bindings = cbindgen::Builder::new().with_config(config).with_src(project_file("src/ffi/mod.rs")).generate();
    let mut text = Vec::new();
    bindings.unwrap().write(&mut text);
    String::from_utf8(text).unwrap()
}

/// Every constant, type and function, each on one line and without comments.
pub fn declarations(header: &str) -> Vec<String> {
    let mut code = String::new();
    for part in header.split("/*") {
        code += part.split_once("*/").map_or(part, |(_, after)| after);
    }
    let (mut declarations, mut current) = (Vec::new(), String::new());
    for line in code.lines().map(str::trim).filter(|line| !line.is_empty() && !line.contains("extern \"C\"")) {
        if line.starts_with('#') {
            declarations.extend((line.starts_with("#define") && line.split(' ').count() == 3).then(|| line.to_owned()));
            continue;
        }
        current = format!("{current} {line}");
        if line.ends_with(';') && current.matches('{').count() == current.matches('}').count() {
            declarations.push(std::mem::take(&mut current).trim().to_owned());
        }
    }
    declarations
}

/// Splits `const double *y` into its type and its name.
pub fn type_and_name(declaration: &str) -> (&str, &str) {
    let (c_type, name) = declaration.split_at(declaration.rfind([' ', '*']).unwrap() + 1);
    (c_type.trim(), name)
}
