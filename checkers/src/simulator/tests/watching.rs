//! Properties, in runs and in replays.

use meshproof_model::{Finding, Input, Network, PacketOutcome, Property, Result, Scenario};

use super::*;
use crate::simulator::replay;
use crate::trace::{Action, Event, Trace};

fn never(is_wrong: fn(&Network<'_, Stepwise>) -> bool) -> Property<Stepwise> {
    Property::new("never", "", "").always(move |it| Finding::require(!is_wrong(it), String::new))
}

#[test]
fn properties_see_links_change_and_flows_cut() {
    let mut nodes = standing_at(&[0.0, 200.0]);
    nodes.head_for(1, Time::ZERO, Point::new(900.0, 0.0).unwrap(), 20.0).unwrap();
    let parting = simulation(nodes, 5, "0:1").interval(Time::millis(10));
    let properties = vec![
        never(|network| network.links_have_changed()),
        never(|network| !network.stayed_reachable(network.flows()[0])),
        never(|network| network.calm() > Time::millis(2600)),
        never(|network| network.is_overdue(Time::millis(500))),
    ];
    let mut outcome = simulate(&parting, properties).unwrap();
    let tenths = |seconds: f64| (seconds * 10.0) as u32;
    let times: Vec<_> =
        outcome.properties.drain(..).map(|it| it.violated_at_s.map(tenths)).collect();
    assert_eq!(times, [Some(25), Some(25), None, Some(15)]);
    assert_eq!(outcome, run(&parting), "watching must not change a run");
}

#[test]
fn properties_see_every_boot_and_no_other_step_of_a_warm_up() {
    for warm_up in [0, 5] {
        let steps = Property::<Stepwise>::new("steps", "", "")
            .each_step(|step| {
                let is_boot = matches!(step.input, Input::Boot(Start::Fresh));
                let key = u64::from(is_boot);
                step.write(key, step.note(key).unwrap_or(0) + 1);
                Finding::Nothing
            })
            .at_end(|network| {
                let counts = |node| [network.note(node, 1), network.note(node, 0)];
                Finding::Violated(format!("{:?}", [counts(id(0)), counts(id(1))]))
            });
        // Node 0 sends a HELLO 3 s after boot, and the run ends before its next.
        let quiet = simulation(graph("0-1"), 1, "").set("0.hello", 3).set("warm_up", warm_up);
        let outcome = simulate(&quiet, vec![steps]).unwrap();
        let one_boot_each = "[[Some(1), None], [Some(1), None]]";
        assert_eq!(outcome.properties[0].violation.as_deref(), Some(one_boot_each));
    }
}

fn id(index: usize) -> NodeId {
    NodeId::new(index)
}

fn event(action: Action) -> Event {
    Event { action, draws: Vec::new() }
}

fn send(node: usize, draws: &[bool]) -> Event {
    Event { action: Action::Send { node: id(node), lost: Vec::new() }, draws: draws.to_vec() }
}

/// Replays the start of the flow `0:2` on a line whose relay tosses a coin, and then `events`.
fn replay_delivery(events: &[Event]) -> Result<Option<String>> {
    let delivered = Property::<Stepwise>::new("delivered", "", "")
        .each_step(|step| {
            if step.finished.iter().any(|&(_, fate)| fate == PacketOutcome::Delivered) {
                step.write(0, 1);
            }
            Finding::Nothing
        })
        .at_end(|network| {
            let is_excused = !network.stayed_reachable(network.flows()[0]);
            Finding::require(is_excused || network.note(id(2), 0).is_some(), || "missing".into())
        });
    let mut scenario = Scenario::default();
    scenario.flows = vec!["0:2".parse()?];
    scenario.settings = vec!["relays=0.5".parse()?, "hello=5".parse()?];
    let trace = Trace {
        prelude: NodeId::all(3).map(|node| event(Action::Boot { node })).collect(),
        events: [&[event(Action::Start { flow: 0 })], events].concat(),
        horizon: Time::seconds(1),
        end: Time::seconds(2),
    };
    replay(&graph("0-1,1-2"), &scenario, &trace, delivered)
}

#[test]
fn a_trace_dictates_draws_and_faults() {
    let missing = Ok(Some("missing".to_owned()));
    let lose = event(Action::Send { node: id(0), lost: vec![id(1)] });
    let reboot = event(Action::Reboot { node: id(1) });
    let cut = event(Action::Link { a: id(1), b: id(2) });
    assert_eq!(replay_delivery(&[send(0, &[true]), send(1, &[])]), Ok(None));
    assert_eq!(replay_delivery(&[send(0, &[false])]), missing);
    assert_eq!(replay_delivery(&[lose]), missing);
    assert_eq!(replay_delivery(&[send(0, &[true]), reboot]), missing);
    assert_eq!(replay_delivery(&[send(0, &[true]), cut, send(1, &[])]), Ok(None));
    // The relay still has the packet, so the run has not ended.
    assert_eq!(replay_delivery(&[send(0, &[true])]), Ok(None));
}

#[test]
fn a_trace_that_does_not_fit_is_refused_at_its_event() {
    let timer = |name: &str| event(Action::Timer { node: id(0), timer: name.into() });
    let wait = |seconds| event(Action::Wait { until: Time::seconds(seconds) });
    for (events, message) in [
        (vec![send(7, &[])], "event 2: the network has no node number 7"),
        (vec![send(1, &[])], "event 2: node 1 has nothing to send"),
        (vec![send(0, &[])], "event 2: it has 0 draws, and its handlers made 1"),
        (vec![send(0, &[true, true])], "event 2: it has 2 draws, and its handlers made 1"),
        (vec![timer("Retry")], "event 2: node 0 has not set the timer Retry"),
        (vec![timer("()")], "event 2: node 0 has set the timer () for 5 s"),
        (vec![wait(6)], "event 2: node 0 has set the timer () for 5 s, before 6 s"),
        (vec![wait(2), wait(1)], "event 3: time goes back from 2 s to 1 s"),
        (vec![event(Action::Start { flow: 0 })], "event 2: flow 0 has started already"),
        (vec![event(Action::Start { flow: 1 })], "event 2: there is no flow 1"),
        (vec![event(Action::Boot { node: id(0) })], "event 2: node 0 has booted already"),
    ] {
        assert_eq!(replay_delivery(&events).unwrap_err().to_string(), message);
    }
}
