//! Runs a trace on the simulator's nodes, as a second opinion on the explorer, which it never calls.
//!
//! The radio is ideal. The trace dictates the order, the timing, the faults and the draws.

mod replayed;
mod sends;

use std::collections::{BTreeMap, BTreeSet, VecDeque};
use std::ops::RangeInclusive;

use meshproof_model::engine::{Setup, TimerChange};
use meshproof_model::{
    Data, Error, Flow, Graph, Input, Links, Names, NodeId, Property, Protocol, Resources, Result,
    Scenario, Start, Time, Timing,
};

use self::replayed::{Numbered, Queued, Replayed};
use super::nodes::{Nodes, StateContext};
use super::tap::Tap;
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
    tap: Tap<'_>,
    graph: &Graph,
    scenario: &Scenario,
    trace: &Trace,
    property: Property<P>,
) -> Result<Option<String>> {
    let graph = &scenario.apply_to(graph)?;
    let setup = Setup::<P>::new(graph.names(), scenario)?;
    let resources = graph.names().nodes().map(|node| setup.resources(node)).collect();
    let (timing, nodes) = (setup.pace(), Nodes::new(setup, vec![property]));
    let mut numbered = Numbered { nodes, messages: Vec::new(), timers: Vec::new() };
    Replay::new(&mut numbered, graph, scenario, resources, timing)?.run(trace, tap)?;
    Ok(numbered.nodes.records.remove(0).violation.map(|(_, reason)| reason))
}

struct Replay<'a> {
    nodes: &'a mut dyn Replayed,
    names: &'a Names,
    timing: Timing,
    resources: Vec<Resources>,
    outboxes: Vec<VecDeque<Queued>>,
    /// The number of each message that a node has heard ahead of its turn, with that node.
    heard_early: BTreeSet<(usize, NodeId)>,
    /// The copies on their way to each node, with their senders.
    copies: Vec<Vec<(NodeId, Queued)>>,
    has_crashed: Vec<bool>,
    /// The name and the window of each running timer, by its node and its number.
    timers: BTreeMap<(NodeId, usize), (String, RangeInclusive<Time>)>,
    /// Each packet's flow, and whether it has started.
    packets: Vec<(Flow, bool)>,
    /// The present event's draws, and how many its handlers have asked for.
    draws: Vec<bool>,
    drawn: usize,
}

impl<'a> Replay<'a> {
    fn new(
        nodes: &'a mut dyn Replayed,
        graph: &'a Graph,
        scenario: &Scenario,
        resources: Vec<Resources>,
        timing: Timing,
    ) -> Result<Self> {
        let names = graph.names();
        nodes.history().links = graph.links().clone();
        nodes.read_costs();
        nodes.history().flows =
            scenario.flows.iter().map(|flow| flow.resolve(names)).collect::<Result<_>>()?;
        Ok(Self {
            nodes,
            names,
            timing,
            resources,
            outboxes: names.nodes().map(|_| VecDeque::new()).collect(),
            heard_early: BTreeSet::new(),
            copies: vec![Vec::new(); names.nodes().len()],
            has_crashed: vec![false; names.nodes().len()],
            timers: BTreeMap::new(),
            packets: scenario.packets(names)?.into_iter().map(|(flow, _)| (flow, false)).collect(),
            draws: Vec::new(),
            drawn: 0,
        })
    }

    fn run(mut self, trace: &Trace, mut tap: Tap<'_>) -> Result<()> {
        for (number, event) in (1..).zip(&trace.prelude) {
            self.nodes.watch_steps(matches!(event.action, Action::Boot { .. }));
            self.play(event)
                .map_err(|error| error.about(format!("event {number} of the prelude")))?;
        }
        if let Some(node) = self.names.nodes().find(|&node| !self.nodes.has_booted(node)) {
            return Err(Error::new(format!("the prelude never boots node {}", &self.names[node])));
        }
        self.nodes.watch_steps(true);
        self.check(|nodes, context| nodes.check_state(context));
        let origin = self.nodes.history().now;
        for (number, event) in (1..).zip(&trace.events) {
            if let (Some(tap), &(Action::Send { node, .. } | Action::FaultySend { node, .. })) =
                (&mut tap, &event.action)
                && let Some(&sent) = self.outboxes.get(node.index()).and_then(VecDeque::front)
            {
                let at = self.nodes.history().now - origin;
                tap(self.nodes.capture(at, node, sent));
            }
            self.play(event).map_err(|error| error.about(format!("event {number}")))?;
            self.check(|nodes, context| nodes.check_state(context));
        }
        if self.has_ended(trace.end) {
            let now = &mut self.nodes.history().now;
            *now = trace.end.max(*now);
            self.check(|nodes, context| nodes.check_state(context));
            self.check(|nodes, context| nodes.check_end(context));
        }
        Ok(())
    }

