//! One run, written down so that it can be run again: its order, its faults and its draws.
//!
//! Times count from the first boot, so that they are those which handlers see.

use meshproof_model::{NodeId, Percent, Resource, Time};
use serde::{Deserialize, Serialize};

/// The format of the traces that this release writes.
pub const FORMAT: u32 = 2;

/// The size of the packet that a flow starts with in the explorer. Its id is its place among the flows' packets.
pub const PACKET_BYTES: u16 = 512;

/// A run, from the first boot to a violation.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Trace {
    /// The boots and any warm-up, which end at the run's time 0. Properties see only the boots.
    pub prelude: Vec<Event>,
    /// The run itself. Properties look at the state before it, and at the one after each event.
    pub events: Vec<Event>,
    /// No fault could happen after this.
    pub horizon: Time,
    /// The run may end once nothing is left to do up to this time.
    pub end: Time,
}

/// One step of a run.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Event {
    /// What happened.
    #[serde(flatten)]
    pub action: Action,
    /// How each chance strictly between 0 and 1 came out. Handlers ran in the order of their nodes,
    /// but a sender's first.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub draws: Vec<bool>,
}

/// What can happen in a step.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(tag = "do", rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Action {
    /// A node starts for the first time. Until then it hears nothing.
    Boot {
        /// The node.
        node: NodeId,
    },
    /// A source gets its packet.
    Start {
        /// The packet's place among those of all flows, in the order in which the flows are listed.
        flow: usize,
    },
    /// A timer runs out, at some moment of its window.
    Timer {
        /// Its node.
        node: NodeId,
        /// Its `Debug` text.
        timer: String,
    },
    /// The oldest message in an outbox is sent. A unicast over a missing or one-way link reaches
    /// nobody, and its sender is told. Otherwise each addressed or overhearing neighbour handles it.
    Send {
        /// The sender.
        node: NodeId,
        /// The neighbours that miss it, unnoticed.
        #[serde(default, skip_serializing_if = "Vec::is_empty")]
        lost: Vec<NodeId>,
    },
    /// Time moves on. It is a fault, a delay, if any message is waiting.
    Wait {
        /// The new time.
        until: Time,
    },
    /// A link goes down if it worked in any direction, and otherwise comes up in both.
    Link {
        /// One end.
        a: NodeId,
        /// The other.
        b: NodeId,
    },
    /// A node loses its state, outbox and timers, and boots again.
    Reboot {
        /// The node.
        node: NodeId,
    },
    /// A resource moves to another level, and its node is told.
    Resource {
        /// The node.
        node: NodeId,
        /// Which resource.
        resource: Resource,
        /// Its new level.
        level: Percent,
    },
    /// Time moves on while messages are being sent, which is no fault. New in format 2.
    Elapse {
        /// The new time.
        until: Time,
    },
    /// The oldest control message in an outbox goes ahead of the data before it. New in format 2.
    Overtake {
        /// The outbox's node.
        node: NodeId,
    },
    /// As [`Action::Send`], with further faults. New in format 2, as are all that follow.
    FaultySend {
        /// The sender.
        node: NodeId,
        /// The neighbours that miss it, unnoticed.
        #[serde(default, skip_serializing_if = "Vec::is_empty")]
        lost: Vec<NodeId>,
        /// The neighbours to which a copy sets out, for a later [`Action::Duplicate`].
        #[serde(default, skip_serializing_if = "Vec::is_empty")]
        copied: Vec<NodeId>,
        /// Whether the sender is told that its unicast failed, though the link is up.
        #[serde(default)]
        unacknowledged: bool,
    },
    /// A waiting message reaches one node ahead of older ones. That node misses its later send.
    Reorder {
        /// The sender.
        node: NodeId,
        /// The node that it reaches.
        to: NodeId,
        /// The message's place in the outbox, where the oldest has 0.
        place: usize,
        /// Whether a copy sets out too.
        #[serde(default)]
        copied: bool,
    },
    /// A copy of an earlier reception arrives.
    Duplicate {
        /// The receiver.
        node: NodeId,
        /// Its place among the copies on their way there, where the oldest has 0.
        place: usize,
        /// Whether a further copy sets out.
        #[serde(default)]
        copied: bool,
    },
    /// A node stops for good, and loses its links.
    Crash {
        /// The node.
        node: NodeId,
    },
    /// One direction of a link goes down if it was up, and up if it was down.
    HalfLink {
        /// The node that sends in that direction.
        from: NodeId,
        /// The node that hears it.
        to: NodeId,
    },
    /// A link's cost changes. No node is told.
    Cost {
        /// One end.
        a: NodeId,
        /// The other.
        b: NodeId,
        /// Its new cost.
        cost: u32,
    },
    /// A node gets a packet that belongs to no given flow. Its id is the next unused one.
    Packet {
        /// The node.
        source: NodeId,
        /// Whom the packet is for.
        destination: NodeId,
    },
}
