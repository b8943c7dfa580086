//! The explorer's three layers of time, and its checks of a protocol's promises.

use meshproof::properties::{aodv, delivered, loop_free, route_found};
use meshproof::protocols::aodv::Aodv;
use meshproof::protocols::fdg::Fdg;
use meshproof::*;

use crate::command::Folder;
use crate::explorer::result;
use crate::flawed::{Flawed, quiet_boot, settles, still_routed};

fn on(topology: &str, flaw: &str) -> Check<Flawed> {
    Check::on(topology.parse().unwrap()).set("flaw", flaw)
}

fn flawed(flaw: &str) -> Check<Flawed> {
    on("line:2", flaw).flow(0, 1)
}

fn verdict<P: Protocol>(check: &Check<P>, property: fn() -> Property<P>) -> Verdict {
    result(check, property()).verdict
}

#[track_caller]
fn assert_names_the_promise(result: &PropertyReport, promise: &str) {
    assert_eq!(result.verdict, Verdict::Inconclusive, "{result:?}");
    assert!(result.unfinished.as_ref().unwrap().contains(promise), "{result:?}");
}

/// Runs a check that only its timed runs violate, and replays the trace in the simulator.
#[track_caller]
fn assert_only_timed_runs_refute(line: &str) {
    let folder = Folder::new();
    assert_eq!(folder.run(&format!("check {line} --timed-runs 0")).status, 0);
    let ran = folder.run(&format!("check {line} --trace-out trace.json"));
    assert_eq!(ran.status, 1, "{ran:?}");
    assert_eq!(folder.run("replay trace.json").status, 1);
    let repeat = ran.stdout.split_once("repeat with:  meshproof ").unwrap().1;
    assert_eq!(folder.run(repeat).status, 1);
}

#[test]
fn a_packet_can_outlast_the_route_ahead_of_it() {
    assert_only_timed_runs_refute(
        "aodv --topology line:3 --flow 0:2 --flow 0:2@6.24 --property delivered",
    );
}

#[test]
fn a_second_flow_can_start_while_the_first_flood_is_on_the_air() {
    assert_only_timed_runs_refute(
        "aodv --topology line:3 --flow 0:2 --flow 1:2@0.0001 --set retries=0 \
         --set expanding_ring=false --property route-found",
    );
}

#[test]
fn a_hello_can_come_before_the_end_of_its_window() {
    assert_only_timed_runs_refute(
        "fdg-aodv --cold --topology line:4 --flow 0:3@0.9 --set gain=2 --set retries=0 \
         --set expanding_ring=false --property route-found",
    );
    let check = Check::<Aodv<Fdg>>::on(Topology::line(4)).cold().timed_runs(0);
    let check = check.flow_at(0, 3, Time::millis(900)).set("gain", 2).set("retries", 0);
    check.set("expanding_ring", false).jitters(2).assert_violated(route_found);
}

#[test]
fn timed_runs_find_each_race_and_a_sound_protocol_survives_them() {
    for flaw in ["impatient", "early-timer", "overtaken", "late-timer"] {
        assert_eq!(verdict(&flawed(flaw).timed_runs(0), loop_free), Verdict::Holds, "{flaw}");
        assert_eq!(verdict(&flawed(flaw), loop_free), Verdict::Violated, "{flaw}");
    }
    let sound = result(&flawed("none").reboots(1).losses(1), loop_free());
    assert_eq!((sound.verdict, sound.timed_runs), (Verdict::Holds, 200));
}

#[test]
fn a_send_takes_no_longer_than_the_latency() {
    // The packet and its acknowledgement must together take over 2 ms.
    let with = |micros| verdict(&flawed("impatient").latency(Time::micros(micros)), loop_free);
    assert_eq!([with(990), with(1100)], [Verdict::Holds, Verdict::Violated]);
}

#[test]
fn a_timed_counterexample_keeps_only_the_timing_that_matters() {
    let story = flawed("overtaken").assert_violated(loop_free).story.join("\n");
    assert!(story.contains("ahead of its data") && !story.contains("time"), "{story}");
}

#[test]
fn one_jitter_is_one_early_timer_or_one_late_send() {
    let with = |flaw, jitters| flawed(flaw).timed_runs(0).jitters(jitters);
    assert!(with("early-timer", 1).assert_violated(loop_free).story.concat().contains("early"));
    assert!(with("impatient", 1).assert_violated(loop_free).story.concat().contains("0.002 s"));
    let quick = with("impatient", 1).latency(Time::millis(1));
    assert_eq!(verdict(&quick, loop_free), Verdict::Holds);
}

#[test]
fn probabilities_take_jitters_and_say_what_timing_they_are_for() {
    let least = |jitters| flawed("early-timer").jitters(jitters).probability(loop_free).unwrap();
    assert_eq!([least(0).probability.min, least(1).probability.min], [1.0, 0.0]);
    assert!(least(0).bounds.concat().contains("sends take no time"));
    assert_eq!(flawed("fallback").probability(loop_free).unwrap().probability.max, 0.0);
}

