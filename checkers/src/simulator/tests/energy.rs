use approx::assert_relative_eq;
use meshproof_model::{Finding, Input, Property};

use super::*;
use crate::simulator::{Access, Capacity, Energy, Participation};

fn battery(joules: f64) -> Energy {
    Energy { transmit: 5.0, receive: 3.0, idle: 1.0, ..Energy::new(Capacity::Joules(joules)) }
}

#[test]
fn each_node_pays_for_its_own_state_for_exactly_its_time_in_it() {
    let (data, ack) = (4408e-6, 304e-6);
    let one_packet = simulation(graph("0-1,2"), 2, "0:1@1").bytes(1000).energy(battery(10.0));
    for (access, ack) in [(Access::Dcf, ack), (Access::Ideal, 0.0)] {
        let nodes = run(&one_packet.clone().radio(access)).nodes;
        for (node, (sending, receiving)) in nodes.iter().zip([(data, ack), (ack, data), (0.0, 0.0)])
        {
            let spent = 5.0 * sending + 3.0 * receiving + (2.0 - sending - receiving);
            assert_relative_eq!(node.joules_left.unwrap(), 10.0 - spent, max_relative = 1e-12);
        }
    }
}

#[test]
fn frames_that_overlap_are_paid_for_once() {
    let both = simulation(graph("0-1,1-2"), 1, "0:1 2:1@0.001").bytes(1000).radio(Access::Ideal);
    let left = run(&both.energy(battery(10.0))).nodes[1].joules_left.unwrap();
    assert_relative_eq!(left, 9.0 - 2.0 * (4408e-6 + 0.001), max_relative = 1e-12);
}

#[test]
fn an_empty_node_stops_and_drops_what_it_holds() {
    // 1 mAh at 3 V is 10.8 J, and a quarter of that lasts 2.7 s at 1 W.
    let energy = Energy { idle: 1.0, ..Energy::new("1 mAh".parse().unwrap()) };
    let hoard = simulation(graph("0-1"), 5, "0:1").interval(Time::seconds(1)).set("hoards", true);
    let hoard = hoard.set("0.battery", 25);
    let outcome = run(&hoard.clone().energy(energy));
    assert_relative_eq!(outcome.nodes[0].died_s.unwrap(), 2.7, max_relative = 1e-8);
    assert_eq!((outcome.nodes[0].battery, outcome.nodes[1].died_s), (0.0, None));
    assert_eq!(dropped(&outcome), [("node-down", 5)]);

    let outcome = run(&hoard.energy(Energy { until_first_death: true, ..energy }));
    assert_eq!((Some(outcome.duration_s), outcome.sent), (outcome.first_death_s, 3));
    assert_eq!(outcome.in_flight, 0);
}

#[test]
fn a_busy_relay_dies_with_its_queue_and_cuts_the_line() {
    for access in [Access::Dcf, Access::Ideal] {
        let line = simulation(graph("0-1,1-2"), 10, "0:2").interval(Time::millis(2)).radio(access);
        let line = line.stop_traffic(Time::seconds(3)).set("1.battery", 0.5);
        let outcome = run(&line.energy(battery(1000.0)));
        // 5 J last between 1 s of sending and 5 s of idling.
        assert!((1.0..2.0).contains(&outcome.first_death_s.unwrap()));
        assert!(outcome.dropped["unreachable"] > 400);
        assert_eq!(outcome.in_flight, 0);
    }
}

#[test]
fn a_node_is_told_once_as_it_falls_under_a_threshold() {
    let told_in_time =
        Property::<Stepwise>::new("told", "", "").each_step(|step| match step.input {
            Input::ResourcesChanged => {
                let (level, at) = (step.resources.battery.get(), step.now.as_seconds());
                let is_right = (74.999..75.0).contains(&level) && (at - 2.5).abs() < 1e-6;
                Finding::require(is_right, || format!("{level}% at {at} s"))
            }
            _ => Finding::Nothing,
        });
    let idle = simulation(graph("0"), 5, "").set("threshold", 75).energy(battery(10.0));
    let outcome = simulate(&idle, vec![told_in_time]).unwrap();
    assert_eq!((outcome.control_packets, &outcome.properties[0].violation), (1, &None));
}

#[test]
fn participation_follows_a_schedule_or_the_battery() {
    let pair = || simulation(graph("0,1"), 3, "");
    let levels = |outcome: Outcome| -> Vec<(f64, u64)> {
        outcome.nodes.iter().map(|node| (node.participation, node.control_packets)).collect()
    };
    let scheduled = pair().change_participation("1=20@1.5".parse().unwrap());
    assert_eq!(levels(run(&scheduled)), [(100.0, 0), (20.0, 1)]);
    // Last set at 2 s, when a little more than 2 J of 10 had gone.
    let following = pair().participation(Participation::Battery).energy(battery(10.0));
    assert_eq!(levels(run(&following)), [(79.0, 2); 2]);
}
