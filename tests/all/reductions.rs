//! The explorer's reductions change no verdict, on random small cases.

use std::collections::HashSet;
use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher, Hash};
use std::sync::{Arc, Mutex};

use meshproof::properties::{aodv, common, loop_free, on_request};
use meshproof::protocols::aodv::Aodv;
use meshproof::*;
use proptest::prelude::*;

use crate::explorer::{result, seeded};
use crate::flawed::{Flawed, quiet_boot, still_routed};
use crate::second_opinion::FLAWS;

/// A small random case for AODV, with settings that break it among the rest.
#[derive(Clone, Debug)]
struct Case {
    links: Vec<(usize, usize)>,
    flows: Vec<(usize, usize)>,
    settings: Vec<(&'static str, &'static str)>,
    fault: u8,
}

impl Case {
    const NODES: usize = 4;

    fn any() -> impl Strategy<Value = Self> {
        let pairs: Vec<_> = (0..Self::NODES).flat_map(|a| (0..a).map(move |b| (a, b))).collect();
        let flow = (0..Self::NODES, 1..Self::NODES)
            .prop_map(|(source, step)| (source, (source + step) % Self::NODES));
        let settings = vec![
            ("increment_on_invalidate", "false"),
            ("reboot_wait", "false"),
            ("expanding_ring", "false"),
            ("retries", "0"),
            ("local_repair", "true"),
            ("gratuitous_replies", "true"),
            ("destination_only", "true"),
        ];
        (
            prop::sample::subsequence(pairs, 2..=4),
            prop::collection::vec(flow, 1..=2),
            prop::sample::subsequence(settings, 0..=5),
            0..6u8,
        )
            .prop_map(|(links, flows, settings, fault)| Self {
                links,
                flows,
                settings,
                fault,
            })
    }

    /// The case, with node `n` renamed `names[n]`.
    fn check<P: Protocol>(&self, names: &[usize]) -> Check<P> {
        let links = self.links.iter().map(|&(a, b)| (NodeId::new(names[a]), NodeId::new(names[b])));
        let check = Check::on(Graph::new(Names::numbered(Self::NODES), links).into());
        let check = self.flows.iter().fold(check, |check, &(s, d)| check.flow(names[s], names[d]));
        let check = self.settings.iter().fold(check, |check, (key, value)| check.set(key, value));
        check
            .losses((self.fault == 1).into())
            .link_changes((self.fault == 2).into())
            .reboots((self.fault == 3).into())
            .delays((self.fault == 4).into())
            .jitters((self.fault == 5).into())
            // Timed runs could find what a faulty reduction has hidden.
            .timed_runs(0)
    }
}

/// One fault of the kind at `place`, early in a short run. The last two are no budgets, but links.
fn with_further_fault(check: Check<Aodv>, place: usize, link: (usize, usize)) -> Check<Aodv> {
    further_fault(check.set("retries", 0).set("expanding_ring", false), place, link)
}

fn further_fault<P: Protocol>(check: Check<P>, place: usize, (a, b): (usize, usize)) -> Check<P> {
    let check = check.horizon(Time::millis(100));
    match place {
        0 => check.reorderings(1),
        1 => check.duplicates(1),
        2 => check.false_failures(1),
        3 => check.crashes(1),
        4 => check.half_changes(1),
        5 => check.cost_changes(1),
        6 => check.packets(1),
        7 => check.one_way(a, b),
        _ => check.cost(a, b, 3),
    }
}
const FURTHER_FAULTS: usize = 9;

fn verdicts(check: &Check<Aodv>) -> Vec<(&'static str, Verdict, bool)> {
    verdicts_with(check, aodv::all())
}

fn verdicts_with<P: Protocol>(
    check: &Check<P>,
    own: Vec<Property<P>>,
) -> Vec<(&'static str, Verdict, bool)> {
    let all = check.run([common(), on_request(), own.clone()].concat()).unwrap().results;
    // Only properties that are blind to links let link changes be postponed.
    let blind = check.run([vec![loop_free()], own].concat()).unwrap().results;
    all.iter().chain(&blind).map(|it| (it.property, it.verdict, it.vacuous)).collect()
}

/// The nodes' tables and links, in a form that is the same however nodes 2 and 3 are named.
fn nameless_picture(network: &Network<'_, Aodv>) -> u64 {
    let links = network.links();
    let of = |node: NodeId| {
        let row = |to: NodeId| {
            let entry = network.node(node).entry(to, &network.config(node).0, network.now());
            let entry = entry.map(|it| (it.valid, it.hops, it.number.map(|number| number.0)));
            (to.index().min(2), entry, links.reaches(node, to), links.cost(node, to))
        };
        let mut rows: Vec<_> = network.nodes().map(row).collect();
        rows.sort_unstable();
        (node.index().min(2), network.has_rebooted(node), network.has_crashed(node), rows)
    };
    let mut nodes: Vec<_> = network.nodes().map(of).collect();
    nodes.sort_unstable();
    hash((nodes, network.now()))
}

fn exact_picture(network: &Network<'_, Aodv>) -> u64 {
    hash((network.nodes().map(|node| network.node(node)).collect::<Vec<_>>(), network.now()))
}

pub fn hash(value: impl Hash) -> u64 {
    BuildHasherDefault::<DefaultHasher>::new().hash_one(value)
}

