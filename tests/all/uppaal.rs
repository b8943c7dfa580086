//! AODV against Fehnker et al., *Automated Analysis of AODV using UPPAAL* (TACAS 2012).
//! docs/validation.md explains each figure.

use meshproof::properties::aodv::{final_route_optimal, never_suboptimal};
use meshproof::properties::route_found;
use meshproof::protocols::aodv::Aodv;
use meshproof::*;

/// The paper's four pairs of flows, where A, B and C are 0, 1 and 2.
const SCENARIOS: [[(u8, u8); 2]; 4] =
    [[(0, 1), (0, 2)], [(1, 0), (2, 0)], [(0, 1), (1, 2)], [(1, 2), (0, 1)]];

/// On how many of the 444 graphs each of the paper's three properties holds in all four scenarios.
fn graphs_that_hold(forwards_all: bool) -> [usize; 3] {
    let graphs = Topology::all(5).graphs(&["0", "1", "2"]).unwrap();
    assert_eq!(graphs.len(), 444);
    let mut counts = [0; 3];
    for graph in graphs {
        let check = Check::<Aodv>::on(graph.into()).ordered_flows().timed_runs(0);
        let check = check.set("retries", 0).set("expanding_ring", false);
        let check = check.set("forward_all_replies", forwards_all);
        let mut holds = [true; 3];
        for [(a, b), (c, d)] in SCENARIOS {
            let properties = vec![route_found(), final_route_optimal(), never_suboptimal()];
            let report = check.clone().flow(a, b).flow(c, d).run(properties).unwrap();
            for (holds, result) in holds.iter_mut().zip(&report.results) {
                assert_ne!(result.verdict, Verdict::Inconclusive);
                *holds &= result.verdict == Verdict::Holds;
            }
        }
        counts.iter_mut().zip(holds).for_each(|(count, holds)| *count += usize::from(holds));
    }
    counts
}

#[test]
#[ignore = "it makes 3,552 checks"]
fn the_papers_six_shares_of_graphs_are_ours() {
    let percent = |count: usize| format!("{:.1}", count as f64 / 4.44);
    assert_eq!(graphs_that_hold(false).map(percent), ["52.7", "93.2", "50.7"]);
    assert_eq!(graphs_that_hold(true).map(percent), ["100.0", "93.2", "47.5"]);
}
