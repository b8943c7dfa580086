//! The commands `verify`, `check`, `replay` and `list`, as scripts and people use them.

use std::fs;

use serde_json::{Value, json};
use tempfile::TempDir;

use crate::command::{Folder, Ran, meshproof, words};

const TWO_FLOWS: &str =
    "check aodv --topology line:3 --flow 0:2 --flow 1:2 --set expanding_ring=false";

fn with_file(command: &str, name: &str, text: impl AsRef<[u8]>) -> Ran {
    let folder = TempDir::new().unwrap();
    fs::write(folder.path().join(name), text).unwrap();
    meshproof(&format!("{command} '{}'", folder.path().join(name).display()))
}

fn suite(lines: &str) -> Ran {
    with_file(
        "verify",
        "suite.toml",
        format!("[[check]]\nprotocol = \"aodv\"\nflows = [\"0:2\"]\n{lines}"),
    )
}

#[test]
fn each_aodv_defect_is_found_replayed_and_cleared_by_its_repair() {
    let defects = [
        (format!("{TWO_FLOWS} --link-changes 1 --losses 1 --property loop-free"), "increment_on_invalidate=false", "increment_on_invalidate=true"),
        (format!("{TWO_FLOWS} --reboots 1 --property loop-free"), "reboot_wait=false", "reboot_wait=true"),
        (format!("{TWO_FLOWS} --set retries=0 --property route-found"), "forward_all_replies=false", "forward_all_replies=true"),
        ("check aodv --topology ring:5 --flow 0:2 --set retries=0 --set ttl_start=2 --property shortest-route".into(), "expanding_ring=false", "expanding_ring=true"),
        ("check fdg-aodv --topology line:7 --flow 0:6 --set expanding_ring=false --property route-found".into(), "flood_last_attempt=false", "flood_last_attempt=true"),
    ];
    let folder = TempDir::new().unwrap();
    let trace = folder.path().join("trace.json");
    for (check, defect, repair) in defects {
        let found =
            meshproof(&format!("{check} --set {defect} --trace-out '{}' --json", trace.display()));
        let replayed = meshproof(&format!("replay '{}' --json", trace.display()));
        assert_eq!((found.status, replayed.status), (1, 1), "{check}: {replayed:?}");
        assert_eq!(found.json()["results"][0]["trace"]["reason"], replayed.json()["reason"]);
        assert_eq!(meshproof(&format!("{check} --set {repair}")).status, 0, "{check}");
    }
}

#[test]
fn a_counterexample_is_a_story_whose_command_repeats_it() {
    let first = meshproof(
        "check aodv --topology all:3 --flow 0:2 --flow 1:2 --set expanding_ring=false --set reboot_wait=false --reboots 1 --property loop-free",
    );
    let (_, story) = first.stdout.split_once("loop-free is violated on ").unwrap();
    assert!(
        story.contains("reboots") && story.contains("RREP") && story.contains("routes to 2:  "),
        "{story}"
    );
    let again = meshproof(story.split_once("repeat with:  meshproof ").unwrap().1);
    assert!(again.stdout.ends_with(story), "{again:?}");
}

#[test]
fn a_repeated_command_keeps_every_option_and_quotes_every_name() {
    let options = "--topology '$(id)-a b,a b-c' --flow '$(id):c' --preset ns3 --set retries=0 \
        --losses 1 --horizon 2 --max-delay 1 --timed-runs 3 --latency 0.002 --no-reductions \
        --seed 7 --max-states 90000 --max-memory 900 --max-seconds 500 --property delivered";
    let ran = meshproof(&format!("check aodv {options}"));
    let command = ran.stdout.split_once("repeat with:  meshproof check aodv ").unwrap().1;
    assert_eq!(words(command), words(options));
    assert!(!command.contains(" $(") && !command.contains("\"$("), "{command}");
}

