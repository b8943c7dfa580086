//! What must be true of OLSR, whoever decides its nodes' willingness.
//!
//! OLSR promises nothing about routes until it has converged: until no fault has happened for as
//! long as its settings say that news takes to spread.

use meshproof_model::{
    Finding, Flow, Input, Links, Message, Network, NodeId, Property, Route, Step, Time,
};
use meshproof_protocols::olsr::{Hello, Olsr, Packet, Willingness, WillingnessPolicy};
use smallvec::SmallVec;

use crate::forward_once;

/// All of OLSR's own properties.
pub fn all<W: WillingnessPolicy>() -> Vec<Property<Olsr<W>>> {
    vec![
        mprs_cover(),
        mprs_willing(),
        forward_once(),
        tc_reaches_all(),
        converges(),
        reconverges(),
        keeps_routes(),
    ]
}

/// RFC 3626 §8.3.
pub fn mprs_cover<W: WillingnessPolicy>() -> Property<Olsr<W>> {
    Property::new(
        "mprs-cover",
        "the MPRs in a HELLO reach every strict two-hop node that a willing neighbour reaches",
        "a node with a strict two-hop neighbour sent a HELLO",
    )
    .each_step(|step: &mut Step<'_, Olsr<W>>| {
        let Some(hello) = sent_hello(step) else { return Finding::Nothing };
        let known = step.after.neighbourhood();
        let relays = || hello.relays.iter().filter_map(|&relay| known.get(relay));
        (known.iter())
            .filter(|(_, neighbour)| neighbour.willingness() != Willingness::NEVER)
            .flat_map(|(_, neighbour)| neighbour.neighbours())
            .filter(|&far| far != step.node && known.get(far).is_none())
            .map(|far| {
                Finding::require(relays().any(|relay| relay.reaches(far)), || {
                    format!("no MPR of {} reaches {}", &step.names[step.node], &step.names[far])
                })
            })
            .collect()
    })
}

/// RFC 3626 §8.3.1 and §18.8.
pub fn mprs_willing<W: WillingnessPolicy>() -> Property<Olsr<W>> {
    Property::new(
        "mprs-willing",
        "a HELLO names no WILL_NEVER neighbour as an MPR, and every WILL_ALWAYS one",
        "a node with a WILL_NEVER or WILL_ALWAYS neighbour sent a HELLO",
    )
    .each_step(|step: &mut Step<'_, Olsr<W>>| {
        let Some(hello) = sent_hello(step) else { return Finding::Nothing };
        let name = |node| &step.names[node];
        (step.after.neighbourhood().iter())
            .map(|(node, neighbour)| match neighbour.willingness() {
                Willingness::NEVER => Finding::require(!hello.relays.contains(&node), || {
                    format!("{} takes {} as an MPR, against its will", name(step.node), name(node))
                }),
                Willingness::ALWAYS => Finding::require(hello.relays.contains(&node), || {
                    format!("{} leaves out {}, which always relays", name(step.node), name(node))
                }),
                _ => Finding::Nothing,
            })
            .collect()
    })
}

/// A node notes the latest TC of each origin under the origin's index, its own included. Under
/// this key it notes when it sent its own.
const SENT_AT: u64 = u64::MAX;

/// RFC 3626 §3.4 and §9.4.
pub fn tc_reaches_all<W: WillingnessPolicy>() -> Property<Olsr<W>> {
    Property::new(
        "tc-reaches-all",
        "once MPRs have settled, a TC reaches every node that willing relays join to its origin",
        "such a TC had to be passed on",
    )
    .each_step(|step: &mut Step<'_, Olsr<W>>| {
        let sent = || step.sent.iter().find_map(|envelope| envelope.message.flood());
        match step.input {
            Input::Message(_, message) => {
                if let Some(flood) = message.flood().filter(|flood| flood.origin != step.node) {
                    step.write(flood.origin.index() as u64, flood.id.into());
                }
            }
            _ => {
                if let Some(flood) = sent().filter(|flood| flood.origin == step.node) {
                    step.write(flood.origin.index() as u64, flood.id.into());
                    step.write(SENT_AT, step.now.as_nanos());
                }
            }
        }
        Finding::Nothing
    })
    .always(|network| tcs_reached_all(network, network.changed()))
    .at_end(|network| tcs_reached_all(network, &network.nodes().collect::<Vec<_>>()))
}

