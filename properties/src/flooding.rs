//! What a flood must do: reach everyone, and not become a storm.

use meshproof_model::{Finding, Flood, Input, Message, Network, NodeId, Property, Protocol, Time};

/// Each node forwards a request, or any message with a [`Message::flood`], at most once.
///
/// A node that reboots may forward one again, and may use its own numbers again.
pub fn forward_once<P: Protocol>() -> Property<P> {
    let summary = "each node forwards a flooded message at most once";
    Property::<P>::new("forward-once", summary, "some node forwarded a flooded message")
        .symmetric()
        .each_step(|step| {
            if let Input::Boot(_) = step.input {
                for (key, _) in step.notes().collect::<Vec<_>>() {
                    step.erase(key);
                }
            }
            let mut finding = Finding::Nothing;
            for sent in step.sent {
                let Some(flood @ Flood { origin, .. }) = sent.message.flood() else { continue };
                let is_again = step.write(key(flood), 0).is_some();
                if is_again && !step.has_rebooted(origin) {
                    let (node, message) =
                        (&step.names[step.node], sent.message.describe(step.names));
                    return Finding::Violated(format!("{node} sends {message} a second time"));
                }
                finding = finding.and(Finding::witnessed_if(origin != step.node));
            }
            finding
        })
}

/// By the end, each message with a [`Message::flood`] has reached every node that a path joins to
/// its origin. Once a link has changed, only floods that began after the last fault count.
///
/// A protocol that limits its floods on purpose violates this, as AODV does.
pub fn flood_reaches_all<P: Protocol>() -> Property<P> {
    let summary = "by the end, each flood has reached every node that a path joins to its origin";
    Property::<P>::new("flood-reaches-all", summary, "a flood had to be passed on")
        .symmetric()
        .each_step(|step| {
            // The origin notes when it began a flood, and each other node that it has heard it.
            if let Input::Message(_, message) = step.input
                && let Some(flood) = message.flood().filter(|flood| flood.origin != step.node)
            {
                step.write(key(flood), 0);
            }
            for flood in step.sent.iter().filter_map(|sent| sent.message.flood()) {
                if flood.origin == step.node && step.note(key(flood)).is_none() {
                    step.write(key(flood), step.now.as_nanos());
                }
            }
            Finding::Nothing
        })
        .at_end(|network| network.nodes().map(|origin| have_spread(network, origin)).collect())
}

fn have_spread<P: Protocol>(network: &Network<'_, P>, origin: NodeId) -> Finding {
    let (distances, mut finding) = (network.links().distances(origin), Finding::Nothing);
    for (key, began) in network.notes(origin).filter(|(key, _)| key >> 32 == origin.index() as u64)
    {
        let began = Time::nanos(began);
        let is_excused = network.links_have_changed() && began <= network.now() - network.calm();
        if is_excused || !network.is_overdue(began) {
            continue;
        }
        for (node, hops) in network.nodes().zip(&distances) {
            if hops.is_some() && network.note(node, key).is_none() {
                let [origin, node] = [origin, node].map(|it| &network.names()[it]);
                return Finding::Violated(format!(
                    "the run ends, and a flood of {origin} has missed {node}"
                ));
            }
            finding = finding.and(Finding::witnessed_if(*hops >= Some(2)));
        }
    }
    finding
}

fn key(Flood { origin, id }: Flood) -> u64 {
    (origin.index() as u64) << 32 | u64::from(id)
}
