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
pub mod siaodv;

use meshproof_model::{Property, Protocol};

pub use self::arrival::{delivered, route_found};
pub use self::flooding::forward_once;
pub use self::routes::{loop_free, shortest_route};

/// The properties that every protocol is asked for.
pub fn common<P: Protocol>() -> Vec<Property<P>> {
    vec![loop_free(), route_found(), delivered(), shortest_route()]
}
