#![doc = include_str!("../docs/library.md")]

#[cfg(feature = "cli")]
#[macro_use]
mod input;
#[cfg(feature = "cli")]
mod cli;
#[cfg(feature = "cli")]
mod papers;
#[cfg(feature = "cli")]
mod render;
mod run;
mod spec;

pub use meshproof_checkers::explorer::{
    Bounds, Counterexample, Coverage, Failure, HuntSummary, Odds, ProbabilityBounds,
    PropertyReport, Report, Verdict,
};
pub use meshproof_checkers::trace::Trace;
pub use meshproof_checkers::{simulator, trace};
pub use meshproof_model::{
    Assignment, Context, Costs, Data, Envelope, Error, ErrorKind, Fate, Finding, Flood, Flow,
    FlowSpec, Graph, Harness, Input, IpPacket, Kind, Link, LinkCost, Links, MAX_ALL, MAX_NODES,
    Mark, Message, Names, Network, NodeId, OneWay, Pace, PacketOutcome, Percent, Preset,
    Probability, Property, Protocol, Reason, Resource, Resources, Result, Route, Scenario,
    SequenceNumber, Setting, Settings, Start, Step, Time, Timing, Topology, Value, Wrapper,
    choices, game, settings,
};
pub use meshproof_properties as properties;
pub use meshproof_protocols as protocols;
#[doc(inline)]
pub use meshproof_protocols::adapter;

pub use self::run::builder::Check;
pub use self::run::hunt_builder::Hunt;
#[cfg(feature = "cli")]
pub use self::run::registry::Registry;
