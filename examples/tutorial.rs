//! The protocol of `docs/tutorial.md`: it floods a packet until it has learnt a way.

use std::collections::{BTreeMap, BTreeSet};
use std::convert::Infallible;
use std::process::ExitCode;

use meshproof::*;

settings! {
    /// What `--set` can change.
    pub struct Config {
        /// Learn the way back from every copy of a packet, and not only from the first.
        learn_from_repeats: bool = true,
    }
}

#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
struct Bridge {
    seen: BTreeSet<u32>,
    next_hops: BTreeMap<NodeId, NodeId>,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
struct Frame(Data);

impl Message for Frame {
    fn kind(&self) -> Kind {
        Kind::Data
    }

    fn origin(&self) -> Option<NodeId> {
        Some(self.0.flow.source)
    }

    fn bytes(&self) -> usize {
        self.0.ip_bytes()
    }

    fn data(&self) -> Option<Data> {
        Some(self.0)
    }

    fn describe(&self, names: &Names) -> String {
        format!("packet from {}", &names[self.0.flow.source])
    }
}

impl Protocol for Bridge {
    type Config = Config;
    type Message = Frame;
    type Timer = Infallible;

    fn pace(_: &Config) -> Timing {
        Timing::recovers_in(Time::seconds(1))
    }

    fn boot(_: &mut impl Context<Self>, _: Start) -> Self {
        Self::default()
    }

    fn on_data(&mut self, cx: &mut impl Context<Self>, packet: Data) {
        self.seen.insert(packet.id);
        match self.next_hops.get(&packet.flow.destination) {
            _ if packet.flow.destination == cx.me() => cx.deliver(packet),
            Some(&next_hop) => cx.unicast(next_hop, Frame(packet)),
            None => cx.broadcast(Frame(packet)),
        }
    }

    fn on_message(&mut self, cx: &mut impl Context<Self>, from: NodeId, &Frame(packet): &Frame) {
        let is_new = !self.seen.contains(&packet.id);
        if packet.flow.source != cx.me() && (is_new || cx.config().learn_from_repeats) {
            self.next_hops.insert(packet.flow.source, from);
        }
        match packet.relayed() {
            _ if !is_new => cx.discard(packet, Reason::Duplicate),
            _ if packet.flow.destination == cx.me() => self.on_data(cx, packet),
            Some(relayed) => self.on_data(cx, relayed),
            None => cx.discard(packet, Reason::HopLimit),
        }
    }

    fn on_timer(&mut self, _: &mut impl Context<Self>, timer: Infallible) {
        match timer {}
    }

    fn route(&self, flow: Flow, _: Time) -> Option<Route> {
        self.next_hops.get(&flow.destination).copied().map(Route::NextHop)
    }
}

fn knows_the_way_back() -> Property<Bridge> {
    let summary = "by the end, each destination has a route to its source";
    Property::new("knows-the-way-back", summary, "a flow ended").at_end(|network| {
        let judge = |&Flow { source, destination }| {
            let back = Flow { source: destination, destination: source };
            Finding::require(network.route(destination, back).is_some(), || {
                format!("{} has no way back", &network.names()[destination])
            })
        };
        network.flows().iter().map(judge).collect()
    })
}

fn main() -> ExitCode {
    let own = vec![knows_the_way_back()];
    Registry::new().protocol::<Bridge>("bridge", "A learning bridge", own).main()
}

#[test]
fn learning_from_repeats_makes_a_loop() {
    Check::<Bridge>::on(Topology::all(4)).flow(0, 1).assert_violated(properties::loop_free);
}

#[test]
fn learning_from_the_first_copy_does_not() {
    let check = Check::<Bridge>::on(Topology::all(5)).flow(0, 1).set("learn_from_repeats", false);
    check.assert_holds(knows_the_way_back);
    check.flow(1, 0).losses(1).assert_holds(properties::loop_free);
}
