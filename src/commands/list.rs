//! `list`: the protocols, with their properties and settings.

use clap::Args;
use meshproof_model::Result;
use serde_json::{Value, json};

use crate::output::{Output, Status, wrapped};
use crate::question::program;
use crate::registry::{Entry, Registry};

#[derive(Args)]
pub struct Arguments {
    /// Explain this protocol's properties and settings
    protocol: Option<String>,
}

impl Arguments {
    pub fn run(self, registry: &Registry, output: Output) -> Result<Status> {
        let entries = match &self.protocol {
            Some(name) => vec![registry.find(name)?],
            None => registry.entries.iter().collect(),
        };
        output.json(&json!({ "protocols": entries.iter().copied().map(as_json).collect::<Result<Vec<_>>>()? }))?;
        if self.protocol.is_some() {
            output.text(&in_full(entries[0])?)?;
        } else {
            entries.iter().try_for_each(|entry| output.text(&in_brief(entry)?))?;
            output.text(&format!(
                "`{} list PROTOCOL` explains each property and setting.",
                program()
            ))?;
        }
        Ok(Status::AsExpected)
    }
}

fn as_json(entry: &Entry) -> Result<Value> {
    let properties = entry
        .engines
        .properties()
        .into_iter()
        .map(|(name, summary)| json!({ "name": name, "summary": summary }));
    let settings = entry.engines.settings()?.into_iter();
    let settings = settings.map(
        |setting| json!({ "key": setting.key, "default": setting.value, "summary": setting.doc }),
    );
    Ok(json!({
        "name": entry.name,
        "summary": entry.summary,
        "properties": properties.collect::<Value>(),
        "settings": settings.collect::<Value>(),
    }))
}

fn in_brief(entry: &Entry) -> Result<String> {
    let properties: Vec<String> =
        entry.engines.properties().iter().map(|&(name, _)| name.into()).collect();
    let settings: Vec<String> = entry
        .engines
        .settings()?
        .iter()
        .map(|setting| format!("{}={}", setting.key, setting.value))
        .collect();
    let (properties, settings) =
        (wrapped(&properties, " ", "    "), wrapped(&settings, " ", "    "));
    Ok(format!(
        "{}: {}\n  properties\n{properties}\n  settings\n{settings}\n",
        entry.name, entry.summary
    ))
}

fn in_full(entry: &Entry) -> Result<String> {
    let item = |term: &str, meaning: &str| {
        let words: Vec<String> = meaning.split_whitespace().map(str::to_owned).collect();
        format!("\n  {term}\n{}", wrapped(&words, " ", "      "))
    };
    let properties: String =
        entry.engines.properties().iter().map(|(name, summary)| item(name, summary)).collect();
    let settings = entry.engines.settings()?;
    let settings: String = settings
        .iter()
        .map(|setting| item(&format!("{}={}", setting.key, setting.value), setting.doc))
        .collect();
    Ok(format!(
        "{}: {}\n\nProperties:{properties}\n\nSettings:{settings}",
        entry.name, entry.summary
    ))
}
