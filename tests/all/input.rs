//! Damaged and oversized files, through the whole program.

use std::io::Write;

use flate2::Compression;
use flate2::write::GzEncoder;
use proptest::prelude::*;
use proptest::sample::{Index, select};

use crate::command::{Folder, PROGRAM, Ran, fixture_text, words};
use crate::explorer::seeded;

const SIMULATE: &str = "simulate aodv --flow 0:1 --duration 1 --movement it";
const TRAFFIC: &str = "simulate aodv --topology line:2 --duration 1 --traffic it";
const CHECK: &str = "check aodv --flow 0:1 --topology it";

/// A command, and a sound file for it. The readers of graphs and of ns-2's files have their own.
fn sound_files() -> Vec<(&'static str, String)> {
    vec![
        (SIMULATE, "#3D\n0 1 1 0 5 90 1 9\n0.0 50 50 2 # still\n".into()),
        (SIMULATE, "0 1 1 5 90 1\n0.0 50 50\n".into()),
        ("verify it", fixture_text("suite-1.toml")),
        ("replay it", fixture_text("trace-1.json")),
        ("sweep it", fixture_text("sweep-1.toml")),
        ("claims it", fixture_text("claims-1.toml")),
        ("merge it", fixture_text("shard-1.json")),
    ]
}

/// A place in a file, how many bytes to cut there, and what to put in.
type Edit = (Index, usize, String);

/// A few edits, each of which puts in text that matches the pattern `scraps`.
pub fn edits(scraps: &'static str) -> impl Strategy<Value = Vec<Edit>> {
    prop::collection::vec((any::<Index>(), 0..4usize, scraps), 1..4)
}

pub fn damaged(text: String, edits: Vec<Edit>) -> Vec<u8> {
    let mut bytes = text.into_bytes();
    for (place, cut, put) in edits {
        let start = place.index(bytes.len() + 1);
        bytes.splice(start..bytes.len().min(start + cut), put.into_bytes());
    }
    bytes
}

proptest! {
    #![proptest_config(seeded(150))]

    #[test]
    fn no_damage_to_a_file_makes_a_panic(
        (line, text) in select(sound_files()),
        edits in edits("[-\\[\\]{}\"',.:=#e09 \né]{0,2}"),
    ) {
        let bytes = damaged(text, edits);
        let ran = Folder::new().write("it", &bytes).run(line);
        prop_assert!((0..=3).contains(&ran.status), "{ran:?}");
        prop_assert_eq!(ran.status == 2, ran.stderr.contains("error: "), "{:?}", ran);
    }
}

