use meshproof_model::engine::Setup;
use meshproof_model::{Kind, Names, PacketOutcome, Reason, Scenario};

use super::*;
use crate::script::Script;

const MINIMUM: &str = "minimum=50 target=50";
/// 0-1, and then two ways to 4: by 2, and by 3.
const FORK: &str = "0-1,1-2,1-3,2-4,3-4";

fn dpbr(topology: &str, settings: &str) -> Script<Dpbr> {
    Script::new(topology, &format!("hello=false {settings}"))
}

impl Script<Dpbr> {
    /// Sends a packet, and waits for the reply window.
    fn connect(&mut self, source: usize, destination: usize) -> &mut Self {
        self.send(source, destination).wait(100)
    }

    /// The nodes that pass on one more packet, its source first. The log starts afresh.
    fn carriers(&mut self, source: usize, destination: usize) -> Vec<usize> {
        self.log.clear();
        self.connect(source, destination).senders(Kind::Data)
    }

    /// Changes a node's participation, and waits for any reply window. The log starts afresh.
    fn participate(&mut self, node: usize, level: u8) -> &mut Self {
        self.log.clear();
        self.change_resources(node, |resources| resources.participation = Percent::new(level));
        self.wait(100)
    }
}

#[test]
fn an_error_has_its_cause_and_its_flow_on_the_wire() {
    let error = Message::Error(crate::script::flow(0, 1), Cause::UnderMinimum);
    let packet = meshproof_model::Message::encode(&error, NodeId::new(0)).unwrap();
    assert_eq!(packet.payload, [59, 0, 0, 12, 3, 10, 0, 1, 10, 0, 0, 1, 10, 0, 0, 2]);
}

#[test]
fn table_two_comes_out_of_the_selection() {
    let paths: [&[u8]; 4] = [&[100, 80], &[80], &[100, 100], &[100, 100, 100]];
    let paths = paths.map(|path| path.iter().copied().map(Percent::new));
    for (alpha, sums, chosen) in [
        (10.0, [40.0, 30.0, 20.0, 30.0], 3),
        (20.0, [60.0, 40.0, 40.0, 60.0], 2),
        (30.0, [80.0, 50.0, 60.0, 90.0], 2),
    ] {
        assert_eq!(paths.clone().map(|path| Cost::of(path, alpha).abstention()), sums);
        assert_eq!(select(paths.clone(), Percent::EMPTY, alpha), Some(chosen - 1));
    }
}

#[test]
fn the_destination_waits_and_then_answers_once_along_the_least_abstention() {
    let mut script = dpbr("ring:5", "1.participation=79");
    assert_eq!(script.send(0, 2).wait(99).senders(Kind::Reply), []);
    assert_eq!(script.wait(1).senders(Kind::Reply), [2, 3, 4]);
    assert_eq!(script.senders(Kind::Data), [0, 4, 3]);
}

#[test]
fn a_relay_takes_part_at_the_minimum_and_not_below_it() {
    for (level, fate) in
        [(50.0, PacketOutcome::Delivered), (49.9, PacketOutcome::Discarded(Reason::NoRoute))]
    {
        let mut script = dpbr("line:3", &format!("{MINIMUM} 1.participation={level}"));
        assert_eq!(script.send(0, 2).wait(3800).fates(), [fate]);
    }
}

#[test]
fn a_source_asks_no_more_than_it_gives() {
    let mut script = dpbr("line:3", &format!("{MINIMUM} participation=30"));
    assert_eq!(script.connect(0, 2).fates(), [PacketOutcome::Delivered]);
}

#[test]
fn a_weak_destination_lowers_the_minimum_and_the_source_may_refuse() {
    let mut script = dpbr("line:3", &format!("{MINIMUM} 2.participation=30"));
    script.connect(0, 2);
    for node in &script.nodes[..2] {
        assert_eq!(node.entries(script.now).next().unwrap().terms.minimum, Percent::new(30));
    }
    let settings = format!("{MINIMUM} 2.participation=30 accept_lower_minimum=false");
    assert_eq!(
        dpbr("line:3", &settings).connect(0, 2).fates(),
        [PacketOutcome::Discarded(Reason::NoRoute)]
    );
}

