//! Write an ad hoc routing protocol once, then model-check it and simulate it.
//!
//! Implement [`Protocol`]. Assert its properties in a test with [`Check`], or give it the whole
//! command line with [`Registry`].
//!
//! ```
//! use meshproof::properties::loop_free;
//! use meshproof::protocols::aodv::Aodv;
//! use meshproof::{Check, Topology};
//!
//! Check::<Aodv>::on(Topology::all(3)).flow(0, 2).flow(1, 2).link_changes(1).assert_holds(loop_free);
//! ```

mod catalog;
mod check;
mod claims;
mod commands;
mod comparison;
mod expectation;
mod experiment;
mod files;
mod html;
mod input;
mod junit;
mod odds;
mod output;
mod pcap;
mod plot;
mod question;
mod registry;
mod report;
mod suite;
mod trace_file;
mod work;

pub use meshproof_checkers::explorer::{
    Bounds, Counterexample, Odds, ProbabilityBounds, PropertyReport, Report, Verdict,
};
pub use meshproof_checkers::simulator;
pub use meshproof_model::{
    Context, Data, Envelope, Error, Fate, Finding, Flood, Flow, Graph, Harness, Input, IpPacket,
    Kind, Link, Links, Mark, Message, Names, Network, NodeId, Pace, PacketOutcome, Percent, Preset,
    Probability, Property, Protocol, Reason, Resource, Resources, Result, Route, SequenceNumber,
    Setting, Settings, Start, Step, Time, Timing, Topology, Value, Wrapper, choices, game,
    settings,
};
pub use meshproof_properties as properties;
pub use meshproof_protocols as protocols;

pub use self::check::Check;
pub use self::registry::Registry;
