//! Which actions a state allows, which nodes each one touches, and what it does to the links, the
//! clock and the budgets.

use std::borrow::Borrow;
use std::iter::successors;
use std::ops::Range;

use meshproof_model::engine::History;
use meshproof_model::{NodeId, Percent, Resource, Resources, Start, Time};

use super::exploration::Faults;
use super::traffic::{PacketId, Started, Traffic};

/// A loss is a bit in a mask over the sender's neighbours.
pub(super) const MAX_LOSSY_NEIGHBOURS: usize = u64::BITS as usize;

/// All of a state that is not in its nodes.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) struct World {
    pub history: History,
    pub started: Started,
    /// What is left of the budgets.
    pub faults: Faults,
    pub jitters: u8,
}

/// What the rules need to know of a node.
#[derive(Clone, Debug)]
pub(super) struct Summary {
    /// When its next timers run out, and how many do then.
    pub deadline: Time,
    pub due: u16,
    /// The timers that could run out early: each one's place among the timers, and when it could.
    pub windows: Vec<(u16, Range<Time>)>,
    /// Whom the oldest message in its outbox is for.
    pub next_send: Option<Audience>,
    pub resources: Resources,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Audience {
    All,
    One(NodeId),
}

/// One step of a run. Its handlers' chances may give it several outcomes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Action {
    Boot(NodeId),
    Start(PacketId),
    /// One of a node's due timers, by its place among them.
    Timer(NodeId, u16),
    /// `lost` has a bit for each neighbour of the sender that misses the message.
    Send {
        from: NodeId,
        lost: u64,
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
    /// Its oldest message has found no link.
    Failed,
    /// It receives or overhears the oldest message of the action's sender.
    Hear,
    Resource(Resource, Percent),
}

impl Action {
    /// Whether it leaves the [`World`] as it is.
    pub fn keeps_world(self) -> bool {
        matches!(self, Self::Timer(..) | Self::Overtake(_) | Self::Send { lost: 0, .. })
    }

    pub fn sender(self) -> Option<NodeId> {
        if let Self::Send { from, .. } = self { Some(from) } else { None }
    }
}

/// Gives the first instant in `(after, until]` at which time alone changes what some node shows,
/// or else [`Time::NEVER`].
pub(super) type NextChange<'a> = &'a dyn Fn(Time, Time) -> Time;

/// The fixed facts of one exploration of one network. Times count from the first boot.
#[derive(Clone, Debug)]
pub(super) struct Rules {
    pub traffic: Traffic,
    /// The run's time 0, after any warm-up.
    pub epoch: Time,
    pub horizon: Time,
    pub end: Time,
    pub max_delay: Time,
    pub latency: Time,
    /// Whether a state holds the time of its last fault. That keeps apart states which are
    /// otherwise the same, so it is done only for properties that ask.
    pub tracks_calm: bool,
    /// For each node.
    pub overhears: Vec<bool>,
    pub thresholds: Vec<Vec<(Resource, Percent)>>,
}

impl Rules {
    /// The flow starts and timers that are due, and the sends of the nodes that `may_send`.
    #[inline]
    pub fn due_actions(
        &self,
        world: &World,
        nodes: &[impl Borrow<Summary>],
        may_send: impl Fn(NodeId) -> bool,
        actions: &mut Vec<Action>,
    ) {
        let now = world.history.now;
        actions.extend(self.traffic.due(world.started, now).map(Action::Start));
        for (node, summary) in NodeId::all(nodes.len()).zip(summaries(nodes)) {
            if summary.deadline <= now {
                actions.extend((0..summary.due).map(|place| Action::Timer(node, place)));
            }
            if summary.next_send.is_some() && may_send(node) {
                actions.push(Action::Send { from: node, lost: 0 });
            }
        }
    }

    /// Adds to an empty list the actions that spend no budget. A run may end where there is none.
    #[inline]
    pub fn ordinary_actions(
        &self,
        world: &World,
        nodes: &[impl Borrow<Summary>],
        next_change: NextChange<'_>,
        actions: &mut Vec<Action>,
    ) {
        self.due_actions(world, nodes, |_| true, actions);
        if actions.is_empty() {
            let until = self.end_of_wait(world, nodes, next_change);
            actions.extend((until <= self.end).then_some(Action::Wait(until)));
        }
    }

