//! A node's state in the explorer, and how an event changes it.

use std::hash::{Hash, Hasher};
use std::sync::Arc;

use meshproof_model::engine::TimerChange;
use meshproof_model::{Costs, Data, Envelope, Flow, Input, Kind, Link, NodeId, Probability, Time};

use super::erased::{AnyMessage, AnyTimer, Call, Output, ProtocolState};
use super::panics::{Unwound, catch_panic};
use super::rules::{Audience, Event, Summary};
use super::system::System;
use crate::trace::PACKET_BYTES;

/// Two of these are equal only if they share one [`ProtocolState`], so those are interned first.
#[derive(Clone)]
pub(super) struct NodeState {
    pub id: NodeId,
    /// `None` until it boots.
    pub protocol: Option<Arc<ProtocolState>>,
    pub outbox: Vec<Envelope<AnyMessage>>,
    /// In order, soonest first.
    pub timers: Vec<Timer>,
    /// The places in the outbox of messages that a node has heard early, each with that node. In order.
    pub heard_early: Vec<(u16, NodeId)>,
    /// With ordered flows: how many of its messages must go out before the next flow may start.
    pub before_next_flow: usize,
    /// The duplicates on their way to this node, oldest first, each with its last moment to arrive.
    pub copies: Vec<(Time, Transmission)>,
}

/// A running timer. Its window is a single instant, unless a jitter could make it run out early.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) struct Timer {
    pub latest: Time,
    pub name: AnyTimer,
    pub earliest: Time,
}

/// A message on the air, with its sender.
pub(super) type Transmission = (NodeId, Envelope<AnyMessage>);

/// The read-only inputs of a handler, other than the node's state and its event.
pub(super) struct StepContext<'a> {
    pub system: &'a System,
    pub now: Time,
    pub rebooted: &'a [NodeId],
    pub costs: &'a Costs,
    /// What an [`Event::Hear`] or an [`Event::HearEarly`] hears.
    pub on_air: Option<&'a Transmission>,
    /// False during a warm-up, of which the properties see only the boots.
    pub is_watched: bool,
}

/// Decides what a handler leaves open.
pub(super) trait Choices {
    fn chance(&mut self, node: NodeId, p: Probability) -> bool;

    /// The moment at which a timer with this window runs out. `None` leaves that to the rules.
    fn moment(&mut self, node: NodeId, earliest: Time, latest: Time) -> Option<Time> {
        let _ = (node, earliest, latest);
        None
    }
}

impl<F: FnMut(Probability) -> bool> Choices for F {
    fn chance(&mut self, _: NodeId, p: Probability) -> bool {
        self(p)
    }
}

impl NodeState {
    pub fn unbooted(id: NodeId) -> Self {
        let (outbox, timers, heard_early, copies) = Default::default();
        Self { id, protocol: None, outbox, timers, heard_early, before_next_flow: 0, copies }
    }

    #[inline]
    pub fn protocol(&self) -> &ProtocolState {
        self.protocol.as_ref().expect("no property looks before every node has booted")
    }

    pub fn summary(&self, system: &System) -> Summary {
        let deadline = self.timers.first().map_or(Time::NEVER, |timer| timer.latest);
        let deadline = self.copies.first().map_or(deadline, |&(due, _)| deadline.min(due));
        let audiences = self.outbox.iter().map(|it| it.to.map_or(Audience::All, Audience::One));
        let windows = self.timers.iter().zip(0..).filter(|(it, _)| it.earliest < it.latest);
        let mut summary = Summary {
            deadline,
            due: self.timers.iter().take_while(|timer| timer.latest == deadline).count() as u16,
            windows: windows.map(|(timer, place)| (place, timer.earliest..timer.latest)).collect(),
            next_send: audiences.clone().next(),
            audiences: Vec::new(),
            heard_early: Vec::new(),
            holds_flows: self.before_next_flow > 0,
            copies: Vec::new(),
            resources: self.protocol.as_ref().map(|state| state.resources).unwrap_or_default(),
        };
        if system.faults.reorderings > 0 || system.faults.duplicates > 0 {
            summary.audiences.extend(audiences.take(u16::MAX.into()));
            summary.heard_early.clone_from(&self.heard_early);
            summary.copies.extend(self.copies.iter().map(|&(due, _)| due));
        }
        summary
    }

