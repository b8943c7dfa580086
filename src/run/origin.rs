//! Everything that decides a command's results. Saved results are reused only where it is the same.

use std::collections::BTreeMap;
use std::fs;

use meshproof_model::Result;
use serde::{Deserialize, Serialize};
use serde_json::value::RawValue;

use crate::input::{Digests, digest, io_error};

/// The results of some pieces of work, as JSON, by the pieces' numbers.
pub type Pieces = BTreeMap<usize, Box<RawValue>>;

#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Origin {
    /// The arguments, without those that change no result.
    pub command: Vec<String>,
    /// A digest of the program's file, which holds the protocols.
    pub program: String,
    /// The files that the command read.
    pub inputs: Digests,
    /// The name and text of each built-in file that it used. A later release may have others.
    #[serde(default)]
    pub built_in: Vec<(String, String)>,
}

impl Origin {
    /// This origin, with the digests of the running program and of `inputs`.
    pub fn completed(&self, inputs: Digests) -> Result<Self> {
        // Linux keeps the file that is running at this path, even after a rebuild has replaced it.
        let program = fs::read("/proc/self/exe").or_else(|_| fs::read(std::env::current_exe()?));
        let program =
            program.map_err(|it| io_error(it).about("cannot read this program's file"))?;
        Ok(Self { program: digest(&program), inputs, ..self.clone() })
    }
}
