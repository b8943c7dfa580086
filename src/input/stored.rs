//! Reads the JSON that an earlier run wrote.

use std::path::Path;

use meshproof_model::{Error, Result};
use serde::Deserialize;
use serde::de::DeserializeOwned;

use super::text;
use crate::output::check_format;

/// Checks its format version first. `what` it should be is for messages, such as `a trace`.
pub fn read<T: DeserializeOwned>(path: &Path, what: &str) -> Result<T> {
    #[derive(Deserialize)]
    struct Version {
        format: u32,
    }
    let refusal = |error: serde_json::Error| {
        let cause = error.to_string();
        let cause = cause.rsplit_once(" at line ").map_or(&*cause, |(cause, _)| cause);
        Error::new(cause).about(format!("not {what}")).at_line(error.line().max(1))
    };
    text::read(path, |text| {
        check_format(serde_json::from_str::<Version>(text).map_err(refusal)?.format)?;
        serde_json::from_str(text).map_err(refusal)
    })
}
