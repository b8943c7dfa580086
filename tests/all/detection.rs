//! SIAODV and SARSA-AODV: each property catches a broken protocol, and both run in the simulator.

use std::borrow::Borrow;

use meshproof::properties::siaodv::{
    critical_not_flagged, critical_not_used, fuller_relay, helpful_not_flagged, least_risk_reply,
    selfish_flagged,
};
use meshproof::protocols::aodv::Aodv;
use meshproof::protocols::policy::{Cause, Header, Heard, Policy, PolicyContext};
use meshproof::protocols::siaodv::{Config, Siaodv, Stamp, WatchEnds};
use meshproof::{Check, Mark, NodeId, Probability, Protocol, Resources, Time};
use serde_json::Value;

use crate::command::meshproof;

const NOTHING: u8 = 0;
const NEVER_JUDGES: u8 = 1;
const MISSES_FORWARDS: u8 = 2;
const FLAGS_THE_CRITICAL: u8 = 3;
const ADMITS_ALL: u8 = 4;
const TAKES_THE_FIRST: u8 = 5;

/// SIAODV, with one fault.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
struct Broken<const FAULT: u8>(Siaodv);

impl<const FAULT: u8> Borrow<Siaodv> for Broken<FAULT> {
    fn borrow(&self) -> &Siaodv {
        &self.0
    }
}

impl<const FAULT: u8> Policy for Broken<FAULT> {
    type Config = Config;
    type Extension = Stamp;
    type Timer = WatchEnds;

    const DEFAULTS: &'static [(&'static str, &'static str)] = Siaodv::DEFAULTS;

    fn extend(
        &mut self,
        cx: &mut impl PolicyContext<Self>,
        header: Header,
        cause: Cause<'_, Stamp>,
    ) -> Stamp {
        lend(cx, |inner| self.0.extend(inner, header, cause))
    }

    fn on_heard(&mut self, cx: &mut impl PolicyContext<Self>, heard: Heard<'_, Stamp>) {
        if FAULT != MISSES_FORWARDS || heard.header == Header::Hello {
            lend(cx, |inner| self.0.on_heard(inner, heard));
        }
    }

    fn on_timer(&mut self, cx: &mut impl PolicyContext<Self>, timer: WatchEnds) {
        if FAULT != NEVER_JUDGES {
            lend(cx, |inner| self.0.on_timer(inner, timer));
        }
    }

    fn admits(&self, cx: &impl PolicyContext<Self>, request: Heard<'_, Stamp>) -> bool {
        FAULT == ADMITS_ALL || self.0.admits(&Inner::of(cx), request)
    }

    fn reply_window(config: &Config) -> Option<Time> {
        Siaodv::reply_window(config)
    }

    fn prefers(newer: &Stamp, older: &Stamp) -> bool {
        FAULT != TAKES_THE_FIRST && Siaodv::prefers(newer, older)
    }

    fn marks(&self, config: &Config, now: Time) -> Vec<(Mark, NodeId)> {
        let marks = self.0.marks(config, now).into_iter();
        let spoil = |mark| if FAULT == FLAGS_THE_CRITICAL { Mark::Suspect } else { mark };
        marks.map(|(mark, node)| (spoil(mark), node)).collect()
    }
}

/// A copy of a broken policy's context, for the sound one inside it.
struct Inner {
    me: NodeId,
    now: Time,
    config: Config,
    resources: Resources,
    hello_hold: Time,
    timers: Vec<(WatchEnds, Time)>,
}

impl Inner {
    fn of<const FAULT: u8>(cx: &impl PolicyContext<Broken<FAULT>>) -> Self {
        let (me, now, config) = (cx.me(), cx.now(), cx.config().clone());
        Self {
            me,
            now,
            config,
            resources: cx.resources(),
            hello_hold: cx.hello_hold(),
            timers: vec![],
        }
    }
}

fn lend<const FAULT: u8, T>(
    cx: &mut impl PolicyContext<Broken<FAULT>>,
    handler: impl FnOnce(&mut Inner) -> T,
) -> T {
    let mut inner = Inner::of(cx);
    let result = handler(&mut inner);
    inner.timers.into_iter().for_each(|(timer, after)| cx.set_timer(timer, after));
    result
}

impl PolicyContext<Siaodv> for Inner {
    fn me(&self) -> NodeId {
        self.me
    }

    fn now(&self) -> Time {
        self.now
    }

    fn config(&self) -> &Config {
        &self.config
    }

    fn resources(&self) -> Resources {
        self.resources
    }

    fn hello_hold(&self) -> Time {
        self.hello_hold
    }

    fn chance(&mut self, _: Probability) -> bool {
        unreachable!("SIAODV draws nothing")
    }

    fn set_timer(&mut self, timer: WatchEnds, after: Time) {
        self.timers.push((timer, after));
    }

    fn cancel_timer(&mut self, _: WatchEnds) {
        unreachable!("SIAODV stops no timer")
    }
}

/// One flood from 0 to 2, which nodes 1 and 3 can relay.
fn diamond<P: Protocol>(key: &str, value: &str) -> Check<P> {
    let check = Check::on("ring:4".parse().unwrap()).flow(0, 2).set("repair_risk", true);
    check.set("retries", 0).set("expanding_ring", false).set(key, value)
}

