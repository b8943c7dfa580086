//! Fails if a handler takes more instructions than `instructions.txt` allows. It needs valgrind.
//!
//! ```sh
//! cargo run --release --example instructions
//! MESHPROOF_ACCEPT=1 cargo run --release --example instructions    # accept the present figures
//! ```
//!
//! For your own protocol, copy the part that you need into a test.

use meshproof::protocols::aodv::Aodv;
use meshproof::protocols::dpbr::Dpbr;
use meshproof::protocols::dsr::Dsr;
use meshproof::protocols::fdg::Fdg;
use meshproof::protocols::olsr::Olsr;
use meshproof::protocols::sa_dsr::SaDsr;
use meshproof::protocols::selfish::Selfish;
use meshproof::protocols::siaodv::Siaodv;
use meshproof::{Data, Flow, Harness, Input, Kind, Message, NodeId, Protocol};

const BASELINE: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/instructions.txt");

/// The relay hears all the others: enough of them that a new scan of its tables shows.
const NODES: usize = 50;
const RELAY: NodeId = NodeId::new(0);
const FLOW: Flow = Flow { source: NodeId::new(1), destination: NodeId::new(2) };

fn main() {
    on_demand::<Aodv>("aodv");
    on_demand::<Aodv<Fdg>>("fdg-aodv");
    on_demand::<Aodv<Siaodv>>("siaodv");
    on_demand::<Dsr>("dsr");
    on_demand::<Selfish<Dsr<SaDsr>>>("sa-dsr");
    on_demand::<Dpbr>("dpbr");
    olsr();
}

/// One discovery through the relay, and the packet that follows it.
fn on_demand<P: Protocol>(protocol: &str) {
    let boot = |node| Harness::<P>::boot(node, NODES, &["expanding_ring=false"]).unwrap();
    let packet = |source| Input::Data(Data::new(0, Flow { source, ..FLOW }, 512));
    let count = |node: &mut Harness<P>, handler: &str, from, message: &P::Message| {
        let name = format!("{protocol}: {handler}");
        node.assert_instructions(BASELINE, &name, Input::Message(from, message));
    };

    // The others fill the relay's tables, with their HELLOs and a search each.
    let mut relay = boot(RELAY);
    for other in NodeId::all(NODES).skip(3) {
        let mut node = boot(other);
        let mut messages = run_timers(&mut node);
        messages.push(next(node.handle(packet(other)), Kind::Request));
        messages.iter().for_each(|message| _ = relay.handle(Input::Message(other, message)));
    }

    let (mut source, mut destination) = (boot(FLOW.source), boot(FLOW.destination));
    let request = next(source.handle(packet(FLOW.source)), Kind::Request);
    let searching: Vec<_> = source.timers().collect();
    count(&mut relay, "relay a request", FLOW.source, &request);
    let onward = next(&mut relay, Kind::Request);
    count(&mut relay, "hear it again", NodeId::new(3), &onward);

    let reply = next(destination.handle(Input::Message(RELAY, &onward)), Kind::Reply);
    count(&mut relay, "relay a reply", FLOW.destination, &reply);
    source.handle(Input::Message(RELAY, &next(&mut relay, Kind::Reply)));

    // SA-DSR waits for a second path until its search has had its time.
    for (timer, _) in searching {
        if sent(&source, Kind::Data).is_none() {
            source.handle(Input::Timer(timer));
        }
    }
    count(&mut relay, "relay data", FLOW.source, &next(&mut source, Kind::Data));
    assert!(sent(&relay, Kind::Data).is_some());
}

/// A HELLO from a symmetric neighbour, and the node's own.
fn olsr() {
    use meshproof::protocols::olsr::Timer;

    let boot = |node| Harness::<Olsr>::boot(node, NODES, &[]).unwrap();
    let hello =
        |node: &mut Harness<Olsr>| next(node.handle(Input::Timer(Timer::Hello)), Kind::Hello);
    let mut relay = boot(RELAY);
    let first = hello(&mut relay);
    let answer = |other| hello(boot(other).handle(Input::Message(RELAY, &first)));
    for other in NodeId::all(NODES).skip(1) {
        relay.handle(Input::Message(other, &answer(other)));
    }
    let again = answer(FLOW.source);
    relay.assert_instructions(BASELINE, "olsr: hear a HELLO", Input::Message(FLOW.source, &again));
    relay.assert_instructions(BASELINE, "olsr: say HELLO", Input::Timer(Timer::Hello));
}

/// The message of this kind that the last handler sent, or else that its timers send.
fn next<P: Protocol>(node: &mut Harness<P>, kind: Kind) -> P::Message {
    let message =
        sent(node, kind).or_else(|| run_timers(node).into_iter().find(|it| it.kind() == kind));
    message.unwrap_or_else(|| panic!("no {kind} was sent"))
}

fn sent<P: Protocol>(node: &Harness<P>, kind: Kind) -> Option<P::Message> {
    node.sent().iter().map(|sent| &sent.message).find(|message| message.kind() == kind).cloned()
}

/// Runs the timers that the last handler set, and gives what they send.
fn run_timers<P: Protocol>(node: &mut Harness<P>) -> Vec<P::Message> {
    let timers: Vec<_> = node.timers().filter(|(_, due)| due.is_some()).collect();
    let run = |(timer, _)| node.handle(Input::Timer(timer)).sent().to_vec();
    timers.into_iter().flat_map(run).map(|sent| sent.message).collect()
}
