//! The manual shows the code that is tested.

#[test]
fn the_tutorials_blocks_make_up_the_whole_example() {
    assert_shows(
        include_str!("../../docs/tutorial.md"),
        include_str!("../../examples/tutorial.rs"),
    );
}

#[test]
fn the_page_on_engines_shows_the_whole_of_its_test() {
    assert_shows(include_str!("../../docs/engines.md"), include_str!("engine_page.rs"));
}

fn assert_shows(page: &str, code: &str) {
    let lines = |text: &str| -> Vec<String> {
        text.lines()
            .filter(|line| !line.is_empty() && !line.starts_with("//!"))
            .filter(|line| !line.starts_with("#[should_panic"))
            .map(str::to_owned)
            .collect()
    };
    let blocks = page.split("```rust").skip(1);
    let mut shown: Vec<_> =
        blocks.flat_map(|block| lines(block.split("```").next().unwrap())).collect();
    let mut tested = lines(code);
    shown.sort();
    tested.sort();
    assert_eq!(shown, tested);
}

#[test]
fn the_table_of_what_each_protocol_survives_is_that_of_its_suite() {
    let letters =
        [("loop-free", "L"), ("route-found", "R"), ("delivered", "D"), ("delivered-once", "T")];
    let cell = |check: &&str| {
        let broken =
            letters.iter().filter(|(name, _)| check.contains(&format!(" {name} = \"violated\"")));
        let broken: Vec<_> = broken.map(|&(_, letter)| letter).collect();
        if broken.is_empty() { "✓".into() } else { broken.join(" ") }
    };
    let suite = include_str!("../../scenarios/long/survival.toml");
    let checks: Vec<_> = suite.lines().filter(|line| line.contains("expect")).collect();
    assert_eq!(checks.len(), 11 * 8);
    for checks in checks.chunks(8) {
        let protocol = checks[0].split('"').nth(3).unwrap();
        let row = format!(
            "| `{protocol}` | {} |",
            checks.iter().map(cell).collect::<Vec<String>>().join(" | ")
        );
        assert!(include_str!("../../docs/faults.md").contains(&row), "{row}");
    }
}
