//! Claims as data: what a paper says, the tests that bear on it, and the rule for its verdict.

mod calculation;
mod connections;
mod evidence;
pub mod finding;
pub mod page;
mod rule;

use std::path::{Path, PathBuf};
use std::rc::Rc;

use meshproof_model::{Error, Result};

use self::evidence::Evidence;
use self::rule::{Expected, Rule};
use crate::catalog;
use crate::experiment::tree::{self, Table};
use crate::experiment::{Experiment, Source};
use crate::input::text;
use crate::registry::Registry;

pub struct Claim<'a> {
    pub id: String,
    paper: String,
    /// Where in the paper it is made.
    source: String,
    says: String,
    /// The paper's own figure.
    figure: String,
    note: String,
    /// Whether the paper relies on it without saying it.
    is_implied: bool,
    rule: Rule,
    tests: Vec<Test<'a>>,
    file: PathBuf,
}

/// One figure, in one or more cases.
struct Test<'a> {
    what: String,
    expected: Expected,
    /// Whether it is only shown, and has no part in the verdict.
    is_aside: bool,
    evidence: Evidence<'a>,
    line: usize,
}

/// A file's experiments, by name.
type Experiments<'a> = Vec<(String, Rc<Experiment<'a>>)>;

/// How large the experiments are.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Scale {
    Quick,
    /// With each experiment's `full` table laid over it.
    Full,
}

/// The claims of the five papers whose ids start with `prefix`.
pub fn built_in<'a>(prefix: &str, scale: Scale, registry: &'a Registry) -> Result<Vec<Claim<'a>>> {
    let mut claims = Vec::new();
    for (name, text) in catalog::claims() {
        let source = Source { registry, file: Path::new(name) };
        claims.extend(text::take(source.file, text, |text| parse(text, prefix, scale, source))?);
    }
    Ok(claims)
}

/// The same of a file, or of a folder's `.toml` files in the order of their names.
pub fn read<'a>(
    path: &Path,
    prefix: &str,
    scale: Scale,
    registry: &'a Registry,
) -> Result<Vec<Claim<'a>>> {
    let mut files = vec![path.to_owned()];
    if path.is_dir() {
        let listed = path.read_dir().and_then(|entries| entries.map(|it| Ok(it?.path())).collect());
        files = listed.map_err(|error| Error::new(error).in_file(path))?;
        files.retain(|file| file.extension().is_some_and(|it| it.eq_ignore_ascii_case("toml")));
        files.sort();
    }
    let mut claims: Vec<Claim<'a>> = Vec::new();
    for file in &files {
        for claim in text::read(file, |text| parse(text, prefix, scale, Source { registry, file }))?
        {
            if claims.iter().any(|earlier| earlier.id == claim.id) {
                return Err(
                    Error::new(format!("two claims are called `{}`", claim.id)).in_file(file)
                );
            }
            claims.push(claim);
        }
    }
    Ok(claims)
}

fn parse<'a>(
    text: &str,
    prefix: &str,
    scale: Scale,
    source: Source<'a, '_>,
) -> Result<Vec<Claim<'a>>> {
    let mut document = tree::parse(text)?;
    document.allow(&["paper", "experiment", "claim"])?;
    let paper = optional(&mut document, "paper")?;
    let mut wanted = Vec::new();
    for claim in document.need("claim")?.items() {
        let mut claim = claim.table()?;
        claim.allow(&["id", "source", "says", "figure", "note", "implied", "rule", "test"])?;
        let id = claim.need("id")?.read(id)?;
        wanted.extend(id.starts_with(&prefix.to_lowercase()).then_some((id, claim)));
    }
    let mut experiments = Experiments::new();
    if let Some(tables) = document.take("experiment").filter(|_| !wanted.is_empty()) {
        for (name, table) in tables.table()?.entries {
            let mut table = table.table()?;
            let full = table.take("full").map(|full| full.table()).transpose()?;
            // Both sizes are read, so that a mistake in either shows at once.
            let mut experiment = Experiment::read(table.clone(), source)?;
            if let Some(full) = full {
                table.overlay(full);
                let larger = Experiment::read(table, source)?;
                experiment = if scale == Scale::Full { larger } else { experiment };
            }
            experiments.push((name, Rc::new(experiment)));
        }
    }
    let claim = |(id, mut table): (String, Table)| {
        let test = |test: &tree::Item| Test::read(test.table()?, &experiments, source);
        let tests = table.take("test");
        let tests: Vec<_> =
            tests.iter().flat_map(tree::Item::items).map(test).collect::<Result<_>>()?;
        let is_repeat =
            |&place: &usize| tests[..place].iter().any(|it| it.what == tests[place].what);
        if let Some(place) = (0..tests.len()).find(is_repeat) {
            return Err(
                Error::new("an earlier test has the same `what`").at_line(tests[place].line)
            );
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
            file: source.file.into(),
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
    if text.starts_with(|c: char| c.is_ascii_alphanumeric()) && text.chars().all(is_plain) {
        Ok(text.to_lowercase())
    } else {
        Err(Error::new(format!("`{text}` is not an id: use letters, digits and hyphens")))
    }
}

impl<'a> Test<'a> {
    fn read(
        mut table: Table,
        experiments: &Experiments<'a>,
        source: Source<'a, '_>,
    ) -> Result<Self> {
        let line = table.line;
        table.allow(&[&["what", "expect", "aside"][..], &Evidence::KEYS].concat())?;
        let (what, expect) = (table.need("what")?.text()?, table.need("expect")?);
        let expected: Expected = expect.read(str::parse)?;
        let is_aside = table.value("aside", false)?;
        let evidence = Evidence::read(table, experiments, source).map_err(|it| it.at_line(line))?;
        if evidence.is_a_check() != (expected.text == "holds") {
            return Err(expect.error("a `check`, and nothing else, expects \"holds\""));
        }
        Ok(Self { what, expected, is_aside, evidence, line })
    }
}
