//! The TOML reader of suites, experiments and claims.
//!
//! It gives a tree in which every value is text, as on the command line, and knows its position.

use meshproof_model::{Error, Result, Value, unknown};
use toml::de::{DeTable, DeValue};

use super::format::{FORMAT, check_format};
use super::text::check_size;

/// Parsed TOML takes about a hundred times the size of its text.
const MAX_BYTES: u64 = 4 << 20;

/// A line and a column, each counted from 1.
#[derive(Clone, Copy, Debug, Default)]
pub struct Position(usize, usize);

#[derive(Clone, Debug)]
pub struct Item {
    pub at: Position,
    content: Content,
}

#[derive(Clone, Debug)]
enum Content {
    Text(String),
    List(Vec<Item>),
    Table(Table),
}

/// Keys and values in the file's order. Readers take them out, so what is left is unknown.
#[derive(Clone, Debug, Default)]
pub struct Table {
    pub at: Position,
    pub entries: Vec<(String, Item)>,
}

/// What text a number such as `1e3` becomes.
#[derive(Clone, Copy)]
pub enum Numbers {
    /// `1e3`. In experiments a value is also a label, and part of the hash of stored results.
    AsWritten,
    /// `1000`.
    Decimal,
}

/// A key in lower case, with `_` for `-`.
pub fn normal(key: &str) -> String {
    key.trim().to_lowercase().replace('-', "_")
}

/// Reads a document, and checks and removes its `format`.
pub fn parse(text: &str, numbers: Numbers) -> Result<Table> {
    check_size(text.len() as u64, MAX_BYTES)?;
    let starts = [0].into_iter().chain(text.match_indices('\n').map(|(end, _)| end + 1)).collect();
    let reader = Reader { text, starts, numbers };
    let document = DeTable::parse(text).map_err(|error| {
        reader.position(error.span().unwrap_or_default().start).mark(Error::new(error.message()))
    })?;
    let mut table = reader.table(document.get_ref(), Position(1, 1));
    // A word is no version, but an experiment's option of the same name.
    let is_version = |(key, item): &(String, Item)| {
        normal(key) == "format" && !item.text().is_ok_and(|it| it.starts_with(char::is_alphabetic))
    };
    if let Some(place) = table.entries.iter().position(is_version) {
        let (_, format) = table.entries.remove(place);
        format.read(|text| check_format(u32::parse(text)?, FORMAT))?;
    }
    Ok(table)
}

struct Reader<'a> {
    text: &'a str,
    /// The offset at which each line starts.
    starts: Vec<usize>,
    numbers: Numbers,
}

impl Reader<'_> {
    /// Far into a line, the column counts bytes, so that the time to read it stays linear.
    fn position(&self, offset: usize) -> Position {
        let line = self.starts.partition_point(|&start| start <= offset);
        let start = self.starts[line - 1];
        let before = self.text.get(start..offset).filter(|before| before.len() < 500);
        Position(line, 1 + before.map_or(offset - start, |before| before.chars().count()))
    }

    fn table(&self, table: &DeTable<'_>, at: Position) -> Table {
        let entries = (table.iter()).map(|(key, value)| {
            (key.get_ref().to_string(), self.item(value.get_ref(), key.span().start))
        });
        Table { at, entries: entries.collect() }
    }

    fn item(&self, value: &DeValue<'_>, offset: usize) -> Item {
        let at = self.position(offset);
        let number = |written: String, decimal: Option<String>| {
            Content::Text(
                decimal.filter(|_| matches!(self.numbers, Numbers::Decimal)).unwrap_or(written),
            )
        };
        let content = match value {
            DeValue::String(text) => Content::Text(text.to_string()),
            DeValue::Integer(it) => {
                let value = i128::from_str_radix(it.as_str(), it.radix());
                number(it.to_string(), value.ok().map(|value| value.to_string()))
            }
            DeValue::Float(it) => {
                number(it.to_string(), it.as_str().parse().ok().map(|value: f64| value.to_string()))
            }
            DeValue::Boolean(truth) => Content::Text(truth.to_string()),
            DeValue::Datetime(time) => Content::Text(time.to_string()),
            DeValue::Array(items) => Content::List(
                items.iter().map(|it| self.item(it.get_ref(), it.span().start)).collect(),
            ),
            DeValue::Table(table) => Content::Table(self.table(table, at)),
        };
        Item { at, content }
    }
}