/// Every picture that a property with some promise gets to take, and the states stored.
fn spy(
    check: &Check<Aodv>,
    promise: fn(Property<Aodv>) -> Property<Aodv>,
    picture: fn(&Network<'_, Aodv>) -> u64,
) -> (HashSet<u64>, u64) {
    let seen = Arc::new(Mutex::new(HashSet::new()));
    let record = Arc::clone(&seen);
    let spy = promise(Property::new("spy", "", "")).always(move |network| {
        record.lock().unwrap().insert(picture(network));
        Finding::Witnessed
    });
    let states = result(check, spy).states;
    (std::mem::take(&mut *seen.lock().unwrap()), states)
}

proptest! {
    #![proptest_config(seeded(32))]

    #[test]
    fn reductions_keep_every_verdict(case in Case::any()) {
        let check = case.check(&[0, 1, 2, 3]);
        prop_assert_eq!(verdicts(&check), verdicts(&check.no_reductions()));
    }

    #[test]
    fn reductions_keep_every_verdict_of_a_flawed_protocol(case in Case::any(), flaw in prop::sample::select(&FLAWS), further in 0..2 * FURTHER_FAULTS) {
        let (is_further, link) = (further < FURTHER_FAULTS, case.links[0]);
        let case = Case { settings: vec![("flaw", flaw)], fault: if is_further { 0 } else { case.fault }, ..case };
        let check = case.check::<Flawed>(&[0, 1, 2, 3]);
        let check = if is_further { further_fault(check, further, link) } else { check };
        let verdicts = |check| verdicts_with(&check, vec![still_routed(), quiet_boot()]);
        prop_assert_eq!(verdicts(check.clone()), verdicts(check.no_reductions()));
    }

    /// Stronger than equal verdicts: each picture of the network that ignores names is still seen.
    #[test]
    fn symmetry_loses_no_state_up_to_renaming(case in Case::any(), relays_meet: bool, shortcut: bool) {
        let extra = [relays_meet.then_some((2, 3)), shortcut.then_some((0, 1))];
        let links = [(0, 2), (0, 3), (1, 2), (1, 3)].into_iter().chain(extra.into_iter().flatten()).collect();
        let check = Case { links, flows: vec![(0, 1), (1, 0)], ..case }.check(&[0, 1, 2, 3]);
        let (alike, apart) = (spy(&check, Property::symmetric, nameless_picture), spy(&check, |it| it, nameless_picture));
        prop_assert!(alike.0 == apart.0);
        // With a shortcut, the relays may have nothing to do.
        prop_assert!(shortcut || alike.1 < apart.1, "nothing was merged");
    }

    /// Stronger than equal verdicts: the nodes reach the very same combinations of states.
    #[test]
    fn postponing_link_changes_loses_no_state_of_the_nodes(case in Case::any(), changes in 1..=2u8, horizon in 0..3u64, is_odd: bool) {
        let reached = |check| spy(&check, Property::blind_to_links, exact_picture).0;
        let case = Case { fault: if is_odd && changes == 1 { 5 } else { 0 }, flows: case.flows[..1].to_vec(), ..case };
        let check = case.check(&[0, 1, 2, 3]).link_changes(changes).horizon(Time::millis(200 * horizon));
        prop_assert!(reached(check.clone()) == reached(check.no_reductions()));
    }

    #[test]
    fn aodv_is_symmetric_as_it_declares(case in Case::any(), names in Just(vec![0, 1, 2, 3]).prop_shuffle()) {
        let watch_nothing = || Property::new("nothing", "", "");
        let states = |names| result(&case.check::<Aodv>(names).no_reductions(), watch_nothing()).states;
        prop_assert_eq!(states(&[0, 1, 2, 3]), states(&names));
    }
}

proptest! {
    #![proptest_config(seeded(4))]

    #[test]
    fn reductions_keep_every_verdict_under_each_further_fault(case in Case::any()) {
        for fault in 0..FURTHER_FAULTS {
            let check = Case { fault: 0, ..case.clone() }.check(&[0, 1, 2, 3]);
            let check = with_further_fault(check, fault, case.links[0]);
            prop_assert_eq!(verdicts(&check), verdicts(&check.no_reductions()), "fault {}", fault);
        }
    }
}

#[test]
fn postponing_link_changes_loses_no_state_under_any_further_fault() {
    // Node 1's messages for its two flows wait together, and so can be reordered.
    let reached = |check| spy(&check, Property::blind_to_links, exact_picture).0;
    let check = Check::on(Topology::line(3)).flow(1, 0).flow(1, 2).link_changes(1).timed_runs(0);
    for fault in 0..FURTHER_FAULTS {
        let check = with_further_fault(check.clone(), fault, (0, 1));
        assert!(reached(check.clone()) == reached(check.no_reductions()), "fault {fault}");
    }
}

#[test]
fn symmetry_loses_no_state_under_any_further_fault() {
    let (links, flows) = (vec![(0, 2), (0, 3), (1, 2), (1, 3)], vec![(0, 1), (1, 0)]);
    let case = Case { links, flows, settings: Vec::new(), fault: 0 };
    for fault in 0..FURTHER_FAULTS {
        let check = with_further_fault(case.check(&[0, 1, 2, 3]), fault, (0, 2));
        let [alike, apart] =
            [Property::symmetric, |it| it].map(|promise| spy(&check, promise, nameless_picture));
        assert!(alike.0 == apart.0, "fault {fault}");
        // A one-way link or a cost tells the two relays apart.
        assert_eq!(alike.1 < apart.1, fault < 7, "fault {fault}");
    }
}
