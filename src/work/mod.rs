//! Long work: its progress, and how it is resumed, split into shards and merged.
//!
//! A command's jobs are made of pieces, which are numbered in the order that it asks for them. A
//! piece is done only if its result is not known: from an interrupted run, or from the shards that
//! are being merged. So a resumed or merged command is the same command, and prints the same bytes.

mod journal;
mod origin;
pub mod shard;

use std::collections::BTreeMap;
use std::time::Duration;

use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};
use meshproof_checkers::job::{Job, across};
use meshproof_model::{Error, Result};
use serde::Serialize;
use serde::de::DeserializeOwned;
use serde_json::value::{RawValue, to_raw_value};

use self::journal::Journal;
use self::origin::Origin;
use self::shard::{Shard, ShardFile};
use crate::output::{Output, grouped};

/// The result of a piece, as JSON.
type Value = Box<RawValue>;

/// Results, by the numbers of their pieces.
type Pieces = BTreeMap<usize, Value>;

/// All the work of one command.
pub struct Work {
    mode: Mode,
    known: Pieces,
    /// How many pieces the command has asked for so far.
    count: usize,
}

enum Mode {
    /// The journal is opened by the first job, by when the command has read its files.
    Doing {
        shard: Option<Shard>,
        journal: Option<Journal>,
    },
    Merging(Origin),
}

impl Work {
    /// All of this process's command, or one shard of it.
    pub fn new(shard: Option<Shard>) -> Self {
        Self { mode: Mode::Doing { shard, journal: None }, known: Pieces::new(), count: 0 }
    }

    /// Does `job`, and gives its whole result unless this is a shard.
    pub fn run<Piece, Whole>(&mut self, job: Job<'_, Piece, Whole>) -> Result<Option<Whole>>
    where
        Piece: Serialize + DeserializeOwned,
    {
        let Job { unit, count, work, join } = job;
        let work = |index| to_raw_value(&work(index)?).map_err(Error::new);
        let Some(values) = self.gather(unit, count, &work)? else { return Ok(None) };
        let piece = |value: Value| {
            serde_json::from_str(value.get())
                .map_err(|it| Error::new(it).about("a saved result is damaged"))
        };
        join(values.into_iter().map(piece).collect::<Result<_>>()?).map(Some)
    }

    fn gather(
        &mut self,
        unit: &'static str,
        count: usize,
        work: &(dyn Fn(usize) -> Result<Value> + Sync),
    ) -> Result<Option<Vec<Value>>> {
        let numbers = self.count..self.count + count;
        self.count = numbers.end;
        match &mut self.mode {
            Mode::Merging(origin) => origin.check_inputs()?,
            Mode::Doing { shard, journal } => {
                let journal = journal.get_or_insert_with(|| Journal::open(*shard, &mut self.known));
                let is_mine = |&number: &usize| shard.is_none_or(|shard| shard.has(number));
                let mut todo: Vec<usize> = numbers.clone().filter(is_mine).collect();
                let bar = progress(todo.len(), unit);
                todo.retain(|number| !self.known.contains_key(number));
                bar.set_position(bar.length().unwrap_or_default() - todo.len() as u64);
                self.known.extend(across(todo.len(), &|place| {
                    let value = work(todo[place] - numbers.start)?;
                    journal.add(todo[place], &value);
                    bar.inc(1);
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

    /// Ends a command that has run to its end. A shard prints its results.
    pub fn finish(self) -> Result<()> {
        let Mode::Doing { shard, journal } = self.mode else { return Ok(()) };
        if let Some(shard) = shard {
            let (done, all) = (grouped(self.known.len() as u64), grouped(self.count as u64));
            Output::Json.json(&ShardFile::new(shard, self.known)?)?;
            eprintln!("shard {shard} did {done} of {all} pieces; `merge` gives the verdict");
        }
        journal.into_iter().for_each(Journal::discard);
        Ok(())
    }
}

/// A bar on standard error, if that is a terminal. It goes when it is dropped.
pub fn progress(count: usize, unit: &'static str) -> ProgressBar {
    let template = if count > 1 {
        "{spinner} {bar:30} {pos}/{len} {msg}, {elapsed}"
    } else {
        "{spinner} {elapsed}"
    };
    let style = ProgressStyle::with_template(template).expect("the templates are valid");
    let bar = ProgressBar::new(count as u64).with_style(style).with_message(unit);
    if !bar.is_hidden() {
        bar.enable_steady_tick(Duration::from_millis(200));
    }
    bar.with_finish(ProgressFinish::AndClear)
}
