//! `probability`: how likely a property is, over all orders and faults.

use std::path::{Path, PathBuf};

use clap::Args;
use meshproof_model::Result;
use serde_json::json;

use super::context::Context;
use crate::render::probability;
use crate::render::text::joined;
use crate::run::check::{PreparedCheck, Status};
use crate::spec::check::CheckSpec;

#[derive(Args)]
pub struct Arguments {
    /// The property
    #[arg(long, value_name = "NAME")]
    property: String,
    /// Also write the Markov decision process, in Storm's DRN format
    #[arg(long, value_name = "FILE")]
    export: Option<PathBuf>,
    #[command(flatten)]
    spec: CheckSpec,
}

impl Arguments {
    pub fn run(self, cx: &mut Context) -> Result<Status> {
        let Self { property, export, spec } = self;
        spec.refuse_timed_runs("probability")?;
        let check = PreparedCheck::new(spec, Path::new(""), &cx.work)?;
        let model =
            export.as_ref().map(|_| check.protocol.engines.export(check.exploration(), &property));
        let model = model.transpose()?;
        let Some(mut found) = check.probability(&property, &mut cx.work)? else {
            return Ok(Status::AsExpected);
        };
        match model {
            Some(Ok(model)) => cx.save(export.as_deref(), || Ok(model))?,
            Some(Err(limit)) => found.unfinished = Some(format!("nothing was exported: {limit}")),
            None => {}
        }
        let about = json!({ "protocol": check.protocol.name, "bounds": found.bounds });
        let json = || joined(probability::json(&property, &found), about);
        cx.show(|| probability::text(&check, &property, &found), json)?;
        Ok(if found.unfinished.is_some() { Status::Inconclusive } else { Status::AsExpected })
    }
}
