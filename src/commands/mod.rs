//! The command line. Each command has a module, with its `Arguments` and their `run`.

mod check;
mod claims;
mod list;
mod probability;
mod replay;
pub mod simulate;
mod sweep;
mod verify;

use std::process::ExitCode;

use clap::{Parser, Subcommand, value_parser};
use meshproof_model::{Error, Result};

use crate::output::{Output, Status, printable};
use crate::registry::Registry;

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
    Simulate(Box<simulate::Arguments>),
    /// Simulate over values and seeds, with confidence intervals
    Sweep(sweep::Arguments),
    /// Test the claims of the five papers, or your own
    Claims(claims::Arguments),
    /// Run a counterexample in the simulator; exits 1 when it shows the violation
    Replay(replay::Arguments),
    /// Show the protocols, with their properties and settings
    List(list::Arguments),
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
    let output = if line.json { Output::Json } else { Output::Text };
    let threads = rayon::ThreadPoolBuilder::new().num_threads(line.threads.map_or(0, usize::from));
    threads.build().map_err(Error::new)?.install(|| match line.command {
        Command::Verify(arguments) => arguments.run(registry, output),
        Command::Check(arguments) => arguments.run(registry, output),
        Command::Probability(arguments) => arguments.run(registry, output),
        Command::Simulate(arguments) => arguments.run(registry, output),
        Command::Sweep(arguments) => arguments.run(registry, output),
        Command::Claims(arguments) => arguments.run(registry, output),
        Command::Replay(arguments) => arguments.run(registry, output),
        Command::List(arguments) => arguments.run(registry, output),
    })
}
