//! `explore`: one network's states, in stateright's browser.

use std::net::{Ipv4Addr, TcpListener};
use std::path::Path;

use clap::Args;
use meshproof_model::{Error, Result};
use serde_json::json;

use crate::output::{Output, Status};
use crate::question::Question;
use crate::registry::Registry;

#[derive(Args)]
pub struct Arguments {
    /// The property to watch
    #[arg(long, value_name = "NAME", default_value = "loop-free")]
    property: String,
    /// The port to serve on, at 127.0.0.1; 0 takes any free one
    #[arg(long, value_name = "N", default_value_t = 3000)]
    port: u16,
    #[command(flatten)]
    question: Question,
}

impl Arguments {
    pub fn run(self, registry: &Registry, output: Output) -> Result<Status> {
        let Question { sample, max_states, max_memory, max_seconds, .. } = self.question;
        if sample.is_some() || max_states.or(max_memory).is_some() || max_seconds.is_some() {
            return Err(Error::new("`explore` takes no sample and no limit"));
        }
        let protocol = registry.find(&self.question.protocol)?;
        let exploration = self.question.exploration(Path::new(""))?;
        let browser = protocol.engines.browser(&exploration, &self.property)?;
        // stateright panics at a port that is taken, so it is tried first.
        let address = TcpListener::bind((Ipv4Addr::LOCALHOST, self.port))
            .and_then(|listener| listener.local_addr())
            .map_err(|error| Error::new(error.kind()).about(format!("--port {}", self.port)))?;
        output.json(&json!({ "url": format!("http://{address}") }))?;
        output.text(&format!("serving http://{address} until Ctrl-C"))?;
        browser.serve(address);
        Ok(Status::AsExpected)
    }
}
