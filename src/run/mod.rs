//! Specs to results. Nothing here prints, or writes a file that the user named.

pub mod builder;
pub mod hunt_builder;
mod methods;
pub mod wording;

#[cfg(feature = "cli")]
pub mod catalog;
#[cfg(feature = "cli")]
pub mod check;
#[cfg(feature = "cli")]
pub mod format_1;
#[cfg(feature = "cli")]
mod hunt;
#[cfg(feature = "cli")]
mod journal;
#[cfg(feature = "cli")]
mod origin;
#[cfg(feature = "cli")]
pub mod registry;
#[cfg(feature = "cli")]
pub mod shard;
#[cfg(feature = "cli")]
pub mod show;
#[cfg(feature = "cli")]
pub mod statistics;
#[cfg(feature = "cli")]
pub mod sweep;
#[cfg(feature = "cli")]
pub mod trace_file;
#[cfg(feature = "cli")]
pub mod verify;
#[cfg(feature = "cli")]
pub mod work;
