//! Runs a trace on the simulator's nodes, as a second opinion on the explorer, which it never calls.
//!
//! The radio is ideal. The trace dictates the order, the timing, the faults and the draws.

use std::collections::{BTreeMap, VecDeque};
use std::ops::RangeInclusive;

use meshproof_model::engine::{Setup, TimerChange};
use meshproof_model::{
    Data, Envelope, Error, Flow, Graph, Input, Kind, Link, Message, NodeId, Property, Protocol,
    Resources, Result, Scenario, Start, Time,
};

use super::nodes::{Nodes, Scene};
use super::{Sent, Tap};
use crate::trace::{Action, Event, PACKET_BYTES, Trace};

/// Runs `trace`, and returns how it first violates `property`, if it does.
///
/// A trace that `P` cannot follow on this network is an error, which names the event.
pub fn replay<P: Protocol>(
    graph: &Graph,
    scenario: &Scenario,
    trace: &Trace,
    property: Property<P>,
) -> Result<Option<String>> {
    replay_into(None, graph, scenario, trace, property)
}

/// As [`replay`], showing `tap` each message that is sent after the prelude.
pub fn replay_into<P: Protocol>(
    mut tap: Tap<'_>,
    graph: &Graph,
    scenario: &Scenario,
    trace: &Trace,
    property: Property<P>,
) -> Result<Option<String>> {
    let mut replay = Replay::new(graph, scenario, property)?;
    for (number, event) in (1..).zip(&trace.prelude) {
        replay.nodes.is_watched = matches!(event.action, Action::Boot { .. });
        replay
            .play(event)
            .map_err(|error| error.about(format!("event {number} of the prelude")))?;
    }
    if let Some(node) = graph.names().nodes().find(|&node| replay.nodes.state(node).is_none()) {
        return Err(Error::new(format!("the prelude never boots node {}", &graph.names()[node])));
    }
    replay.nodes.is_watched = true;
    replay.look(Nodes::look);
    let origin = replay.nodes.history.now;
    for (number, event) in (1..).zip(&trace.events) {
        if let (Some(tap), &Action::Send { node, .. }) = (&mut tap, &event.action)
            && let Some(sent) = replay.outboxes.get(node.index()).and_then(VecDeque::front)
        {
            tap(Sent::new(replay.nodes.history.now - origin, node, sent, graph.names()));
        }
        replay.play(event).map_err(|error| error.about(format!("event {number}")))?;
        replay.look(Nodes::look);
    }
    if replay.has_ended(trace.end) {
        replay.nodes.history.now = replay.nodes.history.now.max(trace.end);
        replay.look(Nodes::look);
        replay.look(Nodes::look_at_end);
    }
    Ok(replay.nodes.records.remove(0).violation.map(|(_, reason)| reason))
}

struct Replay<P: Protocol> {
    nodes: Nodes<P>,
    resources: Vec<Resources>,
    outboxes: Vec<VecDeque<Envelope<P::Message>>>,
    /// The window of each running timer.
    timers: BTreeMap<(NodeId, P::Timer), RangeInclusive<Time>>,
    /// By the flows' indices.
    started: Vec<bool>,
    /// The present event's draws, and how many its handlers have asked for.
    draws: Vec<bool>,
    drawn: usize,
}

impl<P: Protocol> Replay<P> {
    fn new(graph: &Graph, scenario: &Scenario, property: Property<P>) -> Result<Self> {
        let names = graph.names();
        let mut nodes = Nodes::new(Setup::new(names, scenario)?, vec![property]);
        nodes.history.links = graph.links().clone();
        nodes.history.flows =
            scenario.flows.iter().map(|flow| flow.resolve(names)).collect::<Result<_>>()?;
        Ok(Self {
            resources: names.nodes().map(|node| nodes.setup.resources(node)).collect(),
            outboxes: names.nodes().map(|_| VecDeque::new()).collect(),
            timers: BTreeMap::new(),
            started: vec![false; scenario.flows.len()],
            draws: Vec::new(),
            drawn: 0,
            nodes,
        })
    }

