use meshproof_model::{Kind, PacketOutcome, Reason};

use super::*;
use crate::aodv::Aodv;
use crate::dsr::Dsr;
use crate::script::{Script, id};

const DELIVERED: PacketOutcome = PacketOutcome::Delivered;
const NO_ROUTE: PacketOutcome = PacketOutcome::Discarded(Reason::NoRoute);

/// A line whose middle node has these settings.
fn line<P: Protocol>(middle: &str) -> Script<Selfish<P>> {
    let middle: Vec<_> = middle.split(' ').map(|setting| format!("1.{setting}")).collect();
    Script::new("line:3", &format!("expanding_ring=false {}", middle.join(" ")))
}

fn serves_itself_but_no_other<P: Protocol>() {
    for (settings, fate) in [
        ("selfish=none", DELIVERED),
        ("selfish=drop-requests", NO_ROUTE),
        ("selfish=drop-replies", NO_ROUTE),
        ("selfish=drop-data", PacketOutcome::Discarded(Reason::Selfish)),
        ("selfish=by-battery", DELIVERED),
        ("selfish=by-battery battery=19", NO_ROUTE),
    ] {
        // The middle node gets a route that it could answer from, out of the source's earshot.
        let mut script = line::<P>(settings);
        script.toggle(0, 1).send(1, 2).toggle(0, 1).send(0, 2).wait(30_000);
        assert_eq!(script.fates(), [DELIVERED, fate], "{settings}");
        assert_eq!(line::<P>(settings).send(0, 1).fates(), [DELIVERED], "{settings}");
    }
}

#[test]
fn a_selfish_node_serves_itself_but_no_other_on_any_protocol() {
    serves_itself_but_no_other::<Aodv>();
    serves_itself_but_no_other::<Dsr>();
}

#[test]
fn a_silent_node_sends_no_hello() {
    let settings = "hello=true hello_always=true 1.selfish=no-hello";
    let mut script = Script::<Selfish<Aodv>>::new("line:3", settings);
    assert_eq!(script.wait(1000).senders(Kind::Hello), [0, 2]);
}

#[test]
fn each_delayed_request_waits_for_the_whole_delay() {
    let mut script = line::<Dsr>("selfish=delay-requests destination_only=true");
    script.send(0, 2).wait(100).send(2, 0).wait(1000);
    let relayed = script.sent(Kind::Request).filter(|sent| sent.from == 1).map(|sent| sent.at);
    assert_eq!(relayed.collect::<Vec<_>>(), [400, 500].map(Time::millis));
}

#[test]
fn each_bound_of_table_one_belongs_to_the_row_above_it() {
    let drops = |battery| Selfishness::at(Percent::clamped(battery)).drops(0.0).get();
    let batteries = [100.0, 80.0, 79.9, 50.0, 49.9, 20.0, 19.9, 0.0];
    assert_eq!(batteries.map(drops), [0.0, 0.0, 0.1, 0.1, 0.5, 0.5, 1.0, 1.0]);
}

#[test]
fn a_draining_battery_draws_once_for_each_request_and_marks_the_node() {
    let mut script = line::<Dsr>("selfish=by-battery");
    let marks =
        |script: &Script<Selfish<Dsr>>| script.nodes[1].marks(&Default::default(), script.now);
    assert_eq!(marks(&script), []);
    script.change_resources(1, |resources| resources.battery = Percent::new(60));
    assert_eq!(marks(&script), [(Mark::Selfish, id(1))]);
    script.draws.extend([true, false]);
    assert_eq!(script.send(0, 2).wait(500).senders(Kind::Request), [0, 0, 1]);
    assert_eq!(script.odds, [0.1, 0.1]);
}

#[test]
fn only_a_node_that_delays_requests_lengthens_the_recovery_time() {
    let recovery = |selfish| {
        let config = (Config { selfish, ..Config::default() }, Default::default());
        Selfish::<Aodv>::pace(&config).recovery
    };
    assert_eq!(recovery(Behaviour::DropData), <Aodv>::pace(&Default::default()).recovery);
    assert!(recovery(Behaviour::DelayRequests) > recovery(Behaviour::DropData));
}