    /// When an idle network next has a choice. That is its next deadline, or an earlier stop at
    /// which a budget could run a handler. No other fault depends on its moment within a wait.
    pub fn end_of_wait(
        &self,
        world: &World,
        nodes: &[impl Borrow<Summary>],
        next_change: NextChange<'_>,
    ) -> Time {
        let (now, Faults { reboots, resource_changes, .. }) = (world.history.now, world.faults);
        let mut until = self.next_deadline(world, nodes);
        let mut may_act = now < self.horizon && (reboots > 0 || resource_changes > 0);
        if world.jitters > 0 {
            for (_, window) in summaries(nodes).flat_map(|node| &node.windows) {
                may_act |= window.start <= now;
                until = if now < window.start { until.min(window.start) } else { until };
            }
        }
        if may_act {
            until = if now < self.horizon { until.min(self.horizon) } else { until };
            until = until.min(next_change(now, until.min(self.end)));
        }
        until
    }

    /// The faults that the budgets still allow. There are none past the horizon.
    #[inline]
    pub fn faults(
        &self,
        world: &World,
        nodes: &[&Summary],
        next_change: NextChange<'_>,
        actions: &mut Vec<Action>,
    ) {
        let Faults { losses, link_changes, reboots, delays, resource_changes } = world.faults;
        let all = NodeId::all(nodes.len());
        if losses > 0 {
            for (from, summary) in all.clone().zip(nodes) {
                let hearers = self
                    .hearers(world, from, summary)
                    .fold(0, |mask, (place, _)| mask | 1 << place);
                subsets(hearers, losses, 0, &mut |lost| actions.push(Action::Send { from, lost }));
            }
        }
        if link_changes > 0 {
            actions.extend(
                all.clone().flat_map(|b| NodeId::all(b.index()).map(move |a| Action::Link(a, b))),
            );
        }
        if reboots > 0 {
            actions.extend(all.clone().map(Action::Reboot));
        }
        if delays > 0 && !is_idle(nodes) {
            let (now, last) = (world.history.now, self.longest_delay(world, nodes));
            let stops = changes(next_change, now, last).filter(|&stop| stop < last);
            actions.extend(stops.chain((now < last).then_some(last)).map(Action::Delay));
        }
        if resource_changes > 0 {
            for (node, summary) in all.zip(nodes) {
                actions.extend(self.resource_changes(node, summary));
            }
        }
    }

    /// The jitters that the budget still allows: an early timer, or a send that outlasts a deadline.
    #[inline]
    pub fn jitters(
        &self,
        world: &World,
        nodes: &[&Summary],
        next_change: NextChange<'_>,
        actions: &mut Vec<Action>,
    ) {
        if world.jitters == 0 {
            return;
        }
        let now = world.history.now;
        for (node, summary) in NodeId::all(nodes.len()).zip(nodes) {
            let open = summary.windows.iter().filter(|(_, window)| window.contains(&now));
            actions.extend(open.map(|&(place, _)| Action::EarlyTimer(node, place)));
        }
        if !is_idle(nodes) {
            let (deadline, reach) = (self.next_deadline(world, nodes), now + self.latency);
            let last = deadline.min(reach).min(self.end);
            let stops = changes(next_change, now, last).filter(|&stop| stop < deadline);
            let deadline = (now < deadline && deadline == last).then_some(deadline);
            actions.extend(stops.chain(deadline).map(Action::LateSend));
        }
    }

    /// Until when a delay that begins now can hold the waiting messages.
    pub fn longest_delay(&self, world: &World, nodes: &[impl Borrow<Summary>]) -> Time {
        self.next_deadline(world, nodes).min(self.horizon).min(world.history.now + self.max_delay)
    }

    /// The ways in which a resource of `node` can cross a threshold.
    pub fn resource_changes(
        &self,
        node: NodeId,
        summary: &Summary,
    ) -> impl Iterator<Item = Action> {
        self.thresholds[node.index()].iter().filter_map(move |&(resource, threshold)| {
            let level = across(threshold, summary.resources.level(resource))?;
            Some(Action::Resource(node, resource, level))
        })
    }

    /// Whether `step` is a link change that could as well come later, since no step that is now
    /// possible reads that link. docs/explorer.md has the argument.
    pub fn can_wait(&self, world: &World, nodes: &[&Summary], step: Action) -> bool {
        let Action::Link(a, b) = step else { return false };
        let could_reach = |from: NodeId, other: NodeId| match nodes[from.index()].next_send {
            Some(Audience::One(to)) => to == other || self.overhears[other.index()],
            audience => audience.is_some(),
        };
        let is_last_chance = || {
            let deadline = self.next_deadline(world, nodes);
            self.horizon < deadline
                && (world.jitters > 0 || (deadline <= self.end && is_idle(nodes)))
        };
        !(could_reach(a, b) || could_reach(b, a) || is_last_chance())
    }

