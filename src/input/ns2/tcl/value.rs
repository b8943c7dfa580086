//! Every Tcl value is text. Two kinds stand for what a script alone cannot tell.
//!
//! Both start with a NUL, which no file may hold. So they survive being put in a longer text, and
//! nothing that holds one can be mistaken for a number.

use meshproof_model::{Error, Result};

use crate::input::text::{self, shorten};

const MARK: char = '\0';

/// The value of a variable that was never set. A file of movement or of traffic uses the
/// simulator and the nodes that another file has made.
pub fn unset(name: &str) -> String {
    format!("{MARK}{name}")
}

/// The name of the variable that gave `value`, if it was never set.
pub fn unset_name(value: &str) -> Option<&str> {
    value.strip_prefix(MARK).filter(|name| !name.starts_with('?') && !name.contains(MARK))
}

/// A value that only a run of ns-2 would give, such as a random number. `source` is one word.
pub fn unknown(source: &str) -> String {
    format!("{MARK}?{source}")
}

pub fn is_known(value: &str) -> bool {
    !value.contains(MARK)
}

/// What is computed from `text`, if some value within it is not known: that same value.
pub fn first_unknown(text: &str) -> Option<String> {
    let rest = &text[text.find(MARK)?..];
    let length = rest.find(|c: char| !c.is_alphanumeric() && !"\0?_()".contains(c));
    let mut value = &rest[..length.unwrap_or(rest.len())];
    if let Some(end) = value.find(')') {
        value = &value[..end + usize::from(value[..end].contains('('))];
    }
    // The second mark keeps a sum such as `$n1 + 1` from passing for the variable itself.
    Some(format!("{MARK}{}{MARK}", shorten(value)))
}

/// Refuses a value that is not known, and says why it is not.
pub fn known(value: &str) -> Result<&str> {
    match value.split(MARK).nth(1).map(shorten) {
        None => Ok(value),
        Some(source) if source.starts_with('?') => bail!(
            "this depends on `{}`, which only a run of ns-2 could tell; write the value out",
            &source[1..]
        ),
        Some(name) => bail!("${name} has not been set"),
    }
}

pub fn number(value: &str) -> Result<f64> {
    text::number(known(value)?.trim())
}

/// As much of a value as a message should quote.
pub fn shown(value: &str) -> String {
    shorten(&value.replace("\0?", "").replace(MARK, "$"))
}

/// The error for a command that is not followed.
pub fn not_followed(words: &[&str]) -> Error {
    let command: Vec<_> = words.iter().take(8).map(|word| shown(word)).collect();
    Error::new(format!("`{}` is not a command that can be followed", shorten(&command.join(" "))))
}
