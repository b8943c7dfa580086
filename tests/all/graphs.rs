//! Topology files, from the command line. The readers' own tests stand beside them.

use crate::command::{meshproof, sample};

#[test]
fn every_graph_of_a_file_is_checked_and_a_suite_finds_the_file_beside_it() {
    let folder = tempfile::tempdir().unwrap();
    // The path and the triangle on three nodes.
    std::fs::write(folder.path().join("three.g6"), "Bg\nBw\n").unwrap();
    let suite = "[[check]]\nprotocol = 'olsr'\ntopology = 'three.g6'\nexpect.converges = 'holds'";
    std::fs::write(folder.path().join("suite.toml"), suite).unwrap();
    let folder = folder.path().display();

    let line = format!("check olsr --topology '{folder}/three.g6' --property converges --json");
    assert_eq!(meshproof(&line).json()["results"][0]["topologies"], 2);
    assert_eq!(meshproof(&format!("verify '{folder}/suite.toml'")).status, 0);
}

#[test]
fn a_missing_file_is_bad_input() {
    meshproof("check olsr --topology my-mesh.json").assert_refused("my-mesh.json: ");
}

#[test]
#[ignore = "needs MESHPROOF_SAMPLES"]
fn olsr_converges_on_every_connected_graph_of_six_and_of_seven_nodes() {
    for (name, count) in [("graph6c.g6.gz", 112), ("graph7c.g6.gz", 853)] {
        let file = sample(name);
        let line = format!("check olsr --topology '{}' --horizon 0", file.display());
        let result =
            &meshproof(&format!("{line} --property converges --json")).json()["results"][0];
        assert_eq!((&result["verdict"], &result["topologies"]), (&"holds".into(), &count.into()));
    }
}
