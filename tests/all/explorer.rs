//! The explorer's own promises: it never overstates, and it covers what it says that it covers.

use std::sync::atomic::{AtomicU32, Ordering::Relaxed};
use std::time::Duration;

use meshproof::properties::{delivered, loop_free, route_found};
use meshproof::protocols::aodv::Aodv;
use meshproof::protocols::fdg::Fdg;
use meshproof::*;
use proptest::test_runner::{Config, RngSeed};

use crate::spin::Discovery;

choices! {
    pub enum Habit {
        Honest = "honest",
        Bounces = "bounces",
        BouncesOrDrops = "bounces-or-drops",
        Gambles = "gambles",
        ReadsAGlobal = "reads-a-global",
        BootsByChance = "boots-by-chance",
        NeedsBattery = "needs-battery",
    }
}

settings! {
    pub struct Habits {
        /// How it behaves.
        habit: Habit = Habit::Honest,
    }
}

/// Sends a packet straight to its destination, and expects it there within a second.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Direct {
    is_deaf: bool,
    timed_out: bool,
    overheard: u8,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Parcel(Data);

impl Message for Parcel {
    fn kind(&self) -> Kind {
        Kind::Data
    }
    fn origin(&self) -> Option<NodeId> {
        Some(self.0.flow.source)
    }
    fn bytes(&self) -> usize {
        self.0.ip_bytes()
    }
}

impl Protocol for Direct {
    type Config = Habits;
    type Message = Parcel;
    type Timer = ();

    fn pace(_: &Habits) -> Timing {
        Timing::recovers_in(Time::seconds(1))
    }

    fn boot(cx: &mut impl Context<Self>, _: Start) -> Self {
        if cx.config().habit == Habit::BootsByChance {
            // A chance that changes nothing makes two first states the same.
            cx.chance(Probability::clamped(0.5));
        }
        let is_deaf =
            cx.config().habit == Habit::BootsByChance && !cx.chance(Probability::clamped(0.999));
        Self { is_deaf, ..Self::default() }
    }

    fn on_data(&mut self, cx: &mut impl Context<Self>, packet: Data) {
        cx.unicast(packet.flow.destination, Parcel(packet));
        cx.set_timer((), Time::seconds(1));
    }

    fn on_message(&mut self, cx: &mut impl Context<Self>, from: NodeId, parcel: &Parcel) {
        static CALLS: AtomicU32 = AtomicU32::new(0);
        let half = Probability::clamped(0.5);
        let habit = cx.config().habit;
        match habit {
            Habit::Bounces if cx.me() == parcel.0.flow.source || cx.chance(half) => {
                cx.unicast(from, parcel.clone())
            }
            Habit::BouncesOrDrops if cx.me() == parcel.0.flow.source => {
                cx.unicast(from, parcel.clone())
            }
            Habit::BouncesOrDrops if cx.chance(half) => {
                if cx.chance(half) {
                    cx.unicast(from, parcel.clone());
                }
            }
            Habit::Gambles => {
                while cx.chance(half) {}
                cx.deliver(parcel.0);
            }
            Habit::ReadsAGlobal if CALLS.fetch_add(1, Relaxed) == 0 => {}
            Habit::NeedsBattery if cx.resources().battery < Percent::new(20) => {}
            _ if self.is_deaf => {}
            _ => cx.deliver(parcel.0),
        }
    }

    fn on_timer(&mut self, _: &mut impl Context<Self>, (): ()) {
        self.timed_out = true;
    }

    fn on_overheard(&mut self, _: &mut impl Context<Self>, _: Link, _: &Parcel) {
        self.overheard = 1;
    }

    fn route(&self, _: Flow, _: Time) -> Option<Route> {
        None
    }

    fn overhears(_: &Habits) -> bool {
        true
    }

    fn thresholds(_: &Habits) -> Vec<(Resource, Percent)> {
        vec![(Resource::Battery, Percent::new(20))]
    }
}

pub fn direct(habit: &str) -> Check<Direct> {
    Check::on(Topology::line(2)).flow(0, 1).set("habit", habit)
}

pub fn result<P: Protocol>(check: &Check<P>, property: Property<P>) -> PropertyReport {
    check.run(vec![property]).unwrap().results.remove(0)
}

#[track_caller]
fn assert_inconclusive(result: &PropertyReport, why: &str) {
    assert_eq!(result.verdict, Verdict::Inconclusive);
    assert!(result.unfinished.as_ref().unwrap().contains(why), "{result:?}");
}

#[test]
fn each_limit_ends_in_inconclusive() {
    let check = || Check::<Discovery>::on(Topology::grid(3, 2)).flow(0, 5).flow(2, 3).flow(4, 0);
    assert_inconclusive(&result(&check().max_states(100), loop_free()), "100 states");
    assert_inconclusive(&result(&check().max_memory(1), loop_free()), "1 MiB");
    assert_inconclusive(&result(&check().max_time(Duration::ZERO), loop_free()), "0 s");
}

#[test]
fn a_limit_that_is_just_enough_is_no_limit() {
    // SPIN counts 44 states here.
    let check = Check::<Discovery>::on(Topology::line(3)).flow(0, 2).flow(1, 2).no_reductions();
    assert_eq!(result(&check.clone().max_states(44), loop_free()).verdict, Verdict::Holds);
    assert_eq!(result(&check.max_states(43), loop_free()).verdict, Verdict::Inconclusive);
}

