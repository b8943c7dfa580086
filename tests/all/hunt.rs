//! `hunt`: what it finds, how far it shrinks, and that its results depend on nothing but the seed.

use std::collections::BTreeSet;
use std::convert::Infallible;

use meshproof::properties::{delivered, loop_free};
use meshproof::protocols::aodv::Aodv;
use meshproof::*;
use serde_json::Value;

use crate::command::{Folder, meshproof, own_file};

choices! {
    pub enum Bug {
        None = "none",
        /// A packet's count of hops has three bits.
        ThreeBits = "three-bits",
        /// A relay panics at its third packet.
        Panics = "panics",
        /// A node panics as it boots.
        PanicsAtBoot = "panics-at-boot",
        /// Relays pass on every copy of a packet.
        Echoes = "echoes",
    }
}

settings! {
    pub struct Bugs {
        /// What is wrong with it.
        bug: Bug = Bug::None,
    }
}

/// Floods each packet.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
struct Flooding {
    seen: BTreeSet<u32>,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
struct Copy {
    packet: Data,
    hops: u8,
}

impl Message for Copy {
    fn kind(&self) -> Kind {
        Kind::Data
    }
    fn origin(&self) -> Option<NodeId> {
        Some(self.packet.flow.source)
    }
    fn bytes(&self) -> usize {
        self.packet.ip_bytes()
    }
    fn data(&self) -> Option<Data> {
        Some(self.packet)
    }
}

impl Protocol for Flooding {
    type Config = Bugs;
    type Message = Copy;
    type Timer = Infallible;

    fn pace(_: &Bugs) -> Timing {
        Timing::recovers_in(Time::seconds(10))
    }

    fn boot(cx: &mut impl Context<Self>, _: Start) -> Self {
        assert!(cx.config().bug != Bug::PanicsAtBoot, "no table");
        Self::default()
    }

    fn on_data(&mut self, cx: &mut impl Context<Self>, packet: Data) {
        self.seen.insert(packet.id);
        cx.broadcast(Copy { packet, hops: 1 });
    }

    fn on_message(
        &mut self,
        cx: &mut impl Context<Self>,
        _: NodeId,
        &Copy { packet, hops }: &Copy,
    ) {
        let bug = cx.config().bug;
        if bug == Bug::ThreeBits && hops % 8 == 0
            || !self.seen.insert(packet.id) && bug != Bug::Echoes
        {
            return;
        }
        if packet.flow.destination == cx.me() {
            return cx.deliver(packet);
        }
        assert!(bug != Bug::Panics || self.seen.len() < 3, "the table is full");
        cx.broadcast(Copy { packet, hops: hops.saturating_add(1) });
    }

    fn on_timer(&mut self, _: &mut impl Context<Self>, timer: Infallible) {
        match timer {}
    }

