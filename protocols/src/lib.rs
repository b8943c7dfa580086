//! The routing protocols that ship with meshproof, and the policies that make variants of them.

pub mod aodv;
pub mod dpbr;
pub mod dsr;
pub mod fdg;
pub mod olsr;
pub mod policy;
pub mod sa_dsr;
#[cfg(test)]
mod script;
pub mod selfish;
