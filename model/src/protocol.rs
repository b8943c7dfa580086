//! A protocol as a pure state machine, and all that it may know of the world.

use std::fmt::Debug;
use std::hash::Hash;

use crate::{
    Data, Flow, Link, Message, NodeId, Percent, Probability, Reason, Resource, Resources, Settings,
    Time,
};

/// One node's share of a routing protocol.
///
/// A handler's effects must follow from the node's state, its input and its [`Context`] alone:
/// no clock, random numbers, I/O or iteration in hash order. The explorer relies on that to run
/// each handler once and remember what it did.
pub trait Protocol: Clone + Eq + Hash + Debug + Send + Sync + 'static {
    /// Its settings: `()`, or a struct from [`settings!`](crate::settings!).
    type Config: Settings;
    /// What it sends.
    type Message: Message;
    /// Its named timers. A trace names a timer by its `Debug` text.
    type Timer: Copy + Ord + Hash + Debug + Send + Sync + 'static;

    /// Whether renaming the nodes only renames what happens, because no decision orders ids.
    /// If so, one naming of each topology stands for all of them.
    const SYMMETRIC: bool = false;

    /// How long it needs to warm up, and to recover.
    fn pace(config: &Self::Config) -> Timing;

    /// Starts a node.
    fn boot(cx: &mut impl Context<Self>, start: Start) -> Self;

    /// This node's user has a packet to send.
    fn on_data(&mut self, cx: &mut impl Context<Self>, packet: Data);

    /// A neighbour sent this node a message, or broadcast one.
    fn on_message(&mut self, cx: &mut impl Context<Self>, from: NodeId, message: &Self::Message);

    /// A timer has run out.
    fn on_timer(&mut self, cx: &mut impl Context<Self>, timer: Self::Timer);

    /// The link layer gave up on a unicast. By default any data in it is dropped.
    fn on_send_failed(&mut self, cx: &mut impl Context<Self>, to: NodeId, message: Self::Message) {
        let _ = to;
        if let Some(packet) = message.data() {
            cx.discard(packet, Reason::LinkBroken);
        }
    }

    /// A neighbour sent another node a message. Called only if [`Protocol::overhears`].
    fn on_overheard(&mut self, cx: &mut impl Context<Self>, link: Link, message: &Self::Message) {
        let _ = (cx, link, message);
    }

    /// This node's participation changed, or its battery crossed one of [`Protocol::thresholds`].
    fn on_resources_changed(&mut self, cx: &mut impl Context<Self>) {
        let _ = cx;
    }

    /// Where this node would now send a packet of `flow`, if it has a valid route.
    fn route(&self, flow: Flow, now: Time) -> Option<Route>;

    /// The first instant after `now` at which [`Protocol::route`], or anything else that properties
    /// read from this node, changes with no handler running, as when a route expires with no timer.
    /// It is [`Time::NEVER`] if nothing will. An instant at which nothing changes does no harm.
    ///
    /// By default it is `None`, for unknown. The explorer then compares the node's routes and
    /// marks during each wait, which is slower and can miss a change that undoes itself.
    fn next_change(&self, config: &Self::Config, now: Time) -> Option<Time> {
        let _ = (config, now);
        None
    }

    /// The nodes that this one has marked, such as its relays or suspects, for traces and reports.
    fn marks(&self, config: &Self::Config, now: Time) -> Vec<(Mark, NodeId)> {
        let _ = (config, now);
        Vec::new()
    }

    /// Whether it listens to unicasts that are meant for others.
    fn overhears(config: &Self::Config) -> bool {
        let _ = config;
        false
    }

    /// The levels at which it behaves differently from just below.
    fn thresholds(config: &Self::Config) -> Vec<(Resource, Percent)> {
        let _ = config;
        Vec::new()
    }

    /// What the exhaustive search takes on trust of this protocol, in words for its bounds.
    #[doc(hidden)]
    fn assumptions(config: &Self::Config) -> Vec<String> {
        let _ = config;
        Vec::new()
    }

    /// Keys and values that apply before the user's own: those of a preset, or those that a
    /// variant needs of its base.
    fn defaults(preset: Option<Preset>) -> Vec<(&'static str, &'static str)> {
        let _ = preset;
        Vec::new()
    }

    /// The settings that differed, under `preset`, in the release that wrote traces of format 1.
    /// Such a trace is replayed with these before its own.
    #[doc(hidden)]
    fn format_1_defaults(preset: Option<Preset>) -> Vec<(&'static str, &'static str)> {
        let _ = preset;
        Vec::new()
    }

    /// Carries a policy's altruism, which is SA-DSR's, out to the selfish wrapper.
    #[doc(hidden)]
    #[deprecated = "this belongs to one paper: use `Policy::altruism`"]
    fn altruism(&self) -> f64 {
        0.0
    }
}

