//! How each node's degree of participation changes during a run.

use std::str::FromStr;

use meshproof_model::{Error, Percent, Result, Time, Value, choices};

choices! {
    /// What moves every node's degree of participation, once a second from time 0.
    pub enum Participation {
        /// Nothing: it stays as the setting `participation` gave it.
        Fixed = "fixed",
        /// It is drawn afresh, evenly from 1 to 100.
        Random = "random",
        /// It is the battery's level, rounded down to a whole percentage.
        Battery = "battery",
    }
}

/// One node's degree of participation from some time on, written `NODE=LEVEL@SECONDS`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct ParticipationChange {
    pub(super) node: String,
    pub(super) level: Percent,
    pub(super) at: Time,
}

impl ParticipationChange {
    /// At the time `at`, the participation of `node` becomes `level`.
    pub fn new(node: impl ToString, level: Percent, at: Time) -> Self {
        Self { node: node.to_string(), level, at }
    }
}

impl FromStr for ParticipationChange {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let parts = text.rsplit_once('@').and_then(|(rest, at)| Some((rest.rsplit_once('=')?, at)));
        let ((node, level), at) = parts.ok_or_else(|| {
            Error::new(format!("`{text}` is not NODE=LEVEL@SECONDS, such as 3=20@60"))
        })?;
        let level = Percent::parse(level).map_err(|error| error.about("participation"))?;
        Ok(Self::new(node.trim(), level, at.parse()?))
    }
}
