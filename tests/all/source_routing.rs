//! DSR, its variants and DPBR, in both engines.

mod broken;

use meshproof::properties::{dpbr, dsr, sa_dsr};
use meshproof::protocols::dpbr::Dpbr;
use meshproof::protocols::dsr::Dsr;
use meshproof::protocols::sa_dsr::SaDsr;
use meshproof::{Check, Property};

use self::broken::{Breakable, Broken, Fault};
use crate::command::meshproof;

/// The property holds of the sound protocol, and the checker catches the fault.
#[track_caller]
fn catches<P: Breakable>(check: &Check<Broken<P>>, property: fn() -> Property<P>, fault: Fault) {
    check.assert_holds(|| property().wrapped());
    check.clone().set("fault", fault).assert_violated(|| property().wrapped());
}

fn on<P: Breakable>(topology: &str) -> Check<Broken<P>> {
    Check::on(topology.parse().unwrap()).flow(0, 2).set("hello", false).set("expanding_ring", false)
}

/// SA-DSR's type stands for DSR too, which spares a second build of the explorer.
#[test]
fn each_property_of_dsr_catches_a_fault() {
    let check = on::<Dsr<SaDsr>>("0-1,1-2,1-3,3-2").set("retries", 0).link_changes(1);
    catches(&check, dsr::routes_simple, Fault::RecordsItselfTwice);
    catches(&check, dsr::error_clears_link, Fault::IgnoresErrors);
    catches(&check, dsr::salvage_bounded, Fault::ForgetsSalvages);
    // Here a salvaged packet has another relay to pass.
    let fork = on::<Dsr<SaDsr>>("0-1,1-3,1-4,3-2,4-2").set("retries", 0).link_changes(1);
    catches(&fork, dsr::salvage_bounded, Fault::RelayForgetsSalvages);
}

#[test]
fn only_a_route_with_a_relay_puts_routes_simple_to_the_test() {
    let is_vacuous = |line| {
        let ran = meshproof(&format!("check dsr {line} --property routes-simple --json"));
        ran.json()["results"][0]["vacuous"] == true
    };
    assert!(
        is_vacuous("--topology line:2 --flow 0:1") && !is_vacuous("--topology line:3 --flow 0:2")
    );
}

#[test]
fn best_path_catches_a_source_that_goes_by_length() {
    catches(&on("ring:5").set("1.battery", 30), sa_dsr::best_path, Fault::TakesTheShortestPath);
}

#[test]
fn each_property_of_dpbr_catches_a_fault() {
    let check = on::<Dpbr>("ring:4").set("minimum", 30).set("target", 60).set("threshold", 0);
    let changing = check.clone().resource_changes(1);
    catches(&changing, dpbr::minimum_kept, Fault::BelievesItselfWilling);
    for fault in [Fault::SendsNoErrors, Fault::IgnoresErrors] {
        catches(&changing, dpbr::mends_under_minimum, fault);
        catches(&changing, dpbr::mends_past_threshold, fault);
    }
}

#[test]
fn least_abstention_catches_the_route_that_a_relay_drops_and_clears_the_repair() {
    let check = on::<Dpbr>("0-1,0-3,1-4,3-4,4-2").set("1.participation", 10);
    check.assert_violated(|| dpbr::least_abstention().wrapped());
    check.set("forward_better_copies", true).assert_holds(|| dpbr::least_abstention().wrapped());
}

/// By 1 the route would abstain least, but 1 is under the minimum.
#[test]
fn least_abstention_passes_over_a_relay_that_may_not_take_part() {
    let check = on::<Dpbr>("ring:5").set("minimum", 50).set("target", 50).set("participation", 50);
    check.set("1.participation", 49).assert_holds(|| dpbr::least_abstention().wrapped());
}

/// The source hears of 0-1-2, which would abstain by 30. The best is 40, and its packets meet 50.
#[test]
fn least_abstention_goes_by_the_relays_entries_and_not_by_the_sources_belief() {
    let check = on::<Dpbr>("0-1,0-3,1-4,3-4,4-2").set("1.participation", 90);
    check.set("fault", Fault::HidesRelays).assert_violated(|| dpbr::least_abstention().wrapped());
}

