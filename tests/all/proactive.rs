//! OLSR's properties can fail, and its results on a real mesh.

use meshproof::properties::{forward_once, olsr};
use meshproof::protocols::olsr::{Olsr, Packet, Timer, Willingness};
use meshproof::{
    Check, Context, Data, Flow, Input, NodeId, Property, Protocol, Route, Start, Time, Timing,
    Topology, Wrapper, choices, settings,
};
use meshproof_model::engine::{Effects, TimerChange, Turn};
use serde_json::Value;

use crate::command::{meshproof, sample};

choices! {
    /// A mistake that an implementation might make.
    enum Defect {
        /// None.
        Sound = "sound",
        /// A HELLO leaves out one MPR.
        MissingRelay = "missing-relay",
        /// A HELLO names every neighbour as an MPR.
        EveryoneRelays = "everyone-relays",
        /// A TC that is passed on is sent twice.
        Echo = "echo",
        /// TCs travel one hop.
        ShortTc = "short-tc",
        /// A HELLO stays valid for good.
        EndlessHello = "endless-hello",
        /// A HELLO announces WILL_NEVER, whatever the node thinks.
        Unwilling = "unwilling",
        /// A node that has rebooted sends no TC of its own.
        MuteAfterReboot = "mute-after-reboot",
    }
}

settings! {
    /// Which mistake is made.
    struct Defects {
        /// The mistake.
        defect: Defect = Defect::Sound,
    }
}

/// OLSR, with what it sends spoilt on the way out.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
struct Broken(Olsr);

impl Broken {
    fn run<C: Context<Self>, T>(cx: &mut C, handler: impl FnOnce(&mut Turn<Olsr>) -> T) -> T {
        let mut effects = Effects::default();
        let result = handler(&mut Turn {
            me: cx.me(),
            now: cx.now(),
            config: &cx.config().0,
            resources: cx.resources(),
            network_size: cx.network_size(),
            costs: &Default::default(),
            draw: &mut |_| unreachable!("OLSR takes no chances"),
            effects: &mut effects,
        });
        for (timer, change) in effects.timers {
            match change {
                TimerChange::Set { latest, .. } => cx.set_timer(timer, latest - cx.now()),
                TimerChange::Cancelled => cx.cancel_timer(timer),
            }
        }
        effects.sent.into_iter().for_each(|envelope| Self::spoil(cx, envelope.message));
        result
    }

    fn spoil(cx: &mut impl Context<Self>, mut message: Packet) {
        match (cx.config().1.defect, &mut message) {
            (Defect::MissingRelay, Packet::Hello(hello)) => drop(hello.relays.pop()),
            (Defect::EveryoneRelays, Packet::Hello(hello)) => {
                hello.relays = hello.symmetric.to_vec()
            }
            (Defect::EndlessHello, Packet::Hello(hello)) => hello.validity = Time::LIMIT,
            (Defect::Unwilling, Packet::Hello(hello)) => hello.willingness = Willingness::NEVER,
            (Defect::ShortTc, Packet::Tc(tc)) => tc.time_to_live = 1,
            (Defect::Echo, Packet::Tc(tc)) if tc.origin != cx.me() => cx.broadcast(message.clone()),
            _ => {}
        }
        cx.broadcast(message);
    }
}

impl Protocol for Broken {
    type Config = (<Olsr as Protocol>::Config, Defects);
    type Message = Packet;
    type Timer = Timer;

    fn pace(config: &Self::Config) -> Timing {
        <Olsr>::pace(&config.0)
    }

    fn boot(cx: &mut impl Context<Self>, start: Start) -> Self {
        let node = Self(Self::run(cx, |turn| Olsr::boot(turn, start)));
        if (start, cx.config().1.defect) == (Start::Reboot, Defect::MuteAfterReboot) {
            cx.cancel_timer(Timer::Tc);
        }
        node
    }

    fn on_data(&mut self, _: &mut impl Context<Self>, _: Data) {
        unreachable!("these checks have no flows");
    }

    fn on_message(&mut self, cx: &mut impl Context<Self>, from: NodeId, message: &Packet) {
        Self::run(cx, |turn| turn.run(&mut self.0, Input::Message(from, message)));
    }

    fn on_timer(&mut self, cx: &mut impl Context<Self>, timer: Timer) {
        Self::run(cx, |turn| turn.run(&mut self.0, Input::Timer(timer)));
    }

    fn route(&self, flow: Flow, now: Time) -> Option<Route> {
        self.0.route(flow, now)
    }
}

impl Wrapper for Broken {
    type Inner = Olsr;

    fn inner(&self) -> &Olsr {
        &self.0
    }

    fn inner_config(config: &Self::Config) -> &<Olsr as Protocol>::Config {
        &config.0
    }

    fn inner_timer(timer: Timer) -> Option<Timer> {
        Some(timer)
    }
}

fn on(topology: Topology) -> Check<Broken> {
    Check::on(topology).horizon(Time::ZERO)
}