#[test]
fn a_relay_that_falls_before_the_reply_does_not_pass_it_on() {
    let mut script = dpbr("line:3", MINIMUM);
    assert_eq!(script.send(0, 2).participate(1, 10).route(0, 2), None);
}

#[test]
fn hellos_spare_a_request_that_only_unwilling_nodes_would_hear() {
    for (hello, senders) in [(true, vec![0, 4]), (false, vec![0, 1, 4])] {
        let mut script = dpbr("ring:5", &format!("{MINIMUM} 2.participation=10 hello={hello}"));
        assert_eq!(script.wait(1000).connect(0, 3).senders(Kind::Request), senders);
    }
}

#[test]
fn the_best_route_is_lost_at_a_relay_unless_better_copies_go_on() {
    for (repair, carriers) in [(false, [0, 1, 3]), (true, [0, 2, 3])] {
        let settings = format!("1.participation=10 forward_better_copies={repair}");
        assert_eq!(dpbr("0-1,0-2,1-3,2-3,3-4", &settings).carriers(0, 4), carriers);
    }
}

#[test]
fn a_reply_from_a_cache_is_at_once_and_puts_the_flow_on_the_route_of_another() {
    let mut script = dpbr("line:4", "destination_only=false");
    script.connect(1, 3).log.clear();
    assert_eq!(script.send(0, 3).senders(Kind::Request), [0]);
    assert_eq!(script.fates(), [PacketOutcome::Delivered; 2]);
}

#[test]
fn a_cached_route_under_the_minimum_is_not_offered() {
    let settings = "destination_only=false 0.minimum=50 0.target=50 2.participation=10";
    let mut script = dpbr("line:4", settings);
    assert_eq!(script.connect(1, 3).connect(0, 3).route(0, 3), None);
}

#[test]
fn after_a_break_the_source_floods_again() {
    let mut script = dpbr(FORK, "");
    script.connect(0, 4).toggle(1, 2);
    assert_eq!(script.carriers(0, 4), [0]);
    assert_eq!(script.senders(Kind::Request), [0, 1, 3]);
    assert_eq!(script.carriers(0, 4), [0, 1, 3]);
}

#[test]
fn a_partial_reconstruction_keeps_the_packet_and_leaves_the_source_alone() {
    let mut script = dpbr(FORK, "reconstruction=partial");
    assert_eq!(script.connect(0, 4).toggle(1, 2).carriers(0, 4), [0, 1, 3]);
    assert_eq!(script.senders(Kind::Request)[0], 1);
    assert_eq!(script.senders(Kind::Error), []);
}

#[test]
fn a_relay_mends_a_broken_route_only_when_a_packet_needs_it() {
    let mut script = dpbr(FORK, "reconstruction=partial");
    // It is the notification that finds the break.
    script.connect(0, 4).toggle(1, 2).participate(1, 90);
    assert_eq!(script.wait(5000).senders(Kind::Request), []);
    assert_eq!(script.carriers(0, 4), [0, 1, 3]);
    assert_eq!(script.senders(Kind::Request)[0], 1);
}

#[test]
fn a_relay_that_falls_under_the_minimum_before_that_packet_mends_nothing() {
    let mut script = dpbr(FORK, &format!("{MINIMUM} reconstruction=partial"));
    script.connect(0, 4).toggle(1, 2).participate(1, 90).participate(1, 10);
    assert_eq!(script.carriers(0, 4), [0]);
    assert_eq!(script.senders(Kind::Request), [0]);
}

#[test]
fn a_partial_reconstruction_that_fails_is_left_to_the_source() {
    let mut script = dpbr("line:3", "reconstruction=partial retries=0");
    script.connect(0, 2).toggle(1, 2).carriers(0, 2);
    assert_eq!(script.wait(500).senders(Kind::Request), [1, 0, 0, 1]);
    assert_eq!(
        script.fates(),
        [PacketOutcome::Delivered, PacketOutcome::Discarded(Reason::NoRoute)]
    );
}

