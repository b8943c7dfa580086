//! Reads files of claims.

use std::path::{Path, PathBuf};
use std::rc::Rc;

use meshproof_model::{Error, Result};

use super::evidence::{Evidence, Source};
use super::paper::{Paper, Plot, allow, id, optional};
use super::rule::{Expected, Rule};
use crate::input::io_error;
use crate::input::toml::{self, Item, Numbers, Position, Table};
use crate::run::sweep;
use crate::run::work::Work;

pub struct Claim {
    pub id: String,
    pub paper: Rc<Paper>,
    /// Where in the paper it is made.
    pub source: String,
    pub says: String,
    /// The paper's own figure.
    pub figure: String,
    pub note: String,
    /// Which part of it holds, should its verdict be "partly".
    pub part: String,
    /// Whether the paper relies on it without saying it.
    pub is_implied: bool,
    pub rule: Rule,
    pub tests: Vec<Test>,
    pub plots: Vec<(Plot, Evidence)>,
    pub file: PathBuf,
}

/// One figure, in one or more cases.
pub struct Test {
    pub what: String,
    pub expected: Expected,
    /// Whether it is only shown, and has no part in the verdict.
    pub is_aside: bool,
    /// Whether it shows a flaw in the design, or verifies a repair.
    pub is_flaw: bool,
    pub note: String,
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
    allow(&document, "paper page summary parameters objections experiment claim")?;
    let mut paper = Paper::read(&mut document)?;
    let mut wanted = Vec::new();
    for claim in document.need("claim")?.items() {
        let mut claim = claim.table()?;
        allow(&claim, "id source says figure note partly implied rule test plot")?;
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
                paper.is_reduced = !is_full;
                experiment = if is_full { larger } else { experiment };
            }
            source.experiments.push((name, Rc::new(experiment)));
        }
    }
    let paper = Rc::new(paper);
    let claim = |(id, mut table): (String, Table)| {
        let test = |test: &Item| Test::read(test.table()?, &source);
        let tests = table.take("test");
        let tests: Vec<_> = tests.iter().flat_map(Item::items).map(test).collect::<Result<_>>()?;
        let is_repeat =
            |&place: &usize| tests[..place].iter().any(|it| it.what == tests[place].what);
        if let Some(place) = (0..tests.len()).find(is_repeat) {
            return Err(tests[place].at.mark(Error::new("an earlier test has the same `what`")));
        }
        let plots = table.take("plot");
        let plots = plots.iter().flat_map(Item::items).map(|it| Plot::read(it.table()?, &source));
        let part = optional(&mut table, "partly")?;
        let is_simulated = tests.iter().any(|test| !test.evidence.cells().is_empty());
        Ok(Claim {
            part: if paper.is_reduced && is_simulated { String::new() } else { part },
            plots: plots.collect::<Result<_>>()?,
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

impl Test {
    fn read(mut table: Table, source: &Source<'_>) -> Result<Self> {
        let at = table.at;
        allow(&table, &format!("what expect aside flaw note {}", Evidence::KEYS))?;
        let (what, expect) = (table.need("what")?.text()?, table.need("expect")?);
        let expected: Expected = expect.read(str::parse)?;
        let (is_aside, is_flaw) = (table.value("aside", false)?, table.value("flaw", false)?);
        let note = optional(&mut table, "note")?;
        let evidence = Evidence::read(table, source).map_err(|it| at.mark(it))?;
        if evidence.is_a_check() != (expected.text == "holds") {
            return Err(expect.error("a `check`, and nothing else, expects \"holds\""));
        }
        Ok(Self { what, expected, is_aside, is_flaw, note, evidence, at })
    }
}
