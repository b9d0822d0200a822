//! A folder in which to run the command, and the tables that it writes.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::{Command, Output};

pub const DECAY: &str = "% 1e-3 : A = B ;\n";
/// An hour of `m.fac`, with an output every ten minutes.
pub const HOUR: &str = "version = 1\nmechanism = \"m.fac\"\n[time]\nduration = \"1 h\"\noutput_every = 600\n";
/// Ten times the default `rtol`.
pub const TOLERANCE: f64 = 1e-3;

pub fn checkout() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("..")
}

pub fn home(variable: &str) -> PathBuf {
    std::env::var_os(variable).unwrap().into()
}

pub struct Desk(tempfile::TempDir);

impl Desk {
    pub fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    /// With `m.fac`, and `s.toml`, which is `HOUR` and some more tables.
    pub fn with(mechanism: &str, tables: &str) -> Self {
        let desk = Self::new();
        desk.write("m.fac", mechanism);
        desk.write("s.toml", format!("{HOUR}{tables}"));
        desk
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, bytes: impl AsRef<[u8]>) {
        fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        fs::write(self.path(name), bytes).unwrap();
    }

    pub fn read(&self, name: &str) -> String {
        fs::read_to_string(self.path(name)).unwrap()
    }

    pub fn command(&self, program: impl AsRef<std::ffi::OsStr>) -> Command {
        let mut command = Command::new(program);
        command.current_dir(self.0.path());
        command
    }

    pub fn call(&self, arguments: &[&str]) -> Output {
        self.command(env!("CARGO_BIN_EXE_rok-box")).args(arguments).output().unwrap()
    }

    /// What a call that succeeds prints.
    #[track_caller]
    pub fn succeed(&self, arguments: &[&str]) -> String {
        printed(self.call(arguments))
    }

    /// Runs `s.toml` into `out`, and reads the concentrations.
    #[track_caller]
    pub fn run(&self, options: &[&str]) -> Table {
        self.succeed(&[&["run", "s.toml", "--output", "out"], options].concat());
        self.table("out/concentrations.csv")
    }

    /// The run must fail without a panic, and say all of these.
    #[track_caller]
    pub fn refuse(&self, options: &[&str], words: &[&str]) {
        let output = self.call(&[&["run", "s.toml", "--output", "out"], options].concat());
        let message = String::from_utf8_lossy(&output.stderr);
        assert_eq!(output.status.code(), Some(1), "{words:?}: {message}");
        for word in words {
            assert!(message.contains(word), "no {word:?} in:\n{message}");
        }
    }

    pub fn table(&self, name: &str) -> Table {
        Table::of_csv(&self.read(name))
    }
}

#[track_caller]
pub fn printed(output: Output) -> String {
    let text = String::from_utf8_lossy(&output.stdout).into();
    assert!(output.status.success(), "{text}{}", String::from_utf8_lossy(&output.stderr));
    text
}

#[derive(Debug, PartialEq)]
pub struct Table {
    pub header: Vec<String>,
    pub rows: Vec<Vec<String>>,
}

impl Table {
    fn new(mut rows: Vec<Vec<String>>) -> Self {
        Self { header: if rows.is_empty() { Vec::new() } else { rows.remove(0) }, rows }
    }

    pub fn of_csv(text: &str) -> Self {
        let mut reader = csv::ReaderBuilder::new().has_headers(false).from_reader(text.as_bytes());
        Self::new(reader.records().map(|row| row.unwrap().iter().map(|field| field.trim().into()).collect()).collect())
    }

    pub fn of_words(path: &Path) -> Self {
        let text = fs::read_to_string(path).unwrap();
        Self::new(text.lines().map(|line| line.split_whitespace().map(String::from).collect()).collect())
    }

    #[track_caller]
    pub fn texts(&self, name: &str) -> Vec<&str> {
        let column = self.header.iter().position(|own| own == name).unwrap_or_else(|| panic!("no column {name}"));
        self.rows.iter().map(|row| row[column].as_str()).collect()
    }

    #[track_caller]
    pub fn column(&self, name: &str) -> Vec<f64> {
        self.texts(name).iter().map(|text| text.parse().unwrap()).collect()
    }

    #[track_caller]
    pub fn last(&self, name: &str) -> f64 {
        *self.column(name).last().unwrap()
    }

    /// A species must follow this function of time.
    #[track_caller]
    pub fn follows(&self, name: &str, exact: impl Fn(f64) -> f64) {
        assert!(self.rows.len() > 1);
        for (t, value) in self.column("time").into_iter().zip(self.column(name)) {
            assert!(
                (value - exact(t)).abs() <= TOLERANCE * exact(t).abs() + 0.1,
                "{name} at {t}: {value:e}, not {:e}",
                exact(t)
            );
        }
    }

    /// The largest difference of any species at any time, in units of `rtol·|reference| + atol`, and that species.
    pub fn tolerances_from(&self, reference: &Self, rtol: f64, atol: f64) -> (f64, String) {
        assert_eq!(self.column("time"), reference.column("time"));
        let mut worst = (0.0, String::new());
        for name in self.header.iter().skip(1) {
            for (own, exact) in self.column(name).into_iter().zip(reference.column(name)) {
                let error = (own - exact).abs() / (rtol * exact.abs() + atol);
                if error > worst.0 || error.is_nan() {
                    worst = (error, name.clone());
                }
            }
        }
        worst
    }
}

#[track_caller]
pub fn assert_close(value: f64, exact: f64, tolerance: f64) {
    assert!((value - exact).abs() <= tolerance * exact.abs(), "{value:e}, not {exact:e}");
}