fn tcs_reached_all<W: WillingnessPolicy>(
    network: &Network<'_, Olsr<W>>,
    origins: &[NodeId],
) -> Finding {
    let slowest = Slowest::of(network);
    // The origin's next TC, or the end of the run, may come before a flood's time is up.
    let floods_are_over = network.is_idle() && !slowest.holds_tcs;
    let reached_all = |&origin: &NodeId| {
        let Some(sent_at) = network.note(origin, SENT_AT) else { return Finding::Nothing };
        let age = network.now() - Time::nanos(sent_at);
        if (age < slowest.flood && !floods_are_over) || network.calm() <= slowest.settled + age {
            return Finding::Nothing;
        }
        let latest = |node| network.note(node, origin.index() as u64);
        let name = |node| &network.names()[node];
        (network.nodes().zip(willing_distances(network, origin)))
            .filter_map(|(node, hops)| Some((node, hops?)))
            .map(|(node, hops)| {
                if latest(node) == latest(origin) {
                    return Finding::witnessed_if(hops >= 2);
                }
                Finding::Violated(format!("a TC of {} missed {}", name(origin), name(node)))
            })
            .collect()
    };
    origins.iter().map(reached_all).collect()
}

/// RFC 3626 §10. Each hop leads nearer, so this implies freedom from loops.
pub fn converges<W: WillingnessPolicy>() -> Property<Olsr<W>> {
    let property = Property::new(
        "converges",
        "once converged, each node has a shortest route through willing relays wherever there \
         is one, and no other",
        "a converged node had a route of two hops or more",
    );
    once_converged(property, has_shortest_routes)
}

/// [`converges`], put to the test only after a link has changed.
pub fn reconverges<W: WillingnessPolicy>() -> Property<Olsr<W>> {
    let property = Property::new(
        "reconverges",
        "after a link has changed, the network converges again in the time that its settings give",
        "a node had a route of two hops or more, that long after a link changed",
    );
    once_converged(property, |network, node| {
        if network.links_have_changed() {
            has_shortest_routes(network, node)
        } else {
            Finding::Nothing
        }
    })
}

/// Nodes that refuse to relay do not part the network.
pub fn keeps_routes<W: WillingnessPolicy>() -> Property<Olsr<W>> {
    let property = Property::new(
        "keeps-routes",
        "once converged, each node has a route to every node that links join it to",
        "a converged node had a route of two hops or more",
    );
    once_converged(property, |network, source| {
        let name = |node| &network.names()[node];
        (network.nodes().zip(distances(network.links(), source, &|_| true)))
            .filter_map(|(node, hops)| Some((node, hops.filter(|&hops| hops > 0)?)))
            .map(|(destination, hops)| match next_hop(network, source, destination) {
                Some(_) => Finding::witnessed_if(hops >= 2),
                None => Finding::Violated(format!(
                    "{} has no route to {}, which is {hops} hops away",
                    name(source),
                    name(destination)
                )),
            })
            .collect()
    })
}

fn sent_hello<'a, W: WillingnessPolicy>(step: &Step<'a, Olsr<W>>) -> Option<&'a Hello> {
    step.sent.iter().find_map(|envelope| match &envelope.message {
        Packet::Hello(hello) => Some(&**hello),
        _ => None,
    })
}

/// How long the slowest nodes of a network take.
#[derive(Default)]
struct Slowest {
    /// From a fault until every TC that is sent is passed on and believed.
    settled: Time,
    /// Until the next TC.
    interval: Time,
    /// For a TC to cross the network.
    flood: Time,
    /// Whether any node holds a TC before it passes it on.
    holds_tcs: bool,
}

impl Slowest {
    fn of<W: WillingnessPolicy>(network: &Network<'_, Olsr<W>>) -> Self {
        let nodes = network.nodes();
        let has_rebooted = nodes.clone().any(|node| network.has_rebooted(node));
        let mut slowest = Self::default();
        for config in nodes.clone().map(|node| network.config(node)) {
            let memory = if has_rebooted { config.0.memory() } else { Time::ZERO };
            slowest.settled = slowest.settled.max(Olsr::<W>::settling_time(config)).max(memory);
            slowest.interval = slowest.interval.max(config.0.tc_interval);
            slowest.flood = slowest.flood.max(config.0.flood_time(nodes.len()));
            slowest.holds_tcs |= config.0.forward_jitter;
        }
        slowest
    }
}

