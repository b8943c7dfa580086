//! Dynamic Source Routing: RFC 4728 without flow state.
//!
//! It assumes a link layer like 802.11's, whose links work both ways and which reports a failed
//! unicast (§8.3.1).

mod cache;
mod config;
mod discovery;
mod forwarding;
mod message;
mod recent;
#[cfg(test)]
mod tests;

use meshproof_model::{
    Context, Data, Flood, Flow, Link, Mark, NodeId, Percent, Preset, Protocol, Resource, Route,
    Start, Time, Timing,
};

use crate::policy::{Base, Cause, Header, Heard, Plain, Policy, former_defaults, lend};
use crate::seen::Seen;
use crate::source_routing::search::RequestTable;
pub use crate::source_routing::search::SearchConfig;
use cache::Order;
pub use cache::RouteCache;
pub use config::{Config, MAX_SALVAGE_COUNT};
use message::uses;
pub use message::{Body, Message, Path, Request, SourceRoute};

/// One DSR node, under the policy `Y`.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Dsr<Y: Policy = Plain> {
    cache: RouteCache,
    requests: RequestTable,
    /// The last broken link on one of this node's own routes, until a flood has spread the news.
    broken: Option<Link>,
    /// The gratuitous reply table (§4.4): to whom, and who was overheard.
    shortened: Seen<(NodeId, NodeId)>,
    /// The best copy so far of each request whose reply window is open, in the order of floods.
    gathered: Vec<Request<Y>>,
    policy: Y,
}

/// DSR's timers, and those of type `T` that its policy sets.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
pub enum Timer<T> {
    /// The request for this target has waited long enough.
    Request(NodeId),
    /// The destination has gathered the copies of this request for long enough.
    ReplyWindow(Flood),
    /// The next HELLO is due.
    Hello,
    /// One of the policy's.
    Policy(T),
}

impl<Y: Policy> Dsr<Y> {
    /// The routes that it knows.
    pub fn cache(&self) -> &RouteCache {
        &self.cache
    }

    /// The best route to `destination`, of those that `suits`.
    fn best_route(
        &self,
        destination: NodeId,
        now: Time,
        suits: impl Fn(&[NodeId]) -> bool,
    ) -> Option<&[NodeId]> {
        let mut routes = self.cache.routes_to(destination, now).filter(|route| suits(route));
        if !Y::WEIGHS_PATHS {
            return routes.next();
        }
        let weighed = routes.map(|route| (self.policy.merit(&route[..route.len() - 1]), route));
        weighed.reduce(|best, next| if next.0 > best.0 { next } else { best }).map(|best| best.1)
    }

    fn learn(&mut self, cx: &impl Context<Self>, nodes: &[NodeId]) {
        self.cache.learn(nodes, cx.now(), own(cx));
    }

    fn learn_reversed(&mut self, cx: &impl Context<Self>, nodes: &[NodeId]) {
        self.cache.learn_reversed(nodes, cx.now(), own(cx));
    }

    fn tell_policy(&mut self, cx: &mut impl Context<Self>, from: NodeId, message: &Message<Y>) {
        if let Some((header, extension)) = message.extended() {
            self.policy.on_heard(&mut lend(cx), Heard { from, header, extension });
        }
    }

    fn say_hello(&mut self, cx: &mut impl Context<Self>) {
        if own(cx).hello_always || self.cache.routes(cx.now()).next().is_some() {
            let extension = self.policy.extend(&mut lend(cx), Header::Hello, Cause::Originated);
            cx.broadcast(Message::Hello(extension));
        }
        let interval = own(cx).hello_interval;
        cx.set_timer_between(Timer::Hello, interval - interval / 10, interval);
    }
}

fn own<Y: Policy>(cx: &impl Context<Dsr<Y>>) -> &Config {
    &cx.config().0.1
}

fn searching<Y: Policy>(cx: &impl Context<Dsr<Y>>) -> &SearchConfig {
    &cx.config().0.0
}

impl<Y: Policy> Protocol for Dsr<Y> {
    type Config = ((SearchConfig, Config), Y::Config);
    type Message = Message<Y>;
    type Timer = Timer<Y::Timer>;

    const SYMMETRIC: bool = Y::SYMMETRIC;

    fn pace(((search, own), policy): &Self::Config) -> Timing {
        let window = Y::reply_window(policy).unwrap_or_default();
        // A discovery also ends at the first timeout after its packets have expired.
        let longest_wait = search.max_request_period.max(search.nonprop_request_timeout) + window;
        let patience = search.patience(window).min(search.send_buffer_timeout + longest_wait);
        // A source that holds out for more paths may settle for a stale one, and then start again.
        let recovery = patience * Y::wanted_paths(policy) as u64;
        let warm_up = if own.hello { own.hello_hold() } else { Time::ZERO };
        let noticing = if own.hello { warm_up + own.hello_interval } else { Time::ZERO };
        Timing::recovers_in(recovery.max(noticing)).after_warm_up(warm_up)
    }

