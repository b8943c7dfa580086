//! `simulate`, as users run it.

use std::fs;

use serde_json::{Value, json};

use crate::command::{Ran, meshproof, meshproof_with, sample};

const MOVEMENT: &str = r#"# The relay leaves at 5 s, and is out of range at 6.5 s.
$node_(0) set X_ 0
$node_(0) set Y_ 0
$node_(1) set X_ 200
$node_(1) set Y_ 0
$node_(2) set X_ 400
$node_(2) set Y_ 0
$ns_ at 5.0 "$node_(1) setdest 200 900 100"
"#;

const TRAFFIC: &str = r#"set udp [new Agent/UDP]
$ns_ attach-agent $node_(0) $udp
set sink [new Agent/Null]
$ns_ attach-agent $node_(2) $sink
set cbr [new Application/Traffic/CBR]
$cbr set interval_ 1
$cbr attach-agent $udp
$ns_ connect $udp $sink
$ns_ at 1 "$cbr start"
$ns_ at 10.5 "$cbr stop"
"#;

const CROWD: &str = "--nodes 20 --field 900x400 --speed 1..20 --random-flows 6 --interval 0.05";

fn simulate(options: &str) -> Ran {
    meshproof(&format!("simulate {options}"))
}

fn with_files(movement: impl AsRef<[u8]>, traffic: impl AsRef<[u8]>) -> Ran {
    let folder = tempfile::tempdir().unwrap();
    let [moves, flows] = ["moves.tcl", "flows.tcl"].map(|name| folder.path().join(name));
    fs::write(&moves, movement).unwrap();
    fs::write(&flows, traffic).unwrap();
    let [moves, flows] = [&moves, &flows].map(|path| path.to_str().unwrap());
    meshproof_with([
        "simulate",
        "aodv",
        "--duration=60",
        "--json",
        "--movement",
        moves,
        "--traffic",
        flows,
    ])
}

pub fn protocols() -> Vec<String> {
    let listed = meshproof("list --json").json()["protocols"].as_array().unwrap().clone();
    listed.iter().map(|protocol| protocol["name"].as_str().unwrap().to_owned()).collect()
}

#[test]
fn the_json_has_the_keys_that_scripts_rely_on() {
    let run = simulate(
        "aodv --topology line:4 --flow 0:3 --set expanding_ring=false --duration 5 --json",
    );
    let run = run.json();
    // Three nodes send the request, and the reply crosses three links.
    let expected = json!({
        "format": 1, "sent": 1, "delivered": 1, "dropped": {}, "in_flight": 0, "delivery_ratio": 1.0,
        "control_packets": 6, "control_by_kind": { "reply": 3, "request": 3 }, "mean_hops": 3.0,
    });
    for (key, value) in expected.as_object().unwrap() {
        assert_eq!(&run[key], value, "{key}");
    }
    assert!((0.005..0.1).contains(&run["mean_delay_s"].as_f64().unwrap()));
    let nodes = run["nodes"].as_array().unwrap();
    let forwarded: Value =
        nodes.iter().map(|node| json!([node["name"], node["forwarded"]])).collect();
    assert_eq!(forwarded, json!([["0", 0], ["1", 1], ["2", 1], ["3", 0]]));
}

#[test]
fn every_protocol_accounts_for_every_packet_once_the_network_has_drained() {
    for protocol in protocols() {
        // ARP may hold a packet for ever, so a network with it need not drain.
        for extra in [
            "--preset ns2 --set-radio arp=false",
            "--preset ns3",
            "--radio ideal --capacity 400J --share 0.3:battery=2",
        ] {
            let run =
                simulate(&format!("{protocol} {CROWD} {extra} --stop 20 --duration 150 --json"))
                    .json();
            let dropped: u64 =
                run["dropped"].as_object().unwrap().values().filter_map(Value::as_u64).sum();
            let delivered = run["delivered"].as_u64().unwrap();
            assert_eq!(run["in_flight"], 0, "{protocol} {extra}");
            assert_eq!(run["sent"], delivered + dropped, "{protocol} {extra}");
            assert!(delivered > 0, "{protocol} {extra}");
        }
    }
}

#[test]
fn aodv_and_dsr_find_another_route_when_a_next_hop_leaves_under_the_ns3_preset() {
    // Node 1 relays from 0 to 3, and is out of range from 12.5 s on. Node 2 has come by then.
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("diamond.movements");
    let waypoints = "0 0 0\n0 200 0 5 200 0 25 200 400\n0 200 -300 5 200 -300 10 200 0\n0 400 0\n";
    std::fs::write(&path, waypoints).unwrap();
    for protocol in ["aodv --set hello=false", "dsr"] {
        let run = simulate(&format!(
            "{protocol} --preset ns3 --movement '{}' --dimensions 2 --flow 0:3@1 --interval 1 \
             --duration 41 --json",
            path.display()
        ))
        .json();
        assert!(run["delivered"].as_u64().unwrap() >= 38, "{protocol}: {}", run["delivered"]);
        assert!(run["nodes"][2]["forwarded"].as_u64().unwrap() >= 26, "{protocol}");
    }
}

#[test]
fn threads_change_no_byte() {
    let runs = |threads| {
        simulate(&format!(
            "aodv {CROWD} --duration 10 --runs 4 --seed 7 --json --threads {threads}"
        ))
    };
    let on_one = runs(1);
    assert_eq!(on_one, runs(3));
    let mut alone = simulate(&format!("aodv {CROWD} --duration 10 --seed 9 --json")).json();
    alone.as_object_mut().unwrap().retain(|key, _| key != "format" && key != "protocol");
    assert_eq!(on_one.json()["runs"][2], alone);
}

