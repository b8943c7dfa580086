//! Each property of AODV and FDG holds of the protocol, and fails once the protocol is broken.

use std::marker::PhantomData;

use meshproof::properties::aodv::{
    bounded_retries, break_invalidates, fresher_downstream, numbers_never_fall,
};
use meshproof::properties::fdg::neighbour_list;
use meshproof::properties::{delivered, forward_once, loop_free, route_found, shortest_route};
use meshproof::protocols::aodv::{Aodv, Message};
use meshproof::protocols::dsr::Dsr;
use meshproof::protocols::fdg::Fdg;
use meshproof::protocols::policy::{Base, Plain, Policy};
use meshproof::*;

choices! {
    pub enum Bug {
        None = "none",
        IgnoresBreaks = "ignores-breaks",
        IgnoresErrors = "ignores-errors",
        IgnoresHellos = "ignores-hellos",
        ForgetsOnTimeout = "forgets-on-timeout",
        SendsTwice = "sends-twice",
    }
}

settings! {
    pub struct Sabotage {
        /// What goes wrong.
        bug: Bug = Bug::None,
    }
}

/// AODV with a bug.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Broken<Y: Policy>(Aodv<Y>);

impl<Y: Policy> Protocol for Broken<Y> {
    type Config = (Sabotage, <Aodv<Y> as Protocol>::Config);
    type Message = Message<Y>;
    type Timer = <Aodv<Y> as Protocol>::Timer;

    fn pace(config: &Self::Config) -> Timing {
        Aodv::<Y>::pace(&config.1)
    }

    fn boot(cx: &mut impl Context<Self>, start: Start) -> Self {
        Self(Aodv::boot(&mut inner(cx), start))
    }

    fn on_data(&mut self, cx: &mut impl Context<Self>, packet: Data) {
        self.0.on_data(&mut inner(cx), packet);
    }

    fn on_message(&mut self, cx: &mut impl Context<Self>, from: NodeId, message: &Message<Y>) {
        match (cx.config().0.bug, message) {
            (Bug::IgnoresErrors, Message::Error(_)) | (Bug::IgnoresHellos, Message::Hello(_)) => {}
            _ => self.0.on_message(&mut inner(cx), from, message),
        }
    }

    fn on_timer(&mut self, cx: &mut impl Context<Self>, timer: Self::Timer) {
        match cx.config().0.bug {
            Bug::ForgetsOnTimeout => self.0 = Aodv::default(),
            _ => self.0.on_timer(&mut inner(cx), timer),
        }
    }

    fn on_send_failed(&mut self, cx: &mut impl Context<Self>, to: NodeId, message: Message<Y>) {
        if cx.config().0.bug != Bug::IgnoresBreaks {
            self.0.on_send_failed(&mut inner(cx), to, message);
        }
    }

    fn route(&self, flow: Flow, now: Time) -> Option<Route> {
        self.0.route(flow, now)
    }

    fn defaults(preset: Option<Preset>) -> Vec<(&'static str, &'static str)> {
        Aodv::<Y>::defaults(preset)
    }
}

impl<Y: Policy> Wrapper for Broken<Y> {
    type Inner = Aodv<Y>;

    fn inner(&self) -> &Aodv<Y> {
        &self.0
    }

    fn inner_config(config: &Self::Config) -> &<Aodv<Y> as Protocol>::Config {
        &config.1
    }

    fn inner_timer(timer: Self::Timer) -> Option<Self::Timer> {
        Some(timer)
    }
}

struct Inner<'a, C, Y>(&'a mut C, PhantomData<Y>);

fn inner<Y: Policy>(cx: &mut impl Context<Broken<Y>>) -> impl Context<Aodv<Y>> {
    Inner(cx, PhantomData)
}

impl<Y: Policy, C: Context<Broken<Y>>> Context<Aodv<Y>> for Inner<'_, C, Y> {
    fn me(&self) -> NodeId {
        self.0.me()
    }
    fn now(&self) -> Time {
        self.0.now()
    }
    fn config(&self) -> &<Aodv<Y> as Protocol>::Config {
        &self.0.config().1
    }
    fn resources(&self) -> Resources {
        self.0.resources()
    }
    fn network_size(&self) -> usize {
        self.0.network_size()
    }
    fn chance(&mut self, p: Probability) -> bool {
        self.0.chance(p)
    }
    fn broadcast(&mut self, message: Message<Y>) {
        if self.0.config().0.bug == Bug::SendsTwice {
            self.0.broadcast(message.clone());
        }
        self.0.broadcast(message);
    }
    fn unicast(&mut self, to: NodeId, message: Message<Y>) {
        self.0.unicast(to, message);
    }
    fn deliver(&mut self, packet: Data) {
        self.0.deliver(packet);
    }
    fn discard(&mut self, packet: Data, reason: Reason) {
        self.0.discard(packet, reason);
    }
    fn set_timer_between(
        &mut self,
        timer: <Aodv<Y> as Protocol>::Timer,
        earliest: Time,
        latest: Time,
    ) {
        self.0.set_timer_between(timer, earliest, latest);
    }
    fn cancel_timer(&mut self, timer: <Aodv<Y> as Protocol>::Timer) {
        self.0.cancel_timer(timer);
    }
}

