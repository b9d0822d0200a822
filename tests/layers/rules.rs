//! Which file may depend on which.

use crate::source::Source;
use std::collections::BTreeSet;

/// Each may import only those before it.
const LAYERS: [&str; 9] = ["base", "method", "linalg", "problem", "control", "step", "solver", "chemistry", "ffi"];
const CHEMISTRY: [&str; 7] = ["mechanism", "rates", "lanes", "sensitivity", "cells", "grid", "kpp"];

/// Two files or folders that lie in the same folder, the first of which depends on the second.
type Edge<'a> = (&'a [String], &'a [String]);

fn shared_len(a: &[String], b: &[String]) -> usize {
    a.iter().zip(b).take_while(|(a, b)| a == b).count()
}

/// `None` if `path` leads into the file itself.
fn edge<'a>(file: &'a Source, path: &'a [String]) -> Option<Edge<'a>> {
    let shared = shared_len(&file.module, path);
    Some((file.module.get(..=shared)?, path.get(..=shared)?))
}

fn points_up(from: &[String], to: &[String]) -> bool {
    let order: &[&str] = match from {
        [_] => &LAYERS,
        [folder, _] if folder == "chemistry" => &CHEMISTRY,
        _ => return false,
    };
    let rank = |module: &[String]| order.iter().position(|name| name == module.last().unwrap());
    rank(from).zip(rank(to)).is_none_or(|(from, to)| from < to)
}

/// The edges that lie on a circle, or between two.
fn on_circles(mut edges: BTreeSet<Edge>) -> BTreeSet<Edge> {
    loop {
        let before = edges.clone();
        edges.retain(|(from, to)| before.iter().any(|e| e.0 == *to) && before.iter().any(|e| e.1 == *from));
        if edges == before {
            return edges;
        }
    }
}

/// A type's methods may be spread over files. A call of one needs no import, but is a dependence all the same.
fn edges_of_methods(sources: &[Source]) -> BTreeSet<Edge<'_>> {
    let defined: Vec<_> = sources.iter().map(Source::defined_methods).collect();
    let mut edges = BTreeSet::new();
    for file in sources {
        let called = file.called_methods();
        for (other, methods) in sources.iter().zip(&defined) {
            if called.iter().any(|method| methods.contains(method)) {
                edges.extend(edge(file, &other.module));
            }
        }
    }
    edges
}

pub fn faults(sources: &[Source]) -> Vec<String> {
    let paths: Vec<_> = sources.iter().map(Source::paths).collect();
    let mut edges = edges_of_methods(sources);
    let mut faults = Vec::new();
    for (file, paths) in sources.iter().zip(&paths).filter(|(file, _)| file.name != "lib.rs") {
        let name = &file.name;
        if file.module.len() == 1 || !LAYERS.contains(&file.module[0].as_str()) {
            faults.push(format!("{name} is in no layer"));
        }
        if name.ends_with("/mod.rs") && ["fn", "struct", "enum", "trait", "const"].iter().any(|w| file.has_word(w)) {
            faults.push(format!("{name} has code, but a mod.rs only lists its folder's files and exports"));
        }
        for (from, to) in paths.iter().filter_map(|path| edge(file, path)) {
            if !sources.iter().any(|source| source.module.starts_with(to)) {
                faults.push(format!("{name}: name the file or the folder that {} comes from", to.join("::")));
            }
            edges.insert((from, to));
        }
    }
    for (from, to) in edges.iter().filter(|(from, to)| points_up(from, to)) {
        faults.push(format!("{} may not import {}", from.join("/"), to.join("/")));
    }
    for (from, to) in on_circles(edges) {
        faults.push(format!("a circle passes from {} to {}", from.join("/"), to.join("/")));
    }
    faults
}
