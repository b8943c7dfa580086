//! OLSR and game OLSR on the scripted network.

use approx::assert_relative_eq;
use meshproof_model::engine::Setup;
use meshproof_model::{Kind, Message, Names, PacketOutcome, Scenario};

use super::*;
use crate::script::{Script, id};

fn converged<W: WillingnessPolicy>(topology: &str, settings: &str) -> Script<Olsr<W>> {
    let mut script = Script::new(topology, settings);
    script.wait(32_000);
    script
}

fn olsr(topology: &str, settings: &str) -> Script<Olsr> {
    converged(topology, settings)
}

fn game(topology: &str, settings: &str) -> Script<GameOlsr> {
    converged(topology, settings)
}

fn relays<W: WillingnessPolicy>(script: &Script<Olsr<W>>, node: usize) -> Vec<usize> {
    script.nodes[node].relays().iter().map(|relay| relay.index()).collect()
}

fn willingness(script: &Script<GameOlsr>) -> String {
    script.nodes.iter().map(|node| node.willingness().to_string()).collect::<Vec<_>>().join(" ")
}

/// What `node` has said since `second`, in messages of one kind.
fn said(script: &Script<Olsr>, node: usize, kind: Kind, second: u64) -> Vec<String> {
    let names = Names::numbered(script.nodes.len());
    (script.sent(kind).filter(|sent| sent.from == node && sent.at > Time::seconds(second)))
        .map(|sent| sent.message.describe(&names))
        .collect()
}

fn tc(origin: usize, number: u32, ansn: u32, advertised: &[usize]) -> Tc {
    Tc {
        origin: id(origin),
        number: SequenceNumber(number),
        time_to_live: 9,
        validity: Time::seconds(15),
        ansn: SequenceNumber(ansn),
        advertised: advertised.iter().copied().map(id).collect(),
    }
}

#[test]
fn a_link_becomes_symmetric_once_each_end_has_heard_itself_named() {
    let mut script = Script::<Olsr>::new("line:2", "");
    script.wait(4_000);
    assert_eq!(said(&script, 0, Kind::Hello, 0), ["HELLO", "HELLO sym 1"]);
    assert_eq!(said(&script, 1, Kind::Hello, 0), ["HELLO asym 0", "HELLO sym 0"]);
}

#[test]
fn a_node_that_is_heard_but_hears_nothing_is_no_neighbour() {
    let mut script = Script::<Olsr>::new("0-1,2", "");
    script.wait(2_000);
    let deaf = script.sent(Kind::Hello).last().unwrap().message.clone();
    script.tell(0, 2, &deaf);
    assert_eq!(script.wait(2_000).route(0, 2), None);
    assert_eq!(said(&script, 0, Kind::Hello, 2), ["HELLO sym 1 asym 2"]);
}

#[test]
fn a_packet_crosses_a_line_and_one_without_a_route_is_dropped() {
    let mut script = olsr("0-1,1-2,2-3,3-4,5", "");
    script.send(0, 4).send(0, 5);
    assert_eq!(script.senders(Kind::Data), [0, 1, 2, 3]);
    assert_eq!(
        script.fates(),
        [PacketOutcome::Delivered, PacketOutcome::Discarded(Reason::NoRoute)]
    );
}

#[test]
fn a_silent_link_lasts_for_the_hold_time_and_is_then_called_lost_for_as_long() {
    let mut script = olsr("line:2", "1.hello_interval=1.6");
    // Node 1 last spoke at 32 s, and asked to be believed for 4.8 s.
    assert_eq!(script.toggle(0, 1).wait(4_799).route(0, 1), Some(vec![1]));
    assert_eq!(script.wait(1).route(0, 1), None);
    script.wait(8_000);
    let lost = "HELLO lost 1";
    assert_eq!(said(&script, 0, Kind::Hello, 36), [lost, lost, lost, "HELLO"]);
}

