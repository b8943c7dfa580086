//! JSON values that are parsed only when asked for, and that know their place in the file.

use std::borrow::Cow;
use std::fmt;

use meshproof_model::{Error, Result};
use serde::Deserializer;
use serde::de::{self, MapAccess, SeqAccess, Visitor};
use serde_json::value::RawValue;

use crate::input::graphs::builder::check_depth;
use crate::input::text::{line_at, line_of};

/// The most keys of one object.
const MAX_KEYS: usize = 100_000;

#[derive(Clone, Copy)]
pub struct Value<'a> {
    file: &'a str,
    pub text: &'a str,
}

/// An object's keys, in lower case, with their values. A key whose value is `null` is left out.
pub struct Object<'a>(pub Vec<(String, Value<'a>)>);

/// Makes strings of the `NaN` and `Infinity` that Python writes, and refuses deep nesting.
pub fn standardise(text: &str) -> Result<Cow<'_, str>> {
    let (mut depth, mut is_string, mut is_escaped) = (0_usize, false, false);
    let (mut fixed, mut copied) = (String::new(), 0);
    for (at, byte) in text.bytes().enumerate() {
        match byte {
            _ if is_escaped => is_escaped = false,
            b'"' => is_string = !is_string,
            _ if is_string => is_escaped = byte == b'\\',
            b'[' | b'{' => {
                depth += 1;
                check_depth(depth).map_err(|error| error.at_line(line_at(text, at)))?;
            }
            b']' | b'}' => depth = depth.saturating_sub(1),
            b'N' | b'I' | b'-' if at >= copied => {
                let words = ["NaN", "Infinity", "-Infinity"];
                if let Some(word) = words.into_iter().find(|word| text[at..].starts_with(word)) {
                    fixed.extend([&text[copied..at], "\"", word, "\""]);
                    copied = at + word.len();
                }
            }
            _ => {}
        }
    }
    Ok(if copied == 0 { text.into() } else { (fixed + &text[copied..]).into() })
}

impl<'a> Value<'a> {
    /// Checks the syntax of `text`, which is the end of `file`.
    pub fn parse(file: &'a str, text: &'a str) -> Result<Self> {
        let whole = Self { file, text };
        let raw: &RawValue =
            serde_json::from_str(text).map_err(|it| whole.locate(&it).about("JSON"))?;
        Ok(Self { file, text: raw.get() })
    }

    pub fn is_object(self) -> bool {
        self.text.starts_with('{')
    }

    pub fn is_list(self) -> bool {
        self.text.starts_with('[')
    }

    /// A string's content, or the text of any other value.
    pub fn scalar(self) -> Cow<'a, str> {
        match self.text.strip_prefix('"').and_then(|text| text.strip_suffix('"')) {
            Some(plain) if !plain.contains('\\') => plain.into(),
            _ => serde_json::from_str::<String>(self.text).map_or(self.text.into(), Cow::Owned),
        }
    }

    pub fn object(self) -> Result<Object<'a>> {
        let entries = serde_json::Deserializer::from_str(self.text).deserialize_map(Entries);
        let entries = entries.map_err(|error| self.locate(&error))?.into_iter();
        let entries = entries.filter(|(_, raw)| raw.get() != "null");
        Ok(Object(entries.map(|(key, raw)| (key.to_lowercase(), self.part(raw))).collect()))
    }

    /// A list's items. It stops as soon as `check_count` refuses their number.
    pub fn list(self, check_count: fn(usize) -> Result<()>) -> Result<Vec<Self>> {
        let items =
            serde_json::Deserializer::from_str(self.text).deserialize_seq(Items(check_count));
        Ok(items
            .map_err(|error| self.locate(&error))?
            .into_iter()
            .map(|raw| self.part(raw))
            .collect())
    }

    /// Ties `error` to this value's line.
    pub fn blame(self, error: Error) -> Error {
        error.at_line(line_of(self.file, self.text))
    }

    pub fn error(self, cause: impl fmt::Display) -> Error {
        self.blame(Error::new(cause))
    }

    fn part(self, raw: &'a RawValue) -> Self {
        Self { file: self.file, text: raw.get() }
    }

    fn locate(self, error: &serde_json::Error) -> Error {
        let cause = error.to_string();
        let cause = cause.rsplit_once(" at line ").map_or(&*cause, |(cause, _)| cause);
        let cause: String = cause.chars().take(200).collect();
        let line = line_of(self.file, self.text) + error.line().saturating_sub(1);
        if error.is_syntax() {
            Error::new(cause).at(line, error.column())
        } else {
            Error::new(cause).at_line(line)
        }
    }
}

impl<'a> Object<'a> {
    /// The value of the first of `keys` that it has. JSON does not say which of two values of one
    /// key counts, so that is refused.
    pub fn get(&self, keys: &[&str]) -> Result<Option<Value<'a>>> {
        for key in keys {
            let mut values = self.0.iter().filter(|(name, _)| name == key).map(|&(_, value)| value);
            match (values.next(), values.next()) {
                (_, Some(second)) => return Err(second.error(format!("`{key}` is given twice"))),
                (Some(value), None) => return Ok(Some(value)),
                (None, None) => {}
            }
        }
        Ok(None)
    }
}

struct Entries;

impl<'a> Visitor<'a> for Entries {
    type Value = Vec<(String, &'a RawValue)>;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("an object")
    }

    fn visit_map<A: MapAccess<'a>>(
        self,
        mut from: A,
    ) -> std::result::Result<Self::Value, A::Error> {
        let mut entries = Vec::new();
        while let Some(entry) = from.next_entry()? {
            if entries.len() == MAX_KEYS {
                return Err(de::Error::custom(format!(
                    "an object may have at most {MAX_KEYS} keys"
                )));
            }
            entries.push(entry);
        }
        Ok(entries)
    }
}

struct Items(fn(usize) -> Result<()>);

impl<'a> Visitor<'a> for Items {
    type Value = Vec<&'a RawValue>;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a list")
    }

    fn visit_seq<A: SeqAccess<'a>>(
        self,
        mut from: A,
    ) -> std::result::Result<Self::Value, A::Error> {
        let mut items = Vec::new();
        while let Some(item) = from.next_element()? {
            items.push(item);
            self.0(items.len()).map_err(de::Error::custom)?;
        }
        Ok(items)
    }
}
