//! Ad hoc On-Demand Distance Vector routing: RFC 3561, for unicast.
//!
//! `discovery` is a source's search, `requests` and `replies` are what other nodes make of it,
//! `forwarding` uses the routes, and `errors`, `hello` and `reboot` keep them true.

mod config;
mod discovery;
mod errors;
mod forwarding;
mod hello;
mod latency;
mod message;
mod presets;
mod reboot;
mod replies;
mod requests;
mod table;
#[cfg(test)]
mod tests;

use meshproof_model::{
    Context, Data, Flood, Flow, Mark, NodeId, Percent, Preset, Protocol, Resource, Route,
    SequenceNumber, Start, Time, Timing,
};

pub use self::config::{Config, ErrorNumbers, Lifetimes};
use self::discovery::Search;
use self::hello::Liveness;
use self::latency::Latencies;
pub use self::message::{Hello, Message, Reply, Request, RouteError};
pub use self::table::Entry;
use self::table::{Clock, Table};
use crate::buffer::SendBuffer;
use crate::policy::{Base, Heard, Plain, Policy, former_defaults, lend};
use crate::rate_limit::RateLimit;
use crate::seen::Seen;

/// An AODV node, with a [`Policy`] if it is a variant.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Aodv<Y: Policy = Plain> {
    number: SequenceNumber,
    last_request_id: u32,
    routes: Table,
    seen: Seen<Flood>,
    /// Oldest first, and not by destination, so that nothing depends on the order of ids.
    searches: Vec<Search>,
    buffer: SendBuffer,
    /// While a reply window is open: the best copy of the request so far, and who brought it.
    gathered: Vec<(NodeId, Request<Y>)>,
    blacklist: Seen<NodeId>,
    request_rate: RateLimit,
    error_rate: RateLimit,
    liveness: Liveness,
    latencies: Latencies,
    /// Whether it is still keeping out of routing after a reboot.
    waiting: bool,
    policy: Y,
}

/// AODV's timers, around those of a policy.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
pub enum Timer<T> {
    /// The search for this destination moves on.
    Search(NodeId),
    /// The destination has gathered enough copies of this request.
    ReplyWindow(Flood),
    /// This neighbour has not acknowledged a reply.
    Acknowledgement(NodeId),
    /// A HELLO interval has passed.
    Hello,
    /// The wait after a reboot is over.
    RebootWait,
    /// One of the policy's.
    Policy(T),
}

impl<Y: Policy> Aodv<Y> {
    /// This node's own sequence number.
    pub fn number(&self) -> SequenceNumber {
        self.number
    }

    /// Its entry for `destination`, valid or not, as it stands at `now`. With
    /// [`Lifetimes::Safe`], a deleted entry remains as an invalid one of 0 hops.
    pub fn entry(&self, destination: NodeId, config: &Config, now: Time) -> Option<Entry> {
        self.routes.peek(destination, Clock { now, config })
    }

    /// Whether it ignores `neighbour`'s requests, by its blacklist (§6.8) or after a reboot (§6.13).
    pub fn ignores(&self, neighbour: NodeId, now: Time) -> bool {
        self.waiting || self.blacklist.contains(neighbour, now)
    }
}

impl<Y: Policy> Protocol for Aodv<Y> {
    type Config = (Config, Y::Config);
    type Message = Message<Y>;
    type Timer = Timer<Y::Timer>;

    const SYMMETRIC: bool = Y::SYMMETRIC;

    fn pace((config, policy): &Self::Config) -> Timing {
        // A destination's window may close after the source's last timeout.
        let window = Y::reply_window(policy).unwrap_or_default();
        let search = discovery::longest_search(config).max(window * 2);
        let pace = if config.hello {
            let noticing = config.hello_hold() + config.hello_interval;
            Timing::recovers_in(search.max(noticing)).after_warm_up(config.hello_interval * 2)
        } else {
            Timing::recovers_in(search)
        };
        pace.with_reboot_wait(if config.reboot_wait { config.delete_period() } else { Time::ZERO })
    }

