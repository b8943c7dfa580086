//! What `list` says of a protocol.

use meshproof_model::{Result, Setting};
use serde_json::{Value, json};

use super::text::wrapped;
use crate::run::registry::Entry;

pub fn json(
    Entry { name, summary, properties, on_request, settings, .. }: &Entry,
) -> Result<Value> {
    let property = |(name, summary)| json!({ "name": name, "summary": summary });
    let setting = |it: Setting| json!({ "key": it.key, "default": it.value, "summary": it.doc });
    let properties: Value = properties.iter().copied().map(property).collect();
    let on_request: Value = on_request.iter().copied().map(property).collect();
    let settings: Value = settings()?.into_iter().map(setting).collect();
    Ok(json!({
        "name": name,
        "summary": summary,
        "properties": properties,
        "properties_on_request": on_request,
        "settings": settings,
    }))
}

pub fn in_brief(Entry { name, summary, properties, settings, .. }: &Entry) -> Result<String> {
    let properties: Vec<_> = properties.iter().map(|&(name, _)| name).collect();
    let settings: Vec<_> = settings()?.iter().map(assignment).collect();
    let (properties, settings) =
        (wrapped(&properties, " ", "    "), wrapped(&settings, " ", "    "));
    Ok(format!("{name}: {summary}\n  properties\n{properties}\n  settings\n{settings}\n"))
}

pub fn in_full(
    Entry { name, summary, properties, on_request, settings, .. }: &Entry,
) -> Result<String> {
    let properties: String = properties.iter().map(|it| item(it.0, it.1)).collect();
    let on_request: String = on_request.iter().map(|it| item(it.0, it.1)).collect();
    let settings = explained(&settings()?);
    Ok(format!(
        "{name}: {summary}\n\nProperties:{properties}\n\n\
         Properties that are checked only if --property names them:{on_request}\n\nSettings:{settings}"
    ))
}

/// Each setting with its default, and under it what it does.
pub fn explained(settings: &[Setting]) -> String {
    settings.iter().map(|it| item(&assignment(it), it.doc)).collect()
}

fn assignment(setting: &Setting) -> String {
    format!("{}={}", setting.key, setting.value)
}

fn item(term: &str, meaning: &str) -> String {
    format!(
        "\n  {term}\n{}",
        wrapped(&meaning.split_whitespace().collect::<Vec<_>>(), " ", "      ")
    )
}