#[test]
fn the_clock_stops_where_a_route_expires_with_no_timer() {
    let found = flawed("fallback").timed_runs(0).assert_violated(loop_free);
    assert!(found.story.last().unwrap().contains("moves on to 0.3 s"), "{:?}", found.story);
}

#[test]
fn a_stop_at_which_nothing_happens_adds_no_state() {
    let states = |flaw| result(&flawed(flaw).no_reductions(), loop_free()).states;
    assert_eq!(states("expires"), states("none"));
}

#[test]
fn the_end_of_a_run_is_judged_at_its_end() {
    flawed("none").assert_holds(still_routed);
    let found = flawed("expires").timed_runs(0).assert_violated(still_routed);
    assert!(found.story.last().unwrap().contains("moves on to 2 s"), "{:?}", found.story);
}

#[test]
fn a_fault_can_fall_between_two_events() {
    flawed("reboot-after-expiry").reboots(1).timed_runs(0).assert_violated(loop_free);
    let check = flawed("bad-moment").reboots(1);
    check.assert_violated(loop_free);
    assert_eq!(verdict(&check.horizon(Time::millis(399)), loop_free), Verdict::Holds);
}

#[test]
fn an_invariant_does_not_hold_while_time_stands_still() {
    flawed("bounces").assert_violated(loop_free);
    for check in [flawed("bounces").timed_runs(0), flawed("bounces-harmlessly").timed_runs(8)] {
        assert_names_the_promise(&result(&check, loop_free()), "time does not go on");
    }
}

#[test]
fn a_violation_that_more_time_would_mend_names_the_pace() {
    assert_names_the_promise(&result(&flawed("slow"), delivered()), "`pace`");
    let both = on("line:2", "slow-or-dumb").flow(0, 1);
    assert_names_the_promise(&result(&both, delivered()), "`pace`");
    both.flow(1, 0).assert_violated(delivered);
}

#[test]
fn aodvs_pace_covers_its_rate_limit_and_its_wait_after_a_reboot() {
    let check = Check::<Aodv>::on(Topology::line(3)).flow(0, 2).set("request_rate_limit", 1);
    check.set("node_traversal_time", "1ms").set("retries", 0).assert_holds(route_found);
    // The wait is 50 s under this preset. Only a run that outlasts it can find the route.
    let ran = Folder::new()
        .run("check aodv --topology line:2 --flow 0:1 --preset ns2 --reboots 1 --json");
    let length = |bound: &serde_json::Value| {
        bound.as_str()?.strip_prefix("runs of ")?.strip_suffix(" s")?.parse::<f64>().ok()
    };
    let horizon = Folder::new().run("check aodv --topology line:2 --flow 0:1 --preset ns2 --json");
    let [with, without] =
        [ran, horizon].map(|it| it.json()["bounds"].as_array().unwrap().iter().find_map(length));
    approx::assert_abs_diff_eq!(with.unwrap() - without.unwrap(), 50.0, epsilon = 1e-6);
}

#[test]
fn a_wider_horizon_hides_no_violation() {
    for seconds in [0, 1, 100] {
        let check = flawed("slow-repair").reboots(1).timed_runs(0).horizon(Time::seconds(seconds));
        check.assert_violated(settles);
    }
    flawed("none").reboots(1).assert_holds(settles);
}

#[test]
fn something_is_overdue_one_recovery_time_after_it_began() {
    let overdue_by_the_end = |since| {
        let property = Property::<Flawed>::new("in-time", "", "")
            .always(move |network| Finding::require(!network.is_overdue(since), String::new));
        result(&flawed("none").timed_runs(0), property).verdict
    };
    // The run lasts 2 s.
    assert_eq!(overdue_by_the_end(Time::millis(1000)), Verdict::Violated);
    assert_eq!(overdue_by_the_end(Time::millis(1001)), Verdict::Holds);
}

#[test]
fn a_protocol_that_compares_ids_is_not_taken_at_its_word() {
    // The two relays of this ring rename each other, and only one order of them goes wrong.
    for topology in ["0-2,0-3,1-2,1-3", "0-3,0-2,1-2,1-3,2-3"] {
        on(topology, "compares-ids").flow(0, 1).timed_runs(0).assert_violated(loop_free);
    }
    let found = on("all:4", "fears-three").flow(0, 1).timed_runs(0).assert_violated(loop_free);
    assert!(found.graph.links().has(NodeId::new(0), NodeId::new(3)));
    let harmless = on("all:4", "fears-three").flow(0, 1);
    assert_names_the_promise(&result(&harmless, delivered()), "`SYMMETRIC`");
    assert!(harmless.probability(delivered).unwrap().unfinished.unwrap().contains("`SYMMETRIC`"));
}

#[test]
fn every_naming_is_tried_once_symmetry_has_failed() {
    let violating = |topology| {
        result(&on(topology, "fears-three").flow(0, 1).timed_runs(0), loop_free())
            .violating_topologies
    };
    // A flaw of node 3 beside the source shows in every graph of four where the source has an
    // unnamed neighbour. Of the 24 graphs of four nodes, only 0-1 with the rest behind 1 lack one:
    // the path, the star and the triangle.
    let graphs = Topology::all(4).graphs(&["0", "1"]).unwrap();
    let of_four = graphs.iter().filter(|graph| graph.names().nodes().len() == 4).count();
    assert_eq!(violating("all:4"), of_four - 3);
}

