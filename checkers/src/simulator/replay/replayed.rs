//! The simulator's nodes as a replay sees them, with messages and timers as numbers.
//!
//! Only this part of a replay is compiled for each protocol.

use meshproof_model::engine::{History, TimerChange};
use meshproof_model::{
    Envelope, Input, Kind, Message, NodeId, Probability, Protocol, Resources, Time,
};

use crate::simulator::nodes::{Nodes, StateContext};
use crate::simulator::tap::Sent;

/// A message that has been handed to the link layer.
#[derive(Clone, Copy)]
pub(super) struct Queued {
    pub to: Option<NodeId>,
    pub number: usize,
    pub is_control: bool,
}

/// What a handler asked for. A timer comes with its number and its `Debug` text.
#[derive(Default)]
pub(super) struct Requests {
    pub sent: Vec<Queued>,
    pub timers: Vec<(usize, String, TimerChange)>,
}

pub(super) trait Replayed {
    fn history(&mut self) -> &mut History;
    /// Lets handlers see the costs that the history now has.
    fn read_costs(&mut self);
    fn has_booted(&self, node: NodeId) -> bool;
    fn overhears(&self, node: NodeId) -> bool;
    fn watch_steps(&mut self, is_watched: bool);
    fn handle(
        &mut self,
        node: NodeId,
        resources: Resources,
        input: Input<'_, usize, usize>,
        draw: &mut dyn FnMut(Probability) -> bool,
    ) -> Requests;
    fn check_state(&mut self, context: &StateContext<'_>);
    fn check_end(&mut self, context: &StateContext<'_>);
    fn capture(&self, at: Time, from: NodeId, message: Queued) -> Sent;
}

/// The nodes, with every message and timer so far under its number.
pub(super) struct Numbered<P: Protocol> {
    pub nodes: Nodes<P>,
    pub messages: Vec<Envelope<P::Message>>,
    pub timers: Vec<P::Timer>,
}

impl<P: Protocol> Replayed for Numbered<P> {
    fn history(&mut self) -> &mut History {
        &mut self.nodes.history
    }

    fn read_costs(&mut self) {
        self.nodes.costs = self.nodes.history.links.costs().clone();
    }

    fn has_booted(&self, node: NodeId) -> bool {
        self.nodes.state(node).is_some()
    }

    fn overhears(&self, node: NodeId) -> bool {
        P::overhears(self.nodes.setup.config(node))
    }

    fn watch_steps(&mut self, is_watched: bool) {
        self.nodes.is_watched = is_watched;
    }

    fn handle(
        &mut self,
        node: NodeId,
        resources: Resources,
        input: Input<'_, usize, usize>,
        draw: &mut dyn FnMut(Probability) -> bool,
    ) -> Requests {
        let message = |number: &usize| &self.messages[*number].message;
        let input = match input {
            Input::Boot(start) => Input::Boot(start),
            Input::Data(packet) => Input::Data(packet),
            Input::Message(from, number) => Input::Message(from, message(number)),
            Input::Overheard(link, number) => Input::Overheard(link, message(number)),
            Input::SendFailed(to, number) => Input::SendFailed(to, message(number)),
            Input::Timer(number) => Input::Timer(self.timers[number]),
            Input::ResourcesChanged => Input::ResourcesChanged,
            _ => unreachable!("a replay gives a node no other input"),
        };
        self.nodes.handle(node, self.nodes.history.now, resources, input, draw);
        let (effects, mut requests) = (&mut self.nodes.effects, Requests::default());
        effects.finished.clear();
        for envelope in effects.sent.drain(..) {
            let is_control = envelope.message.kind() != Kind::Data;
            requests.sent.push(Queued { to: envelope.to, number: self.messages.len(), is_control });
            self.messages.push(envelope);
        }
        for (timer, change) in effects.timers.drain(..) {
            let number =
                self.timers.iter().position(|&known| known == timer).unwrap_or_else(|| {
                    self.timers.push(timer);
                    self.timers.len() - 1
                });
            requests.timers.push((number, format!("{timer:?}"), change));
        }
        requests
    }

    fn check_state(&mut self, context: &StateContext<'_>) {
        self.nodes.check_state(context);
    }

    fn check_end(&mut self, context: &StateContext<'_>) {
        self.nodes.check_end(context);
    }

    fn capture(&self, at: Time, from: NodeId, message: Queued) -> Sent {
        Sent::new(at, from, &self.messages[message.number], self.nodes.setup.names())
    }
}
