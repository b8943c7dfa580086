//! Results on standard output, as text or JSON.

use std::io::{self, ErrorKind, Write};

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
