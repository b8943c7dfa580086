//! meshproof's engines. Neither knows any protocol by name.
//!
//! The [`explorer`] tries every run of a small network. The [`simulator`] plays one run of a large
//! one. A [`trace`] takes a run from the first to the second.

pub mod explorer;
#[doc(hidden)]
pub mod job;
pub mod simulator;
pub mod trace;
