//! What must be true of routes once a network has been left alone for long enough.

use meshproof_model::{
    Finding, Flow, Input, Network, NodeId, Property, Protocol, Route, Step, Time,
};

/// A node notes when it last got a packet to send, when a handler last changed one of its routes,
/// and to which destination.
const PACKET_AT: u64 = 0;
const CHANGED_AT: u64 = 1;
const CHANGED_FOR: u64 = 2;

/// [`settles_within`] the recovery time that the protocol's `pace` states.
pub fn settles<P: Protocol>() -> Property<P> {
    settling(None)
}

/// No handler changes a route later than `limit` after the last fault, boot or new packet.
///
/// A route that only expires, with no handler running, has not changed in this sense.
pub fn settles_within<P: Protocol>(limit: Time) -> Property<P> {
    settling(Some(limit))
}

fn settling<P: Protocol>(limit: Option<Time>) -> Property<P> {
    let summary =
        "after the last fault or packet, routes settle within the stated time, and stay so";
    Property::new("settles", summary, "routes had changed, and the time to settle had passed")
        .symmetric()
        .each_step(|step| note_packet(step).and(note_changes(step)))
        .always(move |network| {
            let since = left_alone_since(network);
            let is_late = match limit {
                Some(limit) => network.now() > since + limit,
                None => network.is_overdue(since + Time::nanos(1)),
            };
            let nodes = if is_late { network.changed() } else { &[] };
            nodes.iter().map(|&node| has_stayed(network, node, since)).collect()
        })
}

fn note_packet<P: Protocol>(step: &mut Step<'_, P>) -> Finding {
    if let Input::Data(_) = step.input {
        step.write(PACKET_AT, step.now.as_nanos());
    }
    Finding::Nothing
}

/// The time of the last fault, boot or new packet.
fn left_alone_since<P: Protocol>(network: &Network<'_, P>) -> Time {
    let packets = network.nodes().filter_map(|node| network.note(node, PACKET_AT));
    packets.map(Time::nanos).fold(network.now() - network.calm(), Time::max)
}

fn note_changes<P: Protocol>(step: &mut Step<'_, P>) -> Finding {
    let changed = step.names.nodes().find(|&destination| {
        let flow = Flow { source: step.node, destination };
        step.before.route(flow, step.now) != step.after.route(flow, step.now)
    });
    if let Some(destination) = changed {
        step.write(CHANGED_AT, step.now.as_nanos());
        step.write(CHANGED_FOR, destination.index() as u64);
    }
    Finding::Nothing
}

fn has_stayed<P: Protocol>(network: &Network<'_, P>, node: NodeId, since: Time) -> Finding {
    let Some(changed_at) = network.note(node, CHANGED_AT) else { return Finding::Nothing };
    Finding::require(Time::nanos(changed_at) < network.now(), || {
        let destination = NodeId::new(network.note(node, CHANGED_FOR).unwrap_or(0) as usize);
        let [node, destination] = [node, destination].map(|it| &network.names()[it]);
        let after = network.now() - since;
        format!(
            "{node} changes its route to {destination} {after} s after the last fault or packet"
        )
    })
}

/// Once no message waits, and the recovery time has passed since the last fault or new packet,
/// the next hop of each valid route is its destination or has a valid route too.
pub fn no_dead_ends<P: Protocol>() -> Property<P> {
    let summary = "once the network has settled, no valid route leads to a node that has none";
    Property::new("no-dead-ends", summary, "a settled network had a route through a relay")
        .symmetric()
        .each_step(note_packet)
        .always(|network| {
            if !network.is_idle() || !network.is_overdue(left_alone_since(network)) {
                return Finding::Nothing;
            }
            let mut finding = Finding::Nothing;
            for node in network.nodes() {
                let own = network.nodes().map(|destination| Flow { source: node, destination });
                for flow in own.chain(network.flows().iter().copied()) {
                    finding = finding.and(leads_on(network, node, flow));
                }
            }
            finding
        })
}

fn leads_on<P: Protocol>(network: &Network<'_, P>, node: NodeId, flow: Flow) -> Finding {
    match network.route(node, flow) {
        Some(Route::NextHop(next)) if next != flow.destination && node != flow.destination => {
            Finding::require(network.route(next, flow).is_some(), || {
                let [node, next, to] =
                    [node, next, flow.destination].map(|it| &network.names()[it]);
                format!("{node} routes to {to} via {next}, which has no route there")
            })
        }
        _ => Finding::Nothing,
    }
}
