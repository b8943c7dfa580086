//! Files that users stored with a release open in every later one. Never edit a fixture: add one.

use crate::command::{Folder, meshproof_with};

fn fixture(name: &str) -> String {
    format!("{}/tests/fixtures/{name}", env!("CARGO_MANIFEST_DIR"))
}

#[test]
fn a_suite_of_format_1_still_passes() {
    let ran = meshproof_with(["verify", &fixture("suite-1.toml")]);
    assert!(ran.status == 0 && ran.stdout.ends_with("3 passed, 0 failed\n"), "{ran:?}");
}

#[test]
fn traces_of_format_1_still_show_their_violations() {
    for (name, reason) in [
        ("trace-1.json", "routes to 2:  0 → 1 → 0"),
        ("trace-1-warm-up.json", "0 has never had a route to 3"),
    ] {
        let ran = meshproof_with(["replay", &fixture(name)]);
        assert!(ran.status == 1 && ran.stdout.contains(reason), "{ran:?}");
    }
}

#[test]
fn a_sweep_of_format_1_still_runs() {
    let cells =
        meshproof_with(["sweep", &fixture("sweep-1.toml"), "--json"]).json()["cells"].clone();
    let delivered = [0, 1, 2, 3].map(|cell| cells[cell]["metrics"][0]["estimate"]["mean"].as_f64());
    assert_eq!(delivered, [1.0, 1.0, 0.0, 0.0].map(Some));
}

#[test]
fn claims_of_format_1_and_their_stored_figures_still_get_their_verdicts() {
    let (claims, figures) = (fixture("claims-1.toml"), fixture("claims-1.json"));
    for line in [vec!["claims", &claims], vec!["claims", &claims, "--from", &figures]] {
        let ran = meshproof_with(line);
        assert!(ran.stdout.contains("1 reproduced, 1 refuted"), "{ran:?}");
    }
}

#[test]
fn shards_of_format_1_still_merge_to_what_their_release_printed() {
    for name in ["shard-1", "shard-1-verify", "shard-1-sweep"] {
        let folder = Folder::new();
        for input in ["suite-1.toml", "sweep-1.toml"] {
            folder.write(input, std::fs::read(fixture(input)).unwrap());
        }
        let merged = folder.run(&format!("merge '{}.json' --json", fixture(name))).json();
        let printed = std::fs::read(fixture(&format!("{name}-merged.json"))).unwrap();
        assert_eq!(merged, serde_json::from_slice::<serde_json::Value>(&printed).unwrap());
    }
}
