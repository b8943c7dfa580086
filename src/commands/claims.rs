//! `claims`.

use clap::Args;
use meshproof_model::{Error, Result};

use crate::output::{Output, Status};
use crate::registry::Registry;

#[derive(Args)]
pub struct Arguments {}

impl Arguments {
    pub fn run(self, _: &Registry, _: Output) -> Result<Status> {
        Err(Error::new("`claims` is not built yet"))
    }
}
