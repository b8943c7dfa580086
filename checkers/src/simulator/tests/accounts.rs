use meshproof_model::Preset;

use super::*;
use crate::simulator::{Access, Field, Participation, Placement, RandomFlows};

fn overloaded_line() -> Simulation {
    simulation(Placement::grid(6, 1, 200.0), 10, "0:5 5:0").interval(Time::millis(5))
}

#[test]
fn packets_still_queued_are_in_flight_until_the_network_drains() {
    for preset in [Preset::Ns2, Preset::Ns3] {
        let cut_short = run(&overloaded_line().preset(preset));
        assert_eq!(cut_short.sent, 4000);
        assert!(cut_short.in_flight > 50 && cut_short.dropped["queue-full"] > 0);
        let drained = run(&overloaded_line().preset(preset).stop_traffic(Time::seconds(2)));
        assert_eq!((drained.sent, drained.in_flight), (800, 0));
    }
}

#[test]
fn a_packet_that_arrives_twice_is_delivered_once() {
    let outcome =
        run(&simulation(graph("0-1,1-2"), 1, "0:2").set("copies", 2).radio(Access::Ideal));
    assert_eq!((outcome.sent, outcome.delivered, outcome.mean_hops), (1, 1, Some(2.0)));
    assert_eq!(outcome.nodes.iter().map(|node| node.forwarded).collect::<Vec<_>>(), [0, 2, 0]);
    assert_eq!(outcome.throughput_bps, 512.0 * 8.0);
}

#[test]
fn one_far_packet_moves_the_mean_delay_and_not_the_median() {
    let line = simulation(Placement::grid(5, 1, 200.0), 3, "0:4 0:1@1 0:1@2").bytes(1000);
    let outcome = run(&line.radio(Access::Ideal));
    // A hop takes 4,408 µs.
    assert_eq!(outcome.median_delay_s, Some(0.004_408));
    approx::assert_relative_eq!(outcome.mean_delay_s.unwrap(), 2.0 * 0.004_408);
}

#[test]
fn a_drop_between_two_components_is_unreachable() {
    let outcome = run(&simulation(graph("0-1,1-2,3-4"), 2, "0:4 0:2@1").set("1.relays", 0));
    assert_eq!(dropped(&outcome), [("selfish", 1), ("unreachable", 1)]);
    let flows: Vec<_> =
        outcome.flows.iter().map(|it| (it.unreachable, it.connected_at_end)).collect();
    assert_eq!(flows, [(1, false), (0, true)]);
}

#[test]
fn a_chance_comes_true_as_often_as_it_says() {
    let line = simulation(graph("0-1,1-2"), 100, "0:2").interval(Time::millis(10));
    let outcome = run(&line.set("relays", 0.3).radio(Access::Ideal));
    // Three standard deviations of 10,000 draws.
    assert!((outcome.delivery_ratio.unwrap() - 0.3).abs() < 0.014);
}

fn crowd() -> Simulation {
    let field = Field::new(500.0, 300.0).unwrap();
    simulation(Placement::waypoint(12, field, 1.0..=20.0, Time::seconds(1)), 20, "")
        .random_flows(RandomFlows::new(5, Time::ZERO..=Time::seconds(5)))
        .interval(Time::millis(100))
        .participation(Participation::Random)
        .share("0.25:relays=0.5,selfish=true".parse().unwrap())
}

#[test]
fn a_seed_gives_the_same_run_again_and_on_another_thread() {
    let first = run(&crowd());
    assert_eq!(run(&crowd()), first);
    assert_eq!(std::thread::spawn(|| run(&crowd())).join().unwrap(), first);
    assert_ne!(run(&crowd().seed(2)).flows, first.flows);
}

#[test]
fn two_protocols_meet_the_same_world() {
    let world = |outcome: Outcome| {
        let flows = outcome.flows.into_iter();
        let nodes = outcome.nodes.into_iter();
        (
            flows
                .map(|it| (it.source, it.destination, it.sent, it.connected_at_end))
                .collect::<Vec<_>>(),
            nodes.map(|node| (node.selfish, node.participation)).collect::<Vec<_>>(),
        )
    };
    let other = crowd().set("hello", 0.3).set("warm_up", 7).set("copies", 2);
    assert_eq!(world(run(&other)), world(run(&crowd())));
}

#[test]
fn shares_are_exact_and_apart() {
    let shares = simulation(Placement::grid(10, 1, 100.0), 1, "")
        .share("0.2:selfish=true".parse().unwrap())
        .share("0.3:battery=10".parse().unwrap());
    let nodes = run(&shares).nodes;
    let count = |selfish, battery| {
        nodes.iter().filter(|node| (node.selfish, node.battery) == (selfish, battery)).count()
    };
    assert_eq!([count(true, 100.0), count(false, 10.0), count(false, 100.0)], [2, 3, 5]);
    for (share, cause) in [("0.6:copies=2", "more than 1"), ("0:selfsh=true", "`selfish`")] {
        let run = shares.clone().share(share.parse().unwrap());
        assert!(simulate::<Stepwise>(&run, Vec::new()).unwrap_err().to_string().contains(cause));
    }
}

#[test]
fn marks_give_the_relay_ratio_and_the_quality_of_detection() {
    let keys = ["0.marks_next", "1.marks_next", "2.selfish", "3.selfish", "4.selfish", "0.selfish"];
    let line = simulation(Placement::grid(5, 1, 100.0), 3, "");
    let outcome = run(&keys.iter().fold(line, |run, key| run.set(key, true)));
    let detection = outcome.detection.unwrap();
    assert_eq!((detection.precision, detection.recall), (Some(0.5), Some(0.25)));
    assert_eq!(outcome.mpr_ratio, 0.4);
}

#[test]
fn nothing_in_a_warm_up_is_counted() {
    let beacons = simulation(graph("0-1"), 3, "").set("hello", 0.9).set("warm_up", 10);
    // HELLOs at 10.8, 11.7 and 12.6 s after boot.
    assert_eq!(run(&beacons).control_by_kind["hello"], 2 * 3);
    assert_eq!(run(&beacons).warm_up_s, 10.0);
    assert_eq!(run(&simulation(standing_at(&[0.0]), 1, "").set("warm_up", 10)).warm_up_s, 0.0);
}

#[test]
fn what_would_never_end_is_an_error() {
    let link = || simulation(graph("0-1"), 100, "0:1");
    for (run, cause) in [
        (link().set("hello", 0), "node 0 is stuck"),
        (link().set("hello", "0.001us"), "is stuck"),
        (link().interval(Time::ZERO), "interval must be above 0"),
        (link().interval(Time::nanos(1)), "at most 20000000"),
    ] {
        let error = simulate::<Stepwise>(&run, Vec::new()).unwrap_err().to_string();
        assert!(error.contains(cause), "{error}");
    }
}