    fn play(&mut self, event: &Event) -> Result<()> {
        (self.draws, self.drawn) = (event.draws.clone(), 0);
        match event.action {
            Action::Boot { node } => {
                if self.nodes.has_booted(self.known(node)?) {
                    return Err(self.refusal(node, "has booted already"));
                }
                self.note_fault();
                self.handle(node, Input::Boot(Start::Fresh));
            }
            Action::Start { flow } => self.start(flow)?,
            Action::Timer { node, ref timer } => self.run_out(self.booted(node)?, timer)?,
            Action::Send { node, ref lost } => self.send(self.booted(node)?, lost, &[], false)?,
            Action::FaultySend { node, ref lost, ref copied, unacknowledged } => {
                self.send(self.booted(node)?, lost, copied, unacknowledged)?
            }
            Action::Reorder { node, to, place, copied } => {
                self.reorder(self.booted(node)?, self.booted(to)?, place, copied)?
            }
            Action::Duplicate { node, place, copied } => {
                self.repeat(self.booted(node)?, place, copied)?
            }
            Action::Packet { source, destination } => self.add_packet(Flow {
                source: self.booted(source)?,
                destination: self.known(destination)?,
            })?,
            Action::Wait { until } => {
                self.wait(until)?;
                if !self.is_idle() {
                    self.note_fault();
                }
            }
            Action::Elapse { until } => self.wait(until)?,
            Action::Overtake { node } => self.overtake(self.booted(node)?)?,
            Action::Link { a, b } => self.change_link(a, b, &|links| links.toggle(a, b))?,
            Action::HalfLink { from, to } => {
                self.change_link(from, to, &|links| links.toggle_direction(from, to))?
            }
            Action::Cost { cost: 0, .. } => return Err(Error::new("a cost must be at least 1")),
            Action::Cost { a, b, cost } => {
                self.change_link(a, b, &|links| links.set_cost(a, b, cost))?
            }
            Action::Crash { node } => self.crash(self.booted(node)?),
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
        let Some(&(flow, _)) = self.packets.get(index) else {
            return Err(Error::new(format!("there is no flow {index}")));
        };
        if std::mem::replace(&mut self.packets[index].1, true) {
            return Err(Error::new(format!("flow {index} has started already")));
        }
        self.note_cuts();
        let packet = Data::new(index as u32, flow, PACKET_BYTES);
        if !self.has_crashed[flow.source.index()] {
            self.handle(self.booted(flow.source)?, Input::Data(packet));
        }
        Ok(())
    }

    fn run_out(&mut self, node: NodeId, name: &str) -> Result<()> {
        let mut running = self.timers.iter();
        let found = running.find(|((owner, _), (text, _))| *owner == node && text == name);
        let Some((&(_, number), (_, window))) = found else {
            return Err(self.refusal(node, &format!("has not set the timer {name}")));
        };
        let due = *window.start();
        if due > self.nodes.history().now {
            return Err(self.refusal(node, &format!("has set the timer {name} for {due} s")));
        }
        self.timers.remove(&(node, number));
        self.handle(node, Input::Timer(number));
        Ok(())
    }

    fn wait(&mut self, until: Time) -> Result<()> {
        let now = self.nodes.history().now;
        if until < now {
            return Err(Error::new(format!("time goes back from {now} s to {until} s")));
        }
        let mut deadlines =
            self.timers.iter().map(|(&(node, _), (name, window))| (node, name, *window.end()));
        if let Some((node, name, due)) = deadlines.find(|&(.., due)| due < until) {
            let cause = format!("has set the timer {name} for {due} s, before {until} s");
            return Err(self.refusal(node, &cause));
        }
        self.nodes.history().now = until;
        Ok(())
    }

    fn add_packet(&mut self, flow: Flow) -> Result<()> {
        if flow.source == flow.destination {
            return Err(self.refusal(flow.source, "cannot get a packet for itself"));
        }
        self.nodes.history().flows.push(flow);
        self.packets.push((flow, false));
        self.start(self.packets.len() - 1)
    }

    fn change_link(&mut self, a: NodeId, b: NodeId, change: &dyn Fn(&mut Links)) -> Result<()> {
        if self.running(a)? == self.running(b)? {
            return Err(self.refusal(a, "cannot have a link to itself"));
        }
        change(&mut self.nodes.history().links);
        self.nodes.history().links_changed = true;
        self.nodes.read_costs();
        self.note_fault();
        self.note_cuts();
        Ok(())
    }

    fn reboot(&mut self, node: NodeId) {
        self.stop(node);
        self.nodes.history().note_reboot(node);
        self.handle(node, Input::Boot(Start::Reboot));
    }

    fn crash(&mut self, node: NodeId) {
        self.stop(node);
        self.copies[node.index()].clear();
        self.nodes.history().note_crash(node);
        self.has_crashed[node.index()] = true;
        self.note_cuts();
    }

    fn stop(&mut self, node: NodeId) {
        self.outboxes[node.index()].clear();
        self.timers.retain(|&(owner, _), _| owner != node);
        self.note_fault();
    }

    fn handle(&mut self, node: NodeId, input: Input<'_, usize, usize>) {
        let mut draw = |_| {
            self.drawn += 1;
            self.draws.get(self.drawn - 1).copied().unwrap_or_default()
        };
        let requests = self.nodes.handle(node, self.resources[node.index()], input, &mut draw);
        self.outboxes[node.index()].extend(requests.sent);
        for (number, name, change) in requests.timers {
            match change {
                TimerChange::Set { earliest, latest } => {
                    self.timers.insert((node, number), (name, earliest..=latest))
                }
                TimerChange::Cancelled => self.timers.remove(&(node, number)),
            };
        }
    }

    fn check(&mut self, check: fn(&mut dyn Replayed, &StateContext<'_>)) {
        let context = StateContext {
            resources: &|node| self.resources[node.index()],
            changed: &self.names.nodes().collect::<Vec<_>>(),
            is_idle: self.is_idle(),
            timing: self.timing,
        };
        check(self.nodes, &context);
    }

    fn note_fault(&mut self) {
        self.nodes.history().calm_from = self.nodes.history().now;
    }

    fn note_cuts(&mut self) {
        let started = self.packets.iter().filter_map(|&(flow, started)| started.then_some(flow));
        let started: BTreeSet<Flow> = started.collect();
        self.nodes.history().note_cuts(started);
    }

    fn is_idle(&self) -> bool {
        self.outboxes.iter().all(VecDeque::is_empty)
    }

    fn has_ended(&mut self, end: Time) -> bool {
        let is_done = self.is_idle() && self.timers.values().all(|(_, window)| *window.end() > end);
        self.packets.iter().all(|&(_, started)| started)
            && (is_done || self.nodes.history().now >= end)
    }

    fn known(&self, node: NodeId) -> Result<NodeId> {
        if node.index() < self.outboxes.len() {
            Ok(node)
        } else {
            Err(Error::new(format!("the network has no node number {}", node.index())))
        }
    }

    fn running(&self, node: NodeId) -> Result<NodeId> {
        let has_crashed = self.has_crashed[self.known(node)?.index()];
        if has_crashed { Err(self.refusal(node, "has crashed")) } else { Ok(node) }
    }

    fn booted(&self, node: NodeId) -> Result<NodeId> {
        let has_booted = self.nodes.has_booted(self.running(node)?);
        if has_booted { Ok(node) } else { Err(self.refusal(node, "has not booted")) }
    }

    fn refusal(&self, node: NodeId, cause: &str) -> Error {
        Error::new(format!("node {} {cause}", &self.names[node]))
    }
}
