//! What engines share, so that a handler and a property mean the same in each.
//!
//! Protocols and properties need nothing from here, and it may change in any release.

mod monitor;
mod setup;
mod turn;

pub use monitor::{Handled, History, Monitor, Notes, Query, View};
pub use setup::Setup;
pub use turn::{Effects, TimerChange, Turn};