#[test]
fn every_flag_of_check_is_a_key_of_suites() {
    let own = ["property", "trace-out", "html", "coverage", "shard", "json", "threads"];
    let help = meshproof("check --help").stdout;
    let flags = help.lines().filter_map(|line| line.strip_prefix("      --")?.split(' ').next());
    let flags: Vec<_> = flags.filter(|flag| !own.contains(flag)).collect();
    assert!(flags.len() > 20, "{help}");
    for flag in flags {
        let ran = with_file("verify", "suite.toml", format!("[[check]]\n{flag} = {{ a = [] }}"));
        assert!(ran.status == 2 && !ran.stderr.contains("there is no key"), "{ran:?}");
    }
    suite("colour = { a = [] }").assert_refused("there is no key");
}

#[test]
fn a_suite_takes_numbers_in_any_of_tomls_spellings() {
    let ran =
        suite("topology = 'line:3'\nmax_states = 1e6\nlosses = 0x1\nexpect.loop-free = 'holds'");
    assert!(ran.status == 0 && ran.stdout.contains("1 loss"), "{ran:?}");
}

#[test]
fn timed_runs_are_refused_where_none_would_be_made() {
    let options = "aodv --topology line:2 --flow 0:1 --property delivered --timed-runs";
    for command in ["probability", "explore"] {
        meshproof(&format!("{command} {options} 5")).assert_refused("makes no timed runs");
    }
    suite("topology = 'line:3'\ntimed_runs = 5\nexpect.delivered = '= 1'")
        .assert_refused("makes no timed runs");
    assert_eq!(meshproof(&format!("probability {options} 0")).status, 0);
}

#[test]
fn a_pass_that_every_break_excused_gets_a_note_and_fails_nothing() {
    let (folder, note) = (Folder::new(), "nothing was shown about repair");
    let check = |topology| {
        let options = "--flow 0:2 --link-changes 1 --timed-runs 0 --property route-found";
        folder.run(&format!("check aodv --topology {topology} {options} --html check.html"))
    };
    assert!(!check("ring:3").stdout.contains(note) && !folder.read("check.html").contains(note));
    let suite = "[[check]]\nprotocol = 'aodv'\ntopology = 'line:3'\nflows = ['0:2']\n\
        link_changes = 1\ntimed_runs = 0\nexpect.route-found = 'holds'";
    let verified = folder.write("it", suite).run("verify it --html verify.html");
    for (ran, page) in [(check("line:3"), "check.html"), (verified, "verify.html")] {
        assert!(ran.status == 0 && ran.stdout.contains(note), "{ran:?}");
        assert!(folder.read(page).contains(note));
    }
}

#[test]
fn named_nodes_keep_their_names() {
    let ran = meshproof(
        "check aodv --topology S-R,R-D --flow S:D --set R.selfish=drop-requests --property route-found",
    );
    assert!(
        ran.stdout.contains("timer Search(D)")
            && ran.stdout.contains("S has never had a route to D"),
        "{ran:?}"
    );
}

#[test]
fn check_gives_the_promised_keys_and_statuses() {
    let check = "check aodv --topology all:4 --flow 0:1 --flow 2:1 --property loop-free --json";
    let (holds, cut_short) = (meshproof(check), meshproof(&format!("{check} --max-states 1")));
    let result = &holds.json()["results"][0];
    let promised = json!({"property": "loop-free", "verdict": "holds", "topologies": 42, "violating_topologies": 0, "vacuous": false, "trace": null});
    assert!(
        promised.as_object().unwrap().iter().all(|(key, value)| result.get(key) == Some(value)),
        "{result}"
    );
    assert_eq!((holds.status, &holds.json()["format"]), (0, &json!(1)));
    assert_eq!(
        (cut_short.status, &cut_short.json()["results"][0]["verdict"]),
        (3, &json!("inconclusive"))
    );
}

#[test]
fn the_output_is_the_same_on_any_number_of_threads() {
    for topology in ["all:3", "ring:4"] {
        let check = format!(
            "check aodv --topology {topology} --flow 0:2 --flow 1:2 --losses 1 --link-changes 1 --json"
        );
        assert_eq!(
            meshproof(&format!("{check} --threads 1")),
            meshproof(&format!("{check} --threads 3"))
        );
    }
}

