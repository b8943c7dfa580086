//! Times are in microseconds. A 1,000-byte packet has 20 bytes of IP and 34 of link layer.

use approx::assert_relative_eq;
use meshproof_model::Preset;

use super::*;
use crate::simulator::Access;

const DATA: f64 = 192.0 + 1054.0 * 8.0 / 2.0;
const RTS: f64 = 192.0 + 20.0 * 8.0;
const CTS_OR_ACK: f64 = 192.0 + 14.0 * 8.0;
const SLOT: f64 = 20.0;
const SIFS: f64 = 10.0;
const DIFS: f64 = 50.0;

fn saturated(placement: impl Into<crate::simulator::Placement>, flows: &str) -> Simulation {
    simulation(placement, 20, flows).interval(Time::millis(2)).bytes(1000)
}

/// Broadcasts that all begin at one instant, with no backoff to part them.
fn at_once(metres: &[f64], flows: &str) -> Vec<u64> {
    let run_of = simulation(standing_at(metres), 1, flows).set("broadcasts", true);
    let outcome =
        run(&run_of.set_radio("jitter", 0).set_radio("cw_min", 0).set_radio("sense_range", 260));
    outcome.flows.iter().map(|flow| flow.delivered).collect()
}

#[test]
fn one_link_carries_a_frame_for_each_exchange_and_mean_backoff() {
    let basic = DIFS + 15.5 * SLOT + DATA + SIFS + CTS_OR_ACK;
    let link = saturated(graph("0-1"), "0:1");
    assert_relative_eq!(run(&link).delivered as f64, 20e6 / basic, max_relative = 0.002);
    let with_rts = basic + RTS + SIFS + CTS_OR_ACK + SIFS;
    let delivered = run(&link.preset(Preset::Ns2)).delivered;
    assert_relative_eq!(delivered as f64, 20e6 / with_rts, max_relative = 0.002);
}

#[test]
fn without_backoff_a_packet_takes_exactly_its_frames() {
    let one = simulation(graph("0-1"), 1, "0:1").bytes(1000).set_radio("cw_min", 0);
    let outcome = run(&one.set_radio("rts_threshold", 0));
    let delay = DIFS + RTS + SIFS + CTS_OR_ACK + SIFS + DATA;
    assert_relative_eq!(outcome.mean_delay_s.unwrap() * 1e6, delay, max_relative = 1e-12);
    assert_eq!(outcome.transmissions, 4);
}

#[test]
fn a_frame_for_a_node_that_does_not_exist_goes_unanswered() {
    let stray = simulation(graph("0-1"), 1, "0:1").set("strays", true);
    let outcome = run(&stray.set_radio("feedback", false));
    assert_eq!((dropped(&outcome), outcome.transmissions), (vec![("link-broken", 1)], 7));
}

#[test]
fn arp_costs_a_question_and_an_answer_once_for_both_directions() {
    let both = simulation(graph("0-1"), 2, "0:1 1:0@1").bytes(1000).set_radio("cw_min", 0);
    let outcome = run(&both.set_radio("arp", true));
    let (question, answer) = (192.0 + 62.0 * 8.0, 192.0 + 62.0 * 8.0 / 2.0);
    let resolution = DIFS + question + DIFS + answer + SIFS + CTS_OR_ACK;
    let mean = DIFS + DATA + resolution / 2.0;
    assert_relative_eq!(outcome.mean_delay_s.unwrap() * 1e6, mean, max_relative = 1e-12);
    assert_eq!((outcome.transmissions, outcome.control_packets), (7, 0));
}

#[test]
fn arp_holds_only_the_latest_packet_and_gives_up_after_three_questions() {
    let five = simulation(graph("0-1,2"), 5, "1:2").interval(Time::seconds(1));
    let outcome = run(&five.set_radio("arp", true));
    assert_eq!((dropped(&outcome), outcome.in_flight), (vec![("unreachable", 4)], 1));
    assert_eq!(outcome.transmissions, 4);
}

#[test]
fn arp_loses_nothing_of_a_burst() {
    let outcome = run(&simulation(graph("0-1"), 1, "0:1 0:1 0:1").set_radio("arp", true));
    assert_eq!((outcome.delivered, outcome.transmissions), (3, 1 + 2 + 3 * 2));
}

/// Bianchi's model of saturated stations that all hear each other: W = 32, with 5 doublings.
#[test]
fn ten_stations_share_the_air_as_the_markov_model_says() {
    const N: i32 = 10;
    let attempt = |p: f64| 2.0 / (33.0 + p * 32.0 * (0..5).map(|k| (2.0 * p).powi(k)).sum::<f64>());
    let collision = (0..200).fold(0.2, |p, _| (p + 1.0 - (1.0 - attempt(p)).powi(N - 1)) / 2.0);
    let tau = attempt(collision);
    let idle = (1.0 - tau).powi(N);
    let success = f64::from(N) * tau * (1.0 - tau).powi(N - 1);
    // A collision is followed by an EIFS, which is as long as an ACK and a DIFS.
    let busy = DATA + SIFS + CTS_OR_ACK + DIFS;
    let expected = 20e6 * success / (idle * SLOT + (1.0 - idle) * busy);

    let flows: Vec<String> = (0..N).map(|node| format!("{node}:{}", node ^ 1)).collect();
    let outcome = run(&saturated(standing_at(&[0.0; N as usize]), &flows.join(" ")));
    assert_relative_eq!(outcome.delivered as f64, expected, max_relative = 0.03);
}

