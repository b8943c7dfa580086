//! Claims, from the command line.

use std::collections::BTreeSet;
use std::fs;
use std::path::PathBuf;

use approx::assert_relative_eq;
use serde_json::{Value, json};

use crate::command::{Folder, fixture_text, meshproof, own_file};

const EARLIER: &str = "from an earlier release";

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
    assert_eq!(
        verdict("always", &asked("check", "max_states = 2, timed_runs = 0", "holds")),
        "untestable"
    );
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
fn the_findings_pages_and_their_plots_are_what_the_stored_figures_give() {
    let folder = Folder::new();
    let ran = folder.write("it", findings().to_string()).run("claims --from it --page findings.md");
    assert_eq!(ran.stderr, "");
    assert!(!ran.stdout.contains(EARLIER), "the figures must be those of today's claims");
    let names = |folder: PathBuf| -> BTreeSet<String> {
        let files = fs::read_dir(folder).unwrap().map(|it| it.unwrap().file_name());
        files.map(|it| format!("findings/{}", it.display())).collect()
    };
    let (drawn, mut published) = (names(folder.path("findings")), names(own_file("docs/findings")));
    published.remove("findings/claims.json");
    assert_eq!(drawn, published);
    for name in drawn.into_iter().chain(["findings.md".into()]) {
        let published = fs::read_to_string(own_file("docs").join(&name)).unwrap();
        assert_eq!(folder.read(&name), published, "{name}");
    }
}

#[test]
fn the_readme_repeats_the_sentence_on_each_paper() {
    let [readme, index] =
        ["README.md", "docs/findings.md"].map(|it| fs::read_to_string(own_file(it)).unwrap());
    let rows: Vec<_> = index.lines().filter(|line| line.contains(".md) | ")).collect();
    assert_eq!(rows.len(), 5);
    for row in rows {
        assert!(readme.contains(&row.replace("(findings/", "(docs/findings/")), "{row}");
    }
}

#[test]
fn stored_figures_come_back_as_they_were_even_where_a_test_and_a_plot_share_their_runs() {
    let again = Folder::new().write("it", findings().to_string()).run("claims --from it --json");
    let plotted = |all: Value| -> Vec<Value> {
        let plots = all["claims"].as_array().unwrap().iter().flat_map(|it| it["plots"].as_array());
        plots.flatten().map(|plot| plot["cases"].clone()).collect()
    };
    assert_eq!(plotted(again.json()), plotted(findings()));
}

