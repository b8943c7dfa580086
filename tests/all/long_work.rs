//! Shards, merging and resuming.

use std::process::Stdio;
use std::time::Duration;
use std::{fs, thread};

use crate::command::{Folder, PROGRAM, Ran, meshproof, own_file, words};

const CHECK: &str =
    "check aodv --topology all:4 --flow 0:2 --set retries=0 --set expanding_ring=false";

/// A verdict that is expected, one that is not, and a probability.
const SUITE: &str = "
[[check]]
protocol = 'aodv'
topology = 'all:3'
flows = ['0:2', '1:2']
reboots = 1
set = { expanding_ring = false, reboot_wait = false, retries = 0 }
expect = { loop-free = 'holds', forward-once = 'holds' }

[[check]]
protocol = 'gossip-aodv'
topology = 'all:3'
flows = ['0:2']
expect = { route-found = '>= 0.9' }";

const SWEEP: &str = "protocol = ['aodv', 'dsr']\nnodes = 20\nfield = '700x700'\nrandom_flows = 3
interval = 0.5\nduration = 20\nruns = 3\nsweep.speed = [1, 20]";

fn folder() -> Folder {
    let folder = Folder::new();
    folder.write("suite.toml", SUITE).write("sweep.toml", SWEEP);
    folder
}

fn save_shard(folder: &Folder, line: &str, shard: &str, name: &str) {
    let ran = folder.run(&format!("{line} --shard {shard}"));
    assert!(ran.status == 0 && ran.stderr.contains("`merge` gives the verdict"), "{ran:?}");
    folder.write(name, ran.stdout);
}

#[test]
fn merged_shards_are_byte_for_byte_the_single_run() {
    for (line, status) in
        [(&*format!("{CHECK} --flow 1:2"), 1), ("verify suite.toml", 1), ("sweep sweep.toml", 0)]
    {
        let (folder, line) = (folder(), format!("{line} --html page.html"));
        save_shard(&folder, &line, "1/3", "1");
        save_shard(&folder, &format!("{line} --threads 1"), "2/3", "2");
        save_shard(&folder, &format!("{line} --json"), "3/3", "3");
        assert!(!folder.path("page.html").exists());
        for form in ["", "--json"] {
            let (merged, page) =
                (folder.run(&format!("merge 3 1 2 {form}")), folder.read("page.html"));
            fs::remove_file(folder.path("page.html")).unwrap();
            assert_eq!(merged, folder.run(&format!("{line} {form}")));
            assert_eq!((merged.status, page), (status, folder.read("page.html")));
        }
    }
}

#[test]
fn merge_refuses_missing_repeated_and_mismatched_shards() {
    let (folder, line) = (folder(), "verify suite.toml");
    save_shard(&folder, line, "1/2", "one");
    save_shard(&folder, line, "2/2", "two");
    save_shard(&folder, line, "2/3", "of-three");
    save_shard(&folder, &format!("{line} --filter gossip"), "2/2", "filtered");
    let two = folder.read("two");
    folder.write("rebuilt", two.replace("\"program\":\"", "\"program\":\"0"));
    folder.write("emptied", format!("{}{{}}}}", &two[..two.find("\"pieces\":").unwrap() + 9]));
    folder.write("relabelled", folder.read("one").replace("\"1/2\"", "\"2/2\""));
    folder.write("cut", &two[..two.len() / 2]);
    for (shards, cause) in [
        ("one", "shard 2/2 is missing"),
        ("one two one", "one: shard 1/2 is repeated"),
        ("one of-three", "of-three: it does not match one: it is one of 3 shards"),
        ("one filtered", "its command is `verify suite.toml --filter gossip`"),
        ("one rebuilt", "another build"),
        ("one emptied", "lack some"),
        ("one relabelled", "not those of shard 2/2"),
        ("one cut", "cut:1: not a shard"),
    ] {
        folder.run(&format!("merge {shards}")).assert_refused(cause);
    }
    folder.write("suite.toml", SUITE.replace("reboots = 1", "reboots = 0"));
    folder.run("merge one two").assert_refused("suite.toml: it has changed");
    save_shard(&folder, line, "2/2", "edited");
    folder.run("merge one edited").assert_refused("other input files");
    for shard in ["0/2", "3/2", "1", "1/0"] {
        folder.run(&format!("{line} --shard {shard}")).assert_refused("I from 1 to N");
    }
}

#[test]
fn merge_notices_two_files_that_have_changed_places() {
    let (folder, [near, far]) = (Folder::new(), ["0 1\n1 2\n0 2", "0 1\n1 2"]);
    folder.write(
        "it",
        "protocol = 'aodv'\nflow = '0:2'\nduration = 2\nsweep.topology = ['a.txt', 'b.txt']",
    );
    save_shard(folder.write("a.txt", near).write("b.txt", far), "sweep it", "1/1", "one");
    folder
        .write("a.txt", far)
        .write("b.txt", near)
        .run("merge one")
        .assert_refused("a.txt: it has changed");
}

