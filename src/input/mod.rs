//! Files to values: topologies, movement, traffic, TOML and stored JSON.
//!
//! Every reader gets its text from [`Inputs::read`], so all take the same encodings and limits.

#[macro_use]
mod bail;
mod file_format;
mod files;
pub mod format;
pub mod graphs;
pub mod movement;
pub mod ns2;
pub mod summary;
mod table;
mod text;
pub mod toml;

pub use self::file_format::{Format, ambiguous};
pub use self::files::{Digests, Inputs, digest, io_error};
pub use self::movement::Dimensions;
pub use self::text::counted;