#[test]
fn each_published_verdict_of_partly_says_which_part() {
    for claim in findings()["claims"].as_array().unwrap() {
        assert_eq!(claim["verdict"] == "partly", claim["part"] != "", "{}", claim["id"]);
    }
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

/// One packet crosses a line whose only relay passes a request on half of the time.
const COIN: &str = "[experiment.coin]\nprotocol = 'gossip-aodv'\ntopology = 'line:3'\nflow = '0:2'\n\
    duration = 2\nruns = 10\nset = { retries = 0, expanding_ring = false }\n\
    sweep.set.forward_probability = [0.5, 1]\n[[claim]]\nid = 'coin'\nsays = 'so'\n\
    [[claim.test]]\nwhat = 'it'\nexperiment = 'coin'\nmetric = 'delivery_ratio'\n";

fn coin(more: &str, flags: &str) -> crate::command::Ran {
    Folder::new().write("it", format!("{COIN}{more}")).run(&format!("claims it {flags}"))
}

#[test]
fn a_share_gets_a_score_interval_and_its_collapses_are_counted() {
    let found = coin("collapse = 0.9\nexpect = '> 0.99'", "--json").json();
    let case = &found["claims"][0]["tests"][0]["cases"][0];
    let [low, mean, high] =
        ["low", "mean", "high"].map(|it| case["estimate"][it].as_f64().unwrap());
    assert!(0.0 < low && low < mean && mean < high && high < 1.0, "{case}");
    // Each end is t standard errors from the mean, where the error is that of a coin with the
    // end's own chance. Student's t for 9 degrees of freedom is 2.262157.
    for end in [low, high] {
        let error = (end * (1.0 - end) / 9.0).sqrt();
        assert_relative_eq!((end - mean).abs(), 2.262_157 * error, epsilon = 1e-6);
    }
    let lost = (10.0 - 10.0 * mean).round() as i32;
    let median = [1.0, 0.5, 0.0][(1 + (lost - 5).signum()) as usize];
    assert_eq!(case["collapses"], json!({ "collapsed": lost, "runs": 10, "median": median }));
    let shown = coin("collapse = 0.9\nexpect = '> 0.99'", "").stdout;
    assert!(shown.contains(&format!("median {median}; {lost} of 10 collapsed")), "{shown}");
    assert!(shown.starts_with("coin: partly (met only in \"it\" with forward_probability 1)"));
}

#[test]
fn too_few_runs_are_printed_as_inconclusive_and_stored_as_untestable() {
    let test = "of.set.forward_probability = 0.5\nexpect = '> 0.5'";
    assert!(coin(test, "").stdout.starts_with("coin: inconclusive"));
    assert_eq!(coin(test, "--json").json()["claims"][0]["verdict"], "untestable");
}

#[test]
fn a_plot_keeps_text_as_text_and_its_mistakes_are_refused_with_their_line() {
    let plot = |keys: &str| {
        format!(
            "page = 'My paper'\nsummary = '<b>|'\n{COIN}expect = '> 0'\n[[claim.plot]]\ntitle = '<b>'\n\
             experiment = 'coin'\nmetric = 'sent'\nx = '<b>'\ny = '<b>'\n{keys}"
        )
    };
    let (folder, along) = (Folder::new(), "along = 'set.forward_probability'");
    let run = |text: String| folder.write("it", text).run("claims it --page out.md");
    assert_eq!(run(plot(&format!("{along}\nstated = {{ y = 1, says = '<b>' }}"))).status, 0);
    assert_eq!(folder.read("out/coin.1.svg").matches("&lt;b&gt;").count(), 4);
    assert!(folder.read("out.md").contains(r"| [My paper](out/my-paper.md) | \<b\>\| |"));
    assert!(folder.read("out/my-paper.md").contains(r"![\<b\>](coin.1.svg)"));

    run(plot("along = 'nodes'")).assert_refused("it:25: ");
    run(plot(&format!("{along}\nstated = {{ says = 'so' }}")))
        .assert_refused("it:26: a stated value");
    run(plot(along).replace("My paper", "../up")).assert_refused("it:1: ");
}

#[test]
fn a_releases_figures_are_marked_and_shown_as_stored_where_no_test_matches() {
    let (folder, claims) = (Folder::new(), fixture_text("claims-1.toml"));
    folder.write("old", fixture_text("claims-1.json"));
    let judged = |text: String, line: &str| {
        let found = folder.write("it", text).run(&format!("{line} --from old --json")).json();
        let claims = found["claims"].as_array().unwrap();
        assert!(claims.len() == 2 && claims.iter().all(|it| it["earlier_release"] == true));
        claims[0]["verdict"].clone()
    };
    let stricter = claims.replace("\"= 0\"", "\"= 1\"");
    assert_eq!(judged(stricter.clone(), "claims it"), "refuted");
    assert_eq!(judged(stricter.replace("mean_hops", "sent"), "claims it"), "reproduced");
    assert_eq!(judged(String::new(), "claims"), "reproduced");

    // The mark outlasts being stored again, and reaches the page.
    folder.write("again", folder.run("claims --from old --json").stdout);
    assert!(folder.run("claims --from again --page out.md").stdout.contains(EARLIER));
    assert!(folder.read("out.md").contains(EARLIER));
    folder.write("old", fixture_text("claims-1.json").replace("same-hops", "../up"));
    folder.run("claims --from old --page out.md").assert_refused("is not an id");
}

#[test]
fn a_releases_figure_is_not_taken_for_todays_though_the_command_is_the_same() {
    let released = own_file("tests/fixtures/release-0.1.0/claims.json.gz");
    let ran = meshproof(&format!("claims fdg-equilibrium --from '{}'", released.display()));
    assert!(ran.stdout.starts_with("fdg-equilibrium: reproduced") && ran.stdout.contains(EARLIER));
}
