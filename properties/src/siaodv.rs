//! What SIAODV promises, beside all that is true of AODV.
//!
//! A node is selfish in truth if it marks itself so, and helpful otherwise.

use std::borrow::Borrow;
use std::iter::successors;

use meshproof_model::{
    Finding, Flood, Flow, Input, Mark, Message as _, Network, NodeId, Property, Protocol, Route,
    Step, Time,
};
use meshproof_protocols::aodv::{Aodv, Message, Request, Timer};
use meshproof_protocols::policy::{Base, Policy};
use meshproof_protocols::siaodv::{Config, Siaodv, Stamp};

/// [`Siaodv`], or a policy that is built around it.
pub trait Detector: Policy<Config = Config, Extension = Stamp> + Borrow<Siaodv> {}

impl<Y: Policy<Config = Config, Extension = Stamp> + Borrow<Siaodv>> Detector for Y {}

/// All of SIAODV's own properties.
pub fn all<Y: Detector>() -> Vec<Property<Aodv<Y>>> {
    vec![
        selfish_flagged(),
        helpful_not_flagged(),
        critical_not_flagged(),
        critical_not_used(),
        least_risk_reply(),
        fuller_relay(),
    ]
}

/// By the end, a helpful source has flagged each selfish neighbour that it asked to pass a request
/// on. A critical one is excused, and so is every node once a link has changed or either has
/// rebooted.
pub fn selfish_flagged<Y: Detector>() -> Property<Aodv<Y>> {
    // Under each destination, a source notes when it first sent a request that could travel on.
    let note_requests = |step: &mut Step<'_, Aodv<Y>>| {
        for sent in step.sent {
            if let Message::Request(Request { flow, ttl: 2.., hops: 0, .. }) = sent.message {
                let key = flow.destination.index() as u64;
                step.write(key, step.note(key).unwrap_or(step.now.as_nanos()));
            }
        }
        Finding::Nothing
    };
    let judge = |network: &Network<'_, Aodv<Y>>, source: NodeId, neighbour: NodeId| {
        let was_asked = network.notes(source).any(|(destination, since)| {
            destination != neighbour.index() as u64 && network.is_overdue(Time::nanos(since))
        });
        let is_excused = network.links_have_changed()
            || is_critical(network, neighbour)
            || [source, neighbour].into_iter().any(|node| network.has_rebooted(node));
        if !was_asked
            || is_excused
            || is_selfish(network, source)
            || !is_selfish(network, neighbour)
        {
            return Finding::Nothing;
        }
        Finding::require(suspects(network, source).any(|suspect| suspect == neighbour), || {
            let [source, neighbour] = [source, neighbour].map(|node| &network.names()[node]);
            format!("the run ends, and {source} has not flagged {neighbour}, which is selfish")
        })
    };
    let summary =
        "by the end, a source has flagged each selfish neighbour that it asked to forward";
    Property::new("selfish-flagged", summary, "a source asked a selfish neighbour to forward")
        .each_step(note_requests)
        .at_end(move |network| {
            let both_ways = network.links().pairs().flat_map(|(a, b)| [(a, b), (b, a)]);
            both_ways.map(|(source, neighbour)| judge(network, source, neighbour)).collect()
        })
}

/// No helpful node ever flags another. A selfish node's opinion is left out: it sees its own
/// requests dropped, as they should be.
pub fn helpful_not_flagged<Y: Detector>() -> Property<Aodv<Y>> {
    let summary = "no helpful node ever flags another";
    Property::new("helpful-not-flagged", summary, "a node was asked to forward")
        .each_step(|step| Finding::witnessed_if(is_asked_to_forward(step)))
        .always(|network| {
            never_flagged(network, "helpful", |judge, suspect| {
                !is_selfish(network, judge) && !is_selfish(network, suspect)
            })
        })
}

/// No node flags one that is critical.
pub fn critical_not_flagged<Y: Detector>() -> Property<Aodv<Y>> {
    let summary = "no node flags one that is critical";
    Property::new("critical-not-flagged", summary, "a critical node was asked to forward")
        .each_step(|step| Finding::witnessed_if(asks_a_critical_node(step)))
        .always(|network| {
            never_flagged(network, "critical", |_, suspect| is_critical(network, suspect))
        })
}

