//! What meshproof's protocols, properties and engines share.
//!
//! A [`Protocol`] is a deterministic state machine that talks to the world through a [`Context`].
//! A [`Property`] says what must be true of a network of them. A [`Topology`] and a [`Scenario`]
//! say which network.

pub mod engine;
mod error;
pub mod game;
mod graph;
mod harness;
mod link_spec;
mod links;
mod message;
mod node;
mod probability;
mod property;
mod protocol;
mod quantity;
mod resources;
mod scenario;
mod sequence;
mod settings;
mod time;
mod topology;
mod view;
mod watch;
mod wire;
mod wrapper;

pub use error::{Error, ErrorKind, Result, unknown};
pub use graph::Graph;
pub use harness::Harness;
pub use link_spec::{LinkCost, OneWay};
pub use links::{Costs, Links};
pub use message::{Data, Envelope, Flood, Kind, Message, PacketOutcome, Reason};
pub use node::{Flow, Link, MAX_NODES, Names, NodeId};
pub use probability::Probability;
pub use property::{Finding, Property};
pub use protocol::{Context, Input, Mark, Preset, Protocol, Route, Start, Timing};
#[doc(hidden)]
pub use quantity::Quantity;
pub use resources::{Percent, Resource, Resources};
pub use scenario::{Assignment, FlowSpec, Scenario};
pub use sequence::SequenceNumber;
pub use settings::{Setting, Settings, Value};
pub use time::Time;
pub use topology::{MAX_ALL, Topology};
pub use watch::{Network, Step};
pub use wire::IpPacket;
pub use wrapper::Wrapper;

// The earlier names of two types.
pub use {PacketOutcome as Fate, Timing as Pace};
