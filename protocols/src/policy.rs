//! How a paper's variant plugs into an on-demand protocol, which is called its base.
//!
//! The base finds and keeps routes. A [`Policy`] decides which requests go on and which path is
//! taken. It has its own state, settings, timers and header extension, and knows nothing of its
//! base, so one policy can fit AODV and DSR alike.

use std::convert::Infallible;
use std::fmt::Debug;
use std::hash::Hash;
use std::marker::PhantomData;

use meshproof_model::{
    Context, Flow, Mark, NodeId, Percent, Probability, Protocol, Resource, Resources, Settings,
    Time,
};

/// A variant of an on-demand protocol. Every method's default leaves the base as it is.
///
/// AODV keeps one route to a destination, and ignores the items marked *DSR only*. A policy that
/// needs any of them does not fit AODV.
#[allow(unused_variables)]
pub trait Policy: Clone + Default + Eq + Hash + Debug + Send + Sync + 'static {
    /// Its settings, which `--set` reaches beside the base's.
    type Config: Settings;
    /// What it adds to requests, replies and HELLOs.
    type Extension: Clone + Eq + Hash + Debug + Send + Sync + 'static;
    /// Its timers: [`Infallible`] if it has none.
    type Timer: Copy + Ord + Hash + Debug + Send + Sync + 'static;

    /// As [`Protocol::SYMMETRIC`].
    const SYMMETRIC: bool = false;

    /// The base's settings that it needs, as keys and values. Users may still change them.
    const DEFAULTS: &'static [(&'static str, &'static str)] = &[];

    /// Its share of [`Protocol::format_1_defaults`].
    #[doc(hidden)]
    const FORMAT_1_DEFAULTS: &'static [(&'static str, &'static str)] = &[];

    /// The bytes that its extension adds to a message, with one for its type and one for its length.
    const EXTENSION_BYTES: usize = 0;

    /// *DSR only.* Whether [`Policy::merit`] chooses among the cached paths, in place of length.
    const WEIGHS_PATHS: bool = false;

    /// The extension for a message that this node is about to send.
    fn extend(
        &mut self,
        cx: &mut impl PolicyContext<Self>,
        header: Header,
        cause: Cause<'_, Self::Extension>,
    ) -> Self::Extension;

    /// The node has booted.
    fn on_boot(&mut self, cx: &mut impl PolicyContext<Self>) {}

    /// One of its timers has run out.
    fn on_timer(&mut self, cx: &mut impl PolicyContext<Self>, timer: Self::Timer) {}

    /// The node has heard a message, even a repeated or overheard one, and the base is yet to act.
    fn on_heard(&mut self, cx: &mut impl PolicyContext<Self>, heard: Heard<'_, Self::Extension>) {}

    /// Whether the node takes any notice of a request. If not, a later copy counts as the first.
    fn admits(&self, cx: &impl PolicyContext<Self>, request: Heard<'_, Self::Extension>) -> bool {
        true
    }

    /// Whether a request goes on. It is asked once for each request that the base would forward.
    fn forwards(
        &mut self,
        cx: &mut impl PolicyContext<Self>,
        request: Heard<'_, Self::Extension>,
    ) -> bool {
        true
    }

    /// How long a destination gathers the copies of a request, if it does not just take the first.
    fn reply_window(config: &Self::Config) -> Option<Time> {
        None
    }

    /// Whether the path that brought `newer` is better than the one that brought `older`.
    fn prefers(newer: &Self::Extension, older: &Self::Extension) -> bool {
        false
    }

    /// *DSR only,* with [`Policy::WEIGHS_PATHS`]. How good the path through `relays` is. The base
    /// takes the best, and of equals the newest.
    fn merit(&self, relays: &[NodeId]) -> f64 {
        0.0
    }

    /// *DSR only.* How many paths a source wants before it sends: at least one.
    fn wanted_paths(config: &Self::Config) -> usize {
        1
    }

    /// *DSR only.* Whether a source that knows fewer sends anyway, once a flood has had its time.
    fn settles_for_fewer(config: &Self::Config) -> bool {
        true
    }

    /// *DSR only.* One of this node's floods has had its time, and no reply.
    fn on_unanswered(&mut self, cx: &mut impl PolicyContext<Self>, flow: Flow) {}

    /// *DSR only.* The bytes of an extension whose size varies.
    fn extension_bytes(extension: &Self::Extension) -> usize {
        Self::EXTENSION_BYTES
    }

    /// An extension's bytes in a capture, behind its type and length.
    fn encode(extension: &Self::Extension) -> Vec<u8> {
        vec![0; Self::extension_bytes(extension).saturating_sub(2)]
    }

    /// A few words on an extension, for a trace.
    fn describe(header: Header, extension: &Self::Extension) -> Option<String> {
        None
    }

    /// As [`Protocol::marks`].
    fn marks(&self, config: &Self::Config, now: Time) -> Vec<(Mark, NodeId)> {
        Vec::new()
    }

    /// As [`Protocol::next_change`], for its marks and whatever else properties read from it.
    fn next_change(&self, config: &Self::Config, now: Time) -> Option<Time> {
        None
    }

    /// As [`Protocol::thresholds`].
    fn thresholds(config: &Self::Config) -> Vec<(Resource, Percent)> {
        Vec::new()
    }

    /// From −1 to 1. A node that drops requests to save its battery (`selfish=by-battery`) drops
    /// `1 − altruism` times as many.
    fn altruism(&self) -> f64 {
        0.0
    }
}