/// A critical node passes on no request. Nor does it relay a reply or data, unless it joined a
/// route before it became critical.
pub fn critical_not_used<Y: Detector>() -> Property<Aodv<Y>> {
    const HAS_JOINED: u64 = 0;
    let summary = "a critical node passes on no request, and so joins no route";
    Property::<Aodv<Y>>::new("critical-not-used", summary, "a critical node was asked to forward")
        .each_step(|step| {
            if !step.config.1.is_critical(step.resources.battery) {
                if let Input::Message(_, Message::Request(_)) = step.input {
                    step.write(HAS_JOINED, 0);
                }
                return Finding::Nothing;
            }
            let is_forbidden = |message: &&Message<Y>| {
                message.origin().is_some_and(|origin| origin != step.node)
                    && (matches!(message, Message::Request(_)) || step.note(HAS_JOINED).is_none())
            };
            match step.sent.iter().map(|sent| &sent.message).find(is_forbidden) {
                Some(message) => Finding::Violated(format!(
                    "{} is critical, and relays {}",
                    &step.names[step.node],
                    message.describe(step.names)
                )),
                None => Finding::witnessed_if(asks_a_critical_node(step)),
            }
        })
}

/// A destination answers the copy of least risk among those that it took notice of (§3.2).
pub fn least_risk_reply<Y: Detector>() -> Property<Aodv<Y>> {
    let summary = "a destination answers the copy of least risk that it saw";
    let witness = "a destination chose among copies whose risks differ";
    Property::<Aodv<Y>>::new("least-risk-reply", summary, witness).each_step(|step| {
        match step.input {
            Input::Message(from, Message::Request(request))
                if request.flow.destination == step.node =>
            {
                note_copy(step, from, request);
            }
            Input::Timer(Timer::ReplyWindow(flood)) => return judge_reply(step, flood),
            Input::Boot(_) => {
                for (key, _) in step.notes().collect::<Vec<_>>() {
                    step.erase(key);
                }
            }
            _ => {}
        }
        Finding::Nothing
    })
}

/// A copy's risk is noted under its flood and the neighbour that brought it.
fn copy_key(flood: Flood, from: NodeId) -> u64 {
    u64::from(flood.id) << 32 | (flood.origin.index() as u64) << 16 | from.index() as u64
}

fn note_copy<Y: Detector>(step: &mut Step<'_, Aodv<Y>>, from: NodeId, request: &Request<Y>) {
    let (table, config): (&Siaodv, _) = (step.after.policy().borrow(), &step.config.1);
    if step.before.ignores(from, step.now) || table.suspects(from, config, step.now) {
        return;
    }
    let mut risk = request.extension.risk;
    if from != request.flow.source {
        risk = risk + table.relay_risk(from, config, step.now);
    }
    let flood = Flood { origin: request.flow.source, id: request.id };
    step.write(copy_key(flood, from), risk.get().to_bits());
}

fn judge_reply<Y: Detector>(step: &mut Step<'_, Aodv<Y>>, flood: Flood) -> Finding {
    let names = step.names;
    let take = |from| Some((from, f64::from_bits(step.erase(copy_key(flood, from))?)));
    let copies: Vec<_> = names.nodes().filter_map(take).collect();
    let node = &names[step.node];
    let is_answered = |from| step.sent.iter().any(|sent| sent.to == Some(from));
    let Some(&(chosen, risk)) = copies.iter().find(|&&(from, _)| is_answered(from)) else {
        return Finding::Violated(format!("{node} answers none of the copies that it saw"));
    };
    match copies.iter().find(|&&(_, other)| other < risk) {
        Some(&(better, least)) => Finding::Violated(format!(
            "{node} answers by {} at a risk of {risk:.2}, though it saw {least:.2} by {}",
            &names[chosen], &names[better]
        )),
        None => Finding::witnessed_if(copies.iter().any(|&(_, other)| other > risk)),
    }
}

