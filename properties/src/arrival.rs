//! What must come of each packet: a route found, and the packet delivered once.

use meshproof_model::{
    Finding, Flow, Input, Network, NodeId, PacketOutcome, Property, Protocol, Step, Time,
};

/// By the end, each source has held a route to its destination since its flow started, if the
/// destination stayed reachable. Flows with the same ends count as one.
pub fn route_found<P: Protocol>() -> Property<P> {
    // Under each destination, a source notes when it first wanted a route, and later that it had one.
    const FOUND: u64 = u64::MAX;
    let note_routes = |step: &mut Step<'_, P>| {
        if let Input::Data(packet) = step.input {
            let key = packet.flow.destination.index() as u64;
            step.write(key, step.note(key).unwrap_or(step.now.as_nanos()));
        }
        let flow = |key| Flow { source: step.node, destination: NodeId::new(key as usize) };
        let found = step.notes().filter(|&(key, note)| {
            note != FOUND && step.after.route(flow(key), step.now).is_some()
        });
        for (key, _) in found.collect::<Vec<_>>() {
            step.write(key, FOUND);
        }
        Finding::Nothing
    };
    let judge = |network: &Network<'_, P>, flow: Flow| match network
        .note(flow.source, flow.destination.index() as u64)
    {
        Some(FOUND) => Finding::Witnessed,
        Some(since) => missing(network, flow, since, |source, destination| {
            format!("{source} has never had a route to {destination}")
        }),
        None => Finding::Nothing,
    };
    let summary =
        "by the end, each source has had a route to its destination, if that stayed reachable";
    Property::new("route-found", summary, "some source found a route")
        .symmetric()
        .each_step(note_routes)
        .at_end(move |network| network.flows().iter().map(|&flow| judge(network, flow)).collect())
}

/// By the end, each packet has arrived, if its destination stayed reachable.
pub fn delivered<P: Protocol>() -> Property<P> {
    // A key is a packet's id and its destination. The source notes the time, and the destination
    // that it has the packet. A node never sends to itself, so the two kinds of note never clash.
    let key = |id: u32, destination: NodeId| u64::from(id) << 32 | destination.index() as u64;
    let note_packets = move |step: &mut Step<'_, P>| {
        if let Input::Data(packet) = step.input {
            step.write(key(packet.id, packet.flow.destination), step.now.as_nanos());
        }
        for (packet, _) in
            step.finished.iter().filter(|(_, fate)| *fate == PacketOutcome::Delivered)
        {
            step.write(key(packet.id, step.node), 0);
        }
        Finding::Nothing
    };
    let judge = |network: &Network<'_, P>, source: NodeId, (key, since): (u64, u64)| {
        let flow = Flow { source, destination: NodeId::new(key as u32 as usize) };
        match network.note(flow.destination, key) {
            Some(_) => Finding::Witnessed,
            None => missing(network, flow, since, |source, destination| {
                format!("a packet from {source} has not reached {destination}")
            }),
        }
    };
    let summary = "by the end, each packet has arrived, if its destination stayed reachable";
    Property::new("delivered", summary, "some packet arrived")
        .symmetric()
        .each_step(note_packets)
        .at_end(move |network| {
            network
                .nodes()
                .flat_map(|node| network.notes(node).map(move |note| judge(network, node, note)))
                .collect()
        })
}

/// No packet is handed to its destination's user twice, not even after a reboot.
pub fn delivered_once<P: Protocol>() -> Property<P> {
    Property::new("delivered-once", "no packet is delivered twice", "some packet arrived")
        .symmetric()
        .each_step(|step| {
            let mut finding = Finding::Nothing;
            for (packet, _) in step.finished.iter().filter(|it| it.1 == PacketOutcome::Delivered) {
                let is_first = step.write(packet.id.into(), 0).is_none();
                finding = finding.and(Finding::require(is_first, || {
                    let [node, source] = [step.node, packet.flow.source].map(|it| &step.names[it]);
                    format!("{node} delivers a packet from {source} a second time")
                }));
            }
            finding
        })
}

/// A violation, unless the protocol has lacked either a path or the time.
fn missing<P: Protocol>(
    network: &Network<'_, P>,
    flow: Flow,
    since: u64,
    tell: fn(&str, &str) -> String,
) -> Finding {
    if network.stayed_reachable(flow) && network.is_overdue(Time::nanos(since)) {
        let what = tell(&network.names()[flow.source], &network.names()[flow.destination]);
        Finding::Violated(format!("the run ends, and {what}, though a path always joined them"))
    } else {
        Finding::Nothing
    }
}
