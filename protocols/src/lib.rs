//! The routing protocols that ship with meshproof, and the policies that make variants of them.

pub mod adapter;
pub mod aodv;
mod buffer;
pub mod dpbr;
pub mod dsr;
pub mod fdg;
pub mod gossip;
pub mod olsr;
pub mod policy;
mod rate_limit;
pub mod sa_dsr;
pub mod sarsa;
#[cfg(test)]
mod script;
mod seen;
pub mod selfish;
pub mod siaodv;
mod source_routing;
mod unordered;
