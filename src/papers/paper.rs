//! Reads what a file of claims says beside its tests: the paper's page, and its figures.

use meshproof_model::{Result, Value, unknown};
use serde::{Deserialize, Serialize};

use super::evidence::{Evidence, Source};
use crate::input::toml::{Item, Position, Table};

#[derive(Default)]
pub struct Paper {
    pub citation: String,
    /// The name and the title of its own page, if it has one.
    pub page: Option<(String, String)>,
    /// What was found, in one sentence.
    pub summary: String,
    /// Each parameter's name, the paper's value and ours. The paper's is empty where it gives none.
    pub parameters: Vec<[String; 3]>,
    /// What its authors could say against the verdicts.
    pub objections: Vec<String>,
    /// Whether some experiment is smaller than it is with `--full`, which the prose describes.
    pub is_reduced: bool,
}

/// How to draw one of a paper's figures.
#[derive(Clone, Serialize, Deserialize)]
pub struct Plot {
    pub title: String,
    pub caption: String,
    /// The axis of the evidence that runs across the page. The others tell the series apart.
    pub along: String,
    /// The labels of the two axes.
    pub x: String,
    pub y: String,
    pub stated: Vec<Stated>,
    #[serde(skip)]
    pub at: Position,
}

/// A value that the paper states: a point, or with only one coordinate a line.
#[derive(Clone, Serialize, Deserialize)]
pub struct Stated {
    pub says: String,
    pub x: Option<f64>,
    pub y: Option<f64>,
}

impl Paper {
    pub fn read(document: &mut Table) -> Result<Self> {
        let page = |title: &str| Ok((id(&title.replace(' ', "-"))?, title.into()));
        let parameter = |item: &Item| {
            let mut row = item.table()?;
            allow(&row, "name paper ours")?;
            Ok([
                prose(&row.need("name")?)?,
                optional(&mut row, "paper")?,
                prose(&row.need("ours")?)?,
            ])
        };
        Ok(Self {
            citation: optional(document, "paper")?,
            page: document.take("page").map(|it| it.read(page)).transpose()?,
            summary: optional(document, "summary")?,
            parameters: list(document, "parameters", parameter)?,
            objections: list(document, "objections", prose)?,
            is_reduced: false,
        })
    }
}

impl Plot {
    pub fn read(mut table: Table, source: &Source<'_>) -> Result<(Self, Evidence)> {
        allow(&table, &format!("title caption along x y stated {}", Evidence::KEYS))?;
        let (at, along) = (table.at, table.need("along")?);
        let plot = Self {
            title: prose(&table.need("title")?)?,
            caption: optional(&mut table, "caption")?,
            along: along.text()?,
            x: optional(&mut table, "x")?,
            y: optional(&mut table, "y")?,
            stated: list(&mut table, "stated", Stated::read)?,
            at,
        };
        let evidence = Evidence::read(table, source).map_err(|it| at.mark(it))?;
        if !evidence.axes().contains(&&*plot.along) {
            return Err(along.at.mark(unknown("axis", &plot.along, evidence.axes())));
        }
        Ok((plot, evidence))
    }
}

impl Stated {
    fn read(item: &Item) -> Result<Self> {
        let mut table = item.table()?;
        allow(&table, "says x y")?;
        let [x, y] =
            ["x", "y"].map(|key| table.take(key).map(|it| it.read(f64::parse)).transpose());
        match (x?, y?) {
            (None, None) => Err(item.error("a stated value needs `x`, `y` or both")),
            (x, y) => Ok(Self { says: optional(&mut table, "says")?, x, y }),
        }
    }
}

fn list<T>(table: &mut Table, key: &str, read: impl Fn(&Item) -> Result<T>) -> Result<Vec<T>> {
    table.take(key).iter().flat_map(Item::items).map(read).collect()
}

/// Text on one line, however the file wraps it.
fn prose(item: &Item) -> Result<String> {
    Ok(item.text()?.split_whitespace().collect::<Vec<_>>().join(" "))
}

pub(super) fn optional(table: &mut Table, key: &str) -> Result<String> {
    table.take(key).map_or(Ok(String::new()), |item| prose(&item))
}

/// Refuses a key that is not among the words of `keys`.
pub(super) fn allow(table: &Table, keys: &str) -> Result<()> {
    table.allow(&keys.split(' ').collect::<Vec<_>>())
}

/// An id also names a file and an anchor.
pub(super) fn id(text: &str) -> Result<String> {
    let is_plain = |c: char| c.is_ascii_alphanumeric() || c == '-';
    let is_id = text.chars().all(is_plain) && text.starts_with(|c: char| c != '-');
    bail_if!(!is_id, "`{text}` is not an id: use letters, digits and hyphens");
    Ok(text.to_lowercase())
}
