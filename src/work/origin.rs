//! All that decides a command's results. Results are reused only where it is the same.

use std::collections::BTreeMap;
use std::fs;

use meshproof_model::{Error, Result};
use serde::{Deserialize, Serialize};

use crate::input::text::{digest, digests_so_far};

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Origin {
    /// The arguments, but for those that change no result.
    pub command: Vec<String>,
    /// A digest of the program's file, which holds the protocols.
    pub program: String,
    /// A digest of each file that the command read, by its path.
    pub inputs: BTreeMap<String, String>,
}

impl Origin {
    pub fn of_this_process() -> Result<Self> {
        // Linux keeps the file that is running at this path, even after a rebuild has replaced it.
        let program = fs::read("/proc/self/exe").or_else(|_| fs::read(std::env::current_exe()?));
        let program =
            program.map_err(|it| Error::new(it).about("cannot read this program's file"))?;
        let arguments = std::env::args_os().skip(1).map(|it| it.to_string_lossy().into_owned());
        Ok(Self {
            command: essential(arguments),
            program: digest(&program),
            inputs: digests_so_far(),
        })
    }

    pub fn check_inputs(&self) -> Result<()> {
        let now = digests_so_far();
        match self.inputs.iter().find(|&(path, digest)| now.get(path) != Some(digest)) {
            Some((path, _)) => {
                Err(Error::new("it has changed since the shards were run").in_file(path))
            }
            None => Ok(()),
        }
    }
}

fn essential(mut arguments: impl Iterator<Item = String>) -> Vec<String> {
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
