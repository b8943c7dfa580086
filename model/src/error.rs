//! The one error type: what was wrong with some input, and where.

use std::fmt;
use std::path::{Path, PathBuf};

/// A result whose failure is bad input. A violated property is a result, and never an error.
pub type Result<T> = std::result::Result<T, Error>;

/// Bad input: its kind, its cause in words and, where there is one, its place in a file.
///
/// ```
/// use meshproof_model::{ErrorKind, Names};
///
/// let error = Names::numbered(3).find("7").unwrap_err();
/// assert_eq!(error.kind(), ErrorKind::UnknownName);
/// assert_eq!(error.to_string(), "there is no node `7`; choose from 0, 1, 2");
/// ```
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Error {
    kind: ErrorKind,
    cause: String,
    file: Option<PathBuf>,
    line: Option<usize>,
    column: Option<usize>,
}

/// The kinds of [`Error`], for a program to match.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum ErrorKind {
    /// A value is malformed, is out of range, or does not fit with another.
    Invalid,
    /// No node, setting, property, protocol or key has the name that was given.
    UnknownName,
    /// The input is past a limit on its size.
    TooLarge,
    /// A file has a format version that this release does not read.
    UnsupportedFormat,
    /// The operating system could not read or write something.
    Io,
}

impl Error {
    /// An error of the kind [`ErrorKind::Invalid`], not yet tied to a file.
    pub fn new(cause: impl fmt::Display) -> Self {
        Self::of_kind(ErrorKind::Invalid, cause)
    }

    /// An error of any kind, not yet tied to a file.
    pub fn of_kind(kind: ErrorKind, cause: impl fmt::Display) -> Self {
        Self { kind, cause: cause.to_string(), file: None, line: None, column: None }
    }

    /// What kind of error it is.
    pub fn kind(&self) -> ErrorKind {
        self.kind
    }

    /// The file that holds the mistake.
    pub fn file(&self) -> Option<&Path> {
        self.file.as_deref()
    }

    /// The line that holds it, counted from 1.
    pub fn line(&self) -> Option<usize> {
        self.line
    }

    /// Its column, counted from 1. Mistakes in TOML have one.
    pub fn column(&self) -> Option<usize> {
        self.column
    }

    /// Names the file, unless one is named already.
    #[must_use]
    pub fn in_file(mut self, file: impl AsRef<Path>) -> Self {
        self.file.get_or_insert_with(|| file.as_ref().to_owned());
        self
    }

    /// Names the line, counted from 1, unless a line or a file is named already.
    #[must_use]
    pub fn at_line(mut self, line: usize) -> Self {
        if self.file.is_none() {
            self.line.get_or_insert(line);
        }
        self
    }

    /// Names the line and the column, unless a line or a file is named already.
    #[must_use]
    pub fn at(mut self, line: usize, column: usize) -> Self {
        if self.file.is_none() && self.line.is_none() {
            (self.line, self.column) = (Some(line), Some(column));
        }
        self
    }

    /// Says what was being read, in front of the cause.
    #[must_use]
    pub fn about(mut self, subject: impl fmt::Display) -> Self {
        self.cause = format!("{subject}: {}", self.cause);
        self
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match (&self.file, self.line) {
            (Some(file), Some(line)) => write!(f, "{}:{line}: ", file.display())?,
            (Some(file), None) => write!(f, "{}: ", file.display())?,
            (None, Some(line)) => write!(f, "line {line}: ")?,
            (None, None) => {}
        }
        f.write_str(&self.cause)?;
        self.column.map_or(Ok(()), |column| write!(f, " (column {column})"))
    }
}

impl std::error::Error for Error {}

/// The error for a name that is not among the `known`, with the nearest of them or a list.
pub fn unknown<'a>(what: &str, name: &str, known: impl IntoIterator<Item = &'a str>) -> Error {
    const MOST_LISTED: usize = 24;
    let known: Vec<&str> = known.into_iter().collect();
    let nearest = known
        .iter()
        .map(|known| {
            (strsim::damerau_levenshtein(&name.to_lowercase(), &known.to_lowercase()), known)
        })
        .min()
        .filter(|(distance, _)| distance * 3 <= name.len());
    let hint = match nearest {
        Some((_, nearest)) => format!("; did you mean `{nearest}`?"),
        None if known.is_empty() || known.len() > MOST_LISTED => String::new(),
        None => format!("; choose from {}", known.join(", ")),
    };
    Error::of_kind(ErrorKind::UnknownName, format!("there is no {what} `{name}`{hint}"))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_innermost_place_is_kept() {
        let inner = Error::new("bad").at_line(3).in_file("links.txt");
        assert_eq!(inner.at_line(9).in_file("suite.toml").to_string(), "links.txt:3: bad");
    }

    #[test]
    fn a_typo_gets_a_suggestion_and_any_other_name_gets_the_list() {
        let hint = |name| unknown("protocol", name, ["aodv", "olsr"]).to_string();
        assert!(hint("adov").ends_with("did you mean `aodv`?"));
        assert!(hint("babel").ends_with("choose from aodv, olsr"));
    }
}