#[test]
fn a_destination_that_reboots_may_flood_again_at_once() {
    let check = on::<Dpbr>("line:3").flow(0, 2).set("target", 60).set("threshold", 0);
    let check = check.set("1.participation", 10).reboots(1);
    check.assert_holds(|| dpbr::mends_past_threshold().wrapped());
}

/// The nodes that relayed data in a simulated run.
fn relays(arguments: &str) -> Vec<String> {
    let outcome = meshproof(&format!("simulate {arguments} --json")).json();
    assert_eq!(outcome["delivered"], outcome["sent"], "{arguments}");
    let relays = outcome["nodes"].as_array().unwrap().iter().filter(|node| node["forwarded"] != 0);
    relays.map(|node| node["name"].as_str().unwrap().to_owned()).collect()
}

/// Iraqi and Boutaba's Table 2, on four paths that share no relay. P2 is S-C-D, and P3 is S-E-F-D.
#[test]
fn a_simulated_run_takes_the_paths_of_table_two() {
    let run = "dpbr --topology S-A,A-B,B-D,S-C,C-D,S-E,E-F,F-D,S-G,G-H,H-I,I-D --flow S:D \
               --set B.participation=80 --set C.participation=80 --duration 5 --radio ideal";
    for (alpha, path) in [(10, &["E", "F"][..]), (20, &["C"]), (30, &["C"])] {
        assert_eq!(relays(&format!("{run} --set alpha={alpha}")), path, "α = {alpha}");
    }
}

#[test]
fn every_protocol_goes_round_a_node_that_drops_requests() {
    for protocol in ["dsr", "sa-dsr", "fdg-dsr", "dpbr"] {
        let run = "--topology ring:5 --flow 0:2 --set 1.selfish=drop-requests --duration 5";
        assert_eq!(relays(&format!("{protocol} {run}")), ["3", "4"], "{protocol}");
    }
}

/// Three relays that each drop half of all requests give the one path an SDP of 0.125.
#[test]
fn sdp_does_not_predict_the_delivery_of_data() {
    let run = "sa-dsr --topology line:5 --flow 0:4 --interval 1 --duration 200 --set battery=30";
    let outcome = meshproof(&format!("simulate {run} --json")).json();
    assert!(outcome["delivery_ratio"].as_f64().unwrap() > 0.8, "{outcome}");
    assert!(outcome["dropped"].as_object().unwrap().keys().all(|reason| reason == "no-route"));
}

#[test]
fn a_bad_setting_of_dpbr_is_refused_by_name() {
    for (settings, key) in [
        ("participation=101", "`participation`"),
        ("minimum=50 --set target=40", "`target`"),
        ("alpha=0", "`alpha`"),
    ] {
        meshproof(&format!("check dpbr --topology line:3 --flow 0:2 --set {settings}"))
            .assert_refused(key);
    }
}

/// Nodes are numbered as their names first appear, so each order of the links is another naming.
#[test]
fn each_protocol_is_symmetric_as_it_declares() {
    let namings = ["S-A,S-B,A-D,B-D", "D-B,B-S,S-A,A-D", "A-D,B-D,S-B,S-A"];
    for case in [
        "dsr --flow A:B --link-changes 1",
        "sa-dsr --flow A:B --set battery=60 --set retries=0",
        "dpbr --flow A:D --link-changes 1 --set reconstruction=partial",
        "dpbr --flow A:D --resource-changes 1 --set target=50 --set threshold=0",
    ] {
        let states = namings.map(|links| {
            let flags = "--flow S:D --set hello=false --property loop-free --no-reductions --json";
            let report = meshproof(&format!("check {case} --topology {links} {flags}")).json();
            report["results"][0]["states"].as_u64().unwrap()
        });
        assert_eq!(states, [states[0]; 3], "{case}");
    }
}