fn line<Y: Policy>() -> Check<Broken<Y>> {
    Check::on(Topology::line(3)).flow(0, 2)
}

/// Asserts that `property` holds until `setting` is given `value`, and gives the reason then.
#[track_caller]
fn breaks<Y: Policy>(
    check: Check<Broken<Y>>,
    setting: &str,
    value: &str,
    property: fn() -> Property<Aodv<Y>>,
) -> String {
    check.assert_holds(|| property().wrapped());
    check.set(setting, value).assert_violated(|| property().wrapped()).reason
}

#[test]
fn no_loop_survives_one_broken_link() {
    Check::<Aodv>::on(Topology::all(4))
        .flow(0, 2)
        .flow(1, 2)
        .link_changes(1)
        .assert_holds(loop_free);
}

#[test]
fn a_route_that_breaks_and_keeps_its_number_makes_a_loop() {
    let check = line::<Plain>().flow(1, 2).set("expanding_ring", false).link_changes(1).losses(1);
    assert_eq!(
        breaks(check.clone(), "increment_on_invalidate", "false", loop_free),
        "routes to 2:  0 → 1 → 0"
    );
    breaks(check, "increment_on_invalidate", "false", fresher_downstream);
}

#[test]
fn a_selfish_relay_keeps_routes_and_packets_from_arriving() {
    assert!(
        breaks(line::<Plain>(), "1.selfish", "drop-requests", route_found)
            .contains("0 has never had a route to 2")
    );
    assert!(
        breaks(line::<Plain>(), "1.selfish", "drop-data", delivered)
            .contains("from 0 has not reached 2")
    );
}

#[test]
fn a_destination_that_was_cut_off_is_owed_nothing() {
    line::<Plain>().link_changes(1).assert_holds(route_found);
    line::<Plain>().link_changes(1).assert_holds(delivered);
}

#[test]
fn a_flood_may_come_the_long_way_round_where_a_ring_cannot() {
    let check = Check::<Broken<Plain>>::on(Topology::ring(5)).flow(0, 2).set("ttl_start", 2);
    let reason = breaks(check, "expanding_ring", "false", shortest_route);
    assert_eq!(reason, "the route to 2 takes 3 hops where 2 would do: 0 → 4 → 3 → 2");
}

#[test]
fn a_number_that_falls_is_caught() {
    assert_eq!(
        breaks(line::<Plain>(), "bug", "forgets-on-timeout", numbers_never_fall),
        "0's number for 0 falls from 1 to 0"
    );
}

#[test]
fn a_request_sent_twice_is_caught() {
    assert!(
        breaks(line::<Plain>(), "1.bug", "sends-twice", forward_once)
            .starts_with("1 sends RREQ 0:2")
    );
}

#[test]
fn a_ring_or_a_flood_too_many_is_caught() {
    for ring in [true, false] {
        breaks(
            line::<Plain>().set("expanding_ring", ring).link_changes(1),
            "0.bug",
            "sends-twice",
            bounded_retries,
        );
    }
}

#[test]
fn a_route_left_valid_after_a_break_is_caught() {
    let check = || line::<Plain>().link_changes(1);
    assert_eq!(
        breaks(check(), "1.bug", "ignores-breaks", break_invalidates),
        "1 still routes to 0 via 0"
    );
    assert_eq!(
        breaks(check(), "0.bug", "ignores-errors", break_invalidates),
        "0 still routes to 2 via 1"
    );
}

#[test]
fn a_wrong_neighbour_list_is_caught() {
    let reason = breaks(line::<Fdg>().link_changes(1), "1.bug", "ignores-hellos", neighbour_list);
    assert_eq!(reason, "1 lists [], but its neighbours are [0, 2]");
}

#[test]
fn a_neighbour_list_is_judged_after_a_fault_however_short_the_search() {
    fn judged<B: Base<Policy = Fdg>>() {
        let check =
            Check::<B>::on("0-1,2".parse().unwrap()).flow(0, 1).set("2.selfish", "no-hello");
        let check = check.set("expanding_ring", false).set("retries", 0);
        check.assert_holds(neighbour_list);
        check.link_changes(1).assert_violated(neighbour_list);
    }
    judged::<Aodv<Fdg>>();
    judged::<Dsr<Fdg>>();
}
