//! Long work: its progress, and how it is resumed, split into shards and merged.
//!
//! A command's jobs are made of pieces, which are numbered in the order that it asks for them. A
//! piece is done only if its result is not known: from an interrupted run, or from the shards that
//! are being merged. So a resumed or merged command is the same command, and prints the same bytes.

use meshproof_checkers::job::{Job, across};
use meshproof_model::{Error, Result};
use serde::Serialize;
use serde::de::DeserializeOwned;
use serde_json::from_str;
use serde_json::value::{RawValue, to_raw_value};

use super::format_1;
use super::journal::Journal;
use super::origin::{Origin, Pieces};
use super::registry::Registry;
use super::shard::{self, Shard, ShardFile};
use crate::input::{Inputs, digest};

const CHANGED: &str = "it has changed since the shards were run";

/// Starts to show progress, given the pieces done, their total and their unit. What it returns is
/// called as each further piece ends.
pub type Progress = fn(usize, usize, &'static str) -> Box<dyn Fn() + Sync>;

/// All the work of one command.
pub struct Work {
    pub registry: &'static Registry,
    pub inputs: Inputs,
    origin: Origin,
    mode: Mode,
    known: Pieces,
    /// How many pieces the command has asked for so far.
    count: usize,
}

enum Mode {
    Running { shard: Option<Shard>, journal: Option<Journal>, progress: Progress },
    Merging { format: u32 },
}

impl Work {
    /// The whole of `command`, or one shard of it.
    pub fn new(
        registry: &'static Registry,
        command: Vec<String>,
        shard: Option<Shard>,
        inputs: Inputs,
        progress: Progress,
    ) -> Self {
        let origin = Origin { command, ..Origin::default() };
        let mode = Mode::Running { shard, journal: None, progress };
        Self { registry, inputs, origin, mode, known: Pieces::new(), count: 0 }
    }

    /// Takes every result from merged shards from now on, and gives their command.
    pub fn adopt(&mut self, ShardFile { format, origin, pieces, .. }: ShardFile) -> Vec<String> {
        (self.mode, self.origin, self.known) = (Mode::Merging { format }, origin, pieces);
        self.origin.command.clone()
    }

    pub fn merges_format_1(&self) -> bool {
        matches!(self.mode, Mode::Merging { format: 1 })
    }

    /// The names and texts of the built-in files to use: `current`, or in a merge those that the
    /// shards used. A command asks at most once.
    pub fn built_in(&mut self, current: &[(&str, &str)]) -> Vec<(String, String)> {
        let owned = |&(name, text): &(&str, &str)| (name.to_owned(), text.to_owned());
        let Origin { inputs, built_in, .. } = &mut self.origin;
        match self.mode {
            Mode::Running { .. } => *built_in = current.iter().map(owned).collect(),
            // Format 1 has only their digests. A user's own suite can only be among the current.
            Mode::Merging { format: 1 } => {
                for file @ (name, text) in format_1::FILES.iter().chain(current) {
                    let was_used = inputs.get(*name) == Some(&digest(text.as_bytes()));
                    if was_used && !built_in.contains(&owned(file)) {
                        self.inputs.record((*name).into(), text);
                        built_in.push(owned(file));
                    }
                }
            }
            Mode::Merging { .. } => {}
        }
        built_in.clone()
    }

    /// Does `job`, and gives its whole result unless this is a shard.
    pub fn run<Piece, Whole>(&mut self, job: Job<'_, Piece, Whole>) -> Result<Option<Whole>>
    where
        Piece: Serialize + DeserializeOwned,
    {
        let Job { unit, count, work, join } = job;
        let work = |index| to_raw_value(&work(index)?).map_err(Error::new);
        let Some(values) = self.gather(unit, count, &work)? else { return Ok(None) };
        let pieces: serde_json::Result<_> = values.iter().map(|it| from_str(it.get())).collect();
        join(pieces.map_err(|it| Error::new(it).about("a saved result is damaged"))?).map(Some)
    }

    fn gather(
        &mut self,
        unit: &'static str,
        count: usize,
        work: &(dyn Fn(usize) -> Result<Box<RawValue>> + Sync),
    ) -> Result<Option<Vec<Box<RawValue>>>> {
        let numbers = self.count..self.count + count;
        self.count = numbers.end;
        match &mut self.mode {
            Mode::Merging { .. } => {
                let now = self.inputs.digests();
                for (path, then) in &self.origin.inputs {
                    bail_if!(now.get(path) != Some(then), "{path}: {CHANGED}");
                }
            }
            Mode::Running { shard, journal, progress } => {
                // The first job opens the journal, since by then the command has read its files.
                let open = || Journal::open(&self.origin, *shard, &self.inputs, &mut self.known);
                let journal = journal.get_or_insert_with(open);
                let is_mine = |&number: &usize| shard.is_none_or(|shard| shard.has(number));
                let mut todo: Vec<usize> = numbers.clone().filter(is_mine).collect();
                let total = todo.len();
                todo.retain(|number| !self.known.contains_key(number));
                let tick = progress(total - todo.len(), total, unit);
                self.known.extend(across(todo.len(), &|place| {
                    let value = work(todo[place] - numbers.start)?;
                    journal.add(todo[place], &value);
                    tick();
                    Ok((todo[place], value))
                })?);
                if shard.is_some() {
                    return Ok(None);
                }
            }
        }
        let missing = || Error::new("the shards lack some of this command's results");
        let values = numbers.map(|number| self.known.remove(&number).ok_or_else(missing));
        values.collect::<Result<_>>().map(Some)
    }

    /// Ends a command that has run to its end. A shard hands its file to `deliver`.
    pub fn finish(self, deliver: impl FnOnce(&ShardFile) -> Result<()>) -> Result<()> {
        let Mode::Running { shard, journal, .. } = self.mode else { return Ok(()) };
        if let Some(shard) = shard {
            let origin = self.origin.completed(self.inputs.digests())?;
            let (done, all) = (self.known.len(), self.count);
            deliver(&ShardFile { format: shard::FORMAT, shard, origin, pieces: self.known })?;
            let note =
                format!("shard {shard} did {done} of {all} pieces; `merge` gives the verdict");
            (self.inputs.notify)(&note);
        }
        journal.into_iter().for_each(Journal::discard);
        Ok(())
    }
}