#[test]
fn a_flow_between_two_components_is_reported_as_unreachable() {
    let run = simulate(
        "aodv --topology A-B,C-D --flow A:B --flow A:D --duration 60 --property delivered",
    );
    assert!(run.stdout.contains("A:D was unreachable") && !run.stdout.contains("A:B"), "{run:?}");
    assert!(run.status == 0 && run.stdout.contains("1 (unreachable 1)"), "{run:?}");
}

#[test]
fn a_violation_gives_status_1() {
    let line = "aodv --topology line:3 --flow 0:2 --duration 60 --property delivered,loop-free";
    assert_eq!(simulate(line).status, 0);
    let selfish = simulate(&format!("{line} --set 1.selfish=drop-data"));
    assert!(selfish.status == 1 && selfish.stdout.contains("delivered is violated"), "{selfish:?}");
}

#[test]
fn files_saved_on_windows_give_the_same_result() {
    let plain = with_files(MOVEMENT, TRAFFIC);
    assert_eq!(
        (&plain.json()["delivered"], &plain.json()["dropped"]),
        (&json!(6), &json!({"unreachable": 4}))
    );
    let notepad = |text: &str| format!("\u{feff}{}", text.replace('\n', "\r\n"));
    let utf16 =
        |text: &str| notepad(text).encode_utf16().flat_map(u16::to_le_bytes).collect::<Vec<_>>();
    assert_eq!(with_files(notepad(MOVEMENT), notepad(TRAFFIC)), plain);
    assert_eq!(with_files(utf16(MOVEMENT), utf16(TRAFFIC)), plain);
}

#[test]
fn a_broken_line_is_named_with_its_file() {
    with_files(MOVEMENT.replace("400", "4OO"), TRAFFIC).assert_refused("moves.tcl:6: `4OO`");
    with_files(MOVEMENT, TRAFFIC.replace("(2)", "(9)")).assert_refused("flows.tcl:4: ");
    with_files(TRAFFIC, MOVEMENT).assert_refused("moves.tcl:1: ");
    with_files("", TRAFFIC).assert_refused("moves.tcl: it places no node");
}

#[test]
fn senseless_options_are_refused() {
    for (options, cause) in [
        ("", "--topology"),
        ("--topology all:3", "many graphs"),
        ("--topology line:3 --nodes 3 --field 9x9", "cannot be used with"),
        ("--topology line:3 --speed 5", "cannot be used with"),
        ("--topology line:3 --flow 0:7", "no node `7`"),
        ("--topology line:3 --flow 0:2 --interval 0", "above 0"),
        ("--topology line:3 --interval 1", "--flow"),
        ("--topology line:3 --random-flows 7", "at most 6"),
        ("--topology line:3 --capacity 12", "12mAh"),
        ("--topology line:3 --capacity 0J", "battery"),
        ("--topology line:3 --participation-at 1=101@2", "participation"),
        ("--topology line:3 --share 1.5:battery=1", "probability"),
        ("--topology line:3 --set-radio 0.range=9", "one radio"),
        ("--topology line:3 --seed 18446744073709551615 --runs 2", "too large"),
        ("--grid 1000x1000 --spacing 9", "65000 nodes"),
        ("--nodes 0 --field 9x9", "65000 nodes"),
        ("--nodes 3 --field 9x9 --speed 5..1", "speeds"),
        ("--nodes 3 --field 9x9 --speed 1e9", "moves"),
    ] {
        simulate(&format!("aodv --duration 10 {options}")).assert_refused(cause);
    }
    simulate("aodv --topology line:3 --duration 0").assert_refused("duration");
}

fn with_samples(protocol: &str, movement: &str, options: &str) -> Ran {
    let movement = sample(movement);
    simulate(&format!(
        "{protocol} --preset ns2 --duration 900 --json --movement '{}' {options}",
        movement.display()
    ))
}

#[test]
#[ignore = "needs MESHPROOF_SAMPLES"]
fn ns2s_own_scenario_gives_ns2s_result() {
    let traffic = format!("--traffic '{}' --runs 20", sample("cbr-50-10-4-512").display());
    for protocol in ["aodv", "fdg-aodv"] {
        let runs = with_samples(protocol, "scen-670x670-50-600-20-0", &traffic).json();
        let runs = runs["runs"].as_array().unwrap();
        let mean =
            |key: &str| runs.iter().map(|run| run[key].as_f64().unwrap()).sum::<f64>() / 20.0;
        // ns-2 sends 1,970 to 1,994 packets by seed, since each gap is drawn.
        assert!((mean("sent") - 1982.0).abs() < 12.0, "{protocol}: {}", mean("sent"));
        assert!(
            (mean("delivery_ratio") - 0.987).abs() < 0.01,
            "{protocol}: {}",
            mean("delivery_ratio")
        );
    }
}

#[test]
#[ignore = "needs MESHPROOF_SAMPLES"]
fn the_other_samples_load_or_say_why_not() {
    for (file, nodes) in
        [("scen-3-test", 3), ("default.ns_movements", 2), ("bonnmotion.ns_movements", 1)]
    {
        assert_eq!(with_samples("aodv", file, "").json()["nodes"].as_array().unwrap().len(), nodes);
    }
    let traffic = format!("--traffic '{}'", sample("cbr-3-test").display());
    with_samples("aodv", "scen-3-test", &traffic)
        .assert_refused("cbr-3-test:17: $tcp is a TCP flow");
}
