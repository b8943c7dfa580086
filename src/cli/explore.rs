//! `explore`: one network's states, in stateright's browser.

use std::net::{Ipv4Addr, TcpListener};
use std::path::Path;

use clap::Args;
use meshproof_model::Result;
use serde_json::json;

use super::context::Context;
use crate::input::io_error;
use crate::run::check::{PreparedCheck, Status};
use crate::spec::check::CheckSpec;

#[derive(Args)]
pub struct Arguments {
    /// The property to watch
    #[arg(long, value_name = "NAME", default_value = "loop-free")]
    property: String,
    /// The port to serve on, at 127.0.0.1; 0 takes any free one
    #[arg(long, value_name = "N", default_value_t = 3000)]
    port: u16,
    #[command(flatten)]
    spec: CheckSpec,
}

impl Arguments {
    pub fn run(self, cx: &Context) -> Result<Status> {
        let CheckSpec { sample, max_states, max_memory, max_seconds, .. } = self.spec;
        if sample.is_some() || max_states.is_some() || max_memory.is_some() || max_seconds.is_some()
        {
            bail!("`explore` takes no sample and no limit");
        }
        self.spec.refuse_timed_runs("explore")?;
        let check = PreparedCheck::new(self.spec, Path::new(""), &cx.work)?;
        let browser = check.protocol.engines.browser(check.exploration(), &self.property)?;
        // stateright panics at a port that is taken, so it is tried first.
        let address = TcpListener::bind((Ipv4Addr::LOCALHOST, self.port))
            .and_then(|listener| listener.local_addr())
            .map_err(|error| io_error(error.kind()).about(format!("--port {}", self.port)))?;
        let url = format!("http://{address}");
        cx.show(|| format!("serving {url} until Ctrl-C"), || json!({ "url": url }))?;
        browser.serve(address);
        Ok(Status::AsExpected)
    }
}
