//! A node's state in the explorer, and how an event changes it.

use std::hash::{Hash, Hasher};
use std::sync::Arc;

use meshproof_model::engine::TimerChange;
use meshproof_model::{Costs, Data, Envelope, Input, Kind, Link, NodeId, Probability, Time};

use super::erased::{AnyMessage, AnyTimer, Call, Output, ProtocolState};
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
    /// What an [`Event::Hear`] hears.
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
        Self { id, protocol: None, outbox: Vec::new(), timers: Vec::new() }
    }

    #[inline]
    pub fn protocol(&self) -> &ProtocolState {
        self.protocol.as_ref().expect("no property looks before every node has booted")
    }

    pub fn summary(&self) -> Summary {
        let deadline = self.timers.first().map_or(Time::NEVER, |timer| timer.latest);
        let windows = self.timers.iter().zip(0..).filter(|(it, _)| it.earliest < it.latest);
        Summary {
            deadline,
            due: self.timers.iter().take_while(|timer| timer.latest == deadline).count() as u16,
            windows: windows.map(|(timer, place)| (place, timer.earliest..timer.latest)).collect(),
            next_send: self.outbox.first().map(|it| it.to.map_or(Audience::All, Audience::One)),
            resources: self.protocol.as_ref().map(|state| state.resources).unwrap_or_default(),
        }
    }

    pub fn transmission(&self) -> Option<Transmission> {
        self.outbox.first().map(|envelope| (self.id, envelope.clone()))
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
        let (timer, sent);
        let input = match event {
            Event::Boot(start) => {
                self.outbox.clear();
                self.timers.clear();
                Input::Boot(start)
            }
            Event::Start(packet) => {
                let flow = cx.system.rules.traffic.flow(packet);
                Input::Data(Data::new(packet.into(), flow, PACKET_BYTES))
            }
            Event::Timer(place) => {
                timer = self.timers.remove(place.into());
                Input::Timer(&timer.name)
            }
            Event::Overtake => {
                let place = self.first_control_message().unwrap_or(0);
                self.outbox[..=place].rotate_right(1);
                return Output::default();
            }
            Event::Sent | Event::Failed => {
                sent = self.outbox.remove(0);
                match (sent.to, event) {
                    (Some(to), Event::Failed) => Input::SendFailed(to, &sent.message),
                    _ => return Output::default(),
                }
            }
            Event::Hear => match cx.on_air.filter(|_| self.protocol.is_some()) {
                Some(&(from, Envelope { to: Some(to), ref message })) if to != node => {
                    Input::Overheard(Link { from, to }, message)
                }
                Some((from, envelope)) => Input::Message(*from, &envelope.message),
                None => return Output::default(),
            },
            Event::Resource(resource, level) => {
                resources = resources.with(resource, level);
                Input::ResourcesChanged
            }
        };
        let is_watched = cx.is_watched || matches!(event, Event::Boot(_));
        let StepContext { now, rebooted, costs, .. } = *cx;
        let call = Call { node, now, resources, input, rebooted, costs, is_watched };
        let output = driver.handle(call, &mut self.protocol, &mut |p| choices.chance(node, p));
        self.outbox.extend(output.sent.iter().cloned());
        for (name, change) in &output.timers {
            self.change_timer(name, *change, cx, choices);
        }
        output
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
        (self.id, self.protocol.as_ref().map(Arc::as_ptr), &self.outbox, &self.timers)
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
