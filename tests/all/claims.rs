//! Claims, from the command line.

use std::fs;

use serde_json::{Value, json};

use crate::command::{Folder, fixture_text, meshproof, own_file};

/// The verdict on a claim whose one test has these keys.
fn verdict(rule: &str, test: &str) -> Value {
    let text = format!(
        "[experiment.line]\nprotocol = 'aodv'\ntopology = 'line:3'\nflow = '0:2'\nduration = 5\nruns = 3\n\
         sweep.set.selfish = ['none', 'drop-data']\n\
         [[claim]]\nid = 'mine'\nsays = 'so'\nrule = '{rule}'\n[[claim.test]]\nwhat = 'it'\n{test}"
    );
    Folder::new().write("mine.toml", text).run("claims mine.toml --json").json()["claims"][0]["verdict"].clone()
}

#[test]
fn each_kind_of_evidence_can_bear_out_a_claim_and_refute_it() {
    let delivery = |of| {
        format!(
            "experiment = 'line'\nmetric = 'delivery_ratio'\nof.set.selfish = {of}\nexpect = '> 0.5'"
        )
    };
    assert_eq!(verdict("mostly", &delivery("'none'")), "reproduced");
    assert_eq!(verdict("mostly", &delivery("'drop-data'")), "refuted");
    assert_eq!(verdict("mostly", &delivery("['none', 'drop-data']")), "partly");
    assert_eq!(verdict("always", &delivery("['none', 'drop-data']")), "refuted");

    let asked = |how, more, expect| {
        format!(
            "{how} = {{ protocol = 'gossip-aodv', topology = 'line:3', flow = '0:2', property = 'route-found', {more} }}\nexpect = '{expect}'"
        )
    };
    assert_eq!(
        verdict("always", &asked("check", "set.forward_probability = 1", "holds")),
        "reproduced"
    );
    assert_eq!(
        verdict("always", &asked("check", "set.forward_probability = 0.5", "holds")),
        "refuted"
    );
    assert_eq!(verdict("always", &asked("check", "max_states = 2", "holds")), "untestable");
    let one_flood = "set = { forward_probability = 0.5, retries = 0, expanding_ring = false }";
    assert_eq!(verdict("always", &asked("probability", one_flood, "= 0.5")), "reproduced");
    assert_eq!(verdict("always", &asked("probability", one_flood, "> 0.5")), "refuted");

    let equation = |expect| {
        format!("calculate = 'eq-10'\ngiven = {{ gain = 4, players = 3 }}\nexpect = '{expect}'")
    };
    assert_eq!(verdict("always", &equation("0.4999..0.5001")), "reproduced");
    assert_eq!(verdict("always", &equation("< 0.4999")), "refuted");
}

/// The figures that `docs/findings.md` was written from.
fn findings() -> Value {
    serde_json::from_str(&fs::read_to_string(own_file("docs/findings/claims.json")).unwrap())
        .unwrap()
}

/// A value that meets `expect`, and one that misses it.
fn either_side(expect: &str) -> [f64; 2] {
    let bound = || expect.split_once(' ').unwrap().1.parse::<f64>().unwrap();
    match (expect.split_once(".."), expect.as_bytes()[0]) {
        (Some((low, _)), _) => [0.0, -1.0].map(|step| low.parse::<f64>().unwrap() + step),
        (_, b'h') => [1.0, 0.0],
        (_, b'=') => [bound(), bound() + 1.0],
        (_, b'>') => [bound() + 1.0, bound() - 1.0],
        _ => [bound() - 1.0, bound() + 1.0],
    }
}

#[test]
fn each_built_in_claim_gets_either_verdict_from_other_figures() {
    for (side, expected) in ["reproduced", "refuted"].into_iter().enumerate() {
        let mut findings = findings();
        for claim in findings["claims"].as_array_mut().unwrap() {
            for test in claim["tests"].as_array_mut().unwrap() {
                let value = either_side(test["expect"].as_str().unwrap())[side];
                for case in test["cases"].as_array_mut().unwrap() {
                    case["estimate"] =
                        json!({ "mean": value, "low": value, "high": value, "runs": 5 });
                }
            }
        }
        let judged =
            Folder::new().write("it", findings.to_string()).run("claims --from it --json").json();
        let verdicts: Vec<_> =
            judged["claims"].as_array().unwrap().iter().map(|it| &it["verdict"]).collect();
        assert_eq!(verdicts, [expected; 27]);
    }
}

#[test]
fn the_findings_page_is_what_its_figures_give() {
    let folder = Folder::new();
    let ran = folder.write("it", findings().to_string()).run("claims --from it --page findings.md");
    assert_eq!(ran.stderr, "", "the figures must be those of today's claims");
    assert_eq!(
        folder.read("findings.md"),
        fs::read_to_string(own_file("docs/findings.md")).unwrap()
    );
}

#[test]
fn claims_that_are_quick_to_test_give_the_published_figures_on_any_threads() {
    let published = findings();
    for id in ["fdg-asymmetric", "fdg-arrival", "dpbr-table", "game-olsr-reachability"] {
        let found = &meshproof(&format!("claims {id} --json --threads 1")).json()["claims"][0];
        assert!(published["claims"].as_array().unwrap().contains(found), "{found}");
    }
}

#[test]
fn an_unknown_claim_is_refused() {
    meshproof("claims babel").assert_refused("no claim's id starts so");
}

#[test]
fn stored_figures_are_judged_only_by_the_tests_that_gave_them() {
    let (folder, text) = (Folder::new(), fixture_text("claims-1.toml"));
    folder.write("figures", folder.write("it", &text).run("claims it --full --json").stdout);
    let judge =
        |old, new| folder.write("it", text.replace(old, new)).run("claims it --from figures");
    assert!(judge("\"= 0\"", "\"= 1\"").stdout.contains("2 refuted"));
    for (old, new) in [
        ("mean_hops", "sent"),
        ("runs = 3", "runs = 4"),
        ("gain = 4", "gain = 5"),
        ("gossip", "fdg"),
    ] {
        judge(old, new).assert_refused("figures: it has no figures");
    }
    folder
        .write("it", text.replace("full.runs", "full.rnus"))
        .run("claims it")
        .assert_refused("it:10: ");
}
