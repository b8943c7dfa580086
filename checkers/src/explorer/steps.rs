//! Each step that a run is about to take: as a trace stores it, and as a story tells it.

use std::fmt;

use meshproof_model::{Flow, NodeId};

use super::node::Transmission;
use super::rules::{Action, SendFaults, fails};
use super::run::{Run, Step};
use crate::trace;

/// One step, in words.
pub(super) struct Line {
    pub actor: String,
    pub action: String,
    pub outcomes: Vec<String>,
    /// Whether it is worth telling even if nothing comes of it.
    pub is_notable: bool,
}

impl fmt::Display for Line {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} {}", self.actor, self.action)?;
        self.outcomes.iter().try_for_each(|outcome| write!(f, "; {outcome}"))
    }
}

pub(super) fn trace_event(run: &Run, step: &Step) -> Option<trace::Event> {
    let action = match step.action {
        Action::Boot(node) => trace::Action::Boot { node },
        Action::Start(flow) => trace::Action::Start { flow: flow.into() },
        Action::Timer(node, place) | Action::EarlyTimer(node, place) => {
            let timer = run.nodes[node.index()].timers.get(usize::from(place))?;
            trace::Action::Timer { node, timer: format!("{:?}", timer.name) }
        }
        Action::Send { from, faults: SendFaults { lost, copied: 0, is_unacknowledged: false } } => {
            trace::Action::Send { node: from, lost: run.hearers_in(from, lost) }
        }
        Action::Send { from, faults } => trace::Action::FaultySend {
            node: from,
            lost: run.hearers_in(from, faults.lost),
            copied: run.hearers_in(from, faults.copied),
            unacknowledged: faults.is_unacknowledged,
        },
        Action::Overtake(node) => trace::Action::Overtake { node },
        Action::Wait(until) | Action::LateSend(until) if !run.is_idle() => {
            trace::Action::Elapse { until }
        }
        Action::Wait(until) | Action::LateSend(until) | Action::Delay(until) => {
            trace::Action::Wait { until }
        }
        Action::Link(a, b) => trace::Action::Link { a, b },
        Action::Reboot(node) => trace::Action::Reboot { node },
        Action::Resource(node, resource, level) => {
            trace::Action::Resource { node, resource, level }
        }
        Action::Reorder { from, to, place, is_copied, .. } => {
            trace::Action::Reorder { node: from, to, place: place.into(), copied: is_copied }
        }
        Action::Repeat { node, place, is_copied } => {
            trace::Action::Duplicate { node, place: place.into(), copied: is_copied }
        }
        Action::Crash(node) => trace::Action::Crash { node },
        Action::Half(from, to) => trace::Action::HalfLink { from, to },
        Action::Cost(a, b, cost) => trace::Action::Cost { a, b, cost },
        Action::Packet(source, destination) => trace::Action::Packet { source, destination },
    };
    Some(trace::Event { action, draws: step.draws.clone() })
}

