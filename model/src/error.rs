//! Bad input, and where it was found.

use std::fmt;
use std::path::{Path, PathBuf};

/// A result whose failure is bad input.
pub type Result<T> = std::result::Result<T, Error>;

/// Bad input: its cause and, where there is one, its file and line.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Error {
    cause: String,
    file: Option<PathBuf>,
    line: Option<usize>,
}

impl Error {
    /// An error that is not yet tied to a file.
    pub fn new(cause: impl fmt::Display) -> Self {
        Self { cause: cause.to_string(), file: None, line: None }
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
        f.write_str(&self.cause)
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
    Error::new(format!("there is no {what} `{name}`{hint}"))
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
    fn a_slip_gets_a_suggestion_and_a_stranger_gets_the_list() {
        let hint = |name| unknown("protocol", name, ["aodv", "olsr"]).to_string();
        assert!(hint("adov").ends_with("did you mean `aodv`?"));
        assert!(hint("babel").ends_with("choose from aodv, olsr"));
    }
}
