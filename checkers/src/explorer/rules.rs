//! Which actions a state allows, which nodes each one touches, and what it does to the links, the
//! clock and the budgets.

use std::borrow::Borrow;
use std::iter::{once, successors};
use std::ops::Range;

use meshproof_model::engine::History;
use meshproof_model::{Costs, Flow, NodeId, Percent, Resource, Resources, Start, Time};
use smallvec::SmallVec;

pub(super) use super::action::{Action, Event, SendFaults};
use super::exploration::Faults;
use super::traffic::{PacketId, Started, Traffic};

/// A loss or a duplicate is a bit in a mask over the nodes that hear the sender.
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

impl World {
    #[inline]
    pub fn is_running(&self, node: NodeId) -> bool {
        !self.history.crashed.contains(&node)
    }
}

/// What the rules need to know of a node. What they read in every state comes last, and together.
#[derive(Clone, Debug)]
#[repr(C)]
pub(super) struct Summary {
    /// The timers that could run out early: each one's place among the timers, and when it could.
    pub windows: Vec<(u16, Range<Time>)>,
    /// Whom each message in its outbox is for. It is filled in only where faults need it.
    pub audiences: Vec<Audience>,
    /// By when each copy that is on its way to this node must arrive.
    pub copies: Vec<Time>,
    pub resources: Resources,
    /// The places in its outbox of messages that a node has heard early, each with that node.
    pub heard_early: Vec<(u16, NodeId)>,
    /// When its next timers run out or a copy must reach it, and how many timers run out then.
    pub deadline: Time,
    pub due: u16,
    /// Whom the oldest message in its outbox is for.
    pub next_send: Option<Audience>,
    /// Whether the next flow must wait for a message of this node.
    pub holds_flows: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Audience {
    All,
    One(NodeId),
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
    /// Whether a flow waits until those before it have started, and sent their first messages.
    pub orders_flows: bool,
    /// Whether a node may have a copy on its way, even after the budget has been spent.
    pub has_duplicates: bool,
    pub first_costs: Costs,
    /// More than all links cost together at first.
    pub high_cost: u32,
    /// For each node.
    pub overhears: Vec<bool>,
    pub thresholds: Vec<Vec<(Resource, Percent)>>,
}

impl Rules {
    /// The flow starts, timers and copies that are due, and the sends of the nodes that `may_send`.
    #[inline]
    pub fn due_actions(
        &self,
        world: &World,
        nodes: &[impl Borrow<Summary>],
        may_send: impl Fn(NodeId) -> bool,
        actions: &mut Vec<Action>,
    ) {
        let now = world.history.now;
        let mut starts = self.traffic.due(world.started, now).map(Action::Start);
        let mut is_flow_held = false;
        if !self.orders_flows {
            actions.extend(starts);
        } else if let Some(next) = starts.next() {
            is_flow_held = summaries(nodes).any(|node| node.holds_flows);
            actions.extend((!is_flow_held).then_some(next));
        }
        for (node, summary) in NodeId::all(nodes.len()).zip(summaries(nodes)) {
            if summary.deadline <= now {
                actions.extend((0..summary.due).map(|place| Action::Timer(node, place)));
                let due = (0..).zip(&summary.copies).filter(|&(_, &deadline)| deadline <= now);
                actions.extend(due.map(|(place, _)| Action::Repeat {
                    node,
                    place,
                    is_copied: false,
                }));
            }
            // Time cannot pass a flow's start, so a send that holds one up takes no time.
            if summary.next_send.is_some()
                && (may_send(node) || (is_flow_held && summary.holds_flows))
            {
                actions.extend(once(Action::Send { from: node, faults: SendFaults::NONE }));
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
        let (now, Faults { reboots, resource_changes, packets, .. }) =
            (world.history.now, world.faults);
        let has_copies = self.has_duplicates && summaries(nodes).any(|it| !it.copies.is_empty());
        let mut until = self.next_deadline(world, nodes);
        let mut may_act = now < self.horizon
            && (reboots > 0 || resource_changes > 0 || packets > 0 || has_copies);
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

    /// Whether `step` is a link change that could as well come later, since no step that is now
    /// possible reads that link. docs/explorer.md has the argument.
    pub fn can_wait(&self, world: &World, nodes: &[&Summary], step: Action) -> bool {
        let (Action::Link(a, b) | Action::Half(a, b)) = step else { return false };
        // These faults read links too, and not only those that an oldest message is about to use.
        if world.faults.reorderings > 0 || world.faults.cost_changes > 0 {
            return false;
        }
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

    /// Tells each node that `step` touches of its part. No node has two. A sender comes first,
    /// and then the others in the order of their ids.
    #[inline]
    pub fn events(
        &self,
        world: &World,
        nodes: &[impl Borrow<Summary>],
        step: Action,
        mut tell: impl FnMut(NodeId, Event),
    ) {
        let Action::Send { from, faults: SendFaults { lost, copied, is_unacknowledged } } = step
        else {
            return self
                .other_events(world, step)
                .into_iter()
                .for_each(|(node, it)| tell(node, it));
        };
        let summary = nodes[from.index()].borrow();
        let has_failed = is_unacknowledged || fails(world, from, summary);
        tell(from, if has_failed { Event::Failed } else { Event::Sent });
        for (place, node) in self.hearers(world, from, summary) {
            if !is_in(lost, place) {
                tell(node, Event::Hear { is_copied: is_in(copied, place) });
            }
        }
    }

    /// As [`Rules::events`], for the actions other than sends, which are far fewer.
    fn other_events(&self, world: &World, step: Action) -> SmallVec<[(NodeId, Event); 2]> {
        let mut events = SmallVec::new();
        let mut tell = |node, event| events.push((node, event));
        match step {
            Action::Boot(node) => tell(node, Event::Boot(Start::Fresh)),
            Action::Start(packet) => {
                let source = self.traffic.flow(packet).source;
                if world.is_running(source) {
                    tell(source, Event::Start(packet));
                }
            }
            Action::Timer(node, place) | Action::EarlyTimer(node, place) => {
                tell(node, Event::Timer(place))
            }
            Action::Overtake(node) => tell(node, Event::Overtake),
            Action::Reboot(node) => tell(node, Event::Boot(Start::Reboot)),
            Action::Resource(node, resource, level) => tell(node, Event::Resource(resource, level)),
            Action::Reorder { from, to, place, is_copied, .. } => {
                tell(from, Event::SentEarly(place, to));
                tell(to, Event::HearEarly { place, is_copied });
            }
            Action::Repeat { node, place, is_copied } => {
                tell(node, Event::Repeat { place, is_copied })
            }
            Action::Crash(node) => tell(node, Event::Crash),
            Action::Packet(source, destination) => {
                let id = self.traffic.packets.len() + self.extra_flows(&world.history).len();
                tell(source, Event::Packet { id: id as PacketId, destination })
            }
            Action::Wait(_) | Action::LateSend(_) | Action::Delay(_) => {}
            Action::Link(..) | Action::Half(..) | Action::Cost(..) | Action::Send { .. } => {}
        }
        events
    }

    /// The world after `step`.
    pub fn advance(&self, world: &mut World, step: Action) {
        let history = &mut world.history;
        match step {
            Action::Start(packet) => {
                self.traffic.start(&mut world.started, packet);
                history.note_cuts([self.traffic.flow(packet)]);
            }
            Action::Packet(source, destination) => {
                history.flows.push(Flow { source, destination });
                history.note_cuts([Flow { source, destination }]);
            }
            Action::Wait(until) | Action::Delay(until) => history.now = until,
            Action::EarlyTimer(..) => world.jitters -= 1,
            Action::LateSend(until) => (history.now, world.jitters) = (until, world.jitters - 1),
            Action::Reboot(node) => history.note_reboot(node),
            Action::Link(a, b) => history.links.toggle(a, b),
            Action::Half(from, to) => history.links.toggle_direction(from, to),
            Action::Cost(a, b, cost) => history.links.set_cost(a, b, cost),
            Action::Crash(node) => history.note_crash(node),
            _ => {}
        }
        if matches!(step, Action::Link(..) | Action::Half(..) | Action::Cost(..) | Action::Crash(_))
        {
            history.links_changed = true;
            let mut started = self.traffic.started_flows(world.started);
            started.extend(self.extra_flows(history));
            history.note_cuts(started);
        }
        if step.spend(&mut world.faults) && self.tracks_calm {
            history.calm_from = history.now;
        }
        if history.now > self.horizon {
            world.faults = Faults::default();
        }
    }

    /// The flow of each packet that the budget has paid for.
    fn extra_flows<'a>(&self, history: &'a History) -> &'a [Flow] {
        &history.flows[self.traffic.flows.len()..]
    }

    pub fn next_deadline(&self, world: &World, nodes: &[impl Borrow<Summary>]) -> Time {
        let start = self.traffic.next_start(world.started);
        summaries(nodes).map(|summary| summary.deadline).fold(start, Time::min)
    }

    /// Those who would hear a node's oldest message, each with its place among all that hear it.
    #[inline]
    pub fn hearers<'a>(
        &'a self,
        world: &'a World,
        from: NodeId,
        summary: &'a Summary,
    ) -> impl Iterator<Item = (usize, NodeId)> + 'a {
        let audience = summary.next_send.filter(|_| !fails(world, from, summary));
        world.history.links.hearers(from).iter().copied().enumerate().filter(move |&(_, node)| {
            audience.is_some_and(|audience| self.listens(node, audience))
                && !summary.heard_early.contains(&(0, node))
        })
    }

    /// Whether `node` handles a message for `audience` that reaches it.
    #[inline]
    pub fn listens(&self, node: NodeId, audience: Audience) -> bool {
        match audience {
            Audience::All => true,
            Audience::One(to) => node == to || self.overhears[node.index()],
        }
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

/// Whether a node's oldest message is a unicast that has not arrived, and lacks a two-way link.
#[inline]
pub(super) fn fails(world: &World, from: NodeId, summary: &Summary) -> bool {
    matches!(summary.next_send, Some(Audience::One(to))
        if !world.history.links.has(from, to) && !summary.heard_early.contains(&(0, to)))
}

#[inline]
pub(super) fn is_in(mask: u64, place: usize) -> bool {
    place < MAX_LOSSY_NEIGHBOURS && mask >> place & 1 == 1
}