impl Position {
    /// Ties `error` to this position, unless it has one.
    pub fn mark(self, error: Error) -> Error {
        error.at(self.0, self.1)
    }
}

impl Item {
    pub fn error(&self, cause: impl std::fmt::Display) -> Error {
        self.at.mark(Error::new(cause))
    }

    pub fn text(&self) -> Result<String> {
        self.read(|text| Ok(text.to_owned()))
    }

    /// Gives its one value to `parse`. Any error names the position.
    pub fn read<T>(&self, parse: impl FnOnce(&str) -> Result<T>) -> Result<T> {
        match &self.content {
            Content::Text(text) => parse(text).map_err(|error| self.at.mark(error)),
            Content::List(_) => Err(self.error("expected one value, and found a list")),
            Content::Table(_) => Err(self.error("expected one value, and found a table")),
        }
    }

    /// A list's items. Anything else is a list of one.
    pub fn items(&self) -> &[Self] {
        match &self.content {
            Content::List(items) => items,
            _ => std::slice::from_ref(self),
        }
    }

    pub fn texts(&self) -> Result<Vec<String>> {
        self.items().iter().map(Self::text).collect()
    }

    pub fn is_table(&self) -> bool {
        matches!(self.content, Content::Table(_))
    }

    pub fn table(&self) -> Result<Table> {
        match &self.content {
            Content::Table(table) => Ok(table.clone()),
            _ => Err(self.error("expected a table, such as { key = \"value\" }")),
        }
    }
}

impl Table {
    pub fn take(&mut self, key: &str) -> Option<Item> {
        let place = self.entries.iter().position(|(name, _)| normal(name) == key)?;
        Some(self.entries.remove(place).1)
    }

    pub fn need(&mut self, key: &str) -> Result<Item> {
        self.take(key).ok_or_else(|| self.at.mark(Error::new(format!("`{key}` is missing"))))
    }

    /// Takes `key` and parses it, or gives `default`.
    pub fn value<T: Value>(&mut self, key: &str, default: T) -> Result<T> {
        let parse = |text: &str| T::parse(text).map_err(|error| error.about(format!("`{key}`")));
        self.take(key).map_or(Ok(default), |item| item.read(parse))
    }

    /// Refuses a key that is not among the `known`, or is there twice.
    pub fn allow(&self, known: &[&str]) -> Result<()> {
        for (place, (key, item)) in self.entries.iter().enumerate() {
            if !known.contains(&&*normal(key)) {
                return Err(item.at.mark(unknown("key", key, known.iter().copied())));
            }
            if self.entries[..place].iter().any(|(earlier, _)| normal(earlier) == normal(key)) {
                return Err(item.error(format!("`{}` is given twice", normal(key))));
            }
        }
        Ok(())
    }

    /// Every value that is not a table, under its dotted path.
    pub fn flattened(self) -> Vec<(String, Item)> {
        let leaves = |(key, item): (String, Item)| match item.content {
            Content::Table(table) => {
                let inner = table.flattened().into_iter();
                inner.map(|(rest, item)| (format!("{key}.{rest}"), item)).collect()
            }
            _ => vec![(key, item)],
        };
        self.entries.into_iter().flat_map(leaves).collect()
    }

    /// Lays `other` over this table. Tables merge, and anything else is replaced.
    pub fn overlay(&mut self, other: Self) {
        for (key, item) in other.entries {
            let known = self.entries.iter_mut().find(|(name, _)| normal(name) == normal(&key));
            match (known, item) {
                (
                    Some((_, Item { content: Content::Table(under), .. })),
                    Item { content: Content::Table(over), .. },
                ) => under.overlay(over),
                (Some((_, known)), item) => *known = item,
                (None, item) => self.entries.push((key, item)),
            }
        }
    }
}
