//! The format version that every stored file carries, and the reader of stored JSON.

use meshproof_model::{Error, ErrorKind, Result};
use serde::Deserialize;
use serde::de::DeserializeOwned;

/// The version of TOML files and of JSON results. Traces and shards have their own.
pub const FORMAT: u32 = 1;

/// Refuses a version that is not from 1 to `latest`.
pub fn check_format(format: u32, latest: u32) -> Result<()> {
    if (1..=latest).contains(&format) {
        return Ok(());
    }
    let known = if latest == 1 { "format 1".into() } else { format!("formats 1 to {latest}") };
    let cause = format!("it has format {format}, and this release reads only {known}");
    Err(Error::of_kind(ErrorKind::UnsupportedFormat, cause))
}

/// Reads JSON that an earlier run wrote. `what` names it in messages, such as `a trace`.
pub fn parse_json<T: DeserializeOwned>(text: &str, what: &str, latest: u32) -> Result<T> {
    #[derive(Deserialize)]
    struct Version {
        format: u32,
    }
    let refusal = |error: serde_json::Error| {
        let cause = error.to_string();
        let cause = cause.rsplit_once(" at line ").map_or(&*cause, |(cause, _)| cause);
        Error::new(cause).about(format!("not {what}")).at_line(error.line().max(1))
    };
    check_format(serde_json::from_str::<Version>(text).map_err(refusal)?.format, latest)?;
    serde_json::from_str(text).map_err(refusal)
}
