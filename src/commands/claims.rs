//! `claims`: a verdict on each claim of the five papers, or of a user's files.

use std::path::{Path, PathBuf};

use clap::Args;
use meshproof_model::{Error, Result};

use crate::claims::finding::{Findings, Stored};
use crate::claims::{self, Claim, Scale, page};
use crate::files::prepare;
use crate::html;
use crate::input::stored;
use crate::output::{Output, Status};
use crate::question::{program, quoted};
use crate::registry::Registry;
use crate::work::Work;
use crate::work::shard::Sharding;

#[derive(Args)]
pub struct Arguments {
    /// Test only the claims whose ids start so. A file or a folder is taken as --file
    #[arg(value_name = "ID-PREFIX")]
    prefix: Option<String>,
    /// Test the claims in this file or folder, in place of the built-in ones
    #[arg(long, value_name = "PATH")]
    file: Option<PathBuf>,
    /// Use the papers' own numbers of runs, sizes and durations
    #[arg(long)]
    full: bool,
    /// Run nothing: judge the figures that an earlier --json gave
    #[arg(long, value_name = "FILE", conflicts_with_all = ["full", "shard"])]
    from: Option<PathBuf>,
    /// Also write the findings as Markdown, with plots in a folder of the same name
    #[arg(long, value_name = "FILE.md")]
    page: Option<PathBuf>,
    /// Also write them as one page of HTML
    #[arg(long, value_name = "FILE")]
    html: Option<PathBuf>,
    #[command(flatten)]
    pub sharding: Sharding,
}

impl Arguments {
    pub fn run(mut self, registry: &Registry, output: Output, work: &mut Work) -> Result<Status> {
        if let Some(page) = self.page.as_ref().filter(|page| page.extension().is_none()) {
            return Err(Error::new("a page's name ends in .md").in_file(page));
        }
        let read = |path| stored::read::<Stored>(path, "the JSON of `claims`");
        let stored = self.from.as_deref().map(read).transpose()?;
        let scale = if stored.as_ref().map_or(self.full, |it| it.full) {
            Scale::Full
        } else {
            Scale::Quick
        };
        let claims = self.claims(scale, registry)?;
        prepare([&self.page, &self.html])?;
        let findings = match self.from.as_ref().zip(stored) {
            Some((path, stored)) => {
                Some(Findings::recall(&claims, &stored).map_err(|it| it.in_file(path))?)
            }
            None => Findings::measure(&claims, scale, work)?,
        };
        let Some(findings) = findings else { return Ok(Status::AsExpected) };
        output.json(&findings)?;
        output.text(&findings.text())?;
        let file = self.file.map(|file| format!(" --file={}", quoted(&file.to_string_lossy())));
        let command = format!("{} claims{}", quoted(&program()), file.unwrap_or_default());
        if let Some(path) = &self.page {
            page::write_markdown(&findings, &command, path)?;
        }
        if let Some(path) = &self.html {
            html::save(path, &page::sections(&findings, &command))?;
        }
        // A refuted claim is a result like any other.
        Ok(Status::AsExpected)
    }

    fn claims<'a>(&mut self, scale: Scale, registry: &'a Registry) -> Result<Vec<Claim<'a>>> {
        let prefix = self.prefix.as_deref().unwrap_or_default();
        let claims = match &self.file {
            Some(path) => claims::read(path, prefix, scale, registry)?,
            None => claims::built_in(prefix, scale, registry)?,
        };
        match &self.file {
            _ if !claims.is_empty() => Ok(claims),
            None if Path::new(prefix).exists() => {
                self.file = self.prefix.take().map(PathBuf::from);
                self.claims(scale, registry)
            }
            None => Err(Error::new(format!("`{prefix}` is no file, and no claim's id starts so"))),
            Some(path) if prefix.is_empty() => Err(Error::new("it has no claim").in_file(path)),
            Some(path) => {
                Err(Error::new(format!("no claim's id starts with `{prefix}`")).in_file(path))
            }
        }
    }
}
