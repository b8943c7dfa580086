//! Claims as data: what a paper says, the tests that bear on it, and the rule for its verdict.

mod calculation;
pub mod claim;
mod connections;
mod evidence;
pub mod finding;
pub mod paper;
pub mod rule;
