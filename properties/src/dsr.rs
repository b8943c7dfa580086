//! What must be true of DSR, under any policy.

use meshproof_model::{Finding, Input, Link, Message as _, NodeId, Property, Step};
use meshproof_protocols::dsr::{Body, Dsr, Message};
use meshproof_protocols::policy::Policy;

use crate::forward_once;

/// All of DSR's own properties.
pub fn all<Y: Policy>() -> Vec<Property<Dsr<Y>>> {
    vec![forward_once(), routes_simple(), error_clears_link(), salvage_bounded()]
}

/// RFC 4728 §8.2.2 and §8.2.3.
pub fn routes_simple<Y: Policy>() -> Property<Dsr<Y>> {
    Property::new(
        "routes-simple",
        "No route that a message records, offers or follows repeats a node",
        "a message held a route of two hops or more",
    )
    .each_step(|step: &mut Step<'_, Dsr<Y>>| {
        let check = |nodes: &[NodeId]| {
            if (1..nodes.len()).any(|place| nodes[..place].contains(&nodes[place])) {
                let route = step.names.join(nodes.iter().copied(), "-");
                return Finding::Violated(format!("{} sends {route}", &step.names[step.node]));
            }
            Finding::witnessed_if(nodes.len() > 2)
        };
        let judge = |message: &Message<Y>| match message {
            Message::Request(request) => check(&request.record),
            Message::Routed(route, Body::Reply { found, .. }) => {
                check(&route.nodes).and(check(found))
            }
            Message::Routed(route, _) => check(&route.nodes),
            _ => Finding::Nothing,
        };
        step.sent.iter().map(|envelope| judge(&envelope.message)).collect()
    })
}

/// RFC 4728 §8.3.5.
pub fn error_clears_link<Y: Policy>() -> Property<Dsr<Y>> {
    Property::new(
        "error-clears-link",
        "A node that finds a link broken, or hears a route error, keeps no route across that link",
        "a route error reached a cache that held its link",
    )
    .each_step(|step: &mut Step<'_, Dsr<Y>>| {
        let (link, is_error) = match step.input {
            Input::Message(_, &Message::Routed(_, Body::Error(link)))
            | Input::Overheard(_, &Message::Routed(_, Body::Error(link))) => (link, true),
            Input::SendFailed(to, _) => (Link { from: step.node, to }, false),
            _ => return Finding::Nothing,
        };
        let holds_link = |node: &Dsr<Y>| {
            node.cache().routes(step.now).any(|route| {
                let mut hops = [&step.node].into_iter().chain(route).zip(route);
                hops.any(|(&a, &b)| [(a, b), (b, a)].contains(&(link.from, link.to)))
            })
        };
        if holds_link(step.after) {
            let link = step.names.join([link.from, link.to], "-");
            return Finding::Violated(format!(
                "{} still routes across {link}",
                &step.names[step.node]
            ));
        }
        Finding::witnessed_if(is_error && holds_link(step.before))
    })
}

/// RFC 4728 §8.3.6. A count that never falls, and has a limit, bounds the salvages.
pub fn salvage_bounded<Y: Policy>() -> Property<Dsr<Y>> {
    Property::new(
        "salvage-bounded",
        "A data packet counts each time that it is salvaged, and the count stays within its limit",
        "a data packet was salvaged",
    )
    .each_step(|step: &mut Step<'_, Dsr<Y>>| {
        let (old, packet, is_salvage) = match step.input {
            Input::Message(_, Message::Routed(old, Body::Data(packet))) => (old, packet, false),
            // A source whose own first hop fails starts afresh, which is no salvage.
            Input::SendFailed(_, Message::Routed(old, Body::Data(packet))) => {
                (old, packet, old.at > 0 || old.salvages > 0)
            }
            _ => return Finding::Nothing,
        };
        let (due, limit) = (old.salvages + u8::from(is_salvage), step.config.0.1.max_salvage_count);
        let is_same =
            |message: &&Message<Y>| message.data().is_some_and(|sent| sent.id == packet.id);
        let Some(Message::Routed(new, _)) =
            step.sent.iter().map(|sent| &sent.message).find(is_same)
        else {
            if is_salvage && step.finished.iter().all(|(done, _)| done.id != packet.id) {
                let name = &step.names[step.node];
                return Finding::Violated(format!("{name} keeps a packet, and loses its count"));
            }
            return Finding::Nothing;
        };
        if new.salvages != due || (is_salvage && due > limit) {
            return Finding::Violated(format!(
                "{} sends a packet that was salvaged {due} times, with a count of {} and a limit \
                 of {limit}",
                &step.names[step.node], new.salvages
            ));
        }
        Finding::witnessed_if(is_salvage)
    })
}