/// Asserts that `property` holds of the sound protocol, and that `defect` breaks it for `reason`.
#[track_caller]
fn assert_catches(
    check: Check<Broken>,
    property: fn() -> Property<Olsr>,
    defect: Defect,
    reason: &str,
) {
    check.assert_holds(|| property().wrapped());
    let found = check.set("defect", defect).assert_violated(|| property().wrapped());
    assert!(found.reason.contains(reason), "{}", found.reason);
}

#[test]
fn mprs_cover_catches_a_missing_relay() {
    assert_catches(on(Topology::line(5)), olsr::mprs_cover, Defect::MissingRelay, "no MPR of");
}

#[test]
fn mprs_willing_catches_a_relay_against_its_will_and_a_volunteer_left_out() {
    let with = |willingness| on(Topology::line(2)).set("1.willingness", willingness);
    assert_catches(with("never"), olsr::mprs_willing, Defect::EveryoneRelays, "against its will");
    assert_catches(with("always"), olsr::mprs_willing, Defect::MissingRelay, "leaves out 1");
}

#[test]
fn forward_once_catches_an_echo() {
    assert_catches(on(Topology::line(4)), forward_once, Defect::Echo, "a second time");
}

#[test]
fn tc_reaches_all_catches_a_tc_that_stops_short() {
    assert_catches(on(Topology::line(4)), olsr::tc_reaches_all, Defect::ShortTc, "missed");
}

#[test]
fn converges_catches_a_missing_route_and_a_detour() {
    assert_catches(on(Topology::line(4)), olsr::converges, Defect::ShortTc, "is missing");
    let ring = on(Topology::ring(5));
    let found =
        ring.set("1.defect", Defect::Unwilling).assert_violated(|| olsr::converges().wrapped());
    assert!(found.reason.contains("no nearer"), "{}", found.reason);
}

#[test]
fn reconverges_catches_a_link_that_never_expires() {
    let check = on(Topology::line(3)).link_changes(1);
    assert_catches(check.clone(), olsr::converges, Defect::EndlessHello, "outlived every path");
    let check = on(Topology::ring(4)).link_changes(1);
    assert_catches(check, olsr::reconverges, Defect::EndlessHello, "no nearer");
}

/// With these intervals a run ends before the time to converge is quite up.
#[test]
fn converges_judges_a_run_with_a_fault_whatever_the_intervals() {
    let slow = on(Topology::ring(4)).link_changes(1).set("hello_interval", 8);
    let mixed = on(Topology::ring(4)).link_changes(1).set("0.hello_interval", 8);
    for check in [slow, mixed.set("1.tc_interval", 10)] {
        assert_catches(check, olsr::converges, Defect::EndlessHello, "no nearer");
    }
}

/// After a reboot the time to converge is the whole of the time for which a run goes on.
#[test]
fn a_defect_that_only_a_reboot_brings_out_is_caught() {
    let check = on(Topology::line(4)).reboots(1).set("duplicate_hold", 30.5);
    assert_catches(check.clone(), olsr::converges, Defect::MuteAfterReboot, "is missing");
    assert_catches(check, olsr::keeps_routes, Defect::MuteAfterReboot, "has no route");
}

#[test]
fn tc_reaches_all_judges_tcs_that_follow_each_other_closely() {
    let check = on(Topology::line(4)).set("tc_interval", 0.5);
    assert_catches(check, olsr::tc_reaches_all, Defect::ShortTc, "missed");
}

#[test]
fn keeps_routes_catches_relays_that_all_refuse() {
    assert_catches(on(Topology::line(3)), olsr::keeps_routes, Defect::Unwilling, "has no route");
}

/// Ten packets across the Ninux mesh, from the end of its longest shortest path.
fn on_ninux(protocol: &str, destination: &str) -> Value {
    let mesh = sample("ninux.netjson.json");
    let flow = format!("--flow 172.16.45.3:{destination} --interval 1 --duration 9.9");
    meshproof(&format!("simulate {protocol} --topology '{}' {flow} --json", mesh.display())).json()
}

#[test]
#[ignore = "needs MESHPROOF_SAMPLES"]
fn on_the_ninux_mesh_the_game_loses_olsrs_routes_and_the_repair_restores_them() {
    let across = |protocol| on_ninux(&format!("{protocol} --radio ideal"), "172.16.168.1");
    for run in [across("olsr"), across("game-olsr --set keep_routes=true")] {
        assert_eq!((&run["delivered"], &run["mean_hops"]), (&10.into(), &22.0.into()));
    }
    assert_eq!(across("game-olsr")["dropped"], serde_json::json!({"no-route": 10}));
}

#[test]
#[ignore = "needs MESHPROOF_SAMPLES"]
fn a_flow_between_the_ninux_meshs_two_components_is_unreachable() {
    assert_eq!(on_ninux("olsr", "172.16.12.10")["dropped"], serde_json::json!({"unreachable": 10}));
}