#[test]
fn an_asymmetry_that_only_a_property_can_see_is_found() {
    let nobody_heard_lower = || {
        Property::<Flawed>::new("nobody-heard-lower", "", "").symmetric().always(|network| {
            let relays = network.nodes().skip(2);
            Finding::require(relays.clone().all(|it| !network.node(it).heard_lower), String::new)
        })
    };
    let check = on("all:4", "notes-ids").flow(0, 1).timed_runs(0);
    let each_naming = Topology::all(4).graphs(&["0", "1", "2", "3"]).unwrap();
    let named = Check::<Flawed>::on(Topology::given("namings", each_naming)).flow(0, 1);
    named.set("flaw", "notes-ids").timed_runs(0).assert_violated(nobody_heard_lower);
    check.assert_violated(nobody_heard_lower);
    // What no route, message or property shows is no reason to withhold a verdict.
    check.assert_holds(delivered);
}

#[test]
fn where_no_renaming_is_used_symmetry_is_not_checked() {
    on("line:4", "fears-three").flow(0, 1).assert_holds(delivered);
}

#[test]
fn a_step_property_sees_a_fresh_boot_with_or_without_a_warm_up() {
    for warm_up in [0, 1] {
        flawed("none").set("warm_up", warm_up).assert_holds(quiet_boot);
        flawed("loud-boot").set("warm_up", warm_up).timed_runs(0).assert_violated(quiet_boot);
    }
}

#[test]
fn a_pass_that_every_break_excused_says_so() {
    let excused = |topology, property: fn() -> Property<Flawed>| {
        let found = result(&on(topology, "none").flow(0, 2).link_changes(1), property());
        (found.verdict, found.faults_excused)
    };
    assert_eq!(excused("line:3", delivered), (Verdict::Holds, true));
    assert_eq!(excused("line:3", loop_free), (Verdict::Holds, false));
    assert_eq!(excused("ring:4", delivered), (Verdict::Holds, false));
}

#[test]
fn the_bounds_say_what_was_exhaustive_and_what_was_sampled() {
    let bounds = |check: Check<Flawed>| check.run(vec![loop_free()]).unwrap().bounds.join("; ");
    let default = bounds(on("all:5", "none").flow(0, 1).set("2.flaw", "none"));
    assert!(default.contains("exhaustive") && default.contains("1776 timed runs"), "{default}");
    assert!(bounds(flawed("none").timed_runs(0)).contains("no timed runs"));
    assert!(bounds(flawed("none").delays(1)).contains("no bound on a delay"));
    assert!(bounds(flawed("none").delays(1).max_delay(Time::seconds(2))).contains("at most 2 s"));
}

#[test]
fn timed_runs_give_the_same_bytes_on_any_number_of_threads() {
    let line = "check aodv --topology line:3 --flow 0:2 --flow 0:2@6.24 --json --threads";
    assert_eq!(Folder::new().run(&format!("{line} 1")), Folder::new().run(&format!("{line} 3")));
}

/// A stream from 0 to 4 keeps 4's route back alive, while that of its relay 3 goes another way.
fn long_stream() -> Check<Aodv> {
    let check = Check::on("0-1,0-2,1-3,2-3,3-4".parse().unwrap());
    let check = (0..8).fold(check, |check, n| check.flow_at(0, 4, Time::millis(2900 * n)));
    check.flow_at(0, 3, Time::seconds(1)).flow_at(3, 0, Time::millis(22_500))
}

#[test]
fn a_route_that_outlives_its_relays_entry_loops_unless_the_number_is_kept() {
    long_stream().assert_holds(loop_free);
    long_stream().assert_holds(aodv::no_premature_expiry);
    long_stream().set("lifetimes", "own-hop").assert_violated(loop_free);
    long_stream().set("lifetimes", "own-hop").assert_violated(aodv::no_premature_expiry);
}

#[test]
fn a_kept_number_does_not_shut_out_a_node_that_has_rebooted() {
    use meshproof::simulator::{Fault, Simulation, simulate};
    // Each search raises the number of node 0, which then starts again from 0.
    let run = Simulation::new("0-1,1-2,2-3".parse::<Graph>().unwrap(), Time::seconds(140));
    let run =
        [0, 30, 60, 120].iter().fold(run, |run, at| run.flow(format!("0:3@{at}").parse().unwrap()));
    let run = run.fault(Time::seconds(61), Fault::Reboot("0".into()));
    assert_eq!(simulate::<Aodv>(&run, vec![]).unwrap().delivered, 4);
}

#[test]
fn the_grid_that_looped_no_longer_does() {
    let line = "simulate aodv --topology grid:5x5 --random-flows 20 --starts 0..100 --interval 1 \
                --duration 120 --seed 25 --property loop-free";
    assert_eq!(Folder::new().run(line).status, 0);
    assert_eq!(Folder::new().run(&format!("{line} --set lifetimes=own-hop")).status, 1);
}