    /// The message at `place` in the outbox, as others hear it.
    pub fn transmission(&self, place: u16) -> Option<Transmission> {
        self.outbox.get(usize::from(place)).map(|envelope| (self.id, envelope.clone()))
    }

    /// The place in the outbox of the oldest control message.
    pub fn first_control_message(&self) -> Option<usize> {
        self.outbox.iter().position(|waiting| waiting.message.kind() != Kind::Data)
    }

    /// Lets `event` happen, and returns what its handler did, if it ran one.
    pub fn apply(
        &mut self,
        event: Event,
        cx: &StepContext<'_>,
        choices: &mut dyn Choices,
    ) -> Output {
        let (node, driver) = (self.id, &cx.system.driver);
        let mut resources =
            self.protocol.as_ref().map_or_else(|| driver.first_resources(node), |it| it.resources);
        let (timer, sent, copy);
        let input = match event {
            Event::Boot(start) => {
                self.stop();
                Input::Boot(start)
            }
            Event::Packet { id, destination } => {
                Input::Data(Data::new(id.into(), Flow { source: node, destination }, PACKET_BYTES))
            }
            Event::Start(packet) => {
                let flow = cx.system.rules.traffic.flow(packet);
                Input::Data(Data::new(packet.into(), flow, PACKET_BYTES))
            }
            Event::Timer(place) => {
                timer = self.timers.remove(place.into());
                Input::Timer(&timer.name)
            }
            Event::Overtake | Event::SentEarly(..) | Event::Crash => {
                self.rearrange(event);
                return Output::default();
            }
            Event::Sent | Event::Failed => {
                sent = self.take_oldest();
                match (sent.to, event) {
                    (Some(to), Event::Failed) => Input::SendFailed(to, &sent.message),
                    _ => return Output::default(),
                }
            }
            Event::Hear { is_copied } | Event::HearEarly { is_copied, .. } => {
                match cx.on_air.filter(|_| self.protocol.is_some()) {
                    Some(heard) => self.hear(heard, is_copied, cx),
                    None => return Output::default(),
                }
            }
            Event::Repeat { place, is_copied } => {
                (_, copy) = self.copies.remove(place.into());
                self.hear(&copy, is_copied, cx)
            }
            Event::Resource(resource, level) => {
                resources = resources.with(resource, level);
                Input::ResourcesChanged
            }
        };
        let is_watched = cx.is_watched || matches!(event, Event::Boot(_));
        let StepContext { now, rebooted, costs, .. } = *cx;
        let call = Call { node, now, resources, input, rebooted, costs, is_watched };
        let output = self.handle(call, cx.system, choices);
        if let Some(Ok(mut coverage)) = cx.system.coverage.as_ref().map(|it| it.lock()) {
            coverage.note(input, &output, cx.system.graph.names());
        }
        self.outbox.extend(output.sent.iter().cloned());
        if cx.system.rules.orders_flows && matches!(event, Event::Start(_)) {
            self.before_next_flow = self.outbox.len();
        }
        for (name, change) in &output.timers {
            self.change_timer(name, *change, cx, choices);
        }
        output
    }

    /// Lets an event that runs no handler happen.
    fn rearrange(&mut self, event: Event) {
        match event {
            Event::Overtake => {
                let moved = self.first_control_message().unwrap_or(0);
                self.outbox[..=moved].rotate_right(1);
                for (place, _) in
                    self.heard_early.iter_mut().filter(|it| usize::from(it.0) <= moved)
                {
                    *place = if usize::from(*place) == moved { 0 } else { *place + 1 };
                }
            }
            Event::SentEarly(place, to) => self.heard_early.push((place, to)),
            _ => {
                self.stop();
                self.copies.clear();
            }
        }
        self.heard_early.sort_unstable();
    }

