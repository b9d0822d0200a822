//! Reads the paths that a Rust file names, and the methods that it defines and calls.

pub struct Source {
    pub name: String,
    /// Its folders within `src`, and then its own name without the ending.
    pub module: Vec<String>,
    /// Words, `::` and single signs, without comments.
    tokens: Vec<String>,
}

fn tokens(text: &str) -> Vec<String> {
    let is_letter = |c: char| c.is_alphanumeric() || c == '_';
    let mut tokens = Vec::new();
    for line in text.lines() {
        let mut rest = line.split("//").next().unwrap().trim();
        while let Some(first) = rest.chars().next() {
            let word = rest.find(|c| !is_letter(c)).unwrap_or(rest.len());
            let len = if rest.starts_with("::") { 2 } else { word.max(first.len_utf8()) };
            tokens.push(rest[..len].to_owned());
            rest = rest[len..].trim_start();
        }
    }
    tokens
}

/// Adds the paths of the tree that `tokens` begin with, such as `a::{b, c::d}`. Returns the tokens after it.
fn read_tree<'a>(mut tokens: &'a [String], mut path: Vec<String>, paths: &mut Vec<Vec<String>>) -> &'a [String] {
    while tokens[0] != "{" {
        match tokens[0].as_str() {
            "crate" => path.clear(),
            "super" => drop(path.pop()),
            "self" => {}
            name => path.push(name.to_owned()),
        }
        if tokens.get(1).is_none_or(|next| next != "::") {
            paths.push(path);
            return &tokens[1..];
        }
        tokens = &tokens[2..];
    }
    while tokens[0] != "}" {
        let starts_branch = (tokens[0] == "{" || tokens[0] == ",") && tokens[1] != "}";
        tokens = if starts_branch { read_tree(&tokens[1..], path.clone(), paths) } else { &tokens[1..] };
    }
    &tokens[1..]
}

impl Source {
    pub fn new(name: &str, text: &str) -> Self {
        let module = name.trim_end_matches(".rs").split('/').map(str::to_owned).collect();
        // A file's own tests import the file itself.
        let text = text.replace("    use super::*;", "");
        Self { name: name.to_owned(), module, tokens: tokens(&text) }
    }

    pub fn has_word(&self, word: &str) -> bool {
        self.tokens.iter().any(|token| token == word)
    }

    /// Every path that starts with `crate` or `super`, in an import or anywhere else, as seen from `src`.
    pub fn paths(&self) -> Vec<Vec<String>> {
        let here: Vec<String> = self.module.iter().filter(|name| *name != "mod").cloned().collect();
        let mut paths = Vec::new();
        let mut rest = &self.tokens[..];
        while rest.len() > 2 {
            let starts_path = (rest[0] == "crate" || rest[0] == "super") && rest[1] == "::";
            rest = if starts_path { read_tree(rest, here.clone(), &mut paths) } else { &rest[1..] };
        }
        paths
    }

    /// The type and the name of each method that is defined here, apart from those of traits.
    pub fn defined_methods(&self) -> Vec<(&str, &str)> {
        self.in_impl_blocks(&["fn"])
    }

    /// The same for each method that is called on `self`.
    pub fn called_methods(&self) -> Vec<(&str, &str)> {
        self.in_impl_blocks(&["self", "."])
    }

    /// The names that follow `prefix` and precede a bracket, each with the type of the last `impl Type` before it.
    fn in_impl_blocks(&self, prefix: &[&str]) -> Vec<(&str, &str)> {
        let mut owner = None;
        let mut found = Vec::new();
        for (at, window) in self.tokens.windows(prefix.len() + 2).enumerate() {
            if window[0] == "impl" && (at == 0 || ["}", ";", "]"].contains(&self.tokens[at - 1].as_str())) {
                let is_of_trait =
                    self.tokens[at..].iter().take_while(|token| *token != "{").any(|token| token == "for");
                owner = (!is_of_trait && window[1] != "<").then_some(window[1].as_str());
            }
            if window[..prefix.len()] == *prefix && ["(", "<"].contains(&window[prefix.len() + 1].as_str()) {
                found.extend(owner.map(|owner| (owner, window[prefix.len()].as_str())));
            }
        }
        found
    }
}
