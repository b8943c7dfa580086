//! Files that users stored with a release open in every later one. Never edit a fixture: add one.

use crate::command::meshproof_with;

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
