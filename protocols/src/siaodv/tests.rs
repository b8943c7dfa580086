//! The policy on AODV, against the paper's §3.

use meshproof_model::{Kind, Mark, Message, Names, PacketOutcome, Percent, Protocol, Wrapper};

use super::{Alarm, Config, Risk, Siaodv};
use crate::aodv::Aodv;
use crate::policy::Base;
use crate::script::{Script, id};
use crate::selfish::Selfish;

type Net = Script<Selfish<Aodv<Siaodv>>>;

/// A network whose nodes know their neighbours, and search with one flood.
fn warm(topology: &str, settings: &str) -> Net {
    let mut net = Net::new(topology, &format!("retries=0 expanding_ring=false {settings}"));
    net.wait(2000);
    net
}

fn marks(net: &Net, node: usize) -> Vec<(Mark, usize)> {
    let marks = net.nodes[node].marks(&Default::default(), net.now);
    marks.into_iter().map(|(mark, node)| (mark, node.index())).collect()
}

fn risk(net: &Net, node: usize, neighbour: usize) -> f64 {
    let policy = net.nodes[node].inner().policy();
    policy.relay_risk(id(neighbour), &Config::default(), net.now).get()
}

#[test]
fn p_is_the_share_of_a_nodes_own_requests_that_were_not_passed_on() {
    // Of four rings and a flood, only the first ring cannot be passed on.
    let mut net = warm("0-1,0-2,3", "expanding_ring=true 2.selfish=drop-requests");
    net.send(0, 3).wait(3000);
    assert_eq!((risk(&net, 0, 1), risk(&net, 0, 2), risk(&net, 1, 0)), (0.2, 1.0, 0.0));
    assert_eq!(marks(&net, 0), [(Mark::Suspect, 2)]);
}

#[test]
fn the_repaired_watch_counts_floods_and_not_rings_of_one_hop() {
    let mut net =
        warm("0-1,0-2,3", "expanding_ring=true 2.selfish=drop-requests repair_watch=true");
    net.send(0, 3).wait(3000);
    assert_eq!((risk(&net, 0, 1), risk(&net, 0, 2)), (0.0, 1.0));
}

#[test]
fn only_the_repaired_watch_takes_a_reply_for_service() {
    for (repair, expected) in [(false, 1.0), (true, 0.0)] {
        let mut net = warm("line:3", &format!("destination_only=false repair_watch={repair}"));
        assert_eq!(risk(net.send(0, 2).wait(3000), 0, 1), expected);
    }
}

#[test]
fn the_repaired_risk_is_p_and_the_spent_share_of_the_battery() {
    assert_eq!(Risk::repaired(Alarm::default(), Percent::new(70)).get(), 0.3);
}

#[test]
fn the_battery_counts_against_the_average_of_the_table() {
    let net = warm("0-1,0-2", "0.battery=33 1.battery=75 2.battery=25");
    assert_eq!((risk(&net, 0, 1), risk(&net, 0, 2)), (0.5, -0.5));
}

#[test]
fn a_hello_is_told_with_its_battery_unless_that_is_full() {
    let net = warm("line:2", "1.battery=60");
    let words = |node| {
        let hello = net.sent(Kind::Hello).find(|sent| sent.from == node).unwrap();
        hello.message.describe(&Names::numbered(2))
    };
    assert_eq!([words(0), words(1)], ["HELLO", "HELLO battery 60%"]);
}

#[test]
fn a_risk_that_equals_the_threshold_is_selfish() {
    assert_eq!(marks(&warm("0-1,0-2", "1.battery=70 2.battery=10"), 0)[0], (Mark::Suspect, 1));
    assert_eq!(marks(&warm("0-1,0-2", "1.battery=69 2.battery=10"), 0), [(Mark::Critical, 2)]);
}

#[test]
fn the_requests_of_a_selfish_node_are_dropped_even_after_it_has_been_away() {
    let mut net = warm("0-1,0-2,2-3", "1.selfish=drop-requests");
    net.send(0, 3).wait(1000).toggle(0, 1).wait(10_000);
    assert_eq!(marks(&net, 0), []);
    net.toggle(0, 1).log.clear();
    assert_eq!(net.send(1, 3).senders(Kind::Request), [1]);
}

#[test]
fn an_unexpected_node_that_forwards_is_cleared() {
    let mut net = warm("0-1,2", "expanding_ring=true");
    net.send(0, 2).wait(5000).toggle(0, 1).wait(5000);
    assert_eq!(risk(&net, 0, 1), 0.2);
    // It is back in time for the second ring, and has not been heard before that.
    net.send(0, 2).wait(100).toggle(0, 1).wait(200);
    assert_eq!(risk(&net, 0, 1), 0.0);
}

#[test]
fn a_critical_node_relays_nothing_but_answers_for_itself() {
    let mut net = warm("line:4", "2.battery=19.9");
    assert_eq!(net.send(0, 3).wait(3000).senders(Kind::Request), [0, 1]);
    assert_eq!(net.send(0, 2).wait(50).fates().last(), Some(&PacketOutcome::Delivered));
    net.change_resources(2, |it| it.battery = Percent::new(20));
    assert_eq!(net.send(0, 3).wait(50).route(0, 3), Some(vec![1]));
}

#[test]
fn the_reply_takes_the_least_risk_even_if_it_comes_second() {
    for (settings, relay) in [("", 1), ("3.battery=60", 3), ("1.battery=60 repair_risk=true", 3)] {
        let mut net = warm("ring:4", settings);
        assert_eq!(net.send(0, 2).wait(49).route(0, 2), None);
        assert_eq!(net.wait(1).route(0, 2), Some(vec![relay]), "{settings}");
    }
}

#[test]
fn a_paths_risk_is_the_sum_over_its_relays() {
    // By 1 and 2 it is 0.3 + 0.3, and by 5 and 4 it is 0 + 0.5.
    let mut net = warm("ring:6", "repair_risk=true 1.battery=70 2.battery=70 4.battery=50");
    assert_eq!(net.send(0, 3).wait(50).route(0, 3), Some(vec![5]));
}
