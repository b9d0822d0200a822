//! The documents on the internals point to functions and files that exist.

use std::path::Path;

/// A pointer is a link `[`name`](../path)`. The name must be defined in that file, or be the end of its path.
#[test]
fn every_pointer_of_the_documents_leads_to_its_definition() {
    let docs = Path::new(env!("CARGO_MANIFEST_DIR")).join("docs");
    for page in ["method.md", "architecture.md"] {
        let text = std::fs::read_to_string(docs.join(page)).unwrap();
        let pointers: Vec<_> = text.split("[`").filter_map(|rest| rest.split_once(')')?.0.split_once("`](")).collect();
        assert!(!pointers.is_empty(), "{page} has no pointers");
        for (name, path) in pointers {
            let file = docs.join(path);
            assert!(file.exists(), "{page}: there is no {path}");
            if !path.ends_with(name) {
                let source = std::fs::read_to_string(file).unwrap();
                let words: Vec<_> = source.split(|c: char| !c.is_alphanumeric() && c != '_').collect();
                let keywords = ["fn", "struct", "enum", "trait", "static"];
                let is_defined = words.windows(2).any(|pair| keywords.contains(&pair[0]) && pair[1] == name);
                assert!(is_defined, "{page}: {path} does not define {name}");
            }
        }
    }
}