    /// Forgets what it was going to do.
    fn stop(&mut self) {
        self.outbox.clear();
        self.heard_early.clear();
        self.before_next_flow = 0;
        self.timers.clear();
    }

    fn take_oldest(&mut self) -> Envelope<AnyMessage> {
        self.heard_early.retain(|&(place, _)| place > 0);
        self.heard_early.iter_mut().for_each(|(place, _)| *place -= 1);
        self.before_next_flow = self.before_next_flow.saturating_sub(1);
        self.outbox.remove(0)
    }

    /// The input for a message that has arrived. If it `is_copied`, it will arrive again.
    fn hear<'a>(
        &mut self,
        heard @ (from, Envelope { to, message }): &'a Transmission,
        is_copied: bool,
        cx: &StepContext<'_>,
    ) -> Input<'a, AnyMessage, &'a AnyTimer> {
        if is_copied {
            let rules = &cx.system.rules;
            self.copies.push((rules.horizon.min(cx.now + rules.max_delay), heard.clone()));
        }
        match *to {
            Some(to) if to != self.id => Input::Overheard(Link { from: *from, to }, message),
            _ => Input::Message(*from, message),
        }
    }

    /// Runs a handler. A node whose handler has panicked does nothing more.
    fn handle(&mut self, call: Call<'_>, system: &System, choices: &mut dyn Choices) -> Output {
        let (node, state) = (self.id, &mut self.protocol);
        let has_panicked = state.as_ref().map(|state| state.panic.is_some());
        let handle = || system.driver.handle(call, state, &mut |p| choices.chance(node, p));
        let words = match has_panicked.filter(|_| system.catches_panics) {
            // Before its first boot has ended, a node has no state that could keep the panic.
            None => return { handle }(),
            Some(true) => return Output::default(),
            Some(false) => match catch_panic(handle) {
                Ok(output) => return output,
                Err(Unwound::Panic(words)) => words,
                Err(Unwound::Refusal(error)) => system.refusal.get_or_init(|| error).to_string(),
            },
        };
        let words = format!("at node {}, {words}", &system.graph.names()[node]);
        state.iter_mut().for_each(|state| Arc::make_mut(state).panic = Some(words.as_str().into()));
        Output::default()
    }

    fn change_timer(
        &mut self,
        name: &AnyTimer,
        change: TimerChange,
        cx: &StepContext<'_>,
        choices: &mut dyn Choices,
    ) {
        self.timers.retain(|running| running.name != *name);
        let TimerChange::Set { earliest, latest } = change else { return };
        let drawn = (earliest < latest).then(|| choices.moment(self.id, earliest, latest));
        let (earliest, latest) = match drawn.flatten() {
            Some(moment) => (moment, moment),
            None if cx.system.jitters > 0 => (earliest, latest),
            None => (latest, latest),
        };
        let timer = Timer { latest, name: name.clone(), earliest };
        self.timers.insert(self.timers.partition_point(|other| *other < timer), timer);
    }

    fn identity(&self) -> impl Eq + Hash + '_ {
        let rest = (&self.heard_early, self.before_next_flow, &self.copies);
        (self.id, self.protocol.as_ref().map(Arc::as_ptr), &self.outbox, &self.timers, rest)
    }
}

impl PartialEq for NodeState {
    fn eq(&self, other: &Self) -> bool {
        self.identity() == other.identity()
    }
}

impl Eq for NodeState {}

impl Hash for NodeState {
    fn hash<H: Hasher>(&self, hasher: &mut H) {
        self.identity().hash(hasher);
    }
}

impl Timer {
    /// Its `Debug` text, with `rename`'s text in place of each `NodeId(n)`.
    pub fn text_with(&self, rename: impl Fn(usize) -> Option<String>) -> String {
        let text = format!("{:?}", self.name);
        let mut parts = text.split("NodeId(");
        let start = parts.next().unwrap_or_default().to_owned();
        parts.fold(start, |text, part| {
            let renamed = part
                .split_once(')')
                .and_then(|(index, rest)| Some(rename(index.parse().ok()?)? + rest));
            text + &renamed.unwrap_or_else(|| format!("NodeId({part}"))
        })
    }
}
