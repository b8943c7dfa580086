//! The policy on AODV, against the paper's §3.

use approx::assert_abs_diff_eq;
use meshproof_model::{Kind, PacketOutcome};

use super::Fdg;
use crate::aodv::Aodv;
use crate::script::Script;

/// A network whose nodes know their neighbours, and in which every chance fails.
fn declining(topology: &str, settings: &str) -> Script<Aodv<Fdg>> {
    let common = "expanding_ring=false destination_only=true forward_all_replies=true";
    let mut net = Script::new(topology, &format!("{common} {settings}"));
    net.wait(2000).draws = [false; 9].into();
    net
}

#[test]
fn the_players_are_the_senders_neighbours_at_each_hop() {
    let mut net = declining("0-1,0-5,0-6,1-2,2-3", "gain=9 retries=0");
    net.draws = [true, false, false, true].into();
    net.send(0, 3);
    // Node 0 has three neighbours: 1 − 9^(−1/2). Node 1 has two: 1 − 1/9.
    assert_abs_diff_eq!(
        net.odds[..],
        [2.0 / 3.0, 2.0 / 3.0, 2.0 / 3.0, 8.0 / 9.0],
        epsilon = 1e-12
    );
}

#[test]
fn a_node_that_declines_ignores_further_copies() {
    let mut net = declining("0-1,0-2,1-2,2-3", "retries=0");
    net.draws = [true, false].into();
    assert_eq!(net.send(0, 3).senders(Kind::Request), [0, 1]);
}

#[test]
fn each_declined_round_adds_a_fifth_up_to_certainty() {
    let mut net = declining("line:4", "gain=2 retries=4");
    net.send(0, 3).wait(60_000);
    assert_abs_diff_eq!(net.odds[..], [0.5, 0.7, 0.9], epsilon = 1e-12);
    assert_eq!(net.fates(), [PacketOutcome::Delivered]);
}

#[test]
fn escalation_is_for_one_flow_and_is_forgotten() {
    let mut net = declining("line:5", "gain=2 retries=0");
    net.send(0, 3).send(0, 4).wait(10_000).send(0, 3).wait(30_000).send(0, 3);
    assert_abs_diff_eq!(net.odds[..], [0.5, 0.5, 0.7, 0.5], epsilon = 1e-12);
}

#[test]
fn everyone_forwards_a_flooded_last_attempt() {
    let mut net = declining("line:6", "gain=2 retries=1 flood_last_attempt=true");
    net.send(0, 5).wait(2800);
    assert_eq!((net.odds.len(), net.fates()), (1, vec![PacketOutcome::Delivered]));
}

#[test]
fn escalation_starts_afresh_once_a_search_has_succeeded() {
    for (restarts, third) in [(true, 0.5), (false, 0.7)] {
        let mut net = declining("line:4", &format!("gain=2 escalation_restarts={restarts}"));
        net.draws = [false].into();
        // Node 2 declines, and forwards the retry. The route has expired before the next packet.
        net.send(0, 3).wait(15_000).send(0, 3);
        assert_eq!(net.fates(), [PacketOutcome::Delivered; 2]);
        assert_abs_diff_eq!(net.odds[..], [0.5, 0.7, third], epsilon = 1e-12);
    }
}
