//! The steps that a run can take, and each node's part in them.

use meshproof_model::{NodeId, Percent, Resource, Start, Time};

use super::exploration::Faults;
use super::traffic::PacketId;

/// One step of a run. Its handlers' chances may give it several outcomes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[repr(u8)]
pub(super) enum Action {
    Boot(NodeId),
    Start(PacketId),
    /// One of a node's due timers, by its place among them.
    Timer(NodeId, u16),
    Send {
        from: NodeId,
        faults: SendFaults,
    },
    /// Time moves on, and no budget is spent.
    Wait(Time),
    /// A node's oldest control message goes ahead of its data. Only timed runs do this.
    Overtake(NodeId),
    /// A jitter: the timer at this place runs out before the end of its window.
    EarlyTimer(NodeId, u16),
    /// A jitter: time moves on a little while messages are being sent.
    LateSend(Time),
    Delay(Time),
    Link(NodeId, NodeId),
    Reboot(NodeId),
    Resource(NodeId, Resource, Percent),
    /// `to` hears the message at `place` in the outbox of `from`, ahead of so many `overtaken` ones.
    Reorder {
        from: NodeId,
        to: NodeId,
        place: u16,
        overtaken: u8,
        is_copied: bool,
    },
    /// The copy at `place` among those on their way to `node` arrives.
    Repeat {
        node: NodeId,
        place: u16,
        is_copied: bool,
    },
    Crash(NodeId),
    /// The direction from the first node to the second goes down or comes up.
    Half(NodeId, NodeId),
    Cost(NodeId, NodeId, u32),
    /// The first node gets a packet for the second.
    Packet(NodeId, NodeId),
}

/// What goes wrong with one send. Each mask has a bit for each node that hears the sender.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct SendFaults {
    /// Those that miss the message.
    pub lost: u64,
    /// Those that will hear it again.
    pub copied: u64,
    /// Whether the sender is told that it failed, though its link is up.
    pub is_unacknowledged: bool,
}

impl SendFaults {
    pub const NONE: Self = Self { lost: 0, copied: 0, is_unacknowledged: false };
}

/// One node's part in an action.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Event {
    Boot(Start),
    Start(PacketId),
    Timer(u16),
    Overtake,
    /// Its oldest message has gone.
    Sent,
    /// It is told that its oldest message has failed.
    Failed,
    /// It receives or overhears the oldest message of the action's sender.
    Hear {
        is_copied: bool,
    },
    Resource(Resource, Percent),
    /// The message at this place in its outbox has reached this node early.
    SentEarly(u16, NodeId),
    /// As `Hear`, for the message at `place` in the sender's outbox.
    HearEarly {
        place: u16,
        is_copied: bool,
    },
    Repeat {
        place: u16,
        is_copied: bool,
    },
    Crash,
    Packet {
        id: PacketId,
        destination: NodeId,
    },
}

impl Action {
    /// Whether it leaves the [`World`] as it is.
    pub fn keeps_world(self) -> bool {
        matches!(
            self,
            Self::Timer(..) | Self::Overtake(_) | Self::Send { faults: SendFaults::NONE, .. }
        )
    }

    /// Takes what it costs from the budgets, and returns whether it disturbs the network. A
    /// duplicate is paid for when the copy is made, and disturbs when the copy arrives.
    pub fn spend(self, left: &mut Faults) -> bool {
        match self {
            Self::Send { faults: SendFaults { lost, copied, is_unacknowledged }, .. } => {
                left.losses -= lost.count_ones() as u8;
                left.duplicates -= copied.count_ones() as u8;
                left.false_failures -= u8::from(is_unacknowledged);
                return lost != 0 || is_unacknowledged;
            }
            Self::Packet(..) => {
                left.packets -= 1;
                return false;
            }
            Self::Reorder { overtaken, is_copied, .. } => {
                left.reorderings -= overtaken;
                left.duplicates -= u8::from(is_copied);
            }
            Self::Repeat { is_copied, .. } => left.duplicates -= u8::from(is_copied),
            Self::Delay(_) => left.delays -= 1,
            Self::Link(..) => left.link_changes -= 1,
            Self::Half(..) => left.half_changes -= 1,
            Self::Cost(..) => left.cost_changes -= 1,
            Self::Reboot(_) => left.reboots -= 1,
            Self::Crash(_) => left.crashes -= 1,
            Self::Resource(..) => left.resource_changes -= 1,
            Self::Boot(_) => {}
            Self::Start(_) | Self::Timer(..) | Self::Wait(_) | Self::Overtake(_) => return false,
            Self::EarlyTimer(..) | Self::LateSend(_) => return false,
        }
        true
    }

    /// The node whose oldest message it sends.
    pub fn sender(self) -> Option<NodeId> {
        if let Self::Send { from, .. } = self { Some(from) } else { None }
    }
}
