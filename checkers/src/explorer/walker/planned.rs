//! One fault of a random run: when it falls, what it hits, and which step it becomes.

use meshproof_model::{NodeId, Time};

use crate::explorer::exploration::Faults;
use crate::explorer::rules::Action;
use crate::explorer::run::Run;

/// A fault, and its place in a run.
#[derive(Clone, Copy)]
pub(in crate::explorer) struct PlannedFault {
    /// From the run's time 0.
    pub at: Time,
    /// How many steps of that instant come first, if there are so many.
    pub steps_before: usize,
    pub(super) fault: Fault,
}

#[derive(Clone, Copy)]
pub(super) enum Fault {
    Link(NodeId, NodeId),
    Reboot(NodeId),
    /// A node, and the place of the change among those that are possible.
    Resource(NodeId, usize),
    /// From then on, the next message of `from` that would reach `to` is lost there.
    Loss {
        from: NodeId,
        to: NodeId,
    },
    /// From then on, the next messages to wait are held for this long, as far as the rules allow.
    Delay(Time),
    /// As `Loss`, but the message arrives, and arrives again `after` so long.
    Duplicate {
        from: NodeId,
        to: NodeId,
        after: Time,
    },
    /// From then on, the next unicast that arrives is not acknowledged.
    FalseFailure,
    /// From then on, the next reordering that is possible. The number picks one of several.
    Reordering(usize),
    Crash(NodeId),
    Half(NodeId, NodeId),
    Cost(NodeId, NodeId, u32),
    Packet(NodeId, NodeId),
}

/// How far a run has come.
#[derive(Clone, Copy, Default)]
pub(in crate::explorer) struct Progress {
    /// The steps other than waits.
    pub steps: u64,
    /// The flow starts, and the sends other than beacons.
    pub traffic: u64,
}

impl PlannedFault {
    /// This fault in a smaller network, unless that lacks one of its nodes.
    pub fn renamed(&self, rename: &dyn Fn(NodeId) -> Option<NodeId>) -> Option<Self> {
        let both = |a, b| rename(a).zip(rename(b)).filter(|(a, b)| a != b);
        let link = |a, b| both(a, b).map(|(a, b)| (a.min(b), a.max(b)));
        let fault = match self.fault {
            Fault::Link(a, b) => link(a, b).map(|(a, b)| Fault::Link(a, b))?,
            Fault::Cost(a, b, cost) => link(a, b).map(|(a, b)| Fault::Cost(a, b, cost))?,
            Fault::Half(from, to) => both(from, to).map(|(from, to)| Fault::Half(from, to))?,
            Fault::Packet(from, to) => both(from, to).map(|(from, to)| Fault::Packet(from, to))?,
            Fault::Loss { from, to } => {
                both(from, to).map(|(from, to)| Fault::Loss { from, to })?
            }
            Fault::Duplicate { from, to, after } => {
                both(from, to).map(|(from, to)| Fault::Duplicate { from, to, after })?
            }
            Fault::Reboot(node) => Fault::Reboot(rename(node)?),
            Fault::Crash(node) => Fault::Crash(rename(node)?),
            Fault::Resource(node, place) => Fault::Resource(rename(node)?, place),
            Fault::Delay(_) | Fault::FalseFailure | Fault::Reordering(_) => self.fault,
        };
        Some(Self { fault, ..*self })
    }
}

/// The least budgets that allow these faults.
pub(super) fn budgets(planned: &[PlannedFault]) -> Faults {
    let mut budgets = Faults::default();
    for PlannedFault { fault, .. } in planned {
        *match fault {
            Fault::Link(..) => &mut budgets.link_changes,
            Fault::Reboot(_) => &mut budgets.reboots,
            Fault::Resource(..) => &mut budgets.resource_changes,
            Fault::Loss { .. } => &mut budgets.losses,
            Fault::Delay(_) => &mut budgets.delays,
            Fault::Duplicate { .. } => &mut budgets.duplicates,
            Fault::FalseFailure => &mut budgets.false_failures,
            Fault::Reordering(_) => &mut budgets.reorderings,
            Fault::Crash(_) => &mut budgets.crashes,
            Fault::Half(..) => &mut budgets.half_changes,
            Fault::Cost(..) => &mut budgets.cost_changes,
            Fault::Packet(..) => &mut budgets.packets,
        } += 1;
    }
    budgets
}

impl Fault {
    /// Its step, if it takes one of its own and that is possible now.
    pub fn action(self, run: &Run) -> Option<Action> {
        let (links, runs) = (&run.world.history.links, |node| run.world.is_running(node));
        match self {
            Self::Link(a, b) if runs(a) && runs(b) => Some(Action::Link(a, b)),
            Self::Half(from, to) if runs(from) && runs(to) => Some(Action::Half(from, to)),
            Self::Cost(a, b, cost) if links.joins(a, b) && links.cost(a, b) != cost => {
                Some(Action::Cost(a, b, cost))
            }
            Self::Reboot(node) if runs(node) => Some(Action::Reboot(node)),
            Self::Crash(node) if runs(node) => Some(Action::Crash(node)),
            Self::Packet(source, to) if runs(source) => Some(Action::Packet(source, to)),
            Self::Resource(node, place) if runs(node) => {
                run.system.rules.resource_changes(node, &run.summaries[node.index()]).nth(place)
            }
            _ => None,
        }
    }

    pub fn waits_for_a_message(self) -> bool {
        matches!(
            self,
            Self::Loss { .. }
                | Self::Delay(_)
                | Self::Duplicate { .. }
                | Self::FalseFailure
                | Self::Reordering(_)
        )
    }
}