    fn play(&mut self, event: &Event) -> Result<()> {
        (self.draws, self.drawn) = (event.draws.clone(), 0);
        match event.action {
            Action::Boot { node } => {
                if self.nodes.state(self.known(node)?).is_some() {
                    return Err(self.refusal(node, "has booted already"));
                }
                self.note_fault();
                self.handle(node, Input::Boot(Start::Fresh));
            }
            Action::Start { flow } => self.start(flow)?,
            Action::Timer { node, ref timer } => self.run_out(self.booted(node)?, timer)?,
            Action::Send { node, ref lost } => self.send(self.booted(node)?, lost)?,
            Action::Wait { until } => {
                self.wait(until)?;
                if !self.is_idle() {
                    self.note_fault();
                }
            }
            Action::Elapse { until } => self.wait(until)?,
            Action::Overtake { node } => self.overtake(self.booted(node)?)?,
            Action::Link { a, b } => self.toggle(self.known(a)?, self.known(b)?)?,
            Action::Reboot { node } => self.reboot(self.booted(node)?),
            Action::Resource { node, resource, level } => {
                let index = self.booted(node)?.index();
                self.resources[index] = self.resources[index].with(resource, level);
                self.note_fault();
                self.handle(node, Input::ResourcesChanged);
            }
        }
        let (given, drawn) = (self.draws.len(), self.drawn);
        if given != drawn {
            return Err(Error::new(format!("it has {given} draws, and its handlers made {drawn}")));
        }
        Ok(())
    }

    fn start(&mut self, index: usize) -> Result<()> {
        let Some(&flow) = self.nodes.history.flows.get(index) else {
            return Err(Error::new(format!("there is no flow {index}")));
        };
        if std::mem::replace(&mut self.started[index], true) {
            return Err(Error::new(format!("flow {index} has started already")));
        }
        self.note_cuts();
        let packet = Data::new(index as u32, flow, PACKET_BYTES);
        self.handle(self.booted(flow.source)?, Input::Data(packet));
        Ok(())
    }

    fn run_out(&mut self, node: NodeId, name: &str) -> Result<()> {
        let mut running = self.timers.iter();
        let found =
            running.find(|((owner, timer), _)| *owner == node && format!("{timer:?}") == name);
        let Some((&(_, timer), window)) = found else {
            return Err(self.refusal(node, &format!("has not set the timer {name}")));
        };
        let due = *window.start();
        if due > self.nodes.history.now {
            return Err(self.refusal(node, &format!("has set the timer {name} for {due} s")));
        }
        self.timers.remove(&(node, timer));
        self.handle(node, Input::Timer(timer));
        Ok(())
    }

    fn send(&mut self, from: NodeId, lost: &[NodeId]) -> Result<()> {
        let Some(Envelope { to, message }) = self.outboxes[from.index()].pop_front() else {
            return Err(self.refusal(from, "has nothing to send"));
        };
        let links = &self.nodes.history.links;
        let missing = to.filter(|&to| !links.has(from, to));
        let listens = |&node: &NodeId| {
            missing.is_none()
                && (to.is_none_or(|to| to == node) || P::overhears(self.nodes.setup.config(node)))
        };
        let audience: Vec<NodeId> =
            links.neighbours(from).iter().copied().filter(listens).collect();
        if let Some(&node) = lost.iter().find(|node| !audience.contains(node)) {
            return Err(self.refusal(self.known(node)?, "cannot lose what would not reach it"));
        }
        if !lost.is_empty() {
            self.note_fault();
        }
        if let Some(to) = missing {
            self.handle(from, Input::SendFailed(to, &message));
        }
        for node in audience.into_iter().filter(|node| !lost.contains(node)) {
            match to.filter(|&to| to != node) {
                Some(to) => self.handle(node, Input::Overheard(Link { from, to }, &message)),
                None => self.handle(node, Input::Message(from, &message)),
            }
        }
        Ok(())
    }

