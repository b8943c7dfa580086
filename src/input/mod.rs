//! Readers for the files that users bring. Every one gets its text from [`text::read`].

mod bonnmotion;
pub mod graphs;
pub mod ns2;
pub mod stored;
pub mod text;

use std::path::Path;

use meshproof_checkers::simulator::Movement;
use meshproof_model::Result;

pub use self::bonnmotion::Dimensions;

/// Reads a movement file of ns-2's or of BonnMotion's. Only the latter needs `dimensions`.
pub fn movement(path: &Path, dimensions: Option<Dimensions>) -> Result<Movement> {
    text::read(path, |text| {
        if bonnmotion::is_native(text) {
            bonnmotion::parse(text, dimensions)
        } else {
            ns2::movement::parse(text)
        }
    })
}
