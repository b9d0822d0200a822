//! Reads a text file, however it was saved. Every input comes through here.

use crate::problem::{Problem, Result};
use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};
use std::fs::File;
use std::io::Read;
use std::path::{Path, PathBuf};
use std::rc::Rc;

/// The starts of files that are no text, and what to say of them.
const SIGNATURES: [(&[u8], &str); 4] = [
    (b"PK\x03\x04", "it is a zip archive or a spreadsheet. Unpack it, or save it as CSV"),
    (b"\xd0\xcf\x11\xe0", "it is an Office document. Save it as CSV or as plain text"),
    (b"\x1f\x8b", "it is compressed. Unpack it with gunzip"),
    (b"%PDF", "it is a PDF"),
];

/// A file's text in UTF-8, with `\n` at the ends of its lines.
pub struct Source {
    pub path: PathBuf,
    pub text: String,
}

impl Source {
    pub fn new(path: impl Into<PathBuf>, text: &str) -> Rc<Self> {
        Rc::new(Self { path: path.into(), text: plain(text) })
    }
}

/// The files that have been read, which no output may replace.
#[derive(Default)]
pub struct Inputs {
    paths: Vec<PathBuf>,
}

impl Inputs {
    pub fn read(&mut self, path: &Path, most_bytes: u64) -> Result<Rc<Source>> {
        let refuse = |reason: String| Problem::of_file("read", path, reason);
        let too_large = || refuse(format!("it is past the limit of {} MB", most_bytes.div_ceil(1 << 20)));
        let file = File::open(path).map_err(|error| refuse(error.to_string()))?;
        if file.metadata().is_ok_and(|metadata| metadata.len() > most_bytes) {
            return Err(too_large());
        }
        let mut bytes = Vec::new();
        file.take(most_bytes + 1).read_to_end(&mut bytes).map_err(|error| refuse(error.to_string()))?;
        if bytes.len() as u64 > most_bytes {
            return Err(too_large());
        }
        self.paths.extend(path.canonicalize());
        Ok(Source::new(path, &decode(&bytes).map_err(|reason| refuse(reason.into()))?))
    }

    pub fn contains(&self, path: &Path) -> bool {
        path.canonicalize().is_ok_and(|path| self.paths.contains(&path))
    }
}

fn decode(bytes: &[u8]) -> std::result::Result<String, &'static str> {
    if let Some((_, reason)) = SIGNATURES.iter().find(|(start, _)| bytes.starts_with(start)) {
        return Err(reason);
    }
    let text = match bytes {
        [0xff, 0xfe, 0, 0, rest @ ..] => utf_32(rest, u32::from_le_bytes),
        [0, 0, 0xfe, 0xff, rest @ ..] => utf_32(rest, u32::from_be_bytes),
        _ => encoding_of(bytes).decode(bytes).0.into_owned(),
    };
    // DOS ends a file with Ctrl-Z, and some programs pad it with zeros.
    let text = text.trim_end_matches(['\x1a', '\0']);
    if text.contains('\0') { Err("it is not a text file") } else { Ok(text.into()) }
}

fn utf_32(bytes: &[u8], number: fn([u8; 4]) -> u32) -> String {
    let units = bytes.chunks_exact(4).map(|unit| number([unit[0], unit[1], unit[2], unit[3]]));
    units.map(|unit| char::from_u32(unit).unwrap_or(char::REPLACEMENT_CHARACTER)).collect()
}

/// The encoding of a file that has no byte order mark. Outside comments and titles, all 8-bit ones agree.
fn encoding_of(bytes: &[u8]) -> &'static Encoding {
    match bytes {
        [1..=255, 0, 1..=255, 0, ..] => UTF_16LE,
        [0, 1..=255, 0, 1..=255, ..] => UTF_16BE,
        _ if std::str::from_utf8(bytes).is_ok() => UTF_8,
        _ => WINDOWS_1252,
    }
}

/// Replaces the line ends, spaces and minus signs of other systems and of word processors.
fn plain(text: &str) -> String {
    let text = text.replace("\r\r\n", "\n").replace("\r\n", "\n");
    let characters = text.chars().filter_map(|character| match character {
        '\r' | '\u{2028}' | '\u{85}' => Some('\n'),
        '\n' | '\t' => Some(character),
        '\u{feff}' | '\u{200b}' => None,
        '\u{2212}' | '\u{2013}' => Some('-'),
        _ if character.is_whitespace() => Some(' '),
        _ => Some(character),
    });
    characters.collect()
}

/// A path as a file names it, from the folder of that file.
pub fn beside(file: &Path, name: &str) -> PathBuf {
    file.parent().unwrap_or(Path::new("")).join(name.replace('\\', "/"))
}