#[test]
fn a_partial_reconstruction_back_through_the_source_rewrites_its_entry() {
    let mut script = dpbr("ring:4", "reconstruction=partial");
    assert_eq!(script.connect(0, 2).toggle(1, 2).carriers(0, 2), [0, 1, 0, 3]);
    assert_eq!(script.carriers(0, 2), [0, 3]);
}

#[test]
fn a_relay_that_falls_under_the_minimum_is_routed_around() {
    for (reconstruction, seeker) in [("total", 0), ("partial", 1)] {
        let mut script = dpbr(FORK, &format!("{MINIMUM} reconstruction={reconstruction}"));
        assert_eq!(script.connect(0, 4).participate(2, 49).senders(Kind::Request)[0], seeker);
        assert_eq!(script.carriers(0, 4), [0, 1, 3]);
    }
}

#[test]
fn a_relay_that_falls_just_to_the_minimum_stays() {
    let mut script = dpbr(FORK, MINIMUM);
    assert_eq!(script.connect(0, 4).participate(2, 50).carriers(0, 4), [0, 1, 2]);
}

#[test]
fn a_relays_first_copy_of_a_request_counts_as_its_part_in_the_flood() {
    let mut script = dpbr("line:3", "");
    let requests = script.connect(0, 2).sent(Kind::Request);
    let counted = requests.map(|sent| meshproof_model::Message::flood(&sent.message).is_some());
    assert_eq!(counted.collect::<Vec<_>>(), [true, true]);
}

#[test]
fn a_fall_is_notified_and_a_rise_is_not() {
    let mut script = dpbr("line:4", "");
    assert_eq!(script.connect(0, 3).participate(1, 60).senders(Kind::Error), [1, 2]);
    assert!(script.participate(1, 70).log.is_empty());
}

#[test]
fn past_the_threshold_the_destination_floods_and_the_source_needs_no_reply() {
    let mut script = dpbr("ring:6", "target=50 threshold=1");
    assert_eq!(script.connect(0, 3).participate(1, 40).senders(Kind::Request), []);
    assert_eq!(script.participate(2, 40).senders(Kind::Request)[0], 3);
    assert_eq!(script.senders(Kind::Reply), []);
    assert_eq!(script.carriers(0, 3), [0, 5, 4]);
}

#[test]
fn data_tells_the_destination_of_weak_relays_and_it_floods_once_in_each_holdoff() {
    let mut script = dpbr("line:3", "target=50 threshold=0 1.participation=40");
    let floods = |script: &mut Script<Dpbr>| {
        script.carriers(0, 2);
        script.senders(Kind::Request).contains(&2)
    };
    assert!(floods(&mut script));
    assert!(!floods(&mut script));
    assert!(floods(script.wait(2000)));
}

#[test]
fn an_unused_route_expires() {
    let mut script = dpbr("line:3", "");
    assert_eq!(script.connect(0, 2).wait(9999).route(0, 2), Some(vec![1]));
    assert_eq!(script.wait(1).route(0, 2), None);
}

#[test]
fn a_setting_that_makes_no_sense_is_named() {
    for (settings, key) in [
        ("participation=101", "`participation`"),
        ("minimum=50 target=49", "`target`"),
        ("alpha=0", "`alpha`"),
        ("alpha=-1", "`alpha`"),
        ("alpha=1e300", "`alpha`"),
        ("reply_window=0", "`reply_window`"),
    ] {
        let mut scenario = Scenario::default();
        scenario.settings.extend(settings.split(' ').map(|setting| setting.parse().unwrap()));
        let error = Setup::<Dpbr>::new(&Names::numbered(2), &scenario).unwrap_err();
        assert!(error.to_string().contains(key), "{error}");
    }
}
