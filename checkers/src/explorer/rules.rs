//! Which steps a state allows, whom each one touches, and what it does to the world.
//! Nothing here depends on the protocol.

use meshproof_model::engine::History;
use meshproof_model::{Flow, Links, NodeId, Percent, Resource, Resources, Start, Time};

use super::Faults;

/// A loss is a bit in a mask over the sender's neighbours.
pub(super) const MAX_LOSSY_NEIGHBOURS: usize = u64::BITS as usize;

/// All of a state that is not in its nodes.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) struct World {
    pub history: History,
    /// One bit for each flow that has not started.
    pub unstarted: u64,
    pub faults: Faults,
}

impl World {
    /// This world, under a renaming that moves no end of a flow.
    pub fn renamed(&self, renaming: &[NodeId]) -> Self {
        let mut world = self.clone();
        let links =
            self.history.links.pairs().map(|(a, b)| (renaming[a.index()], renaming[b.index()]));
        world.history.links = Links::new(renaming.len(), links);
        world.history.rebooted = renamed(&self.history.rebooted, renaming);
        world
    }
}

/// A sorted set of nodes, renamed.
pub(super) fn renamed(nodes: &[NodeId], renaming: &[NodeId]) -> Vec<NodeId> {
    let mut nodes: Vec<_> = nodes.iter().map(|node| renaming[node.index()]).collect();
    nodes.sort_unstable();
    nodes
}

/// What the rules need to know of a node.
#[derive(Clone, Copy, Debug)]
pub(super) struct Summary {
    /// When its next timers run out, and how many do then.
    pub deadline: Time,
    pub due: u16,
    /// Whom the oldest message in its outbox is for.
    pub next_send: Option<Audience>,
    pub resources: Resources,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Audience {
    All,
    One(NodeId),
}

/// One step, before chance has its say.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Move {
    Boot(NodeId),
    Start(u8),
    /// One of a node's due timers, by its place among them.
    Timer(NodeId, u16),
    /// `lost` has a bit for each neighbour of the sender that misses the message.
    Send {
        from: NodeId,
        lost: u64,
    },
    Wait(Time),
    Delay(Time),
    Link(NodeId, NodeId),
    Reboot(NodeId),
    Resource(NodeId, Resource, Percent),
}

/// One node's part in a move.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Cue {
    Boot(Start),
    Start(u8),
    Timer(u16),
    /// Its oldest message has gone.
    Sent,
    /// Its oldest message has found no link.
    Failed,
    /// It receives or overhears the oldest message of the move's sender.
    Hear,
    Resource(Resource, Percent),
}

impl Move {
    /// Whether it leaves the [`World`] as it is.
    pub fn keeps_world(self) -> bool {
        matches!(self, Self::Boot(_) | Self::Timer(..) | Self::Send { lost: 0, .. })
    }

    pub fn sender(self) -> Option<NodeId> {
        if let Self::Send { from, .. } = self { Some(from) } else { None }
    }
}

/// The fixed facts of one exploration of one network. Times count from the first boot.
#[derive(Clone, Debug)]
pub(super) struct Rules {
    /// Each flow, and when it starts.
    pub flows: Vec<(Flow, Time)>,
    /// The run's time 0, after any warm-up.
    pub epoch: Time,
    pub horizon: Time,
    pub end: Time,
    /// For each node.
    pub overhears: Vec<bool>,
    pub thresholds: Vec<Vec<(Resource, Percent)>>,
}

