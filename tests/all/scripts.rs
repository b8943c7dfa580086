//! ns-2 scripts as people keep them. Every count here is that of ns-2.35's own trace, which an
//! ignored test checks.

use serde_json::json;

use crate::command::{Folder, Ran};

const PLAIN: &str = "$c set packetSize_ 512\n$c set interval_ 0.25";

const HEAD: &str = r#"set val(nn) 2 ;# nodes
set val(rp) AODV
set ns_ [new Simulator]
set trace [open out.tr w]
$ns_ trace-all $trace
set topo [new Topography]
$topo load_flatgrid 1000 1000
create-god $val(nn)
$ns_ node-config -adhocRouting $val(rp) -llType LL -macType Mac/802_11 \
    -ifqType Queue/DropTail/PriQueue -ifqLen 50 -antType Antenna/OmniAntenna \
    -propType Propagation/TwoRayGround -phyType Phy/WirelessPhy -topoInstance $topo \
    -channel [new Channel/WirelessChannel] -agentTrace ON -routerTrace OFF -macTrace OFF
for {set i 0} {$i < $val(nn)} {incr i} {
    set node_($i) [$ns_ node]
    $node_($i) random-motion 0
    $node_($i) set X_ [expr {10 + $i * 201 / 2}]
    $node_($i) set Y_ 20.0
}
"#;

const TAIL: &str = r#"
proc finish {} {
    global ns_ trace
    $ns_ flush-trace
    close $trace
    exit 0
}
$ns_ at 20 "finish"
puts "Starting..."
$ns_ run
"#;

/// One flow, with lines above it and lines in its middle.
fn flow(above: &str, middle: &str) -> String {
    format!(
        "{above}\nset u [new Agent/UDP]\nset k [new Agent/Null]\n$ns_ attach-agent $node_(0) $u\n\
         $ns_ attach-agent $node_(1) $k\n$ns_ connect $u $k\nset c [new Application/Traffic/CBR]\n\
         $c attach-agent $u\n{middle}\n$ns_ at 1 \"$c start\"\n$ns_ at 10.9 \"$c stop\"\n"
    )
}

/// Traffic, and how many packets it sends.
fn cases() -> Vec<(String, u64)> {
    let plain = |more: &str| flow("", &format!("{PLAIN}\n{more}"));
    let old = |middle: &str| {
        let flow = flow("", middle).replace("Agent/UDP", "Agent/CBR");
        flow.replace("[new Application/Traffic/CBR]\n$c attach-agent $u", "$u")
    };
    let default = |key_and_value: &str| format!("Application/Traffic/CBR set {key_and_value}\n");
    vec![
        (plain(""), 40),
        (flow("", "$c set interval_ 0.25\n$c set packetSize_ 512"), 17),
        (old("$c set interval_ 0.25\n$c set packetSize_ 512"), 40),
        (old("$c set interval_ 0.25\n$c set rate_ 8Kb"), 40),
        (plain("$c set packet_size_ 256"), 80),
        (plain("$c set packetSize_ 256.7"), 80),
        (plain("$c set random_ true"), 40),
        (plain("$c set random_ null"), 40),
        (plain("$c set interval_ 250ms"), 40),
        (plain("$c set interval_ 500000us"), 20),
        (plain("$c set rate_ 16kbps"), 39),
        (plain("$c set rate_ 2KB"), 39),
        (plain("$c set rate_ 0.016mb"), 39),
        (plain("$c set maxpkts_ 0"), 1),
        (plain("$c set maxpkts_ -1"), 1),
        (plain("$c set maxpkts_ 7"), 7),
        (plain("$u set interval_ 1"), 40),
        (plain("array set n {most 3}; catch {$c set maxpkts_ $n(most)}"), 3),
        (plain("$defaultRNG seed 1; LL set delay_ [LL set delay_]"), 40),
        (flow(&(default("packetSize_ 500") + &default("rate_ 8Kb")), ""), 20),
        (flow(&(default("interval_ 1") + &default("rate_ 8Kb")), ""), 48),
        (flow(&(default("packet_size_ 500") + &default("rate_ 8Kb")), ""), 48),
        (flow(&default("maxpkts_ 7"), PLAIN), 7),
        (plain(&default("maxpkts_ 7")), 40),
        (flow("Agent/UDP set packetSize_ 2000", "$c set packetSize_ 1500\n$c set interval_ 1"), 10),
        (plain("set gap 0.5\n$c set interval_ [expr $gap * (7 / 2)]"), 7),
        (
            plain(
                "set rp AODV\nif {$rp == \"DSR\"} {$c set maxpkts_ 1} elseif {1 < 2} {$c set maxpkts_ 2}",
            ),
            2,
        ),
        (
            plain(
                "foreach {from to} {12 13.1 15 15.6} {$ns_ at $from \"$c start\"; $ns_ at $to \"$c stop\"}",
            ),
            48,
        ),
        (plain("$ns_ at 11 {$c set interval_ 1; $c start}\n$ns_ at 13.5 {$c stop}"), 43),
        (
            plain(
                "proc again {app {gap 4}} {global ns_; $ns_ at [expr [$ns_ now] + $gap] \"$app stop\"}\n$ns_ at 0.9 \"again $c\"",
            ),
            16,
        ),
    ]
}

