//! Files that NetworkX and Graphviz write, and pages in a browser.

use serde_json::Value;

use super::{network, show};
use crate::command::{Folder, Ran, own_file};

#[test]
#[ignore = "needs python3 with networkx, and Graphviz"]
fn what_networkx_and_graphviz_write_is_read_as_they_meant_it() {
    let folder = Folder::new();
    let written = Ran::of(folder.command("python3").arg(own_file("tests/peers/write_graphs.py")));
    let files = written.json();
    assert!(files.as_array().unwrap().len() > 100);
    for file in files.as_array().unwrap() {
        let text = |key: &str| file[key].as_str().unwrap();
        let mut ran = show(text("text"), text("flags"));
        if ran.stderr.contains("--format") && file["format"] != Value::Null {
            ran = show(text("text"), &format!("{} --format {}", text("flags"), text("format")));
        }
        assert_eq!(network(&ran), text("network"), "{}", text("text"));
    }
}

#[test]
#[ignore = "needs chromium, and python3 with playwright"]
fn a_browser_draws_a_network_and_plays_a_movement() {
    let folder = Folder::new();
    folder.write("graph", "graph { \"<b>\" -- b -- c; d }").run("show graph --html graph.html");
    folder.write("moves", "0 0 0\n0 100 0 10 400 0").run("show moves --html moves.html");
    let mut python = folder.command("python3");
    let ran =
        Ran::of(python.arg(own_file("tests/browser/show.py")).args(["graph.html", "moves.html"]));
    assert_eq!(ran.status, 0, "{ran:?}");
}
