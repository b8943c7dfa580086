//! `claims`: a verdict on each claim of the five papers, or of a user's files.

use std::path::{Path, PathBuf};

use clap::Args;
use meshproof_model::{Error, Result};

use super::context::{Context, Sharding};
use super::files::{make_folder, prepare};
use crate::input::format::{FORMAT, parse_json};
use crate::papers::claim::{Claim, Reader};
use crate::papers::finding::{Stored, measure};
use crate::render::{findings, findings_page, html, markdown};
use crate::run::catalog;
use crate::run::check::Status;
use crate::spec::options::{program, quoted};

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
    /// Also write the findings as Markdown, with plots and papers' pages in a folder of the same name
    #[arg(long, value_name = "FILE.md")]
    page: Option<PathBuf>,
    /// Also write them as one page of HTML
    #[arg(long, value_name = "FILE")]
    html: Option<PathBuf>,
    #[command(flatten)]
    pub sharding: Sharding,
}

impl Arguments {
    /// A refuted claim is a result like any other, so the status is always `AsExpected`.
    pub fn run(mut self, cx: &mut Context) -> Result<Status> {
        if let Some(page) = self.page.as_ref().filter(|page| page.extension().is_none()) {
            return Err(Error::new("a page's name ends in .md").in_file(page));
        }
        let parse = |text: &str| parse_json::<Stored>(text, "the JSON of `claims`", FORMAT);
        let stored = self.from.as_ref().map(|path| cx.work.inputs.read(path, parse)).transpose()?;
        self.full = stored.as_ref().map_or(self.full, |stored| stored.full);
        let is_earlier = stored.as_ref().is_some_and(Stored::is_earlier);
        let claims = self.claims(is_earlier, cx)?;
        prepare(&[&self.page, &self.html], &cx.work.inputs)?;
        let found = match self.from.as_ref().zip(stored) {
            Some((path, stored)) => {
                let prefix = self.prefix.as_deref().unwrap_or_default();
                Some(stored.recall(&claims, prefix).map_err(|it| it.in_file(path))?)
            }
            None => measure(&claims, &mut cx.work)?,
        };
        let Some(found) = found else { return Ok(Status::AsExpected) };
        cx.show(|| findings::text(&found), || findings::json(&found, self.full))?;

        let file = self.file.map(|file| format!(" --file={}", quoted(&file.to_string_lossy())));
        let command = format!("{} claims{}", quoted(&program()), file.unwrap_or_default());
        let pages = findings_page::pages(&found, self.full, &command);
        if let Some(path) = &self.page {
            let folder = path.with_extension("");
            let name = folder.file_name().unwrap_or_default().to_string_lossy();
            let (index, others) = markdown::files(&pages, &name);
            for (name, text) in others {
                make_folder(&folder)?;
                cx.save(Some(&folder.join(name)), || Ok(text))?;
            }
            cx.save(Some(path), || Ok(index))?;
        }
        let parts = pages.into_iter().flat_map(|page| page.parts);
        let sections: Vec<_> = parts.map(|part| part.section).collect();
        cx.save(self.html.as_deref(), || Ok(html::page(&sections))).map(|()| Status::AsExpected)
    }

    /// The claims to judge. No built-in one is judged by an earlier release's figures: its prose is
    /// about today's, and the same command no longer gives the same runs.
    fn claims(&mut self, is_earlier: bool, cx: &mut Context) -> Result<Vec<Claim>> {
        let prefix = self.prefix.as_deref().unwrap_or_default();
        let reader = Reader { prefix, is_full: self.full };
        let claims = match &self.file {
            Some(path) => reader.read(path, &cx.work)?,
            None => reader.built_in(cx.work.built_in(catalog::CLAIMS), &cx.work)?,
        };
        match &self.file {
            None if claims.is_empty() && Path::new(prefix).exists() => {
                self.file = self.prefix.take().map(PathBuf::from);
                self.claims(is_earlier, cx)
            }
            None if is_earlier => Ok(Vec::new()),
            _ if !claims.is_empty() => Ok(claims),
            None => Err(Error::new(format!("`{prefix}` is no file, and no claim's id starts so"))),
            Some(path) if prefix.is_empty() => Err(Error::new("it has no claim").in_file(path)),
            Some(path) => {
                Err(Error::new(format!("no claim's id starts with `{prefix}`")).in_file(path))
            }
        }
    }
}