    fn boot(cx: &mut impl Context<Self>, start: Start) -> Self {
        if own(cx).hello {
            cx.set_timer_between(Timer::Hello, Time::ZERO, own(cx).hello_interval);
        }
        let order = if Y::WEIGHS_PATHS { Order::NewestFirst } else { Order::ShortestFirst };
        let mut policy = Y::default();
        policy.on_boot(&mut lend(cx));
        Self {
            cache: RouteCache::new(cx.me(), order),
            requests: RequestTable::new(start, cx.now()),
            broken: None,
            shortened: Seen::default(),
            gathered: Vec::new(),
            policy,
        }
    }

    fn on_data(&mut self, cx: &mut impl Context<Self>, packet: Data) {
        self.originate(cx, packet);
    }

    /// §8.1.4.
    fn on_message(&mut self, cx: &mut impl Context<Self>, from: NodeId, message: &Message<Y>) {
        self.tell_policy(cx, from, message);
        match message {
            Message::Request(request) => self.on_request(cx, from, request),
            Message::Routed(route, body) => self.on_routed(cx, route, body),
            Message::Hello(_) => return,
        }
        self.send_waiting(cx);
    }

    fn on_overheard(&mut self, cx: &mut impl Context<Self>, link: Link, message: &Message<Y>) {
        self.tell_policy(cx, link.from, message);
        if let Message::Routed(route, body) = message {
            self.overhear(cx, route, body);
            self.send_waiting(cx);
        }
    }

    fn on_timer(&mut self, cx: &mut impl Context<Self>, timer: Self::Timer) {
        match timer {
            Timer::Request(target) => self.on_request_timeout(cx, target),
            Timer::ReplyWindow(flood) => self.close_reply_window(cx, flood),
            Timer::Hello => self.say_hello(cx),
            Timer::Policy(timer) => self.policy.on_timer(&mut lend(cx), timer),
        }
    }

    fn on_send_failed(&mut self, cx: &mut impl Context<Self>, to: NodeId, message: Message<Y>) {
        if let Message::Routed(route, body) = message {
            self.on_break(cx, to, &route, body);
        }
    }

    fn route(&self, flow: Flow, now: Time) -> Option<Route> {
        self.best_route(flow.destination, now, |_| true).map(|path| Route::Path(path.to_vec()))
    }

    fn next_change(&self, (_, policy): &Self::Config, now: Time) -> Option<Time> {
        Some(self.policy.next_change(policy, now)?.min(self.cache.next_expiry(now)))
    }

    fn marks(&self, (_, policy): &Self::Config, now: Time) -> Vec<(Mark, NodeId)> {
        self.policy.marks(policy, now)
    }

    fn overhears(((_, own), _): &Self::Config) -> bool {
        own.overhearing
    }

    fn thresholds((_, policy): &Self::Config) -> Vec<(Resource, Percent)> {
        Y::thresholds(policy)
    }

    fn defaults(preset: Option<Preset>) -> Vec<(&'static str, &'static str)> {
        let of_preset: &[_] = match preset {
            // ns-2 looks again after 2, 8 and then 10 s for as long as packets wait. Its relays
            // look too, but only among their neighbours.
            Some(Preset::Ns2) => &[
                ("retries", "255"),
                ("request_period", "2"),
                ("backoff_factor", "4"),
                ("ring_before_retries", "true"),
                ("search_to_salvage", "true"),
                ("salvage_floods", "false"),
            ],
            Some(Preset::Ns3) => &[("retries", "16")],
            _ => &[],
        };
        [of_preset, Y::DEFAULTS].concat()
    }

    fn format_1_defaults(preset: Option<Preset>) -> Vec<(&'static str, &'static str)> {
        let of_preset: &[_] = match preset {
            Some(Preset::Ns2) => &[("salvage_floods", "true")],
            Some(Preset::Ns3) => &[("retries", "2")],
            _ => &[],
        };
        former_defaults::<Y>(of_preset)
    }

    fn altruism(&self) -> f64 {
        self.policy.altruism()
    }
}

impl<Y: Policy> Base for Dsr<Y> {
    type Policy = Y;

    fn policy(&self) -> &Y {
        &self.policy
    }

    fn policy_config((_, policy): &Self::Config) -> &Y::Config {
        policy
    }

    fn policy_timer(timer: Y::Timer) -> Self::Timer {
        Timer::Policy(timer)
    }

    fn hello_hold(((_, own), _): &Self::Config) -> Time {
        own.hello_hold()
    }
}
