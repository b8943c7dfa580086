//! Each budget finds the fault that it names and no other, in the search, in random runs, in a
//! probability and in a replay.

use std::collections::BTreeSet;

use meshproof::protocols::olsr::Olsr;
use meshproof::simulator::replay;
use meshproof::*;

use crate::command::{Folder, meshproof};
use crate::explorer::result;

choices! {
    /// What a node takes for granted. It breaks when that proves false.
    pub enum Trust {
        Order = "order",
        NoRepeats = "no-repeats",
        FailureReports = "failure-reports",
        Survival = "survival",
        TwoWayLinks = "two-way-links",
        FixedCosts = "fixed-costs",
        OnePacket = "one-packet",
    }
}

settings! {
    pub struct Trusting {
        /// What it takes for granted.
        trust: Trust = Trust::Order,
    }
}

/// A source sends a few numbers to its neighbour, in a way that puts one trust to the test.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
struct Naive {
    /// In the order in which they came.
    heard: Vec<u32>,
    has_ticked: bool,
    is_broken: bool,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
struct Number(u32);

impl Message for Number {
    fn kind(&self) -> Kind {
        Kind::Request
    }
    fn origin(&self) -> Option<NodeId> {
        None
    }
    fn bytes(&self) -> usize {
        30
    }
}

impl Protocol for Naive {
    type Config = Trusting;
    type Message = Number;
    type Timer = ();

    const SYMMETRIC: bool = true;

    fn pace(_: &Trusting) -> Timing {
        Timing::recovers_in(Time::seconds(1))
    }

    fn boot(cx: &mut impl Context<Self>, _: Start) -> Self {
        cx.set_timer((), Time::millis(500));
        Self::default()
    }

    fn on_data(&mut self, cx: &mut impl Context<Self>, packet: Data) {
        match cx.config().trust {
            trust if packet.id > 0 => self.is_broken |= trust == Trust::OnePacket,
            Trust::Order => (0..3).for_each(|number| cx.broadcast(Number(number))),
            Trust::FailureReports => cx.unicast(packet.flow.destination, Number(0)),
            _ => cx.broadcast(Number(0)),
        }
    }

    fn on_message(&mut self, cx: &mut impl Context<Self>, from: NodeId, &Number(number): &Number) {
        let is_new = !self.heard.contains(&number);
        self.is_broken |= match cx.config().trust {
            Trust::Order => is_new && self.heard.iter().any(|&earlier| earlier > number),
            Trust::NoRepeats => !is_new,
            // The second attempt has come, though the first had.
            Trust::FailureReports => number == 2 && self.heard.contains(&0),
            // A neighbour that we could not answer has heard that.
            Trust::TwoWayLinks => number == 2,
            Trust::FixedCosts => cx.link_cost(from) != 1,
            Trust::Survival | Trust::OnePacket => false,
        };
        self.heard.push(number);
        if cx.config().trust == Trust::TwoWayLinks && number == 0 {
            cx.unicast(from, Number(1));
        }
    }

    fn on_send_failed(&mut self, cx: &mut impl Context<Self>, _: NodeId, _: Number) {
        cx.broadcast(Number(2));
    }

    fn on_timer(&mut self, _: &mut impl Context<Self>, (): ()) {
        self.has_ticked = true;
    }

