//! What a search remembers, and shares with other searches, changes nothing that it finds.

use std::collections::HashSet;
use std::sync::{Arc, Mutex};

use meshproof::properties::{aodv, common, loop_free};
use meshproof::protocols::aodv::Aodv;
use meshproof::protocols::siaodv::Siaodv;
use meshproof::protocols::{dsr::Dsr, olsr::Olsr};
use meshproof::*;

use crate::echo::Echo;
use crate::explorer::result;
use crate::flawed::Flawed;
use crate::reductions::hash;
use crate::spin::Discovery;

/// All that a check can read without a node's internals, or the links.
fn shown<P: Protocol>(network: &Network<'_, P>) -> u64 {
    let nodes = || network.nodes();
    let flows =
        || nodes().flat_map(|source| nodes().map(move |destination| Flow { source, destination }));
    let of = |node| {
        let routes: Vec<_> = flows().map(|flow| network.route(node, flow)).collect();
        let faults = (network.has_rebooted(node), network.has_crashed(node));
        (routes, network.marks(node), network.resources(node), faults)
    };
    let nodes: Vec<_> = nodes().map(of).collect();
    hash((nodes, network.now(), network.is_idle(), network.changed(), network.flows()))
}

/// The networks that a check gets to see, and how often it runs. One that `pries` is never spared.
fn seen<P: Protocol>(check: &Check<P>, sees_links: bool, pries: bool) -> (HashSet<u64>, usize) {
    let seen = Arc::new(Mutex::new(Vec::new()));
    let record = Arc::clone(&seen);
    let spy = Property::new("spy", "", "").always(move |network: &Network<'_, P>| {
        if pries {
            network.node(NodeId::new(0));
        }
        let links = sees_links.then(|| (network.links(), network.calm()));
        record.lock().unwrap().push(hash((shown(network), links)));
        Finding::Witnessed
    });
    // With several threads, a state may be met first by another step, which changes other nodes.
    let one_thread = rayon::ThreadPoolBuilder::new().num_threads(1).build().unwrap();
    one_thread.install(|| result(check, if sees_links { spy } else { spy.blind_to_links() }));
    let seen = seen.lock().unwrap();
    (seen.iter().copied().collect(), seen.len())
}

#[track_caller]
fn assert_sees_the_same<P: Protocol>(check: Check<P>) {
    let check = check.timed_runs(0);
    for sees_links in [false, true] {
        let [spared, all] = [false, true].map(|pries| seen(&check, sees_links, pries));
        assert!(spared.0 == all.0, "{} networks of {}", spared.0.len(), all.0.len());
        assert!(spared.1 < all.1, "no check was spared");
    }
}

#[test]
fn a_check_is_spared_only_networks_that_it_has_seen() {
    let ring = || Topology::ring(4);
    let aodv = Check::<Aodv>::on(ring()).flow(0, 2).set("retries", 0).horizon(Time::millis(300));
    assert_sees_the_same(aodv.clone().flow(1, 2).link_changes(1));
    assert_sees_the_same(aodv.clone().reboots(1));
    assert_sees_the_same(aodv.clone().crashes(1).losses(1));
    assert_sees_the_same(aodv.packets(1));
    assert_sees_the_same(Check::<Dsr>::on(ring()).flow(0, 2).set("retries", 0).losses(1));
    assert_sees_the_same(Check::<Olsr>::on(Topology::line(3)).losses(1).horizon(Time::seconds(2)));
    let siaodv = Check::<Aodv<Siaodv>>::on(Topology::line(3)).flow(0, 2).set("retries", 0);
    assert_sees_the_same(siaodv.resource_changes(1).horizon(Time::seconds(1)));
}

#[test]
fn a_check_that_asks_of_a_made_up_node_is_never_spared() {
    let check = Check::<Aodv>::on(Topology::ring(4)).flow(0, 2).timed_runs(0);
    let runs = |ask: fn(&Network<'_, Aodv>)| {
        let runs = Arc::new(Mutex::new(0));
        let count = Arc::clone(&runs);
        let spy = Property::new("spy", "", "").always(move |network| {
            ask(network);
            *count.lock().unwrap() += 1;
            Finding::Witnessed
        });
        result(&check, spy);
        *runs.lock().unwrap()
    };
    let made_up = runs(|network| {
        let flow = Flow { source: NodeId::new(0), destination: NodeId::new(9) };
        network.route(flow.source, flow);
    });
    let prying = runs(|network| _ = network.node(NodeId::new(0)));
    assert!(runs(|_| {}) < made_up && made_up == prying);
}

