//! One run of one handler: the [`Context`] that every engine gives a protocol.

use crate::{
    Context, Costs, Data, Envelope, Input, NodeId, PacketOutcome, Probability, Protocol, Reason,
    Resources, Time,
};

/// What handlers asked for, in order. The engine drains it.
#[derive(Debug)]
pub struct Effects<P: Protocol> {
    /// Messages to send.
    pub sent: Vec<Envelope<P::Message>>,
    /// Data packets delivered or dropped.
    pub finished: Vec<(Data, PacketOutcome)>,
    /// Timers set or stopped. A later change to a timer overrides an earlier one.
    pub timers: Vec<(P::Timer, TimerChange)>,
}

impl<P: Protocol> Default for Effects<P> {
    fn default() -> Self {
        Self { sent: Vec::new(), finished: Vec::new(), timers: Vec::new() }
    }
}

/// What a handler did to a timer.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum TimerChange {
    /// It is to run out between two instants.
    Set {
        /// The first.
        earliest: Time,
        /// The last, which is never before the first.
        latest: Time,
    },
    /// It is stopped.
    Cancelled,
}

/// The surroundings of one run of one handler.
pub struct Turn<'a, P: Protocol> {
    /// The node.
    pub me: NodeId,
    /// The time.
    pub now: Time,
    /// The node's settings.
    pub config: &'a P::Config,
    /// The node's resources.
    pub resources: Resources,
    /// How many nodes there are.
    pub network_size: usize,
    /// What the links cost.
    pub costs: &'a Costs,
    /// Decides each chance that lies strictly between 0 and 1.
    pub draw: &'a mut dyn FnMut(Probability) -> bool,
    /// Where the effects go.
    pub effects: &'a mut Effects<P>,
}

impl<P: Protocol> Turn<'_, P> {
    /// Runs the handler for `input`.
    pub fn run(&mut self, node: &mut P, input: Input<'_, P::Message, P::Timer>) {
        match input {
            Input::Boot(start) => *node = P::boot(self, start),
            Input::Data(packet) => node.on_data(self, packet),
            Input::Message(from, message) => node.on_message(self, from, message),
            Input::Overheard(link, message) => node.on_overheard(self, link, message),
            Input::SendFailed(to, message) => node.on_send_failed(self, to, message.clone()),
            Input::Timer(timer) => node.on_timer(self, timer),
            Input::ResourcesChanged => node.on_resources_changed(self),
            Input::WrapperTimer => {}
        }
    }
}

impl<P: Protocol> Context<P> for Turn<'_, P> {
    fn me(&self) -> NodeId {
        self.me
    }

    fn now(&self) -> Time {
        self.now
    }

    fn config(&self) -> &P::Config {
        self.config
    }

    fn resources(&self) -> Resources {
        self.resources
    }

    fn network_size(&self) -> usize {
        self.network_size
    }

    fn link_cost(&self, neighbour: NodeId) -> u32 {
        self.costs.of(self.me, neighbour)
    }

    fn chance(&mut self, p: Probability) -> bool {
        p == Probability::CERTAIN || (p != Probability::NEVER && (self.draw)(p))
    }

    fn broadcast(&mut self, message: P::Message) {
        self.effects.sent.push(Envelope { to: None, message });
    }

    fn unicast(&mut self, to: NodeId, message: P::Message) {
        self.effects.sent.push(Envelope { to: Some(to), message });
    }

    fn deliver(&mut self, packet: Data) {
        let arrived = packet.flow.destination == self.me;
        let fate =
            if arrived { PacketOutcome::Delivered } else { PacketOutcome::Discarded(Reason::Lost) };
        self.effects.finished.push((packet, fate));
    }

    fn discard(&mut self, packet: Data, reason: Reason) {
        self.effects.finished.push((packet, PacketOutcome::Discarded(reason)));
    }

    fn set_timer_between(&mut self, timer: P::Timer, earliest: Time, latest: Time) {
        let (earliest, latest) = (self.now + earliest, self.now + latest.max(earliest));
        self.effects.timers.push((timer, TimerChange::Set { earliest, latest }));
    }

    fn cancel_timer(&mut self, timer: P::Timer) {
        self.effects.timers.push((timer, TimerChange::Cancelled));
    }
}
