//! Opens the files that a command reads, and remembers which they were.

use std::cell::RefCell;
use std::collections::{BTreeMap, BTreeSet};
use std::fs::File;
use std::io::Read;
use std::path::Path;

use flate2::read::MultiGzDecoder;
use meshproof_model::{Error, ErrorKind, Result};
use twox_hash::XxHash3_128;

use super::text::{check_size, decode, encoding_warning};

/// The largest file that is read, before and after unpacking.
const MAX_BYTES: u64 = 256 << 20;

/// A [`digest`] of each file's text, by its path.
pub type Digests = BTreeMap<String, String>;

/// The files that one command has read. Saved results are reused only for the same files, and no
/// output may replace one.
pub struct Inputs {
    digests: RefCell<Digests>,
    told: RefCell<BTreeSet<String>>,
    /// Tells the user something that is not a result, such as a warning.
    pub notify: fn(&str),
}

impl Inputs {
    pub fn new(notify: fn(&str)) -> Self {
        Self { digests: RefCell::default(), told: RefCell::default(), notify }
    }

    /// Tells the user `text` only once, though a suite or a sweep may read a file many times.
    fn tell(&self, text: String) {
        if self.told.borrow_mut().insert(text.clone()) {
            (self.notify)(&text);
        }
    }

    /// Says what a file was read as.
    pub fn report(&self, path: &Path, summary: &str) {
        let name = path.file_name().map_or(path, Path::new);
        self.tell(format!("read {}: {summary}", name.display()));
    }

    pub fn warn(&self, warning: Error) {
        self.tell(format!("warning: {warning}"));
    }

    /// Reads a file, gzipped or not, and gives its text to `parse`. Any error names the file.
    pub fn read<T>(&self, path: &Path, parse: impl FnOnce(&str) -> Result<T>) -> Result<T> {
        self.text(path).and_then(|text| parse(&text)).map_err(|error| error.in_file(path))
    }

    /// Counts `text` as read, under `name`.
    pub fn record(&self, name: String, text: &str) {
        self.digests.borrow_mut().insert(name, digest(text.as_bytes()));
    }

    pub fn digests(&self) -> Digests {
        self.digests.borrow().clone()
    }

    fn text(&self, path: &Path) -> Result<String> {
        let file = File::open(path).map_err(io_error)?;
        check_size(file.metadata().map_err(io_error)?.len(), MAX_BYTES)?;
        let mut bytes = read_to_limit(file)?;
        if bytes.starts_with(&[0x1f, 0x8b]) {
            bytes =
                read_to_limit(MultiGzDecoder::new(&bytes[..])).map_err(|it| it.about("gzip"))?;
        }
        let (text, encoding) = decode(&bytes)?;
        if let Some(warning) = encoding_warning(&text, encoding) {
            self.warn(warning.in_file(path));
        }
        self.record(path.display().to_string(), &text);
        Ok(text)
    }
}

/// A hash that is the same on every machine, and in every release.
pub fn digest(bytes: &[u8]) -> String {
    format!("{:032x}", XxHash3_128::oneshot(bytes))
}

pub fn io_error(cause: impl std::fmt::Display) -> Error {
    Error::of_kind(ErrorKind::Io, cause)
}

fn read_to_limit(reader: impl Read) -> Result<Vec<u8>> {
    let mut bytes = Vec::new();
    let length = reader.take(MAX_BYTES + 1).read_to_end(&mut bytes).map_err(io_error)?;
    check_size(length as u64, MAX_BYTES).map(|()| bytes)
}
