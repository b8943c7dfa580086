//! `list`: the protocols, with their properties and settings.

use clap::Args;
use meshproof_model::Result;
use serde_json::json;

use super::context::Context;
use crate::render::list;
use crate::run::check::Status;
use crate::spec::options::program;

#[derive(Args)]
pub struct Arguments {
    /// Explain this protocol's properties and settings
    protocol: Option<String>,
}

impl Arguments {
    pub fn run(self, cx: &Context) -> Result<Status> {
        let one = self.protocol.map(|name| cx.work.registry.find(&name)).transpose()?;
        let entries = one.map_or(cx.work.registry.entries.as_slice(), std::slice::from_ref);
        let hint = format!("`{} list PROTOCOL` explains each property and setting.", program());
        let lines: Vec<_> = match one {
            Some(entry) => vec![list::in_full(entry)?],
            None => entries.iter().map(list::in_brief).chain([Ok(hint)]).collect::<Result<_>>()?,
        };
        let protocols: Vec<_> = entries.iter().map(list::json).collect::<Result<_>>()?;
        cx.show(|| lines.join("\n"), || json!({ "protocols": protocols }))
            .map(|()| Status::AsExpected)
    }
}
