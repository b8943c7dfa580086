//! The context given to the wrapped protocol. It drops or delays what a selfish node will not send.

use meshproof_model::{
    Context, Data, Envelope, Kind, Message, NodeId, Probability, Protocol, Reason, Resources, Time,
};

use super::{Behaviour, Selfish, Selfishness, Timer};

/// The most messages that a node delays at once. It drops any more.
const MOST_HELD: usize = 256;

/// Delayed messages, each with the time at which it is due, oldest first.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) struct Held<P: Protocol>(Vec<(Time, Envelope<P::Message>)>);

impl<P: Protocol> Default for Held<P> {
    fn default() -> Self {
        Self(Vec::new())
    }
}

impl<P: Protocol> Held<P> {
    fn hold(&mut self, cx: &mut impl Context<Selfish<P>>, envelope: Envelope<P::Message>) {
        let delay = cx.config().0.selfish_delay;
        if self.0.is_empty() {
            cx.set_timer(Timer::Release, delay);
        }
        if self.0.len() < MOST_HELD {
            self.0.push((cx.now() + delay, envelope));
        }
    }

    /// Sends the delayed messages whose time has come.
    pub(super) fn release(&mut self, cx: &mut impl Context<Selfish<P>>) {
        let due = self.0.partition_point(|&(due, _)| due <= cx.now());
        for (_, envelope) in self.0.drain(..due) {
            send(cx, envelope);
        }
        if let Some(&(next, _)) = self.0.first() {
            cx.set_timer(Timer::Release, next - cx.now());
        }
    }
}

#[inline]
fn send<P: Protocol>(cx: &mut impl Context<P>, Envelope { to, message }: Envelope<P::Message>) {
    match to {
        Some(to) => cx.unicast(to, message),
        None => cx.broadcast(message),
    }
}

pub(super) struct Filter<'a, C, P: Protocol> {
    cx: &'a mut C,
    held: &'a mut Held<P>,
    altruism: f64,
    /// The kind of the message that is being handled.
    prompt: Option<Kind>,
    /// Whether a `by-battery` node refuses this request. It draws once for all that the request causes.
    refuses: Option<bool>,
}

impl<'a, C: Context<Selfish<P>>, P: Protocol> Filter<'a, C, P> {
    #[inline]
    pub(super) fn new(cx: &'a mut C, held: &'a mut Held<P>, altruism: f64) -> Self {
        Self { cx, held, altruism, prompt: None, refuses: None }
    }

    #[inline]
    pub(super) fn prompted_by(self, kind: Kind) -> Self {
        Self { prompt: Some(kind), ..self }
    }

    #[inline]
    fn offer(&mut self, envelope: Envelope<P::Message>) {
        match self.cx.config().0.selfish {
            Behaviour::None => send(self.cx, envelope),
            behaviour => self.judge(behaviour, envelope),
        }
    }

    fn judge(&mut self, behaviour: Behaviour, envelope: Envelope<P::Message>) {
        let (me, kind, data) = (self.cx.me(), envelope.message.kind(), envelope.message.data());
        let is_for_another = envelope.message.origin().is_some_and(|origin| origin != me);
        // To answer for another node would put this one on the route, just as to forward would.
        let answers = kind == Kind::Reply && self.prompt == Some(Kind::Request);
        let serves_request = is_for_another && (kind == Kind::Request || answers);
        let withholds = match behaviour {
            Behaviour::None => false,
            Behaviour::NoHello => kind == Kind::Hello,
            Behaviour::DropRequests | Behaviour::DelayRequests => serves_request,
            Behaviour::DropReplies => is_for_another && kind == Kind::Reply,
            Behaviour::DropData => data.is_some_and(|packet| packet.flow.source != me),
            Behaviour::ByBattery => serves_request && self.battery_refuses(),
        };
        match (withholds, data) {
            (false, _) => send(self.cx, envelope),
            (true, Some(packet)) => self.cx.discard(packet, Reason::Selfish),
            (true, None) if behaviour == Behaviour::DelayRequests => {
                self.held.hold(self.cx, envelope);
            }
            (true, None) => {}
        }
    }

    fn battery_refuses(&mut self) -> bool {
        let odds = Selfishness::at(self.cx.resources().battery).drops(self.altruism);
        *self.refuses.get_or_insert_with(|| self.cx.chance(odds))
    }
}

impl<C: Context<Selfish<P>>, P: Protocol> Context<P> for Filter<'_, C, P> {
    fn me(&self) -> NodeId {
        self.cx.me()
    }

    fn now(&self) -> Time {
        self.cx.now()
    }

    fn config(&self) -> &P::Config {
        &self.cx.config().1
    }

    fn resources(&self) -> Resources {
        self.cx.resources()
    }

    fn network_size(&self) -> usize {
        self.cx.network_size()
    }

    fn link_cost(&self, neighbour: NodeId) -> u32 {
        self.cx.link_cost(neighbour)
    }

    fn chance(&mut self, p: Probability) -> bool {
        self.cx.chance(p)
    }

    fn broadcast(&mut self, message: P::Message) {
        self.offer(Envelope { to: None, message });
    }

    fn unicast(&mut self, to: NodeId, message: P::Message) {
        self.offer(Envelope { to: Some(to), message });
    }

    fn deliver(&mut self, packet: Data) {
        self.cx.deliver(packet);
    }

    fn discard(&mut self, packet: Data, reason: Reason) {
        self.cx.discard(packet, reason);
    }

    fn set_timer_between(&mut self, timer: P::Timer, earliest: Time, latest: Time) {
        self.cx.set_timer_between(Timer::Inner(timer), earliest, latest);
    }

    fn cancel_timer(&mut self, timer: P::Timer) {
        self.cx.cancel_timer(Timer::Inner(timer));
    }
}
