//! `simulate`: one run in the packet simulator.

use clap::Args;
use meshproof_model::{Error, Result};

use crate::output::{Output, Status};
use crate::registry::Registry;

#[derive(Args)]
pub struct Arguments {
    /// The protocol; `list` shows them
    protocol: String,
}

impl Arguments {
    pub fn run(self, registry: &Registry, _output: Output) -> Result<Status> {
        registry.find(&self.protocol)?;
        Err(Error::new("`simulate` is not built yet"))
    }
}
