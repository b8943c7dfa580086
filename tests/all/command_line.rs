//! Units, limits, warnings and interruptions on the command line.

use std::time::{Duration, Instant};

use crate::command::{Folder, PROGRAM, meshproof, words};

#[test]
fn an_option_takes_the_usual_units_of_its_quantity() {
    let run = |options: &str| {
        meshproof(&format!("simulate aodv --json --random-flows 2 {options}")).json()
    };
    for (with_units, plain) in [
        (
            "--grid 3x1 --spacing 0.2km --range 250m --duration 2min",
            "--grid 3x1 --spacing 200 --range 250 --duration 120",
        ),
        (
            "--nodes 5 --field 0.5x0.3km --speed 36..72km/h --pause 1s --pin 0=10m,0.1km --duration 20s --bytes 1kB \
             --starts 0..0.1min --set-radio data_rate=11Mbps --set-radio basic_rate=500kb/s --set-radio header=30B \
             --set-radio capture=3dB --capacity 0.5Wh --volts 3.7V --power 2W,1W,500mW --share 40%:battery=50%",
            "--nodes 5 --field 500x300 --speed 10..20 --pause 1 --pin 0=10,100 --duration 20 --bytes 1000 \
             --starts 0..6 --set-radio data_rate=11 --set-radio basic_rate=0.5 --set-radio header=30 \
             --set-radio capture=3 --capacity 1800J --volts 3.7 --power 2,1,0.5 --share 0.4:battery=50",
        ),
    ] {
        assert_eq!(run(with_units), run(plain));
    }
    let check =
        "check aodv --topology line:3 --flow 0:2 --losses 1 --property delivered --max-memory 2GiB";
    assert!(meshproof(check).stdout.contains("--max-memory 2048"));
}

#[test]
fn a_value_with_two_readings_or_a_foreign_unit_is_refused() {
    for value in [
        "--speed 0...20",
        "--starts 0...9",
        "--starts 1..2min",
        "--stop 2m",
        "--range 250s",
        "--bytes 512b",
    ] {
        let line =
            format!("simulate aodv --nodes 3 --field 9x9 --random-flows 1 --duration 1 {value}");
        meshproof(&line).assert_refused(&format!("`{}`", value.split_once(' ').unwrap().1));
    }
}

#[test]
fn the_limit_on_time_covers_topologies_that_were_never_begun() {
    let started = Instant::now();
    let line =
        "check aodv --topology all:7 --flow 0:1 --flow 2:1 --link-changes 1 --max-seconds 0.5";
    let ran = meshproof(&format!("{line} --property loop-free"));
    assert!(ran.status == 3 && ran.stdout.contains("the limit of 0.5 s was reached"), "{ran:?}");
    // Beginning each of them would take minutes in a build for tests.
    assert!(started.elapsed() < Duration::from_secs(30));
}

#[test]
#[cfg(target_os = "linux")]
fn an_interrupted_capture_leaves_no_file() {
    let folder = Folder::new();
    let line = "simulate olsr --topology grid:9x9 --duration 1000000 --pcap new/run.pcap";
    let mut child = folder.command(PROGRAM).args(words(line)).spawn().unwrap();
    let is_writing = || {
        let files = std::fs::read_dir(format!("/proc/{}/fd", child.id())).unwrap().flatten();
        files.flat_map(|file| file.path().read_link()).any(|it| it.starts_with(folder.path("new")))
    };
    let started = Instant::now();
    while !is_writing() && started.elapsed() < Duration::from_secs(30) {
        std::thread::sleep(Duration::from_millis(10));
    }
    let was_writing = is_writing();
    child.kill().and_then(|()| child.wait()).unwrap();
    assert!(was_writing);
    assert_eq!(std::fs::read_dir(folder.path("new")).unwrap().count(), 0);
}

#[test]
fn a_capture_makes_its_folder() {
    let folder = Folder::new();
    let ran =
        folder.run("simulate aodv --topology line:2 --flow 0:1 --duration 1 --pcap a/b/run.pcap");
    assert!(
        ran.status == 0 && folder.path("a/b/run.pcap").metadata().unwrap().len() > 24,
        "{ran:?}"
    );
    assert_eq!(std::fs::read_dir(folder.path("a/b")).unwrap().count(), 1);
}

#[test]
fn a_refusal_into_a_closed_pipe_keeps_its_exit_status() {
    for line in ["check aodv --topology missing.json", "check --colour", "show missing"] {
        let (_, closed) = std::io::pipe().unwrap();
        let mut command = Folder::new().command(PROGRAM);
        command
            .current_dir(".")
            .args(words(line))
            .stdout(closed.try_clone().unwrap())
            .stderr(closed);
        assert_eq!(command.status().unwrap().code(), Some(2), "{line}");
    }
}

#[test]
fn a_flow_that_starts_too_late_is_named_with_its_start() {
    for end in ["--duration 10", "--duration 60 --stop 10"] {
        let ran = meshproof(&format!(
            "simulate aodv --topology line:2 --flow 0:1@9 --flow 1:0@12.5 {end}"
        ));
        assert_eq!((ran.status, ran.stderr.lines().count()), (0, 1));
        assert!(ran.stderr.starts_with("warning: flow 1:0 starts at 12.5 s"), "{ran:?}");
    }
}

#[test]
fn a_run_too_short_to_judge_says_how_long_it_must_be() {
    let run = |duration: f64, json: &str| {
        let lossy = "--flow 0:1 --flow 0:2@1 --set 1.selfish=drop-data --property delivered";
        meshproof(&format!("simulate aodv --topology line:3 {lossy} --duration {duration} {json}"))
    };
    let (short, needed) = (
        run(5.0, ""),
        run(5.0, "--json").json()["properties"][0]["needs_duration_s"].as_f64().unwrap(),
    );
    assert!(
        short.stdout.contains("delivered was not judged")
            && short.stdout.contains(&format!("{needed} s"))
    );
    assert!(short.status == 0 && !short.stdout.contains("held"), "{short:?}");
    assert_eq!([needed - 0.001, needed].map(|duration| run(duration, "").status), [0, 1]);
}