/// All that a handler may read, and all that it may do.
pub trait Context<P: Protocol> {
    /// This node.
    fn me(&self) -> NodeId;

    /// The present time. It does not move during a handler.
    fn now(&self) -> Time;

    /// This node's settings.
    fn config(&self) -> &P::Config;

    /// This node's battery and participation.
    fn resources(&self) -> Resources;

    /// How many nodes there are. A real node would have to be told.
    fn network_size(&self) -> usize;

    /// What the link to `neighbour` now costs: 1, unless the topology says otherwise. No handler
    /// runs when a cost changes. A context that wraps another must pass this call on.
    fn link_cost(&self, neighbour: NodeId) -> u32 {
        let _ = neighbour;
        1
    }

    /// True with probability `p`. The simulator draws it; the explorer takes both branches.
    fn chance(&mut self, p: Probability) -> bool;

    /// Sends to every neighbour. Nothing reports a failure.
    fn broadcast(&mut self, message: P::Message);

    /// Sends to one neighbour. A failure comes back as [`Protocol::on_send_failed`].
    fn unicast(&mut self, to: NodeId, message: P::Message);

    /// Hands a packet to this node's user. It counts only at the packet's destination.
    fn deliver(&mut self, packet: Data);

    /// Gives up on a packet.
    fn discard(&mut self, packet: Data, reason: Reason);

    /// Sets `timer`, in place of any earlier setting, to run out between `earliest` and `latest`
    /// from now. The simulator and timed runs draw the moment; the exhaustive search takes `latest`.
    fn set_timer_between(&mut self, timer: P::Timer, earliest: Time, latest: Time);

    /// Sets `timer`, in place of any earlier setting, to run out `after` from now.
    fn set_timer(&mut self, timer: P::Timer, after: Time) {
        self.set_timer_between(timer, after, after);
    }

    /// Stops `timer`, if it is running.
    fn cancel_timer(&mut self, timer: P::Timer);
}

/// What made a node act, with messages of type `M` and timers of type `T`.
#[derive(Debug)]
#[non_exhaustive]
pub enum Input<'a, M, T> {
    /// [`Protocol::boot`].
    Boot(Start),
    /// [`Protocol::on_data`].
    Data(Data),
    /// [`Protocol::on_message`]: the sender and the message.
    Message(NodeId, &'a M),
    /// [`Protocol::on_overheard`].
    Overheard(Link, &'a M),
    /// [`Protocol::on_send_failed`]: the neighbour and the message.
    SendFailed(NodeId, &'a M),
    /// [`Protocol::on_timer`].
    Timer(T),
    /// [`Protocol::on_resources_changed`].
    ResourcesChanged,
    /// A timer of a [`Wrapper`](crate::Wrapper) around the protocol, which never sees it.
    WrapperTimer,
}

impl<M, T: Copy> Clone for Input<'_, M, T> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<M, T: Copy> Copy for Input<'_, M, T> {}

/// Why a node boots.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Start {
    /// The network is new.
    Fresh,
    /// The node has lost its state, and others may remember it.
    Reboot,
}

/// How long a protocol takes, which tells the engines how long to watch it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Timing {
    /// From boot until beacons have told each node what it needs.
    pub warm_up: Time,
    /// From a packet or a fault until the last retry has been given up.
    pub recovery: Time,
    /// How much longer recovery takes after a reboot.
    pub reboot: Time,
}

impl Timing {
    /// The pace of a protocol that needs no warm-up.
    pub const fn recovers_in(recovery: Time) -> Self {
        Self { warm_up: Time::ZERO, recovery, reboot: Time::ZERO }
    }

    /// This pace, after a warm-up.
    #[must_use]
    pub const fn after_warm_up(self, warm_up: Time) -> Self {
        Self { warm_up, ..self }
    }

    /// This pace, for a protocol that keeps out of routing for `reboot` after it has rebooted.
    #[must_use]
    pub const fn with_reboot_wait(self, reboot: Time) -> Self {
        Self { reboot, ..self }
    }
}

/// Where a node would send a packet.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Route {
    /// To this neighbour, which then decides for itself.
    NextHop(NodeId),
    /// Along these nodes: the next hop first, and the destination last.
    Path(Vec<NodeId>),
}

crate::choices! {
    /// What one node takes another to be.
    pub enum Mark {
        /// A relay for its floods.
        Relay = "relay",
        /// Selfish, by its own judgement.
        Suspect = "suspect",
        /// Too low on battery to relay.
        Critical = "critical",
        /// Selfish in truth. A node gives this mark only to itself.
        Selfish = "selfish",
    }
}

crate::choices! {
    /// Another simulator's set-up, for comparing with it.
    pub enum Preset {
        /// ns-2.35's.
        Ns2 = "ns2",
        /// That of our driver for ns-3.
        Ns3 = "ns3",
    }
}
