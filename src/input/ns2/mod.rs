//! Reads ns-2's movement and traffic files, without running Tcl.
//!
//! They are scripts, but those that tools write use only a few commands. Any other command is
//! refused with its line, since skipping it could change the scenario.

pub(super) mod movement;
mod script;
#[cfg(test)]
mod tests;
mod traffic;

use std::path::Path;

use meshproof_checkers::simulator::Stream;
use meshproof_model::{Names, Result};

use super::files::Inputs;

/// Reads a file of constant-rate traffic, such as `cbrgen` writes, for the nodes of `names`.
/// `$node_(3)` is the node called `3`.
pub fn traffic(path: &Path, names: &Names, inputs: &Inputs) -> Result<Vec<Stream>> {
    inputs.read(path, |text| traffic::parse(text, names))
}