#[test]
fn a_route_that_no_check_asks_for_may_panic() {
    let check = Check::<Echo>::on(Topology::line(2)).flow(0, 1).timed_runs(0);
    assert_eq!(result(&check, loop_free()).verdict, Verdict::Holds);
}

#[test]
fn time_is_seen_to_stand_still_in_a_cycle_of_merged_states() {
    let check = Check::<Echo>::on("0-1,0-2,1-2,0-3".parse().unwrap()).flow(0, 3).timed_runs(0);
    let anything = Property::new("anything", "", "").symmetric().each_step(|_| Finding::Witnessed);
    assert!(result(&check, anything).unfinished.unwrap().contains("time does not go on"));
}

#[test]
fn a_step_that_only_a_renamed_topology_takes_is_a_witness() {
    // A reply crosses both relays of a line, and `all:4` has that line under only one naming.
    let check = Check::<Discovery>::on(Topology::all(4)).flow(0, 1).timed_runs(0);
    for (first, second) in [(2, 3), (3, 2)] {
        let far = Property::<Discovery>::new("far", "", "").each_step(move |step| {
            let is_from = matches!(step.input, Input::Message(from, _) if from.index() == first);
            let replies = step.sent.iter().any(|sent| sent.to == Some(NodeId::new(0)));
            Finding::witnessed_if(step.node.index() == second && is_from && replies)
        });
        assert!(!result(&check, far).vacuous, "{first} never replied through {second}");
    }
}

/// What `all:4` gives for each property must be what its topologies give, each searched alone.
#[track_caller]
fn assert_adds_up<P: Protocol>(check: impl Fn(Topology) -> Check<P>, properties: Vec<Property<P>>) {
    let tally = |topology| -> Vec<_> {
        let results = check(topology).timed_runs(0).run(properties.clone()).unwrap().results;
        results.iter().map(|it| (it.states, it.violating_topologies, it.vacuous)).collect()
    };
    let graphs = Topology::all(4).graphs(&["0", "1", "2"]).unwrap();
    let alone = graphs.into_iter().map(|graph| tally(graph.into())).reduce(|sum, one| {
        sum.iter().zip(one).map(|(a, b)| (a.0 + b.0, a.1 + b.1, a.2 && b.2)).collect()
    });
    assert_eq!(Some(tally(Topology::all(4))), alone);
}

#[test]
fn topologies_that_share_their_tables_give_what_each_gives_alone() {
    let aodv = |topology| Check::<Aodv>::on(topology).flow(0, 1).flow(2, 1).set("retries", 0);
    assert_adds_up(|it| aodv(it).link_changes(1), vec![loop_free()]);
    assert_adds_up(|it| aodv(it).losses(1), [common(), aodv::all()].concat());
    assert_adds_up(|it| Check::<Dsr>::on(it).flow(0, 1).flow(2, 1), common());
    for flaw in ["bounces-harmlessly", "expires", "fears-three"] {
        let flawed = |it| Check::<Flawed>::on(it).flow(0, 1).flow(2, 1).set("flaw", flaw);
        assert_adds_up(flawed, vec![loop_free()]);
    }
}

#[test]
fn a_violation_that_lies_many_descents_deep_is_told_even_if_no_shorter_one_can_be_sought() {
    let check =
        Check::<Discovery>::on("grid:3x2".parse().unwrap()).flow(0, 5).flow(2, 3).flow(4, 0);
    let check = check.no_reductions().timed_runs(0);
    let picture = |network: &Network<'_, Discovery>| {
        hash(network.nodes().map(|node| network.node(node)).collect::<Vec<_>>())
    };
    let one_thread = rayon::ThreadPoolBuilder::new().num_threads(1).build().unwrap();

    // The end that a search of 100,000 states is the last to meet.
    let ends = Arc::new(Mutex::new(Vec::new()));
    let record = Arc::clone(&ends);
    let spy = Property::new("spy", "", "").at_end(move |network| {
        record.lock().unwrap().push(picture(network));
        Finding::Witnessed
    });
    let check = check.max_states(100_000);
    one_thread.install(|| result(&check, spy));
    let last = *ends.lock().unwrap().last().unwrap();

    let elsewhere = Property::new("elsewhere", "", "")
        .at_end(move |network| Finding::require(picture(network) != last, || "there".into()));
    let found = one_thread.install(|| result(&check, elsewhere));
    assert_eq!(found.counterexample.unwrap().reason, "there");
    assert!(found.states > 20_000, "it was found after {} states", found.states);
}
