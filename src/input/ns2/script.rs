//! The little of Tcl that scenario files use: commands of plain words, now or at a set time.

use meshproof_model::{Error, MAX_NODES, Result, Time};

use crate::input::text::{number, shorten};

/// More than any known command has, and than a message quotes.
const MOST_WORDS: usize = 64;

/// One command, without its quotes and brackets.
pub(super) struct Command<'a> {
    pub line: usize,
    /// The time of `$ns_ at TIME "..."`, whose `words` are those inside the quotes.
    pub at: Option<Time>,
    pub words: &'a [&'a str],
}

impl Command<'_> {
    /// The error for a command that `file` has no use for.
    pub fn is_unknown_in(&self, file: &str) -> Error {
        Error::new(format!("`{}` is not a command of {file}", shorten(&self.words.join(" "))))
    }
}

/// Gives each command of `text` to `read`. Any error names the line.
pub(super) fn each_command(
    text: &str,
    mut read: impl FnMut(&Command<'_>) -> Result<()>,
) -> Result<()> {
    let mut words = Vec::new();
    for (line, text) in (1..).zip(text.lines()) {
        for text in text.split(';').map(str::trim).take_while(|text| !text.starts_with('#')) {
            words.clear();
            let is_gap = |c: char| c.is_whitespace() || matches!(c, '"' | '[' | ']' | '{' | '}');
            words.extend(text.split(is_gap).filter(|word| !word.is_empty()).take(MOST_WORDS));
            let mut run = || {
                check_pairs(text)?;
                match words[..] {
                    [] => Ok(()),
                    ["$ns_" | "$ns", "at", time, ref words @ ..] if !words.is_empty() => {
                        read(&Command { line, at: Some(seconds(time)?), words })
                    }
                    ref words => read(&Command { line, at: None, words }),
                }
            };
            run().map_err(|error| error.at_line(line))?;
        }
    }
    Ok(())
}

/// A file that was cut short ends in the middle of a quotation, perhaps in the middle of a number.
fn check_pairs(text: &str) -> Result<()> {
    let count = |mark: u8| text.bytes().filter(|&byte| byte == mark).count();
    if count(b'"') % 2 == 1 || count(b'[') != count(b']') || count(b'{') != count(b'}') {
        bail!("a quote or a bracket is not closed");
    }
    Ok(())
}

/// The number in `$node_(3)`.
pub(super) fn node(word: &str) -> Result<usize> {
    let name = word.trim_start_matches('\\');
    let inside = name.strip_prefix("$node_(").or_else(|| name.strip_prefix("$node("));
    match inside.and_then(|inside| inside.strip_suffix(')')?.parse().ok()) {
        Some(index) if index < MAX_NODES => Ok(index),
        _ => bail!("`{}` is not a node from $node_(0) to $node_({})", shorten(word), MAX_NODES - 1),
    }
}

pub(super) fn seconds(word: &str) -> Result<Time> {
    Time::from_seconds(number(word)?)
}