#[test]
fn what_is_valid_for_less_than_the_hello_interval_expires_on_time() {
    let mut script = olsr("line:2", "0.hello_interval=10 1.hello_interval=1");
    assert_eq!(script.toggle(0, 1).wait(2_999).route(0, 1), Some(vec![1]));
    assert_eq!(script.wait(1).route(0, 1), None);
}

#[test]
fn a_neighbours_lost_link_leaves_the_two_hop_set_at_once() {
    let mut script = olsr("line:3", "");
    assert_eq!(script.toggle(1, 2).wait(5_999).route(0, 2), Some(vec![1]));
    assert_eq!(script.wait(1).route(0, 2), None);
}

/// Node 1's last HELLO, as if it had `symmetric` for its neighbours.
fn hello_of_one(script: &Script<Olsr>, symmetric: &[usize]) -> Packet {
    let last = script.sent(Kind::Hello).filter(|sent| sent.from == 1).last().unwrap();
    let Packet::Hello(mut hello) = last.message.clone() else { panic!() };
    hello.symmetric = symmetric.iter().map(|&node| id(node)).collect();
    Packet::Hello(hello)
}

#[test]
fn a_neighbours_new_link_gives_a_route_at_once() {
    let mut script = olsr("0-1,2", "");
    assert_eq!(script.route(0, 2), None);
    script.tell(0, 1, &hello_of_one(&script, &[0, 2]));
    assert_eq!(script.route(0, 2), Some(vec![1]));
}

/// §6.1: a code, a reserved byte, the size of all this, and the addresses.
#[test]
fn a_hellos_links_have_the_rfcs_bytes() {
    let packet = hello_of_one(&olsr("0-1,2", ""), &[0, 2]).encode(id(1)).unwrap();
    assert!(packet.payload.ends_with(&[6, 0, 0, 12, 10, 0, 0, 1, 10, 0, 0, 3]));
}

#[test]
fn hold_times_follow_the_intervals_so_links_do_not_flap() {
    let mut script = Script::<Olsr>::new("line:4", "hello_interval=20 tc_interval=40");
    script.wait(150_000);
    for _ in 0..300 {
        assert_eq!(script.wait(1_000).route(0, 3), Some(vec![1]));
    }
    assert!(said(&script, 0, Kind::Hello, 80).iter().all(|hello| hello == "HELLO sym 1 mpr 1"));
}

#[test]
fn relays_are_the_only_ways_then_the_most_willing_then_those_that_reach_most() {
    // 4 and 5 lie behind 3; 4 also behind 1, and 5 also behind 2.
    let fan = "0-1,0-2,0-3,1-4,2-5,3-4,3-5";
    assert_eq!(relays(&olsr(fan, ""), 0), [3]);
    assert_eq!(relays(&olsr(fan, "3.willingness=low"), 0), [1, 2]);
    assert_eq!(relays(&olsr(fan, "3.willingness=never"), 0), [1, 2]);
    assert_eq!(relays(&olsr(fan, "1.willingness=always"), 0), [1, 3]);
    assert_eq!(relays(&olsr(&format!("{fan},3-6"), "3.willingness=low"), 0), [3]);
}

#[test]
fn a_two_hop_node_that_is_also_a_neighbour_needs_no_relay() {
    // 2 is a neighbour as well as behind 1; 4 lies only behind a node that never relays.
    let script = olsr("0-1,0-2,1-2,0-3,3-4,2-5", "1.willingness=high 3.willingness=never");
    assert_eq!(relays(&script, 0), [2]);
    assert_eq!((script.route(0, 4), script.route(0, 5)), (None, Some(vec![2])));
}

#[test]
fn of_equal_routes_the_one_through_the_more_willing_neighbour_is_taken() {
    assert_eq!(olsr("ring:4", "").route(0, 2), Some(vec![1]));
    assert_eq!(olsr("ring:4", "3.willingness=high").route(0, 2), Some(vec![3]));
}

