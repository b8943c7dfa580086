//! The gate on instructions passes a handler that is unchanged, and fails one that does more.

use std::convert::Infallible;
use std::hint::black_box;
use std::path::PathBuf;
use std::process::Command;
use std::{env, fs};

use meshproof_model::{Data, Flow, Harness, Input, NodeId};
use meshproof_protocols::aodv::Aodv;
use meshproof_protocols::policy::{Cause, Header, Policy, PolicyContext};

/// A policy that wastes so many steps on each message.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
struct Idle;

meshproof_model::settings! {
    /// How idle it is.
    pub struct Config {
        /// The steps wasted.
        steps: u32 = 0,
    }
}

impl Policy for Idle {
    type Config = Config;
    type Extension = ();
    type Timer = Infallible;

    fn extend(&mut self, cx: &mut impl PolicyContext<Self>, _: Header, _: Cause<'_, ()>) {
        (0..cx.config().steps).for_each(|step| _ = black_box(step));
    }
}

/// Set when the test runs itself in the part of a user's test.
const STEPS: &str = "IDLE_STEPS";

fn baseline() -> PathBuf {
    PathBuf::from(env!("CARGO_TARGET_TMPDIR")).join("instructions.txt")
}

fn users_test(steps: &str) {
    let flow = Flow { source: NodeId::new(0), destination: NodeId::new(1) };
    let mut node =
        Harness::<Aodv<Idle>>::boot(flow.source, 2, &[&format!("steps={steps}")]).unwrap();
    node.assert_instructions(baseline(), "search", Input::Data(Data::new(0, flow, 512)));
    assert_eq!(node.sent().len(), 1);
}

/// What the user's test printed, if it failed.
fn failure(steps: u32, environment: &[(&str, &str)]) -> Option<String> {
    let mut test = Command::new(env::current_exe().unwrap());
    test.arg("--ignored").env(STEPS, steps.to_string()).env_remove("MESHPROOF_ACCEPT");
    let output = test.envs(environment.iter().copied()).output().unwrap();
    (!output.status.success()).then(|| String::from_utf8_lossy(&output.stdout).into())
}

#[test]
#[ignore = "needs valgrind"]
fn a_slower_handler_fails_until_its_figure_is_accepted() {
    if let Ok(steps) = env::var(STEPS) {
        return users_test(&steps);
    }
    let accept = [("MESHPROOF_ACCEPT", "1")];
    let says = |failure: Option<String>, words| {
        assert!(failure.as_ref().is_some_and(|text| text.contains(words)), "{failure:?}");
    };
    fs::write(baseline(), "7 another\n").unwrap();
    says(failure(10_000, &[]), "has no figure");
    assert_eq!(failure(10_000, &accept), None);
    assert_eq!([failure(10_500, &[]), failure(0, &[])], [None, None]);
    says(failure(12_000, &[]), "10% more");
    assert_eq!([failure(12_000, &accept), failure(12_000, &[])], [None, None]);
    assert!(fs::read_to_string(baseline()).unwrap().contains("7  another"));

    says(failure(0, &[("PATH", "")]), "needs valgrind");
    fs::write(baseline(), "\nmany search\n").unwrap();
    says(failure(0, &[]), "instructions.txt:2: expected a count");
}
