//! Checks routing code that was not written for meshproof, unchanged.
//!
//! Say how to call it, with [`Engine`]. [`Adapter`] is then a [`Protocol`] like any other, for
//! checks, hunts and simulations.
//!
//! ```
//! use meshproof_model::{NodeId, Protocol, Time, Timing};
//! use meshproof_protocols::adapter::{Adapter, Engine, Host};
//!
//! /// Says hello every second, and routes to whoever it has heard.
//! struct Greeter(std::collections::HashSet<NodeId>);
//!
//! impl Engine for Greeter {
//!     type Config = ();
//!
//!     fn timing(_: &()) -> Timing {
//!         Timing::recovers_in(Time::seconds(2)).after_warm_up(Time::seconds(2))
//!     }
//!     fn tick(_: &()) -> Option<Time> { Some(Time::seconds(1)) }
//!     fn create(_: &mut Host<()>) -> Self { Self(Default::default()) }
//!     fn wake(&mut self, host: &mut Host<()>) { host.broadcast("hello") }
//!     fn receive(&mut self, _: &mut Host<()>, from: NodeId, _: &[u8]) { self.0.insert(from); }
//!     fn next_hops(&self) -> Vec<(NodeId, NodeId)> { self.0.iter().map(|&it| (it, it)).collect() }
//! }
//!
//! assert_eq!(Adapter::<Greeter>::pace(&()).warm_up, Time::seconds(3));
//! ```

mod engine;
mod history;
mod live;
mod packet;
mod payload;

use std::fmt;
use std::hash::{Hash, Hasher};
use std::marker::PhantomData;
use std::sync::Arc;

use meshproof_model::{Context, Data, Flow, NodeId, Protocol, Reason, Route, Start, Time, Timing};

use self::engine::Node;
pub use self::engine::{Engine, Host};
use self::history::{Call, Digest, History};
use self::packet::Body;
pub use self::packet::Packet;

/// An engine that asks to be woken at once, again and again, is woken this often.
const SHORTEST_WAIT: Time = Time::millis(1);

/// The engine `E` as a protocol. A node's state is the history of its engine's calls.
pub struct Adapter<E> {
    start: Start,
    /// `None` until the engine has been created.
    history: Option<Arc<History>>,
    engine: PhantomData<fn() -> E>,
}

/// The timers of an [`Adapter`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
pub enum Timer {
    /// The engine is created.
    Create,
    /// It is polled.
    Tick,
    /// Its deadline has come.
    Deadline,
}

impl<E: Engine> Protocol for Adapter<E> {
    type Config = E::Config;
    type Message = Packet;
    type Timer = Timer;

    fn pace(config: &E::Config) -> Timing {
        let (timing, stagger) = (E::timing(config), stagger::<E>(config));
        timing.after_warm_up(timing.warm_up + stagger).with_reboot_wait(timing.reboot + stagger)
    }

    fn boot(cx: &mut impl Context<Self>, start: Start) -> Self {
        let mut node = Self { start, history: None, engine: PhantomData };
        match stagger::<E>(cx.config()) {
            Time::ZERO => node.on_timer(cx, Timer::Create),
            stagger => cx.set_timer_between(Timer::Create, Time::ZERO, stagger),
        }
        node
    }

    fn on_data(&mut self, cx: &mut impl Context<Self>, packet: Data) {
        match self.next_hop(packet.flow.destination) {
            _ if E::CARRIES_DATA && self.history.is_some() => self.call(cx, Call::SendData(packet)),
            _ if packet.flow.destination == cx.me() => cx.deliver(packet),
            Some(next_hop) => cx.unicast(next_hop, Packet(Body::Data(packet))),
            None => cx.discard(packet, Reason::NoRoute),
        }
    }

    fn on_message(&mut self, cx: &mut impl Context<Self>, from: NodeId, message: &Packet) {
        match message.0 {
            Body::Bytes(ref it) => self.call(cx, Call::Receive(from, Arc::clone(&it.bytes))),
            Body::Data(packet) if packet.flow.destination == cx.me() => cx.deliver(packet),
            Body::Data(packet) => match packet.relayed() {
                Some(relayed) => self.on_data(cx, relayed),
                None => cx.discard(packet, Reason::HopLimit),
            },
        }
    }