/// The former defaults of a base under `Y`. A key that `Y` sets had the same value then.
pub(crate) fn former_defaults<Y: Policy>(
    of_base: &[(&'static str, &'static str)],
) -> Vec<(&'static str, &'static str)> {
    let is_left_to_base = |key| Y::DEFAULTS.iter().all(|&(own, _)| own != key);
    let of_base = of_base.iter().filter(|&&(key, _)| is_left_to_base(key));
    of_base.chain(Y::FORMAT_1_DEFAULTS).copied().collect()
}

/// What a policy may know of a message, whatever the base.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Header {
    /// A request.
    #[non_exhaustive]
    Request {
        /// The node that wants a route, and the node that it seeks.
        flow: Flow,
        /// The source's number for this attempt.
        id: u32,
        /// Whether its hop limit lets a receiver pass it on.
        may_travel_on: bool,
    },
    /// A reply.
    #[non_exhaustive]
    Reply {
        /// The node that wants a route, and the node that the route leads to.
        flow: Flow,
    },
    /// A HELLO.
    Hello,
}

/// Why a node sends a message.
#[derive(Debug)]
#[non_exhaustive]
pub enum Cause<'a, E> {
    /// It starts with this node.
    Originated,
    /// It is this node's last request before it gives up.
    LastAttempt,
    /// It answers a request that came with this extension.
    Answered(&'a E),
    /// It came with this extension, and goes on.
    Relayed(&'a E),
}

/// A message that a node has heard.
#[derive(Debug)]
#[non_exhaustive]
pub struct Heard<'a, E> {
    /// The neighbour that sent it.
    pub from: NodeId,
    /// What it is.
    pub header: Header,
    /// What the sender's policy added.
    pub extension: &'a E,
}

impl<E> Clone for Heard<'_, E> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<E> Copy for Heard<'_, E> {}

/// A policy's share of its node's [`Context`]. It cannot send: only the base does.
pub trait PolicyContext<Y: Policy> {
    /// As [`Context::me`].
    fn me(&self) -> NodeId;
    /// As [`Context::now`].
    fn now(&self) -> Time;
    /// The policy's settings.
    fn config(&self) -> &Y::Config;
    /// As [`Context::resources`].
    fn resources(&self) -> Resources;
    /// How long the base believes in a neighbour after its HELLO.
    fn hello_hold(&self) -> Time;
    /// As [`Context::chance`].
    fn chance(&mut self, p: Probability) -> bool;
    /// As [`Context::set_timer`].
    fn set_timer(&mut self, timer: Y::Timer, after: Time);
    /// As [`Context::cancel_timer`].
    fn cancel_timer(&mut self, timer: Y::Timer);
}

/// A protocol that carries a [`Policy`]. Properties of a policy reach it through this.
pub trait Base: Protocol {
    /// The policy.
    type Policy: Policy;

    /// Its state.
    fn policy(&self) -> &Self::Policy;

    /// Its settings.
    fn policy_config(config: &Self::Config) -> &<Self::Policy as Policy>::Config;

    /// One of its timers, as one of the base's.
    fn policy_timer(timer: <Self::Policy as Policy>::Timer) -> Self::Timer;

    /// How long a neighbour is believed in after its HELLO.
    fn hello_hold(config: &Self::Config) -> Time;
}

/// The policy of the plain protocol: it changes nothing.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Plain;

impl Policy for Plain {
    type Config = ();
    type Extension = ();
    type Timer = Infallible;

    const SYMMETRIC: bool = true;

    fn extend(&mut self, _: &mut impl PolicyContext<Self>, _: Header, _: Cause<'_, ()>) {}

    fn next_change(&self, (): &(), _: Time) -> Option<Time> {
        Some(Time::NEVER)
    }
}

/// A type, a length, and at most 255 bytes of `value`.
pub(crate) fn option(kind: u8, value: &[u8]) -> Vec<u8> {
    let length = u8::try_from(value.len()).unwrap_or(u8::MAX);
    [&[kind, length], &value[..length.into()]].concat()
}

/// An extension as an [`option`], unless it is empty.
pub(crate) fn extension_option<Y: Policy>(extension: &Y::Extension) -> Vec<u8> {
    /// Unassigned in AODV, and under 128, so that others may skip it (RFC 3561 §9).
    const TYPE: u8 = 100;
    let value = Y::encode(extension);
    if value.is_empty() { value } else { option(TYPE, &value) }
}

/// Lends a base's context to its policy.
pub(crate) fn lend<B: Base>(cx: &mut impl Context<B>) -> impl PolicyContext<B::Policy> {
    Lent(cx, PhantomData)
}

struct Lent<'a, C, B>(&'a mut C, PhantomData<B>);

impl<B: Base, C: Context<B>> PolicyContext<B::Policy> for Lent<'_, C, B> {
    fn me(&self) -> NodeId {
        self.0.me()
    }

    fn now(&self) -> Time {
        self.0.now()
    }

    fn config(&self) -> &<B::Policy as Policy>::Config {
        B::policy_config(self.0.config())
    }

    fn resources(&self) -> Resources {
        self.0.resources()
    }

    fn hello_hold(&self) -> Time {
        B::hello_hold(self.0.config())
    }

    fn chance(&mut self, p: Probability) -> bool {
        self.0.chance(p)
    }

    fn set_timer(&mut self, timer: <B::Policy as Policy>::Timer, after: Time) {
        self.0.set_timer(B::policy_timer(timer), after);
    }

    fn cancel_timer(&mut self, timer: <B::Policy as Policy>::Timer) {
        self.0.cancel_timer(B::policy_timer(timer));
    }
}
