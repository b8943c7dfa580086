//! What `--topology` takes.

use meshproof_model::{Result, Topology};

/// Reads a shape or a list of links.
pub fn topology(text: &str, _folder: &std::path::Path) -> Result<Topology> {
    text.parse()
}
