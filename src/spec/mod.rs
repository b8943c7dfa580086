//! What a user asks for, as typed values.
//!
//! Each kind of request is one struct, which the command line, TOML files and the builders all fill.

#[macro_use]
mod declare;
pub mod check;
pub mod hunt;

#[cfg(feature = "cli")]
pub mod expectation;
#[cfg(feature = "cli")]
pub mod experiment;
#[cfg(feature = "cli")]
mod flags;
#[cfg(feature = "cli")]
pub mod metric;
#[cfg(feature = "cli")]
pub mod options;
#[cfg(feature = "cli")]
pub mod simulate;
#[cfg(feature = "cli")]
pub mod suite;
#[cfg(feature = "cli")]
pub mod values;