#[test]
fn a_merge_uses_the_built_in_files_that_the_shards_carry() {
    let folder = folder();
    save_shard(&folder, "verify --filter reboot", "1/1", "one");
    let mut shard: serde_json::Value = serde_json::from_str(&folder.read("one")).unwrap();
    assert_eq!(shard["format"], 2);
    // As if this shard came from a release whose suite named its checks otherwise.
    let suite = &mut shard["origin"]["built_in"][0][1];
    *suite = suite.as_str().unwrap().replace("name = \"", "name = \"of old: ").into();
    let merged = folder.write("one", shard.to_string()).run("merge one");
    assert!(merged.status == 0 && merged.stdout.contains("of old: "), "{merged:?}");
    shard["format"] = 3.into();
    folder.write("one", shard.to_string()).run("merge one").assert_refused("it has format 3");
}

/// Kills a command once it has saved some of its work.
fn interrupt(folder: &Folder, line: &str) {
    let mut command = folder.command(PROGRAM);
    let mut child = command.args(words(line)).stdout(Stdio::null()).spawn().unwrap();
    let lines = || {
        let journal = fs::read_dir(folder.path("meshproof")).ok()?.next()?.ok()?;
        Some(fs::read_to_string(journal.path()).ok()?.lines().count())
    };
    while lines() < Some(4) {
        assert_eq!(child.try_wait().unwrap(), None, "it ended before it could be killed");
        thread::sleep(Duration::from_millis(1));
    }
    child.kill().unwrap();
    child.wait().unwrap();
}

#[test]
fn a_killed_run_resumes_to_the_same_bytes() {
    let folder = folder();
    folder.write("sweep.toml", SWEEP.replace("runs = 3", "runs = 40"));
    let runs = "simulate dsr --nodes 20 --field 700x700 --random-flows 3 --interval 0.5 --duration 20 --runs 150";
    for line in [&CHECK.replace("all:4", "all:5"), "sweep sweep.toml", runs] {
        let line = format!("{line} --json --threads 1");
        let whole = folder.run(&line);
        interrupt(&folder, &line);
        let resumed = folder.run(&line);
        assert!(whole.stderr.is_empty() && resumed.stderr.starts_with("resuming: "), "{resumed:?}");
        assert_eq!((resumed.status, resumed.stdout), (whole.status, whole.stdout));
        assert_eq!(fs::read_dir(folder.path("meshproof")).unwrap().count(), 0);
    }
}

#[test]
fn nothing_is_resumed_once_an_input_has_changed() {
    let (folder, line) = (folder(), "sweep sweep.toml --threads 1");
    let changed = SWEEP.replace("nodes = 20", "nodes = 9");
    let expected = folder.write("sweep.toml", &changed).run(line);
    interrupt(folder.write("sweep.toml", SWEEP.replace("runs = 3", "runs = 1000")), line);
    assert_eq!(folder.write("sweep.toml", &changed).run(line), expected);
}

#[test]
#[ignore = "needs root and Slurm"]
fn a_job_array_on_slurm_gives_the_single_run() {
    let folder = folder();
    let mut cluster = folder.command(own_file("tests/slurm/cluster.sh"));
    cluster.arg(own_file("examples/slurm.sh")).args(["3", "my shards", PROGRAM]);
    let sharded = Ran::of(cluster.args(words("verify suite.toml --json --junit junit.xml")));
    assert!(sharded.stderr.contains("Submitted batch job"), "{sharded:?}");
    let single = folder.run("verify suite.toml --json --junit single.xml");
    assert_eq!((sharded.status, &sharded.stdout), (1, &single.stdout), "{}", sharded.stderr);
    assert_eq!(folder.read("junit.xml"), folder.read("single.xml"));
}

#[test]
#[ignore = "needs util-linux's script"]
fn progress_shows_on_a_terminal_and_not_in_a_pipe() {
    let folder = folder();
    let mut terminal = folder.command("script");
    terminal.env("TERM", "xterm").env("PROGRAM", PROGRAM);
    let shown = Ran::of(terminal.args(["-qc", "\"$PROGRAM\" sweep sweep.toml", "/dev/null"]));
    assert!(shown.stdout.contains("/12 runs"), "{shown:?}");
    assert_eq!(folder.run("sweep sweep.toml").stderr, "");
}

#[test]
fn completions_know_the_commands_and_flags() {
    assert!(meshproof("completions bash").stdout.contains("game-olsr"));
    for shell in ["bash", "zsh", "fish"] {
        let script = meshproof(&format!("completions {shell}")).stdout;
        assert!(script.contains("probability") && script.contains("link-changes"), "{shell}");
    }
}