/// Makes `property` check each node of a converged network.
fn once_converged<W: WillingnessPolicy>(
    property: Property<Olsr<W>>,
    judge: fn(&Network<'_, Olsr<W>>, NodeId) -> Finding,
) -> Property<Olsr<W>> {
    let has_converged = |network: &Network<'_, Olsr<W>>| {
        let Slowest { settled, interval, flood, .. } = Slowest::of(network);
        network.calm() >= settled + interval + flood
    };
    property
        .always(move |network| {
            let nodes = if has_converged(network) { network.changed() } else { &[] };
            nodes.iter().map(|&node| judge(network, node)).collect()
        })
        .at_end(move |network| {
            if !has_converged(network) {
                return Finding::Nothing;
            }
            network.nodes().map(|node| judge(network, node)).collect()
        })
}

fn has_shortest_routes<W: WillingnessPolicy>(
    network: &Network<'_, Olsr<W>>,
    source: NodeId,
) -> Finding {
    let mut from_neighbour = SmallVec::<[(NodeId, PerNode<_>); 4]>::new();
    let mut leads_nearer = |next: NodeId, destination: NodeId, hops: u16| {
        if !network.links().has(source, next) || (next != destination && !relays(network, next)) {
            return false;
        }
        if next == destination {
            return hops == 1;
        }
        let place =
            from_neighbour.iter().position(|(known, _)| *known == next).unwrap_or_else(|| {
                from_neighbour.push((next, willing_distances(network, next)));
                from_neighbour.len() - 1
            });
        from_neighbour[place].1[destination.index()] == Some(hops - 1)
    };
    let name = |node| &network.names()[node];
    (network.nodes().zip(willing_distances(network, source)))
        .filter(|&(destination, _)| destination != source)
        .map(|(destination, hops)| {
            let fault = match (next_hop(network, source, destination), hops) {
                (None, None) => return Finding::Nothing,
                (Some(next), Some(hops)) if leads_nearer(next, destination, hops) => {
                    return Finding::witnessed_if(hops >= 2);
                }
                (Some(next), Some(_)) => format!("goes through {}, which is no nearer", name(next)),
                (Some(_), None) => "has outlived every path".to_owned(),
                (None, Some(_)) => "is missing".to_owned(),
            };
            Finding::Violated(format!(
                "the route of {} to {} {fault}",
                name(source),
                name(destination)
            ))
        })
        .collect()
}

fn next_hop<W: WillingnessPolicy>(
    network: &Network<'_, Olsr<W>>,
    source: NodeId,
    destination: NodeId,
) -> Option<NodeId> {
    match network.route(source, Flow { source, destination })? {
        Route::NextHop(next) => Some(next),
        Route::Path(path) => path.first().copied(),
    }
}

fn relays<W: WillingnessPolicy>(network: &Network<'_, Olsr<W>>, node: NodeId) -> bool {
    network.node(node).willingness() != Willingness::NEVER
}

/// A list with an item for each node, which a small network keeps on the stack.
type PerNode<T> = SmallVec<[T; 16]>;

/// The fewest hops from `source` to each node, over the true links and through willing relays.
fn willing_distances<W: WillingnessPolicy>(
    network: &Network<'_, Olsr<W>>,
    source: NodeId,
) -> PerNode<Option<u16>> {
    distances(network.links(), source, &|node| relays(network, node))
}

/// The fewest hops from `source` to each node, through those that `may_relay`.
fn distances(
    links: &Links,
    source: NodeId,
    may_relay: &dyn Fn(NodeId) -> bool,
) -> PerNode<Option<u16>> {
    let mut distances = PerNode::from_elem(None, links.nodes().len());
    distances[source.index()] = Some(0);
    let (mut reached, mut done) = (PerNode::from_elem((source, 0), 1), 0);
    while let Some(&(node, hops)) = reached.get(done) {
        done += 1;
        for &next in links.neighbours(node) {
            if distances[next.index()].is_none() && (node == source || may_relay(node)) {
                distances[next.index()] = Some(hops + 1);
                reached.push((next, hops + 1));
            }
        }
    }
    distances
}