    fn wait(&mut self, until: Time) -> Result<()> {
        let now = self.nodes.history.now;
        if until < now {
            return Err(Error::new(format!("time goes back from {now} s to {until} s")));
        }
        let mut deadlines = self.timers.iter().map(|(&timer, window)| (timer, *window.end()));
        if let Some(((node, timer), due)) = deadlines.find(|&(_, due)| due < until) {
            let cause = format!("has set the timer {timer:?} for {due} s, before {until} s");
            return Err(self.refusal(node, &cause));
        }
        self.nodes.history.now = until;
        Ok(())
    }

    fn overtake(&mut self, node: NodeId) -> Result<()> {
        let outbox = self.outboxes[node.index()].make_contiguous();
        match outbox.iter().position(|waiting| waiting.message.kind() != Kind::Data) {
            Some(place) => outbox[..=place].rotate_right(1),
            None => return Err(self.refusal(node, "has no control message to send")),
        }
        Ok(())
    }

    fn toggle(&mut self, a: NodeId, b: NodeId) -> Result<()> {
        if a == b {
            return Err(self.refusal(a, "cannot have a link to itself"));
        }
        self.nodes.history.links.toggle(a, b);
        self.nodes.history.links_changed = true;
        self.note_fault();
        self.note_cuts();
        Ok(())
    }

    fn reboot(&mut self, node: NodeId) {
        self.outboxes[node.index()].clear();
        self.timers.retain(|&(owner, _), _| owner != node);
        self.nodes.history.note_reboot(node);
        self.note_fault();
        self.handle(node, Input::Boot(Start::Reboot));
    }

    fn handle(&mut self, node: NodeId, input: Input<'_, P::Message, P::Timer>) {
        let mut draw = |_| {
            self.drawn += 1;
            self.draws.get(self.drawn - 1).copied().unwrap_or_default()
        };
        let now = self.nodes.history.now;
        self.nodes.handle(node, now, self.resources[node.index()], input, &mut draw);
        let effects = &mut self.nodes.effects;
        self.outboxes[node.index()].extend(effects.sent.drain(..));
        effects.finished.clear();
        for (timer, change) in effects.timers.drain(..) {
            match change {
                TimerChange::Set { earliest, latest } => {
                    self.timers.insert((node, timer), earliest..=latest)
                }
                TimerChange::Cancelled => self.timers.remove(&(node, timer)),
            };
        }
    }

    fn look(&mut self, look: fn(&mut Nodes<P>, &Scene<'_>)) {
        let (timing, has_rebooted) =
            (self.nodes.setup.pace(), !self.nodes.history.rebooted.is_empty());
        let scene = Scene {
            resources: &|node| self.resources[node.index()],
            changed: &self.nodes.setup.names().nodes().collect::<Vec<_>>(),
            is_idle: self.is_idle(),
            recovery: Some(timing.recovery + if has_rebooted { timing.reboot } else { Time::ZERO }),
        };
        look(&mut self.nodes, &scene);
    }

    fn note_fault(&mut self) {
        self.nodes.history.calm_from = self.nodes.history.now;
    }

    fn note_cuts(&mut self) {
        let flows = self.nodes.history.flows.iter().zip(&self.started);
        let started: Vec<Flow> =
            flows.filter_map(|(&flow, started)| started.then_some(flow)).collect();
        self.nodes.history.note_cuts(started);
    }

    fn is_idle(&self) -> bool {
        self.outboxes.iter().all(VecDeque::is_empty)
    }

    fn has_ended(&self, end: Time) -> bool {
        let is_done = self.is_idle() && self.timers.values().all(|window| *window.end() > end);
        !self.started.contains(&false) && (is_done || self.nodes.history.now >= end)
    }

    fn known(&self, node: NodeId) -> Result<NodeId> {
        if node.index() < self.outboxes.len() {
            Ok(node)
        } else {
            Err(Error::new(format!("the network has no node number {}", node.index())))
        }
    }

    fn booted(&self, node: NodeId) -> Result<NodeId> {
        match self.nodes.state(self.known(node)?) {
            Some(_) => Ok(node),
            None => Err(self.refusal(node, "has not booted")),
        }
    }

    fn refusal(&self, node: NodeId, cause: &str) -> Error {
        Error::new(format!("node {} {cause}", &self.nodes.setup.names()[node]))
    }
}
