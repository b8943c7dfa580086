//! Files to values: topologies, movement, traffic, TOML and stored JSON.
//!
//! Every reader gets its text from [`Inputs::read`], so all take the same encodings and limits.

#[macro_use]
mod bail;
mod bonnmotion;
mod files;
pub mod format;
pub mod graphs;
pub mod ns2;
mod text;
pub mod toml;

use std::path::Path;

use meshproof_checkers::simulator::Movement;
use meshproof_model::Result;

pub use self::bonnmotion::Dimensions;
pub use self::files::{Digests, Inputs, digest, io_error};

/// Reads a movement file of ns-2's or of BonnMotion's. Only the latter needs `dimensions`.
pub fn movement(path: &Path, dimensions: Option<Dimensions>, inputs: &Inputs) -> Result<Movement> {
    inputs.read(path, |text| {
        if bonnmotion::is_native(text) {
            bonnmotion::parse(text, dimensions)
        } else {
            ns2::movement::parse(text)
        }
    })
}