    /// Tells each node that `step` touches of its part. No node has two. Those that run a
    /// handler come in the order of their ids.
    #[inline]
    pub fn events(
        &self,
        world: &World,
        nodes: &[impl Borrow<Summary>],
        step: Action,
        mut tell: impl FnMut(NodeId, Event),
    ) {
        match step {
            Action::Boot(node) => tell(node, Event::Boot(Start::Fresh)),
            Action::Start(packet) => tell(self.traffic.flow(packet).source, Event::Start(packet)),
            Action::Timer(node, place) | Action::EarlyTimer(node, place) => {
                tell(node, Event::Timer(place))
            }
            Action::Overtake(node) => tell(node, Event::Overtake),
            Action::Send { from, lost } => {
                let summary = nodes[from.index()].borrow();
                tell(from, if fails(world, from, summary) { Event::Failed } else { Event::Sent });
                for (place, node) in self.hearers(world, from, summary) {
                    if !is_lost(lost, place) {
                        tell(node, Event::Hear);
                    }
                }
            }
            Action::Reboot(node) => tell(node, Event::Boot(Start::Reboot)),
            Action::Resource(node, resource, level) => tell(node, Event::Resource(resource, level)),
            Action::Wait(_) | Action::LateSend(_) | Action::Delay(_) | Action::Link(..) => {}
        }
    }

    /// The world after `step`.
    pub fn advance(&self, world: &mut World, step: Action) {
        let (history, faults) = (&mut world.history, &mut world.faults);
        let before = *faults;
        match step {
            Action::Boot(_) | Action::Timer(..) | Action::Overtake(_) => {}
            Action::Start(packet) => {
                self.traffic.start(&mut world.started, packet);
                history.note_cuts([self.traffic.flow(packet)]);
            }
            Action::Send { lost, .. } => faults.losses -= lost.count_ones() as u8,
            Action::Wait(until) => history.now = until,
            Action::EarlyTimer(..) => world.jitters -= 1,
            Action::LateSend(until) => (history.now, world.jitters) = (until, world.jitters - 1),
            Action::Delay(until) => (history.now, faults.delays) = (until, faults.delays - 1),
            Action::Link(a, b) => {
                faults.link_changes -= 1;
                history.links.toggle(a, b);
                history.links_changed = true;
                history.note_cuts(self.traffic.started_flows(world.started));
            }
            Action::Reboot(node) => {
                faults.reboots -= 1;
                history.note_reboot(node);
            }
            Action::Resource(..) => faults.resource_changes -= 1,
        }
        if self.tracks_calm && (*faults != before || matches!(step, Action::Boot(_))) {
            history.calm_from = history.now;
        }
        if history.now > self.horizon {
            *faults = Faults::default();
        }
    }

    pub fn next_deadline(&self, world: &World, nodes: &[impl Borrow<Summary>]) -> Time {
        let start = self.traffic.next_start(world.started);
        summaries(nodes).map(|summary| summary.deadline).fold(start, Time::min)
    }

    /// Those who would hear a node's oldest message, each with its place among the neighbours.
    #[inline]
    pub fn hearers<'a>(
        &'a self,
        world: &'a World,
        from: NodeId,
        summary: &Summary,
    ) -> impl Iterator<Item = (usize, NodeId)> + 'a {
        let audience = summary.next_send.filter(|_| !fails(world, from, summary));
        world.history.links.hearers(from).iter().copied().enumerate().filter(move |&(_, node)| {
            match audience {
                Some(Audience::All) => true,
                Some(Audience::One(to)) => node == to || self.overhears[node.index()],
                None => false,
            }
        })
    }
}

fn summaries(nodes: &[impl Borrow<Summary>]) -> impl Iterator<Item = &Summary> {
    nodes.iter().map(Borrow::borrow)
}

/// Whether no message is waiting.
#[inline]
pub(super) fn is_idle(nodes: &[impl Borrow<Summary>]) -> bool {
    summaries(nodes).all(|node| node.next_send.is_none())
}

/// Every instant in `(after, until]` at which time alone changes what some node shows.
pub(super) fn changes(
    next_change: NextChange<'_>,
    after: Time,
    until: Time,
) -> impl Iterator<Item = Time> {
    let next = move |&time: &Time| (time < until).then(|| next_change(time, until));
    successors(Some(after), next).skip(1).take_while(move |&time| time <= until)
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
