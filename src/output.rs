//! Where results go: standard output, as text or JSON, and files.

use std::fs::File;
use std::io::{self, BufWriter, ErrorKind, Write};
use std::path::{Path, PathBuf};

use meshproof_model::{Error, Result};
use serde::Serialize;

/// The version of every JSON document and suite.
pub const FORMAT: u32 = 1;

/// How a command ended. Bad input is an [`Error`] instead.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Status {
    AsExpected,
    Inconclusive,
    Violated,
}

/// Standard output, in the form that the user chose.
#[derive(Clone, Copy, Debug)]
pub enum Output {
    Text,
    Json,
    /// A shard has only a part of the results, and says nothing of them.
    Silent,
}

impl Output {
    /// Prints a line or more, unless the user chose JSON.
    pub fn text(self, text: &str) -> Result<()> {
        if let Self::Text = self { print(&printable(text)) } else { Ok(()) }
    }

    /// Prints a document, with its format version, if the user chose JSON.
    pub fn json(self, document: &impl Serialize) -> Result<()> {
        if let Self::Json = self { print(&versioned(document)?) } else { Ok(()) }
    }
}

/// A document as JSON, with its format version.
pub fn versioned(document: &impl Serialize) -> Result<String> {
    #[derive(Serialize)]
    struct Versioned<'a, T> {
        format: u32,
        #[serde(flatten)]
        document: &'a T,
    }
    serde_json::to_string(&Versioned { format: FORMAT, document }).map_err(Error::new)
}

/// A reader that has gone, such as `head`, is no error: the exit status still tells the result.
pub fn print(text: &str) -> Result<()> {
    match writeln!(io::stdout().lock(), "{text}") {
        Err(error) if error.kind() != ErrorKind::BrokenPipe => {
            Err(Error::new(error).about("standard output"))
        }
        _ => Ok(()),
    }
}

/// Spells out control characters, so that a node's name cannot give the terminal orders.
pub fn printable(text: &str) -> String {
    let mut shown = String::with_capacity(text.len());
    for character in text.chars() {
        if character.is_control() && character != '\n' {
            shown.extend(character.escape_default());
        } else {
            shown.push(character);
        }
    }
    shown
}

/// Writes a file whole or not at all, so that a failure leaves any old one as it was.
pub fn save(path: &Path, contents: &[u8]) -> Result<()> {
    save_with(path, |file| file.write_all(contents).map_err(cannot_write(path)))
}

/// As [`save`], for contents that come bit by bit.
pub fn save_with<T>(path: &Path, fill: impl FnOnce(&mut dyn Write) -> Result<T>) -> Result<T> {
    let write = |file: &File| {
        let mut buffered = BufWriter::new(file);
        let result = fill(&mut buffered)?;
        buffered.flush().map(|()| result).map_err(cannot_write(path))
    };
    // A device or a pipe must be written to, and a link followed: neither may be replaced.
    if path.metadata().is_ok_and(|found| !found.is_file()) {
        return write(&File::create(path).map_err(cannot_write(path))?);
    }
    let target = path.canonicalize().unwrap_or_else(|_| path.to_owned());
    let folder = target.parent().filter(|it| !it.as_os_str().is_empty()).unwrap_or(Path::new("."));
    let draft = tempfile::Builder::new().make_in(folder, |draft| File::create_new(draft));
    let draft = draft.map_err(cannot_write(path))?;
    let result = write(draft.as_file())?;
    let replace = || {
        draft.as_file().sync_all()?;
        draft.persist(&target).map_err(|failure| failure.error)
    };
    replace().map(|_| result).map_err(cannot_write(path))
}

/// Done before a long search, so that a path which cannot be written does not waste it.
pub fn make_folders_for<'a>(files: impl IntoIterator<Item = &'a Option<PathBuf>>) -> Result<()> {
    files.into_iter().flatten().filter_map(|file| file.parent()).try_for_each(make_folder)
}

pub fn make_folder(folder: &Path) -> Result<()> {
    std::fs::create_dir_all(folder).map_err(cannot_write(folder))
}

fn cannot_write(path: &Path) -> impl Fn(io::Error) -> Error {
    move |error| Error::new(error.kind()).about("cannot write it").in_file(path)
}

/// Refuses a stored file of a version that this release does not know.
pub fn check_format(format: u32) -> Result<()> {
    if format == FORMAT {
        return Ok(());
    }
    Err(Error::new(format!("it has format {format}, and this release reads only format {FORMAT}")))
}

/// Such as `1,234,567`.
pub fn grouped(number: u64) -> String {
    match number {
        ..1000 => number.to_string(),
        _ => format!("{},{:03}", grouped(number / 1000), number % 1000),
    }
}

/// Joins `items` with `separator`, in lines that start with `indent` and fit in 100 columns.
pub fn wrapped(items: &[String], separator: &str, indent: &str) -> String {
    const WIDTH: usize = 100;
    let mut lines = vec![indent.to_owned()];
    for (index, item) in items.iter().enumerate() {
        let item =
            if index + 1 < items.len() { format!("{item}{separator}") } else { item.clone() };
        match lines.last_mut() {
            Some(line) if index == 0 || line.chars().count() + item.chars().count() <= WIDTH => {
                *line += &item
            }
            _ => lines.push(format!("{indent}{item}")),
        }
    }
    lines.iter().map(|line| line.trim_end()).collect::<Vec<_>>().join("\n")
}