#[test]
fn bad_arguments_are_refused_by_name() {
    let on_a_line = |rest: &str| format!("check aodv --topology line:3 {rest}");
    for (line, cause) in [
        ("check adov --topology line:3".into(), "did you mean `aodv`"),
        ("check aodv --topology all:9".into(), "1 to 7 nodes"),
        ("check aodv --topology all:7 --flow 0:1 --flow 2:3".into(), "at most 3 of its nodes"),
        ("check aodv --topology line:400 --link-changes 1".into(), "79800 faults to choose from"),
        (
            "simulate olsr --topology line:3 --duration 5 --set tc_interval=1e7".into(),
            "need a warm-up of",
        ),
        ("check aodv --topology line:60000".into(), "at most 2000 nodes"),
        ("check fdg-aodv --topology line:3 --set cost=5 --set gain=5".into(), "`cost` (5)"),
        (on_a_line("--property loop-fre"), "did you mean `loop-free`"),
        (on_a_line("--set retrys=1"), "did you mean `retries`"),
        (on_a_line("--set retries=-1"), "setting `retries`"),
        (on_a_line("--set 1.ttl_increment=0"), "node 1: `ttl_increment`"),
        (on_a_line("--set 7.retries=1"), "no node `7`"),
        (on_a_line("--set battery=101"), "setting `battery`"),
        (on_a_line("--flow 0:3"), "no node `3`"),
        (on_a_line("--flow 1:1"), "its source is its destination"),
        (on_a_line("--horizon NaN"), "not a time"),
        (on_a_line("--threads 0"), "--threads"),
        ("replay no-such-file".into(), "no-such-file"),
    ] {
        meshproof(&line).assert_refused(cause);
    }
}

#[test]
fn verify_passes_only_what_was_expected_and_tested() {
    for (lines, status, words) in [
        ("topology = 'line:3'\nexpect.loop-free = 'holds'", 0, "1 passed, 0 failed"),
        (
            "topology = 'line:3'\nexpect.delivered = 'violated'\nset.1.selfish = 'drop-data'",
            0,
            "as expected",
        ),
        ("topology = 'line:3'\nexpect.loop-free = 'violated'", 1, "FAILED: expected violated"),
        ("topology = 'line:3'\nexpect.delivered = 'holds'\nlosses = 1", 1, "repeat with:"),
        ("topology = '0-2'\nexpect.loop-free = 'holds'", 1, "FAILED: vacuous"),
        (
            "topology = 'line:3'\nexpect.loop-free = 'holds'\nmax_states = 1\nno_reductions = true",
            3,
            "FAILED: the limit",
        ),
    ] {
        let ran = suite(lines);
        assert!(ran.status == status && ran.stdout.contains(words), "{lines}: {ran:?}");
    }
}

#[test]
fn a_broken_suite_is_refused_with_its_line_before_anything_runs() {
    let sound = "topology = 'line:3'\nexpect.loop-free = 'holds'\n";
    for (lines, cause) in [
        (
            format!("{sound}loses = 1"),
            "suite.toml:6: there is no key `loses`; did you mean `losses`?",
        ),
        (format!("{sound}losses = 1\nLOSSES = 0"), "`losses` is given twice"),
        (format!("{sound}losses = 300"), "suite.toml:6: `losses`"),
        (format!("{sound}losses = "), "suite.toml:6:"),
        (
            format!("{sound}[[check]]\nprotocol = 'aodv'"),
            "suite.toml:6: this check needs `topology`",
        ),
        ("topology = 'line:3'\nexpect.loop-free = 'yes'".into(), "suite.toml:5: `expect`"),
        ("topology = 'line:2'\nexpect.loop-free = 'holds'".into(), "suite.toml:1: flow 0:2"),
    ] {
        let ran = suite(&lines);
        ran.assert_refused(cause);
        assert_eq!(ran.stdout, "");
    }
    suite(&format!("{sound}  set = {{ retries = 1, hello = [] }}"))
        .assert_refused("list (column 24)");
    with_file("verify", "suite.toml", "format = 2\nnovelty = 1")
        .assert_refused("suite.toml:1: it has format 2");
    with_file("verify", "suite.toml", "# nothing").assert_refused("no [[check]]");
}

