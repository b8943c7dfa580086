//! Four defects that real meshes have shipped, each in a small protocol beside its repair.
//!
//! `cargo run --example gallery` tells the run that shows each defect, and checks the repair.

mod last_heard;
mod quiet_relay;
mod rising_cost;
mod stale_path;

use meshproof::*;

/// Shows that `property` is violated under `check`, and that the setting `repair` makes it hold.
fn exhibit<P: Protocol>(
    title: &str,
    check: &Check<P>,
    property: fn() -> Property<P>,
    repair: &str,
) {
    let found = check.assert_violated(property);
    println!("{title}, on {}\n\n  {}\n  {}", found.graph, found.story.join("\n  "), found.reason);
    let repaired = check.clone().set(repair, true).assert_holds(property);
    println!("\nWith {repair}=true, {} holds in {} states.\n", repaired.property, repaired.states);
}

fn main() {
    quiet_relay::show();
    last_heard::show();
    stale_path::show();
    rising_cost::show();
}

#[test]
fn each_defect_shows_and_each_repair_holds() {
    main();
}
