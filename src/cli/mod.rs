//! The command line: arguments, output and exit statuses.
//!
//! Each command has a module, with its `Arguments` and their `run`.

mod check;
mod claims;
mod context;
mod explore;
mod files;
mod hunt;
mod list;
mod probability;
mod replay;
mod show;
mod simulate;
mod sweep;
mod verify;

use std::iter::once;
use std::path::PathBuf;
use std::process::ExitCode;

use clap::{Arg, CommandFactory, Parser, Subcommand, value_parser};
use clap_complete::Shell;
use meshproof_model::{Error, Result};

use self::context::{Context, Output, Sharding, notify, print, progress};
use crate::input::Inputs;
use crate::run::check::Status;
use crate::run::registry::Registry;
use crate::run::shard;
use crate::run::work::Work;
use crate::spec::options::program;

/// Model-check and simulate ad hoc routing protocols
#[derive(Parser)]
#[command(
    version,
    after_help = "Exit status: 0 all as expected, 1 a violation or an unexpected verdict, 2 bad input, 3 inconclusive."
)]
struct CommandLine {
    #[command(subcommand)]
    command: Command,
    /// Print the result as JSON
    #[arg(long, global = true, help_heading = "Every command")]
    json: bool,
    /// Use N threads [default: one for each core]
    #[arg(long, global = true, value_name = "N", value_parser = value_parser!(u16).range(1..=1024), help_heading = "Every command")]
    threads: Option<u16>,
}

#[derive(Subcommand)]
enum Command {
    /// Run a suite, and compare each verdict with the one expected
    Verify(verify::Arguments),
    /// Check properties on every run of some small networks
    Check(Box<check::Arguments>),
    /// Draw whole scenarios until one breaks a property, and shrink it
    Hunt(Box<hunt::Arguments>),
    /// Find the least and greatest probability of a property, exactly
    Probability(Box<probability::Arguments>),
    /// Play one run in the packet simulator
    Simulate(Box<simulate::Arguments>),
    /// Simulate over values and seeds, with confidence intervals
    Sweep(sweep::Arguments),
    /// Test the claims of the five papers, or your own
    Claims(claims::Arguments),
    /// Run a counterexample in the simulator; exits 1 when it shows the violation
    Replay(replay::Arguments),
    /// Walk through one network's states in a browser
    Explore(Box<explore::Arguments>),
    /// Join the results of every --shard, and end as the whole command would have
    Merge {
        /// What each shard printed
        #[arg(required = true, value_name = "FILE")]
        shards: Vec<PathBuf>,
    },
    /// Say what a file of graphs, movement or traffic is read as, and draw it
    Show(show::Arguments),
    /// Show the protocols, with their properties and settings
    List(list::Arguments),
    /// Print a script that completes this program's arguments
    Completions {
        /// The shell
        #[arg(ignore_case = true)]
        shell: Shell,
    },
}

impl Registry {
    /// Runs the command that the process's arguments name, and gives its exit status.
    pub fn main(self) -> ExitCode {
        ExitCode::from(match run(CommandLine::parse(), Box::leak(Box::new(self))) {
            Ok(Status::AsExpected) => 0,
            Ok(Status::Violated) => 1,
            Ok(Status::Inconclusive) => 3,
            Err(error) => {
                notify(&format!("error: {error}"));
                2
            }
        })
    }
}

fn run(line: CommandLine, registry: &'static Registry) -> Result<Status> {
    let shard = line.command.sharding().and_then(|sharding| sharding.shard);
    let output = match (shard, line.json) {
        (Some(_), _) => Output::Shard,
        (None, true) => Output::Json,
        (None, false) => Output::Text,
    };
    let threads = rayon::ThreadPoolBuilder::new().num_threads(line.threads.map_or(0, usize::from));
    threads.build().map_err(Error::new)?.install(|| {
        let work = Work::new(registry, deciding_arguments(), shard, Inputs::new(notify), progress);
        let mut cx = Context { work, output };
        let status = line.command.run(&mut cx)?;
        cx.work.finish(|file| print(&serde_json::to_string(file).map_err(Error::new)?))?;
        Ok(status)
    })
}

/// The process's arguments, without those that change no result.
fn deciding_arguments() -> Vec<String> {
    let mut arguments = std::env::args_os().skip(1).map(|it| it.to_string_lossy().into_owned());
    let mut kept = Vec::new();
    while let Some(argument) = arguments.next() {
        match argument.split_once('=').map_or((&*argument, false), |(flag, _)| (flag, true)) {
            ("--threads" | "--shard", false) => drop(arguments.next()),
            ("--threads" | "--shard" | "--json", _) => {}
            _ => kept.push(argument),
        }
    }
    kept
}

impl Command {
    fn run(self, cx: &mut Context) -> Result<Status> {
        match self {
            Self::Verify(arguments) => arguments.run(cx),
            Self::Check(arguments) => arguments.run(cx),
            Self::Hunt(arguments) => arguments.run(cx),
            Self::Probability(arguments) => arguments.run(cx),
            Self::Simulate(arguments) => arguments.run(cx),
            Self::Sweep(arguments) => arguments.run(cx),
            Self::Claims(arguments) => arguments.run(cx),
            Self::Replay(arguments) => arguments.run(cx),
            Self::Explore(arguments) => arguments.run(cx),
            Self::Merge { shards } => merge(&shards, cx),
            Self::Show(arguments) => arguments.run(cx),
            Self::List(arguments) => arguments.run(cx),
            Self::Completions { shell } => completions(shell, cx.work.registry),
        }
    }

    fn sharding(&self) -> Option<&Sharding> {
        match self {
            Self::Verify(arguments) => Some(&arguments.sharding),
            Self::Check(arguments) => Some(&arguments.reporting.sharding),
            Self::Hunt(arguments) => Some(&arguments.reporting.sharding),
            Self::Sweep(arguments) => Some(&arguments.sharding),
            Self::Claims(arguments) => Some(&arguments.sharding),
            _ => None,
        }
    }
}

/// Runs the shards' own command again, with every result taken from them.
fn merge(shards: &[PathBuf], cx: &mut Context) -> Result<Status> {
    let arguments = cx.work.adopt(shard::merge(shards, &cx.work.inputs)?);
    let line = CommandLine::try_parse_from(once(program()).chain(arguments));
    match line.ok().filter(|line| line.command.sharding().is_some()) {
        Some(line) => line.command.run(cx),
        None => Err(Error::new("its command is not one that has shards").in_file(&shards[0])),
    }
}

fn completions(shell: Shell, registry: &Registry) -> Result<Status> {
    let protocols: Vec<_> = registry.entries.iter().map(|entry| entry.name).collect();
    let offer =
        |it: Arg| if it.get_id() == "protocol" { it.value_parser(protocols.clone()) } else { it };
    let mut line = CommandLine::command().mut_subcommands(|command| command.mut_args(offer));
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut line, program(), &mut script);
    print(String::from_utf8_lossy(&script).trim_end()).map(|()| Status::AsExpected)
}
