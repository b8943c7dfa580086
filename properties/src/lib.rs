//! What must be true of a network, for meshproof's engines to watch.
//!
//! The properties here fit any protocol. Each module holds those of one protocol or policy.

pub mod aodv;
mod arrival;
pub mod dpbr;
pub mod dsr;
pub mod fdg;
mod flooding;
pub mod olsr;
mod routes;
pub mod sa_dsr;
mod settling;
pub mod siaodv;

use meshproof_model::{Property, Protocol};

pub use self::arrival::{delivered, delivered_once, route_found};
pub use self::flooding::{flood_reaches_all, forward_once};
pub use self::routes::{loop_free, shortest_route};
pub use self::settling::{no_dead_ends, settles, settles_within};

/// The properties that every protocol is asked for.
pub fn common<P: Protocol>() -> Vec<Property<P>> {
    vec![loop_free(), route_found(), delivered(), shortest_route()]
}

/// The properties that fit any protocol, but that not every protocol promises. A command checks
/// one only if `--property` names it.
pub fn on_request<P: Protocol>() -> Vec<Property<P>> {
    vec![settles(), flood_reaches_all(), delivered_once(), no_dead_ends()]
}
