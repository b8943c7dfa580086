//! Routing by degree of participation (DP). From Iraqi and Boutaba, "The Degree of Participation
//! Concept in Ad Hoc Networks", §3. Section numbers in this module are that paper's.
//!
//! Requests gather each relay's DP, and the destination answers along the route of least
//! abstention. Unlike DSR, each relay then keeps an entry for the flow, and data goes hop by hop.
//! So this is a protocol of its own, which shares only the request table and back-off with DSR.

mod config;
mod discovery;
mod maintenance;
mod message;
mod selection;
mod table;
#[cfg(test)]
mod tests;

use std::collections::BTreeMap;

use meshproof_model::{
    Context, Data, Flood, Flow, NodeId, Percent, Preset, Protocol, Resource, Route, Start, Time,
    Timing,
};

pub use self::config::{Config, Reconstruction, Terms};
use self::discovery::Mending;
pub use self::message::{Carried, Cause, Hop, Hops, Message, Notification, Reply, Request};
pub use self::selection::{Cost, select};
pub use self::table::Entry;
use self::table::Table;
use crate::seen::Seen;
use crate::source_routing::search::{RequestTable, SearchConfig};

/// One DPBR node.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Dpbr {
    /// Its DP when it last looked, to tell a fall from a rise.
    participation: Percent,
    /// Each neighbour's DP, and until when it is believed.
    neighbours: BTreeMap<NodeId, (Percent, Time)>,
    routes: Table,
    requests: RequestTable,
    /// The flows of others that it is to mend, now or when their next packet comes.
    mending: BTreeMap<Flow, Mending>,
    /// The best copy so far of each request whose window is open.
    gathered: BTreeMap<Flood, Request>,
    /// With `forward_better_copies`: the best copy that it has forwarded, and when that is forgotten.
    forwarded: BTreeMap<Flood, (Cost, Time)>,
    /// The terms and the relays of each flow that ends here and has a target.
    watched: BTreeMap<Flow, (Terms, Hops)>,
    /// The flows for which it has lately flooded, as their destination.
    improved: Seen<Flow>,
}

/// DPBR's timers.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
pub enum Timer {
    /// The request for this flow has waited long enough.
    Request(Flow),
    /// The target has gathered the copies of this request for long enough.
    ReplyWindow(Flood),
    /// The next HELLO is due.
    Hello,
}

impl Dpbr {
    /// Its entries that have not expired.
    pub fn entries(&self, now: Time) -> impl Iterator<Item = &Entry> {
        self.routes.iter(now)
    }

    /// Its DP when it last looked.
    pub fn participation(&self) -> Percent {
        self.participation
    }

    /// The terms and the relays of a flow that ends here and has a target, as it last heard of them.
    pub fn watched(&self, flow: Flow) -> Option<(Terms, &[Hop])> {
        self.watched.get(&flow).map(|(terms, relays)| (*terms, &relays[..]))
    }

    /// §3: neighbours exchange their DP from time to time.
    fn say_hello(&mut self, cx: &mut impl Context<Self>) {
        self.neighbours.retain(|_, &mut (_, until)| until > cx.now());
        cx.broadcast(Message::Hello(cx.resources().participation));
        let interval = own(cx).hello_interval;
        cx.set_timer_between(Timer::Hello, interval - interval / 10, interval);
    }
}

fn own(cx: &impl Context<Dpbr>) -> &Config {
    &cx.config().1
}

fn searching(cx: &impl Context<Dpbr>) -> &SearchConfig {
    &cx.config().0
}

fn this_hop(cx: &impl Context<Dpbr>) -> Hop {
    Hop { node: cx.me(), participation: cx.resources().participation }
}

/// Table 1: a source asks no more of others than it gives itself.
fn own_terms(cx: &impl Context<Dpbr>) -> Terms {
    let (config, participation) = (own(cx), cx.resources().participation);
    Terms {
        minimum: config.minimum.min(participation),
        target: config.target.min(participation),
        threshold: config.threshold,
        reply_from_cache: !searching(cx).destination_only,
        reconstruction: config.reconstruction,
    }
}