impl Rules {
    /// The moves that are no faults. A run may end where there is none.
    #[inline]
    pub fn ordinary_moves(&self, world: &World, nodes: &[&Summary], moves: &mut impl Extend<Move>) {
        let now = world.history.now;
        let mut is_busy = false;
        let mut allow = |step| {
            is_busy = true;
            moves.extend([step]);
        };
        for (flow, _) in self.unstarted(world).filter(|&(_, start)| start <= now) {
            allow(Move::Start(flow));
        }
        for (node, summary) in NodeId::all(nodes.len()).zip(nodes) {
            if summary.deadline <= now {
                (0..summary.due).for_each(|place| allow(Move::Timer(node, place)));
            }
            if summary.next_send.is_some() {
                allow(Move::Send { from: node, lost: 0 });
            }
        }
        if !is_busy {
            let deadline = self.next_deadline(world, nodes);
            moves.extend((deadline <= self.end).then_some(Move::Wait(deadline)));
        }
    }

    /// The faults that the budgets still allow. They are empty past the horizon.
    #[inline]
    pub fn faults(&self, world: &World, nodes: &[&Summary], moves: &mut impl Extend<Move>) {
        let Faults { losses, link_changes, reboots, delays, resource_changes } = world.faults;
        let all = NodeId::all(nodes.len());
        if losses > 0 {
            for (from, summary) in all.clone().zip(nodes) {
                let hearers = self
                    .hearers(world, from, summary)
                    .fold(0, |mask, (place, _)| mask | 1 << place);
                subsets(hearers, losses, 0, &mut |lost| moves.extend([Move::Send { from, lost }]));
            }
        }
        if link_changes > 0 {
            moves.extend(
                all.clone().flat_map(|b| NodeId::all(b.index()).map(move |a| Move::Link(a, b))),
            );
        }
        if reboots > 0 {
            moves.extend(all.clone().map(Move::Reboot));
        }
        if delays > 0 && nodes.iter().any(|summary| summary.next_send.is_some()) {
            let deadline = self.next_deadline(world, nodes);
            moves.extend(
                (world.history.now < deadline && deadline <= self.horizon)
                    .then_some(Move::Delay(deadline)),
            );
        }
        if resource_changes > 0 {
            for (node, summary) in all.zip(nodes) {
                moves.extend(self.thresholds[node.index()].iter().filter_map(
                    |&(resource, threshold)| {
                        Some(Move::Resource(
                            node,
                            resource,
                            across(threshold, summary.resources.level(resource))?,
                        ))
                    },
                ));
            }
        }
    }

    /// Whether `step` is a link change that could as well come later, since no step that is now
    /// possible reads that link. docs/explorer.md has the argument.
    pub fn can_wait(&self, world: &World, nodes: &[&Summary], step: Move) -> bool {
        let Move::Link(a, b) = step else { return false };
        let could_reach = |from: NodeId, other: NodeId| match nodes[from.index()].next_send {
            Some(Audience::One(to)) => to == other || self.overhears[other.index()],
            audience => audience.is_some(),
        };
        let is_last_chance = || {
            let deadline = self.next_deadline(world, nodes);
            self.horizon < deadline
                && deadline <= self.end
                && nodes.iter().all(|node| node.next_send.is_none())
        };
        !(could_reach(a, b) || could_reach(b, a) || is_last_chance())
    }

    /// Tells each node that `step` touches of its part. No node has two. Those that run a
    /// handler come in the order of their ids.
    #[inline]
    pub fn cues(
        &self,
        world: &World,
        nodes: &[&Summary],
        step: Move,
        mut tell: impl FnMut(NodeId, Cue),
    ) {
        match step {
            Move::Boot(node) => tell(node, Cue::Boot(Start::Fresh)),
            Move::Start(flow) => tell(self.flows[usize::from(flow)].0.source, Cue::Start(flow)),
            Move::Timer(node, place) => tell(node, Cue::Timer(place)),
            Move::Send { from, lost } => {
                let summary = nodes[from.index()];
                tell(from, if fails(world, from, summary) { Cue::Failed } else { Cue::Sent });
                for (place, node) in self.hearers(world, from, summary) {
                    if !is_lost(lost, place) {
                        tell(node, Cue::Hear);
                    }
                }
            }
            Move::Reboot(node) => tell(node, Cue::Boot(Start::Reboot)),
            Move::Resource(node, resource, level) => tell(node, Cue::Resource(resource, level)),
            Move::Wait(_) | Move::Delay(_) | Move::Link(..) => {}
        }
    }

