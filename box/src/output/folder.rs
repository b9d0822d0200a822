//! The output folder. A run writes into a new folder `incomplete-N` within it, and moves its files up only when it has
//! succeeded. So a run that fails or is killed leaves its rows there, and earlier results as they were.

use crate::problem::{Problem, Result};
use crate::text::Inputs;
use std::collections::BTreeSet;
use std::fs::{self, File};
use std::io::{ErrorKind, Write};
use std::path::{Path, PathBuf};

/// The files that only some runs write.
const OPTIONAL: [&str; 4] = ["budgets.csv", "sensitivities.csv", "summary.csv", "speciesConcentrations.output"];

pub struct Folder {
    path: PathBuf,
    /// It is made with the first file.
    incomplete: Option<PathBuf>,
    names: BTreeSet<String>,
    inputs: Inputs,
}

/// Each text reaches the file at once, and in one piece.
pub struct OutputFile {
    file: File,
    path: PathBuf,
}

impl OutputFile {
    pub fn write(&mut self, text: impl AsRef<[u8]>) -> Result<()> {
        self.file.write_all(text.as_ref()).map_err(|error| Problem::of_file("write", &self.path, error))
    }
}

fn make_parent(path: &Path) -> Result<()> {
    let folder = path.parent().expect("it is within the output folder");
    fs::create_dir_all(folder).map_err(|error| Problem::of_file("make the folder", folder, error))
}

impl Folder {
    pub fn new(path: &Path, inputs: Inputs) -> Self {
        Self { path: path.into(), incomplete: None, names: BTreeSet::new(), inputs }
    }

    pub fn create(&mut self, name: &str) -> Result<OutputFile> {
        let target = self.path.join(name);
        if self.inputs.contains(&target) || target.is_dir() {
            let problem = Problem::new(format!(
                "{} is a folder or an input of this run, and an output would replace it",
                target.display()
            ));
            return Err(problem.help("choose another --output"));
        }
        let path = self.incomplete()?.join(name);
        make_parent(&path)?;
        let file = File::create(&path).map_err(|error| Problem::of_file("write", &path, error))?;
        self.names.insert(name.into());
        Ok(OutputFile { file, path })
    }

    pub fn write(&mut self, name: &str, text: &str) -> Result<()> {
        self.create(name)?.write(text)
    }

    fn incomplete(&mut self) -> Result<&Path> {
        let mut number = 0;
        while self.incomplete.is_none() {
            number += 1;
            let path = self.path.join(format!("incomplete-{number}"));
            make_parent(&path)?;
            match fs::create_dir(&path) {
                Ok(()) => self.incomplete = Some(path),
                Err(error) if error.kind() == ErrorKind::AlreadyExists => {}
                Err(error) => return Err(Problem::of_file("make the folder", &path, error)),
            }
        }
        Ok(self.incomplete.as_deref().expect("it has been made"))
    }

    /// Moves the files up if the run has succeeded, and adds where they are to what it has to say.
    pub fn finish(self, outcome: Result<String>) -> Result<String> {
        let Some(incomplete) = &self.incomplete else { return outcome };
        let mut text =
            outcome.map_err(|problem| problem.note(format!("the results so far are in {}", incomplete.display())))?;
        self.names.iter().try_for_each(|name| make_parent(&self.path.join(name)))?;
        for name in &self.names {
            let target = self.path.join(name);
            fs::rename(incomplete.join(name), &target).map_err(|error| Problem::of_file("replace", &target, error))?;
        }
        fs::remove_dir_all(incomplete).map_err(|error| Problem::of_file("remove", incomplete, error))?;
        for old in OPTIONAL.iter().filter(|old| !self.names.contains(**old)).map(|old| self.path.join(old)) {
            if old.exists() && !self.inputs.contains(&old) {
                Problem::new(format!("{} is from an earlier run", old.display())).warn();
            }
        }
        text += &format!("wrote {} and the tables beside it\n", self.path.join("report.html").display());
        Ok(text)
    }
}