/// The property holds without the fault, and with it is violated for this reason.
macro_rules! assert_catches {
    ($property:ident, $fault:ident, $key:literal = $value:literal, $reason:literal) => {
        diamond::<Aodv<Broken<NOTHING>>>($key, $value).assert_holds($property);
        let found = diamond::<Aodv<Broken<$fault>>>($key, $value).assert_violated($property);
        assert_eq!(found.reason, $reason);
    };
}

#[test]
fn a_source_that_never_judges_misses_a_selfish_node() {
    assert_catches!(
        selfish_flagged,
        NEVER_JUDGES,
        "1.selfish" = "drop-requests",
        "the run ends, and 0 has not flagged 1, which is selfish"
    );
}

#[test]
fn a_selfish_node_may_go_unflagged_if_it_is_critical_or_after_a_fault() {
    let check = diamond::<Aodv<Broken<NOTHING>>>("1.selfish", "drop-requests");
    check.clone().link_changes(1).assert_holds(selfish_flagged);
    check.clone().reboots(1).assert_holds(selfish_flagged);
    check.set("3.selfish", "drop-requests").set("3.battery", 10).assert_holds(selfish_flagged);
}

#[test]
fn only_copies_of_different_risks_put_the_least_risk_to_the_test() {
    for (battery, is_vacuous) in [(100, true), (60, false)] {
        let ran = meshproof(&format!(
            "check siaodv --topology ring:4 --flow 0:2 --set expanding_ring=false \
             --set 1.battery={battery} --property least-risk-reply --json"
        ));
        assert_eq!(ran.json()["results"][0]["vacuous"], is_vacuous);
    }
}

#[test]
fn a_source_that_misses_forwards_flags_a_helpful_node() {
    assert_catches!(
        helpful_not_flagged,
        MISSES_FORWARDS,
        "1.selfish" = "drop-requests",
        "0 flags 3, which is helpful"
    );
}

#[test]
fn a_critical_node_that_is_flagged_is_caught() {
    assert_catches!(
        critical_not_flagged,
        FLAGS_THE_CRITICAL,
        "1.battery" = "10",
        "0 flags 1, which is critical"
    );
}

#[test]
fn a_critical_node_that_relays_is_caught() {
    assert_catches!(
        critical_not_used,
        ADMITS_ALL,
        "1.battery" = "10",
        "1 is critical, and relays RREQ 0:2 #1 seq 0 ttl 34"
    );
}

#[test]
fn a_destination_that_answers_the_first_copy_misses_the_least_risk() {
    assert_catches!(
        least_risk_reply,
        TAKES_THE_FIRST,
        "1.battery" = "60",
        "2 answers by 1 at a risk of 0.40, though it saw 0.00 by 3"
    );
}

#[test]
fn a_destination_that_answers_the_first_copy_uses_a_drained_relay() {
    assert_catches!(
        fuller_relay,
        TAKES_THE_FIRST,
        "1.battery" = "60",
        "0 → 1 → 2 uses 1 at 60%, where 3 at 100% would do"
    );
}

/// The paper's grid and traffic, for a minute. Node 1 is selfish and node 6 is critical.
fn on_the_grid(protocol: &str) -> Value {
    let line = format!(
        "simulate {protocol} --grid 5x5 --spacing 300 --range 350 --flow 0:24 --interval 0.25 \
         --bytes 1024 --duration 60 --capacity 12mAh --power 0.3,0.15,0.01 \
         --set 1.selfish=drop-requests --set 6.battery=15 --json"
    );
    meshproof(&line).json()
}

#[test]
fn on_the_papers_grid_siaodv_flags_the_selfish_node_and_spares_the_critical_one() {
    let run = on_the_grid("siaodv --set repair_risk=true --set repair_watch=true --radio ideal");
    assert_eq!(
        (&run["detection"]["precision"], &run["detection"]["recall"]),
        (&1.0.into(), &1.0.into())
    );
    assert_eq!(run["nodes"][6]["forwarded"], 0);
    assert!(run["delivery_ratio"].as_f64().unwrap() > 0.99, "{run}");
}

#[test]
fn on_the_papers_grid_sarsa_delivers_and_flags_nobody() {
    let run = on_the_grid("sarsa-aodv --radio ideal");
    assert_eq!(run["detection"]["suspected"], 0);
    assert!(run["delivery_ratio"].as_f64().unwrap() > 0.9, "{run}");
}

#[test]
fn senseless_settings_are_refused() {
    for (protocol, key, value) in [
        ("siaodv", "risk_threshold", "0"),
        ("siaodv", "watch_time", "0"),
        ("siaodv", "reply_window", "0"),
        ("siaodv", "critical_battery", "101"),
        ("sarsa-aodv", "learning_period", "0"),
        ("sarsa-aodv", "wanted_lifetime", "0"),
        ("sarsa-aodv", "discount", "1"),
        ("sarsa-aodv", "exploration", "2"),
    ] {
        meshproof(&format!("check {protocol} --topology line:3 --flow 0:2 --set {key}={value}"))
            .assert_refused(key);
    }
}
