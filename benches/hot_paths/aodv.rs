//! AODV's handling of a request and its route lookup, against RFC 3561 §6.5 on hash maps.

use std::collections::{HashMap, HashSet, VecDeque};

use meshproof_model::{Flow, Harness, Input, NodeId, Protocol, Route, SequenceNumber, Time};
use meshproof_protocols::aodv::{Aodv, Message, Request};
use meshproof_protocols::policy::Plain;

use crate::{Criterion, ME, SIZES, boot, compare, others, packet};

const ACTIVE_ROUTE_TIMEOUT: Time = Time::seconds(3);
const NODE_TRAVERSAL_TIME: Time = Time::millis(40);
const PATH_DISCOVERY_TIME: Time = Time::millis(5600);

/// Each source floods this often. So every route stays valid, and about as many floods are known.
const PERIOD: Time = Time::seconds(5);

struct Entry {
    next_hop: NodeId,
    hops: u8,
    number: Option<SequenceNumber>,
    expires: Time,
}

#[derive(Default)]
struct Textbook {
    routes: HashMap<NodeId, Entry>,
    seen: HashSet<(NodeId, u32)>,
    seen_until: VecDeque<(Time, (NodeId, u32))>,
}

impl Textbook {
    /// The request to pass on, if any.
    fn on_request(
        &mut self,
        from: NodeId,
        request: &Request<Plain>,
        now: Time,
    ) -> Option<Request<Plain>> {
        let Flow { source, destination } = request.flow;
        self.take_route(from, from, 1, now + ACTIVE_ROUTE_TIMEOUT);
        while let Some(&(until, flood)) = self.seen_until.front()
            && until <= now
        {
            self.seen.remove(&flood);
            self.seen_until.pop_front();
        }
        if !self.seen.insert((source, request.id)) {
            return None;
        }
        self.seen_until.push_back((now + PATH_DISCOVERY_TIME, (source, request.id)));

        let (hops, number) = (request.hops + 1, request.source_number);
        let is_better = self.routes.get(&source).is_none_or(|old| {
            old.number.is_none_or(|known| {
                number.is_newer_than(known) || (number == known && hops < old.hops)
            })
        });
        if is_better {
            let lifetime = PATH_DISCOVERY_TIME - NODE_TRAVERSAL_TIME * 2 * hops.into();
            self.take_route(source, from, hops, now + lifetime).number = Some(number);
        }
        let answers = destination == ME || self.next_hop(destination, now).is_some();
        (!answers && request.ttl > 1).then(|| {
            let mut onward = request.clone();
            (onward.hops, onward.ttl) = (hops, request.ttl - 1);
            onward
        })
    }

    fn take_route(&mut self, to: NodeId, next_hop: NodeId, hops: u8, expires: Time) -> &mut Entry {
        let entry =
            self.routes.entry(to).or_insert(Entry { next_hop, hops, number: None, expires });
        (entry.next_hop, entry.hops, entry.expires) = (next_hop, hops, entry.expires.max(expires));
        entry
    }

    fn next_hop(&self, destination: NodeId, now: Time) -> Option<NodeId> {
        self.routes
            .get(&destination)
            .filter(|entry| now < entry.expires)
            .map(|entry| entry.next_hop)
    }
}

/// New requests, one after another.
struct Floods {
    last: Request<Plain>,
}

impl Floods {
    fn new() -> Self {
        let source = NodeId::new(1);
        let mut node = boot::<Aodv>(source, &["expanding_ring=false"]);
        match &node.handle(packet(source)).sent()[0].message {
            Message::Request(request) => Self { last: request.clone() },
            other => panic!("a search began with {other:?}"),
        }
    }

    /// The next of `source`'s, and which of four neighbours brings it.
    fn next(&mut self, source: NodeId) -> (NodeId, Request<Plain>) {
        let (from, last) = (NodeId::new(1 + (source.index() - 1) % 4), &mut self.last);
        (last.flow.source, last.hops) = (source, if from == source { 0 } else { 2 });
        (last.id, last.source_number) = (last.id + 1, last.source_number.next());
        (from, last.clone())
    }
}

fn relay(
    node: &mut Harness<Aodv>,
    from: NodeId,
    request: Request<Plain>,
) -> Option<Request<Plain>> {
    match &node.handle(Input::Message(from, &Message::Request(request))).sent().first()?.message {
        Message::Request(onward) => Some(onward.clone()),
        _ => None,
    }
}

/// The first copy of a request, which renews a route and goes on.
pub fn request(c: &mut Criterion) {
    for size in SIZES {
        let gap = PERIOD / size as u64;
        let (mut node, mut our_floods) = (boot::<Aodv>(ME, &[]), Floods::new());
        let (mut textbook, mut floods, mut now) = (Textbook::default(), Floods::new(), Time::ZERO);
        compare(
            c,
            &format!("aodv-request/{size}"),
            &others(size),
            |&source| {
                let (from, request) = our_floods.next(source);
                relay(node.wait(gap), from, request).expect("it goes on")
            },
            |&source| {
                let (from, request) = floods.next(source);
                now += gap;
                textbook.on_request(from, &request, now).expect("it goes on")
            },
        );
    }
}

/// The next hop of a valid route.
pub fn lookup(c: &mut Criterion) {
    for size in SIZES {
        let (mut node, mut textbook) = (boot::<Aodv>(ME, &[]), Textbook::default());
        let (known, mut floods, now) = (others(size), Floods::new(), node.now());
        for (from, request) in known.iter().map(|&source| floods.next(source)) {
            textbook.on_request(from, &request, now);
            relay(&mut node, from, request);
        }
        compare(
            c,
            &format!("aodv-lookup/{size}"),
            &known,
            |&destination| {
                node.state().route(Flow { source: ME, destination }, now).expect("known")
            },
            |&destination| Route::NextHop(textbook.next_hop(destination, now).expect("known")),
        );
    }
}
