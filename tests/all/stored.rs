//! Files that users stored with a release open in every later one. Never edit a fixture: add one.

use std::fs::File;

use flate2::read::GzDecoder;
use serde_json::{Value, json};

use crate::command::{Folder, meshproof, meshproof_with};

fn fixture(name: &str) -> String {
    format!("{}/tests/fixtures/{name}", env!("CARGO_MANIFEST_DIR"))
}

fn released(name: &str) -> String {
    fixture(&format!("release-0.1.0/{name}"))
}

fn released_json(name: &str) -> Value {
    serde_json::from_reader(GzDecoder::new(File::open(released(name)).unwrap())).unwrap()
}

/// Asserts that `now` has all that `then` had. Objects may have gained keys, and bounds more bounds.
#[track_caller]
fn assert_keeps(now: &Value, then: &Value, path: &str) {
    match (now, then) {
        (Value::Object(_), Value::Object(then)) => {
            for (key, value) in then {
                assert_keeps(
                    now.get(key).unwrap_or(&json!("missing")),
                    value,
                    &format!("{path}.{key}"),
                );
            }
        }
        (Value::Array(now), Value::Array(then)) if path.ends_with(".bounds") => {
            assert!(then.iter().all(|bound| now.contains(bound)), "{path}: {now:?} and {then:?}");
        }
        (Value::Array(now), Value::Array(then)) if now.len() == then.len() => {
            for (index, (now, then)) in now.iter().zip(then).enumerate() {
                assert_keeps(now, then, &format!("{path}[{index}]"));
            }
        }
        _ => assert_eq!(now, then, "{path}"),
    }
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
        assert_keeps(&merged, &serde_json::from_slice(&printed).unwrap(), name);
    }
}

/// If `shard-check` fails after a property was added, name it in `LATER_PROPERTIES`.
#[test]
fn released_shards_of_built_in_suites_claims_and_properties_still_merge() {
    for name in ["shard-verify", "shard-long", "shard-claims", "shard-check"] {
        let merged = meshproof_with(["merge", &released(&format!("{name}.json.gz")), "--json"]);
        assert_keeps(&merged.json(), &released_json(&format!("{name}-merged.json.gz")), name);
    }
}

#[test]
fn a_released_check_of_all_properties_merges_for_every_protocol() {
    for protocol in released_json("list.json.gz")["protocols"].as_array().unwrap() {
        let names = |list: &Value, key: &str| -> Vec<Value> {
            list.as_array().unwrap().iter().map(|it| it[key].clone()).collect()
        };
        let properties = names(&protocol["properties"], "name");
        let holds =
            vec![json!({ "outcome": "holds", "states": 1, "witnessed": true }); properties.len()];
        let command = json!(["check", protocol["name"], "--topology", "line:2"]);
        let origin = json!({ "command": command, "program": "", "inputs": {} });
        let shard =
            json!({ "format": 1, "shard": "1/1", "origin": origin, "pieces": { "0": holds } });
        let merged = Folder::new().write("it", shard.to_string()).run("merge it --json").json();
        assert_eq!(names(&merged["results"], "property"), properties);
    }
}

#[test]
fn the_released_figures_of_the_built_in_claims_still_get_their_verdicts() {
    let judged = meshproof_with(["claims", "--from", &released("claims.json.gz"), "--json"]).json();
    let verdicts = |document: &Value| -> Vec<_> {
        let claims = document["claims"].as_array().unwrap().iter();
        claims.map(|it| ["id", "verdict", "ours"].map(|key| it[key].clone())).collect()
    };
    assert_eq!(verdicts(&judged), verdicts(&released_json("claims.json.gz")));
}

#[test]
fn a_released_trace_of_each_protocol_still_shows_its_violation() {
    for protocol in
        "aodv fdg-aodv sarsa-aodv siaodv dsr sa-dsr fdg-dsr dpbr olsr game-olsr".split(' ')
    {
        let path = released(&format!("trace-{protocol}.json"));
        let trace: Value = serde_json::from_reader(File::open(&path).unwrap()).unwrap();
        let ran = meshproof_with(["replay", &path, "--json"]);
        assert_eq!((ran.status, &ran.json()["reason"]), (1, &trace["reason"]), "{protocol}");
        assert_eq!(ran.json()["repaired_by_defaults"], false, "{protocol}");
    }
}

#[test]
fn replay_says_what_has_changed_since_a_traces_release() {
    let path = released("trace-aodv-lifetimes.json");
    let ran = meshproof(&format!("replay '{path}'"));
    assert!(ran.status == 1 && ran.stdout.contains("today's defaults repair it"), "{ran:?}");
    assert!(ran.stdout.contains("former defaults lifetimes=own-hop"), "{ran:?}");

    let replay = |change: fn(&mut Value)| {
        let mut trace: Value = serde_json::from_reader(File::open(&path).unwrap()).unwrap();
        change(&mut trace);
        Folder::new().write("it", trace.to_string()).run("replay it")
    };
    let cut_short = replay(|trace| drop(trace["run"]["events"].as_array_mut().unwrap().pop()));
    assert!(
        cut_short.status == 0 && cut_short.stdout.contains("since been repaired"),
        "{cut_short:?}"
    );
    replay(|trace| trace["run"]["events"][0] = json!({ "do": "send", "node": 4 }))
        .assert_refused("since been repaired; it cannot be followed with lifetimes=own-hop");
    let current = replay(|trace| trace["format"] = json!(2));
    assert!(current.status != 1 && !format!("{current:?}").contains("release"), "{current:?}");
}
