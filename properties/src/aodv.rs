//! What RFC 3561 promises of AODV, with any policy.

use meshproof_model::{Finding, Flow, Input, Network, NodeId, Property, Protocol, Route, Step};
use meshproof_protocols::aodv::{Aodv, Entry, Message, Request};
use meshproof_protocols::policy::Policy;

use crate::forward_once;

/// All of AODV's own properties.
pub fn all<Y: Policy>() -> Vec<Property<Aodv<Y>>> {
    vec![
        numbers_never_fall(),
        fresher_downstream(),
        forward_once(),
        bounded_retries(),
        break_invalidates(),
        no_premature_expiry(),
    ]
}

/// The properties that AODV does not promise, and that a command checks only if they are named.
pub fn on_request<Y: Policy>() -> Vec<Property<Aodv<Y>>> {
    vec![final_route_optimal(), never_suboptimal()]
}

/// Short of a reboot, a node's own sequence number never falls, nor does that of an entry (§6.1).
pub fn numbers_never_fall<Y: Policy>() -> Property<Aodv<Y>> {
    let summary = "short of a reboot, no sequence number falls: a node's own, or an entry's";
    Property::<Aodv<Y>>::new("numbers-never-fall", summary, "some sequence number rose")
        .symmetric()
        .each_step(|step| {
            if let Input::Boot(_) = step.input {
                return Finding::Nothing;
            }
            let number = |node: &Aodv<Y>, of| {
                if of == step.node {
                    Some(node.number())
                } else {
                    node.entry(of, &step.config.0, step.now)?.number
                }
            };
            let judge = |of| match (number(step.before, of), number(step.after, of)) {
                (Some(old), new) if new != Some(old) => {
                    Finding::require(new.is_some_and(|new| new.is_newer_than(old)), || {
                        let new = new.map_or("nothing".into(), |new| new.to_string());
                        format!(
                            "{}'s number for {} falls from {old} to {new}",
                            &step.names[step.node], &step.names[of]
                        )
                    })
                }
                _ => Finding::Nothing,
            };
            // A node that has rebooted numbers its requests from the start again.
            let is_judged = |&of: &NodeId| of == step.node || !step.has_rebooted(of);
            step.names.nodes().filter(is_judged).map(judge).collect()
        })
}

/// Where a valid route's next hop is a relay with a valid route too, the relay's has a fresher
/// number, or the same and fewer hops. This is why AODV has no loops.
///
/// A relay that has rebooted is excused, and so is one that has deleted its entry and now has a
/// route only by hearing the destination.
pub fn fresher_downstream<Y: Policy>() -> Property<Aodv<Y>> {
    let summary = "the next hop's route has a fresher number, or the same and fewer hops";
    Property::new("fresher-downstream", summary, "a node and its next hop both had a route")
        .symmetric()
        .blind_to_links()
        .always(|network| each_relayed_route(network, is_fresher))
}

/// No entry is deleted while a neighbour's valid route relies on it. A relay that forgot would ask
/// for a route, and could be answered with its own. Bres, van Glabbeek and Höfner call this
/// premature route expiration. A relay that has rebooted is excused.
pub fn no_premature_expiry<Y: Policy>() -> Property<Aodv<Y>> {
    let summary = "no entry is deleted while a neighbour's valid route relies on it";
    Property::new("no-premature-expiry", summary, "some valid route went through a relay")
        .symmetric()
        .blind_to_links()
        .always(|network| each_relayed_route(network, is_remembered))
}