fn whole(traffic: &str) -> String {
    format!("{HEAD}{traffic}{TAIL}")
}

fn simulate(text: &str, nodes: &str) -> Ran {
    Folder::new()
        .write("it", text)
        .run(&format!("simulate aodv {nodes} --traffic it --duration 30 --json"))
}

#[test]
fn traffic_sends_as_many_packets_as_in_ns2_alone_and_in_a_whole_script() {
    for (traffic, sent) in cases() {
        assert_eq!(simulate(&traffic, "--topology line:2").json()["sent"], sent, "{traffic}");
        assert_eq!(simulate(&whole(&traffic), "--movement it").json()["sent"], sent, "{traffic}");
    }
}

#[test]
#[ignore = "needs ns-2"]
fn ns2_itself_sends_those_packets() {
    for (traffic, sent) in cases() {
        let folder = Folder::new();
        let ran = Ran::of(folder.write("it", whole(&traffic)).command("ns").arg("it"));
        let trace = folder.read("out.tr");
        let sends = trace.lines().filter(|line| line.starts_with("s ") && line.contains(" AGT "));
        assert_eq!((ran.status, sends.count() as u64), (0, sent), "{traffic}\n{ran:?}");
    }
}

#[test]
fn a_whole_script_gives_its_positions_and_ends_its_traffic_where_it_ends() {
    let script = whole(&flow("", &format!("{PLAIN}\n$c set random_ true")).replace("10.9", "25"));
    let ran = Folder::new().write("it", script).run("show it --json");
    let shown = ran.json();
    assert_eq!(shown["positions"], json!([[10.0, 20.0, 0.0], [110.0, 20.0, 0.0]]));
    assert_eq!(
        (&shown["flows"][0]["stop_s"], &shown["flows"][0]["random"]),
        (&json!(20.0), &json!(false))
    );
    assert!(ran.stderr.contains("warning: it:29: ns-2 takes `random_ true` for 0"), "{ran:?}");
}

#[test]
fn nodes_may_have_any_names() {
    let places =
        "$node_(0) set X_ 0\n$node_(0) set Y_ 0\n$node_(1) set X_ 90\n$node_(1) set Y_ 0\n";
    let made = format!(
        "set ns_ [new Simulator]\nset node_(0) [$ns_ node]\nset node_(1) [$ns_ node]\n{places}"
    );
    for (movement, [a, b]) in [
        (places, ["n0", "n1"]),
        (places, ["mn(0)", "mn(1)"]),
        (&made, ["n1", "n2"]),
        (&made, ["src", "dst"]),
    ] {
        let renamed =
            |text: &str| text.replace("node_(0)", a).replace("node_(1)", b).replace("ns_", "sim");
        let folder = Folder::new();
        folder.write("places", renamed(movement)).write("flows", renamed(&flow("", PLAIN)));
        let run = folder
            .run("simulate aodv --movement places --traffic flows --duration 12 --json")
            .json();
        let flow = &run["flows"][0];
        assert_eq!(
            json!([flow["source"], flow["destination"], flow["delivered"]]),
            json!(["0", "1", 40])
        );
    }
}

#[test]
fn what_cannot_be_followed_is_refused_with_its_line() {
    for (line, cause) in [
        ("$node_(1) set X_ [expr rand() * 500]", "rand()"),
        ("set r [new RandomVariable/Uniform]; $c set interval_ [$r value]", "only a run of ns-2"),
        ("if {[$k set bytes_] > 0} {$c set maxpkts_ 1}", "only a run of ns-2"),
        ("$c set interval_ $gap", "$gap has not been set"),
        ("$node_(2) set X_ 5", "$node_(2) has not been set"),
        ("$ns_ at 5 \"$c set interval_ 1\"", "while the application runs"),
        ("$ns_ at 5 \"$node_(1) off\"", "not a command"),
        ("$ns_ at 5 \"$node_(1) set X_ 900\"", "cannot jump"),
        ("$ns_ detach-agent $node_(0) $u", "not a command"),
        ("source scen-50", "`source`"),
        ("switch 1 {1 {$c set maxpkts_ 1}}", "not a command"),
        ("$c set packetSize_ 1e3", "`1e3`"),
        ("$c set packetSize_ 1Kb", "`1Kb`"),
        ("$c set rate_ 2000B", "`2000B`"),
        ("while {1} {}", "may never end"),
        ("proc f {} {f}; f", "too deep"),
        ("set a aa; while 1 {set a $a$a}", "may never end"),
    ] {
        let ran = simulate(&whole(&flow("", &format!("{PLAIN}\n{line}"))), "--movement it");
        ran.assert_refused(cause);
        ran.assert_refused("error: it:29: ");
    }
}

#[test]
fn a_part_of_a_script_that_is_not_used_is_named() {
    let script = whole(&flow("Phy/WirelessPhy set RXThresh_ 1e-9", PLAIN).replace("UDP", "TCP"));
    let ran = Folder::new()
        .write("it", script)
        .run("simulate aodv --movement it --flow 0:1 --duration 2");
    assert_eq!(ran.status, 0, "{ran:?}");
    assert!(
        ran.stderr.contains("it:19: the script's radio")
            && ran.stderr.contains("it:20: the script's traffic is not used"),
        "{ran:?}"
    );
}
