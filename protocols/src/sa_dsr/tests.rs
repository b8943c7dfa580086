use std::collections::BTreeMap;

use approx::assert_abs_diff_eq;
use meshproof_model::{Kind, MAX_NODES, PacketOutcome, Reason};
use proptest::collection::vec;
use proptest::sample::select;
use proptest::test_runner::{Config as Cases, RngSeed};

use super::*;
use crate::dsr::Dsr;
use crate::policy::Base;
use crate::script::{Script, id};
use crate::selfish::Selfish;
use meshproof_model::Wrapper;

type Node = Selfish<Dsr<SaDsr>>;

/// A network in which every draw of a battery lets the request through.
fn sa_dsr(topology: &str, settings: &str) -> Script<Node> {
    let mut script = Script::new(topology, &format!("expanding_ring=false {settings}"));
    script.draws.extend([false; 32]);
    script
}

#[test]
fn the_likelier_path_beats_the_shorter() {
    let mut script = sa_dsr("ring:5", "1.battery=60");
    assert_eq!(script.send(0, 2).senders(Kind::Data), [0, 4, 3]);
    // 0.9 × 0.9 is more than 0.5, and less than 0.9.
    let two_relays = "3.battery=60 4.battery=60";
    for (battery, route) in [(30, vec![4, 3, 2]), (60, vec![1, 2])] {
        let mut script = sa_dsr("ring:5", &format!("{two_relays} 1.battery={battery}"));
        assert_eq!(script.send(0, 2).route(0, 2), Some(route));
    }
}

#[test]
fn a_tie_goes_to_the_newest_path_however_long() {
    assert_eq!(sa_dsr("ring:5", "").send(0, 2).route(0, 2), Some(vec![4, 3, 2]));
}

#[test]
fn types_spread_by_overhearing_and_are_updated() {
    let mut script = sa_dsr("0-1,1-2,1-3", "1.battery=30");
    let belief = |script: &Script<Node>| script.nodes[3].inner().policy().type_of(id(1));
    assert_eq!(belief(script.send(0, 2).wait(500)), Selfishness::OftenSelfish);
    script.change_resources(1, |resources| resources.battery = Percent::FULL);
    assert_eq!(belief(script.send(0, 2)), Selfishness::AlwaysAltruistic);
}

#[test]
fn a_lone_path_is_used_when_the_flood_has_had_its_time() {
    let mut script = sa_dsr("line:3", "");
    assert_eq!(script.send(0, 2).wait(499).fates(), []);
    assert_eq!(script.wait(1).fates(), [PacketOutcome::Delivered]);
}

#[test]
fn taken_literally_nothing_is_ever_sent_on_a_line() {
    let mut script = sa_dsr("line:3", "require_two_paths=true");
    assert_eq!(script.send(0, 2).wait(3500).fates(), [PacketOutcome::Discarded(Reason::NoRoute)]);
}

#[test]
fn the_destination_ignores_a_copy_that_comes_after_its_window() {
    for (delay, replies) in [("99ms", 2), ("100ms", 1)] {
        let settings = format!("3.selfish=delay-requests selfish_delay={delay}");
        let mut script = sa_dsr("ring:4", &settings);
        let senders = script.send(0, 2).wait(200).senders(Kind::Reply);
        assert_eq!(senders.iter().filter(|&&sender| sender == 2).count(), replies);
    }
}

#[test]
fn altruism_rises_with_each_rebroadcast() {
    let mut script = sa_dsr("ring:4", "");
    assert_abs_diff_eq!(script.send(0, 2).wait(5000).nodes[0].inner().policy().altruism(), 0.1);
}

#[test]
fn altruism_falls_with_silence_and_with_a_timeout_and_no_further_than_minus_one() {
    let mut script = sa_dsr("line:3", "1.battery=10 retries=20 send_buffer_timeout=200");
    assert_abs_diff_eq!(script.send(0, 2).wait(100).nodes[0].inner().policy().altruism(), -0.05);
    assert_abs_diff_eq!(script.wait(400).nodes[0].inner().policy().altruism(), -0.1);
    assert_abs_diff_eq!(script.wait(200_000).nodes[0].inner().policy().altruism(), -1.0);
}

#[test]
fn a_node_that_was_helped_drops_less_and_announces_so() {
    let mut script = sa_dsr("line:4", "1.battery=30 altruism_step=0.25 destination_only=true");
    script.send(1, 3).wait(500).send(0, 2);
    // Two rebroadcasts make 0.5, and so 0.5 × (1 − 0.5), which is nearest to the row for 0.1.
    assert_eq!(script.odds, [0.25]);
    assert_eq!(script.nodes[0].inner().policy().type_of(id(1)), Selfishness::SometimesSelfish);
}

proptest::proptest! {
    #![proptest_config(Cases { rng_seed: RngSeed::Fixed(3561), failure_persistence: None, ..Cases::default() })]

    #[test]
    fn beliefs_are_a_map_of_the_types_that_differ_from_the_assumed_one(
        assumed in 0..4_u8, heard in vec((select(&NODES[..]), 0..4_u8), 0..40),
    ) {
        let assumed = Selfishness::from_bits(assumed);
        let (mut beliefs, mut plain) = (Beliefs::new(assumed), BTreeMap::new());
        for (node, bits) in heard {
            beliefs.set(id(node), Selfishness::from_bits(bits));
            plain.insert(node, Selfishness::from_bits(bits));
            plain.retain(|_, known| *known != assumed);
            for node in NODES {
                assert_eq!(beliefs.get(id(node)), plain.get(&node).copied().unwrap_or(assumed));
            }
            let mut fresh = Beliefs::new(assumed);
            plain.iter().for_each(|(&node, &known)| fresh.set(id(node), known));
            assert_eq!(beliefs, fresh);
        }
    }
}

/// Nodes at the edges of the words that hold them.
const NODES: [usize; 6] = [0, 1, 31, 32, 200, MAX_NODES];
