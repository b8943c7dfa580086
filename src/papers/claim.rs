//! Reads files of claims.

use std::path::{Path, PathBuf};
use std::rc::Rc;

use meshproof_model::{Error, Result};

use super::evidence::{Evidence, Source};
use super::rule::{Expected, Rule};
use crate::input::io_error;
use crate::input::toml::{self, Item, Numbers, Position, Table};
use crate::run::sweep;
use crate::run::work::Work;

pub struct Claim {
    pub id: String,
    pub paper: String,
    /// Where in the paper it is made.
    pub source: String,
    pub says: String,
    /// The paper's own figure.
    pub figure: String,
    pub note: String,
    /// Whether the paper relies on it without saying it.
    pub is_implied: bool,
    pub rule: Rule,
    pub tests: Vec<Test>,
    pub file: PathBuf,
}

/// One figure, in one or more cases.
pub struct Test {
    pub what: String,
    pub expected: Expected,
    /// Whether it is only shown, and has no part in the verdict.
    pub is_aside: bool,
    pub evidence: Evidence,
    pub at: Position,
}

/// Which claims to read, and at which size.
#[derive(Clone, Copy)]
pub struct Reader<'p> {
    /// Only the claims whose ids start with this are read.
    pub prefix: &'p str,
    /// Whether each experiment's `full` table overrides its other keys.
    pub is_full: bool,
}

impl Reader<'_> {
    /// The claims of some built-in files, each given by its name and text.
    pub fn built_in(self, files: Vec<(String, String)>, work: &Work) -> Result<Vec<Claim>> {
        let mut claims = Vec::new();
        for (name, text) in files {
            claims.extend(parse(&text, name.as_ref(), self, work).map_err(|it| it.in_file(&name))?);
        }
        Ok(claims)
    }

    /// The claims of a file, or of a folder's `.toml` files in the order of their names.
    pub fn read(self, path: &Path, work: &Work) -> Result<Vec<Claim>> {
        let mut files = vec![path.to_owned()];
        if path.is_dir() {
            let listed =
                path.read_dir().and_then(|entries| entries.map(|it| Ok(it?.path())).collect());
            files = listed.map_err(|error| io_error(error).in_file(path))?;
            files.retain(|file| file.extension().is_some_and(|it| it.eq_ignore_ascii_case("toml")));
            files.sort();
        }
        let mut claims: Vec<Claim> = Vec::new();
        for file in &files {
            for claim in work.inputs.read(file, |text| parse(text, file, self, work))? {
                if claims.iter().any(|earlier| earlier.id == claim.id) {
                    let cause = format!("two claims are called `{}`", claim.id);
                    return Err(Error::new(cause).in_file(file));
                }
                claims.push(claim);
            }
        }
        Ok(claims)
    }
}

fn parse(text: &str, file: &Path, reader: Reader<'_>, work: &Work) -> Result<Vec<Claim>> {
    let Reader { prefix, is_full } = reader;
    let mut document = toml::parse(text, Numbers::AsWritten)?;
    document.allow(&["paper", "experiment", "claim"])?;
    let paper = optional(&mut document, "paper")?;
    let mut wanted = Vec::new();
    for claim in document.need("claim")?.items() {
        let mut claim = claim.table()?;
        claim.allow(&["id", "source", "says", "figure", "note", "implied", "rule", "test"])?;
        let id = claim.need("id")?.read(id)?;
        wanted.extend(id.starts_with(&prefix.to_lowercase()).then_some((id, claim)));
    }
    let mut source = Source { work, file, experiments: Vec::new() };
    if let Some(tables) = document.take("experiment").filter(|_| !wanted.is_empty()) {
        for (name, table) in tables.table()?.entries {
            let mut table = table.table()?;
            let full = table.take("full").map(|full| full.table()).transpose()?;
            // Both sizes are read, so that a mistake in either shows at once.
            let mut experiment = sweep::read(table.clone(), file, work)?;
            if let Some(full) = full {
                table.overlay(full);
                let larger = sweep::read(table, file, work)?;
                experiment = if is_full { larger } else { experiment };
            }
            source.experiments.push((name, Rc::new(experiment)));
        }
    }
    let claim = |(id, mut table): (String, Table)| {
        let test = |test: &Item| Test::read(test.table()?, &source);
        let tests = table.take("test");
        let tests: Vec<_> = tests.iter().flat_map(Item::items).map(test).collect::<Result<_>>()?;
        let is_repeat =
            |&place: &usize| tests[..place].iter().any(|it| it.what == tests[place].what);
        if let Some(place) = (0..tests.len()).find(is_repeat) {
            return Err(tests[place].at.mark(Error::new("an earlier test has the same `what`")));
        }
        Ok(Claim {
            id,
            paper: paper.clone(),
            source: optional(&mut table, "source")?,
            says: table.need("says")?.text()?,
            figure: optional(&mut table, "figure")?,
            note: optional(&mut table, "note")?,
            is_implied: table.value("implied", false)?,
            rule: table.value("rule", Rule::Mostly)?,
            tests,
            file: file.into(),
        })
    };
    wanted.into_iter().map(claim).collect()
}

/// Prose, on one line however the file wraps it.
fn optional(table: &mut Table, key: &str) -> Result<String> {
    let text = table.take(key).map(|item| item.text()).transpose()?.unwrap_or_default();
    Ok(text.split_whitespace().collect::<Vec<_>>().join(" "))
}

/// An id also names a file and an anchor.
fn id(text: &str) -> Result<String> {
    let is_plain = |c: char| c.is_ascii_alphanumeric() || c == '-';
    let is_id = text.chars().all(is_plain) && text.starts_with(|c: char| c != '-');
    bail_if!(!is_id, "`{text}` is not an id: use letters, digits and hyphens");
    Ok(text.to_lowercase())
}

impl Test {
    fn read(mut table: Table, source: &Source<'_>) -> Result<Self> {
        let at = table.at;
        let keys = format!("what expect aside {}", Evidence::KEYS);
        table.allow(&keys.split(' ').collect::<Vec<_>>())?;
        let (what, expect) = (table.need("what")?.text()?, table.need("expect")?);
        let expected: Expected = expect.read(str::parse)?;
        let is_aside = table.value("aside", false)?;
        let evidence = Evidence::read(table, source).map_err(|it| at.mark(it))?;
        if evidence.is_a_check() != (expected.text == "holds") {
            return Err(expect.error("a `check`, and nothing else, expects \"holds\""));
        }
        Ok(Self { what, expected, is_aside, evidence, at })
    }
}
