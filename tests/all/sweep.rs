//! Experiments, from the command line.

use approx::assert_relative_eq;
use serde_json::Value;

use crate::command::{Folder, Ran};

const RUN: &str = "nodes = 15\nfield = '700x700'\nrandom_flows = 3\ninterval = 0.5\nduration = 20";

fn sweep(lines: &str, flags: &str) -> Ran {
    Folder::new().write("it.toml", format!("{RUN}\n{lines}")).run(&format!("sweep it.toml {flags}"))
}

fn numbers(list: &Value) -> Vec<f64> {
    list.as_array().unwrap().iter().map(|value| value.as_f64().unwrap()).collect()
}

/// Student's t for 4 degrees of freedom is 2.776445.
fn assert_is_interval_of(estimate: &Value, values: &[f64]) {
    let mean = values.iter().sum::<f64>() / 5.0;
    let variance = values.iter().map(|value| (value - mean).powi(2)).sum::<f64>() / 4.0;
    let margin = 2.776_445 * (variance / 5.0).sqrt();
    assert!(margin > 0.0);
    for (key, expected) in [("low", mean - margin), ("mean", mean), ("high", mean + margin)] {
        assert_relative_eq!(estimate[key].as_f64().unwrap(), expected, epsilon = 1e-6 * margin);
    }
}

#[test]
fn a_cell_is_its_simulate_command_and_a_difference_is_taken_seed_by_seed() {
    let lines =
        "protocol = ['aodv', 'dsr']\nruns = 5\nmetrics = 'control_packets'\nsweep.speed = [1, 20]";
    let ran = sweep(lines, "--json");
    assert_eq!(ran, sweep(lines, "--json --threads 1"));
    let [aodv, dsr] = [2, 3].map(|cell| ran.json()["cells"][cell].clone());
    assert_eq!(dsr["at"], serde_json::json!({ "speed": "20", "variant": "dsr" }));

    let [theirs, ours] = [&aodv, &dsr].map(|cell| {
        let line = cell["command"].as_str().unwrap().strip_prefix("meshproof ").unwrap();
        let runs = Folder::new().run(&format!("{line} --json")).json()["runs"].clone();
        let values = runs.as_array().unwrap().iter().map(|run| run["control_packets"].clone());
        numbers(&values.collect())
    });
    let figures = &dsr["metrics"][0];
    assert_eq!(numbers(&figures["values"]), ours);
    assert_is_interval_of(&figures["estimate"], &ours);
    let differences: Vec<_> = ours.iter().zip(theirs).map(|(a, b)| a - b).collect();
    assert_is_interval_of(&figures["difference"], &differences);
}

#[test]
fn a_setting_is_swept_for_the_protocols_that_have_it() {
    let lines = "protocol = ['aodv', 'gossip-aodv']\nruns = 2\nmetrics = 'requests'\nsweep.set.forward_probability = [0, 1]";
    let cells = sweep(lines, "--json").json()["cells"].clone();
    let [plain, never, again, always] =
        [0, 1, 2, 3].map(|it| numbers(&cells[it]["metrics"][0]["values"]));
    assert!(plain == again && plain == always && plain != never, "{cells}");
}

#[test]
fn a_name_stays_text_in_csv() {
    let lines = "runs = 2\nmetrics = 'sent'\nvariant = [{ name = '=1+1', protocol = 'aodv' }, { name = 'a,\"b', protocol = 'dsr' }]";
    let csv = sweep(lines, "--csv").stdout;
    let rows: Vec<_> = csv.lines().collect();
    assert!(
        rows[1].starts_with("1,'=1+1,sent,2,") && rows[2].starts_with("1,\"a,\"\"b\",sent,2,"),
        "{csv}"
    );
    assert!(!csv.contains(",="), "{csv}");
    let csv = sweep(&lines.replace("=1+1", "a;=1"), "--csv").stdout;
    assert!(csv.contains("1,\"a;=1\","), "{csv}");
}

#[test]
fn a_watched_violation_gives_status_1_and_its_command() {
    let lines = "protocol = 'aodv'\nruns = 2\nproperty = 'delivered'\nstop = 5\nset.retries = 0";
    let ran = sweep(&format!("{lines}\nset.selfish = 'drop-data'"), "");
    let command = ran.stdout.split_once("violated in:  meshproof ").unwrap().1;
    assert_eq!((ran.status, Folder::new().run(command).status), (1, 1));
    assert_eq!(sweep(&lines.replace("delivered", "loop-free"), "").status, 0);
}

#[test]
fn a_sweep_that_tests_nothing_says_so() {
    let ran = sweep("protocol = 'aodv'\nruns = 2\nproperty = 'delivered'\nstop = 0", "--csv");
    assert!(
        ran.stdout.contains("untested,2,1,") && ran.stderr.contains("no packet was sent"),
        "{ran:?}"
    );
}

#[test]
fn a_mistake_is_named_with_its_line() {
    for (line, cause) in [
        ("speeed = 3", "did you mean `speed`"),
        ("sweep.set.retires = [1, 2]", "did you mean `retries`"),
        ("sweep.set.retries = [1, 'many']", "many"),
        ("metrics = 'delivery_rate'", "did you mean `delivery_ratio`"),
        ("sweep.speed = [1, 1]", "twice"),
        ("sweep.seed = [1, 2]", "all cells share the seeds"),
        ("variant = [{ name = 'a', speed = 1 }]\nsweep.speed = [2, 3]", "a key that is swept"),
        ("pause = 3", "--pause needs --speed"),
        ("spacing = 3", "--spacing cannot be used with --nodes"),
        ("speed = [1, 2]", "expected one value"),
        ("runs = 0", "`runs` must be"),
        ("format = 2", "format 2"),
    ] {
        let ran = sweep(&format!("protocol = 'aodv'\n{line}"), "");
        ran.assert_refused("it.toml:7: ");
        ran.assert_refused(cause);
    }
}
