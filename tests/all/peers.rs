//! The simulator against what ns-2 and ns-3 gave on the same files, as means over five seeds.

use std::path::Path;
use std::process::Command;

use serde_json::Value;

use crate::command::meshproof;

/// One case's runs here, and in the peer.
struct Runs {
    ours: Vec<Value>,
    theirs: Vec<Value>,
}

impl Runs {
    fn of(protocol: &str, case: &str, seconds: u32) -> Self {
        let peers = Path::new(env!("CARGO_MANIFEST_DIR")).join("benches/peers");
        let recorded = std::fs::read_to_string(peers.join("results.jsonl")).unwrap();
        let rows = recorded.lines().map(|line| serde_json::from_str::<Value>(line).unwrap());
        let theirs: Vec<Value> =
            rows.filter(|row| row["protocol"] == protocol && row["case"] == case).collect();
        assert_eq!(theirs.len(), 5);
        let folder = tempfile::tempdir().unwrap();
        let run = |row: &Value| {
            let (seed, files) = (row["seed"].to_string(), folder.path().display());
            let mut make = Command::new("python3");
            make.arg(peers.join("compare.py")).args(["make", case, &seed]).arg(folder.path());
            assert!(make.status().unwrap().success());
            let ours = meshproof(&format!(
                "simulate {protocol} --preset {} --duration {seconds} --seed {seed} --json \
                 --movement '{files}/movement.tcl' --traffic '{files}/traffic.tcl'",
                row["peer"]
            ))
            .json();
            assert_eq!(ours["sent"], row["sent"], "{case}, seed {seed}");
            ours
        };
        Self { ours: theirs.iter().map(run).collect(), theirs }
    }

    fn means(&self, key: &str) -> [f64; 2] {
        [&self.ours, &self.theirs]
            .map(|runs| runs.iter().map(|run| run[key].as_f64().unwrap()).sum::<f64>() / 5.0)
    }
}

/// Delivery within so many points, and delay and control packets within a factor of 2.
fn assert_agrees(protocol: &str, case: &str, points: f64) {
    let runs = Runs::of(protocol, case, 200);
    let [ours, theirs] = runs.means("delivery_ratio");
    assert!((ours - theirs).abs() * 100.0 <= points, "{case}: delivery {ours} against {theirs}");
    for key in ["mean_delay_s", "control_packets"] {
        let [ours, theirs] = runs.means(key);
        assert!((0.5..=2.0).contains(&(ours / theirs)), "{case}: {key} {ours} against {theirs}");
    }
}

#[test]
#[ignore = "needs python3"]
fn chains_carry_what_they_do_in_ns2() {
    for (case, tolerance) in [("chain-2", 0.03), ("chain-3", 0.03), ("chain-4", 0.05)] {
        let [ours, theirs] = Runs::of("aodv", case, 40).means("delivered");
        assert!((ours / theirs - 1.0).abs() <= tolerance, "{case}: {ours} against {theirs}");
    }
}

#[test]
#[ignore = "needs python3"]
fn aodv_agrees_with_ns2() {
    for case in ["walk-50", "drive-50", "dense-130"] {
        assert_agrees("aodv", case, 3.0);
    }
}

#[test]
#[ignore = "needs python3"]
fn dsr_agrees_with_ns2() {
    assert_agrees("dsr", "walk-50", 3.0);
    assert_agrees("dsr", "drive-50", 3.0);
}

#[test]
#[ignore = "needs python3"]
fn olsr_agrees_with_ns3() {
    assert_agrees("olsr", "walk-50", 5.0);
    assert_agrees("olsr", "drive-50", 10.0);
}
