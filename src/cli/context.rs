//! What every command works with: its work, standard output and progress.

use std::io::{self, ErrorKind::BrokenPipe, Write};
use std::path::Path;
use std::time::Duration;

use clap::Args;
use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};
use meshproof_checkers::simulator::Tap;
use meshproof_model::Result;
use serde_json::Value;

use super::files;
use crate::input::io_error;
use crate::render::pcap;
use crate::render::text::{printable, versioned};
use crate::run::shard::Shard;
use crate::run::work::Work;

pub struct Context {
    pub work: Work,
    pub output: Output,
}

/// The form of standard output.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Output {
    Text,
    Json,
    /// A shard has only a part of the results, and prints only its file.
    Shard,
}

/// The flag of a command that can be split.
#[derive(Args)]
pub struct Sharding {
    /// Do only the I-th of N shares of the work, and print its results for `merge`
    #[arg(long, value_name = "I/N")]
    pub shard: Option<Shard>,
}

impl Context {
    /// Prints a result in the form that the user chose.
    pub fn show(&self, text: impl FnOnce() -> String, json: impl FnOnce() -> Value) -> Result<()> {
        match self.output {
            Output::Text => print(&printable(&text())),
            Output::Json => print(&versioned(json())),
            Output::Shard => Ok(()),
        }
    }

    /// Writes a file, if the user has named one.
    pub fn save(&self, path: Option<&Path>, text: impl FnOnce() -> Result<String>) -> Result<()> {
        path.map_or(Ok(()), |path| self.write(path, &text()?))
    }

    fn write(&self, path: &Path, text: &str) -> Result<()> {
        let fill = |file: &mut dyn Write| {
            file.write_all(text.as_bytes()).map_err(files::cannot_write(path))
        };
        files::save(path, &self.work.inputs, fill)
    }

    /// Calls `run`, and writes what it sends as a packet capture, if the user has named a file.
    pub fn capture<T>(
        &self,
        path: Option<&Path>,
        run: impl FnOnce(Tap<'_>) -> Result<T>,
    ) -> Result<T> {
        let Some(path) = path else { return run(None) };
        files::save(path, &self.work.inputs, |file| {
            pcap::capture(file, run).map_err(|it| it.in_file(path))?
        })
    }
}

/// A reader that has gone, such as `head`, is no error: the exit status still tells the result.
pub fn print(text: &str) -> Result<()> {
    let failure = writeln!(io::stdout(), "{text}").err().filter(|it| it.kind() != BrokenPipe);
    failure.map_or(Ok(()), |error| Err(io_error(error).about("standard output")))
}

/// Writes a line on standard error, if that is still open.
pub fn notify(text: &str) {
    let _ = writeln!(io::stderr(), "{}", printable(text));
}

/// Shows a bar on standard error, if that is a terminal, until the function that moves it is dropped.
pub fn progress(done: usize, total: usize, unit: &'static str) -> Box<dyn Fn() + Sync> {
    const BAR: &str = "{spinner} {bar:30} {pos}/{len} {msg}, {elapsed}";
    let style = ProgressStyle::with_template(if total > 1 { BAR } else { "{spinner} {elapsed}" });
    let bar = ProgressBar::new(total as u64).with_style(style.expect("the templates are valid"));
    let bar =
        bar.with_message(unit).with_position(done as u64).with_finish(ProgressFinish::AndClear);
    if !bar.is_hidden() {
        bar.enable_steady_tick(Duration::from_millis(200));
    }
    Box::new(move || bar.inc(1))
}
