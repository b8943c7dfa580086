//! TOML as a tree in which every value is text, and knows its line.

use meshproof_model::{Error, Result, unknown};
use toml::Spanned;
use toml::de::{DeTable, DeValue};

use crate::input::text::check_toml_size;
use crate::output::check_format;

#[derive(Clone, Debug)]
pub struct Item {
    pub line: usize,
    value: Value,
}

#[derive(Clone, Debug)]
enum Value {
    Text(String),
    List(Vec<Item>),
    Table(Table),
}

/// Keys and values in the file's order. Readers take them out, so what is left is unknown.
#[derive(Clone, Debug, Default)]
pub struct Table {
    pub line: usize,
    pub entries: Vec<(String, Item)>,
}

/// A key, whatever its case and whether it has `-` or `_`.
pub fn normal(key: &str) -> String {
    key.trim().to_lowercase().replace('-', "_")
}

/// Reads a document, and checks and removes its `format`.
pub fn parse(text: &str) -> Result<Table> {
    check_toml_size(text)?;
    let lines = Lines(text.match_indices('\n').map(|(offset, _)| offset).collect());
    let document = DeTable::parse(text).map_err(|error| {
        Error::new(error.message()).at_line(lines.at(error.span().unwrap_or_default().start))
    })?;
    let mut table = lines.table(document.get_ref(), 1);
    if let Some(format) = table.take("format") {
        format.read(|text| check_format(meshproof_model::Value::parse(text)?))?;
    }
    Ok(table)
}

/// Where each line ends.
struct Lines(Vec<usize>);

impl Lines {
    fn at(&self, offset: usize) -> usize {
        1 + self.0.partition_point(|&end| end < offset)
    }

    fn table(&self, table: &DeTable<'_>, line: usize) -> Table {
        let entries =
            table.iter().map(|(key, value)| (key.get_ref().to_string(), self.item(value)));
        Table { line, entries: entries.collect() }
    }

    fn item(&self, value: &Spanned<DeValue<'_>>) -> Item {
        let line = self.at(value.span().start);
        let value = match value.get_ref() {
            DeValue::String(text) => Value::Text(text.to_string()),
            DeValue::Integer(number) => Value::Text(number.to_string()),
            DeValue::Float(number) => Value::Text(number.to_string()),
            DeValue::Boolean(truth) => Value::Text(truth.to_string()),
            DeValue::Datetime(time) => Value::Text(time.to_string()),
            DeValue::Array(items) => Value::List(items.iter().map(|it| self.item(it)).collect()),
            DeValue::Table(table) => Value::Table(self.table(table, line)),
        };
        Item { line, value }
    }
}

impl Item {
    pub fn error(&self, cause: impl std::fmt::Display) -> Error {
        Error::new(cause).at_line(self.line)
    }

    pub fn text(&self) -> Result<String> {
        self.read(|text| Ok(text.to_owned()))
    }

    /// Gives its one value to `parse`. Any error names the line.
    pub fn read<T>(&self, parse: impl FnOnce(&str) -> Result<T>) -> Result<T> {
        match &self.value {
            Value::Text(text) => parse(text).map_err(|error| error.at_line(self.line)),
            Value::List(_) => Err(self.error("expected one value, and found a list")),
            Value::Table(_) => Err(self.error("expected one value, and found a table")),
        }
    }

    /// A list's items. Anything else is a list of one.
    pub fn items(&self) -> &[Self] {
        match &self.value {
            Value::List(items) => items,
            _ => std::slice::from_ref(self),
        }
    }

    pub fn texts(&self) -> Result<Vec<String>> {
        self.items().iter().map(Self::text).collect()
    }

    pub fn is_table(&self) -> bool {
        matches!(self.value, Value::Table(_))
    }

    pub fn table(&self) -> Result<Table> {
        match &self.value {
            Value::Table(table) => Ok(table.clone()),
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
        self.take(key).ok_or_else(|| Error::new(format!("`{key}` is missing")).at_line(self.line))
    }

    /// A setting's value, or `default`.
    pub fn value<T: meshproof_model::Value>(&mut self, key: &str, default: T) -> Result<T> {
        let parse = |text: &str| T::parse(text).map_err(|error| error.about(format!("`{key}`")));
        self.take(key).map_or(Ok(default), |item| item.read(parse))
    }

    /// Refuses a key that is not among the `known`, or is there twice.
    pub fn allow(&self, known: &[&str]) -> Result<()> {
        for (place, (key, item)) in self.entries.iter().enumerate() {
            if !known.contains(&&*normal(key)) {
                return Err(unknown("key", key, known.iter().copied()).at_line(item.line));
            }
            if self.entries[..place].iter().any(|(earlier, _)| normal(earlier) == normal(key)) {
                return Err(item.error(format!("`{key}` is given twice")));
            }
        }
        Ok(())
    }

    /// Every value that is not a table, under its dotted path.
    pub fn flattened(self) -> Vec<(String, Item)> {
        let leaves = |(key, item): (String, Item)| match item.value {
            Value::Table(table) => {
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
                    Some((_, Item { value: Value::Table(under), .. })),
                    Item { value: Value::Table(over), .. },
                ) => under.overlay(over),
                (Some((_, known)), item) => *known = item,
                (None, item) => self.entries.push((key, item)),
            }
        }
    }
}