/// Until a link changes, no relay on a source's route could be swapped for a helpful node with
/// more battery. The paper's aim is to save nodes that are low.
pub fn fuller_relay<Y: Detector>() -> Property<Aodv<Y>> {
    let summary =
        "no relay on a source's route could be swapped for a helpful one with more battery";
    let witness = "a route took the fuller of two relays";
    Property::<Aodv<Y>>::new("fuller-relay", summary, witness).always(|network| {
        if network.links_have_changed() || !network.is_idle() {
            return Finding::Nothing;
        }
        network.flows().iter().map(|&flow| takes_fuller_relays(network, flow)).collect()
    })
}

fn takes_fuller_relays<P: Protocol>(network: &Network<'_, P>, flow: Flow) -> Finding {
    let next = |&at: &NodeId| match network.route(at, flow)? {
        Route::NextHop(next) => Some(next),
        Route::Path(_) => None,
    };
    let path: Vec<_> = successors(Some(flow.source), next).take(network.nodes().len()).collect();
    let (links, battery) = (network.links(), |node| network.resources(node).battery);
    let judge = |relay: NodeId, other: NodeId| {
        if battery(other) <= battery(relay) {
            return Finding::witnessed_if(battery(other) < battery(relay));
        }
        let words = |node| format!("{} at {}%", &network.names()[node], battery(node));
        let way = network.names().join(path.iter().copied(), " → ");
        Finding::Violated(format!("{way} uses {}, where {} would do", words(relay), words(other)))
    };
    let swaps = path.windows(3).flat_map(|hops| {
        let fits = move |&&other: &&NodeId| links.has(other, hops[2]);
        links.neighbours(hops[0]).iter().filter(fits).map(move |&other| (hops[1], other))
    });
    swaps
        .filter(|&(_, other)| !path.contains(&other) && !is_selfish(network, other))
        .map(|(relay, other)| judge(relay, other))
        .collect()
}

/// A violation if some node flags a suspect for which `is_wronged` is true. `what` describes such
/// a suspect in the message.
fn never_flagged<P: Protocol>(
    network: &Network<'_, P>,
    what: &str,
    is_wronged: impl Fn(NodeId, NodeId) -> bool,
) -> Finding {
    // A change at one node can make another node's suspicion wrong, so all nodes are checked.
    for judge in network.nodes() {
        if let Some(suspect) = suspects(network, judge).find(|&suspect| is_wronged(judge, suspect))
        {
            let [judge, suspect] = [judge, suspect].map(|node| &network.names()[node]);
            return Finding::Violated(format!("{judge} flags {suspect}, which is {what}"));
        }
    }
    Finding::Nothing
}

fn is_asked_to_forward<Y: Policy>(step: &Step<'_, Aodv<Y>>) -> bool {
    matches!(step.input, Input::Message(_, Message::Request(Request { flow, ttl: 2.., .. }))
        if flow.source != step.node && flow.destination != step.node)
}

fn asks_a_critical_node<Y: Detector>(step: &Step<'_, Aodv<Y>>) -> bool {
    step.config.1.is_critical(step.resources.battery) && is_asked_to_forward(step)
}

fn suspects<P: Protocol>(network: &Network<'_, P>, judge: NodeId) -> impl Iterator<Item = NodeId> {
    let marks = network.marks(judge).into_iter();
    marks.filter_map(|(mark, node)| (mark == Mark::Suspect).then_some(node))
}

fn is_selfish<P: Protocol>(network: &Network<'_, P>, node: NodeId) -> bool {
    network.marks(node).contains(&(Mark::Selfish, node))
}

fn is_critical<Y: Detector>(network: &Network<'_, Aodv<Y>>, node: NodeId) -> bool {
    network.config(node).1.is_critical(network.resources(node).battery)
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use super::*;

    #[test]
    fn no_two_copies_share_a_key() {
        let key = |bits: usize| {
            let [origin, from] = [bits & 1, bits >> 1 & 1].map(NodeId::new);
            copy_key(Flood { origin, id: bits as u32 >> 2 }, from)
        };
        assert_eq!((0..8).map(key).collect::<BTreeSet<_>>().len(), 8);
    }
}
