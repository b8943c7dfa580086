//! Engines that know nothing of meshproof, behind the adapter.

use std::collections::{HashMap, HashSet};
use std::rc::Rc;
use std::sync::atomic::{AtomicU8, Ordering::Relaxed};

use meshproof::adapter::{Adapter, Engine, Host};
use meshproof::properties::{delivered, loop_free};
use meshproof::simulator::{Access, Simulation, replay, simulate};
use meshproof::*;

choices! {
    pub enum Quirk {
        None = "none",
        /// It takes any neighbour's offer of a route, even one that leads back through itself.
        Gullible = "gullible",
        /// It panics when a neighbour falls silent.
        Panics = "panics",
        /// Its beacons carry a global count.
        Global = "global",
        /// A beacon tells whether, a second ago, it had just heard one when it woke.
        Remembers = "remembers",
    }
}

settings! {
    pub struct Quirks {
        /// What is odd about it.
        quirk: Quirk = Quirk::None,
        /// Whether orders are merged.
        merge: bool = false,
    }
}

/// A path-vector engine that names its next deadline, and is never polled. It is not `Clone`, `Eq`,
/// `Hash`, `Debug` or `Send`, and it sends in hash order: a beacon for each of its paths.
struct PathVector {
    /// For each destination, the path from the next hop on, and when it was last heard of.
    paths: HashMap<u8, (Rc<[u8]>, Time)>,
    next_beacon: Time,
    heard_at: Option<Time>,
    had_just_heard: bool,
}

impl Engine for PathVector {
    type Config = Quirks;

    fn timing(_: &Quirks) -> Timing {
        Timing::recovers_in(Time::seconds(8)).after_warm_up(Time::seconds(8))
    }

    fn create(host: &mut Host<Quirks>) -> Self {
        Self {
            paths: HashMap::new(),
            next_beacon: host.now(),
            heard_at: None,
            had_just_heard: false,
        }
    }

    fn merges_orders(config: &Quirks) -> bool {
        config.merge
    }

    fn deadline(&self) -> Option<Time> {
        Some(self.next_beacon)
    }

    fn wake(&mut self, host: &mut Host<Quirks>) {
        static COUNT: AtomicU8 = AtomicU8::new(0);
        let (me, quirk, known) = (host.me().index() as u8, host.config().quirk, self.paths.len());
        self.next_beacon = host.now() + Time::seconds(1);
        self.paths.retain(|_, (_, heard)| host.now() < *heard + Time::millis(1500));
        assert!(quirk != Quirk::Panics || self.paths.len() == known, "a path has gone");
        let told = std::mem::replace(&mut self.had_just_heard, self.heard_at == Some(host.now()));
        let count = if quirk == Quirk::Global { COUNT.fetch_add(1, Relaxed) } else { told.into() };
        host.broadcast([count, me]);
        for (path, _) in self.paths.values() {
            host.broadcast([&[count, me], &path[..]].concat());
        }
    }

    fn receive(&mut self, host: &mut Host<Quirks>, _: NodeId, bytes: &[u8]) {
        let (me, path) = (host.me().index() as u8, &bytes[1..]);
        let destination = path[path.len() - 1];
        if host.config().quirk == Quirk::Remembers {
            self.heard_at = Some(host.now());
        }
        let is_loop = path.contains(&me) && host.config().quirk != Quirk::Gullible;
        let is_better = |(old, _): &(Rc<[u8]>, Time)| old[0] == path[0] || path.len() < old.len();
        if destination != me && !is_loop && self.paths.get(&destination).is_none_or(is_better) {
            self.paths.insert(destination, (path.into(), host.now()));
        }
    }

    fn next_hops(&self) -> Vec<(NodeId, NodeId)> {
        let node = |index: u8| NodeId::new(index.into());
        self.paths.iter().map(|(&to, (path, _))| (node(to), node(path[0]))).collect()
    }

    fn describe(bytes: &[u8], _: &Names) -> String {
        format!("beacon {} of {:?}", bytes[0], &bytes[1..])
    }
}

/// An engine with no timer that carries data itself, by flooding it behind its destination's index.
struct Flooder {
    seen: HashSet<Vec<u8>>,
}

impl Engine for Flooder {
    type Config = ();
    const CARRIES_DATA: bool = true;

    fn timing(_: &()) -> Timing {
        Timing::recovers_in(Time::seconds(5))
    }

    fn create(_: &mut Host<()>) -> Self {
        Self { seen: HashSet::new() }
    }

    fn send_data(&mut self, host: &mut Host<()>, destination: NodeId, payload: &[u8]) {
        self.receive(host, host.me(), &[&[destination.index() as u8], payload].concat());
    }

    fn receive(&mut self, host: &mut Host<()>, _: NodeId, bytes: &[u8]) {
        match self.seen.insert(bytes.to_vec()) {
            true if usize::from(bytes[0]) == host.me().index() => host.deliver(&bytes[1..]),
            true => host.broadcast(bytes),
            false => {}
        }
    }

    fn wake(&mut self, _: &mut Host<()>) {}

    fn next_hops(&self) -> Vec<(NodeId, NodeId)> {
        Vec::new()
    }
}

fn line_of_three() -> Check<Adapter<PathVector>> {
    Check::on(Topology::line(3)).flow(0, 2).timed_runs(20)
}

