//! Distance vectors towards one gateway. A node takes any update from its next hop, and a cheaper
//! one from anybody.
//!
//! When a link's cost rises, the node behind it hears its own old route back as a cheaper one. The
//! repair is Babel's feasibility condition (RFC 8966 §3.5.1).

use std::cmp::Reverse;

use meshproof::properties::{loop_free, route_found};
use meshproof::*;

const INTERVAL: Time = Time::seconds(1);

pub fn show() {
    let check = Check::<RisingCost>::on(Topology::line(4)).set("3.gateway", true);
    check.assert_holds(loop_free);
    super::exhibit("A cost that rises", &check.clone().cost_changes(1), loop_free, "feasible_only");

    // The repair drops a route for a while. The gateway's next number must bring it back.
    let later = check.flow_at(0, 3, INTERVAL * 8).horizon(INTERVAL).cost_changes(1);
    later.set("feasible_only", true).assert_holds(route_found);
}

settings! {
    pub struct Config {
        /// Whether routes lead to this node.
        gateway: bool = false,
        /// Take an update only if it is newer or nearer than every route that this node has had.
        feasible_only: bool = false,
    }
}

#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
struct RisingCost {
    /// The next hop, and what this node announces.
    route: Option<(NodeId, Update)>,
    /// The feasibility distance: the best rank of any route so far.
    best: Option<Rank>,
}

type Rank = (Reverse<u32>, u32);

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
struct Update {
    gateway: NodeId,
    number: u32,
    metric: u32,
}

impl Update {
    /// Lower is better: first a newer number, and then a smaller metric.
    fn rank(self) -> Rank {
        (Reverse(self.number), self.metric)
    }
}

impl Message for Update {
    fn kind(&self) -> Kind {
        Kind::Topology
    }

    fn origin(&self) -> Option<NodeId> {
        None
    }

    fn bytes(&self) -> usize {
        40
    }

    fn describe(&self, names: &Names) -> String {
        format!("{} is {} away", &names[self.gateway], self.metric)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
struct Announce;

impl Protocol for RisingCost {
    type Config = Config;
    type Message = Update;
    type Timer = Announce;

    fn pace(_: &Config) -> Timing {
        Timing::recovers_in(INTERVAL * 4).after_warm_up(INTERVAL * 5)
    }

    fn boot(cx: &mut impl Context<Self>, _: Start) -> Self {
        cx.set_timer(Announce, INTERVAL);
        let own = Update { gateway: cx.me(), number: 0, metric: 0 };
        Self { route: cx.config().gateway.then_some((cx.me(), own)), best: None }
    }

    /// It keeps routes, and carries no data.
    fn on_data(&mut self, cx: &mut impl Context<Self>, packet: Data) {
        cx.discard(packet, Reason::NoRoute);
    }

    fn on_message(&mut self, cx: &mut impl Context<Self>, from: NodeId, &heard: &Update) {
        let offer = Update { metric: heard.metric.saturating_add(cx.link_cost(from)), ..heard };
        if self.route.is_some_and(|(next, own)| next != from && own.metric <= offer.metric) {
            return;
        }
        if !cx.config().feasible_only || self.best.is_none_or(|best| heard.rank() < best) {
            self.route = Some((from, offer));
            self.best = Some(self.best.map_or(offer.rank(), |best| best.min(offer.rank())));
        } else {
            self.route.take_if(|(next, _)| *next == from);
        }
    }

    fn on_timer(&mut self, cx: &mut impl Context<Self>, _: Announce) {
        cx.set_timer(Announce, INTERVAL);
        if let Some((_, own)) = &mut self.route {
            own.number += u32::from(cx.config().gateway);
            cx.broadcast(*own);
        }
    }

    fn route(&self, flow: Flow, _: Time) -> Option<Route> {
        let (next, own) = self.route?;
        (own.gateway == flow.destination).then_some(Route::NextHop(next))
    }
}
