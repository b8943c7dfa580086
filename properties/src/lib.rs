//! What must be true of a network, for meshproof's engines to watch.

pub mod aodv;
mod common;
pub mod dpbr;
pub mod dsr;
pub mod fdg;
pub mod olsr;
pub mod sa_dsr;
