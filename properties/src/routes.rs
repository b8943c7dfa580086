//! What routes must be like: free of loops, and as short as can be.

use std::iter::successors;

use meshproof_model::{Finding, Flow, Links, Names, Network, NodeId, Property, Protocol, Route};

/// In every state, following valid next hops, or a source route, repeats no node.
pub fn loop_free<P: Protocol>() -> Property<P> {
    let summary = "following next hops, or a source route, repeats no node";
    Property::new("loop-free", summary, "some route of two hops existed")
        .symmetric()
        .blind_to_links()
        .always(|network| {
            // A new loop must pass through a node that has changed.
            let mut finding = Finding::Nothing;
            for &node in network.changed() {
                let own = network.nodes().map(|destination| Flow { source: node, destination });
                let relayed = network.flows().iter().copied().filter(|flow| flow.source != node);
                for flow in own.chain(relayed) {
                    match length(network, node, flow) {
                        None => return Finding::Violated(tell_loop(network, node, flow)),
                        Some((2.., _)) => finding = Finding::Witnessed,
                        Some(_) => {}
                    }
                }
            }
            finding
        })
}

/// Whenever no message is waiting and no link has changed, a source's valid route is as short as
/// the graph allows. Where links have costs, it is as cheap as the graph allows.
pub fn shortest_route<P: Protocol>() -> Property<P> {
    let summary = "at rest, and until a link changes, a source's route is as short as can be";
    Property::new("shortest-route", summary, "a source had a route while no message was waiting")
        .symmetric()
        .always(|network| {
            if network.links_have_changed() || !network.is_idle() {
                return Finding::Nothing;
            }
            network.flows().iter().map(|&flow| is_shortest(network, flow)).collect()
        })
}

fn is_shortest<P: Protocol>(network: &Network<'_, P>, flow: Flow) -> Finding {
    if network.route(flow.source, flow).is_none() {
        return Finding::Nothing;
    }
    let Some((hops, last)) = length(network, flow.source, flow) else {
        return Finding::Violated(tell_loop(network, flow.source, flow));
    };
    if !network.links().costs().given().is_empty() {
        return is_cheapest(
            network.links(),
            network.names(),
            flow,
            &walk(network, flow.source, flow),
        );
    }
    // A route that breaks off is already too long if no way on from there could make up for it.
    let distances = network.links().distances(flow.destination);
    let rest = distances.get(last.index()).copied().flatten();
    let (Some(rest), Some(least)) = (rest, distances[flow.source.index()]) else {
        return Finding::Nothing;
    };
    Finding::require(hops + rest <= least, || {
        let way = network.names().join(walk(network, flow.source, flow), " → ");
        format!(
            "the route to {} takes {} hops where {least} would do: {way}",
            &network.names()[flow.destination],
            hops + rest
        )
    })
}

/// As [`is_shortest`], by cost, for a route that visits the nodes of `way`.
fn is_cheapest(links: &Links, names: &Names, flow: Flow, way: &[NodeId]) -> Finding {
    let costs = links.path_costs(flow.destination);
    let rest = way.last().and_then(|last| *costs.get(last.index())?);
    let (Some(rest), Some(least)) = (rest, costs[flow.source.index()]) else {
        return Finding::Nothing;
    };
    let cost = rest + way.windows(2).map(|hop| u64::from(links.cost(hop[0], hop[1]))).sum::<u64>();
    Finding::require(cost <= least, || {
        let (destination, way) = (&names[flow.destination], names.join(way.iter().copied(), " → "));
        format!("the route to {destination} costs {cost} where {least} would do: {way}")
    })
}

/// How many hops the routes lead a packet of `flow` from `start`, and to where. `None` is a loop.
fn length<P: Protocol>(
    network: &Network<'_, P>,
    start: NodeId,
    flow: Flow,
) -> Option<(usize, NodeId)> {
    let (mut hops, mut at) = (0, start);
    while at != flow.destination && hops <= network.nodes().len() {
        match network.route(at, flow) {
            None => break,
            Some(Route::NextHop(next)) => (hops, at) = (hops + 1, next),
            Some(Route::Path(_)) => {
                let nodes = walk(network, start, flow);
                return first_repeat(&nodes)
                    .is_none()
                    .then(|| (nodes.len() - 1, nodes[nodes.len() - 1]));
            }
        }
    }
    (hops <= network.nodes().len()).then_some((hops, at))
}

/// The nodes that a packet of `flow` would visit from `start`, up to the first repeat.
fn walk<P: Protocol>(network: &Network<'_, P>, start: NodeId, flow: Flow) -> Vec<NodeId> {
    let route = |at| (at != flow.destination).then(|| network.route(at, flow))?;
    let legs = successors(Some(Route::NextHop(start)), |leg| match leg {
        Route::NextHop(at) => route(*at),
        Route::Path(_) => None,
    });
    let nodes = legs.take(network.nodes().len() + 2).flat_map(|leg| match leg {
        Route::NextHop(next) => vec![next],
        Route::Path(path) => path,
    });
    let mut nodes: Vec<NodeId> = nodes.collect();
    nodes.truncate(first_repeat(&nodes).map_or(usize::MAX, |place| place + 1));
    nodes
}

fn first_repeat(nodes: &[NodeId]) -> Option<usize> {
    (0..nodes.len()).find(|&place| nodes[..place].contains(&nodes[place]))
}

fn tell_loop<P: Protocol>(network: &Network<'_, P>, start: NodeId, flow: Flow) -> String {
    let names = network.names();
    format!(
        "routes to {}:  {}",
        &names[flow.destination],
        names.join(walk(network, start, flow), " → ")
    )
}