#[test]
fn only_relays_send_or_pass_on_a_tc() {
    let mut script = olsr("line:4", "");
    script.wait(5_000);
    let tcs = |node| said(&script, node, Kind::Topology, 32);
    assert_eq!([tcs(1), tcs(2)], [["TC 1: 0,2", "TC 2: 1,3"]; 2]);
    assert!(tcs(0).is_empty() && tcs(3).is_empty());
}

#[test]
fn a_tc_goes_on_once_and_only_from_a_selector_with_hops_left() {
    // 0 and 2 choose 1; 3 has no need to.
    let mut script = olsr("0-1,1-2,0-3,1-3,2-3,4", "");
    let mut forwarded = |from, tc| script.tell(1, from, &Packet::Tc(tc)).len();
    assert_eq!([forwarded(0, tc(4, 1, 1, &[])), forwarded(2, tc(4, 1, 1, &[]))], [1, 0]);
    assert_eq!([forwarded(3, tc(4, 2, 1, &[])), forwarded(0, tc(4, 2, 1, &[]))], [0, 0]);
    // A stranger's copy does not count as seen.
    assert_eq!([forwarded(4, tc(4, 3, 1, &[])), forwarded(0, tc(4, 3, 1, &[]))], [0, 1]);
    assert_eq!(forwarded(0, Tc { time_to_live: 1, ..tc(4, 4, 1, &[]) }), 0);
    assert_eq!(forwarded(0, tc(1, 99, 1, &[])), 0);
}

#[test]
fn a_newer_ansn_replaces_an_equal_one_adds_and_an_older_one_is_ignored() {
    let mut script = olsr("0-1,1-2,3,4,5", "");
    let mut known = |number, ansn, advertised: &[usize]| {
        script.tell(0, 1, &Packet::Tc(tc(2, number, ansn, advertised)));
        (3..6).filter(|&node| script.route(0, node).is_some()).collect::<Vec<_>>()
    };
    assert_eq!(known(1, u32::MAX, &[3]), [3]);
    assert_eq!(known(2, u32::MAX, &[4]), [3, 4]);
    assert_eq!(known(3, u32::MAX - 1, &[5]), [3, 4]);
    assert_eq!(known(4, 0, &[5]), [5]);
    assert!(script.wait(14_999).route(0, 5).is_some() && script.wait(1).route(0, 5).is_none());
}

#[test]
fn a_node_that_stops_being_a_relay_sends_empty_tcs_until_the_old_ones_expire() {
    let mut script = olsr("line:3", "");
    script.toggle(0, 2).wait(60_000);
    let tcs = said(&script, 1, Kind::Topology, 32);
    // It is last chosen at 34 s, so its TC of 35 s is the last to name anyone, until 50 s.
    assert_eq!(tcs, ["TC 1: 0,2", "TC 1: none", "TC 1: none"]);
}

#[test]
fn without_empty_tcs_a_former_relay_just_falls_silent() {
    let mut script = olsr("line:3", "empty_tcs=false");
    script.toggle(0, 2).wait(60_000);
    assert_eq!(said(&script, 1, Kind::Topology, 32), ["TC 1: 0,2"]);
}

#[test]
fn jitter_holds_a_forwarded_tc_for_a_quarter_of_the_hello_interval() {
    let script = olsr("line:4", "forward_jitter=true");
    let from_1 = |sent: &&crate::script::Sent<Packet>| sent.message.origin() == Some(id(1));
    let last = script.sent(Kind::Topology).filter(from_1).last().unwrap();
    assert_eq!((last.from, last.at), (2, Time::millis(30_500)));
}

#[test]
fn a_broken_link_is_routed_around() {
    let mut script = olsr("ring:6", "");
    script.toggle(1, 2).wait(16_000).send(0, 2);
    assert_eq!(script.senders(Kind::Data), [0, 5, 4, 3]);
}