    fn route(&self, _: Flow, _: Time) -> Option<Route> {
        None
    }
}

fn unbroken() -> Property<Naive> {
    Property::<Naive>::new("unbroken", "", "")
        .each_step(|step| Finding::require(!step.after.is_broken, || "broken".into()))
        .at_end(|network| {
            let is_done = |node| {
                network.config(node).trust != Trust::Survival || network.node(node).has_ticked
            };
            Finding::require(network.nodes().all(is_done), || "a timer never ran out".into())
        })
}

type Budget = fn(Check<Naive>, u8) -> Check<Naive>;

const BUDGETS: [(&str, Budget); 11] = [
    ("losses", Check::losses),
    ("link-changes", Check::link_changes),
    ("reboots", Check::reboots),
    ("delays", Check::delays),
    ("reorderings", Check::reorderings),
    ("duplicates", Check::duplicates),
    ("false-failures", Check::false_failures),
    ("crashes", Check::crashes),
    ("half-changes", Check::half_changes),
    ("cost-changes", Check::cost_changes),
    ("packets", Check::packets),
];

/// Each trust, the budgets that break it, and the story's words for the first of those.
const BREAKERS: [(Trust, &[&str], &str); 7] = [
    (Trust::Order, &["reorderings"], "reaches 1 ahead of an older one"),
    (Trust::NoRepeats, &["duplicates"], "a duplicate reaches 1"),
    (Trust::FailureReports, &["false-failures"], "0 is told that it failed"),
    (Trust::Survival, &["crashes"], "crashes"),
    // To its sender, a lost ACK looks just like a link that works one way.
    (Trust::TwoWayLinks, &["half-changes", "false-failures"], "0-1 goes down from 0 to 1"),
    (Trust::FixedCosts, &["cost-changes"], "0-1 changes its cost from 1 to 2"),
    (Trust::OnePacket, &["packets"], "gets a packet"),
];

fn pair(trust: Trust) -> Check<Naive> {
    Check::on(Topology::line(2)).flow(0, 1).set("trust", trust)
}

fn budget(name: &str) -> Budget {
    BUDGETS.iter().find(|(known, _)| *known == name).unwrap().1
}

fn replays(trust: Trust, found: &Counterexample) -> bool {
    let mut scenario = Scenario::default();
    scenario.flows.push(FlowSpec::new(0, 1, Time::ZERO));
    scenario.settings.push(Assignment::new("trust", trust));
    replay(&found.graph, &scenario, &found.trace, unbroken()).unwrap() == Some(found.reason.clone())
}

#[test]
fn each_budget_breaks_the_trust_in_its_absence_and_no_other() {
    for (trust, breakers, _) in BREAKERS {
        for (name, budget) in BUDGETS {
            let expected =
                if breakers.contains(&name) { Verdict::Violated } else { Verdict::Holds };
            let found = result(&budget(pair(trust), 1), unbroken());
            assert_eq!(found.verdict, expected, "{trust} with {name}");
        }
    }
}

#[test]
fn each_fault_is_told_and_replayed_whether_the_search_or_a_random_run_finds_it() {
    for (trust, breakers, words) in BREAKERS {
        let check = budget(breakers[0])(pair(trust), 1);
        let found = check.clone().timed_runs(0).assert_violated(unbroken);
        assert!(found.story.concat().contains(words), "{:#?}", found.story);
        assert!(replays(trust, &found), "{trust}");
        assert!(replays(trust, &check.sample(400, 1).assert_violated(unbroken)), "{trust}");
    }
}

#[test]
fn a_scheduler_may_spend_each_budget_or_keep_it() {
    for (trust, breakers, _) in BREAKERS {
        let found = budget(breakers[0])(pair(trust), 1).probability(unbroken).unwrap();
        assert_eq!((found.probability.min, found.probability.max), (0.0, 1.0), "{trust}");
    }
}

/// Every way in which nodes 1 and 2 of a star have heard the numbers of its centre, by the end.
fn orders_heard(check: impl Fn(Check<Naive>) -> Check<Naive>) -> BTreeSet<[Vec<u32>; 2]> {
    let seen = std::sync::Arc::new(std::sync::Mutex::new(BTreeSet::new()));
    let record = seen.clone();
    let spy = Property::<Naive>::new("spy", "", "").at_end(move |network| {
        record
            .lock()
            .unwrap()
            .insert([1, 2].map(|node| network.node(NodeId::new(node)).heard.clone()));
        Finding::Witnessed
    });
    result(&check(Check::on("0-1,0-2".parse().unwrap()).flow(0, 1)), spy);
    seen.lock().unwrap().clone()
}

#[test]
fn a_reordering_is_one_inversion_at_one_receiver() {
    // Three items have 1, 2, 2 and 1 orders with 0 to 3 inversions, and two receivers share the budget.
    let counts = [0, 1, 2, 6].map(|most| orders_heard(|check| check.reorderings(most)).len());
    assert_eq!(counts, [1, 1 + 4, 1 + 4 + 8, 6 * 6]);
}

#[test]
fn a_duplicate_comes_anywhere_after_its_original() {
    // At either receiver, the three numbers have 3, 2 and 1 places after them.
    assert_eq!(orders_heard(|check| check.duplicates(1)).len(), 1 + 2 * (3 + 2 + 1));
    let twice = orders_heard(|check| check.duplicates(2));
    assert!(twice.contains(&[vec![0, 1, 0, 2, 0], vec![0, 1, 2]]));
    assert!(twice.contains(&[vec![0, 0, 1, 2], vec![0, 1, 2, 0]]));
}

#[test]
fn runs_that_mix_all_faults_replay() {
    // Its reason holds the whole last state, which the replay must therefore reach too.
    let late = || {
        Property::<Naive>::new("late", "", "").at_end(|network| {
            let nodes: Vec<_> = network
                .nodes()
                .map(|node| (network.node(node), network.has_crashed(node)))
                .collect();
            let is_busy = nodes.iter().map(|(node, _)| node.heard.len()).sum::<usize>() > 6;
            let state = (&nodes, network.links(), network.flows(), network.calm());
            Finding::require(!is_busy || !network.links_have_changed(), || format!("{state:?}"))
        })
    };
    let mut scenario = Scenario::default();
    scenario.flows.push(FlowSpec::new(0, 1, Time::ZERO));
    let check =
        BUDGETS.iter().fold(Check::on(Topology::ring(3)).flow(0, 1), |it, (_, set)| set(it, 2));
    for seed in 0..20 {
        let found = check.clone().sample(500, seed).assert_violated(late);
        assert_eq!(replay(&found.graph, &scenario, &found.trace, late()), Ok(Some(found.reason)));
    }
}

const DETOUR: &str =
    "--topology 0-1,1-2,0-3,3-4,4-2 --one-way 0:1 --flow 0:2 --set expanding_ring=false";

#[test]
fn a_trace_keeps_its_one_way_links_and_costs() {
    let folder = Folder::new();
    let check = format!("check aodv {DETOUR} --cost 3-4=7 --set retries=0 --property route-found");
    let found = folder.run(&format!("{check} --trace-out trace.json"));
    assert!(found.stdout.contains("3-4=7,0>1"), "{found:?}");
    assert_eq!(folder.run("replay trace.json").status, 1);
    let (_, again) = found.stdout.split_once("repeat with:  meshproof ").unwrap();
    assert_eq!(folder.run(again).status, 1, "{again}");
}

#[test]
fn on_both_radios_aodv_gets_round_a_one_way_link_only_if_it_notices_and_blacklists() {
    // Node 3 holds each request back, so the copy over the one-way link is always the first. Node 1
    // must pass each retry on: by answering one itself, it would leave the way free for node 3's.
    let slow = "--set 3.selfish=delay-requests --set selfish_delay=0.1 --set destination_only=true";
    for (options, delivered) in [
        ("", 1),
        ("--set blacklist=false", 0),
        ("--set-radio feedback=false", 0),
        ("--set-radio feedback=false --set acknowledge_replies=true", 1),
    ] {
        for radio in ["ideal", "dcf"] {
            let line = format!(
                "simulate aodv {DETOUR} {slow} --duration 30 --radio {radio} {options} --json"
            );
            assert_eq!(meshproof(&line).json()["delivered"], delivered, "{line}");
        }
    }
}

#[test]
fn ordered_flows_send_in_their_order_even_where_sends_take_time() {
    // The second source must have heard all three numbers of the first.
    let first_heard = || {
        Property::<Naive>::new("first-heard", "", "").each_step(|step| match step.input {
            Input::Data(packet) if packet.id == 1 => {
                Finding::require(step.before.heard.len() == 3, || "too soon".into())
            }
            _ => Finding::Nothing,
        })
    };
    let check = pair(Trust::Order).flow(1, 0);
    check.assert_violated(first_heard);
    check.ordered_flows().assert_holds(first_heard);
}

#[test]
fn olsr_settles_after_a_broken_link_but_not_before_its_hold_time() {
    let check = Check::<Olsr>::on(Topology::ring(4))
        .link_changes(1)
        .horizon(Time::seconds(3))
        .timed_runs(8);
    check.assert_holds(properties::settles);
    // RFC 3626 §18.3: a silent neighbour is kept for 6 s from its last HELLO, at most 2 s ago.
    check.assert_violated(|| properties::settles_within(Time::seconds(3)));
}

#[test]
fn a_simulated_protocol_reads_its_links_costs() {
    let is_broken = |graph: &str| {
        let run = simulator::Simulation::new(graph.parse::<Graph>().unwrap(), Time::seconds(1));
        let run = run.flow(FlowSpec::new(0, 1, Time::ZERO)).set("trust", Trust::FixedCosts);
        simulator::simulate(&run, vec![unbroken()]).unwrap().properties[0].violation.is_some()
    };
    assert_eq!(["0-1,1-2=3", "0-1=3,1-2"].map(is_broken), [false, true]);
}

#[test]
fn of_many_graphs_those_with_the_one_way_link_are_checked() {
    // With 0 and 1 linked: that link alone, a third node at either end, and the triangle.
    let check = Check::<Naive>::on(Topology::all(3)).one_way(0, 1);
    assert_eq!(check.assert_holds(unbroken).topologies, 4);
}

#[test]
fn links_that_the_network_lacks_are_refused() {
    for (options, cause) in [
        ("check aodv --topology line:3 --one-way 0:2", "no link between 0 and 2"),
        ("check aodv --topology line:3 --one-way 0:1 --one-way 1:0", "other direction"),
        ("check aodv --topology line:3 --cost 0-1=0", "a cost is a whole number"),
        ("check aodv --topology line:3 --cost 0-9=2", "`9`"),
        ("check aodv --topology line:200 --packets 1", "faults to choose from"),
        ("simulate aodv --topology line:3 --duration 1 --cost 0-2=2", "no link between 0 and 2"),
        ("simulate aodv --grid 2x2 --spacing 9 --duration 1 --one-way 0:1", "cannot be used with"),
    ] {
        meshproof(options).assert_refused(cause);
    }
}