    fn on_timer(&mut self, cx: &mut impl Context<Self>, timer: Timer) {
        self.call(cx, if timer == Timer::Create { Call::Create } else { Call::Wake });
        if let Some(tick) = E::tick(cx.config()).filter(|_| timer != Timer::Deadline) {
            cx.set_timer(Timer::Tick, tick.max(SHORTEST_WAIT));
        }
    }

    fn on_send_failed(&mut self, cx: &mut impl Context<Self>, to: NodeId, message: Packet) {
        match message.0 {
            Body::Bytes(it) => self.call(cx, Call::SendFailed(to, it.bytes)),
            Body::Data(packet) => cx.discard(packet, Reason::LinkBroken),
        }
    }

    fn route(&self, flow: Flow, _: Time) -> Option<Route> {
        self.next_hop(flow.destination).map(Route::NextHop)
    }

    fn assumptions(config: &E::Config) -> Vec<String> {
        let words = "an engine's calls of one instant taken to commute where their outputs do";
        E::merges_orders(config).then(|| words.into()).into_iter().collect()
    }

    /// Routes are read only after a call, so time alone changes none.
    fn next_change(&self, _: &E::Config, _: Time) -> Option<Time> {
        Some(Time::NEVER)
    }
}

/// How long after its node's boot an engine may be created. If all were created at one moment,
/// their beacons would collide for ever.
fn stagger<E: Engine>(config: &E::Config) -> Time {
    E::tick(config).unwrap_or(E::timing(config).warm_up / 8)
}

impl<E: Engine> Adapter<E> {
    fn next_hop(&self, destination: NodeId) -> Option<NodeId> {
        let next_hops = &self.history.as_ref()?.output.next_hops;
        let first = next_hops.partition_point(|&(to, _)| to < destination);
        next_hops.get(first).filter(|&&(to, _)| to == destination).map(|&(_, next_hop)| next_hop)
    }

    /// Calls the engine, and does what it asks. Until it has been created, it is deaf.
    fn call(&mut self, cx: &mut impl Context<Self>, call: Call) {
        if self.history.is_none() && !matches!(call, Call::Create) {
            return;
        }
        let node = Node { id: cx.me(), network_size: cx.network_size(), start: self.start };
        let soonest = if matches!(call, Call::Wake) { SHORTEST_WAIT } else { Time::ZERO };
        let history = live::call::<E>(self.history.clone(), node, cx.now(), call, cx.config());
        for (to, bytes) in history.output.sent.iter().cloned() {
            match to {
                Some(to) => cx.unicast(to, Packet::of::<E>(bytes)),
                None => cx.broadcast(Packet::of::<E>(bytes)),
            }
        }
        history.output.delivered.iter().for_each(|&packet| cx.deliver(packet));
        let had_deadline = self.history.as_ref().is_some_and(|it| it.output.deadline.is_some());
        match history.output.deadline.map(|deadline| deadline - cx.now()) {
            Some(Time::ZERO) => cx.set_timer(Timer::Deadline, soonest),
            Some(wait) => cx.set_timer(Timer::Deadline, wait),
            None if had_deadline => cx.cancel_timer(Timer::Deadline),
            None => {}
        }
        self.history = Some(history);
    }
}

impl<E> Adapter<E> {
    fn identity(&self) -> (Start, Option<Digest>) {
        (
            self.start,
            self.history.as_ref().map(|it| it.class.map_or(it.digest, |class| class.digest)),
        )
    }
}

impl<E> Clone for Adapter<E> {
    fn clone(&self) -> Self {
        Self { history: self.history.clone(), ..*self }
    }
}

impl<E> PartialEq for Adapter<E> {
    fn eq(&self, other: &Self) -> bool {
        self.identity() == other.identity()
    }
}

impl<E> Eq for Adapter<E> {}

impl<E> Hash for Adapter<E> {
    fn hash<H: Hasher>(&self, hasher: &mut H) {
        self.identity().hash(hasher);
    }
}

impl<E> fmt::Debug for Adapter<E> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let calls = self.history.as_ref().map_or(0, |history| history.backwards().count());
        write!(f, "an engine after {calls} calls")
    }
}
