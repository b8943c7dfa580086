//! The command line. Each command has a module, with its `Arguments` and their `run`.

mod check;
mod claims;
mod explore;
mod list;
mod probability;
mod replay;
pub mod simulate;
mod sweep;
mod verify;

use std::iter::once;
use std::path::PathBuf;
use std::process::ExitCode;

use clap::{Arg, CommandFactory, Parser, Subcommand, value_parser};
use clap_complete::Shell;
use meshproof_model::{Error, Result};

use crate::output::{Output, Status, print, printable};
use crate::question::program;
use crate::registry::Registry;
use crate::work::Work;
use crate::work::shard::{self, Sharding};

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
    /// Find the least and greatest probability of a property, exactly
    Probability(Box<probability::Arguments>),
    /// Play one run in the packet simulator
    Simulate(Box<simulate::Command>),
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
    /// Show the protocols, with their properties and settings
    List(list::Arguments),
    /// Print a script that completes this program's arguments
    Completions {
        /// The shell
        #[arg(ignore_case = true)]
        shell: Shell,
    },
}

pub fn main(registry: &Registry) -> ExitCode {
    ExitCode::from(match run(CommandLine::parse(), registry) {
        Ok(Status::AsExpected) => 0,
        Ok(Status::Violated) => 1,
        Ok(Status::Inconclusive) => 3,
        Err(error) => {
            eprintln!("error: {}", printable(&error.to_string()));
            2
        }
    })
}

fn run(line: CommandLine, registry: &Registry) -> Result<Status> {
    let shard = line.command.sharding().and_then(|sharding| sharding.shard);
    let output = match (shard, line.json) {
        (Some(_), _) => Output::Silent,
        (None, true) => Output::Json,
        (None, false) => Output::Text,
    };
    let threads = rayon::ThreadPoolBuilder::new().num_threads(line.threads.map_or(0, usize::from));
    let threads = threads.build().map_err(Error::new)?;
    threads.install(|| line.command.run(registry, output, Work::new(shard)))
}

impl Command {
    fn run(self, registry: &Registry, output: Output, mut work: Work) -> Result<Status> {
        let status = match self {
            Self::Verify(arguments) => arguments.run(registry, output, &mut work),
            Self::Check(arguments) => arguments.run(registry, output, &mut work),
            Self::Probability(arguments) => arguments.run(registry, output, &mut work),
            Self::Simulate(arguments) => arguments.run(registry, output, &mut work),
            Self::Sweep(arguments) => arguments.run(registry, output, &mut work),
            Self::Claims(arguments) => arguments.run(registry, output, &mut work),
            Self::Replay(arguments) => arguments.run(registry, output),
            Self::Explore(arguments) => arguments.run(registry, output),
            Self::Merge { shards } => merge(&shards, registry, output),
            Self::List(arguments) => arguments.run(registry, output),
            Self::Completions { shell } => completions(shell, registry),
        }?;
        work.finish().map(|()| status)
    }

    fn sharding(&self) -> Option<&Sharding> {
        match self {
            Self::Verify(arguments) => Some(&arguments.sharding),
            Self::Check(arguments) => Some(&arguments.sharding),
            Self::Sweep(arguments) => Some(&arguments.sharding),
            Self::Claims(arguments) => Some(&arguments.sharding),
            _ => None,
        }
    }
}

fn merge(shards: &[PathBuf], registry: &Registry, output: Output) -> Result<Status> {
    let (arguments, work) = shard::merge(shards)?;
    let line = CommandLine::try_parse_from(once(program()).chain(arguments));
    match line.ok().filter(|line| line.command.sharding().is_some()) {
        Some(line) => line.command.run(registry, output, work),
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