#[test]
fn a_damaged_trace_is_refused_and_a_harmless_one_passes() {
    let found = meshproof(&format!(
        "{TWO_FLOWS} --reboots 1 --set reboot_wait=false --property loop-free --json"
    ));
    let replay = |change: fn(&mut Value)| {
        let mut trace = found.json()["results"][0]["trace"].clone();
        change(&mut trace);
        with_file("replay", "trace.json", trace.to_string())
    };
    assert_eq!(replay(|_| {}).status, 1);
    assert_eq!(
        replay(|trace| drop(trace["run"]["events"].as_array_mut().unwrap().pop())).status,
        0
    );
    replay(|trace| trace["format"] = json!(3)).assert_refused("format 3");
    replay(|trace| trace["links"][0][1] = json!(9)).assert_refused("`links`");
    replay(|trace| trace["run"]["events"][1]["node"] = json!(9)).assert_refused("trace.json");
    replay(|trace| trace["run"]["events"][0]["flow"] = json!(9)).assert_refused("trace.json");
    with_file("replay", "trace.json", "{\n\"format\": 1,\n")
        .assert_refused("trace.json:3: not a trace");
}

#[test]
fn list_documents_every_property_and_setting() {
    let listed = meshproof("list --json").json();
    let protocols = listed["protocols"].as_array().unwrap();
    for protocol in protocols {
        let items = ["properties", "settings"].map(|part| protocol[part].as_array().unwrap());
        assert!(items.into_iter().flatten().all(|item| item["summary"] != ""), "{protocol}");
    }
    let fdg = protocols.iter().find(|protocol| protocol["name"] == "fdg-aodv").unwrap();
    assert!(
        fdg["settings"]
            .as_array()
            .unwrap()
            .iter()
            .any(|it| it["key"] == "gain" && it["default"] == "100000")
    );
}

#[test]
fn a_ci_gate_leaves_its_reports_and_a_trace_that_replays() {
    let folder = TempDir::new().unwrap();
    let path = |name: &str| folder.path().join("results").join(name).display().to_string();
    let check = "[[check]]\nprotocol = 'aodv'\ntopology = '<script>-b,b-c'\nflows = ['<script>:c']";
    let suite = format!(
        "{check}\nlosses = 1\nexpect = {{ loop-free = 'holds', delivered = 'holds' }}\n\
         {check}\nmax_states = 1\nno_reductions = true\nexpect.loop-free = 'holds'"
    );
    let flags = format!(
        "--junit '{}' --json-out '{}' --traces '{}'",
        path("a.xml"),
        path("a.json"),
        path("traces")
    );
    let ran = with_file(&format!("verify --json {flags}"), "suite.toml", suite);
    let xml = fs::read_to_string(path("a.xml")).unwrap();
    assert!(xml.contains(r#"tests="3" failures="1" errors="1""#), "{xml}");
    assert!(xml.contains("&lt;script&gt;") && !xml.contains("<script>"), "{xml}");
    assert_eq!((ran.status, fs::read_to_string(path("a.json")).unwrap()), (1, ran.stdout));
    assert_eq!(fs::read_dir(path("traces")).unwrap().count(), 1);
    assert_eq!(meshproof(&format!("replay '{}'", path("traces/1-delivered.json"))).status, 1);
}

#[test]
fn the_built_in_suite_passes() {
    let ran = meshproof("verify");
    assert!(ran.status == 0 && ran.stdout.ends_with(" passed, 0 failed\n"), "{}", ran.stdout);
}