/// Judges each valid route through a relay that has not rebooted, if either of the two has changed.
fn each_relayed_route<Y: Policy>(
    network: &Network<'_, Aodv<Y>>,
    judge: fn(&Network<'_, Aodv<Y>>, Flow, NodeId) -> Finding,
) -> Finding {
    let (changed, mut finding) = (network.changed(), Finding::Nothing);
    for source in network.nodes().filter(|_| !changed.is_empty()) {
        for flow in network.nodes().map(|destination| Flow { source, destination }) {
            if let Some(Route::NextHop(relay)) = network.route(source, flow)
                && relay != flow.destination
                && (changed.contains(&source) || changed.contains(&relay))
                && !network.has_rebooted(relay)
            {
                finding = finding.and(judge(network, flow, relay));
            }
        }
    }
    finding
}

fn is_remembered<Y: Policy>(network: &Network<'_, Aodv<Y>>, flow: Flow, relay: NodeId) -> Finding {
    let entry =
        network.node(relay).entry(flow.destination, &network.config(relay).0, network.now());
    Finding::require(entry.is_some(), || {
        let [node, relay, destination] =
            [flow.source, relay, flow.destination].map(|node| &network.names()[node]);
        format!("{node} routes to {destination} via {relay}, which has deleted its entry")
    })
}

fn is_fresher<Y: Policy>(network: &Network<'_, Aodv<Y>>, flow: Flow, relay: NodeId) -> Finding {
    let route = |node| match network.node(node).entry(
        flow.destination,
        &network.config(node).0,
        network.now(),
    )? {
        Entry { valid: true, number: Some(number), hops, .. } => Some((number, hops)),
        _ => None,
    };
    let (Some((number, hops)), Some((next_number, next_hops))) = (route(flow.source), route(relay))
    else {
        return Finding::Nothing;
    };
    Finding::require(
        next_number.is_newer_than(number) || (next_number == number && next_hops < hops),
        || {
            let [node, relay, destination] =
                [flow.source, relay, flow.destination].map(|node| &network.names()[node]);
            format!(
                "{node} routes to {destination} via {relay} with number {number} and {hops} hops, \
             but {relay} has number {next_number} and {next_hops} hops"
            )
        },
    )
}

/// Within one search each ring is larger than the last, and the whole network is searched at most
/// 1 + `retries` times (§6.3, §6.4).
pub fn bounded_retries<Y: Policy>() -> Property<Aodv<Y>> {
    let summary = "a search's rings grow, and it floods at most 1 + `retries` times";
    Property::<Aodv<Y>>::new("bounded-retries", summary, "some search went on to its last attempt")
        .symmetric()
        .each_step(|step| {
            let is_over =
                |&(key, _): &(u64, u64)| !step.after.is_seeking(NodeId::new(key as usize));
            for (key, _) in step.notes().filter(is_over).collect::<Vec<_>>() {
                step.erase(key);
            }
            let mut finding = Finding::Nothing;
            for sent in step.sent {
                if let Message::Request(request) = &sent.message
                    && request.flow.source == step.node
                    && step.after.is_seeking(request.flow.destination)
                {
                    finding = finding.and(count_attempt(step, request));
                }
            }
            finding
        })
}

/// A search's note is its last ring's hop limit, plus 1 for each flood after the first.
fn count_attempt<Y: Policy>(step: &mut Step<'_, Aodv<Y>>, request: &Request<Y>) -> Finding {
    let (key, ttl) = (request.flow.destination.index() as u64, u64::from(request.ttl));
    let (diameter, retries) =
        (u64::from(step.config.0.net_diameter), u64::from(step.config.0.retries));
    let before = step.note(key).unwrap_or(0);
    let reached = if ttl >= diameter { diameter.max(before + 1) } else { ttl };
    step.write(key, reached);
    if before < reached && reached <= diameter + retries {
        return Finding::witnessed_if(reached == diameter + retries);
    }
    let (node, destination) = (&step.names[step.node], &step.names[request.flow.destination]);
    Finding::Violated(format!(
        "{node} sends one request too many for {destination}, with a hop limit of {ttl}"
    ))
}

/// A failed unicast invalidates every route through that neighbour, and an error every such route
/// that it names (§6.11).
pub fn break_invalidates<Y: Policy>() -> Property<Aodv<Y>> {
    let summary = "a broken link, or an error, invalidates every route that used it";
    Property::<Aodv<Y>>::new("break-invalidates", summary, "a link broke under a valid route")
        .symmetric()
        .each_step(|step| {
            let (neighbour, destinations): (_, Vec<_>) = match step.input {
                Input::SendFailed(to, _) => (to, step.names.nodes().collect()),
                Input::Message(from, Message::Error(error)) if !error.repaired => {
                    (from, error.destinations().collect())
                }
                _ => return Finding::Nothing,
            };
            let uses_it = |node: &Aodv<Y>, destination| {
                node.route(Flow { source: step.node, destination }, step.now)
                    == Some(Route::NextHop(neighbour))
            };
            let judge = |destination| {
                Finding::require(!uses_it(step.after, destination), || {
                    let [node, destination, neighbour] =
                        [step.node, destination, neighbour].map(|node| &step.names[node]);
                    format!("{node} still routes to {destination} via {neighbour}")
                })
            };
            destinations
                .into_iter()
                .filter(|&destination| uses_it(step.before, destination))
                .map(judge)
                .collect()
        })
}

/// Once every flow has started and no message waits, the hop count of a source's valid route is no
/// more than the distance. It applies until a link changes.
///
/// This and [`never_suboptimal`] are from Fehnker et al., *Automated Analysis of AODV using UPPAAL*.
pub fn final_route_optimal<Y: Policy>() -> Property<Aodv<Y>> {
    let summary =
        "at rest after all flows have started, no source's hop count exceeds the distance";
    Property::<Aodv<Y>>::new("final-route-optimal", summary, "a source then had a route")
        .symmetric()
        .each_step(|step| {
            if let Input::Data(packet) = step.input {
                step.write(packet.flow.destination.index() as u64, 0);
            }
            Finding::Nothing
        })
        .always(|network| {
            let has_started =
                |flow: &Flow| network.note(flow.source, flow.destination.index() as u64).is_some();
            let is_final = network.is_idle() && network.flows().iter().all(has_started);
            if is_final { have_fewest_hops(network) } else { Finding::Nothing }
        })
}

/// In every state until a link changes, the hop count of a source's valid route is no more than
/// the distance.
pub fn never_suboptimal<Y: Policy>() -> Property<Aodv<Y>> {
    let summary = "until a link changes, no source's hop count ever exceeds the distance";
    Property::new("never-suboptimal", summary, "a source had a route")
        .symmetric()
        .always(have_fewest_hops)
}

fn have_fewest_hops<Y: Policy>(network: &Network<'_, Aodv<Y>>) -> Finding {
    let judge = |&Flow { source, destination }: &Flow| {
        let entry =
            network.node(source).entry(destination, &network.config(source).0, network.now());
        let hops = entry.filter(|entry| entry.valid)?.hops;
        let least = network.links().distance(source, destination)?;
        Some(Finding::require(usize::from(hops) <= least, || {
            let [source, destination] = [source, destination].map(|node| &network.names()[node]);
            format!("{source} has a route of {hops} hops to {destination}, where {least} would do")
        }))
    };
    let flows = if network.links_have_changed() { &[] } else { network.flows() };
    flows.iter().filter_map(judge).collect()
}