    fn boot(cx: &mut impl Context<Self>, start: Start) -> Self {
        let mut node = Self::default();
        if start == Start::Reboot && config(cx).reboot_wait {
            node.begin_waiting(cx);
        }
        if config(cx).hello {
            cx.set_timer_between(Timer::Hello, Time::ZERO, config(cx).hello_interval);
        }
        node.policy.on_boot(&mut lend(cx));
        node
    }

    fn on_data(&mut self, cx: &mut impl Context<Self>, packet: Data) {
        self.send_own(cx, packet);
    }

    fn on_message(&mut self, cx: &mut impl Context<Self>, from: NodeId, message: &Message<Y>) {
        if let Some((header, extension)) = message.for_policy() {
            self.policy.on_heard(&mut lend(cx), Heard { from, header, extension });
        }
        if self.waiting {
            return self.on_message_while_waiting(cx, from, message);
        }
        self.liveness.heard(from, cx.now());
        match message {
            Message::Request(request) => self.on_request(cx, from, request),
            Message::Reply(reply) => self.on_reply(cx, from, reply),
            Message::Error(error) => self.on_error(cx, from, error),
            Message::Acknowledgement => cx.cancel_timer(Timer::Acknowledgement(from)),
            Message::Hello(hello) => self.on_hello(cx, from, hello),
            Message::Data(packet) => self.on_packet(cx, from, *packet),
        }
        self.end_fulfilled_searches(cx);
    }

    fn on_timer(&mut self, cx: &mut impl Context<Self>, timer: Self::Timer) {
        match timer {
            Timer::Search(destination) => self.on_search_timer(cx, destination),
            Timer::ReplyWindow(flood) => self.close_reply_window(cx, flood),
            Timer::Acknowledgement(neighbour) => self.blacklist(cx, neighbour),
            Timer::Hello => self.on_hello_timer(cx),
            Timer::RebootWait => self.end_waiting(cx),
            Timer::Policy(timer) => self.policy.on_timer(&mut lend(cx), timer),
        }
    }

    /// §6.10: the link layer's failure is a broken link.
    fn on_send_failed(&mut self, cx: &mut impl Context<Self>, to: NodeId, message: Message<Y>) {
        match message {
            Message::Data(packet) => return self.on_packet_failed(cx, to, packet),
            Message::Reply(_) => self.blacklist(cx, to),
            _ => {}
        }
        if config(cx).control_failure_breaks {
            self.on_link_broken(cx, to);
        }
    }

    fn route(&self, flow: Flow, now: Time) -> Option<Route> {
        self.routes.next_hop(flow.destination, now).map(Route::NextHop)
    }

    fn next_change(&self, (config, policy): &Self::Config, now: Time) -> Option<Time> {
        Some(
            self.policy
                .next_change(policy, now)?
                .min(self.routes.next_change(Clock { now, config })),
        )
    }

    fn marks(&self, (_, config): &Self::Config, now: Time) -> Vec<(Mark, NodeId)> {
        self.policy.marks(config, now)
    }

    fn thresholds((_, config): &Self::Config) -> Vec<(Resource, Percent)> {
        Y::thresholds(config)
    }

    fn defaults(preset: Option<Preset>) -> Vec<(&'static str, &'static str)> {
        [presets::of(preset), Y::DEFAULTS].concat()
    }

    fn format_1_defaults(preset: Option<Preset>) -> Vec<(&'static str, &'static str)> {
        former_defaults::<Y>(&presets::of_format_1(preset))
    }

    fn altruism(&self) -> f64 {
        self.policy.altruism()
    }
}

impl<Y: Policy> Base for Aodv<Y> {
    type Policy = Y;

    fn policy(&self) -> &Y {
        &self.policy
    }

    fn policy_config((_, config): &Self::Config) -> &Y::Config {
        config
    }

    fn policy_timer(timer: Y::Timer) -> Self::Timer {
        Timer::Policy(timer)
    }

    fn hello_hold((config, _): &Self::Config) -> Time {
        config.hello_hold()
    }
}

fn config<Y: Policy>(cx: &impl Context<Aodv<Y>>) -> &Config {
    &cx.config().0
}

fn clock<Y: Policy>(cx: &impl Context<Aodv<Y>>) -> Clock<'_> {
    Clock { now: cx.now(), config: config(cx) }
}