#[test]
#[cfg(target_os = "linux")]
fn input_past_each_limit_is_refused_within_2_gb() {
    let mut mebibyte = GzEncoder::new(Vec::new(), Compression::fast());
    mebibyte.write_all(&[b' '; 1 << 20]).unwrap();
    let many =
        |count, line: fn(usize) -> String| (0..count).map(line).collect::<String>().into_bytes();
    let nested = |start: &str| format!("{start}{}", "[".repeat(100_000)).into_bytes();
    let graph = |key: &str, item: &str, count| {
        let items = item.repeat(count);
        format!("{{\"type\":\"NetworkGraph\",\"{key}\":[{items}0]}}").into_bytes()
    };
    let entities =
        (1..10).map(|it| format!("<!ENTITY e{it} '{}'>", format!("&e{};", it - 1).repeat(10)));
    let laughs = format!(
        "<!DOCTYPE g [<!ENTITY e0 'ha'>{}]><graphml>&e9;</graphml>",
        entities.collect::<String>()
    );
    for (line, contents, cause) in [
        (CHECK, mebibyte.finish().unwrap().repeat(3000), "limit of 256 MiB"),
        (CHECK, many(70_000, |node| format!("{node} {}\n", node + 1)), "65000"),
        (CHECK, "0-1,".repeat(2 << 20).into(), "it:1: a line may hold at most 4 MiB"),
        (
            CHECK,
            graph("nodes", "{\"id\":1},\n", 70_000),
            "it:65002: NetJSON: a network may have at most 65000",
        ),
        (
            CHECK,
            graph("links", "[1,2],\n", 2_000_001),
            "it:2000002: NetJSON: a file may hold at most 2000000",
        ),
        (SIMULATE, "setdest\n".repeat(5_000_001).into(), "it:5000001: a run has at most 5000000"),
        (TRAFFIC, "set a [new Agent/UDP]\n".repeat(600_001).into(), "it:600001: a file may make"),
        (CHECK, nested("{\"type\":\"NetworkGraph\",\"nodes\":"), "it:1: "),
        (CHECK, laughs.into(), "it:1: XML entities"),
        (CHECK, format!("<graphml>{}", "<a>".repeat(1 << 20)).into(), "it:1: it nests"),
        (
            CHECK,
            format!(
                "<graphml {}>",
                String::from_utf8(many(1 << 19, |key| format!("a{key}='' "))).unwrap()
            )
            .replace("graphml", "graphml><key")
            .into(),
            "at most 100 attributes",
        ),
        (CHECK, format!("graph [ {}", "a [ ".repeat(1 << 20)).into(), "it:1: it nests"),
        (CHECK, format!("graph {}", "{".repeat(1 << 20)).into(), "it nests"),
        (
            CHECK,
            format!(
                "graph {{ {{{0}}} -- {{{0}}} }}",
                String::from_utf8(many(60_000, |node| format!("{node} "))).unwrap()
            )
            .into(),
            "2000000 links",
        ),
        (CHECK, nested(""), "it:1: it nests"),
        (CHECK, "p edge 4000000000 1\ne 1 2".into(), "it:1: a network may have at most 65000"),
        (CHECK, "p edge 2 99999999999999999999999\ne 1 2".into(), "it:1: a file may hold"),
        (CHECK, "%%MatrixMarket\n4000000000 4000000000 1\n1 2".into(), "it:2: a network may have"),
        (TRAFFIC, nested("set a "), "it:1: brackets nest"),
        (TRAFFIC, "proc f {} {$ns at 1 f; $ns at 1 f}; f".into(), "may never end"),
        (
            SIMULATE,
            "for {set i 0} {$i < 4000000000} {incr i} {$ns node}".into(),
            "it:1: a network has",
        ),
        (SIMULATE, many(70_000, |_| "0 1 1\n".into()), "65000"),
        (SIMULATE, "$node_(4000000000) set X_ 1".into(), "64999"),
        ("verify it", nested("check = "), "it:1: "),
        ("verify it", many(1 << 20, |key| format!("{key}=[]\n")), "limit of 4 MiB"),
        ("sweep it", many(1 << 20, |key| format!("{key}=[]\n")), "limit of 4 MiB"),
        ("replay it", nested("{\"format\":1,\"run\":"), "it:1: "),
        ("check aodv --topology all:8", Vec::new(), "7"),
        ("check aodv --topology line:99999999999", Vec::new(), "65000"),
    ] {
        let folder = Folder::new();
        let mut capped = folder.write("it", contents).command("sh");
        capped.args(["-c", "ulimit -v 2000000 && exec \"$@\" --threads 2", "sh", PROGRAM]);
        Ran::of(capped.args(words(line))).assert_refused(cause);
    }
}

#[test]
fn a_bonnmotion_file_moves_nodes_as_the_same_ns2_file_does() {
    let run = |movement: &str| {
        let line = "simulate aodv --flow 0:1 --interval 1 --duration 30 --radio ideal --json --movement it";
        Folder::new().write("it", movement).run(line).json()
    };
    // Node 1 is 250 m away after 15.5 s.
    let flat = run("0 0 0\n0 95 0 40 495 0\n");
    let start = "$node_(0) set X_ 0\n$node_(0) set Y_ 0\n$node_(1) set X_ 95\n$node_(1) set Y_ 0";
    assert_eq!(flat, run(&format!("{start}\n$ns_ at 0 \"$node_(1) setdest 495 0 10\"")));
    assert_eq!(flat, run("0 0 0 0\n0 0 0 95 40 0 0 495\n"));
    assert_eq!(flat["delivered"], 16);
}

#[test]
fn no_output_replaces_an_input_or_another_output() {
    for (line, text) in [
        ("sweep it --csv ./it", fixture_text("sweep-1.toml")),
        ("verify it --junit it", fixture_text("suite-1.toml")),
        ("claims it --html it", fixture_text("claims-1.toml")),
        ("replay it --pcap it", fixture_text("trace-1.json")),
        (&format!("{CHECK} --trace-out it"), "0 1".into()),
        (&format!("{SIMULATE} --pcap it"), "0 1 1\n0 2 2".into()),
    ] {
        let folder = Folder::new();
        folder.write("it", &text).run(line).assert_refused("will not write over it");
        assert_eq!(folder.read("it"), text);
    }
    for (flags, cause) in
        [("--csv a --html ./a", "two flags"), ("--html .", "directory"), ("--csv -", "name a file")]
    {
        Folder::new()
            .write("it", fixture_text("sweep-1.toml"))
            .run(&format!("sweep it {flags}"))
            .assert_refused(cause);
    }
}
