//! The manual shows the code that is tested.

#[test]
fn the_tutorials_blocks_make_up_the_whole_example() {
    let lines = |text: &str| -> Vec<String> {
        text.lines()
            .filter(|line| !line.is_empty() && !line.starts_with("//!"))
            .map(str::to_owned)
            .collect()
    };
    let blocks = include_str!("../../docs/tutorial.md").split("```rust").skip(1);
    let mut shown: Vec<_> =
        blocks.flat_map(|block| lines(block.split("```").next().unwrap())).collect();
    let mut tested = lines(include_str!("../../examples/tutorial.rs"));
    shown.sort();
    tested.sort();
    assert_eq!(shown, tested);
}