    /// The world after `step`.
    pub fn advance(&self, world: &mut World, step: Move) {
        let (history, faults) = (&mut world.history, &mut world.faults);
        let before = *faults;
        match step {
            Move::Boot(_) | Move::Timer(..) => {}
            Move::Start(flow) => {
                world.unstarted &= !(1 << flow);
                history.note_cuts([self.flows[usize::from(flow)].0]);
            }
            Move::Send { lost, .. } => faults.losses -= lost.count_ones() as u8,
            Move::Wait(until) => history.now = until,
            Move::Delay(until) => (history.now, faults.delays) = (until, faults.delays - 1),
            Move::Link(a, b) => {
                faults.link_changes -= 1;
                history.links.toggle(a, b);
                history.links_changed = true;
                let started = self
                    .flows
                    .iter()
                    .zip(0..)
                    .filter(|(_, index)| world.unstarted >> index & 1 == 0);
                history.note_cuts(started.map(|(&(flow, _), _)| flow));
            }
            Move::Reboot(node) => {
                faults.reboots -= 1;
                history.note_reboot(node);
            }
            Move::Resource(..) => faults.resource_changes -= 1,
        }
        // The fault's own time would keep apart states that are otherwise the same.
        if *faults != before {
            history.calm_from = self.horizon;
        }
        if history.now > self.horizon {
            *faults = Faults::default();
        }
    }

    pub fn next_deadline(&self, world: &World, nodes: &[&Summary]) -> Time {
        let starts = self.unstarted(world).map(|(_, start)| start);
        nodes.iter().map(|summary| summary.deadline).chain(starts).min().unwrap_or(Time::NEVER)
    }

    fn unstarted(&self, world: &World) -> impl Iterator<Item = (u8, Time)> {
        let unstarted = world.unstarted;
        (0..)
            .zip(&self.flows)
            .filter(move |(flow, _)| unstarted >> flow & 1 == 1)
            .map(|(flow, &(_, start))| (flow, start))
    }

    /// Those who would hear a node's oldest message, each with its place among the neighbours.
    #[inline]
    fn hearers<'a>(
        &'a self,
        world: &'a World,
        from: NodeId,
        summary: &Summary,
    ) -> impl Iterator<Item = (usize, NodeId)> + 'a {
        let audience = summary.next_send.filter(|_| !fails(world, from, summary));
        world.history.links.neighbours(from).iter().copied().enumerate().filter(
            move |&(_, node)| match audience {
                Some(Audience::All) => true,
                Some(Audience::One(to)) => node == to || self.overhears[node.index()],
                None => false,
            },
        )
    }
}

/// Whether a node's oldest message is a unicast over a missing link.
#[inline]
pub(super) fn fails(world: &World, from: NodeId, summary: &Summary) -> bool {
    matches!(summary.next_send, Some(Audience::One(to)) if !world.history.links.has(from, to))
}

#[inline]
pub(super) fn is_lost(lost: u64, place: usize) -> bool {
    place < MAX_LOSSY_NEIGHBOURS && lost >> place & 1 == 1
}

/// The level on the other side of `threshold`: the threshold itself, or one point under it.
fn across(threshold: Percent, level: Percent) -> Option<Percent> {
    let under = Percent::clamped(threshold.get() - 1.0);
    (under < threshold).then_some(if level < threshold { threshold } else { under })
}

/// Gives `each` every union of `chosen` with 1 to `most` of the bits in `from`.
fn subsets(mut from: u64, most: u8, chosen: u64, each: &mut dyn FnMut(u64)) {
    while most > 0 && from != 0 {
        let chosen = chosen | 1 << from.trailing_zeros();
        from &= from - 1;
        each(chosen);
        subsets(from, most - 1, chosen, each);
    }
}
