//! No forwarding decision allocates, once a node's tables have grown to fit its traffic.
//!
//! Each test runs a small network under a counting allocator. It counts whole handlers, and so
//! more than the decision: every request heard, every data packet heard, and every packet that a
//! source sends at once.

use std::collections::{BTreeMap, VecDeque};
use std::hint::black_box;

use allocation_counter::measure;
use meshproof_model::{
    Data, Envelope, Flow, Harness, Input, Kind, Message, NodeId, PacketOutcome, Percent, Protocol,
    Time,
};
use meshproof_protocols::aodv::Aodv;
use meshproof_protocols::dpbr::{self, Dpbr};
use meshproof_protocols::dsr::Dsr;
use meshproof_protocols::fdg::Fdg;
use meshproof_protocols::gossip::Gossip;
use meshproof_protocols::olsr::{GameOlsr, Olsr};
use meshproof_protocols::policy::{Cause, Header, Heard, Policy, PolicyContext};
use meshproof_protocols::sa_dsr::{self, SaDsr};
use meshproof_protocols::sarsa::Sarsa;
use meshproof_protocols::selfish::{Selfish, Selfishness};
use meshproof_protocols::siaodv::Siaodv;

/// Each node's neighbours. Two paths lead from 0 to 4, and none to 5.
const LINKS: [&[usize]; 6] = [&[1, 2], &[0, 3], &[0, 3], &[1, 2, 4], &[3], &[]];

#[derive(Debug, Default)]
struct Tally {
    allocations: u64,
    relayed_requests: usize,
    chances: usize,
    delivered: usize,
}

struct Network<P: Protocol> {
    nodes: Vec<Harness<P>>,
    waiting: VecDeque<(usize, Envelope<P::Message>)>,
    timers: BTreeMap<(usize, P::Timer), Time>,
    tally: Tally,
}

impl<P: Protocol> Network<P> {
    fn new(settings: &[&str]) -> Self {
        let boot = |me| Harness::boot(me, LINKS.len(), settings).unwrap();
        let mut network = Self {
            nodes: NodeId::all(LINKS.len()).map(boot).collect(),
            waiting: VecDeque::new(),
            timers: BTreeMap::new(),
            tally: Tally::default(),
        };
        (0..LINKS.len()).for_each(|node| network.carry_out(node));
        network
    }

    /// A search in vain, a few packets that arrive, and a silence in which routes expire.
    fn round(&mut self) {
        for destination in [5, 4, 4, 4, 4] {
            let flow = Flow { source: NodeId::new(0), destination: NodeId::new(destination) };
            self.handle(0, Input::Data(Data::new(0, flow, 512)));
            self.wait(Time::seconds(1));
        }
        self.wait(Time::seconds(40));
    }

    fn wait(&mut self, span: Time) {
        let until = self.nodes[0].now() + span;
        self.settle();
        while let Some((&(node, timer), &due)) = self.timers.iter().min_by_key(|&(_, due)| due)
            && due <= until
        {
            self.set_clocks(due);
            self.timers.remove(&(node, timer));
            self.handle(node, Input::Timer(timer));
            self.settle();
        }
        self.set_clocks(until);
    }

    fn set_clocks(&mut self, now: Time) {
        for node in &mut self.nodes {
            node.wait(now - node.now());
        }
    }

    fn settle(&mut self) {
        while let Some((from, Envelope { to, message })) = self.waiting.pop_front() {
            for &node in LINKS[from].iter().filter(|&&node| to.is_none_or(|to| to.index() == node))
            {
                self.handle(node, Input::Message(NodeId::new(from), &message));
            }
        }
    }

    fn handle(&mut self, me: usize, input: Input<'_, P::Message, P::Timer>) {
        let (node, tally) = (&mut self.nodes[me], &mut self.tally);
        // Chances fall one way for a while and then the other, so that both branches run.
        node.draw_with(if tally.chances % 11 < 5 { |_| false } else { |_| true });
        let allocations = measure(|| _ = node.handle(input)).count_total;

        let sent = |kind| node.sent().iter().filter(|sent| sent.message.kind() == kind).count();
        let is_decision = match input {
            Input::Message(_, message) => matches!(message.kind(), Kind::Request | Kind::Data),
            Input::Data(_) => sent(Kind::Data) > 0,
            _ => false,
        };
        if is_decision {
            tally.allocations += allocations;
            tally.relayed_requests += sent(Kind::Request);
            tally.chances += node.odds().len();
            tally.delivered +=
                node.finished().iter().filter(|end| end.1 == PacketOutcome::Delivered).count();
        }
        self.carry_out(me);
    }

