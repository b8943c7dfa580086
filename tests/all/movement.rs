//! Files of positions and movement, other than ns-2's.

use proptest::prelude::*;
use proptest::sample::select;
use serde_json::json;

use crate::command::{Folder, Ran};
use crate::explorer::seeded;
use crate::input::{damaged, edits};

/// Node 1 leaves at 30 m/s, and is out of range after 5 s.
const SAMPLES: &str = "0 0 0 0\n0 1 100 0\n10 0 0 0\n10 1 400 0";

fn simulate(text: &str, flags: &str) -> Ran {
    let line = "simulate aodv --movement it --flow 0:1@0.5 --interval 1 --duration 10 --json";
    Folder::new().write("it", text).run(&format!("{line} {flags}"))
}

#[track_caller]
fn assert_half_arrives(text: &str, flags: &str) {
    let run = simulate(text, flags).json();
    let nodes = run["nodes"].as_array().unwrap().len();
    assert_eq!((nodes, &run["sent"], &run["delivered"]), (2, &10.into(), &5.into()), "{text}");
}

#[test]
fn a_node_goes_straight_from_each_sample_to_the_next() {
    for text in [
        &format!("0 10 0 400 0 0\n{SAMPLES}"),
        &format!("0 10 0 400 0 0 0 0\n{SAMPLES}"),
        &format!("0.0 10.0 0 400 0 0\n{SAMPLES}").replace(' ', "\t"),
        &format!("0 10 0 400 0 0\n{SAMPLES}").replace(' ', ","),
        "0 10 0 400 0 0 0 0\n0 0 0 0 0\n0 1 100 0 0\n10 1 400 0 0",
        // The ONE simulator counts time from the header's least.
        "50 60 0 400 0 0\n50 0 0 0\n50 1 100 0\n60 1 400 0",
        &format!("time id x y\n{SAMPLES}"),
        &format!("# time node x y\n{SAMPLES}"),
        "Walk of May\nNode;X (m);Y (m);Speed;Time (s)\n1;400,0;0;30;10\n\n1;100,0;0;30;0\n0;0;0;0;0",
        "0,0,0\n0,100,0,10,400,0",
    ] {
        assert_half_arrives(text, "");
    }
}

#[test]
fn rows_with_two_readings_are_refused_until_the_format_is_given() {
    for (text, format) in [
        (SAMPLES, "time-id-x-y"),
        ("0 0 0 0 0\n0 1 100 0 0\n10 1 400 0 0", "time-id-x-y"),
        ("0,0,0,0\n1,0,100,0\n1,10,400,0", "id-time-x-y"),
    ] {
        simulate(text, "").assert_refused(&format!("--format {format}"));
        assert_half_arrives(text, &format!("--format {format}"));
    }
    simulate(SAMPLES, "").assert_refused("it:1: this could be rows of `time id x y`");
    simulate(SAMPLES, "").assert_refused("--format bonnmotion");
    for (text, format, names) in [
        ("1 10 20\n2 90 20", "id-x-y", ["1", "2"]),
        ("10 20 0\n90 20 0", "x-y", ["0", "1"]),
        ("10 20\n90 20", "x-y", ["0", "1"]),
        ("0 0 10 20\n0 1 90 20", "time-id-x-y", ["0", "1"]),
    ] {
        simulate(text, "").assert_refused(&format!("--format {format}"));
        let shown = Folder::new()
            .write("it", text)
            .run(&format!("show it --json --format {format}"))
            .json();
        assert_eq!(shown["positions"], json!([[10.0, 20.0, 0.0], [90.0, 20.0, 0.0]]));
        assert_eq!(shown["names"], json!(names));
    }
}

#[test]
fn still_nodes_need_no_flag_where_all_readings_agree() {
    for text in
        ["0.0 10 20\n0.0 90 20", "0 10 20\n1 90 20", "x,y\n10,20\n90,20", "0 10 20 5\n0 90 20 5"]
    {
        let ran = simulate(text, "");
        assert_eq!(ran.json()["delivered"], 10, "{text}");
        assert!(
            ran.stderr
                .ends_with("2 nodes, 0 moves; at time 0 and a range of 250 m, 1 link, connected\n")
        );
    }
}

#[test]
fn ids_are_the_nodes_names() {
    let folder = Folder::new();
    folder.write("it", "0 9 0 900 0 0\n0 p7 0 0\n0 car 900 0\n0 p2 90 0");
    let run = folder
        .run("simulate aodv --movement it --flow p7:p2 --flow p7:car --duration 5 --json")
        .json();
    assert_eq!([0, 1].map(|flow| run["flows"][flow]["delivered"].clone()), [1, 0]);
}

#[test]
fn a_broken_sample_is_named_with_its_line() {
    for (rows, cause) in [
        ("0 0 0 0\n0 0 5 0", "it:3: a node cannot be in two places"),
        ("0 0 0 0\n5 0 5", "it:3: this line has 3 fields"),
        ("0 0 0 0\n5 0 far 0", "it:3: `far` is not a number"),
    ] {
        simulate(&format!("0 10 0 400 0 0\n{rows}"), "").assert_refused(cause);
    }
    simulate(SAMPLES, "--format gml").assert_refused("a format of --topology");
}

proptest! {
    #![proptest_config(seeded(150))]

    #[test]
    fn no_damage_to_rows_of_positions_makes_a_panic(
        header in select(&["", "0 10 0 400 0 0\n", "0 10 0 400 0 0 0 0\n", "time id x y\n"][..]),
        flags in select(&["", "--format one", "--format time-id-x-y", "--format id-x-y"][..]),
        edits in edits("[-\"(),.;#e09 \né]{0,2}"),
    ) {
        let bytes = damaged(format!("{header}{SAMPLES}"), edits);
        let ran = Folder::new().write("it", bytes).run(&format!("show it {flags}"));
        prop_assert!(ran.status == 0 || ran.status == 2 && ran.stderr.contains("error: it:"), "{ran:?}");
    }
}