#[test]
fn an_engine_with_deadlines_that_sends_in_hash_order_is_checked() {
    line_of_three().assert_holds(delivered);
    line_of_three().link_changes(1).assert_holds(loop_free);
}

#[test]
fn an_engines_loop_is_told_in_its_own_words_and_replays() {
    let found = line_of_three().set("quirk", "gullible").link_changes(1).assert_violated(loop_free);
    assert!(found.story.last().unwrap().contains("beacon 0 of ["), "{:?}", found.story);
    let mut scenario = Scenario::default();
    scenario.flows.push("0:2".parse().unwrap());
    scenario.settings.push(Assignment::new("quirk", "gullible"));
    let replayed =
        replay::<Adapter<PathVector>>(&found.graph, &scenario, &found.trace, loop_free());
    assert_eq!(replayed, Ok(Some(found.reason)));
}

#[test]
fn a_hunt_finds_that_loop_too() {
    let hunt =
        Hunt::<Adapter<PathVector>>::new().nodes(2..=5).link_changes(1).set("quirk", "gullible");
    let found = hunt.assert_violated(loop_free).hunt.unwrap().failure.unwrap();
    assert_eq!((found.graph.names().nodes().len(), found.faults()), (3, 1));
}

#[test]
fn an_engine_finds_its_routes_again_after_a_reboot() {
    let check = Check::<Adapter<PathVector>>::on(Topology::line(2)).set("merge", true);
    let check = check.timed_runs(20).reboots(1).horizon(Time::seconds(1)).max_states(500_000);
    check.clone().flow_at(0, 1, Time::seconds(6)).assert_holds(delivered);
    check.flow(0, 1).assert_violated(delivered);
}

#[test]
fn a_panic_in_an_engine_is_a_finding_with_its_story() {
    let found = line_of_three().set("quirk", "panics").link_changes(1).assert_violated(loop_free);
    assert!(found.reason.contains("adapter.rs") && found.reason.ends_with("a path has gone"));
    assert!(found.story.iter().any(|line| line.contains("goes down")));
    let hunt =
        Hunt::<Adapter<PathVector>>::new().nodes(2..=4).set("quirk", "panics").link_changes(1);
    assert_eq!(hunt.run(vec![loop_free()]).unwrap().results[1].property, "no-panic");
}

#[test]
fn an_engine_that_is_not_deterministic_is_refused_with_its_input_and_both_outputs() {
    let error = line_of_three().set("quirk", "global").run(vec![loop_free()]).unwrap_err();
    let lines: Vec<String> = error.to_string().lines().map(Into::into).collect();
    assert!(lines[0].contains("not deterministic") && lines[0].ends_with("it is woken"), "{error}");
    assert!(lines[1].contains("one run: sends beacon") && lines[2].contains("other: sends beacon"));
    assert_ne!(lines[1].split_once("beacon").unwrap().1, lines[2].split_once("beacon").unwrap().1);
}

/// With no warm-up both nodes beacon at the same instants, so each may wake before or after it hears.
#[test]
fn orders_are_merged_only_on_request_and_a_wrong_merge_is_noticed() {
    let cold = Check::<Adapter<PathVector>>::on(Topology::line(2))
        .cold()
        .horizon(Time::ZERO)
        .timed_runs(0);
    let exact = cold.clone().max_states(20_000).run(vec![loop_free()]).unwrap();
    assert_eq!(exact.results[0].verdict, Verdict::Inconclusive);

    let merging = cold.set("merge", true).max_states(200_000);
    let merged = merging.run(vec![loop_free()]).unwrap();
    assert_eq!(merged.results[0].verdict, Verdict::Holds);
    assert!(merged.bounds.iter().any(|bound| bound.contains("taken to commute")));

    let error = merging.set("quirk", "remembers").run(vec![loop_free()]).unwrap_err();
    assert!(error.to_string().contains("against `merges_orders`"), "{error}");
}

#[test]
fn an_engine_that_carries_data_survives_one_loss_on_a_ring_and_not_two() {
    let ring = Check::<Adapter<Flooder>>::on(Topology::ring(4)).flow(0, 2);
    ring.clone().losses(1).assert_holds(delivered);
    ring.losses(2).assert_violated(delivered);
}

#[test]
fn both_kinds_of_engine_are_simulated() {
    let run = Simulation::new("0-1,1-2,2-3".parse::<Graph>().unwrap(), Time::seconds(12));
    let run = run.flow("0:3@0+1x10".parse().unwrap()).radio(Access::Ideal);
    let routed = simulate::<Adapter<PathVector>>(&run, vec![]).unwrap();
    let flooded = simulate::<Adapter<Flooder>>(&run, vec![]).unwrap();
    assert_eq!((routed.delivered, flooded.delivered, flooded.control_packets), (10, 10, 0));
}

#[test]
fn a_very_long_history_is_dropped_without_overflowing_the_stack() {
    let mut node = Harness::<Adapter<Flooder>>::boot(NodeId::new(0), 2, &[]).unwrap();
    for _ in 0..300_000 {
        node.handle(Input::Timer(adapter::Timer::Tick));
    }
    assert_eq!(format!("{:?}", node.state()), "an engine after 300001 calls");
}
