//! A deterministic packet simulator: 802.11, movement, traffic and batteries.
//!
//! Describe a run with a [`Simulation`], and [`simulate`] gives its [`Outcome`]. The same
//! description gives the same outcome on any machine. [`replay`] runs a trace instead.
//!
//! Only `handlers`, `nodes`, `timers` and `replay` are generic over the protocol. The rest knows a
//! message by its index, and is compiled once.

mod accounting;
mod energy;
mod event_queue;
mod fault;
mod handlers;
mod marks;
mod nodes;
mod outcome;
mod participation;
mod radio;
mod radio_settings;
mod random;
mod replay;
mod run;
mod share;
mod simulation;
mod space;
mod tap;
#[cfg(test)]
mod tests;
mod timers;
mod traffic;
mod world;

pub use energy::{Capacity, Energy};
pub use fault::Fault;
pub use handlers::simulate;
#[doc(hidden)]
pub use handlers::simulate_into;
pub use outcome::{Detection, FlowOutcome, NodeOutcome, Outcome, PropertyOutcome};
pub use participation::{Participation, ParticipationChange};
pub use radio_settings::{Access, Propagation, RadioSettings};
pub use replay::replay;
#[doc(hidden)]
pub use replay::replay_into;
pub use share::Share;
pub use simulation::Simulation;
pub use space::{Field, Movement, Placement, Point};
#[doc(hidden)]
pub use tap::{Sent, Tap};
pub use traffic::{RandomFlows, Stream};
