//! What engines share, so that a handler and a property mean the same in each.
//!
//! Protocols and properties need nothing from here, and it may change in any release.

mod monitor;
mod setup;
mod turn;

pub use monitor::{Handled, Monitor};
pub use setup::Setup;
pub use turn::{Effects, TimerChange, Turn};

pub use crate::view::{History, Notes, Query, View};
