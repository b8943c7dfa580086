//! Scheduled faults, and what the accounts and the properties make of them.

use meshproof_model::{Finding, Input, Network, Preset, Property};

use super::*;
use crate::simulator::{Access, Fault, Placement};

fn link(a: &str, b: &str) -> Fault {
    Fault::Link(a.into(), b.into())
}

/// One packet each second along a line of three, from 0 s to 9 s.
fn ten_packets(access: Access) -> Simulation {
    simulation(graph("0-1,1-2"), 10, "0:2").interval(Time::seconds(1)).radio(access)
}

/// When `is_true` first holds, in milliseconds.
fn first_time(run: &Simulation, is_true: fn(&Network<'_, Stepwise>) -> bool) -> Option<u32> {
    let never = Property::new("never", "", "")
        .always(move |network| Finding::require(!is_true(network), String::new));
    let outcome = simulate(run, vec![never]).unwrap();
    outcome.properties[0].violated_at_s.map(|seconds| (seconds * 1000.0) as u32)
}

#[test]
fn a_link_carries_nothing_between_going_down_and_coming_up() {
    for access in [Access::Dcf, Access::Ideal] {
        let outage = ten_packets(access)
            .fault(Time::millis(2500), link("1", "2"))
            .fault(Time::millis(5500), link("2", "1"));
        let outcome = run(&outage);
        assert_eq!((outcome.delivered, dropped(&outcome)), (7, vec![("unreachable", 3)]));
        assert!(outcome.flows[0].connected_at_end);
    }
}

#[test]
fn properties_see_a_link_change_at_its_time_after_a_warm_up() {
    let cut =
        ten_packets(Access::Ideal).set("warm_up", 7).fault(Time::millis(2500), link("1", "2"));
    assert_eq!(first_time(&cut, |it| it.links_have_changed()), Some(2500));
    assert_eq!(first_time(&cut, |it| it.links().pairs().count() == 1), Some(2500));
    assert_eq!(first_time(&cut, |it| !it.stayed_reachable(it.flows()[0])), Some(2500));
    assert_eq!(first_time(&cut, |it| it.calm() == Time::ZERO), Some(2500));
}

#[test]
fn a_reboot_drops_what_the_node_holds_and_what_it_has_queued() {
    let reboot = |run: Simulation| run.fault(Time::micros(1), Fault::Reboot("0".into()));
    let three_then_one = || simulation(graph("0-1"), 2, "0:1 0:1 0:1 0:1@1");
    for queued in [
        three_then_one(),
        three_then_one().radio(Access::Ideal),
        three_then_one().preset(Preset::Ns2),
        three_then_one().set("broadcasts", true),
    ] {
        let outcome = run(&reboot(queued));
        assert_eq!((outcome.delivered, dropped(&outcome)), (1, vec![("node-down", 3)]));
    }
    let held = run(&reboot(three_then_one().set("hoards", true)));
    assert_eq!((held.in_flight, dropped(&held)), (1, vec![("node-down", 3)]));
}

#[test]
fn a_frame_after_a_reboot_takes_its_whole_time() {
    let two = simulation(graph("0-1"), 1, "0:1 0:1@0.002").bytes(1000).radio(Access::Ideal);
    let outcome = run(&two.fault(Time::millis(1), Fault::Reboot("0".into())));
    assert_eq!((outcome.delivered, outcome.mean_delay_s), (1, Some(0.004_408)));
}

#[test]
fn a_reboot_stops_timers_and_is_seen_as_a_reboot() {
    let beacons = simulation(graph("0-1"), 10, "").set("0.hello", 4);
    let rebooted = beacons.clone().fault(Time::seconds(3), Fault::Reboot("0".into()));
    // HELLOs at 4 s and 8 s become one at 7 s.
    assert_eq!([run(&beacons).control_packets, run(&rebooted).control_packets], [2, 1]);
    assert_eq!(first_time(&rebooted, |it| it.has_rebooted(NodeId::new(0))), Some(3000));
    let no_reboot = Property::<Stepwise>::new("no-reboot", "", "").each_step(|step| {
        let is_reboot = matches!(step.input, Input::Boot(Start::Reboot));
        Finding::require(!(is_reboot && step.has_rebooted(step.node)), String::new)
    });
    assert_eq!(
        simulate(&rebooted, vec![no_reboot]).unwrap().properties[0].violated_at_s,
        Some(3.0)
    );
}

#[test]
fn a_loss_takes_one_reception_and_the_sender_does_not_repeat_it() {
    for access in [Access::Dcf, Access::Ideal] {
        let lossy = ten_packets(access).fault(Time::millis(2500), Fault::Loss("2".into()));
        let outcome = run(&lossy);
        assert_eq!((outcome.delivered, dropped(&outcome)), (9, vec![("lost", 1)]));
        assert_eq!(outcome.transmissions, run(&ten_packets(access)).transmissions);
        let at = first_time(&lossy, |it| it.now() > Time::ZERO && it.calm() == Time::ZERO);
        assert!((3000..3010).contains(&at.unwrap()));
    }
}

#[test]
fn a_loss_takes_an_overheard_message_too_and_lapses_after_a_second() {
    let overheard = |loss_at| {
        let star = simulation(graph("0-1,0-2"), 3, "0:1@2").set("2.overhears", true);
        let outcome = run(&star.fault(Time::millis(loss_at), Fault::Loss("2".into())));
        assert_eq!(outcome.delivered, 1);
        outcome.nodes[2].control_packets
    };
    assert_eq!([overheard(1100), overheard(900)], [0, 1]);
}

#[test]
fn a_fault_that_cannot_happen_is_refused() {
    let on_a_graph = || simulation(graph("0-1"), 1, "");
    for (run, fault, cause) in [
        (on_a_graph(), link("0", "0"), "to itself"),
        (on_a_graph(), Fault::Reboot("7".into()), "`7`"),
        (simulation(Placement::grid(2, 1, 100.0), 1, ""), link("0", "1"), "graph"),
    ] {
        let error = simulate::<Stepwise>(&run.fault(Time::ZERO, fault), Vec::new()).unwrap_err();
        assert!(error.to_string().contains(cause), "{error}");
    }
}