#[test]
fn a_property_never_put_to_the_test_is_vacuous() {
    let result = result(&Check::<Aodv>::on(Topology::line(2)).flow(0, 1), loop_free());
    assert_eq!((result.verdict, result.vacuous), (Verdict::Holds, true));
}

#[test]
#[should_panic(expected = "vacuous: it never happened that some route of two hops existed")]
fn a_vacuous_assertion_fails() {
    Check::<Aodv>::on(Topology::line(2)).flow(0, 1).assert_holds(loop_free);
}

#[test]
fn a_run_that_never_ends_proves_nothing_of_its_end() {
    direct("honest").assert_holds(delivered);
    assert_inconclusive(&result(&direct("bounces"), delivered()), "never ends");
}

#[test]
fn a_handler_with_endless_branches_proves_nothing() {
    assert_inconclusive(&result(&direct("gambles"), delivered()), "draws more than");
}

#[test]
fn a_broadcast_with_too_many_branches_proves_nothing() {
    let star: Vec<String> = (1..=30).map(|leaf| format!("0-{leaf}")).collect();
    let check = Check::<Aodv>::on(format!("{},31", star.join(",")).parse().unwrap()).flow(0, 31);
    let check = check.set("expanding_ring", false).set("selfish", "by-battery").set("battery", 30);
    assert_inconclusive(&result(&check.clone().max_states(2), loop_free()), "2 states");
    let error = check.losses(12).run(vec![loop_free()]).unwrap_err();
    assert!(error.to_string().contains("faults to choose from"), "{error}");
}

#[test]
fn a_protocol_that_is_not_deterministic_is_told_so() {
    let error = direct("reads-a-global").run(vec![delivered()]).unwrap_err();
    assert!(error.to_string().contains("not deterministic"), "{error}");
}

#[test]
fn an_unlikely_boot_is_explored() {
    direct("boots-by-chance").assert_violated(delivered);
}

#[test]
fn each_fault_happens_only_within_its_budget_and_horizon() {
    let story = |check: Check<Direct>| check.assert_violated(delivered).story.join("\n");
    assert!(story(direct("honest").losses(1)).contains("lost at 1"));
    assert!(story(direct("honest").reboots(1)).contains("reboots"));
    assert!(story(direct("needs-battery").resource_changes(1)).contains("battery becomes 19"));
    direct("needs-battery").assert_holds(delivered);

    let late = || Check::<Direct>::on(Topology::line(2)).flow_at(0, 1, Time::seconds(5)).losses(1);
    late().horizon(Time::seconds(5)).assert_violated(delivered);
    late().horizon(Time::millis(4999)).assert_holds(delivered);
}

#[test]
fn only_a_delay_lets_a_timeout_beat_a_message() {
    let in_time = || {
        Property::<Direct>::new("in-time", "", "").always(|network| {
            Finding::require(
                network.is_idle() || !network.node(NodeId::new(0)).timed_out,
                String::new,
            )
        })
    };
    direct("honest").assert_holds(in_time);
    direct("honest").delays(1).assert_violated(in_time);
}

#[test]
fn each_loss_takes_one_reception_overheard_or_not() {
    let someone_overhears = || {
        Property::<Direct>::new("overheard", "", "").at_end(|network| {
            Finding::require(
                network.nodes().any(|node| network.node(node).overheard > 0),
                String::new,
            )
        })
    };
    let star = || Check::<Direct>::on("0-1,0-2,0-3".parse().unwrap()).flow(0, 1);
    star().losses(1).assert_holds(someone_overhears);
    star().losses(2).assert_violated(someone_overhears);
}

#[test]
fn a_counterexample_is_a_shortest_one() {
    let check = Check::<Discovery>::on(Topology::line(3)).flow(0, 2).flow(1, 2);
    let steps = check.assert_violated(route_found).trace.events.len();
    assert_eq!(steps, 8, "two starts, two requests, each forwarded once, and two replies");
}

#[test]
fn a_sample_refutes_but_never_proves() {
    let check = || {
        Check::<Aodv>::on(Topology::line(3))
            .flow(0, 2)
            .flow(1, 2)
            .set("expanding_ring", false)
            .reboots(1)
            .sample(2000, 1)
    };
    assert_inconclusive(&result(&check(), loop_free()), "only 2000 random runs");
    assert_eq!(
        check().set("reboot_wait", false).assert_violated(loop_free).reason,
        "routes to 2:  0 → 1 → 0"
    );
}

#[test]
fn the_bounds_say_when_only_one_naming_is_covered() {
    let says_so =
        |report: Result<Report>| report.unwrap().bounds.contains(&"one naming of each".into());
    assert!(!says_so(Check::<Aodv>::on(Topology::all(3)).flow(0, 1).run(vec![loop_free()])));
    assert!(says_so(Check::<Direct>::on(Topology::all(3)).flow(0, 1).run(vec![loop_free()])));
    assert!(says_so(Check::<Aodv<Fdg>>::on(Topology::all(3)).flow(0, 1).run(vec![loop_free()])));
}

pub fn seeded(cases: u32) -> Config {
    let cases =
        if std::env::var_os("PROPTEST_CASES").is_some() { Config::default().cases } else { cases };
    Config { cases, rng_seed: RngSeed::Fixed(3561), failure_persistence: None, ..Config::default() }
}