#[test]
fn after_a_restart_the_network_converges_again_with_no_storm() {
    for uptime in (10..70).map(|seconds| seconds * 1_000) {
        // Node 2's new TCs reuse its old numbers, and must tell node 0 of a new neighbour.
        let mut script = Script::<Olsr>::new("0-1,1-2,2-3,4", "");
        script.wait(uptime).reboot(2).toggle(2, 4).log.clear();
        let recovery = <Olsr>::pace(&Default::default()).recovery;
        assert_eq!(script.wait(recovery.as_nanos() / 1_000_000).route(0, 4), Some(vec![1]));
        // At most eight rounds, in which two relays each send one TC and pass on the other's.
        assert!(script.sent(Kind::Topology).count() <= 8 * 4);
    }
}

#[test]
fn looking_at_routes_does_not_change_a_state() {
    let (looked_at, untouched) = (olsr("line:4", ""), olsr("line:4", ""));
    assert!(looked_at.route(0, 3).is_some());
    assert_eq!(looked_at.nodes, untouched.nodes);
}

#[test]
fn sizes_are_those_of_the_rfcs_formats() {
    let script = olsr("line:4", "");
    let size =
        |kind| script.sent(kind).filter(|sent| sent.from == 1).last().unwrap().message.bytes();
    // 32 for IP, UDP and the packet header. One block names an MPR, another a plain neighbour.
    assert_eq!(size(Kind::Hello), 32 + 16 + 8 + 8);
    assert_eq!(size(Kind::Topology), 32 + 16 + 2 * 4);
}

#[test]
fn senseless_settings_are_refused_by_name() {
    for text in [
        "hello_interval=0",
        "tc_interval=0",
        "hold_intervals=1",
        "duplicate_hold=0",
        "willingness=8",
        "game_interval=0",
        "threshold=25",
        "cost=1e6",
    ] {
        let mut scenario = Scenario::default();
        scenario.settings.push(text.parse().unwrap());
        let error = Setup::<GameOlsr>::new(&Names::numbered(2), &scenario).unwrap_err();
        assert!(error.to_string().contains(&scenario.settings[0].key), "{error}");
    }
}

#[test]
fn a_player_starts_at_the_default_and_refuses_at_or_below_the_threshold() {
    // The threshold is 0.25 × 4 = 1.
    let mut script = Script::<GameOlsr>::new("line:4", "");
    assert_eq!(willingness(script.wait(4_999)), "default default default default");
    assert_eq!(willingness(script.wait(1)), "never always always never");
}

#[test]
fn the_count_starts_afresh_for_each_game() {
    let mut script = game("line:4", "");
    assert_eq!(willingness(script.toggle(2, 3).wait(10_000)), "never always never never");
}

#[test]
fn the_threshold_follows_the_size_that_a_node_is_told() {
    assert_eq!(willingness(&game("line:3", "network_size=4")), "never always never");
    assert_eq!(willingness(&game("line:3", "network_size=8")), "never never never");
}

#[test]
fn the_game_cuts_a_line_of_eight_and_the_repair_keeps_it() {
    assert_eq!(game("line:8", "").route(0, 2), None);
    assert_eq!(game("line:8", "keep_routes=true").send(0, 7).fates(), [PacketOutcome::Delivered]);
}

#[test]
fn under_the_repair_two_possible_relays_do_not_both_withdraw() {
    let script = game("ring:4", "threshold=1 keep_routes=true");
    assert_eq!(willingness(&script), "default default never never");
}

#[test]
fn under_the_repair_a_volunteer_relieves_its_neighbour() {
    let script = game("0-1,1-2,0-3,1-3,2-3", "threshold=1 3.threshold=0 keep_routes=true");
    assert_eq!(willingness(&script), "never never never always");
}

#[test]
fn the_mixed_strategy_draws_with_equation_3() {
    let mut script = Script::<GameOlsr>::new("line:3", "strategy=mixed gain=16");
    script.draws.extend([true, false, true]);
    assert_eq!(willingness(script.wait(5_000)), "always never always");
    assert_relative_eq!(script.odds[..], [0.75; 3][..]);
}