impl Protocol for Dpbr {
    type Config = (SearchConfig, Config);
    type Message = Message;
    type Timer = Timer;

    const SYMMETRIC: bool = true;

    fn pace((search, own): &Self::Config) -> Timing {
        // A relay's attempt to mend a route may fail, and leave the source to start its own.
        let searches = if own.reconstruction == Reconstruction::Partial { 2 } else { 1 };
        let recovery = search.patience(own.reply_window) * searches + own.reply_window;
        let warm_up = if own.hello { own.hello_interval * 2 } else { Time::ZERO };
        Timing::recovers_in(recovery).after_warm_up(warm_up)
    }

    fn boot(cx: &mut impl Context<Self>, start: Start) -> Self {
        if own(cx).hello {
            cx.set_timer_between(Timer::Hello, Time::ZERO, own(cx).hello_interval);
        }
        Self {
            participation: cx.resources().participation,
            neighbours: BTreeMap::new(),
            routes: Table::default(),
            requests: RequestTable::new(start, cx.now()),
            mending: BTreeMap::new(),
            gathered: BTreeMap::new(),
            forwarded: BTreeMap::new(),
            watched: BTreeMap::new(),
            improved: Seen::default(),
        }
    }

    fn on_data(&mut self, cx: &mut impl Context<Self>, packet: Data) {
        self.send_on(cx, packet, Hops::new());
    }

    fn on_message(&mut self, cx: &mut impl Context<Self>, from: NodeId, message: &Message) {
        match message {
            Message::Request(request) => self.on_request(cx, request),
            Message::Reply(reply) => self.on_reply(cx, reply),
            &Message::Error(flow, cause) => self.on_error(cx, from, flow, cause),
            &Message::Notification(notification) => self.on_notification(cx, notification),
            &Message::Hello(participation) => {
                self.neighbours.insert(from, (participation, cx.now() + own(cx).hello_hold()));
            }
            Message::Data(carried) => self.on_packet(cx, from, carried),
        }
    }

    fn on_timer(&mut self, cx: &mut impl Context<Self>, timer: Timer) {
        match timer {
            Timer::Request(flow) => {
                if let Some(search) = self.requests.close(flow) {
                    self.request(cx, search.retried());
                }
            }
            Timer::ReplyWindow(flood) => self.close_reply_window(cx, flood),
            Timer::Hello => self.say_hello(cx),
        }
    }

    fn on_send_failed(&mut self, cx: &mut impl Context<Self>, to: NodeId, message: Message) {
        self.on_break(cx, to);
        if let Message::Data(Carried { packet, mut relays, .. }) = message {
            relays.pop();
            self.send_on(cx, packet, relays);
        }
    }

    fn on_resources_changed(&mut self, cx: &mut impl Context<Self>) {
        let before = std::mem::replace(&mut self.participation, cx.resources().participation);
        if self.participation < before {
            self.on_participation_fell(cx);
        }
    }

    fn route(&self, flow: Flow, now: Time) -> Option<Route> {
        self.routes.get(flow, now).map(|entry| Route::NextHop(entry.next()))
    }

    fn next_change(&self, _: &Self::Config, now: Time) -> Option<Time> {
        Some(self.routes.iter(now).map(|entry| entry.expires).min().unwrap_or(Time::NEVER))
    }

    fn thresholds((_, own): &Self::Config) -> Vec<(Resource, Percent)> {
        let mut levels = vec![own.minimum, own.target];
        levels.dedup();
        levels.retain(|&level| level > Percent::EMPTY);
        levels.into_iter().map(|level| (Resource::Participation, level)).collect()
    }

    fn defaults(_: Option<Preset>) -> Vec<(&'static str, &'static str)> {
        vec![("expanding_ring", "false"), ("destination_only", "true")]
    }
}