    fn route(&self, _: Flow, _: Time) -> Option<Route> {
        None
    }
}

fn failure(result: &PropertyReport) -> &Failure {
    result.hunt.as_ref().unwrap().failure.as_ref().unwrap()
}

/// The result that a hunt adds when a run cannot go on.
fn breakdown(bug: Bug) -> PropertyReport {
    let mut results =
        Hunt::<Flooding>::new().set("bug", bug).run(vec![delivered()]).unwrap().results;
    assert_eq!((results.len(), results[0].verdict), (2, Verdict::NotFound));
    results.remove(1)
}

#[test]
fn a_bug_that_needs_a_path_of_nine_nodes_shrinks_to_that_path() {
    for seed in 1..=5 {
        let hunt = Hunt::<Flooding>::new().seed(seed).set("bug", Bug::ThreeBits);
        let result = hunt.assert_violated(delivered);
        let Failure { graph, flows, .. } = failure(&result);
        let flow = flows[0].resolve(graph.names()).unwrap();
        assert_eq!((graph.names().nodes().len(), failure(&result).links()), (9, 8));
        assert_eq!(graph.links().distance(flow.source, flow.destination), Some(8));
        assert_eq!(failure(&result).packets(), 1);
    }
}

#[test]
fn a_sound_protocol_is_not_found_and_never_holds() {
    let result = Hunt::<Flooding>::new().runs(100).assert_not_found(delivered);
    let hunt = result.hunt.unwrap();
    assert_eq!((result.verdict, hunt.runs), (Verdict::NotFound, 100));
    assert!((90..=100).contains(&hunt.witnesses));
}

#[test]
#[should_panic = "vacuous"]
fn a_hunt_that_never_puts_its_property_to_the_test_fails() {
    Hunt::<Flooding>::new().runs(20).assert_not_found(loop_free);
}

#[test]
fn a_panic_is_a_finding_with_its_shrunk_scenario_and_story() {
    let result = breakdown(Bug::Panics);
    let found = failure(&result);
    assert_eq!((result.property, found.packets()), ("no-panic", 3));
    assert!(found.graph.names().nodes().len() <= 3);
    assert!(found.reason.contains("hunt.rs") && found.reason.ends_with("the table is full"));
    assert!(result.counterexample.unwrap().story.last().unwrap().ends_with("a handler panics"));
    assert!(failure(&breakdown(Bug::PanicsAtBoot)).reason.ends_with("no table"));
}

#[test]
fn a_flood_that_never_ends_is_cut_off_and_reported() {
    let result = breakdown(Bug::Echoes);
    let found = failure(&result);
    assert_eq!((result.property, found.packets(), found.links()), ("floods-end", 1, 1));
}

#[test]
fn a_users_own_network_and_flows_are_kept() {
    let hunt = Hunt::<Flooding>::on(Topology::line(12)).set("bug", Bug::ThreeBits);
    let result = hunt.clone().assert_violated(delivered);
    assert_eq!(failure(&result).graph, Topology::line(12).graphs(&[]).unwrap()[0]);
    hunt.flow(2, 9).runs(20).assert_not_found(delivered);
}

#[test]
fn nodes_that_settings_name_are_in_every_network() {
    let hunt = Hunt::<Aodv>::new().set("relay.selfish", "drop-data").set("7.battery", 50);
    let result = hunt.assert_violated(delivered);
    let names = failure(&result).graph.names();
    assert!(names.find("relay").is_ok() && names.find("7").is_ok() && names.nodes().len() <= 4);
}

#[test]
fn the_loop_of_own_hop_lifetimes_is_found_shrunk_replayed_and_kept_as_a_check() {
    let folder = Folder::new();
    let ran = folder.run(
        "hunt aodv --set lifetimes=own-hop --property loop-free --runs 50000 --json --trace-out t.json",
    );
    let result = &ran.json()["results"][0];
    assert_eq!(
        (ran.status, &result["verdict"], &result["faults"]),
        (1, &"violated".into(), &0.into())
    );
    assert!(
        result["nodes"].as_u64() <= Some(6) && result["packets"].as_u64() <= Some(15),
        "{result}"
    );
    assert_eq!(folder.run("replay t.json").status, 1);
    let check = result["command"].as_str().unwrap().strip_prefix("meshproof ").unwrap();
    assert!(check.starts_with("check aodv"), "{check}");
    assert_eq!(meshproof(check).status, 1);
}

const FAULTY: &str = "hunt aodv --set reboot_wait=false --reboots 1 --losses 1 --nodes 2..8 --runs 600 --coverage --seed 3";

#[test]
fn threads_and_shards_give_the_same_bytes() {
    let (folder, alone) = (Folder::new(), meshproof(&format!("{FAULTY} --threads 1")));
    assert!(alone.stdout.contains("violated") && alone.stdout.contains("not-found"), "{alone:?}");
    assert_eq!(meshproof(&format!("{FAULTY} --threads 5")), alone);
    for shard in 1..=3 {
        folder.write(&shard.to_string(), folder.run(&format!("{FAULTY} --shard {shard}/3")).stdout);
    }
    assert_eq!(folder.run("merge 3 1 2"), alone);
}

#[test]
fn a_hunt_with_no_count_of_runs_stops_at_its_time() {
    let ran = meshproof("hunt dsr --property loop-free --max-seconds 0.5 --json");
    let result = &ran.json()["results"][0];
    assert_eq!(
        (ran.status, &result["verdict"], &result["unfinished"]),
        (0, &"not-found".into(), &Value::Null)
    );
}

#[test]
fn a_suite_takes_hunts_beside_checks() {
    let folder = Folder::new();
    let suite = |expected| {
        format!(
            "[[hunt]]\nprotocol = 'aodv'\nnodes = '3..6'\nruns = 200\nlosses = 1\n\
             expect = {{ loop-free = 'not-found', delivered = '{expected}' }}\n\
             [[check]]\nprotocol = 'aodv'\ntopology = 'line:3'\nflows = ['0:2@0+1x3']\n\
             expect = {{ delivered = 'holds' }}"
        )
    };
    assert_eq!(folder.write("s", suite("violated")).run("verify s").status, 0);
    let ran = folder.write("s", suite("not-found")).run("verify s --junit j --html h --traces t");
    assert!(
        ran.status == 1 && ran.stdout.contains("shrank to 2 nodes, 1 link, 1 packet and 1 loss"),
        "{ran:?}"
    );
    assert!(folder.read("j").contains(r#"tests="3" failures="1""#));
    assert!(folder.read("h").contains(r#""runs":[200,"#));
    assert_eq!(folder.run("replay t/2-delivered.json").status, 1);
    folder.write("s", suite("holds")).run("verify s").assert_refused("a hunt proves nothing");
    folder
        .write("s", suite("violated").replace("runs = 200", ""))
        .run("verify s")
        .assert_refused("needs `runs`");
}

#[test]
fn bad_input_is_refused() {
    for (flags, cause) in [
        ("--runs 0", "`runs` must be"),
        ("--nodes 1..5", "from 2 to 64"),
        ("--nodes 9..5", "from 2 to 64"),
        ("--nodes 3...9", "3...9"),
        ("--nodes 3..9 --topology line:4", "either it or `topology`"),
        ("--nodes 2 --flow a:b --set c.battery=5", "3 nodes are named"),
        ("--one-way 0:1", "need a `topology`"),
        ("--topology line:1", "at least 2 nodes"),
        ("--topology line:3 --flow 0:5", "flow 0:5"),
        ("--jitters 1", "not of a hunt"),
        ("--shard 1/2", "--shard needs --runs"),
        ("--set retires=1", "retries"),
    ] {
        meshproof(&format!("hunt aodv {flags}")).assert_refused(cause);
    }
}

#[test]
fn a_stream_is_the_same_packets_to_the_explorer_and_to_the_simulator() {
    let states = |flows| {
        let ran =
            meshproof(&format!("check aodv --topology line:3 {flows} --property delivered --json"));
        ran.json()["results"][0]["states"].clone()
    };
    assert_eq!(states("--flow 0:2@1+2x3"), states("--flow 0:2@1 --flow 0:2@3 --flow 0:2@5"));
    assert!(states("--flow 0:2@0+0.1x200").as_u64() > Some(0));
    let run = "simulate aodv --topology line:3 --duration 20 --flow 0:2@1+2x3 --json";
    assert_eq!(meshproof(run).json()["sent"], 3);
    assert_eq!(meshproof(&format!("{run} --flow 2:0 --interval 1")).json()["sent"], 23);
}

#[test]
fn coverage_lists_what_was_reached_and_what_was_not() {
    let check = "check aodv --topology line:3 --flow 0:2 --property loop-free --coverage --json";
    let reached = |flags| meshproof(&format!("{check} {flags}")).json()["coverage"].clone();
    let (calm, broken) = (reached(""), reached("--link-changes 1"));
    assert_eq!(calm["messages"], serde_json::json!(["RREP", "RREQ", "data"]));
    assert_eq!((&calm["timers"], &calm["drops"]), (&["Search"].into(), &Value::Array(vec![])));
    assert_eq!(calm["unreached_kinds"], serde_json::json!(["error", "hello", "topology"]));
    assert_eq!(broken["messages"], serde_json::json!(["RERR", "RREP", "RREQ", "data"]));
}

/// The lists are those of each protocol's `Message` and `Timer` in its source, less what only
/// another policy could reach.
#[test]
fn a_suite_reaches_every_message_and_timer_of_every_protocol() {
    let suite = own_file("scenarios/long/hunted.toml");
    let ran = meshproof(&format!("verify {} --coverage --json", suite.display()));
    let (aodv, dsr) = ("HELLO RERR RREP RREP-ACK RREQ data", "RERR RREP RREQ data");
    let searching = "Acknowledgement Hello RebootWait Search SelfishDelay";
    let watching =
        "Acknowledgement Hello Policy.WatchEnds RebootWait ReplyWindow Search SelfishDelay";
    for (protocol, messages, timers) in [
        ("aodv", aodv, searching),
        ("fdg-aodv", aodv, searching),
        ("gossip-aodv", aodv, searching),
        ("sarsa-aodv", aodv, searching),
        ("siaodv", aodv, watching),
        ("dsr", dsr, "Request SelfishDelay"),
        ("sa-dsr", dsr, "Policy.NoRebroadcast Request SelfishDelay"),
        ("fdg-dsr", "HELLO RERR RREP RREQ data", "Hello Request SelfishDelay"),
        (
            "dpbr",
            "HELLO RERR RREP RREQ data notification",
            "Hello ReplyWindow Request SelfishDelay",
        ),
        ("olsr", "HELLO TC data", "Expiry Forward Hello Tc"),
        ("game-olsr", "HELLO TC data", "Expiry Forward Hello Tc Willingness"),
    ] {
        let reached = &ran.json()["coverage"][protocol];
        assert_eq!(reached["messages"], messages.split(' ').collect::<Value>(), "{protocol}");
        assert_eq!(reached["timers"], timers.split(' ').collect::<Value>(), "{protocol}");
    }
}

/// The hunt for one expected violation of a suite's check, with no topology and no flows.
fn hunts_for_known_defects(suite: &str) -> Vec<String> {
    const BOUNDS: [&str; 10] = [
        "name",
        "topology",
        "flows",
        "expect",
        "timed_runs",
        "jitters",
        "sample",
        "ordered_flows",
        "max_states",
        "seed",
    ];
    let mut hunts = Vec::new();
    for check in suite.split("[[check]]").skip(1).map(|it| it.split("[[hunt]]").next().unwrap()) {
        // No budget gives a link a cost or a direction from the start.
        if check.contains("\none_way") || check.contains("\ncost ") {
            continue;
        }
        let (mut kept, mut key, mut violated) = (String::new(), "", Vec::new());
        for line in check.lines().filter(|line| !line.starts_with('#')) {
            if line.starts_with(char::is_alphabetic) || line.starts_with('[') {
                key = line.split([' ', '.']).next().unwrap();
            }
            if !BOUNDS.contains(&key) {
                kept += &format!("{line}\n");
            }
            let before = line.split(" = \"violated\"").collect::<Vec<_>>();
            violated.extend(
                before[..before.len() - 1].iter().filter_map(|it| it.rsplit([' ', '.']).next()),
            );
        }
        let name = check.lines().find(|line| line.starts_with("name")).unwrap_or_default();
        let hunt =
            |it| format!("[[hunt]]\n{name}\nruns = 100000\nexpect.{it} = 'violated'\n{kept}");
        hunts.extend(violated.into_iter().map(hunt));
    }
    hunts
}

/// Not every defect of the long suite is found: see `docs/hunting.md`.
#[test]
#[ignore = "takes minutes"]
fn every_known_defect_of_the_built_in_suite_is_found_from_its_settings_and_budgets_alone() {
    let mut hunts = Vec::new();
    for file in std::fs::read_dir(own_file("scenarios/suite")).unwrap() {
        let suite = std::fs::read_to_string(file.unwrap().path()).unwrap();
        hunts.extend(hunts_for_known_defects(&suite));
    }
    assert!(hunts.len() > 40);
    let ran = Folder::new().write("hunts.toml", hunts.concat()).run("verify hunts.toml");
    assert_eq!(ran.status, 0, "{}{}", ran.stdout, ran.stderr);
}
