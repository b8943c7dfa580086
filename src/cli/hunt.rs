//! `hunt`: properties on scenarios that nobody thought to check.

use std::path::Path;

use clap::{Arg, Args};
use meshproof_model::{Result, Time};

use super::check::Reporting;
use super::context::Context;
use crate::run::check::{PreparedCheck, Status};
use crate::spec::hunt::HuntSpec;

/// How long a hunt lasts that is given neither a count of runs nor a time.
const DEFAULT_TIME: Time = Time::seconds(60);

#[derive(Args)]
#[command(mut_args = as_for_a_hunt)]
pub struct Arguments {
    #[command(flatten)]
    pub reporting: Reporting,
    #[command(flatten)]
    spec: HuntSpec,
}

/// A check's option, as a hunt has it.
fn as_for_a_hunt(option: Arg) -> Arg {
    match option.get_id().as_str() {
        "topology" => option
            .required(false)
            .default_value("")
            .hide_default_value(true)
            .help("Keep this network, as `check` takes it, and draw only the rest"),
        "flow" => option.help("Keep this traffic, as `check` takes it, and draw only the rest"),
        "max_seconds" => option.help("Stop after this long [default: 60, unless --runs is given]"),
        key if HuntSpec::NOT_FOR_HUNTS.contains(&key) => option.hide(true),
        _ => option,
    }
}

impl Arguments {
    pub fn run(mut self, cx: &mut Context) -> Result<Status> {
        if self.spec.runs.is_none() {
            let is_sharded = self.reporting.sharding.shard.is_some();
            bail_if!(is_sharded, "--shard needs --runs, so that every shard knows its share");
            self.spec.check.max_seconds.get_or_insert(DEFAULT_TIME);
        }
        self.reporting.run(PreparedCheck::hunt(self.spec, Path::new(""), &cx.work)?, cx)
    }
}