/// The step's line, without what its handlers will do.
pub(super) fn begin_line(run: &Run, step: Action) -> Option<Line> {
    let (names, links) = (run.system.graph.names(), &run.world.history.links);
    let change = |is_up| if is_up { "goes down" } else { "comes up" };
    Some(match step {
        Action::Boot(node) => line(&names[node], "boots".into()),
        Action::Start(flow) => packet_line(run, run.system.rules.traffic.flow(flow)),
        Action::Packet(source, destination) => packet_line(run, Flow { source, destination }),
        Action::Timer(node, place) | Action::EarlyTimer(node, place) => {
            let timer = run.nodes[node.index()].timers.get(usize::from(place))?;
            let name = timer.text_with(|index| Some(names[names.nodes().nth(index)?].to_owned()));
            let is_early = run.now() < timer.latest;
            let words = format!("timer {name}{}", if is_early { ", early" } else { "" });
            Line { is_notable: is_early, ..line(&names[node], words) }
        }
        Action::Overtake(node) => {
            let state = &run.nodes[node.index()];
            let message = state.outbox[state.first_control_message()?].message.describe(names);
            line(&names[node], format!("puts {message} ahead of its data"))
        }
        Action::Send { from, faults } => send_line(run, from, faults)?,
        Action::Reorder { from, to, place, overtaken, is_copied } => {
            let older = if overtaken == 1 {
                "an older one".into()
            } else {
                format!("{overtaken} older ones")
            };
            let how = format!("reaches {} ahead of {older}", &names[to]);
            arrival_line(run, &run.nodes[from.index()].transmission(place)?, how, is_copied)
        }
        Action::Repeat { node, place, is_copied } => {
            let (_, copy) = run.nodes[node.index()].copies.get(usize::from(place))?;
            arrival_line(run, copy, format!("a duplicate reaches {}", &names[node]), is_copied)
        }
        Action::Wait(until) | Action::LateSend(until) => {
            let sending = || run.nodes.iter().filter(|node| !node.outbox.is_empty());
            let mut words = format!("moves on to {} s", until - run.system.rules.epoch);
            if !run.is_idle() {
                let verb = if sending().count() == 1 { "sends" } else { "send" };
                words += &format!(" while {} {verb}", names.join(sending().map(|it| it.id), ", "));
            }
            let is_notable = sending().any(|node| !node.outbox[0].message.is_beacon());
            Line { is_notable, ..line("time", words) }
        }
        Action::Delay(until) => {
            let time = until - run.system.rules.epoch;
            line("time", format!("moves on to {time} s while messages wait"))
        }
        Action::Link(a, b) => {
            line("link", format!("{} {}", names.join([a, b], "-"), change(links.joins(a, b))))
        }
        Action::Half(from, to) => {
            let (link, way) =
                (names.join([from.min(to), from.max(to)], "-"), names.join([from, to], " to "));
            line("link", format!("{link} {} from {way}", change(links.reaches(from, to))))
        }
        Action::Cost(a, b, cost) => {
            let link = names.join([a, b], "-");
            line("link", format!("{link} changes its cost from {} to {cost}", links.cost(a, b)))
        }
        Action::Reboot(node) => line(&names[node], "reboots".into()),
        Action::Crash(node) => line(&names[node], "crashes".into()),
        Action::Resource(node, resource, level) => {
            line(&names[node], format!("{resource} becomes {level}"))
        }
    })
}

fn line(actor: &str, action: String) -> Line {
    Line { actor: actor.into(), action, outcomes: Vec::new(), is_notable: true }
}

fn packet_line(run: &Run, Flow { source, destination }: Flow) -> Line {
    let names = run.system.graph.names();
    let mut line = line(&names[source], format!("gets a packet for {}", &names[destination]));
    line.outcomes.extend((!run.world.is_running(source)).then(|| "it has crashed".into()));
    line
}

fn message_line(run: &Run, (from, envelope): &Transmission) -> Line {
    let names = run.system.graph.names();
    let ends = format!("{} → {}", &names[*from], envelope.to.map_or("*", |to| &names[to]));
    Line {
        is_notable: !envelope.message.is_beacon(),
        ..line(&ends, envelope.message.describe(names))
    }
}

fn send_line(run: &Run, from: NodeId, faults: SendFaults) -> Option<Line> {
    let (names, summary) = (run.system.graph.names(), &run.summaries[from.index()]);
    let mut line = message_line(run, &run.nodes[from.index()].transmission(0)?);
    line.outcomes.extend(fails(&run.world, from, summary).then(|| "fails".into()));
    let early = summary.heard_early.iter().filter(|it| it.0 == 0).map(|it| it.1).collect();
    for (words, nodes) in [
        ("already at", early),
        ("lost at", run.hearers_in(from, faults.lost)),
        ("a duplicate will reach", run.hearers_in(from, faults.copied)),
    ] {
        line.outcomes
            .extend((!nodes.is_empty()).then(|| format!("{words} {}", names.join(nodes, ", "))));
    }
    if faults.is_unacknowledged {
        line.outcomes.push(format!("no ACK, so {} is told that it failed", &names[from]));
    }
    Some(line)
}

/// A message that reaches one node out of its turn.
fn arrival_line(run: &Run, heard: &Transmission, how: String, is_copied: bool) -> Line {
    let again = is_copied.then(|| "a duplicate will follow".into());
    Line { outcomes: [how].into_iter().chain(again).collect(), ..message_line(run, heard) }
}
