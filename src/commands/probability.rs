//! `probability`: how likely a property is, over all orders and faults.

use std::path::{Path, PathBuf};

use clap::Args;
use meshproof_checkers::explorer::ProbabilityBounds;
use meshproof_model::Result;
use serde_json::json;

use crate::files::save;
use crate::odds::{as_json, range};
use crate::output::{Output, Status, grouped, wrapped};
use crate::question::Question;
use crate::registry::Registry;
use crate::report::in_brief;
use crate::work::Work;

#[derive(Args)]
pub struct Arguments {
    /// The property
    #[arg(long, value_name = "NAME")]
    property: String,
    /// Also write the Markov decision process, in Storm's DRN format
    #[arg(long, value_name = "FILE")]
    export: Option<PathBuf>,
    #[command(flatten)]
    question: Question,
}

impl Arguments {
    pub fn run(self, registry: &Registry, output: Output, work: &mut Work) -> Result<Status> {
        let protocol = registry.find(&self.question.protocol)?;
        let exploration = self.question.exploration(Path::new(""))?;
        let export =
            |path| protocol.engines.export(&exploration, &self.property).map(|model| (path, model));
        let exported = self.export.as_deref().map(export).transpose()?;
        let job = protocol.engines.probability(&exploration, &self.property)?;
        let Some(mut odds) = work.run(job)? else { return Ok(Status::AsExpected) };
        match exported {
            Some((path, Ok(model))) => save(path, model.as_bytes())?,
            Some((_, Err(limit))) => {
                odds.unfinished = Some(format!("nothing was exported: {limit}"))
            }
            None => {}
        }
        let mut document = as_json(&self.property, &odds);
        (document["protocol"], document["bounds"]) = (json!(protocol.name), json!(odds.bounds));
        output.json(&document)?;
        output.text(&self.text(protocol.name, &odds))?;
        Ok(if odds.unfinished.is_some() { Status::Inconclusive } else { Status::AsExpected })
    }

    fn text(&self, protocol: &str, odds: &ProbabilityBounds) -> String {
        let mut rows = vec![
            (format!("probability of {}", self.property), range(odds.probability)),
            ("expected control transmissions".into(), range(odds.control_transmissions)),
            ("  of which requests".into(), range(odds.request_transmissions)),
            ("states".into(), grouped(odds.states)),
        ];
        if odds.topologies > 1 {
            rows.push((format!("worst of {} topologies", odds.topologies), in_brief(&odds.worst)));
        }
        let caveat = match odds {
            ProbabilityBounds { unfinished: Some(why), .. } => format!("\n\ninconclusive: {why}"),
            ProbabilityBounds { vacuous: true, .. } => {
                "\n\nvacuous: no run put the property to the test".into()
            }
            ProbabilityBounds { exact: false, .. } => {
                "\n\nSome steps form a cycle, so these bounds are sound but may be loose.".into()
            }
            _ if self.question.link_changes > 0 => {
                "\n\nA run in which a link change excuses the property counts as keeping it.".into()
            }
            _ => String::new(),
        };
        let rows: String =
            rows.iter().map(|(label, value)| format!("\n{label:<36}  {value}")).collect();
        format!(
            "{protocol}, within these bounds:\n{}\n{rows}{caveat}",
            wrapped(&odds.bounds, "; ", "  ")
        )
    }
}