#[test]
fn hidden_terminals_ruin_long_frames_and_rts_saves_them() {
    let in_sight = run(&saturated(graph("0-1,1-2,0-2"), "0:1 2:1")).delivered as f64;
    let hidden = saturated(graph("0-1,1-2"), "0:1 2:1");
    assert!((run(&hidden).delivered as f64) < 0.6 * in_sight);
    assert!(run(&hidden.set_radio("rts_threshold", 0)).delivered as f64 > 0.8 * in_sight);
}

#[test]
fn a_frame_survives_another_only_if_it_is_ten_times_as_strong() {
    // Power falls with the fourth power of the distance, and 10^(1/4) is 1.778.
    assert_eq!(at_once(&[-100.0, 0.0, 180.0], "0:1 2:1@0.001"), [1, 0]);
    assert_eq!(at_once(&[-100.0, 0.0, 175.0], "0:1 2:1@0.001"), [0, 0]);
    // The receiver does not let go of a weak frame for a strong one, unless they start together.
    assert_eq!(at_once(&[-100.0, 0.0, 180.0], "0:1@0.001 2:1"), [0, 0]);
    assert_eq!(at_once(&[-100.0, 0.0, 180.0], "0:1 2:1"), [1, 0]);
    assert_eq!(at_once(&[-180.0, 0.0, 100.0], "0:1 2:1"), [0, 1]);
}

#[test]
fn links_share_the_air_within_the_sensing_range_and_not_beyond() {
    let two_links = |gap: f64| {
        let nodes = standing_at(&[-50.0, 0.0, gap, gap + 50.0]);
        run(&saturated(nodes, "1:0 2:3")).delivered as f64
    };
    let one_link = run(&saturated(graph("0-1"), "0:1")).delivered as f64;
    assert_relative_eq!(two_links(551.0), 2.0 * one_link, max_relative = 0.005);
    assert_relative_eq!(two_links(400.0), one_link, max_relative = 0.08);
}

#[test]
fn a_unicast_to_nobody_is_tried_seven_times() {
    let outcome = run(&simulation(graph("0-2,1-2"), 1, "0:1"));
    assert_eq!((outcome.transmissions, dropped(&outcome)), (7, vec![("link-broken", 1)]));
}

#[test]
fn a_frame_is_tried_until_its_lifetime_is_over() {
    let unanswered = simulation(graph("0-2,1-2"), 1, "0:1").preset(Preset::Ns3);
    let outcome = run(&unanswered
        .set_radio("cw_min", 0)
        .set_radio("cw_max", 0)
        .set_radio("lifetime", "50ms"));
    let tries = (50_000.0 / (DIFS + RTS + SIFS + CTS_OR_ACK)).ceil() as u64;
    assert_eq!((outcome.transmissions, dropped(&outcome)), (tries, vec![("link-broken", 1)]));
}

#[test]
fn control_goes_before_a_full_queue_of_data() {
    let busy = saturated(graph("0-1"), "0:1").set("0.hello", "0.1");
    let outcome = run(&busy);
    // Each data packet is a frame and an ACK, and one may be half sent.
    let hellos_on_air = outcome.transmissions + 1 - 2 * outcome.delivered;
    assert!((199..=201).contains(&hellos_on_air), "{hellos_on_air}");
    assert!((50..=51).contains(&outcome.in_flight));
}

#[test]
fn a_full_queue_of_control_keeps_its_oldest_packets_or_its_newest() {
    use crate::simulator::RadioSettings;
    use crate::simulator::energy::Batteries;
    use crate::simulator::radio::{Frame, Radio, RadioEvent};
    use crate::simulator::space::Space;

    for (newest_control_first, expected) in [(false, [0, 1, 2]), (true, [0, 3, 2])] {
        let settings = RadioSettings { newest_control_first, queue: 2, ..RadioSettings::default() };
        let space = Space::new(&graph("0-1").into(), &settings, Time::ZERO, Time::ZERO, 1).unwrap();
        let mut radio = Radio::new(settings, space, Batteries::new(2), Vec::new(), 1);
        for message in 0..4 {
            let (to, queued) = (None, Time::ZERO);
            let frame = Frame { message, resolves: None, to, bytes: 48, is_control: true, queued };
            radio.send(NodeId::new(0), frame);
        }
        let mut heard = Vec::new();
        while radio.run_before(Time::seconds(1)).is_some() {
            heard.extend(radio.events.drain(..).filter_map(|event| match event {
                RadioEvent::Heard { frame, .. } => Some(frame.message),
                RadioEvent::Done { .. } => None,
            }));
        }
        assert_eq!(heard, expected);
    }
}

#[test]
fn the_ideal_radio_has_no_contention() {
    let outcome = run(&saturated(graph("0-1,1-2"), "0:1 2:1").radio(Access::Ideal));
    assert_eq!(outcome.delivered, 2 * (20e6 / DATA) as u64);
}

#[test]
fn only_those_who_opt_in_overhear() {
    for access in [Access::Dcf, Access::Ideal] {
        let star = simulation(graph("0-1,0-2,0-3,1-4"), 1, "0:1").radio(access);
        let outcome = run(&star.set("overhears", true).set("3.overhears", false));
        let overheard: Vec<u64> = outcome.nodes.iter().map(|node| node.control_packets).collect();
        assert_eq!(overheard, [0, 0, 1, 0, 0]);
    }
}

#[test]
fn a_senseless_radio_is_refused_by_name() {
    for (key, value) in
        [("range", "0"), ("slot", "0"), ("data_rate", "-1"), ("sense_range", "9"), ("rnage", "1")]
    {
        let run = simulation(graph("0-1"), 1, "").set_radio(key, value);
        let error = simulate::<Stepwise>(&run, Vec::new()).unwrap_err().to_string();
        assert!(error.contains(key), "{error}");
    }
}