    fn carry_out(&mut self, me: usize) {
        self.waiting.extend(self.nodes[me].sent().iter().map(|sent| (me, sent.clone())));
        for (timer, due) in self.nodes[me].timers() {
            match due {
                Some(due) => self.timers.insert((me, timer), due),
                None => self.timers.remove(&(me, timer)),
            };
        }
    }
}

/// The tallies of the first rounds, in which tables grow, and of as many more.
fn run<P: Protocol>(settings: &[&str]) -> [Tally; 2] {
    let mut network = Network::<P>::new(settings);
    [(); 2].map(|()| {
        (0..20).for_each(|_| network.round());
        std::mem::take(&mut network.tally)
    })
}

#[track_caller]
fn assert_none<P: Protocol>(settings: &[&str]) -> Tally {
    let [_, steady] = run::<P>(settings);
    assert!(steady.delivered > 0 && steady.allocations == 0, "{steady:?}");
    steady
}

/// A policy with the fault that these tests look for.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
struct Wasteful;

impl Policy for Wasteful {
    type Config = ();
    type Extension = ();
    type Timer = ();

    fn extend(&mut self, _: &mut impl PolicyContext<Self>, _: Header, _: Cause<'_, ()>) {}

    fn forwards(&mut self, _: &mut impl PolicyContext<Self>, _: Heard<'_, ()>) -> bool {
        *black_box(Box::new(true))
    }
}

#[test]
fn the_counter_sees_each_decision_that_allocates() {
    let [_, steady] = run::<Aodv<Wasteful>>(&[]);
    assert!(steady.allocations > 0);
    assert_eq!(steady.allocations, steady.relayed_requests as u64);
}

#[test]
fn the_counter_sees_tables_grow() {
    let [first, _] = run::<Aodv<Fdg>>(&[]);
    assert!(first.allocations > 0);
}

#[test]
fn aodv_and_dsr_allocate_nothing() {
    assert!(assert_none::<Aodv>(&[]).relayed_requests > 0);
    assert!(assert_none::<Dsr>(&[]).relayed_requests > 0);
}

#[test]
fn olsr_allocates_nothing() {
    assert_none::<Olsr>(&[]);
    assert_none::<GameOlsr>(&[]);
}

#[test]
fn fdg_allocates_nothing() {
    assert!(assert_none::<Aodv<Fdg>>(&["gain=4"]).chances > 0);
    assert!(assert_none::<Dsr<Fdg>>(&["gain=4"]).chances > 0);
}

#[test]
fn gossip_allocates_nothing() {
    assert!(assert_none::<Aodv<Gossip>>(&[]).chances > 0);
    assert!(assert_none::<Dsr<Gossip>>(&[]).chances > 0);
}

#[test]
fn sarsa_allocates_nothing() {
    assert!(assert_none::<Aodv<Sarsa>>(&[]).chances > 0);
}

#[test]
fn credit_risk_allocates_nothing() {
    assert!(assert_none::<Aodv<Siaodv>>(&["1.battery=80"]).relayed_requests > 0);
    let repaired = ["1.battery=80", "repair_risk=true", "repair_watch=true"];
    assert!(assert_none::<Aodv<Siaodv>>(&repaired).relayed_requests > 0);
}

#[test]
fn selfishness_by_battery_allocates_nothing() {
    assert!(assert_none::<Selfish<Aodv>>(&["selfish=by-battery", "battery=60"]).chances > 0);
}

#[test]
fn sdp_allocates_nothing() {
    assert!(assert_none::<Selfish<Dsr<SaDsr>>>(&["1.battery=60", "2.battery=30"]).chances > 0);
}

#[test]
fn dp_allocates_nothing() {
    assert!(assert_none::<Dpbr>(&["1.participation=60"]).relayed_requests > 0);
}

#[test]
fn weighing_the_longest_route_allocates_nothing() {
    const RELAYS: usize = Data::HOP_LIMIT as usize - 1;
    let counts = measure(|| {
        black_box(sa_dsr::delivery_probability(black_box([Selfishness::OftenSelfish; RELAYS])));
        black_box(dpbr::select(black_box([[Percent::FULL; RELAYS]; 2]), Percent::EMPTY, 1.0));
    });
    assert_eq!(counts.count_total, 0);
}
